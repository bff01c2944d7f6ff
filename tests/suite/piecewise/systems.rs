//! Small piecewise systems. Their parameters make a family of each.

use picard::ode;

ode! {
    /// A guard with poles.
    pub Tangent {
        param speed = 1, cap = 1;
        dx/dt = -speed * y;
        dy/dt = speed * x;
        dz/dt = clamp(y / x, -cap, cap);
    }

    /// The cut of `atan2`.
    pub Angle {
        param speed = 1, level = 0;
        dx/dt = -speed * y;
        dy/dt = speed * x;
        when atan2(y, x) > level {}
        track top = max(atan2(y, x));
        track area = integral(atan2(y, x));
    }

    /// Poles that no single denominator clears, and those of `tan`.
    pub Poles {
        param speed = 1, first = 1, second = 2, level = 1;
        dx/dt = speed;
        da/dt = if 1 / (x - first) + 1 / (x - second) > level { 1 } else { 0 };
        db/dt = min(abs(tan(x)), level);
    }

    /// The isothermal sphere, whose Jacobian is huge near `t = 0`.
    pub Emden {
        param dimension = 2;
        dp/dt = q;
        dq/dt = exp(-p) - dimension * q / t;
    }

    /// A Jacobian that is huge near `h = 0`.
    pub Filling {
        param n = 0.5, inflow = 1;
        dh/dt = inflow - h^n;
    }

    /// A term that overflows on its way to zero.
    pub Gate {
        param rate = 1e6, k = 1000;
        dx/dt = rate * (1 - x) - 1 / (1 + exp(k * x));
    }

    /// Switches and events on time alone.
    pub Timed {
        param period = 24, width = 0.01, instant = 1e9, decay = 0.1;
        du/dt = -decay * u;
        dtrain/dt = if t % period < width { 1 / width } else { 0 };
        dpulse/dt = if instant < t < instant + width { 1 / width } else { 0 };
        dreached/dt = 0;
        dpassed/dt = 0;
        dperiods/dt = 0;
        when t % period < 100 * width { u = u + 10; }
        when t >= instant { reached = 1; }
        when t > instant { passed = 1; }
        when t % period <= 0 { periods = periods + 1; }
    }

    /// A stiff term that holds its guard at a margin of `1 / k`.
    pub Rectifier {
        param k = 1e5, peak = 1, speed = 1, leak = 0.01;
        dv/dt = k * max(peak * sin(speed * t) - v, 0) - leak * v;
    }

    /// A guard that protects a power.
    pub Hill {
        param n = 1.5, rate = 1.5;
        let p = max(c, 0)^n;
        da/dt = -rate * a;
        dc/dt = rate * a - c;
        dr/dt = 1 - p / (2^n + p) - 0.5 * r;
    }

    /// A guard that protects a hole.
    pub Gating {
        param rest = -40, hole = 1e-6;
        let u = (v + 40) / 10;
        dv/dt = rest - v;
        dm/dt = if abs(u) < hole { 1 } else { u / -expm1(-u) } - m;
    }

    /// Brette and Gerstner's neuron, whose spikes outrun the clock.
    pub Spiking {
        param current = 1000, top = 0;
        dv/dt = (-30 * (v + 70.6) + 60 * exp((v + 50.4) / 2) - w + current) / 281;
        dw/dt = (4 * (v + 70.6) - w) / 144;
        when v > top { v = -70.6; w = w + 80.5; }
    }

    /// A neuron that fires only if its `target` is over its threshold.
    pub Leaky {
        param rate = 1, target = 1, threshold = 1, reset = 0;
        dv/dt = rate * (target - v);
        when v > threshold { v = reset; }
    }
}

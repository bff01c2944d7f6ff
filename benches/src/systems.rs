//! The systems in `ode!`. The peers have them again, each in its own language.

#[path = "../../tests/suite/classics.rs"]
mod classics;

#[path = "../../tests/suite/networks.rs"]
mod networks;

pub use classics::*;
pub use networks::*;
use picard::ode;

networks::fisher_line!(Line1000, 1000);

ode! {
    pub Volterra {
        param p = 1.5;
        dx/dt = p * x - x * y;
        dy/dt = x * y - 3 * y;
    }

    /// Volterra's system and Hires, with more of their rates as parameters.
    pub VolterraRates {
        param a = 1.5, b = 1;
        dx/dt = a * x - b * x * y;
        dy/dt = x * y - 3 * y;
    }

    pub HiresRates {
        param k = 280, feed = 0.0007, back = 0.035, release = 1.81;
        let bound = k * y6 * y8;
        dy1/dt = -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + feed;
        dy2/dt = 1.71 * y1 - 8.75 * y2;
        dy3/dt = -10.03 * y3 + 0.43 * y4 + back * y5;
        dy4/dt = 8.32 * y2 + 1.71 * y3 - 1.12 * y4;
        dy5/dt = -1.745 * y5 + 0.43 * y6 + 0.43 * y7;
        dy6/dt = -bound + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7;
        dy7/dt = bound - release * y7;
        dy8/dt = -bound + release * y7;
    }

    pub Sir {
        param p = 0.3;
        ds/dt = -p * s * i;
        di/dt = p * s * i - 0.1 * i;
        dr/dt = 0.1 * i;
    }

    /// Gardner's genetic toggle switch.
    pub Toggle {
        param p = 2;
        du/dt = 5 / (1 + v^p) - u;
        dv/dt = 4 / (1 + u^p) - v;
    }

    /// Wilson and Cowan's two populations of neurons.
    pub Wilson {
        param p = 1.5;
        dx/dt = 1 / (1 + exp(-1.3 * (16 * x - 12 * y + p - 4))) - x;
        dy/dt = 1 / (1 + exp(-2 * (15 * x - 3 * y - 3.7))) - y;
    }

    pub Orbit {
        param p = 1.5;
        let pull = -p / hypot(x, y)^3;
        dx/dt = u;
        dy/dt = v;
        du/dt = x * pull;
        dv/dt = y * pull;
    }

    /// Hodgkin and Huxley's squid axon, driven by the current `p`.
    pub Neuron {
        param p = 10;
        dv/dt = p - 120 * m^3 * h * (v - 50) - 36 * n^4 * (v + 77) - 0.3 * (v + 54.4);
        dm/dt = -0.1 * (v + 40) / expm1(-0.1 * (v + 40)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m;
        dh/dt = 0.07 * exp(-0.05 * (v + 65)) * (1 - h) - h / (1 + exp(-0.1 * (v + 35)));
        dn/dt = -0.01 * (v + 55) / expm1(-0.1 * (v + 55)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n;
    }

    /// Goodwin's loop of negative feedback.
    pub Goodwin {
        param p = 1;
        dx/dt = p / (1 + z^10) - 0.4 * x;
        dy/dt = x - 0.4 * y;
        dz/dt = y - 0.4 * z;
    }

    /// Uppal, Ray and Poore's stirred tank, with the Damköhler number `p`.
    pub Reactor {
        param p = 0.1;
        let rate = p * (1 - x) * exp(y);
        dx/dt = rate - x;
        dy/dt = 14 * rate - 3 * y;
    }

    /// A shot with quadratic drag, until it lands.
    pub Projectile {
        param p = 0.05;
        let drag = p * sqrt(u^2 + v^2);
        dx/dt = u;
        dy/dt = v;
        du/dt = -drag * u;
        dv/dt = -drag * v - 9.8;
        when y < 0 { stop; }
    }

    /// Volterra's predators are caught until a quota is used up.
    pub Harvest {
        param p = 1.5;
        dx/dt = p * x - x * y;
        dy/dt = x * y - 3 * y;
        dquota/dt = -y;
        when quota < 0 { stop; }
    }

    /// A double pendulum with equal masses and lengths, under the gravity `p`.
    pub Acrobat {
        param p = 9.8;
        let s = sin(a - b);
        let c = cos(a - b);
        da/dt = u;
        db/dt = v;
        du/dt = (p * (sin(b) * c - 2 * sin(a)) - s * (u^2 * c + v^2)) / (2 - c^2);
        dv/dt = (2 * p * (sin(a) * c - sin(b)) + s * (2 * u^2 + v^2 * c)) / (2 - c^2);
    }

    /// Phase oscillators, each coupled to its two neighbours.
    pub Ring {
        const N = 16;
        param p = 1;
        state a[N];
        for i in 0..N { da[i]/dt = i / N + p * (sin(a[(i + 1) % N] - a[i]) + sin(a[(i - 1) % N] - a[i])); }
    }

    /// Kuramoto's oscillators, each coupled to all.
    pub Crowd {
        const N = 100;
        param p = 1;
        state a[N];
        for i in 0..N { da[i]/dt = i / N + p / N * sum(j in 0..N, sin(a[j] - a[i])); }
    }

    /// The multiple futile cycle of Wang and Sontag, "On the number of steady states in a multiple futile cycle", 2008, with rates
    /// of our own. A kinase and a phosphatase take a substrate through 20 sites, one at a time.
    pub Futile {
        const N = 20;
        param p = 1;
        state s[N + 1], up[N], down[N], kinase, phosphatase;
        for i in 0..N + 1 {
            let above = if i < N { 10 * up[i] + down[i] - 1000 * kinase * s[i] } else { 0 };
            let below = if i > 0 { p * up[i - 1] + 10 * down[i - 1] - 1000 * phosphatase * s[i] } else { 0 };
            ds[i]/dt = above + below;
        }
        for i in 0..N {
            dup[i]/dt = 1000 * kinase * s[i] - (10 + p) * up[i];
            ddown[i]/dt = 1000 * phosphatase * s[i + 1] - 11 * down[i];
        }
        dkinase/dt = sum(i in 0..N, (10 + p) * up[i] - 1000 * kinase * s[i]);
        dphosphatase/dt = sum(i in 0..N, 11 * down[i] - 1000 * phosphatase * s[i + 1]);
    }
}

//! The classic systems that the benchmark uses too.

picard::ode! {
    pub Lorenz {
        param sigma = 10, rho = 21, beta = 8 / 3;
        dx/dt = sigma * (y - x);
        dy/dt = x * (rho - z) - y;
        dz/dt = x * y - beta * z;
    }

    pub Kepler {
        let r = sqrt(x^2 + y^2);
        dx/dt = u;
        dy/dt = v;
        du/dt = -x / r^3;
        dv/dt = -y / r^3;
    }

    pub Pendulum {
        param damping = 0.5, drive = 0.9, frequency = 2 / 3;
        dangle/dt = speed;
        dspeed/dt = -damping * speed - sin(angle) + drive * cos(frequency * t);
    }

    pub Stars {
        const N = 7;
        param mass[N] = [1, 2, 3, 4, 5, 6, 7];
        state x[N], y[N], u[N], v[N];
        for i in 0..N {
            dx[i]/dt = u[i];
            dy[i]/dt = v[i];
            du[i]/dt = sum(j in 0..N, j != i, mass[j] * (x[j] - x[i]) / hypot(x[j] - x[i], y[j] - y[i])^3);
            dv[i]/dt = sum(j in 0..N, j != i, mass[j] * (y[j] - y[i]) / hypot(x[j] - x[i], y[j] - y[i])^3);
        }
    }

    pub Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        da/dt = -k1 * a + k3 * b * c;
        db/dt = k1 * a - k3 * b * c - k2 * b^2;
        dc/dt = k2 * b^2;
    }

    /// With the conservation of mass for the last equation.
    pub AlgebraicRobertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a, b, c;
        da/dt = -k1 * a + k3 * b * c;
        db/dt = k1 * a - k3 * b * c - k2 * b^2;
        0 = a + b + c - 1;
    }

    /// The one-transistor amplifier of Hairer and Wanner, Solving Ordinary Differential Equations II, VI.1.
    pub Amplifier {
        param input = 0.4;
        let g = 1e-6 * expm1((u2 - u3) / 0.026);
        1e-6 * (du1/dt - du2/dt) = (input * sin(200 * pi * t) - u1) / 1000;
        1e-6 * (du2/dt - du1/dt) = (6 - 2 * u2) / 9000 - 0.01 * g;
        2e-6 * du3/dt = g - u3 / 9000;
        3e-6 * (du4/dt - du5/dt) = (6 - u4) / 9000 - 0.99 * g;
        3e-6 * (du5/dt - du4/dt) = -u5 / 9000;
    }

    /// A dose that is absorbed from the gut, and cleared.
    pub Drug {
        param ka = 1, clearance = 2, volume = 20, dose = 100;
        dgut/dt = -ka * gut;
        dbody/dt = ka * gut - clearance * level;
        init gut = dose;
        output level = body / volume;
    }

    pub VanDerPol {
        param mu = 1000;
        dx/dt = v;
        dv/dt = mu * (1 - x^2) * v - x;
    }

    pub Hires {
        param k = 280;
        dy1/dt = -1.71 * y1 + 0.43 * y2 + 8.32 * y3 + 0.0007;
        dy2/dt = 1.71 * y1 - 8.75 * y2;
        dy3/dt = -10.03 * y3 + 0.43 * y4 + 0.035 * y5;
        dy4/dt = 8.32 * y2 + 1.71 * y3 - 1.12 * y4;
        dy5/dt = -1.745 * y5 + 0.43 * y6 + 0.43 * y7;
        dy6/dt = -k * y6 * y8 + 0.69 * y4 + 1.71 * y5 - 0.43 * y6 + 0.69 * y7;
        dy7/dt = k * y6 * y8 - 1.81 * y7;
        dy8/dt = -k * y6 * y8 + 1.81 * y7;
    }
}

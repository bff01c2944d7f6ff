//! The systems, as a careful user would write them for these crates.

/// A system with one swept parameter.
pub trait Plain<const N: usize>: 'static {
    /// The component whose fall under 0 ends a run.
    const STOPS_AT: Option<usize> = None;

    fn slope(parameter: f64, t: f64, y: &[f64; N]) -> [f64; N];
    /// Only the stiff systems have one.
    fn jacobian(_parameter: f64, _y: &[f64; N]) -> [[f64; N]; N] {
        unreachable!("only explicit methods run on this system")
    }
}

pub struct Lorenz;

impl Plain<3> for Lorenz {
    #[inline]
    fn slope(rho: f64, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        [10.0 * (y - x), x * (rho - z) - y, x * y - 8.0 / 3.0 * z]
    }
}

pub struct Kepler;

impl Plain<4> for Kepler {
    #[inline]
    fn slope(_: f64, _: f64, &[x, y, u, v]: &[f64; 4]) -> [f64; 4] {
        let square = x * x + y * y;
        let pull = -1.0 / (square * square.sqrt());
        [u, v, x * pull, y * pull]
    }
}

pub struct Pendulum;

impl Plain<2> for Pendulum {
    #[inline]
    fn slope(drive: f64, t: f64, &[angle, speed]: &[f64; 2]) -> [f64; 2] {
        [speed, -0.5 * speed - angle.sin() + drive * (2.0 / 3.0 * t).cos()]
    }
}

pub struct Stars;

impl Plain<28> for Stars {
    #[inline]
    fn slope(_: f64, _: f64, y: &[f64; 28]) -> [f64; 28] {
        let mut slope = [0.0; 28];
        slope[..14].copy_from_slice(&y[14..]);
        for i in 0..7 {
            for j in 0..i {
                let (dx, dy) = (y[j] - y[i], y[7 + j] - y[7 + i]);
                let square = dx * dx + dy * dy;
                let pull = 1.0 / (square * square.sqrt());
                for (at, along) in [(14, dx * pull), (21, dy * pull)] {
                    slope[at + i] += (j + 1) as f64 * along;
                    slope[at + j] -= (i + 1) as f64 * along;
                }
            }
        }
        slope
    }
}

pub struct Robertson;

impl Plain<3> for Robertson {
    #[inline]
    fn slope(k1: f64, _: f64, &[a, b, c]: &[f64; 3]) -> [f64; 3] {
        let (first, second) = (k1 * a - 1e4 * b * c, 3e7 * b * b);
        [-first, first - second, second]
    }

    #[inline]
    fn jacobian(k1: f64, &[_, b, c]: &[f64; 3]) -> [[f64; 3]; 3] {
        [[-k1, 1e4 * c, 1e4 * b], [k1, -1e4 * c - 6e7 * b, -1e4 * b], [0.0, 6e7 * b, 0.0]]
    }
}

pub struct VanDerPol;

impl Plain<2> for VanDerPol {
    #[inline]
    fn slope(mu: f64, _: f64, &[x, v]: &[f64; 2]) -> [f64; 2] {
        [v, mu * (1.0 - x * x) * v - x]
    }

    #[inline]
    fn jacobian(mu: f64, &[x, v]: &[f64; 2]) -> [[f64; 2]; 2] {
        [[0.0, 1.0], [-2.0 * mu * x * v - 1.0, mu * (1.0 - x * x)]]
    }
}

pub struct Hires;

impl Plain<8> for Hires {
    #[inline]
    fn slope(k: f64, _: f64, y: &[f64; 8]) -> [f64; 8] {
        let bound = k * y[5] * y[7];
        [
            -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
            1.71 * y[0] - 8.75 * y[1],
            -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
            8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
            -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
            -bound + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
            bound - 1.81 * y[6],
            -bound + 1.81 * y[6],
        ]
    }

    #[inline]
    fn jacobian(k: f64, y: &[f64; 8]) -> [[f64; 8]; 8] {
        let (a, b) = (k * y[7], k * y[5]);
        [
            [-1.71, 0.43, 8.32, 0.0, 0.0, 0.0, 0.0, 0.0],
            [1.71, -8.75, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, -10.03, 0.43, 0.035, 0.0, 0.0, 0.0],
            [0.0, 8.32, 1.71, -1.12, 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, -1.745, 0.43, 0.43, 0.0],
            [0.0, 0.0, 0.0, 0.69, 1.71, -a - 0.43, 0.69, -b],
            [0.0, 0.0, 0.0, 0.0, 0.0, a, -1.81, b],
            [0.0, 0.0, 0.0, 0.0, 0.0, -a, 1.81, -b],
        ]
    }
}

pub struct Volterra;

impl Plain<2> for Volterra {
    #[inline]
    fn slope(p: f64, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        [p * x - x * y, x * y - 3.0 * y]
    }
}

pub struct Sir;

impl Plain<3> for Sir {
    #[inline]
    fn slope(p: f64, _: f64, &[s, i, _]: &[f64; 3]) -> [f64; 3] {
        [-p * s * i, p * s * i - 0.1 * i, 0.1 * i]
    }
}

pub struct Toggle;

impl Plain<2> for Toggle {
    #[inline]
    fn slope(p: f64, _: f64, &[u, v]: &[f64; 2]) -> [f64; 2] {
        [5.0 / (1.0 + v.powf(p)) - u, 4.0 / (1.0 + u.powf(p)) - v]
    }
}

pub struct Wilson;

impl Plain<2> for Wilson {
    #[inline]
    fn slope(p: f64, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        let gain = |a: f64| 1.0 / (1.0 + (-a).exp());
        [
            gain(1.3 * (16.0 * x - 12.0 * y + p - 4.0)) - x,
            gain(2.0 * (15.0 * x - 3.0 * y - 3.7)) - y,
        ]
    }
}

pub struct Orbit;

impl Plain<4> for Orbit {
    #[inline]
    fn slope(p: f64, _: f64, &[x, y, u, v]: &[f64; 4]) -> [f64; 4] {
        let square = x * x + y * y;
        let pull = -p / (square * square.sqrt());
        [u, v, x * pull, y * pull]
    }
}

pub struct Neuron;

impl Plain<4> for Neuron {
    #[inline]
    fn slope(p: f64, _: f64, &[v, m, h, n]: &[f64; 4]) -> [f64; 4] {
        let rising = |shift: f64| -0.1 * (v + shift) / (-0.1 * (v + shift)).exp_m1();
        let falling = |rate: f64| (-rate * (v + 65.0)).exp();
        [
            p - 120.0 * m.powi(3) * h * (v - 50.0)
                - 36.0 * n.powi(4) * (v + 77.0)
                - 0.3 * (v + 54.4),
            rising(40.0) * (1.0 - m) - 4.0 * falling(1.0 / 18.0) * m,
            0.07 * falling(0.05) * (1.0 - h) - h / (1.0 + (-0.1 * (v + 35.0)).exp()),
            0.1 * rising(55.0) * (1.0 - n) - 0.125 * falling(1.0 / 80.0) * n,
        ]
    }
}

pub struct Goodwin;

impl Plain<3> for Goodwin {
    #[inline]
    fn slope(p: f64, _: f64, &[x, y, z]: &[f64; 3]) -> [f64; 3] {
        [p / (1.0 + z.powi(10)) - 0.4 * x, x - 0.4 * y, y - 0.4 * z]
    }
}

pub struct Reactor;

impl Plain<2> for Reactor {
    #[inline]
    fn slope(p: f64, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        let rate = p * (1.0 - x) * y.exp();
        [rate - x, 14.0 * rate - 3.0 * y]
    }
}

pub struct Projectile;

impl Plain<4> for Projectile {
    const STOPS_AT: Option<usize> = Some(1);

    #[inline]
    fn slope(p: f64, _: f64, &[_, _, u, v]: &[f64; 4]) -> [f64; 4] {
        let drag = p * (u * u + v * v).sqrt();
        [u, v, -drag * u, -drag * v - 9.8]
    }
}

pub struct Harvest;

impl Plain<3> for Harvest {
    const STOPS_AT: Option<usize> = Some(2);

    #[inline]
    fn slope(p: f64, _: f64, &[x, y, _]: &[f64; 3]) -> [f64; 3] {
        [p * x - x * y, x * y - 3.0 * y, -y]
    }
}

pub struct Acrobat;

impl Plain<4> for Acrobat {
    #[inline]
    fn slope(p: f64, _: f64, &[a, b, u, v]: &[f64; 4]) -> [f64; 4] {
        let ((s, c), upper, lower) = ((a - b).sin_cos(), a.sin(), b.sin());
        let inverse = 1.0 / (2.0 - c * c);
        [
            u,
            v,
            (p * (lower * c - 2.0 * upper) - s * (u * u * c + v * v)) * inverse,
            (2.0 * p * (upper * c - lower) + s * (2.0 * u * u + v * v * c)) * inverse,
        ]
    }
}

pub struct Ring;

impl<const N: usize> Plain<N> for Ring {
    #[inline]
    fn slope(p: f64, _: f64, a: &[f64; N]) -> [f64; N] {
        let pulls: [f64; N] = std::array::from_fn(|i| (a[(i + 1) % N] - a[i]).sin());
        std::array::from_fn(|i| i as f64 / N as f64 + p * (pulls[i] - pulls[(i + N - 1) % N]))
    }
}

/// By its mean field.
pub struct Crowd;

impl<const N: usize> Plain<N> for Crowd {
    #[inline]
    fn slope(p: f64, _: f64, a: &[f64; N]) -> [f64; N] {
        let points = a.map(f64::sin_cos);
        let (sines, cosines) =
            points.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        std::array::from_fn(|i| {
            (i as f64 + p * (sines * points[i].1 - cosines * points[i].0)) / N as f64
        })
    }
}

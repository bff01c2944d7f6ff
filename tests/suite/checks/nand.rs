//! The NAND gate of the Test Set for IVP Solvers, solved for its derivatives. Its conditions are continuous, but
//! nothing says so.

use picard::{Problem, ode};

use crate::ways::Ways;

ode! {
    Nand {
        const gate = 0.6e-4, load = 0.5e-4, supply = 5, bulk = -2.5;
        state y[14];
        fn junction(v) = if v <= 0 { 2.4e-5 / sqrt(1 - v / 0.87) } else { 2.4e-5 * (1 + v / 1.74) };
        fn diode(v) = if v <= 0 { -1e-14 * expm1(v / 25.85) } else { 0 };
        fn depletion(v) = -2.43 + 0.2 * (sqrt(1.28 - v) - sqrt(1.28));
        fn enhancement(v) = 0.2 + 0.035 * (sqrt(1.01 - v) - sqrt(1.01));
        fn channel(u, v) = if u <= 0 { 0 } else if u <= v { u^2 * (1 + 0.02 * v) } else { v * (2 * u - v) * (1 + 0.02 * v) };
        fn switched(ds, gs, bs, gd, bd) =
            if ds > 0 { -1.748e-3 * channel(gs - enhancement(bs), ds) } else { 1.748e-4 * channel(gd - enhancement(bd), -ds) };
        fn pulse(x, d) = if x > 2 * d + 5 { 2 * d + 10 - x } else if x > d + 5 { 5 } else if x > d { x - d } else { 0 };
        fn edge(x, d) = if x > 2 * d + 5 { -1 } else if x > d + 5 { 0 } else if x > d { 1 } else { 0 };

        let v1 = pulse(t % 20, 5);
        let v2 = pulse(t % 40, 15);
        let top = 5.35e-4 * (if y[1] - y[0] > 0 {
            -channel(y[4] - y[0] - depletion(y[2] - y[4]), y[1] - y[0])
        } else {
            channel(y[4] - y[1] - depletion(y[3] - supply), y[0] - y[1])
        });
        let middle = switched(y[6] - y[5], v1 - y[5], y[7] - y[9], v1 - y[6], y[8] - y[4]);
        let bottom = switched(y[11] - y[10], v2 - y[10], y[12], v2 - y[11], y[13] - y[9]);

        let f0 = (y[4] - y[0]) / 4 - top;
        let f1 = (supply - y[1]) / 4 + top;
        let f2 = (bulk - y[2]) / 10 + diode(y[2] - y[4]);
        let f4 = (y[0] - y[4]) / 4 - diode(y[2] - y[4]) + (y[6] - y[4]) / 4 - diode(y[8] - y[4]);
        let f7 = (bulk - y[7]) / 10 + diode(y[7] - y[9]);
        let f8 = (bulk - y[8]) / 10 + diode(y[8] - y[4]);
        let f9 = (y[5] - y[9]) / 4 - diode(y[7] - y[9]) + (y[11] - y[9]) / 4 - diode(y[13] - y[9]);
        let f13 = (bulk - y[13]) / 10 + diode(y[13] - y[9]);
        let a = (f0 + f1 + f2 + f4 + f8) / load;
        let b = (f7 + f9 + f13) / load;
        dy[0]/dt = a + f0 / gate;
        dy[1]/dt = a + f1 / gate;
        dy[2]/dt = a + f2 / junction(y[2] - y[4]);
        dy[3]/dt = ((bulk - y[3]) / 10 + diode(y[3] - supply)) / junction(y[3] - supply);
        dy[4]/dt = a;
        dy[5]/dt = edge(t % 20, 5) + ((y[9] - y[5]) / 4 - middle) / gate;
        dy[6]/dt = edge(t % 20, 5) + ((y[4] - y[6]) / 4 + middle) / gate;
        dy[7]/dt = b + f7 / junction(y[7] - y[9]);
        dy[8]/dt = a + f8 / junction(y[8] - y[4]);
        dy[9]/dt = b;
        dy[10]/dt = edge(t % 40, 15) - (y[10] / 4 + bottom) / gate;
        dy[11]/dt = edge(t % 40, 15) + ((y[9] - y[11]) / 4 + bottom) / gate;
        dy[12]/dt = ((bulk - y[12]) / 10 + diode(y[12])) / junction(y[12]);
        dy[13]/dt = b + f13 / junction(y[13] - y[9]);
    }
}

#[test]
fn the_gate_reaches_its_published_end() {
    let (on, low) = (3.62385, -2.5);
    let start = [5.0, 5.0, low, low, 5.0, on, 5.0, low, low, on, 0.0, on, low, low];
    let problem = Problem::new(Nand, start, (0.0, 80.0));
    Ways::implicit().on_cpu().expect(problem, |it| it.y[4], 4.970837023, 10.0);
}

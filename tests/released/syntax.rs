//! Every form of the language of `ode!`. Each slope has an integral in closed form.

use std::f64::consts::{E, PI, TAU};

use picard::{Problem, Solver, Table, Values, ode};

ode! {
    /// A doc comment, an attribute and a visibility.
    #[allow(clippy::approx_constant)]
    pub(crate) Forms {
        const N = 40, HALF = N / 2;
        /// For both.
        param a = 2, b = -2^2 + 2**3^0 + 0x10 + 1_000.5e-1 + 1f64 + 1.;
        param /** For one. */ list[3] = [1, 2, 3,], repeated[N] = [0.5; N], all[HALF] = pi + 2 * pi + exp(1);
        state /** First. */ x[N], held;
        ;
        /// An equation.
        doperators/dt = +a * 3 - 7 % 4 / -a + a^2 + a**-1 + -7 % 3;
        dlogic/dt = if !(a < 1) && a <= 2 && (a > 3 || a >= 2) && a == 2 && a != 3 { 1 } else { 0 };
        dpiecewise/dt = if early { 1 } else if 0.25 < t < 0.75 { level } else { 0 };
        let early = t < 0.25, level = 2 * a;
        droots/dt = sqrt(a) + cbrt(a) + pow(a, 0.3) + hypot(a, 1);
        dlogs/dt = exp(a) + expm1(a) + ln(a) + log1p(a) + log2(a) + log10(a);
        dangles/dt = sin(a) + cos(a) + tan(a) + asin(1 / a) + acos(1 / a) + atan(a) + atan2(a, -1);
        dhyperbolic/dt = sinh(a) + cosh(a) + tanh(a);
        dkinks/dt = abs(t - 0.5) + min(t, 0.5) + max(t, 0.5) + clamp(4 * t - 1, 0, 1);
        djumps/dt = sign(t - 0.25) + floor(2 * t) + ceil(2 * t) + t % 0.5;
        dsums/dt = sum(j in 0..3, list[j]) + sum(j in 1..=HALF, j % 2 == 0, all[j - 1] * repeated[j]);
        for i in 0..HALF {
            let twice = 2 * i;
            for k in 0..=1 {
                dx[twice + k]/dt = if i > 0 && list[(i - 1) % 3] > 1 { repeated[floor(i / 2)] } else { k };
            }
        }
        dheld/dt = 0;
        when t > 0.5 { let step = 3; held = held + step; }
        when t > 0.6 {}
        for i in 0..2 { when t > 0.7 + i / 10 { for k in 0..2 { x[2 * i + k] = 0; } } }
        when t > 1 { stop }
        /// A tracked value.
        track top = max(t), bottom = min(1 - t);
        track average = mean(t);
        track area = integral(a * t)
    }

    /// Words that later releases may give a meaning, as names; Greek; another independent variable.
    Names {
        param gamma = 1, at = 2, table = 3, output = 4, init = 5, every = 6, from = 7, round = 8;
        param erf = 9, erfc = 1, lgamma = 1, exprel = 1, asinh = 1, acosh = 1, atanh = 1, e = 10;
        param r#fn = 11, state = 12, track = 13, sum = 14;
        dΩ/dx = gamma + at + table + output + init + every + from + round + erf + e + r#fn;
        dt/dx = x * (state + track + sum) * erfc * lgamma * exprel * asinh * acosh * atanh;
    }

    /// Doses, tables, functions, starts and outputs.
    Inputs {
        param rate = 2;
        table dose, ramp;
        fn twice(x) = 2 * x, both(x, y) = twice(x) + rate * y;
        state held, area, special, rows[2];
        dheld/dt = 0;
        darea/dt = ramp(t);
        dspecial/dt = asinh(rate) + acosh(rate) + atanh(1 / rate) + erf(rate) + erfc(rate) + gamma(5) + lgamma(3) + exprel(rate) + round(2.5);
        for i in 0..2 {
            drows[i]/dt = 0;
            init rows[i] = both(i, held);
            output shown[i] = rows[i] + area;
        }
        init held = ramp(t) + 1;
        output total = held + shown[1];
        at 1 / rate { held = held + 10; }
        at dose { held = held + dose(t); }
        every 0.5 { held = held + 1000; }
        every 0.4 from 0.3 { held = held + 10_000; }
    }

    /// An algebraic unknown and a mass matrix.
    Implicit {
        param c = 2;
        state u, v, w;
        c * (du/dt - dv/dt) = 4;
        c * dv/dt = 2 * t;
        0 = w^3 - u;
    }

    pub Required { param rate; dy/dt = rate; }

    NoParameters { dy/dt = 1; }

    #[cfg(any())]
    Absent { dy/dt = 1; }
}

/// Expressions can come from a macro of the user's.
macro_rules! decay {
    ($name:ident, $rate:expr) => {
        ode! { $name { dy/dt = -$rate * y; } }
    };
}
decay!(Passed, 1 + 1);

// The generated structs leave these names, and these impls, to the user.
#[allow(dead_code)]
struct NoParametersOutput;
#[allow(dead_code)]
struct NoParametersTracked;

impl Default for Required {
    fn default() -> Self {
        Self::new(3.0)
    }
}

impl Required {
    fn new(rate: f64) -> Self {
        Self { rate }
    }
}

#[track_caller]
fn assert_near(values: &[f64], exact: &[f64]) {
    assert_eq!(values.len(), exact.len());
    let near = |(value, exact): (&f64, &f64)| (value - exact).abs() <= 1e-7 * exact.abs() + 1e-12;
    assert!(values.iter().zip(exact).all(near), "{values:?} is not {exact:?}");
}

#[test]
fn every_form_keeps_its_meaning() {
    let system = Forms::default();
    assert_near(&[system.b, system.all[19]], &[116.05, PI + TAU + E]);
    assert_eq!((system.list, system.repeated), ([1.0, 2.0, 3.0], [0.5; 40]));

    let problem = Problem::new(system, FormsState::default(), (0.0, 2.0));
    let path = Solver::new().solve(&problem).unwrap();
    let (last, a) = (path.last(), 2_f64);
    assert_near(&[path.end_time(), last.held], &[1.0, 3.0]);
    assert_near(&[last.operators, last.logic, last.piecewise], &[14.0, 1.0, 2.25]);
    let inverses = 0.5_f64.asin() + 0.5_f64.acos() + a.atan() + a.atan2(-1.0);
    assert_near(
        &[last.roots, last.logs, last.angles, last.hyperbolic],
        &[
            a.sqrt() + a.cbrt() + a.powf(0.3) + a.hypot(1.0),
            a.exp() + a.exp_m1() + a.ln() + a.ln_1p() + a.log2() + a.log10(),
            a.sin() + a.cos() + a.tan() + inverses,
            a.sinh() + a.cosh() + a.tanh(),
        ],
    );
    assert_near(&[last.kinks, last.jumps, last.sums], &[1.875, 2.75, 6.0 + 5.0 * (PI + TAU + E)]);
    assert_near(&last.x[..10], &[0.0, 0.3, 0.0, 0.2, 0.5, 0.5, 0.5, 0.5, 0.0, 1.0]);
    assert_eq!(Vec::from_iter(path.events().iter().map(|event| event.when)), [0, 1, 2, 3, 4]);
    let FormsTracked { top, bottom, average, area } = path.tracked();
    assert_near(&[top, bottom, average, area], &[1.0, 0.0, 0.5, 1.0]);
}

#[test]
fn inputs_keep_their_meaning() {
    let dose = Table::steps([0.25, 0.75], [100.0, 200.0]).unwrap();
    let ramp = Table::linear([0.0, 0.5], [2.0, 4.0]).unwrap();
    let problem = Problem::with_init(Inputs { rate: 2.0, dose, ramp }, (0.0, 1.0));
    assert_near(&problem.start().to_vec(), &[3.0, 0.0, 0.0, 6.0, 8.0]);
    let path = Solver::auto().solve(&problem).unwrap();
    let inverses = 2_f64.asinh() + 2_f64.acosh() + 0.5_f64.atanh();
    let special = inverses + 1.0 + 24.0 + 2_f64.ln() + 2_f64.exp_m1() / 2.0 + 3.0;
    assert_near(&path.last().to_vec(), &[23_313.0, 3.5, special, 6.0, 8.0]);
    let InputsOutput { shown, total } = path.last_output();
    assert_near(&[shown[0], shown[1], total], &[9.5, 11.5, 23_324.5]);
}

#[test]
fn implicit_equations_keep_their_meaning() {
    let problem = Problem::new(Implicit::default(), [2.0, 0.0, 1.0], (0.0, 2.0));
    assert_near(&Solver::auto().solve(&problem).unwrap().last().to_vec(), &[8.0, 2.0, 2.0]);
}

#[test]
fn a_users_names_stay_the_users() {
    let problem = Problem::new(Names::default(), NamesState { Ω: 0.0, t: 0.0 }, (0.0, 1.0));
    assert_near(&Solver::new().solve(&problem).unwrap().last().to_vec(), &[66.0, 19.5]);
}

#[test]
fn the_generated_structs_are_plain_data() {
    fn plain<T: Copy + std::fmt::Debug + PartialEq + Send + Sync + 'static>(value: T) -> T {
        value
    }
    plain(Problem::new(plain(Required::default()), plain(RequiredState { y: 1.0 }), (0.0, 1.0)));
    plain((NoParameters, Passed, FormsTracked { top: 0.0, bottom: 0.0, average: 0.0, area: 0.0 }));
    let _: fn() -> NoParameters = Default::default;
    assert_eq!(<[f64; 1]>::from(RequiredState::from([2.0])), [2.0]);
    assert_eq!(format!("{:?}", Required::default()), "Required { rate: 3.0 }");
}

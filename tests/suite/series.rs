//! `Solver::series()`: the recurrences of every function, and where series are short or missing.

use picard::{Closure, Cpu, Error, Problem, Solver, Status, Values, ode};

use crate::backends::{all, assert_close, assert_mentions, cpus, error};
use crate::piecewise::systems::Filling;
use crate::systems::{self, exponential};

ode! {
    /// The slopes of `y` are the `integrands`.
    Functions {
        param p = 2.5;
        let u = 0.3 + 0.4 * sin(x) + 0.1 * t;
        state x, y[22];
        dx/dt = 1;
        dy[0]/dt = sqrt(u) + cbrt(u);
        dy[1]/dt = exp(u) + expm1(2 * u);
        dy[2]/dt = ln(u) + log1p(u);
        dy[3]/dt = log2(u) + 3 * log10(u);
        dy[4]/dt = sin(u) * cos(3 * t);
        dy[5]/dt = tan(u);
        dy[6]/dt = asin(u) + 2 * acos(u);
        dy[7]/dt = atan(u) + atan(t);
        dy[8]/dt = sinh(u) + 2 * cosh(u);
        dy[9]/dt = tanh(u);
        dy[10]/dt = u^p + (1 + t)^p;
        dy[11]/dt = p^u + u^(1 + x);
        dy[12]/dt = hypot(u, x) + hypot(u, p);
        dy[13]/dt = atan2(u, 1 + x) + atan2(p, u);
        dy[14]/dt = x / u^1.5 + u^2.5;
        dy[15]/dt = t * u + t^2 + u * u^3;
        dy[16]/dt = t / u + u / (1 + t) + u / p;
        dy[17]/dt = if p > 3 { sqrt(-u) } else { (u - x) * (u + x) };
        dy[18]/dt = x - x + p;
        dy[19]/dt = 1 / sqrt(u) + exp(-t) * u;
        dy[20]/dt = exprel(u - 0.5) + exprel(-3 * x - 1);
        dy[21]/dt = x * u + ln(1 + t) + u * y[18] + x * y[18] + x^2 + u^2;
    }

    /// Too many states for machine code, with each kind of sum.
    Copies {
        param p = 1.5;
        state a[16], b[16], c[16], d[16], e[16];
        for i in 0..16 {
            da[i]/dt = exp(-a[i]);
            db[i]/dt = -b[i]^2;
            dc[i]/dt = -c[i] * b[i];
            dd[i]/dt = -d[i]^p;
            de[i]/dt = if p > 3 { sqrt(-e[i]) } else { -t * e[i] };
        }
    }

    Flat {
        dpower/dt = 21 * t^20;
        dbump/dt = exp(-1 / t^2);
    }

    Root {
        param n = 2.5;
        dx/dt = 1;
        dy/dt = x^n;
    }
}

fn integrands(t: f64) -> [f64; 22] {
    let (x, u, p) = (t, 0.3 + 0.4 * t.sin() + 0.1 * t, 2.5_f64);
    [
        u.sqrt() + u.cbrt(),
        u.exp() + (2.0 * u).exp_m1(),
        u.ln() + u.ln_1p(),
        u.log2() + 3.0 * u.log10(),
        u.sin() * (3.0 * t).cos(),
        u.tan(),
        u.asin() + 2.0 * u.acos(),
        u.atan() + t.atan(),
        u.sinh() + 2.0 * u.cosh(),
        u.tanh(),
        u.powf(p) + (1.0 + t).powf(p),
        p.powf(u) + u.powf(1.0 + x),
        u.hypot(x) + u.hypot(p),
        u.atan2(1.0 + x) + p.atan2(u),
        x / u.powf(1.5) + u.powf(2.5),
        t * u + t * t + u.powi(4),
        t / u + u / (1.0 + t) + u / p,
        (u - x) * (u + x),
        p,
        1.0 / u.sqrt() + (-t).exp() * u,
        [u - 0.5, -3.0 * x - 1.0].map(|z| z.exp_m1() / z).iter().sum(),
        x * u + t.ln_1p() + (u + x) * p * t + x * x + u * u,
    ]
}

/// A wrong recurrence would not show in the result, as the defect would shorten the steps.
#[test]
fn every_function_has_its_recurrence() {
    let simpson = |k: usize| {
        let weight =
            |j: usize| if j.is_multiple_of(20_000) { 1.0 } else { 2.0 + 2.0 * (j % 2) as f64 };
        (0..=20_000).map(|j| weight(j) * integrands(j as f64 * 1e-4)[k]).sum::<f64>() * 1e-4 / 3.0
    };
    let exact = Vec::from_iter([2.0].into_iter().chain((0..22).map(simpson)));
    let problem = Problem::new(Functions::default(), [0.0; 23], (0.0, 2.0));
    for target in cpus() {
        let run = target.solve(&Solver::series(), problem);
        assert!(error(run.last(), &exact) < 3.0 * target.tolerance(), "{run:?}");
        assert!(run.stats().steps < 30 && run.stats().rejected < 3, "{run:?}");
        assert_eq!(run.steps_by_method().series, run.stats().steps);
    }
    let runs = Solver::series().tolerance(1e-13).sweep([problem; 20], &Cpu::new()).unwrap();
    assert!(runs.iter().all(|run| error(run.last(), &exact) < 1e-12 && run.stats().steps < 40));
}

/// Its series is that of a quotient, with a denominator that begins at, passes through or stays near 0.
#[test]
fn exprel_has_no_hole_in_a_series() {
    ode! {
        Gate {
            param speed;
            dx/dt = speed;
            dy/dt = exprel(x);
        }
    }
    // The integral of exprel from 0.
    let area = |x: f64| {
        (1..40)
            .fold((0.0, 1.0), |(sum, term), k| {
                let term = term * x / f64::from(k);
                (sum + term / f64::from(k), term)
            })
            .0
    };
    for target in all() {
        for (x, speed) in
            [0.0, 1e-30, 1e-16, -3e-9, -0.5, -1.0].into_iter().flat_map(|x| [(x, 1.0), (x, 1e-9)])
        {
            let run =
                target.solve(&Solver::series(), Problem::new(Gate { speed }, [x, 0.0], (0.0, 2.0)));
            let exact = if speed == 1.0 {
                area(x + 2.0) - area(x)
            } else {
                2.0 * (x + speed).exp_m1() / (x + speed)
            };
            assert_close(run.last().y, exact, 3.0 * target.tolerance());
            assert!(run.stats().steps < 80, "{run:?}");
        }
        // Somewhere among these starts, the top terms are finite and yet overflow in error scales.
        let starts = (0..2000).map(|k| 10_f64.powf(-16.0 - 0.01 * f64::from(k)));
        let problems = starts.map(|x| Problem::new(Gate { speed: 1e-9 }, [x, 0.0], (0.0, 2.0)));
        for run in &target.sweep(&Solver::series(), problems) {
            assert_close(run.last().y, 2.000000001, 3.0 * target.tolerance());
        }
    }
}

#[test]
fn a_series_whose_top_terms_vanish_is_checked_at_its_end() {
    for target in all() {
        let last =
            target.solve(&Solver::series(), Problem::new(Flat, [0.0; 2], (1e-3, 1.0))).last();
        assert!(error(last, &[1.0, 0.0890738559]) < 3.0 * target.tolerance(), "{last:?}");
    }
}

#[test]
fn where_there_is_no_series_collocation_steps_in() {
    for target in all() {
        let run =
            target.solve(&Solver::series(), Problem::new(Root::default(), [0.0; 2], (0.0, 1.0)));
        assert_close(run.last().y, 2.0 / 7.0, 3.0 * target.tolerance());
        let run =
            target.solve(&Solver::series(), Problem::new(Filling::default(), [0.0], (0.0, 5.0)));
        assert_close(run.last().h, 0.9386646508, 3.0 * target.tolerance());
        let steps = run.steps_by_method();
        assert!(steps.collocation > 0 && steps.series > steps.collocation, "{steps:?}");
    }
}

#[test]
fn time_may_have_any_scale() {
    for target in all() {
        for rate in [1e-20, 1.0, 1e20] {
            let run = target.solve(&Solver::series(), exponential(-rate, 1.0, (0.0, 1.0 / rate)));
            assert_close(run.last().y, (-1.0_f64).exp(), target.tolerance());
            assert_eq!(run.steps_by_method().collocation, 0);
        }
    }
}

#[test]
fn loops_are_written_out() {
    let start: [f64; 64] = std::array::from_fn(|i| (i as f64).sin());
    let problem = Problem::new(crate::arrays::Ring64::default(), start, (0.0, 1.0));
    let reference = Solver::new().tolerance(1e-12).solve(&problem).unwrap().last().to_vec();
    for target in cpus() {
        let run = target.solve(&Solver::series(), problem);
        assert!(error(run.last(), &reference) < 10.0 * target.tolerance());
        assert_eq!(run.steps_by_method().collocation, 0);
    }
}

#[test]
fn a_long_series_is_interpreted() {
    let problem = Problem::new(Copies::default(), [1.0; 80], (0.0, 2.0));
    let exact = [(1_f64.exp() + 2.0).ln(), 1.0 / 3.0, 1.0 / 3.0, 0.25, (-2_f64).exp()];
    for runs in [1, 40] {
        let runs = Solver::series().sweep(vec![problem; runs], &Cpu::new().threads(1)).unwrap();
        for run in &runs {
            assert_eq!(run.steps_by_method().series, run.stats().steps);
            for (i, value) in run.last().to_vec().into_iter().enumerate() {
                assert!((value / exact[i / 16] - 1.0).abs() < 1e-7, "{i}: {value}");
            }
        }
    }
}

#[test]
fn a_system_too_large_for_registers_works_on_the_gpu_too() {
    ode! {
        Cascade {
            state x[13];
            for i in 0..13 { dx[i]/dt = if i == 0 { -x[0]^2 } else { x[i - 1] }; }
        }
    }
    let start: [f64; 13] = std::array::from_fn(|i| f64::from(i == 0));
    for target in all().into_iter().filter(|target| target.single) {
        let last = target.solve(&Solver::series(), Problem::new(Cascade, start, (0.0, 1.0))).last();
        let exact = [0.5, 2_f64.ln(), 2.0 * 2_f64.ln() - 1.0];
        assert!(error([last.x[0], last.x[1], last.x[2]], &exact) < target.tolerance(), "{last:?}");
    }
}

#[test]
fn failures_have_the_statuses_of_the_other_solvers() {
    let blowing_up =
        Problem::new(systems::Quadratic { c: 1.0, ..Default::default() }, [1.0], (0.0, 2.0));
    let outside = Problem::new(Filling::default(), [-1.0], (0.0, 1.0));
    for (target, solver) in
        all().iter().flat_map(|it| [(it, Solver::series()), (it, Solver::auto())])
    {
        let run = target.attempt(&solver, blowing_up);
        assert!(!run.status().is_ok() && (run.end_time() - 1.0).abs() < 1e-3, "{run:?}");
        assert_eq!(target.attempt(&solver, outside).status(), Status::NonFiniteSlope);
        let limited = target.attempt(&solver.max_steps(3), exponential(1.0, 1.0, (0.0, 50.0)));
        assert_eq!((limited.status(), limited.stats().steps), (Status::TooManySteps, 3));
    }
    for target in cpus() {
        let run = target.attempt(&Solver::series(), systems::robertson().problem);
        assert!(run.status() == Status::Stiff && run.stats().steps < 500, "{run:?}");
    }
}

#[test]
fn a_closure_is_refused_with_the_remedy() {
    let problem = Problem::new(Closure::new(|_, [y]: [f64; 1]| [-y]), [1.0], (0.0, 1.0));
    let error = Error::from(Solver::series().solve(&problem).unwrap_err());
    assert_mentions(error, &["closure", "Solver::auto()", "ode!"]);
}

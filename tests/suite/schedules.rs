//! Tables of doses and of infusions, and samples just before a dose.

use picard::{Cpu, Experiment, Fit, Model, Problem, Solver, Table, just_before, ode};

use crate::backends::{adaptive_for_events, adaptive_on_cpu, assert_close, assert_mentions, cpus};

ode! {
    pub Body {
        param rate;
        table dose, infusion;
        dx/dt = infusion(t) - rate * x;
        at dose { x = x + dose(t); }
    }

    /// It reads the time, and has an algebraic equation.
    Cycling {
        table dose;
        state x, double;
        dx/dt = cos(t);
        0 = double - 2 * x;
        at dose { x = x + dose(t); }
    }
}

const RATE: f64 = 0.1;

fn dosed(doses: &[(f64, f64)]) -> Body {
    let dose = Table::doses(doses.iter().map(|it| it.0), doses.iter().map(|it| it.1)).unwrap();
    Body { rate: RATE, dose, infusion: Table::empty() }
}

/// What is left at `time` of the `doses` up to then, and its derivative by the rate.
fn left(doses: &[(f64, f64)], time: f64) -> [f64; 2] {
    let given = doses.iter().filter(|dose| dose.0 <= time);
    let parts = given.map(|(then, amount)| (time - then, amount * (-RATE * (time - then)).exp()));
    parts.fold([0.0; 2], |[sum, slope], (age, part)| [sum + part, slope - age * part])
}

#[test]
fn doses_come_in_any_order_and_several_at_one_time() {
    for start in [0.0, -5.0, 1000.1] {
        let doses =
            [(5.0, 8.0), (0.0, 1.0), (9.0, 32.0), (0.0, 2.0), (5.0, 16.0), (0.0, 4.0), (9.0, 64.0)];
        let doses = doses.map(|(time, amount)| (start + time, amount));
        let problem = Problem::with_init(dosed(&doses), (start, start + 9.0));
        for (target, solver) in adaptive_for_events() {
            let run = target
                .solve(&solver.save_at([0.0, 2.0, 5.0, 9.0].map(|it| start + it)), problem.clone());
            for (&time, state) in run.times().iter().zip(run.states()) {
                assert_close(state.x, left(&doses, time)[0], 10.0 * target.tolerance());
            }
            let before = Vec::from_iter(run.events().iter().map(|event| event.state.x));
            assert_eq!((before.len(), &before[..3]), (7, &[0.0, 1.0, 3.0][..]));
        }
    }
}

#[test]
fn doses_at_one_time_are_all_given_backwards_and_up_to_their_limit() {
    for (target, solver) in adaptive_on_cpu() {
        for span in [(0.0, 1.0), (0.0, -1.0), (1.0, 0.0), (-1.0, 1.0), (0.0, 0.0)] {
            let system =
                Body { rate: 0.0, ..dosed(&Vec::from_iter((1..=32).map(|k| (0.0, f64::from(k))))) };
            assert_eq!(
                target.solve(&solver, Problem::with_init(system, span)).last().x,
                528.0,
                "{span:?}"
            );
        }
    }
    assert_mentions(Table::doses([2.0; 33], [1.0; 33]).unwrap_err(), &["32", "time 2", "add"]);
}

#[test]
fn an_empty_table_never_fires() {
    for (target, solver) in adaptive_for_events() {
        let problems = [(0.0, 2.0), (-2.0, 0.0), (-1.0, 1.0)]
            .map(|span| Problem::new(dosed(&[]), [1.0], span));
        for run in target.sweep(&solver, problems).iter() {
            assert_close(run.last().x, (-2.0 * RATE).exp(), 10.0 * target.tolerance());
            assert!(run.events().is_empty());
        }
    }
    assert_eq!(Table::infusions([0.0; 0], [0.0; 0], [0.0; 0]).unwrap(), Table::empty());
}

#[test]
fn doses_at_one_time_or_none_may_lag() {
    let model =
        Model::parse("param lag; table dose; dx/dt = -0.1 * x; at dose + lag { x += dose(t); }")
            .unwrap();
    for (lag, doses) in [0.0, 0.3]
        .into_iter()
        .flat_map(|lag| [(lag, &[(0.0, 1.0), (0.0, 2.0), (2.0, 4.0), (2.0, 8.0)][..]), (lag, &[])])
    {
        let problem =
            model.problem((0.0, 3.0)).with("lag", lag).with_table("dose", dosed(doses).dose);
        let exact = left(doses, 3.0 - lag)[0];
        for (target, solver) in adaptive_on_cpu() {
            let run = target.solve(&solver.sensitivities(["lag"]), problem.clone());
            assert_close(run.value("x").unwrap(), exact, 10.0 * target.tolerance());
            assert_close(
                run.value("d(x)/d(lag)").unwrap(),
                RATE * exact,
                10.0 * target.tolerance(),
            );
            assert_eq!(run.event_values("t").unwrap().len(), doses.len());
        }
    }
}

#[test]
fn infusions_add_up_where_they_overlap() {
    let (times, amounts, durations) =
        ([6.0, 1.0, 2.0, 0.1 + 0.2, 0.0], [5.0, 30.0, 7.0, 2.0, 1.0], [0.001, 3.0, 0.7, 0.4, 0.3]);
    let infusion = Table::infusions(times, amounts, durations).unwrap();
    let exact = |now: f64| -> f64 {
        let decay = |since: f64| (-RATE * (now - since).max(0.0)).exp();
        (0..5)
            .map(|k| {
                amounts[k] / durations[k] / RATE
                    * (decay(times[k] + durations[k]) - decay(times[k]))
            })
            .sum()
    };
    let problem = Problem::with_init(Body { infusion, ..dosed(&[]) }, (-1.0, 9.0));
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(&solver.samples(21), problem.clone());
        for (&time, state) in run.times().iter().zip(run.states()) {
            assert_close(state.x, exact(time), 10.0 * target.tolerance());
        }
    }
}

#[test]
fn an_infusion_that_has_ended_leaves_no_rounding() {
    let infusion = Table::infusions([0.0, 1.0], [0.1e20, 0.3], [2.0, 3.0]).unwrap();
    assert_eq!([infusion.at(3.0), infusion.at(4.0), infusion.at(-1.0)], [0.3 / 3.0, 0.0, 0.0]);
}

#[test]
fn bad_doses_and_infusions_are_refused() {
    assert_mentions(Table::doses([0.0, 1.0], [1.0]).unwrap_err(), &["2 times", "1 amounts"]);
    assert_mentions(Table::doses([0.0, f64::NAN], [1.0; 2]).unwrap_err(), &["dose 1", "finite"]);
    assert_mentions(
        Table::infusions([0.0], [1.0], [f64::INFINITY]).unwrap_err(),
        &["duration", "finite"],
    );
    for (time, duration) in [(0.0, 0.0), (3.0, -1.0), (1e6, 1e-12)] {
        assert_mentions(
            Table::infusions([time], [1.0], [duration]).unwrap_err(),
            &["too short", "as a dose"],
        );
    }
}

#[cfg(feature = "serde")]
#[test]
fn they_are_stored_and_loaded() {
    let infusions = Table::infusions([0.0, 1.0], [1.0, 2.0], [3.0, 0.7]).unwrap();
    for table in [Table::empty(), dosed(&[(1.0, 2.0), (0.0, 5.0), (1.0, 3.0)]).dose, infusions] {
        assert_eq!(
            serde_json::from_str::<Table>(&serde_json::to_string(&table).unwrap()).unwrap(),
            table
        );
    }
}

#[test]
fn a_sample_just_before_a_dose_shows_the_trough_and_its_derivative() {
    for start in [0.0, -24.0, 5000.1] {
        let doses = [0.0, 12.0, 12.0, 24.0].map(|time| (start + time, 100.0));
        let span = (start, start + 24.0);
        let times =
            [0.0, 12.0, 24.0].map(|time| [just_before(start + time, span), start + time]).concat();
        let problem = Problem::with_init(dosed(&doses), (times[0], span.1));
        for (target, solver) in adaptive_for_events() {
            let run = target
                .solve(&solver.save_at(times.clone()).sensitivities(["rate"]), problem.clone());
            let by_rate = run.sensitivity("rate").unwrap();
            for (k, given) in [0, 1, 1, 3, 3, 4].into_iter().enumerate() {
                let [value, slope] = left(&doses[..given], times[k | 1]);
                assert_close(run.states()[k].x, value, 10.0 * target.tolerance());
                assert_close(by_rate.states()[k].x, slope, 10.0 * target.tolerance());
            }
        }
    }
}

#[test]
fn a_span_may_begin_just_before_a_dose_where_the_equations_read_the_time() {
    for start in [0.0_f64, 30.0] {
        let (end, dose) = (start + 3.0, Table::doses([start, start + 3.0], [1.0, 4.0]).unwrap());
        let times = [start, end].map(|time| [just_before(time, (start, end)), time]).concat();
        let problem = Problem::new(Cycling { dose }, [2.0, 0.0], (times[0], end));
        let change = end.sin() - start.sin();
        for target in cpus() {
            let run = target.solve(&Solver::auto().save_at(times.clone()), problem.clone());
            for (k, exact) in [2.0, 3.0, 3.0 + change, 7.0 + change].into_iter().enumerate() {
                assert_close(run.states()[k].double, 2.0 * exact, 10.0 * target.tolerance());
            }
        }
    }
}

#[test]
fn troughs_on_two_occasions_give_one_rate() {
    let span = (0.0, 24.0);
    let visit = |amount: f64| {
        Problem::with_init(Body { rate: 1.0, ..dosed(&[(0.0, amount), (24.0, amount)]) }, span)
    };
    // Alone, the first would leave a fifth and the second a tenth. Least squares of 100 f - 20 and 200 f - 20 give f = 0.12.
    let experiment =
        Experiment::new(visit(100.0)).observe("x", [just_before(24.0, span)], [20.0], 1.0);
    let experiment =
        experiment.occasion(visit(200.0)).observe("x", [just_before(24.0, span)], [20.0], 1.0);
    for cpu in [Cpu::new(), Cpu::new().single_precision()] {
        let fits = Fit::new(Solver::auto())
            .parameter("rate", 0.01..=0.2)
            .each([experiment.clone()], &cpu)
            .unwrap();
        assert_eq!((fits.len(), fits[0].problems().len()), (1, 2));
        assert_close(fits[0].value("rate").unwrap(), -0.12_f64.ln() / 24.0, 1e-4);
    }
}

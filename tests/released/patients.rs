//! A model with tables, doses, outputs and an algebraic equation, and the results of it that the release has stored.

use picard::{Cpu, Experiment, Fit, Fitted, Problem, Runs, Solver, Table, ode};

ode! {
    pub Patient {
        param ka = 1, volume = 20;
        table dose, weight;
        fn scaled(x, by) = x * by / 70;
        state gut, body, free;
        dgut/dt = -ka * gut;
        2 * dbody/dt = 2 * ka * gut - scaled(4 * level, weight(t));
        0 = 3 * free - body;
        init gut = 5 * volume;
        output level = body / volume;
        output parts[2];
        for i in 0..2 { output parts[i] = (i + 1) * free; }
        at dose { gut = gut + dose(t); }
        every 4 from 3 { gut = gut + 10; }
        track exposure = integral(level);
    }
}

pub fn problems() -> [Problem<Patient>; 2] {
    let dose = Table::steps([1.0, 2.0], [50.0, 20.0]).unwrap();
    let weights = [
        Table::linear([0.0, 9.0], [70.0, 70.0]),
        Table::cubic([0.0, 2.0, 9.0], [60.0, 66.0, 64.0]),
    ];
    weights.map(|weight| {
        let system = Patient { ka: 1.0, volume: 20.0, dose: dose.clone(), weight: weight.unwrap() };
        Problem::with_init(system, (0.0, 5.0))
    })
}

pub fn solver() -> Solver {
    Solver::auto().tolerance(1e-11)
}

pub fn sweeps() -> [(&'static str, Runs<Patient>); 2] {
    let solver = solver().sensitivities(["ka", "volume"]);
    [("patients", solver.clone()), ("patient_samples", solver.samples(3))]
        .map(|(name, solver)| (name, solver.sweep(problems(), &Cpu::new()).unwrap()))
}

pub fn fits() -> Vec<Fitted<Patient>> {
    let observed = |problem| {
        Experiment::new(problem).observe(
            "level",
            [0.5, 1.5, 2.5, 4.0, 5.0],
            [1.7, 4.5, f64::NAN, 7.3, 7.1],
            0.1,
        )
    };
    let fit = Fit::new(solver()).parameter("ka", 0.1..=10.0);
    fit.each(problems().map(observed), &Cpu::new()).unwrap()
}

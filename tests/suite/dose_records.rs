//! Files of doses and observations in NONMEM's layout.

use picard::{Cpu, DoseRecords, Error, Fit, Model, Problem, Solver, Status, Table, ode};

use crate::backends::{assert_close, assert_mentions, cpus};
use crate::schedules::Body;

/// With this rate, half is left after each unit of time.
const HALVING: f64 = std::f64::consts::LN_2;

ode! {
    Weighed {
        param weight = 0;
        table dose, kidney;
        init x = weight;
        dx/dt = kidney(t);
        at dose { x = x + dose(t); }
    }
}

fn read(text: &str) -> Result<DoseRecords, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    DoseRecords::read_csv(&file)
}

fn linked(text: &str) -> DoseRecords {
    read(text).unwrap().doses(1, "dose").infusions(1, "infusion").observations(1, "x", 0.01)
}

fn base(rate: f64) -> Problem<Body> {
    Problem::with_init(Body { rate, dose: Table::empty(), infusion: Table::empty() }, (0.0, 0.0))
}

/// Checks that the `DV` of each observation is what the `problems` of the occasions give.
#[track_caller]
fn assert_predicted(records: &DoseRecords, problems: Vec<Problem<Model>>, count: usize) {
    let mut seen = 0;
    for (occasion, problem) in records.occasions().iter().zip(problems) {
        let (times, values) = occasion.observations(0);
        for target in cpus().into_iter().filter(|_| !times.is_empty()) {
            let run = target.solve(&Solver::auto().save_at(times.clone()), problem.clone());
            for (value, exact) in run.values("x").unwrap().into_iter().zip(&values) {
                assert_close(value, *exact, 20.0 * target.tolerance());
            }
        }
        seen += times.len();
    }
    assert_eq!(seen, count);
}

fn model(more: &str) -> Problem<Model> {
    let text = format!(
        "table dose, infusion; dx/dt = infusion(t) - ln(2) * x; at dose {{ x = x + dose(t); }} {more}"
    );
    Model::parse(&text).unwrap().problem((0.0, 0.0))
}

#[test]
fn the_order_of_rows_says_what_is_before_a_dose() {
    let records = linked(
        "ID,TIME,AMT,II,ADDL,DV
         1,0,.,.,.,0
         1,0,64,.,.,.
         1,0,.,.,.,64
         1,2,.,.,.,16
         1,2,4,.,.,.
         1,2,.,.,.,20
         1,2,2,.,.,.
         1,2,10,.,.,.
         1,3,.,.,.,16
         2,100.1,.,.,.,0
         2,100.1,8,1,2,.
         2,101.1,.,.,.,4
         2,102.1,.,.,.,6
         2,103.1,.,.,.,7
         3,5,.,.,.,0",
    );
    assert_eq!(records.ids(), ["1", "2", "3"]);
    assert_predicted(&records, records.problems(&model("")).unwrap(), 10);
}

#[test]
fn infusions_last_as_long_as_their_amounts_take() {
    // A rate of ln 2 fills the body towards 1, and halves what is lacking in each unit of time.
    let records = linked(&format!(
        "ID,TIME,AMT,RATE,II,ADDL,DV\nA,0,{},{HALVING},1,1,.\nA,1,.,.,.,.,0.5\nA,2,.,.,.,.,1.25\nA,4,.,.,.,.,0.5625",
        2.0 * HALVING
    ));
    assert_predicted(&records, records.problems(&model("")).unwrap(), 3);
}

#[test]
fn a_reset_begins_another_occasion_of_the_same_experiment() {
    let records = linked(
        "ID,TIME,AMT,EVID,II,ADDL,DV
         1,0,8,1,2,9,.
         1,2,.,0,.,.,2
         1,0,32,4,.,.,.
         1,3,.,0,.,.,4
         1,4,.,3,.,.,.
         1,5,.,0,.,.,0
         2,0,4,4,.,.,.
         2,1,.,0,.,.,2",
    );
    assert!(records.occasions().iter().map(|it| it.id()).eq(["1", "1", "1", "2"]));
    assert_predicted(&records, records.problems(&model("")).unwrap(), 4);
    let fit = Fit::new(Solver::auto()).parameter("rate", 0.1..=2.0);
    let fits = fit.each(records.experiments(&base(1.0)).unwrap(), &Cpu::new()).unwrap();
    assert_eq!(fits.len(), 2);
    fits.iter().for_each(|fitted| assert_close(fitted.value("rate").unwrap(), HALVING, 1e-4));
}

#[test]
fn a_steady_state_has_had_its_dose_for_ever() {
    // A dose of 4 in each unit of time peaks at 8, and so does one of 6 in every two. Infusions of two units overlap to a constant 2 ln 2.
    let records = linked(&format!(
        "ID,TIME,AMT,RATE,SS,II,ADDL,DV
         1,0,4,.,1,1,1,.
         1,0,.,.,.,.,.,8
         1,1,.,.,.,.,.,4
         1,3,.,.,.,.,.,2
         1,100.1,.,.,.,.,.,0
         1,100.1,6,.,1,2,.,.
         1,101.1,.,.,.,.,.,4
         2,0,{},{HALVING},1,1,.,.
         2,0,.,.,.,.,.,2
         2,2,.,.,.,.,.,1.5
         2,3,.,.,.,.,.,0.75
         3,0,4,.,0,.,.,.
         3,1,.,.,.,.,.,2",
        2.0 * HALVING
    ));
    assert_predicted(&records, records.problems(&model("param tau; periodic tau;")).unwrap(), 9);
}

#[test]
fn a_lag_longer_than_the_interval_is_fitted_at_steady_state() {
    let model = Model::parse(
        "param lag = 2.3, tau; table dose, infusion; periodic tau;
         dx/dt = infusion(t - lag) - ln(2) * x; at dose + lag { x += dose(t); }",
    );
    // With a lag of 2.5 the doses arrive at each half, and the last at 2.5.
    let trough = 8.0 * 0.5_f64.sqrt();
    let records = linked(&format!(
        "ID,TIME,AMT,SS,II,DV\n1,0,4,1,1,.\n1,0,.,.,.,{trough}\n1,2,.,.,.,{trough}\n1,4.5,.,.,.,2"
    ));
    let experiments = records.experiments(&model.unwrap().problem((0.0, 0.0))).unwrap();
    let fitted = Fit::new(Solver::auto())
        .parameter("lag", 2.1..=2.9)
        .joint(experiments, &Cpu::new())
        .unwrap();
    assert_close(fitted.value("lag").unwrap(), 2.5, 1e-4);
    assert!(fitted.chi_square() < 1e-3, "{fitted}");
}

#[test]
fn a_lag_beyond_the_doses_of_a_steady_state_is_refused() {
    let records =
        linked("ID,TIME,AMT,SS,II,DV\n1,0,4,1,1,.\n1,2,.,.,.,1\n2,0,4,0,0,.\n2,2,.,.,.,1");
    let model = Model::parse(
        "param lag = 0, delay = 0, tau; table dose, infusion; periodic tau;
         dx/dt = infusion(t - delay) - ln(2) * x; at dose + lag { x += dose(t); }",
    );
    let base = model.unwrap().problem((0.0, 0.0));
    let runs = |name, value| {
        let problems = records.problems(&base.clone().with(name, value)).unwrap();
        Solver::auto().sweep(problems, &Cpu::new()).unwrap()
    };
    assert_close(runs("lag", 15.5).get(0).unwrap().value("x").unwrap(), 8.0 * 0.5_f64.sqrt(), 1e-6);
    for name in ["lag", "delay"] {
        let runs = runs(name, 20.5);
        assert!(runs.iter().map(|run| run.status()).eq([Status::BadSchedule, Status::Finished]));
    }
}

#[test]
fn the_span_holds_all_doses_and_the_end_of_the_base() {
    let records = linked("ID,TIME,AMT,RATE,II,ADDL\n1,2,10,5,12,3\n2,1,10,0,0,0");
    let base = Problem::with_init(base(0.0).system().clone(), (0.0, 24.0));
    let problems = records.problems(&base).unwrap();
    assert!(problems.iter().map(Problem::span).eq([(2.0, 40.0), (1.0, 24.0)]));
    let runs = Solver::auto().sweep(problems, &Cpu::new()).unwrap();
    runs.iter().zip([40.0, 10.0]).for_each(|(run, total)| assert_close(run.last().x, total, 1e-10));
}

#[test]
fn a_file_as_people_save_it_gives_the_experiments_of_the_clean_one() {
    let experiments = |text: &str| {
        let records = linked(text);
        let (times, values) = [0, 1]
            .map(|it| records.occasions()[0].observations(it))
            .into_iter()
            .max_by_key(|it| it.0.len())
            .unwrap();
        assert_eq!(records.experiments(&base(1.0)).unwrap().len(), 1, "{text}");
        (records.problems(&base(1.0)).unwrap(), times, values)
    };
    let clean = experiments(
        "ID,TIME,AMT,CMT,EVID,MDV,DV\n1,0,100,1,1,1,0\n1,1.5,0,1,0,0,2.5\n1,26,0,1,0,0,0.5",
    );
    assert_eq!((&clean.1[..], &clean.2[..]), (&[1.5, 26.0][..], &[2.5, 0.5][..]));
    for text in [
        "ID,TIME,AMT,DV\n,-,-,\n1,0,100,.\n1,1.5,.,2.5\n1,26,.,0.5",
        "id;time (h);amt [mg];dv\nC-01;0;100;\nC-01;1,5;;2,5\nC-01;26;;0,5",
        "#ID TIME AMT DV\n1  0 100 .\n#1 1 50 .\nC a remark, with many more words than there are columns\n1 1.5 . 2.5\n1 26 . 0.5",
        "# Columns: ID, TIME, AMT and DV\nID,TIME,AMT,DV\n1,0,100,.\nC1,1,50,.\n1,1.5,.,2.5\n# checked\n1,26,.,0.5",
        "C,ID,TIME,AMT,DV\n.,P1,0,100,.\nC,P1,1,50,.\n,P1,1.5,.,2.5\n.,P1,26,.,0.5",
        "Study 12\nID,TIME,AMT,DV,MDV\n,h,mg,mg/L,\n#7,0,100,9,1\n#7,1,.,BLQ,1\n#7,1.5,.,2.5,0\n#7,26,.,0.5,0",
        "ID,TIME,AMT,DV\n1,8:00,100,.\n1,9:30,.,2.5\n1,34:00,.,0.5",
        "ID,DATE,TIME,AMT,DV\n1,2/29/2024,8:00,100,.\n1,2/29/2024,9:30,.,2.5\n1,3/1/2024,10,.,0.5",
        "ID,DAT1,TIME,AMT,DV\n1,1.3.24,8:00 PM,100,.\n1,1.3.24,9:30 PM,.,2.5\n1,2.3.24,10:00 PM,.,0.5",
        "ID,DATE,TIME,AMT,DV\n1,1,8:00,100,.\n1,1,9:30,.,2.5\n1,2,10:00,.,0.5",
        "ID,TIME,AMT,DV\n1,2024-03-30T08:00+01:00,100,.\n1,2024-03-30T09:30+01:00,.,2.5\n1,2024-03-31T11:00+02:00,.,0.5",
    ] {
        assert_eq!(experiments(text), clean, "{text}");
    }
}

#[test]
fn covariates_become_parameters_and_tables() {
    let text = "ID,TIME,AMT,WT,CRCL,SEX\n1,0,1,.,.,f\n1,1,.,70,2,f\n1,3,.,.,5,f\n1,4,.,70,.,f\n2,0,1,80,3,m\n2,1,.,.,.,m";
    let records = read(text).unwrap().doses(1, "dose");
    assert_eq!(records.occasions()[1].columns().text("sex").unwrap(), ["m", "m"]);
    let base = Problem::with_init(
        Weighed { weight: 0.0, dose: Table::empty(), kidney: Table::empty() },
        (0.0, 0.0),
    );
    let problems = records
        .clone()
        .covariate("WT", "weight")
        .covariate("CRCL", "kidney")
        .problems(&base)
        .unwrap();
    let runs = Solver::auto().sweep(problems, &Cpu::new()).unwrap();
    for (run, exact) in runs.iter().zip([70.0 + 1.0 + 2.0 * 3.0 + 5.0, 80.0 + 1.0 + 3.0]) {
        assert_close(run.last().x, exact, 1e-10);
    }
    let refusal =
        |column, name| records.clone().covariate(column, name).problems(&base).unwrap_err();
    assert_mentions(refusal("CRCL", "weight"), &["line 4", "changes from 2 to 5", "table"]);
    assert_mentions(refusal("WT", "wieght"), &["did you mean `weight`"]);
    assert_mentions(refusal("WT", "dose"), &["`dose`", "two things"]);
    assert_mentions(refusal("SEX", "weight"), &["line 2", "not a number"]);
}

#[test]
fn a_row_that_cannot_be_followed_is_refused_by_its_line() {
    for (row, words) in [
        ("1,5,10,-1,1,1,0,0,0,.,1", ["`RATE`", "-1 is not supported"]),
        ("1,5,10,-2,1,1,0,0,0,.,1", ["`RATE`", "rate itself"]),
        ("1,5,10,0,1,1,12,0,2,.,1", ["`SS`", "2 is not supported"]),
        ("1,5,0,3,1,1,0,0,1,.,1", ["`SS`", "endless infusion"]),
        ("1,5,10,0,1,5,0,0,0,.,1", ["`EVID`", "5 is not supported"]),
        ("1,5,10,0,-1,1,0,0,0,.,1", ["`CMT`", "from 1"]),
        ("1,5,10,0,1,1,0,3,0,.,1", ["`II`", "no interval"]),
        ("1,5,10,0,1,1,12,1.5,0,.,1", ["`ADDL`", "1.5"]),
        ("1,5,10,1e-9,1,1,1e-9,0,1,.,1", ["memory", "`II`"]),
        ("1,5,-10,0,1,1,0,0,0,.,1", ["`AMT`", "-10"]),
        ("1,5,.,0,1,1,0,0,0,.,1", ["`AMT`", "no amount"]),
        ("1,5,10,0,1,0,0,0,0,3,0", ["`AMT`", "`EVID`"]),
        ("1,5,10,0,1,1,0,0,0,3,0", ["`DV`", "row of its own"]),
        ("1,5,0,0,1,0,0,0,0,.,0", ["`DV`", "`MDV` is 0"]),
        ("1,5,0,0,1,0,0,0,0,BLQ,0", ["BLQ", "`MDV`"]),
        ("1,0.5,0,0,1,0,0,0,0,3,0", ["`TIME`", "sort"]),
        ("1,.,0,0,1,0,0,0,0,3,0", ["`TIME`", "missing"]),
        (".,5,0,0,1,0,0,0,0,3,0", ["`ID`", "missing"]),
    ] {
        let error = read(&format!(
            "ID,TIME,AMT,RATE,CMT,EVID,II,ADDL,SS,DV,MDV\n1,1,10,0,1,1,0,0,0,.,1\n{row}"
        ))
        .unwrap_err();
        assert_mentions(error, &["line 3", words[0], words[1]]);
    }
    for (text, word) in [
        ("ID,TIME,AMT\n", "no records"),
        ("ID,TIME,DOSE\n1,0,10", "no `AMT`"),
        ("ID,TIME,AMT,DUR\n1,0,10,2", "`RATE`"),
        ("ID,DATE,TIME,AMT\n1,2024-03-05,8,10", "clock times"),
        ("ID,DATE,TIME,AMT\n1,3/5/2024,8:00,10", "date_order"),
        ("ID,TIME,AMT\n1,22:00,10\n1,6:00,10", "midnight"),
    ] {
        assert_mentions(read(text).unwrap_err(), &[word]);
    }
}

#[test]
fn nothing_is_dropped_for_want_of_a_name() {
    let refusal = |text: &str| linked(text).experiments(&base(1.0)).unwrap_err();
    assert_mentions(
        refusal("ID,TIME,AMT,CMT,DV\n1,0,10,2,."),
        &["line 2", "doses of compartment 2"],
    );
    assert_mentions(
        refusal("ID,TIME,AMT,CMT,RATE,DV\n1,0,10,2,1,."),
        &["line 2", "infusions of compartment 2"],
    );
    assert_mentions(refusal("ID,TIME,AMT,DV,DVID\n1,0,.,1,1\n1,0,.,2,2"), &["line 3", "two kinds"]);
    assert_mentions(refusal("ID,TIME,AMT,CONC\n1,0,.,1"), &["no `DV`"]);
    assert_mentions(
        refusal("ID,TIME,AMT,SS,II,DV\n1,0,10,1,12,."),
        &["line 2", "periodic interval;"],
    );
    let text = "ID,TIME,AMT,CMT,DV\n1,0,10,1,.\n1,1,.,3,5";
    assert_mentions(
        refusal(text),
        &["line 3", "observations of compartment 3", "without_observations"],
    );
    assert_eq!(linked(text).without_observations(3).experiments(&base(1.0)).unwrap().len(), 1);

    let refusal = |records: DoseRecords| records.problems(&base(1.0)).unwrap_err();
    assert_mentions(
        refusal(linked("ID,TIME,AMT\n1,0,10").doses(2, "dose")),
        &["line 2", "without a compartment"],
    );
    assert_mentions(refusal(linked(text).doses(2, "does")), &["did you mean `dose`"]);
    assert_mentions(refusal(linked(text).doses(2, "infusion")), &["`infusion`", "two things"]);
    assert_mentions(refusal(linked(text).doses(1, "dose")), &["compartment 1", "twice"]);
}

#[test]
fn what_the_model_would_pass_over_is_refused() {
    let records = || read("ID,TIME,AMT\n1,0,10").unwrap();
    assert_mentions(
        records().doses(1, "infusion").problems(&base(1.0)).unwrap_err(),
        &["nothing gives them"],
    );
    assert_mentions(
        records().infusions(1, "dose").problems(&base(1.0)).unwrap_err(),
        &["gives it as doses"],
    );
    assert_mentions(
        read("ID,TIME,AMT,DV,CENS\n1,0,10,.,0\n1,9,0,0.1,1").unwrap_err(),
        &["line 3", "`CENS`", "censor"],
    );
}

//! Models that are given as text while the program runs.

use std::f64::consts::E;

use picard::{Cpu, Error, Experiment, Fit, Model, Problem, Solver, Table, linspace};
use proptest::prelude::*;

use crate::backends::{
    adaptive, adaptive_for_events, all, assert_close, assert_mentions, seeded, solvers,
};

fn parsed(text: &str) -> Model {
    Model::parse(text).unwrap()
}

fn refusal(problem: Problem<Model>) -> Error {
    let alone = Solver::auto().solve(&problem).unwrap_err().to_string();
    let error = Solver::auto().sweep([problem], &Cpu::new()).unwrap_err();
    assert_eq!(error.to_string(), alone);
    error
}

#[test]
fn a_model_is_swept_by_every_solver_on_every_back_end() {
    let model = parsed(
        "param rate, top = 2; dy/dt = rate * y * (1 - y / top); init y = top / 4; output gap = top - y;",
    );
    for (target, solver) in adaptive() {
        let problems =
            linspace(0.5, 2.0, 20).map(|rate| model.problem((0.0, 3.0)).with("rate", rate));
        let runs = target.sweep(&solver.samples(4), problems);
        for (run, last) in runs.iter().zip(runs.values("y").unwrap()) {
            let exact = |time: f64| 2.0 / (1.0 + 3.0 * (-run.value("rate").unwrap() * time).exp());
            assert_close(last, exact(3.0), 10.0 * target.tolerance());
            assert_close(
                run.values("gap").unwrap()[1],
                2.0 - exact(1.0),
                10.0 * target.tolerance(),
            );
            assert_eq!(run.value("start.y").unwrap(), 0.5);
        }
    }
}

#[test]
fn tables_events_tracks_and_derivatives_are_reached_by_name() {
    let model = parsed(
        "Dosed { param k[2] = [1, 2]; table dose; state x[2];
            for i in 0..2 { dx[i]/dt = -k[i] * x[i]; }
            at dose { x[0] = x[0] + dose(t); }
            track area = integral(x[1]); }",
    );
    assert_eq!(
        [model.parameters(), model.states(), model.tracked(), model.tables()].concat(),
        ["k[0]", "k[1]", "x[0]", "x[1]", "area", "dose"]
    );
    let problem = (model.problem((0.0, 2.0)).with_array("start.x", [1.0, 4.0]))
        .with_table("dose", Table::steps([1.0], [3.0]).unwrap());
    let exact = [
        ("x[0]", E.powi(-2) + 3.0 / E),
        ("area", 2.0 - 2.0 * E.powi(-4)),
        ("d(x[0])/d(k[0])", -2.0 * E.powi(-2) - 3.0 / E),
        ("d(area)/d(start.x[1])", 0.5 - 0.5 * E.powi(-4)),
    ];
    let with_derivatives = |solver: Solver| solver.sensitivities(["k[0]", "start.x[1]"]);
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(&with_derivatives(solver), problem.clone());
        exact.iter().for_each(|(name, value)| {
            assert_close(run.value(name).unwrap(), *value, 10.0 * target.tolerance())
        });
        assert_eq!(run.event_values("t").unwrap(), [1.0]);
        assert_close(run.event_values("x[0]").unwrap()[0], 1.0 / E, 10.0 * target.tolerance());
    }
    for solver in solvers() {
        let path = with_derivatives(solver).solve(&problem).unwrap();
        exact
            .iter()
            .for_each(|(name, value)| assert_close(path.value(name).unwrap(), *value, 1e-7));
        assert_mentions(path.values("area").unwrap_err(), &["`value`"]);
        assert_close(path.value_at("x[1]", 0.5).unwrap(), 4.0 / E, 1e-7);
    }
}

#[test]
fn a_start_follows_its_init_unless_it_is_given() {
    let model = parsed("param dose = 3; dx/dt = -x; dy/dt = 0; init x = dose^2; init y = dose;");
    let solver = Solver::auto().sensitivities(["dose"]);
    let base = model.problem((0.0, 1.0));
    let cases = [
        (base.clone().with("dose", 2.0), [4.0 / E, 4.0 / E, 1.0]),
        (base.with("start.x", 5.0).with("dose", 2.0), [5.0 / E, 0.0, 1.0]),
    ];
    let runs = solver.sweep(cases.iter().map(|case| case.0.clone()), &Cpu::new()).unwrap();
    for (run, (_, exact)) in runs.iter().zip(cases) {
        for (name, exact) in ["x", "d(x)/d(dose)", "d(y)/d(dose)"].into_iter().zip(exact) {
            assert_close(run.value(name).unwrap(), exact, 1e-7);
        }
    }
}

#[test]
fn a_model_is_fitted() {
    let model =
        parsed("param rate, dose = 1; dy/dt = -rate * y; init y = dose; output twice = 2 * y;");
    let times = [0.5, 1.0, 2.0, 4.0];
    let data = times.map(|time: f64| 6.0 * (-0.7 * time).exp());
    let experiment = Experiment::new(model.problem((0.0, 4.0))).observe("twice", times, data, 0.01);
    let fit =
        Fit::new(Solver::auto()).parameter("rate", 0.01..=10.0).parameter("dose", 0.1..=100.0);
    let fitted = fit.joint([experiment], &Cpu::new()).unwrap();
    assert!(fitted.is_converged(), "{fitted}");
    assert_close(fitted.value("rate").unwrap(), 0.7, 1e-6);
    assert_close(fitted.problems()[0].value("start.y").unwrap(), 3.0, 1e-6);
}

#[test]
fn a_failed_run_gives_nan_by_name() {
    let problem = parsed("dy/dt = y^2; output z = y; track top = max(y);")
        .problem((0.0, 2.0))
        .with("start.y", 1.0);
    let runs = Solver::auto().sweep([problem], &Cpu::new()).unwrap();
    let run = runs.get(0).unwrap();
    assert!(
        !run.status().is_ok()
            && ["y", "z", "top"].iter().all(|name| run.value(name).unwrap().is_nan())
    );
    assert!(run.last_good_value("y").unwrap() > 1e6);
}

#[test]
fn a_mistake_shows_its_line_and_column() {
    let error = Model::parse("param rho = 28;\r\n// λ\r\ndλ/dt = rhoo * λ;").unwrap_err();
    assert_mentions(error, &["line 3, column 9", "`rho`", "dλ/dt = rhoo * λ;\n            ^"]);
    let cases = [
        ("", "dx/dt"),
        ("dx/dt = (x;", "never closed"),
        ("dx/dt = −x;", "write `-`"),
        ("x' = -x;", "`dx/dt`"),
        ("# decay\ndx/dt = -x;", "`//`"),
        ("dx/dt = -x\ndy/dt = x;", "`;` before this"),
        ("dx/dt = if x > 0 and x < 1 { 1 } else { 0 };", "`&&`"),
        ("dx/dt = 2·x;", "write `*`"),
        ("A { dx/dt = 1; } B { dx/dt = 2; }", "one system"),
    ];
    cases.iter().for_each(|(text, remedy)| {
        assert_mentions(Model::parse(text).unwrap_err(), &["line ", "column ", remedy])
    });
}

#[test]
fn a_wrong_name_or_a_missing_value_is_an_error() {
    let model = parsed("param rate, k[2] = 1; table w; dy/dt = -rate * k[0] * w(y);");
    let (bare, table) = (model.problem((0.0, 1.0)), Table::steps([0.0], [1.0]).unwrap());
    let whole = bare.clone().with("rate", 1.0).with_table("w", table.clone());
    assert_mentions(refusal(bare.clone().with_table("w", table.clone())), &["`rate`", "default"]);
    assert_mentions(refusal(whole.clone().with("k", 1.0)), &["with_array"]);
    assert_mentions(refusal(bare.with("rate", 1.0)), &["`w`", "with_table"]);
    assert_mentions(refusal(whole.clone().with("rte", 1.0)), &["`rte`", "`rate`"]);
    assert_mentions(refusal(whole.clone().with("y", 1.0)), &["start.y"]);
    assert_mentions(refusal(whole.clone().with_table("v", table)), &["`v`"]);
    assert_mentions(refusal(whole.clone().with_array("k", [1.0])), &["`k`"]);
    assert_mentions(refusal(whole.clone().with_array("k", [1.0; 3])), &["k[2]"]);
    let other = parsed("dy/dt = -y;").problem((0.0, 1.0));
    assert_mentions(
        Solver::auto().sweep([whole.clone(), other], &Cpu::new()).unwrap_err(),
        &["different models"],
    );
    assert_mentions(
        Solver::auto().sweep([whole], &Cpu::new()).unwrap().values("z").unwrap_err(),
        &["`z`"],
    );
}

#[test]
fn models_of_one_shape_keep_their_own_equations() {
    for target in all().into_iter().filter(|target| target.single) {
        for rate in [1.0, 2.0_f64] {
            let problem =
                parsed(&format!("dy/dt = -{rate} * y;")).problem((0.0, 1.0)).with("start.y", 1.0);
            assert_close(
                target.solve(&Solver::series(), problem).value("y").unwrap(),
                (-rate).exp(),
                1e-4,
            );
        }
    }
}

#[test]
fn a_model_prints_as_text_that_parses_to_the_same() {
    let model = parsed("Decay { param rate = 2; // per hour\n dy/dt = -rate * y; }");
    let again = parsed(&model.to_string());
    assert_eq!(model, again);
    let problems = [model, again].map(|model| model.problem((0.0, 1.0)).with("start.y", 1.0));
    Solver::auto()
        .sweep(problems, &Cpu::new())
        .unwrap()
        .values("y")
        .unwrap()
        .iter()
        .for_each(|&y| assert_close(y, E.powi(-2), 1e-7));
}

#[test]
fn a_text_may_be_pasted_from_rust() {
    let body = "{\n    /// The rate.\n    param \u{3a9} = 2; dy/dt = \u{2126};\n}";
    for text in [
        format!("pub(crate) Ramp {body};"),
        format!("picard::ode! {{\n/// A ramp.\npub Ramp {body} }}"),
    ] {
        assert_close(
            Solver::auto().solve(&parsed(&text).problem((0.0, 3.0))).unwrap().value("y").unwrap(),
            6.0,
            1e-12,
        );
    }
}

#[test]
fn text_past_a_limit_is_refused() {
    let doubling = String::from_iter(
        (0..60).map(|k| format!("fn f{}(a) = f{k}(a + 1) * f{k}(2 * a);", k + 1)),
    );
    let cases = [
        (format!("dx/dt = x{};", " + x".repeat(2 << 20)), "MiB"),
        (format!("dx/dt = {}x{};", "(".repeat(100_000), ")".repeat(100_000)), "nested"),
        (format!("dx/dt = {}x;", "-".repeat(100_000)), "nested"),
        ("state x[1e9]; dx[0]/dt = 1;".to_owned(), "4096"),
        (format!("fn f0(a) = sin(a); {doubling} dx/dt = f60(x);"), "too often"),
        (
            "dx/dt = sum(i in 0..4000, sum(j in 0..4000, sum(k in 0..4000, sin(x * i + j * k))));"
                .to_owned(),
            "turns",
        ),
    ];
    for (text, cause) in cases {
        assert_mentions(Model::parse(&text).map(drop).unwrap_err(), &[cause]);
    }
}

#[cfg(feature = "export")]
#[test]
fn a_model_and_its_problems_come_from_files_and_its_runs_go_to_one() {
    use picard::Columns;

    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        folder.path().join(name)
    };
    let text = "// Décroissance\r\nparam rate = 1;\r\ndy/dt = -rate * y;\r\n";
    let utf16 = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let model = Model::read(file("decay.ode", text.as_bytes())).unwrap();
    assert_eq!(Model::read(file("wide.ode", &utf16)).unwrap(), model);
    assert_mentions(
        Model::read(file("bad.ode", b"\rdy/dt = z;")).unwrap_err(),
        &["bad.ode", "line 2, column 9"],
    );
    assert_mentions(Model::read(folder.path().join("none.ode")).unwrap_err(), &["none.ode"]);

    let commented = Model::read(file(
        "greek.ode",
        &["param β = 1; dy/dt = β;".as_bytes(), b"// M\xfcller"].concat(),
    ));
    assert_eq!(commented.unwrap().parameters(), ["β"]);
    assert_mentions(
        Model::read(file("old.ode", b"param \xb5max; dy/dt = 1;")).unwrap_err(),
        &["UTF-8"],
    );
    let of_array = parsed("param rho = 1, k[3] = 1; dy/dt = rho * k[0];").problem((0.0, 1.0));
    for header in ["rho,k[1],k[2],k[3]", "rho,k,a,b"] {
        let columns =
            Columns::read_csv(file("in.csv", format!("{header}\n1,10,20,30\n").as_bytes()))
                .unwrap();
        assert_mentions(columns.problems(&of_array).unwrap_err(), &["`k[0]`"]);
    }

    let base = model.problem((0.0, 1.0));
    let problems = |bytes: &[u8]| Columns::read_csv(file("in.csv", bytes)).unwrap().problems(&base);
    assert_mentions(problems(b"rate,y\n1,2\n").unwrap_err(), &["start.y"]);
    let given = problems(b"rate,start.y\n1,2\n2,3\n").unwrap();
    Solver::auto()
        .sweep(given.clone(), &Cpu::new())
        .unwrap()
        .write_csv(folder.path().join("out.csv"))
        .unwrap();
    let written = Columns::read_csv(folder.path().join("out.csv")).unwrap();
    assert!(written.names().eq(["run", "status", "rate", "start.t", "start.y", "t", "y"]));
    assert_close(written.get("y").unwrap()[1], 3.0 * E.powi(-2), 1e-7);
    assert_eq!(written.problems(&base).unwrap(), given);
}

/// It has every kind of statement, with a space after each token.
const SAMPLE: &str = "const N = 3 ; param p = 2 , q [ N ] = 1 ; state x [ N ] ; let r = sin ( t ) % p ; \
    for i in 0 .. N { dx [ i ] / dt = if i > 0 && x [ i - 1 ] < r { abs ( x [ ( i + 1 ) % N ] ) } else \
    { sum ( j in 0 ..= i , j != 2 , q [ j ] ^ 2 ) } ; } dy / dt = - y / ( 1 + y ^ 2 ) + exp ( - t ) ; when y > 1 { y = 0.5 ; } \
    track m = max ( y ) , a = mean ( y * t ) ; fn f ( a , b ) = a * tanh ( b ) ; output o = f ( x [ 1 ] , t ) ; \
    init y = p / 3 ; at p / 4 { y = o ; } every 0.3 from p / 9 { y = f ( 1 , y ) ; }";
const SLIPS: &str = "x y t p r o i N 0 1 2 40 0.5 1e300 1e-300 pi + - * / % ^ < >= sqrt ln floor tan gamma sign min stop";

proptest! {
    #![proptest_config(seeded(1500))]

    /// A model with slips in it is refused, or its solve ends with a status or an error.
    #[test]
    fn any_text_gets_to_a_result_or_an_error(slips in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 1..3), way in 0..8_usize) {
        let (mut words, others) = (Vec::from_iter(SAMPLE.split_whitespace()), Vec::from_iter(SLIPS.split_whitespace()));
        let kind = |word: &str| [word.contains(char::is_alphanumeric), word.len() > 2 && word.contains(char::is_alphabetic)];
        for [place, slip] in slips {
            let places = Vec::from_iter((0..words.len()).filter(|&at| kind(words[at]) == kind(others[slip.index(others.len())])));
            words[*place.get(&places)] = others[slip.index(others.len())];
        }
        let Ok(model) = Model::parse(&words.join(" ")) else { return Ok(()) };
        let solver = solvers()[way % 4].clone().max_steps(2000).samples(3);
        let solver = if way < 4 { solver } else { solver.sensitivities(["p"]) };
        if let Ok(runs) = solver.sweep([model.problem((0.0, 1.5))], &Cpu::new().threads(1)) {
            let run = runs.get(0).unwrap();
            prop_assert!(model.states().iter().all(|name| run.value(name).unwrap().is_finite() == run.status().is_ok()), "{}", model);
        }
    }
}

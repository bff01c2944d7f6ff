//! Small problems in PEtab, against closed forms.

use std::f64::consts::{LN_10, TAU};

use picard::{Cpu, Error, Petab, Solver};

use super::file;
use crate::backends::{assert_close, assert_mentions};

const INDEX: &str = "format_version: 1\nparameter_file: parameters.tsv\nproblems:\n- sbml_files: [model.xml]\n  condition_files: [conditions.tsv]\n  \
                     observable_files:\n  - observables.tsv\n  measurement_files: [measurements.tsv]\n";

/// `X` is made at the rate `k * dose` and lost at the rate `d`, and starts at `2 * d`. `Y` is an amount of 6 in a cell of size 2, and is lost as fast.
const MODEL: [&str; 11] = [
    r#"<compartment id="cell" size="2"/>"#,
    r#"<species id="X" compartment="cell"/>"#,
    r#"<species id="Y" compartment="cell" initialAmount="6"/>"#,
    r#"<parameter id="k" value="9"/>"#,
    r#"<parameter id="d"/>"#,
    r#"<parameter id="dose" value="1"/>"#,
    r#"<parameter id="flux" constant="false"/>"#,
    r#"<initialAssignment symbol="X">{(times 2 d)}</initialAssignment>"#,
    r#"<assignmentRule variable="flux">{(times k dose)}</assignmentRule>"#,
    r#"<rateRule variable="X">{(minus flux (times d X))}</rateRule>"#,
    r#"<rateRule variable="Y">{(minus (times d Y))}</rateRule>"#,
];

/// The tables, with `|` for each tab.
const TABLES: [(&str, &str); 4] = [
    (
        "parameters.tsv",
        "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate|objectivePriorType|objectivePriorParameters
         k|log10|0.01|100|3|1\nd|log|0.01|100|0.5|1\nlevel|lin|0|10|4|1\nsd|log10|0.01|100|0.2|1\ngain|lin|||2|0",
    ),
    ("conditions.tsv", "conditionId|conditionName|dose|X|Y|offset\nrest|At rest|0.5|NaN||0\nfed||2|level|NaN|gain\nwashed||0||level|1"),
    (
        "observables.tsv",
        "observableId|observableFormula|noiseFormula|observableTransformation|noiseDistribution
         x|observableParameter1_x * X + offset|noiseParameter1_x + noiseParameter2_x * x\ny|Y|noiseParameter1_y|log10|laplace",
    ),
    (
        "measurements.tsv",
        "observableId|preequilibrationConditionId|simulationConditionId|time|measurement|observableParameters|noiseParameters
         x||fed|1|9|gain|sd;0.1\ny||rest|2|1||sd\nx||rest|1|2|1|0.3;0\nx|rest|washed|2|3|k|sd;0\ny|rest|washed|2|2||0.1\nx||fed|inf|14|1|1;0\nx||fed|3||1|1;0",
    ),
];

/// The problem with the text `old` replaced in each of its files, which are saved as `save` says.
fn read_as(changes: &[(&str, &str)], save: impl Fn(String) -> String) -> Result<Petab, Error> {
    let (folder, model) = (tempfile::tempdir().unwrap(), file(&MODEL));
    for (name, text) in [("problem.yaml", INDEX), ("model.xml", &model)].into_iter().chain(TABLES) {
        let text = changes.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
        std::fs::write(folder.path().join(name), save(text.replace('|', "\t"))).unwrap();
    }
    Petab::read(folder.path().join("problem.yaml"))
}

fn read(changes: &[(&str, &str)]) -> Result<Petab, Error> {
    read_as(changes, |text| text)
}

/// The prediction of each measurement, and the log-likelihood.
fn closed([k, d, level, sd]: [f64; 4]) -> ([f64; 6], f64) {
    let x = |start: f64, dose: f64, t: f64| k * dose / d + (start - k * dose / d) * (-d * t).exp();
    let y = |start: f64| start * (-2.0 * d).exp();
    let all = [
        2.0 * x(level, 2.0, 1.0) + 2.0,
        y(3.0),
        x(2.0 * d, 0.5, 1.0),
        k * x(0.5 * k / d, 0.0, 2.0) + 1.0,
        y(level),
        2.0 * k / d + 2.0,
    ];
    let normal = |place: usize, value: f64, sigma: f64| {
        -(((all[place] - value) / sigma).powi(2) + TAU.ln()) / 2.0 - sigma.ln()
    };
    let laplace = |place: usize, value: f64, width: f64| {
        -(all[place] / value).log10().abs() / width - (2.0 * width * value * LN_10).ln()
    };
    let of_x = normal(0, 9.0, sd + 0.1 * all[0])
        + normal(2, 2.0, 0.3)
        + normal(3, 3.0, sd)
        + normal(5, 14.0, 1.0);
    (all, of_x + laplace(1, 1.0, sd) + laplace(4, 2.0, 0.1))
}

#[test]
fn conditions_overrides_and_equilibria_give_the_closed_form() {
    let (problem, cpu, points) =
        (read(&[]).unwrap(), Cpu::new(), [[3.0, 0.5, 4.0, 0.2], [0.7, 1.3, 0.4, 2.0]]);
    assert_eq!(
        (problem.parameters(), problem.nominal()),
        (vec!["k", "d", "level", "sd"], points[0].to_vec())
    );
    let gradients =
        problem.fit(Solver::auto()).gradients(problem.experiments(), &points, &cpu).unwrap();
    for (point, ours) in points.into_iter().zip(gradients) {
        let (simulated, (predictions, log_likelihood)) =
            (problem.simulate(Solver::auto(), &point, &cpu).unwrap(), closed(point));
        simulated
            .iter()
            .zip(predictions)
            .for_each(|(ours, right)| assert_close(*ours, right, 1e-7));
        assert!(simulated[6].is_nan());
        assert_close(problem.log_likelihood(&point, &cpu).unwrap(), log_likelihood, 1e-6);
        for (k, slope) in ours.gradient.into_iter().enumerate() {
            let moved = |by: f64| {
                closed(std::array::from_fn(|i| point[i] + if i == k { by } else { 0.0 })).1
            };
            assert_close(slope, (moved(1e-6) - moved(-1e-6)) / 2e-6, 1e-5);
        }
    }
}

#[test]
fn files_are_read_as_spreadsheets_save_them() {
    let saved = read_as(&[("|3|1\n", "|\"3\"|1.0|||\n\n")], |text| {
        format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"))
    })
    .unwrap();
    assert_close(
        saved.log_likelihood(&saved.nominal(), &Cpu::new()).unwrap(),
        closed([3.0, 0.5, 4.0, 0.2]).1,
        1e-6,
    );
}

#[test]
fn formulas_have_the_meaning_of_their_python() {
    for (formula, right) in [
        ("-Y**2 / 3 / 2 - 1 - 2", -4.5),
        (
            "log(Y) + log(8, 2) + log10(100) + log2(4) + sqrt(Y) * exp(time)",
            3_f64.ln() + 7.0 + 3_f64.sqrt(),
        ),
        ("Max(Y, 1, .5) + abs(-1E0) + pow(2, Y) + 2^-1", 12.5),
        ("piecewise(1, Y > 5, flux, t <= 0, 3)", 1.5),
    ] {
        let problem = read(&[
            ("y|Y|noiseParameter1_y|log10", &format!("y|{formula}|noiseParameter1_y|lin")),
            ("y||rest|2", "y||rest|0"),
        ])
        .unwrap();
        assert_close(
            problem.simulate(Solver::auto(), &problem.nominal(), &Cpu::new()).unwrap()[1],
            right,
            1e-12,
        );
    }
}

/// No measurement depends on `free`, so it ends at the mode of its prior.
#[test]
fn priors_are_on_the_scale_that_they_name() {
    for (prior, mode) in [
        ("parameterScaleNormal|1;0.5", 10.0),
        ("parameterScaleLaplace|-1;0.5", 0.1),
        ("normal|7;1", 7.0),
        ("logNormal|1;0.5", 0.75_f64.exp()),
        ("logLaplace|1;0.5", 1_f64.exp()),
        ("parameterScaleUniform|1;5", 10.0),
    ] {
        let problem = read(&[
            ("gain|lin|||2|0", &format!("gain|lin|||2|0\nfree|log10|0.01|100|1|1|{prior}")),
            ("|log10|laplace", "|log10|normal\nunmeasured|free|1"),
        ])
        .unwrap();
        let fitted = problem.fit(Solver::auto()).joint(problem.experiments(), &Cpu::new()).unwrap();
        assert!(fitted.is_converged(), "{fitted}");
        assert_close(fitted.value("free").unwrap(), mode, 2e-3);
    }
}

#[test]
fn what_is_wrong_or_not_supported_is_refused_by_name() {
    for (change, words) in [
        (
            ("format_version: 1", "format_version: 2.0.0"),
            &["problem.yaml", "version \"2.0.0\""][..],
        ),
        (("problems:", "extensions: {sciml: {}}\nproblems:"), &["extension \"sciml\""]),
        (("[model.xml]", "[model.xml, model.xml]"), &["2 `sbml_files`"]),
        (("[model.xml]", "[other.xml]"), &["other.xml", "give the path"]),
        (("parameter_file", "parameters"), &["parameter_file"]),
        (("|time|", ",time,"), &["measurements.tsv", "no column"]),
        (("laplace", "cauchy"), &["observables.tsv", "line 3", "`cauchy` is not supported"]),
        (("y|Y|", "y|Z|"), &["observableFormula", "`Z`"]),
        (("y|Y|", "y|Y; param a|"), &["observableFormula", "an operator"]),
        (("y|Y|", "y|Y // 2|"), &["no operator"]),
        (("y|Y|", "y|besselj(1, Y)|"), &["`besselj`"]),
        (("sd;0.1", "sd"), &["noiseParameter2_x"]),
        (("sd;0.1", "sd;0.1;3"), &["line 2", "3 values"]),
        (("sd;0.1", "se;0.1"), &["no parameter `se`"]),
        (("|1|9|", "|1|9,5|"), &["line 2", "with a point"]),
        (("|1|9|", "|-1|9|"), &["`time`"]),
        (("y||rest|2|1", "y||rest|2|0"), &["line 3", "no logarithm"]),
        (("y||rest", "y||test"), &["no condition \"test\""]),
        (("y||rest", "z||rest"), &["no observable \"z\""]),
        (("|Y|offset", "|flux|offset"), &["conditions.tsv", "`flux` is determined by a rule"]),
        (("|Y|offset", "|k|offset"), &["`k` is in the table of parameters too"]),
        (("|dose|X", "|Dose|X"), &["conditions.tsv", "did you mean `dose`"]),
        (("k|log10", "K|log10"), &["parameters.tsv", "no `K`"]),
        (("preequil", "preEquil"), &["call it `preequilibrationConditionId`"]),
        (("Transformation", "Transform"), &["call it `observableTransformation`"]),
        (("washed||0", "fed||0"), &["`fed` has a row already"]),
        (("level|lin|0|10|4|1", "X|lin|0|10|4|1"), &["parameters.tsv", "`X` is a species"]),
        (("|0|10|4|1", "|10|0|4|1"), &["the lesser first"]),
        (("|0|10|4|1", "|0|10|4|1|gamma|1;2"), &["`gamma` is not supported"]),
        (("|||2|0", "||||0"), &["`gain` has no finite value"]),
    ] {
        assert_mentions(read(&[change]).unwrap_err(), words);
    }
}

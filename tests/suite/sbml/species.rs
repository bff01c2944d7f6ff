//! Species, compartments and reactions, and varying their values by id.

use picard::{Cpu, Distribution, Experiment, Fit, Model, Solver, Study};

use super::{assert_ends, file, model, solve};
use crate::backends::{all, assert_close, assert_mentions};

const CELL: &str = "<compartment id='cell' size='2' constant='true'/>";
const A: &str =
    "<species id='A' compartment='cell' initialAmount='6' hasOnlySubstanceUnits='false'/>";
const B: &str =
    "<species id='B' compartment='cell' initialConcentration='1' hasOnlySubstanceUnits='true'/>";
/// The amount of `A` decays at the rate `k`, into three times as much of `B`.
const DECAY: &str = "<reaction id='R'><listOfReactants><speciesReference species='A' stoichiometry='1'/></listOfReactants>\
    <listOfProducts><speciesReference id='yield' species='B' stoichiometry='3'/></listOfProducts>\
    <kineticLaw>{(times cell k A)}<listOfLocalParameters><localParameter id='k' value='0.5'/></listOfLocalParameters></kineticLaw></reaction>";

#[test]
fn an_id_means_an_amount_or_a_concentration() {
    let left = 6.0 * (-1_f64).exp();
    let (made, hidden) = (2.0 + 3.0 * (6.0 - left), "<parameter id='k' value='99'/>");
    assert_ends(
        &solve(&[CELL, A, B, hidden, DECAY], 2.0),
        &[
            ("A", left / 2.0),
            ("amount(A)", left),
            ("concentration(A)", left / 2.0),
            ("B", made),
            ("amount(B)", made),
            ("concentration(B)", made / 2.0),
            ("R", left / 2.0),
            ("cell", 2.0),
            ("k", 99.0),
            ("R_k", 0.5),
            ("yield", 3.0),
        ],
    );
}

#[test]
fn boundaries_stay_and_factors_convert() {
    let fixed = A.replace("/>", " boundaryCondition='true'/>");
    let (scaled, factor) =
        (B.replace("/>", " conversionFactor='f'/>"), "<parameter id='f' value='10'/>");
    let growing = "<assignmentRule variable='yield'>{TIME}</assignmentRule>";
    assert_ends(
        &solve(&[CELL, &fixed, &scaled, factor, DECAY, growing], 2.0),
        &[("A", 3.0), ("B", 2.0 + 10.0 * 3.0 * 2.0)],
    );
}

#[test]
fn a_compartment_that_grows_dilutes() {
    let (cell, growth) =
        (CELL.replace("true", "false"), "<rateRule variable='cell'>{1}</rateRule>");
    let inert = "<species id='C' compartment='cell' initialConcentration='5' constant='true'/>";
    let rate = [
        "<parameter id='r' constant='false'/>",
        "<assignmentRule variable='r'>{(rateOf C)}</assignmentRule>",
    ];
    let model = model(&[&cell, A, B, inert, DECAY, growth, rate[0], rate[1]]);
    let solution = Solver::auto().solve(&model.problem((0.0, 2.0)).with("start.C", 8.0)).unwrap();
    let left = 6.0 * (-1_f64).exp();
    assert_ends(
        &solution,
        &[
            ("amount(A)", left),
            ("A", left / 4.0),
            ("C", 4.0),
            ("amount(C)", 16.0),
            ("r", -1.0),
            ("start.C", 8.0),
        ],
    );
}

#[test]
fn level_2_has_its_own_defaults_and_words() {
    let decay = DECAY.replace("LocalParameter", "Parameter").replace("localP", "p").replace(
        "id='yield' species='B' stoichiometry='3'/>",
        "species='B'><stoichiometryMath>{(plus 1 2)}</stoichiometryMath></speciesReference>",
    );
    let text = file(&["<compartment id='cell'/>", A, B, &decay])
        .replace("level3/version2/core\" level=\"3", "level2/version4\" level=\"2");
    let solution = Solver::auto().solve(&Model::parse(&text).unwrap().problem((0.0, 2.0))).unwrap();
    assert_ends(&solution, &[("B", 1.0 + 18.0 * (1.0 - (-1_f64).exp()))]);
}

/// `total` is the initial amount of `A`, and `B` starts at half of it.
fn with_dependents() -> Model {
    model(&[
        CELL,
        A,
        B,
        DECAY,
        "<parameter id='total'/>",
        "<parameter id='twice'/>",
        "<initialAssignment symbol='total'>{(times A cell)}</initialAssignment>",
        "<initialAssignment symbol='twice'>{(times 2 cell)}</initialAssignment>",
        "<initialAssignment symbol='B'>{(divide total 2)}</initialAssignment>",
    ])
}

#[test]
fn what_depends_on_a_value_follows_it() {
    let base = with_dependents().problem((0.0, 0.0));
    let solve =
        |problem| Solver::auto().sensitivities(["start.A", "cell"]).solve(&problem).unwrap();
    assert_ends(
        &solve(base.clone().with("cell", 4.0)),
        &[("A", 1.5), ("total", 6.0), ("twice", 8.0), ("d(amount(A))/d(cell)", 0.0)],
    );
    for name in ["start.A", "A", "start.concentration(A)"] {
        let expected =
            [("total", 10.0), ("B", 5.0), ("d(B)/d(start.A)", 1.0), ("d(B)/d(cell)", 2.5)];
        assert_ends(&solve(base.clone().with(name, 5.0)), &expected);
    }
    assert_mentions(
        Solver::auto().solve(&base.with("twice", 1.0)).unwrap_err(),
        &["`twice` is computed"],
    );
}

#[test]
fn so_it_does_in_a_study_on_every_back_end() {
    let study = Study::new(with_dependents().problem((0.0, 2.0)))
        .random("start.A", Distribution::uniform(4.0, 6.0));
    for target in all() {
        let band = target.statistics(&Solver::auto(), &study.clone().draws(9001).low_discrepancy());
        assert_close(band.mean("amount(B)").unwrap()[0], 5.0 + 30.0 * (1.0 - (-1_f64).exp()), 1e-3);
    }
}

#[test]
fn and_in_a_fit() {
    let times = [0.0, 1.0, 3.0];
    let made = times.map(|t: f64| (4.0 + 24.0 * (1.0 - (-0.2 * t).exp())) / 2.0);
    let experiment = Experiment::new(with_dependents().problem((0.0, 3.0))).observe(
        "concentration(B)",
        times,
        made,
        0.01,
    );
    let fit =
        Fit::new(Solver::auto()).parameter("start.A", 0.1..=100.0).parameter("R_k", 0.01..=10.0);
    let fitted = fit.joint([experiment], &Cpu::new()).unwrap();
    assert_close(fitted.value("start.A").unwrap(), 4.0, 1e-5);
    assert_close(fitted.value("R_k").unwrap(), 0.2, 1e-5);
}

#[test]
fn an_algebraic_rule_finds_its_unknown() {
    // The declared size is a mere guess, which the initial concentration of `B` must not go by.
    let cell = "<compartment id='cell' size='7' constant='false'/>";
    let (size, free) = (
        "<algebraicRule>{(minus (times 2 cell) 4)}</algebraicRule>",
        "<parameter id='root' value='1' constant='false'/>",
    );
    let solution = solve(
        &[
            cell,
            A,
            B,
            DECAY,
            size,
            free,
            "<algebraicRule>{(minus (power root 2) A)}</algebraicRule>",
        ],
        2.0,
    );
    let left = 6.0 * (-1_f64).exp();
    assert_ends(&solution, &[("root", (left / 2.0).sqrt()), ("B", 2.0 + 3.0 * (6.0 - left))]);
}

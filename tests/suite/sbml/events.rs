//! Triggers, and what simultaneous events read.

use picard::Solver;

use super::{assert_ends, model, solve};
use crate::backends::{adaptive_for_events, assert_close};

const X: &str = "<parameter id='x' value='1' constant='false'/>";
const Y: &str = "<parameter id='y' value='2' constant='false'/>";

/// An event with the `attributes` of its trigger, which gives each variable the value of a formula.
fn event(trigger: &str, attributes: &str, assignments: &[(&str, &str)]) -> String {
    let assignment = |(variable, value): &(&str, &str)| {
        format!("<eventAssignment variable='{variable}'>{{{value}}}</eventAssignment>")
    };
    let assignments = String::from_iter(assignments.iter().map(assignment));
    format!(
        "<event><trigger {attributes}>{{{trigger}}}</trigger><delay>{{0}}</delay><listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )
}

#[test]
fn an_equality_on_the_time_fires_then() {
    let cases = [
        ("(eq TIME 0.3)", 1.0),
        ("(or (eq 1 TIME) (eq TIME (times 2 1.1)))", 2.0),
        ("(and (eq (rem TIME 2) 1) (gt TIME 2))", 4.0),
        ("(gt (piecewise (piece 1 (eq TIME 1)) (otherwise 0)) 0.5)", 1.0),
        ("(and (gt TIME 1) (neq TIME 0))", 1.0),
        ("(eq (minus TIME (floor TIME)) 0)", 9.0),
    ];
    for (trigger, count) in cases {
        assert_ends(
            &solve(&[X, &event(trigger, "", &[("x", "(plus x 1)")])], 9.5),
            &[("x", 1.0 + count)],
        );
    }
}

#[test]
fn also_where_events_set_that_time() {
    let again =
        event("(and (eq TIME y) (lt x 4))", "", &[("x", "(plus x 1)"), ("y", "(plus y 1.5)")]);
    assert_ends(&solve(&[X, Y, &again], 20.0), &[("x", 4.0), ("y", 6.5)]);
    let past = event("(geq TIME 1)", "", &[("y", "0.5")]);
    assert_ends(&solve(&[X, Y, &again, &past], 20.0), &[("x", 1.0)]);
}

#[test]
fn a_trigger_that_holds_at_the_start_fires_if_its_initial_value_is_false() {
    for trigger in ["(geq TIME 0)", "(eq TIME 0)", "(gt y 1)", "<true/>"] {
        for (initial, end) in [("true", 1.0), ("false", 2.0)] {
            let event =
                event(trigger, &format!("initialValue='{initial}'"), &[("x", "(plus x 1)")]);
            assert_ends(&solve(&[X, Y, &event], 1.0), &[("x", end)]);
        }
    }
}

#[test]
fn simultaneous_events_read_the_values_of_the_trigger_time() {
    let events =
        [event("(geq TIME 1)", "", &[("x", "y")]), event("(geq TIME 1)", "", &[("y", "x")])];
    let swap = model(&[X, Y, &events[0], &events[1]]);
    for (target, solver) in adaptive_for_events().filter(|it| it.0.is_cpu() || it.0.single) {
        let run = target.solve(&solver, swap.problem((0.0, 2.0)));
        assert_close(run.value("x").unwrap(), 2.0, 0.0);
        assert_close(run.value("y").unwrap(), 1.0, 0.0);
    }
    let late = events[1].replace("<event>", "<event useValuesFromTriggerTime='false'>");
    assert_ends(&solve(&[X, Y, &events[0], &late], 2.0), &[("x", 2.0), ("y", 2.0)]);
}

#[test]
fn one_event_cancels_another_that_is_not_persistent() {
    let rival =
        |name| event("(and (geq TIME 1) (lt (plus x y) 5))", "persistent='false'", &[(name, "10")]);
    assert_ends(&solve(&[X, Y, &rival("x"), &rival("y")], 2.0), &[("x", 10.0), ("y", 2.0)]);
}

#[test]
fn a_new_size_keeps_the_amounts() {
    let model = model(&[
        "<compartment id='cell' size='2' constant='false'/>",
        "<species id='A' compartment='cell' initialConcentration='3'/>",
        "<species id='B' compartment='cell' initialConcentration='0'/>",
        "<rateRule variable='B'>{1}</rateRule>",
        &event("(gt B 1)", "", &[("cell", "8")]),
    ]);
    let solution = Solver::auto().solve(&model.problem((0.0, 1.5))).unwrap();
    assert_ends(&solution, &[("A", 0.75), ("amount(A)", 6.0), ("B", 0.75)]);
}

#[test]
fn triggers_are_checked_between_simultaneous_events() {
    let set = |value| event("(geq TIME 1)", "", &[("x", value)]);
    let (up, back) = (set("7"), set("(plus x 2)"));
    let rises = event("(gt x 5)", "", &[("y", "(plus y x)")]);
    assert_ends(&solve(&[X, Y, &up, &back, &rises], 2.0), &[("x", 3.0), ("y", 9.0)]);
    assert_ends(&solve(&[X, Y, &rises, &up, &back], 2.0), &[("x", 3.0), ("y", 9.0)]);
    let returns = event("(lt x 5)", "", &[("y", "(plus y x)")]);
    assert_ends(&solve(&[X, Y, &up, &back, &returns], 2.0), &[("x", 3.0), ("y", 5.0)]);
}

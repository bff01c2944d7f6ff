//! A hunt for wrong answers in models that nobody chose. docs/testing.md describes it.
//!
//! `PICARD_HUNT=500..9000` sets the numbers of the models, and `PICARD_HUNT=517` shrinks all that goes badly with that one.

#[cfg(feature = "gpu")]
#[path = "../suite/adapter.rs"]
mod adapter;
mod case;
mod changed;
mod compose;
mod dice;
mod expression;
mod judge;
mod reference;
mod shrink;
mod way;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::case::Case;
use crate::changed::Changed;
use crate::dice::Dice;
use crate::judge::{Answer, Verdict, judge};
use crate::way::{Backend, Way};

/// The wrong runs that a hunt over several models shrinks.
const SHRUNK: usize = 3;

/// The ways in which the model with this `number` is solved, each with its verdict. A shader takes long to compile, so
/// the GPU gets one.
fn try_model(number: u64, backend: Backend) -> Vec<(u64, Way, Verdict)> {
    let (case, mut dice) = (compose::compose(number), Dice::new(!number));
    let mut draw = || Way::draw(&mut dice, &case, backend);
    let ways = if backend == Backend::Cpu {
        vec![Way::PLAIN, draw(), draw(), draw()]
    } else {
        vec![draw()]
    };
    let answer = Answer::of(&case);
    let verdict = |way| {
        let verdict = judge(&case, answer.as_ref(), way);
        if let Verdict::Failed(what) | Verdict::Wrong(what) = &verdict {
            println!("{} model {number}: {what}; {way:?}", heading(&verdict));
        }
        (number, way, verdict)
    };
    ways.into_iter().map(verdict).collect()
}

fn heading(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::SetAside => "set aside",
        Verdict::Right => "right",
        Verdict::Failed(_) => "failed",
        Verdict::Wrong(_) => "wrong",
    }
}

fn print_shrunk(number: u64, way: Way, verdict: &Verdict) {
    let judged = |case: &Case, way| judge(case, Answer::of(case).as_ref(), way);
    let is_bad = |case: &Case, way| match (judged(case, way), verdict) {
        (Verdict::Wrong(_), Verdict::Wrong(_)) => true,
        (other, _) => other == *verdict,
    };
    let (case, way) = shrink::shrink(compose::compose(number), way, is_bad);
    println!(
        "\n// Model {number}, shrunk: {:?}\n// {way:?}\n{}",
        judged(&case, way),
        Changed::new(&case, way).case
    );
}

fn tally<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> BTreeMap<&'static str, usize> {
    let mut counts = BTreeMap::from(["right", "failed", "wrong", "set aside"].map(|it| (it, 0)));
    verdicts.for_each(|verdict| *counts.entry(heading(verdict)).or_default() += 1);
    counts
}

/// Hunts in the models that the environment names, or else in the `usual` ones.
fn hunt(backend: Backend, usual: Range<u64>) {
    let numbers = std::env::var("PICARD_HUNT").map_or(usual, |text| {
        let number = |text: &str| {
            text.parse::<u64>().expect("PICARD_HUNT is a number, or a range such as 0..1000")
        };
        text.split_once("..")
            .map_or_else(|| number(&text)..number(&text) + 1, |(from, to)| number(from)..number(to))
    });
    let models: Vec<_> = numbers.into_par_iter().map(|number| try_model(number, backend)).collect();
    let runs = || models.iter().flatten();
    let is_worth_shrinking = |verdict: &Verdict| match verdict {
        Verdict::Failed(_) => models.len() == 1,
        _ => matches!(verdict, Verdict::Wrong(_)),
    };
    let counts = tally(runs().map(|run| &run.2));
    println!("Runs: {counts:?}");
    println!(
        "Models, by their worst run: {:?}",
        tally(models.iter().filter_map(|it| it.iter().map(|run| &run.2).max()))
    );
    let bad = models.iter().filter_map(|runs| {
        runs.iter().filter(|run| is_worth_shrinking(&run.2)).max_by_key(|run| &run.2)
    });
    for (number, way, verdict) in bad.take(SHRUNK) {
        print_shrunk(*number, *way, verdict);
    }
    assert_eq!(counts["wrong"], 0);
    assert!(counts["failed"] <= counts["right"].div_ceil(50), "over 2% have failed");
    assert!(counts["set aside"] <= counts["right"].div_ceil(4), "too few could be judged");
}

#[test]
fn no_model_is_wrongly_successful_on_the_cpu() {
    hunt(Backend::Cpu, 0..1000);
}

#[cfg(feature = "gpu")]
#[test]
fn nor_on_the_gpu() {
    if adapter::gpu().is_some() {
        hunt(Backend::Gpu, 0..4);
    }
}

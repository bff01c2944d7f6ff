//! The two shaders of a study: the files in `shaders/`, around the system's recorded routines.

use std::fmt::Write;

use picard_core::__backend::{
    Blueprint, Histogram, HostPoint, HostRoutine, InstantPoint, Law, Number, Piece, Point,
    Precision, Real, StatusCode,
};

use super::lists::{FACTOR, FIRST_RUNS, HISTOGRAMS, RECORD, SEQUENCE, STAMPS, UNWRITTEN};
use crate::record::text::{self, Name, bind, emit};
use crate::record::{Symbol, Truth, Whole};
use crate::shader::{Variant, WORKGROUP, prelude};

/// The invocations that share the draws of a segment. Their neighbouring values fill a line of the cache.
pub const TEAM: usize = 16;

type Double = Symbol<f64>;

/// The precision of the values that are reduced. An output may leave the range of `f32`, and a late end time its digits.
pub fn value_precision(blueprint: &Blueprint) -> Precision {
    let plan = blueprint.program.plan();
    if plan.shape().outputs() > 0 || blueprint.times()[0] != 0.0 {
        Precision::Double
    } else {
        plan.spec.precision
    }
}

fn constants(list: impl IntoIterator<Item = (&'static str, usize)>) -> String {
    list.into_iter().map(|(name, value)| format!("const {name} = {value}u;\n")).collect()
}

/// What both shaders begin with.
fn beginning(precision: Precision, of_values: Precision) -> String {
    let shared = constants([
        ("WORKGROUP", WORKGROUP),
        ("FIRST_RUNS", FIRST_RUNS),
        ("STAMPS", STAMPS),
        ("HISTOGRAMS", HISTOGRAMS),
    ]);
    let (prelude, value) = (prelude(precision, Variant::Full), of_values.pick("f32", "f64"));
    format!(
        "{prelude}\n{shared}alias value = {value};\n\n{}\n",
        include_str!("../../shaders/survey.wgsl")
    )
}

/// The shader that sums and counts values of this `precision`.
pub fn reducing(precision: Precision) -> String {
    let mut source = beginning(precision, precision)
        + &constants([("TEAM", TEAM), ("RECORD", RECORD), ("ROOM", Histogram::ROOM)]);
    let own = [("DIGITS", precision.pick(22, 50)), ("LEAST_EXPONENT", precision.pick(-126, -1000))];
    for (name, value) in Histogram::CONSTANTS.into_iter().chain(own) {
        _ = writeln!(source, "const {name} = {value}i;");
    }
    let tiers =
        Histogram::TIERS.map(|[bins, grades]| format!("vec2({bins}i, {grades}i)")).join(", ");
    _ = writeln!(source, "const TIERS = array({tiers});");
    let [tiny, huge] = precision
        .pick(["0x1p-126f", "0x1.fffffep127f"], ["0x1p-1022lf", "0x1.fffffffffffffp1023lf"]);
    format!(
        "{source}const TINY = {tiny};\nconst HUGE = {huge};\n\n{}",
        include_str!("../../shaders/reduce.wgsl")
    )
}

/// The shader that makes the runs of `blueprint` and reads their results. Its text depends on the system, and not on the study.
pub fn of_runs(blueprint: &Blueprint) -> String {
    use StatusCode::{Finished, NonFiniteParameter, NonFiniteStart, OutOfRange, Steady, Stopped};
    let (plan, of_values) = (blueprint.program.plan(), value_precision(blueprint));
    let statuses = [
        ("FINISHED", Finished),
        ("STOPPED", Stopped),
        ("STEADY", Steady),
        ("NON_FINITE_START", NonFiniteStart),
        ("NON_FINITE_PARAMETER", NonFiniteParameter),
        ("OUT_OF_RANGE", OutOfRange),
    ];
    let own = [
        ("UNWRITTEN", UNWRITTEN),
        ("FACTOR", FACTOR),
        ("SEQUENCE", SEQUENCE),
        ("PIECE", Piece::STORED),
    ];
    let places = constants(
        blueprint
            .places()
            .into_iter()
            .chain(own)
            .chain(statuses.map(|(name, code)| (name, code as usize))),
    );
    let recorded = text::module(false, || {
        let least_value = of_values.pick(f32::MIN_POSITIVE.into(), f64::MIN_POSITIVE);
        text::declare(format_args!("alias solved = {};", plan.spec.precision.pick("f32", "f64")));
        text::declare(format_args!(
            "const IS_SINGLE = {};",
            plan.spec.precision == Precision::Single
        ));
        text::declare(format_args!("const HAS_PLAIN_START = {};", plan.shape().has_plain_start()));
        text::declare(format_args!(
            "const LEAST_VALUE = {least_value:e}lf;\nconst UNDERFLOW = {:e}lf;",
            blueprint.underflow()
        ));
        record(blueprint);
    });
    let files = [include_str!("../../shaders/draws.wgsl"), include_str!("../../shaders/runs.wgsl")]
        .join("\n");
    format!(
        "{}{places}\n{files}\n// The routines of {}.\n\n{recorded}",
        beginning(Precision::Double, of_values),
        plan.shape().name
    )
}

/// Declares the functions that `runs.wgsl` calls, and that the host has in Rust.
fn record(blueprint: &Blueprint) {
    let [centre, scale, is_normal, is_logarithmic, centred] = [(); 5].map(|()| Name::fresh());
    let signature = format!(
        "drawn({centre}: real, {scale}: real, {is_normal}: bool, {is_logarithmic}: bool, {centred}: real) -> real"
    );
    text::function(&signature, || {
        let ([centre, scale], [is_normal, is_logarithmic]) =
            ([centre, scale].map(Double::Named), [is_normal, is_logarithmic].map(Truth::Named));
        let value = Law { centre, scale, is_normal, is_logarithmic }.value(Double::Named(centred));
        emit!("return {value};");
    });
    for (signature, routine) in [
        ("initialize()", HostRoutine::Init),
        ("compute_terms()", HostRoutine::Terms),
        ("compute_outputs()", HostRoutine::Outputs),
    ] {
        text::function(signature, || blueprint.run(routine, &Recorded(routine)));
    }
    text::function("keep_tracked(has_values: bool)", || {
        for k in 0..blueprint.program.plan().shape().tracks.len() {
            let span = [2, 3, 4, 0].map(|k| Double::Named(bind!("time({k}u)")));
            let (value, missing) = (
                blueprint.tracked(k, span, |k| Double::Named(bind!("result({k}u)"))),
                Double::of(f64::NAN),
            );
            emit!("keep(1u + STATES + OUTPUTS + {k}u, select({missing}, {value}, has_values));");
        }
    });
}

/// The point at which a routine is recorded.
struct Recorded(HostRoutine);

impl Point for Recorded {
    type N = Double;
    type I = Whole;
    type M = Truth;

    fn time(&self) -> Double {
        Double::Named(bind!("now"))
    }

    fn state(&self, i: Whole) -> Double {
        Double::Named(bind!("state(u32({i}))"))
    }

    fn constant(&self, k: Whole) -> Double {
        Double::Named(bind!("exact[own(u32({k}))]"))
    }
}

/// The fields of the piece of `table` that holds `x`.
fn piece_at(table: usize, x: Double) -> Vec<Double> {
    let piece = bind!("piece_of({table}u, {x})");
    (0..Piece::STORED).map(|k| Double::Named(bind!("numbers[{piece} + {k}u]"))).collect()
}

impl InstantPoint for Recorded {
    fn interpolate(&self, table: usize, x: Double) -> Double {
        let bounded = x.max(-f64::MAX / 2.0).min(f64::MAX / 2.0);
        Double::select(x.is_nan(), x, Piece::value(bounded, &piece_at(table, x)))
    }

    fn interpolate_slope(&self, table: usize, x: Double) -> Double {
        Piece::slope(x, &piece_at(table, x))
    }

    fn tolerance(&self) -> Double {
        Double::Named(bind!("time(5u)"))
    }

    fn elapsed(&self) -> Double {
        Double::Named(bind!("abs(now - time(0u))"))
    }
}

impl HostPoint for Recorded {
    fn store(&self, i: Whole, value: Double) {
        match self.0 {
            HostRoutine::Init => {
                emit!("if !is_given(u32({i})) {{ exact[own(CONSTANTS + u32({i}))] = {value}; }}")
            }
            HostRoutine::Terms => emit!("exact[own(u32({i}))] = {value};"),
            HostRoutine::Outputs => emit!("keep_output(u32({i}), {value});"),
        }
    }
}

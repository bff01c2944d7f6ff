//! Generated expressions give the same values in lanes, in WGSL and in plain `f64`.

use std::sync::LazyLock;

use picard::{Model, Nodes, Scheme, Solver};
use proptest::prelude::*;
use proptest::strategy::ValueTree;

use crate::backends::{all, seeded};

const INPUTS: usize = 3;
const EXPRESSIONS: usize = 24;

#[derive(Clone, Debug)]
enum Tree {
    Literal(f64),
    Input(usize),
    Apply(u8, Vec<Tree>),
}

static TREES: LazyLock<Vec<Tree>> = LazyLock::new(|| {
    let leaf = prop_oneof![1 => (-3.0..3.0).prop_map(Tree::Literal), 3 => (0..INPUTS).prop_map(Tree::Input)];
    let apply = |inner: BoxedStrategy<Tree>| {
        (0..16_u8, prop::collection::vec(inner, 3)).prop_map(|(op, parts)| Tree::Apply(op, parts))
    };
    let (trees, mut runner) = (
        apply(leaf.prop_recursive(3, 20, 3, apply).boxed()),
        proptest::test_runner::TestRunner::new(seeded(1)),
    );
    (0..EXPRESSIONS).map(|_| trees.new_tree(&mut runner).unwrap().current()).collect()
});

impl Tree {
    /// Its text, and its value at `inputs`. Every operation is kept inside its domain and well conditioned.
    fn written(&self, inputs: &[f64; INPUTS]) -> (String, f64) {
        let (op, parts) = match self {
            Self::Literal(value) => return (format!("({value:?})"), *value),
            Self::Input(k) => return (format!("x{k}"), inputs[*k]),
            Self::Apply(op, parts) => (op, parts),
        };
        let [(a, x), (b, y), (c, z)] = [0, 1, 2].map(|k| parts[k].written(inputs));
        let chosen = if inputs[0] < inputs[1] || inputs[2] > 0.5 { x } else { y };
        let (text, value) = match op {
            0 => (format!("{a} + {b}"), x + y),
            1 => (format!("{a} - {b}"), x - y),
            2 => (format!("-{a} * {b}"), -x * y),
            3 => (format!("{a} / ({b}^2 + 1)"), x / (y * y + 1.0)),
            4 => (format!("{a} * {b} + {c}"), x * y + z),
            5 => (format!("if x0 < x1 || !(x2 <= 0.5) {{ {a} }} else {{ {b} }}"), chosen),
            6 => (format!("sin({a})"), x.sin()),
            7 => (format!("cos({a})"), x.cos()),
            8 => (format!("exp(-({a}^2 + 1))"), (-x * x - 1.0).exp()),
            9 => (format!("ln({a}^2 + 1)"), (x * x).ln_1p()),
            10 => (format!("sqrt({a}^2 + 1)"), x.hypot(1.0)),
            11 => (format!("tanh({a})"), x.tanh()),
            12 => (format!("abs({a})"), x.abs()),
            13 => (format!("hypot({a}, {b})"), x.hypot(y)),
            14 => (format!("atan2({a}, {b}^2 + 1)"), x.atan2(y * y + 1.0)),
            _ => {
                (format!("({a}^2 + 1)^(1 / ({b}^2 + 1))"), (x * x + 1.0).powf(1.0 / (y * y + 1.0)))
            }
        };
        (format!("({text})"), value)
    }
}

/// The inputs stand still, and each other component has an expression as its slope.
static GENERATED: LazyLock<Model> = LazyLock::new(|| {
    let inputs = (0..INPUTS).map(|k| format!("dx{k}/dt = 0;"));
    let slopes = TREES
        .iter()
        .enumerate()
        .map(|(k, tree)| format!("dy{k}/dt = {};", tree.written(&[0.0; INPUTS]).0));
    Model::parse(&String::from_iter(inputs.chain(slopes))).unwrap()
});

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn every_back_end_agrees_with_plain_f64(points in prop::collection::vec(prop::array::uniform3(-2.0..2.0_f32), 100)) {
        // One step of Euler's method, of length 1, from zero: the end state is the slope.
        let solver = Solver::uniform(1, Scheme::fixed(Nodes::Custom(vec![0.0]), 1));
        let problem = |point: &[f32; INPUTS]| {
            (0..INPUTS).fold(GENERATED.problem((0.0, 1.0)), |problem, k| problem.with(&format!("start.x{k}"), point[k].into()))
        };
        for target in all() {
            let runs = target.sweep(&solver, points.iter().map(problem));
            for (point, run) in points.iter().zip(&runs) {
                let exact = Vec::from_iter(TREES.iter().map(|tree| tree.written(&point.map(f64::from)).1));
                let values: [f64; EXPRESSIONS] = std::array::from_fn(|k| run.value(&format!("y{k}")).unwrap());
                let error = crate::backends::error(values, &exact);
                prop_assert!(error < if target.single { 1e-5 } else { 2e-14 }, "{:e} at {:?}", error, point);
            }
        }
    }
}

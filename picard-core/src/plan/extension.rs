//! A system extended by its variational equations, `S' = f_y S + f_p`, for some *directions* `p`.
//!
//! The state is followed by a copy for each direction, which holds the derivatives times the *scale* of
//! that direction. The constants are followed by the scales, and by the derivatives of the terms of
//! parameters. The extended equations come from the tape, and the kernel interprets them.

use std::sync::Arc;

use super::procedure::Procedure;
use crate::model::{Definition, Id, List, Op, Routine, Shape, Statistic, Tangents, Tape};

/// What a derivative is taken by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Direction {
    Parameter(usize),
    /// The start of a component.
    Start(usize),
}

#[derive(Debug)]
pub(crate) struct Extension {
    pub shape: Arc<Shape>,
    seeds: Seeds,
    /// On the host: the constants after the scales, and the copies of the start and of the outputs. For the
    /// last, the state is followed by the derivative of the time along each direction.
    pub of_constants: Procedure,
    pub of_init: Procedure,
    pub of_outputs: Procedure,
    /// The slopes of the states and their copies.
    pub slopes: Procedure,
    /// The copies of the tracked expressions.
    pub of_tracks: Procedure,
    /// The sizes of their terms, to which their rounding errors are proportional.
    pub track_sizes: Procedure,
    /// For each tracked expression, and then for the argument of each switch, a row of derivatives: along
    /// the directions, and then as [`Extension::ALONG`] has them.
    pub gradients: Procedure,
    /// The copies after the resets, where they and the time have moved with the crossing.
    pub of_reset: Procedure,
}

/// The derivatives of what the equations read.
#[derive(Debug)]
struct Seeds {
    definition: Arc<Definition>,
    /// The tangent of a Lyapunov exponent is the last, and is `None`.
    directions: Vec<Option<Direction>>,
    /// For each constant, the directions in which it has a derivative, each with the constant that holds it.
    of_constants: Vec<Vec<(usize, usize)>>,
}

impl Seeds {
    fn of(&self, tape: &mut Tape, op: Op) -> Tangents {
        let (n, mut read) = (self.definition.shape.states, |op| tape.node(op, &[]));
        match op {
            Op::Constant(k) => self.of_constants[k]
                .iter()
                .map(|&(d, slot)| (d, read(Op::Constant(slot))))
                .collect(),
            Op::State(i) => self.each(|d| read(Op::State((d + 1) * n + i))),
            _ => Tangents::new(),
        }
    }

    fn each(&self, mut seed: impl FnMut(usize) -> Id) -> Tangents {
        (0..self.directions.len()).map(|d| (d, seed(d))).collect()
    }

    /// The tape of `routine`, and the tangents of its results. The time has those that `of_time` reads.
    fn derive(
        &self,
        routine: Routine,
        of_time: Option<&dyn Fn(usize) -> Op>,
    ) -> Option<(Tape, Vec<Tangents>)> {
        let mut tape = self.definition.tape(routine)?;
        let seed = |tape: &mut Tape, op| match (op, of_time) {
            (Op::Time, Some(of_time)) => self.each(|d| tape.node(of_time(d), &[])),
            _ => self.of(tape, op),
        };
        let tangents = tape.tangents(&tape.results.clone(), Op::DefinedProduct, &seed)?;
        Some((tape, tangents))
    }

    /// The `tangents` of some results, as one copy after another.
    fn copies(&self, tangents: &[Tangents]) -> Vec<Id> {
        (0..self.directions.len())
            .flat_map(|d| tangents.iter().map(move |of| along(of, d)))
            .collect()
    }

    fn procedure(
        &self,
        routine: Routine,
        of_time: Option<&dyn Fn(usize) -> Op>,
    ) -> Option<Procedure> {
        self.derive(routine, of_time)
            .map(|(tape, tangents)| Procedure::new(&tape, &self.copies(&tangents)))
    }

    /// Gives the derivatives of the terms of parameters their constants, and returns what computes them.
    fn add_terms(&mut self) -> Option<(Procedure, usize)> {
        let (tape, tangents) = self.derive(Routine::Constants, None)?;
        let (first, mut results) = (tangents.len() + self.directions.len(), Vec::new());
        for (slots, of) in self.of_constants.iter_mut().zip(tangents) {
            for (d, id) in of {
                slots.push((d, first + results.len()));
                results.push(id);
            }
        }
        Some((Procedure::new(&tape, &results), first + results.len()))
    }

    fn slopes(&self, locked: bool) -> Option<Tape> {
        // At a crossing, algebraic equations hold for copies that have moved with its time.
        let of_time =
            self.definition.shape.is_implicit().then_some(&Op::Shift as &dyn Fn(usize) -> Op);
        let (mut tape, tangents) = self.derive(Routine::Slopes { locked }, of_time)?;
        tape.results.extend(self.copies(&tangents));
        Some(tape)
    }

    /// The mass matrix of `M y' = f` and `M S' + M_p y' = f_y S + f_p`.
    fn mass(&self) -> Vec<[usize; 3]> {
        let (own, mut entries) = (&self.definition.shape, Vec::new());
        for &[i, j, k] in own.mass.iter() {
            entries.extend(
                (0..=self.directions.len())
                    .map(|copy| [copy * own.states + i, copy * own.states + j, k]),
            );
            entries.extend(
                self.of_constants[k].iter().map(|&(d, slot)| [(d + 1) * own.states + i, j, slot]),
            );
        }
        entries.sort_unstable();
        entries
    }

    /// [`Extension::of_tracks`], [`Extension::track_sizes`] and [`Extension::gradients`].
    fn watching(&self) -> Option<[Procedure; 3]> {
        let (mut tape, count) = (self.definition.tape(Routine::Watch)?, self.directions.len());
        let seed = |tape: &mut Tape, op| {
            let mut tangents = self.of(tape, op);
            match op {
                Op::Time => tangents.extend([(count, Tape::ONE), (count + 1, Tape::ONE)]),
                Op::State(i) => tangents.extend([(count, tape.node(Op::Slope(i), &[]))]),
                _ => {}
            }
            tangents
        };
        let tangents = tape.tangents(&tape.results.clone(), Op::DefinedProduct, &seed)?;
        let rows =
            tangents.iter().flat_map(|of| (0..count + Extension::ALONG).map(move |d| along(of, d)));
        let of_tracks = self.copies(&tangents[..self.definition.shape.tracks.len()]);
        let sizes = tape.error_bounds(&of_tracks, &|tape, i| {
            let component = tape.node(Op::State(i), &[]);
            tape.magnitude(component)
        });
        Some([of_tracks, sizes, rows.collect()].map(|results| Procedure::new(&tape, &results)))
    }
}

fn along(tangents: &Tangents, direction: usize) -> Id {
    tangents.get(&direction).copied().unwrap_or(Tape::ZERO)
}

impl Extension {
    /// The further derivatives of a row of `gradients`: along the solution, and by the time alone.
    pub const ALONG: usize = 2;

    /// The extension of a system by some `directions`, unless it is too long.
    pub(super) fn new(
        definition: &Arc<Definition>,
        directions: &[Option<Direction>],
    ) -> Option<Self> {
        let (own, count) = (&*definition.shape, directions.len());
        let mut of_constants = vec![Vec::new(); own.constants];
        for (d, direction) in directions.iter().enumerate() {
            if let &Some(Direction::Parameter(k)) = direction {
                of_constants[k].push((d, own.constants + d));
            }
        }
        let mut seeds = Seeds {
            definition: Arc::clone(definition),
            directions: directions.to_vec(),
            of_constants,
        };
        let ((of_constants, constants), states) = (seeds.add_terms()?, own.states * (count + 1));
        let (slopes, [of_tracks, track_sizes, gradients]) =
            (seeds.slopes(false)?, seeds.watching()?);
        Some(Self {
            of_constants,
            of_init: seeds.procedure(Routine::Init, None)?,
            of_outputs: seeds.procedure(Routine::Outputs, Some(&|d| Op::State(states + d)))?,
            slopes: Procedure::new(&slopes, &slopes.results),
            of_tracks,
            track_sizes,
            gradients,
            of_reset: seeds.procedure(Routine::Reset, Some(&Op::Shift))?,
            shape: extended(own, count, constants, seeds.mass()),
            seeds,
        })
    }

    /// The rounds in which the `init`s are computed.
    pub fn init_rounds(&self) -> usize {
        self.seeds.definition.routines.init.len()
    }

    pub fn directions(&self) -> &[Option<Direction>] {
        &self.seeds.directions
    }

    /// The directions in which constant number `k` has a derivative, each with the constant that holds it.
    pub fn derivatives_of(&self, k: usize) -> &[(usize, usize)] {
        &self.seeds.of_constants[k]
    }

    /// The tape of its slopes.
    pub(super) fn tape(&self, locked: bool) -> Option<Tape> {
        self.seeds.slopes(locked)
    }
}

fn extended(own: &Shape, directions: usize, constants: usize, mass: Vec<[usize; 3]>) -> Arc<Shape> {
    let states = own.states * (directions + 1);
    let copy = own.tracks.iter().cloned().enumerate().map(|(k, (name, statistic))| {
        (name, if statistic.sign().is_some() { Statistic::AtExtreme(k) } else { statistic })
    });
    let copies = std::iter::repeat_n(copy, directions).flatten();
    Arc::new(Shape {
        states,
        directions,
        constants: constants + directions,
        tracks: own.tracks.iter().cloned().chain(copies).collect(),
        mass: List::Owned(mass),
        forcings: 0,
        blocks: List::Owned(vec![List::Owned(vec![(0, states)])]),
        second_order: List::Constant(&[]),
        jacobian_diagonal: List::Constant(&[]),
        ..own.clone()
    })
}

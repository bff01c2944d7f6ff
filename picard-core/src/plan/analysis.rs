//! What is worked out from a system's tape: each thing once, and only when a solver needs it.

use std::ptr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::arguments::Arguments;
use super::extension::{Direction, Extension};
use super::jacobian::Jacobian;
use super::procedure::Procedure;
use super::series::Expansion;
use crate::model::{Node, Op, Recordable, RightHandSide, Routine, Shape, Tape};

/// What is known of a system beyond its shape.
#[derive(Debug)]
pub struct Analysis {
    recordable: Recordable,
    derived: Derived,
    diagonal: OnceLock<Option<Procedure>>,
    watched: OnceLock<Option<Arc<[[u32; 1]]>>>,
    magnified: OnceLock<Option<Arc<[[u32; 1]]>>>,
    arguments: OnceLock<Option<Arguments>>,
    saturated: OnceLock<Option<Procedure>>,
    /// Those that have been asked for. Like the rest, they are kept for as long as the program runs.
    extensions: Mutex<Vec<&'static (Extension, Derived)>>,
}

/// What follows from the slopes of a system, or from those of an extension.
#[derive(Debug)]
struct Derived {
    expansion: OnceLock<Option<Expansion>>,
    jacobian: OnceLock<Option<Arc<Jacobian>>>,
    by_time: OnceLock<Option<Procedure>>,
    error_bounds: OnceLock<Option<Procedure>>,
}

impl Derived {
    const fn new() -> Self {
        Self {
            expansion: OnceLock::new(),
            jacobian: OnceLock::new(),
            by_time: OnceLock::new(),
            error_bounds: OnceLock::new(),
        }
    }
}

impl Analysis {
    /// That of `R`, of which nothing is done yet.
    pub const fn of<R: RightHandSide>() -> Self {
        Self {
            recordable: Recordable::of::<R>(),
            derived: Derived::new(),
            diagonal: OnceLock::new(),
            watched: OnceLock::new(),
            magnified: OnceLock::new(),
            arguments: OnceLock::new(),
            saturated: OnceLock::new(),
            extensions: Mutex::new(Vec::new()),
        }
    }
}

/// What a plan knows of its system.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subject {
    /// With its extension, if it has one.
    pub shape: &'static Shape,
    /// That of the system's own code.
    pub own_shape: &'static Shape,
    analysis: Option<&'static Analysis>,
    extension: Option<&'static (Extension, Derived)>,
}

impl Subject {
    pub fn new(shape: &'static Shape, analysis: Option<&'static Analysis>) -> Self {
        // The kernel indexes by what is derived from the analysis without a check.
        let analysis = analysis.filter(|it| it.recordable.shape.is(shape));
        Self { shape, own_shape: shape, analysis, extension: None }
    }

    /// The system with its derivatives along `directions`, unless that is too long.
    pub(super) fn extended(self, directions: &[Direction]) -> Option<(Self, &'static Extension)> {
        let Analysis { recordable, extensions, .. } = self.analysis?;
        let extensions = &mut *extensions.lock().unwrap_or_else(PoisonError::into_inner);
        let known = extensions.iter().copied().find(|(known, _)| known.directions() == directions);
        let entry = known.or_else(|| {
            extensions.push(Box::leak(Box::new((
                Extension::new(*recordable, directions)?,
                Derived::new(),
            ))));
            extensions.last().copied()
        })?;
        Some((Self { shape: entry.0.shape, extension: Some(entry), ..self }, &entry.0))
    }

    /// The system without its extension.
    pub(super) fn own(self) -> Self {
        Self::new(self.own_shape, self.analysis)
    }

    fn derived(&self) -> Option<&'static Derived> {
        self.extension.map(|(_, derived)| derived).or(self.analysis.map(|it| &it.derived))
    }

    fn tape(&self, locked: bool) -> Option<Tape> {
        match self.extension {
            Some((extension, _)) => extension.tape(locked),
            None => self.analysis?.recordable.tape(Routine::Slopes { locked }),
        }
    }

    /// The multiply-adds of one evaluation of its slopes. They are infinite if too many to write out.
    pub(super) fn evaluation_cost(&self) -> f64 {
        self.tape(false).map_or(f64::INFINITY, |tape| tape.cost(tape.results.clone()))
    }

    /// The recurrences of its series, if it has any.
    pub(super) fn expansion(&self) -> Option<&'static Expansion> {
        self.derived()?
            .expansion
            .get_or_init(|| Expansion::of(self.shape, self.tape(true)?))
            .as_ref()
    }

    /// What computes its Jacobian's diagonal, if its own code does not.
    pub fn diagonal(&self) -> Option<&'static Procedure> {
        let Analysis { recordable, diagonal, .. } =
            self.analysis.filter(|_| self.shape.is_long && self.extension.is_none())?;
        let derive =
            || recordable.tape(Routine::Diagonal).map(|tape| Procedure::new(&tape, &tape.results));
        diagonal.get_or_init(derive).as_ref()
    }

    /// The components that its switches and tracks read, unless any may be.
    pub fn watched(&self) -> Option<&'static Arc<[[u32; 1]]>> {
        let Analysis { recordable, watched, .. } =
            self.analysis.filter(|_| self.extension.is_none())?;
        let read = |node: &Node| if let Op::State(i) = node.op { Some([i as u32]) } else { None };
        let derive =
            || Some(recordable.tape(Routine::Watch)?.nodes.iter().filter_map(read).collect());
        watched.get_or_init(derive).as_ref()
    }

    /// The components that its outputs [magnify](Tape::magnified), if there are any.
    pub fn magnified(&self) -> Option<&'static Arc<[[u32; 1]]>> {
        let Analysis { recordable, magnified, .. } =
            self.analysis.filter(|_| self.shape.outputs() > 0)?;
        let derive = || {
            Some(
                recordable
                    .tape(Routine::Outputs)?
                    .magnified()
                    .into_iter()
                    .map(|i| [i as u32])
                    .collect(),
            )
        };
        magnified.get_or_init(derive).as_ref().filter(|components| !components.is_empty())
    }

    /// Whether a tracked expression may read the time.
    pub fn tracks_time(&self) -> bool {
        let reads = |tape: Tape| {
            let live = tape.reach(tape.results[..self.own_shape.tracks.len()].iter().copied());
            tape.nodes.iter().zip(live).any(|(node, is_live)| is_live && node.op == Op::Time)
        };
        self.shape.reads_time
            && !self.shape.tracks.is_empty()
            && self.analysis.and_then(|it| it.recordable.tape(Routine::Watch)).is_none_or(reads)
    }

    /// The arguments in which its equations can hide a pulse or a pole, if there are any.
    pub fn arguments(&self) -> Option<&'static Arguments> {
        let Analysis { recordable, arguments, .. } = self.analysis?;
        let watched = || self.shape.is_probed().then(|| recordable.tape(Routine::Watch)).flatten();
        let derive =
            || Arguments::new(recordable.tape(Routine::Slopes { locked: false })?, watched());
        arguments.get_or_init(derive).as_ref()
    }

    /// What computes its own slopes, and then the same in [saturating arithmetic](Tape::saturated).
    pub fn saturated(&self) -> Option<&'static Procedure> {
        let Analysis { recordable, saturated, .. } = self.analysis?;
        let derive = || {
            let mut tape = recordable.tape(Routine::Slopes { locked: true })?;
            let plain = tape.results.clone();
            let results = [plain.clone(), tape.saturated(&plain)].concat();
            Some(Procedure::new(&tape, &results))
        };
        saturated.get_or_init(derive).as_ref()
    }

    /// Whether it is the same system as `other`. That may be missed.
    pub fn is(&self, other: &Self) -> bool {
        let addresses = |it: &Self| (ptr::from_ref(it.shape), it.analysis.map(ptr::from_ref));
        addresses(self) == addresses(other)
    }

    /// What computes the derivatives of its slopes by the time alone.
    pub(super) fn by_time(&self) -> Option<&'static Procedure> {
        let derive = || {
            let mut tape = self.tape(false)?;
            let seed =
                |_: &mut Tape, op| (op == Op::Time).then_some((0, Tape::ONE)).into_iter().collect();
            let tangents = tape.tangents(&tape.results.clone(), Op::FiniteProduct, &seed)?;
            let results =
                Vec::from_iter(tangents.iter().map(|of| of.get(&0).copied().unwrap_or(Tape::ZERO)));
            Some(Procedure::new(&tape, &results))
        };
        self.derived()?.by_time.get_or_init(derive).as_ref()
    }

    /// What computes bounds on the errors of its slopes, at a state that is followed by its own errors.
    pub fn error_bounds(&self) -> Option<&'static Procedure> {
        let derive = || {
            let (mut tape, n) = (self.tape(false)?, self.shape.states);
            let of_state = |tape: &mut Tape, i| tape.node(Op::State(n + i), &[]);
            let bounds = tape.error_bounds(&tape.results.clone(), &of_state);
            Some(Procedure::new(&tape, &bounds))
        };
        self.derived()?.error_bounds.get_or_init(derive).as_ref()
    }

    /// Its Jacobian, unless there is no way to form that.
    pub(super) fn jacobian(&self) -> Option<Arc<Jacobian>> {
        let derive = || Jacobian::sparse(self.tape(false)?, self.shape.mass).map(Arc::new);
        let sparse = self.derived().and_then(|it| it.jacobian.get_or_init(derive).clone());
        let has_columns =
            self.extension.is_none() && (self.analysis.is_none() || self.shape.has_loops);
        // The entries are counted in `u32`.
        let is_countable = self.shape.states <= usize::from(u16::MAX);
        sparse.or_else(|| {
            (has_columns && is_countable).then(|| Arc::new(Jacobian::full(self.shape.states)))
        })
    }
}

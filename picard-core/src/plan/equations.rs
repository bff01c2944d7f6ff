//! A system as a plan knows it, with what is derived from its tapes: each thing once, and only when a solver needs it.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use picard_lang::Numbers;

use super::arguments::Arguments;
use super::extension::{Direction, Extension};
use super::jacobian::Jacobian;
use super::magnification::Magnification;
use super::procedure::Procedure;
use super::series::Expansion;
use crate::model::{Data, Definition, Node, Op, Routine, Shape, Tape};

/// A system's definition, and all that has been made of it. That is freed with the last solver, run or model that has it.
#[derive(Debug)]
struct Analysis {
    definition: Arc<Definition>,
    derived: Derived,
    diagonal: OnceLock<Option<Procedure>>,
    watched: OnceLock<Option<Arc<[[u32; 1]]>>>,
    windows: OnceLock<Arc<[[u32; 1]]>>,
    magnification: OnceLock<Option<Magnification>>,
    arguments: OnceLock<Option<Arc<Arguments>>>,
    saturated: OnceLock<Option<Procedure>>,
    /// The extensions that have been asked for.
    extensions: Mutex<Vec<Extended>>,
    /// The same system with the data that it was last given, the latest first, or what was wrong with that.
    with_data: Mutex<Vec<WithData>>,
    /// The machine code, whose type only the CPU back end knows.
    machine_code: OnceLock<Box<dyn Any + Send + Sync>>,
}

type WithData = (Vec<Option<Data>>, Result<Equations, String>);

/// A system of `ode!` keeps its code for so many sets of data.
const KEPT_DATA: usize = 4;

/// An extension, and what follows from its slopes.
type Extended = Arc<(Arc<Extension>, Derived)>;

/// What follows from the slopes of a system, or from those of an extension.
#[derive(Debug, Default)]
struct Derived {
    expansion: OnceLock<Option<Arc<Expansion>>>,
    is_phase_network: OnceLock<bool>,
    jacobian: OnceLock<Option<Arc<Jacobian>>>,
    by_time: OnceLock<Option<Procedure>>,
    error_bounds: OnceLock<Option<Procedure>>,
}

/// The equations of a system, which may be extended by sensitivities. A clone shares all with them.
#[derive(Clone, Debug)]
pub struct Equations {
    /// The shape with the extension, if there is one.
    pub(crate) shape: Arc<Shape>,
    /// The shape as it was declared.
    pub(crate) own_shape: Arc<Shape>,
    /// A closure has none.
    analysis: Option<Arc<Analysis>>,
    extension: Option<Extended>,
}

impl Equations {
    pub(crate) fn new(definition: Definition) -> Self {
        let shape = Arc::clone(&definition.shape);
        let analysis = Analysis {
            definition: Arc::new(definition),
            derived: Derived::default(),
            diagonal: OnceLock::new(),
            watched: OnceLock::new(),
            windows: OnceLock::new(),
            magnification: OnceLock::new(),
            arguments: OnceLock::new(),
            saturated: OnceLock::new(),
            extensions: Mutex::default(),
            with_data: Mutex::default(),
            machine_code: OnceLock::new(),
        };
        Self { analysis: Some(Arc::new(analysis)), ..Self::opaque(shape) }
    }

    /// The equations of a system of `ode!`, from the `text` that the macro has compiled to that `shape`.
    pub fn declared(shape: &Shape, text: &str) -> Self {
        Self::new(Definition::new(&shape.name, text).expect("the macro has compiled this text"))
    }

    /// These equations of `ode!` with this `data`.
    pub(crate) fn with_data(&self, data: &[&Data]) -> Result<Self, String> {
        let Some(Analysis { definition, with_data, .. }) = self.analysis.as_deref() else {
            return Ok(self.clone());
        };
        let (data, kept) = (
            Vec::from_iter(data.iter().map(|&it| Some(it.clone()))),
            &mut *with_data.lock().unwrap_or_else(PoisonError::into_inner),
        );
        let outcome = match kept.iter().position(|known| known.0 == data) {
            Some(place) => kept.remove(place).1,
            None => {
                definition.with_data(data.clone()).map(Self::new).map_err(|mistake| mistake.message)
            }
        };
        kept.insert(0, (data, outcome.clone()));
        kept.truncate(KEPT_DATA);
        outcome
    }

    /// The lists that its code reads of its data.
    pub(crate) fn lists(&self) -> &[Numbers] {
        self.definition().map_or(&[], |it| &it.routines.lists)
    }

    /// Equations that cannot be seen.
    pub(crate) fn opaque(shape: Arc<Shape>) -> Self {
        Self { own_shape: Arc::clone(&shape), shape, analysis: None, extension: None }
    }

    /// The source and the code, unless the system is a closure.
    #[inline]
    pub(crate) fn definition(&self) -> Option<&Definition> {
        Some(&self.analysis.as_ref()?.definition)
    }

    /// The source of the system, unless it is a closure.
    pub fn text(&self) -> Option<&str> {
        Some(&self.definition()?.text)
    }

    /// Whether both are of one system. The test is quick if one is a clone of the other.
    #[inline]
    pub(crate) fn are(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.own_shape, &other.own_shape)
            || (self.own_shape == other.own_shape
                && self
                    .definition()
                    .zip(other.definition())
                    .is_none_or(|(own, other)| own.is(other)))
    }

    /// What lives for as long as the system does, so that a cache can tell when to forget it.
    pub(crate) fn lifetime(&self) -> Weak<Shape> {
        Arc::downgrade(&self.own_shape)
    }

    /// The system's store of machine code.
    pub(crate) fn machine_code<T: Any + Default + Send + Sync>(&self) -> Option<&T> {
        self.analysis.as_ref()?.machine_code.get_or_init(|| Box::new(T::default())).downcast_ref()
    }

    /// The system with its derivatives along `directions`, unless that is too long.
    pub(super) fn extended(
        &self,
        directions: &[Option<Direction>],
    ) -> Option<(Self, Arc<Extension>)> {
        let Analysis { definition, extensions, .. } = self.analysis.as_deref()?;
        let extensions = &mut *extensions.lock().unwrap_or_else(PoisonError::into_inner);
        let known = extensions.iter().find(|known| known.0.directions() == directions).cloned();
        let entry = known.or_else(|| {
            extensions.push(Arc::new((
                Arc::new(Extension::new(definition, directions)?),
                Derived::default(),
            )));
            extensions.last().cloned()
        })?;
        let extension = Arc::clone(&entry.0);
        Some((
            Self { shape: Arc::clone(&extension.shape), extension: Some(entry), ..self.clone() },
            extension,
        ))
    }

    /// The system without its extension.
    pub(crate) fn own(&self) -> Self {
        Self { shape: Arc::clone(&self.own_shape), extension: None, ..self.clone() }
    }

    fn derived(&self) -> Option<&Derived> {
        self.extension
            .as_ref()
            .map(|entry| &entry.1)
            .or(self.analysis.as_ref().map(|it| &it.derived))
    }

    fn tape(&self, locked: bool) -> Option<Tape> {
        match self.extension.as_deref() {
            Some((extension, _)) => extension.tape(locked),
            None => self.analysis.as_deref()?.definition.tape(Routine::Slopes { locked }),
        }
    }

    /// The multiply-adds of one evaluation of its slopes. They are infinite if too many to write out.
    pub(super) fn evaluation_cost(&self) -> f64 {
        self.tape(false).map_or(f64::INFINITY, |tape| tape.cost(tape.results.clone()))
    }

    /// The recurrences of its series, if it has any.
    pub(super) fn expansion(&self) -> Option<&Arc<Expansion>> {
        self.derived()?
            .expansion
            .get_or_init(|| Expansion::of(self.shape.states, self.tape(true)?).map(Arc::new))
            .as_ref()
    }

    /// Whether a series takes a third or more of the work out of its slopes, by [`Tape::with_phases_factored`].
    pub(super) fn is_phase_network(&self) -> bool {
        let cost = |tape: &Tape| tape.cost(tape.results.clone());
        let judge = |tape: Tape| {
            tape.with_phases_factored().is_some_and(|it| cost(&it) * 1.5 < cost(&tape))
        };
        self.derived().is_some_and(|it| {
            *it.is_phase_network.get_or_init(|| self.tape(true).is_some_and(judge))
        })
    }

    /// What computes its Jacobian's diagonal, if its own code does not.
    pub(crate) fn diagonal(&self) -> Option<&Procedure> {
        let Analysis { definition, diagonal, .. } =
            self.analysis.as_deref().filter(|_| self.shape.is_long && self.extension.is_none())?;
        let derive =
            || definition.tape(Routine::Diagonal).map(|tape| Procedure::new(&tape, &tape.results));
        diagonal.get_or_init(derive).as_ref()
    }

    /// The components that its switches and tracks read, unless any may be.
    pub(crate) fn watched(&self) -> Option<&Arc<[[u32; 1]]>> {
        let Analysis { definition, watched, .. } =
            self.analysis.as_deref().filter(|_| self.extension.is_none())?;
        let read = |node: &Node| if let Op::State(i) = node.op { Some([i as u32]) } else { None };
        let derive =
            || Some(definition.tape(Routine::Watch)?.nodes.iter().filter_map(read).collect());
        watched.get_or_init(derive).as_ref()
    }

    /// The guards of its switches that read the time alone, if there are any.
    pub(crate) fn windows(&self) -> Option<&Arc<[[u32; 1]]>> {
        let (Analysis { definition, windows, .. }, shape) =
            (self.analysis.as_deref()?, &self.own_shape);
        let switches = 0..shape.guards - shape.triggers;
        let derive = || {
            let tape = (shape.reads_time && !switches.is_empty())
                .then(|| definition.tape(Routine::Watch))??;
            let reads_state = |&id: &usize| matches!(tape.nodes[id].op, Op::State(_));
            let is_window = |&guard: &usize| {
                !tape.moving_under(tape.results[shape.tracks.len() + guard]).iter().any(reads_state)
            };
            Some(switches.filter(is_window).map(|guard| [guard as u32]).collect())
        };
        Some(windows.get_or_init(|| derive().unwrap_or_default()))
            .filter(|guards| !guards.is_empty())
    }

    /// Whether its switches can make a window in time, within which the time is read or whose edges are searched for.
    pub(crate) fn has_windows(&self) -> bool {
        (self.shape.timers > 0 && self.shape.reads_time) || self.windows().is_some()
    }

    /// What its outputs and tracked expressions magnify, if anything.
    pub(crate) fn magnification(&self) -> Option<&Magnification> {
        let Analysis { definition, magnification, .. } = self.analysis.as_deref()?;
        magnification.get_or_init(|| Magnification::new(definition)).as_ref()
    }

    /// Whether a tracked expression or a guard may read the time.
    pub(crate) fn watches_time(&self) -> bool {
        let watched = self.own_shape.tracks.len() + self.own_shape.guards;
        let reads = |tape: Tape| {
            let live = tape.reach(tape.results[..watched].iter().copied());
            tape.nodes.iter().zip(live).any(|(node, is_live)| is_live && node.op == Op::Time)
        };
        self.shape.reads_time
            && watched > 0
            && self
                .analysis
                .as_ref()
                .and_then(|it| it.definition.tape(Routine::Watch))
                .is_none_or(reads)
    }

    /// The arguments in which its equations can hide a pulse or a pole, if there are any.
    pub(crate) fn arguments(&self) -> Option<&Arc<Arguments>> {
        let Analysis { definition, arguments, .. } = self.analysis.as_deref()?;
        let watched = || self.shape.is_probed().then(|| definition.tape(Routine::Watch)).flatten();
        let derive = || {
            Arguments::new(definition.tape(Routine::Slopes { locked: false })?, watched())
                .map(Arc::new)
        };
        arguments.get_or_init(derive).as_ref()
    }

    /// What computes its own slopes, tracked expressions and arguments of guards, and then the same in
    /// [saturating arithmetic](Tape::saturated).
    pub(crate) fn saturated(&self) -> Option<&Procedure> {
        let Analysis { definition, saturated, .. } = self.analysis.as_deref()?;
        let derive = || {
            let mut tape = definition.tape(Routine::Slopes { locked: true })?;
            let mut plain = tape.results.clone();
            let watched = self.own_shape.tracks.len() + self.own_shape.guards;
            if let Some(watch) = (watched > 0).then(|| definition.tape(Routine::Watch)).flatten() {
                plain.extend(tape.adopt(&watch));
            }
            plain.resize(self.own_shape.states + watched, Tape::ZERO);
            let results = [plain.clone(), tape.saturated(&plain)].concat();
            Some(Procedure::new(&tape, &results))
        };
        saturated.get_or_init(derive).as_ref()
    }

    /// What computes the derivatives of its slopes by the time alone.
    pub(super) fn by_time(&self) -> Option<&Procedure> {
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
    pub(crate) fn error_bounds(&self) -> Option<&Procedure> {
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
        let derive = || Jacobian::sparse(self.tape(false)?, &self.shape.mass).map(Arc::new);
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

//! The slots and settings of the Radau step.

use super::exit::Exit;
use super::jacobians::Jacobians;
use super::stability::Stability;
use crate::kernel::interpreter::Builder;
use crate::kernel::linear::{Factors, Mass};
use crate::kernel::steppers::nodes::NodeSlots;
use crate::plan::{AdaptiveOptions, Jacobian, Plan, part};
use crate::tableau::radau::RadauTables;

/// The terms of the last dense output that predict the next. More would swing wildly.
pub(super) const PREDICTOR_TERMS: usize = 4;

part! {
    /// What Newton's iteration keeps beside the nodes.
    pub(crate) struct NewtonSlots(n: usize, nodes: usize) {
        carried: Lasting {
            /// The leading dense coefficients of the last step.
            pub(super) predictor[n, PREDICTOR_TERMS],
        }
        scratch: Scratch {
            /// The node values less the state.
            pub(super) increments[n, nodes],
            /// What the mass matrix is applied to, or the noise that the factors let through.
            pub(super) operand[n],
        }
    }
    settings {
        pub(super) max_iterations: Option[1],
        /// [`Accuracy::rounding`](crate::plan::Accuracy::rounding).
        pub(super) rounding: Option[1],
        /// The `s` of each node.
        pub(super) places: Constant[1, nodes],
        /// `W`, with a row for each node that is integrated to.
        pub(super) weights: Constant[nodes, nodes],
        /// The fields of [`RadauTables`].
        pub(super) dense: Constant[nodes, nodes],
        pub(super) eigenvalues: Constant[1, nodes],
        pub(super) gather: Constant[nodes, nodes],
        pub(super) scatter: Constant[nodes, nodes],
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RadauSlots {
    pub(super) nodes: NodeSlots,
    pub own: NewtonSlots,
    pub(super) jacobians: Jacobians,
    pub(super) factors: Factors,
    pub(super) mass: Option<Mass>,
    pub stability: Stability,
    /// If runs can go on with an explicit method.
    pub exit: Option<Exit>,
}

impl RadauSlots {
    pub fn new(
        builder: &mut Builder,
        plan: &Plan,
        method: &AdaptiveOptions,
        jacobian: &Jacobian,
    ) -> Self {
        let (shape, count, jacobians) =
            (plan.shape(), method.nodes, Jacobians::new(builder, jacobian));
        let mass = Mass::new(builder, shape);
        let stability = Stability::new(builder, &jacobians, mass.as_ref());
        let (allocator, pattern) = (&mut *builder.allocator, &jacobians.pattern);
        let own = NewtonSlots::allocate(allocator, shape.states, count);
        let nodes = NodeSlots::allocate(allocator, shape, count);
        let factors = Factors::allocate(allocator, shape.states, pattern.entries, count);
        let exit = plan.relay.as_ref().map(|_| Exit::allocate(allocator, pattern.size));

        let (settings, tables) = (builder.settings(), RadauTables::get(count));
        if let (Some(exit), Some(relay)) = (&exit, &plan.relay) {
            exit.fill(settings, relay);
        }
        own.max_iterations.fill(settings, [method.max_iterations as f64]);
        own.rounding.fill(settings, [plan.accuracy.rounding]);
        own.places.fill_row(settings, 0, &tables.level.nodes);
        own.eigenvalues.fill_row(settings, 0, &tables.eigenvalues);
        for (table, rows) in [
            (own.weights, &tables.level.onward),
            (own.dense, &tables.dense),
            (own.gather, &tables.gather),
            (own.scatter, &tables.scatter),
        ] {
            table.fill(settings, rows.iter().flatten().copied());
        }
        Self { nodes, own, jacobians, factors, mass, stability, exit }
    }
}

//! The slots and settings of the collocation step.

use crate::kernel::steppers::nodes::NodeSlots;
use crate::model::Shape;
use crate::plan::{Accuracy, AdaptiveOptions, Allocator, part};
use crate::tableau::gauss::PREDICTOR_TERMS;

part! {
    /// What the iteration keeps beside the nodes.
    pub(crate) struct IterationSlots(shape: &Shape, nodes: usize) {
        carried: Lasting {
            /// The Taylor coefficients of the last step's dense output at its end, from the second on.
            pub(super) predictor[shape.states, PREDICTOR_TERMS],
        }
        scratch: Scratch {
            /// The node values of lanes that have converged, where the iteration runs on in them.
            pub(super) converged_state[shape.states, nodes],
            pub(super) jacobian_diagonal[shape.jacobian_diagonal.len()],
            /// The relaxation of each component at each node.
            pub(super) relaxation[shape.jacobian_diagonal.len(), nodes],
            /// In a system of second order, each speed at the end of the step.
            pub(super) end_speed[if shape.second_order.is_empty() { 0 } else { shape.states }],
        }
    }
    settings {
        pub(super) max_iterations: Option[1],
        /// [`Accuracy::rounding`].
        pub(super) rounding: Option[1],
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CollocationSlots {
    pub(super) nodes: NodeSlots,
    pub own: IterationSlots,
}

impl CollocationSlots {
    #[inline]
    pub const fn allocate(allocator: &mut Allocator, shape: &Shape, nodes: usize) -> Self {
        let own = IterationSlots::allocate(allocator, shape, nodes);
        Self { nodes: NodeSlots::allocate(allocator, shape, nodes), own }
    }

    pub fn fill(&self, settings: &mut [f64], method: &AdaptiveOptions, accuracy: &Accuracy) {
        self.own.max_iterations.fill(settings, [method.max_iterations as f64]);
        self.own.rounding.fill(settings, [accuracy.rounding]);
    }
}

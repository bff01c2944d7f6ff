//! The slots of the series step.

use std::sync::Arc;

use crate::kernel::interpreter::Builder;
use crate::plan::{Arguments, Expansion, IndexTable, Listing, SeriesPlaces, part};

part! {
    /// The values and the rows of an [`Expansion`].
    pub(super) struct SeriesSlots(expansion: &Expansion, listing: &Listing, order: usize) {
        freshness: Lasting {
            /// Whether the values are those of the present point.
            pub(super) is_current[1],
        }
        of_run: Scratch {
            /// The values that depend on the parameters alone. A shader computes them anew each time.
            pub(super) fixed_values[expansion.fixed.end],
        }
        of_point: Lasting {
            /// The others go on from those.
            #[allow(dead_code, reason = "they are addressed from the first value")]
            pub(super) point_values[expansion.of_point.end - expansion.of_point.start],
        }
        scratch: Scratch {
            pub(super) weights[expansion.weights.end - expansion.weights.start],
            /// The coefficients of each row, from order 1 on.
            pub(super) coefficients[expansion.row_count(), listing.columns],
            /// Of each product, the terms of the next order that are known.
            pub(super) begun[listing.products],
            /// `H`, which is signed.
            pub(super) unit[1],
            /// `H / (k + 1)`, by which the integral multiplies coefficient `k`.
            pub(super) factor[1],
            /// The step that the top coefficients allow, as a multiple of `H`.
            pub(super) reach[1],
            /// Whether they fall as slowly as they do at the edge of stability.
            pub(super) falls_slowly[1],
            /// The derivative of each component's series at the end of the step.
            pub(super) fitted_slope[expansion.states],
        }
    }
    settings {
        /// `k`, and `1 / k`.
        pub(super) counts: Constant[order + 1],
        pub(super) reciprocals: Constant[order + 1],
    }
}

/// An [`Expansion`] to some order, with its slots and the lists of its recurrences.
#[derive(Debug)]
pub(crate) struct SeriesParts {
    pub expansion: Arc<Expansion>,
    pub order: usize,
    pub(super) slots: SeriesSlots,
    /// The components whose dense output the checks need, even where nothing else does.
    pub(super) followed: IndexTable<1>,
    /// As in a [`Listing`].
    pub(super) sums: IndexTable<5>,
    pub(super) terms: IndexTable<{ 3 + 2 * Listing::TERMS }>,
}

impl SeriesParts {
    pub fn new(
        builder: &mut Builder,
        expansion: &Arc<Expansion>,
        order: usize,
        arguments: Option<&Arguments>,
    ) -> Self {
        let (listing, counts) = (Listing::new(expansion, order), (0..).map(f64::from));
        let slots = SeriesSlots::allocate(builder.allocator, expansion, &listing, order);
        slots.counts.fill(builder.settings(), counts.clone());
        slots.reciprocals.fill(builder.settings(), counts.map(|k| 1.0 / k.max(1.0)));
        let sums = IndexTable::new(builder.indices, &listing.sums);
        Self {
            expansion: Arc::clone(expansion),
            order,
            slots,
            followed: IndexTable::new(
                builder.indices,
                &arguments.map_or(Arc::default(), |it| it.components.clone()),
            ),
            sums,
            terms: IndexTable::new(builder.indices, &listing.terms),
        }
    }

    /// The slot from which [`SeriesParts::places`] are counted.
    #[inline(always)]
    pub fn first_slot(&self) -> usize {
        self.slots.fixed_values.range().start
    }

    /// They follow from the expansion and the order alone.
    pub fn places(&self) -> SeriesPlaces {
        let (table, first) = (self.slots.coefficients, self.first_slot());
        SeriesPlaces {
            unit: self.slots.unit.number(0, 0) - first,
            coefficients: (table.number(0, 0) - first, table.number(1, 0) - table.number(0, 0)),
        }
    }
}

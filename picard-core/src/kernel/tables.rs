//! Finding the piece of a table that holds an argument, and locking it at a site.

use super::layout::Layout;
use super::memory::{Access, Gather};
use crate::model::{Piece, Shape, Site};
use crate::num::{DoubleWord, Int, Mask, Real, UNBOUNDED, Var, looped};
use crate::plan::{Place, Slots};

/// One table of each run.
#[derive(Clone, Copy)]
pub(super) struct Knots<M: Gather> {
    memory: M,
    place: M::V,
    /// The number of the last piece, which is that of the points.
    pub end: M::V,
    pub is_continuous: M::V,
}

impl<V: Real, M: Gather<V = V>> Knots<M> {
    #[inline(always)]
    pub fn new(memory: M, shape: &Shape, Layout { rows, .. }: &Layout, table: usize) -> Self {
        let table = V::Int::from(table).within(shape.tables.len());
        Self {
            memory,
            place: memory.get(rows.table_place.at(table)),
            end: memory.get(rows.table_end.at(table)),
            is_continuous: memory.get(rows.table_is_continuous.at(table)),
        }
    }

    #[inline(always)]
    pub fn get(&self, piece: V, field: usize) -> V {
        if field == Piece::LeftLow as usize && V::PRECISION.pick(false, true) {
            return V::of(0.0);
        }
        self.memory.gather_table(self.place, piece, field)
    }

    /// Where `piece` begins.
    #[inline(always)]
    pub fn left_of(&self, piece: V) -> DoubleWord<V> {
        DoubleWord::new(
            self.get(piece, Piece::Left as usize),
            self.get(piece, Piece::LeftLow as usize),
        )
    }

    /// The piece that holds `x` in the lanes of `mask`, by bisection.
    #[inline(always)]
    pub fn search(self, x: DoubleWord<V>, mask: V::Mask) -> V {
        V::enter(
            #[inline(always)]
            move || {
                let (mut low, mut high) =
                    (Var::new(V::of(0.0)), Var::new(V::select(mask, self.end, 0.0)));
                for _ in looped::<V>(UNBOUNDED) {
                    let is_open = low.get().below(high.get());
                    if is_open.exit_unless() {
                        break;
                    }
                    let middle = high.get() - ((high.get() - low.get()) * 0.5).floor();
                    let is_past = x.difference(self.left_of(middle)).at_least(0.0);
                    low.set_if(is_open & is_past, middle);
                    high.set_if(is_open & !is_past, middle - 1.0);
                }
                low.get()
            },
        )
    }

    /// The stored fields of the piece that holds `x`.
    #[inline(always)]
    pub fn piece_at(self, x: V) -> [V; Piece::STORED] {
        let (piece, mut fields) = (self.search(given(x), V::Mask::all(true)), [x; Piece::STORED]);
        for field in 0..Piece::STORED {
            fields[field] = self.get(piece, field);
        }
        fields
    }
}

/// An argument that has no low part. In single precision it is on a knot that rounds to it.
#[inline(always)]
pub(super) fn given<V: Real>(x: V) -> DoubleWord<V> {
    let rounding = V::PRECISION.pick(V::PRECISION.epsilon() / 2.0, 0.0);
    DoubleWord::new(x, x.abs().finite_or_zero() * rounding)
}

/// The piece that is locked at a site.
#[derive(Clone, Copy)]
pub(super) struct Locked<M: Gather> {
    pub knots: Knots<M>,
    pieces: Slots,
    site: <M::V as crate::num::Number>::Int,
}

impl<V: Real, M: Gather<V = V>> Locked<M> {
    #[inline(always)]
    pub fn new(memory: M, shape: &Shape, layout: &Layout, site: Site<V::Int>) -> Self {
        let knots = Knots::new(memory, shape, layout, site.table);
        Self { knots, pieces: layout.path.pieces, site: site.number.within(shape.sites) }
    }

    #[inline(always)]
    fn slot(&self, field: usize) -> Place<V::Int> {
        self.pieces.entry(self.site, field)
    }

    #[inline(always)]
    pub fn get(&self, field: Piece) -> V {
        self.knots.memory.get(self.slot(field as usize))
    }

    /// Whether there is a knot before the piece, and whether there is one after it.
    #[inline(always)]
    pub fn has_ends(&self) -> [V::Mask; 2] {
        [self.get(Piece::Number).above(0.0), self.get(Piece::Number).below(self.knots.end)]
    }

    /// The knots before and after the piece.
    #[inline(always)]
    pub fn ends(&self) -> [DoubleWord<V>; 2] {
        [
            DoubleWord::new(self.get(Piece::Left), self.get(Piece::LeftLow)),
            DoubleWord::new(self.get(Piece::Right), self.get(Piece::RightLow)),
        ]
    }

    /// How far `x` is from leaving the piece on each side, or 1 where it cannot.
    #[inline(always)]
    pub fn margins(&self, x: V) -> [V; 2] {
        let [has_left, has_right] = self.has_ends();
        [
            V::select(has_left, x - self.get(Piece::Left), 1.0),
            V::select(has_right, self.get(Piece::Right) - x, 1.0),
        ]
    }

    /// Locks piece number `piece` in the lanes of `mask`.
    #[inline(always)]
    pub fn lock(self, piece: V, mask: V::Mask) {
        let Some(_scope) = mask.any() else { return };
        V::enter(
            #[inline(always)]
            move || {
                let (knots, m) = (self.knots, self.knots.memory);
                let piece = V::select(mask, piece.max(0.0).min(knots.end), 0.0);
                for field in 0..Piece::STORED {
                    m.set_if(mask, self.slot(field), knots.get(piece, field));
                }
                let next = (piece + 1.0).min(knots.end);
                for (field, source) in [
                    (Piece::Right, Piece::Left),
                    (Piece::RightLow, Piece::LeftLow),
                    (Piece::EndValue, Piece::Constant),
                ] {
                    m.set_if(mask, self.slot(field as usize), knots.get(next, source as usize));
                }
                m.set_if(mask, self.slot(Piece::Number as usize), piece);
            },
        );
    }

    /// Locks the piece that holds `x` in the lanes of `mask`.
    #[inline(always)]
    pub fn find(self, x: DoubleWord<V>, mask: V::Mask) {
        if let Some(_scope) = mask.any() {
            self.lock(self.knots.search(x, mask), mask);
        }
    }
}

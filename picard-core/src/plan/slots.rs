//! Where numbers live: the *slots* of each run's workspace, and the *settings* that all runs share.
//!
//! Each part of the kernel declares what it needs with [`part!`], and an [`Allocator`] places it.
//! All of that can be done in a constant, for code that is compiled together with one system.

use std::ops::Range;

use crate::num::Int;

/// The slot `base + offset`. `base` is known when a shader is printed, and names its array.
#[derive(Clone, Copy)]
pub struct Place<I> {
    /// A slot of the list or table.
    pub base: usize,
    /// The distance from there.
    pub offset: I,
    /// That distance is under this.
    pub reach: usize,
}

/// A slot, a list of slots, or a table of them, row after row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots {
    start: usize,
    len: usize,
    columns: usize,
}

impl Slots {
    /// Each of `lists`, with the part of this list that can keep its values.
    pub(crate) fn parts_for(self, lists: &[Self]) -> impl Iterator<Item = (Self, Self)> {
        lists.iter().scan(self, |rest, &list| {
            let own = rest.first_rows(list.count());
            *rest = rest.skip_rows(list.count());
            Some((list, own))
        })
    }

    /// The first slot of row `row`.
    #[inline(always)]
    pub(crate) fn at<I: Int>(self, row: impl Into<I>) -> Place<I> {
        Place { base: self.start, offset: row.into() * self.columns, reach: self.len }
    }

    #[inline(always)]
    pub(crate) fn entry<I: Int>(self, row: impl Into<I>, column: impl Into<I>) -> Place<I> {
        Place {
            base: self.start,
            offset: row.into() * self.columns + column.into(),
            reach: self.len,
        }
    }

    /// The same table, of which the compiler now knows that it has `columns` columns.
    #[inline(always)]
    pub(crate) fn of_width(self, columns: usize) -> Self {
        assert!(self.columns == columns);
        Self { columns, ..self }
    }

    /// The table without its first `count` columns.
    #[inline(always)]
    pub(crate) fn skip_columns(self, count: usize) -> Self {
        Self { start: self.start + count, len: self.len.saturating_sub(count), ..self }
    }

    /// Its first `count` rows.
    #[inline(always)]
    pub(crate) const fn first_rows(self, count: usize) -> Self {
        Self { len: count * self.columns, ..self }
    }

    /// The table without those.
    #[inline(always)]
    pub(crate) fn skip_rows(self, count: usize) -> Self {
        self.skip_columns(count * self.columns)
    }

    /// The table as a list.
    #[inline(always)]
    pub(crate) const fn flat(self) -> Self {
        self.through(self)
    }

    /// The list of all slots from the first of these to the last of `last`.
    #[inline(always)]
    pub(crate) const fn through(self, last: Self) -> Self {
        Self { start: self.start, len: last.start + last.len - self.start, columns: 1 }
    }

    /// The number of one slot.
    #[inline(always)]
    pub(crate) fn number(self, row: usize, column: usize) -> usize {
        self.start + row * self.columns + column
    }

    /// A number that only tables with the same start and the same width have.
    #[inline(always)]
    pub(crate) fn identity(self) -> u64 {
        self.start as u64 | (self.columns as u64) << 40
    }

    /// The numbers of the slots.
    #[inline(always)]
    pub const fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// Whether the slot of this number is one of them.
    #[inline(always)]
    pub(crate) const fn holds(self, number: usize) -> bool {
        number.wrapping_sub(self.start) < self.len
    }

    /// How many slots there are.
    #[inline(always)]
    pub const fn count(self) -> usize {
        self.len
    }

    /// Where these are in a copy of `row`, which holds them.
    #[inline(always)]
    pub(crate) const fn within(self, row: Self) -> Range<usize> {
        self.start - row.start..self.start - row.start + self.len
    }
}

impl<I: Int> From<Slots> for Place<I> {
    #[inline(always)]
    fn from(slots: Slots) -> Self {
        Self { base: slots.start, offset: I::of(0), reach: slots.len }
    }
}

/// What a slot or a setting is for, which tells a shader where to keep it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Usage {
    /// A slot that must last from one attempt at a step to the next.
    Lasting,
    /// A slot that need not.
    #[default]
    Scratch,
    /// A setting that holds an option, and is worth a register.
    Option,
    /// A setting that follows from the [`Spec`](super::Spec) alone, and so can be a literal.
    Constant,
    /// Any other setting.
    Table,
}

/// A setting, a list of settings, or a table of them, row after row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    indices: Slots,
    usage: Usage,
}

/// One setting.
#[derive(Clone, Copy)]
pub struct Setting<I> {
    /// Its place among all settings.
    pub index: I,
    /// What it is for.
    pub usage: Usage,
}

impl Settings {
    #[inline(always)]
    pub fn at<I: Int>(self, row: impl Into<I>) -> Setting<I> {
        self.entry(row, I::of(0))
    }

    #[inline(always)]
    pub fn entry<I: Int>(self, row: impl Into<I>, column: impl Into<I>) -> Setting<I> {
        let Place { base, offset, .. } = self.indices.entry(row, column);
        Setting { index: offset + base, usage: self.usage }
    }

    /// As [`Slots::of_width`].
    #[inline(always)]
    pub fn of_width(self, columns: usize) -> Self {
        Self { indices: self.indices.of_width(columns), ..self }
    }

    /// The place of the first.
    #[inline(always)]
    pub fn start(self) -> usize {
        self.indices.start
    }

    /// Gives them `values`, among `all` settings.
    #[inline]
    pub fn fill(self, all: &mut [f64], values: impl IntoIterator<Item = f64>) {
        all[self.indices.range()].iter_mut().zip(values).for_each(|(at, value)| *at = value);
    }

    /// Gives the start of row `row` the `values`.
    pub fn fill_row(self, all: &mut [f64], row: usize, values: &[f64]) {
        let rows = &mut all[self.indices.range()][row * self.indices.columns..];
        rows[..values.len()].copy_from_slice(values);
    }
}

impl<I: Int> From<Settings> for Setting<I> {
    #[inline(always)]
    fn from(settings: Settings) -> Self {
        settings.at(0)
    }
}

/// Slots or settings that were declared under one name.
#[derive(Clone, Copy, Debug, Default)]
pub struct Region {
    /// The name, which need not be unique.
    pub name: &'static str,
    /// What they are for.
    pub usage: Usage,
    start: usize,
    len: usize,
}

impl Region {
    /// The numbers of the slots, or of the settings.
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.len
    }
}

/// Places slots and settings, one after another.
pub(crate) struct Allocator<'a> {
    /// How many there are so far.
    pub slots: usize,
    pub settings: usize,
    pub regions: usize,
    /// Gets the regions, as far as it has room.
    log: &'a mut [Region],
}

impl<'a> Allocator<'a> {
    #[inline]
    pub(super) const fn new(log: &'a mut [Region]) -> Self {
        Self { slots: 0, settings: 0, regions: 0, log }
    }

    /// `values`, lengthened with zeros to have room for all settings so far.
    #[inline]
    pub fn grow<'v>(&self, values: &'v mut Vec<f64>) -> &'v mut [f64] {
        values.resize(self.settings, 0.0);
        values
    }

    /// The empty list at the place of the next slot.
    #[inline]
    pub const fn here(&self) -> Slots {
        Slots { start: self.slots, len: 0, columns: 1 }
    }

    #[inline]
    pub const fn slots(&mut self, name: &'static str, usage: Usage, size: [usize; 2]) -> Slots {
        let slots = self.place(name, usage, self.slots, size);
        self.slots += slots.len;
        slots
    }

    #[inline]
    pub const fn settings(
        &mut self,
        name: &'static str,
        usage: Usage,
        size: [usize; 2],
    ) -> Settings {
        let indices = self.place(name, usage, self.settings, size);
        self.settings += indices.len;
        Settings { indices, usage }
    }

    #[inline]
    const fn place(
        &mut self,
        name: &'static str,
        usage: Usage,
        start: usize,
        [rows, columns]: [usize; 2],
    ) -> Slots {
        // A size that wrapped around would leave slots outside the workspace.
        let len = rows.saturating_mul(columns);
        assert!(start.saturating_add(len) < usize::MAX, "the system is too large to address");
        if self.regions < self.log.len() {
            self.log[self.regions] = Region { name, usage, start, len };
        }
        self.regions += 1;
        Slots { start, len, columns }
    }
}

/// Declares a struct of [`Slots`] and [`Settings`], and its `const fn allocate(allocator, ..)`.
///
/// Slots come in groups with a [`Usage`], and each group is also a field that lists all its slots.
/// A size is `[rows]` or `[rows, columns]`.
macro_rules! part {
    (
        $(#[$about:meta])*
        $visibility:vis struct $part:ident($($argument:ident: $type:ty),*) {$(
            $group:ident: $usage:ident {$(
                $(#[$doc:meta])* $slot_visibility:vis $slot:ident[$rows:expr $(, $columns:expr)?],
            )*}
        )*}
        $(settings {$(
            $(#[$setting_doc:meta])* $setting_visibility:vis
            $setting:ident: $kind:ident[$setting_rows:expr $(, $setting_columns:expr)?],
        )*})?
    ) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug)]
        $visibility struct $part {
            $(
                #[allow(dead_code, reason = "not every group is needed as a whole")]
                pub(crate) $group: $crate::plan::Slots,
                $($(#[$doc])* $slot_visibility $slot: $crate::plan::Slots,)*
            )*
            $($($(#[$setting_doc])* $setting_visibility $setting: $crate::plan::Settings,)*)?
        }

        impl $part {
            #[inline]
            pub(crate) const fn allocate(
                allocator: &mut $crate::plan::Allocator,
                $($argument: $type),*
            ) -> Self {
                use $crate::plan::Usage;
                $(
                    let first = allocator.here();
                    $(
                        let size = [$rows, 1 $(* $columns)?];
                        let $slot = allocator.slots(stringify!($slot), Usage::$usage, size);
                    )*
                    let $group = first.through(allocator.here());
                )*
                $($(
                    let size = [$setting_rows, 1 $(* $setting_columns)?];
                    let $setting = allocator.settings(stringify!($setting), Usage::$kind, size);
                )*)?
                Self { $($group, $($slot,)*)* $($($setting,)*)? }
            }
        }
    };
}
pub(crate) use part;

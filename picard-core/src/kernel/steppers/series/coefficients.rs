//! The recurrences of an expansion, order by order, for a machine that has no code of its own for them.

use super::slots::SeriesParts;
use super::sums::Sums;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Int, Real, Var, between, each};
use crate::plan::Listing;

/// Sets all coefficients, from the values of the present point and `H`.
///
/// Inlined, it would have to share the registers with its caller.
#[inline(never)]
pub(super) fn expand<V: Real>(m: impl Machine<V = V>, parts: &SeriesParts) {
    V::enter(
        #[inline(always)]
        move || {
            let (slots, sums, terms) = (parts.slots, parts.sums.view(), parts.terms.view());
            let (table, slopes) = (slots.coefficients, &parts.expansion.slopes);
            for (i, &slope) in slopes.iter().enumerate() {
                m.set(table.at(i), m.get(slots.value::<V>(slope)) * m.get(slots.unit));
            }
            m.set(table.at(slopes.len()), m.get(slots.unit));
            for k in between::<V>(1, parts.order) {
                let pass = Sums::new(m, slots, k);
                m.set(slots.factor, m.get(slots.unit) * m.setting(slots.reciprocals.at(k + 1)));
                for line in each::<V>(terms.rows.len()) {
                    let mut total = Var::new(pass.weighted_sum(line.row_of(sums)));
                    let [result, is_integrated, count, linear @ ..] = line.row_of(terms);
                    for term in 0..Listing::TERMS {
                        let Some(_scope) = V::Int::from(term).below(count).holds() else { break };
                        let weight = m.get(slots.value_at(linear[Listing::TERMS + term]));
                        total.set(pass.get(linear[term], k).mul_add(weight, total.get()));
                    }
                    if let Some(_scope) = is_integrated.holds() {
                        total.set(total.get() * m.get(slots.factor));
                    }
                    m.set(pass.place(result, k), total.get());
                }
            }
        },
    );
}

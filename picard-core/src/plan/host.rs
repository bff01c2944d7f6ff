//! Carrying out a procedure outside the kernel, in `f64`.

use super::procedure::{Action, Procedure};
use crate::model::{InstantPoint, Op, Plain};

impl Procedure {
    /// Stores its results at `point`. `values` is room to work in.
    pub fn evaluate(&self, point: &Plain, values: &mut Vec<f64>) {
        values.resize(values.len().max(self.slots), 0.0);
        for &[code, start, end] in &*self.segments {
            for instruction in &self.instructions[start as usize..end as usize] {
                let [target, a, b, c] = instruction.map(|number| number as usize);
                match self.actions[code as usize] {
                    Action::Literal => values[target] = self.literals[c],
                    Action::Store => point.results[target].set(values[a]),
                    Action::Compute(op) => values[target] = operate(op, [a, b, c], values, point),
                }
            }
        }
    }
}

/// The value of `op` with operands in these slots of `values`. An item is in the last place.
fn operate(op: Op, [a, b, c]: [usize; 3], values: &[f64], point: &Plain) -> f64 {
    let (x, y) = (values[a], values[b]);
    match op {
        Op::Constant(_) => point.constants[c].get(),
        Op::State(_) => point.state[c].get(),
        Op::Time => point.time,
        Op::Tolerance => point.tolerance(),
        Op::Elapsed => point.elapsed(),
        Op::Stored { table, field } => point.tables[table as usize].piece_at(x)[usize::from(field)],
        Op::Add => x + y,
        Op::Subtract => x - y,
        Op::Multiply => x * y,
        Op::Divide => x / y,
        Op::DefinedProduct => Some(x * y).filter(|product| !product.is_nan()).unwrap_or(0.0),
        Op::MulAdd => x * y + values[c],
        Op::Below => f64::from(x < y),
        Op::AtMost => f64::from(x <= y),
        Op::Select => values[if x > 0.0 { b } else { c }],
        Op::Call(function) => function.value([x, y]),
        // The points of the host give no access to the kernel's slots.
        _ => f64::NAN,
    }
}

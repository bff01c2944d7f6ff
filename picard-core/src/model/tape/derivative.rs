//! The derivatives of the language's functions, as further nodes of a tape.

use std::cell::RefCell;

use picard_lang::function::{Algebra, Elementary, Partial};

use super::graph::{Id, Op, Tape};

impl Tape {
    /// The derivative of `f`, a call of `function`, by argument `which`. The exponent of a power does not move.
    pub fn partial(&mut self, f: Id, function: Elementary, which: usize) -> Partial<Id> {
        let [a, b, _] = self.nodes[f].operands;
        match function.partial(&Extended(RefCell::new(self)), [a, b], f, which) {
            Partial::Power(exponent) if self.moves(exponent) => {
                let factor = self.node(Op::Divide, &[exponent, a]);
                Partial::Times(self.times(f, factor))
            }
            partial => partial,
        }
    }
}

/// A tape to which a formula is being added.
struct Extended<'a>(RefCell<&'a mut Tape>);

impl Algebra for Extended<'_> {
    type Value = Id;

    fn number(&self, value: f64) -> Id {
        self.0.borrow_mut().literal(value)
    }

    fn add(&self, a: Id, b: Id) -> Id {
        self.0.borrow_mut().plus(a, b)
    }

    fn subtract(&self, a: Id, b: Id) -> Id {
        self.0.borrow_mut().node(Op::Subtract, &[a, b])
    }

    fn multiply(&self, a: Id, b: Id) -> Id {
        self.0.borrow_mut().times(a, b)
    }

    fn divide(&self, a: Id, b: Id) -> Id {
        self.0.borrow_mut().node(Op::Divide, &[a, b])
    }

    fn call(&self, function: Elementary, arguments: [Id; 2]) -> Id {
        self.0.borrow_mut().call(function, &arguments[..function.arity()])
    }

    fn if_below(&self, sides: [Id; 2], [yes, no]: [Id; 2]) -> Id {
        let is_below = self.0.borrow_mut().node(Op::Below, &sides);
        self.0.borrow_mut().node(Op::Select, &[is_below, yes, no])
    }
}

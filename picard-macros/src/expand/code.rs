//! Printing code as Rust, generic over the core crate's points.

use picard_lang::code::{Code, Instruction, Negated, Request, Site, Value};
use picard_lang::{Arithmetic, Index};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::groups::{Let, join};

pub fn literal(number: f64) -> TokenStream {
    if number.is_finite() {
        let (sign, size) = ((number < 0.0).then(|| quote!(-)), Literal::f64_suffixed(number.abs()));
        return quote!(#sign #size);
    }
    let bits = number.to_bits();
    quote!(f64::from_bits(#bits))
}

/// The statements of `code`, which is one of the routines of the right-hand side.
pub fn print(code: &Code) -> TokenStream {
    join(&Heights::default().statements(code))
}

/// The variables that hold the number and the truth of a height.
fn number(height: usize) -> Ident {
    format_ident!("__n{height}")
}

fn truth(height: usize) -> Ident {
    format_ident!("__t{height}")
}

fn variable(value: Value) -> Ident {
    match value {
        Value::Number(height) => number(height),
        Value::Truth(height) => truth(height),
    }
}

fn index(expression: &Index) -> TokenStream {
    match expression {
        Index::Literal(value) => {
            let value = *value as i32;
            quote!(<__P::I>::of(#value))
        }
        Index::Listed(_) => unreachable!("the code of a system with `data` is not printed"),
        Index::Counter(depth) => format_ident!("__i{depth}").into_token_stream(),
        Index::Binary(operation, sides) => {
            let (a, b) = (index(&sides[0]), index(&sides[1]));
            match operation {
                Arithmetic::Add => quote!((#a + #b)),
                Arithmetic::Subtract => quote!((#a - #b)),
                Arithmetic::Multiply => quote!((#a * #b)),
                Arithmetic::Quotient => quote!(#a.quotient(#b)),
                Arithmetic::Below => quote!(#a.below(#b)),
                Arithmetic::Equals => quote!(#a.equals(#b)),
            }
        }
    }
}

/// What an instruction is in Rust, by what it pushes.
enum Printed {
    Number(TokenStream),
    Truth(TokenStream),
    Statement(TokenStream),
}

/// The numbers and the truths on the stacks, and the loops that are open.
#[derive(Clone, Copy, Default)]
struct Heights {
    numbers: usize,
    truths: usize,
    loops: usize,
}

impl Heights {
    fn statements(mut self, code: &Code) -> Vec<Let> {
        let bind = |instruction| {
            let (name, count, value) = match self.instruction(instruction) {
                Printed::Number(value) => (number(self.numbers), &mut self.numbers, value),
                Printed::Truth(value) => (truth(self.truths), &mut self.truths, value),
                Printed::Statement(statement) => {
                    return Let { name: None, code: quote!(#statement;) };
                }
            };
            *count += 1;
            Let { code: quote!(let #name = #value;), name: Some(name) }
        };
        code.iter().map(bind).collect()
    }

    fn body(self, code: &Code) -> TokenStream {
        self.statements(code).into_iter().map(|statement| statement.code).collect()
    }

    fn instruction(self, instruction: &Instruction) -> Printed {
        let binary = |a: &usize, operator: TokenStream, b: &usize| {
            let (a, b) = (number(*a), number(*b));
            quote!(#a #operator #b)
        };
        Printed::Number(match instruction {
            Instruction::Literal(value) => {
                let value = literal(*value);
                quote!(<__P::N>::of(#value))
            }
            Instruction::Time => quote!(__point.time()),
            Instruction::Count(at) => call(quote!(<__P::N>::count), [index(at)]),
            Instruction::Constant(at) => call(quote!(__point.constant), [index(at)]),
            Instruction::State(at) => call(quote!(__point.state), [index(at)]),
            Instruction::Negate(a) => call(quote!(-), [number(*a)]),
            Instruction::Add(a, b) => binary(a, quote!(+), b),
            Instruction::Subtract(a, b) => binary(a, quote!(-), b),
            Instruction::Multiply(a, b) => binary(a, quote!(*), b),
            Instruction::Divide(a, b) => binary(a, quote!(/), b),
            Instruction::MulAdd(operands, negated) => {
                let [a, b, c] = operands.map(number);
                let [of_product, of_term] = [Negated::Product, Negated::Term]
                    .map(|part| (part == *negated).then(|| quote!(-)));
                quote!(<__P::N>::mul_add(#of_product #a, #b, #of_term #c))
            }
            Instruction::Call(function, arguments) => {
                let (name, arity) =
                    (format_ident!("{}", format!("{function:?}")), function.arity());
                let arguments = arguments[..arity].iter().copied().map(number);
                quote!(<__P::N>::apply::<__picard::#name, #arity>([#(#arguments),*]))
            }
            &Instruction::Select(holds, yes, no) => {
                call(quote!(<__P::N>::select), [truth(holds), number(yes), number(no)])
            }
            Instruction::Loop { bounds, is_innermost, body, term } => {
                let [counter, start, end] =
                    [&Index::Counter(self.loops), &bounds[0], &bounds[1]].map(index);
                let unroll = if *is_innermost { quote!(Partly) } else { quote!(Never) };
                let (body, term) =
                    (Self { loops: self.loops + 1, ..self }.body(body), term.map(number));
                let head = quote!(for #counter in #start.up_to(#end, __picard::Unroll::#unroll));
                match term {
                    Some(term) => {
                        quote!({ let mut __total = <__P::N>::of(0.0); #head { #body __total = __total + #term; } __total })
                    }
                    None => return Printed::Statement(quote!(#head { #body })),
                }
            }
            Instruction::Branch(arms) => return self.branch(arms),
            Instruction::Ask(request) => return ask(request),
            _ => return Printed::Truth(condition(instruction)),
        })
    }

    fn branch(self, arms: &[(Index, Code, Option<Value>)]) -> Printed {
        let code = TokenStream::from_iter(arms.iter().map(|(condition, body, result)| {
            let (condition, body, result) = (index(condition), self.body(body), result.map(variable).into_iter());
            quote!(if let ::core::option::Option::Some(__scope) = #condition.holds() { #body #(__chosen = #result;)* })
        }));
        match arms[0].2 {
            Some(Value::Number(_)) => {
                Printed::Number(quote!({ let mut __chosen = <__P::N>::of(0.0); #code __chosen }))
            }
            Some(Value::Truth(_)) => {
                Printed::Truth(quote!({ let mut __chosen = <__P::M>::all(false); #code __chosen }))
            }
            None => Printed::Statement(code),
        }
    }
}

fn call<T: ToTokens, const N: usize>(function: TokenStream, arguments: [T; N]) -> TokenStream {
    quote!(#function(#(#arguments),*))
}

/// An instruction that pushes a truth.
fn condition(instruction: &Instruction) -> TokenStream {
    match *instruction {
        Instruction::Known(holds) => quote!(<__P::M>::all(#holds)),
        Instruction::Holds { gap, strict } => {
            let (test, gap) = (if strict { quote!(below) } else { quote!(at_most) }, number(gap));
            quote!(<__P::N>::#test(<__P::N>::of(0.0), #gap))
        }
        Instruction::Equal(a, b) => {
            let (a, b) = (number(a), number(b));
            quote!(<__P::N>::at_most(#a, #b) & <__P::N>::at_most(#b, #a))
        }
        Instruction::Not(a) => call(quote!(!), [truth(a)]),
        Instruction::And(a, b) => call(quote!(::core::ops::BitAnd::bitand), [truth(a), truth(b)]),
        Instruction::Or(a, b) => call(quote!(::core::ops::BitOr::bitor), [truth(a), truth(b)]),
        _ => unreachable!("{instruction:?} pushes no truth"),
    }
}

fn site(Site { number, table }: &Site) -> TokenStream {
    let number = index(number);
    quote!(__picard::Site { number: #number, table: #table })
}

fn ask(request: &Request) -> Printed {
    let value = |height: &usize| number(*height).into_token_stream();
    match request {
        Request::Test { guard, gap, strict, size } => Printed::Truth(call(
            quote!(__point.test),
            [index(guard), value(gap), quote!(#strict), value(size)],
        )),
        Request::TimedTest { timer, gap, strict } => Printed::Truth(call(
            quote!(__point.timed_test),
            [index(timer), value(gap), quote!(#strict)],
        )),
        Request::Floor { guard, x, size } => {
            Printed::Number(call(quote!(__point.floor), [index(guard), value(x), value(size)]))
        }
        Request::TimedFloor { timer, x } => {
            Printed::Number(call(quote!(__point.timed_floor), [index(timer), value(x)]))
        }
        Request::Remainder { x, y, whole, timed } => Printed::Number(call(
            quote!(__point.remainder),
            [value(x), value(y), value(whole), quote!(#timed)],
        )),
        Request::LookUp { site: at, x, timed } => {
            Printed::Number(call(quote!(__point.look_up), [site(at), value(x), quote!(#timed)]))
        }
        Request::TableSlope { site: at, x } => {
            Printed::Number(call(quote!(__point.table_slope), [site(at), value(x)]))
        }
        Request::Side { guard, gap } => {
            Printed::Number(call(quote!(__point.side), [index(guard), value(gap)]))
        }
        Request::Interpolate { table, x } => {
            Printed::Number(call(quote!(__point.interpolate), [quote!(#table), value(x)]))
        }
        Request::Forcing(k) => Printed::Number(quote!(__point.forcing(#k.into()))),
        Request::Store(at, result) => {
            Printed::Statement(call(quote!(__point.store), [index(at), value(result)]))
        }
        _ => unreachable!("{request:?} is no part of a right-hand side"),
    }
}

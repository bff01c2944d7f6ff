//! From a formula in text, as PEtab's tables have them, to MathML.

use std::rc::Rc;

use super::operators;
use super::term::Term;
use super::xml::Element;
use crate::compile::check_size;
use crate::mistake::{Result, Span, fail};
use crate::syntax::ast::{Expr, ExprKind, Name, Operator};
use crate::syntax::lex::lex;
use crate::syntax::parse::expression;

/// Functions with their names in MathML.
const RENAMED: [(&str, &str); 9] = [
    ("log", "ln"),
    ("log10", "log"),
    ("sqrt", "root"),
    ("pow", "power"),
    ("ceil", "ceiling"),
    ("asin", "arcsin"),
    ("acos", "arccos"),
    ("atan", "arctan"),
    ("asinh", "arcsinh"),
];

/// Makes elements that count as standing at one place.
#[derive(Clone, Copy)]
pub(super) struct Maker(pub Span);

impl Maker {
    pub fn element(
        self,
        name: &str,
        attributes: &[(&str, &str)],
        children: Vec<Element>,
    ) -> Element {
        let attributes =
            attributes.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
        Element { name: name.to_owned(), span: self.0, attributes, children, text: String::new() }
    }

    pub fn id(self, id: &str) -> Element {
        Element { text: id.to_owned(), ..self.element("ci", &[], Vec::new()) }
    }

    pub fn number(self, value: f64) -> Element {
        Element { text: format!("{value:?}"), ..self.element("cn", &[], Vec::new()) }
    }

    pub fn time(self) -> Element {
        self.element("csymbol", &[("definitionURL", "time")], Vec::new())
    }

    pub fn apply(self, operator: &str, operands: impl IntoIterator<Item = Element>) -> Element {
        self.element(
            "apply",
            &[],
            [self.element(operator, &[], Vec::new())].into_iter().chain(operands).collect(),
        )
    }

    /// The choice whose `parts` are a value and its condition in turn, and last the value where none holds.
    pub fn piecewise(self, parts: Vec<Element>) -> Element {
        let (mut parts, mut pieces) = (parts.into_iter(), Vec::new());
        while let Some(value) = parts.next() {
            pieces.push(match parts.next() {
                Some(condition) => self.element("piece", &[], vec![value, condition]),
                None => self.element("otherwise", &[], vec![value]),
            });
        }
        self.element("piecewise", &[], pieces)
    }

    /// The formula in `text`, where `meaning` says what each name stands for. A mistake is at its place in `text`.
    pub fn formula(
        self,
        text: &str,
        meaning: &dyn Fn(&Name) -> Result<Element>,
    ) -> Result<Element> {
        check_size(text, Span(0))?;
        if let Some(at) = text.find("//").or(text.find("/*")) {
            return fail(Span(at), "this is no operator; write `/` or `*`");
        }
        self.convert(&expression(Rc::from(lex(text)?))?, meaning)
    }

    fn convert(
        self,
        Expr { kind, span }: &Expr,
        meaning: &dyn Fn(&Name) -> Result<Element>,
    ) -> Result<Element> {
        let convert = |inner| self.convert(inner, meaning);
        match kind {
            ExprKind::Number(value) => Ok(self.number(*value)),
            ExprKind::Read(read) if read.indices.is_empty() => meaning(&read.name),
            ExprKind::Negate(inner) => Ok(self.apply("minus", [convert(inner)?])),
            ExprKind::Not(inner) => Ok(self.apply("not", [convert(inner)?])),
            ExprKind::Call(name, arguments) => {
                self.call(name, arguments.iter().map(convert).collect::<Result<_>>()?)
            }
            ExprKind::Chain(first, links) => {
                let links = links
                    .iter()
                    .map(|(operator, span, operand)| Ok((*operator, *span, convert(operand)?)));
                self.chain(convert(first)?, links.collect::<Result<_>>()?)
            }
            _ => fail(
                *span,
                "a formula has only numbers, ids, operators and functions; write a choice as `piecewise(a, condition, b)`",
            ),
        }
    }

    /// Operators of one precedence. However many they are, the result is only a few elements deep.
    fn chain(self, first: Element, links: Vec<(Operator, Span, Element)>) -> Result<Element> {
        let (mut operands, mut divisors, mut joint, count) =
            (vec![first], Vec::new(), "", links.len());
        for (operator, span, operand) in links {
            joint = match operator {
                Operator::Or => "or",
                Operator::And => "and",
                Operator::Add | Operator::Subtract => "plus",
                Operator::Multiply | Operator::Divide => "times",
                Operator::Power => "power",
                Operator::Remainder => {
                    return fail(span, "`%` is not supported; write `a - b * floor(a / b)`");
                }
                _ if count > 1 => {
                    return fail(span, "a comparison has two sides; join several by `&&`");
                }
                Operator::Less => "lt",
                Operator::AtMost => "leq",
                Operator::Greater => "gt",
                Operator::AtLeast => "geq",
                Operator::Equal => "eq",
                Operator::Unequal => "neq",
            };
            match operator {
                Operator::Subtract => operands.push(self.apply("minus", [operand])),
                Operator::Divide => divisors.push(operand),
                _ => operands.push(operand),
            }
        }
        let joined = self.apply(joint, operands);
        Ok(if divisors.is_empty() {
            joined
        } else {
            self.apply("divide", [joined, self.apply("times", divisors)])
        })
    }

    fn call(self, Name { text, span }: &Name, mut arguments: Vec<Element>) -> Result<Element> {
        let (name, count) = (text.to_lowercase(), arguments.len());
        let own = RENAMED.iter().find(|it| it.0 == name).map_or(name.as_str(), |it| it.1);
        match (name.as_str(), count) {
            ("piecewise", 2..) => Ok(self.piecewise(arguments)),
            ("log", 2) | ("log2", 1) => {
                arguments.resize_with(2, || self.number(2.0));
                Ok(self.apply("divide", arguments.into_iter().map(|it| self.apply("ln", [it]))))
            }
            _ if count > 0
                && operators::apply(own, None, vec![Term::literal(1.0); count]).is_some() =>
            {
                Ok(self.apply(own, arguments))
            }
            _ => fail(
                *span,
                format!(
                    "`{text}` of {count} arguments is no function that is supported; write it by others"
                ),
            ),
        }
    }
}

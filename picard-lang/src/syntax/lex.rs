//! From text to tokens, by the rules of Rust, so that a system means the same there and in the macro.

use unicode_ident::{is_xid_continue, is_xid_start};
use unicode_normalization::UnicodeNormalization;

use super::token::{Bracket, Kind, MAX_DEPTH, Span, Token, too_deep};
use crate::mistake::{Result, fail};

const SIGNS: &str = "+-*/%^<>=!&|.,;:";
const BRACKETS: [(char, char, Bracket); 3] =
    [('(', ')', Bracket::Round), ('[', ']', Bracket::Square), ('{', '}', Bracket::Curly)];

/// The tokens of `text`, without its comments.
pub fn lex(text: &str) -> Result<Vec<Token>> {
    // Each open bracket has its place, its closing one, and the tokens before it.
    let (mut tokens, mut open) =
        (Vec::new(), Vec::<(Span, (char, char, Bracket), Vec<Token>)>::new());
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let (rest, span) = (&text[at..], Span(at));
        let mut length = first.len_utf8();
        if rest.starts_with("//") {
            length = rest.find(['\n', '\r']).unwrap_or(rest.len());
        } else if rest.starts_with("/*") {
            let unclosed = || fail(span, "this comment has no end; close it with `*/`");
            length = comment_length(rest).map_or_else(unclosed, Ok)?;
        } else if first.is_ascii_digit() {
            length = number_length(rest);
            tokens.push(Token { kind: Kind::Literal(rest[..length].into()), span });
        } else if begins_word(first) {
            let prefix = rest
                .strip_prefix("r#")
                .filter(|word| word.starts_with(begins_word))
                .map_or(0, |_| 2);
            length = prefix + length_while(&rest[prefix..], is_xid_continue);
            tokens.push(Token {
                kind: Kind::Word(String::from_iter(rest[..length].nfc()).into()),
                span,
            });
        } else if SIGNS.contains(first) {
            tokens.push(Token {
                kind: Kind::Sign(first, rest[1..].starts_with(|next| SIGNS.contains(next))),
                span,
            });
        } else if let Some(&pair) = BRACKETS.iter().find(|pair| pair.0 == first) {
            if open.len() == MAX_DEPTH {
                return fail(span, too_deep());
            }
            open.push((span, pair, std::mem::take(&mut tokens)));
        } else if BRACKETS.iter().any(|pair| pair.1 == first) {
            match open.pop() {
                Some((span, (_, close, bracket), before)) if close == first => {
                    let inside = std::mem::replace(&mut tokens, before);
                    tokens.push(Token { kind: Kind::Group(bracket, inside.into()), span });
                }
                Some((_, (other, close, _), _)) => {
                    return fail(
                        span,
                        format!("expected `{close}` before this, to close the last `{other}`"),
                    );
                }
                None => {
                    return fail(
                        span,
                        format!("this `{first}` closes nothing; delete it, or open its bracket"),
                    );
                }
            }
        } else if !first.is_whitespace() && first != '\u{feff}' {
            return fail(span, format!("{first:?} is not part of the language; {}", remedy(first)));
        }
        at += length;
    }
    match open.pop() {
        Some((span, (first, close, _), _)) => {
            fail(span, format!("this `{first}` is never closed; add its `{close}`"))
        }
        None => Ok(tokens),
    }
}

fn remedy(stranger: char) -> &'static str {
    match stranger {
        '#' => "a comment begins with `//`, and attributes are only for `ode!`",
        '?' => "write `if c { a } else { b }`",
        '∂' => "write `d`",
        '₀'..='₉' => "write a plain digit",
        '\'' | '′' => "write a derivative as `dx/dt`",
        '−' | '–' | '—' => "write `-`",
        '×' | '·' | '⋅' => "write `*`",
        '÷' => "write `/`",
        '²' | '³' => "write a power as `x^2`",
        '≤' | '≥' | '≠' => "write `<=`, `>=` or `!=`",
        '\0' | '\u{fffd}' => "save the model as plain text in UTF-8",
        _ => "delete it, or put it in a comment after `//`",
    }
}

fn begins_word(first: char) -> bool {
    first == '_' || is_xid_start(first)
}

fn length_while(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|it| !test(it)).unwrap_or(text.len())
}

/// The length of the block comment that `text` begins with. Such comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        let (change, step) = match text.as_bytes().get(at..at + 2)? {
            b"/*" => (1, 2),
            b"*/" => (-1, 2),
            _ => (0, 1),
        };
        (depth, at) = (depth + change, at + step);
    }
    Some(at)
}

/// The length of the digits of the decimal number that `text` begins with, with its point and its exponent.
pub(super) fn decimal_length(text: &str) -> usize {
    let digits =
        |from: usize| from + length_while(&text[from..], |it| it.is_ascii_digit() || it == '_');
    let mut end = digits(0);
    // The point of `0..N` or of `1.sin()` is not the number's.
    if text[end..]
        .strip_prefix('.')
        .is_some_and(|rest| !rest.starts_with(|it| it == '.' || begins_word(it)))
    {
        end = digits(end + 1);
    }
    let exponent = text[end..]
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    let exponent = exponent.filter(|rest| rest.starts_with(|it: char| it.is_ascii_digit()));
    exponent.map_or(end, |rest| digits(text.len() - rest.len()))
}

/// The length of the number that `text` begins with, and of any letters that stick to it.
fn number_length(text: &str) -> usize {
    let end = decimal_length(text);
    // A middle dot may be part of a word, but after a number it means a product.
    end + length_while(&text[end..], |next| is_xid_continue(next) && next != '·')
}

//! From SBML, Levels 2 and 3, to the text of the language.
//!
//! `xml` makes a tree of the file, and `document` finds its symbols and events. `math` writes their formulas, `roles` decides what
//! each symbol becomes, and `statements` and `events` write the text. For PEtab, a model is `amended` first, with each `formula` as MathML.

mod amended;
mod document;
mod events;
mod formula;
mod math;
mod operators;
mod roles;
mod statements;
mod term;
mod text;
mod xml;

pub use self::amended::{Meaning, Operand, Sbml};
use crate::compile::{Compiled, compile_text};
use crate::mistake::Result;

/// The text that means what the SBML in `source` does, and that compiled as the system called `name`. A mistake is at its place in `source`.
pub fn compile_sbml(name: &str, source: &str) -> Result<(String, Compiled)> {
    translate(name, &xml::read(source)?)
}

fn translate(name: &str, root: &xml::Element) -> Result<(String, Compiled)> {
    let document = document::Document::new(root)?;
    let mut translation = statements::Translation::new(&document)?;
    let whens = events::prepare(&mut translation)?;
    translation.write_symbols()?;
    events::write(&mut translation, whens)?;
    let text = translation.finish()?;
    let compiled = compile_text(name, &text.text).map_err(|mistake| text.trace(mistake))?;
    Ok((text.text, compiled))
}

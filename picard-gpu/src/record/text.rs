//! The text being recorded.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::{Arguments, Write};

#[derive(Default)]
struct ShaderText {
    /// Finished declarations.
    module: String,
    declared: HashSet<String>,
    /// The body of the function under way.
    body: String,
    depth: usize,
    lines: usize,
    names: u32,
    /// Whether loops of known length are unrolled.
    unroll: bool,
}

thread_local! {
    static SHADER: RefCell<ShaderText> = RefCell::default();
    /// Apart from the text, as they are read while a line is being written to it.
    static LITERALS: RefCell<Vec<f64>> = RefCell::default();
}

/// The declarations that `record` makes.
pub fn module(unroll: bool, record: impl FnOnce()) -> String {
    SHADER.set(ShaderText { unroll, ..ShaderText::default() });
    record();
    LITERALS.take();
    SHADER.take().module
}

pub fn unrolls() -> bool {
    SHADER.with_borrow(|shader| shader.unroll)
}

/// The lines so far.
pub fn length() -> usize {
    SHADER.with_borrow(|shader| shader.lines)
}

/// Whether this is the first time that `name` is asked about.
pub fn is_new(name: &str) -> bool {
    SHADER.with_borrow_mut(|shader| shader.declared.insert(name.to_owned()))
}

pub fn declare(text: Arguments) {
    SHADER.with_borrow_mut(|shader| shader.module += &format!("{text}\n"));
}

/// Declares a function with the body that `record` makes. This may happen inside another.
pub fn function(signature: &str, record: impl FnOnce()) {
    let swap = |(body, depth): (String, usize)| {
        SHADER.with_borrow_mut(|shader| {
            (std::mem::replace(&mut shader.body, body), std::mem::replace(&mut shader.depth, depth))
        })
    };
    let outer = swap((String::new(), 1));
    record();
    let (body, _) = swap(outer);
    declare(format_args!("\nfn {signature} {{\n{body}}}"));
}

pub fn line(text: Arguments) {
    SHADER.with_borrow_mut(|shader| {
        shader.lines += 1;
        let _ = writeln!(shader.body, "{:indent$}{text}", "", indent = 4 * shader.depth);
    });
}

/// Begins a block after `head`.
pub fn open(head: Arguments) {
    line(format_args!("{head} {{"));
    SHADER.with_borrow_mut(|shader| shader.depth += 1);
}

pub fn close() {
    SHADER.with_borrow_mut(|shader| shader.depth -= 1);
    line(format_args!("}}"));
}

/// The name `v<number>`.
#[derive(Clone, Copy)]
pub struct Name(u32);

impl Name {
    pub fn fresh() -> Self {
        SHADER.with_borrow_mut(|shader| {
            shader.names += 1;
            Self(shader.names)
        })
    }

    /// A new name for `value`, declared with `keyword`.
    pub fn bind(keyword: &str, value: Arguments) -> Self {
        let name = Self::fresh();
        line(format_args!("{keyword} {name} = {value};"));
        name
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "v{}", self.0)
    }
}

/// A number that is kept beside the text, so that a symbol fits in registers.
#[derive(Clone, Copy)]
pub struct Literal(u32);

impl Literal {
    pub fn new(value: f64) -> Self {
        LITERALS.with_borrow_mut(|literals| {
            literals.push(value);
            Self(literals.len() as u32 - 1)
        })
    }

    pub fn value(self) -> f64 {
        LITERALS.with_borrow(|literals| literals[self.0 as usize])
    }
}

/// Binds the formatted expression to a new name.
macro_rules! bind {
    ($($format:tt)*) => {
        $crate::record::text::Name::bind("let", format_args!($($format)*))
    };
}
pub(crate) use bind;

/// Appends the formatted statement.
macro_rules! emit {
    ($($format:tt)*) => {
        $crate::record::text::line(format_args!($($format)*))
    };
}
pub(crate) use emit;

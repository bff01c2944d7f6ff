//! The elements of an SBML file that bear on its mathematics, as a tree. No entity is expanded, and nothing is fetched.

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{Namespace, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use crate::mistake::{Mistake, Result, Span, fail};

/// A sum that a tool has written pair by pair is as deep as it is long.
const MAX_DEPTH: usize = 400;
const MAX_ELEMENTS: usize = 2_000_000;
const MATHML: &str = "http://www.w3.org/1998/Math/MathML";
/// These are for people and for other programs.
const REMARKS: [&str; 4] = ["notes", "annotation", "annotation-xml", "message"];

pub(super) struct Element {
    pub name: String,
    pub span: Span,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Its text, with a space for each child.
    pub text: String,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.trim())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        let missing = || fail(self.span, format!("this `{}` has no `{name}`; add one", self.name));
        self.attribute(name).map_or_else(missing, Ok)
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let refuse =
            |text| fail(self.span, format!("`{name}` is {text:?}; give a number, such as 0.5"));
        self.attribute(name)
            .map_or(Ok(None), |text| text.parse().map_or_else(|_| refuse(text), |it| Ok(Some(it))))
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(text) => fail(self.span, format!("`{name}` is {text:?}; give `true` or `false`")),
        }
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The items of its children called `list`.
    pub fn items<'a>(&'a self, list: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == list).flat_map(|list| &list.children)
    }

    /// Its value, if it is a plain number.
    pub fn literal(&self) -> Result<Option<f64>> {
        if self.name != "cn" {
            return Ok(None);
        }
        let value = match (
            self.attribute("type").unwrap_or("real"),
            &Vec::from_iter(self.text.split_whitespace())[..],
        ) {
            ("e-notation", [mantissa, exponent]) => format!("{mantissa}e{exponent}").parse().ok(),
            ("rational", [above, below]) => {
                above.parse::<f64>().ok().zip(below.parse::<f64>().ok()).map(|(a, b)| a / b)
            }
            ("real" | "integer" | "double", [digits])
                if self.attribute("base").is_none_or(|it| it == "10") =>
            {
                digits.parse().ok()
            }
            _ => None,
        };
        value.map_or_else(
            || fail(self.span, "this is not a number; write it as `<cn>0.5</cn>`"),
            |value| Ok(Some(value)),
        )
    }

    /// The last part of its address, if it is a `csymbol`.
    pub fn csymbol(&self) -> Option<&str> {
        self.attribute("definitionURL").filter(|_| self.name == "csymbol")?.rsplit('/').next()
    }

    /// Its operator and its operands, if it applies one.
    pub fn applied(&self) -> Option<(&str, &[Self])> {
        let (head, operands) = self.children.split_first().filter(|_| self.name == "apply")?;
        Some((&head.name, operands))
    }

    /// 0 if it is a formula without `id`, 1 if it is linear in that, and else 2.
    pub fn degree_in(&self, id: &str) -> usize {
        let degrees = |parts: &[Self]| Vec::from_iter(parts.iter().map(|part| part.degree_in(id)));
        match self.applied() {
            _ if self.name == "ci" => usize::from(self.text.trim() == id),
            Some(("plus" | "minus", terms)) => degrees(terms).into_iter().max().unwrap_or(0),
            Some(("times", factors)) => degrees(factors).iter().sum(),
            Some(("divide", [above, below])) => above.degree_in(id) + 2 * below.degree_in(id),
            _ => 2 * degrees(&self.children).iter().sum::<usize>(),
        }
        .min(2)
    }

    /// Its formula, if it has one.
    pub fn math(&self) -> Option<&Self> {
        self.child("math")?.children.first()
    }
}

struct Reader<'a> {
    source: &'a str,
    events: NsReader<&'a [u8]>,
    /// The namespace of the root, and those of the packages that it declares to change no mathematics.
    core: String,
    optional: Vec<String>,
}

impl Reader<'_> {
    fn span(&self, position: u64) -> Span {
        let before = (0..=self.source.len().min(position as usize)).rev();
        Span(before.into_iter().find(|&at| self.source.is_char_boundary(at)).unwrap_or(0))
    }

    fn broken(&self, span: Span, error: impl std::fmt::Display) -> Mistake {
        Mistake {
            span,
            message: format!("this is not well-formed XML ({error}); export the model again"),
        }
    }

    /// The element that begins with `start`, unless it is to be passed over.
    fn begin(&mut self, start: &BytesStart, span: Span, is_root: bool) -> Result<Option<Element>> {
        fn uri(namespace: ResolveResult<'_>) -> &str {
            if let ResolveResult::Bound(Namespace(uri)) = namespace { uri } else { "" }
        }
        let (namespace, name) = self.events.resolver().resolve_element(start.name());
        let (namespace, name) = (uri(namespace), name.into_inner());
        if is_root && name != "sbml" {
            let kind = if name.eq_ignore_ascii_case("html") {
                "a web page"
            } else {
                &format!("XML of the kind `{name}`")
            };
            return fail(
                span,
                format!("this is {kind}, and not SBML; download or export the model's SBML file"),
            );
        } else if is_root {
            namespace.clone_into(&mut self.core);
        } else if REMARKS.contains(&name) || self.optional.iter().any(|it| it == namespace) {
            return Ok(None);
        } else if ![&self.core, MATHML, ""].contains(&namespace) {
            let package = namespace.rsplit('/').nth(1).unwrap_or(namespace);
            let remedy = if package == "comp" {
                "flatten the model with libSBML"
            } else {
                "write the model in SBML's core"
            };
            return fail(
                span,
                format!(
                    "the package `{package}` changes the mathematics, and is not supported; {remedy}"
                ),
            );
        }
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|error| self.broken(span, error))?;
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| self.broken(span, error))?;
            let (package, key) = self.events.resolver().resolve_attribute(attribute.key);
            let (package, key) = (uri(package), key.into_inner());
            if attribute.key.prefix().is_none() || package == self.core {
                attributes.push((key.to_owned(), value.into_owned()));
            } else if is_root
                && key == "required"
                && matches!(&*value, "false" | "0")
                && !package.contains("/fbc/")
            {
                // Flux balance calls itself optional, but its reactions have no rates.
                self.optional.push(package.to_owned());
            }
        }
        Ok(Some(Element {
            name: name.to_owned(),
            span,
            attributes,
            children: Vec::new(),
            text: String::new(),
        }))
    }
}

/// The root of `source`.
pub(super) fn read(source: &str) -> Result<Element> {
    let mut reader = Reader {
        source,
        events: NsReader::from_str(source),
        core: String::new(),
        optional: Vec::new(),
    };
    reader.events.config_mut().expand_empty_elements = true;
    let (mut open, mut count) = (Vec::<Element>::new(), 0);
    loop {
        let span = reader.span(reader.events.buffer_position());
        let event = reader.events.read_event();
        match event
            .map_err(|error| reader.broken(reader.span(reader.events.error_position()), error))?
        {
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return fail(
                    span,
                    format!(
                        "elements are nested over {MAX_DEPTH} deep here; give parts of the formula rules of their own"
                    ),
                );
            }
            Event::Start(_) if count == MAX_ELEMENTS => {
                return fail(
                    span,
                    format!(
                        "the model has over {MAX_ELEMENTS} elements, which is too large; reduce it"
                    ),
                );
            }
            Event::Start(start) => match reader.begin(&start, span, open.is_empty())? {
                Some(element) => {
                    count += 1;
                    open.push(element);
                }
                None => {
                    _ = reader
                        .events
                        .read_to_end(start.name())
                        .map_err(|error| reader.broken(span, error))?
                }
            },
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => {
                    parent.text.extend((parent.name == "cn").then_some(' '));
                    parent.children.push(element);
                }
                (root, _) => {
                    return root.ok_or_else(|| reader.broken(span, "an end with no start"));
                }
            },
            event @ (Event::Text(_) | Event::CData(_) | Event::GeneralRef(_)) => {
                let Some(element) = open.last_mut().filter(|it| it.name == "cn" || it.name == "ci")
                else {
                    continue;
                };
                match event {
                    Event::GeneralRef(reference) => match reference.resolve_char_ref() {
                        Ok(Some(letter)) => element.text.push(letter),
                        _ => {
                            return fail(span, "an entity stands in a formula; write out its text");
                        }
                    },
                    Event::Text(text) => element.text.push_str(text.as_ref()),
                    Event::CData(text) => element.text.push_str(text.as_ref()),
                    _ => {}
                }
            }
            Event::DocType(text) if text.as_ref().contains("<!ENTITY") => {
                return fail(
                    span,
                    "the file declares entities, which are never expanded; write out their text, and delete this",
                );
            }
            Event::Eof => {
                return fail(
                    span,
                    "the file ends before its model does; download or export it again",
                );
            }
            _ => {}
        }
    }
}

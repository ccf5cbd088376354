//! An XML file as a tree whose elements know where they stand in the text.

mod entities;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use sant_diagnostics::text::{self, Text};
use sant_diagnostics::{Code, Diagnostic, FileId, Limit, Limits, Span};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::codes;
use crate::report::Report;
use entities::Entities;

pub struct Document {
    /// The file's name.
    pub name: String,
    pub root: Element,
}

pub struct Element {
    /// Without its namespace's prefix.
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Its own text, without that of its children; empty if that is only layout between them.
    pub text: String,
    /// The start tag.
    pub span: Span,
}

impl Document {
    pub fn read(name: &str, bytes: &[u8], report: &mut Report) -> Result<Document, Diagnostic> {
        let limits = report.limits;
        limits.check(Limit::FileSize, bytes.len() as u64).map_err(|error| error.note(format!("in `{name}`")))?;
        let Text { text, style } = text::decode(name, bytes)?;
        if !text.trim_start().starts_with('<') {
            let why = if text.trim().is_empty() { "it is empty" } else { "it is not XML" };
            return Err(Diagnostic::new(codes::UNKNOWN_FORMAT, format!("cannot import `{name}`: {why}"))
                .help(crate::format::FORMATS));
        }
        let declaration = text.split('>').next().unwrap_or_default().to_ascii_lowercase();
        if style.is_guessed() && (!declaration.contains("encoding") || declaration.contains("utf")) {
            let message = format!("`{name}` is not valid UTF-8, and was read as Windows-1252");
            report.add(Diagnostic::new(codes::READING, message).note("names with accents may be garbled"));
        }
        // A name must match what a keyboard types, which is the composed form.
        let file = report.sources.add(name, if is_nfc(&text) { text } else { text.nfc().collect() });
        let text = report.sources.get(file).map_or("", |source| &source.text);
        Ok(Document { name: name.into(), root: parse(name, file, text, limits)? })
    }

    pub fn stem(&self) -> &str {
        stem(&self.name)
    }
}

/// A file's name without its folder and its extension.
pub fn stem(path: &str) -> &str {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// An attribute without the space around it, unless it is missing or blank.
    pub fn given(&self, name: &str) -> Option<&str> {
        self.attribute(name).map(str::trim).filter(|value| !value.is_empty())
    }

    pub fn required(&self, name: &str) -> Result<&str, Diagnostic> {
        self.given(name).ok_or_else(|| self.error(codes::MALFORMED, format!("this `{}` has no `{name}`", self.name)))
    }

    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.name == name)
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// This element and all inside it, in the order of the text.
    pub fn descendants(&self) -> impl Iterator<Item = &Element> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children.iter().rev());
            Some(next)
        })
    }

    /// A diagnostic that points at this element.
    pub fn error(&self, code: &'static Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).label(self.span, "here")
    }
}

fn parse(name: &str, file: FileId, text: &str, limits: &Limits) -> Result<Element, Diagnostic> {
    let mut reader = Reader::from_str(text);
    let mut entities = Entities::new(limits);
    let mut open: Vec<Element> = vec![];
    let mut root = None;
    let refuse = |why: &str, span| {
        Diagnostic::new(codes::XML, format!("`{name}` is not well-formed XML: {why}")).label(span, "here")
    };
    let between = |start: u64, end: u64| {
        Span::new(file, text.floor_char_boundary(start as usize)..text.ceil_char_boundary(end as usize))
    };
    loop {
        let start = reader.buffer_position();
        let event = reader.read_event().map_err(|error| refuse(&error.to_string(), between(start, start + 1)))?;
        let span = between(start, reader.buffer_position());
        let here = |error: Diagnostic| error.label(span, "here");
        if let Event::Start(tag) | Event::Empty(tag) = &event {
            limits.check(Limit::Nesting, open.len() as u64 + 1).map_err(here)?;
            open.push(element(tag, span, &mut entities).map_err(here)?);
        }
        match (event, open.last_mut()) {
            (Event::End(_) | Event::Empty(_), _) => {
                let Some(mut done) = open.pop() else { continue };
                if !done.children.is_empty() && done.text.trim().is_empty() {
                    done.text = String::new();
                }
                match open.last_mut() {
                    Some(parent) => parent.children.push(done),
                    None if root.is_some() => return Err(refuse("it has a second root element", done.span)),
                    None => root = Some(done),
                }
            }
            (Event::Text(content), Some(parent)) => parent.text.push_str(&String::from_utf8_lossy(&content)),
            (Event::CData(content), Some(parent)) => parent.text.push_str(&String::from_utf8_lossy(&content)),
            (Event::GeneralRef(entity), Some(parent)) => {
                entities.push(&String::from_utf8_lossy(&entity), &mut parent.text, 0).map_err(here)?;
            }
            (Event::DocType(declarations), _) => entities.declare(&String::from_utf8_lossy(&declarations)),
            (Event::Eof, Some(last)) => return Err(refuse(&format!("it ends inside `{}`", last.name), last.span)),
            (Event::Eof, None) => return root.ok_or_else(|| refuse("it holds no element", Span::NONE)),
            _ => {}
        }
    }
}

fn element(tag: &BytesStart, span: Span, entities: &mut Entities) -> Result<Element, Diagnostic> {
    let mut attributes = vec![];
    // The reader's own check for repeated attributes is quadratic.
    for attribute in tag.attributes().with_checks(false) {
        let attribute =
            attribute.map_err(|error| Diagnostic::new(codes::XML, format!("a malformed attribute: {error}")))?;
        let mut value = String::new();
        entities.expand(&String::from_utf8_lossy(&attribute.value), &mut value, 0)?;
        attributes.push((String::from_utf8_lossy(attribute.key.as_ref()).into_owned(), value));
    }
    let mut keys: Vec<_> = attributes.iter().map(|(key, _)| key).collect();
    keys.sort_unstable();
    if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Diagnostic::new(codes::XML, format!("the attribute `{}` is given twice", pair[0])));
    }
    let name = String::from_utf8_lossy(tag.local_name().as_ref()).into_owned();
    Ok(Element { name, attributes, children: vec![], text: String::new(), span })
}

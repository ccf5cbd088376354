//! A parameter file in JSON or RON: a list of records, one record, or records under their experiments' names.

use std::fmt;
use std::path::Path;

use sant_diagnostics::{Diagnostic, FileId, Span};
use sant_sheet::{Cell, Column, Headings, Row};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::parameter_file::refusal;
use crate::results::Notation;

/// The values of either notation. Unlike their own, it keeps a field that is given twice, so that it can be refused.
enum Tree {
    /// A string is taken as an expression, and any other value as its text. Nothing is the empty text.
    Text(String),
    List(Vec<Tree>),
    Record(Vec<(String, Tree)>),
}

/// The notation that the file's suffix names, or that its text shows; `None` for CSV.
pub(super) fn notation(path: &Path, text: &str) -> Option<Notation> {
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    match path.extension().map(|suffix| suffix.to_string_lossy().to_lowercase()).as_deref() {
        Some("json") => Some(Notation::Json),
        Some("ron") => Some(Notation::Ron),
        Some("csv" | "tsv") => None,
        _ => Notation::of(opening.strip_prefix('[').unwrap_or(&opening)),
    }
}

pub(super) fn read(
    notation: Notation,
    name: &str,
    text: &str,
    file: FileId,
    parameters: &Headings,
) -> Result<Vec<Row>, Diagnostic> {
    let unreadable = |(span, problem)| refusal(format!("`{name}` cannot be read")).label(span, problem);
    let records = match notation.parse(text, file).map_err(unreadable)? {
        Tree::List(items) => items.into_iter().map(|item| (None, item)).collect(),
        Tree::Record(fields) if fields.iter().all(|(_, value)| matches!(value, Tree::Record(_))) => {
            fields.into_iter().map(|(name, value)| (Some(name), value)).collect()
        }
        single => vec![(None, single)],
    };
    let convert = |(position, (experiment, record))| {
        let place = |error: Diagnostic| error.note(format!("in experiment {} of `{name}`", position + 1usize));
        row(experiment, record, parameters).map_err(place)
    };
    records.into_iter().enumerate().map(convert).collect()
}

fn row(name: Option<String>, record: Tree, parameters: &Headings) -> Result<Row, Diagnostic> {
    let shape = r#"the file is a list of records, such as `[{"n": 2}, {"n": 3}]` or `[(n: 2), (n: 3)]`"#;
    let Tree::Record(fields) = record else { return Err(refusal("an experiment is not a record").help(shape)) };
    let (mut row, mut seen) = (Row { name, ..Row::default() }, Vec::new());
    for (field, value) in fields {
        let text = value.text().ok_or_else(|| refusal(format!("the value of `{field}` holds a record")).help(shape))?;
        let column = parameters.column(&field)?;
        if column != Column::Comment && seen.contains(&column) {
            return Err(refusal(format!("`{field}` is given twice")));
        }
        row.put(&column, Cell { text, span: Span::NONE });
        seen.push(column);
    }
    Ok(row)
}

impl Tree {
    fn text(&self) -> Option<String> {
        match self {
            Tree::Text(text) => Some(text.trim().into()),
            Tree::List(items) => {
                Some(format!("[{}]", items.iter().map(Tree::text).collect::<Option<Vec<_>>>()?.join(", ")))
            }
            Tree::Record(_) => None,
        }
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

macro_rules! as_text {
    ($($method:ident: $ty:ty => $format:literal,)*) => {$(
        fn $method<E: Error>(self, value: $ty) -> Result<Tree, E> {
            Ok(Tree::Text(format!($format, value)))
        }
    )*};
}

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, a truth value, a string, a list or a record")
    }

    as_text! {
        visit_bool: bool => "{}",
        visit_i64: i64 => "{}",
        visit_u64: u64 => "{}",
        visit_f64: f64 => "{:?}",
        visit_str: &str => "{}",
    }

    fn visit_unit<E: Error>(self) -> Result<Tree, E> {
        Ok(Tree::Text(String::new()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Tree, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Tree::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Tree, A::Error> {
        let mut fields = Vec::new();
        while let Some((name, value)) = entries.next_entry::<Tree, Tree>()? {
            fields.push((name.text().ok_or_else(|| A::Error::custom("expected a name"))?, value));
        }
        Ok(Tree::Record(fields))
    }
}

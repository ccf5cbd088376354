//! Results as text, and stored results read again.

use std::io::{self, Write};

use ron::extensions::Extensions;
use ron::ser::PrettyConfig;
use sant_diagnostics::{Diagnostic, FileId, Sources, codes::NEWER_FORMAT};
use serde::{Deserialize, Serialize};

use super::{Results, csv, document, paper, table};
use crate::codes::BAD_RESULTS;
use crate::notation::Notation;

/// The version of the stored format. Fields may be added within a version; a reader ignores those it does not know.
pub const FORMAT: u32 = 1;

/// A way to write results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people to read.
    Table,
    /// All of the results, in a form that can be read again.
    Json,
    /// A row for each experiment.
    Csv,
    /// A row for each measure of each experiment.
    CsvLong,
    /// The same as `Json`, in Rusty Object Notation.
    Ron,
    /// The tables of `Table`, in Markdown.
    Markdown,
    /// The same as LaTeX, to be put within a document.
    Latex,
}

pub fn write(results: &Results, format: Format) -> String {
    match format {
        Format::Table => document::plain(&table::blocks(results)),
        Format::Markdown => paper::markdown(&table::blocks(results)),
        Format::Latex => paper::latex(&table::blocks(results)),
        Format::Csv => csv::wide(results),
        Format::CsvLong => csv::long(results),
        stored => serialized(results, stored),
    }
}

/// As RON if that is the `format`, and else as JSON.
pub fn serialize_to(value: &impl Serialize, format: Format, out: &mut dyn Write) -> io::Result<()> {
    if format == Format::Ron {
        let style = PrettyConfig::new().new_line("\n").depth_limit(4).extensions(Extensions::IMPLICIT_SOME);
        let unlimited = ron::Options::default().without_recursion_limit();
        unlimited.to_io_writer_pretty(&mut *out, value, style).map_err(io::Error::other)?;
    } else {
        serde_json::to_writer_pretty(&mut *out, value)?;
    }
    writeln!(out)
}

fn serialized(results: &Results, format: Format) -> String {
    let mut bytes = Vec::new();
    // Neither serializer can fail: every key is a string, and the text goes to memory.
    let _ = serialize_to(results, format, &mut bytes);
    String::from_utf8(bytes).unwrap_or_default()
}

/// Whether `text` is meant as stored results, and not as a model or a stored net.
pub fn is_stored(text: &str) -> bool {
    let opens_results = |(at, word): (usize, &str)| {
        let rest = text[at + word.len()..].trim_start_matches('"').trim_start();
        rest.strip_prefix(':').is_some_and(|rest| rest.trim_start().starts_with('['))
    };
    Notation::of(text).is_some() && text.match_indices("results").any(opens_results)
}

/// The results that [`write`] stored in `file` as JSON or RON.
pub fn read(file: FileId, sources: &Sources) -> Result<Results, Diagnostic> {
    #[derive(Deserialize)]
    #[serde(rename = "Results")]
    struct Version {
        format: u64,
    }
    let (name, text) = sources.get(file).map_or(("", ""), |source| (&source.name, &source.text));
    let refusal = || Diagnostic::new(BAD_RESULTS, format!("`{name}` does not hold results that santc can read"));
    let notation = Notation::of(text)
        .ok_or_else(|| refusal().help("results can be read again if they are written with `--format json` or `ron`"))?;
    let damaged = |(span, problem)| refusal().label(span, problem);
    let Version { format } = notation.parse(text, file).map_err(damaged)?;
    if format > FORMAT.into() {
        let message = format!("`{name}` holds results of format {format}, and this santc reads up to format {FORMAT}");
        return Err(Diagnostic::new(NEWER_FORMAT, message).help("upgrade santc"));
    }
    notation.parse(text, file).map_err(damaged)
}

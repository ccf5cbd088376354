//! Diagnostics as plain data, which keeps the sources that it quotes.

mod excerpt;
mod render;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

pub use excerpt::printable;
pub use render::render;
use sant_diagnostics::{Diagnostic, FileId, Sources, Span};

/// Why a model could not be loaded, or a run has no results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    messages: Vec<Message>,
    /// The errors among the warnings, in the order in which they arose.
    with_warnings: Vec<Message>,
}

/// What a piece of work gave, and what it had to say.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// What was asked for.
    pub value: T,
    /// The warnings, and the errors of the parts that failed while others succeeded.
    pub messages: Vec<Message>,
}

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// `E` for an error or `W` for a warning, and four digits. It never changes its meaning.
    pub code: &'static str,
    /// One line, whose wording may change between releases.
    pub text: String,
    /// Where its cause is.
    pub location: Option<Location>,
    /// Further lines: the instance at fault, what led there, and what may help.
    pub notes: Vec<String>,
    origin: Origin,
}

/// What a message is rendered from. Messages are compared and debugged by their public fields alone.
#[derive(Clone)]
struct Origin {
    diagnostic: Diagnostic,
    sources: Arc<Sources>,
}

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Origin {}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// A place in a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, or a name for text that came from elsewhere.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

impl Error {
    pub(crate) fn new(diagnostics: Vec<Diagnostic>, sources: &Arc<Sources>) -> Self {
        Error::of(Message::all(diagnostics, sources))
    }

    pub(crate) fn of(with_warnings: Vec<Message>) -> Self {
        Error { messages: with_warnings.iter().filter(|message| message.is_error()).cloned().collect(), with_warnings }
    }

    /// Each error that was found; there is at least one.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The same, among the warnings that arose with them.
    pub fn with_warnings(&self) -> &[Message] {
        &self.with_warnings
    }
}

/// For a fault that points at no source.
#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Error::new(vec![diagnostic], &Arc::default())
    }
}

impl Message {
    #[doc(hidden)]
    pub fn all(diagnostics: Vec<Diagnostic>, sources: &Arc<Sources>) -> Vec<Self> {
        let mut lines = Lines { sources, starts: HashMap::new() };
        let message = |diagnostic: Diagnostic| {
            let cause = diagnostic.labels.first().map(|label| label.message.clone()).filter(|text| !text.is_empty());
            let chain = diagnostic.chain.iter().map(ToString::to_string);
            let notes = cause.into_iter().chain(chain).chain(diagnostic.notes.clone()).chain(diagnostic.help.clone());
            Message {
                code: diagnostic.code.id,
                text: diagnostic.message.clone(),
                location: lines.locate(diagnostic.span()),
                notes: notes.collect(),
                origin: Origin { diagnostic, sources: Arc::clone(sources) },
            }
        };
        diagnostics.into_iter().map(message).collect()
    }

    /// Whether it is an error, and not a warning.
    pub fn is_error(&self) -> bool {
        self.origin.diagnostic.is_error()
    }

    /// The message as `santc` shows it, with the lines of source that it points at; in `color` for a terminal.
    pub fn render(&self, color: bool) -> String {
        render(&self.origin.diagnostic, &self.origin.sources, color)
    }

    #[doc(hidden)]
    pub fn origin(&self) -> (&Diagnostic, &Arc<Sources>) {
        (&self.origin.diagnostic, &self.origin.sources)
    }
}

/// Where the lines of each file start, so that a file with many warnings is searched once.
struct Lines<'a> {
    sources: &'a Sources,
    starts: HashMap<FileId, Vec<usize>>,
}

impl Lines<'_> {
    fn locate(&mut self, span: Span) -> Option<Location> {
        let source = self.sources.get(span.file)?;
        let after_line_ends = source.text.match_indices('\n').map(|(at, _)| at + 1);
        let starts = self.starts.entry(span.file).or_insert_with(|| [0].into_iter().chain(after_line_ends).collect());
        let line = starts.partition_point(|start| *start <= span.start as usize);
        let column = source.text.get(starts[line - 1]..span.start as usize)?.chars().count() + 1;
        Some(Location { file: source.name.clone(), line, column })
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Location { file, line, column }) = &self.location {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        write!(f, "{}: {}", self.code, self.text)?;
        self.notes.iter().try_for_each(|note| write!(f, "\n  {note}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.messages.iter().map(Message::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Error {}

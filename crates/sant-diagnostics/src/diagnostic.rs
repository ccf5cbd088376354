//! Errors and warnings as data. Only the command line and the language server render them.

use std::fmt;

use crate::{Limit, Span, codes};

/// A kind of diagnostic. Its id never changes its meaning; `santc explain` prints the explanation.
#[derive(Debug, PartialEq, Eq)]
pub struct Code {
    /// `E` for an error or `W` for a warning, and four digits.
    pub id: &'static str,
    pub title: &'static str,
    /// Markdown.
    pub explanation: &'static str,
}

/// Declares a crate's diagnostic codes, and `ALL`, the list of them. Each doc comment is the code's explanation.
#[macro_export]
macro_rules! codes {
    ($($(#[doc = $line:literal])+ $name:ident = $id:literal, $title:literal;)*) => {
        $(
            #[doc = $title]
            pub const $name: &$crate::Code =
                &$crate::Code { id: $id, title: $title, explanation: concat!($($line, "\n"),+) };
        )*
        /// Every code of this crate.
        pub const ALL: &[&$crate::Code] = &[$($name),*];
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Warning,
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

/// One step of the way from a model to the instance in which a fault arose.
#[derive(Clone, Debug, PartialEq)]
pub struct Instantiation {
    /// The instance's path, such as `rack[2].server`, or the model's name.
    pub path: String,
    pub template: String,
    /// The `join` or `rep`, or the model's name.
    pub span: Span,
    /// Each parameter's name and value, as source text.
    pub arguments: Vec<(String, String)>,
}

/// An error or a warning. It is boxed, so that a `Result` that holds one stays small.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Details>);

/// The fields of a [`Diagnostic`].
#[derive(Clone, Debug, PartialEq)]
pub struct Details {
    pub code: &'static Code,
    pub message: String,
    /// The first label is the cause; the others explain it.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// Innermost first.
    pub chain: Vec<Instantiation>,
    /// The limit that was reached, if that is the fault.
    pub limit: Option<Limit>,
}

impl Diagnostic {
    pub fn new(code: &'static Code, message: impl Into<String>) -> Self {
        let message = message.into();
        let details = Details { code, message, labels: vec![], notes: vec![], help: None, chain: vec![], limit: None };
        Diagnostic(Box::new(details))
    }

    /// The refusal of work that would pass `limit`.
    pub fn at_limit(limit: Limit, message: impl Into<String>) -> Self {
        let mut refusal = Diagnostic::new(codes::LIMIT, message);
        refusal.limit = Some(limit);
        refusal
    }

    /// The report of a state that santc's own code should have made impossible. It panics in a debug build.
    #[cold]
    #[track_caller]
    pub fn internal(what: impl fmt::Display) -> Self {
        debug_assert!(false, "internal error: {what}");
        Diagnostic::new(codes::INTERNAL, format!("internal error: {what}"))
            .help("this is a fault in santc; please report it with the model")
    }

    /// Whether the fault is that `limit` was reached.
    pub fn is_limit(&self, limit: Limit) -> bool {
        self.limit == Some(limit)
    }

    /// Points at `span`, unless that is [`Span::NONE`].
    pub fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        if !span.is_none() {
            self.labels.push(Label { span, message: message.into() });
        }
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Sets the help, if there is any: the form that suits [`crate::did_you_mean`].
    pub fn maybe_help(self, help: Option<String>) -> Self {
        match help {
            Some(help) => self.help(help),
            None => self,
        }
    }

    pub fn severity(&self) -> Severity {
        if self.code.id.starts_with('W') { Severity::Warning } else { Severity::Error }
    }

    pub fn is_error(&self) -> bool {
        self.severity() == Severity::Error
    }

    /// The span of the cause.
    pub fn span(&self) -> Span {
        self.labels.first().map_or(Span::NONE, |label| label.span)
    }
}

impl std::ops::Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.is_error() { "error" } else { "warning" };
        write!(f, "{severity}[{}]: {}", self.code.id, self.message)
    }
}

impl fmt::Display for Instantiation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in `{}`", self.path)?;
        if self.path != self.template {
            write!(f, ", an instance of `{}`", self.template)?;
        }
        for (position, (name, value)) in self.arguments.iter().enumerate() {
            write!(f, "{} `{name} = {value}`", if position == 0 { ", with" } else { "," })?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostic {}

//! Collects an import's diagnostics, so that every gate that cannot be translated is named in one run.

use std::ops::Range;

use rustc_hash::FxHashSet;
use sant_diagnostics::{Code, Diagnostic, Limit, Limits, Sources, Span};

use crate::xml::Element;
use crate::{Imported, codes, write};

/// Something to say about a piece of a formula or of C++, which is not yet a source that a diagnostic can quote.
#[derive(Debug)]
pub struct Fault {
    pub range: Range<usize>,
    pub diagnostic: Diagnostic,
}

impl Fault {
    pub fn new(range: Range<usize>, message: impl Into<String>) -> Self {
        Fault::of(codes::CODE, range, message)
    }

    pub fn of(code: &'static Code, range: Range<usize>, message: impl Into<String>) -> Self {
        Fault { range, diagnostic: Diagnostic::new(code, message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Fault { diagnostic: self.diagnostic.help(help), ..self }
    }

    /// Refuses a `depth` above the limit on nesting.
    pub fn check_depth(limits: &Limits, depth: usize, range: &Range<usize>) -> Result<(), Fault> {
        limits.check(Limit::Nesting, depth as u64).map_err(|diagnostic| Fault { range: range.clone(), diagnostic })
    }
}

pub struct Report<'a> {
    pub limits: &'a Limits,
    pub sources: &'a mut Sources,
    diagnostics: Vec<Diagnostic>,
    /// The readings that are warned of only once.
    readings: FxHashSet<String>,
}

/// A part of a file, or why it cannot be read.
pub type Attempt<T> = Result<T, Vec<Diagnostic>>;

impl<'a> Report<'a> {
    pub fn new(limits: &'a Limits, sources: &'a mut Sources) -> Self {
        Report { limits, sources, diagnostics: vec![], readings: FxHashSet::default() }
    }

    /// Runs a translation, and finishes its text unless it has reported an error.
    pub fn run(
        name: &str,
        limits: &'a Limits,
        sources: &'a mut Sources,
        translate: impl FnOnce(&mut Report) -> Result<String, Diagnostic>,
    ) -> Result<Imported, Vec<Diagnostic>> {
        let mut report = Report::new(limits, sources);
        let text = translate(&mut report);
        let (mut errors, warnings): (Vec<_>, _) = report.diagnostics.into_iter().partition(Diagnostic::is_error);
        match text {
            Ok(text) if errors.is_empty() => {
                Ok(Imported { text: write::finish(name, text, limits, sources)?, warnings })
            }
            other => {
                errors.extend(other.err());
                Err(errors)
            }
        }
    }

    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// The value, or else nothing and the error noted.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Reads one part of a file. If that fails, its errors are returned and nothing of it stays in the report.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Report) -> Result<T, Diagnostic>) -> Attempt<T> {
        let start = self.diagnostics.len();
        let result = read(self);
        let has_errors = self.diagnostics[start..].iter().any(Diagnostic::is_error);
        match result {
            Ok(value) if !has_errors => Ok(value),
            other => {
                // The warnings go with the part, so they are due again if another part earns them.
                self.readings.clear();
                Err(self.diagnostics.drain(start..).filter(Diagnostic::is_error).chain(other.err()).collect())
            }
        }
    }

    /// Warns that `what` is left out, for the first of its `errors`. A limit stays an error, as it can be raised.
    pub fn leave_out(&mut self, what: &str, errors: Vec<Diagnostic>) {
        let more = errors.len().saturating_sub(1);
        let Some(mut first) = errors.into_iter().min_by_key(|error| error.limit.is_none()) else { return };
        if first.limit.is_none() {
            first.code = codes::SKIPPED;
            first.message = format!("{what} is left out: {}", first.message);
        }
        self.add(if more > 0 { first.note(format!("it has {more} more of such faults")) } else { first });
    }

    /// The parts that could be read, each given with what it is. The others are left out, unless none would remain.
    pub fn salvage<T>(&mut self, attempts: Vec<(String, Attempt<T>)>) -> Vec<T> {
        let any_remains = attempts.iter().any(|(_, attempt)| attempt.is_ok());
        let mut parts = vec![];
        for (what, attempt) in attempts {
            match attempt {
                Ok(part) => parts.push(part),
                Err(errors) if any_remains => self.leave_out(&what, errors),
                Err(errors) => self.diagnostics.extend(errors),
            }
        }
        parts
    }

    /// Warns of a reading at the first `span` for which it is taken.
    pub fn warn_once(&mut self, span: Span, reading: String) {
        if self.readings.insert(reading.clone()) {
            self.add(Diagnostic::new(codes::READING, reading).label(span, "here"));
        }
    }

    pub fn unknown(&mut self, element: &Element, what: String) {
        self.warn_once(element.span, format!("{what} is not understood, and is ignored"));
    }

    /// Warns of each attribute of `element` that is not known to be read, or to have no bearing on behaviour.
    pub fn check_attributes(&mut self, element: &Element, is_known: impl Fn(&str) -> bool) {
        for (name, value) in element.attributes() {
            if !is_known(name) && !value.trim().is_empty() && !name.starts_with("xmlns") && !name.starts_with("xsi:") {
                self.unknown(element, format!("the attribute `{name}` of `{}`", element.name));
            }
        }
    }

    /// The same for the elements inside it.
    pub fn check_children(&mut self, element: &Element, known: &[&str]) {
        for child in element.children.iter().filter(|child| !known.contains(&child.name.as_str())) {
            self.unknown(child, format!("the element `{}` in `{}`", child.name, element.name));
        }
    }

    /// Reports `faults` in `text`, which is `what` (such as "gate `G`") of `file`.
    pub fn in_text(&mut self, file: &str, what: &str, text: &str, faults: Vec<Fault>) {
        if faults.is_empty() {
            return;
        }
        let source = self.sources.add(format!("{file}, {}", what.replace('`', "")), text);
        for Fault { range, mut diagnostic } in faults {
            diagnostic.message = format!("in {what}: {}", diagnostic.message);
            let label = if diagnostic.is_error() { "cannot be translated" } else { "here" };
            self.add(diagnostic.label(Span::new(source, range), label));
        }
    }
}

/// The first few of `names`, for a message.
pub fn some_of<T: AsRef<str>>(names: &[T]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    shown.join(", ") + &more
}

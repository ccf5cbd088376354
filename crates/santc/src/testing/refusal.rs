//! `expect require`: the test passes only if a requirement refuses its arguments.

use sant_diagnostics::{Diagnostic, Span};
use sant_expand::codes::REQUIREMENT;

use super::codes::EXPECTATION;

/// `fault` is what concretizing gave. The message of the `require` must hold the `words`, which are expected at `span`.
pub fn check(fault: Option<Diagnostic>, span: Span, words: Option<&str>) -> Result<(), Diagnostic> {
    let Some(fault) = fault else {
        return Err(Diagnostic::new(EXPECTATION, "every requirement is met").label(span, "one was expected to fail"));
    };
    if fault.code != REQUIREMENT {
        return Err(fault.label(span, "only a `require` was expected to fail"));
    }
    let Some(words) = words else { return Ok(()) };
    if sant_expand::requirement_message(&fault).contains(words) {
        return Ok(());
    }
    Err(Diagnostic::new(EXPECTATION, "another requirement fails than was expected")
        .label(span, "its message does not hold these words")
        .label(fault.span(), "this one fails")
        .note(fault.message.clone()))
}

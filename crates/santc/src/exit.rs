//! How a command ends, and the exit status that scripts see.

use std::process::ExitCode;

use sant_diagnostics::Diagnostic;
use sant_study::codes::USAGE;

use crate::context::Context;

/// The status that shells give to a program ended by Ctrl-C.
pub const INTERRUPTED: u8 = 130;

/// The end of a command that has said all that it had to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    /// A fault in the model or input, a limit reached, or a failed test.
    Fault = 1,
    Usage = 2,
    /// Results were written, but one did not reach its precision.
    Imprecise = 3,
}

/// Diagnostics that end a command. Their spans point into [`Context::sources`].
#[derive(Debug)]
pub struct Failure(pub Vec<Diagnostic>);

/// What a command returns.
pub type Outcome = Result<Status, Failure>;

impl Failure {
    /// Wrong usage that clap cannot see.
    pub fn usage(message: impl Into<String>) -> Self {
        Diagnostic::new(USAGE, message).into()
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure(vec![diagnostic])
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Failure(diagnostics)
    }
}

/// Shows a failure, and gives the exit status.
pub fn conclude(outcome: Outcome, context: &Context) -> ExitCode {
    let outcome = crate::inputs::check().map_err(Failure::from).and(outcome);
    let status = outcome.unwrap_or_else(|Failure(diagnostics)| {
        context.report(&diagnostics);
        if diagnostics.iter().any(|diagnostic| diagnostic.code == USAGE) { Status::Usage } else { Status::Fault }
    });
    context.terminal.clear_progress();
    ExitCode::from(if status == Status::Fault && context.was_interrupted() { INTERRUPTED } else { status as u8 })
}

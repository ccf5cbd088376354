//! How a command ends, and the exit status that scripts see.

use sant_diagnostics::Diagnostic;
use sant_study::codes::USAGE;

use crate::context::Context;

/// The status that shells give to a program ended by Ctrl-C.
const INTERRUPTED: u8 = 130;
/// The status of any Rust program that panics.
pub const PANICKED: u8 = 101;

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

/// What ends a command early.
#[derive(Debug)]
pub enum Failure {
    /// Their spans point into [`Context::sources`].
    Own(Vec<Diagnostic>),
    Library(Vec<sant::Message>),
}

/// What a command returns.
pub type Outcome = Result<Status, Failure>;

impl Failure {
    /// Wrong usage that clap cannot see.
    pub fn usage(message: impl Into<String>) -> Self {
        Diagnostic::new(USAGE, message).into()
    }

    /// Shows it, and gives the status that it calls for.
    pub fn show(&self, context: &Context) -> Status {
        let is_usage = match self {
            Failure::Own(diagnostics) => {
                context.report(diagnostics);
                diagnostics.iter().any(|diagnostic| diagnostic.code == USAGE)
            }
            Failure::Library(messages) => {
                context.terminal.show(messages);
                messages.iter().any(|message| message.code == USAGE.id)
            }
        };
        if is_usage { Status::Usage } else { Status::Fault }
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Own(vec![diagnostic])
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Failure::Own(diagnostics)
    }
}

impl From<sant::Error> for Failure {
    fn from(error: sant::Error) -> Self {
        Failure::Library(error.with_warnings().into())
    }
}

/// Shows a failure, and gives the exit status.
pub fn conclude(outcome: Outcome, context: &Context) -> u8 {
    let _hold = crate::watchdog::hold();
    let outcome = crate::inputs::check().map_err(Failure::from).and(outcome);
    let status = outcome.unwrap_or_else(|failure| failure.show(context));
    context.terminal.clear_progress();
    if status == Status::Fault && context.was_interrupted() { INTERRUPTED } else { status as u8 }
}

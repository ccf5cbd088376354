//! The `test` items of a file: the snapshots of their nets, and what they expect of their measures.

mod answers;
pub mod codes;
mod expectation;
mod refusal;
mod snapshots;

use sant_check::{Program, Snapshot, Test};
use sant_diagnostics::{Diagnostic, Limits, Monitor};
pub use snapshots::Snapshots;

/// What running one test gave.
pub struct Trial {
    /// The concretized net as text, unless an error came first or the test keeps no snapshot.
    pub net: Option<String>,
    /// Each expectation that does not hold, or the error that kept them from being checked.
    pub faults: Vec<Diagnostic>,
}

pub fn run(program: &Program, test: &Test, limits: &Limits, monitor: &Monitor) -> Trial {
    let mut text = None;
    let mut attempt = || {
        if monitor.should_stop() {
            return Err(monitor.stopped());
        }
        let concretized = sant_expand::concretize_test(program, test, limits);
        if let Some((span, words)) = &test.refusal {
            return refusal::check(concretized.err(), *span, words.as_deref()).map(|()| Vec::new());
        }
        let (mut net, expectations) = concretized?;
        text = match test.snapshot {
            Snapshot::Whole => Some(sant_expand::print_test(program, test, limits)?),
            Snapshot::Interface => Some(sant_expand::outline_test(program, test, limits)?),
            Snapshot::None => None,
        };
        let answers = answers::find(&mut net, &expectations, limits, monitor)?;
        Ok(expectations.iter().filter_map(|expected| expectation::check(&mut net, expected, &answers).err()).collect())
    };
    let faults: Vec<Diagnostic> = attempt().unwrap_or_else(|error| vec![error]);
    let name = |fault: Diagnostic| fault.note(format!("in the test `{}`", test.name));
    Trial { net: text, faults: faults.into_iter().map(name).collect() }
}

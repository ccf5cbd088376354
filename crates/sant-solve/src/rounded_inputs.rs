//! What the rounding of a chain's own rates does to the answers: a rate that underflowed, or a small `case else`.

use std::sync::Arc;

use sant_diagnostics::{Diagnostic, decision};
use sant_engine::Engine;
use sant_explore::explore_process;

use crate::ErrorKind;
use crate::answers::Known;
use crate::process::Process;

/// Up to this relative error of a `case else`, it is added to that of each answer. A larger one could mark an answer
/// that hardly depends on it, so its effect is found by solving again.
const HARMLESS_REMAINDER_ERROR: f64 = 5e-11;

/// Adds to the errors of `known`, which `solve` gave for `process`.
pub(crate) fn add_errors(
    process: &Process,
    known: &mut [Known],
    solve: impl Fn(&Process) -> Result<Vec<Known>, Diagnostic>,
) -> Result<(), Diagnostic> {
    // A rate that underflowed lies between 0 and what it was rounded up to, so the answers for both bracket the truth.
    if let Some(without) = process.without_underflow() {
        add_differences(known, solve(&without)?);
    }
    let error = process.remainder_error();
    if error > HARMLESS_REMAINDER_ERROR {
        decision!(
            "a `case else` is known only within {error:.1e} of itself, so the chain is solved again with it changed"
        );
        let engine = process.engine.with_shifted_remainders();
        let (space, moves) = explore_process(&engine, process.space.lumping(), process.monitor)?;
        let dynamics =
            moves.fill(&space, &engine)?.ok_or_else(|| Diagnostic::internal("moves do not fit their own net"))?;
        let shifted =
            Process::new(&engine, Arc::new(space), Some(Arc::new(moves)), dynamics, process.memory, process.monitor);
        add_differences(known, solve(&shifted)?);
    } else {
        add_remainder_error(process.engine, known);
    }
    Ok(())
}

/// Takes each answer that the graph does not settle to be as uncertain as the worst `case else` that `engine` has met.
pub(crate) fn add_remainder_error(engine: &Engine, known: &mut [Known]) {
    let error = engine.remainder_errors().into_iter().fold(0.0, f64::max);
    for known in known.iter_mut().filter(|known| known.error > 0.0) {
        known.error += error * known.value.abs().min(f64::MAX);
    }
}

fn add_differences(known: &mut [Known], others: Vec<Known>) {
    for (known, other) in known.iter_mut().zip(others) {
        if known.value != other.value {
            known.error += (known.value - other.value).abs();
            known.error_kind = known.error_kind.max(ErrorKind::Estimate);
        }
    }
}

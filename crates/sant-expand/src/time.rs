//! Where a net may read the time: `clock()` not in a condition, and `now()` in a rate only with a warning.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Net, Node, Part};

use crate::codes;

pub(crate) fn refuse_time_in_conditions(net: &Net) -> Result<(), Diagnostic> {
    let Some(time) = net.misplaced_time() else { return Ok(()) };
    Err(Diagnostic::new(codes::TIME_IN_CONDITION, "a condition cannot read `clock()`")
        .label(net[time].span, "this changes while nothing completes")
        .note("it is read by what enables or reactivates an activity, by an invariant, or by a measure's condition")
        .help("let a `deterministic` or `periodic` activity mark a place at that time, and test the place"))
}

/// One warning for each `now()` in the source that a rate or a rate reward reads.
pub(crate) fn frozen_rates(net: &Net) -> Vec<Diagnostic> {
    if net.exprs.iter().all(|expr| expr.node != Node::Clock) {
        return Vec::new();
    }
    let readings = net.find(net.rates().map(Part::Expr), |node| *node == Node::Clock);
    let mut spans: Vec<Span> = readings.into_iter().map(|reading| net[reading].span).collect();
    spans.sort_unstable();
    spans.dedup();
    let warning = |span| {
        Diagnostic::new(
            codes::FROZEN_TIME,
            "a rate or a rate reward reads `now()`, which stands still between completions",
        )
        .label(span, "the time of the latest completion")
        .help("`clock()` is the time itself, and a rate follows it continuously")
    };
    spans.into_iter().map(warning).collect()
}

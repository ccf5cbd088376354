//! Where a net that has a state space may read the time, and when a rate that reads it can never be positive.

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, from_cell};
use sant_net::{Binary, Distribution, ExprId, Fold, Interval, Net, Node, Part};

use crate::codes;
use crate::prepared::Purpose;

/// Refuses `now()`, and `clock()` anywhere but in an exponential rate or a rate reward. A plain chain has neither.
pub(crate) fn refuse_time(net: &Net, purpose: Purpose) -> Result<(), Diagnostic> {
    if !net.exprs.iter().any(|expr| matches!(expr.node, Node::Clock | Node::Time)) {
        return Ok(());
    }
    let rates: Vec<Part> = net.rates().map(Part::Expr).collect();
    let mut others: Vec<Part> = Vec::new();
    for activity in &net.activities {
        let mut parts: Vec<Part> = activity.parts().into_iter().collect();
        let exponential = activity.delay().filter(|delay| delay.distribution == Distribution::Exponential);
        // The same expression may also stand elsewhere in the activity, so only one of its uses is taken out.
        if let Some(rate) =
            exponential.and_then(|delay| parts.iter().position(|part| *part == Part::Expr(delay.parameters[0])))
        {
            parts.swap_remove(rate);
        }
        others.append(&mut parts);
    }
    others.extend(net.rewards.iter().flat_map(|reward| &reward.impulses).map(|impulse| Part::Expr(impulse.amount)));
    others.extend(net.invariants.iter().map(|invariant| Part::Expr(invariant.condition)));
    others.extend(net.queries.iter().flat_map(|query| query.variable.conditions()).map(Part::Expr));
    let in_rates = net.find(rates, |node| *node == Node::Clock || (*node == Node::Time && purpose == Purpose::Chain));
    let Some(read) = net.clock_in(others).or(in_rates.last().copied()) else { return Ok(()) };
    let fault = Diagnostic::new(codes::NEEDS_SIMULATION, "a net that reads the time has no state space")
        .label(net[read].span, "the time is read here")
        .help("use `santc simulate`");
    Err(match net[read].node {
        Node::Time => fault.note("`solve` follows `clock()` only in exponential rates and in rate rewards"),
        _ => fault,
    })
}

/// Whether the form of `expr` shows that it is 0 at all times in `marking`, as `Up * clock()` is without `Up`.
pub(crate) fn is_always_zero(net: &Net, expr: ExprId, marking: &[Cell]) -> bool {
    let is_zero = |part: &ExprId| is_always_zero(net, *part, marking);
    if let Some(value) = timeless_value(net, expr, marking) {
        return value == 0.0;
    }
    match &net[expr].node {
        Node::Binary(Binary::Multiply, a, b) => is_zero(a) || is_zero(b),
        Node::Binary(Binary::Add | Binary::Subtract, a, b) => is_zero(a) && is_zero(b),
        Node::Binary(Binary::Divide, a, _) => is_zero(a),
        Node::Fold(Fold::Product | Fold::Min | Fold::All, terms) => terms.iter().any(is_zero),
        Node::Fold(_, terms) | Node::OverReplicas(_, _, terms) => terms.iter().all(is_zero),
        Node::If(condition, then, otherwise) => match timeless_value(net, *condition, marking) {
            Some(holds) => is_zero(if holds != 0.0 { then } else { otherwise }),
            None => (is_zero(condition) || is_zero(then)) && is_zero(otherwise),
        },
        _ => false,
    }
}

/// The value of an expression that does not read the time, if it can be had without the engine.
fn timeless_value(net: &Net, expr: ExprId, marking: &[Cell]) -> Option<f64> {
    if net.time_in([Part::Expr(expr)]).is_some() {
        return None;
    }
    let place = |part: ExprId| match net[part].node {
        Node::Place(place) => Some(Interval::exact(from_cell(marking[place.index()], net[part].ty).to_real())),
        _ => None,
    };
    Some(net.interval_given(expr, &place, None)).filter(|value| value.is_exact()).map(|value| value.value)
}

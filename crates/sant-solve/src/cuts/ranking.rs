//! The importance measures of the events of a condition, which rank them.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Binary, ExprId, Fold, Net, Node, Type, Unary, Variable};

use super::{measure, probability, rank};
use crate::Answer;

/// What one event means for a failure.
#[derive(Clone, Debug)]
pub struct Importance {
    pub event: String,
    pub probability: f64,
    pub birnbaum: f64,
    /// Which is the criticality too.
    pub fussell_vesely: f64,
    pub risk_achievement: f64,
    pub risk_reduction: f64,
    /// Whether all of these have the precision that was asked for.
    pub converged: bool,
}

const MEASURES_OF_AN_EVENT: usize = 4;

/// The importance for `failure` of each event, which comes with its name and its probability, at the time of `like`.
/// The one with the greatest measure of Fussell and Vesely is first. `solve` answers the measures of a net.
pub(super) fn importances(
    net: &mut Net,
    like: Variable,
    failure: ExprId,
    events: &[(ExprId, &str, &Answer)],
    solve: impl FnOnce(&Net) -> Result<Vec<Answer>, Diagnostic>,
) -> Result<Vec<Importance>, Diagnostic> {
    net.measures.clear();
    let whole = probability(net, like, failure);
    for (event, ..) in events {
        let absence = net.push_expr(Node::Unary(Unary::Not, *event), Type::Bool, Span::NONE);
        let [(with, occurs), (without, stays_away)] = [*event, absence].map(|given| {
            let both = net.push_expr(Node::Fold(Fold::All, vec![failure, given]), Type::Bool, Span::NONE);
            (probability(net, like, both), probability(net, like, given))
        });
        // These are the forms in which the language's own importance measures reach the solver.
        let mut apply = |op, a, b| net.push_expr(Node::Binary(op, a, b), Type::Real, Span::NONE);
        let (given, spared) = (apply(Binary::Divide, with, occurs), apply(Binary::Divide, without, stays_away));
        let anyway = apply(Binary::Multiply, occurs, spared);
        let owed = apply(Binary::Subtract, with, anyway);
        let values: [ExprId; MEASURES_OF_AN_EVENT] = [
            apply(Binary::Subtract, given, spared),
            apply(Binary::Divide, owed, whole),
            apply(Binary::Divide, given, whole),
            apply(Binary::Divide, whole, spared),
        ];
        net.measures.extend(values.map(measure));
    }
    let answers = solve(net)?;
    let importance = |((_, name, single), own): (&(ExprId, &str, &Answer), &[Answer])| Importance {
        event: (*name).into(),
        probability: single.value,
        birnbaum: own[0].value,
        fussell_vesely: own[1].value,
        risk_achievement: own[2].value,
        risk_reduction: own[3].value,
        converged: single.converged && own.iter().all(|answer| answer.converged),
    };
    let mut ranked: Vec<Importance> = events.iter().zip(answers.chunks(MEASURES_OF_AN_EVENT)).map(importance).collect();
    ranked.retain(|importance| importance.birnbaum.is_finite());
    ranked.sort_by(|a, b| rank(b.fussell_vesely).total_cmp(&rank(a.fussell_vesely)).then(a.event.cmp(&b.event)));
    Ok(ranked)
}

//! Refuses what a net can say and the simulator has no method for, so that nothing is taken for something else.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Activity, Distribution, Net, Node, Statistic, Variable};

use crate::codes;

fn refusal(what: &str, span: Span) -> Result<(), Diagnostic> {
    Err(Diagnostic::new(codes::UNSUPPORTED, format!("`simulate` has no method for `{what}`")).label(span, "used here"))
}

pub(crate) fn refuse_timing(net: &Net) -> Result<(), Diagnostic> {
    if let Some(time) = net.exprs.iter().find(|expr| expr.node == Node::Time) {
        return refusal("clock()", time.span);
    }
    let mut delays = net.activities.iter().filter_map(Activity::delay);
    if let Some(delay) = delays.find(|delay| delay.distribution == Distribution::Periodic) {
        return refusal("periodic", delay.span);
    }
    Ok(())
}

pub(crate) fn refuse_queries(net: &Net) -> Result<(), Diagnostic> {
    for query in net.queries_in(net.measures.iter().map(|measure| measure.value)) {
        match (net[query].variable, net[query].statistic) {
            (Variable::Until { .. }, _) => return refusal("until", net[query].span),
            (_, Statistic::Quantile(_)) => return refusal("quantile", net[query].span),
            _ => {}
        }
    }
    Ok(())
}

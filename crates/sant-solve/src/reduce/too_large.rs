//! Tells the user which part of a net is too large, what ties it together, and what to try.

use sant_diagnostics::{Diagnostic, Limit};
use sant_net::{InstanceId, Net};
use sant_structure::Influence;

/// So many parts or places are named, and the rest counted.
const NAMED: usize = 3;

fn listed(names: &[String]) -> String {
    let shown: Vec<String> = names.iter().take(NAMED).map(|name| format!("`{name}`")).collect();
    match names.len().saturating_sub(NAMED) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The model's own parts that have activities in `net`, and its own activities.
pub(crate) fn name_of(net: &Net) -> String {
    let name = |activity: &sant_net::Activity| {
        let lineage = std::iter::successors(Some(activity.instance), |part| net[*part].parent);
        lineage.take_while(|part| *part != InstanceId(0)).last().map_or(&activity.name, |part| &net[part].name).clone()
    };
    let names: indexmap::IndexSet<String> = net.activities.iter().map(name).collect();
    let names = Vec::from_iter(names);
    if names.is_empty() { "the places that never change".into() } else { listed(&names) }
}

/// Adds to `fault`, if it says that the chain of `net` is too large, why the net is one chain.
pub(crate) fn explain_size(net: &Net, fault: Diagnostic) -> Diagnostic {
    if !fault.is_limit(Limit::States) && !fault.is_limit(Limit::Memory) {
        return fault;
    }
    let mut influence = Influence::new(net);
    let whole = influence.whole();
    let modules = influence.modules(&whole, &[]).activities.len();
    let busiest = influence.busiest_places(&whole, NAMED);
    let cause = if modules > 1 {
        format!("a measure needs the joint state of its {modules} independent modules")
    } else {
        let names: Vec<String> = busiest.iter().map(|(place, _)| net.place_name(*place)).collect();
        format!("they are tied together most of all by {}", listed(&names))
    };
    let raise = fault.help.clone().unwrap_or_default();
    fault
        .note(format!("{} must be solved as one chain: {cause}", name_of(net)))
        .help(format!("{raise}; or share fewer places, make equal parts a `rep`, or use `santc simulate`"))
}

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

/// The parts of `net` that have activities, or the activities if they are the model's own.
pub(crate) fn name_of(net: &Net) -> String {
    let mut names: Vec<String> = Vec::new();
    let mut last = None;
    for activity in &net.activities {
        match net[activity.instance].parent {
            _ if activity.instance == InstanceId(0) => names.push(activity.name.clone()),
            Some(parent) if last != Some(activity.instance) => {
                names.push(net.qualified(parent, &net[activity.instance].name))
            }
            _ => {}
        }
        last = Some(activity.instance);
    }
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

//! Tells failures from repairs, for the steps that are biased off the state graph.

use sant_diagnostics::{Diagnostic, did_you_mean};
use sant_net::Net;

use crate::codes;
use crate::graph::{StateGraph, StateId};

/// For each activity, whether it is a failure: all are, but those that mostly shorten the way to `regeneration`.
pub(crate) fn found_failures(graph: &StateGraph, regeneration: StateId) -> Vec<bool> {
    let (net, symmetry) = (graph.model.net, &graph.model.symmetry);
    let distances = graph.distances_to(std::iter::once(regeneration));
    let mut votes = vec![0_i64; net.activities.len()];
    for state in graph.states() {
        let Some(before) = distances[state.index()] else { continue };
        for edge in &graph.edges[state.index()] {
            let Some(to) = edge.to else { continue };
            let is_repair = distances[to.index()].is_some_and(|after| after < before);
            votes[symmetry.counterpart(edge.transition.activity).index()] += if is_repair { -1 } else { 1 };
        }
    }
    net.activity_ids().map(|activity| votes[symmetry.counterpart(activity).index()] >= 0).collect()
}

/// For each activity, whether one of `names` is its own, or what is left of that without indices or leading parts.
pub(crate) fn named_failures(net: &Net, names: &[String]) -> Vec<bool> {
    let full_names = net.activity_ids().map(|activity| net.activity_name(activity));
    full_names.map(|full| names.iter().any(|name| is_named(&full, name))).collect()
}

pub(crate) fn check_failure_names(net: &Net, names: &[String]) -> Result<(), Diagnostic> {
    for name in names {
        if !net.activity_ids().any(|activity| is_named(&net.activity_name(activity), name)) {
            let known = net.activities.iter().map(|activity| activity.family());
            let message = format!("`--failures` names `{name}`, which is no activity");
            return Err(Diagnostic::new(codes::BAD_OPTION, message).maybe_help(did_you_mean(name, known)));
        }
    }
    Ok(())
}

fn is_named(full: &str, name: &str) -> bool {
    let mut parts = full.rsplit('.');
    name.rsplit('.').all(|wanted| parts.next().is_some_and(|part| part == wanted || without_index(part) == wanted))
}

/// A part of a name that the user gave or that the net made, without its index or its number as a replica.
fn without_index(part: &str) -> &str {
    part.split(['[', '#']).next().unwrap_or(part)
}

#[cfg(test)]
mod tests {
    use super::is_named;

    #[test]
    fn a_name_may_leave_out_indices_and_leading_parts() {
        let full = "rack#2.disk[3].fail[1]";
        assert!(
            ["fail", "disk.fail", "disk[3].fail[1]", "rack.disk.fail", full].iter().all(|name| is_named(full, name))
        );
        assert!(!["ail", "disk[2].fail", "disk", "site.rack.disk.fail"].iter().any(|name| is_named(full, name)));
    }
}

//! What `explore` finds beyond the size of a state space, and how a table shows it.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::fields::pairs;
use super::{Experiment, Value, counted};

/// A table shows so many steps at each end of a long trace, and twice as many places of a marking.
const ENDS: usize = 15;

/// The least and the most that a place holds in any stable marking.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bounds {
    /// The place's full name, such as `rack#1.Up`.
    pub name: String,
    /// The least.
    pub min: Value,
    /// The most.
    pub max: Value,
}

/// A marking in which no activity can complete.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeadMarking {
    /// The places that are not empty.
    #[serde(with = "pairs")]
    pub marking: Vec<(String, Value)>,
    /// The activities whose completions lead to it, with as few timed ones as can be.
    pub trace: Vec<String>,
}

impl Bounds {
    #[doc(hidden)]
    pub fn new(name: String, min: Value, max: Value) -> Self {
        Bounds { name, min, max }
    }
}

impl DeadMarking {
    #[doc(hidden)]
    pub fn new(marking: Vec<(String, Value)>, trace: Vec<String>) -> Self {
        DeadMarking { marking, trace }
    }
}

/// A row for each place. Those of the replicas of a `rep` have the same bounds, and share one.
pub(super) fn bound_rows(experiment: &Experiment) -> Vec<Vec<String>> {
    let any_replica = |name: &str| {
        let part = |part: &str| match part.rsplit_once('#') {
            Some((set, number)) if number.trim_end_matches('.').parse::<u32>().is_ok() && part.ends_with('.') => {
                format!("{set}#*.")
            }
            _ => part.into(),
        };
        name.split_inclusive('.').map(part).collect()
    };
    let row = |bounds: &Bounds| vec![any_replica(&bounds.name), bounds.min.to_string(), bounds.max.to_string()];
    experiment.places.iter().map(row).collect::<IndexSet<_>>().into_iter().collect()
}

/// How many dead markings there are, and the nearest of them; nothing if they were not looked for.
pub(super) fn dead_markings(experiment: &Experiment) -> String {
    let all = match experiment.dead_states {
        Some(count) => counted(count, "dead marking"),
        None if experiment.places.is_empty() => return String::new(),
        None => "more than 1.8e19 dead markings".into(),
    };
    let mut text = match experiment.dead_markings.len() as u64 {
        0 if experiment.dead_states == Some(0) => "no dead marking\n".into(),
        0 => format!(
            "{all}; the search for a shortest trace ran out of time, steps or memory (`--explain` says which)\n"
        ),
        shown if Some(shown) == experiment.dead_states => format!("{all}:\n"),
        shown => format!("{all}, of which the nearest {shown} are:\n"),
    };
    for DeadMarking { marking, trace } in &experiment.dead_markings {
        let marking = abridged(marking.iter().map(|(place, content)| format!("{place} = {content}")).collect(), ", ");
        let marking = if marking.is_empty() { "every place is empty" } else { &marking };
        let trace = if trace.is_empty() {
            "from the start".into()
        } else {
            format!("after {}", abridged(trace.chunk_by(String::eq).map(repeated).collect(), " → "))
        };
        text += &format!("  {marking}\n    {trace}\n");
    }
    text
}

fn repeated(steps: &[String]) -> String {
    if steps.len() == 1 { steps[0].clone() } else { format!("{} ({} times)", steps[0], steps.len()) }
}

fn abridged(mut items: Vec<String>, separator: &str) -> String {
    let skipped = items.len().saturating_sub(2 * ENDS);
    if skipped > 1 {
        items.splice(ENDS..ENDS + skipped, [format!("… {skipped} more …")]);
    }
    items.join(separator)
}

//! Experiments, parameters and counts as tables, pages and messages word them.

use crate::{Experiment, Value, shortest};

/// The most characters of parameters by which a message names an experiment.
const LONGEST_TITLE: usize = 160;

/// The number of states of the whole net. One beyond 64 bits is given by its leading digits.
pub fn states(experiment: &Experiment) -> Option<String> {
    let leading = |digits: &String| Some(format!("{}.{}e{}", digits.get(..1)?, digits.get(1..3)?, digits.len() - 1));
    experiment.states.map(grouped).or_else(|| experiment.state_count.as_ref().and_then(leading))
}

/// What is known of the size of the state space, as phrases.
pub fn sizes(experiment: &Experiment) -> Vec<String> {
    let noun = if experiment.states == Some(1) { "state" } else { "states" };
    let built = experiment.solved_states.filter(|built| Some(*built) != experiment.states);
    let phrases = [
        states(experiment).map(|count| format!("{count} {noun}")),
        experiment.transitions.map(|transitions| counted(transitions, "transition")),
        built.map(|built| format!("{} built", counted(built, "state"))),
    ];
    phrases.into_iter().flatten().collect()
}

/// An experiment in one line, as a message names it.
pub fn title(experiment: &Experiment) -> String {
    let (mut room, mut left_out) = (LONGEST_TITLE, 0);
    let mut listed = Vec::new();
    for (name, value) in &experiment.parameters {
        let assignment = format!("{name} = {}", parameter(value));
        match room.checked_sub(assignment.chars().count()) {
            Some(rest) => {
                room = rest;
                listed.push(assignment);
            }
            None => left_out += 1,
        }
    }
    if left_out > 0 {
        listed.push(format!("… {left_out} more"));
    }
    let call = if listed.is_empty() {
        experiment.model.clone()
    } else {
        format!("{}({})", experiment.model, listed.join(", "))
    };
    experiment.name.as_ref().map_or_else(|| call.clone(), |name| format!("`{name}`, {call}"))
}

/// The model's name, with the parameters that are `shown`.
pub(crate) fn call(experiment: &Experiment, shown: impl Fn(&str) -> bool) -> String {
    let parameters = experiment.parameters.iter().filter(|(name, _)| shown(name));
    let listed: Vec<String> = parameters.map(|(name, value)| format!("{name} = {}", parameter(value))).collect();
    if listed.is_empty() { experiment.model.clone() } else { format!("{}({})", experiment.model, listed.join(", ")) }
}

/// A parameter as it was probably typed: without the rounding of the arithmetic that made it.
pub fn parameter(value: &Value) -> String {
    match value {
        Value::Real(x) => shortest(format!("{x:.11e}").parse().unwrap_or(*x)),
        Value::Text(text) => text.clone(),
        // The rows of a table go by their first fields.
        Value::List(items) if matches!(items.first(), Some(Value::Record(_))) => {
            let first =
                |item: &Value| if let Value::Record(fields) = item { fields.values().next().cloned() } else { None };
            parameter(&Value::List(items.iter().filter_map(first).collect()))
        }
        _ => value.to_argument().abridged(),
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// With a comma between groups of three digits.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// An experiment's name and some of its parameters.
pub(crate) fn case(name: Option<&str>, parameters: &[(String, Value)]) -> String {
    let assignments = parameters.iter().map(|(name, value)| format!("{name} = {}", parameter(value)));
    name.map(str::to_owned).into_iter().chain(assignments).collect::<Vec<_>>().join(", ")
}

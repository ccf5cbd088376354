//! What `cuts` finds, and how a table shows it.

use sant_net::real;
use serde::{Deserialize, Serialize};

use super::digits::number;
use super::{Experiment, grouped};

/// Cut sets and sequences are read for their rank and size.
const DIGITS: i32 = 6;

/// A least set of events that causes a failure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CutSet {
    /// The name of each event: that of its part, or the text of its condition.
    pub events: Vec<String>,
    /// That all the events hold together.
    pub probability: f64,
    /// That, divided by the probability of the failure.
    pub share: f64,
    /// Whether the probability has the precision that was asked for.
    pub converged: bool,
}

/// What one event means for a failure, by the importance measures of the language.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Importance {
    /// Its name, as in a cut set.
    pub event: String,
    /// That it holds.
    pub probability: f64,
    /// The probability of the failure given the event, less that given its absence.
    #[serde(with = "real")]
    pub birnbaum: f64,
    /// The share of the failure's probability that would go with the event. It is the criticality too.
    #[serde(with = "real")]
    pub fussell_vesely: f64,
    /// The factor by which the failure is likelier given the event.
    #[serde(with = "real")]
    pub risk_achievement: f64,
    /// The factor by which it is less likely given its absence.
    #[serde(with = "real")]
    pub risk_reduction: f64,
    /// Whether all of these have the precision that was asked for.
    pub converged: bool,
}

/// Timed completions that lead from the start to a failure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sequence {
    /// The full name of each activity, in order.
    pub activities: Vec<String>,
    /// That the first completions are just these.
    pub probability: f64,
}

/// Makes the rows of one table for an experiment.
pub type CutRows = fn(&Experiment) -> Vec<Vec<String>>;

/// The title, the headings and the rows of each table.
pub const CUT_TABLES: [(&str, &[&str], CutRows); 4] = [
    ("Minimal cut sets by order", &["order", "minimal cut sets"], order_rows),
    ("The likeliest cut sets", &["cut set", "probability", "share"], cut_set_rows),
    (
        "The most important events",
        &["event", "probability", "Fussell-Vesely", "Birnbaum", "risk achievement", "risk reduction"],
        importance_rows,
    ),
    ("The likeliest sequences", &["sequence", "probability"], sequence_rows),
];

fn order_rows(experiment: &Experiment) -> Vec<Vec<String>> {
    let counts = (1..).zip(experiment.cut_sets_by_order.iter().flatten()).filter(|(_, count)| **count > 0);
    let shown = |count: u64| if count == u64::MAX { format!("at least {}", grouped(count)) } else { grouped(count) };
    counts.map(|(order, count): (u32, _)| vec![order.to_string(), shown(*count)]).collect()
}

fn cut_set_rows(experiment: &Experiment) -> Vec<Vec<String>> {
    let row = |cut_set: &CutSet| {
        let probability = number(cut_set.probability, 0.0, DIGITS) + if cut_set.converged { "" } else { " !" };
        vec![cut_set.events.join(", "), probability, format!("{:.1}%", 100.0 * cut_set.share)]
    };
    experiment.cut_sets.iter().flatten().map(row).collect()
}

fn importance_rows(experiment: &Experiment) -> Vec<Vec<String>> {
    let row = |it: &Importance| {
        let values = [it.probability, it.fussell_vesely, it.birnbaum, it.risk_achievement, it.risk_reduction];
        let cells = values.map(|value| number(value, 0.0, DIGITS) + if it.converged { "" } else { " !" });
        [it.event.clone()].into_iter().chain(cells).collect()
    };
    experiment.importances.iter().map(row).collect()
}

fn sequence_rows(experiment: &Experiment) -> Vec<Vec<String>> {
    let row = |sequence: &Sequence| vec![sequence.activities.join(" → "), number(sequence.probability, 0.0, DIGITS)];
    experiment.sequences.iter().map(row).collect()
}

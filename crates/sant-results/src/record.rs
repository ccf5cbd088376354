//! The results of a run, as they are stored and as the `sant` crate hands them out.
//!
//! They hold what is needed to repeat the run, and nothing that differs between two runs of it.

use sant_diagnostics::Diagnostic;
use sant_net::real;
use serde::{Deserialize, Serialize};

use crate::fields::pairs;
use crate::{Bounds, DeadMarking, Label, Measure, Statistics, Uncertainty, Value};

/// All that one run found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of the stored format.
    pub format: u32,
    /// The release of santc that found them.
    #[serde(default)]
    pub version: String,
    /// What was asked.
    #[serde(default)]
    pub settings: Settings,
    /// Which part of the run this is, if it is not the whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    /// In the order of the study.
    #[serde(rename = "results")]
    pub experiments: Vec<Experiment>,
    /// The main effects, if the study is a factorial design.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub effects: Vec<Effect>,
    /// The spread of each measure, if the study draws parameters at random.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub uncertainty: Vec<Uncertainty>,
    /// What the comments in the model call its parameters and measures.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<Label>,
}

/// The inputs and options that decide the results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// `solve`, `simulate` or `explore`.
    pub command: String,
    /// The model's file, without its folder.
    pub file: String,
    /// The command-line arguments after the file that repeat the run.
    pub arguments: Vec<String>,
    /// The relative error asked for; in a simulation, the relative half-width of each interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
    /// The confidence level of a simulation's intervals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<f64>,
    /// The seed of a simulation or a random design.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The parameters that a factorial design varies.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub factors: Vec<String>,
    /// The parameters that are drawn at random.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub uncertain: Vec<String>,
    /// A digest of the text of the model and of all that it imports.
    pub sources: String,
    /// A digest of the experiments' parameters.
    pub design: String,
}

/// One of the parts into which a run was split.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shard {
    /// From 1.
    pub index: u32,
    /// The number of parts.
    pub count: u32,
    /// The number of experiments in the whole run.
    pub experiments: u64,
}

/// One model under one assignment of its parameters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Experiment {
    /// The model's name.
    pub model: String,
    /// The name that a study or a parameter file gave it.
    #[serde(default, rename = "experiment", skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// In a random design, which of the samples it is of, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sample: Option<u64>,
    /// Every parameter of the model, in its order.
    #[serde(default, with = "pairs")]
    pub parameters: Vec<(String, Value)>,
    /// The number of stable markings of the whole net, up to permutations of replicas, if it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
    /// The same in decimal digits, in place of `states` if that would need more than 64 bits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state_count: Option<String>,
    /// The number of transitions between the states, if it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transitions: Option<u64>,
    /// From `solve`: the number of states that were built.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solved_states: Option<u64>,
    /// From `simulate`: the number of completions, with those of trial runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub events: Option<u64>,
    /// From `simulate`: the number of independent paths, long runs and excursions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replications: Option<u64>,
    /// In source order, and a family in the order of its indices.
    #[serde(default)]
    pub measures: Vec<Measure>,
    /// From `explore`: the bounds of each place.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<Bounds>,
    /// From `explore`: the number of states in which no activity can complete, if it fits in 64 bits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dead_states: Option<u64>,
    /// From `explore`: the nearest few of those.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dead_markings: Vec<DeadMarking>,
    /// From `explore`: whether the net has general delays, which may rule out some of the markings that were counted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignores_timing: bool,
    /// From `cuts`: the likeliest minimal cut sets of the measure's condition, the likeliest first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cut_sets: Option<Vec<crate::CutSet>>,
    /// From `cuts`: the number of minimal cut sets of each order from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cut_sets_by_order: Option<Vec<u64>>,
    /// From `cuts`: the events that matter most, by the measure of Fussell and Vesely.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub importances: Vec<crate::Importance>,
    /// From `cuts --sequences`: the likeliest ways to the failure.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sequences: Vec<crate::Sequence>,
    /// The warnings that bear on its values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
    /// Why the experiment has no results, if it failed.
    #[serde(default, rename = "error", skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    /// What a shard of one simulation observed, to be pooled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub statistics: Option<Statistics>,
}

/// A reason to doubt the values of an experiment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The code that `santc explain` explains.
    pub code: String,
    /// One line.
    pub message: String,
}

/// The error that ended an experiment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// The code that `santc explain` explains.
    pub code: String,
    /// One line.
    pub message: String,
}

/// The main effect of one factor on one measure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Effect {
    /// The model's name.
    pub model: String,
    /// The measure's name, with any index.
    pub measure: String,
    /// The factor.
    pub parameter: String,
    /// The measure's mean at the factor's second level, less its mean at the first.
    #[serde(with = "real")]
    pub effect: f64,
    /// The mean errors, or half-widths, of the two means, added.
    #[serde(with = "real")]
    pub error: f64,
}

impl Results {
    /// Adds what is worked out from all the experiments together.
    #[doc(hidden)]
    pub fn summarize(&mut self) {
        self.effects = crate::effects::main_effects(&self.experiments, &self.settings.factors);
        self.uncertainty = crate::uncertainty::summaries(self);
    }

    /// Whether there is nothing worth writing, as every experiment has failed. A shard is written even then, so that
    /// the others can be merged.
    #[doc(hidden)]
    pub fn is_void(&self) -> bool {
        self.shard.is_none() && self.experiments.iter().all(|experiment| experiment.failure.is_some())
    }

    /// Whether every value reached its precision.
    pub fn converged(&self) -> bool {
        self.experiments.iter().all(Experiment::converged)
    }
}

impl Shard {
    #[doc(hidden)]
    pub fn new(index: u32, count: u32, experiments: u64) -> Self {
        Shard { index, count, experiments }
    }
}

impl Experiment {
    /// Keeps `warning`, unless it has been given before.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: &Diagnostic) {
        let warning = Warning { code: warning.code.id.into(), message: warning.message.clone() };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Ends it with `error`, and without any value.
    #[doc(hidden)]
    pub fn fail(&mut self, error: &Diagnostic) {
        self.measures.clear();
        self.failure = Some(Failure { code: error.code.id.into(), message: error.message.clone() });
    }

    /// The number of states in decimal digits, however large it is.
    #[doc(hidden)]
    pub fn state_digits(&self) -> Option<String> {
        self.states.map(|states| states.to_string()).or_else(|| self.state_count.clone())
    }

    /// Whether every value reached its precision.
    pub fn converged(&self) -> bool {
        self.measures.iter().all(|measure| measure.converged && measure.sensitivities.iter().all(|s| s.converged))
    }

    /// The measure with this [`Measure::label`].
    pub fn measure(&self, label: &str) -> Option<&Measure> {
        self.measures.iter().find(|measure| measure.label() == label)
    }

    /// The value of the parameter `name`.
    pub fn parameter(&self, name: &str) -> Option<&Value> {
        self.parameters.iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }
}

//! What a caller may choose about a simulation.

use sant_diagnostics::{Diagnostic, Limits};
use serde::{Deserialize, Serialize};

use crate::codes;

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// The half-width wanted of each interval, relative to its value.
    pub precision: f64,
    /// The probability with which an interval covers the true value.
    pub confidence: f64,
    pub seed: u64,
    pub sampling: Sampling,
    /// The activities that importance sampling takes for failures, by name, in which indices and leading parts may
    /// be left out. If there is none, it finds them itself.
    pub failures: Vec<String>,
    /// Makes just this many replications, whatever precision they reach.
    pub replications: Option<u64>,
    /// For `steady`: the time that each run discards, and the time that it measures after that. What is not given is
    /// found by trial.
    pub warm_up: Option<f64>,
    pub run_length: Option<f64>,
    /// Whether to simulate only the part of the net that can affect the measures.
    pub reduce: bool,
    /// Whether the event loop may take its short cuts. They change its speed and nothing else, as the tests check.
    pub fast_paths: bool,
    pub shard: Option<Shard>,
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            precision: 0.01,
            confidence: 0.95,
            seed: 1,
            sampling: Sampling::Auto,
            failures: Vec::new(),
            replications: None,
            warm_up: None,
            run_length: None,
            reduce: true,
            fast_paths: true,
            shard: None,
            limits: Limits::default(),
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        let rules = [
            (self.precision > 0.0, "the precision must be positive"),
            (self.confidence > 0.0 && self.confidence < 1.0, "the confidence must lie between 0 and 1"),
            (self.replications.is_none_or(|count| count >= 2), "an interval needs at least 2 replications"),
            (self.warm_up.is_none_or(|time| (0.0..1e300).contains(&time)), "the warm-up must be a time of 0 or more"),
            (self.run_length.is_none_or(|time| time > 0.0 && time < 1e300), "the run length must be a positive time"),
            (self.shard.is_none_or(|shard| (1..=shard.count).contains(&shard.index)), "shard I/N needs 1 <= I <= N"),
        ];
        rules
            .iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, rule)| Err(Diagnostic::new(codes::BAD_OPTION, *rule)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sampling {
    /// A rare-event method for the measures of which plain sampling sees too little.
    #[default]
    Auto,
    Plain,
    /// Importance sampling for every measure that it applies to, or splitting if the net is no Markov chain.
    Importance,
    /// Splitting for every measure that it applies to.
    Splitting,
}

impl Sampling {
    pub const ALL: [Sampling; 4] = [Sampling::Auto, Sampling::Plain, Sampling::Importance, Sampling::Splitting];

    /// Its name in `--method`.
    pub fn name(self) -> &'static str {
        match self {
            Sampling::Auto => "auto",
            Sampling::Plain => "plain",
            Sampling::Importance => "importance-sampling",
            Sampling::Splitting => "splitting",
        }
    }
}

/// One of several processes that share the replications of an experiment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1 to `count`.
    pub index: u32,
    pub count: u32,
}

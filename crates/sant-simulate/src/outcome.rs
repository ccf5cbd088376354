//! What a simulation gives back.

use sant_diagnostics::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::Statistics;

#[derive(Clone, Debug)]
pub struct Simulation {
    /// One for each measure of the net, in order.
    pub measures: Vec<Estimate>,
    /// Completions of activities, with those of all trial runs.
    pub events: u64,
    /// Independent paths, long runs and cycles.
    pub replications: u64,
    pub warnings: Vec<Diagnostic>,
    /// What [`crate::pool`] needs of a shard.
    pub statistics: Option<Statistics>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Not a number if the run was stopped before it had any observation.
    pub value: f64,
    pub interval: [f64; 2],
    pub method: Method,
    /// Whether the interval is as narrow as was asked, and nothing speaks against it.
    pub converged: bool,
}

/// A measure that combines several is named after the last of them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Method {
    Replications,
    BatchMeans,
    ImportanceSampling,
    Splitting,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Replications => "replications",
            Method::BatchMeans => "batch-means",
            Method::ImportanceSampling => "importance-sampling",
            Method::Splitting => "splitting",
        }
    }
}

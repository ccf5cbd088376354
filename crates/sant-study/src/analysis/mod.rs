//! What a run does with the net of each experiment.

mod cuts;
mod distribution;
mod explore;
mod sensitivity;
pub(crate) mod simulate;
mod solve;

pub use cuts::Cuts;
pub use distribution::distribution;
pub use explore::Explore;
use sant_diagnostics::{Diagnostic, Limits, Monitor};
use sant_net::Net;
pub use simulate::{Sampling, Simulate};
pub use solve::{Method, Solve, SolveSettings};

use crate::Plan;
use crate::results::{Experiment, Measure, Settings, Shard, Value};

pub trait Analysis: Sync {
    /// Adds its name and its options to `settings`.
    fn describe(&self, settings: &mut Settings);

    /// Whether it improves an estimate for as long as it may. The shards of such a run split the work of a single
    /// experiment, and its experiments share the time until the deadline.
    fn samples(&self) -> bool {
        false
    }

    /// Whether it keeps the experiments that run at one time within the memory limit by itself. If not, each is given
    /// an equal share, and one that needs more is run again alone.
    fn shares_memory(&self) -> bool {
        false
    }

    /// Adds what it finds to `experiment`, and returns its warnings.
    fn analyse(&self, job: &Job, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic>;
}

/// One experiment, ready for its analysis.
pub struct Job<'a> {
    pub net: &'a Net,
    pub plan: &'a Plan,
    /// The experiment's position in the plan.
    pub position: usize,
    /// How many experiments run at one time.
    pub at_once: usize,
    /// The plan's, with this job's share of the memory.
    pub limits: Limits,
    pub monitor: &'a Monitor,
    /// The part of the work to do, if shards split it.
    pub part: Option<Shard>,
}

/// The result for `measure`, with its name and index and nothing else yet.
pub fn unanswered(measure: &sant_net::Measure) -> Measure {
    let mut result = Measure::default();
    result.name = measure.name.clone();
    (result.index_names, result.index) =
        measure.index.iter().map(|(name, value)| (name.clone(), Value::of(value))).unzip();
    result
}

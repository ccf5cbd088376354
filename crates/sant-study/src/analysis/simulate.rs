//! The analysis behind `simulate`.

use sant_diagnostics::{Diagnostic, Limits};
pub use sant_simulate::Sampling;
use sant_simulate::codes::{NEAR_ZERO, UNSETTLED};
use sant_simulate::{Estimate, Options, Shard, Simulation};

use super::{Analysis, Job, unanswered};
use crate::DEFAULT_SEED;
use crate::codes::SHARDS;
use crate::results::{Experiment, Settings, Statistics};

/// Every experiment of a study has the same seed, so that differences between them are not blurred by chance.
#[derive(Clone, Debug)]
pub struct Simulate {
    /// The relative half-width wanted, if not the simulator's default.
    pub precision: Option<f64>,
    pub confidence: Option<f64>,
    pub seed: u64,
    pub sampling: Sampling,
    pub failures: Vec<String>,
    pub replications: Option<u64>,
    pub warm_up: Option<f64>,
    pub run_length: Option<f64>,
    pub reduce: bool,
}

impl Default for Simulate {
    fn default() -> Self {
        Simulate {
            precision: None,
            confidence: None,
            seed: DEFAULT_SEED,
            sampling: Sampling::Auto,
            failures: Vec::new(),
            replications: None,
            warm_up: None,
            run_length: None,
            reduce: true,
        }
    }
}

impl Simulate {
    pub fn options(&self, limits: Limits) -> Options {
        let default = Options::default();
        Options {
            precision: self.precision.unwrap_or(default.precision),
            confidence: self.confidence.unwrap_or(default.confidence),
            seed: self.seed,
            sampling: self.sampling,
            failures: self.failures.clone(),
            replications: self.replications,
            warm_up: self.warm_up,
            run_length: self.run_length,
            reduce: self.reduce,
            limits,
            ..default
        }
    }
}

impl Analysis for Simulate {
    fn describe(&self, settings: &mut Settings) {
        let Options { precision, confidence, .. } = self.options(Limits::default());
        settings.command = "simulate".into();
        (settings.precision, settings.confidence, settings.seed) = (Some(precision), Some(confidence), Some(self.seed));
        let options = [
            ("--precision", Some(format!("{precision:?}"))),
            ("--confidence", Some(format!("{confidence:?}"))),
            ("--method", (self.sampling != Sampling::Auto).then(|| self.sampling.name().into())),
            ("--replications", self.replications.map(|count| count.to_string())),
            ("--warm-up", self.warm_up.map(|time| format!("{time:?}"))),
            ("--run-length", self.run_length.map(|time| format!("{time:?}"))),
        ];
        let failures = self.failures.iter().map(|name| ("--failures", Some(name.clone())));
        let given = options.into_iter().chain(failures).filter_map(|(name, value)| Some([name.into(), value?]));
        settings.arguments.extend(given.flatten());
        if !self.reduce {
            settings.arguments.push("--no-reduce".into());
        }
    }

    fn samples(&self) -> bool {
        true
    }

    fn analyse(&self, job: &Job, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic> {
        let shard = job.part.map(|part| Shard { index: part.index, count: part.count });
        let simulation = sant_simulate::simulate(job.net, &Options { shard, ..self.options(job.limits) }, job.monitor)?;
        experiment.measures = job.net.measures.iter().map(unanswered).collect();
        record(simulation, experiment)
    }
}

/// Fills in the measures that `experiment` has named, and gives the warnings.
fn record(simulation: Simulation, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic> {
    for (measure, Estimate { value, interval, method, converged }) in
        experiment.measures.iter_mut().zip(simulation.measures)
    {
        measure.value = value;
        measure.interval = Some(interval);
        measure.method = method.name().into();
        measure.converged = converged;
    }
    (experiment.events, experiment.replications) = (Some(simulation.events), Some(simulation.replications));
    experiment.statistics =
        simulation.statistics.as_ref().map(Statistics::pack).transpose().map_err(Diagnostic::internal)?;
    Ok(simulation.warnings)
}

/// The one experiment that `parts` were split from. It has failed if any of them has.
pub(crate) fn pool(mut parts: Vec<Experiment>) -> Result<Experiment, Diagnostic> {
    if let Some(failed) = parts.iter().position(|part| part.failure.is_some()) {
        return Ok(parts.swap_remove(failed));
    }
    let packed = parts.iter_mut().filter_map(|part| part.statistics.take());
    let statistics: Result<Vec<_>, _> = packed.map(Statistics::unpack).collect();
    let statistics = statistics.map_err(|error| Diagnostic::new(SHARDS, format!("a shard is damaged: {error}")))?;
    let simulation = sant_simulate::pool(&statistics)?;
    let warnings: Vec<_> = parts.iter_mut().flat_map(|part| std::mem::take(&mut part.warnings)).collect();
    let mut whole = parts.into_iter().next().unwrap_or_default();
    for warning in warnings {
        // These judge an estimate, so only the pooled one can give them.
        let is_of_estimate = [NEAR_ZERO.id, UNSETTLED.id].contains(&warning.code.as_str());
        if !is_of_estimate && !whole.warnings.contains(&warning) {
            whole.warnings.push(warning);
        }
    }
    for warning in record(simulation, &mut whole)? {
        whole.warn(&warning);
    }
    Ok(whole)
}

//! The analysis behind `solve`.

use std::sync::OnceLock;

use sant_diagnostics::{Diagnostic, Limits};
pub use sant_solve::Method;
use sant_solve::{Options, Reduction, Spaces};

use super::explore::lumping;
use super::{Analysis, Job, sensitivity, unanswered};
use crate::results::{ErrorKind, Experiment, Measure, Settings};

/// It serves one run, whose experiments share their state spaces.
pub struct Solve {
    settings: SolveSettings,
    spaces: OnceLock<Spaces>,
}

#[derive(Clone, Copy, Debug)]
pub struct SolveSettings {
    /// The relative error wanted, if not the solver's default.
    pub precision: Option<f64>,
    pub method: Option<Method>,
    pub lump: bool,
    /// Whether the net may be cut into parts.
    pub reduce: bool,
    pub sensitivity: bool,
}

impl Default for SolveSettings {
    fn default() -> Self {
        SolveSettings { precision: None, method: None, lump: true, reduce: true, sensitivity: false }
    }
}

impl SolveSettings {
    pub(super) fn options(&self, limits: Limits) -> Options {
        let precision = self.precision.unwrap_or(Options::default().precision);
        let reduction = if self.reduce { Reduction::Automatic } else { Reduction::Off };
        Options { precision, method: self.method, lumping: lumping(self.lump), reduction, limits }
    }
}

impl Solve {
    pub fn new(settings: SolveSettings) -> Self {
        Solve { settings, spaces: OnceLock::new() }
    }
}

impl Analysis for Solve {
    fn describe(&self, settings: &mut Settings) {
        let SolveSettings { method, lump, reduce, sensitivity, .. } = self.settings;
        let precision = self.settings.options(Limits::default()).precision;
        settings.command = "solve".into();
        settings.precision = Some(precision);
        settings.arguments.extend(["--precision".into(), format!("{precision:?}")]);
        settings.arguments.extend(method.into_iter().flat_map(|method| ["--method".into(), method.name().into()]));
        settings.arguments.extend((!lump).then(|| "--no-lump".into()));
        settings.arguments.extend((!reduce).then(|| "--no-reduce".into()));
        settings.arguments.extend(sensitivity.then(|| "--sensitivity".into()));
    }

    /// Sensitivities keep state spaces of their own.
    fn shares_memory(&self) -> bool {
        !self.settings.sensitivity
    }

    fn analyse(&self, job: &Job, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic> {
        let options = self.settings.options(job.limits);
        let spaces = match self.shares_memory() {
            true => self.spaces.get_or_init(|| Spaces::new(job.plan.count(), job.at_once)),
            false => &Spaces::default(),
        };
        let solution = sant_solve::solve(job.net, &options, spaces, job.monitor)?;
        experiment.states = solution.states;
        experiment.state_count = solution.state_count;
        experiment.solved_states = Some(solution.solved_states);
        experiment.transitions = solution.transitions;
        experiment.measures =
            job.net.measures.iter().zip(solution.measures).map(|(measure, answer)| answered(measure, answer)).collect();
        if self.settings.sensitivity {
            sensitivity::add(job, &options, &mut experiment.measures)?;
        }
        Ok(solution.warnings)
    }
}

pub(super) fn answered(measure: &sant_net::Measure, answer: sant_solve::Answer) -> Measure {
    let mut result = unanswered(measure);
    result.value = answer.value;
    result.error = Some(answer.error);
    result.error_kind = Some(match answer.error_kind {
        sant_solve::ErrorKind::Bound => ErrorKind::Bound,
        sant_solve::ErrorKind::Estimate => ErrorKind::Estimate,
        sant_solve::ErrorKind::Assumed => ErrorKind::Assumed,
    });
    result.method = answer.method;
    result.converged = answer.converged;
    result
}

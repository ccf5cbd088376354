//! The analysis behind `solve`.

use std::sync::OnceLock;

use sant_diagnostics::{Diagnostic, Limits};
pub use sant_solve::Method;
use sant_solve::{Options, Spaces};

use super::explore::lumping;
use super::{Analysis, Job, sensitivity, unanswered};
use crate::results::{Experiment, Settings};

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
    pub sensitivity: bool,
}

impl SolveSettings {
    pub(super) fn options(&self, limits: Limits) -> Options {
        let precision = self.precision.unwrap_or(Options::default().precision);
        Options { precision, method: self.method, lumping: lumping(self.lump), limits, ..Options::default() }
    }
}

impl Solve {
    pub fn new(settings: SolveSettings) -> Self {
        Solve { settings, spaces: OnceLock::new() }
    }
}

impl Analysis for Solve {
    fn describe(&self, settings: &mut Settings) {
        let SolveSettings { method, lump, sensitivity, .. } = self.settings;
        let precision = self.settings.options(Limits::default()).precision;
        settings.command = "solve".into();
        settings.precision = Some(precision);
        settings.arguments.extend(["--precision".into(), format!("{precision:?}")]);
        settings.arguments.extend(method.into_iter().flat_map(|method| ["--method".into(), method.name().into()]));
        settings.arguments.extend((!lump).then(|| "--no-lump".into()));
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
        let answered = |(measure, answer): (_, sant_solve::Answer)| {
            let mut result = unanswered(measure);
            result.value = answer.value;
            result.error = Some(answer.error);
            result.method = answer.method;
            result.converged = answer.converged;
            result
        };
        experiment.states = solution.states;
        experiment.transitions = solution.transitions;
        experiment.measures = job.net.measures.iter().zip(solution.measures).map(answered).collect();
        if self.settings.sensitivity {
            sensitivity::add(job, &options, &mut experiment.measures)?;
        }
        Ok(solution.warnings)
    }
}

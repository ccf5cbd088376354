//! The analysis behind `cuts`.

use sant_diagnostics::{Diagnostic, Limits};
use sant_solve::CutRequest;

use super::solve::answered;
use super::{Analysis, Job, SolveSettings};
use crate::Request;
use crate::codes::USAGE;
use crate::results::{CutSet, Experiment, Importance, Sequence, Settings};

/// So many cut sets are listed unless more or fewer are asked for.
const DEFAULT_COUNT: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct Cuts {
    pub solve: SolveSettings,
    pub count: Option<usize>,
    pub sequences: usize,
    /// The text of each condition that counts as one event.
    pub events: Vec<String>,
}

impl Cuts {
    /// The name and the expression of the measure through which each event reaches the net.
    fn event_measures(&self) -> impl Iterator<Item = (String, String)> {
        self.events
            .iter()
            .zip(1..)
            .map(|(event, number): (_, u32)| (format!("cut_event_{number}"), format!("steady({event})")))
    }

    /// `request` with those measures after its own.
    pub fn with_events(&self, mut request: Request) -> Result<Request, Diagnostic> {
        if !self.events.is_empty() && request.measures.is_empty() {
            return Err(Diagnostic::new(USAGE, "`--event` needs `--measure` to name the measure that it is a part of"));
        }
        request.measures.extend(self.event_measures().map(|(name, expression)| (name, Some(expression))));
        Ok(request)
    }
}

impl Analysis for Cuts {
    fn describe(&self, settings: &mut Settings) {
        for (name, expression) in self.event_measures() {
            if let Some(position) =
                settings.arguments.iter().position(|argument| *argument == format!("{name}={expression}"))
            {
                settings.arguments.drain(position.saturating_sub(1)..=position);
            }
        }
        let precision = self.solve.options(Limits::default()).precision;
        settings.command = "cuts".into();
        settings.precision = Some(precision);
        let count = self.count.unwrap_or(DEFAULT_COUNT);
        let options = [
            ("--precision", format!("{precision:?}")),
            ("--count", count.to_string()),
            ("--sequences", self.sequences.to_string()),
        ];
        for (option, value) in options.into_iter().chain(self.events.iter().map(|event| ("--event", event.clone()))) {
            settings.arguments.extend([option.into(), value]);
        }
    }

    fn analyse(&self, job: &Job, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic> {
        let request = CutRequest {
            count: self.count.unwrap_or(DEFAULT_COUNT),
            sequences: self.sequences,
            events: self.events.clone(),
        };
        let found = sant_solve::cuts(job.net, &request, &self.solve.options(job.limits), job.monitor)?;
        let cut_set = |found: sant_solve::CutSet| {
            let mut cut_set = CutSet::default();
            cut_set.events = found.events;
            cut_set.probability = found.probability.value;
            cut_set.share = found.share;
            cut_set.converged = found.probability.converged;
            cut_set
        };
        let importance = |found: sant_solve::Importance| {
            let mut importance = Importance::default();
            importance.event = found.event;
            importance.probability = found.probability;
            importance.birnbaum = found.birnbaum;
            importance.fussell_vesely = found.fussell_vesely;
            importance.risk_achievement = found.risk_achievement;
            importance.risk_reduction = found.risk_reduction;
            importance.converged = found.converged;
            importance
        };
        let sequence = |found: sant_solve::Sequence| {
            let mut sequence = Sequence::default();
            sequence.activities = found.activities;
            sequence.probability = found.probability;
            sequence
        };
        experiment.measures = vec![answered(&job.net.measures[found.measure], found.answer)];
        experiment.cut_sets = Some(found.cut_sets.into_iter().map(cut_set).collect());
        experiment.cut_sets_by_order = Some(found.by_order);
        experiment.importances = found.importances.into_iter().map(importance).collect();
        experiment.sequences = found.sequences.into_iter().map(sequence).collect();
        Ok(found.warnings)
    }
}

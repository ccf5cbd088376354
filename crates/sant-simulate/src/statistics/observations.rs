//! All that has been observed of one experiment.

use sant_diagnostics::Diagnostic;
use sant_net::{Net, QueryId};
use serde::{Deserialize, Serialize};

use super::formulas::Formulas;
use super::status::{LEAST_REPLICATIONS, MeasureStatus};
use super::{Answer, Sample};
use crate::{Options, Simulation};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observations {
    pub precision: f64,
    pub confidence: f64,
    pub formulas: Formulas,
    /// For each query, the ways in which it has been answered. A later one is better once it has some observations.
    pub answers: Vec<Vec<Answer>>,
    pub samples: Vec<Sample>,
    /// Events that belong to no sample.
    pub overhead: u64,
}

impl Observations {
    pub fn new(net: &Net, options: &Options) -> Self {
        let (precision, confidence, answers) = (options.precision, options.confidence, vec![vec![]; net.queries.len()]);
        Observations { precision, confidence, formulas: Formulas::new(net), answers, samples: Vec::new(), overhead: 0 }
    }

    pub fn answer(&self, query: QueryId) -> Option<&Answer> {
        let answers = self.answers.get(query.index())?;
        let has = |answer: &Answer, least: u64| {
            let has_enough = |sample: &Sample| sample.replications >= least || sample.cut_off > 0;
            answer.samples().iter().all(|sample| self.samples.get(sample.index()).is_some_and(has_enough))
        };
        let latest = |least: u64| answers.iter().rev().find(|answer| has(answer, least));
        latest(LEAST_REPLICATIONS / 2).or_else(|| latest(1)).or(answers.last())
    }

    pub fn statuses(&self) -> impl Iterator<Item = MeasureStatus<'_>> {
        self.formulas.measures().iter().map(|measure| MeasureStatus::new(self, measure))
    }

    /// The same, as if nothing were known but what the samples hold.
    pub fn without_unseen(&self) -> Observations {
        let mut seen = self.clone();
        for series in seen.samples.iter_mut().flat_map(|sample| &mut sample.series) {
            series.forget_unseen();
        }
        seen
    }

    pub fn events(&self) -> u64 {
        self.samples.iter().fold(self.overhead, |events, sample| events.saturating_add(sample.events))
    }

    /// `net` names the activities in the warnings, if it is at hand.
    pub fn simulation(&self, mut warnings: Vec<Diagnostic>, net: Option<&Net>) -> Simulation {
        let seen = self.without_unseen();
        let mut warned = Vec::new();
        for (status, as_seen) in self.statuses().zip(seen.statuses()) {
            // One warning stands for a whole family.
            if !warned.contains(&&status.measure.name)
                && let Some(warning) = status.warning(&as_seen, net)
            {
                warned.push(&status.measure.name);
                warnings.push(warning);
            }
        }
        let replications = self.samples.iter().fold(0, |sum: u64, sample| sum.saturating_add(sample.replications));
        let measures = self.statuses().map(|status| status.estimate()).collect();
        Simulation { measures, events: self.events(), replications, warnings, statistics: None }
    }
}

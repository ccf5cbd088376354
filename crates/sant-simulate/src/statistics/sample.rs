//! What independent replications of one kind have shown.

use std::sync::LazyLock;

use sant_diagnostics::id_type;
use sant_net::ActivityId;
use serde::{Deserialize, Serialize};

use super::moments::Moments;

id_type!(
    /// An entry of [`super::Observations::samples`]. It also names the random streams of that sample.
    #[derive(Serialize, Deserialize)]
    #[serde(transparent)]
    pub(crate) SampleId
);

/// A sample, and the position of one of the things that each of its replications observes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Series(pub SampleId, pub usize);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sample {
    pub series: Vec<Moments>,
    pub replications: u64,
    pub events: u64,
    /// The replications that were ended before they had their answer.
    pub cut_off: u64,
    /// Activities that were left waiting for longer than a whole run, each with the shortest such wait.
    #[serde(skip)]
    pub slow: std::collections::BTreeMap<ActivityId, f64>,
    /// See [`crate::path::Path::conflict`].
    #[serde(skip)]
    pub conflict: Option<[ActivityId; 2]>,
}

impl Series {
    /// Stored statistics may name a series that they lack, which then has no observations.
    pub fn of(self, samples: &[Sample]) -> &Moments {
        static NONE: LazyLock<Moments> = LazyLock::new(Moments::default);
        samples.get(self.0.index()).and_then(|sample| sample.series.get(self.1)).unwrap_or(&NONE)
    }
}

impl Sample {
    pub fn new(series: usize) -> Self {
        Sample { series: vec![Moments::default(); series], ..Sample::default() }
    }

    /// What it cost, in events. Starting a replication counts as two.
    pub fn work(&self) -> f64 {
        self.events as f64 + 2.0 * self.replications as f64
    }

    pub fn note_slow(&mut self, activity: ActivityId, wait: f64) {
        let shortest = self.slow.entry(activity).or_insert(wait);
        *shortest = shortest.min(wait);
    }

    pub fn merge(&mut self, other: &Sample) {
        self.series.iter_mut().zip(&other.series).for_each(|(mine, theirs)| mine.merge(theirs));
        self.replications = self.replications.saturating_add(other.replications);
        self.events = self.events.saturating_add(other.events);
        self.cut_off = self.cut_off.saturating_add(other.cut_off);
        other.slow.iter().for_each(|(activity, wait)| self.note_slow(*activity, *wait));
        self.conflict = self.conflict.or(other.conflict);
    }
}

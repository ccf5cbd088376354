//! What the observations say of one measure: its interval, and how many more replications of which kind it needs.

use sant_net::{Interval, Measure, QueryId};

use super::{Answer, Check, CriticalValue, Observations, Sample, SampleId, Term};
use crate::{Estimate, Method};

/// With fewer, the spread of a sample is too uncertain to stop on.
pub(crate) const LEAST_REPLICATIONS: u64 = 30;
/// At this relative half-width, enough has been seen to foretell how much more is needed.
const FORESEEABLE: f64 = 0.1;
/// At this relative half-width, the value may be 0.
const NEAR_ZERO: f64 = 0.5;
/// A growth that is taken for infinite, and one that makes a sample exact.
const MOST_GROWTH: f64 = 1e18;
const EXACT_GROWTH: f64 = 1e30;
/// Among at most this many samples, those are left as they are that together cause this share of the half-width.
const MOST_COMPARED: usize = 32;
const NEGLIGIBLE_SHARE: f64 = 0.25;

pub(crate) struct MeasureStatus<'o> {
    pub(super) observations: &'o Observations,
    pub(super) measure: &'o Measure,
    pub answers: Vec<(QueryId, &'o Answer)>,
    /// The risk is shared among the queries (Bonferroni), so the interval holds however they depend on each other.
    critical: CriticalValue,
    pub interval: Interval,
}

/// The least growth, to within 2 %, that `suffices`.
pub(super) fn least_growth(suffices: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (1.0, MOST_GROWTH);
    if !suffices(high) {
        return f64::INFINITY;
    }
    while high > 1.02 * low {
        let middle = (low * high).sqrt();
        if suffices(middle) { high = middle } else { low = middle }
    }
    high
}

impl<'o> MeasureStatus<'o> {
    pub(super) fn new(observations: &'o Observations, measure: &'o Measure) -> Self {
        let queries = observations.formulas.queries(measure).into_iter();
        let answers: Vec<_> = queries.filter_map(|query| Some((query, observations.answer(query)?))).collect();
        let critical = CriticalValue::new((1.0 - observations.confidence) / answers.len().max(1) as f64);
        let mut status = MeasureStatus { observations, measure, answers, critical, interval: Interval::exact(0.0) };
        status.interval = status.projected(&|_| 1.0, false);
        status
    }

    pub(super) fn samples(&self) -> &'o [Sample] {
        &self.observations.samples
    }

    /// The interval if each sample grew by its `growth`, and perhaps with what is proven taken as exact.
    fn projected(&self, growth: &dyn Fn(SampleId) -> f64, with_proofs: bool) -> Interval {
        let of_query = |query: QueryId| {
            let answer = self.answers[self.answers.binary_search_by_key(&query, |(query, _)| *query).ok()?].1;
            let rest = answer.rest(self.samples(), self.critical, growth);
            Some((answer.base.0, if with_proofs && answer.is_proven { Interval::exact(rest.value) } else { rest }))
        };
        self.observations.formulas.interval(self.measure, &of_query)
    }

    /// The half-width relative to the value.
    fn relative_error(&self, growth: &dyn Fn(SampleId) -> f64) -> f64 {
        let interval = self.projected(growth, true);
        let error = (interval.high - interval.low) / (2.0 * interval.value.abs());
        if interval.is_exact() {
            0.0
        } else if error.is_nan() {
            f64::INFINITY
        } else {
            error
        }
    }

    pub fn is_precise(&self) -> bool {
        self.relative_error(&|_| 1.0) <= self.observations.precision
    }

    pub fn is_foreseeable(&self) -> bool {
        self.relative_error(&|_| 1.0) <= FORESEEABLE
    }

    /// Whether its precision may never be reached: it may be 0, or it is a quantile, which may lie on a flat part of
    /// its distribution.
    pub fn may_never_converge(&self) -> bool {
        let is_quantile = |(_, answer): &(QueryId, &Answer)| matches!(answer.term, Term::Quantile { .. });
        self.relative_error(&|_| 1.0) >= NEAR_ZERO || self.answers.iter().any(is_quantile)
    }

    /// Whether more replications cannot help.
    pub fn is_hopeless(&self) -> bool {
        self.answers
            .iter()
            .any(|(_, answer)| answer.is_cut_off(self.samples()) || answer.checks.contains(&Check::Refuted))
    }

    /// The samples that must grow for the precision to be met, and by what factor, which may be infinite.
    pub fn need(&self) -> (Vec<SampleId>, f64) {
        let precision = self.observations.precision;
        let uncertain =
            self.answers.iter().filter(|(_, answer)| !answer.is_proven && !answer.is_certain(self.samples()));
        let mut samples: Vec<SampleId> = uncertain.flat_map(|(_, answer)| answer.samples()).collect();
        samples.sort_unstable();
        samples.dedup();
        if (2..=MOST_COMPARED).contains(&samples.len()) {
            let negligible = NEGLIGIBLE_SHARE * precision / samples.len() as f64;
            let alone =
                |sample: SampleId| self.relative_error(&|other| if other == sample { 1.0 } else { EXACT_GROWTH });
            let weighty: Vec<SampleId> = samples.iter().copied().filter(|sample| alone(*sample) > negligible).collect();
            if !weighty.is_empty() {
                samples = weighty;
            }
        }
        let growth = least_growth(|growth| {
            self.relative_error(&|sample| if samples.binary_search(&sample).is_ok() { growth } else { 1.0 })
                <= precision
        });
        (samples, growth)
    }

    pub fn is_settled(&self) -> bool {
        self.answers.iter().all(|(_, answer)| answer.is_settled(self.samples(), self.observations.precision))
    }

    pub(super) fn estimate(&self) -> Estimate {
        let samples = self.samples();
        let is_large = |id: &SampleId| samples.get(id.index()).is_some_and(|it| it.replications >= LEAST_REPLICATIONS);
        let is_founded = |answer: &Answer| answer.samples().iter().all(is_large) || answer.is_certain(samples);
        Estimate {
            value: self.interval.value,
            interval: [self.interval.low, self.interval.high],
            method: self.answers.iter().map(|(_, answer)| answer.method).max().unwrap_or(Method::Replications),
            converged: self.is_precise() && self.is_settled() && self.answers.iter().all(|(_, it)| is_founded(it)),
        }
    }
}

//! How the answer to one query follows from samples, with its confidence interval.

use sant_net::Interval;
use serde::{Deserialize, Serialize};

use super::moments::{Central, Real};
use super::{Bounds, Check, CriticalValue, Sample, SampleId, Series, Term};
use crate::Method;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Answer {
    /// The answer is their sum, which may round the term away.
    pub base: Real,
    pub term: Term,
    pub bounds: Bounds,
    pub method: Method,
    pub checks: Vec<Check>,
    /// Whether no path can give anything but what was seen, so that more replications are of no use.
    pub is_proven: bool,
}

impl Answer {
    pub fn new(term: Term, bounds: Bounds, method: Method) -> Self {
        let (base, term) = match term {
            Term::Sum(ref parts) if let [rest, Term::Constant(base)] = &**parts => (*base, rest.clone()),
            whole => (Real(0.0), whole),
        };
        Answer { base, term, bounds, method, checks: Vec::new(), is_proven: false }
    }

    pub fn series(&self) -> Vec<Series> {
        let mut leaves = Vec::new();
        self.term.leaves(&mut leaves);
        leaves.into_iter().map(|(series, _)| series).collect()
    }

    pub fn samples(&self) -> Vec<SampleId> {
        let mut samples: Vec<SampleId> = self.series().into_iter().map(|series| series.0).collect();
        samples.dedup();
        samples
    }

    /// The work that it would take in all for the half-width to be `wanted`, which may be infinite.
    pub fn work_for(&self, samples: &[Sample], critical: CriticalValue, wanted: f64) -> f64 {
        let suffices = |growth: f64| {
            let Interval { low, high, .. } = self.rest(samples, critical, &|_| growth);
            high - low <= 2.0 * wanted
        };
        let work: f64 = self.samples().iter().filter_map(|id| samples.get(id.index())).map(Sample::work).sum();
        work * super::status::least_growth(suffices)
    }

    /// The largest of its series, which is infinite for one that is constant.
    pub fn skewness(&self, samples: &[Sample]) -> f64 {
        let mut leaves = Vec::new();
        self.term.leaves(&mut leaves);
        let skewness = |c: Central| if c.is_constant() { f64::INFINITY } else { c.third.abs() / c.second.powf(1.5) };
        leaves.iter().map(|(series, _)| skewness(series.of(samples).central())).fold(0.0, f64::max)
    }

    pub fn is_certain(&self, samples: &[Sample]) -> bool {
        self.rest(samples, CriticalValue::new(1e-12), &|_| 1.0).is_exact()
    }

    pub fn is_settled(&self, samples: &[Sample], precision: f64) -> bool {
        self.checks.iter().all(|check| check.holds(samples, precision))
    }

    pub fn is_cut_off(&self, samples: &[Sample]) -> bool {
        self.samples().iter().any(|sample| samples.get(sample.index()).is_some_and(|sample| sample.cut_off > 0))
    }

    pub fn interval(&self, samples: &[Sample], critical: CriticalValue) -> Interval {
        let Interval { value, low, high } = self.rest(samples, critical, &|_| 1.0);
        Interval { value: self.base.0 + value, low: self.base.0 + low, high: self.base.0 + high }
    }

    /// The interval of the term, as it would be if each sample grew by its `growth`. What each leaf alone can do to the
    /// value is added in squares (the method of variance estimates recovery), which keeps the interval's lean.
    pub fn rest(&self, samples: &[Sample], critical: CriticalValue, growth: &dyn Fn(SampleId) -> f64) -> Interval {
        let mut leaves = Vec::new();
        self.term.leaves(&mut leaves);
        let of_leaf = |(series, leaf): &(Series, &Term)| leaf.interval(samples, critical, growth(series.0));
        let intervals: Vec<Interval> = leaves.iter().map(of_leaf).collect();
        let with = |moved: Option<(usize, f64)>| {
            self.term.value(&|leaf| match (leaves.iter().position(|(_, other)| *other == leaf), moved) {
                (Some(position), Some((which, end))) if position == which => end,
                (position, _) => position.map_or(f64::NAN, |position| intervals[position].value),
            })
        };
        let bounds = Bounds { low: self.bounds.low - self.base.0, high: self.bounds.high - self.base.0, ..self.bounds };
        let (value, mut below, mut above) = (with(None), 0.0_f64, 0.0_f64);
        for (position, leaf) in intervals.iter().enumerate().filter(|(_, leaf)| !leaf.is_exact()) {
            let [a, b] = [leaf.low, leaf.high].map(|end| with(Some((position, end))) - value);
            if a.is_nan() || b.is_nan() {
                return bounds.clip(Interval::unbounded(value));
            }
            (below, above) = (below.hypot(a.min(b).min(0.0)), above.hypot(a.max(b).max(0.0)));
        }
        let mut interval = Interval { value, low: value - below, high: value + above };
        if value != f64::INFINITY && self.is_cut_off(samples) {
            interval.high = f64::INFINITY;
            interval.low = if bounds.low < 0.0 { f64::NEG_INFINITY } else { interval.low };
        }
        if self.checks.contains(&Check::Refuted) {
            interval = Interval::unbounded(value);
        }
        bounds.clip(interval)
    }
}

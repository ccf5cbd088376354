//! The confidence interval of the mean or variance of one series, and formulas of such statistics.

use sant_net::Interval;
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::moments::{Moments, Real};
use super::{Sample, SampleId, Series};

/// The two-sided quantiles of one confidence level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CriticalValue {
    tail: f64,
    pub normal: f64,
}

impl CriticalValue {
    /// For intervals that miss with probability `risk`.
    pub fn new(risk: f64) -> Self {
        let tail = (risk / 2.0).clamp(1e-300, 0.5);
        CriticalValue { tail, normal: -Normal::standard().inverse_cdf(tail) }
    }

    /// For the mean of `n` observations. From 30 on, Fisher's expansion is good to five digits and far quicker.
    fn student(self, n: f64) -> f64 {
        let (z, freedom) = (self.normal, n - 1.0);
        if n < 30.0 {
            return StudentsT::new(0.0, 1.0, freedom).map_or(f64::INFINITY, |law| -law.inverse_cdf(self.tail));
        }
        let square = z * z;
        let third = (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0;
        let second = ((5.0 * square + 16.0) * square + 3.0) / 96.0;
        z * (1.0 + ((square + 1.0) / 4.0 + (second + third / freedom) / freedom) / freedom)
    }
}

/// What is known of a variable before it is observed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bounds {
    #[serde(with = "sant_net::real")]
    pub low: f64,
    #[serde(with = "sant_net::real")]
    pub high: f64,
    /// The size to expect of an outcome, if all those seen are 0 and there is no bound.
    #[serde(with = "sant_net::real")]
    pub unit: f64,
}

impl Bounds {
    pub const ANY: Bounds = Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY, unit: 1.0 };
    pub const POSITIVE: Bounds = Bounds { low: 0.0, ..Bounds::ANY };
    pub const PROBABILITY: Bounds = Bounds { high: 1.0, ..Bounds::POSITIVE };

    pub fn times(self, factor: f64) -> Self {
        let scaled = |end: f64| if end.is_finite() { end * factor } else { end };
        Bounds { low: scaled(self.low), high: scaled(self.high), unit: self.unit * factor }
    }

    /// How far below and above `value` an outcome that was never seen is taken to lie.
    fn room(self, value: f64) -> [f64; 2] {
        let size = if value == 0.0 { self.unit } else { value.abs() };
        [value - self.low, self.high - value].map(|room| if room.is_finite() { room.max(0.0) } else { size })
    }

    pub fn clip(self, Interval { value, low, high }: Interval) -> Interval {
        let value = if value.is_nan() { value } else { value.max(self.low).min(self.high) };
        Interval { value, low: low.max(self.low).min(value), high: high.min(self.high).max(value) }
    }
}

/// A function of the statistics of series that are independent, or whose dependence is of second order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Term {
    Constant(Real),
    Mean(Series, Bounds),
    /// The mean of weighted observations. Their spread may be tiny while a path that was never drawn is far off, so
    /// the interval always allows for one that is off by this part of the mean.
    Weighted(Series, Bounds, f64),
    Variance(Series, Bounds),
    /// From the histogram of `values`. If that is of times and not of independent observations, `cdfs` are the shares
    /// of the time that each replication spends at or below a value near the quantile, and strictly below it.
    Quantile {
        values: Series,
        bounds: Bounds,
        probability: f64,
        cdfs: Vec<Series>,
    },
    Sum(Box<[Term; 2]>),
    Product(Box<[Term; 2]>),
    Ratio(Box<[Term; 2]>),
}

impl From<f64> for Term {
    fn from(constant: f64) -> Self {
        Term::Constant(Real(constant))
    }
}

impl Term {
    pub fn plus(self, other: impl Into<Term>) -> Term {
        Term::Sum(Box::new([self, other.into()]))
    }

    pub fn minus(self, other: Term) -> Term {
        self.plus(other.times(-1.0))
    }

    pub fn times(self, other: impl Into<Term>) -> Term {
        Term::Product(Box::new([self, other.into()]))
    }

    pub fn over(self, other: Term) -> Term {
        Term::Ratio(Box::new([self, other]))
    }

    /// The variance of a variable, from its mean and from its mean square distance from `centre`.
    pub fn spread(mean: Term, square: Term, centre: f64) -> Term {
        let offset = mean.plus(-centre);
        square.minus(offset.clone().times(offset))
    }

    pub(super) fn leaves<'t>(&'t self, leaves: &mut Vec<(Series, &'t Term)>) {
        match self {
            Term::Constant(_) => {}
            Term::Mean(series, _)
            | Term::Weighted(series, ..)
            | Term::Variance(series, _)
            | Term::Quantile { values: series, .. } => {
                if !leaves.contains(&(*series, self)) {
                    leaves.push((*series, self));
                }
            }
            Term::Sum(parts) | Term::Product(parts) | Term::Ratio(parts) => {
                parts.iter().for_each(|part| part.leaves(leaves));
            }
        }
    }

    pub(super) fn value(&self, leaf: &dyn Fn(&Term) -> f64) -> f64 {
        match self {
            Term::Constant(constant) => constant.0,
            Term::Sum(parts) => parts[0].value(leaf) + parts[1].value(leaf),
            Term::Product(parts) => parts[0].value(leaf) * parts[1].value(leaf),
            Term::Ratio(parts) => parts[0].value(leaf) / parts[1].value(leaf),
            _ => leaf(self),
        }
    }

    /// The interval of a leaf, as it would be with `growth` times the observations.
    pub(super) fn interval(&self, samples: &[Sample], critical: CriticalValue, growth: f64) -> Interval {
        match *self {
            Term::Mean(series, bounds) | Term::Weighted(series, bounds, _) | Term::Variance(series, bounds) => {
                self.moment_interval(series.of(samples), bounds, critical, growth)
            }
            Term::Quantile { values, bounds, probability, ref cdfs } => {
                let cdfs: Vec<&Moments> = cdfs.iter().map(|cdf| cdf.of(samples)).collect();
                bounds.clip(quantile_interval(values.of(samples), probability, &cdfs, critical, growth))
            }
            _ => Interval::unbounded(f64::NAN),
        }
    }

    fn moment_interval(&self, moments: &Moments, bounds: Bounds, critical: CriticalValue, growth: f64) -> Interval {
        if moments.infinite > 0 {
            return Interval::exact(f64::INFINITY);
        }
        let (central, seen) = (moments.central(), moments.count as f64);
        let (n, is_variance) = (seen * growth, matches!(self, Term::Variance(..)));
        let variance = if central.is_constant() { 0.0 } else { central.second * seen / (seen - 1.0) };
        let value = if is_variance { variance } else { central.mean };
        if moments.count > 0 && !moments.by_chance {
            return Interval::exact(value);
        }
        let limits = if is_variance { Bounds::POSITIVE } else { bounds };
        if moments.count < 2 {
            return limits.clip(Interval::unbounded(value));
        }
        let (spread, reach) = match (is_variance, central.is_constant()) {
            (false, true) => (0.0, bounds.room(central.mean)),
            (true, true) => (0.0, [0.0, bounds.room(central.mean).into_iter().fold(0.0, f64::max).powi(2)]),
            (false, false) => {
                let skew = central.third / central.second;
                let least = if let Term::Weighted(.., part) = self { part * central.mean.abs() } else { 0.0 };
                (variance, [(-skew).max(least), skew.max(least)])
            }
            // Fourth powers have left the range of a float.
            (true, false) if !central.fourth.is_normal() => (f64::NAN, [0.0; 2]),
            (true, false) => {
                // Squares are skewed about as much as a gamma variable with their mean and variance.
                let spread = (central.fourth - central.second.powi(2) * (n - 3.0) / (n - 1.0)).max(0.0);
                (spread, [variance / 4.0, 2.0 * spread / central.second])
            }
        };
        let t = critical.student(n);
        let side = |above: bool| {
            let reach = reach[usize::from(above)].max(moments.possible_gain());
            if !is_variance {
                return moments.unseen.deviation(above, |size| deviation(t, spread / n, reach.max(size) / n));
            }
            let of_squares = |size: f64| deviation(t, spread / n, reach.max(size) / n);
            if above { moments.unseen.squared().deviation(true, of_squares) } else { of_squares(0.0) }
        };
        let [below, above] = [false, true].map(side);
        let interval = Interval { value, low: value - below, high: value + above };
        limits.clip(if (below + above).is_nan() { Interval::unbounded(value) } else { interval })
    }
}

/// Woodruff's interval: that of the probability below the quantile, read through the histogram.
fn quantile_interval(
    values: &Moments,
    probability: f64,
    cdfs: &[&Moments],
    critical: CriticalValue,
    growth: f64,
) -> Interval {
    let Some(histogram) = &values.histogram else { return Interval::unbounded(f64::NAN) };
    let [least, greatest] = histogram.quantile(probability);
    let value = if least == greatest { least } else { least.midpoint(greatest) };
    if !values.by_chance {
        return Interval::exact(value);
    }
    let n = (values.count + values.infinite) as f64 * growth;
    let mut margin = 0.0_f64;
    if cdfs.is_empty() {
        margin = deviation(critical.normal, probability * (1.0 - probability) / n, (1.0 - 2.0 * probability).abs() / n);
    }
    for cdf in cdfs {
        let mean = Term::Mean(Series(SampleId::default(), 0), Bounds::PROBABILITY);
        margin = margin.max(mean.moment_interval(cdf, Bounds::PROBABILITY, critical, growth).error());
    }
    let low = if probability > margin { histogram.quantile(probability - margin)[0] } else { f64::NEG_INFINITY };
    let high = if probability + margin < 1.0 { histogram.quantile(probability + margin)[1] } else { f64::INFINITY };
    Interval { value, low, high }
}

/// How far the true mean may lie to one side: the `d` with `d² = t² (variance + d × step)`. A mean that is larger
/// than it seems has more of the rare outcomes that each move the estimate by `step`, and so more variance than was
/// seen. For a probability this is nearly Wilson's interval; with no skew it is Student's.
fn deviation(t: f64, variance: f64, step: f64) -> f64 {
    let half = t * t * step / 2.0;
    half + half.hypot(t * variance.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_tables() {
        for (risk, n, expected) in [(0.05, 11.0, 2.228), (0.05, 31.0, 2.042), (0.001, 41.0, 3.551), (0.01, 1e9, 2.576)]
        {
            assert!((CriticalValue::new(risk).student(n) - expected).abs() < 6e-4, "{risk} {n}");
        }
    }
}

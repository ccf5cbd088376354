//! The means and hazard rates of the laws of delay, for the methods that need more of a law than a draw.

use sant_engine::Law;
use statrs::distribution::{Continuous, ContinuousCDF, Gamma, LogNormal, Normal};
use statrs::function::gamma::gamma;

/// Keeps a stand-in rate positive and finite, so that the state graph has every transition that the net may take.
const RATE_RANGE: [f64; 2] = [1e-100, 1e30];

/// The rate of an exponential delay that stands in for `law`. It has the same mean; or, if nothing is observed after a
/// `horizon` that is shorter than the mean, the same probability of ending by then.
pub(crate) fn stand_in_rate(law: Law, horizon: f64) -> f64 {
    let mean = typical_delay(law);
    let rate = match density_and_tails(law, horizon) {
        Some(at_horizon) if horizon < mean && horizon > 0.0 => -(-at_horizon.below).ln_1p() / horizon,
        _ => mean.recip(),
    };
    if rate.is_nan() { 1.0 } else { rate.clamp(RATE_RANGE[0], RATE_RANGE[1]) }
}

/// The mean, or a delay of its order where the mean is infinite or has no simple form.
pub(crate) fn typical_delay(law: Law) -> f64 {
    match law {
        Law::Exponential { rate } => rate.recip(),
        Law::Erlang { stages, rate } => stages as f64 / rate,
        Law::Hyperexponential { probabilities, rates } => {
            probabilities.iter().zip(rates).filter(|(p, _)| **p > 0.0).map(|(p, rate)| p / rate).sum()
        }
        Law::Deterministic { delay } | Law::Periodic { period: delay, .. } => delay,
        Law::Uniform { low, high } => (low + high) / 2.0,
        Law::Weibull { shape, scale } => scale * gamma(1.0 + shape.recip()),
        Law::ConditionalWeibull { shape, scale, age } => crate::random::weibull_life_left(shape, scale, age, 1.0),
        Law::Normal { mean, sd } if mean >= 0.0 => mean.max(0.8 * sd),
        Law::Normal { mean, sd } => sd * sd / (sd - mean),
        Law::Lognormal { mu, sigma } => (mu + sigma * sigma / 2.0).exp(),
        Law::Gamma { shape, scale } => shape * scale,
        Law::Beta { alpha, beta } => alpha / (alpha + beta),
        Law::Binomial { trials, p } => trials as f64 * p,
        Law::NegativeBinomial { successes, p } => successes as f64 * (1.0 - p) / p,
        Law::Geometric { p } => (1.0 - p) / p,
        Law::ShiftedGeometric { p } => p.recip(),
        Law::Pareto { scale, shape } if shape > 1.0 => scale * shape / (shape - 1.0),
        Law::Pareto { scale, shape } => scale * shape.recip().exp(),
        Law::Triangular { low, mode, high } => (low + mode + high) / 3.0,
    }
}

/// The rate at which a delay that has lasted for `age` ends. Whether a law has one does not depend on the age.
pub(crate) fn hazard_rate(law: Law, age: f64) -> Option<f64> {
    let weibull = |shape: f64, scale: f64, age: f64| shape / scale * (age / scale).powf(shape - 1.0);
    let rate = match law {
        Law::Exponential { rate } => rate,
        Law::Weibull { shape, scale } => weibull(shape, scale, age),
        Law::ConditionalWeibull { shape, scale, age: earlier } => weibull(shape, scale, earlier + age),
        _ => density_and_tails(law, age).map(|at| at.density / at.above)?,
    };
    Some(if rate.is_finite() { rate } else { 0.0 })
}

/// A continuous law at one point. Both tails are given, as either may be too small to be taken from 1.
struct Point {
    density: f64,
    below: f64,
    above: f64,
}

fn density_and_tails(law: Law, x: f64) -> Option<Point> {
    fn of(law: impl Continuous<f64, f64> + ContinuousCDF<f64, f64>, x: f64) -> Point {
        Point { density: law.pdf(x), below: law.cdf(x), above: law.sf(x) }
    }
    let from_hazard = |rate: f64, cumulative: f64| {
        let above = (-cumulative).exp();
        Point { density: rate * above, below: -(-cumulative).exp_m1(), above }
    };
    Some(match law {
        Law::Weibull { shape, scale } => from_hazard(hazard_rate(law, x)?, (x / scale).powf(shape)),
        Law::Pareto { scale, .. } if x < scale => from_hazard(0.0, 0.0),
        Law::Pareto { scale, shape } => from_hazard(shape / x, shape * (x / scale).ln()),
        Law::Erlang { stages, rate } => of(Gamma::new(stages as f64, rate).ok()?, x),
        Law::Gamma { shape, scale } => of(Gamma::new(shape, scale.recip()).ok()?, x),
        Law::Lognormal { mu, sigma } => of(LogNormal::new(mu, sigma).ok()?, x),
        Law::Uniform { low, high } => of(statrs::distribution::Uniform::new(low, high).ok()?, x),
        Law::Normal { mean, sd } if mean >= 0.0 => {
            let normal = Normal::new(mean, sd).ok()?;
            let (whole, kept) = (of(normal, x), normal.sf(0.0));
            let below = (whole.below - normal.cdf(0.0)) / kept;
            Point { density: whole.density / kept, below, above: whole.above / kept }
        }
        Law::Hyperexponential { probabilities, rates } => {
            let mut mixture = Point { density: 0.0, below: 0.0, above: 0.0 };
            for (probability, rate) in probabilities.iter().zip(rates) {
                let part = from_hazard(*rate, rate * x);
                mixture.density += probability * part.density;
                mixture.below += probability * part.below;
                mixture.above += probability * part.above;
            }
            mixture
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hazard_rates_are_those_of_the_closed_forms() {
        let cases = [
            (Law::Weibull { shape: 2.0, scale: 10.0 }, 0.06),
            (Law::Erlang { stages: 2, rate: 2.0 }, 12.0 / 7.0),
            (Law::Uniform { low: 1.0, high: 5.0 }, 0.5),
            (Law::Pareto { scale: 1.0, shape: 6.0 }, 2.0),
            (Law::Hyperexponential { probabilities: &[0.5, 0.5], rates: &[0.25, 0.25] }, 0.25),
        ];
        for (law, expected) in cases {
            assert!(hazard_rate(law, 3.0).is_some_and(|rate| (rate - expected).abs() < 1e-9), "{law:?}");
        }
        assert_eq!(hazard_rate(Law::Deterministic { delay: 5.0 }, 3.0), None);
    }
}

//! A delay that is neither exponential nor made of phases: as a rule of quadrature, and as a cumulative hazard.

use sant_diagnostics::Diagnostic;
use sant_engine::{Engine, Law};
use sant_net::ActivityId;
use sant_numeric::Delay;
use statrs::function::{beta, gamma};

use crate::codes;

/// Points of less probability are dropped, as the methods resolve none.
const LEAST_PROBABILITY: f64 = 1e-280;

/// Points below this part of the median are moved up to it. No rate acts within so short a time.
const SHORTEST: f64 = 1e-30;

/// The points reach this far before they are spread by sinh, which is 80,000 widths of the law.
const REACH: i32 = 12;

/// Below this shape, more than rounding of a Pareto law's mean lies beyond the range of reals.
const LEAST_PARETO_SHAPE: f64 = 1.06;

/// A deterministic law, or a continuous one that does not shrink to a point. A Weibull law is a conditional one, and a
/// normal law is given that it is not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GeneralLaw(Law<'static>);

impl GeneralLaw {
    /// The law of an activity whose parameters are constant.
    pub fn of(engine: &Engine, activity: ActivityId) -> Result<GeneralLaw, Diagnostic> {
        Ok(GeneralLaw(match engine.law(activity, &[], &mut engine.scratch())? {
            Law::Deterministic { delay } | Law::Normal { mean: delay, sd: 0.0 } => Law::Deterministic { delay },
            Law::Lognormal { mu, sigma: 0.0 } => Law::Deterministic { delay: mu.exp() },
            Law::Uniform { low, high } | Law::Triangular { low, high, .. } if low == high => {
                Law::Deterministic { delay: low }
            }
            Law::Weibull { shape, scale } => Law::ConditionalWeibull { shape, scale, age: 0.0 },
            // These are built again as `Law` borrows the scratch, for the lists of a hyperexponential law.
            Law::ConditionalWeibull { shape, scale, age } => Law::ConditionalWeibull { shape, scale, age },
            Law::Normal { mean, sd } => Law::Normal { mean, sd },
            Law::Lognormal { mu, sigma } => Law::Lognormal { mu, sigma },
            Law::Gamma { shape, scale } => Law::Gamma { shape, scale },
            Law::Pareto { scale, shape } => Law::Pareto { scale, shape },
            Law::Uniform { low, high } => Law::Uniform { low, high },
            Law::Beta { alpha, beta } => Law::Beta { alpha, beta },
            Law::Triangular { low, mode, high } => Law::Triangular { low, mode, high },
            _ => return Err(Diagnostic::internal("a delay of this law has no clock")),
        }))
    }

    /// The delay, if it is deterministic.
    pub fn fixed(self) -> Option<f64> {
        if let Law::Deterministic { delay } = self.0 { Some(delay) } else { None }
    }

    /// Refuses a law whose mean no rule of quadrature can hold.
    pub fn check_mean(self, engine: &Engine, activity: ActivityId) -> Result<(), Diagnostic> {
        let is_too_heavy = match self.0 {
            Law::Pareto { shape, .. } => shape < LEAST_PARETO_SHAPE,
            // Otherwise most of the mean lies where the probability is below the least.
            Law::Lognormal { sigma, .. } => sigma > 15.0,
            Law::ConditionalWeibull { shape, .. } => shape < 0.01,
            _ => false,
        };
        if !is_too_heavy {
            return Ok(());
        }
        let message =
            format!("the delay of `{}` has too heavy a tail for `solve`", engine.net().activity_name(activity));
        let fault = Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, message).help("use `santc simulate`");
        Err(fault.label(engine.net()[activity].span, "its mean is infinite, or nearly"))
    }

    /// A rule of quadrature with `density` points for each width of the law. Its error falls exponentially with that.
    ///
    /// The law is written in a variable x that ranges over all reals, and the trapezoidal rule is applied after the
    /// substitution x = centre + width sinh u (double-exponential quadrature, Takahasi and Mori).
    pub fn quadrature(self, density: i32) -> Delay {
        let mut points: Vec<(f64, f64)> = Vec::new();
        let mut add =
            |share: f64, [centre, width]: [f64; 2], log_density: &dyn Fn(f64) -> f64, time: &dyn Fn(f64) -> f64| {
                let point = |number: i32| {
                    let u = f64::from(number) / f64::from(density);
                    let x = centre + width * u.sinh();
                    (time(x), (log_density(x) - log_density(centre)).exp() * u.cosh())
                };
                let own: Vec<(f64, f64)> =
                    (-REACH * density..=REACH * density).map(point).filter(|(_, weight)| *weight > 0.0).collect();
                let sum: f64 = own.iter().map(|(_, weight)| weight).sum();
                points.extend(own.into_iter().map(|(time, weight)| (time, share * weight / sum)));
            };
        let mut add_beta = |share: f64, alpha: f64, beta: f64, low: f64, high: f64| {
            let shape = [(alpha / beta).ln(), (1.0 / alpha + 1.0 / beta).sqrt().min(2.0)];
            let log_density = |x: f64| -alpha * softplus(-x) - beta * softplus(x);
            add(share, shape, &log_density, &|x| low + (high - low) / (1.0 + (-x).exp()));
        };
        match self.0 {
            Law::Deterministic { delay } => return Delay::fixed(delay),
            Law::Uniform { low, high } => add_beta(1.0, 1.0, 1.0, low, high),
            Law::Beta { alpha, beta } => add_beta(1.0, alpha, beta, 0.0, 1.0),
            Law::Triangular { low, mode, high } => {
                add_beta((mode - low) / (high - low), 2.0, 1.0, low, mode);
                add_beta((high - mode) / (high - low), 1.0, 2.0, mode, high);
            }
            Law::ConditionalWeibull { shape, scale, age } => {
                // The cumulative hazard at the end of the delay is exponential, and x is its logarithm.
                let spent = (age / scale).powf(shape);
                let time = |x: f64| match spent > 0.0 {
                    true => age * (softplus(x - spent.ln()) / shape).exp_m1(),
                    false => scale * (x / shape).exp(),
                };
                add(1.0, [0.0, 1.0], &|x| x - x.exp(), &time);
            }
            Law::Lognormal { mu, sigma } => add(1.0, [0.0, 1.0], &|x| -0.5 * x * x, &|x| (mu + sigma * x).exp()),
            Law::Gamma { shape, scale } => {
                let width = shape.sqrt().recip().min(1.0);
                add(1.0, [0.0, width], &|x| shape * (x - x.exp_m1()), &|x| shape * scale * x.exp());
            }
            Law::Pareto { scale, shape } => {
                add(1.0, [-shape.ln(), 1.0], &|x| x - (shape + 1.0) * softplus(x), &|x| scale * (1.0 + x.exp()));
            }
            Law::Normal { mean, sd } => {
                // The mode of the logarithm of the delay.
                let root = mean.hypot(2.0 * sd);
                let mode = if mean > 0.0 { 0.5 * (mean + root) } else { 2.0 * sd * sd / (root - mean) };
                let log_density = |x: f64| x - 0.5 * ((mode - mean + mode * x.exp_m1()) / sd).powi(2);
                add(1.0, [0.0, sd / mode.hypot(sd)], &log_density, &|x| mode * x.exp());
            }
            other => debug_assert!(false, "{other:?} is not general"),
        }
        points.retain(|(time, probability)| *probability > LEAST_PROBABILITY && *time < 1.0 / LEAST_PROBABILITY);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let shortest = (SHORTEST * quantile(&points, 0.5)).max(LEAST_PROBABILITY);
        let merged = points.chunk_by(|a, b| a.0.max(shortest) == b.0.max(shortest));
        Delay(
            merged
                .map(|same| (same[0].0.max(shortest), same.iter().map(|(_, probability)| probability).sum()))
                .collect(),
        )
    }

    /// About the median, and the distance from it within which most delays end.
    pub fn bulk(self) -> [f64; 2] {
        let Delay(points) = self.quadrature(8);
        [quantile(&points, 0.5), 0.5 * (quantile(&points, 0.85) - quantile(&points, 0.15))]
    }

    /// The times at which the density, or its slope, jumps.
    pub fn breaks(self) -> Vec<f64> {
        match self.0 {
            Law::Deterministic { delay: time } | Law::Pareto { scale: time, .. } => vec![time],
            Law::Uniform { low, high } => vec![low, high],
            Law::Triangular { low, mode, high } => vec![low, mode, high],
            Law::Beta { .. } => vec![1.0],
            _ => Vec::new(),
        }
    }

    /// Minus the logarithm of the probability that the delay is longer than `time`.
    pub fn cumulative_hazard(self, time: f64) -> f64 {
        // From whichever of the two probabilities is small, and so has its digits.
        let of_both = |ended: f64, running: f64| if ended < 0.5 { -(-ended).ln_1p() } else { -running.ln() };
        let beyond = |z: f64| 0.5 * libm::erfc(z / std::f64::consts::SQRT_2);
        if time <= 0.0 {
            return 0.0;
        }
        match self.0 {
            Law::Deterministic { delay } if time < delay => 0.0,
            Law::Deterministic { .. } => f64::INFINITY,
            Law::ConditionalWeibull { shape, scale, age: 0.0 } => (time / scale).powf(shape),
            Law::ConditionalWeibull { shape, scale, age } => {
                (age / scale).powf(shape) * (shape * (time / age).ln_1p()).exp_m1()
            }
            Law::Normal { mean, sd } => {
                let of_whole = |z: f64| of_both(beyond(-z), beyond(z));
                of_whole((time - mean) / sd) - of_whole(-mean / sd)
            }
            Law::Lognormal { mu, sigma } => {
                let z = (time.ln() - mu) / sigma;
                of_both(beyond(-z), beyond(z))
            }
            Law::Gamma { shape, scale } => {
                let (ended, running) =
                    (gamma::checked_gamma_lr(shape, time / scale), gamma::checked_gamma_ur(shape, time / scale));
                of_both(ended.unwrap_or(0.0), running.unwrap_or(1.0))
            }
            Law::Pareto { scale, shape } => shape * (time / scale).ln().max(0.0),
            Law::Uniform { low, high } => {
                let time = time.clamp(low, high);
                of_both((time - low) / (high - low), (high - time) / (high - low))
            }
            Law::Beta { alpha, beta } => {
                let time = time.min(1.0);
                let (ended, running) =
                    (beta::checked_beta_reg(alpha, beta, time), beta::checked_beta_reg(beta, alpha, 1.0 - time));
                of_both(ended.unwrap_or(1.0), running.unwrap_or(0.0))
            }
            Law::Triangular { low, .. } if time <= low => 0.0,
            Law::Triangular { high, .. } if time >= high => f64::INFINITY,
            Law::Triangular { low, mode, high } if time <= mode => {
                -(-(time - low).powi(2) / ((high - low) * (mode - low))).ln_1p()
            }
            Law::Triangular { low, mode, high } => -((high - time).powi(2) / ((high - low) * (high - mode))).ln(),
            other => {
                debug_assert!(false, "{other:?} is not general");
                f64::NAN
            }
        }
    }
}

/// The logarithm of 1 + e^x.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

fn quantile(points: &[(f64, f64)], probability: f64) -> f64 {
    let mut below = 0.0;
    let found = points.iter().find(|(_, own)| {
        below += own;
        below >= probability
    });
    found.or(points.last()).map_or(f64::INFINITY, |(time, _)| *time)
}

#[cfg(test)]
mod tests {
    use sant_engine::Law::*;

    #[test]
    fn each_rule_has_the_mean_of_its_law_and_each_hazard_its_median() {
        let root_pi = std::f64::consts::PI.sqrt();
        let ln_2 = std::f64::consts::LN_2;
        let table = [
            (ConditionalWeibull { shape: 2.0, scale: 10.0, age: 0.0 }, 5.0 * root_pi, 10.0 * ln_2.sqrt()),
            (ConditionalWeibull { shape: 0.25, scale: 1.0, age: 0.0 }, 24.0, ln_2.powi(4)),
            (ConditionalWeibull { shape: 0.5, scale: 1.0, age: 4.0 }, 6.0, (2.0 + ln_2).powi(2) - 4.0),
            (Normal { mean: 100.0, sd: 2.0 }, 100.0, 100.0),
            (Normal { mean: 0.0, sd: 1.0 }, std::f64::consts::SQRT_2 / root_pi, 0.674489750196082),
            (Lognormal { mu: 1.0, sigma: 2.0 }, f64::exp(3.0), f64::exp(1.0)),
            (Gamma { shape: 0.5, scale: 2.0 }, 1.0, 0.674489750196082 * 0.674489750196082),
            (Pareto { scale: 2.0, shape: 1.5 }, 6.0, 2.0 * f64::powf(2.0, 2.0 / 3.0)),
            (Uniform { low: 1.0, high: 4.0 }, 2.5, 2.5),
            (Beta { alpha: 0.5, beta: 1.0 }, 1.0 / 3.0, 0.25),
            (Triangular { low: 0.0, mode: 1.0, high: 9.0 }, 10.0 / 3.0, 3.0),
        ];
        for (law, mean, median) in table {
            let law = super::GeneralLaw(law);
            let found: f64 = law.quadrature(32).0.iter().map(|(time, probability)| time * probability).sum();
            assert!((found / mean - 1.0).abs() < 1e-12, "{law:?}: {found}");
            assert!((law.cumulative_hazard(median) - ln_2).abs() < 1e-12, "{law:?}");
        }
    }
}

//! A delay's distribution with its parameters evaluated and checked.

use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, Distribution, Timing};

use crate::cell::from_cell;
use crate::{Cell, Engine, Scratch};

/// Every parameter is finite and within the range that its distribution allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law<'a> {
    /// A rate of 0, here and in the next two, never ends.
    Exponential {
        rate: f64,
    },
    Erlang {
        stages: u64,
        rate: f64,
    },
    Hyperexponential {
        probabilities: &'a [f64],
        rates: &'a [f64],
    },
    Deterministic {
        delay: f64,
    },
    Uniform {
        low: f64,
        high: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    ConditionalWeibull {
        shape: f64,
        scale: f64,
        age: f64,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    Beta {
        alpha: f64,
        beta: f64,
    },
    Binomial {
        trials: u64,
        p: f64,
    },
    NegativeBinomial {
        successes: u64,
        p: f64,
    },
    Geometric {
        p: f64,
    },
    ShiftedGeometric {
        p: f64,
    },
    Pareto {
        scale: f64,
        shape: f64,
    },
    Triangular {
        low: f64,
        mode: f64,
        high: f64,
    },
    /// Due at `first + k * period` of the global clock, whenever it was activated.
    Periodic {
        period: f64,
        first: f64,
    },
}

impl<'a> Law<'a> {
    fn new(distribution: Distribution, parameters: &'a [f64]) -> Self {
        let [a, b, c] = [0, 1, 2].map(|position| parameters.get(position).copied().unwrap_or(0.0));
        match distribution {
            Distribution::Exponential => Law::Exponential { rate: a },
            Distribution::Erlang => Law::Erlang { stages: a as u64, rate: b },
            Distribution::Hyperexponential => {
                let (probabilities, rates) = parameters.split_at(parameters.len() / 2);
                Law::Hyperexponential { probabilities, rates }
            }
            Distribution::Deterministic => Law::Deterministic { delay: a },
            Distribution::Uniform => Law::Uniform { low: a, high: b },
            Distribution::Weibull => Law::Weibull { shape: a, scale: b },
            Distribution::ConditionalWeibull => Law::ConditionalWeibull { shape: a, scale: b, age: c },
            Distribution::Normal => Law::Normal { mean: a, sd: b },
            Distribution::Lognormal => Law::Lognormal { mu: a, sigma: b },
            Distribution::Gamma => Law::Gamma { shape: a, scale: b },
            Distribution::Beta => Law::Beta { alpha: a, beta: b },
            Distribution::Binomial => Law::Binomial { trials: a as u64, p: b },
            Distribution::NegativeBinomial => Law::NegativeBinomial { successes: a as u64, p: b },
            Distribution::Geometric => Law::Geometric { p: a },
            Distribution::ShiftedGeometric => Law::ShiftedGeometric { p: a },
            Distribution::Pareto => Law::Pareto { scale: a, shape: b },
            Distribution::Triangular => Law::Triangular { low: a, mode: b, high: c },
            Distribution::Periodic => Law::Periodic { period: a, first: b },
        }
    }

    /// Whether `parameters`, from which the law was made, are in range; and the rule that says so.
    fn rule(self, parameters: &[f64]) -> (bool, &'static str) {
        let none_negative = parameters.iter().all(|x| *x >= 0.0);
        let positive = |x: f64, y: f64| x > 0.0 && y > 0.0;
        match self {
            Law::Exponential { .. } => (none_negative, "the rate must not be negative"),
            Law::Erlang { stages, .. } => (none_negative && stages > 0, "it needs stages >= 1 and rate >= 0"),
            Law::Hyperexponential { probabilities, .. } => (
                none_negative && (probabilities.iter().sum::<f64>() - 1.0).abs() <= 1e-9,
                "the probabilities must sum to 1, and neither they nor the rates may be negative",
            ),
            Law::Deterministic { .. } => (none_negative, "the delay must not be negative"),
            Law::Uniform { low, high } => (none_negative && low <= high, "it needs 0 <= low <= high"),
            Law::Weibull { shape, scale } | Law::Gamma { shape, scale } | Law::Pareto { scale, shape } => {
                (positive(shape, scale), "the shape and the scale must be positive")
            }
            Law::ConditionalWeibull { shape, scale, .. } => {
                (none_negative && positive(shape, scale), "it needs shape > 0, scale > 0 and age >= 0")
            }
            Law::Normal { mean, sd } => {
                (sd > 0.0 || none_negative && mean >= 0.0, "it needs sd > 0, or sd = 0 and a mean that is not negative")
            }
            Law::Lognormal { sigma, .. } => (sigma >= 0.0, "sigma must not be negative"),
            Law::Beta { alpha, beta } => (positive(alpha, beta), "alpha and beta must be positive"),
            Law::Binomial { p, .. } => (none_negative && p <= 1.0, "it needs trials >= 0 and 0 <= p <= 1"),
            Law::NegativeBinomial { p, .. } => {
                (none_negative && p > 0.0 && p <= 1.0, "it needs successes >= 0 and 0 < p <= 1")
            }
            Law::Geometric { p } | Law::ShiftedGeometric { p } => (p > 0.0 && p <= 1.0, "it needs 0 < p <= 1"),
            Law::Periodic { period, .. } => (none_negative && period > 0.0, "it needs period > 0 and first >= 0"),
            Law::Triangular { low, mode, high } => {
                (none_negative && low <= mode && mode <= high, "it needs 0 <= low <= mode <= high")
            }
        }
    }
}

impl Engine<'_> {
    /// The law of the delay of `activity` if it is activated in `marking`. An instantaneous one has a delay of 0.
    pub fn law<'s>(
        &self,
        activity: ActivityId,
        marking: &[Cell],
        scratch: &'s mut Scratch,
    ) -> Result<Law<'s>, Diagnostic> {
        let Timing::Timed { delay, .. } = &self.net[activity].timing else {
            return Ok(Law::Deterministic { delay: 0.0 });
        };
        scratch.parameters.clear();
        for (expr, program) in delay.parameters.iter().zip(&self.activities[activity.index()].parameters) {
            let cell = self.of_activity(activity, *program, marking, scratch)?;
            scratch.parameters.push(from_cell(cell, self.net[*expr].ty).to_real());
        }
        let parameters = scratch.parameters.as_slice();
        let law = Law::new(delay.distribution, parameters);
        match law.rule(parameters) {
            _ if !parameters.iter().all(|x| x.is_finite()) => {
                Err(self.law_fault(activity, delay, parameters, "every parameter must be finite"))
            }
            (false, rule) => Err(self.law_fault(activity, delay, parameters, rule)),
            (true, _) => Ok(law),
        }
    }
}

//! The phases of a chain whose rates are constant: by uniformization, or by squaring if it is small and stiff.

use sant_diagnostics::decision;

use super::{Evolution, TimedChain, TimedReward, horizon};
use crate::transient::Size;
use crate::transient::poisson::Weights;
use crate::transient::policy::{PhaseMethod, method_for_phases};
use crate::transient::squaring::Powers;
use crate::transient::uniformized::{FLUSH, Uniformized};
use crate::vector::{Sum, weigh, within_pool};
use crate::{Estimate, Failure, Method, Options, Query, Time};

/// The Poisson tail is first cut here, which takes a third of the further steps that the end of the reals would.
pub(super) const FIRST_TAIL: f64 = 1e-32;

/// The estimates, unless the phases are too long for both methods.
pub(super) fn means(
    timed: &TimedChain,
    rewards: &[TimedReward],
    queries: &[Query],
    options: &Options,
) -> Result<Option<Vec<Estimate>>, Failure> {
    let horizon = horizon(queries).max(f64::MIN_POSITIVE);
    let longest = timed.calendar.longest_gap().min(horizon) * (1.0 + 1e-9);
    let phases = timed.calendar.instants_by(horizon) + 1.0;
    let method = method_for_phases(Size::of(&timed.chain, horizon, queries.len()), phases, options);
    decision!("{method} for each of about {phases:.0} phases on {} states", timed.chain.states());
    match method {
        PhaseMethod::Extrapolation => Ok(None),
        PhaseMethod::Squaring => {
            let mut evolution =
                BySquaring { powers: Powers::new(&timed.chain, longest, options)?, rewards, phases: 0.0 };
            let totals = timed.run(rewards, queries, &mut evolution, options)?;
            let (relative, absolute) = evolution.powers.errors_after(evolution.phases);
            let estimates = totals.iter().map(|total| total.estimate(relative, absolute, Method::Squaring));
            Ok(Some(estimates.map(|estimate| Estimate { is_bound: false, ..estimate }).collect()))
        }
        PhaseMethod::Uniformization => {
            options.reserve(Uniformized::bytes(&timed.chain, 4))?;
            let uniformized = Uniformized::new(&timed.chain, longest)?;
            let with_tail = |tail: f64| -> Result<(Vec<Estimate>, bool), Failure> {
                let mut evolution = ByUniformization {
                    uniformized: &uniformized,
                    rewards,
                    options,
                    tail,
                    relative: 0.0,
                    absolute: 0.0,
                };
                let totals = timed.run(rewards, queries, &mut evolution, options)?;
                let ByUniformization { relative, absolute, .. } = evolution;
                let tail_matters = totals.iter().any(|total| absolute * total.most > relative * total.size);
                let estimates = totals.iter().map(|total| total.estimate(relative, absolute, Method::Uniformization));
                Ok((estimates.collect(), tail_matters))
            };
            let (estimates, tail_matters) = within_pool(timed.chain.states(), || with_tail(FIRST_TAIL))?;
            if tail_matters && !estimates.iter().all(|estimate| estimate.meets(options.precision)) {
                return Ok(Some(within_pool(timed.chain.states(), || with_tail(FLUSH))?.0));
            }
            Ok(Some(estimates))
        }
    }
}

struct ByUniformization<'a> {
    uniformized: &'a Uniformized<'a>,
    rewards: &'a [TimedReward],
    options: &'a Options,
    tail: f64,
    /// The errors of the distribution so far.
    relative: f64,
    absolute: f64,
}

impl Evolution for ByUniformization<'_> {
    fn advance(
        &mut self,
        vector: &mut Vec<f64>,
        from: f64,
        to: f64,
        parts: &[Query],
    ) -> Result<Vec<[f64; 2]>, Failure> {
        let rate = self.uniformized.rate;
        let mut weights: Vec<Weights> = parts.iter().map(|part| Weights::new(part.time.since(from), rate)).collect();
        let mut sums = vec![(Sum::default(), 0.0); parts.len()];
        let mut means = vec![None; self.rewards.len()];
        let add_step = |step: u64, iterate: &[f64]| {
            means.fill(None);
            for ((part, weights), (value, size)) in parts.iter().zip(&mut weights).zip(&mut sums) {
                let weight = weights.at(step).now;
                if weight > 0.0 {
                    let rates = &self.rewards[part.reward].rates[..iterate.len()];
                    let mean = *means[part.reward].get_or_insert_with(|| weigh(iterate, rates));
                    value.add(weight * mean[0]);
                    *size += weight * mean[1];
                }
            }
        };
        let end = self.uniformized.series(vector, Time::At(to - from), self.tail, self.options, add_step)?;
        self.relative += end.relative_error;
        self.absolute += end.absolute_error;
        *vector = end.values;
        Ok(sums.into_iter().map(|(value, size)| [value.value(), size]).collect())
    }
}

struct BySquaring<'a> {
    powers: Powers,
    rewards: &'a [TimedReward],
    phases: f64,
}

impl Evolution for BySquaring<'_> {
    fn advance(
        &mut self,
        vector: &mut Vec<f64>,
        from: f64,
        to: f64,
        parts: &[Query],
    ) -> Result<Vec<[f64; 2]>, Failure> {
        let times: Vec<Time> = parts.iter().map(|part| part.time.since(from)).chain([Time::At(to - from)]).collect();
        let mut vectors = self.powers.vectors(vector, &times);
        *vector = vectors.swap_remove(parts.len());
        self.phases += 1.0;
        Ok(parts.iter().zip(vectors).map(|(part, own)| weigh(&own, &self.rewards[part.reward].rates)).collect())
    }
}

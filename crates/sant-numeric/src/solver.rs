//! The questions that can be put to a chain.

use crate::long_run::{FirstPassage, limit};
use crate::stationary::{NEGLIGIBLE, Scope, relative_values};
use crate::subchain::Selection;
use crate::vector::weigh;
use crate::{
    Chain, Distribution, Estimate, Failure, Impulse, Method, Options, Query, Slopes, StateId, Time, derivative,
    transient, variance,
};

/// No iteration gets nearer than this, a few roundings.
const FINEST_PRECISION: f64 = 1e-15;

/// A chain with its initial distribution.
///
/// A reward is a rate of either sign for each state, and a target is a flag for each state. One call shares its work
/// among all its rewards and times. Results have the same bits on any number of threads.
#[derive(Clone, Debug)]
pub struct Solver<'a> {
    chain: &'a Chain,
    initial: Vec<(StateId, f64)>,
    options: &'a Options,
}

impl<'a> Solver<'a> {
    /// The probabilities of `initial` sum to 1.
    pub fn new(chain: &'a Chain, initial: &[(StateId, f64)], options: &'a Options) -> Self {
        Solver { chain, initial: initial.iter().copied().filter(|entry| entry.1 > 0.0).collect(), options }
    }

    /// The long-run probability of each state, weighted over all closed classes.
    pub fn steady_distribution(&self) -> Result<Distribution, Failure> {
        limit(self.chain, &self.initial, Scope::All, self.options)
    }

    /// The long-run mean of each reward.
    pub fn steady(&self, rewards: &[&[f64]]) -> Result<Vec<Estimate>, Failure> {
        if let [reward] = rewards
            && let Some(estimate) = relative_values::mean(self.chain, reward, self.options)
        {
            return Ok(vec![estimate]);
        }
        self.means(rewards, |scope, options| limit(self.chain, &self.initial, scope, options))
    }

    /// The mean of each reward earned until `target`, which is infinite if the target may be missed.
    pub fn until(&self, target: &[bool], rewards: &[&[f64]]) -> Result<Vec<Estimate>, Failure> {
        let passage = FirstPassage::new(self.chain, &self.initial, target);
        if passage.may_miss {
            return Ok(vec![Estimate::exact(f64::INFINITY); rewards.len()]);
        }
        self.means(rewards, |_, options| passage.sojourns(self.chain, &self.initial, options))
    }

    /// The answer to each query, whose times are finite and not negative.
    pub fn transient(&self, rewards: &[&[f64]], queries: &[Query]) -> Result<Vec<Estimate>, Failure> {
        transient::means(self.chain, &self.initial, rewards, queries, self.options)
    }

    /// The probability of each state at a finite `time`.
    pub fn distribution_at(&self, time: f64) -> Result<Distribution, Failure> {
        transient::distribution(self.chain, &self.initial, time, self.options)
    }

    /// The probability that `target` has been seen by each of `times`, which may be infinite.
    pub fn reached(&self, target: &[bool], times: &[f64]) -> Result<Vec<Estimate>, Failure> {
        let passage = FirstPassage::new(self.chain, &self.initial, target);
        let mut results = vec![Estimate::exact(0.0); times.len()];
        if !passage.may_hit {
            return Ok(results);
        }
        let (finite, endless): (Vec<usize>, Vec<usize>) = (0..times.len()).partition(|&k| times[k].is_finite());
        if !endless.is_empty() {
            let ever = passage.ever(self.chain, &self.initial, target, self.options)?;
            endless.iter().for_each(|&k| results[k] = ever);
        }
        if !finite.is_empty() {
            // Two absorbing states follow the open ones: missed, then hit.
            let mut selection = Selection::with_sink(self.chain, &passage.open);
            selection.numbers.iter_mut().zip(target).for_each(|(number, hit)| *number += u32::from(*hit));
            let mut hit = vec![0.0; passage.open.len() + 1];
            hit.push(1.0);
            let queries: Vec<Query> = finite.iter().map(|&k| Query { reward: 0, time: Time::At(times[k]) }).collect();
            let (chain, initial) = (selection.chain(self.chain, 2)?, selection.initial(&self.initial));
            let estimates = transient::means(&chain, &initial, &[&hit], &queries, self.options)?;
            for (&k, estimate) in finite.iter().zip(estimates) {
                results[k] = Estimate { value: estimate.value.min(1.0), ..estimate };
            }
        }
        Ok(results)
    }

    /// The variance of what `reward` and `impulses` together earn between the times `from` and `to`.
    pub fn variance(&self, reward: &[f64], impulses: &[Impulse], from: f64, to: f64) -> Result<Estimate, Failure> {
        variance::variance(self.chain, &self.initial, reward, impulses, [from, to], self.options)
    }

    /// For each parameter, the derivative of the long-run mean of each reward, whose own values are held fixed.
    pub fn steady_derivatives(&self, rewards: &[&[f64]], parameters: &[Slopes]) -> Result<Vec<Vec<Estimate>>, Failure> {
        derivative::steady(self.chain, &self.initial, rewards, parameters, self.options)
    }

    /// The means under one vector. An iteration computes it again, in all states or more precisely, if a reward lies
    /// in very unlikely states or its signs cancel.
    fn means(
        &self,
        rewards: &[&[f64]],
        solve: impl Fn(Scope, &Options) -> Result<Distribution, Failure>,
    ) -> Result<Vec<Estimate>, Failure> {
        let precision = self.options.precision;
        let vector = solve(Scope::Likely, &self.options.with_precision(0.9 * precision))?;
        let estimates: Vec<Estimate> = rewards.iter().map(|reward| vector.mean(reward)).collect();
        let can_improve = vector.method >= Method::GaussSeidel && vector.relative_error <= precision;
        // The relative error of the vector that would give every reward its precision.
        let mut needed = f64::INFINITY;
        for (estimate, reward) in estimates.iter().zip(rewards) {
            if !can_improve || estimate.meets(precision) {
                continue;
            }
            let [value, size] = weigh(&vector.values, reward);
            let own = 0.5 * precision * value.abs() / size;
            let would_help = own < vector.relative_error || vector.absolute_error > NEGLIGIBLE;
            if would_help && own > FINEST_PRECISION {
                needed = needed.min(own);
            }
        }
        drop(vector);
        if needed.is_infinite() {
            return Ok(estimates);
        }
        // The first answers stand if there is no time or memory for better ones.
        let Ok(finer) = solve(Scope::All, &self.options.with_precision(needed)) else { return Ok(estimates) };
        Ok(estimates.iter().zip(rewards).map(|(first, reward)| first.or_better(finer.mean(reward))).collect())
    }
}

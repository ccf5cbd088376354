//! Long-run questions, each reduced to the stationary vectors of irreducible chains.
//!
//! A time to absorption is a ratio of stationary probabilities in the chain that starts again on absorption. That
//! chain mixes as fast as the model recovers, however rarely it fails, and the ratio needs no subtraction.

use crate::classes::{Classes, classify, is_irreducible, mark_ancestors, members, reachable};
use crate::stationary::{Scope, stationary};
use crate::subchain::{closed_class, renewed};
use crate::vector::{ROUNDING, Sum, scale, total};
use crate::{Chain, Distribution, Estimate, Failure, Method, Options, StateId};

/// The limit of the state probabilities, averaged over time.
pub(crate) fn limit(
    chain: &Chain,
    initial: &[(StateId, f64)],
    scope: Scope,
    options: &Options,
) -> Result<Distribution, Failure> {
    if is_irreducible(chain) {
        return stationary(chain, scope, options);
    }
    let classes = classify(chain, initial);
    let options = &options.with_precision(options.precision / if classes.closed.len() > 1 { 4.0 } else { 1.0 });
    let weights = class_weights(chain, &classes, initial, options)?;
    let position = positions(chain, &classes);
    let mut limit = Distribution::new(vec![0.0; chain.states()], 0.0, 0.0, weights.method);
    let mut support = vec![false; chain.states()];
    for (states, weight) in classes.closed.iter().zip(&weights.values) {
        let within = match states.len() {
            1 => certain(),
            _ => stationary(&closed_class(chain, states, &position)?, scope, options)?,
        };
        for (state, probability) in states.iter().zip(&within.values) {
            limit.values[*state as usize] = weight * probability;
            support[*state as usize] = true;
        }
        limit.relative_error = limit.relative_error.max(within.relative_error);
        limit.absolute_error = limit.absolute_error.max(within.absolute_error);
        limit.method = limit.method.max(within.method);
    }
    limit.relative_error += weights.relative_error;
    limit.absolute_error += weights.absolute_error;
    Ok(Distribution { support: Some(support), ..limit })
}

/// The distribution over one state.
pub(crate) fn certain() -> Distribution {
    Distribution::new(vec![1.0], 0.0, 0.0, Method::Structure)
}

/// The place of each recurrent state in its class.
pub(crate) fn positions(chain: &Chain, classes: &Classes) -> Vec<u32> {
    let mut position = vec![0; chain.states()];
    for states in &classes.closed {
        (0..).zip(states).for_each(|(place, state)| position[*state as usize] = place);
    }
    position
}

/// The probability of ending in each closed class.
fn class_weights(
    chain: &Chain,
    classes: &Classes,
    initial: &[(StateId, f64)],
    options: &Options,
) -> Result<Distribution, Failure> {
    if classes.closed.len() == 1 {
        return Ok(certain());
    }
    let arrivals = arrivals(chain, &classes.transient, initial, options)?;
    let into = |states: &Vec<u32>| total(states.iter().map(|state| arrivals.values[*state as usize]));
    let absolute_error = arrivals.absolute_error * chain.states() as f64;
    let values = classes.closed.iter().map(into).collect();
    Ok(Distribution::new(values, arrivals.relative_error + ROUNDING, absolute_error, arrivals.method))
}

/// The mean time in each state before `states` are left, which is certain. All of them must be reachable.
pub(crate) fn sojourns(
    chain: &Chain,
    states: &[u32],
    initial: &[(StateId, f64)],
    options: &Options,
) -> Result<Distribution, Failure> {
    if states.is_empty() {
        return Ok(Distribution::new(Vec::new(), 0.0, 0.0, Method::Structure).spread(states, chain.states()));
    }
    let renewed = renewed(chain, states, initial)?.0;
    let solution = stationary(&renewed, Scope::All, &options.with_precision(options.precision / 2.5))?;
    Ok(ratios_to_first(solution).spread(states, chain.states()))
}

/// The probability of each state but the first, over that of the first.
pub(crate) fn ratios_to_first(mut vector: Distribution) -> Distribution {
    let first = vector.values.remove(0);
    scale(&mut vector.values, 1.0 / first);
    vector.absolute_error /= first;
    let doubt = vector.relative_error + vector.absolute_error;
    vector.relative_error = if doubt < 0.5 { (vector.relative_error + doubt) / (1.0 - doubt) } else { f64::INFINITY };
    vector
}

/// For each state outside `states`, the probability that it is the first such to be seen.
fn arrivals(
    chain: &Chain,
    states: &[u32],
    initial: &[(StateId, f64)],
    options: &Options,
) -> Result<Distribution, Failure> {
    let times = sojourns(chain, states, initial, options)?;
    let mut sums = vec![Sum::default(); chain.states()];
    initial.iter().for_each(|(state, probability)| sums[state.index()].add(*probability));
    let mut rates = 0.0;
    for &state in states {
        for (target, rate) in chain.moves(state as usize) {
            sums[target].add(times.values[state as usize] * rate);
            rates += rate;
        }
    }
    let values = sums.iter().map(|sum| sum.value()).collect();
    Ok(Distribution::new(values, times.relative_error + ROUNDING, times.absolute_error * rates, times.method))
}

/// The states that can be seen before a target, told apart by whether the target can still follow.
pub(crate) struct FirstPassage {
    /// The states outside the target from which it can be reached.
    pub open: Vec<u32>,
    pub may_hit: bool,
    pub may_miss: bool,
}

impl FirstPassage {
    pub(crate) fn new(chain: &Chain, initial: &[(StateId, f64)], target: &[bool]) -> Self {
        let seen = reachable(chain, initial, |state| target[state]);
        // What is never seen cannot lie on the way, so marking it saves work and changes nothing.
        let mut leads: Vec<bool> = target.iter().zip(&seen).map(|(target, seen)| *target || !seen).collect();
        mark_ancestors(chain, &mut leads);
        let mut open = members(&seen, true);
        let may_hit = open.iter().any(|state| target[*state as usize]);
        open.retain(|state| leads[*state as usize] && !target[*state as usize]);
        FirstPassage { open, may_hit, may_miss: leads.contains(&false) }
    }

    /// The probability that `target` is ever seen.
    pub(crate) fn ever(
        &self,
        chain: &Chain,
        initial: &[(StateId, f64)],
        target: &[bool],
        options: &Options,
    ) -> Result<Estimate, Failure> {
        if !self.may_hit || !self.may_miss {
            return Ok(Estimate::exact(f64::from(self.may_hit)));
        }
        let indicator: Vec<f64> = target.iter().map(|member| f64::from(*member)).collect();
        let ever = arrivals(chain, &self.open, initial, options)?.mean(&indicator);
        Ok(Estimate { value: ever.value.min(1.0), ..ever })
    }

    /// The mean time in each state until the target, which must not be missed.
    pub(crate) fn sojourns(
        &self,
        chain: &Chain,
        initial: &[(StateId, f64)],
        options: &Options,
    ) -> Result<Distribution, Failure> {
        sojourns(chain, &self.open, initial, options)
    }
}

//! The periods of a delay that is random: a mixture of fixed delays, as a rule of quadrature gives for any law.
//!
//! Uniformization then weights its steps by mixed Poisson probabilities (the α-factors of German), which are computed
//! once for all periods. A stiff chain would need too many steps, and goes through squaring for each delay instead.

use rayon::prelude::*;
use sant_diagnostics::decision;

use super::Delay;
use super::period::Period;
use crate::classes::reachable;
use crate::transient::poisson::MixedPoisson;
use crate::transient::uniformization::CHECKPOINT_STEPS;
use crate::transient::uniformized::{FLUSH, Uniformized};
use crate::transient::{Costs, Size, squaring, start_vector};
use crate::vector::{add_scaled, total};
use crate::{Chain, Distribution, Failure, Method, Options, StateId, Time};

/// The numbers of steps that are allowed in turn. Beyond the last, rounding leaves too few digits.
const STEP_LIMITS: [usize; 4] = [1 << 12, 1 << 16, 1 << 20, 1 << 23];

/// The periods from the first states of `chain`, which are `entries`. Its last state is beyond `states`.
pub(super) fn periods(
    entries: &[u32],
    states: &[u32],
    chain: &Chain,
    delay: &Delay,
    options: &Options,
) -> Result<Vec<Period>, Failure> {
    options.reserve(64.0 * (entries.len() * states.len()) as f64)?;
    let size = Size::of(chain, delay.longest(), 2 * entries.len() * delay.0.len());
    let squaring = Costs::new(size, options).squaring;
    let forced = options.transient_method();
    for limit in STEP_LIMITS {
        let is_affordable = limit == STEP_LIMITS[0] || (limit * entries.len()) as f64 * size.product() <= squaring;
        if forced == Some(Method::Squaring) || (!is_affordable && forced != Some(Method::Uniformization)) {
            break;
        }
        let Ok(uniformized) = Uniformized::new(chain, delay.median()) else { break };
        options.reserve(Uniformized::bytes(chain, 8) + 24.0 * limit as f64)?;
        let weights = MixedPoisson::new(&delay.0, uniformized.rate, limit);
        let solve = |index: usize| {
            let seen = reachable(chain, &[(StateId::new(index), 1.0)], |_| false);
            let vectors = by_uniformization(&uniformized, index, &seen, &weights, options)?;
            Some(Period::new(entries[index], states, &vectors, |state| seen[state]))
        };
        if let Some(periods) = (0..entries.len()).into_par_iter().map(solve).collect() {
            return Ok(periods);
        }
        options.proceed()?;
        decision!("{limit} steps of uniformization do not cover the tail of a delay");
    }
    by_squaring(entries, states, chain, delay, options)
}

/// The mean time in each state and the probability that the delay ends there, unless `weights` end too soon.
fn by_uniformization(
    uniformized: &Uniformized,
    entry: usize,
    seen: &[bool],
    weights: &MixedPoisson,
    options: &Options,
) -> Option<[Distribution; 2]> {
    let sink = seen.len() - 1;
    let mut iterates = uniformized.iterates(&start_vector(&[(StateId::new(entry), 1.0)], seen.len()));
    let mut sums = [vec![0.0; seen.len()], vec![0.0; seen.len()]];
    loop {
        let step = weights.at(iterates.steps)?;
        for (sum, weight) in sums.iter_mut().zip(step) {
            add_scaled(sum, weight.now, iterates.vector());
        }
        if iterates.steps % CHECKPOINT_STEPS == CHECKPOINT_STEPS - 1 {
            if options.monitor.should_stop() {
                return None;
            }
            // What is still to come, relative to the least entry. The sink is never left, and does not count.
            let running = total(iterates.vector().iter().take(sink).copied());
            let mut rest: f64 = 0.0;
            for (sum, weight) in sums.iter().zip(step) {
                let least =
                    (0..sink).filter(|state| seen[*state]).map(|state| sum[state]).fold(f64::INFINITY, f64::min);
                if weight.later * running > FLUSH {
                    rest = rest.max(weight.later * running / least);
                }
            }
            let is_stationary = iterates.change_beyond(4.0 * f64::EPSILON) == 0.0;
            if is_stationary || rest <= f64::EPSILON {
                for (sum, weight) in sums.iter_mut().zip(step) {
                    add_scaled(sum, weight.later, iterates.vector());
                }
                let errors = (iterates.rounding(), iterates.flushed());
                return Some(sums.map(|sum| Distribution::new(sum, errors.0, errors.1, Method::Uniformization)));
            }
        }
        iterates.advance();
    }
}

fn by_squaring(
    entries: &[u32],
    states: &[u32],
    chain: &Chain,
    delay: &Delay,
    options: &Options,
) -> Result<Vec<Period>, Failure> {
    let initial = |index: usize| [(StateId::new(index), 1.0)];
    let starts: Vec<Vec<f64>> = (0..entries.len()).map(|index| start_vector(&initial(index), chain.states())).collect();
    let mut jobs = Vec::new();
    for start in &starts {
        for &(time, _) in &delay.0 {
            jobs.extend([Time::Over { from: 0.0, to: time }, Time::At(time)].map(|time| (start.as_slice(), time)));
        }
    }
    let vectors = squaring::vectors(chain, &jobs, options)?;
    let mut periods = Vec::with_capacity(entries.len());
    for (index, of_entry) in vectors.chunks(2 * delay.0.len()).enumerate() {
        let mixed = [0, 1].map(|which| {
            let mut values = vec![0.0; chain.states()];
            for ((_, probability), pair) in delay.0.iter().zip(of_entry.chunks(2)) {
                add_scaled(&mut values, *probability, &pair[which].values);
            }
            Distribution::new(values, of_entry[1].relative_error, of_entry[1].absolute_error, Method::Squaring)
        });
        let seen = reachable(chain, &initial(index), |_| false);
        periods.push(Period::new(entries[index], states, &mixed, |state| seen[state]));
    }
    Ok(periods)
}

//! One long-run reward by relative value iteration, which solves the Poisson equation r + Q h = g.
//!
//! For any vector h at all, the long-run reward lies between the least and the greatest entry of r + Q h (Odoni). So
//! this needs neither a second run to check it nor the closed classes, and takes about half the time of a stationary
//! vector. But its error is absolute, and it serves one reward only.

use rayon::prelude::*;
use sant_diagnostics::decision;

use super::iteration::{Iteration, Run, StepLimits, depth};
use super::policy;
use super::sweeps::{Direction, SWEEPS, Sweeps};
use crate::gth::LazyOrder;
use crate::sliced::{LANES, Lanes, Sliced, padded};
use crate::vector::{CHUNK, dot, largest_magnitude, total, within_pool};
use crate::{Chain, Estimate, Method, Options};

/// If it needs more steps than these, the stationary vector is the faster way.
const STEP_LIMITS: StepLimits = StepLimits { trial: 16, steps: 140, is_verified: true };

/// The long-run mean of `reward`, if the chain is of a kind that suits this and the precision is reached.
pub(crate) fn mean(chain: &Chain, reward: &[f64], options: &Options) -> Option<Estimate> {
    if !policy::considers_relative_values(chain.states(), options.long_run_method()) {
        return None;
    }
    let exit_rates = (0..chain.states()).into_par_iter().map(|state| chain.exit_rate(state));
    let (mut lazy_order, [slowest, fastest]) = rayon::join(|| LazyOrder::new(chain), || extremes(exit_rates));
    if !policy::suits_relative_values(lazy_order.levels, slowest, fastest)
        || lazy_order.within(policy::work_of_sweeps(chain.transitions()), options).is_some()
    {
        return None;
    }
    decision!("relative value iteration is tried on {} states, as there is one reward", chain.states());
    let depth = depth(chain, Sweeps::bytes(chain), options).ok()?;
    let mut iteration = RelativeValues::new(chain, reward)?;
    let mut values = vec![iteration.level; padded(chain.states())];
    let mut run = Run::new(&mut iteration, &mut values, depth, STEP_LIMITS, options);
    let mut goal = 1e-3;
    for _ in 0..6 {
        let (iteration, values) = run.settle(goal)?;
        let (estimate, rounding) = iteration.bounds(values, fastest);
        let wanted = options.precision * estimate.value.abs();
        if estimate.error <= 0.5 * wanted {
            return Some(estimate);
        } else if 4.0 * rounding > wanted {
            return None;
        }
        // An answer that may still be tiny is looked at again soon, before much is spent on it.
        goal *= if estimate.meets(0.5) { 0.5 * wanted / estimate.error } else { 1e-2 };
    }
    None
}

/// Gauss-Seidel on r + Q h = g, where each step chooses g so that a mean of h stays at `level`.
struct RelativeValues<'a> {
    sweeps: Sweeps,
    /// The reward in whole slices, and its last slice.
    reward: (&'a [Lanes], Lanes),
    states: usize,
    /// What a reward of 1 adds to each value in one step.
    unit: Vec<f64>,
    /// The sum of that, and of its squares.
    unit_sums: [f64; 2],
    gain: f64,
    /// Only differences of the values matter. This keeps them positive, as the acceleration needs.
    level: f64,
}

impl<'a> RelativeValues<'a> {
    fn new(chain: &Chain, reward: &'a [f64]) -> Option<Self> {
        let [least, most] = Some(extremes(reward.par_iter().copied())).filter(|[least, most]| least < most)?;
        let mut sweeps = Sweeps::new(chain, Sliced::outflows(chain)?, Direction::Down);
        let mut unit = vec![0.0; padded(chain.states())];
        within_pool(chain.states(), || (0..SWEEPS).for_each(|_| sweeps.sweep(&mut unit, |_| [1.0; LANES])));
        let (whole, rest) = reward.as_chunks::<LANES>();
        let reward = (whole, std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0)));
        let (unit_sums, level) =
            ([total(unit.iter().copied()), dot(&unit, &unit)], 4.0 * (most - least) * largest_magnitude(&unit));
        Some(RelativeValues { sweeps, reward, states: chain.states(), unit, unit_sums, gain: least, level })
    }

    /// The middle of the bounds that `values` prove, and the part of its error that is rounding.
    fn bounds(&self, values: &[f64], fastest: f64) -> (Estimate, f64) {
        let of_slice = |slice: usize| {
            let (sums, reward) =
                (self.sweeps.matrix.of_slice(slice, values), self.reward.0.get(slice).unwrap_or(&self.reward.1));
            let gain = |lane: usize| {
                reward[lane] + (sums[lane] - values[slice * LANES + lane] / self.sweeps.stays[slice][lane])
            };
            (0..LANES.min(self.states - slice * LANES)).map(gain).fold(NO_EXTREMES, include)
        };
        let [low, high] = (0..values.len() / LANES)
            .into_par_iter()
            .with_min_len(CHUNK / LANES)
            .map(of_slice)
            .reduce(|| NO_EXTREMES, widen);
        let terms = (self.sweeps.matrix.longest_row() + 4) as f64;
        let rounding = f64::EPSILON * (terms * fastest * largest_magnitude(values) + low.abs() + high.abs());
        let middle = Estimate::new(0.5 * (low + high), 0.5 * (high - low) + rounding, Method::GaussSeidel);
        (Estimate { is_bound: true, ..middle }, rounding)
    }
}

impl Iteration for RelativeValues<'_> {
    fn apply(&mut self, values: &mut [f64]) {
        let ((whole, last), gain) = (self.reward, self.gain);
        (0..SWEEPS)
            .for_each(|_| self.sweeps.sweep(values, |slice| whole.get(slice).unwrap_or(&last).map(|rate| rate - gain)));
        let excess = (dot(values, &self.unit) - self.level * self.unit_sums[0]) / self.unit_sums[1];
        self.gain += excess;
        let values = &mut values[..self.states];
        let lower = |(values, unit): (&mut [f64], &[f64])| {
            values.iter_mut().zip(unit).fold(false, |is_low, (value, unit)| {
                *value -= excess * unit;
                is_low | (*value < 0.25 * self.level)
            })
        };
        if values.par_chunks_mut(CHUNK).zip(self.unit.par_chunks(CHUNK)).map(lower).reduce(|| false, |a, b| a | b) {
            values.iter_mut().for_each(|value| *value += 2.0 * self.level);
            self.level *= 3.0;
        }
    }
}

const NO_EXTREMES: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn widen(first: [f64; 2], second: [f64; 2]) -> [f64; 2] {
    [first[0].min(second[0]), first[1].max(second[1])]
}

fn include(extremes: [f64; 2], value: f64) -> [f64; 2] {
    widen(extremes, if value.is_nan() { [f64::NEG_INFINITY, f64::INFINITY] } else { [value; 2] })
}

fn extremes(values: impl IndexedParallelIterator<Item = f64>) -> [f64; 2] {
    values.with_min_len(CHUNK).fold(|| NO_EXTREMES, include).reduce(|| NO_EXTREMES, widen)
}

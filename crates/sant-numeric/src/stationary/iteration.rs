//! Runs an iteration to its fixed point, and finds out how far that can be trusted.
//!
//! Small steps prove nothing: an iteration that cannot move probability between two parts of a chain stands still on
//! a wrong answer. So the converged vector is disturbed at random and converged again. Noise puts a share of itself
//! into every mode of the error, slow or fast, and that share is made far larger than the precision wanted. If the
//! vector comes back, the iteration damps every mode, and the distance between the two results estimates the error
//! (a small-sample condition estimate, as Kenney and Laub make for linear systems).

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::Stage;

use super::anderson::{Anderson, FAR, Step};
use super::{NEGLIGIBLE, relative_change};
use crate::vector::{total, within_pool};
use crate::{Chain, Failure, Options};

/// How much larger than the error that is claimed the noise in any mode is. A mode that is not damped escapes
/// notice with a probability below the inverse of this.
const MARGIN: f64 = 1000.0;

/// Steps smaller than this are mostly rounding.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// A map of positive vectors whose fixed points are the multiples of the stationary vector.
pub(super) trait Iteration: Send {
    fn apply(&mut self, vector: &mut [f64]);

    /// Learns that the vector is still far from the fixed point, and returns whether that changed the map.
    fn adapt(&mut self) -> bool {
        false
    }
}

/// How long an iteration may run.
#[derive(Clone, Copy)]
pub(super) struct StepLimits {
    /// The steps before its rate of convergence is judged.
    pub trial: usize,
    /// It gives up as soon as it looks like needing more steps than this.
    pub steps: usize,
    /// Whether the iteration is already known to damp every mode of this chain, so that converging once will do.
    pub is_verified: bool,
}

/// The steps of history for a run, as far as they fit in memory beside the `bytes` of the iteration itself.
pub(super) fn depth(chain: &Chain, bytes: f64, options: &Options) -> Result<usize, Failure> {
    // Once the history has left the cache, its last steps cost more than they gain.
    let wanted = match chain.states().ilog2() {
        ..18 => 8,
        18..21 => 5,
        _ => 4,
    };
    let least = 2;
    let needed = |depth: usize| bytes + Anderson::bytes(chain.states(), depth) + 16.0 * chain.states() as f64;
    options.reserve(needed(least))?;
    Ok((least..=wanted).rfind(|depth| options.fits(needed(*depth))).unwrap_or(least))
}

pub(super) struct Run<'a, I> {
    iteration: &'a mut I,
    vector: &'a mut [f64],
    anderson: Anderson,
    limits: StepLimits,
    pub steps: usize,
    /// The steps since the start or the last disturbance.
    history: Vec<Step>,
    /// The largest ratio of an accelerated step to its residual: how much the iteration magnifies rounding.
    gain: f64,
    options: &'a Options,
}

impl<'a, I: Iteration> Run<'a, I> {
    pub(super) fn new(
        iteration: &'a mut I,
        vector: &'a mut [f64],
        depth: usize,
        limits: StepLimits,
        options: &'a Options,
    ) -> Self {
        Run {
            anderson: Anderson::new(vector, depth),
            iteration,
            vector,
            limits,
            steps: 0,
            history: Vec::new(),
            gain: 1.0,
            options,
        }
    }

    /// The iteration and the vector, once its error looks smaller than `goal`.
    pub(super) fn settle(&mut self, goal: f64) -> Option<(&I, &[f64])> {
        self.converge(goal).map(|_| (&*self.iteration, &*self.vector))
    }

    /// Leaves a multiple of the stationary distribution in the vector, and returns the relative error of its entries.
    pub(super) fn solve(&mut self) -> f64 {
        match self.limits.is_verified {
            true => self
                .converge(self.options.precision / 4.0)
                .map_or(f64::INFINITY, |error| 4.0 * error + NOISE * self.gain),
            false => self.converge_twice(),
        }
    }

    fn converge_twice(&mut self) -> f64 {
        // Noise of size 1 in each state leaves at least this much in the mean over any set of states.
        let share = 0.5 / (self.vector.len() as f64).sqrt();
        let wanted = self.options.precision.min(0.5 * share / MARGIN);
        let mut goal = wanted / 8.0;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let Some(mut reached) = self.converge(goal) else { return f64::INFINITY };
        let mut error = f64::INFINITY;
        for _ in 0..4 {
            let first = self.vector.to_vec();
            let noise = (MARGIN * wanted.max(8.0 * reached) / share).min(0.5);
            self.vector.iter_mut().for_each(|entry| *entry *= 1.0 + noise * (2.0 * random.random::<f64>() - 1.0));
            self.anderson.jump_to(self.vector);
            self.history.clear();
            let Some(again) = self.converge(goal) else {
                self.vector.copy_from_slice(&first);
                return error;
            };
            let distance = distance(&first, self.vector);
            let came_back = distance <= noise * share / MARGIN;
            error = if came_back { 2.0 * (distance + again) + NOISE * self.gain } else { f64::INFINITY };
            // A vector that hardly came back at all has a mode that more steps will not reach.
            if error <= self.options.precision || (came_back && again > goal) || distance > noise * share / 10.0 {
                break;
            }
            (reached, goal) = (again, goal / 16.0);
        }
        error
    }

    /// Steps until the error looks smaller than `goal`, or is down to rounding, and returns what it looks like.
    fn converge(&mut self, goal: f64) -> Option<f64> {
        loop {
            let step = within_pool(self.vector.len(), || {
                self.iteration.apply(self.vector);
                self.anderson.step(self.vector)
            });
            self.steps += 1;
            if step.residual > FAR && self.iteration.adapt() {
                self.anderson.forget();
            }
            if (NOISE..1e-3).contains(&step.residual) {
                self.gain = self.gain.max(step.change / step.residual);
            }
            self.history.push(step);
            let remaining = remaining(&self.history);
            if remaining <= goal || step.residual <= NOISE {
                return Some(remaining.min(NOISE * self.gain).max(remaining.min(goal)));
            }
            self.options.monitor.report(Stage::Solving, self.steps as u64, None);
            if !step.residual.is_finite() || self.options.monitor.should_stop() {
                return None;
            }
            if self.is_too_slow(goal) {
                return (step.residual < 1e3 * NOISE).then_some(step.change * self.gain);
            }
        }
    }

    /// Whether the progress over the later half of the steps would take too long to reach `goal`.
    fn is_too_slow(&self, goal: f64) -> bool {
        let history = &self.history;
        let least = |steps: &[Step]| steps.iter().fold(f64::INFINITY, |least, step| step.residual.min(least));
        let (done, half) = (history.len(), history.len() / 2);
        let is_near_rounding = history[done - 1].residual < 1e3 * NOISE;
        if done % 8 != 0 || (done < self.limits.trial && !is_near_rounding) {
            return self.steps >= self.limits.steps;
        }
        let (earlier, now) = (least(&history[..half]), least(history));
        let needed = half as f64 * approximate_log2(now / goal.max(NOISE)) / approximate_log2(earlier / now).max(1e-9);
        self.steps as f64 + needed >= self.limits.steps as f64
    }
}

/// About the binary logarithm, from the bits, so that it is the same on every platform.
fn approximate_log2(ratio: f64) -> f64 {
    (ratio.to_bits() as f64 - 1f64.to_bits() as f64) / (1u64 << 52) as f64
}

/// The sum of the steps still to come, if they go on shrinking as the last few did.
fn remaining(history: &[Step]) -> f64 {
    let span = (history.len() / 4).clamp(1, 16).min(history.len() / 2);
    let sum = |steps: &[Step]| steps.iter().map(|step| step.change.max(step.residual)).sum::<f64>();
    let (earlier, recent) = history[history.len() - 2 * span..].split_at(span);
    let ratio = sum(recent) / sum(earlier);
    if ratio < 1.0 { (sum(recent) * ratio / (1.0 - ratio)).max(sum(&recent[span - 1..])) } else { f64::INFINITY }
}

/// The largest relative difference between two vectors, each taken as a distribution.
fn distance(first: &[f64], second: &[f64]) -> f64 {
    let sums = [first, second].map(|vector| total(vector.iter().copied()));
    let pairs = first.iter().zip(second).map(|(first, second)| (first / sums[0], second / sums[1]));
    let counted = pairs.filter(|pair| pair.0.max(pair.1) > NEGLIGIBLE);
    counted.fold(0.0, |largest, (first, second)| relative_change(first, second).abs().max(largest))
}

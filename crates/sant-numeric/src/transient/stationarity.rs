//! Proves from one step of a uniformized chain how little all later steps can differ from it.
//!
//! A step is linear and positive. So if it multiplies every entry by nearly one factor, so does every later step
//! (Collatz and Wielandt), and the mass by which it misses that factor is never magnified.

use super::poisson::Weights;
use super::uniformized::Iterates;
use crate::Options;
use crate::vector::Sum;

/// The least relative error that [`Decay`] gives each step that it stands in for.
pub(super) const DECAY_ROUNDING: f64 = 4.4 * f64::EPSILON;

/// How far the vector can still move: by `relative` times each entry, and by a mass of `absolute` beside that.
#[derive(Clone, Copy)]
pub(super) struct RemainingChange {
    pub relative: f64,
    pub absolute: f64,
}

impl RemainingChange {
    /// The distance from the present vector, up to `last_step`.
    pub(super) fn new(iterates: &Iterates, last_step: f64, options: &Options) -> RemainingChange {
        let steps = (last_step - iterates.steps as f64).max(1.0);
        let slack = (options.precision.min(1e-3) / 32.0 / steps).max(f64::EPSILON);
        RemainingChange::after(steps, slack, iterates.change_beyond(slack))
    }

    /// Where the last step missed each entry by at most `slack` times itself, and by a mass of `excess` beyond that.
    fn after(steps: f64, slack: f64, excess: f64) -> RemainingChange {
        // The change that was seen is itself rounded.
        let growth = (slack + f64::EPSILON) * steps;
        let relative = if growth < 0.1 { 1.1 * growth } else { f64::INFINITY };
        RemainingChange { relative, absolute: 1.2 * steps * excess }
    }

    /// How far the mean of a reward can move, given the mean and the largest of its magnitude.
    pub(super) fn bound(self, size: f64, largest: f64) -> f64 {
        if self.relative.is_finite() { self.relative * size + self.absolute * largest } else { f64::INFINITY }
    }
}

/// The quasi-stationary regime: the states that can be left keep their proportions, and lose the same share of their
/// probability to the absorbing ones in each step. A repairable system is in it for nearly all of its life.
pub(super) struct Decay<'a> {
    iterates: &'a Iterates<'a>,
    /// The share that stays.
    factor: f64,
    /// The distance from that course.
    pub change: RemainingChange,
}

impl<'a> Decay<'a> {
    /// There is none without an absorbing state.
    pub(super) fn new(iterates: &'a Iterates<'a>, last_step: f64, options: &Options) -> Option<Self> {
        let open = || {
            let pairs = iterates.vector().iter().zip(iterates.previous()).zip(iterates.absorbing());
            pairs.filter(|(_, is_absorbing)| !**is_absorbing).map(|(pair, _)| pair)
        };
        let (mut mass, mut lost) = (0.0, 0.0);
        for (now, before) in open() {
            mass += before;
            lost += before - now;
        }
        if mass == 0.0 {
            return None;
        }
        let factor = (1.0 - lost / mass).clamp(0.0, 1.0);
        let steps = (last_step - iterates.steps as f64).max(0.0) + 2.0;
        // Unlike a fixed point, a decaying vector is rounded anew in each step.
        let slack = (options.precision.min(1e-3) / 8.0 / steps).max(2.0 * f64::EPSILON);
        let excess =
            open().map(|(now, before)| ((now - factor * before).abs() - slack * factor * before).max(0.0)).sum();
        // The powers of the factor and the flow into the absorbing states are rounded too.
        Some(Decay { iterates, factor, change: RemainingChange::after(steps, slack + f64::EPSILON, excess) })
    }

    pub(super) fn course_of(&self, reward: &[f64]) -> Course {
        let mut sums = [[Sum::default(); 2]; 3];
        let mut add = |part: usize, term: f64| {
            sums[part][0].add(term);
            sums[part][1].add(term.abs());
        };
        let pairs = self.iterates.vector().iter().zip(self.iterates.previous());
        for (((now, before), is_absorbing), reward) in pairs.zip(self.iterates.absorbing()).zip(reward) {
            if *is_absorbing {
                add(1, now * reward);
                add(2, (now - before) * reward);
            } else if *reward != 0.0 {
                add(0, now * reward);
            }
        }
        let [open, absorbed, gain] = sums.map(|sums| sums.map(Sum::value));
        Course { step: self.iterates.steps, factor: self.factor, open, absorbed, gain }
    }
}

/// The mean of a reward in all steps after `step`. Each pair is a mean and the mean of the magnitude.
#[derive(Clone, Copy)]
pub(super) struct Course {
    step: u64,
    factor: f64,
    open: [f64; 2],
    absorbed: [f64; 2],
    /// What the last step added to `absorbed`.
    gain: [f64; 2],
}

impl Course {
    /// The means where the open states have `left` of their probability, and the gain has come `gains` times more.
    fn means(&self, left: f64, gains: f64) -> [f64; 2] {
        [0, 1].map(|which| left * self.open[which] + self.absorbed[which] + gains * self.gain[which])
    }

    /// Roughly, the means at `step`.
    pub(super) fn near(&self, step: f64) -> [f64; 2] {
        let (steps, share) = ((step - self.step as f64).max(0.0), 1.0 - self.factor);
        let gone = -libm::expm1(-share * steps);
        self.means(1.0 - gone, if share > 0.0 { gone / share } else { steps })
    }

    /// The sum of the means in all later steps, by their `weights`.
    pub(super) fn remainder(&self, weights: &mut Weights) -> [f64; 2] {
        let (mut left, mut gains) = (1.0, Sum::default());
        let (mut weighted_left, mut weighted_gains) = (Sum::default(), Sum::default());
        let whole = weights.at(self.step).later;
        for step in self.step + 1.. {
            left = if left < 1e-300 { 0.0 } else { left * self.factor };
            gains.add(left);
            let weight = weights.at(step);
            weighted_left.add(weight.now * left);
            weighted_gains.add(weight.now * gains.value());
            if weight.later <= 0.0 {
                break;
            }
        }
        let means = |which: usize| {
            weighted_left.value() * self.open[which]
                + whole * self.absorbed[which]
                + weighted_gains.value() * self.gain[which]
        };
        [0, 1].map(means)
    }
}

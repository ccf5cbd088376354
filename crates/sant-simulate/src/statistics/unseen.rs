//! Outcomes that are known to be possible, and that a sample may hold too seldom for its spread to show them.
//!
//! An interval allows for each in one of two ways, whichever is narrower: as an outcome that may have been missed by
//! chance, which costs less the larger the sample is; or by all that it adds to the mean.

use sant_net::ActivityId;
use serde::{Deserialize, Serialize};

use super::moments::Real;

/// An effect that is this small a part of the greatest cannot show in any interval that a simulation reaches.
const NEGLIGIBLE_EFFECT: f64 = 1e-12;

/// Outcomes whose sizes are within a factor of 2.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Class {
    /// The greatest amount by which one of them moves an observation. It is infinite for a bias.
    size: Real,
    /// What they add to the mean: size times frequency.
    effect: Real,
    /// The activity behind the one with the greatest effect, and that effect.
    #[serde(skip)]
    cause: Option<(ActivityId, f64)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unseen {
    /// The outcomes that lower and that raise an observation, each by falling size.
    sides: [Vec<Class>; 2],
}

impl Unseen {
    pub fn is_empty(&self) -> bool {
        self.sides.iter().all(Vec::is_empty)
    }

    /// An outcome that moves an observation by `change`, and comes `frequency` times in a replication.
    pub fn add(&mut self, change: f64, frequency: f64, cause: Option<ActivityId>) {
        self.insert(change > 0.0, change.abs(), change.abs() * frequency, cause);
    }

    /// The mean may lie `amount` beyond what the replications show, however many there are.
    pub fn add_bias(&mut self, amount: f64, cause: Option<ActivityId>) {
        self.insert(amount > 0.0, f64::INFINITY, amount.abs(), cause);
    }

    fn insert(&mut self, raises: bool, size: f64, effect: f64, cause: Option<ActivityId>) {
        if effect.is_nan() || effect <= 0.0 {
            return;
        }
        let exponent = |size: f64| size.to_bits() >> 52;
        let classes = &mut self.sides[usize::from(raises)];
        let position = classes.partition_point(|class| exponent(class.size.0) > exponent(size));
        if classes.get(position).is_none_or(|class| exponent(class.size.0) != exponent(size)) {
            classes.insert(position, Class { size: Real(size), effect: Real(0.0), cause: None });
        }
        let class = &mut classes[position];
        class.size.0 = class.size.0.max(size);
        class.effect.0 += effect;
        if let Some(activity) = cause
            && class.cause.is_none_or(|(_, greatest)| effect > greatest)
        {
            class.cause = Some((activity, effect));
        }
    }

    /// Adds the outcomes of `other`, for observations that are `factor` times as large.
    pub fn merge(&mut self, other: &Unseen, factor: f64) {
        for (side, classes) in other.sides.iter().enumerate() {
            for class in classes {
                let cause = class.cause.map(|(activity, _)| activity);
                self.insert(side == 1, factor * class.size.0, factor * class.effect.0, cause);
            }
        }
    }

    /// Without the outcomes that cannot matter to a mean or to a variance.
    pub fn pruned(mut self) -> Unseen {
        let effects = |class: &Class| [class.effect.0, class.effect.0 * class.size.0];
        let mut greatest = [0.0_f64; 2];
        for [on_mean, on_variance] in self.sides.iter().flatten().map(effects).filter(|[_, it]| it.is_finite()) {
            greatest = [greatest[0].max(on_mean), greatest[1].max(on_variance)];
        }
        for classes in &mut self.sides {
            classes
                .retain(|class| effects(class).iter().zip(greatest).any(|(it, most)| *it >= NEGLIGIBLE_EFFECT * most));
        }
        self
    }

    /// The same outcomes, as they move the square of the distance from the mean.
    pub fn squared(&self) -> Unseen {
        let mut squared = Unseen::default();
        for Class { size, effect, .. } in self.sides.iter().flatten() {
            squared.insert(true, size.0 * size.0, size.0 * effect.0, None);
        }
        squared
    }

    /// How far the mean may lie above the estimate, or below it. `deviation` gives that distance for a sample that may
    /// have missed outcomes up to a given size.
    pub fn deviation(&self, above: bool, deviation: impl Fn(f64) -> f64) -> f64 {
        let mut least = f64::INFINITY;
        let mut effect_of_larger = 0.0;
        for class in &self.sides[usize::from(above)] {
            if class.size.0.is_finite() {
                least = least.min(effect_of_larger + deviation(class.size.0));
            }
            effect_of_larger += class.effect.0;
        }
        let with_all_added = effect_of_larger + deviation(0.0);
        if with_all_added.is_nan() { with_all_added } else { least.min(with_all_added) }
    }

    /// The activity behind the outcomes that widen the interval of `count` replications the most.
    pub fn main_cause(&self, count: f64) -> Option<ActivityId> {
        let width = |class: &&Class| class.effect.0.min(class.size.0 / count);
        let classes = self.sides.iter().flatten();
        classes.max_by(|a, b| width(a).total_cmp(&width(b)))?.cause.map(|(activity, _)| activity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_outcome_counts_by_its_effect_until_the_sample_is_large_enough_to_hold_it() {
        let mut unseen = Unseen::default();
        unseen.add(1e6, 1e-8, None);
        let above = |count: f64| unseen.deviation(true, |size| 4.0 * size / count);
        assert_eq!([above(1e3), above(4e9)], [1e-2, 1e-3]);
        assert_eq!(unseen.deviation(false, |size| size), 0.0);
    }
}

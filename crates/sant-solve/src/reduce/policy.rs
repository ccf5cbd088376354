//! The one place that decides how a term is solved, from what is known of its slice without running a solver.

use crate::recipe::Recipe;
use crate::terms::{Kind, Question, When};

/// A whole chain of up to so many states is solved in milliseconds, and its errors come with the whole marking.
pub(crate) const SMALL_CHAIN: u64 = 1_000;
/// A net of more activities is not even tried as a small chain, as each of its states takes long to expand.
pub(crate) const SMALL_NET: usize = 2_000;

/// What a term asks, as far as the choice depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Asked {
    /// The mean of a reward at a time, in the long run or over an interval.
    Mean,
    /// The `cdf` of a rate reward at a time or in the long run.
    Distribution,
    /// Its `variance`.
    Variance,
    /// When a condition first holds.
    Passage,
    /// Something that depends on the joint path of the modules in another way.
    Path,
}

impl Asked {
    pub fn by(kind: &Kind) -> Asked {
        match kind {
            Kind::Mean(
                Question { when: When::Steady | When::At(_) | When::Total(..) | When::Average(..), recipe },
                _,
            ) => match recipe {
                Recipe::Earned(_) | Recipe::Sum(..) => Asked::Mean,
                Recipe::AtMost(..) => Asked::Distribution,
                _ => Asked::Path,
            },
            Kind::Spread(When::Steady | When::At(_), _) => Asked::Variance,
            Kind::Mean(
                Question { when: When::Reached(..) | When::Missed(..) | When::Until(_), recipe: Recipe::One },
                _,
            )
            | Kind::Bernoulli(..) => Asked::Passage,
            _ => Asked::Path,
        }
    }
}

/// What is known of the slice of a term.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub modules: usize,
    /// Whether the reward is a sum whose first part depends on at most half of the slice.
    pub has_narrow_summands: bool,
    /// Whether the reward follows `clock()`, so that it is no function of the modules' states.
    pub reads_time: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// The slice is one chain.
    OneChain,
    /// The mean of a sum is the sum of the means, each on its own slice.
    BySummands,
    /// The distribution of the reward follows from those of the modules.
    ByDistribution,
    /// The condition has not held as long as none of its independent alternatives has.
    ByAlternatives,
}

pub(crate) fn choose(asked: Asked, shape: Shape) -> Strategy {
    match asked {
        _ if shape.reads_time => Strategy::OneChain,
        Asked::Mean if shape.modules > 1 || shape.has_narrow_summands => Strategy::BySummands,
        Asked::Distribution | Asked::Variance if shape.modules > 1 => Strategy::ByDistribution,
        Asked::Passage if shape.modules > 1 => Strategy::ByAlternatives,
        _ => Strategy::OneChain,
    }
}

impl Strategy {
    pub fn describe(self) -> &'static str {
        match self {
            Strategy::OneChain => "is solved as one chain",
            Strategy::BySummands => "is the sum of the means of its parts",
            Strategy::ByDistribution => "is put together from the distributions of the modules",
            Strategy::ByAlternatives => "is split into independent ways for its condition to hold",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_strategy_follows_from_the_question_and_the_shape() {
        let table = [
            (Asked::Mean, 1, false, false, Strategy::OneChain),
            (Asked::Mean, 1, true, false, Strategy::BySummands),
            (Asked::Mean, 9, false, false, Strategy::BySummands),
            (Asked::Mean, 9, false, true, Strategy::OneChain),
            (Asked::Variance, 1, true, false, Strategy::OneChain),
            (Asked::Variance, 2, false, false, Strategy::ByDistribution),
            (Asked::Distribution, 2, false, false, Strategy::ByDistribution),
            (Asked::Passage, 1, false, false, Strategy::OneChain),
            (Asked::Passage, 2, false, false, Strategy::ByAlternatives),
            (Asked::Path, 9, true, false, Strategy::OneChain),
        ];
        for (asked, modules, has_narrow_summands, reads_time, expected) in table {
            let shape = Shape { modules, has_narrow_summands, reads_time };
            assert_eq!(choose(asked, shape), expected, "{asked:?} {shape:?}");
        }
    }
}

//! The vectors of rewards that measures need, each described by how it is made from the net's rewards.

use sant_diagnostics::Diagnostic;
pub(crate) use sant_net::is_at_most;
use sant_net::{Net, RewardId};

use crate::linear::two_sum;
use crate::process::Process;

/// A real that can be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Real(u64);

impl Real {
    pub fn new(value: f64) -> Self {
        Real((value + 0.0).to_bits())
    }

    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Recipe {
    One,
    Earned(RewardId),
    /// 1 where the reward is at most this.
    AtMost(RewardId, Real),
    /// 1 where it is not.
    Above(RewardId, Real),
    /// A part of the reward's distance from a centre.
    Spread(RewardId, Real, Spread),
    /// A constant, and a multiple of each of some rewards.
    Sum(Real, Vec<(RewardId, Real)>),
    /// 1 in the states of one class.
    Class(Partition, u32),
}

/// The class of each state. Two partitions of one chain are the same if their ids are.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    pub id: u32,
    pub of_state: std::sync::Arc<[u32]>,
}

impl PartialEq for Partition {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Partition {}

impl PartialOrd for Partition {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Partition {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.id.cmp(&other.id)
    }
}

/// Each is a reward that is never negative, so that each has a relative precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Spread {
    Above,
    Below,
    Square,
}

pub(crate) struct Vector {
    pub values: Vec<f64>,
    pub rounding: Rounding,
}

/// Bounds on the rounding of a vector whose entries are sums.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    absolute: f64,
    relative: f64,
}

impl Rounding {
    fn absolute(absolute: f64) -> Self {
        Rounding { absolute, relative: f64::INFINITY }
    }

    /// Its effect on a reward of `value`, earned over `duration`.
    pub fn of(self, value: f64, duration: f64) -> f64 {
        if self.absolute == 0.0 { 0.0 } else { (self.absolute * duration).min(self.relative * value.abs()) }
    }
}

impl Recipe {
    /// The vector over all states, or over those `within` a set; the others then earn nothing.
    pub fn make(&self, process: &Process, within: Option<&[bool]>) -> Result<Vector, Diagnostic> {
        let mapped = |reward: RewardId, f: &dyn Fn(f64) -> f64| {
            Ok(process.rate_reward(reward, within)?.into_iter().map(f).collect())
        };
        let values: Result<Vec<f64>, Diagnostic> = match *self {
            Recipe::One => Ok(vec![1.0; process.space.states()]),
            Recipe::Earned(reward) => {
                let earned = process.earned(reward, within)?;
                return Ok(Vector { values: earned.values, rounding: Rounding::absolute(earned.rounding) });
            }
            Recipe::AtMost(reward, bound) => mapped(reward, &|x| f64::from(is_at_most(x, bound.get()))),
            Recipe::Above(reward, bound) => mapped(reward, &|x| f64::from(!is_at_most(x, bound.get()))),
            Recipe::Spread(reward, centre, Spread::Above) => mapped(reward, &|x| (x - centre.get()).max(0.0)),
            Recipe::Spread(reward, centre, Spread::Below) => mapped(reward, &|x| (centre.get() - x).max(0.0)),
            Recipe::Spread(reward, centre, Spread::Square) => mapped(reward, &|x| (x - centre.get()).powi(2)),
            Recipe::Class(ref partition, class) => {
                Ok(partition.of_state.iter().map(|it| f64::from(*it == class)).collect())
            }
            Recipe::Sum(constant, ref parts) => return sum(process, constant.get(), parts),
        };
        Ok(Vector { values: values?, rounding: Rounding::default() })
    }

    /// The rewards that it is made from.
    pub fn rewards(&self) -> Vec<RewardId> {
        match *self {
            Recipe::AtMost(reward, _) | Recipe::Above(reward, _) | Recipe::Spread(reward, ..) => vec![reward],
            _ => self.impulses().into_iter().map(|(reward, _)| reward).collect(),
        }
    }

    pub fn reads_time(&self, net: &Net) -> bool {
        self.rewards().into_iter().any(|reward| crate::clocks::reads_time(net, reward))
    }

    /// The rewards whose impulses it counts, each with its factor.
    pub fn impulses(&self) -> Vec<(RewardId, f64)> {
        match self {
            Recipe::Earned(reward) => vec![(*reward, 1.0)],
            Recipe::Sum(_, parts) => parts.iter().map(|(reward, factor)| (*reward, factor.get())).collect(),
            Recipe::One | Recipe::AtMost(..) | Recipe::Above(..) | Recipe::Spread(..) | Recipe::Class(..) => Vec::new(),
        }
    }
}

/// A state in which the parts cancel to exactly 0, as in `1 - steady(up)`, is taken to earn exactly nothing.
fn sum(process: &Process, constant: f64, parts: &[(RewardId, Real)]) -> Result<Vector, Diagnostic> {
    // For each state: the sum, what its rounding lost, and the sum of the sizes.
    let mut sums = vec![[constant, 0.0, constant.abs()]; process.space.states()];
    let (mut is_whole, mut of_parts) = (constant.fract() == 0.0, 0.0);
    for (reward, factor) in parts {
        let earned = process.earned(*reward, None)?;
        of_parts += factor.get().abs() * earned.rounding;
        for ([value, lost, size], earned) in sums.iter_mut().zip(earned.values) {
            let part = factor.get() * earned;
            let (sum, more_lost) = two_sum(*value, part);
            (*value, *lost, *size) = (sum, *lost + more_lost, *size + part.abs());
            is_whole &= part.fract() == 0.0 && *size < 1e15;
        }
    }
    let values: Vec<f64> = sums.iter().map(|[value, lost, _]| value + lost).collect();
    let mut rounding = Rounding::default();
    for (value, [.., size]) in values.iter().zip(sums).filter(|(value, _)| !is_whole && **value != 0.0) {
        rounding.absolute = rounding.absolute.max(4.0 * f64::EPSILON * size);
        rounding.relative = rounding.relative.max(4.0 * f64::EPSILON * size / value.abs());
    }
    if of_parts > 0.0 || values.iter().any(|value| *value < 0.0) && values.iter().any(|value| *value > 0.0) {
        rounding = Rounding::absolute(rounding.absolute + of_parts);
    }
    Ok(Vector { values, rounding })
}

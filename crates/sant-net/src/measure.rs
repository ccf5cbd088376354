//! Rewards, the queries that solvers answer about them, and the measures that are arithmetic on those answers.

use sant_diagnostics::Span;
use serde::{Deserialize, Serialize};

use crate::{ActivityId, Argument, ExprId, RewardId, real};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reward {
    /// The name of the `reward` block, if it came from one.
    pub name: Option<String>,
    /// What is earned per unit time, of any type: a condition earns 1 while it holds.
    pub rate: Option<ExprId>,
    /// An activity may stand here more than once, and then earns the sum.
    pub impulses: Vec<Impulse>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Impulse {
    pub activity: ActivityId,
    /// A real, evaluated in the marking before the completion.
    pub amount: ExprId,
}

/// A random variable of the net's behaviour. Times are not negative, and finite unless stated; `from <= to`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Variable {
    At {
        reward: RewardId,
        time: f64,
    },
    Steady {
        reward: RewardId,
    },
    Total {
        reward: RewardId,
        from: f64,
        to: f64,
    },
    /// Here `from < to`.
    Average {
        reward: RewardId,
        from: f64,
        to: f64,
    },
    /// 1 if the condition has held by `time`, which may be infinite.
    Reached {
        condition: ExprId,
        #[serde(with = "real")]
        time: f64,
    },
    TimeTo {
        condition: ExprId,
    },
    TotalUntil {
        reward: RewardId,
        condition: ExprId,
    },
    /// 1 if `condition` has held by `time`, which may be infinite, and `holding` held in every stable marking before.
    Until {
        holding: ExprId,
        condition: ExprId,
        #[serde(with = "real")]
        time: f64,
    },
}

impl Variable {
    pub fn reward(self) -> Option<RewardId> {
        match self {
            Variable::At { reward, .. }
            | Variable::Steady { reward }
            | Variable::Total { reward, .. }
            | Variable::Average { reward, .. }
            | Variable::TotalUntil { reward, .. } => Some(reward),
            Variable::Reached { .. } | Variable::TimeTo { .. } | Variable::Until { .. } => None,
        }
    }

    /// The condition that it waits for.
    pub fn condition(self) -> Option<ExprId> {
        match self {
            Variable::Reached { condition, .. }
            | Variable::TimeTo { condition }
            | Variable::TotalUntil { condition, .. }
            | Variable::Until { condition, .. } => Some(condition),
            _ => None,
        }
    }

    /// Every condition that it reads, in the order of the language.
    pub fn conditions(self) -> impl Iterator<Item = ExprId> {
        let holding = if let Variable::Until { holding, .. } = self { Some(holding) } else { None };
        holding.into_iter().chain(self.condition())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Statistic {
    Mean,
    Variance,
    /// The probability of a value of at most this.
    Cdf(#[serde(with = "real")] f64),
    /// The least value whose `Cdf` is at least this, which lies strictly between 0 and 1.
    Quantile(f64),
}

/// One number that a solver is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    pub variable: Variable,
    pub statistic: Statistic,
    #[serde(skip)]
    pub span: Span,
}

/// One measure, or one member of a family of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measure {
    pub name: String,
    /// Each binder of the family with its value; empty for a lone measure.
    pub index: Vec<(String, Argument)>,
    /// A real, made of constants and [`crate::Node::Query`]. It never reads the marking.
    pub value: ExprId,
    #[serde(skip)]
    pub span: Span,
}

/// Whether `value` counts for [`Statistic::Cdf`] at `bound`. What is above only by the rounding of some dozens of
/// operations does, as `0.1 * 3` is above `0.3`.
#[inline]
pub fn is_at_most(value: f64, bound: f64) -> bool {
    const ROUNDING: f64 = 32.0 * f64::EPSILON;
    value <= bound || value - bound <= (ROUNDING * bound.abs()).min(0.5)
}

//! The terms of a net as means that a partial space can give: each of one reward, with the states in which it stops.

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Engine, Scratch};
use sant_net::{ExprId, RewardId};

use super::boxes::any_content;
use super::growth::{Polynomial, Ranges, bound_of_reward};
use super::space::PartialSpace;
use crate::recipe::{Real, Recipe, is_at_most};
use crate::terms::{Kind, Question, When};

/// What a state earns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Earning {
    /// A constant, and multiples of rewards with their impulses.
    Linear(f64, Vec<(RewardId, f64)>),
    Square(RewardId),
    AtMost(RewardId, f64),
    /// 1 where a condition has this value.
    Holds(ExprId, bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Period {
    /// The time may be infinite.
    At(f64),
    /// Between two times, and divided by a length.
    Over(f64, f64, f64),
    UntilStopped,
}

/// The probes of one course are answered on one space.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Course {
    /// The conditions, each with the value at which the process stops.
    pub stops: Vec<(ExprId, bool)>,
    pub is_endless: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub course: Course,
    pub period: Period,
    pub earning: Earning,
}

impl Probe {
    pub fn horizon(&self) -> f64 {
        match self.period {
            Period::At(time) | Period::Over(_, time, _) => time,
            Period::UntilStopped => f64::INFINITY,
        }
    }

    fn new(stops: Vec<(ExprId, bool)>, period: Period, earning: Earning) -> Probe {
        let mut probe = Probe { course: Course { stops, is_endless: false }, period, earning };
        probe.course.is_endless = probe.horizon().is_infinite();
        probe
    }

    fn of_question(when: When, earning: Earning) -> Option<Probe> {
        let passage = |condition, time: Real, value| {
            Probe::new(vec![(condition, true)], Period::At(time.get()), Earning::Holds(condition, value))
        };
        let period = match when {
            When::Steady => Period::At(f64::INFINITY),
            When::At(time) => Period::At(time.get()),
            When::Total(from, to) => Period::Over(from.get(), to.get(), 1.0),
            When::Average(from, to) => Period::Over(from.get(), to.get(), to.get() - from.get()),
            When::Until(condition) => return Some(Probe::new(vec![(condition, true)], Period::UntilStopped, earning)),
            When::Reached(condition, time) => return Some(passage(condition, time, true)),
            When::Missed(condition, time) => return Some(passage(condition, time, false)),
            When::ReachedWhile(holding, condition, time) | When::MissedWhile(holding, condition, time) => {
                let earning = Earning::Holds(condition, !when.is_missed());
                return Some(Probe::new(vec![(condition, true), (holding, false)], Period::At(time.get()), earning));
            }
        };
        Some(Probe::new(Vec::new(), period, earning))
    }

    /// The probes that a term is made from, or `None` if it needs the whole chain.
    pub fn of_term(kind: &Kind) -> Option<Vec<Probe>> {
        let lone = |reward| Earning::Linear(0.0, vec![(reward, 1.0)]);
        let one = Earning::Linear(1.0, Vec::new());
        match kind {
            Kind::Mean(Question { when, recipe }, _) => {
                let earning = match recipe {
                    Recipe::One => one,
                    Recipe::Earned(reward) => lone(*reward),
                    Recipe::AtMost(reward, bound) => Earning::AtMost(*reward, bound.get()),
                    Recipe::Sum(constant, _) => Earning::Linear(constant.get(), recipe.impulses()),
                    _ => return None,
                };
                Some(vec![Probe::of_question(*when, earning)?])
            }
            Kind::Spread(when, reward) => [lone(*reward), Earning::Square(*reward)]
                .map(|earning| Probe::of_question(*when, earning))
                .into_iter()
                .collect(),
            Kind::Bernoulli(condition, time) => [When::Reached(*condition, *time), When::Missed(*condition, *time)]
                .map(|when| Probe::of_question(when, one.clone()))
                .into_iter()
                .collect(),
            Kind::BernoulliWhile(holding, condition, time) => [When::ReachedWhile, When::MissedWhile]
                .map(|side| Probe::of_question(side(*holding, *condition, *time), one.clone()))
                .into_iter()
                .collect(),
            Kind::Certain(_) => Some(Vec::new()),
            _ => None,
        }
    }
}

impl Earning {
    /// A bound on its magnitude in every marking.
    pub fn bound(&self, engine: &Engine) -> Option<Polynomial> {
        self.bound_within(engine, &|place| any_content(engine.net(), place))
    }

    pub fn bound_within(&self, engine: &Engine, ranges: Ranges) -> Option<Polynomial> {
        let of_reward = |reward| bound_of_reward(engine.net(), reward, ranges, engine.limits());
        match self {
            Earning::Linear(constant, parts) => {
                parts.iter().try_fold(Polynomial::constant(*constant), |sum, (reward, factor)| {
                    Some(sum.plus(&of_reward(*reward)?.times(&Polynomial::constant(*factor))?))
                })
            }
            Earning::Square(reward) => of_reward(*reward).and_then(|bound| bound.times(&bound)),
            Earning::AtMost(..) | Earning::Holds(..) => Some(Polynomial::constant(1.0)),
        }
    }

    fn rate(&self, engine: &Engine, marking: &[Cell], scratch: &mut Scratch) -> Result<f64, Diagnostic> {
        let mut of_reward = |reward: &RewardId| engine.reward_rate(*reward, marking, scratch);
        match self {
            Earning::Linear(constant, parts) => {
                parts.iter().try_fold(*constant, |sum, (reward, factor)| Ok(sum + factor * of_reward(reward)?))
            }
            Earning::Square(reward) => Ok(of_reward(reward)?.powi(2)),
            Earning::AtMost(reward, bound) => Ok(f64::from(is_at_most(of_reward(reward)?, *bound))),
            Earning::Holds(condition, value) => {
                let formula =
                    engine.condition(*condition).ok_or_else(|| Diagnostic::internal("a condition is not compiled"))?;
                Ok(f64::from((engine.evaluate(formula, marking, scratch)? != 0.0) == *value))
            }
        }
    }

    /// What each state of `space` earns per unit time. A reward need have no value where the process has stopped.
    pub fn vector(&self, space: &PartialSpace) -> Result<Vec<f64>, Diagnostic> {
        let is_skipped =
            |state: sant_numeric::StateId| space.rows[state.index()].is_stopped && !matches!(self, Earning::Holds(..));
        let mut values =
            space.map(
                |state, marking, scratch| {
                    if is_skipped(state) { Ok(0.0) } else { self.rate(space.engine, marking, scratch) }
                },
            )?;
        if let Earning::Linear(_, parts) = self {
            for (state, earner, rate) in &space.impulses {
                values[state.index()] +=
                    parts.iter().filter(|(reward, _)| reward == earner).map(|(_, factor)| factor * rate).sum::<f64>();
            }
        }
        Ok(values)
    }
}

//! The importance measures of an event `e` for a condition `c`, as arithmetic on the probabilities of `c && e`,
//! `c && !e`, `e`, `!e` and `c`. Each is asked for by itself, so that none is a difference from 1.

use sant_check::hir::{Expr, Importance};
use sant_diagnostics::Span;
use sant_net::{Binary, Fold, Statistic, Type, Unary, Variable};

use crate::expander::{Expander, Result, not_static};
use crate::value::Val;

/// The condition of a `steady` or an `at`, and the time at which it is observed.
struct Observation {
    condition: Val,
    /// `None` for the long run.
    time: Option<f64>,
    span: Span,
}

impl Expander<'_> {
    pub fn importance(&mut self, kind: Importance, mean: &Expr, event: &Expr, span: Span) -> Result<Val> {
        let seen = self.observation(mean, span)?;
        let event = self.eval(event)?;
        let absence = self.unary(Unary::Not, &event, span)?;
        let (numerator, denominator) = match kind {
            Importance::Birnbaum => {
                let (with, without) = (self.given(&seen, &event)?, self.given(&seen, &absence)?);
                return self.binary(Binary::Subtract, with, without, span);
            }
            // By the law of total probability these two are one number. This form of it does not cancel for an event
            // that hardly matters, and has a value for one that never occurs.
            Importance::Criticality | Importance::FussellVesely => {
                let (with, without) = (self.jointly(&seen, &event)?, self.given(&seen, &absence)?);
                let occurs = self.probability(&seen, &event)?;
                let anyway = self.binary(Binary::Multiply, occurs, without, span)?;
                (self.binary(Binary::Subtract, with, anyway, span)?, self.probability(&seen, &seen.condition)?)
            }
            Importance::RiskAchievement => (self.given(&seen, &event)?, self.probability(&seen, &seen.condition)?),
            Importance::RiskReduction => (self.probability(&seen, &seen.condition)?, self.given(&seen, &absence)?),
        };
        self.binary(Binary::Divide, numerator, denominator, span)
    }

    fn observation(&mut self, mean: &Expr, span: Span) -> Result<Observation> {
        let (reward, time) = match self.variable_behind(mean)? {
            Variable::Steady { reward } => (reward, None),
            Variable::At { reward, time } => (reward, Some(time)),
            _ => return Err(not_static(mean.span)),
        };
        let condition = self.net[reward].rate.ok_or_else(|| not_static(mean.span))?;
        let condition = self.net.constant(condition).map_or(Val::Dynamic(condition), Val::from);
        Ok(Observation { condition, time, span })
    }

    /// The probability of `event` at the time of the observation.
    fn probability(&mut self, seen: &Observation, event: &Val) -> Result<Val> {
        let reward = self.written_reward(event, seen.span)?;
        let variable = seen.time.map_or(Variable::Steady { reward }, |time| Variable::At { reward, time });
        self.ask(variable, Statistic::Mean, seen.span)
    }

    /// The probability of the observed condition together with `event`.
    fn jointly(&mut self, seen: &Observation, event: &Val) -> Result<Val> {
        let both = self.fold_values(Fold::All, Type::Bool, vec![seen.condition.clone(), event.clone()], seen.span)?;
        self.probability(seen, &both)
    }

    /// The probability of the observed condition, given `event`.
    fn given(&mut self, seen: &Observation, event: &Val) -> Result<Val> {
        let (both, alone) = (self.jointly(seen, event)?, self.probability(seen, event)?);
        self.binary(Binary::Divide, both, alone, seen.span)
    }
}

//! Writes rewards, the queries about them, and the measures. Equal rewards and equal queries are written once.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sant_check::hir::{self, Expr, RewardLine};
use sant_check::{DefinitionId, DefinitionKind};
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{
    ActivityId, ExprId, Fold, Impulse, InstanceId, Measure, Node, Query, QueryId, Reward, RewardId, Statistic, Type,
    Value, Variable,
};

use crate::eval::out_of_range;
use crate::expander::{Expander, Fault, Result, not_static};
use crate::value::{Earnings, Val};

/// A reward's rate and its impulses.
type RewardKey = (Option<ExprId>, Vec<(ActivityId, ExprId)>);

#[derive(Default)]
pub(crate) struct Questions {
    rewards: FxHashMap<RewardKey, RewardId>,
    /// By their debug text, which tells all reals apart.
    queries: FxHashMap<String, ExprId>,
}

fn with_help(mut fault: Fault, help: &str) -> Fault {
    fault.diagnostic.help = Some(help.into());
    fault
}

impl Expander<'_> {
    /// Writes the measures of the model, in source order.
    pub fn measures(&mut self, model: InstanceId) -> Result<()> {
        self.arenas.share_equal_nodes();
        let program = self.program;
        let definitions = &program[self.scopes.instances[model.index()].template].definitions;
        for &id in definitions.iter().filter(|id| program[**id].kind == DefinitionKind::Measure) {
            let (name, span) = (&program[id].name, program[id].span);
            let (measure, family) = (self.member(model, id, span)?, program[id].family());
            let members = match (&measure, family) {
                (Val::Family(entries), Some(family)) => {
                    let values = self.elements(&measure, span)?.into_iter().enumerate();
                    let index = |at| {
                        family
                            .binders
                            .iter()
                            .filter(|_| !family.is_optional)
                            .map(|b| b.name.clone())
                            .zip(entries.keys.indices_at(at).to_vec())
                            .collect()
                    };
                    values.map(|(position, value)| (index(position), value)).collect()
                }
                _ => vec![(Vec::new(), measure)],
            };
            for (index, value) in members {
                let value = self.emit(&value, span).and_then(|value| self.arithmetic(value, span))?;
                self.net.measures.push(Measure { name: name.clone(), index, value, span });
            }
        }
        Ok(())
    }

    /// Demands that a measure or an expectation is plain arithmetic, through which error bounds can be carried.
    pub fn arithmetic(&self, value: ExprId, span: Span) -> Result<ExprId> {
        if !self.arenas.needs_engine(value) {
            return Ok(value);
        }
        Err(Diagnostic::new(sant_check::codes::MEASURE, "a solver's result can go only through arithmetic")
            .label(span, "this passes one to `connected` or to a function with statements")
            .help("write the function as one expression: `fn f(x: real) -> real = ...;`")
            .into())
    }

    /// The value of a `reward` block.
    pub fn reward(&mut self, id: DefinitionId, name: &str, lines: &[RewardLine]) -> Result<Val> {
        let (definition, mut rates, mut impulses) = (&self.program[id], Vec::new(), Vec::new());
        for line in lines {
            match line {
                RewardLine::Rate(rate) => rates.push(self.eval(rate)?),
                RewardLine::Impulse { activities, amount } => {
                    let completions = self.eval(activities)?;
                    let completions = self.earnings(&completions, activities.span)?;
                    self.spend(completions.impulses.len(), activities.span)?;
                    let amount = self.formula(amount)?;
                    impulses.extend(completions.impulses.iter().map(|(activity, _)| (*activity, amount)));
                }
            }
        }
        let rate = if rates.is_empty() {
            None
        } else {
            Some(self.fold_values(Fold::Sum, Type::Real, rates, definition.span)?)
        };
        let name = Some(self.net.qualified(self.frame.instance, name));
        Ok(Val::Reward(Rc::new(Earnings { name, rate, impulses })))
    }

    /// A reward as it is; an activity as the count of its completions; a number or a condition as a rate.
    pub fn earnings(&mut self, value: &Val, span: Span) -> Result<Rc<Earnings>> {
        Ok(match value {
            Val::Reward(earnings) => earnings.clone(),
            Val::Activity(activity) => Rc::new(Earnings {
                impulses: vec![(*activity, self.constant(Value::Real(1.0), span)?)],
                ..Earnings::default()
            }),
            _ if value.is_scalar() => Rc::new(Earnings { rate: Some(value.clone()), ..Earnings::default() }),
            _ => return Err(not_static(span)),
        })
    }

    fn reward_id(&mut self, source: &Expr) -> Result<RewardId> {
        let reward = self.eval(source)?;
        self.written_reward(&reward, source.span)
    }

    pub fn written_reward(&mut self, reward: &Val, span: Span) -> Result<RewardId> {
        let earnings = self.earnings(reward, span)?;
        self.spend(earnings.impulses.len(), span)?;
        let rate = earnings.rate.as_ref().map(|rate| self.emit(rate, span)).transpose()?;
        let impulses = earnings.impulses.iter().map(|(handle, amount)| (self.activity_ids[handle.index()], *amount));
        let rewards = &mut self.net.rewards;
        Ok(*self.questions.rewards.entry((rate, impulses.collect())).or_insert_with_key(|(_, impulses)| {
            let impulses = impulses.iter().map(|&(activity, amount)| Impulse { activity, amount }).collect();
            rewards.push(Reward { name: earnings.name.clone(), rate, impulses });
            RewardId::new(rewards.len() - 1)
        }))
    }

    pub fn query(&mut self, function: hir::Query, arguments: &[Expr], span: Span) -> Result<Val> {
        let (variable, statistic) = match (function, arguments) {
            (hir::Query::Variance, [mean]) => (self.variable_behind(mean)?, Statistic::Variance),
            (hir::Query::Cdf, [mean, bound]) => match (self.variable_behind(mean)?, self.real(bound)?) {
                (_, x) if x.is_nan() => return Err(out_of_range("the bound of a `cdf` is undefined", bound.span, x)),
                (variable, x) => (variable, Statistic::Cdf(x)),
            },
            (hir::Query::Quantile, [mean, level]) => match (self.variable_behind(mean)?, self.real(level)?) {
                (variable, p) if 0.0 < p && p < 1.0 => (variable, Statistic::Quantile(p)),
                (_, p) => {
                    let message = "the probability of a `quantile` must be above 0 and below 1";
                    return Err(out_of_range(message, level.span, p));
                }
            },
            (hir::Query::Importance(kind), [mean, event]) => return self.importance(kind, mean, event, span),
            _ => (self.random_variable(function, arguments, span)?, Statistic::Mean),
        };
        self.ask(variable, statistic, span)
    }

    /// The answer to a query.
    pub fn ask(&mut self, variable: Variable, statistic: Statistic, span: Span) -> Result<Val> {
        self.refuse_impulse_at_an_instant(variable, statistic, span)?;
        let key = format!("{variable:?}{statistic:?}");
        if let Some(known) = self.questions.queries.get(&key) {
            return Ok(Val::Dynamic(*known));
        }
        self.spend(key.len(), span)?;
        self.net.queries.push(Query { variable, statistic, span });
        let answer = self.node(Node::Query(QueryId::new(self.net.queries.len() - 1)), Type::Real, span)?;
        self.questions.queries.insert(key, answer);
        Ok(Val::Dynamic(answer))
    }

    /// The checker has refused this, unless the reward is that of an interface.
    fn refuse_impulse_at_an_instant(&self, variable: Variable, statistic: Statistic, span: Span) -> Result<()> {
        let reward = match variable {
            Variable::At { reward, .. } => reward,
            Variable::Steady { reward } if statistic != Statistic::Mean => reward,
            _ => return Ok(()),
        };
        if self.net[reward].impulses.is_empty() {
            return Ok(());
        }
        Err(Diagnostic::new(sant_check::codes::IMPULSE, "an impulse reward has no value at an instant")
            .label(span, "this reward is earned at completions")
            .help("`total(r, 0, t)` is what it has earned by time `t`")
            .into())
    }

    pub fn variable_behind(&mut self, mean: &Expr) -> Result<Variable> {
        if let hir::ExprKind::Query(function, arguments) = &mean.kind {
            // Nobody has asked for the mean itself.
            return self.random_variable(*function, arguments, mean.span);
        }
        match self.eval(mean)? {
            Val::Dynamic(answer) if let Node::Query(query) = self.net[answer].node => Ok(self.net[query].variable),
            _ => Err(not_static(mean.span)),
        }
    }

    fn random_variable(&mut self, function: hir::Query, arguments: &[Expr], span: Span) -> Result<Variable> {
        Ok(match (function, arguments) {
            (hir::Query::Steady, [reward]) => Variable::Steady { reward: self.reward_id(reward)? },
            (hir::Query::At, [reward, time]) => Variable::At {
                reward: self.reward_id(reward)?,
                time: self.finite_time(time, "`steady(r)` is the value in the long run")?,
            },
            (hir::Query::Total | hir::Query::Average, [reward, start, end]) => {
                let help =
                    "`total_until(r, c)` adds up until a condition holds, and `steady(r)` is the long-run average";
                let (reward, from, to) =
                    (self.reward_id(reward)?, self.finite_time(start, help)?, self.finite_time(end, help)?);
                let interval = || format!("from {from} to {to}");
                match function {
                    _ if to < from => {
                        return Err(out_of_range(
                            "the interval ends before it begins",
                            start.span.to(end.span),
                            interval(),
                        ));
                    }
                    hir::Query::Total => Variable::Total { reward, from, to },
                    _ if from < to => Variable::Average { reward, from, to },
                    _ => {
                        let fault = out_of_range(
                            "an interval without length has no average",
                            start.span.to(end.span),
                            interval(),
                        );
                        return Err(with_help(fault, "`at(r, t)` is the value at an instant"));
                    }
                }
            }
            (hir::Query::Reached, [condition, time]) => {
                Variable::Reached { condition: self.formula(condition)?, time: self.time(time)? }
            }
            (hir::Query::Until, [holding, condition, time]) => {
                let (holding, condition, time) = (self.formula(holding)?, self.formula(condition)?, self.time(time)?);
                match self.net.constant(holding) {
                    Some(Value::Bool(true)) => Variable::Reached { condition, time },
                    _ => Variable::Until { holding, condition, time },
                }
            }
            (hir::Query::MeanTimeTo, [condition]) => Variable::TimeTo { condition: self.formula(condition)? },
            (hir::Query::TotalUntil, [reward, condition]) => {
                Variable::TotalUntil { reward: self.reward_id(reward)?, condition: self.formula(condition)? }
            }
            _ => return Err(not_static(span)),
        })
    }

    fn time(&mut self, source: &Expr) -> Result<f64> {
        match self.real(source)? {
            time if time >= 0.0 => Ok(time.abs()),
            time => Err(out_of_range(
                if time < 0.0 { "a time is negative" } else { "a time is undefined" },
                source.span,
                time,
            )),
        }
    }

    fn finite_time(&mut self, source: &Expr, help: &str) -> Result<f64> {
        let time = self.time(source)?;
        if time.is_finite() {
            Ok(time)
        } else {
            Err(with_help(out_of_range("this time must be finite", source.span, time), help))
        }
    }
}

//! Measures of a finite time, for a process with schedules, with rates or rewards that follow `clock()`, or with general
//! delays that start at time 0 and never again. Such a delay is an activity whose rate is its hazard.

use sant_diagnostics::Diagnostic;
use sant_explore::Drive;
use sant_numeric::{
    Calendar, Estimate, FunctionId, Move, Options, Query, Schedule, StateId, TickId, Time, TimedChain, TimedReward,
};

use super::functions::{Functions, Source};
use super::{Timing, reads_time};
use crate::process::Process;
use crate::recipe::Recipe;

/// When the moves of one kind happen.
enum Cause {
    ConstantRate,
    Function(FunctionId),
    Tick(TickId),
    Tie,
}

/// A process as a [`TimedChain`], with its functions of time.
pub(crate) struct Timed<'a> {
    process: &'a Process<'a>,
    period: Option<f64>,
    functions: Functions<'a>,
    pub(super) chain: TimedChain,
}

impl<'a> Timed<'a> {
    /// No question about it goes beyond `horizon`.
    pub fn new(process: &'a Process<'a>, timing: &Timing, horizon: f64) -> Result<Self, Diagnostic> {
        let calendar = match (timing.period, &process.moves) {
            (Some(period), _) => Calendar::new(vec![Schedule { period, first: period }]),
            (None, Some(moves)) if timing.scheduled.is_some() => moves.calendar().clone(),
            _ => Calendar::default(),
        };
        let mut ticks = vec![Vec::new(); calendar.ticks().len()];
        let (mut varying, mut ties) = (Vec::new(), Vec::new());
        let mut functions = Functions::new(process.engine, horizon);
        visit_causes(process, timing.period, &mut functions, |next, cause| {
            let step = Move { from: next.source, to: next.target, weight: next.rate };
            match cause {
                Cause::ConstantRate => {}
                Cause::Function(function) => varying.push((step, function)),
                Cause::Tick(tick) => ticks[tick.index()].push(step),
                Cause::Tie => ties.push(step),
            }
        })?;
        let chain = TimedChain {
            chain: process.chain.clone(),
            initial: process.initial.clone(),
            varying,
            calendar,
            ticks,
            ties,
        };
        Ok(Timed { process, period: timing.period, functions, chain })
    }

    /// What `recipe` earns over time, given the `rates` that are constant.
    pub(super) fn reward(&mut self, recipe: &Recipe, rates: &[f64]) -> Result<TimedReward, Diagnostic> {
        let (process, parts) = (self.process, recipe.impulses());
        let net = process.engine.net();
        let at_ticks = vec![Vec::new(); self.chain.ticks.len()];
        let mut reward = TimedReward { rates: rates.to_vec(), at_ticks, ..TimedReward::default() };
        if parts.iter().any(|(part, _)| !net[*part].impulses.is_empty()) {
            visit_causes(process, self.period, &mut self.functions, |next, cause| {
                for (part, factor) in &parts {
                    let Some(earned) = next.earned(*part) else { continue };
                    let amount = factor * next.rate * earned.mean;
                    match cause {
                        Cause::ConstantRate => {}
                        Cause::Function(function) => reward.varying.push((next.source, amount, function)),
                        Cause::Tick(tick) => reward.at_ticks[tick.index()].push((next.source, amount)),
                        Cause::Tie => reward.at_ties.push((next.source, amount)),
                    }
                }
            })?;
        }
        let mut marking = Vec::new();
        for (part, factor) in parts {
            let Some(rate) = net[part].rate.filter(|_| reads_time(net, part)) else { continue };
            for state in (0..process.space.states()).map(StateId::new) {
                process.space.marking(state, &mut marking);
                reward.varying.push((state, factor, self.functions.expression(Source::Reward(part), rate, &marking)?));
            }
        }
        Ok(reward)
    }

    /// The answer to each query about `recipes`, of which `rates` are the parts that do not follow the time.
    pub fn means(
        &mut self,
        recipes: &[&Recipe],
        rates: &[&[f64]],
        queries: &[Query],
        options: &Options,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let mut rewards = Vec::new();
        let mut positions = vec![None; recipes.len()];
        let mut own_queries = Vec::with_capacity(queries.len());
        for query in queries {
            let recipe = recipes[query.reward];
            let position = match (query.time, positions[query.reward]) {
                (Time::At(time), _) if recipe.reads_time(self.process.engine.net()) => {
                    let rates = recipe.make(&self.process.at_time(time), None)?.values;
                    rewards.push(TimedReward { rates, ..TimedReward::default() });
                    rewards.len() - 1
                }
                (_, Some(known)) => known,
                (_, None) => {
                    rewards.push(self.reward(recipe, rates[query.reward])?);
                    *positions[query.reward].insert(rewards.len() - 1)
                }
            };
            own_queries.push(Query { reward: position, ..*query });
        }
        self.solve(&rewards, &own_queries, options)
    }

    /// For each query, the mean of one of `indicators` if the process stays for ever in the states of `stops`.
    pub fn stopped(
        mut self,
        stops: &[bool],
        indicators: &[Vec<f64>],
        queries: &[Query],
        options: &Options,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        self.chain = self.chain.absorbing(stops).map_err(|failure| self.process.failed(failure))?;
        let reward = |rates: &Vec<f64>| TimedReward { rates: rates.clone(), ..TimedReward::default() };
        self.solve(&indicators.iter().map(reward).collect::<Vec<_>>(), queries, options)
    }

    fn solve(
        &mut self,
        rewards: &[TimedReward],
        queries: &[Query],
        options: &Options,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let estimates = self.chain.transient(rewards, queries, &mut self.functions, options);
        estimates.map_err(|failure| self.functions.fault.take().unwrap_or_else(|| self.process.failed(failure)))
    }
}

/// Visits each move with its cause. A clock of the given `period` is a schedule.
fn visit_causes(
    process: &Process,
    period: Option<f64>,
    functions: &mut Functions,
    mut visit: impl FnMut(sant_explore::Move, Cause),
) -> Result<(), Diagnostic> {
    let net = process.engine.net();
    let mut marking = Vec::new();
    let mut fault = None;
    process.visit_moves(|next| {
        let cause = match (next.drive, net[next.activity].delay()) {
            (Drive::Tick(tick), _) => Ok(Cause::Tick(tick)),
            (Drive::Tie, _) => Ok(Cause::Tie),
            (Drive::Clock, _) if period.is_some() => Ok(Cause::Tick(TickId(0))),
            (Drive::Clock, _) => functions.hazard(next.activity).map(Cause::Function),
            (Drive::VaryingRate, Some(delay)) => {
                process.space.marking(next.source, &mut marking);
                functions.expression(Source::Rate(next.activity), delay.parameters[0], &marking).map(Cause::Function)
            }
            _ => Ok(Cause::ConstantRate),
        };
        match cause {
            Ok(cause) => visit(next, cause),
            Err(own) => fault = fault.take().or(Some(own)),
        }
    });
    fault.map_or(Ok(()), Err)
}

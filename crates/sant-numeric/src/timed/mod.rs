//! A chain that also follows the global clock: it jumps at scheduled instants, and its rates may be functions of time.
//!
//! It is solved phase by phase (a multi-phase Markov model). Between two instants an [`Evolution`] moves the
//! distribution on, and at each instant a matrix of probabilities does.

mod calendar;
mod cycle;
mod extrapolation;
mod homogeneous;
mod implicit_euler;

use rustc_hash::FxHashMap;

pub use self::calendar::{Calendar, Schedule, TickId};
use crate::transient::start_vector;
use crate::vector::{ROUNDING, Sum, largest_magnitude, weigh};
use crate::{Chain, Estimate, Failure, Method, Move, Options, Query, StateId, Time};

/// No more instants are passed. Their rounding would leave few digits.
const MOST_INSTANTS: f64 = 1e8;

#[derive(Clone, Debug)]
pub struct TimedChain {
    /// The transitions whose rates are constant.
    pub chain: Chain,
    pub initial: Vec<(StateId, f64)>,
    /// The other transitions, each with the function that its weight is multiplied by.
    pub varying: Vec<(Move, FunctionId)>,
    pub calendar: Calendar,
    /// For each tick, the probabilities of the next state. A state without any stays.
    pub ticks: Vec<Vec<Move>>,
    /// The probabilities out of the states in which more is still due at the same instant. They form no cycle.
    pub ties: Vec<Move>,
}

/// A reward of a [`TimedChain`].
#[derive(Clone, Debug, Default)]
pub struct TimedReward {
    /// The constant rate of each state.
    pub rates: Vec<f64>,
    /// Further rates, each a factor times a function. They count only over an interval, not at a time.
    pub varying: Vec<(StateId, f64, FunctionId)>,
    /// For each tick, the mean impulse from each state. The list may end early.
    pub at_ticks: Vec<Vec<(StateId, f64)>>,
    pub at_ties: Vec<(StateId, f64)>,
}

sant_diagnostics::id_type!(
    /// One of the [`TimeFunctions`].
    pub FunctionId
);

/// The functions of time that rates and rewards follow.
pub trait TimeFunctions {
    /// Sets `values` to the value of each function for a step of the implicit Euler method from `from` to `to`.
    fn evaluate(&mut self, from: f64, to: f64, values: &mut Vec<f64>) -> Result<(), Failure>;

    fn smoothness(&mut self, from: f64, to: f64) -> Smoothness;
}

/// How far samples of the functions tell what they do over an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothness {
    Smooth,
    /// A function may have a narrow peak between the samples.
    MayHidePeak,
    /// A function, or its slope, may jump.
    MayJump,
}

/// Moves a distribution on through a time in which nothing is due.
trait Evolution {
    /// Takes `vector` from `from` to `to`. For each of `parts`, which lie between, it gives the mean and the mean of
    /// the magnitudes.
    fn advance(&mut self, vector: &mut Vec<f64>, from: f64, to: f64, parts: &[Query])
    -> Result<Vec<[f64; 2]>, Failure>;
}

/// The answer to a query, before its error is known.
#[derive(Clone, Copy, Default)]
struct Total {
    value: Sum,
    /// The same for the magnitude of the reward.
    size: f64,
    /// The same for the largest magnitude in all states.
    most: f64,
}

impl Total {
    fn add(&mut self, [value, size]: [f64; 2], most: f64) {
        self.value.add(value);
        self.size += size;
        self.most += most;
    }

    /// The estimate, if each probability is within `relative` of itself but for a sum of `absolute` over all states.
    fn estimate(&self, relative: f64, absolute: f64, method: Method) -> Estimate {
        Estimate::new(self.value.value(), (relative + ROUNDING) * self.size + absolute * self.most, method)
    }
}

impl TimedChain {
    /// The same, but it stays for ever in the states where `stops` holds.
    pub fn absorbing(&self, stops: &[bool]) -> Result<TimedChain, Failure> {
        let kept = |moves: &Vec<Move>| moves.iter().filter(|step| !stops[step.from.index()]).copied().collect();
        Ok(TimedChain {
            chain: self.chain.absorbing(stops)?,
            initial: self.initial.clone(),
            varying: self.varying.iter().filter(|(step, _)| !stops[step.from.index()]).copied().collect(),
            calendar: self.calendar.clone(),
            ticks: self.ticks.iter().map(kept).collect(),
            ties: kept(&self.ties),
        })
    }

    /// The answer to each query. One at a time sees the jumps at that time, and an interval those at its end.
    pub fn transient(
        &self,
        rewards: &[TimedReward],
        queries: &[Query],
        functions: &mut dyn TimeFunctions,
        options: &Options,
    ) -> Result<Vec<Estimate>, Failure> {
        let snapped = |query: &Query| match query.time {
            Time::At(time) => Query { time: Time::At(self.calendar.snap(time)), ..*query },
            Time::Over { from, to } => {
                Query { time: Time::Over { from: self.calendar.snap(from), to: self.calendar.snap(to) }, ..*query }
            }
        };
        let queries: Vec<Query> = queries.iter().map(snapped).collect();
        if self.calendar.instants_by(horizon(&queries)) > MOST_INSTANTS {
            let reason = "more than 100 million scheduled instants come before the time asked for";
            return Err(Failure::Inapplicable { method: Method::Structure, reason });
        }
        let is_homogeneous = self.varying.is_empty() && rewards.iter().all(|reward| reward.varying.is_empty());
        if is_homogeneous && let Some(estimates) = homogeneous::means(self, rewards, &queries, options)? {
            return Ok(estimates);
        }
        extrapolation::means(self, rewards, &queries, functions, options)
    }

    /// Goes through all phases up to the last query.
    fn run(
        &self,
        rewards: &[TimedReward],
        queries: &[Query],
        evolution: &mut dyn Evolution,
        options: &Options,
    ) -> Result<Vec<Total>, Failure> {
        let largest: Vec<f64> = rewards.iter().map(|reward| largest_magnitude(&reward.rates)).collect();
        let mut totals = vec![Total::default(); queries.len()];
        let mut vector = start_vector(&self.initial, self.chain.states());
        let mut instants = self.calendar.instants().peekable();
        let (mut now, horizon) = (0.0, horizon(queries));
        // Only the queries that reach into a phase are looked at in it, as there may be several for every phase.
        let mut waiting: Vec<usize> = (0..queries.len()).collect();
        waiting.sort_by(|a, b| queries[*b].time.start().total_cmp(&queries[*a].time.start()));
        let mut open: Vec<usize> = Vec::new();
        loop {
            options.proceed()?;
            let mut impulses = vec![Total::default(); rewards.len()];
            if let Some((_, tick)) = instants.next_if(|(time, _)| *time <= now) {
                let reason = "schedules first coincide after more instants than are searched";
                let tick = tick.ok_or(Failure::Inapplicable { method: Method::Structure, reason })?;
                self.jump(tick, &mut vector, rewards, &mut impulses);
            }
            let next = instants.peek().map_or(horizon, |(time, _)| time.min(horizon));
            open.retain(|query| queries[*query].time.end() >= now);
            while let Some(query) = waiting.pop_if(|query| queries[*query].time.start() <= next) {
                open.push(query);
            }
            for position in &open {
                let (query, total) = (&queries[*position], &mut totals[*position]);
                let impulse = impulses[query.reward];
                match query.time {
                    Time::At(time) if time == now => {
                        total.add(weigh(&vector, &rewards[query.reward].rates), largest[query.reward]);
                    }
                    Time::Over { from, to } if from < now && now <= to => {
                        total.add([impulse.value.value(), impulse.size], impulse.most);
                    }
                    _ => {}
                }
            }
            if now >= horizon {
                return Ok(totals);
            }
            let (parts, part_of) = parts_within(open.iter().map(|query| &queries[*query]), now, next);
            let means = evolution.advance(&mut vector, now, next, &parts)?;
            for (query, part) in open.iter().zip(part_of) {
                if let Some(part) = part {
                    totals[*query].add(means[part], largest[parts[part].reward] * parts[part].time.weight());
                }
            }
            now = next;
        }
    }

    /// Takes `vector` through all that is due at a tick, and adds what that earns to `impulses`.
    fn jump(&self, tick: TickId, vector: &mut [f64], rewards: &[TimedReward], impulses: &mut [Total]) {
        let mut earn = |reward: usize, amounts: &[(StateId, f64)], vector: &[f64]| {
            for (state, amount) in amounts {
                let mean = vector[state.index()] * amount;
                impulses[reward].add([mean, mean.abs()], amount.abs());
            }
        };
        for (position, reward) in rewards.iter().enumerate() {
            earn(position, reward.at_ticks.get(tick.index()).map_or(&[], Vec::as_slice), vector);
        }
        apply(&self.ticks[tick.index()], vector);
        while self.ties.iter().any(|step| vector[step.from.index()] > 0.0) {
            for (position, reward) in rewards.iter().enumerate() {
                earn(position, &reward.at_ties, vector);
            }
            apply(&self.ties, vector);
        }
    }
}

fn horizon(queries: &[Query]) -> f64 {
    queries.iter().fold(0.0, |horizon, query| query.time.end().max(horizon))
}

/// Moves the probability of each state that has `moves` along them.
fn apply(moves: &[Move], vector: &mut [f64]) {
    let flows: Vec<f64> = moves.iter().map(|step| vector[step.from.index()] * step.weight).collect();
    for step in moves {
        vector[step.from.index()] = 0.0;
    }
    for (step, flow) in moves.iter().zip(flows) {
        vector[step.to.index()] += flow;
    }
}

/// The distinct parts of `queries` that lie strictly between two instants, and the position of each query's part.
fn parts_within<'q>(queries: impl Iterator<Item = &'q Query>, from: f64, to: f64) -> (Vec<Query>, Vec<Option<usize>>) {
    let mut parts = Vec::new();
    let mut positions = FxHashMap::default();
    let mut part_of = Vec::new();
    for query in queries {
        let time = query.time.within(from, to).filter(|time| *time != Time::At(to));
        part_of.push(time.map(|time| {
            *positions.entry((query.reward, time.start().to_bits(), time.end().to_bits())).or_insert_with(|| {
                parts.push(Query { time, ..*query });
                parts.len() - 1
            })
        }));
    }
    (parts, part_of)
}

//! Independent replications up to a finite horizon: `at`, `total`, `average`, `reached` and `until`.

use sant_diagnostics::{Diagnostic, Limit};
use sant_net::{Net, Query, QueryId, Statistic, Variable};

use crate::Method;
use crate::integral::{Integrals, Integrand, Integrands};
use crate::model::{Model, ObservableId};
use crate::path::{Path, Progress};
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Answer, Bounds, Histogram, Moments, Series, Term};

/// An integral is a sum of many pieces, whose rounding must not push it over a value that it often takes.
const INTEGRAL_ROUNDING: f64 = 1e-12;

/// `query`, with the cdf of a time to a condition written as the probability of having reached it.
pub(crate) fn simplified(query: Query) -> Query {
    match (query.variable, query.statistic) {
        (Variable::TimeTo { condition }, Statistic::Cdf(time)) if (0.0..f64::INFINITY).contains(&time) => {
            Query { variable: Variable::Reached { condition, time }, statistic: Statistic::Mean, ..query }
        }
        _ => query,
    }
}

/// The time by which `variable` is decided, if there is one.
pub(crate) fn horizon(variable: Variable) -> Option<f64> {
    match variable {
        Variable::At { time, .. } | Variable::Reached { time, .. } | Variable::Until { time, .. } => {
            time.is_finite().then_some(time)
        }
        Variable::Total { to, .. } | Variable::Average { to, .. } => Some(to),
        _ => None,
    }
}

/// What one replication adds to the series of `query`, if its variable came out as `value`.
pub(crate) fn observation(query: &Query, value: f64) -> f64 {
    let Statistic::Cdf(most) = query.statistic else { return value };
    let is_integral = !matches!(query.variable, Variable::At { .. }) && value.is_finite();
    let slack = if is_integral { INTEGRAL_ROUNDING * value.abs() } else { 0.0 };
    f64::from(u8::from(sant_net::is_at_most(value - slack, most)))
}

pub(crate) fn record(model: &Model, query: &Query, value: f64, by_chance: bool, series: &mut Moments) {
    series.push(observation(query, value), by_chance);
    if matches!(query.statistic, Statistic::Quantile(_)) {
        series.histogram.get_or_insert_with(|| Histogram::new(model.precision)).add(value, 1.0);
    }
}

/// The range of the variable of a query.
pub(crate) fn bounds(net: &Net, variable: Variable) -> Bounds {
    let per_time = variable.reward().map_or(Bounds::PROBABILITY, |reward| Integrand::plain(reward).bounds(net));
    let is_counted = variable.reward().is_some_and(|reward| net[reward].rate.is_none());
    match variable {
        Variable::Total { .. } if is_counted => per_time,
        Variable::Total { from, to, .. } => per_time.times(to - from),
        Variable::Average { from, to, .. } if is_counted => per_time.times((to - from).recip()),
        Variable::TimeTo { .. } | Variable::TotalUntil { .. } => Bounds { high: f64::INFINITY, ..per_time },
        _ => per_time,
    }
}

/// The answer to `query` from the series of its [`observation`]s.
pub(crate) fn answer(net: &Net, query: &Query, series: Series) -> Answer {
    let range = bounds(net, query.variable);
    let (term, bounds) = match query.statistic {
        Statistic::Mean => (Term::Mean(series, range), range),
        Statistic::Variance => (Term::Variance(series, range), Bounds::POSITIVE),
        Statistic::Cdf(_) => (Term::Mean(series, Bounds::PROBABILITY), Bounds::PROBABILITY),
        Statistic::Quantile(probability) => {
            (Term::Quantile { values: series, bounds: range, probability, cdfs: Vec::new() }, range)
        }
    };
    Answer::new(term, bounds, Method::Replications)
}

/// A condition that a path waits for, and one that must hold until then.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Goal {
    condition: ObservableId,
    holding: Option<ObservableId>,
}

impl Goal {
    pub fn new(
        model: &Model,
        condition: sant_net::ExprId,
        holding: Option<sant_net::ExprId>,
    ) -> Result<Self, Diagnostic> {
        let holding = holding.map(|holding| model.condition(holding)).transpose()?;
        Ok(Goal { condition: model.condition(condition)?, holding })
    }

    pub fn is_stale(self, path: &Path) -> bool {
        path.is_stale(self.condition) || self.holding.is_some_and(|holding| path.is_stale(holding))
    }

    /// Whether the path has met it or failed in its present marking, if either.
    pub fn outcome(self, path: &mut Path) -> Result<Option<bool>, Diagnostic> {
        if path.read(self.condition)? != 0.0 {
            return Ok(Some(true));
        }
        match self.holding {
            Some(holding) if path.read(holding)? == 0.0 => Ok(Some(false)),
            _ => Ok(None),
        }
    }
}

/// What must hold until the condition of `variable` does.
pub(crate) fn holding(variable: Variable) -> Option<sant_net::ExprId> {
    if let Variable::Until { holding, .. } = variable { Some(holding) } else { None }
}

#[derive(Clone, Copy, Debug)]
enum Reading {
    Rate(ObservableId),
    /// Of the integral at a position, as is `Close`, which also divides.
    Open(usize),
    Close(usize, f64),
    /// Of the goal at a position.
    Outcome(usize),
}

pub(crate) struct Transient<'m> {
    model: &'m Model<'m>,
    queries: Vec<Query>,
    /// The time of each reading, in order, and the position of its query.
    readings: Vec<(f64, usize, Reading)>,
    integrands: Integrands,
    goals: Vec<Goal>,
    /// By observable, the positions of the goals that read it.
    goals_by_observable: crate::lists::Lists<usize>,
    /// After this time, a path is of no more use once all its goals are decided.
    rewards_end: f64,
    /// The events after which a path is cut off.
    longest: u64,
}

/// The state of one replication.
struct Replication<'t> {
    integrals: Integrals<'t>,
    outcomes: Vec<Option<bool>>,
    undecided: usize,
    /// The value of each query's variable, and whether chance had a say in it.
    values: Vec<(f64, bool)>,
    last_event: u64,
}

impl<'m> Transient<'m> {
    pub fn new(model: &'m Model<'m>, queries: &[QueryId], longest: u64) -> Result<Self, Diagnostic> {
        fn position_of<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
            list.iter().position(|known| *known == item).unwrap_or_else(|| {
                list.push(item);
                list.len() - 1
            })
        }
        let queries: Vec<Query> = queries.iter().map(|query| simplified(model.net[*query])).collect();
        let (mut readings, mut integrands, mut goals) = (Vec::new(), Vec::new(), Vec::new());
        for (position, query) in queries.iter().enumerate() {
            match query.variable {
                Variable::At { reward, time } => readings.push((time, position, Reading::Rate(reward.into()))),
                Variable::Total { reward, from, to } | Variable::Average { reward, from, to } => {
                    let integral = position_of(&mut integrands, Integrand::plain(reward));
                    let divisor = if matches!(query.variable, Variable::Average { .. }) { to - from } else { 1.0 };
                    readings.push((from, position, Reading::Open(integral)));
                    readings.push((to, position, Reading::Close(integral, divisor)));
                }
                Variable::Reached { condition, time } | Variable::Until { condition, time, .. } => {
                    let goal = position_of(&mut goals, Goal::new(model, condition, holding(query.variable))?);
                    readings.push((time, position, Reading::Outcome(goal)));
                }
                _ => return Err(Diagnostic::internal("a query without a horizon is among those that have one")),
            }
        }
        readings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let last_of_rewards = readings.iter().rfind(|(.., reading)| !matches!(reading, Reading::Outcome(_)));
        let mut readers = Vec::new();
        for (position, goal) in goals.iter().enumerate() {
            readers.extend(goal.holding.into_iter().chain([goal.condition]).map(|read| (read.index(), position)));
        }
        Ok(Transient {
            model,
            queries,
            rewards_end: last_of_rewards.map_or(-1.0, |(time, ..)| *time),
            readings,
            integrands: Integrands::new(model, integrands),
            goals_by_observable: crate::lists::Lists::grouped(model.observables.len(), readers),
            goals,
            longest,
        })
    }

    fn new_replication(&self) -> Replication<'_> {
        Replication {
            integrals: Integrals::new(&self.integrands),
            outcomes: vec![None; self.goals.len()],
            undecided: 0,
            values: vec![(0.0, false); self.queries.len()],
            last_event: 0,
        }
    }

    /// Sets the values of `state`, unless the path is cut off. Tells whether it came to its end.
    fn replicate(&self, path: &mut Path, state: &mut Replication, block: &mut Block) -> Result<bool, Halt> {
        state.integrals.restart(path)?;
        state.last_event = path.events.saturating_add(self.longest);
        state.outcomes.fill(None);
        state.undecided = self.goals.len();
        for goal in 0..self.goals.len() {
            self.decide(goal, path, state)?;
        }
        let start = path.now.get();
        let mut reached = -1.0;
        for &(time, query, reading) in &self.readings {
            if time > reached && !self.advance(time, path, state, block)? {
                return Ok(false);
            }
            reached = time;
            let value = match reading {
                Reading::Rate(observable) => path.read(observable)?,
                // A probe has earned its forced impulse by the time that it is first read.
                Reading::Open(_) if time < start => 0.0,
                Reading::Open(integral) => state.integrals.total(integral, path),
                Reading::Close(integral, divisor) => {
                    (state.integrals.total(integral, path) - state.values[query].0) / divisor
                }
                Reading::Outcome(goal) => f64::from(u8::from(state.outcomes[goal] == Some(true))),
            };
            state.values[query] = (value, path.by_chance);
        }
        Ok(true)
    }

    /// Tells whether the path got as far as is needed.
    fn advance(&self, time: f64, path: &mut Path, state: &mut Replication, block: &mut Block) -> Result<bool, Halt> {
        loop {
            while let Some(observable) = path.next_stale() {
                state.integrals.update(observable, path)?;
                for &goal in &self.goals_by_observable[observable.index()] {
                    self.decide(goal, path, state)?;
                }
            }
            if path.events > state.last_event {
                return Ok(false);
            }
            if (time > self.rewards_end && state.undecided == 0) || block.run(path, time)? != Progress::Completed {
                return Ok(true);
            }
        }
    }

    #[inline]
    fn decide(&self, goal: usize, path: &mut Path, state: &mut Replication) -> Result<(), Diagnostic> {
        if state.outcomes[goal].is_none() {
            state.outcomes[goal] = self.goals[goal].outcome(path)?;
            state.undecided -= usize::from(state.outcomes[goal].is_some());
        }
        Ok(())
    }
}

impl Sampler for Transient<'_> {
    fn series(&self) -> usize {
        self.queries.len()
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut path = Path::new(self.model);
        let mut state = self.new_replication();
        let outcome = block.each(|block, stream| {
            path.restart(stream)?;
            if !self.replicate(&mut path, &mut state, block)? {
                // To leave the path out would bias the estimate, so the simulation ends here.
                let horizon = self.readings.last().map_or(0.0, |(time, ..)| *time);
                return Err(too_long(self.model, path.now.get(), self.longest, horizon).into());
            }
            for (position, &(value, by_chance)) in state.values.iter().enumerate() {
                record(self.model, &self.queries[position], value, by_chance, &mut block.sample.series[position]);
            }
            Ok(())
        });
        block.close(&path, outcome)
    }

    fn observe_rest(&self, path: &mut Path, _: u64, block: &mut Block) -> Result<Vec<f64>, Halt> {
        let start = path.now.get();
        let mut state = self.new_replication();
        if !self.replicate(path, &mut state, block)? {
            return Ok(vec![f64::INFINITY; self.queries.len()]);
        }
        let of_query = |(query, (value, _)): (&Query, (f64, bool))| {
            if horizon(query.variable) >= Some(start) { observation(query, value) } else { 0.0 }
        };
        Ok(self.queries.iter().zip(state.values).map(of_query).collect())
    }
}

/// The refusal of a path that took `events` to come to `time`, on its way to `horizon`.
pub(crate) fn too_long(model: &Model, time: f64, events: u64, horizon: f64) -> Diagnostic {
    let limit = model.engine.limits().get(Limit::Patience);
    let message = format!("limit reached: one path to time {horizon:e} takes more than {limit} events");
    let projected = events as f64 * horizon / time;
    Diagnostic::at_limit(Limit::Patience, message)
        .note(format!("{events} events brought it to time {time:.3e}; at that pace it takes {projected:.1e}"))
        .note("an estimate needs at least 32 paths")
        .note("check that times and rates are in the same unit, and that no place grows without bound")
        .help("`santc solve` does not follow each event; `--limit patience=N` or `--max-time SECONDS` lets paths go on")
}

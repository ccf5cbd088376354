//! Independent replications up to a finite horizon: `at`, `total`, `average` and `reached`.

use sant_net::{Net, Query, QueryId, Statistic, Variable};

use crate::Method;
use crate::gauge::{Gauge, Gauges, Meters};
use crate::model::{Model, WatchId};
use crate::path::{Path, Step};
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Answer, Bounds, Series, Term};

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
        Variable::At { time, .. } | Variable::Reached { time, .. } => time.is_finite().then_some(time),
        Variable::Total { to, .. } | Variable::Average { to, .. } => Some(to),
        _ => None,
    }
}

/// What one replication adds to the series of `query`, if its variable came out as `value`.
pub(crate) fn observation(query: &Query, value: f64) -> f64 {
    let Statistic::Cdf(most) = query.statistic else { return value };
    // An integral is a sum of many pieces, whose rounding must not push it over a value that it often takes.
    let slack =
        if matches!(query.variable, Variable::At { .. }) || value.is_infinite() { 0.0 } else { 1e-12 * value.abs() };
    f64::from(u8::from(value - slack <= most))
}

/// The range of the variable of a query.
pub(crate) fn bounds(net: &Net, variable: Variable) -> Bounds {
    let per_time = variable.reward().map_or(Bounds::PROBABILITY, |reward| Gauge::plain(reward).bounds(net));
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
        // `unsupported` refuses a quantile.
        Statistic::Mean | Statistic::Quantile(_) => (Term::Mean(series, range), range),
        Statistic::Variance => (Term::Variance(series, range), Bounds::POSITIVE),
        Statistic::Cdf(_) => (Term::Mean(series, Bounds::PROBABILITY), Bounds::PROBABILITY),
    };
    Answer::new(term, bounds, Method::Replications)
}

#[derive(Clone, Copy, Debug)]
enum Reading {
    Rate(WatchId),
    /// Of the meter at a position, as is `Close`, which also divides.
    Open(usize),
    Close(usize, f64),
    Reached(WatchId),
}

pub(crate) struct Transient<'m> {
    model: &'m Model<'m>,
    queries: Vec<Query>,
    /// The time of each reading, in order, and the position of its query.
    readings: Vec<(f64, usize, Reading)>,
    gauges: Gauges,
    conditions: Vec<WatchId>,
    /// After this time, a path is of no more use once it has met all the conditions.
    rewards_end: f64,
}

/// The state of one replication.
struct Replication<'t> {
    path: Path<'t>,
    meters: Meters<'t>,
    /// By watch, whether it is a condition that has not yet held.
    awaited: Vec<bool>,
    open: usize,
}

impl<'m> Transient<'m> {
    pub fn new(model: &'m Model<'m>, queries: &[QueryId]) -> Self {
        let queries: Vec<Query> = queries.iter().map(|query| simplified(model.net[*query])).collect();
        let (mut readings, mut gauges, mut conditions) = (Vec::new(), Vec::<Gauge>::new(), Vec::new());
        for (position, query) in queries.iter().enumerate() {
            match query.variable {
                Variable::At { reward, time } => readings.push((time, position, Reading::Rate(reward.into()))),
                Variable::Total { reward, from, to } | Variable::Average { reward, from, to } => {
                    let meter = gauges.iter().position(|gauge| gauge.reward == reward).unwrap_or(gauges.len());
                    gauges.extend((meter == gauges.len()).then(|| Gauge::plain(reward)));
                    let length = if matches!(query.variable, Variable::Average { .. }) { to - from } else { 1.0 };
                    readings.extend([
                        (from, position, Reading::Open(meter)),
                        (to, position, Reading::Close(meter, length)),
                    ]);
                }
                Variable::Reached { condition, time } => {
                    conditions.push(model.condition(condition));
                    readings.push((time, position, Reading::Reached(model.condition(condition))));
                }
                _ => {}
            }
        }
        readings.sort_by(|a, b| a.0.total_cmp(&b.0));
        conditions.sort_unstable();
        conditions.dedup();
        let last = readings.iter().rfind(|(.., reading)| !matches!(reading, Reading::Reached(_)));
        let rewards_end = last.map_or(-1.0, |(time, ..)| *time);
        Transient { model, queries, readings, gauges: Gauges::new(model, gauges), conditions, rewards_end }
    }

    /// Sets `values` to that of each query's variable, and whether chance had a say in it.
    fn replicate(&self, state: &mut Replication, block: &mut Block, values: &mut [(f64, bool)]) -> Result<(), Halt> {
        state.meters.restart(&mut state.path)?;
        state.open = self.conditions.len();
        for &condition in &self.conditions {
            state.awaited[condition.index()] = true;
            state.test(condition)?;
        }
        let mut reached = -1.0;
        for &(time, query, reading) in &self.readings {
            if time > reached {
                state.advance(time, time > self.rewards_end, block)?;
                reached = time;
            }
            let value = match reading {
                Reading::Rate(watch) => state.path.read(watch)?,
                Reading::Open(meter) => state.meters.total(meter, &state.path),
                Reading::Close(meter, length) => (state.meters.total(meter, &state.path) - values[query].0) / length,
                Reading::Reached(condition) => f64::from(u8::from(!state.awaited[condition.index()])),
            };
            values[query] = (value, state.path.by_chance);
        }
        Ok(())
    }
}

impl Replication<'_> {
    fn advance(&mut self, time: f64, only_for_conditions: bool, block: &mut Block) -> Result<(), Halt> {
        loop {
            while let Some(watch) = self.path.next_stale() {
                self.meters.update(watch, &mut self.path)?;
                self.test(watch)?;
            }
            if (only_for_conditions && self.open == 0) || block.run(&mut self.path, time)? != Step::Completed {
                return Ok(());
            }
        }
    }

    #[inline]
    fn test(&mut self, watch: WatchId) -> Result<(), Halt> {
        if self.awaited[watch.index()] && self.path.read(watch)? != 0.0 {
            self.awaited[watch.index()] = false;
            self.open -= 1;
        }
        Ok(())
    }
}

impl Sampler for Transient<'_> {
    fn series(&self) -> usize {
        self.queries.len()
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let (path, meters) = (Path::new(self.model), Meters::new(&self.gauges));
        let mut state = Replication { path, meters, awaited: vec![false; self.model.watches.len()], open: 0 };
        let mut values = vec![(0.0, false); self.queries.len()];
        let outcome = block.each(|block, stream| {
            state.path.restart(stream)?;
            self.replicate(&mut state, block, &mut values)?;
            for ((series, query), (value, by_chance)) in block.sample.series.iter_mut().zip(&self.queries).zip(&values)
            {
                series.push(observation(query, *value), *by_chance);
            }
            Ok(())
        });
        block.close(&state.path, outcome)
    }
}

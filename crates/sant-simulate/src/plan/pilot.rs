//! Gives each query its first sample, and finds out what plain paths with an end may miss.

use std::collections::BTreeMap;
use std::sync::Arc;

use sant_diagnostics::{Diagnostic, Limit, decision};
use sant_net::{ExprId, Query, QueryId, Statistic, Variable};

use super::{FIRST_REPLICATIONS, Planner};
use crate::forecast::{self, Discounted, LongRun, Rewards};
use crate::graph::{LumpedMarking, StateGraph};
use crate::integral::{Integrand, Transform};
use crate::model::Model;
use crate::passage::Passage;
use crate::path::{Path, Progress};
use crate::probe;
use crate::round::{Halt, Sampler};
use crate::statistics::{LEAST_REPLICATIONS, SampleId, Series, Unseen};
use crate::transient::{self, Transient};
use crate::{Sampling, random};

/// Queries share their paths unless one horizon is this many times another.
const HORIZON_RATIO: f64 = 32.0;
/// A horizon that one path reaches in this many events is near.
const NEAR_EVENTS: u64 = 1 << 12;
/// A condition that some of these few paths do not meet in so many events is too rare to wait for.
const TRIAL_PATHS: u64 = 4;
const TRIAL_EVENTS: u64 = 1 << 17;
/// A path is refused at once if the state graph and its own pace both put it at this many times the limit.
const HOPELESS_PATH: f64 = 10.0;
/// The forecasts of one sample may together walk this many edges.
const FORECAST_WORK: usize = 1 << 22;

impl<'m> Planner<'m> {
    pub(super) fn start(&mut self) -> Result<(), Halt> {
        let net = self.model.net;
        let is_forced = matches!(self.options.sampling, Sampling::Importance | Sampling::Splitting);
        let mut timed = Vec::new();
        let mut passages = BTreeMap::<(ExprId, Option<ExprId>), Vec<QueryId>>::new();
        for query in net.queries_in(net.measures.iter().map(|measure| measure.value)) {
            if self.prove_infinite(query)
                || (is_forced && self.try_rare_event_method(query, "it was asked for", false)?)
            {
                continue;
            }
            let variable = transient::simplified(net[query]).variable;
            match (transient::horizon(variable), variable.condition()) {
                (Some(horizon), _) => timed.push((horizon, query)),
                (None, Some(condition)) => {
                    passages.entry((condition, transient::holding(variable))).or_default().push(query);
                }
                (None, None) => self.long_run.queries.push(query),
            }
        }
        // What may take long comes last, so that a stop finds an estimate of all the rest.
        let mut far = Vec::new();
        for (horizon, queries) in by_horizon(timed).into_iter().rev() {
            let sample = self.add_plain(Transient::new(self.model, &queries, self.patience())?, &queries);
            if self.is_near(horizon)? {
                self.pilot_plain(sample, &queries, FIRST_REPLICATIONS)?;
            } else {
                far.push((sample, queries));
            }
        }
        self.start_long_run()?;
        for ((condition, _), queries) in passages {
            self.start_passage(condition, queries)?;
        }
        for (sample, queries) in far {
            self.pilot_plain(sample, &queries, 1)?;
        }
        self.settle()
    }

    /// One path to `horizon`, or of a few events. A fault on the way is left for the replications to meet.
    fn short_path<'p>(&mut self, model: &'p Model<'p>, horizon: f64) -> (Path<'p>, Result<Progress, Diagnostic>) {
        let mut path = Path::new(model);
        let mut progress = path.restart(random::stream(self.options.seed, u64::MAX, 1)).map(|()| Progress::Completed);
        while progress == Ok(Progress::Completed) && path.events < NEAR_EVENTS {
            progress = path.run(horizon, 1);
        }
        self.observations.overhead += path.events;
        (path, progress)
    }

    /// Whether one path gets to `horizon` in a few events.
    fn is_near(&mut self, horizon: f64) -> Result<bool, Halt> {
        let (path, progress) = self.short_path(self.model, horizon);
        if progress != Ok(Progress::Completed) {
            return Ok(true);
        }
        let at_this_pace = path.events as f64 * horizon / path.now.get();
        decision!("One path to time {horizon:e} takes about {at_this_pace:.1e} events, at the pace of its first ones.");
        let hopeless = HOPELESS_PATH * self.options.limits.get(Limit::Patience) as f64;
        if at_this_pace > hopeless && self.monitor.deadline.is_none() {
            let long_run = self.small_graph().filter(|graph| graph.is_complete).and_then(|graph| LongRun::new(&graph));
            if long_run.is_some_and(|long_run| long_run.event_rate * horizon > hopeless) {
                return Err(transient::too_long(self.model, path.now.get(), path.events, horizon).into());
            }
        }
        Ok(false)
    }

    fn start_passage(&mut self, condition: ExprId, mut queries: Vec<QueryId>) -> Result<(), Halt> {
        if queries.iter().any(|query| self.may_try_rare_event_method(*query)) {
            let trial = self.add(Passage::new(self.model, condition, &queries, TRIAL_EVENTS)?);
            self.draw(&[(trial, TRIAL_PATHS)])?;
            if self.sample(trial).cut_off > 0 {
                queries = self.left_to_plain_sampling(queries, "a plain path takes too long to meet its condition")?;
            }
        }
        if queries.is_empty() {
            return Ok(());
        }
        let sample = self.add_plain(Passage::new(self.model, condition, &queries, self.patience())?, &queries);
        self.pilot_plain(sample, &queries, 1)
    }

    /// Adds a sampler that has one series for each of `queries`.
    fn add_plain(&mut self, sampler: impl Sampler + 'm, queries: &[QueryId]) -> SampleId {
        let net = self.model.net;
        let sample = self.add(sampler);
        for (position, query) in queries.iter().enumerate() {
            let answer = transient::answer(net, &transient::simplified(net[*query]), Series(sample, position));
            self.observations.answers[query.index()].push(answer);
        }
        sample
    }

    /// Makes the first replications of a plain sample, and tells its series what they may miss.
    fn pilot_plain(&mut self, sample: SampleId, queries: &[QueryId], first: u64) -> Result<(), Halt> {
        let net = self.model.net;
        match self.options.replications {
            None => self.run_pilot(sample, first)?,
            // So few are marked whatever they may miss.
            Some(..LEAST_REPLICATIONS) => return Ok(()),
            Some(count) => self.draw(&[(sample, count.min(FIRST_REPLICATIONS))])?,
        }
        if self.sample(sample).cut_off > 0 || self.sample(sample).series.iter().all(|series| !series.by_chance) {
            return Ok(());
        }
        let queries: Vec<Query> = queries.iter().map(|query| transient::simplified(net[*query])).collect();
        let mut forecasts = self.forecast(&queries);
        if forecasts.iter().any(Option::is_none) {
            let horizon = queries.iter().map(|query| transient::horizon(query.variable).unwrap_or(f64::INFINITY));
            let round = self.round(&[]);
            let mut block = round.empty_block();
            let pilot = probe::Pilot { sample: self.sample(sample), horizon: horizon.fold(0.0, f64::max) };
            let probed =
                probe::probe_paths(self.model, &*self.samplers[sample.index()], pilot, self.options.seed, &mut block)?;
            self.observations.overhead += block.sample.events;
            for (forecast, probed) in forecasts.iter_mut().zip(probed) {
                forecast.get_or_insert(probed);
            }
        }
        for (series, unseen) in self.observations.samples[sample.index()].series.iter_mut().zip(forecasts) {
            series.unseen = unseen.unwrap_or_default().pruned();
        }
        Ok(())
    }

    /// Whether one short path is off the graph before `horizon`. The graph then foretells nothing, and need not be solved.
    fn leaves(&mut self, graph: &StateGraph, horizon: f64) -> bool {
        if graph.is_complete {
            return false;
        }
        let (path, progress) = self.short_path(graph.model, horizon);
        let mut marking = LumpedMarking::new(graph.model);
        marking.set(&path.marking);
        progress.is_ok() && graph.find(&marking).is_none()
    }

    /// For each query, the outcomes of its variable, if the state graph can tell.
    fn forecast(&mut self, queries: &[Query]) -> Vec<Option<Unseen>> {
        let Some(graph) = self.small_graph() else { return vec![None; queries.len()] };
        let horizons: Option<Vec<f64>> = queries.iter().map(|query| transient::horizon(query.variable)).collect();
        if horizons.and_then(|all| all.into_iter().reduce(f64::min)).is_some_and(|first| self.leaves(&graph, first)) {
            return vec![None; queries.len()];
        }
        let mut known: Vec<(Query, Option<Unseen>)> = Vec::new();
        let mut forecasts = Vec::new();
        for query in queries {
            let rounded = with_rounded_times(*query);
            let is_same =
                |(other, _): &&(Query, _)| (other.variable, other.statistic) == (rounded.variable, rounded.statistic);
            if let Some((_, unseen)) = known.iter().find(is_same) {
                forecasts.push(unseen.clone());
                continue;
            }
            let has_failed = known.iter().any(|(_, unseen)| unseen.is_none());
            let is_affordable = !has_failed && known.len() * graph.edges.items().len() < FORECAST_WORK;
            let unseen = if is_affordable { outcomes(&graph, &rounded) } else { None };
            forecasts.push(unseen.clone());
            known.push((rounded, unseen));
        }
        forecasts
    }
}

/// Groups of queries that share their paths, each with its horizon, the latest first.
fn by_horizon(mut timed: Vec<(f64, QueryId)>) -> Vec<(f64, Vec<QueryId>)> {
    timed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut groups: Vec<(f64, Vec<QueryId>)> = Vec::new();
    for (horizon, query) in timed {
        match groups.last_mut() {
            Some((latest, queries)) if horizon >= *latest / HORIZON_RATIO => queries.push(query),
            _ => groups.push((horizon, vec![query])),
        }
    }
    groups
}

/// A query like `query` whose times are powers of 2, so that the points of a curve share a few forecasts.
fn with_rounded_times(mut query: Query) -> Query {
    let round = |time: f64| time.log2().round().exp2();
    match &mut query.variable {
        Variable::At { time, .. } | Variable::Reached { time, .. } | Variable::Until { time, .. } => {
            *time = round(*time)
        }
        Variable::Total { from, to, .. } | Variable::Average { from, to, .. } => {
            let length = round(*to - *from);
            *from = round(*from);
            *to = *from + length;
        }
        _ => {}
    }
    query
}

fn outcomes(graph: &Arc<StateGraph>, query: &Query) -> Option<Unseen> {
    let rewards = |transform: Transform, stops: Option<&[bool]>| {
        Rewards::of(graph, Integrand { reward: query.variable.reward()?, transform }, stops)
    };
    let at =
        |time: f64| if time > 0.0 { forecast::distribution_at(graph, time) } else { forecast::first_stable(graph) };
    match (query.variable, query.statistic) {
        (Variable::At { time, .. }, Statistic::Cdf(most)) => {
            Some(rewards(Transform::AtMost(most), None)?.outcomes_at(graph, &at(time)?))
        }
        // A probability or a rank cannot move by more than the share of the paths that were missed.
        (_, Statistic::Cdf(_) | Statistic::Quantile(_)) | (Variable::Reached { .. } | Variable::Until { .. }, _) => {
            Some(Unseen::default())
        }
        (Variable::At { time, .. }, _) => Some(rewards(Transform::None, None)?.outcomes_at(graph, &at(time)?)),
        (Variable::Total { from, to, .. } | Variable::Average { from, to, .. }, _) => {
            let chain = Discounted::new(graph, (to - from).recip(), None)?;
            let totals = chain.outcomes(&at(from)?, &rewards(Transform::None, None)?, true)?;
            let mut unseen = Unseen::default();
            unseen.merge(
                &totals,
                if matches!(query.variable, Variable::Total { .. }) { 1.0 } else { (to - from).recip() },
            );
            Some(unseen)
        }
        (Variable::TimeTo { condition } | Variable::TotalUntil { condition, .. }, _) => {
            let (targets, stops) = forecast::targets_and_stops(graph, condition)?;
            let gains = match query.variable {
                Variable::TimeTo { .. } => Rewards::time(graph),
                _ => rewards(Transform::None, Some(&stops))?,
            };
            let chain = Discounted::new(graph, 0.0, Some(stops))?;
            let mut unseen = chain.outcomes(&forecast::at_start(graph), &gains, true)?;
            if let Some(activity) = chain.way_to_miss(&targets) {
                unseen.add_bias(f64::INFINITY, Some(activity));
            }
            Some(unseen)
        }
        (Variable::Steady { .. }, _) => None,
    }
}

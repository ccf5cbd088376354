//! How the runs behind `steady` get rid of their start, and what their intervals must allow for, as far as the state
//! graph and the probes can tell.

use std::sync::Arc;

use sant_diagnostics::{Diagnostic, decision};
use sant_net::ActivityId;

use super::long_run::LENGTH_PER_WARM_UP;
use super::policy::{self, Initialization};
use super::{FIRST_REPLICATIONS, Planner};
use crate::forecast::{self, Discounted, LongRun, Rewards};
use crate::integral::Integrand;
use crate::path::{Path, Progress};
use crate::probe::{self, LongRunOutcomes};
use crate::round::Halt;
use crate::statistics::{SampleId, Unseen};
use crate::steady::{self, Schedule, Start, Steady};
use crate::{codes, random};

/// The events of a first run, at least; and for each activity.
const FIRST_EVENTS: u64 = 512;
const FIRST_EVENTS_PER_ACTIVITY: u64 = 4;
/// The timed ones among them, at least.
const FIRST_TIMED_EVENTS: u64 = 128;
/// The bias that a warm-up may leave, as a part of the half-width that is wanted.
const BIAS_SHARE: f64 = 0.01;
/// By how much a rate that follows `clock()` may change after the runs, as such a part.
const RATE_SHARE: f64 = 0.1;
/// The integrands times the edges of the graph, beyond which no forecast is made.
const FORECAST_WORK: usize = 1 << 22;

/// What the state graph says of a warm-up.
pub(super) struct WarmUp {
    pub warm_up: f64,
    pub is_enough: bool,
}

impl<'m> Planner<'m> {
    pub(super) fn long_run_forecast(&mut self) -> Option<Arc<LongRun<'m>>> {
        if self.long_run.forecast.is_none() {
            self.long_run.forecast = Some(self.small_graph().and_then(|graph| LongRun::new(&graph)).map(Arc::new));
        }
        self.long_run.forecast.clone().flatten()
    }

    fn first_events(&self) -> u64 {
        FIRST_EVENTS.max(FIRST_EVENTS_PER_ACTIVITY * self.model.roles.len() as u64)
    }

    /// The time that one path takes for a few events of each activity, and its events per unit time.
    pub(super) fn first_length(&mut self) -> Result<(f64, f64), Diagnostic> {
        let mut path = Path::new(self.model);
        let mut progress = path.restart(random::stream(self.options.seed, u64::MAX, 0)).map(|()| Progress::Completed);
        let mut timed_events = 0;
        while progress == Ok(Progress::Completed)
            && (path.events < self.first_events() || timed_events < FIRST_TIMED_EVENTS)
        {
            progress = path.run(f64::INFINITY, 1);
            timed_events += 1;
        }
        // A net that dies is given time to do so in nearly every run.
        let factor = if progress.map_err(|fault| path.locate(fault))? == Progress::Dead { 16.0 } else { 1.0 };
        self.observations.overhead += path.events;
        let length = if path.now.get() > 0.0 { factor * path.now.get() } else { 1.0 };
        Ok((length, path.events.max(1) as f64 / length))
    }

    /// The least warm-up from `shortest` on after which `integrands` have forgotten the start, or else `shortest`, if
    /// none up to `longest` is enough. The graph says nothing if runs do not stay on it.
    pub(super) fn forecast_warm_up(&mut self, integrands: &[Integrand], shortest: f64, longest: f64) -> Option<WarmUp> {
        let forecast = self.long_run_forecast()?;
        let rewards = rewards_on_graph(&forecast, integrands)?;
        forecast::distribution_at(&forecast.graph, (1.0 + LENGTH_PER_WARM_UP) * shortest)?;
        let allowed = |rewards: &Rewards| BIAS_SHARE * self.options.precision * forecast.scale(rewards);
        let allowed: Vec<f64> = rewards.iter().map(allowed).collect();
        let mut warm_up = shortest;
        loop {
            let biases = forecast.initial_bias(warm_up, &rewards)?;
            if biases.iter().zip(&allowed).all(|(bias, allowed)| bias.abs() <= *allowed) {
                return Some(WarmUp { warm_up, is_enough: true });
            } else if warm_up >= longest || self.monitor.should_stop() {
                return Some(WarmUp { warm_up: shortest, is_enough: false });
            }
            warm_up = (3.0 * warm_up).min(longest);
        }
    }

    /// Lengthens the runs until all that follows `clock()` does within them what it will do for ever, if it can.
    pub(super) fn outlast_changes_of_rates(&mut self, length: &mut f64, event_rate: f64) {
        let model = self.model;
        let rewards: Vec<_> =
            self.long_run.queries.iter().filter_map(|query| model.net[*query].variable.reward()).collect();
        if !model.has_rate_functions() && rewards.iter().all(|reward| model.reward_function(*reward).is_none()) {
            return;
        }
        let Some(graph) = self.make_graph(super::proofs::SMALL_GRAPH) else { return };
        let states = if graph.is_complete { graph.closed_classes().concat() } else { graph.states().collect() };
        let affordable = policy::waiting_budget(false) / (FIRST_REPLICATIONS as f64 * event_rate);
        let mut tried = *length;
        while !self.monitor.should_stop() {
            let warm_up = self.options.warm_up.unwrap_or(tried / LENGTH_PER_WARM_UP);
            let span = [warm_up, warm_up + self.options.run_length.unwrap_or(tried / LENGTH_PER_WARM_UP)];
            if graph.is_recurrent(&rewards, &states, span, RATE_SHARE * self.options.precision) {
                *length = tried;
                return;
            } else if tried > affordable {
                break;
            }
            tried *= 4.0;
        }
        decision!("Something that follows `clock()` changes its course after the runs of `steady` have ended.");
        self.long_run.ends_too_early = true;
    }

    pub(super) fn choose_start(&mut self, length: &mut f64, event_rate: f64) -> Result<Start<'m>, Diagnostic> {
        let mut integrands = Vec::new();
        for query in &self.long_run.queries {
            integrands.extend(steady::integrands(&self.model.net[*query], 0.0)?);
        }
        let Some(forecast) = self.long_run_forecast() else { return Ok(Start::Initial) };
        let graph = forecast.graph.clone();
        let is_exact = graph.is_complete && graph.model.is_markovian();
        let events_per_time = 2.0 * FIRST_REPLICATIONS as f64 * event_rate.max(forecast.event_rate);
        let shortest = (*length / LENGTH_PER_WARM_UP).min(policy::waiting_budget(true) / events_per_time);
        let given = self.options.warm_up.map(|warm_up| warm_up.max(f64::EPSILON * shortest));
        let longest = given.unwrap_or(policy::waiting_budget(is_exact) / events_per_time);
        let Some(needed) = self.forecast_warm_up(&integrands, given.unwrap_or(shortest), longest) else {
            return Ok(Start::Initial);
        };
        let initialization = policy::initialization(needed.is_enough, is_exact, given.is_some());
        self.long_run.initialization = Some(initialization);
        // The long run may be far busier than the first events were.
        *length = length.min(4.0 * self.first_events() as f64 / forecast.event_rate);
        match initialization {
            Initialization::WarmUp => {
                decision!(
                    "The state graph shows that runs forget their start within a time of {:.1e}.",
                    needed.warm_up
                );
                self.long_run.least_warm_up = needed.warm_up;
                *length = length.max(needed.warm_up);
            }
            Initialization::Biased => decision!("The state graph shows that runs are too short to forget their start."),
            Initialization::Stationary => {
                decision!(
                    "Runs start in the stationary distribution of the state graph, as a warm-up would take too long."
                );
                let mut total = 0.0;
                let sums = forecast.stationary.iter().map(|probability| {
                    total += probability;
                    total
                });
                return Ok(Start::Stationary(graph, sums.collect()));
            }
        }
        Ok(Start::Initial)
    }

    /// Tells each mean of the latest runs what the state graph and the probes know that it may miss.
    pub(super) fn note_unseen(&mut self, sample: SampleId) {
        let mut all =
            self.forecast_outcomes().unwrap_or_else(|| vec![Unseen::default(); self.long_run.integrands.len()]);
        for (position, (unseen, integrand)) in all.iter_mut().zip(&self.long_run.integrands).enumerate() {
            if let Some(probed) = &self.long_run.probed {
                probed.add_to(unseen, *integrand, self.long_run.schedule);
            }
            if self.long_run.ends_too_early {
                unseen.add_bias(f64::INFINITY, None);
                unseen.add_bias(f64::NEG_INFINITY, None);
            }
            self.observations.samples[sample.index()].series[Steady::mean_series(position)].unseen =
                std::mem::take(unseen).pruned();
        }
    }

    fn forecast_outcomes(&self) -> Option<Vec<Unseen>> {
        let initialization = self.long_run.initialization?;
        let forecast = self.long_run.forecast.as_ref()?.as_ref()?;
        let Schedule { warm_up, length, .. } = self.long_run.schedule;
        let rewards = rewards_on_graph(forecast, &self.long_run.integrands)?;
        let chain = Discounted::new(&forecast.graph, length.recip(), None)?;
        let mut biases = vec![0.0; rewards.len()];
        if initialization == Initialization::Biased {
            biases = forecast.initial_bias(warm_up.max(f64::EPSILON * length), &rewards)?;
        }
        let mut all = Vec::new();
        for (rewards, bias) in rewards.iter().zip(biases) {
            let mut unseen = Unseen::default();
            unseen.merge(&chain.outcomes(&forecast.stationary, rewards, false)?, length.recip());
            // The bias rests on stand-ins for the delays and the warm-up, so neither its size nor its sign is sure.
            for side in [-2.0, 2.0] {
                unseen.add_bias(side * bias, self.slow_activity().map(|(activity, _)| activity));
            }
            all.push(unseen);
        }
        Some(all)
    }

    /// Probes what the runs have not taken, once, unless the state graph knows it all.
    pub(super) fn probe_long_run(&mut self, id: SampleId) -> Result<(), Halt> {
        if self.long_run.probed.is_some() {
            return Ok(());
        }
        let is_forecast = self.long_run.initialization.is_some();
        let mut probed = LongRunOutcomes::default();
        if !(is_forecast && self.graph_model.is_markovian()) {
            let round = self.round(&[]);
            let mut block = round.empty_block();
            let runs = probe::Runs {
                sample: self.sample(id),
                schedule: self.long_run.schedule,
                integrands: &self.long_run.integrands,
                only_timeouts: is_forecast,
            };
            probed = probe::probe_long_run(self.model, runs, self.options.seed, &mut block)?;
            self.observations.overhead += block.sample.events;
        }
        self.long_run.probed = Some(probed);
        self.note_unseen(id);
        Ok(())
    }

    /// The quickest of the activities that the latest runs were too short to wait for, and its wait.
    fn slow_activity(&self) -> Option<(ActivityId, f64)> {
        let sample = self.sample(self.long_run.sample.filter(|_| !self.long_run.queries.is_empty())?);
        sample.slow.iter().map(|(activity, wait)| (*activity, *wait)).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub(super) fn slow_activity_warning(&self) -> Option<Diagnostic> {
        let is_known =
            matches!(self.long_run.initialization, Some(Initialization::WarmUp | Initialization::Stationary));
        let (activity, wait) = self.slow_activity().filter(|_| !is_known)?;
        let message = format!("`{}` is too slow for `steady` to see", self.model.net.activity_name(activity));
        let warning = Diagnostic::new(codes::SLOW_ACTIVITY, message)
            .note(format!("it takes about {wait:.1e}, and a run lasts {:.1e}", self.long_run.schedule.length))
            .note("the intervals allow for what was found to follow from it");
        Some(self.model.engine.about(activity, warning))
    }
}

fn rewards_on_graph(forecast: &LongRun, integrands: &[Integrand]) -> Option<Vec<Rewards>> {
    if integrands.len() * forecast.graph.edges.items().len() > FORECAST_WORK {
        return None;
    }
    integrands.iter().map(|integrand| Rewards::of(&forecast.graph, *integrand, None)).collect()
}

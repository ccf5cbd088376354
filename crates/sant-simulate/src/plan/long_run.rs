//! How long the runs behind `steady` must be, and how many.

use std::sync::Arc;

use sant_diagnostics::{Diagnostic, decision};
use sant_net::{QueryId, Statistic};

use super::policy::{self, Initialization, LongRunStep, Runs};
use super::{FIRST_REPLICATIONS, Order, Planner};
use crate::forecast::LongRun;
use crate::integral::Integrand;
use crate::probe::LongRunOutcomes;
use crate::round::Halt;
use crate::statistics::{CriticalValue, SampleId};
use crate::steady::{self, Schedule, Start, Steady};
use crate::trend::Trends;

/// The measured part of a run is this many warm-ups long, unless the state graph asks for a longer warm-up.
pub(super) const LENGTH_PER_WARM_UP: f64 = 7.0;
/// A run waits this many times as long as a slow activity takes.
const LENGTH_PER_WAIT: f64 = 4.0;
/// A steady state gets this many times the usual patience, as it takes 1,500 times the net's memory to confirm one.
const PATIENCE_MULTIPLE: f64 = 10.0;
/// The least and the most runs that are made to find a rare closed class, and the events that they may take.
const RUNS_FOR_CLASSES: [f64; 2] = [128.0, 4096.0];
const WORK_FOR_CLASSES: f64 = (1 << 22) as f64;
/// A sample grows by longer runs once it has this many, while a run takes fewer events than this.
const ENOUGH_RUNS: f64 = 240.0;
const LONGEST_RUN: f64 = (1 << 19) as f64;

/// The latest runs. Longer ones replace them; they are never continued, so each depends on its own stream alone.
#[derive(Default)]
pub(super) struct LongRunPlan<'m> {
    pub queries: Vec<QueryId>,
    pub sample: Option<SampleId>,
    pub schedule: Schedule,
    /// The length from which the schedule follows, where the user has not fixed it.
    nominal_length: f64,
    /// That which the state graph asks for.
    pub least_warm_up: f64,
    start: Option<Start<'m>>,
    /// The position of the first integrand of each query, in the order of the queries; and all the integrands.
    positions: Vec<(QueryId, usize)>,
    pub integrands: Vec<Integrand>,
    /// The work of all the runs that were found too short.
    wasted: f64,
    /// The solved state graph, once it has been asked for.
    pub forecast: Option<Option<Arc<LongRun<'m>>>>,
    /// How the graph has the runs start, if they stay on it.
    pub initialization: Option<Initialization>,
    /// Whether something that follows `clock()` changes its course only after the runs have ended.
    pub ends_too_early: bool,
    pub probed: Option<LongRunOutcomes>,
}

impl<'m> Planner<'m> {
    pub(super) fn start_long_run(&mut self) -> Result<(), Halt> {
        if self.long_run.queries.is_empty() {
            return Ok(());
        }
        let net = self.model.net;
        let (mut length, event_rate) = self.first_length()?;
        self.outlast_changes_of_rates(&mut length, event_rate);
        self.long_run.start = Some(self.choose_start(&mut length, event_rate)?);
        // A variance is taken about the mean of the runs before, and a quantile near theirs, so these need some.
        let needs_centre =
            |query: &QueryId| matches!(net[*query].statistic, Statistic::Variance | Statistic::Quantile(_));
        for _ in 0..=u8::from(self.long_run.queries.iter().any(needs_centre)) {
            let sample = self.lengthen(length)?;
            self.draw(&[(sample, FIRST_REPLICATIONS)])?;
        }
        Ok(())
    }

    /// Starts a new sample of runs, which has none yet.
    fn lengthen(&mut self, length: f64) -> Result<SampleId, Diagnostic> {
        let net = self.model.net;
        let mut integrands = Vec::new();
        let mut ranges = Vec::new();
        for &query in &self.long_run.queries {
            let first = integrands.len();
            integrands.extend(steady::integrands(&net[query], self.centre(query))?);
            ranges.push((query, first..integrands.len()));
        }
        let start = self.long_run.start.clone().ok_or_else(|| Diagnostic::internal("runs have no start"))?;
        let length = length.min(1e300);
        let warm_up = match start {
            Start::Stationary(..) => 0.0,
            Start::Initial => (length / LENGTH_PER_WARM_UP).max(self.long_run.least_warm_up),
        };
        let schedule = Schedule {
            warm_up: self.options.warm_up.unwrap_or(warm_up),
            length: self.options.run_length.unwrap_or(length),
            is_given: self.options.warm_up.is_some() || self.options.run_length.is_some(),
        };
        decision!(
            "Each run of `steady` warms up for {:.2e}, and then measures {:.2e}.",
            schedule.warm_up,
            schedule.length
        );
        let trends = Arc::new(Trends::new(self.model, integrands.iter().map(|integrand| integrand.reward), None));
        let sampler = Steady::new(self.model, integrands.clone(), schedule, start, trends);
        let sample = SampleId::new(self.samplers.len());
        for (query, range) in &ranges {
            self.observations.answers[query.index()].push(sampler.answer(&net[*query], sample, range.clone()));
        }
        self.long_run.wasted += self.long_run.sample.map_or(0.0, |earlier| self.sample(earlier).work());
        self.long_run.positions = ranges.into_iter().map(|(query, range)| (query, range.start)).collect();
        self.long_run.integrands = integrands;
        self.long_run.sample = Some(sample);
        self.long_run.schedule = schedule;
        self.long_run.nominal_length = length;
        self.add(sampler);
        self.note_unseen(sample);
        Ok(sample)
    }

    /// What the runs before gave for `query`: its quantile if it asks for one, and else the mean of its reward.
    fn centre(&self, query: QueryId) -> f64 {
        let position = self.long_run.positions.iter().find(|(known, _)| *known == query);
        let Some((sample, (_, position))) = self.long_run.sample.zip(position) else { return 0.0 };
        let series = &self.sample(sample).series[Steady::mean_series(*position)];
        let centre = match (self.model.net[query].statistic, &series.histogram) {
            (Statistic::Quantile(probability), Some(histogram)) => histogram.quantile(probability)[1],
            _ => series.central().mean,
        };
        if centre.is_finite() { centre } else { 0.0 }
    }

    /// Lengthens the runs until they wait for the slow activities and have forgotten their start.
    pub(super) fn settle(&mut self) -> Result<(), Halt> {
        while let Some(id) = self.long_run.sample.filter(|_| !self.long_run.queries.is_empty()) {
            let order = match policy::long_run_step(self.runs(id)) {
                LongRunStep::TryRareEventMethod => {
                    let queries = self.long_run.queries.clone();
                    self.long_run.queries =
                        self.left_to_plain_sampling(queries, "plain runs take too long to settle")?;
                    continue;
                }
                LongRunStep::Lengthen(length) => (self.lengthen(length)?, FIRST_REPLICATIONS),
                LongRunStep::AddRuns => (id, self.least_runs(id)),
                LongRunStep::Done => return self.probe_long_run(id),
            };
            self.draw(&[order])?;
        }
        Ok(())
    }

    fn runs(&self, id: SampleId) -> Runs {
        let sample = self.sample(id);
        let length = self.long_run.nominal_length;
        let may_try_rare_event_method = self.graph_model.is_markovian()
            && self.long_run.queries.iter().any(|query| self.may_try_rare_event_method(*query));
        let work_per_run = sample.work() / sample.replications as f64;
        let budget = policy::waiting_budget(may_try_rare_event_method);
        let affordable_length = length * budget / (FIRST_REPLICATIONS as f64 * work_per_run);
        // Where the state graph has been solved, it knows whether a slow activity matters.
        let slow = sample.slow.values().filter(|_| self.long_run.initialization.is_none());
        let waits = slow.map(|wait| LENGTH_PER_WAIT * wait).filter(|wait| *wait > length);
        let answers = self.long_run.queries.iter().filter_map(|query| self.observations.answers[query.index()].last());
        let is_free = self.options.warm_up.is_none() || self.options.run_length.is_none();
        let has_patience = (self.long_run.wasted + sample.work()) / PATIENCE_MULTIPLE < self.patience() as f64;
        Runs {
            length,
            affordable_length,
            affordable_wait: waits.clone().filter(|wait| *wait <= affordable_length).reduce(f64::max),
            longest_wait: waits.fold(0.0, f64::max),
            is_settled: answers.into_iter().all(|it| it.is_settled(&self.observations.samples, self.options.precision)),
            are_enough: sample.replications >= self.least_runs(id),
            may_lengthen: is_free && has_patience && length < 1e290,
            may_try_rare_event_method,
        }
    }

    /// So many that a closed class that none of them met is less likely than the precision, if that is cheap.
    fn least_runs(&self, id: SampleId) -> u64 {
        if self.options.replications.is_some() {
            return 0;
        }
        let sample = self.sample(id);
        let wanted = CriticalValue::new(1.0 - self.options.confidence).normal.powi(2) / self.options.precision;
        let affordable = WORK_FOR_CLASSES * sample.replications as f64 / sample.work();
        let runs = wanted.clamp(RUNS_FOR_CLASSES[0], RUNS_FOR_CLASSES[1]).min(affordable) as u64;
        runs / FIRST_REPLICATIONS * FIRST_REPLICATIONS
    }

    /// The order that makes a sample `growth` times as large. Runs grow longer rather than more, as that also shrinks
    /// what is left of their start, but stay short enough for a stop to find many of them finished.
    pub(super) fn grown(&mut self, id: SampleId, growth: f64) -> Result<Order, Diagnostic> {
        let sample = self.sample(id);
        let runs = sample.replications as f64;
        let wanted = (runs * growth).min(1e18);
        let stretch = (wanted / runs.max(ENOUGH_RUNS)).min(LONGEST_RUN * runs / sample.work());
        let is_long_run = self.long_run.sample == Some(id) && !self.long_run.queries.is_empty();
        // Runs that start in the steady state have no start to forget, and may differ by where they start.
        let may_stretch = is_long_run
            && self.options.run_length.is_none()
            && !matches!(self.long_run.start, Some(Start::Stationary(..)));
        if may_stretch && stretch >= 3.0 && !Steady::runs_differ(sample, self.long_run.integrands.len()) {
            Ok((self.lengthen(self.long_run.nominal_length * stretch)?, (wanted / stretch).ceil() as u64))
        } else {
            Ok((id, (wanted.ceil() as u64).max(sample.replications + 1)))
        }
    }
}

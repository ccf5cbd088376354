//! Replicated batch means for `steady`: many independent runs, each a warm-up and then some batches.
//!
//! Each run gives one observation, its mean after the warm-up. Runs that end in different closed classes are so
//! weighted rightly, and the interval needs no independence of batches. The batches, and the places at their ends,
//! tell whether the runs are long enough.

use std::ops::Range;
use std::sync::Arc;

use sant_diagnostics::Diagnostic;
use sant_net::{Net, Query, Statistic};

use crate::Method;
use crate::graph::{LumpedMarking, StateGraph, StateId};
use crate::integral::{Integrals, Integrand, Integrands, Transform};
use crate::model::Model;
use crate::path::{Path, Progress};
use crate::random::{self, Stream};
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Answer, Bounds, Check, Histogram, Sample, SampleId, Series, Settling, Term};
use crate::trend::Trends;

const BATCHES: usize = 14;
/// The last batches, which make up the late part of a run.
const LATE_BATCHES: usize = 8;
/// The mean, drift, variance and steps of [`Settling`]. After those of all integrands come the one series of late runs
/// and the series of the trends.
const SERIES_PER_INTEGRAND: usize = 4;
/// A run is longer than its schedule by up to this part, to keep it out of step with a periodic net.
const JITTER: f64 = 0.25;

/// The integrands whose long-run means answer `query`. `centre` is a guess of the mean for a variance, and of the
/// answer for a quantile.
pub(crate) fn integrands(query: &Query, centre: f64) -> Result<Vec<Integrand>, Diagnostic> {
    let transforms = match query.statistic {
        Statistic::Mean => vec![Transform::None],
        Statistic::Variance => vec![Transform::None, Transform::SquareFrom(centre)],
        Statistic::Cdf(most) => vec![Transform::AtMost(most)],
        Statistic::Quantile(_) => {
            let just_below = (centre - 1e-12 * centre.abs()).next_down();
            vec![Transform::Distribution, Transform::AtMost(centre), Transform::AtMost(just_below)]
        }
    };
    let reward = query.variable.reward().ok_or_else(|| Diagnostic::internal("a long-run query has no reward"))?;
    Ok(transforms.into_iter().map(|transform| Integrand { reward, transform }).collect())
}

/// The value of a mean, a variance or a cdf and its range, from the mean of each of its [`integrands`].
pub(crate) fn combined(net: &Net, integrands: &[Integrand], mut means: Vec<Term>) -> (Term, Bounds) {
    let mean = means.swap_remove(0);
    match (integrands, means.pop()) {
        ([_, Integrand { transform: Transform::SquareFrom(centre), .. }], Some(square)) => {
            (Term::spread(mean, square, *centre), Bounds::POSITIVE)
        }
        _ => (mean, integrands[0].bounds(net)),
    }
}

/// The times of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Schedule {
    pub warm_up: f64,
    /// What is measured, after the warm-up.
    pub length: f64,
    /// Whether the user chose either, so that they are kept to the letter.
    pub is_given: bool,
}

/// Where runs start.
#[derive(Clone)]
pub(crate) enum Start<'m> {
    Initial,
    /// In a state that is drawn from the graph's stationary distribution, of which these are the running sums.
    Stationary(Arc<StateGraph<'m>>, Arc<[f64]>),
}

pub(crate) struct Steady<'m> {
    pub model: &'m Model<'m>,
    pub integrands: Integrands,
    schedule: Schedule,
    start: Start<'m>,
    trends: Arc<Trends>,
}

/// What one run observed.
struct Run {
    /// By integrand: its mean in the second half of the warm-up, and in each batch.
    means: Vec<(f64, [f64; BATCHES])>,
    /// The levels of the places after the warm-up, and their mean at the ends of the late batches.
    early_levels: Vec<f64>,
    late_levels: Vec<f64>,
    /// The batch in which it reached a dead marking, if it did.
    death: Option<usize>,
    length: f64,
}

impl<'m> Steady<'m> {
    pub fn new(
        model: &'m Model<'m>,
        integrands: Vec<Integrand>,
        schedule: Schedule,
        start: Start<'m>,
        trends: Arc<Trends>,
    ) -> Self {
        let model = if let Start::Stationary(graph, _) = &start { graph.model } else { model };
        Steady { model, integrands: Integrands::new(model, integrands), schedule, start, trends }
    }

    /// The position of the series of an integrand's mean.
    pub fn mean_series(integrand: usize) -> usize {
        integrand * SERIES_PER_INTEGRAND
    }

    /// The answer to `query`, whose integrands stand at `positions`.
    pub fn answer(&self, query: &Query, sample: SampleId, positions: Range<usize>) -> Answer {
        let net = self.model.net;
        let all = &self.integrands.list;
        let series = |integrand: usize, part: usize| Series(sample, Steady::mean_series(integrand) + part);
        let mean = |integrand: usize| {
            let is_counted = net[all[integrand].reward].rate.is_none();
            let unit = if is_counted { self.schedule.length.recip() } else { 1.0 };
            Term::Mean(series(integrand, 0), all[integrand].bounds(net).times(unit))
        };
        let first = positions.start;
        let (term, bounds) = if let Statistic::Quantile(probability) = query.statistic {
            let cdfs = vec![series(first + 1, 0), series(first + 2, 0)];
            let bounds = all[first].bounds(net);
            (Term::Quantile { values: series(first, 0), bounds, probability, cdfs }, bounds)
        } else {
            combined(net, &all[positions.clone()], positions.clone().map(mean).collect())
        };
        let mut answer = Answer::new(term, bounds, Method::BatchMeans);
        if matches!(self.start, Start::Initial) {
            // Among many integrands, some drift by chance.
            let allowance = (10.0 + 3.0 * (all.len() as f64).ln()).sqrt();
            let late = series(all.len(), 0);
            let may_correlate = self.schedule.warm_up >= self.schedule.length;
            for integrand in positions.filter(|position| all[*position].transform != Transform::Distribution) {
                let [mean, drift, within, steps] = [0, 1, 2, 3].map(|part| series(integrand, part));
                answer.checks.push(Check::Settled(Settling {
                    mean,
                    drift,
                    within,
                    steps,
                    late,
                    allowance,
                    may_correlate,
                }));
            }
            answer.checks.extend(self.trends.checks(series(all.len(), 1)));
        }
        answer
    }

    /// Whether the runs differ more than their batches explain, as they do when they end in different closed classes.
    /// Longer runs are then of little help.
    pub fn runs_differ(sample: &Sample, integrands: usize) -> bool {
        sample.series.chunks_exact(SERIES_PER_INTEGRAND).take(integrands).any(|series| {
            let between = series[0].central();
            let within = series[2].central().mean / BATCHES as f64;
            between.second > 3.0 * within || (between.is_constant() && series[0].by_chance)
        })
    }

    fn restart(&self, path: &mut Path, marking: &mut LumpedMarking, mut stream: Stream) -> Result<(), Diagnostic> {
        let Start::Stationary(graph, sums) = &self.start else { return path.restart(stream) };
        let total = sums[sums.len() - 1];
        let point = (random::uniform(&mut stream) * total).min(total.next_down());
        graph.load(StateId::new(sums.partition_point(|sum| *sum <= point)), marking);
        path.reset(stream, Some(&marking.cells))?;
        path.stabilize()
    }

    fn replicate(&self, path: &mut Path, integrals: &mut Integrals, block: &mut Block) -> Result<Run, Halt> {
        integrals.restart(path)?;
        let stretch = if self.schedule.is_given { 1.0 } else { 1.0 + JITTER * random::uniform(&mut path.stream) };
        let (warm_up, length) = (stretch * self.schedule.warm_up, stretch * self.schedule.length);
        let count = self.integrands.list.len();
        let mut means = vec![(0.0, [0.0; BATCHES]); count];
        for end in [warm_up / 2.0, warm_up] {
            advance(path, integrals, end, block)?;
            for (integrand, (before, _)) in means.iter_mut().enumerate() {
                *before = integrals.take(integrand, path) / (warm_up / 2.0);
            }
        }
        integrals.clear_histograms();
        let early_levels = self.trends.levels(&path.marking);
        let mut run = Run { means, late_levels: early_levels.clone(), early_levels, death: None, length };
        for batch in 0..BATCHES {
            let is_dead = advance(path, integrals, warm_up + length * (batch + 1) as f64 / BATCHES as f64, block)?;
            if is_dead && path.time_integrals.is_empty() {
                run.death.get_or_insert(batch);
            }
            for (integrand, (_, batches)) in run.means.iter_mut().enumerate() {
                batches[batch] = integrals.take(integrand, path) / (length / BATCHES as f64);
            }
            if batch >= BATCHES - LATE_BATCHES {
                let levels = self.trends.levels(&path.marking).into_iter().zip(&run.early_levels);
                for (late, (level, early)) in run.late_levels.iter_mut().zip(levels) {
                    *late += (level - early) / LATE_BATCHES as f64;
                }
            }
        }
        Ok(run)
    }

    fn record(&self, run: &Run, path: &Path, integrals: &Integrals, sample: &mut Sample) {
        let (of_integrands, others) = sample.series.split_at_mut(SERIES_PER_INTEGRAND * run.means.len());
        let by_chance = path.by_chance || run.death.is_none();
        for (integrand, series) in of_integrands.chunks_exact_mut(SERIES_PER_INTEGRAND).enumerate() {
            let (before, batches) = &run.means[integrand];
            // A dead marking holds for ever, so its reward is the long-run mean.
            let values = match run.death {
                Some(_) => [integrals.rate(integrand), 0.0, 0.0, 0.0],
                None => summary(if self.schedule.warm_up > 0.0 { *before } else { batches[0] }, batches),
            };
            for (value, series) in values.into_iter().zip(series.iter_mut()) {
                series.push(value, by_chance);
            }
            if let Some(of_run) = integrals.histogram(integrand) {
                let all = series[0].histogram.get_or_insert_with(|| Histogram::new(self.model.precision));
                match run.death {
                    Some(_) => all.add(integrals.rate(integrand), 1.0),
                    None => all.merge(of_run, run.length.recip()),
                }
            }
        }
        let is_late = run.death >= Some(BATCHES - LATE_BATCHES);
        others[0].push(f64::from(u8::from(is_late)), true);
        let late_levels = if run.death.is_some() { &run.early_levels } else { &run.late_levels };
        self.trends.record(&run.early_levels, late_levels, &path.marking, &mut others[1..]);
        for (activity, wait) in path.under_way().filter(|(_, wait)| *wait > self.schedule.length) {
            sample.note_slow(activity, wait);
        }
    }
}

/// Runs `path` until `time`, and tells whether it is dead.
pub(crate) fn advance(path: &mut Path, integrals: &mut Integrals, time: f64, block: &mut Block) -> Result<bool, Halt> {
    loop {
        while let Some(observable) = path.next_stale() {
            integrals.update(observable, path)?;
        }
        match block.run(path, time)? {
            Progress::Completed => {}
            end => return Ok(end == Progress::Dead),
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The observations of one run, in the order of [`Settling`].
fn summary(early: f64, batches: &[f64; BATCHES]) -> [f64; SERIES_PER_INTEGRAND] {
    let freedom = (BATCHES - 1) as f64;
    let level = mean(batches);
    let within = batches.iter().map(|batch| (batch - level).powi(2)).sum::<f64>() / freedom;
    let steps = batches.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / (2.0 * freedom);
    [level, early - mean(&batches[BATCHES - LATE_BATCHES..]), within, steps]
}

impl Sampler for Steady<'_> {
    fn series(&self) -> usize {
        self.integrands.list.len() * SERIES_PER_INTEGRAND + 1 + self.trends.series()
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut path = Path::new(self.model);
        let mut marking = LumpedMarking::new(self.model);
        let mut integrals = Integrals::new(&self.integrands);
        let outcome = block.each(|block, stream| {
            self.restart(&mut path, &mut marking, stream)?;
            let run = self.replicate(&mut path, &mut integrals, block)?;
            self.record(&run, &path, &integrals, &mut block.sample);
            Ok(())
        });
        block.close(&path, outcome)
    }
}

//! Replicated batch means for `steady`: many independent runs, each cut into batches.
//!
//! Each run gives one observation, its mean after the warm-up. Runs that end in different closed classes are so
//! weighted rightly, and the interval needs no independence of batches. The batches tell whether the runs are long
//! enough.

use std::sync::Arc;

use sant_net::{Net, Query, Statistic};

use crate::Method;
use crate::chart::Chart;
use crate::gauge::{Gauge, Gauges, Meters, Transform};
use crate::model::Model;
use crate::path::{Path, Step};
use crate::random;
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Answer, Bounds, Check, Sample, SampleId, Series, Settling, Term};

const BATCHES: usize = 16;
const WARM_UP: usize = 2;
const KEPT: f64 = (BATCHES - WARM_UP) as f64;
/// The mean, drift, variance and steps of [`Settling`]. The one series of late runs follows those of all gauges.
const SERIES_PER_GAUGE: usize = 4;

/// The gauges whose long-run means answer `query`. A variance is taken about `centre`, a guess of the mean.
pub(crate) fn gauges(query: &Query, centre: f64) -> Vec<Gauge> {
    let transforms = match query.statistic {
        // `unsupported` refuses a quantile.
        Statistic::Mean | Statistic::Quantile(_) => vec![Transform::None],
        Statistic::Variance => vec![Transform::None, Transform::SquareFrom(centre)],
        Statistic::Cdf(most) => vec![Transform::AtMost(most)],
    };
    let reward = query.variable.reward().unwrap_or_default();
    transforms.into_iter().map(|transform| Gauge { reward, transform }).collect()
}

/// The value of a query and its range, from the mean of each of its [`gauges`].
pub(crate) fn combined(net: &Net, gauges: &[Gauge], mut means: Vec<Term>) -> (Term, Bounds) {
    let mean = means.swap_remove(0);
    match (gauges, means.pop()) {
        ([_, Gauge { transform: Transform::SquareFrom(centre), .. }], Some(square)) => {
            (Term::spread(mean, square, *centre), Bounds::POSITIVE)
        }
        _ => (mean, gauges[0].bounds(net)),
    }
}

pub(crate) struct Steady<'m> {
    model: &'m Model<'m>,
    gauges: Gauges,
    /// The least time of a run.
    length: f64,
    passing: Option<Passing<'m>>,
}

/// A chart, and what [`Chart::passing`] says of it.
pub(crate) type Passing<'m> = (Arc<Chart<'m>>, Arc<[bool]>);

impl<'m> Steady<'m> {
    pub fn new(model: &'m Model<'m>, gauges: Vec<Gauge>, length: f64, passing: Option<Passing<'m>>) -> Self {
        Steady { model, gauges: Gauges::new(model, gauges), length, passing }
    }

    /// The answer to the query whose gauges stand at `positions`.
    pub fn answer(&self, sample: SampleId, positions: std::ops::Range<usize>) -> Answer {
        let (net, all) = (self.model.net, &self.gauges.list);
        let series = |gauge: usize, part: usize| Series(sample, gauge * SERIES_PER_GAUGE + part);
        let mean = |gauge: usize| {
            let is_counted = net[all[gauge].reward].rate.is_none();
            Term::Mean(
                series(gauge, 0),
                all[gauge].bounds(net).times(if is_counted { self.length.recip() } else { 1.0 }),
            )
        };
        let (term, bounds) = combined(net, &all[positions.clone()], positions.clone().map(mean).collect());
        let settling = |gauge: usize| {
            let [mean, drift, within, steps] = [0, 1, 2, 3].map(|part| series(gauge, part));
            // Among many gauges, some drift by chance.
            let allowance = (10.0 + 3.0 * (all.len() as f64).ln()).sqrt();
            Check::Settled(Settling { mean, drift, within, steps, late: series(all.len(), 0), allowance })
        };
        Answer { checks: positions.map(settling).collect(), ..Answer::new(term, bounds, Method::BatchMeans) }
    }

    /// The mean of a gauge.
    pub fn mean(sample: &Sample, gauge: usize) -> f64 {
        sample.series[gauge * SERIES_PER_GAUGE].central().mean
    }

    /// Whether the runs differ more than their batches explain, as they do when they end in different closed classes.
    /// Longer runs are then of little help.
    pub fn runs_differ(sample: &Sample) -> bool {
        sample.series.chunks_exact(SERIES_PER_GAUGE).any(|series| {
            let (between, within) = (series[0].central(), series[2].central().mean / KEPT);
            between.second > 3.0 * within || (between.is_constant() && series[0].by_chance)
        })
    }

    fn is_passing(&self, path: &Path) -> bool {
        self.passing.as_ref().is_some_and(|(chart, passing)| {
            let mut cursor = chart.cursor();
            cursor.go_to(&path.marking);
            chart.find(&cursor).is_some_and(|site| passing[site.index()])
        })
    }

    /// Fills `batches`, and gives the batch in which the path reached a dead marking, if it did.
    fn replicate(
        &self,
        path: &mut Path,
        meters: &mut Meters,
        block: &mut Block,
        batches: &mut [[f64; BATCHES]],
    ) -> Result<Option<usize>, Halt> {
        meters.restart(path)?;
        // A random length keeps the batches from falling in step with a periodic net.
        let length = self.length / BATCHES as f64 * (1.0 + random::uniform(&mut path.stream) / 4.0);
        let mut death = None;
        for batch in 0..BATCHES {
            loop {
                while let Some(watch) = path.next_stale() {
                    meters.update(watch, path)?;
                }
                match block.run(path, length * (batch + 1) as f64)? {
                    Step::Completed => {}
                    Step::Horizon => break,
                    Step::Dead => {
                        death.get_or_insert(batch);
                        break;
                    }
                }
            }
            batches.iter_mut().enumerate().for_each(|(gauge, means)| means[batch] = meters.take(gauge, path) / length);
        }
        Ok(death)
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The observations of one run, in the order of [`Settling`].
fn summary(batches: &[f64; BATCHES]) -> [f64; SERIES_PER_GAUGE] {
    let kept = &batches[WARM_UP..];
    let level = mean(kept);
    let within = kept.iter().map(|batch| (batch - level).powi(2)).sum::<f64>() / (KEPT - 1.0);
    let steps = kept.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / (2.0 * (KEPT - 1.0));
    [level, batches[WARM_UP - 1] - mean(&batches[BATCHES / 2..]), within, steps]
}

impl Sampler for Steady<'_> {
    fn series(&self) -> usize {
        self.gauges.list.len() * SERIES_PER_GAUGE + 1
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let (mut path, mut meters) = (Path::new(self.model), Meters::new(&self.gauges));
        let mut batches = vec![[0.0; BATCHES]; self.gauges.list.len()];
        let outcome = block.each(|block, stream| {
            path.restart(stream)?;
            let death = self.replicate(&mut path, &mut meters, block, &mut batches)?;
            let mut series = block.sample.series.iter_mut();
            for (gauge, batches) in batches.iter().enumerate() {
                // A dead marking holds for ever, so its reward is the long-run mean.
                let values = if death.is_some() { [meters.rate(gauge), 0.0, 0.0, 0.0] } else { summary(batches) };
                for (value, series) in values.into_iter().zip(&mut series) {
                    series.push(value, path.by_chance || death.is_none());
                }
            }
            series.for_each(|late| {
                late.push(f64::from(u8::from(death >= Some(BATCHES / 2) || self.is_passing(&path))), true)
            });
            for (activity, wait) in path.under_way().filter(|(_, wait)| *wait > self.length) {
                block.sample.note_slow(activity, wait);
            }
            Ok(())
        });
        block.close(&path, outcome)
    }
}

//! The histogram of each measure over the samples of a random design.

use indexmap::IndexMap;
use sant_results::{Results, counted, ensembles, percentile};

use crate::axis::is_geometric;
use crate::chart::{Chart, MOST_PLOTS};

const MOST_BINS: f64 = 30.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Histogram {
    /// One more than there are bins.
    pub edges: Vec<f64>,
    pub counts: Vec<usize>,
    /// Whether the bins are of equal ratio, and not of equal width.
    pub is_log: bool,
    /// The 5, 50 and 95 % points.
    pub points: [f64; 3],
}

pub fn histograms(results: &Results) -> Vec<Chart> {
    let (mut charts, mut drawn) = (Vec::new(), IndexMap::<_, usize>::new());
    for ensemble in ensembles(results) {
        for (label, samples) in ensemble.measures() {
            let (experiment, measure) = samples[0];
            let mut sorted: Vec<f64> = samples.iter().map(|(_, measure)| measure.value).collect();
            sorted.sort_by(f64::total_cmp);
            let count = drawn.entry((&experiment.model, &measure.name)).or_default();
            let Some(histogram) = Histogram::new(&sorted).filter(|_| *count < MOST_PLOTS) else { continue };
            *count += 1;
            let shown: usize = histogram.counts.iter().sum();
            let mut remarks = vec![format!("{}; the lines are at 5, 50 and 95 %.", counted(shown as u64, "sample"))];
            if !ensemble.case().is_empty() {
                remarks.insert(0, format!("{}.", ensemble.case()));
            }
            if shown < ensemble.experiments.len() {
                remarks.push(format!("Not shown: {} failed or infinite.", ensemble.experiments.len() - shown));
            }
            if samples.iter().any(|(_, measure)| !measure.converged) {
                remarks.push("Some did not reach their precision.".into());
            }
            let chart = Chart {
                model: experiment.model.clone(),
                measure: label.clone(),
                against: "histogram".into(),
                x_label: format!(
                    "{}{}",
                    crate::chart::label(results, &experiment.model, &measure.name),
                    &label[measure.name.len()..]
                ),
                y_label: "samples".into(),
                histogram: Some(histogram),
                remarks,
                ..Chart::default()
            };
            charts.push(chart);
        }
    }
    charts
}

impl Histogram {
    /// Nothing if the finite ones among the `sorted` values are all but equal.
    fn new(sorted: &[f64]) -> Option<Self> {
        let finite: Vec<f64> = sorted.iter().copied().filter(|value| value.is_finite()).collect();
        let (low, high, is_log) = (*finite.first()?, *finite.last()?, is_geometric(&finite));
        if high - low <= crate::axis::FLAT * high.abs() {
            return None;
        }
        let scaled = |x: f64| if is_log { x.ln() } else { x };
        let bins = (finite.len() as f64).sqrt().ceil().min(MOST_BINS) as usize;
        let width = (scaled(high) - scaled(low)) / bins as f64;
        let mut counts = vec![0; bins];
        for value in finite {
            counts[(((scaled(value) - scaled(low)) / width) as usize).min(bins - 1)] += 1;
        }
        let edges = (0..=bins).map(|edge| scaled(low) + width * edge as f64);
        let edges = edges.map(|edge| if is_log { edge.exp() } else { edge }).collect();
        Some(Histogram { edges, counts, is_log, points: [0.05, 0.5, 0.95].map(|share| percentile(sorted, share)) })
    }
}

#[cfg(test)]
mod tests {
    use super::Histogram;

    #[test]
    fn values_that_span_decades_get_bins_of_equal_ratio() {
        let linear = Histogram::new(&[1.0, 1.5, 2.0, 5.0]).unwrap();
        assert_eq!((linear.edges, linear.counts), (vec![1.0, 3.0, 5.0], vec![3, 1]));
        let logarithmic = Histogram::new(&[1e-8, 1e-7, 1e-5, 1e-4, f64::INFINITY]).unwrap();
        assert!((logarithmic.edges[1] / 1e-6 - 1.0).abs() < 1e-12 && logarithmic.counts == [2, 2]);
        assert!(Histogram::new(&[0.5, 0.5]).is_none());
    }
}

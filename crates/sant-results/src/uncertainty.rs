//! How far each measure varies over the samples of a random design, and with which of the parameters.

use indexmap::IndexMap;
use sant_net::real;
use serde::{Deserialize, Serialize};

use crate::fields::pairs;
use crate::{Experiment, Measure, Results, Value, number, with_error};

/// A point of a sample is read for its size, and is seldom known to more digits.
const POINT_DIGITS: i32 = 3;

/// The spread of one measure over the samples of a random design.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Uncertainty {
    /// The model's name.
    pub model: String,
    /// The name of the experiment that was sampled, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub experiment: Option<String>,
    /// The values of the parameters that the study also varies, but not at random.
    #[serde(default, with = "pairs", skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<(String, Value)>,
    /// The measure's name, with any index.
    pub measure: String,
    /// The number of samples that gave it a value.
    pub samples: u64,
    /// The mean of those values.
    #[serde(with = "real")]
    pub mean: f64,
    /// The standard error of the mean, as if the samples were independent.
    #[serde(with = "real")]
    pub standard_error: f64,
    /// Their 5 % point, interpolated between the two nearest.
    #[serde(with = "real")]
    pub p5: f64,
    /// Their median.
    #[serde(with = "real")]
    pub p50: f64,
    /// Their 95 % point.
    #[serde(with = "real")]
    pub p95: f64,
    /// One for each number that is drawn, the strongest first; none if the measure does not vary.
    #[serde(default)]
    pub correlations: Vec<Correlation>,
    /// Whether every sample gave a value, and each reached its precision.
    pub converged: bool,
}

/// How closely a measure rises or falls with a parameter that is drawn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Correlation {
    /// The parameter's name.
    pub parameter: String,
    /// Spearman's coefficient, from -1 to 1.
    pub rank_correlation: f64,
}

impl Uncertainty {
    /// The mean with its standard error, and the three points, as a table shows them.
    #[doc(hidden)]
    pub fn cells(&self) -> [String; 4] {
        let point = |x| number(x, 0.0, POINT_DIGITS);
        let mean = if self.correlations.is_empty() && self.p5 == self.p95 {
            point(self.mean)
        } else {
            with_error(self.mean, self.standard_error)
        };
        [mean, point(self.p5), point(self.p50), point(self.p95)]
    }

    /// What tells it from the others of its model and measure; it may be empty.
    #[doc(hidden)]
    pub fn case(&self) -> String {
        crate::words::case(self.experiment.as_deref(), &self.parameters)
    }
}

/// The experiments that differ only in their sample.
pub struct Ensemble<'a> {
    /// Not empty.
    pub experiments: Vec<&'a Experiment>,
    /// The parameters that tell it from the other ensembles of its model.
    pub parameters: Vec<(String, Value)>,
}

pub fn ensembles(results: &Results) -> Vec<Ensemble<'_>> {
    let mut ensembles = Vec::new();
    // The experiments of an earlier release, which may be among those of a merged or resumed run, have no sample.
    let is_sampled = |experiments: &&[Experiment]| experiments.iter().all(|experiment| experiment.sample.is_some());
    for of_model in results.experiments.chunk_by(|a, b| a.model == b.model).filter(is_sampled) {
        let mut groups: Vec<Vec<&Experiment>> = Vec::new();
        // Each row of a parameter file goes through all the samples, and each sample through the study and the sweeps.
        for of_row in of_model.chunk_by(|a, b| a.sample <= b.sample) {
            let mut by_turn = IndexMap::<_, Vec<&Experiment>>::new();
            for of_sample in of_row.chunk_by(|a, b| a.sample == b.sample) {
                for (turn, experiment) in
                    of_sample.chunk_by(|a, b| a.name == b.name).flat_map(|line| line.iter().enumerate())
                {
                    by_turn.entry((&experiment.name, turn)).or_default().push(experiment);
                }
            }
            groups.extend(by_turn.into_values());
        }
        let shared: Vec<_> = groups.iter().map(|group| shared_parameters(group)).collect();
        let is_everywhere = |parameter: &(String, Value)| shared.iter().all(|other| other.contains(parameter));
        let everywhere: Vec<_> = shared.iter().take(1).flatten().filter(|parameter| is_everywhere(parameter)).collect();
        for (experiments, shared) in groups.into_iter().zip(&shared) {
            let parameters = shared.iter().filter(|parameter| !everywhere.contains(parameter)).cloned().collect();
            ensembles.push(Ensemble { experiments, parameters });
        }
    }
    ensembles
}

/// The parameters that have one value in all of `experiments`. One that failed may lack its defaults.
fn shared_parameters(experiments: &[&Experiment]) -> Vec<(String, Value)> {
    let fullest = experiments.iter().max_by_key(|experiment| experiment.parameters.len());
    let is_shared =
        |(name, value): &&(String, Value)| experiments.iter().filter_map(|it| it.parameter(name)).all(|it| it == value);
    fullest.into_iter().flat_map(|experiment| &experiment.parameters).filter(is_shared).cloned().collect()
}

impl<'a> Ensemble<'a> {
    /// Under the label of each measure that has several values, these with their experiments.
    pub fn measures(&self) -> IndexMap<String, Vec<(&'a Experiment, &'a Measure)>> {
        let mut measures = IndexMap::<_, Vec<_>>::new();
        for experiment in &self.experiments {
            for measure in experiment.measures.iter().filter(|measure| !measure.value.is_nan()) {
                measures.entry(measure.label()).or_default().push((*experiment, measure));
            }
        }
        measures.retain(|_, samples| samples.len() > 1);
        measures
    }

    pub fn case(&self) -> String {
        crate::words::case(self.experiments[0].name.as_deref(), &self.parameters)
    }
}

pub(crate) fn summaries(results: &Results) -> Vec<Uncertainty> {
    let mut summaries = Vec::new();
    for ensemble in ensembles(results) {
        for (measure, samples) in ensemble.measures() {
            let mut sorted: Vec<f64> = samples.iter().map(|(_, measure)| measure.value).collect();
            sorted.sort_by(f64::total_cmp);
            let count = sorted.len() as f64;
            let mean = sorted.iter().sum::<f64>() / count;
            // `hypot` keeps the squares of values near 1e-200 from vanishing.
            let spread = sorted.iter().fold(0.0_f64, |length, value| length.hypot(value - mean));
            summaries.push(Uncertainty {
                model: ensemble.experiments[0].model.clone(),
                experiment: ensemble.experiments[0].name.clone(),
                parameters: ensemble.parameters.clone(),
                measure,
                samples: sorted.len() as u64,
                mean,
                standard_error: if mean.is_finite() { spread / (count * (count - 1.0)).sqrt() } else { f64::INFINITY },
                p5: percentile(&sorted, 0.05),
                p50: percentile(&sorted, 0.5),
                p95: percentile(&sorted, 0.95),
                correlations: correlations(&samples, &results.settings.uncertain),
                converged: samples.len() == ensemble.experiments.len() && samples.iter().all(|(_, it)| it.converged),
            });
        }
    }
    summaries
}

/// Definition 7 of Hyndman and Fan, "Sample quantiles in statistical packages", as in NumPy and R.
pub fn percentile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    if below == above { below } else { below * (1.0 - position.fract()) + above * position.fract() }
}

fn correlations(samples: &[(&Experiment, &Measure)], uncertain: &[String]) -> Vec<Correlation> {
    // Values that all agree within their errors have no order but that of their rounding.
    let margin = |measure: &Measure| if measure.value.is_finite() { measure.uncertainty() } else { 0.0 };
    let lowest_top = samples.iter().map(|(_, it)| it.value + margin(it)).fold(f64::INFINITY, f64::min);
    if samples.iter().all(|(_, it)| it.value - margin(it) <= lowest_top) {
        return Vec::new();
    }
    let values = centred_ranks(samples.iter().map(|(_, measure)| measure.value).collect());
    let correlation = |parameter: &String| {
        let number =
            |value: &Value| if let Value::Bool(flag) = value { Some(f64::from(*flag)) } else { value.as_f64() };
        let drawn = samples.iter().map(|(experiment, _)| number(experiment.parameter(parameter)?));
        let drawn = centred_ranks(drawn.collect::<Option<_>>()?);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let coefficient = dot(&values, &drawn) / (dot(&values, &values) * dot(&drawn, &drawn)).sqrt();
        coefficient.is_finite().then(|| Correlation { parameter: parameter.clone(), rank_correlation: coefficient })
    };
    let mut found: Vec<Correlation> = uncertain.iter().filter_map(correlation).collect();
    found.sort_by(|a, b| b.rank_correlation.abs().total_cmp(&a.rank_correlation.abs()));
    found
}

/// The rank of each value less the mean rank. Equal values share the mean of their ranks.
fn centred_ranks(values: Vec<f64>) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for tied in order.chunk_by(|a, b| values[*a] == values[*b]) {
        for position in tied {
            ranks[*position] = below as f64 + (tied.len() as f64 - values.len() as f64) / 2.0;
        }
        below += tied.len();
    }
    ranks
}

//! Chooses what to plot: each measure against time or a swept parameter, with a curve for each value of the rest.

use indexmap::{IndexMap, IndexSet};
use sant_results::{Experiment, Measure, Results, Value, parameter};

use crate::group::{Group, groups};
use crate::histogram::{Histogram, histograms};

/// One plot has this many curves at most, and one measure this many plots.
pub(crate) const MOST_CURVES: usize = 8;
pub(crate) const MOST_PLOTS: usize = 6;
const MOST_CATEGORIES: usize = 30;

/// One plot.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub model: String,
    pub measure: String,
    /// What the horizontal axis shows.
    pub against: String,
    /// If that is not a number, the label of each of the positions 0, 1, ...
    pub(crate) categories: Vec<String>,
    pub(crate) curves: Vec<Curve>,
    /// Whether the points of a curve belong together.
    pub(crate) has_lines: bool,
    pub(crate) remarks: Vec<String>,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    /// What is drawn in place of curves.
    pub(crate) histogram: Option<Histogram>,
}

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    pub name: String,
    /// From left to right.
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// The confidence interval, or the error of a value that missed its precision.
    pub band: Option<[f64; 2]>,
    pub converged: bool,
}

/// One value of a measure, with the values of the parameters and binders that differ among its fellows.
struct Sample<'a> {
    experiment: &'a Experiment,
    measure: &'a Measure,
    coordinates: Vec<Option<&'a Value>>,
}

/// All values of one measure or family.
struct Cloud<'a> {
    /// The varied parameters, and then the binders.
    dimensions: Vec<&'a str>,
    parameters: usize,
    samples: Vec<Sample<'a>>,
}

/// The names that plots can be made against.
pub fn axes(results: &Results) -> Vec<&str> {
    let binders =
        results.experiments.iter().flat_map(|it| &it.measures).flat_map(|it| &it.index_names).map(String::as_str);
    groups(results).flat_map(|group| group.varied).chain(binders).collect::<IndexSet<_>>().into_iter().collect()
}

/// The plots of `results`. A measure that varies with `against` is plotted against that.
pub fn charts(results: &Results, against: Option<&str>) -> Vec<Chart> {
    let mut charts = histograms(results);
    for group in groups(results) {
        let mut families = IndexMap::<&str, Vec<_>>::new();
        for experiment in group.experiments {
            experiment.measures.iter().for_each(|it| families.entry(&it.name).or_default().push((experiment, it)));
        }
        for (name, members) in families.into_iter().filter(|(_, members)| members.len() > 1) {
            let titled = |chart: Chart| Chart {
                model: group.model.into(),
                measure: name.into(),
                x_label: label(results, group.model, &chart.against),
                y_label: label(results, group.model, name),
                ..chart
            };
            charts.extend(Cloud::new(&group, members).charts(against).into_iter().map(titled));
        }
    }
    charts
}

/// What an axis calls the parameter or the measure `name`: the first sentence of its comment, if it has one.
pub(crate) fn label(results: &Results, model: &str, name: &str) -> String {
    let found = results.labels.iter().find(|label| label.model == model && label.name == name);
    found.map_or(name, |label| &label.text).into()
}

impl<'a> Cloud<'a> {
    fn new(group: &Group<'a>, members: Vec<(&'a Experiment, &'a Measure)>) -> Self {
        let binders = &members[0].1.index_names;
        let samples = members.into_iter().map(|(experiment, measure)| {
            let parameters = group.varied.iter().map(|name| experiment.parameter(name));
            Sample {
                experiment,
                measure,
                coordinates: parameters.chain((0..binders.len()).map(|at| measure.index.get(at))).collect(),
            }
        });
        let dimensions = group.varied.iter().copied().chain(binders.iter().map(String::as_str)).collect();
        Cloud { dimensions, parameters: group.varied.len(), samples: samples.collect() }
    }

    /// The number of values that a dimension takes, or 0 if they are not all finite numbers.
    fn spread(&self, dimension: usize) -> usize {
        let numbers = self.samples.iter().map(|sample| sample.number(dimension).map(f64::to_bits));
        numbers.collect::<Option<IndexSet<u64>>>().map_or(0, |numbers| numbers.len())
    }

    fn charts(&self, against: Option<&str>) -> Vec<Chart> {
        let numeric: Vec<usize> = (0..self.dimensions.len()).filter(|dimension| self.spread(*dimension) > 1).collect();
        let asked = numeric.iter().copied().find(|dimension| Some(self.dimensions[*dimension]) == against);
        let widest = numeric.iter().copied().max_by_key(|dimension| self.spread(*dimension));
        let Some(x) = asked.or(widest) else { return self.by_category().into_iter().collect() };
        let curves = self.curves(x);
        if curves.len() < self.samples.len() {
            return self.split(x, curves);
        }
        // No two experiments differ in this alone: they were drawn at random, or chosen one by one.
        if let Some(chart) = self.by_category().filter(|_| asked.is_none() && self.samples[0].experiment.name.is_some())
        {
            return vec![chart];
        }
        asked.map_or(numeric, |asked| vec![asked]).into_iter().take(MOST_PLOTS).map(|x| self.scatter(x)).collect()
    }

    /// The values of the dimensions that are `shown`, as text.
    fn describe(&self, sample: &Sample, shown: impl Fn(usize) -> bool) -> String {
        let values = (0..self.dimensions.len()).filter(|dimension| shown(*dimension));
        let values =
            values.filter_map(|at| Some(format!("{} = {}", self.dimensions[at], parameter(sample.coordinates[at]?))));
        values.collect::<Vec<_>>().join(", ")
    }

    fn curves(&self, x: usize) -> Vec<Curve> {
        let mut curves = IndexMap::<String, Vec<Point>>::new();
        for sample in &self.samples {
            let name = sample.experiment.name.iter().filter(|_| self.parameters == 0).cloned();
            let name = name.chain(Some(self.describe(sample, |other| other != x)).filter(|text| !text.is_empty()));
            curves
                .entry(name.collect::<Vec<_>>().join(", "))
                .or_default()
                .extend(sample.number(x).map(|x| sample.point(x)));
        }
        curves.values_mut().for_each(|points| points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        curves.into_iter().map(|(name, points)| Curve { name, points }).collect()
    }

    fn split(&self, x: usize, curves: Vec<Curve>) -> Vec<Chart> {
        let (all, each) = (curves.len(), curves.len().div_ceil(curves.len().div_ceil(MOST_CURVES)));
        let charts = curves.chunks(each).take(MOST_PLOTS).enumerate().map(|(at, some)| Chart {
            against: self.dimensions[x].into(),
            curves: some.to_vec(),
            has_lines: true,
            remarks: if each < all {
                vec![format!("Curves {} to {} of {all}.", at * each + 1, at * each + some.len())]
            } else {
                Vec::new()
            },
            ..Chart::default()
        });
        charts.collect()
    }

    fn scatter(&self, x: usize) -> Chart {
        let points = self.samples.iter().filter_map(|sample| Some(sample.point(sample.number(x)?))).collect();
        let remarks = vec!["Other parameters differ between the points too.".into()];
        Chart {
            against: self.dimensions[x].into(),
            curves: vec![Curve { name: String::new(), points }],
            remarks,
            ..Chart::default()
        }
    }

    fn by_category(&self) -> Option<Chart> {
        let label = |sample: &Sample| match &sample.experiment.name {
            Some(name) => format!("{name} {}", self.describe(sample, |at| at >= self.parameters)).trim().to_owned(),
            None => self.describe(sample, |_| true),
        };
        let points = self.samples.iter().zip(0_u32..).map(|(sample, at)| sample.point(at.into())).collect();
        let (categories, curves) =
            (self.samples.iter().map(label).collect(), vec![Curve { name: String::new(), points }]);
        (self.samples.len() <= MOST_CATEGORIES).then(|| Chart { categories, curves, ..Chart::default() })
    }
}

impl Sample<'_> {
    fn number(&self, dimension: usize) -> Option<f64> {
        self.coordinates[dimension]?.as_f64().filter(|x| x.is_finite())
    }

    fn point(&self, x: f64) -> Point {
        let Measure { value, error, interval, converged, .. } = *self.measure;
        let band = interval.or(error.filter(|_| !converged).map(|error| [value - error, value + error]));
        Point { x, y: value, band, converged }
    }
}

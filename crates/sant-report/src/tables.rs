//! The tables of a page: parameters, values, sensitivities and main effects.

use indexmap::IndexSet;
use sant_results::{Experiment, Measure, Results, Sensitivity, estimate, number, parameter};

use crate::group::Group;
use crate::html::{Html, element, table};

/// A study has a column for each measure if there are no more than this, and otherwise a row for each.
const MOST_COLUMNS: usize = 8;
const RANKING_DIGITS: i32 = 6;

fn cell(text: impl AsRef<str>) -> Html {
    element("td", text)
}

fn value(text: String, converged: bool) -> Html {
    if converged { cell(text) } else { element("td class=\"doubtful\"", text + " !") }
}

fn failure(experiment: &Experiment) -> Option<Html> {
    let failure = experiment.failure.as_ref()?;
    Some(element("td class=\"failed\" colspan=\"99\"", format!("failed: {} ({})", failure.message, failure.code)))
}

impl Group<'_> {
    pub fn parameters(&self) -> Html {
        let rows = self.varied.iter().chain(&self.fixed).map(|name| {
            const SHOWN: usize = 12;
            let values: IndexSet<String> =
                self.experiments.iter().filter_map(|it| it.parameter(name)).map(parameter).collect();
            let more = (values.len() > SHOWN).then(|| format!("… {} values", values.len()));
            vec![
                cell(name),
                element(
                    "td class=\"wraps\"",
                    values.into_iter().take(SHOWN).chain(more).collect::<Vec<_>>().join(", "),
                ),
            ]
        });
        table("Parameters", &["parameter", if self.varied.is_empty() { "value" } else { "values" }], rows)
    }

    fn is_named(&self) -> bool {
        self.experiments.iter().any(|experiment| experiment.name.is_some())
    }

    /// A table in which the `rows` of each experiment stand behind what tells it from the others.
    fn listing(&self, title: &str, headings: &[&str], rows: impl Fn(&Experiment) -> Vec<Vec<Html>>) -> Html {
        let is_named = self.is_named();
        let keys = is_named.then_some("experiment").into_iter().chain(self.varied.iter().copied());
        let rows = self.experiments.iter().flat_map(|experiment| {
            let name = is_named.then(|| experiment.name.clone().unwrap_or_default());
            let values = self.varied.iter().map(|name| experiment.parameter(name).map(parameter).unwrap_or_default());
            let key: Vec<Html> = name.into_iter().chain(values).map(cell).collect();
            rows(experiment).into_iter().map(move |row| [key.clone(), row].concat())
        });
        table(title, &keys.chain(headings.iter().copied()).collect::<Vec<_>>(), rows)
    }

    pub fn values(&self, precision: Option<f64>) -> Html {
        let estimated = |measure: &Measure| value(estimate(measure, precision), measure.converged);
        let labels: IndexSet<String> =
            self.experiments.iter().flat_map(|it| &it.measures).map(Measure::label).collect();
        if self.experiments.len() == 1 || labels.len() > MOST_COLUMNS {
            return self.listing("Results", &["measure", "value", "method"], |experiment| {
                let rows = experiment.measures.iter().map(|it| vec![cell(it.label()), estimated(it), cell(&it.method)]);
                rows.chain(failure(experiment).map(|failure| vec![failure])).collect()
            });
        }
        let has_states = self.experiments.iter().any(|experiment| sant_results::states(experiment).is_some());
        let headings =
            has_states.then_some("states").into_iter().chain(labels.iter().map(String::as_str)).chain(["method"]);
        self.listing("Results", &headings.collect::<Vec<_>>(), |experiment| {
            let states = has_states.then(|| cell(sant_results::states(experiment).unwrap_or_default()));
            let values = labels.iter().map(|label| experiment.measure(label).map_or_else(|| cell(""), estimated));
            let methods: IndexSet<&str> = experiment.measures.iter().map(|measure| measure.method.as_str()).collect();
            let cells = states.into_iter().chain(values).chain([cell(Vec::from_iter(methods).join(", "))]);
            vec![failure(experiment).map_or_else(|| cells.collect(), |failure| vec![failure])]
        })
    }

    pub fn sensitivities(&self) -> Html {
        self.listing("Sensitivities", &["measure", "parameter", "elasticity"], |experiment| {
            let all = experiment
                .measures
                .iter()
                .flat_map(|measure| measure.sensitivities.iter().map(move |it| (measure, it)));
            let elasticity = |it: &Sensitivity| value(number(it.elasticity, it.error, RANKING_DIGITS), it.converged);
            all.map(|(measure, it)| vec![cell(measure.label()), cell(&it.parameter), elasticity(it)]).collect()
        })
    }

    pub fn effects(&self, results: &Results) -> Html {
        let effects = results.effects.iter().filter(|effect| effect.model == self.model);
        let rows = effects
            .map(|it| vec![cell(&it.measure), cell(&it.parameter), cell(number(it.effect, it.error, RANKING_DIGITS))]);
        table("Main effects", &["measure", "factor", "effect"], rows)
    }

    /// The spread of each measure over the samples of a random design, and its rank correlations.
    pub fn uncertainty(&self, results: &Results) -> Html {
        let summaries = || results.uncertainty.iter().filter(|summary| summary.model == self.model);
        let has_cases = summaries().any(|summary| !summary.case().is_empty());
        let (mut spreads, mut correlations) = (Vec::new(), Vec::new());
        for summary in summaries() {
            let key: Vec<Html> =
                has_cases.then(|| cell(summary.case())).into_iter().chain([cell(&summary.measure)]).collect();
            let cells = summary.cells().map(|text| value(text, summary.converged));
            spreads.push([&key[..], &[cell(summary.samples.to_string())], &cells].concat());
            for correlation in &summary.correlations {
                let coefficient = value(format!("{:.2}", correlation.rank_correlation), summary.converged);
                correlations.push([&key[..], &[cell(&correlation.parameter), coefficient]].concat());
            }
        }
        let headed = |title, headings: &[&str], rows| table(title, &headings[usize::from(!has_cases)..], rows);
        Html::from_iter([
            headed(
                "Uncertainty",
                &["case", "measure", "samples", "mean ± standard error", "5 %", "50 %", "95 %"],
                spreads,
            ),
            headed("Rank correlations", &["case", "measure", "parameter", "rank correlation"], correlations),
        ])
    }

    /// What `cuts` found.
    pub fn cuts(&self) -> Html {
        let table = |(title, headings, rows): (&str, &[&str], sant_results::CutRows)| {
            self.listing(title, headings, |experiment| {
                rows(experiment).into_iter().map(|row| row.into_iter().map(cell).collect()).collect()
            })
        };
        sant_results::CUT_TABLES.into_iter().map(table).collect()
    }

    /// What `explore` found.
    pub fn bounds(&self) -> Html {
        self.listing("Bounds of the places", &["place", "min", "max"], |experiment| {
            experiment
                .places
                .iter()
                .map(|it| vec![cell(&it.name), cell(it.min.to_string()), cell(it.max.to_string())])
                .collect()
        })
    }
}

//! What Python asks of a model, and the calls of the `sant` crate that it stands for.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use sant::{Analysis, Drawing, Error, ExportFormat, Format, Model, NetFormat, Outcome, Outline, Run, Session, View};
use serde::Deserialize;
use serde_json::json;

use crate::reply::{self, Reply};

pub type Limits = BTreeMap<String, u64>;

/// Each is a parameter's name and an expression.
type Assignments = Vec<(String, String)>;

#[derive(Deserialize)]
pub struct Task {
    action: Action,
    options: Options,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Action {
    Solve,
    Sensitivity,
    Simulate,
    Explore,
    Cuts,
    Outline,
    Concretize(#[serde(with = "NetFormatName")] NetFormat),
    Export(ExportName),
    Draw { view: Option<ViewName>, part: Option<String>, whole: bool },
}

#[derive(Deserialize)]
#[serde(remote = "NetFormat", rename_all = "lowercase")]
enum NetFormatName {
    Sant,
    Ron,
    Json,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ExportName {
    Prism,
    Jani,
    Drn,
    Mtx,
    Pnml,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ViewName {
    Net,
    Template,
    Tree,
    States,
    #[serde(rename = "fault-tree")]
    FaultTree,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    model: Option<String>,
    parameters: Assignments,
    study: Option<String>,
    sweep: Assignments,
    parameter_file: Option<PathBuf>,
    random: Assignments,
    latin: Assignments,
    factors: Vec<(String, sant::Value, sant::Value)>,
    samples: Option<u64>,
    seed: Option<u64>,
    /// A name, with an expression if the measure is a new one.
    measures: Vec<(String, Option<String>)>,
    precision: Option<f64>,
    confidence: Option<f64>,
    method: Option<String>,
    replications: Option<u64>,
    warm_up: Option<f64>,
    run_length: Option<f64>,
    failures: Vec<String>,
    count: Option<usize>,
    events: Vec<String>,
    sequences: Option<usize>,
    lump: Option<bool>,
    reduce: Option<bool>,
    max_time: Option<f64>,
    threads: u16,
    limits: Limits,
}

pub fn limited(session: Session, limits: &Limits) -> Result<Session, Error> {
    limits.iter().try_fold(session, |session, (name, value)| session.limit(name, *value))
}

pub fn result_format(name: &str) -> Option<Format> {
    Some(match name {
        "table" => Format::Table,
        "json" => Format::Json,
        "ron" => Format::Ron,
        "csv" => Format::Csv,
        "csv-long" => Format::CsvLong,
        "markdown" => Format::Markdown,
        "latex" => Format::Latex,
        _ => return None,
    })
}

impl Task {
    pub fn perform(self, model: &Model, session: Session) -> Reply {
        let session = limited(session.threads(self.options.threads), &self.options.limits)?;
        let run = self.options.apply(model.run_in(&session));
        let analyse =
            |analysis| run.analyse(analysis).map(|outcome| (reply::results(&outcome.value), outcome.messages));
        match self.action {
            Action::Solve => analyse(Analysis::Solve),
            Action::Sensitivity => analyse(Analysis::Sensitivity),
            Action::Simulate => analyse(Analysis::Simulate),
            Action::Explore => analyse(Analysis::Explore),
            Action::Cuts => analyse(Analysis::Cuts),
            Action::Outline => run.outline().map(outlines),
            Action::Concretize(format) => run.concretize(format).map(reply::plain),
            Action::Export(format) => {
                let Outcome { value, messages, .. } = run.export(format.into())?;
                Ok((json!([value.model, value.properties, value.states]), messages))
            }
            Action::Draw { view, part, whole } => {
                let mut drawing = Drawing::default();
                drawing.view = view.map(View::from);
                drawing.part = part;
                drawing.whole = whole;
                run.draw(&drawing).map(reply::plain)
            }
        }
    }
}

fn outlines(outcome: Outcome<Vec<Outline>>) -> (serde_json::Value, Vec<sant::Message>) {
    let outline = |it: &Outline| json!({ "model": it.model, "parameters": it.parameters, "places": it.places, "measures": it.measures });
    (outcome.value.iter().map(outline).collect(), outcome.messages)
}

impl Options {
    fn apply<'a>(&self, mut run: Run<'a>) -> Run<'a> {
        let assigned = |run, assignments: &Assignments, assign: fn(Run<'a>, &str, &str) -> Run<'a>| {
            assignments.iter().fold(run, |run, (name, text)| assign(run, name, text))
        };
        run = assigned(run, &self.parameters, Run::set_expression);
        run = assigned(run, &self.sweep, Run::sweep_expression);
        run = assigned(run, &self.random, Run::random);
        run = assigned(run, &self.latin, Run::latin);
        for (name, low, high) in &self.factors {
            run = run.factor(name, low.clone(), high.clone());
        }
        for (name, expression) in &self.measures {
            run = match expression {
                Some(expression) => run.define_measure(name, expression),
                None => run.measure(name),
            };
        }
        run = given(run, self.model.as_deref(), Run::model);
        run = given(run, self.study.as_deref(), Run::study);
        run = given(run, self.parameter_file.as_deref(), Run::parameter_file);
        run = given(run, self.samples, Run::samples);
        run = given(run, self.seed, Run::seed);
        run = given(run, self.precision, Run::precision);
        run = given(run, self.confidence, Run::confidence);
        run = given(run, self.method.as_deref(), Run::method);
        run = given(run, self.replications, Run::replications);
        run = given(run, self.warm_up, Run::warm_up);
        run = given(run, self.run_length, Run::run_length);
        run = given(run, self.count, Run::cut_set_count);
        run = given(run, self.sequences, Run::sequences);
        run = self.events.iter().fold(run, |run, event| run.event(event));
        // A time too long to hold is no limit.
        run = given(run, self.max_time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()), Run::max_time);
        if self.lump == Some(false) {
            run = run.without_lumping();
        }
        if self.reduce == Some(false) {
            run = run.without_reduction();
        }
        run.failures(&self.failures)
    }
}

fn given<'a, T>(run: Run<'a>, option: Option<T>, set: impl FnMut(Run<'a>, T) -> Run<'a>) -> Run<'a> {
    option.into_iter().fold(run, set)
}

impl From<ExportName> for ExportFormat {
    fn from(name: ExportName) -> Self {
        match name {
            ExportName::Prism => ExportFormat::Prism,
            ExportName::Jani => ExportFormat::Jani,
            ExportName::Drn => ExportFormat::Drn,
            ExportName::Mtx => ExportFormat::MatrixMarket,
            ExportName::Pnml => ExportFormat::Pnml,
        }
    }
}

impl From<ViewName> for View {
    fn from(name: ViewName) -> Self {
        match name {
            ViewName::Net => View::Net,
            ViewName::Template => View::Template,
            ViewName::Tree => View::Tree,
            ViewName::States => View::States,
            ViewName::FaultTree => View::FaultTree,
        }
    }
}

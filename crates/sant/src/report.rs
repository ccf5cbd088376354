//! Results as one HTML page, with their plots and the nets behind them.

use std::collections::BTreeSet;

use sant_draw::Extent;
use sant_report::{Chart, Picture};

use crate::{Experiment, Model, Results};

/// Results for people to look at: `santc report`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report<'a> {
    results: &'a Results,
    against: Option<&'a str>,
    /// The model behind the results, or why there is none.
    model: Result<&'a Model, &'a str>,
}

/// One plot of a report.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plot {
    /// The model's name.
    pub model: String,
    /// The measure's name.
    pub measure: String,
    /// The name of what the horizontal axis shows, or `histogram`; it may be empty.
    pub against: String,
    /// The picture.
    pub svg: String,
}

impl<'a> Report<'a> {
    /// A report of `results`, without the picture of a net.
    pub fn new(results: &'a Results) -> Self {
        Report { results, against: None, model: Err("") }
    }

    /// Plots against this parameter or binder, wherever a measure varies with it: `--against`.
    pub fn against(self, name: &'a str) -> Self {
        Report { against: Some(name), ..self }
    }

    /// Also draws the nets of `model`, unless it has changed since the results were found: `--source`.
    pub fn source(self, model: &'a Model) -> Self {
        let is_same = model.document.digest == self.results.settings.sources;
        Report { model: if is_same { Ok(model) } else { Err("the model has changed since the run") }, ..self }
    }

    /// Says on the page why there is no net.
    #[doc(hidden)]
    pub fn without_source(self, reason: &'a str) -> Self {
        Report { model: Err(reason), ..self }
    }

    /// Why no net is drawn, if none is.
    #[doc(hidden)]
    pub fn missing_source(&self) -> Option<&str> {
        self.model.err()
    }

    /// The names that plots can be made against.
    pub fn axes(&self) -> Vec<&'a str> {
        sant_report::axes(self.results)
    }

    /// Each plot by itself.
    pub fn plots(&self) -> Vec<Plot> {
        let plot = |chart: Chart| Plot {
            svg: chart.svg(),
            model: chart.model,
            measure: chart.measure,
            against: chart.against,
        };
        sant_report::charts(self.results, self.against).into_iter().map(plot).collect()
    }

    /// The page, which needs no other file and runs no script.
    pub fn page(&self) -> String {
        sant_report::page(self.results, &sant_report::charts(self.results, self.against), &self.pictures())
    }

    /// The warnings, tables and plots alone, as HTML to put within another page.
    pub fn fragment(&self) -> String {
        sant_report::fragment(self.results, &sant_report::charts(self.results, self.against))
    }

    /// The net of the first experiment of each model that did not fail.
    fn pictures(&self) -> Vec<Picture> {
        let (experiments, mut drawn, mut pictures) = (&self.results.experiments, BTreeSet::new(), Vec::new());
        if self.missing_source() == Some("") {
            return pictures;
        }
        for experiment in experiments.iter().filter(|it| it.failure.is_none() && drawn.insert(&it.model)) {
            let panels = self.model.map_err(str::to_owned).and_then(|model| panels(model, experiment));
            let is_study = experiments.iter().filter(|other| other.model == experiment.model).count() > 1;
            let remark = match &panels {
                Err(why) => format!("It is not drawn: {why}."),
                Ok(_) if is_study => "As it is in the first experiment.".into(),
                Ok(_) => String::new(),
            };
            pictures.push(Picture { model: experiment.model.clone(), remark, panels: panels.unwrap_or_default() });
        }
        pictures
    }
}

fn panels(model: &Model, experiment: &Experiment) -> Result<Vec<String>, String> {
    let parameters = experiment.parameters.iter().filter(|_| model.document.program().is_some());
    let run = parameters.fold(model.run().model(&experiment.model), |run, (name, value)| run.set(name, value.clone()));
    let drawn = run.with_plan(|plan, _, _| {
        let diagrams = sant_draw::net(&plan.net(0)?.net, Default::default(), Extent::Readable, &plan.limits)?;
        Ok(diagrams.chunks(1).map(sant_draw::svg).collect())
    });
    drawn
        .map(|outcome| outcome.value)
        .map_err(|error| error.messages().iter().map(|it| it.text.clone()).take(1).collect())
}

//! A run of a model: which of its models, experiments and measures are meant.

use std::path::PathBuf;
use std::sync::Arc;

use sant_diagnostics::{Diagnostic, Monitor, Sources};
use sant_net::Net;
use sant_study::{DEFAULT_SEED, Document, Plan, Request};

use crate::options::Options;
use crate::session::Faults;
use crate::{Error, Model, Outcome, Session, Value};

/// What to ask of a [`Model`]. Each method stands for the option of `santc` that it names, and faults in them are
/// reported when the run is carried out.
///
/// An analysis fails only if no experiment succeeds. Otherwise look at [`Experiment::failure`](crate::Experiment) and
/// at [`Results::converged`](crate::Results::converged) before you use a value.
#[derive(Clone, Debug)]
#[must_use]
pub struct Run<'a> {
    pub(crate) model: &'a Model,
    pub(crate) session: Session,
    pub(crate) request: Request,
    pub(crate) options: Options,
}

impl<'a> Run<'a> {
    pub(crate) fn new(model: &'a Model, session: Session) -> Self {
        let request = Request { seed: DEFAULT_SEED, ..Request::default() };
        Run { model, session, request, options: Options::default() }
    }

    /// Only this model or template of the file: `--model`.
    pub fn model(mut self, name: &str) -> Self {
        self.request.model = Some(name.into());
        self
    }

    /// Sets a parameter, which wins over a study or a sweep: `-p`.
    pub fn set(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.request.parameters.push((name.into(), value.into().to_string()));
        self
    }

    /// Runs a study that the model declares: `--study`.
    pub fn study(mut self, name: &str) -> Self {
        self.request.study = Some(name.into());
        self
    }

    /// Gives a parameter each of the `values`; the last sweep varies fastest: `--sweep`.
    pub fn sweep(mut self, name: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let list = Value::List(values.into_iter().map(Into::into).collect());
        self.request.sweeps.push((name.into(), list.to_string()));
        self
    }

    /// Only this measure, and any others that are named so: `--measure NAME`.
    pub fn measure(mut self, name: &str) -> Self {
        self.request.measures.push((name.into(), None));
        self
    }

    /// The same for a new measure, whose `expression` is read within the model: `--measure NAME=EXPR`.
    pub fn define_measure(mut self, name: &str, expression: &str) -> Self {
        self.request.measures.push((name.into(), Some(expression.into())));
        self
    }

    /// Sets a parameter to a constant expression: `-p`.
    pub fn set_expression(mut self, name: &str, expression: &str) -> Self {
        self.request.parameters.push((name.into(), expression.into()));
        self
    }

    /// Gives a parameter each value of a list such as `logspace(1e-6, 1e-2, 9)`: `--sweep`.
    pub fn sweep_expression(mut self, name: &str, list: &str) -> Self {
        self.request.sweeps.push((name.into(), list.into()));
        self
    }

    /// Runs an experiment for each row of a CSV file, or each record of a JSON or RON file: `--params`.
    pub fn parameter_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.request.parameter_file = Some(path.into());
        self
    }

    /// Draws a parameter from a `range` such as `loguniform(1e-6, 1e-2)`: `--random`.
    pub fn random(mut self, name: &str, range: &str) -> Self {
        self.request.random.push((name.into(), range.into()));
        self
    }

    /// The same, as a column of a Latin hypercube: `--latin`.
    pub fn latin(mut self, name: &str, range: &str) -> Self {
        self.request.latin.push((name.into(), range.into()));
        self
    }

    /// How many points are drawn: `--samples`.
    pub fn samples(mut self, count: u64) -> Self {
        self.request.samples = Some(count);
        self
    }

    /// Makes a parameter a factor of a two-level factorial design: `--factor`.
    pub fn factor(mut self, name: &str, low: impl Into<Value>, high: impl Into<Value>) -> Self {
        self.request.factors.push((name.into(), Value::List(vec![low.into(), high.into()]).to_string()));
        self
    }

    /// The seed of a simulation, and of the parameters that are drawn: `--seed`.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = seed;
        self
    }

    /// All of the above at once, as the command line gives it.
    #[doc(hidden)]
    pub fn request(self, request: Request) -> Self {
        Run { request, ..self }
    }

    /// [`Run::with_plan`] under a watchdog. `work` is given the run, as it may borrow nothing.
    pub(crate) fn watched_with_plan<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Run, &Plan, &Monitor, &mut Vec<Diagnostic>) -> Result<T, Faults> + Send + 'static,
    ) -> Result<Outcome<T>, Error> {
        self.watched(|run| run.with_plan(|plan, monitor, warnings| work(run, plan, monitor, warnings)))
    }

    /// Works out the experiments, and does `work` with them on the session's threads.
    pub(crate) fn with_plan<T: Send>(
        &self,
        work: impl FnOnce(&Plan, &Monitor, &mut Vec<Diagnostic>) -> Result<T, Faults> + Send,
    ) -> Result<Outcome<T>, Error> {
        let monitor = self.session.monitor();
        self.session.perform(&mut Arc::<Sources>::clone(&self.model.sources), |environment, warnings| {
            let plan = Plan::new(Document::clone(&self.model.document), self.request.clone(), &monitor, environment)?;
            warnings.extend(plan.warnings.iter().cloned());
            work(&plan, &monitor, warnings)
        })
    }
}

/// The net of the experiment at `position`.
pub(crate) fn net(plan: &Plan, position: usize, warnings: &mut Vec<Diagnostic>) -> Result<Net, Diagnostic> {
    let concretized = plan.net(position)?;
    warnings.extend(concretized.warnings);
    Ok(concretized.net)
}

/// The net of a plan that must have one experiment, as `what` is made of one.
pub(crate) fn only_net(plan: &Plan, what: &str, warnings: &mut Vec<Diagnostic>) -> Result<Net, Faults> {
    plan.expect_one_model()?;
    if plan.count() > 1 {
        return Err(Faults::usage(format!("{what} is of one experiment, not of a study")));
    }
    Ok(net(plan, 0, warnings)?)
}

//! A run of a model: its parameters, study and options, and the analyses that carry it out.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_host::{Host, System, machine, pool};
use sant_study::analysis::{Explore, Simulate, Solve, SolveSettings};
use sant_study::codes::USAGE;
use sant_study::{Analysis, DEFAULT_SEED, Environment, Plan, Request};

use crate::{Error, Model, Results, Value};

/// What to ask of a [`Model`]. Each method stands for the option of `santc` that it names, and faults in them are
/// reported when the run is carried out.
///
/// An analysis fails only if no experiment succeeds. Otherwise look at [`Experiment::failure`](crate::Experiment) and
/// at [`Results::converged`] before you use a value.
#[derive(Clone, Debug)]
#[must_use]
pub struct Run<'a> {
    model: &'a Model,
    request: Request,
    limits: Limits,
    time: Option<Duration>,
    precision: Option<f64>,
    confidence: Option<f64>,
    lump: bool,
}

impl<'a> Run<'a> {
    pub(crate) fn new(model: &'a Model) -> Self {
        let request = Request { seed: DEFAULT_SEED, ..Request::default() };
        Run {
            model,
            request,
            limits: machine::limits(&System),
            time: None,
            precision: None,
            confidence: None,
            lump: true,
        }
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

    /// The relative error wanted, or a simulation's relative half-width, between 0 and 1: `--precision`.
    pub fn precision(self, precision: f64) -> Self {
        Run { precision: Some(precision), ..self }
    }

    /// The probability with which a simulation's interval covers the true value: `--confidence`.
    pub fn confidence(self, confidence: f64) -> Self {
        Run { confidence: Some(confidence), ..self }
    }

    /// The seed of a simulation: `--seed`.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.seed = seed;
        self
    }

    /// Keeps markings apart that differ only in the order of replicas: `--no-lump`.
    pub fn without_lumping(self) -> Self {
        Run { lump: false, ..self }
    }

    /// Gives up beyond so many states: `--max-states`.
    pub fn max_states(mut self, states: u64) -> Self {
        self.limits.set(Limit::States, states);
        self
    }

    /// Gives up beyond so much memory: `--max-memory`.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.set(Limit::Memory, bytes);
        self
    }

    /// Stops an analysis after this long: `--max-time`.
    pub fn max_time(self, time: Duration) -> Self {
        Run { time: Some(time), ..self }
    }

    /// Computes the measures numerically.
    pub fn solve(&self) -> Result<Results, Error> {
        self.solve_with(false)
    }

    /// The same, and ranks the real parameters by each measure's elasticity to them: `--sensitivity`.
    pub fn solve_with_sensitivities(&self) -> Result<Results, Error> {
        self.solve_with(true)
    }

    fn solve_with(&self, sensitivity: bool) -> Result<Results, Error> {
        self.execute(&Solve::new(SolveSettings {
            precision: self.precision,
            method: None,
            lump: self.lump,
            sensitivity,
        }))
    }

    /// Estimates the measures by discrete-event simulation.
    pub fn simulate(&self) -> Result<Results, Error> {
        let (precision, confidence, seed) = (self.precision, self.confidence, self.request.seed);
        self.execute(&Simulate { precision, confidence, seed, ..Simulate::default() })
    }

    /// Builds the state space, for its size, the bounds of the places and the dead markings.
    pub fn explore(&self) -> Result<Results, Error> {
        self.execute(&Explore { lump: self.lump })
    }

    fn execute(&self, analysis: &dyn Analysis) -> Result<Results, Error> {
        let mut sources = self.model.sources.clone();
        let environment =
            &mut Environment { host: &System, sources: &mut sources, limits: &self.limits, libraries: &[] };
        let monitor =
            Monitor { deadline: self.time.and_then(|time| Instant::now().checked_add(time)), ..Monitor::default() };
        let work = || {
            check_fraction("precision", self.precision)?;
            check_fraction("confidence", self.confidence)?;
            let plan = Plan::new(self.model.document.clone(), self.request.clone(), environment)?;
            let run = sant_study::Run { plan: &plan, analysis, shard: None };
            let (results, diagnostics) = run.conclude(run.execute(BTreeMap::new(), &monitor, &|_, _| ()));
            if results.experiments.iter().all(|experiment| experiment.failure.is_some()) {
                Err(diagnostics)
            } else {
                Ok(results)
            }
        };
        let outcome = pool::install(System.threads(None), work).unwrap_or_else(|error| Err(vec![error]));
        outcome.map_err(|diagnostics| Error::new(&diagnostics, &sources))
    }
}

fn check_fraction(name: &str, value: Option<f64>) -> Result<(), Vec<Diagnostic>> {
    match value.filter(|value| !(*value > 0.0 && *value < 1.0)) {
        Some(value) => {
            Err(vec![Diagnostic::new(USAGE, format!("the {name} is {value}, and must lie between 0 and 1"))])
        }
        None => Ok(()),
    }
}

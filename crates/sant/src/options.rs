//! The options of a run that say how its measures are found, and within which limits.

use std::time::Duration;

use sant_diagnostics::{Diagnostic, Limit, did_you_mean};
use sant_explore::Lumping;
use sant_study::analysis::{Cuts, Method, Sampling, Simulate, SolveSettings};
use sant_study::codes::USAGE;

use crate::Run;

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    precision: Option<f64>,
    /// It is looked up once the analysis is known.
    method: Option<String>,
    solve: SolveSettings,
    simulate: Simulate,
    cuts: Cuts,
    pub shard: Option<(u32, u32)>,
}

impl Run<'_> {
    /// The relative error wanted, or a simulation's relative half-width, between 0 and 1: `--precision`.
    pub fn precision(mut self, precision: f64) -> Self {
        self.options.precision = Some(precision);
        self
    }

    /// The numerical method, or a simulation's way of sampling, by its name: `--method`.
    pub fn method(mut self, name: &str) -> Self {
        self.options.method = Some(name.into());
        self
    }

    /// Keeps markings apart that differ only in the order of replicas: `--no-lump`.
    pub fn without_lumping(mut self) -> Self {
        self.options.solve.lump = false;
        self
    }

    /// Solves or simulates the whole net, where it could be cut into parts: `--no-reduce`.
    pub fn without_reduction(mut self) -> Self {
        self.options.solve.reduce = false;
        self.options.simulate.reduce = false;
        self
    }

    /// The probability with which a simulation's interval covers the true value: `--confidence`.
    pub fn confidence(mut self, confidence: f64) -> Self {
        self.options.simulate.confidence = Some(confidence);
        self
    }

    /// Makes this many replications, whatever precision they reach: `--replications`.
    pub fn replications(mut self, count: u64) -> Self {
        self.options.simulate.replications = Some(count);
        self
    }

    /// The time that each simulated run of `steady` discards before it measures: `--warm-up`.
    pub fn warm_up(mut self, time: f64) -> Self {
        self.options.simulate.warm_up = Some(time);
        self
    }

    /// The time that each simulated run of `steady` measures: `--run-length`.
    pub fn run_length(mut self, time: f64) -> Self {
        self.options.simulate.run_length = Some(time);
        self
    }

    /// The activities that importance sampling treats as failures: `--failures`.
    pub fn failures(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.simulate.failures.extend(names.into_iter().map(Into::into));
        self
    }

    /// How many of the likeliest cut sets [`Run::cuts`] lists: `--count`.
    pub fn cut_set_count(mut self, count: usize) -> Self {
        self.options.cuts.count = Some(count);
        self
    }

    /// Makes [`Run::cuts`] list so many of the likeliest sequences of completions too: `--sequences`.
    pub fn sequences(mut self, count: usize) -> Self {
        self.options.cuts.sequences = count;
        self
    }

    /// Counts a `condition` within the measure's as one event of the cut sets: `--event`.
    pub fn event(mut self, condition: &str) -> Self {
        self.options.cuts.events.push(condition.into());
        self
    }

    /// Does only the part `index`, from 1, of `count`: `--shard`.
    pub fn shard(mut self, index: u32, count: u32) -> Self {
        self.options.shard = Some((index, count));
        self
    }

    /// Gives up beyond so many states: `--max-states`.
    pub fn max_states(mut self, states: u64) -> Self {
        self.session.limits.set(Limit::States, states);
        self
    }

    /// Gives up beyond so much memory: `--max-memory`.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.session.limits.set(Limit::Memory, bytes);
        self
    }

    /// Stops a call after this long: `--max-time`.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.session.time = Some(time);
        self
    }

    /// The options of `solve` at once, as the command line gives them.
    #[doc(hidden)]
    pub fn solving(mut self, solve: SolveSettings) -> Self {
        self.options = Options { precision: solve.precision, solve, ..self.options };
        self
    }

    /// The same for `simulate`.
    #[doc(hidden)]
    pub fn simulating(mut self, simulate: Simulate) -> Self {
        self.options = Options { precision: simulate.precision, simulate, ..self.options };
        self
    }
}

impl Options {
    pub fn lumping(&self) -> Lumping {
        if self.solve.lump { Lumping::Replicas } else { Lumping::None }
    }

    /// Refuses the numbers that are out of their range.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let refuse = |message: String| Err(Diagnostic::new(USAGE, message));
        for (name, value) in [("precision", self.precision), ("confidence", self.simulate.confidence)] {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && *value < 1.0)) {
                return refuse(format!("the {name} is {value}, and must lie between 0 and 1"));
            }
        }
        if self.simulate.replications.is_some_and(|count| count < 2) {
            return refuse("an interval needs at least 2 replications".into());
        }
        match self.shard {
            Some((index, count)) if !(1..=count).contains(&index) => {
                refuse(format!("there is no shard {index} of {count}"))
            }
            _ => Ok(()),
        }
    }

    pub fn solve(&self) -> Result<SolveSettings, Diagnostic> {
        let method = self.named(Method::ALL.iter().map(|method| (method.name(), *method)))?;
        Ok(SolveSettings { precision: self.precision, method: method.or(self.solve.method), ..self.solve })
    }

    pub fn cuts(&self) -> Result<Cuts, Diagnostic> {
        Ok(Cuts { solve: self.solve()?, ..self.cuts.clone() })
    }

    pub fn simulate(&self, seed: u64) -> Result<Simulate, Diagnostic> {
        let sampling = self.named(Sampling::ALL.iter().map(|sampling| (sampling.name(), *sampling)))?;
        let sampling = sampling.unwrap_or(self.simulate.sampling);
        Ok(Simulate { precision: self.precision, seed, sampling, ..self.simulate.clone() })
    }

    /// The one of the `methods` that is asked for, if any is.
    fn named<T>(&self, methods: impl Iterator<Item = (&'static str, T)> + Clone) -> Result<Option<T>, Diagnostic> {
        let Some(wanted) = self.method.as_deref().filter(|name| *name != "auto") else { return Ok(None) };
        if let Some((_, method)) = methods.clone().find(|(name, _)| *name == wanted) {
            return Ok(Some(method));
        }
        let names: Vec<&str> = methods.map(|(name, _)| name).collect();
        let help =
            did_you_mean(wanted, names.iter().copied()).unwrap_or_else(|| format!("it has {}", names.join(", ")));
        Err(Diagnostic::new(USAGE, format!("this analysis has no method `{wanted}`")).help(help))
    }
}

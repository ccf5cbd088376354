//! A module that is too large for its whole chain: the classes of its likely states, and a bound on the rest.

use std::sync::Arc;

use indexmap::IndexSet;
use sant_diagnostics::{Diagnostic, decision};
use sant_diagram::{Outcome, Trend};
use sant_engine::{Engine, Formula, from_cell};
use sant_explore::Lumping;
use sant_net::Type;
use sant_numeric::{Distribution, Solver};

use super::brackets::Assumption;
use super::drift::Controls;
use super::pace::Pace;
use super::space::PartialSpace;
use super::truncation::likeliest;
use crate::process::Effort;
use crate::reduce::Classes;

/// The rounds are solved no more precisely than this, which costs an iteration hardly more than a rough solution does.
const ROUND_PRECISION: f64 = 1e-8;

/// The distribution of a partial module at one moment.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub distribution: Distribution,
    /// A bound on its distance from the true one, in total variation.
    pub outside: f64,
    pub assumption: Option<Assumption>,
}

pub(crate) struct PartialModule<'a> {
    space: PartialSpace<'a>,
    outputs: Vec<(Formula, Type)>,
    controls: Option<Controls<'a>>,
    /// The latest time that is asked about, and roughly the distribution then.
    horizon: f64,
    latest: Snapshot,
    effort: Effort,
    times: Vec<f64>,
    pace: Pace,
}

impl<'a> PartialModule<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        outputs: Vec<(Formula, Type)>,
        lumping: Lumping,
        horizon: f64,
        effort: Effort,
        monitor: &'a sant_diagnostics::Monitor,
    ) -> Result<Self, Diagnostic> {
        let space = PartialSpace::new(engine, lumping, Vec::new(), monitor)?;
        let (times, controls) = (vec![1.0; space.len()], Controls::find(engine));
        let latest = snapshot(&space, None, &times, horizon, effort)?;
        Ok(PartialModule { space, outputs, controls, horizon, latest, effort, times, pace: Pace::default() })
    }

    pub fn states(&self) -> u64 {
        self.space.len() as u64
    }

    pub fn outside(&self) -> f64 {
        self.latest.outside
    }

    /// Grows the space until at most `allowed` lies outside it, or it can grow no more. Tells whether it grew.
    pub fn narrow(&mut self, allowed: f64, most_states: u64) -> Result<bool, Diagnostic> {
        let (before, rough) =
            (self.space.len(), Effort { precision: self.effort.precision.max(ROUND_PRECISION), ..self.effort });
        while self.latest.outside > allowed {
            let factor = self.latest.outside / allowed;
            let Some(size) = self.pace.next_size(&self.space, factor, most_states) else { break };
            self.space.grow(&self.times, size)?;
            self.latest = snapshot(&self.space, self.controls.as_ref(), &self.times, self.horizon, rough)?;
            self.pace.note(self.space.len(), self.latest.outside);
            decision!(
                "{} states of a module leave out a probability of at most {:.1e}.",
                self.space.len(),
                self.latest.outside
            );
            let has_long_run = self.latest.distribution.values.len() == self.space.len();
            if !self.space.is_complete() {
                self.times = if has_long_run {
                    self.latest.distribution.values.clone()
                } else {
                    self.space.times(self.horizon)?
                };
            }
        }
        Ok(self.space.len() > before)
    }

    /// The time may be infinite.
    pub fn at(&self, time: f64) -> Result<Snapshot, Diagnostic> {
        if time == self.horizon && self.effort.precision >= ROUND_PRECISION {
            return Ok(self.latest.clone());
        }
        snapshot(&self.space, self.controls.as_ref(), &self.times, time, self.effort)
    }

    /// The class of each state so far, and the classes. Nothing is known of how they change outside the space.
    pub fn classes(&self) -> Result<(Vec<u32>, Arc<Classes>), Diagnostic> {
        let engine = self.space.engine;
        let values = self.space.map(|_, marking, scratch| {
            let value = |(formula, ty): &(Formula, Type)| {
                engine.cell(*formula, marking, scratch).map_or(Outcome::Undefined, |cell| from_cell(cell, *ty).into())
            };
            Ok(self.outputs.iter().map(value).collect::<Vec<Outcome>>())
        })?;
        let mut classes = IndexSet::new();
        let of_state = values.into_iter().map(|values| classes.insert_full(values).0 as u32).collect();
        let outputs =
            (0..self.outputs.len()).map(|output| classes.iter().map(|values| values[output]).collect()).collect();
        Ok((
            of_state,
            Arc::new(Classes { outputs, trends: vec![Trend::ANY; self.outputs.len()], may_be_periodic: false }),
        ))
    }
}

fn snapshot(
    space: &PartialSpace,
    controls: Option<&Controls>,
    times: &[f64],
    time: f64,
    effort: Effort,
) -> Result<Snapshot, Diagnostic> {
    if time.is_infinite() && space.can_escape().iter().all(|can| *can) {
        let home = likeliest(times, times.len().min(space.len()));
        let long_run = space.long_run(home, effort)?;
        let drift = controls.and_then(|controls| controls.prove(space));
        let excursion = match drift.map(|drift| space.proved_excursion(&drift, home)).transpose()?.flatten() {
            Some(proved) => proved,
            None => space.assumed_excursion(&long_run)?,
        };
        let assumption = (!excursion.is_proved).then_some(Assumption::Return(excursion.time));
        return Ok(Snapshot {
            outside: long_run.escapes * excursion.time,
            distribution: long_run.distribution,
            assumption,
        });
    }
    let (chain, options) = (space.projection()?, space.options(effort));
    let solver = Solver::new(&chain, &space.initial, &options);
    let distribution = if time.is_finite() { solver.distribution_at(time) } else { solver.steady_distribution() };
    let distribution = distribution.map_err(|failure| space.failed(failure))?;
    let lost = distribution.values[space.len()] * (1.0 + distribution.relative_error) + distribution.absolute_error;
    Ok(Snapshot { distribution, outside: if space.is_complete() { 0.0 } else { lost }, assumption: None })
}

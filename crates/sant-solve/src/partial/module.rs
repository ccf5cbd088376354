//! A module that is too large for its whole chain: the classes of its likely states, and a bound on the rest.

use std::sync::Arc;

use indexmap::IndexSet;
use sant_diagnostics::{Diagnostic, decision};
use sant_diagram::{Outcome, Trend};
use sant_engine::{Engine, Formula, from_cell};
use sant_explore::Lumping;
use sant_net::Type;
use sant_numeric::{Distribution, Estimate, Query, Solver, Time};

use super::brackets::Assumption;
use super::pace::Pace;
use super::proofs::Proofs;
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
    /// The shares of time by which the space is to grow, if they came with it.
    times: Option<Vec<f64>>,
}

pub(crate) struct PartialModule<'a> {
    space: PartialSpace<'a>,
    outputs: Vec<(Formula, Type)>,
    proofs: Proofs<'a>,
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
        too_large: &Diagnostic,
    ) -> Result<Self, Diagnostic> {
        let space = PartialSpace::new(engine, lumping, Vec::new(), monitor)?;
        let (times, proofs) = (vec![1.0; space.len()], Proofs::new(engine, &[], too_large));
        let latest = snapshot(&space, &proofs, &times, horizon, effort)?;
        Ok(PartialModule { space, outputs, proofs, horizon, latest, effort, times, pace: Pace::default() })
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
            self.latest = snapshot(&self.space, &self.proofs, &self.times, self.horizon, rough)?;
            self.pace.note(self.space.len(), self.latest.outside);
            decision!(
                "{} states of a module leave out a probability of at most {:.1e}.",
                self.space.len(),
                self.latest.outside
            );
            if !self.space.is_complete() {
                self.times = self.latest.times.take().map_or_else(|| self.space.times(self.horizon), Ok)?;
            }
        }
        Ok(self.space.len() > before)
    }

    /// The time may be infinite.
    pub fn at(&self, time: f64) -> Result<Snapshot, Diagnostic> {
        if time == self.horizon && self.effort.precision >= ROUND_PRECISION {
            return Ok(self.latest.clone());
        }
        snapshot(&self.space, &self.proofs, &self.times, time, self.effort)
    }

    pub fn fastest_rate(&self) -> f64 {
        self.space.rows.iter().map(|row| row.exit_rate).fold(0.0, f64::max)
    }

    /// For each of `times`, the probability of each class or the time in it, and last a bound on the same outside. They
    /// share their passes. `None` if a reward for each class would take too much memory.
    pub fn by_class(
        &self,
        of_state: &[u32],
        classes: usize,
        times: &[Time],
    ) -> Result<Option<Vec<Vec<Estimate>>>, Diagnostic> {
        let options = self.space.options(self.effort);
        if (classes * self.space.len() * size_of::<f64>()) as u64 > options.memory / 2 {
            return Ok(None);
        }
        let mut rewards = vec![vec![0.0; self.space.len() + 1]; classes + 1];
        of_state.iter().enumerate().for_each(|(state, class)| rewards[*class as usize][state] = 1.0);
        rewards[classes][self.space.len()] = 1.0;
        let queries: Vec<Query> =
            times.iter().flat_map(|time| (0..=classes).map(|reward| Query { reward, time: *time })).collect();
        let rewards: Vec<&[f64]> = rewards.iter().map(Vec::as_slice).collect();
        let found = Solver::new(&self.space.projection()?, &self.space.initial, &options).transient(&rewards, &queries);
        Ok(Some(found.map_err(|failure| self.space.failed(failure))?.chunks(classes + 1).map(<[_]>::to_vec).collect()))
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
    proofs: &Proofs,
    times: &[f64],
    time: f64,
    effort: Effort,
) -> Result<Snapshot, Diagnostic> {
    if time.is_infinite() && space.can_escape().iter().all(|can| *can) {
        let home = likeliest(times, times.len().min(space.len()));
        let long_run = space.long_run(home, effort)?;
        let (outside, assumed) = match proofs.excursion(space, home, Some(&long_run))? {
            Some(proof) => (long_run.escapes * proof.time, None),
            None => {
                let assumed = space.assumed_excursion(&long_run)?;
                (long_run.escapes * assumed.time + assumed.missed, Some(assumed))
            }
        };
        let (assumption, times) = (assumed.map(|it| Assumption::Return(it.time)), space.times_in(&long_run, assumed)?);
        return Ok(Snapshot { distribution: long_run.distribution, outside, assumption, times: Some(times) });
    }
    let (chain, options) = (space.projection()?, space.options(effort));
    let solver = Solver::new(&chain, &space.initial, &options);
    let distribution = if time.is_finite() { solver.distribution_at(time) } else { solver.steady_distribution() };
    let distribution = distribution.map_err(|failure| space.failed(failure))?;
    let lost = distribution.values[space.len()] * (1.0 + distribution.relative_error) + distribution.absolute_error;
    Ok(Snapshot { distribution, outside: if space.is_complete() { 0.0 } else { lost }, assumption: None, times: None })
}

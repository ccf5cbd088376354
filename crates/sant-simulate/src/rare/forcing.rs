//! The retrials of the steps that a trial does not wait for.
//!
//! A slow failure raises the importance so much at once that waiting for it would be as hard as the whole problem. In
//! a state that has such a step, the retrials are instead started during the stay, at the step's hazard rate times
//! their number. That is importance sampling on hazard rates (Nicola, Heidelberger and Shahabuddin, 1993), but the
//! trial that goes on keeps its weight, so no likelihood ratio builds up.
//!
//! A timeout has no hazard rate, or one that is high only at an age that few stays reach. Its retrials are started at
//! the time that it is due, by the probability that no exponential activity comes first.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_engine::Branch;
use sant_net::ActivityId;

use super::calibration::Wait;
use super::restart::{Restart, Trial};
use crate::graph::{Key, StateId};
use crate::path::Time;
use crate::random;

/// The stay of a trial seldom lasts for more than this many times the mean wait for an exponential activity.
const USUAL_STAYS: f64 = 2.0;
/// The most pieces into which a stay is cut to find the peaks of a rate, and the shortest, as a part of the stay.
const MOST_PIECES: usize = 1 << 10;
const SHORTEST_PIECE: f64 = 1e-13;

/// The working memory of one step.
#[derive(Default)]
pub(super) struct Forcing {
    branches: Vec<Branch>,
    active: Vec<(ActivityId, Option<f64>)>,
    probabilities: Vec<f64>,
    /// By signature: the state after a branch, and the moments of an activity whose rate follows `clock()`.
    successors: FxHashMap<Key, Option<StateId>>,
    moments: FxHashMap<Key, Vec<(Time, f64)>>,
}

/// Whether a timer that has this `hazard_rate` after a `wait` is likelier to be drawn due there than a stay is to last
/// until there, in a race of exponential activities whose rates add up to `race`.
fn outlasts_stays(hazard_rate: f64, race: f64, wait: f64) -> bool {
    race * wait > USUAL_STAYS && hazard_rate > race * (-race * wait).exp()
}

impl<'m> Restart<'_, 'm> {
    pub(super) fn force_instantaneous(&mut self, trial: &mut Trial<'m>) -> Result<(), Diagnostic> {
        self.begin(trial, 1.0);
        let mut branches = std::mem::take(&mut self.forcing.branches);
        branches.clear();
        branches.extend_from_slice(self.marking.branches()?);
        let total: f64 = branches.iter().map(|branch| branch.weight * branch.case_probability).sum();
        for &Branch { activity, case, weight, case_probability } in &branches {
            self.force_branch(trial, activity, case, trial.path.now, weight * case_probability / total)?;
        }
        self.forcing.branches = branches;
        Ok(())
    }

    /// Forces the timed activities over a `stay` that must end by `horizon`. Gives the activity without a hazard rate
    /// that has been forced too, if one has.
    pub(super) fn force_timed(
        &mut self,
        trial: &mut Trial<'m>,
        stay: f64,
        horizon: f64,
    ) -> Result<Option<ActivityId>, Diagnostic> {
        self.begin(trial, stay);
        let (model, start) = (trial.path.model, trial.path.now);
        let wait = stay * random::uniform(&mut trial.path.stream);
        let moment = start.after(wait);
        let mut active = std::mem::take(&mut self.forcing.active);
        active.clear();
        active.extend(trial.path.active());
        let race: f64 = active.iter().filter_map(|(_, rate)| *rate).sum();
        let timers = active.iter().filter(|(_, rate)| rate.is_none()).count();
        // Thinning has not drawn the time at which its activities are due, so no timer is known to be the first.
        let looks_ahead = !model.has_rate_functions();
        for &(activity, rate) in &active {
            if let Some(rate) = rate {
                self.force(trial, activity, moment, stay * rate)?;
            } else if model.rate_function(activity).is_some() {
                self.force_following_time(trial, activity, stay)?;
            } else {
                match trial.path.hazard_rate(activity, moment)? {
                    Some(rate) if looks_ahead && outlasts_stays(rate, race, wait) => {}
                    Some(rate) if rate > 0.0 => self.force(trial, activity, moment, stay * rate)?,
                    rate => self.note_wait(trial, activity, looks_ahead && timers == 1, rate.is_some())?,
                }
            }
        }
        self.forcing.active = active;
        let Some((activity, due)) = trial.path.first_timer(horizon).filter(|_| looks_ahead) else { return Ok(None) };
        let wait = due.since(start).max(0.0);
        if trial.path.hazard_rate(activity, due)?.is_none_or(|rate| outlasts_stays(rate, race, wait)) {
            self.force(trial, activity, due, (-race * wait).exp())?;
        }
        Ok(Some(activity))
    }

    /// Forces the cases of `activity`, which is about to complete, if it has no hazard rate by which that was done.
    pub(super) fn force_cases(&mut self, trial: &mut Trial<'m>, activity: ActivityId) -> Result<(), Diagnostic> {
        if trial.path.has_hazard_rate(activity)? { Ok(()) } else { self.force(trial, activity, trial.path.now, 1.0) }
    }

    fn begin(&mut self, trial: &Trial, exposure: f64) {
        self.forcing.successors.clear();
        self.forcing.moments.clear();
        let epoch = self.stage(trial).epoch;
        if let (Some(calibration), Some(state)) = (&mut self.calibration, trial.state) {
            calibration.note_stay(state, epoch, exposure);
        }
    }

    /// Tells a pilot of a timer that may expire within the window, unless the whole chance of that has been forced. It
    /// has if the timer `is_alone`, and its delay lies within this one stay.
    fn note_wait(
        &mut self,
        trial: &Trial,
        activity: ActivityId,
        is_alone: bool,
        has_hazard_rate: bool,
    ) -> Result<(), Diagnostic> {
        let Some(state) = trial.state.filter(|_| self.calibration.is_some()) else { return Ok(()) };
        let Some(due) = trial.path.due(activity).filter(|due| *due <= self.window.span().1) else { return Ok(()) };
        let (model, [since, end]) = (trial.path.model, self.stage(trial).span);
        let is_fresh = trial.path.activated_at(activity) >= since.max(trial.path.last_completion());
        if is_alone && is_fresh && due <= end && model.has_constant_law(activity) {
            return Ok(());
        }
        for (case, _) in self.cases(activity, due)? {
            let to = self.successor(activity, case)?;
            let impulse = self.function.gains.objective.impulse(&mut self.marking, activity)?;
            if let Some(calibration) = &mut self.calibration {
                let wait = Wait { to, impulse, has_hazard_rate };
                calibration.note_wait(state, model.symmetry.counterpart(activity), case, wait);
            }
        }
        Ok(())
    }

    /// The cases that `activity` may take at `time`, with their probabilities.
    fn cases(&mut self, activity: ActivityId, time: f64) -> Result<Vec<(u32, f64)>, Diagnostic> {
        self.marking.set_time(time);
        self.marking.probabilities(activity, &mut self.forcing.probabilities)?;
        Ok((0..).zip(self.forcing.probabilities.iter().copied()).filter(|(_, it)| *it > 0.0).collect())
    }

    fn force_following_time(
        &mut self,
        trial: &mut Trial<'m>,
        activity: ActivityId,
        stay: f64,
    ) -> Result<(), Diagnostic> {
        let signature = self.marking.signature(activity, 0);
        let moments = match self.forcing.moments.remove(&signature).filter(|_| !trial.path.model.stores_time) {
            Some(moments) => moments,
            None => self.moments(trial, activity, stay)?,
        };
        for &(moment, completions) in &moments {
            self.force(trial, activity, moment, completions)?;
        }
        self.forcing.moments.insert(signature, moments);
        Ok(())
    }

    /// One random moment in each piece of the stay, with the completions that it stands for. A piece is halved until the
    /// bounds of the rate leave little doubt of its retrials, so that no narrow peak is missed.
    fn moments(&mut self, trial: &mut Trial, activity: ActivityId, stay: f64) -> Result<Vec<(Time, f64)>, Diagnostic> {
        let start = trial.path.now;
        let mut retrials = 0.0_f64;
        for (case, probability) in self.cases(activity, start.after(stay / 2.0).get())? {
            let after = self.successor(activity, case)?.map_or(0.0, |to| self.stage(trial).importance[to.index()]);
            let impulse = self.function.gains.objective.impulse(&mut self.marking, activity)?;
            retrials += probability * ((after + impulse.abs() / self.function.score) / trial.importance - 1.0).max(0.0);
        }
        let mut moments = Vec::new();
        let mut pending = if stay > 0.0 { vec![[0.0, stay]] } else { Vec::new() };
        while let Some([from, to]) = pending.pop() {
            let length = to - from;
            if retrials > 0.0 && length > SHORTEST_PIECE * stay && moments.len() < MOST_PIECES {
                let rate = trial.path.rate_bounds(activity, [from, to].map(|wait| start.after(wait).get()))?;
                let [least, most] = [rate.low.max(0.0), rate.high].map(|rate| rate * length * retrials);
                if most - least > least.max(1.0) {
                    pending.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
                    continue;
                }
            }
            let moment = start.after(from + length * random::uniform(&mut trial.path.stream));
            moments.push((moment, length * trial.path.hazard_rate(activity, moment)?.unwrap_or(0.0)));
        }
        Ok(moments)
    }

    /// Forces each case of `activity` at `moment`, which stands for so many `completions` on average.
    fn force(
        &mut self,
        trial: &mut Trial<'m>,
        activity: ActivityId,
        moment: Time,
        completions: f64,
    ) -> Result<(), Diagnostic> {
        if completions == 0.0 {
            return Ok(());
        }
        self.marking.set_time(moment.get());
        let mut probabilities = std::mem::take(&mut self.forcing.probabilities);
        self.marking.probabilities(activity, &mut probabilities)?;
        for (case, probability) in (0..).zip(&probabilities).filter(|(_, probability)| **probability > 0.0) {
            self.force_branch(trial, activity, case, moment, completions * probability)?;
        }
        self.forcing.probabilities = probabilities;
        Ok(())
    }

    /// Starts the retrials that a case which is taken `expected` times would start, and gains its mean impulse.
    fn force_branch(
        &mut self,
        trial: &mut Trial<'m>,
        activity: ActivityId,
        case: u32,
        moment: Time,
        expected: f64,
    ) -> Result<(), Diagnostic> {
        let successor = self.successor(activity, case)?;
        if let (Some(calibration), Some(state)) = (&mut self.calibration, trial.state) {
            let counterpart = trial.path.model.symmetry.counterpart(activity);
            calibration.note_completions(
                (state, self.marking.signature(activity, case), successor),
                counterpart,
                expected,
            );
        }
        let impulse = self.function.gains.objective.impulse(&mut self.marking, activity)?;
        self.gain_impulse(expected * impulse, moment.get(), trial);
        let before = trial.importance;
        let after = successor.map_or(before, |to| self.stage(trial).importance[to.index()]);
        for _ in 0..self.round(expected * (after / before - 1.0), trial) {
            if let Some(retrial) = self.start_retrial(trial, moment, [before, after])? {
                retrial.path.force(activity, case as usize)?;
            }
        }
        Ok(())
    }

    /// The state after a case at the marking's time, if that is on the graph.
    fn successor(&mut self, activity: ActivityId, case: u32) -> Result<Option<StateId>, Diagnostic> {
        let graph = &self.function.gains.graph;
        if graph.model.stores_time {
            return self.marking.after(activity, case, |next| graph.find(next));
        }
        let signature = self.marking.signature(activity, case);
        if let Some(known) = self.forcing.successors.get(&signature) {
            return Ok(*known);
        }
        let state = self.marking.after(activity, case, |next| graph.find(next))?;
        self.forcing.successors.insert(signature, state);
        Ok(state)
    }
}

//! The trials of one replication of RESTART, with a continuous importance (Dean and Dupuis, 2011).
//!
//! On average there are as many trials in a state as its importance times its probability, so each scores with the
//! inverse of the importance as its weight. A step that raises the importance starts retrials, whose thresholds are
//! spread evenly over the rise; a retrial ends when the importance falls to its threshold. The main trial has none,
//! and is an ordinary path.
//!
//! A slow failure raises the importance so much at once that waiting for it would be as hard as the whole problem. In
//! a state that has such a step, the retrials are instead started during the stay, at the step's hazard rate times
//! their number. That is importance sampling on hazard rates (Nicola, Heidelberger and Shahabuddin, 1993), but the
//! trial that goes on keeps its weight, so no likelihood ratio builds up.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_engine::Branch;

use super::objective::{End, Window};
use super::splitting::Splitting;
use crate::graph::{Key, LumpedMarking, StateId};
use crate::path::{Path, Time};
use crate::random;
use crate::round::{Block, Halt};

/// A replication whose retrials take more steps than this has an importance that is far too steep, and is cut off.
const MOST_STEPS: u64 = 1 << 20;
/// So many more are allowed for each step of the main trial.
const STEPS_PER_MAIN_STEP: u64 = 1 << 9;
/// The same for the retrials that wait at one time, each of which holds a copy of the path.
const MOST_WAITING_CELLS: usize = 1 << 22;

pub(super) struct Trial<'m> {
    pub path: Path<'m>,
    threshold: f64,
    /// Off the graph, it stays that of the last state on it.
    importance: f64,
    /// Whether its last step has had its retrials already.
    is_split: bool,
    pub has_hit: bool,
}

impl<'m> Trial<'m> {
    pub fn main(path: Path<'m>) -> Self {
        Trial { path, threshold: 0.0, importance: 1.0, is_split: false, has_hit: false }
    }

    /// To be called when the path has restarted.
    pub fn reset(&mut self) {
        self.importance = 1.0;
        self.is_split = false;
        self.has_hit = false;
    }
}

/// What the trials of a replication have scored.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub gain: f64,
    /// The gain in the first half of the window, less that in the second.
    pub drift: f64,
    /// The trials that gained something, and the sum of the logarithms of the importance at which each first did.
    pub scorers: f64,
    pub log_importance: f64,
    pub is_cut_off: bool,
    pub main_steps: u64,
    retrial_steps: u64,
}

pub(super) struct Restart<'s, 'm> {
    sampler: &'s Splitting<'m>,
    marking: LumpedMarking<'m>,
    waiting: Vec<Trial<'m>>,
    branches: Vec<Branch>,
    /// The importance after each kind of branch of the present marking.
    importance_after: FxHashMap<Key, f64>,
    /// What the present trial has gained, and would have gained off the graph with the greatest reward.
    trial_gain: f64,
    possible_gain: f64,
    pub score: Score,
}

impl<'s, 'm> Restart<'s, 'm> {
    pub fn new(sampler: &'s Splitting<'m>) -> Self {
        Restart {
            sampler,
            marking: LumpedMarking::new(sampler.values.graph.model),
            waiting: Vec::new(),
            branches: Vec::new(),
            importance_after: FxHashMap::default(),
            trial_gain: 0.0,
            possible_gain: 0.0,
            score: Score::default(),
        }
    }

    /// Runs the main trial until `pause` and all its retrials to the end of the window, and adds what they gain to the
    /// score. Splitting starts at time 0, so that what reaches into the window from before is found too.
    pub fn run(&mut self, main: &mut Trial<'m>, pause: f64, block: &mut Block) -> Result<(), Halt> {
        let end = self.sampler.window.span().1;
        let mut goes_on = !main.has_hit;
        while goes_on && !self.score.is_cut_off {
            goes_on = self.step(main, pause)?;
            self.score.main_steps += 1;
            self.close_trial(block);
            block.count(1)?;
            while let Some(mut retrial) = self.waiting.pop() {
                let mut goes_on = true;
                while goes_on && !self.score.is_cut_off {
                    goes_on = self.step(&mut retrial, end).map_err(|fault| retrial.path.locate(fault))?;
                    self.score.retrial_steps += 1;
                    self.score.is_cut_off |=
                        self.score.retrial_steps > MOST_STEPS + STEPS_PER_MAIN_STEP * self.score.main_steps;
                    block.sample.events += 1;
                    block.count(1)?;
                }
                self.close_trial(block);
            }
        }
        Ok(())
    }

    fn close_trial(&mut self, block: &mut Block) {
        self.score.gain += std::mem::take(&mut self.trial_gain);
        block.sample.series[0].push_possible(std::mem::take(&mut self.possible_gain) / self.sampler.values.scale());
    }

    /// Gains `amount` at `time`, if that is within the window.
    fn gain(&mut self, amount: f64, time: f64, trial: &Trial) {
        let (from, to) = self.sampler.window.span();
        if time < from {
            return;
        }
        self.score.drift += if time < from.midpoint(to) { amount } else { -amount } / trial.importance;
        if amount != 0.0 && self.trial_gain == 0.0 {
            self.score.scorers += 1.0;
            self.score.log_importance += trial.importance.ln();
        }
        self.trial_gain += amount / trial.importance;
    }

    /// Enters the trial's marking, and leaves it by one completion before `horizon`. Tells whether it goes on.
    fn step(&mut self, trial: &mut Trial<'m>, horizon: f64) -> Result<bool, Diagnostic> {
        let values = &self.sampler.values;
        self.marking.set(&trial.path.marking);
        let state = values.graph.find(&self.marking);
        if !self.enter(trial, state)? {
            return Ok(false);
        }
        let is_steep = state.is_some_and(|state| self.sampler.is_steep[state.index()]);
        trial.is_split = is_steep;
        if is_steep {
            self.branches.clear();
            self.branches.extend_from_slice(self.marking.branches()?);
            self.importance_after.clear();
        }
        let from = self.sampler.window.span().0;
        let activity = match trial.path.next_instantaneous_or_stabilize()? {
            Some(activity) => {
                if is_steep {
                    let total: f64 = self.branches.iter().map(|branch| branch.weight * branch.case_probability).sum();
                    self.force(trial, trial.path.now, from, |_, branch| Ok(branch.weight / total))?;
                }
                activity
            }
            None => {
                if let Some(end) = values.objective.end_in(&mut self.marking)? {
                    self.gain(values.objective.final_gain(end), trial.path.now.get(), trial);
                    trial.has_hit = true;
                    return Ok(false);
                }
                let next = trial.path.next_event(horizon)?;
                self.stay(trial, state, next.stay, next.is_horizon())?;
                if is_steep && next.stay.is_finite() {
                    let moment = trial.path.now.after(next.stay * random::uniform(&mut trial.path.stream));
                    self.force(trial, moment, from, |path, branch| {
                        Ok(next.stay * path.hazard_rate(branch.activity, moment)?.unwrap_or(0.0))
                    })?;
                }
                let Some(activity) = trial.path.advance_to(next, horizon) else { return Ok(false) };
                if is_steep && trial.path.hazard_rate(activity, trial.path.now)?.is_none() {
                    // Its completion cannot be forced, but its cases can.
                    let is_due = |_: &mut Path, branch: Branch| Ok(if branch.activity == activity { 1.0 } else { 0.0 });
                    self.force(trial, trial.path.now, from, is_due)?;
                }
                activity
            }
        };
        if !is_steep && trial.path.now.get() > from {
            let impulse = values.objective.impulse(&mut self.marking, activity)?;
            self.gain(impulse, trial.path.now.get(), trial);
        }
        trial.path.complete(activity)?;
        Ok(true)
    }

    /// Takes on the importance of `state`, and starts the retrials of a rise. Tells whether the trial goes on.
    fn enter(&mut self, trial: &mut Trial<'m>, state: Option<StateId>) -> Result<bool, Diagnostic> {
        let values = &self.sampler.values;
        let Some(state) = state else {
            self.possible_gain += (values.objective.final_gain(End::Hit) + values.greatest_impulse) / trial.importance;
            return Ok(true);
        };
        let (before, after) = (trial.importance, self.sampler.importance[state.index()]);
        trial.importance = after;
        if after > before && !trial.is_split {
            for _ in 0..self.round(after / before - 1.0, trial) {
                self.start_retrial(trial, trial.path.now, [before, after])?;
            }
        }
        Ok(after > trial.threshold && values.states[state.index()].end != Some(End::Miss))
    }

    /// Gains the reward of a stay of length `stay`, which may last to the end of the window.
    fn stay(&mut self, trial: &Trial, state: Option<StateId>, stay: f64, is_last: bool) -> Result<(), Diagnostic> {
        let values = &self.sampler.values;
        let (from, to) = self.sampler.window.span();
        let now = trial.path.now.get();
        let after = |time: f64| (stay - (time - now).max(0.0)).max(0.0);
        let (counted, late) = match self.sampler.window {
            Window::At(_) => (f64::from(u8::from(is_last)), 0.0),
            _ => (after(from), after(from.midpoint(to))),
        };
        let rate = match state {
            Some(state) => values.states[state.index()].rate,
            None => values.objective.rate(&mut self.marking)?,
        };
        if rate != 0.0 {
            self.gain(rate * (counted - late), from, trial);
            self.gain(rate * late, to, trial);
        }
        if state.is_none() && values.greatest_rate > 0.0 {
            self.possible_gain += values.greatest_rate * counted / trial.importance;
        }
        Ok(())
    }

    /// Starts at `moment` the retrials that the branches would start on average, and gains their mean impulses if
    /// that is after `from`. `completions` gives the mean number of completions of a branch's activity.
    fn force(
        &mut self,
        trial: &mut Trial<'m>,
        moment: Time,
        from: f64,
        completions: impl Fn(&mut Path, Branch) -> Result<f64, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let sampler = self.sampler;
        for position in 0..self.branches.len() {
            let branch @ Branch { activity, case, .. } = self.branches[position];
            let signature = self.marking.signature(activity, case);
            let after = match self.importance_after.get(&signature) {
                Some(importance) => *importance,
                None => {
                    let state = self.marking.after(activity, case, |next| sampler.values.graph.find(next))?;
                    let importance = state.map_or(trial.importance, |state| sampler.importance[state.index()]);
                    self.importance_after.insert(signature, importance);
                    importance
                }
            };
            let impulse = sampler.values.objective.impulse(&mut self.marking, activity)?;
            if after <= trial.importance && impulse == 0.0 {
                continue;
            }
            let expected = completions(&mut trial.path, branch)? * branch.case_probability;
            if moment.get() > from {
                self.gain(expected * impulse, moment.get(), trial);
            }
            for _ in 0..self.round(expected * (after / trial.importance - 1.0), trial) {
                if let Some(retrial) = self.start_retrial(trial, moment, [trial.importance, after])? {
                    retrial.path.force(activity, case as usize)?;
                }
            }
        }
        Ok(())
    }

    /// A whole number of retrials whose mean is `mean`.
    fn round(&mut self, mean: f64, trial: &mut Trial) -> u64 {
        if mean > MOST_STEPS as f64 {
            self.score.is_cut_off = true;
            return 0;
        }
        if mean > 0.0 { (mean + random::uniform(&mut trial.path.stream)) as u64 } else { 0 }
    }

    fn start_retrial(
        &mut self,
        parent: &mut Trial<'m>,
        moment: Time,
        [before, after]: [f64; 2],
    ) -> Result<Option<&mut Trial<'m>>, Diagnostic> {
        let cells = parent.path.marking.len() + parent.path.model.roles.len() + 64;
        if self.waiting.len() > 64 && self.waiting.len() * cells > MOST_WAITING_CELLS {
            self.score.is_cut_off = true;
            return Ok(None);
        }
        let threshold = (before + (after - before) * random::uniform(&mut parent.path.stream)).min(after.next_down());
        let path = parent.path.split(moment)?;
        self.waiting.push(Trial { path, threshold, importance: after, is_split: true, has_hit: false });
        Ok(self.waiting.last_mut())
    }
}

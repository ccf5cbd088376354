//! The trials of one replication of RESTART, with a continuous importance (Dean and Dupuis, 2011).
//!
//! On average there are as many trials in a state as its importance times its probability, so each scores with the
//! inverse of the importance as its weight. A step that raises the importance starts retrials, whose thresholds are
//! spread evenly over the rise; a retrial ends when the importance falls to its threshold. The main trial has none,
//! and is an ordinary path.
//!
//! The importance comes from the graph. All that a trial gains comes from its own marking and time, so a graph that is
//! only a likeness of the net adds no bias.

use sant_diagnostics::Diagnostic;

use super::calibration::Calibration;
use super::forcing::Forcing;
use super::importance_function::{ImportanceFunction, Stage};
use super::objective::{End, Gain, Window};
use crate::graph::{LumpedMarking, StateId};
use crate::path::{Path, Time};
use crate::random;
use crate::round::{Block, Halt};

/// A replication whose retrials take more steps than this has an importance that is far too high, and is cut off.
const MOST_STEPS: u64 = 1 << 20;
/// So many more are allowed for each step of the main trial.
const STEPS_PER_MAIN_STEP: u64 = 1 << 10;
/// A pilot is allowed this many times fewer, so that what it accepts is safe from the limit.
const PILOT_MARGIN: u64 = 8;
/// The same for the retrials that wait at one time, each of which holds a copy of the path.
const MOST_WAITING_CELLS: usize = 1 << 22;

pub(super) struct Trial<'m> {
    pub path: Path<'m>,
    threshold: f64,
    /// Off the graph, it stays that of the last state on it.
    pub importance: f64,
    /// Its state, if that is on the graph, and the position of its stage.
    pub state: Option<StateId>,
    stage: usize,
    /// Whether its last step has had its retrials already.
    is_split: bool,
    pub has_hit: bool,
}

impl<'m> Trial<'m> {
    pub fn main(path: Path<'m>) -> Self {
        Trial { path, threshold: 0.0, importance: 1.0, state: None, stage: 0, is_split: false, has_hit: false }
    }

    /// To be called when the path has restarted.
    pub fn reset(&mut self) {
        self.importance = 1.0;
        self.stage = 0;
        self.is_split = false;
        self.has_hit = false;
    }
}

/// What the trials of a replication have scored.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub gain: f64,
    /// The same, with what each trial gained taken as positive.
    pub size: f64,
    /// The gain in the first half of the window, less that in the second.
    pub drift: f64,
    /// The trials that gained something.
    pub scorers: u64,
    pub is_cut_off: bool,
    pub main_steps: u64,
    pub retrial_steps: u64,
}

pub(super) struct Restart<'s, 'm> {
    pub function: &'s ImportanceFunction<'m>,
    /// That of the present replication.
    pub window: Window,
    /// What the observations are divided by.
    scale: f64,
    /// Kept by a pilot.
    pub calibration: Option<&'s mut Calibration>,
    /// That of the present trial.
    pub marking: LumpedMarking<'m>,
    pub forcing: Forcing,
    waiting: Vec<Trial<'m>>,
    /// What the present trial has gained, and would have gained off the graph with the greatest reward.
    trial_gain: f64,
    possible_gain: f64,
    pub score: Score,
}

impl<'s, 'm> Restart<'s, 'm> {
    pub fn new(function: &'s ImportanceFunction<'m>, scale: f64, calibration: Option<&'s mut Calibration>) -> Self {
        Restart {
            function,
            window: Window::Always,
            scale,
            calibration,
            marking: LumpedMarking::new(function.gains.graph.model),
            forcing: Forcing::default(),
            waiting: Vec::new(),
            trial_gain: 0.0,
            possible_gain: 0.0,
            score: Score::default(),
        }
    }

    /// Runs the main trial until `pause` and all its retrials to the end of the window, and adds what they gain to the
    /// score. Splitting starts before the window, so that what reaches into it from there is found too.
    pub fn run(&mut self, main: &mut Trial<'m>, pause: f64, block: &mut Block) -> Result<(), Halt> {
        let end = self.window.span().1;
        let margin = if self.calibration.is_some() { PILOT_MARGIN } else { 1 };
        let mut goes_on = !main.has_hit;
        while goes_on && !self.score.is_cut_off {
            goes_on = self.step(main, pause)?;
            self.score.main_steps += 1;
            self.close_trial(block);
            block.count(1)?;
            let most_steps = (MOST_STEPS + STEPS_PER_MAIN_STEP * self.score.main_steps) / margin;
            while let Some(mut retrial) = self.waiting.pop() {
                let mut goes_on = true;
                while goes_on && !self.score.is_cut_off {
                    goes_on = self.step(&mut retrial, end).map_err(|fault| retrial.path.locate(fault))?;
                    self.score.retrial_steps += 1;
                    self.score.is_cut_off |= self.score.retrial_steps > most_steps;
                    block.sample.events += 1;
                    block.count(1)?;
                }
                self.close_trial(block);
            }
        }
        Ok(())
    }

    pub fn stage(&self, trial: &Trial) -> &'s Stage {
        &self.function.stages[trial.stage]
    }

    fn close_trial(&mut self, block: &mut Block) {
        let gain = std::mem::take(&mut self.trial_gain);
        self.score.gain += gain;
        self.score.size += gain.abs();
        self.score.scorers += u64::from(gain != 0.0);
        let possible_gain = std::mem::take(&mut self.possible_gain) / self.scale;
        if let Some(series) = block.sample.series.first_mut() {
            series.push_possible(possible_gain);
        }
    }

    /// Gains `amount` at `time`, if that is within the window.
    fn gain(&mut self, amount: f64, time: f64, trial: &Trial) {
        let (from, to) = self.window.span();
        if time >= from {
            self.score.drift += if time < from.midpoint(to) { amount } else { -amount } / trial.importance;
            self.trial_gain += amount / trial.importance;
        }
    }

    /// An impulse at the very opening of the window belongs to the time before it.
    pub fn gain_impulse(&mut self, amount: f64, time: f64, trial: &Trial) {
        if time > self.window.span().0 {
            self.gain(amount, time, trial);
        }
    }

    /// Enters the trial's marking, and leaves it by one completion before `horizon`, or by the end of its stage. Tells
    /// whether it goes on.
    fn step(&mut self, trial: &mut Trial<'m>, horizon: f64) -> Result<bool, Diagnostic> {
        let (gains, stage) = (&*self.function.gains, self.stage(trial));
        self.marking.set(&trial.path.marking);
        self.marking.set_time(trial.path.last_completion());
        trial.state = gains.graph.find(&self.marking);
        if !self.enter(trial)? {
            return Ok(false);
        }
        // The graph of a net that reads the time may lack the very step that is steep.
        let always_forces = self.calibration.is_some() || gains.graph.model.reads_clock;
        let forces = trial.state.is_some_and(|state| always_forces || stage.is_steep[state.index()]);
        trial.is_split = forces;
        let activity = match trial.path.next_instantaneous_or_stabilize()? {
            Some(activity) => {
                if forces {
                    self.force_instantaneous(trial)?;
                }
                activity
            }
            None => {
                if let Some(end) = gains.objective.end_in(&mut self.marking)? {
                    self.gain(gains.objective.final_gain(end), trial.path.now.get(), trial);
                    trial.has_hit = true;
                    return Ok(false);
                }
                let until = horizon.min(stage.span[1]);
                let next = trial.path.next_event(until)?;
                let is_last = next.is_horizon() && until == horizon;
                self.stay(trial, next.stay, is_last)?;
                let foreseen = if forces { self.force_timed(trial, next.stay, until)? } else { None };
                let Some(activity) = trial.path.advance_to(next, until) else {
                    if next.is_horizon() && !is_last {
                        trial.stage += 1;
                        trial.is_split = false;
                    }
                    return Ok(!is_last);
                };
                if forces && foreseen != Some(activity) {
                    self.force_cases(trial, activity)?;
                }
                activity
            }
        };
        if !forces {
            self.marking.set_time(trial.path.now.get());
            let impulse = gains.objective.impulse(&mut self.marking, activity)?;
            self.gain_impulse(impulse, trial.path.now.get(), trial);
        }
        trial.path.complete(activity)?;
        Ok(true)
    }

    /// Takes on the importance of the trial's state, and starts the retrials of a rise. Tells whether the trial goes on.
    fn enter(&mut self, trial: &mut Trial<'m>) -> Result<bool, Diagnostic> {
        let gains = &*self.function.gains;
        let Some(state) = trial.state else {
            let of_hit =
                if gains.is_known_gainless(&self.marking) { 0.0 } else { gains.objective.final_gain(End::Hit) };
            self.possible_gain += (of_hit + gains.greatest_impulse) / trial.importance;
            return Ok(true);
        };
        let (before, after) = (trial.importance, self.stage(trial).importance[state.index()]);
        trial.importance = after;
        if after > before && !trial.is_split {
            for _ in 0..self.round(after / before - 1.0, trial) {
                self.start_retrial(trial, trial.path.now, [before, after])?;
            }
        }
        let is_lost = gains.ends[state.index()] == Some(End::Miss) && !gains.graph.model.reads_clock;
        Ok(after > trial.threshold && !is_lost)
    }

    /// Gains the reward of a stay of length `stay`, which may last to the end of the window.
    fn stay(&mut self, trial: &mut Trial, stay: f64, is_last: bool) -> Result<(), Diagnostic> {
        let gains = &*self.function.gains;
        let Gain::Reward { integrand, baseline } = gains.objective.gain else { return Ok(()) };
        let (from, to) = self.window.span();
        let now = trial.path.now.get();
        let is_instant = matches!(self.window, Window::At(_));
        let after = |time: f64| (stay - (time - now).max(0.0)).max(0.0);
        let (counted, late) =
            if is_instant { (f64::from(u8::from(is_last)), 0.0) } else { (after(from), after(from.midpoint(to))) };
        if counted == 0.0 {
            return Ok(());
        }
        if is_instant {
            self.marking.set_time(to);
        }
        let model = gains.graph.model;
        let parts = if !is_instant && model.reward_function(integrand.reward).is_some() {
            let [start, middle, end] = [counted, late, 0.0].map(|left| now + (stay - left));
            let early = trial.path.integral(integrand, [start, middle])? - baseline * (counted - late);
            [early, trial.path.integral(integrand, [middle, end])? - baseline * late]
        } else {
            let rate = match trial.state {
                Some(state) if !model.reads_clock => gains.rates[state.index()],
                _ => gains.objective.rate(&mut self.marking)?,
            };
            [rate * (counted - late), rate * late]
        };
        self.gain(parts[0], from, trial);
        self.gain(parts[1], to, trial);
        if trial.state.is_none() && !gains.is_known_gainless(&self.marking) {
            self.possible_gain += gains.greatest_rate * counted / trial.importance;
        }
        Ok(())
    }

    /// A whole number of retrials whose mean is `mean`.
    pub fn round(&mut self, mean: f64, trial: &mut Trial) -> u64 {
        if mean > MOST_STEPS as f64 {
            self.score.is_cut_off = true;
            return 0;
        }
        if mean > 0.0 { (mean + random::uniform(&mut trial.path.stream)) as u64 } else { 0 }
    }

    pub fn start_retrial(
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
        let (path, stage) = (parent.path.split(moment)?, parent.stage);
        self.waiting.push(Trial {
            path,
            threshold,
            importance: after,
            state: None,
            stage,
            is_split: true,
            has_hit: false,
        });
        Ok(self.waiting.last_mut())
    }
}

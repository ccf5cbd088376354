//! What one kind of cycle is to gain, when that counts, and where the cycle ends.

use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, ExprId};

use crate::graph::{LumpedMarking, StateId, discounted_stay};
use crate::integral::Integrand;
use crate::model::Model;
use crate::transient::Goal;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Gain {
    /// A reward with its impulses, less a constant rate. With the rate in the regeneration state as the baseline, an
    /// availability is as precise as an unavailability.
    Reward {
        integrand: Integrand,
        baseline: f64,
    },
    Time,
    /// 1 if the cycle ends so.
    Ending(End),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Regeneration,
    /// In a marking in which the condition holds.
    Hit,
    /// Where the condition can never hold again.
    Miss,
}

/// When gains count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Window {
    Always,
    Between(f64, f64),
    /// The rate at one time.
    At(f64),
}

impl Window {
    pub fn span(self) -> (f64, f64) {
        match self {
            Window::Always => (f64::NEG_INFINITY, f64::INFINITY),
            Window::Between(from, to) => (from, to),
            Window::At(time) => (time, time),
        }
    }

    /// What a rate of 1 gains on average in a stay that starts at `now` and ends at `exit_rate`.
    pub fn expected_gain(self, now: f64, exit_rate: f64) -> f64 {
        match self {
            Window::Always => exit_rate.recip(),
            Window::At(time) => (-exit_rate * (time - now)).exp(),
            Window::Between(from, to) if exit_rate == 0.0 => to - from.max(now),
            Window::Between(from, to) => {
                let start = from.max(now);
                (-exit_rate * (start - now)).exp() * -(-exit_rate * (to - start)).exp_m1() / exit_rate
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Objective {
    pub regeneration: StateId,
    pub condition: Option<ExprId>,
    /// What must hold until the condition does.
    pub holding: Option<ExprId>,
    pub gain: Gain,
    /// The time beyond which nothing counts, which may be infinite.
    pub horizon: f64,
}

impl Objective {
    /// What is gained per unit time in a stable marking.
    pub fn rate(&self, marking: &mut LumpedMarking) -> Result<f64, Diagnostic> {
        Ok(match self.gain {
            Gain::Reward { integrand, baseline } => marking.reward_rate(integrand)? - baseline,
            Gain::Time => 1.0,
            Gain::Ending(_) => 0.0,
        })
    }

    pub fn impulse(&self, marking: &mut LumpedMarking, activity: ActivityId) -> Result<f64, Diagnostic> {
        match self.gain {
            Gain::Reward { integrand, .. } => marking.impulse(integrand, activity),
            Gain::Time | Gain::Ending(_) => Ok(0.0),
        }
    }

    pub fn final_gain(&self, end: End) -> f64 {
        if matches!(self.gain, Gain::Ending(wanted) if wanted == end) { 1.0 } else { 0.0 }
    }

    /// How the conditions end a cycle in a stable marking, if they do.
    pub fn end_in(&self, marking: &mut LumpedMarking) -> Result<Option<End>, Diagnostic> {
        match (self.condition, self.holding) {
            (Some(condition), _) if marking.holds(condition)? => Ok(Some(End::Hit)),
            (_, Some(holding)) if !marking.holds(holding)? => Ok(Some(End::Miss)),
            _ => Ok(None),
        }
    }

    /// The same conditions, for a path to test.
    pub fn goal(&self, model: &Model) -> Result<Option<Goal>, Diagnostic> {
        self.condition.map(|condition| Goal::new(model, condition, self.holding)).transpose()
    }

    /// The value function takes the horizon for exponentially distributed, and so needs no time in its state.
    pub fn discount(&self) -> f64 {
        self.horizon.recip()
    }

    /// The size of what is gained in a marking just off the graph, before it is left.
    pub fn gain_on_arrival(&self, marking: &mut LumpedMarking) -> Result<f64, Diagnostic> {
        if !marking.is_stable()? {
            return Ok(0.0);
        }
        if let Some(end) = self.end_in(marking)? {
            return Ok(self.final_gain(end));
        }
        let rate = if matches!(self.gain, Gain::Reward { .. }) { self.rate(marking)?.abs() } else { 0.0 };
        Ok(if rate > 0.0 { rate * discounted_stay(marking.expand()?, self.discount()).0 } else { 0.0 })
    }
}

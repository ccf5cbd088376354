//! Copies of a path that go their own way, for splitting and for probes.

use sant_diagnostics::Diagnostic;
use sant_net::ActivityId;

use super::{Path, Time};
use crate::integral::Integrand;
use crate::model::Reader;
use crate::{hazard, random};

/// A copy draws the rest of its delays again, so that it does not share its future with the original. In a net with
/// more timers than this, that would cost more than it gains.
const MOST_REDRAWN: usize = 32;

impl Path<'_> {
    /// A copy at the time `moment`, before which nothing completes, with a stream of its own.
    pub fn split(&mut self, moment: Time) -> Result<Self, Diagnostic> {
        let mut copy = self.clone();
        copy.stream = random::fork(&mut self.stream);
        if moment > copy.now {
            copy.now = moment;
            copy.zero_time_completions = 0;
            copy.timers.slack = 0.0;
        }
        if self.model.timers.len() <= MOST_REDRAWN {
            for &activity in &self.model.timers {
                copy.redraw(activity)?;
            }
        }
        Ok(copy)
    }

    /// Draws the delay of an active activity again, given how long it has lasted. If that fails the old one stays, which
    /// has the right law too.
    fn redraw(&mut self, activity: ActivityId) -> Result<(), Diagnostic> {
        let timer = self.timers.timers[activity.index()];
        if timer.activation != 0 && !timer.is_stale && self.model.rate_function(activity).is_some() {
            return self.draw_candidate(activity, self.now);
        }
        if timer.activation == 0 || !self.model.has_constant_law(activity) {
            return Ok(());
        }
        let law = self.model.engine.law(activity, &self.marking, &mut self.scratch)?;
        if random::has_atoms(law) {
            return Ok(());
        }
        let age = self.now.since(timer.activated_at);
        if let Some(delay) = random::delay_beyond(law, age, &mut self.stream) {
            let due = (self.now.get() + delay).is_finite().then(|| timer.activated_at.after(delay));
            self.timers.schedule(activity, due, 0.0);
        }
        Ok(())
    }

    /// Completes an enabled activity now, with the given case.
    pub fn force(&mut self, activity: ActivityId, case: usize) -> Result<(), Diagnostic> {
        if matches!(self.model.roles[activity.index()], Reader::Timer(_)) {
            if let Some(event) = self.timers.next().filter(|it| it.activity == activity && it.due == self.now) {
                self.timers.slack = event.slack;
            }
            self.timers.expire(activity);
        }
        self.set_clocks();
        self.complete_case(activity, case)
    }

    /// The rate at which an enabled timed activity completes at `moment`, if it has one that is known.
    pub fn hazard_rate(&mut self, activity: ActivityId, moment: Time) -> Result<Option<f64>, Diagnostic> {
        let model = self.model;
        if matches!(model.roles[activity.index()], Reader::Exponential(_)) || model.rate_function(activity).is_some() {
            self.scratch.time = moment.get();
            return model.engine.rate(activity, &self.marking, &mut self.scratch).map(Some);
        }
        if !model.has_constant_law(activity) {
            return Ok(None);
        }
        let age = moment.since(self.timers.timers[activity.index()].activated_at);
        Ok(hazard::hazard_rate(model.engine.law(activity, &self.marking, &mut self.scratch)?, age))
    }

    pub fn has_hazard_rate(&mut self, activity: ActivityId) -> Result<bool, Diagnostic> {
        let is_memoryless = matches!(self.model.roles[activity.index()], Reader::Exponential(_))
            || self.model.rate_function(activity).is_some();
        Ok(is_memoryless || self.hazard_rate(activity, self.now)?.is_some())
    }

    /// The enabled timed activities of a stable marking, each with its rate if it is in the exponential race.
    pub fn active(&self) -> impl Iterator<Item = (ActivityId, Option<f64>)> {
        let racing = self.model.exponentials.iter().zip(self.rates.all()).filter(|(_, rate)| *rate > 0.0);
        let timers = self.model.timers.iter().filter(|activity| self.timers.timers[activity.index()].activation != 0);
        racing.map(|(activity, rate)| (*activity, Some(rate))).chain(timers.map(|activity| (*activity, None)))
    }

    /// The activity with a timer that is due before all the others and by `horizon`, if there is one, and its time.
    pub fn first_timer(&mut self, horizon: f64) -> Option<(ActivityId, Time)> {
        let event = self.timers.next_alone()?;
        (event.due.since(Time::new(horizon)) <= 2.0 * event.slack).then_some((event.activity, event.due))
    }

    /// When an activity with a timer was last activated.
    pub fn activated_at(&self, activity: ActivityId) -> f64 {
        self.timers.timers[activity.index()].activated_at.get()
    }

    /// The integral over `span`, in the present marking, of an integrand whose reward follows `clock()`.
    pub fn integral(&mut self, integrand: Integrand, span: [f64; 2]) -> Result<f64, Diagnostic> {
        match self.model.reward_function(integrand.reward).filter(|_| span[0] < span[1]) {
            Some(function) => function.integral(&self.model.engine, integrand, &self.marking, &mut self.scratch, span),
            None => Ok(0.0),
        }
    }

    /// When an activity with a timer is due, if it is.
    pub fn due(&self, activity: ActivityId) -> Option<f64> {
        self.timers.pending(self.now).find(|(pending, _)| *pending == activity).map(|(_, left)| self.now.get() + left)
    }

    /// Makes [`Path::earned`] count from now.
    pub fn forget_impulses(&mut self) {
        self.earned.fill(0.0);
    }

    /// See [`hazard::typical_delay`].
    pub fn typical_delay(&mut self, activity: ActivityId) -> Result<f64, Diagnostic> {
        Ok(hazard::typical_delay(self.model.engine.law(activity, &self.marking, &mut self.scratch)?))
    }
}

//! The activities whose delay is drawn once, at activation: aborts, activation and reactivation.

use sant_diagnostics::Diagnostic;
use sant_engine::Law;
use sant_net::ActivityId;

use super::{Path, Time};
use crate::random;

/// Ticks of periodic activities that are this near, relative to the time, coincide, as they do for `santc solve`.
const TICK_ROUNDING: f64 = 16.0 * f64::EPSILON;

impl Path<'_> {
    /// Aborts, activates and reactivates, in the stable marking that a completion led to.
    pub(super) fn update_timers(&mut self) -> Result<(), Diagnostic> {
        let earlier_activations = self.timers.activations;
        while let Some(activity) = self.timers.stale.pop() {
            let timer = &mut self.timers.timers[activity.index()];
            timer.is_stale = false;
            if !self.model.engine.enabled(activity, &self.marking, &mut self.scratch)? {
                timer.activation = 0;
                timer.reactivates = false;
            } else if self.model.rate_function(activity).is_some() {
                // Its rate follows the marking too, and it has no memory.
                self.draw_candidate(activity, self.now)?;
            } else if timer.activation == 0 {
                self.activate(activity)?;
            } else {
                self.test_reactivation(activity)?;
            }
        }
        let mut position = 0;
        while let Some(&activity) = self.timers.reactivating.get(position) {
            let timer = &mut self.timers.timers[activity.index()];
            if !timer.reactivates {
                timer.is_listed = false;
                self.timers.reactivating.swap_remove(position);
                continue;
            }
            if timer.activation <= earlier_activations {
                self.activate(activity)?;
            }
            position += 1;
        }
        self.timers.has_started = true;
        Ok(())
    }

    fn activate(&mut self, activity: ActivityId) -> Result<(), Diagnostic> {
        let engine = &self.model.engine;
        let law = engine.law(activity, &self.marking, &mut self.scratch)?;
        self.by_chance |= !random::is_certain(law);
        if let Law::Periodic { period, first } = law {
            self.schedule_tick(activity, period, first);
        } else {
            let delay = random::delay(law, &mut self.stream);
            let due = (self.now.get() + delay).is_finite().then(|| self.now.after(delay));
            let slack = if random::has_atoms(law) { self.timers.slack + 2.0 * f64::EPSILON * delay } else { 0.0 };
            self.timers.schedule(activity, due, slack);
        }
        let timer = &mut self.timers.timers[activity.index()];
        timer.activated_at = self.now;
        timer.armed = engine.armed(activity, &self.marking, &mut self.scratch)?;
        self.test_reactivation(activity)
    }

    /// Schedules the next tick. One at the present time has been missed, unless the path is only now starting.
    fn schedule_tick(&mut self, activity: ActivityId, period: f64, first: f64) {
        let now = self.now.get();
        let slack = self.timers.slack + TICK_ROUNDING * now;
        let ticks = if self.timers.has_started { ((now + slack - first) / period).floor() + 1.0 } else { 0.0 };
        let time = ticks.max(0.0).mul_add(period, first);
        let due = if time > now { Time::new(time) } else { self.now };
        self.timers.schedule(activity, time.is_finite().then_some(due), TICK_ROUNDING / 2.0 * time);
    }

    fn test_reactivation(&mut self, activity: ActivityId) -> Result<(), Diagnostic> {
        let timer = &mut self.timers.timers[activity.index()];
        timer.reactivates = timer.armed != 0
            && self.model.engine.reactivates(activity, timer.armed, &self.marking, &mut self.scratch)?;
        if timer.reactivates && !timer.is_listed {
            timer.is_listed = true;
            self.timers.reactivating.push(activity);
        }
        Ok(())
    }
}

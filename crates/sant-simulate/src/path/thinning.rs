//! Exponential activities whose rate follows `clock()`, drawn exactly by thinning (Lewis and Shedler, 1979).
//!
//! Such an activity has a bound on its rate over a window of time, and a candidate event in the event list that was
//! drawn at that bound. The candidate is accepted with the ratio of the true rate to the bound.

use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, Interval};

use super::{Path, Time};
use crate::random;

/// A window is shortened until it holds no more candidates than this on average, and lengthened when it holds far
/// fewer.
const CANDIDATES_PER_WINDOW: f64 = 2.0;
const WINDOW_FACTOR: f64 = 4.0;
/// Windows under this length are those beside a pole, and change by the square root of its inverse.
const TINY_WINDOW: f64 = 1e-12;
/// A window over which the rate has no bound, as at a pole at time 0, is skipped once it is this short.
const SHORTEST_WINDOW: f64 = 1e-200;
/// No completion is looked for beyond this time.
const END_OF_TIME: f64 = 1e300;

#[derive(Clone, Copy, Debug)]
pub(super) struct Thinning {
    window: f64,
    /// The bound at which the candidate was drawn, or 0 if the event is only the end of a window.
    bound: f64,
}

impl Default for Thinning {
    fn default() -> Self {
        Thinning { window: 1.0, bound: 0.0 }
    }
}

fn factor(window: f64) -> f64 {
    if window < TINY_WINDOW { TINY_WINDOW.sqrt().recip() } else { WINDOW_FACTOR }
}

impl Path<'_> {
    /// The range over `span` of a rate that follows `clock()`.
    pub fn rate_bounds(&mut self, activity: ActivityId, span: [f64; 2]) -> Result<Interval, Diagnostic> {
        let rate = self.model.rate_function(activity).ok_or_else(|| Diagnostic::internal("a rate has no bound"))?;
        Ok(rate.bounds(&self.model.engine, &self.marking, &mut self.scratch, span))
    }

    /// Schedules the first candidate of `activity` after `from`.
    pub(super) fn draw_candidate(&mut self, activity: ActivityId, from: Time) -> Result<(), Diagnostic> {
        let start = from.get();
        let shortest = (4.0 * f64::EPSILON * start).max(SHORTEST_WINDOW);
        let mut window = self.timers.thinning(activity).window.max(shortest);
        let bound = loop {
            let range = self.rate_bounds(activity, [start, start + window])?;
            // A rate that may turn negative is looked at often enough for that fault to be found.
            let bound = range.high.max(-range.low);
            if bound * window <= CANDIDATES_PER_WINDOW {
                break bound;
            }
            if window <= shortest {
                break if bound.is_finite() { bound } else { 0.0 };
            }
            window = (window / factor(window)).max(shortest);
        };
        let wait = random::exponential(&mut self.stream) / bound;
        self.by_chance |= bound > 0.0;
        let is_sparse = bound * window * WINDOW_FACTOR <= CANDIDATES_PER_WINDOW;
        *self.timers.thinning(activity) = Thinning {
            window: if is_sparse { window * factor(window) } else { window },
            bound: if wait < window { bound } else { 0.0 },
        };
        let due = (start + window < END_OF_TIME).then(|| from.after(wait.min(window)));
        self.timers.schedule(activity, due, 0.0);
        Ok(())
    }

    /// Decides on the candidate of `activity`, which is due at `due` and before any other event.
    pub(super) fn thin(&mut self, activity: ActivityId, due: Time) -> Result<(), Diagnostic> {
        self.scratch.time = due.get();
        let rate = self.model.engine.rate(activity, &self.marking, &mut self.scratch)?;
        let bound = self.timers.thinning(activity).bound;
        if bound > 0.0 && random::uniform(&mut self.stream) * bound < rate {
            self.timers.accept(activity);
            Ok(())
        } else {
            self.draw_candidate(activity, due)
        }
    }
}

//! The transitions of a marking in a net that reads the time: all that it has at any of a few moments, at their mean
//! rates. Such a graph is only a likeness of the net. It steers splitting, and proves nothing.

use sant_diagnostics::Diagnostic;
use sant_engine::{Branch, Selection};
use sant_net::{ActivityId, Interval};

use super::LumpedMarking;
use crate::hazard;
use crate::model::Reader;
use crate::time_function::TimeFunction;

pub(super) const MOMENTS: usize = 4;
/// A rate that is 0 at all those moments and may be positive between them is taken as this part of its bound.
const HIDDEN_PART: f64 = 1e-9;

/// The middles of equal parts of a span of time.
pub(crate) fn midpoints([from, to]: [f64; 2]) -> [f64; MOMENTS] {
    std::array::from_fn(|part| from + (to - from) * (part as f64 + 0.5) / MOMENTS as f64)
}

impl LumpedMarking<'_> {
    #[inline]
    pub(super) fn go_to_moment(&mut self, moment: u8) {
        if self.model.reads_clock {
            self.set_time(midpoints([0.0, self.model.time_scale])[usize::from(moment)]);
        }
    }

    /// See [`TimeFunction::bounds`].
    pub fn bounds(&mut self, function: &TimeFunction, span: [f64; 2]) -> Interval {
        function.bounds(self.engine, &self.cells, self.branches.scratch(), span)
    }

    /// About the mean over `span` of a rate that follows `clock()`.
    pub fn mean_rate(&mut self, activity: ActivityId, span: [f64; 2]) -> f64 {
        let Some(function) = self.model.rate_function(activity) else { return 0.0 };
        let usable = |rate: f64| if rate.is_finite() { rate.max(0.0) } else { 0.0 };
        let rates = midpoints(span).map(|time| usable(self.bounds(function, [time; 2]).value));
        (rates.iter().sum::<f64>() / MOMENTS as f64).max(HIDDEN_PART * usable(self.bounds(function, span).high))
    }

    /// The branches at each moment, with their share of the mean rate if the marking is ever stable, and else with their
    /// weights; and whether it is.
    pub(super) fn branches_over_time(&mut self) -> Result<(Vec<(Branch, u8)>, bool), Diagnostic> {
        let span = [0.0, self.model.time_scale];
        let (mut timed, mut instantaneous) = (Vec::new(), Vec::new());
        let mut is_stable = false;
        let mut probabilities = Vec::new();
        for moment in 0..MOMENTS as u8 {
            self.go_to_moment(moment);
            if self.branches.find(&self.cells)? != Selection::Race {
                instantaneous.extend(self.branches.found().iter().map(|branch| (*branch, moment)));
                continue;
            }
            is_stable = true;
            for activity in self.branches.enabled().to_vec() {
                let scratch = self.branches.scratch();
                let rate = match self.model.roles[activity.index()] {
                    Reader::Exponential(_) => self.engine.rate(activity, &self.cells, scratch)?,
                    _ if self.model.rate_function(activity).is_some() => self.mean_rate(activity, span),
                    _ => hazard::stand_in_rate(self.engine.law(activity, &self.cells, scratch)?, self.model.last_time),
                };
                if rate == 0.0 {
                    continue;
                }
                self.probabilities(activity, &mut probabilities)?;
                for (case, &case_probability) in (0..).zip(&probabilities).filter(|(_, it)| **it > 0.0) {
                    timed.push((Branch { activity, case, weight: rate / MOMENTS as f64, case_probability }, moment));
                }
            }
        }
        // What is instantaneous only at some times waits for those.
        let scale = if is_stable { span[1].recip() } else { 1.0 };
        timed
            .extend(instantaneous.into_iter().map(|(it, moment)| (Branch { weight: scale * it.weight, ..it }, moment)));
        Ok((timed, is_stable))
    }
}

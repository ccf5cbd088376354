//! What must hold of long runs for their interval to be believed.

use serde::{Deserialize, Serialize};

use super::{Sample, Series};

/// With this correlation of neighbouring batches, a batch is about three times as long as the net's memory.
const MOST_CORRELATION: f64 = 0.25;
/// The share of the runs that may end too early, as a part of the precision.
const LATE_SHARE: f64 = 0.1;
/// A drift of this size, relative to the mean, is put down to rounding.
const ROUNDING: f64 = 1e-11;
/// The standard errors of a single drift that are put down to chance.
const DRIFT_ALLOWANCE: f64 = 3.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Check {
    Settled(Settling),
    NoTrend(Trend),
    /// The mean of the series must be 0.
    NoDrift(Series),
    /// Something is known that the samples miss, and that a warning has told. Only statistics of format 1 hold it.
    Refuted,
}

/// The series that tell whether the reward of the runs has forgotten their start.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settling {
    pub mean: Series,
    /// The second half of the warm-up, less the late part of the run.
    pub drift: Series,
    /// The variance of the batches of a run.
    pub within: Series,
    /// Half the mean square of the difference of neighbouring batches, which is `within` if they are independent.
    pub steps: Series,
    /// Whether the run died only in its late part.
    pub late: Series,
    /// How many standard errors of drift are put down to chance.
    pub allowance: f64,
    /// Whether the warm-up is so much longer than a batch that the correlation of batches says nothing of it.
    #[serde(default)]
    pub may_correlate: bool,
}

/// The series that tell whether a place is still on its way somewhere.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trend {
    pub place: String,
    /// Its content late in the run, less that after the warm-up.
    pub drift: Series,
    /// Whether it has yet to pass, upward and downward, a value that the net compares it with.
    pub rise_matters: Series,
    pub fall_matters: Series,
    pub allowance: f64,
}

impl Check {
    pub fn holds(&self, samples: &[Sample], precision: f64) -> bool {
        let mean = |series: Series| series.of(samples).central().mean;
        match self {
            Check::Settled(settling) => {
                let rounding = ROUNDING * mean(settling.mean).abs();
                let is_uncorrelated =
                    (1.0 - MOST_CORRELATION) * mean(settling.within) <= mean(settling.steps) + rounding * rounding;
                is_near_zero(settling.drift, samples, settling.allowance, rounding)
                    && (settling.may_correlate || is_uncorrelated)
                    && mean(settling.late) <= LATE_SHARE * precision
            }
            Check::NoTrend(trend) => {
                let matters = if mean(trend.drift) > 0.0 { trend.rise_matters } else { trend.fall_matters };
                mean(matters) == 0.0 || is_near_zero(trend.drift, samples, trend.allowance, 0.0)
            }
            Check::NoDrift(drift) => is_near_zero(*drift, samples, DRIFT_ALLOWANCE, 0.0),
            Check::Refuted => true,
        }
    }
}

/// Whether the mean of a series is within `allowance` standard errors of 0.
fn is_near_zero(series: Series, samples: &[Sample], allowance: f64, rounding: f64) -> bool {
    let moments = series.of(samples);
    let central = moments.central();
    central.mean.abs() <= allowance * (central.second / moments.count as f64).sqrt() + rounding
}

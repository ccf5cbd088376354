//! When the watchdog ends a run that has not ended by itself.

use std::time::Duration;

use sant_host::overrun::{GRACE, resident_ceiling};

/// The grace while results are being written. Only a signal ends that, as a reader may take any time over a pipe.
const GRACE_OF_WRITING: Duration = Duration::from_secs(5);

/// The bytes that the process may reserve under a `limit`. A vector that doubles reserves up to twice what it comes to occupy.
pub fn reserved_ceiling(limit: u64) -> u64 {
    resident_ceiling(limit).saturating_mul(2)
}

/// What the watchdog sees of the time and of signals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// For how long the work has been asked to stop, without what it then spent on writing.
    pub overdue: Option<Duration>,
    /// How long ago a signal came.
    pub signalled: Option<Duration>,
    /// Whether any work has begun that listens to the request to stop.
    pub may_answer: bool,
    pub is_writing: bool,
}

impl Timing {
    pub fn must_end(self) -> bool {
        if self.is_writing {
            return self.signalled.is_some_and(|since| since >= GRACE_OF_WRITING);
        }
        (self.signalled.is_some() && !self.may_answer) || self.overdue.is_some_and(|since| since >= GRACE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_is_ended_only_when_waiting_would_gain_nothing() {
        // Milliseconds overdue and since a signal; whether the work may answer, and is writing; the verdict.
        let table = [
            (None, None, false, false, false),
            (Some(0), Some(0), false, false, true),
            (Some(100), Some(100), true, false, false),
            (Some(900), Some(900), true, false, true),
            (Some(100), None, false, false, false),
            (Some(900), None, true, false, true),
            (Some(60_000), None, true, true, false),
            (Some(900), Some(900), true, true, false),
            (Some(900), Some(6_000), true, true, true),
        ];
        for (overdue, signalled, may_answer, is_writing, verdict) in table {
            let [overdue, signalled] = [overdue, signalled].map(|time| time.map(Duration::from_millis));
            let timing = Timing { overdue, signalled, may_answer, is_writing };
            assert_eq!(timing.must_end(), verdict, "{timing:?}");
        }
    }
}

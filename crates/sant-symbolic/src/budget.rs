//! How much work and memory a diagram may take, and why one is given up.

use std::fmt;

use sant_diagnostics::{Limit, Limits, Monitor, Stage};

/// The explicit search spends on each state about the time of so many steps. A diagram earns as many for each state
/// that it has found, so one that is given up has cost no more than the search that follows it.
pub(crate) const STEPS_PER_STATE: f64 = 8.0;
/// The limits and the monitor are consulted after so many steps.
const CHECKED_STEPS: u64 = 1 << 15;
/// A diagram may take one part in so many of the memory limit, as a table that grows is held twice for a moment.
const MEMORY_PARTS: u64 = 2;

/// Why there is no diagram.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    Work,
    Memory,
    /// By the deadline or by the user.
    Interrupted,
    /// The net has an error in a state that it can reach.
    Fault,
    Unsuited(Box<str>),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Stop::Work => "it takes too much work for the states that it has found",
            Stop::Memory => "it outgrows the memory limit",
            Stop::Interrupted => "the time is up",
            Stop::Fault => "the net has an error",
            Stop::Unsuited(reason) => reason,
        })
    }
}

/// The steps that a diagram is allowed. A step is about one edge read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Effort {
    pub steps: u64,
    /// Whether it earns more for the states that it finds.
    pub earns: bool,
}

#[derive(Debug)]
pub(crate) struct Budget {
    pub spent: u64,
    pub effort: Effort,
    next_check: u64,
    limits: Limits,
    monitor: Monitor,
}

impl Budget {
    pub fn new(effort: Effort, limits: &Limits, monitor: &Monitor) -> Self {
        Budget { spent: 0, effort, next_check: 0, limits: *limits, monitor: monitor.clone() }
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.spent >= self.next_check
    }

    /// Whether work may go on, with `bytes` in use and at least `states` states found.
    pub fn check(&mut self, bytes: usize, states: f64) -> Result<(), Stop> {
        self.monitor.report(Stage::Exploring, states as u64, None);
        let earning = if self.effort.earns { states.min(self.limits.get(Limit::States) as f64) } else { 0.0 };
        if self.monitor.should_stop() {
            return Err(Stop::Interrupted);
        }
        if bytes as u64 > self.limits.get(Limit::Memory) / MEMORY_PARTS {
            return Err(Stop::Memory);
        }
        if self.spent > self.effort.steps.saturating_add((earning * STEPS_PER_STATE) as u64) {
            return Err(Stop::Work);
        }
        self.next_check = self.spent + CHECKED_STEPS;
        Ok(())
    }
}

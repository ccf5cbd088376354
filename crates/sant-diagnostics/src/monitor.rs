//! How long work reports its progress, and learns that it should stop.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::{Diagnostic, codes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Counts states.
    Exploring,
    /// Counts iterations.
    Solving,
    /// Counts events.
    Simulating,
    /// Counts experiments.
    Study,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub stage: Stage,
    pub done: u64,
    /// The expected end of the count, if it is known.
    pub total: Option<u64>,
}

/// A deadline, an interrupt flag and a listener. The default never stops and tells no one.
#[derive(Clone, Default)]
pub struct Monitor {
    pub deadline: Option<Instant>,
    pub interrupted: Arc<AtomicBool>,
    pub listener: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// What tells the time, if not the system.
    pub clock: Option<Arc<dyn Fn() -> Instant + Send + Sync>>,
}

impl Monitor {
    /// Whether the work should end now. It reads the clock, so ask once for each batch of work.
    pub fn should_stop(&self) -> bool {
        self.is_interrupted() || self.deadline.is_some_and(|deadline| self.now() >= deadline)
    }

    pub fn now(&self) -> Instant {
        self.clock.as_ref().map_or_else(Instant::now, |clock| clock())
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    pub fn report(&self, stage: Stage, done: u64, total: Option<u64>) {
        if let Some(listener) = &self.listener {
            listener(Progress { stage, done, total });
        }
    }

    /// The error for work that was stopped before it had any result.
    pub fn stopped(&self) -> Diagnostic {
        if self.is_interrupted() {
            Diagnostic::new(codes::STOPPED, "interrupted")
        } else {
            Diagnostic::new(codes::STOPPED, "limit reached: out of time").help("`--max-time SECONDS` raises the limit")
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}

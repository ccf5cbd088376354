//! Makes a call return on time, and near its limit on memory, whatever its work is doing.
//!
//! A library cannot end a thread. So the work runs on one of its own while the caller's watches it, and work that does
//! not heed its monitor is given up: the call returns, and the work ends unseen when it next asks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, codes};
use sant_host::machine::resident_bytes;
use sant_host::overrun::{GRACE, resident_ceiling};

use crate::{Error, Run, Session};

/// A thread fills a few megabytes of new memory in this time.
const INTERVAL: Duration = Duration::from_millis(4);
/// A longer time between two looks means that the process was suspended, which gave the work no chance to answer.
const LONGEST_INTERVAL: Duration = Duration::from_millis(100);

/// How many calls that watch the memory have begun in this process, and how many have ended.
static BEGUN: AtomicU64 = AtomicU64::new(0);
static ENDED: AtomicU64 = AtomicU64::new(0);

/// It watches one call.
pub(crate) struct Watchdog {
    monitor: Monitor,
    memory: Option<MemoryWatch>,
    /// For the work, with the deadline of the call and no watchdog of its own.
    pub session: Session,
}

impl Watchdog {
    /// `None` if nothing can stop a call in `session`.
    pub fn of(session: &Session) -> Option<Watchdog> {
        if !session.is_watched() {
            return None;
        }
        let monitor = session.monitor();
        let memory = session.watches_memory.then(|| MemoryWatch::new(session.limits));
        let interrupted = Arc::clone(memory.as_ref().map_or(&monitor.interrupted, |memory| &memory.stop));
        let session = session.clone().governed(session.limits, Monitor { interrupted, ..monitor.clone() });
        let watchdog = Watchdog { monitor, memory, session };
        watchdog.pass_on_cancelling();
        Some(watchdog)
    }

    fn pass_on_cancelling(&self) {
        if let Some(memory) = &self.memory {
            memory.stop.fetch_or(self.monitor.is_interrupted(), Ordering::Relaxed);
        }
    }

    /// What `work` gives, or why it was given up.
    pub fn watch<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, Diagnostic> {
        let (sender, receiver) = mpsc::channel();
        let worker = std::thread::Builder::new()
            .spawn(move || _ = sender.send(work()))
            .map_err(|error| Diagnostic::new(codes::LIMIT, format!("cannot start a thread: {error}")))?;
        let (mut overdue, mut last_look) = (Duration::ZERO, None);
        while overdue < GRACE {
            match receiver.recv_timeout(INTERVAL) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let panic = worker.join().err();
                    std::panic::resume_unwind(panic.unwrap_or_else(|| Box::new("the work gave nothing")))
                }
            }
            self.pass_on_cancelling();
            self.memory.iter().try_for_each(MemoryWatch::check)?;
            if self.monitor.should_stop() {
                let now = self.monitor.now();
                let last = last_look.replace(now).unwrap_or(now);
                overdue += now.saturating_duration_since(last).min(LONGEST_INTERVAL);
            }
        }
        Err(self.monitor.stopped())
    }
}

/// Only the memory of the whole process can be seen, so it is held against a call only while that has been alone.
struct MemoryWatch {
    limits: Limits,
    /// What the process may occupy, if that is known and no other call was under way at the start.
    ceiling: Option<u64>,
    begun: u64,
    /// It stops the work in place of the caller's flag, which is not the library's to set.
    stop: Arc<AtomicBool>,
}

impl MemoryWatch {
    fn new(limits: Limits) -> Self {
        let ended = ENDED.load(Ordering::SeqCst);
        let begun = BEGUN.fetch_add(1, Ordering::SeqCst) + 1;
        let before = resident_bytes().filter(|_| begun == ended + 1);
        let ceiling = before.map(|bytes| bytes.saturating_add(resident_ceiling(limits.get(Limit::Memory))));
        MemoryWatch { limits, ceiling, begun, stop: Arc::default() }
    }

    fn check(&self) -> Result<(), Diagnostic> {
        match self.ceiling.zip(resident_bytes()) {
            Some((ceiling, bytes)) if bytes > ceiling && BEGUN.load(Ordering::SeqCst) == self.begun => {
                Err(self.limits.exceeded(Limit::Memory))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for MemoryWatch {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        ENDED.fetch_add(1, Ordering::SeqCst);
    }
}

impl Session {
    /// Does `work` under a watchdog, if anything can stop it.
    pub(crate) fn watched<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Session) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let Some(watchdog) = Watchdog::of(self) else { return work(self) };
        let session = watchdog.session.clone();
        watchdog.watch(move || work(&session))?
    }
}

impl Run<'_> {
    /// The same for a run.
    pub(crate) fn watched<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Run) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let work = self.detached(work);
        self.session.watched(move |session| work(session.clone()))
    }

    /// `work` with a copy of this run that borrows nothing, for any session.
    pub(crate) fn detached<T, W: FnOnce(&Run) -> T>(&self, work: W) -> impl FnOnce(Session) -> T + use<T, W> {
        let (model, request, options) = (self.model.clone(), self.request.clone(), self.options.clone());
        move |session| work(&Run { model: &model, session, request, options })
    }
}

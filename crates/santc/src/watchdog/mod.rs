//! Holds the whole process to `--max-memory`, `--max-time`, Ctrl-C and SIGTERM, whatever it is doing.
//!
//! Work that plans its memory and asks its monitor ends better: it falls back, or gives a marked estimate. Work that
//! does neither is ended from here, on the main thread, and the experiments that have finished are still delivered.

mod allocator;
mod policy;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

pub use allocator::Counting;
use policy::Timing;
use sant_diagnostics::{Diagnostic, Limit, Monitor, codes};
use sant_host::{machine, overrun};
use signal_hook::consts;

use crate::context::Context;
use crate::exit::{self, Outcome};

/// A thread fills a few megabytes of new memory in this time.
const INTERVAL: Duration = Duration::from_millis(4);
/// A rescue that takes longer waits for a lock of a thread that is held back.
const LONGEST_RESCUE: Duration = Duration::from_secs(5);
/// Address space that is given back when the system has refused memory, so that the run can still be concluded.
const SPARE_BYTES: usize = 16 << 20;

/// Delivers what a run has found so far, given the error that ends it.
pub type Rescue = Box<dyn FnOnce(&Diagnostic, &Context) -> Outcome + Send>;

static RESCUE: Mutex<Option<Rescue>> = Mutex::new(None);
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static MAY_ANSWER: AtomicBool = AtomicBool::new(false);
static WRITERS: AtomicUsize = AtomicUsize::new(0);
static IS_ENDING: AtomicBool = AtomicBool::new(false);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Says that work has begun which may have something to give when it is asked to stop.
pub fn expect_answer() {
    MAY_ANSWER.store(true, Ordering::Relaxed);
}

/// Sets what is done if the watchdog has to end the run, or with `None` withdraws it.
pub fn set_rescue(rescue: Option<Rescue>) {
    let _earlier = std::mem::replace(&mut *lock(&RESCUE), rescue);
}

pub fn remove_at_stop(temporary: &Path) {
    let temporary = temporary.to_owned();
    lock(&TEMPORARIES).push(temporary);
}

/// While it lives, results are being written, and the time limit is not enforced.
pub struct Hold(());

/// If the watchdog is ending the run already, this does not return, so that nothing is written or said twice.
pub fn hold() -> Hold {
    WRITERS.fetch_add(1, Ordering::SeqCst);
    while IS_ENDING.load(Ordering::SeqCst) && !allocator::is_exempt() {
        thread::park();
    }
    Hold(())
}

impl Drop for Hold {
    fn drop(&mut self) {
        WRITERS.fetch_sub(1, Ordering::SeqCst);
    }
}

/// Does `work`, which gives an exit status, within `memory` bytes and the deadline of `context`.
pub fn watch(memory: Option<u64>, context: &Context, work: impl FnOnce() -> u8 + Send + 'static) -> u8 {
    listen_to_signals(&context.monitor);
    let spare = std::hint::black_box(Vec::<u8>::with_capacity(SPARE_BYTES));
    allocator::exempt_this_thread();
    allocator::enforce(memory.map_or(u64::MAX, policy::reserved_ceiling).saturating_add(SPARE_BYTES as u64));
    let (sender, receiver) = mpsc::channel();
    if let Err(error) = thread::Builder::new().spawn(move || sender.send(work())) {
        return exit::conclude(
            Err(Diagnostic::new(codes::LIMIT, format!("cannot start a thread: {error}")).into()),
            context,
        );
    }
    let mut clock = Clock::default();
    loop {
        match receiver.recv_timeout(INTERVAL) {
            Ok(status) => return status,
            Err(RecvTimeoutError::Disconnected) => return exit::PANICKED,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if allocator::was_refused() {
            drop(spare);
            let error = Diagnostic::at_limit(Limit::Memory, "limit reached: the system refuses more memory");
            end(error.help("raise `ulimit -v`, or run a smaller model"), context);
        }
        if let Some(limit) = memory.filter(|limit| is_out_of_memory(*limit)) {
            let mut limits = context.limits;
            limits.set(Limit::Memory, limit);
            end(limits.exceeded(Limit::Memory), context);
        }
        if clock.look(&context.monitor).must_end() {
            end(context.monitor.stopped(), context);
        }
    }
}

/// Where a signal cannot be handled, it ends the process at once, which loses nothing that was saved.
fn listen_to_signals(monitor: &Monitor) {
    for signal in [consts::SIGINT, consts::SIGTERM] {
        let _ = signal_hook::flag::register(signal, Arc::clone(&monitor.interrupted));
    }
    // With any handler, a write past `ulimit -f` fails as one to a full disk does.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(consts::SIGXFSZ, Arc::default());
}

fn is_out_of_memory(limit: u64) -> bool {
    allocator::passed_ceiling()
        || machine::resident_bytes().is_some_and(|bytes| bytes > overrun::resident_ceiling(limit))
}

#[derive(Default)]
struct Clock {
    last_look: Option<Instant>,
    signalled: Option<Instant>,
    overdue: Option<Duration>,
}

impl Clock {
    fn look(&mut self, monitor: &Monitor) -> Timing {
        let (now, is_writing) = (Instant::now(), WRITERS.load(Ordering::SeqCst) > 0);
        let passed = self.last_look.replace(now).map_or(Duration::ZERO, |last| now - last);
        // The time during which the whole process was suspended gave the work no chance to answer.
        let passed = if is_writing { Duration::ZERO } else { passed.min(10 * INTERVAL) };
        self.overdue = monitor.should_stop().then(|| self.overdue.map_or(Duration::ZERO, |before| before + passed));
        self.signalled = monitor.is_interrupted().then(|| self.signalled.unwrap_or(now));
        let signalled = self.signalled.map(|then| now - then);
        Timing { overdue: self.overdue, signalled, may_answer: MAY_ANSWER.load(Ordering::Relaxed), is_writing }
    }
}

/// Ends the process with `error`, after the rescue of what has been found.
fn end(error: Diagnostic, context: &Context) -> ! {
    IS_ENDING.store(true, Ordering::SeqCst);
    // From here on, a thread of the work stops at the next memory that it asks for.
    allocator::enforce(0);
    let context = Context { terminal: context.terminal.without_progress(), ..context.clone() };
    let rescue = RESCUE.try_lock().ok().and_then(|mut rescue| rescue.take());
    let outcome = rescue.and_then(|rescue| attempt(rescue, error.clone(), context.clone()));
    let status = exit::conclude(outcome.unwrap_or_else(|| Err(error.into())), &context);
    for temporary in TEMPORARIES.try_lock().iter().flat_map(|temporaries| temporaries.iter()) {
        let _ = std::fs::remove_file(temporary);
    }
    std::process::exit(status.into())
}

fn attempt(rescue: Rescue, error: Diagnostic, context: Context) -> Option<Outcome> {
    let (sender, receiver) = mpsc::channel();
    let work = move || {
        allocator::exempt_this_thread();
        sender.send(rescue(&error, &context))
    };
    thread::Builder::new().spawn(work).ok()?;
    receiver.recv_timeout(LONGEST_RESCUE).ok()
}

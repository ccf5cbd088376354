//! What the experiments of one study share: their state spaces, and the memory limit.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::Engine;
use sant_explore::{
    Beyond, Dynamics, Lumping, Moves, Space, Stops, WhenLarge, explore, explore_process, explore_until,
};
use sant_net::Net;
use sant_structure::Fingerprint;

use crate::process::Process;
use crate::reduce::Memo;
use crate::structure::structure;

/// The kept spaces may take one part in this many of the memory limit.
const KEPT_PARTS: u64 = 4;
/// An experiment beside others explores within one part in this many of its share, to leave room for solving.
const EXPLORED_PARTS: u64 = 3;

#[derive(Clone)]
struct Explored {
    space: Arc<Space>,
    moves: Arc<Moves>,
}

/// The spaces of one structure. There are several only if a rate that depends on the marking is 0 in some nets.
type SameStructure = Arc<Mutex<Vec<Explored>>>;

#[derive(Default)]
struct Kept {
    by_structure: FxHashMap<Fingerprint, SameStructure>,
    bytes: u64,
}

/// Explores each distinct structure once, and keeps the experiments that run at one time within the memory limit.
///
/// An experiment may wait here for another, so each has a thread to itself, and is not a task of rayon.
pub struct Spaces {
    is_study: bool,
    at_once: u64,
    kept: Mutex<Kept>,
    /// Read by the experiments that run side by side, and written by one that needs all the memory.
    floor: RwLock<()>,
    explorations: AtomicUsize,
    pub(crate) memo: Memo,
}

impl Default for Spaces {
    /// For a single experiment.
    fn default() -> Self {
        Spaces::new(1, 1)
    }
}

/// A thread that panicked has ended the run, so what it left in a lock does not matter.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for a lock that another experiment may hold for long, and meanwhile does a part of that one's parallel work.
fn helping<G>(try_lock: impl Fn() -> std::sync::TryLockResult<G>) -> G {
    /// Short beside any work that is worth sharing.
    const PAUSE: std::time::Duration = std::time::Duration::from_micros(50);
    loop {
        match try_lock() {
            Ok(guard) => return guard,
            Err(std::sync::TryLockError::Poisoned(poisoned)) => return poisoned.into_inner(),
            Err(std::sync::TryLockError::WouldBlock) if rayon::yield_now() == Some(rayon::Yield::Executed) => {}
            Err(std::sync::TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
        }
    }
}

/// What a net is explored for.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub net: &'a Net,
    pub lumping: Lumping,
    pub limits: &'a Limits,
    pub needs_moves: bool,
    /// These two serve a chain that is shared with no other experiment and needs no moves.
    pub stops: Option<&'a Stops>,
    pub when_large: Option<WhenLarge<'a>>,
    pub monitor: &'a Monitor,
}

impl Spaces {
    /// For a study of `experiments`, of which `at_once` run at the same time.
    pub fn new(experiments: usize, at_once: usize) -> Self {
        let at_once = at_once.clamp(1, experiments.max(1)) as u64;
        Spaces {
            is_study: experiments > 1,
            at_once,
            kept: Mutex::default(),
            floor: RwLock::new(()),
            explorations: 0.into(),
            memo: Memo::default(),
        }
    }

    /// Runs `work` while no other experiment holds a chain.
    pub(crate) fn alone<T>(&self, work: impl FnOnce() -> T) -> T {
        let _alone = helping(|| self.floor.try_write());
        *lock(&self.kept) = Kept::default();
        work()
    }

    /// How many times a state space has been built.
    pub fn explorations(&self) -> usize {
        self.explorations.load(Ordering::Relaxed)
    }

    /// Runs `work` on the process of a net. If a share of the memory is too little, it runs it again, alone.
    pub(crate) fn with_process<T>(
        &self,
        request: Request,
        work: impl Fn(&Process) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let memory = request.limits.get(Limit::Memory);
        if self.is_study {
            let _beside_others = helping(|| self.floor.try_read());
            let share = (memory - memory / KEPT_PARTS) / self.at_once;
            let mut limits = *request.limits;
            limits.set(Limit::Memory, share / EXPLORED_PARTS);
            let engine = Engine::new(request.net, &limits);
            let done = self.shared(&engine, request).and_then(|(explored, dynamics)| {
                work(&Process::new(&engine, explored.space, Some(explored.moves), dynamics, share, request.monitor))
            });
            if !done.as_ref().is_err_and(|fault| fault.is_limit(Limit::Memory)) {
                return done;
            }
        }
        self.alone(|| work(&self.process(&Engine::new(request.net, request.limits), request)?))
    }

    /// A process that shares nothing with other experiments, within the limits of `engine`.
    pub(crate) fn process<'a>(&self, engine: &'a Engine<'a>, request: Request<'a>) -> Result<Process<'a>, Diagnostic> {
        let (space, moves, dynamics, beyond) = if request.needs_moves {
            let (explored, dynamics) = self.explore_anew(engine, request)?;
            (explored.space, Some(explored.moves), dynamics, Beyond::default())
        } else {
            self.explorations.fetch_add(1, Ordering::Relaxed);
            let stops = request.stops.cloned().unwrap_or_default();
            let (space, dynamics, beyond) =
                explore_until(engine, request.lumping, &stops, request.when_large, request.monitor)?;
            (Arc::new(space), None, dynamics, beyond)
        };
        let memory = engine.limits().get(Limit::Memory);
        let mut process = Process::new(engine, space, moves, dynamics, memory, request.monitor);
        process.beyond = beyond;
        Ok(process)
    }

    fn explore_anew(&self, engine: &Engine, request: Request) -> Result<(Explored, Dynamics), Diagnostic> {
        self.explorations.fetch_add(1, Ordering::Relaxed);
        let (space, moves) = explore_process(engine, request.lumping, request.monitor)?;
        // The chain takes about as much as the moves.
        engine.limits().check(Limit::Memory, space.bytes() + 2 * moves.bytes())?;
        let dynamics = match moves.fill(&space, engine)? {
            Some(dynamics) => dynamics,
            None => explore(engine, request.lumping, request.monitor)?.1,
        };
        Ok((Explored { space: Arc::new(space), moves: Arc::new(moves) }, dynamics))
    }

    fn shared(&self, engine: &Engine, request: Request) -> Result<(Explored, Dynamics), Diagnostic> {
        let key = structure(engine, request.lumping);
        let alike = Arc::clone(lock(&self.kept).by_structure.entry(key).or_default());
        let mut tried = 0;
        loop {
            let mut spaces = helping(|| alike.try_lock());
            let Some(explored) = spaces.get(tried).cloned() else {
                let (explored, dynamics) = self.explore_anew(engine, request)?;
                spaces.push(explored.clone());
                self.account(key, explored.space.bytes() + explored.moves.bytes(), request.limits);
                return Ok((explored, dynamics));
            };
            drop(spaces);
            if let Some(dynamics) = explored.moves.fill(&explored.space, engine)? {
                return Ok((explored, dynamics));
            }
            tried += 1;
        }
    }

    /// Counts a new space of the structure `key`, and lets the other structures go if that is too much.
    fn account(&self, key: Fingerprint, bytes: u64, limits: &Limits) {
        let mut kept = lock(&self.kept);
        kept.bytes += bytes;
        if kept.bytes > limits.get(Limit::Memory) / KEPT_PARTS {
            kept.by_structure.retain(|other, _| *other == key);
            kept.bytes = bytes;
        }
    }
}

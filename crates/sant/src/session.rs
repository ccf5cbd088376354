//! What all work shares: the host, the library folders, the limits, the threads, and who is told of its course.

use std::fmt;
use std::num::NonZero;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, Sources, did_you_mean};
use sant_host::{Host, System, decisions, machine, pool};
use sant_study::Environment;
use sant_study::codes::USAGE;

use crate::{Error, Message, Outcome, Progress};

/// The surroundings in which models are read and run: the options that every command of `santc` has.
///
/// A model keeps the session that read it, and [`Model::run_in`](crate::Model::run_in) runs it in another.
#[derive(Clone)]
#[must_use]
pub struct Session {
    pub(crate) host: Arc<dyn Host>,
    libraries: Vec<PathBuf>,
    pub(crate) limits: Limits,
    threads: Option<NonZero<u16>>,
    pub(crate) time: Option<Duration>,
    monitor: Monitor,
    can_be_cancelled: bool,
    pub(crate) watches_memory: bool,
    decisions: Option<decisions::Listener>,
}

// A session has no state of its own that a panic could leave half changed.
impl UnwindSafe for Session {}
impl RefUnwindSafe for Session {}

impl Default for Session {
    fn default() -> Self {
        Session::new()
    }
}

impl Session {
    /// A session on this machine, with its files.
    pub fn new() -> Self {
        Session::with_host(Arc::new(System))
    }

    /// A session that takes its files, clock, memory and threads from `host`.
    pub fn with_host(host: Arc<dyn Host>) -> Self {
        let clock = Arc::clone(&host);
        let monitor = Monitor { clock: Some(Arc::new(move || clock.now())), ..Monitor::default() };
        let limits = machine::limits(&*host);
        Session {
            host,
            libraries: Vec::new(),
            limits,
            threads: None,
            time: None,
            monitor,
            can_be_cancelled: false,
            watches_memory: false,
            decisions: None,
        }
    }

    /// Also looks in this folder for the files that `use` names: `-L`.
    pub fn library(mut self, folder: impl Into<PathBuf>) -> Self {
        self.libraries.push(folder.into());
        self
    }

    /// Works on this many threads, or for 0 on one for each core; results do not depend on it: `--threads`.
    pub fn threads(self, count: u16) -> Self {
        Session { threads: NonZero::new(count), ..self }
    }

    /// Sets the limit of this name, to its ceiling at most: `--limit`.
    pub fn limit(mut self, name: &str, value: u64) -> Result<Self, Error> {
        let Some(limit) = Limit::ALL.iter().find(|limit| limit.name() == name) else {
            let help = did_you_mean(name, Limit::ALL.iter().map(|limit| limit.name()));
            return Err(Diagnostic::new(USAGE, format!("no limit is called `{name}`")).maybe_help(help).into());
        };
        self.limits.set(*limit, value);
        Ok(self)
    }

    /// Stops all work once `flag` is set, as Ctrl-C stops `santc`: a simulation gives what it has, marked.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.monitor.interrupted = flag;
        Session { can_be_cancelled: true, ..self }
    }

    /// Gives up a call during which the process grows by well over the limit on memory. Otherwise only the solvers heed
    /// that limit. What the program's other threads take counts too, and only Linux tells it.
    pub fn watch_memory(self) -> Self {
        Session { watches_memory: true, ..self }
    }

    /// Tells `listener` how far long work has come. It is called often, and from any thread.
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.monitor.listener = Some(Arc::new(move |progress| listener(Progress::of(progress))));
        self
    }

    /// Tells `listener` each choice of method, as a sentence whose wording may change: `--explain`.
    pub fn on_decision(self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Session { decisions: Some(Arc::new(listener)), ..self }
    }

    /// For work under a watchdog, which has one deadline for all of it.
    #[doc(hidden)]
    pub fn governed(self, limits: Limits, monitor: Monitor) -> Self {
        Session { limits, monitor, time: None, can_be_cancelled: false, watches_memory: false, ..self }
    }

    /// Whether its calls need a watchdog.
    pub(crate) fn is_watched(&self) -> bool {
        self.time.is_some() || self.can_be_cancelled || self.watches_memory
    }

    /// The monitor of work that begins now.
    pub(crate) fn monitor(&self) -> Monitor {
        let own_deadline = self.time.and_then(|time| self.host.now().checked_add(time));
        Monitor { deadline: own_deadline.or(self.monitor.deadline), ..self.monitor.clone() }
    }

    pub(crate) fn environment<'a>(&'a self, sources: &'a mut Sources) -> Environment<'a> {
        Environment { host: &*self.host, sources, limits: &self.limits, libraries: &self.libraries }
    }

    /// Does `work` on the session's threads.
    pub(crate) fn on_pool<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        decisions::listen(self.decisions.as_ref(), || pool::install(self.host.threads(self.threads), work))?
    }

    /// The same for work that adds to `sources`, and to a list of warnings that comes back with success or failure.
    pub(crate) fn perform<T: Send>(
        &self,
        sources: &mut Arc<Sources>,
        work: impl FnOnce(&mut Environment, &mut Vec<Diagnostic>) -> Result<T, Faults> + Send,
    ) -> Result<Outcome<T>, Error> {
        self.on_pool(|| {
            let mut diagnostics = Vec::new();
            match work(&mut self.environment(Arc::make_mut(sources)), &mut diagnostics) {
                Ok(value) => Ok(Outcome { value, messages: Message::all(diagnostics, sources) }),
                Err(Faults(faults)) => Err(Error::new([diagnostics, faults].concat(), sources)),
            }
        })
    }
}

/// The diagnostics that end a piece of work.
pub(crate) struct Faults(pub Vec<Diagnostic>);

impl From<Diagnostic> for Faults {
    fn from(diagnostic: Diagnostic) -> Self {
        Faults(vec![diagnostic])
    }
}

impl From<Vec<Diagnostic>> for Faults {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Faults(diagnostics)
    }
}

impl Faults {
    pub fn usage(message: impl Into<String>) -> Self {
        Diagnostic::new(USAGE, message).into()
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("libraries", &self.libraries)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

//! What every command is given: the options that all share, the terminal, and the sources that diagnostics quote.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sant::Session;
use sant_diagnostics::{Diagnostic, Limits, Monitor, Sources};
use sant_host::Host;
use sant_study::{Environment, files};

use crate::exit::Failure;
use crate::inputs::Guarded;
use crate::options::GlobalOptions;
use crate::terminal::Terminal;
use crate::watchdog;

#[derive(Clone)]
pub struct Context {
    /// Every text read so far.
    pub sources: Sources,
    pub limits: Limits,
    /// The `-L` folders.
    pub libraries: Vec<PathBuf>,
    pub terminal: Terminal,
    pub threads: usize,
    /// What to run in place of the present executable, if that is not santc itself.
    pub program: Option<PathBuf>,
    /// Long work asks for it by [`Context::monitor`].
    pub monitor: Monitor,
}

impl Context {
    pub fn new(options: GlobalOptions, program: Option<PathBuf>) -> Self {
        let time = options.max_time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let terminal = Terminal::new(options.color, options.quiet, options.explain);
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        Context {
            sources: Sources::default(),
            limits: options.limits(),
            monitor: Monitor { deadline, listener: terminal.progress_listener(), ..Monitor::default() },
            terminal,
            threads: Guarded.threads(options.threads),
            libraries: options.libraries,
            program,
        }
    }

    /// Refuses an `-L` folder that is not there, as a file of the same name in a later one would take its place.
    pub fn check_libraries(&self) -> Result<(), Failure> {
        let check =
            |folder: &PathBuf| folder.read_dir().map(drop).map_err(|error| files::failure("read", folder, &error));
        Ok(self.libraries.iter().try_for_each(check)?)
    }

    /// What reading a model needs.
    pub fn environment(&mut self) -> Environment<'_> {
        Environment { host: &Guarded, sources: &mut self.sources, limits: &self.limits, libraries: &self.libraries }
    }

    /// The library, with the command's limits, deadline and progress bar.
    pub fn session(&self) -> Session {
        let session = self.libraries.iter().fold(Session::with_host(Arc::new(Guarded)), Session::library);
        session.governed(self.limits, self.monitor().clone())
    }

    /// What the library gave. What it said is shown.
    pub fn take<T>(&self, outcome: Result<sant::Outcome<T>, sant::Error>) -> Result<T, Failure> {
        let outcome = outcome?;
        self.terminal.show(&outcome.messages);
        Ok(outcome.value)
    }

    /// Shows diagnostics whose spans point into [`Context::sources`].
    pub fn report(&self, diagnostics: &[Diagnostic]) {
        self.terminal.report(diagnostics, &self.sources);
    }

    /// The monitor for long work, with `--max-time`, the progress bar and Ctrl-C. Until it is asked for, there is
    /// nothing that a signal should wait for.
    pub fn monitor(&self) -> &Monitor {
        watchdog::expect_answer();
        &self.monitor
    }

    pub fn was_interrupted(&self) -> bool {
        self.monitor.is_interrupted()
    }
}

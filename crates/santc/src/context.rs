//! What every command is given: the options that all share, the terminal, and the sources that diagnostics quote.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use sant_diagnostics::{Diagnostic, Limits, Monitor, Sources};
use sant_host::Host;
use sant_net::Net;
use sant_study::{Environment, Plan, files};

use crate::exit::{self, Failure};
use crate::inputs::Guarded;
use crate::options::GlobalOptions;
use crate::terminal::Terminal;

pub struct Context {
    /// Every text read so far.
    pub sources: Sources,
    pub limits: Limits,
    /// The `-L` folders.
    pub libraries: Vec<PathBuf>,
    pub terminal: Terminal,
    pub threads: usize,
    deadline: Option<Instant>,
    monitor: OnceLock<Monitor>,
}

impl Context {
    pub fn new(options: GlobalOptions) -> Self {
        let time = options.max_time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Context {
            sources: Sources::default(),
            limits: options.limits(),
            terminal: Terminal::new(options.color, options.quiet, options.explain),
            threads: Guarded.threads(options.threads),
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            libraries: options.libraries,
            monitor: OnceLock::new(),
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

    /// The net of the experiment at `position` of `plan`. Its warnings are shown.
    pub fn net(&self, plan: &Plan, position: usize) -> Result<Net, Failure> {
        let concretized = plan.net(position)?;
        self.report(&concretized.warnings);
        Ok(concretized.net)
    }

    /// Shows diagnostics whose spans point into [`Context::sources`].
    pub fn report(&self, diagnostics: &[Diagnostic]) {
        self.terminal.report(diagnostics, &self.sources);
    }

    /// The monitor for long work, with `--max-time`, the progress bar and Ctrl-C. From the first call on,
    /// Ctrl-C asks the work to stop, and a second one exits.
    pub fn monitor(&self) -> &Monitor {
        self.monitor.get_or_init(|| {
            let listener = self.terminal.progress_listener();
            let monitor = Monitor { deadline: self.deadline, listener, ..Monitor::default() };
            let interrupted = Arc::clone(&monitor.interrupted);
            // Without the handler Ctrl-C ends the process at once, which loses nothing that was saved.
            let _ = ctrlc::set_handler(move || {
                if interrupted.swap(true, Ordering::Relaxed) {
                    std::process::exit(exit::INTERRUPTED.into());
                }
            });
            monitor
        })
    }

    pub fn was_interrupted(&self) -> bool {
        self.monitor.get().is_some_and(Monitor::is_interrupted)
    }
}

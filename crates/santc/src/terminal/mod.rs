//! Standard error: diagnostics, remarks and progress.

mod progress;

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::Instant;

use clap::ColorChoice;
use progress::ProgressLine;
use sant::Message;
pub use sant::unstable::{printable, render};
use sant_diagnostics::{Diagnostic, Progress, Sources};

/// Beyond this many diagnostics at once, more would only push the first ones out of sight.
const MOST_SHOWN: usize = 50;

#[derive(Clone)]
pub struct Terminal {
    color: bool,
    quiet: bool,
    explain: bool,
    progress: Option<Arc<ProgressLine>>,
}

impl Terminal {
    pub fn new(color: ColorChoice, quiet: bool, explain: bool) -> Self {
        let interactive = io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let color = match color {
            ColorChoice::Auto => interactive && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            choice => choice == ColorChoice::Always,
        };
        Terminal { color, quiet, explain, progress: (interactive && !quiet).then(Arc::default) }
    }

    /// Shows errors, and warnings unless `--quiet`.
    pub fn report(&self, diagnostics: &[Diagnostic], sources: &Sources) {
        self.show_each(diagnostics.iter().map(|diagnostic| (diagnostic, sources)).collect());
    }

    /// The same for what the library says.
    pub fn show(&self, messages: &[Message]) {
        self.show_each(
            messages.iter().map(Message::origin).map(|(diagnostic, sources)| (diagnostic, &**sources)).collect(),
        );
    }

    fn show_each(&self, diagnostics: Vec<(&Diagnostic, &Sources)>) {
        let errors = diagnostics.iter().filter(|(diagnostic, _)| diagnostic.is_error()).count();
        let mut warnings_left = if self.quiet { 0 } else { MOST_SHOWN.saturating_sub(errors) };
        let fits = |(diagnostic, _): &&(&Diagnostic, &Sources)| {
            diagnostic.is_error() || warnings_left.checked_sub(1).map(|left| warnings_left = left).is_some()
        };
        let shown: Vec<_> = diagnostics.iter().filter(fits).take(MOST_SHOWN).collect();
        for (diagnostic, sources) in &shown {
            let gap = if diagnostic.labels.is_empty() { "" } else { "\n" };
            self.write(&(render(diagnostic, sources, self.color) + gap));
        }
        let hidden = if self.quiet { errors } else { diagnostics.len() } - shown.len();
        if hidden > 0 {
            self.write(&format!("… and {hidden} more\n"));
        }
    }

    /// Shows a line that is neither a result nor a diagnostic, unless `--quiet`.
    pub fn remark(&self, line: impl AsRef<str>) {
        if !self.quiet {
            self.write(&format!("{}\n", printable(line.as_ref())));
        }
    }

    pub fn progress_listener(&self) -> Option<Arc<dyn Fn(Progress) + Send + Sync>> {
        let line = self.progress.clone()?;
        Some(Arc::new(move |progress| line.show(progress)))
    }

    /// With `--explain`, what shows each decision behind the seconds that have passed.
    pub fn decision_listener(&self) -> Option<sant_host::decisions::Listener> {
        let (terminal, start) = (self.explain.then(|| self.clone())?, Instant::now());
        Some(Arc::new(move |sentence| {
            terminal.write(&format!("[{:7.3} s] {}\n", start.elapsed().as_secs_f64(), printable(sentence)));
        }))
    }

    /// The same terminal for the watchdog, which cannot wait for the lock of the progress bar.
    pub fn without_progress(&self) -> Self {
        let plain = Terminal { progress: None, ..self.clone() };
        if self.progress.as_ref().is_some_and(|line| !line.try_clear()) {
            plain.write("\n");
        }
        plain
    }

    /// Takes the progress bar off the screen. Call it before results are printed.
    pub fn clear_progress(&self) {
        if let Some(line) = &self.progress {
            line.clear();
        }
    }

    fn write(&self, text: &str) {
        self.clear_progress();
        // There is nowhere left to say that standard error is closed.
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

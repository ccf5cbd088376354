//! The progress bar, which appears only once the work has turned out to be long.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use sant_diagnostics::{Progress, Stage};

const PATIENCE: Duration = Duration::from_millis(500);

pub struct ProgressLine {
    start: Instant,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    bar: Option<ProgressBar>,
    is_closed: bool,
    /// The count of experiments, which the bar follows if there are several.
    study: Option<Progress>,
    /// The latest word from within an experiment.
    detail: Option<Progress>,
}

impl Default for ProgressLine {
    fn default() -> Self {
        ProgressLine { start: Instant::now(), state: Mutex::default() }
    }
}

impl ProgressLine {
    pub fn show(&self, progress: Progress) {
        let Some(mut state) = self.state.lock().ok().filter(|state| !state.is_closed) else { return };
        match progress.stage {
            Stage::Study => state.study = Some(progress).filter(|study| study.total != Some(1)),
            _ => state.detail = Some(progress),
        }
        let Some(main) = state.study.or(state.detail).filter(|_| self.start.elapsed() >= PATIENCE) else { return };
        let message: Vec<String> = [state.study, state.detail].into_iter().flatten().map(describe).collect();
        let template = if main.total.is_some() { "{spinner} [{bar:12}] {wide_msg}" } else { "{spinner} {wide_msg}" };
        let is_new = state.bar.is_none();
        let bar = state.bar.get_or_insert_with(ProgressBar::no_length);
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.set_length(main.total.unwrap_or(0));
        bar.set_position(main.done);
        bar.set_message(format!("{} s, {}", self.start.elapsed().as_secs(), message.join(", ")));
        if is_new {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
    }

    /// Clears it for good, unless another thread is at it.
    pub fn try_clear(&self) -> bool {
        let Ok(mut state) = self.state.try_lock() else { return false };
        state.is_closed = true;
        state.bar.take().inspect(ProgressBar::finish_and_clear);
        true
    }

    pub fn clear(&self) {
        if let Some(bar) = self.state.lock().ok().and_then(|mut state| state.bar.take()) {
            bar.finish_and_clear();
        }
    }
}

fn describe(progress: Progress) -> String {
    let (doing, unit) = match progress.stage {
        Stage::Exploring => ("exploring: ", "states"),
        Stage::Solving => ("solving: ", "iterations"),
        Stage::Simulating => ("simulating: ", "events"),
        Stage::Study => ("", "experiments"),
    };
    let total = progress.total.map(|total| format!(" of {}", HumanCount(total))).unwrap_or_default();
    format!("{doing}{}{total} {unit}", HumanCount(progress.done))
}

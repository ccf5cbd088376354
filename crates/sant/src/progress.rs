//! How far long work has come.

/// A report from work that is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, which says what is counted.
    pub stage: Stage,
    /// The count so far.
    pub done: u64,
    /// The expected end of the count, if it is known.
    pub total: Option<u64>,
}

/// A kind of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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

impl Progress {
    pub(crate) fn of(progress: sant_diagnostics::Progress) -> Self {
        let stage = match progress.stage {
            sant_diagnostics::Stage::Exploring => Stage::Exploring,
            sant_diagnostics::Stage::Solving => Stage::Solving,
            sant_diagnostics::Stage::Simulating => Stage::Simulating,
            sant_diagnostics::Stage::Study => Stage::Study,
        };
        Progress { stage, done: progress.done, total: progress.total }
    }
}

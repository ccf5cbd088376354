//! The choices that santc makes on its way to an answer, as `tracing` events. `--explain` prints them.

pub use tracing;

/// The target of every event that [`decision!`](crate::decision!) gives.
pub const TARGET: &str = "sant::decision";

/// Reports one choice in a whole sentence, with the arguments of `format!`: what was tried, and why it was kept or
/// dropped. The arguments are evaluated only if someone listens.
#[macro_export]
macro_rules! decision {
    ($($sentence:tt)+) => {
        $crate::decision::tracing::info!(target: $crate::decision::TARGET, $($sentence)+)
    };
}

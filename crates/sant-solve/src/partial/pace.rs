//! When a partial space grows again, by how much, and when it is given up.

use sant_diagnostics::Limit;

use super::space::PartialSpace;

/// The first space is solved in milliseconds.
const FIRST_SIZE: usize = 256;
/// Each round has so many times the states of the last, so that all the earlier ones cost about as much as the last.
const GROWTH: usize = 2;
/// A search is given up if, beyond so many states, three rounds in a row have not narrowed its bracket by the factor
/// below. The probability that escapes an unstable queue falls only as fast as the space grows, by 8.
const PATIENT_SIZE: usize = 250_000;
const LEAST_PROGRESS: f64 = 12.0;

/// The widths of the brackets so far.
#[derive(Default)]
pub(crate) struct Pace {
    widths: Vec<f64>,
}

impl Pace {
    pub fn note(&mut self, width: f64) {
        self.widths.push(width);
    }

    /// The size of the next round, unless a limit is reached or the brackets have stopped narrowing.
    pub fn next_size(&self, space: &PartialSpace, most_states: u64) -> Option<usize> {
        let by_memory = space.engine.limits().get(Limit::Memory) / space.bytes().div_ceil(space.len() as u64);
        let size = (space.len() * GROWTH).max(FIRST_SIZE).min(most_states.min(by_memory) as usize);
        let has_stalled = matches!(self.widths[..], [.., before, _, _, now] if now * LEAST_PROGRESS >= before);
        let is_over =
            space.is_complete() || space.monitor.should_stop() || (has_stalled && space.len() >= PATIENT_SIZE);
        (!is_over && size > space.len() + space.len() / 16).then_some(size)
    }
}

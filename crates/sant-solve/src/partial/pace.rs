//! When a partial space grows again, by how much, and when it is given up.

use sant_diagnostics::Limit;

use super::space::PartialSpace;

/// The first space is solved in milliseconds.
const FIRST_SIZE: usize = 256;
/// A round has between so many times the states of the last. The earlier rounds then cost less than the last, and the
/// flows that steer each are not far out of date.
const GROWTH: (f64, f64) = (1.3, 3.0);
/// The size that the last two rounds predict is raised by this factor, as one more round would cost far more.
const MARGIN: f64 = 1.15;
/// Beyond so many states a search is given up if its bracket narrows more slowly than this power of its size. The
/// probability that escapes an unstable queue falls with the first power.
const PATIENT_SIZE: usize = 200_000;
const LEAST_POWER: f64 = 1.2;

/// The size of each round so far, and the width of its bracket.
#[derive(Default)]
pub(crate) struct Pace {
    rounds: Vec<(f64, f64)>,
}

impl Pace {
    pub fn note(&mut self, size: usize, width: f64) {
        self.rounds.push((size as f64, width));
    }

    /// The power of the size with which the width has fallen over so many of the last rounds.
    fn power(&self, rounds: usize) -> Option<f64> {
        let (now, before) = (self.rounds.last()?, self.rounds.iter().rev().nth(rounds)?);
        Some((before.1 / now.1).ln() / (now.0 / before.0).ln())
    }

    /// The size of the next round, whose bracket should be narrower by `factor`. There is none if a limit is reached
    /// or the brackets have stopped narrowing.
    pub fn next_size(&self, space: &PartialSpace, factor: f64, most_states: u64) -> Option<usize> {
        let predicted =
            self.power(1).filter(|power| *power > 0.0 && factor > 1.0).map(|power| MARGIN * factor.powf(1.0 / power));
        let growth =
            predicted.filter(|growth| growth.is_finite()).map_or(GROWTH.1, |growth| growth.clamp(GROWTH.0, GROWTH.1));
        let by_memory = space.engine.limits().get(Limit::Memory) / space.bytes().div_ceil(space.len() as u64);
        let size = ((space.len() as f64 * growth) as usize).max(FIRST_SIZE).min(most_states.min(by_memory) as usize);
        let has_stalled =
            space.len() >= PATIENT_SIZE && self.power(3).is_some_and(|power| power.is_nan() || power < LEAST_POWER);
        let is_over = space.is_complete() || space.monitor.should_stop() || has_stalled;
        (!is_over && size > space.len() + space.len() / 16).then_some(size)
    }
}

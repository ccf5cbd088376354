//! Keeps track of how small a `case else` has been. It is 1 less the other cases, so a small one has few right digits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Engine;

/// What rounding may leave in the sum of the other cases.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The rounding of a larger remainder is like that of any other arithmetic.
const NOTED: f64 = 1e-3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Remainders {
    /// The bits of the largest relative error, of timed activities and of instantaneous ones.
    errors: Arc<[AtomicU64; 2]>,
    shift: f64,
}

impl Remainders {
    /// The probability of a `case else` to which the others leave `left`, which is more than rounding.
    #[inline]
    pub(crate) fn probability(&self, left: f64, is_instantaneous: bool) -> f64 {
        if left >= NOTED {
            return left;
        }
        self.note(ROUNDING / left, is_instantaneous);
        left + self.shift
    }

    fn note(&self, error: f64, is_instantaneous: bool) {
        // Reals that are not negative sort as their bits do.
        let largest = &self.errors[usize::from(is_instantaneous)];
        if largest.load(Ordering::Relaxed) < error.to_bits() {
            largest.fetch_max(error.to_bits(), Ordering::Relaxed);
        }
    }
}

impl Engine<'_> {
    /// The largest relative error of a small `case else` so far: of timed activities, and of instantaneous ones.
    pub fn remainder_errors(&self) -> [f64; 2] {
        self.remainders.errors.each_ref().map(|error| f64::from_bits(error.load(Ordering::Relaxed)))
    }

    /// Counts what another engine found for the same instantaneous activities.
    pub fn note_instantaneous_remainder_error(&self, error: f64) {
        self.remainders.note(error, true);
    }

    /// The same engine, in which each small `case else` is larger by all that it may have lost.
    pub fn with_shifted_remainders(&self) -> Self {
        let mut engine = Engine { remainders: Remainders { shift: ROUNDING, ..Remainders::default() }, ..self.clone() };
        for activity in &mut engine.activities {
            activity.probabilities = None;
        }
        engine.fix_constant_probabilities();
        engine
    }
}

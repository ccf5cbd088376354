//! Whether a large chain is held with a matrix or as vectors alone. It decides from counts, and solves nothing.

use sant_diagnostics::{Limit, Limits};
use sant_explore::Glimpse;

use crate::terms::{Term, Terms, When};

/// A chain with a matrix takes about so many bytes for each state and each transition while it is solved.
const MATRIX_BYTES: (u64, u64) = (80, 16);
/// The vectors for the long run, and those for a finite time and one reward, take so many bytes for each state.
const STEADY_BYTES: u64 = 49;
const TRANSIENT_BYTES: u64 = 26;
/// What the program itself takes of the memory limit, unless that is a small one.
const RESERVED_BYTES: u64 = 12 << 20;
/// A matrix of more bytes is far out of the cache, so that sweeps without it are about as fast.
const LARGE_MATRIX_BYTES: u64 = 1 << 30;
/// Gauss-Seidel is the only method for the long run without a matrix. It is slow on a chain that is deeper or stiffer.
const MOST_LEVELS: usize = 100;
const MOST_STIFFNESS: f64 = 1e3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Matrix,
    /// The matrix would fit, but the vectors alone take a fraction of the memory and no more time.
    VectorsByChoice,
    VectorsByNeed,
    TooLarge(Limit),
}

impl Form {
    pub fn describe(self) -> &'static str {
        match self {
            Form::Matrix => "whose matrix fits",
            Form::VectorsByChoice => "which are solved as fast without their matrix",
            Form::VectorsByNeed => "whose matrix would not fit in memory",
            Form::TooLarge(_) => "which are too many even without a matrix",
        }
    }
}

/// What the terms ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Asked {
    LongRun,
    /// Only what happens before targets, so that the matrix may be far smaller than that of the whole chain.
    Passages,
    FiniteTimes,
    Mixed,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Counted {
    pub states: u64,
    pub transitions: u64,
    asked: Asked,
}

pub(crate) fn usable_memory(limits: &Limits) -> u64 {
    let limit = limits.get(Limit::Memory);
    limit - RESERVED_BYTES.min(limit / 4)
}

impl Counted {
    /// A count that does not fit in 64 bits is as good as the largest that does.
    pub fn new(size: &sant_symbolic::Size, terms: &Terms) -> Option<Self> {
        let times = || terms.terms.iter().filter_map(Term::when);
        let asked = if times().all(|when| when == When::Steady) {
            Asked::LongRun
        } else if !terms.stops().is_empty() {
            Asked::Passages
        } else if times().all(|when| when != When::Steady) {
            Asked::FiniteTimes
        } else {
            Asked::Mixed
        };
        match u32::try_from(&size.states) {
            Ok(states) => Some(Counted { states: states.into(), transitions: size.transitions?, asked }),
            Err(_) => Some(Counted { states: u64::MAX, transitions: u64::MAX, asked }),
        }
    }

    pub fn vector_bytes(&self) -> u64 {
        let has_long_run = matches!(self.asked, Asked::LongRun | Asked::Mixed);
        self.states.saturating_mul(if has_long_run { STEADY_BYTES } else { TRANSIENT_BYTES })
    }

    /// Without a `glimpse` of the chain, the matrix is never spared by choice.
    pub fn form(&self, glimpse: Option<Glimpse>, limits: &Limits) -> Form {
        let matrix =
            self.states.saturating_mul(MATRIX_BYTES.0).saturating_add(self.transitions.saturating_mul(MATRIX_BYTES.1));
        let is_well_suited = glimpse.is_some_and(|it| it.levels <= MOST_LEVELS && it.stiffness <= MOST_STIFFNESS);
        if self.states > limits.get(Limit::States) {
            Form::TooLarge(Limit::States)
        } else if self.vector_bytes() > usable_memory(limits) {
            Form::TooLarge(Limit::Memory)
        } else if self.asked == Asked::Passages {
            Form::Matrix
        } else if matrix > limits.get(Limit::Memory) {
            Form::VectorsByNeed
        } else if self.asked == Asked::LongRun && matrix > LARGE_MATRIX_BYTES && is_well_suited {
            Form::VectorsByChoice
        } else {
            Form::Matrix
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_form_follows_the_size_the_kind_of_chain_and_the_question() {
        let mut limits = Limits::default();
        limits.set(Limit::Memory, 8 << 30);
        limits.set(Limit::States, 1_000_000_000);
        // Millions of states, the question, the levels, the stiffness, and the form.
        let table = [
            (3, Asked::LongRun, 40, 10.0, Form::Matrix),
            (12, Asked::LongRun, 40, 10.0, Form::VectorsByChoice),
            (12, Asked::LongRun, 400, 10.0, Form::Matrix),
            (12, Asked::LongRun, 40, 1e6, Form::Matrix),
            (12, Asked::Mixed, 40, 10.0, Form::Matrix),
            (100, Asked::LongRun, 400, 1e6, Form::VectorsByNeed),
            (100, Asked::Passages, 40, 10.0, Form::Matrix),
            (200, Asked::FiniteTimes, 40, 10.0, Form::VectorsByNeed),
            (200, Asked::LongRun, 40, 10.0, Form::TooLarge(Limit::Memory)),
            (2000, Asked::LongRun, 40, 10.0, Form::TooLarge(Limit::States)),
        ];
        for (millions, asked, levels, stiffness, form) in table {
            let counted = Counted { states: millions * 1_000_000, transitions: millions * 10_000_000, asked };
            assert_eq!(counted.form(Some(Glimpse { levels, stiffness }), &limits), form, "{counted:?}");
        }
    }
}

//! Which methods are tried for a stationary vector, and in which order. It decides from sizes alone, and solves nothing.

use crate::Method;

/// Up to this many states, ordering them for sparse elimination costs more than it saves.
const DENSE_STATES: usize = 48;

/// The multiplications of the costliest elimination that is tried, some minutes.
pub(crate) const COSTLIEST_ELIMINATION: f64 = 1e12;

/// On fewer states, relative value iteration has little time to save.
const RELATIVE_VALUES_LEAST_STATES: usize = 50_000;

/// In a chain of more breadth-first levels, relative values converge too slowly in the unlikely states.
const RELATIVE_VALUES_MOST_LEVELS: usize = 150;

/// With exit rates further apart, relative values are too large for their rounding.
const RELATIVE_VALUES_MOST_STIFFNESS: f64 = 1e3;

/// One try. The next is made only if this one does not apply or misses the precision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Attempt {
    /// This method, to its end.
    Only(Method),
    /// Sparse elimination, if it takes at most this many multiplications.
    Elimination(f64),
    /// Gauss-Seidel, for as long as it converges quickly.
    GaussSeidel,
    /// Multilevel aggregation, or more of Gauss-Seidel if that does not fit in memory.
    Multilevel,
}

impl std::fmt::Display for Attempt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Attempt::Only(method) => method.fmt(f),
            Attempt::Elimination(work) => write!(f, "{} within {work:.1e} multiplications", Method::SparseGth),
            Attempt::GaussSeidel => Method::GaussSeidel.fmt(f),
            Attempt::Multilevel => Method::Multilevel.fmt(f),
        }
    }
}

/// The multiplications of an elimination that takes as long as a few hundred sweeps.
pub(super) fn work_of_sweeps(transitions: usize) -> f64 {
    2000.0 * transitions as f64 + 2e7
}

pub(super) fn attempts(states: usize, transitions: usize, forced: Option<Method>) -> Vec<Attempt> {
    let sweeps = work_of_sweeps(transitions);
    match forced {
        Some(method) => vec![Attempt::Only(method)],
        None if states <= DENSE_STATES => vec![Attempt::Only(Method::Gth)],
        None => vec![
            Attempt::Elimination(sweeps),
            Attempt::GaussSeidel,
            Attempt::Elimination(10.0 * sweeps),
            Attempt::Multilevel,
            Attempt::Elimination(COSTLIEST_ELIMINATION),
        ],
    }
}

/// The accelerated steps after which Gauss-Seidel is first judged. A long chain needs more to fill up.
pub(super) fn trial_steps(levels: usize) -> usize {
    32 + levels.min(2000) / 6
}

/// Whether a chain is large enough that one reward is first tried by relative values.
pub(super) fn considers_relative_values(states: usize, forced: Option<Method>) -> bool {
    states >= RELATIVE_VALUES_LEAST_STATES && forced.is_none()
}

/// Whether its shape suits them.
pub(super) fn suits_relative_values(levels: usize, slowest_exit: f64, fastest_exit: f64) -> bool {
    levels <= RELATIVE_VALUES_MOST_LEVELS && fastest_exit <= RELATIVE_VALUES_MOST_STIFFNESS * slowest_exit
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_chain_or_a_forced_method_has_one_attempt() {
        let table =
            [(2, None, Method::Gth), (48, None, Method::Gth), (10, Some(Method::Multilevel), Method::Multilevel)];
        for (states, forced, method) in table {
            assert_eq!(attempts(states, 4 * states, forced), [Attempt::Only(method)]);
        }
    }

    #[test]
    fn iterations_alternate_with_ever_costlier_eliminations() {
        use Attempt::{Elimination, GaussSeidel, Multilevel};
        let expected = [Elimination(2.02e9), GaussSeidel, Elimination(2.02e10), Multilevel, Elimination(1e12)];
        assert_eq!(attempts(100_000, 1_000_000, None), expected);
    }

    #[test]
    fn relative_values_are_for_large_compact_chains_that_are_not_stiff() {
        // States, levels, the fastest exit rate over the slowest, and whether they are tried.
        let table = [
            (100_000, 50, 10.0, true),
            (1000, 50, 10.0, false),
            (100_000, 500, 10.0, false),
            (100_000, 50, 1e6, false),
        ];
        for (states, levels, stiffness, is_tried) in table {
            let tried = considers_relative_values(states, None) && suits_relative_values(levels, 1.0, stiffness);
            assert_eq!(tried, is_tried, "{states} states, {levels} levels, stiffness {stiffness}");
        }
    }
}

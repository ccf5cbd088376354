//! The stationary distribution of an irreducible chain, by the method that suits it.

mod aggregates;
mod anderson;
pub(crate) mod by_blocks;
mod dispatch;
mod gauss_seidel;
mod interrupted;
mod iteration;
mod likely_part;
mod multilevel;
mod policy;
pub(crate) mod relative_values;
mod sweeps;

pub(crate) use dispatch::{repeat, stationary};
pub(crate) use interrupted::Interrupted;
pub(crate) use likely_part::Scope;
pub(crate) use policy::COSTLIEST_ELIMINATION;

/// Iterations hold every entry at or above this, so that no flow underflows and a part of the chain that lies behind
/// an unlikely one still fills up.
const FLOOR: f64 = 1e-250;

/// Changes are taken relative to an entry plus this, so that the entries near the floor need not settle to all digits.
const SOFTENING: f64 = 1e-243;

/// The absolute error of an iteration: smaller probabilities may owe something to the floor.
pub(crate) const NEGLIGIBLE: f64 = 1e-200;

/// Nearly the logarithm of `after` over `before` when they are close, and between -2 and 2 always.
#[inline(always)]
fn relative_change(before: f64, after: f64) -> f64 {
    (after - before) / (0.5 * (after + before) + SOFTENING)
}

//! Rare events. Both methods are driven by one value function: the gain that is still to be expected from each state
//! of the partial state graph before the net returns to its regeneration state.
//!
//! A Markov chain is cut into regenerative cycles, which are drawn by importance sampling: on the graph with the
//! zero-variance approximation (L'Ecuyer and Tuffin, 2011), and off it with balanced failure biasing (Shahabuddin,
//! 1994). With any other delay, paths are split (RESTART: Villén-Altamirano, 1991).

mod cycle;
mod failures;
mod importance;
mod objective;
mod regeneration;
mod restart;
mod splitting;
mod value;

pub(crate) use failures::{check_failure_names, found_failures, named_failures};
pub(crate) use importance::{Cycles, CyclesInWindow};
pub(crate) use objective::{End, Gain, Objective, Window};
pub(crate) use regeneration::{most_visited_state, recurrent_state};
pub(crate) use splitting::{Splitting, SplittingSeries};
pub(crate) use value::{Exploration, ValueFunction};

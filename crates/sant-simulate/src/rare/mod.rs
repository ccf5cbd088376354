//! Rare events. Both methods are driven by a value function: the gain that is still to be expected from each state
//! of the partial state graph before the net returns to its regeneration state.
//!
//! A Markov chain is cut into regenerative cycles, which are drawn by importance sampling: on the graph with the
//! zero-variance approximation (L'Ecuyer and Tuffin, 2011), and off it with balanced failure biasing (Shahabuddin,
//! 1994). With any other delay, or in a net that reads the time, paths are split (RESTART: Villén-Altamirano, 1991).

mod calibration;
mod chain;
mod cycle;
mod epochs;
mod failures;
mod forcing;
mod gains;
mod importance;
mod importance_function;
mod objective;
mod regeneration;
mod restart;
mod splitting;
mod timeline;
mod value;

pub(crate) use calibration::Calibration;
pub(crate) use failures::{check_failure_names, found_failures, named_failures};
pub(crate) use gains::Gains;
pub(crate) use importance::{Cycles, CyclesInWindow};
pub(crate) use importance_function::ImportanceFunction;
pub(crate) use objective::{End, Gain, Objective, Window};
pub(crate) use regeneration::{most_visited_state, recurrent_state};
pub(crate) use splitting::{Observation, Pilot, Splitting, SplittingSeries};
pub(crate) use timeline::Timeline;
pub(crate) use value::ValueFunction;

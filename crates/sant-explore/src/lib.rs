//! The stable markings of a net, and the Markov chain over them. Instantaneous activities are eliminated and replicas
//! are lumped on the way.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod batch;
mod bounds;
pub mod codes;
mod elimination;
mod event;
mod for_measures;
mod growth;
mod instants;
mod layout;
mod marking_set;
mod memory;
mod moments;
mod moves;
mod on_demand;
mod packed_moves;
mod partition;
mod prepared;
mod rows;
mod schedules;
mod scoped;
mod search;
mod shared_tests;
mod space;
mod stops;
mod store;
mod successors;
mod survey;
mod symmetry;
mod time;
mod timers;
mod trace;
mod unbounded;
mod unstable;
mod well_specified;

pub use event::{ClockChange, Drive, Earned, Step};
pub use for_measures::{Beyond, Glimpse, WhenLarge, explore_until};
pub use moves::{Move, Moves, explore_moves, explore_process};
pub use on_demand::{Successors, Transition};
pub use prepared::{FastPaths, Lumping};
pub use rows::{Dynamics, Flow, explore, explore_with};
pub use scoped::{Scope, ScopedSuccessors};
pub use space::Space;
pub use stops::{Passage, Stops};
pub use survey::{DEAD_EXAMPLES, DeadMarking, PlaceBounds, Survey, survey, survey_within};
pub use timers::two_clocks;

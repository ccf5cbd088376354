//! The stable markings of a net, and the Markov chain over them. Instantaneous activities are eliminated and replicas
//! are lumped on the way.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod batch;
mod bounds;
pub mod codes;
mod elimination;
mod event;
mod growth;
mod instants;
mod layout;
mod marking_set;
mod memory;
mod moments;
mod moves;
mod on_demand;
mod plan;
mod rows;
mod search;
mod shifts;
mod space;
mod store;
mod successors;
mod survey;
mod symmetry;
mod timers;
mod trace;
mod unstable;
mod well_specified;

pub use event::{Drive, Earned, Step};
pub use moves::{Move, Moves, explore_moves};
pub use on_demand::{Successors, Transition};
pub use plan::Lumping;
pub use rows::{Dynamics, Flow, explore};
pub use space::Space;
pub use survey::{DeadMarking, PlaceBounds, Survey, survey};

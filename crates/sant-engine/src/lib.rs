//! A net compiled for speed. The explorer and the simulator both run on it, so that a net has one meaning.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod activity;
mod branches;
mod code;
pub mod codes;
mod compile;
mod connectivity;
mod engine;
mod fault;
mod law;
mod machine;
mod remainder;
mod rewards;

use sant_structure::{cell, plain};

pub use branches::{Branch, Branches, Selection};
pub use cell::{Cell, from_cell, to_cell};
pub use engine::{Engine, Formula};
pub use fault::broken_invariant;
pub use law::Law;
pub use machine::Scratch;
pub use plain::{Guard, MassAction, Update, mass_action};
pub use sant_structure::{ClusterId, Dependencies, instantaneous_clusters};

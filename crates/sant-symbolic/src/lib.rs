//! The states of a net as a multi-valued decision diagram, built by saturation (Ciardo, Marmorstein and Siminiceanu,
//! 2003). What a completion does is always asked of the explicit explorer's generator, so that a net has one meaning.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod budget;
mod chain;
mod events;
mod forest;
mod interner;
mod kernels;
mod levels;
mod markings;
mod order;
mod reader;
mod relations;
mod residual;
mod saturation;
mod selection;
mod strategy;
mod survey;
mod traces;
mod transitions;
mod width;

pub use chain::{Chain, States};
pub use markings::{MarkingEdge, markings};
pub use num_bigint::BigUint;
pub use strategy::{count, survey, survey_by_diagram};
pub use survey::{Size, Survey};

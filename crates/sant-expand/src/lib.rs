//! Concretization and composition: from a checked template and its arguments to one plain net.
//!
//! The expander is a partial evaluator. What depends only on parameters becomes a constant; what depends on the marking
//! becomes an expression of the net. It works in three passes: `layout` makes the instances and their places, then
//! `activity` writes each activity, and last `measure` writes the rewards and queries.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod activity;
mod arc;
mod boundary;
mod builder;
mod call;
pub mod codes;
mod concretize;
mod constants;
mod dead;
mod eval;
mod expander;
mod family;
mod fold;
mod importance;
mod index;
mod instance;
mod keys;
mod layout;
mod lists;
mod measure;
mod operators;
mod place;
mod precise;
mod recent;
mod remainder;
mod stmt;
mod study;
mod time;
mod units;
mod value;

pub use boundary::outline_test;
pub use concretize::{Concretized, Expectation, concretize, concretize_test, concretize_until_stopped, print_test};
pub use layout::requirement_message;
pub use study::{Design, Experiment, argument, experiments, study_value, sweep};

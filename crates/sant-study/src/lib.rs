//! One run of santc from end to end: a model from a file, its experiments, their analysis, and the results.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod analysis;
pub mod codes;
mod design;
mod document;
pub mod foreign;
mod merge;
mod plan;
mod request;
mod runner;

pub use analysis::{Analysis, Job};
pub use document::{Document, Environment};
pub use merge::{difference, merge};
pub use plan::Plan;
pub use request::{DEFAULT_SEED, Request};
pub use runner::{Ledger, Run};
pub use sant_host::files;
pub use sant_results as results;

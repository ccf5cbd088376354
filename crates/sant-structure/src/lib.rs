//! What is known about a net without running it: what each part reads and writes, its gates as formulas, the ranges
//! of its places, and when two parts are alike. Nothing here knows of states or probabilities.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod cell;
mod clusters;
mod dependencies;
mod fingerprint;
mod footprint;
pub mod formulas;
mod liveness;
pub mod plain;

pub use clusters::{ClusterId, instantaneous_clusters};
pub use dependencies::Dependencies;
pub use fingerprint::{Fingerprint, Fingerprinter, Fingerprints, Naming};
pub use footprint::{Footprint, Role};
pub use liveness::{Liveness, is_switched_off, shortages};

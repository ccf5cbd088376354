//! What is known about a net without running it: what each part reads and writes, its gates as formulas, the ranges
//! of its places, when two parts are alike, and the passes that cut it into slices and modules.
//! Nothing here knows of states or probabilities.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod automorphism;
pub mod cell;
mod changes;
mod clusters;
mod copy;
mod dependencies;
mod fingerprint;
mod footprint;
pub mod formulas;
mod influence;
mod liveness;
mod local_states;
pub mod plain;
mod populations;
mod subnet;
mod symmetry;

pub use clusters::{ClusterId, instantaneous_clusters};
pub use dependencies::Dependencies;
pub use fingerprint::{Fingerprint, Fingerprinter, Fingerprints, Naming};
pub use footprint::{Footprint, Role};
pub use influence::{Element, Influence, ModuleId, Modules, Slice, observed_by};
pub use liveness::{Liveness, is_switched_off, shortages};
pub use populations::{LEAST_COUNTED_REPLICAS, count_replicas};
pub use subnet::{Slicer, Subnet};
pub use symmetry::{Symmetric, lump_alike_joins};

//! The results of a run, and every format in which they are written and read. It knows no solver.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod codes;
pub mod csv;
mod cuts;
mod digits;
mod document;
mod effects;
mod fields;
mod grid;
mod label;
mod measure;
mod notation;
mod paper;
mod record;
mod statistics;
mod store;
mod survey;
mod table;
mod uncertainty;
mod value;
mod words;

pub use cuts::{CUT_TABLES, CutRows, CutSet, Importance, Sequence};
pub use digits::{estimate, number, shortest, with_error};
pub use grid::Grid;
pub use label::Label;
pub use measure::{ErrorKind, Measure, Sensitivity};
pub use notation::Notation;
pub use record::{Effect, Experiment, Failure, Results, Settings, Shard, Warning};
pub use statistics::Statistics;
pub use store::{FORMAT, Format, is_stored, read, serialize_to, write};
pub use survey::{Bounds, DeadMarking};
pub use uncertainty::{Correlation, Ensemble, Uncertainty, ensembles, percentile};
pub use value::Value;
pub use words::{counted, grouped, parameter, sizes, states, title};

//! The distribution of a formula over independent random variables, each with finitely many values.
//!
//! A [`Formulas`] is compiled once into a [`Circuit`] of decision diagrams, which is then evaluated for any
//! distributions of the variables by sums of products alone. Nothing here knows of chains or of time.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod approximate;
mod build;
mod circuit;
mod compile;
mod conditioning;
mod connectivity;
mod cut_sets;
mod diagram;
mod effect;
mod evaluate;
mod formula;
mod independence;
mod normalize;
mod order;
mod outcome;
mod trend;
mod unique;

pub use approximate::Approximate;
pub use circuit::{Circuit, InputId, StageId};
pub use conditioning::{Cause, Conditionals, Conditioning, independent_parts};
pub use connectivity::Network;
pub use cut_sets::CutSets;
pub use diagram::{Budget, Exhausted};
pub use effect::Effect;
pub use evaluate::{Evaluation, mean, variance};
pub use formula::{Formula, FormulaId, Formulas, Variable, VariableId};
pub use outcome::Outcome;
pub use trend::{Trend, trend};

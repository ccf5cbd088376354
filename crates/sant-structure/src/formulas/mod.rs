//! Symbolic execution: gates, which are programs, become formulas over the marking before them.

mod build;
mod connectivity;
mod execute;
mod firing;
mod range;
mod terms;

pub use execute::{Executor, Refusal, State};
pub use range::Range;
pub use terms::{Term, TermId, Terms};

//! The exact measures of a net: it asks the explorer for a chain, and the numerical methods for each measure.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod answers;
mod clocks;
pub mod codes;
mod counted;
mod cuts;
mod distribution;
mod elasticity;
mod importance;
mod linear;
mod measures;
mod partial;
mod process;
mod quantile;
mod reach;
mod recipe;
mod reduce;
mod rounded_inputs;
mod spaces;
mod stencil;
mod structure;
mod terms;
mod whole;

pub use cuts::{CutRequest, CutSet, Cuts, Importance, Sequence, cuts};
pub use distribution::{Distribution, distribution};
pub use elasticity::elasticities;
pub use measures::{Answer, ErrorKind, Options, Reduction, Solution, solve};
pub use sant_explore::Lumping;
pub use sant_numeric::Method;
pub use spaces::Spaces;

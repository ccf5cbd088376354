//! The plain SAN: what a template becomes once it has its arguments, and all that the solvers see.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod activity;
mod argument;
pub mod codes;
mod expr;
mod facts;
mod interval;
mod measure;
mod net;
mod ops;
mod print;
mod scopes;
mod signature;
mod stored;
mod validate;
mod value;
mod walk;

pub use activity::*;
pub use argument::*;
pub use expr::*;
pub use interval::Interval;
pub use measure::*;
pub use net::*;
pub use ops::ArithmeticError;
pub use print::{Boundary, Captions, Printed};
pub use signature::Token;
pub use stored::StoredFormat;
pub use value::*;
pub use walk::Part;

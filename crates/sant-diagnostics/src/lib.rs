//! What every phase of santc shares: source text, diagnostics as data, stated limits and progress.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod codes;
pub mod decision;
mod diagnostic;
mod ids;
mod limits;
pub mod markup;
mod monitor;
mod source;
mod suggest;
pub mod text;

pub use diagnostic::{Code, Details, Diagnostic, Instantiation, Label, Severity};
pub use limits::{Limit, Limits};
pub use monitor::{Monitor, Progress, Stage};
pub use source::{FileId, Source, Sources, Span};
pub use suggest::{closest, did_you_mean};

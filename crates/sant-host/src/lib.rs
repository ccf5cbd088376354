//! What santc takes from the world around it: files, the clock, memory and threads.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod decisions;
pub mod files;
mod host;
mod loader;
pub mod machine;
pub mod overrun;
pub mod pool;
mod project;

pub use host::{Host, System};
pub use loader::{Files, Import};
pub use project::{PROJECT_FILE, Project};

//! The language server for .sant files.
//!
//! A file is checked anew after each change, with all that it imports; nothing is expanded or solved.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod analysis;
mod client;
mod colours;
mod completion;
mod diagnostics;
mod formatting;
mod navigation;
mod outline;
mod positions;
mod server;
mod transport;
mod uri;
mod workspace;

pub use server::{Ending, serve};

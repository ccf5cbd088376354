//! Writes results as one HTML page that needs no other file and runs no script, and their plots as SVG.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod axis;
mod chart;
mod group;
mod histogram;
mod html;
mod page;
mod plot;
mod tables;

pub use chart::{Chart, axes, charts};
pub use page::{Picture, fragment, page};

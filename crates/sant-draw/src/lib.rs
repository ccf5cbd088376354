//! Draws nets, templates, compositions, state graphs and fault trees, in the notation of the papers on SANs and their templates.
//!
//! A view makes [`Diagram`]s, which say what is joined to what. They are written as DOT, or laid out and written as SVG.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod codes;
mod diagram;
mod dot;
mod layout;
mod svg;
pub mod text;
mod views;

pub use diagram::Diagram;
pub use dot::dot;
pub use svg::svg;
pub use views::{Extent, fault_trees, find_part, net, states, template, tree};

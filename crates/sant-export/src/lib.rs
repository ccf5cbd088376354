//! Writes nets and their Markov chains in the formats of other tools. Each export has the measures of its net, or is
//! refused.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod chain;
pub mod codes;
mod commands;
mod identifiers;
mod infix;
mod jani;
mod model;
mod paths;
mod petri;
mod pnml;
mod prism;
mod properties;
mod replicas;
mod steps;

use sant_diagnostics::{Diagnostic, Limits, Monitor, Span};
use sant_explore::Lumping;
use sant_net::Net;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Prism,
    Jani,
    Drn,
    MatrixMarket,
    Pnml,
}

pub struct Options<'a> {
    pub limits: &'a Limits,
    pub monitor: &'a Monitor,
    /// Only the formats that list states can be lumped.
    pub lumping: Lumping,
}

/// The files of one export.
#[derive(Debug, Default)]
pub struct Export {
    pub model: String,
    /// The measures in PRISM's property language, if the format keeps them in a file of their own.
    pub properties: Option<String>,
    /// CSV with a row for each state, if the format lists states.
    pub states: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

pub fn export(net: &Net, format: Format, options: &Options) -> Result<Export, Diagnostic> {
    match format {
        Format::Prism => prism::write(&model::Model::new(net, format, options)?),
        Format::Jani => jani::write(&model::Model::new(net, format, options)?),
        Format::Drn => chain::drn(net, options),
        Format::MatrixMarket => chain::matrix_market(net, options),
        Format::Pnml => pnml::write(net, options.limits),
    }
}

/// The first line of a file, without the mark of a comment.
fn origin(net: &Net) -> String {
    let parameters: Vec<String> =
        net.parameters().iter().map(|(name, value)| format!("{name} = {}", value.abridged())).collect();
    let parameters = if parameters.is_empty() { String::new() } else { format!("({})", parameters.join(", ")) };
    identifiers::comment(&format!("{}{parameters}, exported by santc {}", net.name(), env!("CARGO_PKG_VERSION")))
}

fn inexpressible(format: &str, what: &str, span: Span) -> Diagnostic {
    Diagnostic::new(codes::INEXPRESSIBLE, format!("{format} cannot hold {what}"))
        .label(span, "this cannot be exported")
        .help("`--format drn` and `--format mtx` take every net that is a Markov chain")
}

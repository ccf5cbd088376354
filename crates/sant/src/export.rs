//! The net of a run as text: in santc's own forms, and in those of other tools.

use sant_diagnostics::{Diagnostic, FileId};
use sant_net::{Printed, StoredFormat, codes};

use crate::run::{net, only_net};
use crate::{Error, Outcome, Run};

/// A net of more text than this keeps the printer's own line breaks, as no one will read it whole.
const LONGEST_LAID_OUT: usize = 1 << 20;

/// A way to write a concretized net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NetFormat {
    /// A model without parameters, which has the same measures.
    Sant,
    /// A stored net, which can be loaded as a model.
    Ron,
    /// The same in JSON.
    Json,
}

/// The format of another tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Guarded commands for PRISM and Storm.
    Prism,
    /// The same in JANI, with the properties.
    Jani,
    /// The chain, in Storm's explicit format.
    Drn,
    /// The chain's generator.
    MatrixMarket,
    /// A stochastic Petri net.
    Pnml,
}

/// The files of one export.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// The model or the chain.
    pub model: String,
    /// The measures in PRISM's property language, if the format keeps them in a file of their own.
    pub properties: Option<String>,
    /// CSV with a row for each state, if the format lists states.
    pub states: Option<String>,
}

impl Run<'_> {
    /// The plain net that the model stands for: `santc concretize`.
    pub fn concretize(&self, format: NetFormat) -> Result<Outcome<String>, Error> {
        self.watched_with_plan(move |_, plan, _, warnings| {
            let stored = match format {
                NetFormat::Ron => Some(StoredFormat::Ron),
                NetFormat::Json => Some(StoredFormat::Json),
                NetFormat::Sant => None,
            };
            if let Some(stored) = stored {
                return Ok(only_net(plan, "a stored net", warnings)?.store(stored)?);
            }
            let nets: Result<Vec<_>, _> = (0..plan.count()).map(|position| net(plan, position, warnings)).collect();
            let Printed { text, flattened, .. } = Printed::new(&nets?, &plan.limits)?;
            if flattened {
                let warning = Diagnostic::new(codes::FLATTENED, "the replicas are written out, and will not be lumped");
                warnings.push(warning.help("`--format ron` keeps them"));
            }
            if text.len() > LONGEST_LAID_OUT {
                return Ok(text);
            }
            Ok(sant_syntax::format(FileId(0), &text, &plan.limits).unwrap_or(text))
        })
    }

    /// The model, or its Markov chain, for another tool: `santc export`.
    pub fn export(&self, format: ExportFormat) -> Result<Outcome<Export>, Error> {
        let format = match format {
            ExportFormat::Prism => sant_export::Format::Prism,
            ExportFormat::Jani => sant_export::Format::Jani,
            ExportFormat::Drn => sant_export::Format::Drn,
            ExportFormat::MatrixMarket => sant_export::Format::MatrixMarket,
            ExportFormat::Pnml => sant_export::Format::Pnml,
        };
        self.watched_with_plan(move |run, plan, monitor, warnings| {
            let net = only_net(plan, "an export", warnings)?;
            let options = sant_export::Options { limits: &plan.limits, monitor, lumping: run.options.lumping() };
            let export = sant_export::export(&net, format, &options)?;
            warnings.extend(export.warnings);
            Ok(Export { model: export.model, properties: export.properties, states: export.states })
        })
    }
}

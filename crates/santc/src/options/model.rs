//! The options that say which model is meant, and with which parameters.

use std::path::PathBuf;

use sant::{Model, Run};
use sant_study::Request;

use super::values::{assignment, measure};
use crate::context::Context;
use crate::exit::Failure;

#[derive(clap::Args)]
pub struct ModelOptions {
    /// A .sant file, a stored net, a Möbius project, a PNML or GreatSPN net, or - for standard input
    pub file: PathBuf,

    /// A model or template of the file [default: every model]
    #[arg(long, value_name = "NAME")]
    pub model: Option<String>,

    /// Set a parameter to a constant expression
    #[arg(short = 'p', long = "param", value_name = "NAME=EXPR", value_parser = assignment)]
    pub parameters: Vec<(String, String)>,

    /// Only this measure; NAME=EXPR defines a new one
    #[arg(long = "measure", value_name = "NAME[=EXPR]", value_parser = measure)]
    pub measures: Vec<(String, Option<String>)>,
}

impl ModelOptions {
    /// Reads and checks the file, and shows its warnings.
    pub fn open(&self, context: &Context) -> Result<Model, Failure> {
        let model = context.session().load(&self.file)?;
        context.terminal.show(&model.warnings());
        Ok(model)
    }

    pub fn request(&self) -> Request {
        let (model, parameters, measures) = (self.model.clone(), self.parameters.clone(), self.measures.clone());
        Request { model, parameters, measures, ..Request::default() }
    }

    /// One experiment for each model of the file that is meant.
    pub fn run<'a>(&self, model: &'a Model) -> Run<'a> {
        model.run().request(self.request())
    }
}

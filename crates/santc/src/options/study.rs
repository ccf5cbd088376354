//! The options that make a study of a model.

use std::path::{Path, PathBuf};

use sant::{Model, Run};
use sant_study::{DEFAULT_SEED, Request, files};

use super::ModelOptions;
use super::values::assignment;
use crate::context::Context;
use crate::exit::Failure;

#[derive(clap::Args)]
pub struct StudyOptions {
    #[command(flatten)]
    pub model: ModelOptions,

    /// Run a study that the model declares
    #[arg(long, value_name = "NAME", help_heading = "Studies")]
    study: Option<String>,

    /// Give a parameter each value of a list: n=1..5, mu=0.1,0.5 or "mu=logspace(1e-3, 1, 7)"
    #[arg(long, value_name = "NAME=LIST", value_parser = assignment, help_heading = "Studies")]
    sweep: Vec<(String, String)>,

    /// Run an experiment for each row of a CSV file, or each record of a RON or JSON file
    #[arg(long, value_name = "FILE", help_heading = "Studies")]
    pub params: Option<PathBuf>,

    /// Draw a parameter from LOW..HIGH, a list, or a distribution: "rate=lognormal(median: 3e-5, error_factor: 3)"
    #[arg(long, value_name = "NAME=RANGE", value_parser = assignment, help_heading = "Studies")]
    random: Vec<(String, String)>,

    /// The same, as a column of a Latin hypercube
    #[arg(long, value_name = "NAME=RANGE", value_parser = assignment, help_heading = "Studies")]
    latin: Vec<(String, String)>,

    /// How many points are drawn [default: the study's, or 20]
    #[arg(long, value_name = "N", help_heading = "Studies")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    samples: Option<u64>,

    /// Make a parameter a factor of a two-level factorial design, and give its main effects
    #[arg(long, value_name = "NAME=LOW,HIGH", value_parser = assignment, help_heading = "Studies")]
    factor: Vec<(String, String)>,

    /// The seed of all random numbers
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub seed: u64,
}

impl StudyOptions {
    fn inputs(&self) -> Vec<&Path> {
        [Some(&*self.model.file), self.params.as_deref()].into_iter().flatten().collect()
    }

    /// Reads and checks the model, and shows its warnings.
    pub fn open(&self, context: &Context) -> Result<Model, Failure> {
        self.request()?;
        self.model.open(context)
    }

    pub fn run<'a>(&self, model: &'a Model) -> Result<Run<'a>, Failure> {
        Ok(model.run().request(self.request()?))
    }

    pub fn request(&self) -> Result<Request, Failure> {
        if self.inputs().into_iter().filter(|path| files::is_standard(path)).count() > 1 {
            return Err(Failure::usage("the model and `--params` cannot both come from standard input"));
        }
        Ok(Request {
            study: self.study.clone(),
            sweeps: self.sweep.clone(),
            parameter_file: self.params.clone(),
            random: self.random.clone(),
            latin: self.latin.clone(),
            factors: self.factor.clone(),
            samples: self.samples,
            seed: self.seed,
            ..self.model.request()
        })
    }
}

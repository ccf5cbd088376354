//! `santc merge`.

use std::path::PathBuf;

use sant_diagnostics::Diagnostic;
use sant_study::files;
use sant_study::results::{Format, title};

use crate::context::Context;
use crate::exit::Outcome;
use crate::options::ResultOptions;
use crate::run;

/// Put the shards of a run together, or write stored results in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  santc merge shard-1.json shard-2.json shard-3.json -o results.csv")]
pub struct Args {
    /// Results in JSON or RON, in any order
    #[arg(required = true, value_name = "RESULT")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    results: ResultOptions,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let output = args.results.output.open()?;
    let read = |path: &PathBuf| Ok((files::name(path), run::read(path, context)?));
    let results = sant::merge_results(args.files.iter().map(read).collect::<Result<_, Diagnostic>>()?)?;
    for experiment in &results.experiments {
        if let Some(failure) = &experiment.failure {
            context.terminal.remark(format!("{} failed with {}: {}", title(experiment), failure.code, failure.message));
        }
    }
    run::write(&results, args.results.format().unwrap_or(Format::Table), &output, context)
}

//! `santc concretize`.

use sant::NetFormat;

use crate::context::Context;
use crate::exit::{Outcome, Status};
use crate::options::{ModelOptions, OutputOptions};

/// Print the plain net that a model stands for
#[derive(clap::Args)]
#[command(after_help = "Example:\n  santc concretize examples/multiprocessor.sant\n  \
    santc concretize examples/multiprocessor.sant -o multiprocessor.ron")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,

    /// How to write the net [default: as the suffix of -o says, or else sant]
    #[arg(long)]
    format: Option<Format>,

    #[command(flatten)]
    output: OutputOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A model without parameters, which has the same measures
    Sant,
    /// A stored net, which every command reads as a model
    Ron,
    /// The same in JSON
    Json,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let output = args.output.open()?;
    let format = match args.format.or_else(|| args.output.format()).unwrap_or(Format::Sant) {
        Format::Sant => NetFormat::Sant,
        Format::Ron => NetFormat::Ron,
        Format::Json => NetFormat::Json,
    };
    let model = args.model.open(context)?;
    output.write(context.take(args.model.run(&model).concretize(format))?)?;
    Ok(Status::Success)
}

//! `santc concretize`.

use sant_diagnostics::{Diagnostic, FileId};
use sant_net::{Printed, StoredFormat, codes};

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
    let text = match args.format.or_else(|| args.output.format()).unwrap_or(Format::Sant) {
        Format::Ron => args.model.net(context)?.store(StoredFormat::Ron)?,
        Format::Json => args.model.net(context)?.store(StoredFormat::Json)?,
        Format::Sant => {
            // The process is about to end, and freeing a large net takes a tenth of its time.
            let printed = Printed::new(args.model.nets(context)?.leak(), &context.limits)?;
            if printed.flattened {
                let warning = Diagnostic::new(codes::FLATTENED, "the replicas are written out, and will not be lumped");
                context.report(&[warning.help("`--format ron` keeps them")]);
            }
            laid_out(printed.text, context)
        }
    };
    output.write(text)?;
    Ok(Status::Success)
}

/// `text` as `santc fmt` would leave it. The printer's own line breaks will do for a text that no one will read whole.
fn laid_out(text: String, context: &Context) -> String {
    const LONGEST: usize = 1 << 20;
    if text.len() > LONGEST { text } else { sant_syntax::format(FileId(0), &text, &context.limits).unwrap_or(text) }
}

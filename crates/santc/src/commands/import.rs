//! `santc import`.

use std::path::PathBuf;

use sant_study::{Document, files};

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::OutputOptions;

/// Translate a Möbius project, a Petri net or a fault tree to .sant
///
/// The names stay as they are. What cannot be translated is refused, with the gate and its line of C++; where the source
/// allows several readings, a warning says which was taken. Every other command takes the same paths directly.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  santc import MyProject -o model.sant\n  santc import net.PNPRO")]
pub struct Args {
    /// A Möbius project (its folder, .prj or .tar.gz, or one component's file), a GreatSPN, PNML or TimeNET net,
    /// or an Open-PSA or Galileo fault tree
    path: PathBuf,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let output = args.output.open()?;
    let session = context.session();
    let text = context.take(session.import(&args.path))?;
    output.write(&text)?;
    // The text is written even if it has an error, such as a constant that is defined by itself: there it can be mended.
    let written = args.output.output.filter(|path| !files::is_standard(path));
    let name = written.unwrap_or_else(|| Document::translation_path(&args.path));
    session.parse(name, &text).map_err(|error| Failure::Library(error.messages().into()))?;
    Ok(Status::Success)
}

//! `santc draw`.

use sant::{Drawing, PictureFormat};

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::{ModelOptions, OutputOptions};

const EXAMPLES: &str = "\
Examples:
  santc draw model.sant -o net.svg
  santc draw model.sant --view template --model Server -o server.svg
  santc draw model.sant --view states -p n=2 -o states.dot";

/// Draw a net, a template, a composition, a small state graph or a fault tree
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,

    /// What to draw [default: net, or template if there is no net without more arguments]
    #[arg(long)]
    view: Option<View>,

    /// Only this join or replica, with all within it: rack.server, or "switch[2]"
    #[arg(long, value_name = "PATH")]
    part: Option<String>,

    /// Draw a large net in one panel too, with all its replicas
    #[arg(long)]
    whole: bool,

    /// In a state graph, keep markings apart that differ only in the order of replicas
    #[arg(long)]
    no_lump: bool,

    /// How to write the picture [default: as the suffix of -o says, or else svg]
    #[arg(long)]
    format: Option<Format>,

    #[command(flatten)]
    output: OutputOptions,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum View {
    /// The concrete net, by parts if it is large
    Net,
    /// Templates as they are written, with dashed outlines for what varies
    Template,
    /// The tree of reps and joins
    Tree,
    /// The stable markings and the transitions between them
    States,
    /// The condition of each measure, as gates over basic events
    FaultTree,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Svg,
    /// For Graphviz
    #[value(alias = "gv")]
    Dot,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let format = args.format.or_else(|| args.output.format());
    let suffix = args.output.output.as_ref().and_then(|path| path.extension()?.to_str()).map(str::to_lowercase);
    if let (None, Some(suffix @ ("png" | "pdf" | "jpg" | "jpeg" | "eps"))) = (format, suffix.as_deref()) {
        return Err(Failure::usage(format!(
            "santc draws SVG and DOT; `rsvg-convert` or Inkscape turns SVG into .{suffix}"
        )));
    }
    let output = args.output.open()?;
    let mut drawing = Drawing::default();
    drawing.view = args.view.map(|view| match view {
        View::Net => sant::View::Net,
        View::Template => sant::View::Template,
        View::Tree => sant::View::Tree,
        View::States => sant::View::States,
        View::FaultTree => sant::View::FaultTree,
    });
    drawing.part = args.part;
    drawing.whole = args.whole;
    drawing.format = if matches!(format, Some(Format::Dot)) { PictureFormat::Dot } else { PictureFormat::Svg };
    let model = args.model.open(context)?;
    let run = args.model.run(&model);
    let run = if args.no_lump { run.without_lumping() } else { run };
    output.write(context.take(run.draw(&drawing))?)?;
    Ok(Status::Success)
}

//! `santc draw`.

use sant_check::TemplateId;
use sant_draw::{Diagram, Extent};
use sant_explore::Lumping;
use sant_net::Net;
use sant_study::Document;

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::{ModelOptions, OutputOptions};

const EXAMPLES: &str = "\
Examples:
  santc draw model.sant -o net.svg
  santc draw model.sant --view template --model Server -o server.svg
  santc draw model.sant --view states -p n=2 -o states.dot";

/// Draw a net, a template, a composition or a small state graph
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
    let document = args.model.open(context)?;
    let view = args.view.unwrap_or(if args.has_no_net(&document) { View::Template } else { View::Net });
    if args.part.is_some() && matches!(view, View::Template | View::States) {
        return Err(Failure::usage("`--part` goes with `--view net` and `--view tree`"));
    }
    let diagrams =
        if view == View::Template { args.templates(&document, context)? } else { args.nets(view, document, context)? };
    output.write(match format.unwrap_or(Format::Svg) {
        Format::Svg => sant_draw::svg(&diagrams),
        Format::Dot => sant_draw::dot(&diagrams),
    })?;
    Ok(Status::Success)
}

impl Args {
    /// Whether what is meant is a library, or something that needs arguments and has been given none.
    fn has_no_net(&self, document: &Document) -> bool {
        let Some(program) = document.program().filter(|_| self.model.parameters.is_empty()) else { return false };
        let needs_arguments =
            |template: TemplateId| program[template].parameters.iter().any(|parameter| !parameter.has_default);
        let models: Vec<_> = program.templates().filter(|template| program[*template].is_model).collect();
        match &self.model.model {
            Some(name) => program.find_template(name).is_ok_and(needs_arguments),
            None => models.is_empty() || models.into_iter().any(needs_arguments),
        }
    }

    fn templates(&self, document: &Document, context: &Context) -> Result<Vec<Diagram>, Failure> {
        let program = document.program().ok_or_else(|| Failure::usage("a stored net has no templates to draw"))?;
        let templates = match &self.model.model {
            Some(name) => vec![program.find_template(name)?],
            None => program.templates().collect(),
        };
        if templates.is_empty() {
            let message = format!("`{}` has no template or model to draw", document.name);
            return Err(sant_diagnostics::Diagnostic::new(sant_study::codes::WHICH_MODEL, message).into());
        }
        Ok(sant_draw::template(program, &templates, &context.sources, &context.limits)?)
    }

    fn nets(&self, view: View, document: Document, context: &mut Context) -> Result<Vec<Diagram>, Failure> {
        let (plan, mut diagrams) = (self.model.plan(document, context)?, Vec::new());
        if self.part.is_some() {
            plan.expect_one_model()?;
        }
        for position in 0..plan.count() {
            diagrams.extend(self.net(view, &context.net(&plan, position)?, context)?);
        }
        Ok(diagrams)
    }

    fn net(&self, view: View, net: &Net, context: &Context) -> Result<Vec<Diagram>, Failure> {
        let top = sant_draw::find_part(net, self.part.as_deref().unwrap_or_default())?;
        let lumping = if self.no_lump { Lumping::None } else { Lumping::Replicas };
        Ok(match view {
            View::Tree => vec![sant_draw::tree(net, top)],
            View::States => vec![sant_draw::states(net, lumping, &context.limits, context.monitor())?],
            _ => sant_draw::net(net, top, if self.whole { Extent::Whole } else { Extent::Readable }, &context.limits)?,
        })
    }
}

//! `santc report`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sant::{Analysis, Model, Plot, Report, Results};
use sant_diagnostics::text::Text;
use sant_diagnostics::{Diagnostic, did_you_mean};
use sant_study::files;
use sant_study::results::{self, counted};

use crate::context::Context;
use crate::exit::{Failure, Outcome};
use crate::options::{OutputOptions, StudyOptions, confidence, fraction};
use crate::output::Output;
use crate::run;

const EXAMPLES: &str = "\
Examples:
  santc report model.sant --study sizes -o sizes.html
  santc report model.sant --simulate --sweep n=1..8 -o n.html --plots figures
  santc report tree.xml --cuts -o why.html
  santc report results.json -o results.html

FILE may also hold the results of an earlier run, as JSON or RON.";

/// Write one HTML page with a model's net, results and plots
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    study: StudyOptions,

    /// Estimate the measures by simulation instead of solving for them
    #[arg(long)]
    simulate: bool,

    /// Show why the system fails, as `cuts` does: the likeliest cut sets and the most important events
    #[arg(long, conflicts_with = "simulate")]
    cuts: bool,

    /// The relative error wanted, or the relative half-width of each interval [default: as for solve or simulate]
    #[arg(long, value_name = "X", value_parser = fraction)]
    precision: Option<f64>,

    /// The probability that an interval covers the true value [default: 0.95]
    #[arg(long, value_name = "X", value_parser = confidence, requires = "simulate")]
    confidence: Option<f64>,

    /// Plot against this parameter or binder [default: the one with the most values]
    #[arg(long, value_name = "NAME")]
    against: Option<String>,

    /// Also save each plot in this folder, as SVG
    #[arg(long, value_name = "FOLDER")]
    plots: Option<PathBuf>,

    /// The model behind saved results, for its picture [default: the file of that name beside them]
    #[arg(long, value_name = "FILE")]
    source: Option<PathBuf>,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let path = &args.study.model.file;
    let output = args.output.open()?;
    if let Some(folder) = &args.plots {
        std::fs::create_dir_all(folder).map_err(|error| files::failure("create", folder, &error))?;
    }
    // A file that is not text may yet be a model. A stream can be read only once.
    let (text, is_stream) = (
        files::read_text(&crate::inputs::Guarded, path, &context.limits),
        files::is_standard(path) || path.exists() && !path.is_file() && !path.is_dir(),
    );
    let (results, model) = match text {
        Ok(read) if results::is_stored(&read.text) => args.saved(read, context)?,
        read if is_stream => args.fresh(context.session().parse(path, &read?.text)?, context)?,
        _ => args.fresh(context.session().load(path)?, context)?,
    };
    let mut report = match &model {
        Ok(model) => Report::new(&results).source(model),
        Err(why) => Report::new(&results).without_source(why),
    };
    if let Some(why) = report.missing_source() {
        context.terminal.remark(format!("the net is not drawn: {why}"));
    }
    if let Some(name) = &args.against {
        let axes = report.axes();
        if !axes.contains(&name.as_str()) {
            // The run may have been long, so its results are not thrown away for this.
            let hint = did_you_mean(name, axes).map(|hint| format!("; {hint}")).unwrap_or_default();
            context.terminal.remark(format!("`--against {name}` has no effect, as nothing of that name varies{hint}"));
        }
        report = report.against(name);
    }
    context.terminal.clear_progress();
    output.write(report.page())?;
    args.plots.iter().try_for_each(|folder| save(&report.plots(), folder, context))?;
    Ok(run::status(&results, context))
}

/// Results, and the model behind them or why it is not known.
type Subject = (Results, Result<Model, &'static str>);

impl Args {
    fn fresh(&self, model: Model, context: &Context) -> Result<Subject, Failure> {
        if self.source.is_some() {
            return Err(Failure::usage("`--source` goes with saved results, and this file is a model"));
        }
        context.terminal.show(&model.warnings());
        let run = self.precision.into_iter().fold(self.study.run(&model)?, sant::Run::precision);
        let run = self.confidence.into_iter().fold(run, sant::Run::confidence);
        let outcome = run.analyse(match (self.simulate, self.cuts) {
            (true, _) => Analysis::Simulate,
            (_, true) => Analysis::Cuts,
            _ => Analysis::Solve,
        });
        if let Err(error) = &outcome {
            return Err(Failure::Library(error.with_warnings().iter().flat_map(reworded).collect()));
        }
        Ok((context.take(outcome)?, Ok(model)))
    }

    fn saved(&self, text: Text, context: &mut Context) -> Result<Subject, Failure> {
        let (path, request) = (&self.study.model.file, self.study.request()?);
        if self.simulate || self.cuts || self.precision.is_some() || !request.arguments().is_empty() {
            return Err(Failure::usage("this file holds the results of a run, which options can no longer change"));
        }
        let results = run::parse(path, text, context)?;
        let name = Path::new(&results.settings.file).file_name().unwrap_or_default();
        let beside =
            Some(path.with_file_name(name)).filter(|beside| !name.is_empty() && (beside.is_file() || beside.is_dir()));
        let model = match (&self.source, beside) {
            (Some(source), _) => Ok(context.session().load(source)?),
            (None, Some(beside)) => context.session().load(beside).map_err(|_| "the model can no longer be read"),
            (None, None) => Err("the model does not lie beside the results; `--source FILE` names it"),
        };
        Ok((results, model))
    }
}

/// `message` with a help that names this command's way to simulate.
fn reworded(message: &sant::Message) -> Vec<sant::Message> {
    let (diagnostic, sources) = message.origin();
    let help = diagnostic.help.as_ref().map(|help| help.replace("`santc simulate`", "`--simulate`"));
    sant::Message::all(vec![diagnostic.clone().maybe_help(help)], sources)
}

/// Saves each plot under a name that stays within `folder` and differs from the others in more than letter case.
fn save(plots: &[Plot], folder: &Path, context: &Context) -> Result<(), Diagnostic> {
    let mut taken = BTreeSet::new();
    for plot in plots {
        let plain =
            |name: &str| name.chars().take(24).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect::<String>();
        let names = [&plot.model, &plot.measure, &plot.against].into_iter().filter(|name| !name.is_empty());
        let stem = names.map(|name| plain(name)).collect::<Vec<_>>().join("-");
        let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        let name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        Output::open(Some(&folder.join(name + ".svg")))?.write(&plot.svg)?;
    }
    context.terminal.remark(format!("saved {} in `{}`", counted(plots.len() as u64, "plot"), folder.display()));
    Ok(())
}

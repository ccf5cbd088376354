//! `santc report`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sant_diagnostics::text::Text;
use sant_diagnostics::{Diagnostic, did_you_mean};
use sant_draw::Extent;
use sant_net::Net;
use sant_report::{Chart, Picture};
use sant_study::analysis::{Simulate, Solve, SolveSettings};
use sant_study::results::{self, Experiment, Results, counted};
use sant_study::{Analysis, Document, Plan, Request, files};

use crate::context::Context;
use crate::exit::{Failure, Outcome};
use crate::options::{OutputOptions, StudyOptions, confidence, fraction};
use crate::output::Output;
use crate::run;

const EXAMPLES: &str = "\
Examples:
  santc report model.sant --study sizes -o sizes.html
  santc report model.sant --simulate --sweep n=1..8 -o n.html --plots figures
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
    let (results, pictures) = match text {
        Ok(read) if results::is_stored(&read.text) => args.saved(read, context)?,
        read if is_stream => args.fresh(Document::from_text(path, read?.text, &mut context.environment())?, context)?,
        _ => args.fresh(Document::open(path, &mut context.environment())?, context)?,
    };
    let axes = sant_report::axes(&results);
    if let Some(name) = args.against.as_ref().filter(|name| !axes.contains(&name.as_str())) {
        // The run may have been long, so its results are not thrown away for this.
        let hint = did_you_mean(name, axes).map(|hint| format!("; {hint}")).unwrap_or_default();
        context.terminal.remark(format!("`--against {name}` has no effect, as nothing of that name varies{hint}"));
    }
    let charts = sant_report::charts(&results, args.against.as_deref());
    context.terminal.clear_progress();
    output.write(sant_report::page(&results, &charts, &pictures))?;
    args.plots.iter().try_for_each(|folder| save(&charts, folder, context))?;
    Ok(run::status(&results, context))
}

impl Args {
    fn fresh(&self, document: Document, context: &mut Context) -> Result<(Results, Vec<Picture>), Failure> {
        if self.source.is_some() {
            return Err(Failure::usage("`--source` goes with saved results, and this file is a model"));
        }
        context.report(&document.warnings);
        let plan = self.study.plan_of(document, context)?;
        let (precision, confidence, seed) = (self.precision, self.confidence, self.study.seed);
        let solve = Solve::new(SolveSettings { precision, method: None, lump: true, sensitivity: false });
        let simulate = Simulate { precision, confidence, seed, ..Simulate::default() };
        let analysis = if self.simulate { &simulate as &dyn Analysis } else { &solve };
        let results = run::results_of(&plan, analysis, context).map_err(|mut errors| {
            for help in errors.iter_mut().filter_map(|error| error.help.as_mut()) {
                *help = help.replace("`santc simulate`", "`--simulate`");
            }
            errors
        })?;
        let pictures = pictures(&results, context, |position, _, _| {
            plan.net(position).map(|it| it.net).map_err(|it| it.message.clone())
        });
        Ok((results, pictures))
    }

    fn saved(&self, text: Text, context: &mut Context) -> Result<(Results, Vec<Picture>), Failure> {
        let (path, request) = (&self.study.model.file, self.study.request()?);
        if self.simulate || self.precision.is_some() || !request.arguments().is_empty() {
            return Err(Failure::usage("this file holds the results of a run, which options can no longer change"));
        }
        let results = run::parse(path, text, context)?;
        let name = Path::new(&results.settings.file).file_name().unwrap_or_default();
        let beside =
            Some(path.with_file_name(name)).filter(|beside| !name.is_empty() && (beside.is_file() || beside.is_dir()));
        let document = match (&self.source, beside) {
            (Some(source), _) => Ok(Document::open(source, &mut context.environment())?),
            (None, Some(beside)) => {
                Document::open(&beside, &mut context.environment()).map_err(|_| "the model can no longer be read")
            }
            (None, None) => Err("the model does not lie beside the results; `--source FILE` names it"),
        };
        let is_same = |document: Document| (document.digest == results.settings.sources).then_some(document);
        let document = document.and_then(|document| is_same(document).ok_or("the model has changed since the run"));
        if let Err(why) = &document {
            context.terminal.remark(format!("the net is not drawn: {why}"));
        }
        let pictures =
            pictures(&results, context, |_, experiment, context| net_of(document.clone()?, experiment, context));
        Ok((results, pictures))
    }
}

fn net_of(document: Document, experiment: &Experiment, context: &mut Context) -> Result<Net, String> {
    let parameters = experiment.parameters.iter().filter(|_| document.program().is_some());
    let parameters = parameters.map(|(name, value)| (name.clone(), value.to_string())).collect();
    let request = Request { model: Some(experiment.model.clone()), parameters, ..Request::default() };
    let plan =
        Plan::new(document, request, &mut context.environment()).map_err(|_| "the results do not fit the model")?;
    plan.net(0).map(|concretized| concretized.net).map_err(|error| error.message.clone())
}

/// The net of the first experiment of each model that did not fail. `net` is given its position in the results.
fn pictures(
    results: &Results,
    context: &mut Context,
    net: impl Fn(usize, &Experiment, &mut Context) -> Result<Net, String>,
) -> Vec<Picture> {
    let mut drawn = BTreeSet::new();
    let experiments =
        results.experiments.iter().enumerate().filter(|(_, it)| it.failure.is_none() && drawn.insert(&it.model));
    let pictures = experiments.map(|(position, experiment)| {
        let diagrams = net(position, experiment, context).and_then(|net| {
            sant_draw::net(&net, Default::default(), Extent::Readable, &context.limits)
                .map_err(|error| error.message.clone())
        });
        let is_study = results.experiments.iter().filter(|other| other.model == experiment.model).count() > 1;
        let remark = match &diagrams {
            Err(why) => format!("It is not drawn: {why}."),
            Ok(_) if is_study => "As it is in the first experiment.".into(),
            Ok(_) => String::new(),
        };
        Picture {
            model: experiment.model.clone(),
            remark,
            svg: diagrams.ok().map(|diagrams| sant_draw::svg(&diagrams)),
        }
    });
    pictures.collect()
}

/// Saves each plot under a name that stays within `folder` and differs from the others in more than letter case.
fn save(charts: &[Chart], folder: &Path, context: &Context) -> Result<(), Diagnostic> {
    let mut taken = BTreeSet::new();
    for chart in charts {
        let plain =
            |name: &str| name.chars().take(24).map(|c| if c.is_alphanumeric() { c } else { '_' }).collect::<String>();
        let names = [&chart.model, &chart.measure, &chart.against].into_iter().filter(|name| !name.is_empty());
        let stem = names.map(|name| plain(name)).collect::<Vec<_>>().join("-");
        let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        let name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        Output::open(Some(&folder.join(name + ".svg")))?.write(chart.svg())?;
    }
    context.terminal.remark(format!("saved {} in `{}`", counted(charts.len() as u64, "plot"), folder.display()));
    Ok(())
}

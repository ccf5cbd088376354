//! `santc simulate`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use sant::Analysis;
use sant_study::analysis::{Sampling, Simulate};
use sant_study::results::Format;

use crate::context::Context;
use crate::exit::{Outcome, Status};
use crate::options::{RunOptions, confidence, count, fraction, time};
use crate::run;

const EXAMPLES: &str = "\
Examples:
  santc simulate model.sant --precision 0.001 --confidence 0.99
  santc simulate model.sant --study sizes --max-time 600 -o sizes.csv
  santc simulate model.sant --trace --until 24 --seed 7";

/// Estimate a model's measures by simulation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub run: RunOptions,

    /// The half-width wanted of each interval, relative to its value [default: 0.01]
    #[arg(long, value_name = "X", value_parser = fraction)]
    precision: Option<f64>,

    /// The probability that an interval covers the true value [default: 0.95]
    #[arg(long, value_name = "X", value_parser = confidence)]
    confidence: Option<f64>,

    /// Make this many replications, whatever precision they reach
    #[arg(long, value_name = "N", value_parser = replications)]
    replications: Option<u64>,

    /// The time that each run of `steady` discards before it measures [default: found by trial]
    #[arg(long, value_name = "TIME", value_parser = warm_up)]
    warm_up: Option<f64>,

    /// The time that each run of `steady` measures, after its warm-up [default: found by trial]
    #[arg(long, value_name = "TIME", value_parser = run_length)]
    run_length: Option<f64>,

    /// Simulate the whole net, also the parts that cannot affect the measures
    #[arg(long)]
    no_reduce: bool,

    /// How to sample; `auto` takes importance sampling or splitting for rare events
    #[arg(long, value_name = "NAME", value_parser = sampling_parser(), default_value = "auto")]
    method: Sampling,

    /// The activities that importance sampling treats as failures [default: found from the net]
    #[arg(long, value_name = "NAME,...", value_parser = names)]
    failures: Vec<::std::vec::Vec<String>>,

    /// Print one path instead of measures: each completion, and the places that it changed
    #[arg(long, conflicts_with_all = ["shard", "resume"], help_heading = "Tracing")]
    pub trace: bool,

    /// End the path at this time [default: the last that a measure looks at]
    #[arg(long, value_name = "TIME", value_parser = time, requires = "trace", help_heading = "Tracing")]
    until: Option<f64>,

    /// End the path after this many completions [default: 1000; with --until, a million]
    #[arg(long, value_name = "N", value_parser = count, requires = "trace", help_heading = "Tracing")]
    events: Option<u64>,
}

fn replications(text: &str) -> Result<u64, String> {
    Some(count(text)?).filter(|count| *count >= 2).ok_or_else(|| "an interval needs at least 2".into())
}

fn warm_up(text: &str) -> Result<f64, String> {
    Some(time(text)?).filter(|time| time.is_finite()).ok_or_else(|| "a run must end".into())
}

fn run_length(text: &str) -> Result<f64, String> {
    Some(warm_up(text)?).filter(|time| *time > 0.0).ok_or_else(|| "a run must measure for some time".into())
}

/// Splits at the commas that are not within an index.
fn names(text: &str) -> Result<Vec<String>, String> {
    let mut depth = 0;
    let names = text.split(|c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    });
    Ok(names.map(|name| name.trim().to_owned()).collect())
}

/// Also takes the names that results give the methods.
fn sampling_parser() -> impl TypedValueParser<Value = Sampling> {
    let values = Sampling::ALL.map(|sampling| match sampling {
        Sampling::Plain => clap::builder::PossibleValue::new(sampling.name()).aliases(["replications", "batch-means"]),
        Sampling::Importance => clap::builder::PossibleValue::new(sampling.name()).alias("importance"),
        Sampling::Auto | Sampling::Splitting => sampling.name().into(),
    });
    let sampling = |name: String| Sampling::ALL.into_iter().find(|sampling| sampling.name().starts_with(&name));
    PossibleValuesParser::new(values).map(move |name| sampling(name).unwrap_or(Sampling::Plain))
}

impl Args {
    pub fn analysis(&self) -> Simulate {
        Simulate {
            precision: self.precision,
            confidence: self.confidence,
            seed: self.run.study.seed,
            sampling: self.method,
            failures: self.failures.concat(),
            replications: self.replications,
            warm_up: self.warm_up,
            run_length: self.run_length,
            reduce: !self.no_reduce,
        }
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    if args.trace {
        trace(&args, context)
    } else {
        run::run(&args.run, Analysis::Simulate, |run| run.simulating(args.analysis()), context)
    }
}

fn trace(args: &Args, context: &mut Context) -> Outcome {
    let output = args.run.results.output.open()?;
    let model = args.run.study.open(context)?;
    // A suffix such as `.md` has always given a trace as a plain table.
    let format = args
        .run
        .results
        .format()
        .filter(|format| args.run.results.is_named() || ![Format::Markdown, Format::Latex].contains(format));
    let format = format.unwrap_or(Format::Table);
    let most = args.events.unwrap_or(if args.until.is_some() { 1_000_000 } else { 1000 });
    let run = args.run.run(&model)?.simulating(args.analysis());
    let mut sink = output.begin()?;
    let ending = run.trace(args.until, most, format, &mut sink);
    if !sink.is_wanted()? {
        return Ok(Status::Success);
    }
    let ending = ending?;
    sink.finish()?;
    if ending.value && args.events.is_none() && format != Format::Table {
        context.terminal.remark("the path goes on; `--events N` shows more of it");
    }
    context.terminal.show(&ending.messages);
    Ok(if ending.messages.iter().any(sant::Message::is_error) { Status::Fault } else { Status::Success })
}

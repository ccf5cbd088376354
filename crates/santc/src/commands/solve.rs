//! `santc solve`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use sant::Analysis;
use sant_study::analysis::{Method, SolveSettings};
use sant_study::codes::IMPRECISE;

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::{RunOptions, fraction, time};
use crate::output::Output;
use crate::run;

const EXAMPLES: &str = "\
Examples:
  santc solve model.sant -p n=4
  santc solve model.sant --sweep \"rate=logspace(1e-6, 1e-2, 9)\" -o rates.csv
  santc solve model.sant --measure \"idle=steady(Queue == 0)\" --sensitivity";

/// Compute a model's measures numerically
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub run: RunOptions,

    /// The relative error wanted [default: 1e-9]
    #[arg(long, value_name = "X", value_parser = fraction)]
    precision: Option<f64>,

    /// Use this method for the measures of its kind, long-run or transient [default: chosen for each model]
    #[arg(long, value_name = "NAME", value_parser = method_parser())]
    method: Option<::std::option::Option<Method>>,

    /// Keep markings apart that differ only in the order of replicas
    #[arg(long)]
    no_lump: bool,

    /// Build the one whole chain, and do not cut the net into parts
    #[arg(long)]
    no_reduce: bool,

    /// Rank the real parameters by each measure's elasticity to them
    #[arg(long)]
    sensitivity: bool,

    /// Also write the long-run probability of each state to this CSV file
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    pub distribution: Option<PathBuf>,

    /// Give --distribution at this time instead
    #[arg(long, value_name = "TIME", value_parser = time, requires = "distribution")]
    distribution_at: Option<f64>,
}

/// A method's name, or `auto` for none.
fn method_parser() -> impl TypedValueParser<Value = Option<Method>> {
    let names = Method::ALL.iter().map(|method| method.name());
    PossibleValuesParser::new(["auto"].into_iter().chain(names)).map(|name| Method::from_name(&name))
}

impl Args {
    pub fn settings(&self) -> SolveSettings {
        SolveSettings {
            precision: self.precision,
            method: self.method.flatten(),
            lump: !self.no_lump,
            reduce: !self.no_reduce,
            sensitivity: self.sensitivity,
        }
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let Some(path) = &args.distribution else {
        return run::run(&args.run, Analysis::Solve, |run| run.solving(args.settings()), context);
    };
    if args.run.results.output.output.as_ref() == Some(path) {
        return Err(Failure::usage("`--distribution` and `-o` name the same file"));
    }
    let (output, states) = (args.run.results.output.open()?, Output::open(Some(path))?);
    let model = args.run.study.open(context)?;
    let run = args.run.run(&model)?.solving(args.settings());
    let study = context.take(run.prepare(Analysis::Solve))?;
    study.plan.expect_one_model()?;
    if study.plan.count() > 1 {
        return Err(Failure::usage("`--distribution` is of one experiment, not of a study"));
    }
    let status = run::carry_out(study, &args.run, &output, context)?;
    if status == Status::Fault {
        return Ok(status);
    }
    let mut distribution = run.distribution(args.distribution_at)?;
    // The other warnings have come with the measures.
    distribution.messages.retain(|message| message.code == IMPRECISE.id);
    context.terminal.clear_progress();
    states.write(distribution.value)?;
    context.terminal.show(&distribution.messages);
    Ok(if distribution.messages.is_empty() { status } else { Status::Imprecise })
}

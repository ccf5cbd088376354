//! `santc cuts`.

use sant::{Analysis, Run};

use crate::context::Context;
use crate::exit::Outcome;
use crate::options::{RunOptions, fraction};

const EXAMPLES: &str = "\
Examples:
  santc cuts model.sant
  santc cuts model.sant --measure unavailability --event power_lost --sequences 5";

/// Find the minimal cut sets of a measure's condition: the least sets of events that cause the failure
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    run: RunOptions,

    /// How many of the likeliest cut sets, and of the most important events, to list [default: 20]
    #[arg(long, value_name = "N")]
    count: Option<usize>,

    /// Count this condition within the measure's as one event [default: the conditions of single parts]
    #[arg(long, value_name = "EXPR")]
    event: Vec<String>,

    /// Also list so many of the likeliest sequences of completions that lead to the failure
    #[arg(long, value_name = "N", default_value_t = 0)]
    sequences: usize,

    /// The relative error wanted [default: 1e-9]
    #[arg(long, value_name = "X", value_parser = fraction)]
    precision: Option<f64>,
}

impl Args {
    fn settings<'a>(&self, mut run: Run<'a>) -> Run<'a> {
        if let Some(count) = self.count {
            run = run.cut_set_count(count);
        }
        if let Some(precision) = self.precision {
            run = run.precision(precision);
        }
        self.event.iter().fold(run.sequences(self.sequences), |run, event| run.event(event))
    }
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    crate::run::run(&args.run, Analysis::Cuts, |run| args.settings(run), context)
}

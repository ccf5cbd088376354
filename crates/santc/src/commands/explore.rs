//! `santc explore`.

use sant::Analysis;

use crate::context::Context;
use crate::exit::Outcome;
use crate::options::RunOptions;

/// Build the state space: its size, the bounds of each place, and dead markings with a shortest trace
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  santc explore model.sant\n  santc explore model.sant --sweep n=1..8")]
pub struct Args {
    #[command(flatten)]
    run: RunOptions,

    /// Keep markings apart that differ only in the order of replicas
    #[arg(long)]
    no_lump: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    crate::run::run(&args.run, Analysis::Explore, |run| if args.no_lump { run.without_lumping() } else { run }, context)
}

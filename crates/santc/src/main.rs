//! The `santc` command: it reads the arguments, runs one command on threads with deep stacks, and exits.

mod commands;
mod context;
mod difference;
mod exit;
mod folders;
mod inputs;
mod options;
mod output;
mod reference;
mod run;
mod slurm;
mod terminal;
mod testing;

use std::process::ExitCode;

use clap::Parser;
use sant_host::{decisions, pool};

use crate::commands::Command;
use crate::context::Context;
use crate::options::GlobalOptions;

const EXAMPLES: &str = "\
Examples:
  santc check model.sant
  santc solve model.sant -p n=4
  santc help solve

Exit status:
  0  success
  1  a fault in the model or input, a limit reached, or a failed test
  2  wrong usage
  3  results written, but one did not reach its precision";

/// A compiler and solver for Stochastic Activity Network Templates
#[derive(Parser)]
#[command(name = "santc", bin_name = "santc", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: GlobalOptions,
}

fn main() -> ExitCode {
    let cli = Cli::parse_from(commands::mark_sbatch_options(std::env::args_os()));
    let mut context = Context::new(cli.global);
    let (threads, listener) = (context.threads, context.terminal.decision_listener());
    let work = || context.check_libraries().and_then(|()| cli.command.run(&mut context));
    let outcome = decisions::listen(listener.as_ref(), || pool::install(threads, work));
    let outcome = outcome.unwrap_or_else(|error| Err(error.into()));
    exit::conclude(outcome, &context)
}

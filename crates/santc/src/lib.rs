//! The `santc` command: it reads the arguments, runs one command under the eye of the watchdog, and exits.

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
mod watchdog;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;
use sant_host::{decisions, pool};

use crate::commands::Command;
use crate::context::Context;
use crate::options::GlobalOptions;
pub use crate::watchdog::Counting;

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

/// Runs the command that the `arguments` of a process name, and gives its exit status. It may also end the process
/// itself. A Slurm job is told to run `program`, by default the present one.
pub fn main(arguments: impl Iterator<Item = OsString>, program: Option<PathBuf>) -> u8 {
    let cli = Cli::parse_from(commands::mark_sbatch_options(arguments));
    let (memory, mut context) = (cli.global.enforced_memory(), Context::new(cli.global, program));
    let watcher = context.clone();
    // A server waits for most of its life, and has nothing to save at its end.
    let is_server = matches!(cli.command, Command::Lsp(_));
    let work = move || {
        let (threads, listener) = (if is_server { 1 } else { context.threads }, context.terminal.decision_listener());
        let command = || context.check_libraries().and_then(|()| cli.command.run(&mut context));
        let outcome = decisions::listen(listener.as_ref(), || pool::install(threads, command));
        exit::conclude(outcome.unwrap_or_else(|error| Err(error.into())), &context)
    };
    if is_server { work() } else { watchdog::watch(memory, &watcher, work) }
}

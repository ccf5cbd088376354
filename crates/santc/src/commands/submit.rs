//! `santc submit`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, FromArgMatches};
use sant::{Analysis, Run};
use sant_study::results::{Format, counted};

use super::Command;
use crate::Cli;
use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::RunOptions;
use crate::output::Output;
use crate::run::suffixed;
use crate::slurm::{Folder, SbatchOptions, Scripts, frozen_arguments, queue};

const EXAMPLE: &str = "\
Every other option before -- goes to sbatch. Submitting again runs only the shards that are missing or failed.

Example:
  santc submit --shards 16 --partition=long --time=4:00:00 -- solve farm.sant --study sizes -o sizes.csv";

/// Run `solve` or `simulate` on a Slurm cluster, as a job array and a job that merges its results
#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "santc submit --shards <N> [OPTIONS] [SBATCH OPTIONS] -- <COMMAND>...")]
pub struct Args {
    /// The number of tasks
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_SHARDS))]
    shards: u32,

    /// The folder for the copy of the sources, the scripts, the logs and the shards [default: OUTPUT.slurm]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,

    /// Print the scripts, and neither write nor submit anything
    #[arg(long)]
    dry_run: bool,

    /// Filled by [`mark_sbatch_options`].
    #[arg(long, hide = true, allow_hyphen_values = true)]
    sbatch: Vec<String>,

    /// `solve` or `simulate`, with its arguments
    #[arg(last = true, required = true)]
    command: Vec<String>,
}

/// The largest array that Slurm can be set to take.
const MOST_SHARDS: i64 = 4_000_000;

/// The process's `arguments`, with `--sbatch` before each one of `submit` that is not its own. clap cannot pass on
/// options that it does not know, and sbatch gives `-p`, `-q` and `-L` meanings of its own.
pub fn mark_sbatch_options(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let (cli, mut arguments, mut marked) = (Cli::command(), arguments.fuse(), Vec::new());
    let command =
        arguments.by_ref().inspect(|word| marked.push(word.clone())).find(|word| cli.find_subcommand(word).is_some());
    if command.is_some_and(|command| command == "submit") {
        while let Some(word) = arguments.next() {
            let text = word.to_string_lossy().into_owned();
            match text.split('=').next().unwrap_or_default() {
                "--shards" | "--dir" | "--color" if !text.contains('=') => {
                    marked.extend([word].into_iter().chain(arguments.next()))
                }
                "--" => marked.extend([word].into_iter().chain(arguments.by_ref())),
                "--shards" | "--dir" | "--color" | "--dry-run" | "--quiet" | "--help" | "-h" => marked.push(word),
                _ => marked.extend(["--sbatch".into(), word]),
            }
        }
    }
    marked.extend(arguments);
    marked
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let words = ["santc"].into_iter().chain(args.command.iter().map(String::as_str));
    let matches = Cli::command().get_matches_from(words);
    let inner = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    context.limits = inner.global.limits();
    context.libraries = inner.global.libraries;
    context.check_libraries()?;
    let arguments = frozen_arguments(&matches);
    match inner.command {
        Command::Solve(solve) if solve.distribution.is_none() => {
            submit(&args, &solve.run, Analysis::Solve, |run| run.solving(solve.settings()), arguments, context)
        }
        Command::Solve(_) => Err(Failure::usage("`--distribution` is of one experiment, which has nothing to split")),
        Command::Simulate(simulate) if !simulate.trace => submit(
            &args,
            &simulate.run,
            Analysis::Simulate,
            |run| run.simulating(simulate.analysis()),
            arguments,
            context,
        ),
        Command::Simulate(_) => Err(Failure::usage("`--trace` is of one path, which has nothing to split")),
        _ => Err(Failure::usage("only `solve` and `simulate` can be submitted")),
    }
}

fn submit(
    args: &Args,
    options: &RunOptions,
    analysis: Analysis,
    settings: impl FnOnce(Run) -> Run,
    arguments: Vec<String>,
    context: &mut Context,
) -> Outcome {
    if options.shard.is_some() {
        return Err(Failure::usage("`submit` sets `--shard` itself; `--shards N` says how many there are"));
    }
    let sbatch = SbatchOptions::new(&args.sbatch)?;
    let output = match options.results.output.open()? {
        Output::File(path) => Some(path),
        _ => None,
    };
    let model = options.study.open(context)?;
    let study = context.take(settings(options.run(&model)?).shard(1, args.shards).prepare(analysis))?;
    let beside = output.as_deref().unwrap_or(Path::new(&study.plan.document.name));
    let folder =
        Folder::new(&args.dir.clone().unwrap_or_else(|| suffixed(beside, ".slurm")), &study, options, context)?;
    let pending = folder.pending(context)?;
    let format = options.results.format().unwrap_or(if output.is_some() { Format::Table } else { Format::Json });
    let scripts = Scripts::new(&folder, arguments, &pending, output.as_deref(), format, context.program.clone())?;
    if args.dry_run {
        Output::Standard.write(queue::preview(&folder, &scripts, &sbatch))?;
        return Ok(Status::Success);
    }
    let jobs = queue::submit(&folder, &scripts, &sbatch)?;
    let tasks = match jobs.array {
        Some(job) => format!("job {} runs {} of {}", job.id, pending.len(), counted(args.shards.into(), "shard")),
        None => "every shard is done".into(),
    };
    Output::Standard.write(format!(
        "{tasks}\njob {} merges them into {}\n",
        jobs.merge.id,
        scripts.output.display()
    ))?;
    context.terminal.remark(format!("the logs will be in `{}`", folder.path.display()));
    Ok(Status::Success)
}

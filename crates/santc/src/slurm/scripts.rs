//! The two batch scripts. A user's text stands in them only as quoted words, never in a directive or a comment.

use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory};
use sant_diagnostics::Diagnostic;
use sant_study::codes::SLURM;
use sant_study::files;
use sant_study::results::Format;

use super::Folder;
use super::folder::shard_file;
use crate::Cli;

/// The options that the scripts give for themselves.
const REPLACED: &[&str] = &["library", "params", "output", "format", "resume"];

pub struct Scripts {
    /// The job array's, unless every shard is done.
    pub task: Option<String>,
    pub merge: String,
    /// Where the merged results go.
    pub output: PathBuf,
}

/// The command in `matches`, and those of its options that name no file.
pub fn frozen_arguments(matches: &ArgMatches) -> Vec<String> {
    let mut cli = Cli::command();
    cli.build();
    let Some((name, given)) = matches.subcommand() else { return Vec::new() };
    let mut arguments = vec![name.to_owned()];
    for option in cli.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments) {
        let id = option.get_id().as_str();
        let Some(long) = option.get_long().filter(|long| !REPLACED.contains(long)) else { continue };
        if !given.ids().any(|other| other == id) || given.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        arguments.extend(given.get_raw(id).into_iter().flatten().map(
            |value| match option.get_action().takes_values() {
                true => format!("--{long}={}", value.display()),
                false => format!("--{long}"),
            },
        ));
    }
    arguments
}

impl Scripts {
    /// The scripts that run the `pending` shards with these [`frozen_arguments`], and merge all into `output`.
    pub fn new(
        folder: &Folder,
        mut arguments: Vec<String>,
        pending: &[u32],
        output: Option<&Path>,
        format: Format,
        program: Option<PathBuf>,
    ) -> Result<Self, Diagnostic> {
        let (format, suffix) = match format {
            Format::Json => ("json", "json"),
            Format::Ron => ("ron", "ron"),
            Format::Csv => ("csv", "csv"),
            Format::CsvLong => ("csv-long", "csv"),
            Format::Markdown => ("markdown", "md"),
            Format::Latex => ("latex", "tex"),
            _ => ("table", "txt"),
        };
        let santc = program
            .map_or_else(std::env::current_exe, std::path::absolute)
            .map_err(|error| files::failure("find", Path::new("santc"), &error))?;
        let output = match output {
            Some(path) => std::path::absolute(path).map_err(|error| files::failure("write", path, &error))?,
            None => folder.path.join("results").with_extension(suffix),
        };
        let (santc, enter) = (quoted_path(&santc)?, format!("set -eu\ncd {}", quoted_path(&folder.path)?));
        let has_threads = arguments.iter().any(|argument| argument.starts_with("--threads="));
        let threads = if has_threads { "" } else { " --threads=\"${SLURM_CPUS_ON_NODE:-1}\"" };
        arguments.splice(1..1, folder.inputs.iter().cloned());
        let (command, shards) = (quoted(arguments.iter().map(String::as_str)), folder.shards);
        let task = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=santc\n\
             #SBATCH --array={}\n\
             {enter}\n\
             exec {santc} {command} \\\n    \
             --shard=\"$SLURM_ARRAY_TASK_ID/{shards}\"{threads} --resume --output=\"{}\"\n",
            ranges(pending),
            shard_file("$SLURM_ARRAY_TASK_ID"),
        );
        let merge = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=santc-merge\n\
             {enter}\n\
             exec {santc} merge {} --format={format} --output={}\n",
            shard_file("*"),
            quoted_path(&output)?,
        );
        Ok(Scripts { task: (!pending.is_empty()).then_some(task), merge, output })
    }
}

/// `words` as a POSIX shell reads them back.
pub fn quoted<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    // No argument of a process can hold a zero byte, which is all that cannot be quoted.
    shlex::try_join(words).unwrap_or_default()
}

fn quoted_path(path: &Path) -> Result<String, Diagnostic> {
    let refusal = || Diagnostic::new(SLURM, format!("the path `{}` is not valid UTF-8", path.display()));
    Ok(quoted([path.to_str().ok_or_else(refusal)?]))
}

/// Ascending numbers as Slurm lists them: `1-3,7`.
fn ranges(numbers: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

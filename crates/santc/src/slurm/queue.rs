//! The calls of `sbatch` and `squeue`.

use std::path::Path;
use std::process::{Command, Output, Stdio};

use sant_diagnostics::Diagnostic;
use sant_study::codes::SLURM;
use sant_study::files;

use super::scripts::quoted;
use super::{Folder, SbatchOptions, Scripts};

const TASK_SCRIPT: &str = "task.sh";
const MERGE_SCRIPT: &str = "merge.sh";
/// Holds the id of the latest job array.
const ARRAY_ID: &str = "job";
/// Holds the name of its cluster, if sbatch gave one.
const CLUSTER: &str = "cluster";
/// The most tasks of an array that Slurm takes unless its `MaxArraySize` is raised.
const USUAL_MOST_SHARDS: u32 = 1000;

/// An id means something only on its cluster.
pub struct Job {
    pub id: String,
    cluster: Option<String>,
}

pub struct Jobs {
    pub array: Option<Job>,
    pub merge: Job,
}

impl Job {
    fn on_cluster(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

/// Freezes the sources and queues the jobs, with the user's `options` for sbatch.
pub fn submit(folder: &Folder, scripts: &Scripts, options: &SbatchOptions) -> Result<Jobs, Diagnostic> {
    if folder.path.to_string_lossy().contains('\\') {
        let error = Diagnostic::new(SLURM, format!("Slurm cannot write logs in `{}`", folder.path.display()));
        return Err(error.help("it drops backslashes from their paths; choose another folder with `--dir`"));
    }
    refuse_while_queued(folder)?;
    let is_new = folder.is_new();
    folder.freeze()?;
    let queue = |name: &str, script: &str, after: Option<&Job>| {
        folder.write(Path::new(name), script)?;
        sbatch(&sbatch_arguments(folder, name, options, after))
    };
    let array = scripts.task.as_ref().map(|script| queue(TASK_SCRIPT, script, None)).transpose().map_err(|error| {
        // A run that was never queued must not stand in the way of another, such as one with fewer shards.
        if is_new {
            folder.discard();
        }
        let advice = format!("most clusters take at most {USUAL_MOST_SHARDS} tasks in an array; try fewer `--shards`");
        error.maybe_help((folder.shards > USUAL_MOST_SHARDS).then_some(advice))
    })?;
    if let Some(job) = &array {
        folder.write(Path::new(ARRAY_ID), &format!("{}\n", job.id))?;
        folder.write(Path::new(CLUSTER), job.cluster.as_deref().unwrap_or_default())?;
    }
    let merge = queue(MERGE_SCRIPT, &scripts.merge, array.as_ref()).map_err(|error| match &array {
        Some(job) if error.help.is_none() => {
            error.help(format!("the shards run as job {}; submit again when it has ended", job.id))
        }
        _ => error,
    })?;
    Ok(Jobs { array, merge })
}

fn refuse_while_queued(folder: &Folder) -> Result<(), Diagnostic> {
    let read = |name: &str| Some(std::fs::read_to_string(folder.path.join(name)).ok()?.trim().to_owned());
    let Some(id) = read(ARRAY_ID) else { return Ok(()) };
    let earlier = Job { id, cluster: read(CLUSTER).filter(|cluster| !cluster.is_empty()) };
    // `--all` shows the hidden partitions too.
    let arguments =
        ["--noheader", "--me", "--all", "--format=%F"].map(str::to_owned).into_iter().chain(earlier.on_cluster());
    let queued = succeeded("squeue", call("squeue", &arguments.collect::<Vec<_>>())?)?;
    if queued.lines().all(|job| job.trim() != earlier.id) {
        return Ok(());
    }
    let cancel = ["scancel".into()].into_iter().chain(earlier.on_cluster()).chain([earlier.id.clone()]);
    let error = Diagnostic::new(SLURM, format!("job {} is still at work on this run", earlier.id));
    Err(error.help(format!("wait for it, or end it with `{}`", cancel.collect::<Vec<_>>().join(" "))))
}

/// Each script, after the command that would submit it.
pub fn preview(folder: &Folder, scripts: &Scripts, options: &SbatchOptions) -> String {
    let show = |name: &str, script: &str, after: Option<&Job>| {
        let command = quoted(sbatch_arguments(folder, name, options, after).iter().map(String::as_str));
        format!("# sbatch {}\n{script}", command.replace('\n', "\n# "))
    };
    let array = Job { id: "ARRAY_JOB".into(), cluster: None };
    match &scripts.task {
        Some(task) => show(TASK_SCRIPT, task, None) + "\n" + &show(MERGE_SCRIPT, &scripts.merge, Some(&array)),
        None => show(MERGE_SCRIPT, &scripts.merge, None),
    }
}

/// The merge follows the array however that ends: a task whose result is imprecise exits with 3, and the merge
/// itself names any shard that is missing. Of two options with one name, sbatch takes the later.
fn sbatch_arguments(folder: &Folder, script: &str, options: &SbatchOptions, after: Option<&Job>) -> Vec<String> {
    // Slurm expands `%` in the whole path of a log, also in a working folder that a relative one is put behind.
    let (home, log) = (folder.path.display().to_string(), if script == MERGE_SCRIPT { "merge" } else { "shard-%a" });
    let mut arguments =
        vec!["--parsable".into(), format!("--chdir={home}"), format!("--output={}/{log}.log", home.replace('%', "%%"))];
    arguments.extend(options.passed.iter().cloned());
    if script == MERGE_SCRIPT {
        arguments.push("--cpus-per-task=1".into());
        if options.waits {
            arguments.push("--wait".into());
        }
    }
    if let Some(array) = after {
        arguments.extend(array.on_cluster());
        arguments.push(format!("--dependency=afterany:{}", array.id));
    }
    arguments.push(folder.path.join(script).display().to_string());
    arguments
}

fn sbatch(arguments: &[String]) -> Result<Job, Diagnostic> {
    let output = call("sbatch", arguments)?;
    let answer = String::from_utf8_lossy(&output.stdout).into_owned();
    let last_line = answer.lines().last().unwrap_or_default();
    let (head, cluster) = last_line.split_once(';').map_or((last_line, None), |(head, cluster)| (head, Some(cluster)));
    match head.split(' ').find(|word| word.parse::<u64>().is_ok()) {
        Some(id) if output.status.success() => {
            Ok(Job { id: id.into(), cluster: cluster.map(|name| name.trim().into()) })
        }
        // With `--wait`, sbatch has the status of its job.
        Some(id) if arguments.iter().any(|argument| argument == "--wait") => {
            Err(Diagnostic::new(SLURM, format!("job {id} ended with {}", output.status)).help("`merge.log` says why"))
        }
        _ => Err(Diagnostic::new(SLURM, "`sbatch` gave no job id").note(succeeded("sbatch", output)?.trim())),
    }
}

fn call(program: &str, arguments: &[String]) -> Result<Output, Diagnostic> {
    let mut command = Command::new(program);
    // These would win over the scripts' directives, or hide a job from `squeue`.
    let is_filter = |name: &str| ["SBATCH_ARRAY_INX", "SBATCH_WAIT"].contains(&name) || name.starts_with("SQUEUE_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_filter)) {
        command.env_remove(name);
    }
    command.args(arguments).stdin(Stdio::null()).output().map_err(|error| {
        let error = Diagnostic::new(SLURM, format!("cannot run `{program}`: {}", files::reason(&error)));
        error.help("submit from a login node of a Slurm cluster; `--dry-run` prints the scripts")
    })
}

/// The standard output of `program`, if it succeeded.
fn succeeded(program: &str, output: Output) -> Result<String, Diagnostic> {
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Diagnostic::new(SLURM, format!("`{program}` failed: {}", said.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

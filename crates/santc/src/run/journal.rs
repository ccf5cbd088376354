//! The file beside the output in which each experiment is saved as it ends, so that a killed run can be resumed.
//!
//! Its first line holds the results without their experiments, and each further line one experiment, as JSON.
//! Lines are only ever appended, so a kill can tear no more than the last, which is then dropped.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use sant::System;
use sant::unstable::Study;
use sant_diagnostics::{Diagnostic, codes};
use sant_study::codes::CHANGED;
use sant_study::results::{self, Experiment, Results, counted};
use sant_study::{Run, difference, files};

use crate::context::Context;
use crate::exit::Failure;
use crate::inputs;

/// Each line reaches the system at once, and so outlives the process; it is forced to the disk at most this often.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);

type Saved = BTreeMap<usize, Experiment>;

pub struct Journal {
    path: PathBuf,
    /// How many the run has.
    experiments: u64,
    state: Mutex<State>,
}

struct State {
    file: File,
    entries: u64,
    synced: Instant,
}

impl Journal {
    /// The journal of `output`, and if the run is to `resume`, the experiments that need not be run again.
    pub fn open(output: &Path, run: &Run, resume: bool, context: &mut Context) -> Result<(Self, Saved), Diagnostic> {
        let (path, header) = (suffixed(output, ".partial"), run.header());
        inputs::claim(&path)?;
        inputs::claim(&suffixed(&path, ".old"))?;
        let unwritable = |error| files::failure("write", &path, &error);
        let (mut file, old) = lock(&path).map_err(unwritable)?;
        let whole_lines = &old[..old.iter().rposition(|byte| *byte == b'\n').map_or(0, |at| at + 1)];
        let has_entries = whole_lines.iter().filter(|byte| **byte == b'\n').count() > 1;
        let mut saved = Saved::new();
        if resume && has_entries {
            saved = entries(&path, &String::from_utf8_lossy(whole_lines), &header, context)?;
            file.set_len(whole_lines.len() as u64).map_err(unwritable)?;
        } else {
            if has_entries {
                let kept = suffixed(&path, ".old");
                crate::output::write_file(&kept, &old)?;
                let kept = kept.display();
                context
                    .terminal
                    .remark(format!("starting afresh without `--resume`; what was saved is now in `{kept}`"));
            }
            let mut start = || {
                saved = if resume { finished(output, run, &header, context)? } else { Saved::new() };
                let lines: String = [line(&header)].into_iter().chain(saved.iter().map(|entry| line(&entry))).collect();
                file.set_len(0).and_then(|()| file.write_all(lines.as_bytes())).map_err(unwritable)
            };
            start().inspect_err(|_| drop(fs::remove_file(&path)))?;
        }
        let experiments = run.positions().len() as u64;
        if resume {
            let all = counted(experiments, "experiment");
            context.terminal.remark(format!("resuming with {} of {all} done", saved.len()));
        }
        let state = State { file, entries: saved.len() as u64, synced: Instant::now() };
        Ok((Journal { path, experiments, state: Mutex::new(state) }, saved))
    }

    /// Runs the experiments that are not `saved`, and saves each. It stops at the first that cannot be saved, as the
    /// work after that would be lost.
    pub fn record(&self, study: &Study, saved: Saved, context: &Context) -> Result<(), Failure> {
        let (monitor, failure) = (context.monitor(), OnceLock::new());
        study.execute(saved, &|position, experiment| {
            if let Err(error) = self.save(position, experiment) {
                failure.get_or_init(|| files::failure("write", &self.path, &error));
                monitor.interrupted.store(true, Ordering::Relaxed);
            }
        })?;
        let Some(failure) = failure.into_inner() else { return Ok(()) };
        monitor.interrupted.store(false, Ordering::Relaxed);
        Err(failure.into())
    }

    fn save(&self, position: usize, experiment: &Experiment) -> io::Result<()> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.file.write_all(line(&(position, experiment)).as_bytes())?;
        state.entries += 1;
        if state.synced.elapsed() >= SYNC_INTERVAL {
            state.file.sync_data()?;
            state.synced = Instant::now();
        }
        Ok(())
    }

    /// Removes the journal, unless there is something to resume from and something left to do.
    pub fn close(&self, is_written: bool, context: &Context) {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let is_complete = is_written && state.entries >= self.experiments;
        if is_complete || state.entries == 0 {
            let _ = fs::remove_file(&self.path);
        } else {
            let (saved, path) = (counted(state.entries, "experiment"), self.path.display());
            context.terminal.remark(format!("{saved} saved in `{path}`; add `--resume` to run only the others"));
        }
        if is_complete {
            let _ = fs::remove_file(suffixed(&self.path, ".old"));
        }
    }
}

/// `path` with `suffix` added to its last name.
pub fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    [path.as_os_str(), suffix.as_ref()].into_iter().collect::<std::ffi::OsString>().into()
}

fn line(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

/// The file at `path`, which no other run has open, and its content.
fn lock(path: &Path) -> io::Result<(File, Vec<u8>)> {
    let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
    // Some network file systems have no locks, which is no reason not to run.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another run is writing it"));
    }
    let mut content = Vec::new();
    file.read_to_end(&mut content)?;
    Ok((file, content))
}

/// The experiments of a journal. A damaged line is left out, so its experiment runs again.
fn entries(path: &Path, text: &str, header: &Results, context: &mut Context) -> Result<Saved, Diagnostic> {
    let mut lines = text.lines();
    let first = context.sources.add(files::name(path), lines.next().unwrap_or_default());
    same_run(path, &results::read(first, &context.sources)?, header)?;
    Ok(lines.filter_map(|line| serde_json::from_str(line).ok()).collect())
}

/// The good experiments of a run that came to its end, if `output` holds them in a form that can be read.
fn finished(output: &Path, run: &Run, header: &Results, context: &mut Context) -> Result<Saved, Diagnostic> {
    // This is the one read of an output that is meant.
    let old =
        match files::read_text(&System, output, &context.limits).and_then(|text| super::parse(output, text, context)) {
            Err(error) if error.code == codes::NEWER_FORMAT => return Err(error),
            Err(_) => return Ok(Saved::new()),
            Ok(old) => old,
        };
    same_run(output, &old, header)?;
    let positions = run.positions();
    let is_whole = positions.len() == old.experiments.len();
    let is_good = |(_, old): &(usize, Experiment)| is_whole && old.failure.is_none() && old.converged();
    Ok(positions.into_iter().zip(old.experiments).filter(is_good).collect())
}

fn same_run(path: &Path, old: &Results, new: &Results) -> Result<(), Diagnostic> {
    let other_shard = || (old.shard != new.shard).then(|| "it is of another shard".into());
    difference(old, new).or_else(other_shard).map_or(Ok(()), |difference| {
        let error = Diagnostic::new(CHANGED, format!("cannot resume from `{}`: {difference}", path.display()));
        Err(error.help("leave out `--resume` to start afresh"))
    })
}

//! Runs the experiments of a plan, several at a time. What it finds does not depend on how many.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use sant_diagnostics::{Diagnostic, Limit, Monitor, Stage, decision};
use sant_host::{decisions, pool};

use crate::results::{self, Experiment, Results, Shard, Value};
use crate::{Analysis, Job, Plan};

pub struct Run<'a> {
    pub plan: &'a Plan,
    pub analysis: &'a dyn Analysis,
    /// Which shard this is, from 1, and of how many.
    pub shard: Option<(u32, u32)>,
}

/// An experiment that has come to its end, good or bad.
struct Finished {
    experiment: Experiment,
    /// Its warnings, and the error if it failed.
    diagnostics: Vec<Diagnostic>,
}

/// The experiments that have ended, by position. Another thread can conclude from it a run that will not stop.
#[derive(Default)]
pub struct Ledger(Mutex<BTreeMap<usize, Finished>>);

impl Ledger {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<usize, Finished>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Is told each experiment that has ended with all its work done, and its position in the plan.
type Listener<'a> = &'a (dyn Fn(usize, &Experiment) + Sync);

impl Run<'_> {
    /// The results before any experiment has run.
    pub fn header(&self) -> Results {
        let mut settings = self.plan.settings();
        self.analysis.describe(&mut settings);
        settings.arguments.extend(settings.seed.into_iter().flat_map(|seed| ["--seed".into(), seed.to_string()]));
        let mut header = Results::default();
        header.format = results::FORMAT;
        header.version = env!("CARGO_PKG_VERSION").into();
        header.settings = settings;
        header.labels = self.plan.labels();
        header.shard = self.stored_shard();
        header
    }

    fn stored_shard(&self) -> Option<Shard> {
        self.shard.map(|(index, count)| Shard::new(index, count, self.plan.count() as u64))
    }

    fn splits_one(&self) -> bool {
        self.plan.count() == 1 && self.analysis.samples()
    }

    /// The experiments of this shard. They are dealt out in turn, as those of a sweep tend to grow in size.
    pub fn positions(&self) -> Vec<usize> {
        let (index, count) = self.shard.filter(|_| !self.splits_one()).unwrap_or((1, 1));
        (index as usize - 1..self.plan.count()).step_by(count as usize).collect()
    }

    /// Runs the experiments that are not `saved`. Those that the monitor stops, or keeps from starting, have failed.
    /// Call it within [`sant_host::pool::install`].
    pub fn execute(&self, saved: BTreeMap<usize, Experiment>, ledger: &Ledger, monitor: &Monitor, listener: Listener) {
        let positions = self.positions();
        let missing: Vec<usize> = positions.iter().copied().filter(|position| !saved.contains_key(position)).collect();
        let workers = rayon::current_num_threads().min(missing.len()).max(1);
        let restored = |(position, experiment)| (position, Finished { experiment, diagnostics: Vec::new() });
        ledger.lock().extend(saved.into_iter().map(restored));
        let attempt = |position, workers, rounds| {
            let number = (self.plan.count() > 1).then_some(position + 1);
            let share = self.time_share(monitor, rounds);
            let work = || decisions::attribute(number, || self.attempt(position, workers, &share, listener));
            // A thread that helped an experiment with a later deadline would overrun its own.
            let is_apart = workers > 1 && share.deadline != monitor.deadline;
            let outcome = if is_apart { pool::apart(work).unwrap_or_else(|_| work()) } else { work() };
            let mut finished = ledger.lock();
            finished.insert(position, outcome);
            monitor.report(Stage::Study, finished.len() as u64, Some(positions.len() as u64));
        };
        monitor.report(Stage::Study, (positions.len() - missing.len()) as u64, Some(positions.len() as u64));
        let next = AtomicUsize::new(0);
        pool::on_threads(workers, || {
            let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for turn in turns.take_while(|turn| *turn < missing.len()) {
                attempt(missing[turn], workers, missing.len().div_ceil(workers) - turn / workers);
            }
        });
        // What did not fit beside the others may fit alone.
        let is_crowded = |position: &usize| {
            let lacked_memory = |finished: &Finished| finished.diagnostics.iter().any(is_out_of_memory);
            self.memory_shares(workers) > 1 && ledger.lock().get(position).is_some_and(lacked_memory)
        };
        missing.iter().copied().filter(is_crowded).for_each(|position| attempt(position, 1, 1));
    }

    /// The whole results, and the diagnostics of their experiments, each of them once. An experiment that has not
    /// ended fails with the error that `cut_short` the run.
    pub fn conclude(&self, ledger: &Ledger, cut_short: Option<&Diagnostic>) -> (Results, Vec<Diagnostic>) {
        let unfinished = |position| {
            let error = cut_short.cloned().unwrap_or_else(|| Diagnostic::internal("an experiment was never run"));
            let mut experiment = self.plan.outline(position);
            experiment.fail(&error);
            Finished { experiment, diagnostics: vec![error] }
        };
        let mut ended = std::mem::take(&mut *ledger.lock());
        let take = |position| ended.remove(&position).unwrap_or_else(|| unfinished(position));
        let finished: Vec<Finished> = self.positions().into_iter().map(take).collect();
        let diagnostics = self.distinct(&finished);
        let mut results = self.header();
        results.experiments = finished.into_iter().map(|finished| finished.experiment).collect();
        if results.shard.is_none() {
            results.summarize();
        }
        (results, diagnostics)
    }

    fn memory_shares(&self, workers: usize) -> u64 {
        if self.analysis.shares_memory() { 1 } else { workers as u64 }
    }

    /// The monitor for an experiment of the first of so many `rounds`, in each of which every worker does one.
    fn time_share(&self, monitor: &Monitor, rounds: usize) -> Monitor {
        let now = monitor.now();
        let share = |deadline: Instant| now + deadline.saturating_duration_since(now) / rounds as u32;
        let is_shared = self.analysis.samples() && rounds > 1 && !monitor.should_stop();
        Monitor { deadline: if is_shared { monitor.deadline.map(share) } else { monitor.deadline }, ..monitor.clone() }
    }

    fn attempt(&self, position: usize, workers: usize, monitor: &Monitor, listener: Listener) -> Finished {
        let (mut experiment, mut diagnostics) = (self.plan.outline(position), Vec::new());
        let mut work = || {
            if monitor.should_stop() {
                return Err(monitor.stopped());
            }
            let sant_expand::Concretized { net, warnings } = self.plan.net(position)?;
            diagnostics = warnings;
            decision!("the net has {} places and {} activities", net.places.len(), net.activities.len());
            experiment.parameters = net.parameters().iter().map(|(name, v)| (name.clone(), Value::of(v))).collect();
            let mut limits = self.plan.limits;
            limits.set(Limit::Memory, limits.get(Limit::Memory) / self.memory_shares(workers));
            let part = self.stored_shard().filter(|_| self.splits_one());
            self.analysis.analyse(
                &Job { net: &net, plan: self.plan, position, at_once: workers, limits, monitor, part },
                &mut experiment,
            )
        };
        match work() {
            Ok(warnings) => {
                diagnostics.extend(warnings);
                self.plan.doubts().for_each(|warning| experiment.warn(&warning));
                diagnostics.iter().for_each(|warning| experiment.warn(warning));
                if experiment.converged() || !monitor.should_stop() {
                    listener(position, &experiment);
                }
            }
            Err(mut error) => {
                // A method that is stopped may still give the limit because of which it was tried.
                if monitor.should_stop() && (is_out_of_memory(&error) || error.is_limit(Limit::States)) {
                    error = monitor.stopped();
                }
                experiment.fail(&error);
                diagnostics.push(error);
            }
        }
        Finished { experiment, diagnostics }
    }

    /// An experiment as a message names it: of many parameters, only by those that the run sets.
    fn title(&self, position: usize, experiment: &Experiment) -> String {
        const FEW: usize = 6;
        if experiment.parameters.len() > FEW {
            results::title(&self.plan.outline(position))
        } else {
            results::title(experiment)
        }
    }

    /// Each diagnostic once, with the experiments in which it arose; a warning that shows its arguments needs none.
    fn distinct(&self, finished: &[Finished]) -> Vec<Diagnostic> {
        const NAMED: usize = 5;
        let mut distinct = indexmap::IndexMap::<_, (&Diagnostic, Vec<String>, usize)>::new();
        for (position, Finished { experiment, diagnostics }) in self.positions().into_iter().zip(finished) {
            for diagnostic in diagnostics {
                let wording = (diagnostic.is_error() || diagnostic.span().is_none()).then_some(&diagnostic.message);
                let key = (diagnostic.code.id, diagnostic.span(), wording);
                let (_, named, count) = distinct.entry(key).or_insert((diagnostic, Vec::new(), 0));
                *count += 1;
                if *count <= NAMED && (diagnostic.is_error() || diagnostic.chain.is_empty()) && self.plan.count() > 1 {
                    named.push(format!("in experiment {}: {}", position + 1, self.title(position, experiment)));
                }
            }
        }
        let annotate = |(diagnostic, named, count): (&Diagnostic, Vec<String>, usize)| {
            let more = (count > NAMED && !named.is_empty()).then(|| format!("and in {} more", count - NAMED));
            named.into_iter().chain(more).fold(diagnostic.clone(), Diagnostic::note)
        };
        distinct.into_values().map(annotate).collect()
    }
}

fn is_out_of_memory(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_limit(Limit::Memory)
}

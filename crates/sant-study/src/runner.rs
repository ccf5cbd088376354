//! Runs the experiments of a plan, several at a time. What it finds does not depend on how many.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use sant_diagnostics::{Diagnostic, Limit, Monitor, Stage};
use sant_host::decisions;
use sant_host::pool::on_threads;

use crate::results::{self, Experiment, Results, Shard, Value};
use crate::{Analysis, Job, Plan};

pub struct Run<'a> {
    pub plan: &'a Plan,
    pub analysis: &'a dyn Analysis,
    /// Which shard this is, from 1, and of how many.
    pub shard: Option<(u32, u32)>,
}

/// An experiment that has come to its end, good or bad.
pub struct Finished {
    pub experiment: Experiment,
    /// Its warnings, and the error if it failed.
    pub diagnostics: Vec<Diagnostic>,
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
    pub fn execute(&self, saved: BTreeMap<usize, Experiment>, monitor: &Monitor, listener: Listener) -> Vec<Finished> {
        let positions = self.positions();
        let missing: Vec<usize> = positions.iter().copied().filter(|position| !saved.contains_key(position)).collect();
        let workers = rayon::current_num_threads().min(missing.len()).max(1);
        let restored = |(position, experiment)| (position, Finished { experiment, diagnostics: Vec::new() });
        let finished: Mutex<BTreeMap<usize, Finished>> = Mutex::new(saved.into_iter().map(restored).collect());
        let lock = || finished.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let attempt = |position, workers, left| {
            let number = (self.plan.count() > 1).then_some(position + 1);
            let share = self.time_share(monitor, workers, left);
            let outcome = decisions::attribute(number, || self.attempt(position, workers, &share, listener));
            let mut finished = lock();
            finished.insert(position, outcome);
            monitor.report(Stage::Study, finished.len() as u64, Some(positions.len() as u64));
        };
        monitor.report(Stage::Study, (positions.len() - missing.len()) as u64, Some(positions.len() as u64));
        let next = AtomicUsize::new(0);
        on_threads(workers, || {
            let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for turn in turns.take_while(|turn| *turn < missing.len()) {
                attempt(missing[turn], workers, missing.len() - turn);
            }
        });
        // What did not fit beside the others may fit alone.
        let is_crowded = |position: &usize| {
            self.memory_shares(workers) > 1 && lock()[position].diagnostics.iter().any(is_out_of_memory)
        };
        missing.iter().copied().filter(is_crowded).for_each(|position| attempt(position, 1, 1));
        let mut finished = std::mem::take(&mut *lock());
        positions.iter().filter_map(|position| finished.remove(position)).collect()
    }

    /// The whole results, and the diagnostics of `finished`, each of them once.
    pub fn conclude(&self, finished: Vec<Finished>) -> (Results, Vec<Diagnostic>) {
        let diagnostics = self.distinct(&finished);
        let mut results = self.header();
        results.experiments = finished.into_iter().map(|finished| finished.experiment).collect();
        if results.shard.is_none() {
            results.effects = results::main_effects(&results.experiments, &results.settings.factors);
        }
        (results, diagnostics)
    }

    fn memory_shares(&self, workers: usize) -> u64 {
        if self.analysis.shares_memory() { 1 } else { workers as u64 }
    }

    /// The monitor for one of the `left` experiments that have still to start.
    fn time_share(&self, monitor: &Monitor, workers: usize, left: usize) -> Monitor {
        let now = monitor.now();
        let share = |deadline: Instant| now + deadline.saturating_duration_since(now) / left.div_ceil(workers) as u32;
        let deadline = if self.analysis.samples() { monitor.deadline.map(share) } else { monitor.deadline };
        Monitor { deadline, ..monitor.clone() }
    }

    fn attempt(&self, position: usize, workers: usize, monitor: &Monitor, listener: Listener) -> Finished {
        let (mut experiment, mut diagnostics) = (self.plan.outline(position), Vec::new());
        let mut work = || {
            if monitor.should_stop() {
                return Err(monitor.stopped());
            }
            let sant_expand::Concretized { net, warnings } = self.plan.net(position)?;
            diagnostics = warnings;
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
            Err(error) => {
                experiment.fail(&error);
                diagnostics.push(error);
            }
        }
        Finished { experiment, diagnostics }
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
                    named.push(format!("in experiment {}: {}", position + 1, results::title(experiment)));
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

//! Runs replications on all threads. They are cut into blocks that depend on nothing but their number, and the blocks
//! are merged in order, so that neither threads nor shards change the result.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Monitor, Stage};

use crate::Shard;
use crate::path::{Path, Progress};
use crate::random::{self, Stream};
use crate::statistics::{Sample, SampleId};

/// Many numbers of threads and of shards divide it.
const MOST_BLOCKS: u64 = 240;
/// The events between two looks at the monitor.
const POLL: u64 = 1 << 12;
/// The most timed completions that a path makes before its sampler has a say.
const BURST: u64 = 64;

/// Why work ended early.
pub(crate) enum Halt {
    Fault(Diagnostic),
    Stopped,
}

impl From<Diagnostic> for Halt {
    fn from(fault: Diagnostic) -> Self {
        Halt::Fault(fault)
    }
}

/// One kind of replication.
pub(crate) trait Sampler: Sync {
    /// How many things each replication observes.
    fn series(&self) -> usize;

    /// Makes a replication for each of the block's streams, and records each one once it is whole.
    fn run(&self, block: &mut Block) -> Result<(), Halt>;

    /// What each series would observe from the present time of `path` on, within `longest` events. It is empty for a
    /// sampler that cannot go on from a given path.
    fn observe_rest(&self, _path: &mut Path, _longest: u64, _block: &mut Block) -> Result<Vec<f64>, Halt> {
        Ok(Vec::new())
    }
}

/// Takes the place of a sampler that is of no more use, to free its memory.
pub(crate) struct Retired;

impl Sampler for Retired {
    fn series(&self) -> usize {
        0
    }

    fn run(&self, _: &mut Block) -> Result<(), Halt> {
        Err(Halt::Stopped)
    }
}

/// Some consecutive replications of one sample.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub sample: SampleId,
    replications: Range<u64>,
}

/// The jobs that make the given replications of each sample. The samples take turns, so that a deadline finds them all
/// equally far.
pub(crate) fn jobs(orders: &[(SampleId, Range<u64>)]) -> Vec<Job> {
    let mut jobs = Vec::new();
    for (sample, range) in orders {
        let count = range.end - range.start;
        let blocks = count.min(MOST_BLOCKS);
        let start = |block: u64| range.start + (u128::from(count) * u128::from(block) / u128::from(blocks)) as u64;
        let job = |block: u64| Job { sample: *sample, replications: start(block)..start(block + 1) };
        jobs.extend((0..blocks).map(|block| (block * MOST_BLOCKS / blocks, job(block))));
    }
    jobs.sort_by_key(|(turn, _)| *turn);
    jobs.into_iter().map(|(_, job)| job).collect()
}

/// The positions of the jobs that `shard` does: an even share of those of each sample.
pub(crate) fn share(jobs: &[Job], shard: Shard) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..jobs.len()).collect();
    positions.sort_by_key(|position| jobs[*position].sample);
    positions = positions.into_iter().skip(shard.index as usize - 1).step_by(shard.count as usize).collect();
    positions.sort_unstable();
    positions
}

pub(crate) struct Round<'r> {
    pub seed: u64,
    pub monitor: &'r Monitor,
    /// All the events so far, and how many there should be in the end.
    pub events: AtomicU64,
    pub expected: Option<u64>,
    /// The first job that met a fault. Later ones give up; earlier ones go on, as theirs would be the one to report.
    pub failed: AtomicUsize,
}

impl Round<'_> {
    /// What each job gave before the monitor stopped it, if it did.
    pub fn run(&self, jobs: &[Job], samplers: &[Box<dyn Sampler + '_>]) -> Result<Vec<Sample>, Diagnostic> {
        let next = AtomicUsize::new(0);
        let work = |_| {
            let positions = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|at| *at < jobs.len());
            positions
                .map(|at| (at, self.run_job(at, &jobs[at], &*samplers[jobs[at].sample.index()])))
                .collect::<Vec<_>>()
        };
        let threads = rayon::current_num_threads().min(jobs.len());
        let mut done: Vec<_> = (0..threads).into_par_iter().with_max_len(1).flat_map_iter(work).collect();
        done.sort_by_key(|(position, _)| *position);
        done.into_iter().map(|(_, sample)| sample).collect()
    }

    /// A block without replications, in which other work heeds the monitor.
    pub fn empty_block(&self) -> Block<'_> {
        let job = Job { sample: SampleId::default(), replications: 0..0 };
        Block { round: self, position: 0, job, sample: Sample::default(), unpolled: 0 }
    }

    fn run_job(&self, position: usize, job: &Job, sampler: &dyn Sampler) -> Result<Sample, Diagnostic> {
        let mut block =
            Block { round: self, position, job: job.clone(), sample: Sample::new(sampler.series()), unpolled: 0 };
        let outcome = block.poll().and_then(|()| sampler.run(&mut block));
        self.events.fetch_add(block.unpolled, Relaxed);
        if let Err(Halt::Fault(fault)) = outcome {
            self.failed.fetch_min(position, Relaxed);
            return Err(fault);
        }
        Ok(block.sample)
    }
}

/// A job under way.
pub(crate) struct Block<'r> {
    round: &'r Round<'r>,
    position: usize,
    job: Job,
    pub sample: Sample,
    unpolled: u64,
}

impl Block<'_> {
    /// Calls `replicate` with the stream of each replication.
    pub fn each(&mut self, mut replicate: impl FnMut(&mut Self, Stream) -> Result<(), Halt>) -> Result<(), Halt> {
        for replication in self.job.replications.clone() {
            replicate(self, random::stream(self.round.seed, self.job.sample.0.into(), replication))?;
            self.sample.replications += 1;
            self.count(1)?;
        }
        Ok(())
    }

    /// Runs `path` for a while: see [`Path::run`].
    #[inline]
    pub fn run(&mut self, path: &mut Path, horizon: f64) -> Result<Progress, Halt> {
        let before = path.events;
        let step = path.run(horizon, BURST)?;
        self.count(path.events - before).map(|()| step)
    }

    /// Takes what `path` has counted, and adds its marking and history to a fault.
    pub fn close(&mut self, path: &Path, outcome: Result<(), Halt>) -> Result<(), Halt> {
        self.sample.events += path.events;
        self.sample.conflict = self.sample.conflict.or(path.conflict);
        match outcome {
            Err(Halt::Fault(fault)) => Err(Halt::Fault(path.locate(fault))),
            other => other,
        }
    }

    /// Counts steps of work, and now and then asks whether to go on.
    #[inline]
    pub fn count(&mut self, steps: u64) -> Result<(), Halt> {
        self.unpolled += steps;
        if self.unpolled < POLL { Ok(()) } else { self.poll() }
    }

    #[cold]
    fn poll(&mut self) -> Result<(), Halt> {
        let (round, events) = (self.round, std::mem::take(&mut self.unpolled));
        let before = round.events.fetch_add(events, Relaxed);
        if before >> 18 != (before + events) >> 18 {
            round.monitor.report(Stage::Simulating, before + events, round.expected);
        }
        if round.failed.load(Relaxed) < self.position || round.monitor.should_stop() {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }
}

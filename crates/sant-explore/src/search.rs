//! The breadth-first search of the states, as a pipeline over rounds of batches.
//!
//! A round's moves are generated, then looked up, then inserted, then recorded. Only the insertion changes the store,
//! and it goes in order, so the states are numbered as by a plain search on any number of threads. While one round is
//! inserted, the other threads generate the next and record the last.

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Limit, Monitor, Stage};
use sant_engine::Cell;
use sant_numeric::StateId;

use crate::batch::{Batch, Context, Expanded};
use crate::event::Events;
use crate::layout::{Extent, Layout, Need};
use crate::memory::{bytes, reserve};
use crate::packed_moves::PackedPartition;
use crate::partition::ActivityPartition;
use crate::prepared::PreparedNet;
use crate::space::{Found, Space};
use crate::store::{GROUP, Store};
use crate::successors::Generator;
use crate::{bounds, growth, trace, unbounded};

const BATCH_STATES: usize = 1024;
const BATCHES_PER_THREAD: usize = 4;
/// With less work than this in a round, in states times the size of the net, waking other threads does not pay.
const PARALLEL_WORK: usize = 20_000;
/// The limits and the monitor are consulted after this much work.
const CHECKED_WORK: usize = 100_000;
/// After this many costly widenings, every cell gets another spare bit, so that there cannot be very many.
const WIDENINGS_PER_BIT: u32 = 6;

/// What is kept of the moves.
pub(crate) trait Recorder: Send {
    /// Takes the batches in order, with their targets known.
    fn record(&mut self, batch: &Batch, plain: &Events) -> Result<(), Diagnostic>;

    fn bytes(&self) -> u64;
}

/// The batches of one round. Those beyond `used` only keep their memory.
#[derive(Default)]
struct Round {
    batches: Vec<Batch>,
    used: usize,
}

impl Round {
    fn batches(&mut self) -> &mut [Batch] {
        &mut self.batches[..self.used]
    }
}

/// The states so far.
struct Visited {
    store: Store,
    /// The state from which each was first reached. An initial one is its own.
    parents: Vec<StateId>,
}

impl Visited {
    fn insert(&mut self, prepared: &PreparedNet, batch: &mut Batch, words: usize) -> Result<(), Diagnostic> {
        let Batch { first, ends, keys, targets, missing, .. } = batch;
        self.store.make_room(missing.len())?;
        reserve(&mut self.parents, missing.len())?;
        let (key, mut row) = (|position: &u32| &keys[*position as usize * words..][..words], 0);
        for group in missing.chunks(GROUP) {
            self.store.prefetch(group.iter().map(key));
            for position in group {
                let (state, is_new) = self.store.insert(key(position));
                targets[*position as usize] = state;
                if is_new {
                    row += ends[row..].iter().take_while(|end| *end <= position).count();
                    self.parents.push(StateId::new(first.index() + row));
                    prepared.limits.check(Limit::States, self.parents.len() as u64)?;
                }
            }
        }
        Ok(())
    }
}

pub(crate) struct Search<'a> {
    prepared: &'a PreparedNet<'a>,
    partition: ActivityPartition,
    needs: Vec<Need>,
    layout: Layout,
    packed_moves: PackedPartition,
    widenings: u32,
    visited: Visited,
    /// The probability of each of the first states at the start.
    initial: Vec<f64>,
    /// The first state that is in no batch yet.
    next: StateId,
    workers: Vec<(Generator, Vec<Cell>)>,
    /// The size of the net, as a guess of the work for one state.
    work_per_state: usize,
}

pub(crate) fn search(prepared: &PreparedNet, recorder: &mut impl Recorder) -> Result<Space, Diagnostic> {
    let mut search = Search::start(prepared)?;
    search.run(Expanded::All, recorder)?;
    let states = search.states();
    Ok(search.into_space(states))
}

impl<'a> Search<'a> {
    /// A search that knows the initial states.
    pub fn start(prepared: &'a PreparedNet<'a>) -> Result<Self, Diagnostic> {
        let mut starts = Vec::new();
        let started = Generator::new(prepared)
            .start(prepared, &mut |first| starts.push((first.cells.to_vec(), first.event.rate())));
        started.map_err(|fault| trace::explain_start(prepared, fault))?;
        let mut needs = bounds::first_needs(prepared);
        for (cells, _) in &starts {
            needs.iter_mut().zip(cells).for_each(|(need, cell)| need.extent = need.extent.hull(Extent::of(*cell)));
        }
        let (partition, layout) = (ActivityPartition::new(prepared), Layout::new(&needs, 0));
        let mut store = Store::new(Vec::new(), layout.words)?;
        store.make_room(starts.len())?;
        let (mut initial, mut key) = (Vec::new(), vec![0; layout.words]);
        for (cells, probability) in &starts {
            layout.pack(cells, &mut key);
            let (state, _) = store.insert(&key);
            initial.resize(store.len(), 0.0);
            initial[state.index()] += probability;
        }
        prepared.limits.check(Limit::States, store.len() as u64)?;
        let visited = Visited { parents: (0..store.len()).map(StateId::new).collect(), store };
        let (packed_moves, work_per_state) = (
            PackedPartition::new(prepared, &partition, &layout),
            1 + prepared.engine.net().activities.len() + needs.len(),
        );
        Ok(Search {
            prepared,
            partition,
            needs,
            layout,
            packed_moves,
            widenings: 0,
            visited,
            initial,
            next: StateId(0),
            workers: Vec::new(),
            work_per_state,
        })
    }

    pub fn states(&self) -> usize {
        self.visited.store.len()
    }

    /// The space of the first `states` states.
    pub fn into_space(self, states: usize) -> Space {
        let Search { prepared, layout, visited: Visited { store, mut parents }, initial, .. } = self;
        let mut keys = store.into_keys();
        if states < parents.len() {
            keys.truncate(states * layout.words);
            keys.shrink_to_fit();
            parents.truncate(states);
            parents.shrink_to_fit();
        }
        Space::new(prepared, layout, keys, parents, initial)
    }

    fn found(&self) -> Found<'_> {
        Found { layout: &self.layout, keys: self.visited.store.keys(), parents: &self.visited.parents }
    }

    /// Goes through all states from the first, those that it finds included.
    pub fn run(&mut self, expanded: Expanded, recorder: &mut impl Recorder) -> Result<(), Diagnostic> {
        self.next = StateId(0);
        // From within the pool, a join costs no system call.
        rayon::scope(|_| self.run_rounds(expanded, recorder))
    }

    fn run_rounds(&mut self, expanded: Expanded, recorder: &mut impl Recorder) -> Result<(), Diagnostic> {
        let [mut last, mut current, mut coming] = <[Round; 3]>::default();
        let (mut work, mut next_proof) = (0, unbounded::FIRST_PROOF);
        while last.used + current.used > 0 || self.next.index() < self.visited.store.len() {
            self.discard_incomplete(&mut current)?;
            let states =
                self.fill_batches(&mut coming) + current.batches().iter().map(|batch| batch.ends.len()).sum::<usize>();
            let in_parallel = states * self.work_per_state >= PARALLEL_WORK;
            let stepped = self.step(expanded, recorder, [&mut last, &mut current, &mut coming], in_parallel);
            stepped.map_err(|fault| growth::explain(self.prepared, self.found(), fault))?;
            if let Some(batch) = current.batches().last_mut()
                && let Some(fault) = batch.fault.take()
            {
                return Err(trace::explain(self.prepared, self.found(), batch.end(), fault));
            }
            std::mem::swap(&mut last, &mut current);
            std::mem::swap(&mut current, &mut coming);
            work += states * self.work_per_state;
            if work >= CHECKED_WORK || self.prepared.monitor.should_stop() {
                work = 0;
                self.check(recorder.bytes(), &self.prepared.monitor)
                    .map_err(|fault| growth::explain(self.prepared, self.found(), fault))?;
                if self.visited.store.len() >= next_proof {
                    next_proof *= 4;
                    unbounded::refuse_unbounded(self.prepared, self.found())?;
                }
            }
        }
        self.check(recorder.bytes(), &Monitor::default())
    }

    fn check(&self, recorded: u64, monitor: &Monitor) -> Result<(), Diagnostic> {
        monitor.report(Stage::Exploring, self.visited.store.len() as u64, None);
        self.prepared
            .limits
            .check(Limit::Memory, self.visited.store.bytes() + bytes(&self.visited.parents) + recorded)?;
        if monitor.should_stop() { Err(monitor.stopped()) } else { Ok(()) }
    }

    /// Drops what follows a batch that was cut short, or the whole round if it needs a wider layout.
    fn discard_incomplete(&mut self, round: &mut Round) -> Result<(), Diagnostic> {
        let words = self.layout.words;
        let batches = round.batches();
        let Some(short) = batches.iter().position(|batch| batch.ends.len() * words < batch.sources.len()) else {
            return Ok(());
        };
        if batches[short].outgrown.is_empty() {
            self.next = batches[short].end();
            round.used = short + 1;
            return Ok(());
        }
        self.next = batches[0].first;
        bounds::widen(self.prepared, &mut self.needs, batches.iter().flat_map(|batch| &batch.outgrown).copied());
        round.used = 0;
        self.repack().map_err(|fault| growth::explain(self.prepared, self.found(), fault))
    }

    fn repack(&mut self) -> Result<(), Diagnostic> {
        let (keys, states) = (self.visited.store.keys(), self.visited.store.len());
        for (need, seen) in self.needs.iter_mut().zip(self.layout.extents(keys)) {
            need.extent = need.extent.hull(seen);
        }
        self.widenings += u32::from(states * self.needs.len() > CHECKED_WORK);
        let layout = Layout::new(&self.needs, self.widenings / WIDENINGS_PER_BIT);
        self.prepared.limits.check(Limit::Memory, self.visited.store.bytes() + (states * layout.words * 8) as u64)?;
        let (mut repacked, mut cells) = (Vec::new(), vec![0; self.needs.len()]);
        reserve(&mut repacked, states * layout.words)?;
        repacked.resize(states * layout.words, 0);
        for (old, new) in keys.chunks_exact(self.layout.words).zip(repacked.chunks_exact_mut(layout.words)) {
            self.layout.unpack(old, &mut cells);
            layout.pack(&cells, new);
        }
        self.visited.store = Store::new(repacked, layout.words)?;
        self.packed_moves = PackedPartition::new(self.prepared, &self.partition, &layout);
        self.layout = layout;
        Ok(())
    }

    /// Puts states of the frontier into the batches of `round`, and tells how many.
    fn fill_batches(&mut self, round: &mut Round) -> usize {
        let (start, waiting) = (self.next.index(), self.visited.store.len() - self.next.index());
        let is_small = waiting * self.work_per_state < PARALLEL_WORK;
        let batches = if is_small { 1 } else { BATCHES_PER_THREAD * rayon::current_num_threads() };
        let most = (BATCH_STATES * 64 / self.work_per_state).clamp(8, BATCH_STATES);
        let (size, words) = (waiting.div_ceil(batches).clamp(1, most), self.layout.words);
        round.used = 0;
        for sources in self.visited.store.keys()[start * words..].chunks(size * words).take(batches) {
            round.used += 1;
            round.batches.resize_with(round.batches.len().max(round.used), Batch::default);
            let batch = &mut round.batches[round.used - 1];
            sources.clone_into(&mut batch.sources);
            batch.first = self.next;
            self.next.0 += (sources.len() / words) as u32;
        }
        while self.workers.len() < round.used {
            self.workers.push((Generator::new(self.prepared), vec![0; self.needs.len()]));
        }
        self.next.index() - start
    }

    fn step(
        &mut self,
        expanded: Expanded,
        recorder: &mut impl Recorder,
        [last, current, coming]: [&mut Round; 3],
        in_parallel: bool,
    ) -> Result<(), Diagnostic> {
        let Search { prepared, partition, layout, packed_moves, visited, workers, .. } = self;
        let context = Context { prepared, partition, layout, packed_moves, expanded };
        let look_up = |batch: &mut Batch| visited.store.find_all(&batch.keys, &mut batch.targets, &mut batch.missing);
        if in_parallel {
            current.batches().par_iter_mut().for_each(look_up);
        } else {
            current.batches().iter_mut().for_each(look_up);
        }
        let mut insert =
            || current.batches().iter_mut().try_for_each(|batch| visited.insert(prepared, batch, layout.words));
        let mut record = || last.batches().iter().try_for_each(|batch| recorder.record(batch, &partition.plain));
        let generate = |(batch, (generator, cells)): (&mut Batch, &mut (Generator, Vec<Cell>))| {
            batch.generate(context, generator, cells)
        };
        if in_parallel {
            let generate_all = || coming.batches().par_iter_mut().zip(workers).for_each(generate);
            let (inserted, (recorded, ())) = rayon::join(insert, || rayon::join(record, generate_all));
            inserted.and(recorded)
        } else {
            coming.batches().iter_mut().zip(workers).for_each(generate);
            insert().and(record())
        }
    }
}

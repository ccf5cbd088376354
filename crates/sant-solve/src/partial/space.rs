//! A part of a state space, with the rate at which each state leaves it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::{Cell, Engine, Formula, Scratch};
use sant_explore::{Lumping, Successors};
use sant_net::RewardId;
use sant_numeric::{Move, StateId};

use super::key::{Digest, decode, digest, encode};

/// So many states are worth a task of their own.
pub(super) const CHUNK: usize = 2048;
/// Beside its key, a state takes about so many bytes, and a transition so many, while a chain is built and solved.
const BYTES_FOR_EACH_STATE: u64 = 250;
const BYTES_FOR_EACH_TRANSITION: u64 = 80;

/// The process stops in the states where a condition has a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub condition: Formula,
    pub value: bool,
}

/// What is known of a state once its row has been built.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Row {
    /// The sum of the rates that lead out of the space.
    pub escape: f64,
    pub exit_rate: f64,
    pub is_stopped: bool,
}

pub(crate) struct PartialSpace<'a> {
    pub engine: &'a Engine<'a>,
    pub monitor: &'a Monitor,
    pub(super) lumping: Lumping,
    stops: Vec<Stop>,
    /// States are kept as their differences from this one.
    pub(super) base: Vec<Cell>,
    pub(super) keys: Vec<Box<[u8]>>,
    pub(super) by_digest: FxHashMap<Digest, StateId>,
    /// For each state, the transitions that led out of the space when it was last looked at.
    pub(super) ways_out: Vec<Vec<super::search::WayOut>>,
    /// The number of transitions by which each state was found.
    pub depths: Vec<u32>,
    pub initial: Vec<(StateId, f64)>,
    pub rows: Vec<Row>,
    /// The transitions within the space.
    pub moves: Vec<Move>,
    /// What a state earns by impulses per unit time, for each state and reward for which that is anything.
    pub impulses: Vec<(StateId, RewardId, f64)>,
}

impl<'a> PartialSpace<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        lumping: Lumping,
        stops: Vec<Stop>,
        monitor: &'a Monitor,
    ) -> Result<Self, Diagnostic> {
        let starts = Successors::new(engine, lumping, monitor)?.initial()?;
        let base = starts.first().ok_or_else(|| Diagnostic::internal("a net has no initial state"))?.0.clone();
        let (keys, by_digest, ways_out, depths, initial, rows, moves, impulses) = Default::default();
        let mut space = PartialSpace {
            engine,
            monitor,
            lumping,
            stops,
            base,
            keys,
            by_digest,
            ways_out,
            depths,
            initial,
            rows,
            moves,
            impulses,
        };
        let (mut key, mut probabilities) = (Vec::new(), vec![0.0; starts.len()]);
        for (cells, probability) in starts {
            encode(&cells, &space.base, &mut key);
            probabilities[space.insert(&key, 0).index()] += probability;
        }
        space.initial = (0..space.len()).map(StateId::new).zip(probabilities).collect();
        space.expand_new_states(&mut Successors::new(engine, lumping, monitor)?)?;
        space.settle_ways_out();
        Ok(space)
    }

    pub(super) fn insert(&mut self, key: &[u8], depth: u32) -> StateId {
        *self.by_digest.entry(digest(key)).or_insert_with(|| {
            self.keys.push(key.into());
            self.depths.push(depth);
            StateId::new(self.keys.len() - 1)
        })
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn is_complete(&self) -> bool {
        self.rows.iter().all(|row| row.escape == 0.0)
    }

    pub fn bytes(&self) -> u64 {
        let key = self.keys.last().map_or(0, |key| key.len()) as u64;
        let ways_out = self.ways_out.iter().map(|ways| size_of_val(ways.as_slice()) as u64).sum::<u64>();
        self.len() as u64 * (BYTES_FOR_EACH_STATE + key)
            + ways_out
            + self.moves.len() as u64 * BYTES_FOR_EACH_TRANSITION
    }

    pub fn find(&self, cells: &[Cell]) -> Option<StateId> {
        let mut key = Vec::new();
        encode(cells, &self.base, &mut key);
        self.by_digest.get(&digest(&key)).copied()
    }

    /// Sets `cells` to the places of `state`, and then its phases.
    pub fn cells(&self, state: StateId, cells: &mut Vec<Cell>) {
        decode(&self.keys[state.index()], &self.base, cells);
    }

    /// `observe` of each state.
    pub fn map<T: Send>(
        &self,
        observe: impl Fn(StateId, &[Cell], &mut Scratch) -> Result<T, Diagnostic> + Sync,
    ) -> Result<Vec<T>, Diagnostic> {
        let of_state = |(cells, scratch): &mut (Vec<Cell>, Scratch), state: usize| {
            self.cells(StateId::new(state), cells);
            observe(StateId::new(state), cells, scratch)
                .map_err(|fault| fault.note(format!("in the marking {}", self.engine.describe(cells))))
        };
        let states = (0..self.len()).into_par_iter().with_min_len(CHUNK);
        let observed: Vec<_> = states.map_init(|| (Vec::new(), self.engine.scratch()), of_state).collect();
        observed.into_iter().collect()
    }

    pub(super) fn is_stopped(&self, cells: &[Cell]) -> Result<bool, Diagnostic> {
        for stop in &self.stops {
            if (self.engine.evaluate(stop.condition, cells, &mut self.engine.scratch())? != 0.0) == stop.value {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

//! A part of a state space that grows in order of probability, with the rate at which each state leaves it.

use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use sant_diagnostics::{Diagnostic, Monitor, Stage};
use sant_engine::{Cell, Engine, Formula, Scratch};
use sant_explore::{Lumping, Successors};
use sant_net::RewardId;
use sant_numeric::{Move, StateId};

use super::key::{decode, encode};

/// So many states are worth a task of their own.
const CHUNK: usize = 2048;
/// When a state has its turn, all its ways out are followed that carry at least this share of the likeliest. A state
/// is then expanded only a few times.
const BAND: f64 = 1.0 / 16.0;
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
    /// The sum of the rates that lead out of the space, and the greatest of them.
    pub escape: f64,
    fastest_escape: f64,
    pub exit_rate: f64,
    pub is_stopped: bool,
}

pub(crate) struct PartialSpace<'a> {
    pub engine: &'a Engine<'a>,
    pub monitor: &'a Monitor,
    lumping: Lumping,
    stops: Vec<Stop>,
    /// States are kept as their differences from this one.
    base: Vec<Cell>,
    keys: IndexSet<Box<[u8]>, FxBuildHasher>,
    /// The number of transitions by which each state was found.
    pub depths: Vec<u32>,
    pub initial: Vec<(StateId, f64)>,
    pub rows: Vec<Row>,
    /// The transitions within the space, by source.
    pub moves: Vec<Move>,
    /// What a state earns by impulses per unit time, for each state and reward for which that is anything.
    pub impulses: Vec<(StateId, RewardId, f64)>,
}

#[derive(Default)]
struct Rows {
    rows: Vec<Row>,
    moves: Vec<Move>,
    impulses: Vec<(StateId, RewardId, f64)>,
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
        let (keys, depths, initial, rows, moves, impulses) = Default::default();
        let mut space =
            PartialSpace { engine, monitor, lumping, stops, base, keys, depths, initial, rows, moves, impulses };
        let (mut key, mut probabilities) = (Vec::new(), vec![0.0; starts.len()]);
        for (cells, probability) in starts {
            encode(&cells, &space.base, &mut key);
            probabilities[space.keys.insert_full(key.as_slice().into()).0] += probability;
        }
        space.initial = (0..space.len()).map(StateId::new).zip(probabilities).collect();
        space.depths = vec![0; space.len()];
        space.build_rows()?;
        Ok(space)
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn is_complete(&self) -> bool {
        self.rows.iter().all(|row| row.escape == 0.0)
    }

    pub fn bytes(&self) -> u64 {
        let key = self.keys.last().map_or(0, |key| key.len()) as u64;
        self.len() as u64 * (BYTES_FOR_EACH_STATE + key) + self.moves.len() as u64 * BYTES_FOR_EACH_TRANSITION
    }

    pub fn find(&self, cells: &[Cell]) -> Option<StateId> {
        let mut key = Vec::new();
        encode(cells, &self.base, &mut key);
        self.keys.get_index_of(key.as_slice()).map(StateId::new)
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

    fn is_stopped(&self, cells: &[Cell], scratch: &mut Scratch) -> Result<bool, Diagnostic> {
        for stop in &self.stops {
            if (self.engine.evaluate(stop.condition, cells, scratch)? != 0.0) == stop.value {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Adds states until there are `size`, where the most probability flows out. `times` has the share of time that is
    /// spent in each state so far; that of a new state is estimated from the flow by which it was found.
    pub fn grow(&mut self, times: &[f64], size: usize) -> Result<(), Diagnostic> {
        let mut successors = Successors::new(self.engine, self.lumping, self.monitor)?;
        let mut scratch = self.engine.scratch();
        // Positive reals sort as their bits do. A state that is far less likely than reals can say still has its turn.
        let priority = |flow: f64| flow.max(f64::MIN_POSITIVE).to_bits();
        let escaping = (0..self.len()).filter(|state| self.rows[*state].escape > 0.0);
        let mut queue: BinaryHeap<(u64, std::cmp::Reverse<usize>)> = escaping
            .map(|state| (priority(times[state] * self.rows[state].fastest_escape), std::cmp::Reverse(state)))
            .collect();
        let mut times: Vec<Option<f64>> = times[..self.len()].iter().copied().map(Some).collect();
        let (mut cells, mut key, mut keys, mut outside) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while let Some((bits, std::cmp::Reverse(state))) = queue.pop().filter(|_| self.len() < size) {
            self.cells(StateId::new(state), &mut cells);
            if self.is_stopped(&cells, &mut scratch)? {
                continue;
            }
            if state.is_multiple_of(CHUNK) && self.monitor.should_stop() {
                return Err(self.monitor.stopped());
            }
            keys.clear();
            outside.clear();
            let mut exit_rate = 0.0;
            successors.expand(&cells, |next| {
                exit_rate += if next.target == cells { 0.0 } else { next.rate };
                encode(next.target, &self.base, &mut key);
                if !self.keys.contains(key.as_slice()) {
                    outside.push((keys.len()..keys.len() + key.len(), next.rate));
                    keys.extend_from_slice(&key);
                }
            })?;
            let flow = f64::from_bits(bits);
            let time = *times[state].get_or_insert(flow / exit_rate);
            let mut left_out: Option<f64> = None;
            for (range, rate) in outside.drain(..) {
                if (time * rate).max(f64::MIN_POSITIVE) < BAND * flow || self.len() == size {
                    left_out = Some(left_out.map_or(time * rate, |most| most.max(time * rate)));
                } else if self.keys.insert(keys[range].into()) {
                    self.depths.push(self.depths[state] + 1);
                    times.push(None);
                    queue.push((priority(time * rate), std::cmp::Reverse(self.len() - 1)));
                }
            }
            queue.extend(left_out.map(|flow| (priority(flow), std::cmp::Reverse(state))));
        }
        self.monitor.report(Stage::Exploring, self.len() as u64, None);
        self.build_rows()
    }

    fn build_rows(&mut self) -> Result<(), Diagnostic> {
        let starts: Vec<usize> = (0..self.len()).step_by(CHUNK).collect();
        let chunks: Vec<_> =
            starts.into_par_iter().map(|start| self.rows_of(start..self.len().min(start + CHUNK))).collect();
        let mut all = Rows::default();
        for chunk in chunks {
            let chunk = chunk?;
            all.rows.extend(chunk.rows);
            all.moves.extend(chunk.moves);
            all.impulses.extend(chunk.impulses);
        }
        Rows { rows: self.rows, moves: self.moves, impulses: self.impulses } = all;
        Ok(())
    }

    fn rows_of(&self, states: std::ops::Range<usize>) -> Result<Rows, Diagnostic> {
        if self.monitor.should_stop() {
            return Err(self.monitor.stopped());
        }
        let mut successors = Successors::new(self.engine, self.lumping, self.monitor)?;
        let (mut built, mut scratch, mut cells, mut key) =
            (Rows::default(), self.engine.scratch(), Vec::new(), Vec::new());
        for from in states.map(StateId::new) {
            self.cells(from, &mut cells);
            let mut row = Row { is_stopped: self.is_stopped(&cells, &mut scratch)?, ..Row::default() };
            if !row.is_stopped {
                successors.expand(&cells, |next| {
                    built
                        .impulses
                        .extend(next.earnings().map(|(reward, earned)| (from, reward, next.rate * earned.mean)));
                    encode(next.target, &self.base, &mut key);
                    match self.keys.get_index_of(key.as_slice()).map(StateId::new) {
                        Some(to) if to == from => return,
                        Some(to) => built.moves.push(Move { from, to, weight: next.rate }),
                        None => {
                            (row.escape, row.fastest_escape) =
                                (row.escape + next.rate, row.fastest_escape.max(next.rate))
                        }
                    }
                    row.exit_rate += next.rate;
                })?;
            }
            built.rows.push(row);
        }
        Ok(built)
    }
}

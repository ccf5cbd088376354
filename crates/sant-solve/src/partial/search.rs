//! Grows a partial space where the most probability flows out of it.
//!
//! Each state is expanded when it is added, and keeps only a digest of each target outside. It is expanded again only
//! if one of those is then wanted, which few are.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Stage};
use sant_explore::Successors;
use sant_net::RewardId;
use sant_numeric::{Move, StateId};

use super::key::{Digest, digest, encode};
use super::space::{CHUNK, PartialSpace, Row};

/// The ways out are followed in waves, each of all that carry at least this share of the greatest flow.
const BAND: f64 = 0.5;
/// Work on fewer states than this is not shared among threads.
const SMALL_WAVE: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct WayOut {
    target: Digest,
    rate: f64,
}

#[derive(Default)]
struct Expansion {
    row: Row,
    ways_out: Vec<WayOut>,
    impulses: Vec<(RewardId, f64)>,
}

/// Positive reals sort as their bits do. A state that is far less likely than reals can say still has its turn.
fn priority(flow: f64) -> u64 {
    flow.max(f64::MIN_POSITIVE).to_bits()
}

impl<'a> PartialSpace<'a> {
    /// Adds states until there are `size`. `times` has the share of time that is spent in each state so far; that of a
    /// new state is estimated from the flow by which it was found.
    pub fn grow(&mut self, times: &[f64], size: usize) -> Result<(), Diagnostic> {
        let mut successors = Successors::new(self.engine, self.lumping, self.monitor)?;
        let mut times = times[..self.len()].to_vec();
        let mut queue: BinaryHeap<_> = (0..self.len()).filter_map(|state| self.turn(state, &times)).collect();
        while let Some((greatest, _)) = queue.peek().filter(|_| self.len() < size) {
            let least = priority(BAND * f64::from_bits(*greatest));
            let is_wanted = |state: usize, rate: f64| priority(times[state] * rate) >= least;
            let (mut wave, mut expected) = (Vec::new(), self.len());
            while let Some((_, Reverse(state))) =
                queue.peek().copied().filter(|(flow, _)| *flow >= least && expected < size)
            {
                queue.pop();
                let is_new = |way: &&WayOut| is_wanted(state, way.rate) && !self.by_digest.contains_key(&way.target);
                let wanted: Vec<WayOut> = self.ways_out[state].iter().filter(is_new).copied().collect();
                expected += wanted.len();
                wave.push((state, wanted));
            }
            let keys = self.in_parallel(&wave, &mut successors, |successors, (state, wanted)| {
                self.keys_of(successors, *state, wanted)
            })?;
            let first_new = self.len();
            let mut flows = Vec::new();
            for ((parent, _), keys) in wave.iter().zip(keys) {
                for (key, rate) in keys.into_iter().take(size - self.len()) {
                    let state = self.insert(&key, self.depths[*parent] + 1).index();
                    flows.resize(self.len() - first_new, 0.0);
                    flows[state - first_new] += times[*parent] * rate;
                }
            }
            self.expand_new_states(&mut successors)?;
            times.extend(
                flows
                    .iter()
                    .zip(&self.rows[first_new..])
                    .map(|(flow, row)| flow / row.exit_rate.max(f64::MIN_POSITIVE)),
            );
            let touched = wave.iter().map(|(state, _)| *state).chain(first_new..self.len());
            queue.extend(touched.filter_map(|state| self.turn(state, &times)));
        }
        self.monitor.report(Stage::Exploring, self.len() as u64, None);
        self.settle_ways_out();
        Ok(())
    }

    /// The entry of `state` in the queue, by its greatest flow to a state outside.
    fn turn(&self, state: usize, times: &[f64]) -> Option<(u64, Reverse<usize>)> {
        let mut fastest = 0.0;
        for way in &self.ways_out[state] {
            if way.rate > fastest && !self.by_digest.contains_key(&way.target) {
                fastest = way.rate;
            }
        }
        (fastest > 0.0).then(|| (priority(times[state] * fastest), Reverse(state)))
    }

    /// `work` on each of `items`, in order. `successors` serves if they are few.
    fn in_parallel<I: Sync, T: Send>(
        &self,
        items: &[I],
        successors: &mut Successors<'a>,
        work: impl Fn(&mut Successors<'a>, &I) -> Result<T, Diagnostic> + Sync,
    ) -> Result<Vec<T>, Diagnostic> {
        let on_chunk = |successors: &mut Successors<'a>, chunk: &[I]| {
            if self.monitor.should_stop() {
                return Err(self.monitor.stopped());
            }
            chunk.iter().map(|item| work(successors, item)).collect::<Result<Vec<T>, Diagnostic>>()
        };
        if items.len() < SMALL_WAVE {
            return on_chunk(successors, items);
        }
        let chunks =
            items.par_chunks(items.len().div_ceil(2 * rayon::current_num_threads()).clamp(SMALL_WAVE / 2, CHUNK));
        let done: Vec<_> = chunks
            .map(|chunk| on_chunk(&mut Successors::new(self.engine, self.lumping, self.monitor)?, chunk))
            .collect();
        Ok(done.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }

    /// The key and the rate of each transition of `state` to one of the `wanted` targets.
    fn keys_of(
        &self,
        successors: &mut Successors,
        state: usize,
        wanted: &[WayOut],
    ) -> Result<Vec<(Vec<u8>, f64)>, Diagnostic> {
        let (mut cells, mut key, mut found) = (Vec::new(), Vec::new(), Vec::new());
        if !wanted.is_empty() {
            self.cells(StateId::new(state), &mut cells);
            successors.expand(&cells, |next| {
                encode(next.target, &self.base, &mut key);
                let target = digest(&key);
                if wanted.iter().any(|way| way.target == target) {
                    found.push((key.clone(), next.rate));
                }
            })?;
        }
        Ok(found)
    }

    /// Gives a row to each state that has none. All its transitions count as ways out until they are settled.
    pub(super) fn expand_new_states(&mut self, successors: &mut Successors<'a>) -> Result<(), Diagnostic> {
        let states: Vec<StateId> = (self.rows.len()..self.len()).map(StateId::new).collect();
        let expansions = self.in_parallel(&states, successors, |successors, state| self.expand(successors, *state))?;
        for (state, expansion) in states.into_iter().zip(expansions) {
            self.rows.push(expansion.row);
            self.ways_out.push(expansion.ways_out);
            self.impulses.extend(expansion.impulses.into_iter().map(|(reward, rate)| (state, reward, rate)));
        }
        Ok(())
    }

    fn expand(&self, successors: &mut Successors, state: StateId) -> Result<Expansion, Diagnostic> {
        let (mut expansion, mut cells, mut key) = (Expansion::default(), Vec::new(), Vec::new());
        self.cells(state, &mut cells);
        expansion.row.is_stopped = self.is_stopped(&cells)?;
        if !expansion.row.is_stopped {
            successors.expand(&cells, |next| {
                expansion.impulses.extend(next.earnings().map(|(reward, earned)| (reward, next.rate * earned.mean)));
                encode(next.target, &self.base, &mut key);
                if *key != *self.keys[state.index()] {
                    expansion.row.exit_rate += next.rate;
                    expansion.ways_out.push(WayOut { target: digest(&key), rate: next.rate });
                }
            })?;
        }
        expansion.ways_out.shrink_to_fit();
        Ok(expansion)
    }

    /// Makes a move of each way out whose target has been added.
    pub(super) fn settle_ways_out(&mut self) {
        let by_digest = &self.by_digest;
        let settle = |(state, (ways_out, row)): (usize, (&mut Vec<WayOut>, &mut Row))| {
            let mut moves = Vec::new();
            ways_out.retain(|way| {
                let inside = by_digest.get(&way.target);
                moves.extend(inside.map(|to| Move { from: StateId::new(state), to: *to, weight: way.rate }));
                inside.is_none()
            });
            row.escape = ways_out.iter().fold(0.0, |sum, way| sum + way.rate);
            moves
        };
        let states = self.ways_out.par_iter_mut().zip(&mut self.rows).enumerate().with_min_len(CHUNK);
        self.moves.par_extend(states.flat_map_iter(settle));
    }
}

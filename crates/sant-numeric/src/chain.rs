//! The sparse chain that every solver takes.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;
use sprs::CsMatI;

use crate::Coordinates;

id_type!(
    /// A state of a [`Chain`].
    pub StateId
);
id_type!(
    /// An entry of a chain's table of rates.
    pub RateId
);

/// A rate, a probability or a derivative that belongs to a pair of states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    pub from: StateId,
    pub to: StateId,
    pub weight: f64,
}

/// A continuous-time Markov chain, by rows and without its diagonal.
///
/// Most chains have few distinct rates, so an entry is an index into a table of them, each positive and finite.
/// Clones share the matrix.
#[derive(Clone, Debug)]
pub struct Chain {
    matrix: Arc<CsMatI<RateId, u32, usize>>,
    /// The table that was given, then one entry for each of `sums`.
    rates: Vec<f64>,
    /// The rates of transitions that were merged because they share their ends.
    sums: Vec<[RateId; 2]>,
    coordinates: Option<Arc<dyn Coordinates>>,
}

/// The arrays given to [`Chain::from_rows`] do not describe a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MalformedChain;

impl Chain {
    /// Row `i` is `row_starts[i]..row_starts[i + 1]` of `targets` and `entries`. Its targets come in any order and may
    /// repeat; a self-loop is dropped. The solvers are fastest on states in breadth-first order.
    pub fn from_rows(
        mut row_starts: Vec<usize>,
        mut targets: Vec<u32>,
        mut entries: Vec<RateId>,
        rates: Vec<f64>,
    ) -> Result<Chain, MalformedChain> {
        let spans_all = row_starts.first() == Some(&0) && row_starts.last() == Some(&targets.len());
        if !spans_all || !row_starts.is_sorted() || entries.len() != targets.len() {
            return Err(MalformedChain);
        }
        if entries.iter().map(|entry| entry.0).max().is_some_and(|entry| entry as usize >= rates.len()) {
            return Err(MalformedChain);
        }
        let sums = match sort_rows(&row_starts, &mut targets, &mut entries) {
            Tidy::Yes => Vec::new(),
            Tidy::No => merge_repeats(&mut row_starts, &mut targets, &mut entries, rates.len()),
        };
        let states = row_starts.len() - 1;
        let matrix = CsMatI::try_new((states, states), row_starts, targets, entries).map_err(|_| MalformedChain)?;
        Chain::assemble(Arc::new(matrix), rates, sums)
    }

    /// The chain of `states` states in which the weight of each move is its rate. Moves of rate 0 are dropped.
    pub fn from_moves(states: usize, moves: impl IntoIterator<Item = Move>) -> Result<Chain, MalformedChain> {
        let mut moves: Vec<Move> = moves.into_iter().filter(|step| step.weight != 0.0).collect();
        moves.sort_by_key(|step| step.from);
        let mut ids = FxHashMap::default();
        let mut rates = Vec::new();
        let id_of = |step: &Move| {
            *ids.entry(step.weight.to_bits()).or_insert_with(|| {
                rates.push(step.weight);
                RateId::new(rates.len() - 1)
            })
        };
        let entries = moves.iter().map(id_of).collect();
        let row_starts = (0..=states).map(|state| moves.partition_point(|step| step.from.index() < state)).collect();
        Chain::from_rows(row_starts, moves.iter().map(|step| step.to.0).collect(), entries, rates)
    }

    /// The same transitions under another table of rates, of the same length. The matrix is shared.
    pub fn with_rates(&self, rates: Vec<f64>) -> Result<Chain, MalformedChain> {
        if rates.len() + self.sums.len() != self.rates.len() {
            return Err(MalformedChain);
        }
        let chain = Chain::assemble(Arc::clone(&self.matrix), rates, self.sums.clone())?;
        Ok(Chain { coordinates: self.coordinates.clone(), ..chain })
    }

    /// The same chain, whose first states are these points.
    pub fn with_coordinates(self, coordinates: Arc<dyn Coordinates>) -> Chain {
        Chain { coordinates: Some(coordinates), ..self }
    }

    pub(crate) fn coordinates(&self) -> Option<&Arc<dyn Coordinates>> {
        self.coordinates.as_ref().filter(|coordinates| coordinates.points() > 0)
    }

    fn assemble(
        matrix: Arc<CsMatI<RateId, u32, usize>>,
        mut rates: Vec<f64>,
        sums: Vec<[RateId; 2]>,
    ) -> Result<Chain, MalformedChain> {
        for [first, second] in &sums {
            rates.push(rates[first.index()] + rates[second.index()]);
        }
        // An entry of the table that no transition uses may hold anything.
        let valid = |rate: f64| rate > 0.0 && rate.is_finite();
        if !rates.iter().all(|rate| valid(*rate)) && !matrix.data().iter().all(|entry| valid(rates[entry.index()])) {
            return Err(MalformedChain);
        }
        Ok(Chain { matrix, rates, sums, coordinates: None })
    }

    /// The same chain without the transitions out of the states where `stops` holds.
    pub fn absorbing(&self, stops: &[bool]) -> Result<Chain, MalformedChain> {
        let (mut row_starts, mut targets, mut entries) = (vec![0], Vec::new(), Vec::new());
        for (state, stops) in stops.iter().enumerate() {
            if !stops {
                targets.extend_from_slice(self.targets(state));
                entries.extend_from_slice(self.entries(state));
            }
            row_starts.push(targets.len());
        }
        let chain = Chain::from_rows(row_starts, targets, entries, self.rates.clone())?;
        Ok(Chain { coordinates: self.coordinates.clone(), ..chain })
    }

    pub fn states(&self) -> usize {
        self.matrix.rows()
    }

    /// The number of ordered pairs of distinct states with a rate between them.
    pub fn transitions(&self) -> usize {
        self.matrix.nnz()
    }

    /// The target and the rate of each transition out of `state`, by ascending target.
    pub fn row(&self, state: StateId) -> impl ExactSizeIterator<Item = (StateId, f64)> {
        self.moves(state.index()).map(|(target, rate)| (StateId::new(target), rate))
    }

    /// [`Chain::row`] for the solvers, whose states are positions in vectors.
    #[inline]
    pub(crate) fn moves(&self, state: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let pairs = self.targets(state).iter().zip(self.entries(state));
        pairs.map(|(target, entry)| (*target as usize, self.rates[entry.index()]))
    }

    /// Where the row of `state` lies among all transitions.
    #[inline]
    pub(crate) fn span(&self, state: usize) -> Range<usize> {
        self.matrix.indptr().outer_inds_sz(state)
    }

    #[inline]
    pub(crate) fn targets(&self, state: usize) -> &[u32] {
        &self.matrix.indices()[self.span(state)]
    }

    #[inline]
    pub(crate) fn entries(&self, state: usize) -> &[RateId] {
        &self.matrix.data()[self.span(state)]
    }

    pub(crate) fn matrix(&self) -> &CsMatI<RateId, u32, usize> {
        &self.matrix
    }

    pub(crate) fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// The rate of the transition at `position` among all transitions.
    #[inline]
    pub(crate) fn rate_at(&self, position: usize) -> f64 {
        self.rates[self.matrix.data()[position].index()]
    }

    pub(crate) fn exit_rate(&self, state: usize) -> f64 {
        self.entries(state).iter().fold(0.0, |sum, entry| sum + self.rates[entry.index()])
    }

    pub(crate) fn exit_rates(&self) -> Vec<f64> {
        (0..self.states()).into_par_iter().with_min_len(ROWS_PER_TASK).map(|state| self.exit_rate(state)).collect()
    }
}

const ROWS_PER_TASK: usize = 1 << 14;

/// Whether rows are free of repeated targets and self-loops.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tidy {
    Yes,
    No,
}

fn sort_rows(row_starts: &[usize], mut targets: &mut [u32], mut entries: &mut [RateId]) -> Tidy {
    let mut tasks = Vec::new();
    for first in (0..row_starts.len() - 1).step_by(ROWS_PER_TASK) {
        let starts = &row_starts[first..row_starts.len().min(first + ROWS_PER_TASK + 1)];
        let length = starts[starts.len() - 1] - starts[0];
        let own = (targets.split_off_mut(..length), entries.split_off_mut(..length));
        tasks.push((first, starts, own.0.unwrap_or_default(), own.1.unwrap_or_default()));
    }
    let sort = |(first, starts, targets, entries): (usize, &[usize], &mut [u32], &mut [RateId])| {
        let mut pairs = Vec::new();
        let mut tidy = Tidy::Yes;
        for (state, ends) in (first as u32..).zip(starts.windows(2)) {
            let row = ends[0] - starts[0]..ends[1] - starts[0];
            let (targets, entries) = (&mut targets[row.clone()], &mut entries[row]);
            let is_sorted = targets.is_sorted_by(|a, b| a < b) || sort_short_row(targets, entries);
            if !is_sorted {
                pairs.clear();
                pairs.extend(targets.iter().copied().zip(entries.iter().copied()));
                pairs.sort_unstable();
                for ((target, entry), pair) in targets.iter_mut().zip(entries).zip(&pairs) {
                    (*target, *entry) = *pair;
                }
            }
            if targets.contains(&state) || !is_sorted && targets.windows(2).any(|pair| pair[0] == pair[1]) {
                tidy = Tidy::No;
            }
        }
        tidy
    };
    tasks.into_par_iter().map(sort).max().unwrap_or(Tidy::Yes)
}

/// Sorts a row by counting the lower targets of each, which takes no branch. It leaves one that is long or has a repeat.
fn sort_short_row(targets: &mut [u32], entries: &mut [RateId]) -> bool {
    const LONGEST: usize = 16;
    if targets.len() > LONGEST {
        return false;
    }
    let (mut own_targets, mut own_entries) = ([0; LONGEST], [RateId(0); LONGEST]);
    for (position, (target, entry)) in targets.iter().zip(&*entries).enumerate() {
        (own_targets[position], own_entries[position]) = (*target, *entry);
    }
    let mut ranks = [0_u32; LONGEST];
    for lower in &*targets {
        for (rank, target) in ranks.iter_mut().zip(&own_targets) {
            *rank += u32::from(lower < target);
        }
    }
    // Each pair of different targets counts once.
    if 2 * ranks.iter().sum::<u32>() as usize != targets.len() * targets.len().saturating_sub(1) {
        return false;
    }
    for position in 0..targets.len() {
        let rank = ranks[position] as usize;
        (targets[rank], entries[rank]) = (own_targets[position], own_entries[position]);
    }
    true
}

/// Closes up sorted rows in place, and returns the sums of rates that extend a table of `table_length`.
fn merge_repeats(
    row_starts: &mut [usize],
    targets: &mut Vec<u32>,
    entries: &mut Vec<RateId>,
    table_length: usize,
) -> Vec<[RateId; 2]> {
    let mut sums = Vec::new();
    let mut ids = FxHashMap::default();
    let (mut read, mut written) = (0, 0);
    for state in 0..row_starts.len() - 1 {
        for position in read..row_starts[state + 1] {
            if written > row_starts[state] && targets[written - 1] == targets[position] {
                let terms = [entries[written - 1], entries[position]];
                entries[written - 1] = *ids.entry(terms).or_insert_with(|| {
                    sums.push(terms);
                    RateId::new(table_length + sums.len() - 1)
                });
            } else if targets[position] as usize != state {
                (targets[written], entries[written]) = (targets[position], entries[position]);
                written += 1;
            }
        }
        read = std::mem::replace(&mut row_starts[state + 1], written);
    }
    targets.truncate(written);
    entries.truncate(written);
    sums
}

//! The moves of a process with clocks, sorted by what each does to the clock that runs.

use sprs::{CsMat, TriMat};

use super::Clocks;
use crate::classes::classify;
use crate::{Chain, Failure, Move, StateId};

pub(super) struct Process<'a> {
    pub chain: &'a Chain,
    pub clocks: &'a Clocks,
    firings: CsMat<f64>,
    restarts: CsMat<f64>,
}

fn by_rows(moves: &[Move], states: usize) -> CsMat<f64> {
    let mut matrix = TriMat::new((states, states));
    let moves = moves.iter().filter(|step| step.weight > 0.0);
    moves.for_each(|step| matrix.add_triplet(step.from.index(), step.to.index(), step.weight));
    matrix.to_csr()
}

fn row(matrix: &CsMat<f64>, state: usize) -> impl Iterator<Item = (usize, f64)> {
    let span = matrix.indptr().outer_inds_sz(state);
    matrix.indices()[span.clone()].iter().copied().zip(matrix.data()[span].iter().copied())
}

impl<'a> Process<'a> {
    pub(super) fn new(chain: &'a Chain, clocks: &'a Clocks) -> Self {
        let [firings, restarts] = [&clocks.firings, &clocks.restarts].map(|moves| by_rows(moves, chain.states()));
        Process { chain, clocks, firings, restarts }
    }

    fn share_clock(&self, state: usize, target: usize) -> bool {
        self.clocks.running[state] == self.clocks.running[target]
    }

    /// The probability of each next state when the clock fires in `state`.
    pub(super) fn firings(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        row(&self.firings, state)
    }

    /// The rates of the moves that stop or restart the clock.
    pub(super) fn breaks(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let stops = self.chain.moves(state).filter(move |(target, _)| !self.share_clock(state, *target));
        stops.chain(row(&self.restarts, state).filter(move |(target, _)| self.share_clock(state, *target)))
    }

    /// The rates of the moves that let the clock run on.
    pub(super) fn continuations(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let within = self.chain.moves(state).filter(move |(target, _)| self.share_clock(state, *target));
        within.filter_map(move |(target, rate)| {
            let rest = rate - self.restarts.get(state, target).unwrap_or(&0.0);
            // The two sums may have been rounded differently.
            (rest > 8.0 * f64::EPSILON * rate).then_some((target, rest))
        })
    }

    /// The states in which a clock can start.
    pub(super) fn entries(&self, initial: &[(StateId, f64)]) -> Vec<u32> {
        let mut is_entry = vec![false; self.chain.states()];
        initial.iter().for_each(|(state, _)| is_entry[state.index()] = true);
        for state in 0..self.chain.states() {
            self.breaks(state).chain(self.firings(state)).for_each(|(target, _)| is_entry[target] = true);
        }
        let clocked = (0..).zip(is_entry.iter().zip(&self.clocks.running));
        clocked.filter(|(_, (is_entry, clock))| **is_entry && clock.is_some()).map(|(state, _)| state).collect()
    }

    /// The states that are seen again and again. A clock can fire in any state where it runs.
    pub(super) fn recurrent(&self, initial: &[(StateId, f64)]) -> Result<Vec<bool>, Failure> {
        let row = |from: StateId| self.chain.row(from).map(move |(to, weight)| Move { from, to, weight });
        let takes_time = |state: &usize| {
            self.clocks.running[*state].is_none_or(|clock| self.clocks.delays[clock.index()].longest() > 0.0)
        };
        let moves = (0..self.chain.states())
            .filter(takes_time)
            .map(StateId::new)
            .flat_map(row)
            .chain(self.clocks.firings.iter().copied());
        let mut recurrent = vec![false; self.chain.states()];
        let classes = classify(&Chain::from_moves(self.chain.states(), moves)?, initial);
        classes.closed.iter().flatten().for_each(|state| recurrent[*state as usize] = true);
        Ok(recurrent)
    }
}

//! Chains made from a part of another's states.

use std::sync::Arc;

use crate::coordinates::Selected;
use crate::{Chain, Failure, RateId, StateId};

/// A choice of states, and the numbers that they have in a chain of their own.
pub(crate) struct Selection<'a> {
    pub states: &'a [u32],
    /// The new number of every old state. Those that are not chosen share the numbers of extra states.
    pub numbers: Vec<u32>,
}

impl<'a> Selection<'a> {
    /// Numbers `states` from `first` on, and gives every other state the number `outside`.
    pub(crate) fn new(chain: &Chain, states: &'a [u32], first: u32, outside: u32) -> Self {
        let mut numbers = vec![outside; chain.states()];
        (first..).zip(states).for_each(|(number, state)| numbers[*state as usize] = number);
        Selection { states, numbers }
    }

    /// The chosen states in order, and the rest as one more.
    pub(crate) fn with_sink(chain: &Chain, states: &'a [u32]) -> Self {
        Selection::new(chain, states, 0, states.len() as u32)
    }

    /// The chain of the chosen states followed by `sinks` absorbing ones.
    pub(crate) fn chain(&self, chain: &Chain, sinks: usize) -> Result<Chain, Failure> {
        let mut rows = Rows::new(chain.rates().to_vec());
        rows.copy(chain, self);
        (0..sinks).for_each(|_| rows.end_row());
        let part = rows.finish()?;
        let Some(whole) = chain.coordinates() else { return Ok(part) };
        let points = whole.points();
        let states = self.states.iter().copied().take_while(|state| (*state as usize) < points).collect();
        Ok(part.with_coordinates(Arc::new(Selected { whole: Arc::clone(whole), states })))
    }

    pub(crate) fn initial(&self, initial: &[(StateId, f64)]) -> Vec<(StateId, f64)> {
        initial.iter().map(|(state, probability)| (StateId(self.numbers[state.index()]), *probability)).collect()
    }

    /// The entries of `vector` for the chosen states, followed by `sinks`.
    pub(crate) fn gather(&self, vector: &[f64], sinks: &[f64]) -> Vec<f64> {
        self.states.iter().map(|state| vector[*state as usize]).chain(sinks.iter().copied()).collect()
    }
}

/// A chain under construction.
pub(crate) struct Rows {
    row_starts: Vec<usize>,
    targets: Vec<u32>,
    entries: Vec<RateId>,
    rates: Vec<f64>,
}

impl Rows {
    pub(crate) fn new(rates: Vec<f64>) -> Self {
        Rows { row_starts: vec![0], targets: Vec::new(), entries: Vec::new(), rates }
    }

    pub(crate) fn add_rate(&mut self, rate: f64) -> RateId {
        self.rates.push(rate);
        RateId::new(self.rates.len() - 1)
    }

    pub(crate) fn push(&mut self, target: u32, entry: RateId) {
        self.targets.push(target);
        self.entries.push(entry);
    }

    /// Adds a transition with a rate of its own, unless that is 0.
    pub(crate) fn push_rate(&mut self, target: u32, rate: f64) {
        if rate != 0.0 {
            let entry = self.add_rate(rate);
            self.push(target, entry);
        }
    }

    /// Adds the transitions of `state`, renumbered, from the chain whose table of rates this began with.
    pub(crate) fn push_row(&mut self, chain: &Chain, state: usize, number: impl Fn(u32) -> u32) {
        self.targets.extend(chain.targets(state).iter().map(|target| number(*target)));
        self.entries.extend_from_slice(chain.entries(state));
    }

    pub(crate) fn end_row(&mut self) {
        self.row_starts.push(self.targets.len());
    }

    /// Adds a whole row for each state of `selection`.
    pub(crate) fn copy(&mut self, chain: &Chain, selection: &Selection) {
        let length = selection.states.iter().map(|state| chain.span(*state as usize).len()).sum();
        self.targets.reserve_exact(length);
        self.entries.reserve_exact(length);
        for &state in selection.states {
            self.push_row(chain, state as usize, |target| selection.numbers[target as usize]);
            self.end_row();
        }
    }

    pub(crate) fn finish(self) -> Result<Chain, Failure> {
        Ok(Chain::from_rows(self.row_starts, self.targets, self.entries, self.rates)?)
    }
}

/// The chain of a closed class, in which `position` gives each state's place in its own class.
///
/// Its cost does not depend on the rest of the chain, which may have very many classes.
pub(crate) fn closed_class(chain: &Chain, states: &[u32], position: &[u32]) -> Result<Chain, Failure> {
    let shares_table = chain.rates().len() <= 4 * states.len();
    let mut rows = Rows::new(if shares_table { chain.rates().to_vec() } else { Vec::new() });
    for &state in states {
        if shares_table {
            rows.push_row(chain, state as usize, |target| position[target as usize]);
        } else {
            chain.moves(state as usize).for_each(|(target, rate)| rows.push_rate(position[target], rate));
        }
        rows.end_row();
    }
    rows.finish()
}

/// The chain that starts afresh whenever it leaves `states`, through an extra state 0 that it leaves by `initial`.
///
/// Its stationary vector, over that of state 0, is the mean time in each of `states` until they are left.
pub(crate) fn renewed<'a>(
    chain: &Chain,
    states: &'a [u32],
    initial: &[(StateId, f64)],
) -> Result<(Chain, Selection<'a>), Failure> {
    let selection = Selection::new(chain, states, 1, 0);
    let mut rows = Rows::new(chain.rates().to_vec());
    selection.initial(initial).iter().for_each(|(state, probability)| rows.push_rate(state.0, *probability));
    rows.end_row();
    rows.copy(chain, &selection);
    Ok((rows.finish()?, selection))
}

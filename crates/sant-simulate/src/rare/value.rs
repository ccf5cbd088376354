//! The value function of importance sampling: the size of what a cycle can still gain from each state of the graph.
//!
//! A cycle would have no variance if it took each edge in proportion to its probability times the value beyond it. A
//! poor approximation costs variance and no bias, as every edge beyond which something can be gained keeps a chance.

use sant_diagnostics::Monitor;

use super::chain::{Chain, RETURN_PROBABILITY};
use super::gains::Gains;
use super::objective::End;
use crate::graph::{Edge, StateId};
use crate::lists::Lists;

/// The exploration bonus, which draws paths to the frontier, as a part of the value that the graph shows.
pub(super) const EXPLORATION_SHARE: f64 = 0.25;

pub(crate) struct ValueFunction<'m> {
    pub gains: Gains<'m>,
    pub start: StateId,
    /// By state, with the exploration bonus. That of the regeneration state is the value of a cycle that starts there.
    pub(super) values: Vec<f64>,
    without_bonus: Vec<f64>,
    /// For each open edge, the sum of probability times value over its state's edges up to this one.
    pub(super) cumulative: Lists<f64>,
    /// The greatest value of a state or gain of an edge, without the bonus.
    pub(super) greatest: f64,
}

impl<'m> ValueFunction<'m> {
    /// There is none if cycles are too long for their values to be found, or if the monitor stops it.
    pub fn new(gains: Gains<'m>, start: StateId, monitor: &Monitor) -> Option<Self> {
        let chain = Chain::new(&gains, |_| 1.0);
        let solver = chain.solver(gains.objective.discount(), true);
        let mut of_edges = gains.sizes.clone();
        let rate = |state: StateId| gains.rates[state.index()].abs();
        let without_bonus = solver.values(rate, |state, position, _| of_edges[state.index()][position], monitor)?;
        let greatest = without_bonus.iter().chain(of_edges.items()).copied().fold(0.0, f64::max);
        let mut values = without_bonus.clone();
        let has_frontier = !gains.graph.is_complete;
        let by_likelihood = has_frontier.then(|| bonuses_by_likelihood(&gains));
        let by_time = (has_frontier && gains.greatest_rate > 0.0).then(|| bonuses_by_time(&gains));
        let share = EXPLORATION_SHARE / if by_time.is_some() { 2.0 } else { 1.0 };
        for bonuses in by_likelihood.into_iter().chain(by_time) {
            let bonus_values =
                solver.values(|_| 0.0, |state, position, _| bonuses[state.index()][position], monitor)?;
            let scale = share * positive_or_unit(without_bonus[start.index()]) / bonus_values[start.index()];
            if scale.is_finite() {
                add_scaled(&mut values, scale, &bonus_values);
                add_scaled(of_edges.items_mut(), scale, bonuses.items());
            }
        }
        let cumulative = cumulative_values(&gains, &of_edges, &values);
        let is_finite = values.iter().all(|value| value.is_finite());
        is_finite.then_some(ValueFunction { gains, start, values, without_bonus, cumulative, greatest })
    }

    /// The value of a cycle as far as the graph shows it.
    pub fn value_on_graph(&self) -> f64 {
        self.without_bonus[self.start.index()]
    }

    /// What the observations are divided by, to keep their powers within the range of a float.
    pub fn scale(&self) -> f64 {
        positive_or_unit(self.value_on_graph())
    }

    /// How far off, as a part of the mean, to expect a cycle of a kind that was never drawn. Where the values are
    /// exact, only the Russian roulette is left to chance.
    pub fn unseen_deviation(&self) -> f64 {
        let is_exact = self.gains.graph.is_complete && self.gains.objective.horizon.is_infinite();
        if is_exact { super::cycle::ROULETTE_THRESHOLD } else { 1.0 }
    }

    /// The greatest value of a state within a cycle.
    pub fn greatest_within_cycle(&self) -> f64 {
        let within = self.without_bonus.iter().zip(&self.gains.ends).filter(|(_, end)| end.is_none());
        within.map(|(value, _)| *value).fold(0.0, f64::max)
    }

    /// Whether there is nothing to gain, on the graph or off it.
    pub fn is_zero(&self) -> bool {
        let gains_nothing = |end: End| end == End::Regeneration || self.gains.objective.final_gain(end) == 0.0;
        self.values[self.start.index()] == 0.0 && self.gains.ends[self.start.index()].is_none_or(gains_nothing)
    }
}

fn positive_or_unit(value: f64) -> f64 {
    if value > 0.0 { value } else { 1.0 }
}

/// A made-up gain for each edge of the frontier. A third of the cycles that it draws go to those edges by their
/// likelihood, a third by the root of that, and a third to all alike.
fn bonuses_by_likelihood(gains: &Gains) -> Lists<f64> {
    let likelihoods = |state: StateId| {
        let likelihood = gains.graph.likelihoods[state.index()];
        let of_edge = move |edge: &Edge| (likelihood * edge.transition.probability).max(1e-250);
        gains.open_edges(state).iter().map(move |edge| edge.to.is_none().then(|| of_edge(edge)))
    };
    let (mut count, mut roots, mut total) = (0.0, 0.0, 0.0);
    for likelihood in gains.graph.states().flat_map(likelihoods).flatten() {
        count += 1.0;
        roots += likelihood.sqrt();
        total += likelihood;
    }
    let bonus = |likelihood: f64| (likelihood / total + likelihood.sqrt() / roots + 1.0 / count) / likelihood;
    let mut bonuses = Lists::default();
    for state in gains.graph.states() {
        bonuses.push(likelihoods(state).map(|likelihood| likelihood.map_or(0.0, bonus)));
    }
    bonuses
}

/// Another, for a reward that is earned over time. It draws cycles to the markings of the frontier by the time that is
/// spent in them, and so to the rare faults with slow repairs.
fn bonuses_by_time(gains: &Gains) -> Lists<f64> {
    let bonus = |edge: &Edge| {
        let duration = gains.graph.durations.get(&edge.transition.activity).filter(|_| edge.to.is_none());
        duration.map_or(0.0, |duration| duration.min(gains.objective.horizon)).min(f64::MAX.sqrt())
    };
    let mut bonuses = Lists::default();
    for state in gains.graph.states() {
        bonuses.push(gains.open_edges(state).iter().map(bonus));
    }
    bonuses
}

fn cumulative_values(gains: &Gains, of_edges: &Lists<f64>, values: &[f64]) -> Lists<f64> {
    let mut sums = Lists::default();
    for state in gains.graph.states() {
        let mut sum = 0.0;
        sums.push(gains.open_edges(state).iter().zip(&of_edges[state.index()]).map(|(edge, gain)| {
            let beyond = match edge.to {
                Some(to) if gains.ends[to.index()].is_some() => 0.0,
                Some(to) => values[to.index()],
                None => RETURN_PROBABILITY * values[state.index()],
            };
            sum += edge.transition.probability * (gain + beyond);
            sum
        }));
    }
    sums
}

fn add_scaled(sums: &mut [f64], scale: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += scale * term;
    }
}

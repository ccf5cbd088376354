//! The Markov chain on the graph that is absorbed where a cycle ends, from which all values are solved.

use sant_diagnostics::Monitor;

use super::gains::Gains;
use crate::graph::{Edge, Factors, LinearSystem, StateId, discounted_stay};

/// The probability with which a cycle that leaves the graph is taken to come back to the state that it left.
pub(super) const RETURN_PROBABILITY: f64 = 0.9;

pub(super) struct Chain<'g, 'm> {
    gains: &'g Gains<'m>,
    pub exit_rates: Vec<f64>,
    /// By edge of the graph.
    probabilities: Vec<f64>,
}

/// A [`Chain`] that is also stopped at the rate `discount`, ready to be solved.
pub(super) struct Solver<'c, 'g, 'm> {
    chain: &'c Chain<'g, 'm>,
    discount: f64,
    system: LinearSystem,
    factors: Option<Factors>,
}

impl<'g, 'm> Chain<'g, 'm> {
    /// The chain in which the rate of each edge is `factor` of its position times that of the graph.
    pub fn new(gains: &'g Gains<'m>, factor: impl Fn(usize) -> f64) -> Self {
        let graph = &gains.graph;
        let mut chain = Chain { gains, exit_rates: Vec::new(), probabilities: Vec::new() };
        for state in graph.states() {
            let positions = graph.edges.range(state.index());
            let weight = |position: usize| graph.edges.items()[position].transition.probability * factor(position);
            chain.probabilities.extend(positions.clone().map(weight));
            let weights = &mut chain.probabilities[positions];
            let total: f64 = weights.iter().sum();
            if total > 0.0 {
                weights.iter_mut().for_each(|weight| *weight /= total);
            }
            let is_unstable = !graph.is_stable(state) && total > 0.0;
            let rate = if graph.is_stable(state) { total * graph.exit_rates[state.index()] } else { 0.0 };
            chain.exit_rates.push(if is_unstable { f64::INFINITY } else { rate });
        }
        chain
    }

    /// The open edges of `state`, each with its probability.
    pub fn edges(&self, state: StateId) -> impl Iterator<Item = (&Edge, f64)> {
        let probabilities = &self.probabilities[self.gains.graph.edges.range(state.index())];
        self.gains.open_edges(state).iter().zip(probabilities.iter().copied())
    }

    /// The mean over the edges of `state` of what `of_edge` gives for each and its position among them.
    pub fn mean_over_edges(&self, state: StateId, of_edge: impl Fn(usize, &Edge) -> f64) -> f64 {
        let term = |(position, (edge, probability)): (usize, (&Edge, f64))| probability * of_edge(position, edge);
        self.edges(state).enumerate().map(term).sum()
    }

    /// The state in which a cycle goes on after `edge`, if that is on the graph.
    pub fn onward(&self, edge: &Edge) -> Option<StateId> {
        edge.to.filter(|to| self.gains.ends[to.index()].is_none())
    }

    /// `may_eliminate` is false if elimination has already proved too dear on this graph.
    pub fn solver(&self, discount: f64, may_eliminate: bool) -> Solver<'_, 'g, 'm> {
        let mut system = LinearSystem::default();
        let mut steps = Vec::new();
        for state in self.gains.graph.states() {
            let (stay, in_time) = discounted_stay(self.exit_rates[state.index()], discount);
            let is_end = self.gains.open_edges(state).is_empty() || in_time == 0.0;
            let mut absorbed = if is_end { 1.0 } else { stay * discount };
            for (edge, probability) in self.edges(state) {
                match self.onward(edge) {
                    Some(to) => steps.push((to, in_time * probability)),
                    None if edge.to.is_some() => absorbed += in_time * probability,
                    None => absorbed += (1.0 - RETURN_PROBABILITY) * in_time * probability,
                }
            }
            system.push(steps.drain(..), absorbed);
        }
        let factors = if may_eliminate { system.factorize() } else { None };
        Solver { chain: self, discount, system, factors }
    }
}

impl Solver<'_, '_, '_> {
    pub fn has_eliminated(&self) -> bool {
        self.factors.is_some()
    }

    /// What is still to be gained from each state, by a `rate` in each state and a gain `of_edge`, none negative. There
    /// are no values if cycles are too long for them to be found, or if the monitor stops it.
    pub fn values(
        &self,
        rate: impl Fn(StateId) -> f64,
        of_edge: impl Fn(StateId, usize, &Edge) -> f64,
        monitor: &Monitor,
    ) -> Option<Vec<f64>> {
        let per_visit = |state: StateId| {
            let (stay, in_time) = discounted_stay(self.chain.exit_rates[state.index()], self.discount);
            let by_edges = self.chain.mean_over_edges(state, |position, edge| of_edge(state, position, edge));
            rate(state) * stay + in_time * by_edges
        };
        let per_visit: Vec<f64> = self.chain.gains.graph.states().map(per_visit).collect();
        let values = match &self.factors {
            Some(factors) => factors.gains(&per_visit),
            None => self.system.iterate(&per_visit, monitor)?,
        };
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}

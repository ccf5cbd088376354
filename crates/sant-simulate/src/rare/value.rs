//! The value function: the size of what a cycle can still gain from each state of the graph.
//!
//! A cycle would have no variance if it took each edge in proportion to its probability times the value beyond it. A
//! poor approximation costs variance and no bias, as every edge beyond which something can be gained keeps a chance.

use std::sync::Arc;

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Monitor};

use super::objective::{End, Gain, Objective};
use crate::graph::{Edge, LinearSystem, LumpedMarking, StateGraph, StateId};
use crate::lists::Lists;

/// The probability with which a cycle that leaves the graph is taken to come back to the state that it left.
const RETURN_PROBABILITY: f64 = 0.9;
/// The exploration bonus, which draws cycles to the frontier, as a part of the value that the graph shows.
const EXPLORATION_SHARE: f64 = 0.25;

/// Where the exploration bonus goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exploration {
    /// Also to the least likely edges of the frontier, which importance sampling reaches at no extra cost.
    Everywhere,
    /// To each edge of the frontier alike, and no more than the greatest value on the graph.
    Bounded,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StateValue {
    /// How a cycle that arrives here ends, if it does.
    pub end: Option<End>,
    pub rate: f64,
    /// With the exploration bonus. That of the regeneration state is the value of a cycle that starts there.
    pub value: f64,
    without_bonus: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct EdgeValue {
    /// The sum of probability times value, over the state's edges up to this one.
    pub cumulative: f64,
    pub impulse: f64,
}

pub(crate) struct ValueFunction<'m> {
    pub graph: Arc<StateGraph<'m>>,
    pub objective: Objective,
    pub start: StateId,
    pub(super) states: Vec<StateValue>,
    pub(super) edges: Lists<EdgeValue>,
    /// The greatest value of a state or gain of an edge, without the bonus.
    pub(super) greatest: f64,
    /// The greatest rate and impulse that a marking off the graph is taken to have.
    pub(super) greatest_rate: f64,
    pub(super) greatest_impulse: f64,
}

impl<'m> ValueFunction<'m> {
    /// There is none if cycles are too long for their values to be found, or if the monitor stops it.
    pub fn new(
        graph: Arc<StateGraph<'m>>,
        objective: Objective,
        start: StateId,
        exploration: Exploration,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Diagnostic> {
        let mut function = ValueFunction {
            states: ends(&graph, objective)?,
            graph,
            objective,
            start,
            edges: Lists::default(),
            greatest: 0.0,
            greatest_rate: 0.0,
            greatest_impulse: 0.0,
        };
        let Some(mut gains) = function.evaluate_gains(monitor)? else { return Ok(None) };
        let system = function.linear_system();
        let factors = system.factorize();
        let solve = |gains_per_visit: Vec<f64>| match &factors {
            Some(factors) => Some(factors.gains(&gains_per_visit)),
            None => system.iterate(&gains_per_visit, monitor),
        };
        let Some(mut values) = solve(function.gains_per_visit(&gains, true)) else { return Ok(None) };
        function.greatest = values.iter().chain(gains.items()).copied().fold(0.0, f64::max);
        for (state, value) in function.states.iter_mut().zip(&values) {
            state.without_bonus = *value;
        }
        if !function.graph.is_complete {
            let bonuses = function.exploration_bonuses(exploration);
            let Some(bonus_values) = solve(function.gains_per_visit(&bonuses, false)) else { return Ok(None) };
            let mut scale = EXPLORATION_SHARE * function.scale() / bonus_values[start.index()];
            if exploration == Exploration::Bounded {
                scale = scale.min(function.greatest);
            }
            if scale.is_finite() {
                add_scaled(&mut values, scale, &bonus_values);
                add_scaled(gains.items_mut(), scale, bonuses.items());
            }
        }
        function.set_values(&gains, &values);
        Ok(values.iter().all(|value| value.is_finite()).then_some(function))
    }

    /// The value of a cycle as far as the graph shows it.
    pub fn value_on_graph(&self) -> f64 {
        self.states[self.start.index()].without_bonus
    }

    /// What the observations are divided by, to keep their powers within the range of a float.
    pub fn scale(&self) -> f64 {
        if self.value_on_graph() > 0.0 { self.value_on_graph() } else { 1.0 }
    }

    /// How far off, as a part of the mean, to expect a cycle of a kind that was never drawn. Where the values are
    /// exact, only the Russian roulette is left to chance.
    pub fn unseen_deviation(&self) -> f64 {
        let is_exact = self.graph.is_complete && self.objective.horizon.is_infinite();
        if is_exact { super::cycle::ROULETTE_THRESHOLD } else { 1.0 }
    }

    /// The logarithm of how many times more the best state is worth than a whole cycle.
    pub fn depth(&self) -> f64 {
        (self.greatest / self.scale()).ln()
    }

    /// The greatest value of a state within a cycle.
    pub fn greatest_within_cycle(&self) -> f64 {
        self.states.iter().filter(|state| state.end.is_none()).map(|state| state.without_bonus).fold(0.0, f64::max)
    }

    /// Whether there is nothing to gain, on the graph or off it.
    pub fn is_zero(&self) -> bool {
        let start = self.states[self.start.index()];
        start.value == 0.0
            && start.end.is_none_or(|end| end == End::Regeneration || self.objective.final_gain(end) == 0.0)
    }

    /// The edges by which a cycle can leave `state`.
    fn open_edges(&self, state: StateId) -> &[Edge] {
        match self.states[state.index()].end {
            None | Some(End::Regeneration) => &self.graph.edges[state.index()],
            Some(End::Hit | End::Miss) => &[],
        }
    }

    /// Sets the rates and impulses, and gives the size of what each edge gains by itself, unless it is stopped.
    fn evaluate_gains(&mut self, monitor: &Monitor) -> Result<Option<Lists<f64>>, Diagnostic> {
        let evaluate = |marking: &mut LumpedMarking<'m>, state: usize| {
            if monitor.should_stop() {
                return Ok(None);
            }
            self.evaluate_state(StateId::new(state), marking).map(Some).map_err(|fault| marking.locate(fault))
        };
        let new_marking = || LumpedMarking::new(self.graph.model);
        let evaluated: Vec<_> = (0..self.states.len()).into_par_iter().map_init(new_marking, evaluate).collect();
        let mut gains = Lists::default();
        for (state, evaluated) in self.states.iter_mut().zip(evaluated) {
            let Some((rate, edges)) = evaluated? else { return Ok(None) };
            state.rate = rate;
            self.edges.push(edges.iter().map(|&(impulse, _)| EdgeValue { cumulative: 0.0, impulse }));
            gains.push(edges.iter().map(|(impulse, on_arrival)| impulse.abs() + on_arrival));
        }
        if let Gain::Reward { integrand, .. } = self.objective.gain {
            let reward = &self.graph.model.net[integrand.reward];
            let greatest_or_unit = |is_possible: bool, greatest: f64| match greatest {
                0.0 if is_possible => 1.0,
                _ => greatest,
            };
            let rate = self.states.iter().map(|state| state.rate.abs()).fold(0.0, f64::max);
            let impulse = self.edges.items().iter().map(|edge| edge.impulse.abs()).fold(0.0, f64::max);
            self.greatest_rate = greatest_or_unit(reward.rate.is_some(), rate);
            self.greatest_impulse = greatest_or_unit(!reward.impulses.is_empty(), impulse);
        }
        Ok(Some(gains))
    }

    /// The rate of a state; and for each of its edges, the impulse and what is gained on arrival.
    fn evaluate_state(
        &self,
        state: StateId,
        marking: &mut LumpedMarking,
    ) -> Result<(f64, Vec<(f64, f64)>), Diagnostic> {
        let objective = self.objective;
        let mut edges = Vec::new();
        if matches!(self.states[state.index()].end, Some(End::Hit | End::Miss)) {
            return Ok((0.0, edges));
        }
        self.graph.load(state, marking);
        for &Edge { transition, to } in self.open_edges(state) {
            let on_arrival = match to {
                Some(to) => self.states[to.index()].end.map_or(0.0, |end| objective.final_gain(end)),
                // A fault there is left for a cycle to meet.
                None => marking
                    .after(transition.activity, transition.case, |next| objective.gain_on_arrival(next))?
                    .unwrap_or(0.0),
            };
            edges.push((objective.impulse(marking, transition.activity)?, on_arrival));
        }
        Ok((if self.graph.is_stable(state) { objective.rate(marking)? } else { 0.0 }, edges))
    }

    /// The chain that is absorbed where a cycle ends.
    fn linear_system(&self) -> LinearSystem {
        let mut system = LinearSystem::default();
        for state in self.graph.states() {
            let (stay, in_time) = self.graph.stay(state, self.objective.discount());
            let edges = self.open_edges(state);
            let mut absorbed = if edges.is_empty() { 1.0 } else { stay * self.objective.discount() };
            let mut steps = Vec::new();
            for edge in edges {
                let probability = in_time * edge.transition.probability;
                match edge.to {
                    Some(to) if self.states[to.index()].end.is_none() => steps.push((to, probability)),
                    Some(_) => absorbed += probability,
                    None => absorbed += (1.0 - RETURN_PROBABILITY) * probability,
                }
            }
            system.push(steps, absorbed);
        }
        system
    }

    /// What one visit to each state gains, if each edge gains its entry of `gains`, and perhaps each state its rate.
    fn gains_per_visit(&self, gains: &Lists<f64>, with_rates: bool) -> Vec<f64> {
        let per_visit = |state: StateId| {
            let (stay, in_time) = self.graph.stay(state, self.objective.discount());
            let edges = self.open_edges(state).iter().zip(&gains[state.index()]);
            let by_edges: f64 = edges.map(|(edge, gain)| edge.transition.probability * gain).sum();
            let rate = if with_rates { self.states[state.index()].rate.abs() } else { 0.0 };
            rate * stay + in_time * by_edges
        };
        self.graph.states().map(per_visit).collect()
    }

    /// A made-up gain for each edge of the frontier. To explore everywhere, a third of the cycles that it draws go to
    /// those edges by their likelihood, a third by the root of that, and a third to all alike.
    fn exploration_bonuses(&self, exploration: Exploration) -> Lists<f64> {
        let likelihoods = |state: StateId| {
            let likelihood = self.graph.likelihoods[state.index()];
            let of_edge = move |edge: &Edge| (likelihood * edge.transition.probability).max(1e-250);
            self.open_edges(state).iter().map(move |edge| edge.to.is_none().then(|| of_edge(edge)))
        };
        let (mut count, mut roots, mut total) = (0.0, 0.0, 0.0);
        for likelihood in self.graph.states().flat_map(likelihoods).flatten() {
            count += 1.0;
            roots += likelihood.sqrt();
            total += likelihood;
        }
        let bonus = |likelihood: f64| match exploration {
            Exploration::Everywhere => (likelihood / total + likelihood.sqrt() / roots + 1.0 / count) / likelihood,
            Exploration::Bounded => 1.0,
        };
        let mut bonuses = Lists::default();
        for state in self.graph.states() {
            bonuses.push(likelihoods(state).map(|likelihood| likelihood.map_or(0.0, bonus)));
        }
        bonuses
    }

    fn set_values(&mut self, gains: &Lists<f64>, values: &[f64]) {
        let mut sums = Vec::with_capacity(gains.items().len());
        for state in self.graph.states() {
            let mut cumulative = 0.0;
            for (edge, gain) in self.open_edges(state).iter().zip(&gains[state.index()]) {
                let beyond = match edge.to {
                    Some(to) if self.states[to.index()].end.is_some() => 0.0,
                    Some(to) => values[to.index()],
                    None => RETURN_PROBABILITY * values[state.index()],
                };
                cumulative += edge.transition.probability * (gain + beyond);
                sums.push(cumulative);
            }
        }
        for (edge, cumulative) in self.edges.items_mut().iter_mut().zip(sums) {
            edge.cumulative = cumulative;
        }
        for (state, value) in self.states.iter_mut().zip(values) {
            state.value = *value;
        }
    }
}

/// The states, with nothing set but how a cycle ends in each.
fn ends(graph: &StateGraph, objective: Objective) -> Result<Vec<StateValue>, Diagnostic> {
    let mut states = vec![StateValue::default(); graph.len()];
    states[objective.regeneration.index()].end = Some(End::Regeneration);
    if let Some(condition) = objective.condition {
        let hits = graph.satisfying(condition)?;
        let mut misses = graph.cannot_reach(&hits);
        if let Some(holding) = objective.holding {
            for (state, holds) in graph.states().zip(graph.satisfying(holding)?) {
                misses[state.index()] |= graph.is_stable(state) && !holds;
            }
        }
        for ((state, is_miss), is_hit) in states.iter_mut().zip(misses).zip(hits) {
            if is_hit {
                state.end = Some(End::Hit);
            } else if is_miss {
                state.end = Some(End::Miss);
            }
        }
    }
    Ok(states)
}

fn add_scaled(sums: &mut [f64], scale: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += scale * term;
    }
}

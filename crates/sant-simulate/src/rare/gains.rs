//! What an objective gains in each state and on each edge of the graph, and where its cycles end.

use std::sync::Arc;

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Monitor};

use super::objective::{End, Gain, Objective};
use crate::graph::{Edge, Key, LumpedMarking, StateGraph, StateId};
use crate::lists::Lists;

pub(crate) struct Gains<'m> {
    pub graph: Arc<StateGraph<'m>>,
    pub objective: Objective,
    /// By state, how a cycle that arrives there ends, if it does.
    pub(super) ends: Vec<Option<End>>,
    pub(super) rates: Vec<f64>,
    /// For each of [`Gains::open_edges`]: its impulse, and the size of that and of what is gained on arrival.
    pub(super) impulses: Lists<f64>,
    pub(super) sizes: Lists<f64>,
    /// The greatest rate and impulse that a marking off the graph is taken to have.
    pub(super) greatest_rate: f64,
    pub(super) greatest_impulse: f64,
    /// The markings one step off the graph that have no rate and are no hit, in order.
    gainless_frontier: Vec<Key>,
}

#[derive(Default)]
struct OfState {
    rate: f64,
    impulses: Vec<f64>,
    on_arrival: Vec<f64>,
    gainless_successors: Vec<Key>,
}

impl<'m> Gains<'m> {
    /// There are none if the monitor stops it.
    pub fn new(
        graph: Arc<StateGraph<'m>>,
        objective: Objective,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Diagnostic> {
        let mut gains = Gains {
            ends: ends(&graph, objective)?,
            graph,
            objective,
            rates: Vec::new(),
            impulses: Lists::default(),
            sizes: Lists::default(),
            greatest_rate: 0.0,
            greatest_impulse: 0.0,
            gainless_frontier: Vec::new(),
        };
        let evaluate = |marking: &mut LumpedMarking<'m>, state: usize| {
            if monitor.should_stop() {
                return Ok(None);
            }
            gains.evaluate(StateId::new(state), marking).map(Some).map_err(|fault| marking.locate(fault))
        };
        let new_marking = || LumpedMarking::new(gains.graph.model);
        let evaluated: Vec<_> = (0..gains.ends.len()).into_par_iter().map_init(new_marking, evaluate).collect();
        for of_state in evaluated {
            let Some(OfState { rate, impulses, on_arrival, gainless_successors }) = of_state? else { return Ok(None) };
            gains.rates.push(rate);
            gains.sizes.push(impulses.iter().zip(on_arrival).map(|(impulse, on_arrival)| impulse.abs() + on_arrival));
            gains.impulses.push(impulses);
            gains.gainless_frontier.extend(gainless_successors);
        }
        gains.gainless_frontier.sort_unstable();
        gains.gainless_frontier.dedup();
        gains.gainless_frontier.shrink_to_fit();
        if let Gain::Reward { integrand, .. } = objective.gain {
            let reward = &gains.graph.model.net[integrand.reward];
            gains.greatest_rate = greatest_or_unit(&gains.rates, reward.rate.is_some());
            gains.greatest_impulse = greatest_or_unit(gains.impulses.items(), !reward.impulses.is_empty());
        }
        Ok(Some(gains))
    }

    /// The edges by which a cycle can leave `state`.
    pub(super) fn open_edges(&self, state: StateId) -> &[Edge] {
        match self.ends[state.index()] {
            None | Some(End::Regeneration) => &self.graph.edges[state.index()],
            Some(End::Hit | End::Miss) => &[],
        }
    }

    /// Whether a marking off the graph has been looked at, and found to have no rate and to be no hit. A path that
    /// comes there then tells nothing of what the paths that were not drawn may gain.
    pub(super) fn is_known_gainless(&self, marking: &LumpedMarking) -> bool {
        self.gainless_frontier.binary_search(&marking.key()).is_ok()
    }

    fn evaluate(&self, state: StateId, marking: &mut LumpedMarking) -> Result<OfState, Diagnostic> {
        let objective = self.objective;
        let mut of_state = OfState::default();
        if matches!(self.ends[state.index()], Some(End::Hit | End::Miss)) {
            return Ok(of_state);
        }
        let depends_on_marking = matches!(objective.gain, Gain::Reward { .. } | Gain::Ending(End::Hit));
        self.graph.load(state, marking);
        for &Edge { transition, to } in self.open_edges(state) {
            let on_arrival = match to {
                Some(to) => self.ends[to.index()].map_or(0.0, |end| objective.final_gain(end)),
                None => {
                    let inspect = |next: &mut LumpedMarking| (next.key(), objective.gain_on_arrival(next));
                    let (key, gain) = marking.after_transition(transition, inspect)?;
                    if gain == Ok(0.0) && depends_on_marking && !self.graph.model.reads_clock {
                        of_state.gainless_successors.push(key);
                    }
                    // A fault there is left for a cycle to meet.
                    gain.unwrap_or(0.0)
                }
            };
            of_state.on_arrival.push(on_arrival);
            of_state.impulses.push(objective.impulse(marking, transition.activity)?);
        }
        if self.graph.is_stable(state) {
            of_state.rate = objective.rate(marking)?;
        }
        Ok(of_state)
    }
}

/// The greatest size among `values`, or 1 if they are all 0 and another `is_possible`.
fn greatest_or_unit(values: &[f64], is_possible: bool) -> f64 {
    match values.iter().map(|value| value.abs()).fold(0.0, f64::max) {
        0.0 if is_possible => 1.0,
        greatest => greatest,
    }
}

fn ends(graph: &StateGraph, objective: Objective) -> Result<Vec<Option<End>>, Diagnostic> {
    let mut ends = vec![None; graph.len()];
    ends[objective.regeneration.index()] = Some(End::Regeneration);
    if let Some(condition) = objective.condition {
        let hits = graph.satisfying(condition)?;
        let mut misses = graph.cannot_reach(&hits);
        if let Some(holding) = objective.holding {
            for (state, holds) in graph.states().zip(graph.satisfying(holding)?) {
                misses[state.index()] |= graph.is_stable(state) && !holds;
            }
        }
        for ((end, is_miss), is_hit) in ends.iter_mut().zip(misses).zip(hits) {
            if is_hit {
                *end = Some(End::Hit);
            } else if is_miss {
                *end = Some(End::Miss);
            }
        }
    }
    Ok(ends)
}

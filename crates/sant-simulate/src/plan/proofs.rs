//! The state graphs of a simulation, and the answers that they give and no number of replications could.

use std::sync::Arc;

use sant_diagnostics::decision;
use sant_net::{QueryId, Statistic, Variable};

use super::Planner;
use crate::graph::StateGraph;
use crate::integral::Integrand;
use crate::statistics::{Answer, Bounds, CriticalValue};
use crate::{Method, transient};

/// The transitions of the graph that every simulation can afford, and of that which steers a rare-event method.
pub(super) const SMALL_GRAPH: u64 = 1 << 16;
pub(crate) const LARGE_GRAPH: u64 = 1 << 20;
/// A reward is evaluated at the end of each transition. This bounds the transitions times the size of the net.
const EVALUATION_WORK: u64 = 1 << 32;

/// Each is made when it is first needed. A net may have none.
#[derive(Default)]
pub(super) struct Graphs<'m> {
    small: Option<Option<Arc<StateGraph<'m>>>>,
    large: Option<Option<Arc<StateGraph<'m>>>>,
}

impl<'m> Planner<'m> {
    /// A net that reads the time has none, as its graph could prove and foretell nothing.
    pub(super) fn small_graph(&mut self) -> Option<Arc<StateGraph<'m>>> {
        if self.graphs.small.is_none() && !self.graph_model.reads_clock {
            self.graphs.small = Some(self.make_graph(SMALL_GRAPH));
        }
        self.graphs.small.clone().flatten()
    }

    pub(super) fn large_graph(&mut self) -> Option<Arc<StateGraph<'m>>> {
        if self.graphs.large.is_none() {
            let complete = self.small_graph().filter(|small| small.is_complete);
            self.graphs.large = Some(complete.or_else(|| self.make_graph(LARGE_GRAPH)));
        }
        self.graphs.large.clone().flatten()
    }

    pub(super) fn make_graph(&mut self, budget: u64) -> Option<Arc<StateGraph<'m>>> {
        let model = self.graph_model;
        let affordable = EVALUATION_WORK / (1 + model.net.exprs.len() + model.roles.len()) as u64;
        let graph = StateGraph::new(model, &model.initial_marking, budget.min(affordable), self.monitor)?;
        let (states, transitions) = (graph.len(), graph.edges.items().len());
        let extent = if graph.is_complete { "complete" } else { "partial" };
        decision!("The state graph is {extent}, with {states} states and {transitions} transitions.");
        self.observations.overhead += transitions as u64;
        Some(Arc::new(graph))
    }

    /// A mean time to a condition is infinite if there is any chance, however slight, that it never holds.
    pub(super) fn prove_infinite(&mut self, query: QueryId) -> bool {
        let asked = self.model.net[query];
        let (Variable::TimeTo { condition } | Variable::TotalUntil { condition, .. }) = asked.variable else {
            return false;
        };
        if !self.graph_model.is_markovian() || !matches!(asked.statistic, Statistic::Mean | Statistic::Variance) {
            return false;
        }
        let Some(graph) = self.small_graph() else { return false };
        if !graph.satisfying(condition).is_ok_and(|holds| graph.may_miss(&holds)) {
            return false;
        }
        decision!("{} is infinite: the state graph has a path that never meets its condition.", self.name(query));
        let answer = Answer::new(f64::INFINITY.into(), Bounds::ANY, Method::Replications);
        self.observations.answers[query.index()].push(answer);
        true
    }

    /// Stops the search for an outcome that no marking gives. Tells whether it has just done so.
    pub(super) fn prove_constant(&mut self, query: QueryId) -> bool {
        if self.has_tried_proof[query.index()] {
            return false;
        }
        self.has_tried_proof[query.index()] = true;
        let Some(graph) = self.small_graph().filter(|graph| graph.is_complete) else { return false };
        let asked = transient::simplified(self.model.net[query]);
        let mut exact = None;
        let is_constant = match asked.variable {
            Variable::Reached { condition, .. } | Variable::Until { condition, .. } => graph.never_holds(condition),
            Variable::TimeTo { .. } | Variable::TotalUntil { .. } => false,
            Variable::Steady { reward } if asked.statistic == Statistic::Mean && self.ends_in_closed_class(&graph) => {
                exact = graph.constant_rate(Integrand::plain(reward), graph.closed_classes().into_iter().flatten());
                exact.is_some()
            }
            Variable::Steady { reward }
            | Variable::At { reward, .. }
            | Variable::Total { reward, .. }
            | Variable::Average { reward, .. } => {
                graph.constant_rate(Integrand::plain(reward), graph.timed_states()).is_some()
            }
        };
        let Some(mut answer) = self.observations.answer(query).filter(|_| is_constant).cloned() else { return false };
        let seen = answer.interval(&self.observations.samples, CriticalValue::new(0.5)).value;
        if let Some(exact) = exact.filter(|exact| *exact != seen) {
            answer = Answer::new(exact.into(), answer.bounds, answer.method);
        }
        decision!("{} needs no more replications: no state of the graph gives another value.", self.name(query));
        self.observations.answers[query.index()].push(Answer { is_proven: true, checks: Vec::new(), ..answer });
        true
    }

    /// Whether every path surely comes to a closed class of a complete graph: it does if timing rules out no edge.
    fn ends_in_closed_class(&self, graph: &StateGraph) -> bool {
        let is_possible = |state| {
            let edges = &graph.edges[state];
            let is_alone = edges.iter().all(|edge| edge.transition.activity == edges[0].transition.activity);
            is_alone || edges.iter().all(|edge| graph.model.may_be_first(edge.transition.activity))
        };
        (0..graph.len()).all(is_possible)
    }
}

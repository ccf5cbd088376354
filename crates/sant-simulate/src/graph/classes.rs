//! What reachability on a state graph proves. With delays that are not exponential the graph holds transitions that
//! their timing may rule out, so it then proves only that something cannot happen.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::Cell;
use sant_net::ExprId;

use super::{LumpedMarking, START, StateGraph, StateId};
use crate::integral::Integrand;
use crate::lists::Lists;
use crate::model::Model;

impl<'m> StateGraph<'m> {
    /// Whether a graph of `budget` transitions shows that `condition` can never hold after `marking`.
    pub fn proves_never(model: &'m Model<'m>, marking: &[Cell], condition: ExprId, budget: u64) -> bool {
        let affords_a_state = budget > model.roles.len() as u64 / 8;
        affords_a_state
            && !model.reads_clock
            && StateGraph::new(model, marking, budget, &Monitor::default())
                .is_some_and(|graph| graph.never_holds(condition))
    }

    pub fn never_holds(&self, condition: ExprId) -> bool {
        self.is_complete && self.satisfying(condition).is_ok_and(|holds| !holds.contains(&true))
    }

    /// For each state, whether it is stable and `condition` holds there, at some time if the net reads that.
    pub fn satisfying(&self, condition: ExprId) -> Result<Vec<bool>, Diagnostic> {
        let mut marking = LumpedMarking::new(self.model);
        let mut times = vec![self.model.time_scale];
        if self.model.reads_clock {
            times.extend(super::midpoints([0.0, self.model.time_scale]));
        }
        let mut holds = Vec::with_capacity(self.len());
        for state in self.states() {
            self.load(state, &mut marking);
            let mut holds_here = false;
            for &time in times.iter().filter(|_| self.is_stable(state)) {
                marking.set_time(time);
                holds_here |= marking.holds(condition).map_err(|fault| marking.locate(fault))?;
            }
            holds.push(holds_here);
        }
        Ok(holds)
    }

    /// The one rate that `integrand` has in all of `states`, if it has no other and earns no impulse there.
    pub fn constant_rate(&self, integrand: Integrand, states: impl Iterator<Item = StateId>) -> Option<f64> {
        let mut marking = LumpedMarking::new(self.model);
        let mut constant = None;
        for state in states {
            self.load(state, &mut marking);
            if self.is_stable(state) {
                let rate = marking.reward_rate(integrand).ok()?;
                if *constant.get_or_insert(rate) != rate {
                    return None;
                }
            }
            for edge in &self.edges[state.index()] {
                if marking.impulse(integrand, edge.transition.activity) != Ok(0.0) {
                    return None;
                }
            }
        }
        constant
    }

    /// The stable states and all that follow them. The others only lead up to time 0, and earn nothing.
    pub fn timed_states(&self) -> impl Iterator<Item = StateId> {
        let stable = self.states().filter(|state| self.is_stable(*state)).collect();
        let is_reached = self.reachable(stable, &vec![false; self.len()]);
        self.states().filter(move |state| is_reached[state.index()])
    }

    /// For each state, whether a path from one of `pending` reaches it without entering one that is `avoided`.
    fn reachable(&self, mut pending: Vec<StateId>, avoided: &[bool]) -> Vec<bool> {
        let mut is_reached = vec![false; self.len()];
        while let Some(state) = pending.pop() {
            if !is_reached[state.index()] && !avoided[state.index()] {
                is_reached[state.index()] = true;
                pending.extend(self.edges[state.index()].iter().filter_map(|edge| edge.to));
            }
        }
        is_reached
    }

    /// The strongly connected components, each in order.
    pub fn classes(&self) -> Vec<Vec<StateId>> {
        let mut graph = DiGraph::<(), ()>::new();
        for _ in self.states() {
            graph.add_node(());
        }
        for state in self.states() {
            graph.extend_with_edges(self.edges[state.index()].iter().filter_map(|edge| Some((state.0, edge.to?.0))));
        }
        let sorted = |mut class: Vec<NodeIndex>| {
            class.sort_unstable();
            class.into_iter().map(|node| StateId::new(node.index())).collect()
        };
        kosaraju_scc(&graph).into_iter().map(sorted).collect()
    }

    /// The classes that no edge leaves.
    pub fn closed_classes(&self) -> Vec<Vec<StateId>> {
        let mut classes = self.classes();
        classes.retain(|class| {
            let mut edges = class.iter().flat_map(|state| &self.edges[state.index()]);
            edges.all(|edge| edge.to.is_some_and(|to| class.binary_search(&to).is_ok()))
        });
        classes
    }

    /// For each state, the fewest transitions that lead from it to one of `targets`, if any do.
    pub fn distances_to(&self, targets: impl Iterator<Item = StateId>) -> Vec<Option<u32>> {
        let mut reversed = Vec::new();
        for state in self.states() {
            reversed.extend(self.edges[state.index()].iter().filter_map(|edge| Some((edge.to?.index(), state))));
        }
        let predecessors = Lists::grouped(self.len(), reversed);
        let mut distances = vec![None; self.len()];
        let mut pending: VecDeque<(StateId, u32)> = targets.map(|target| (target, 0)).collect();
        while let Some((state, distance)) = pending.pop_front() {
            if distances[state.index()].is_none() {
                distances[state.index()] = Some(distance);
                pending.extend(predecessors[state.index()].iter().map(|earlier| (*earlier, distance + 1)));
            }
        }
        distances
    }

    /// For each state, whether no path leads from it to one of `targets`, on the graph or off it.
    pub fn cannot_reach(&self, targets: &[bool]) -> Vec<bool> {
        let leaves = |state: StateId| self.edges[state.index()].iter().any(|edge| edge.to.is_none());
        let hopeful = self.states().filter(|state| targets[state.index()] || leaves(*state));
        self.distances_to(hopeful).iter().map(Option::is_none).collect()
    }

    /// Whether a path from the start can come to a state from which it never meets one of `targets`.
    pub fn may_miss(&self, targets: &[bool]) -> bool {
        let is_reached = self.reachable(vec![START], targets);
        self.cannot_reach(targets).into_iter().zip(is_reached).any(|(is_lost, is_reached)| is_lost && is_reached)
    }
}

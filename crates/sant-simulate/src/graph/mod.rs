//! The partial state graph: the likeliest states of a net, with replicas lumped, up to a fixed budget.
//!
//! It tells what the runs may miss and how long they must warm up, gives the rare-event methods their value function,
//! and proves what no number of replications can, such as that a condition never holds.

mod classes;
mod frontier;
mod linear;
mod lumped;
mod over_time;
mod recurrence;
mod symmetry;

use frontier::{Candidate, Frontier};
pub(crate) use linear::{Factors, LinearSystem};
pub(crate) use lumped::{LumpedMarking, Transition};
pub(crate) use over_time::midpoints;
use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Monitor, id_type};
use sant_engine::Cell;
use sant_net::{ActivityId, PlaceId};
pub(crate) use symmetry::{Key, Symmetry};

use crate::lists::Lists;
use crate::model::{Model, Reader};

/// States that are less likely stay off the graph, which so ends early along a queue with no bound.
const NEGLIGIBLE_LIKELIHOOD: f64 = 1e-200;
/// Testing this many activities or copying this many places takes about as long as following one transition.
const TESTS_PER_TRANSITION: u64 = 32;

id_type!(
    /// A state of a [`StateGraph`].
    pub(crate) StateId
);

/// The state that a graph is built from.
pub(crate) const START: StateId = StateId(0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub transition: Transition,
    /// `None` if it leaves the graph.
    pub to: Option<StateId>,
}

pub(crate) struct StateGraph<'m> {
    pub model: &'m Model<'m>,
    /// By state. That of an unstable state is infinite.
    pub exit_rates: Vec<f64>,
    /// By state, the probability of the likeliest path to it that was found.
    pub likelihoods: Vec<f64>,
    /// By state, the state from which it was found.
    pub parents: Vec<StateId>,
    pub edges: Lists<Edge>,
    /// For an activity, about how long its effect lasts before it is undone.
    pub durations: FxHashMap<ActivityId, f64>,
    /// Whether no edge leaves it.
    pub is_complete: bool,
    /// By state, how one of its markings differs from the initial one.
    differences: Lists<(PlaceId, Cell)>,
    states: FxHashMap<Key, StateId>,
}

impl<'m> StateGraph<'m> {
    /// The graph of about `budget` transitions from `start`. There is none if `start` has a fault. Any other marking
    /// with a fault stays off the graph, for a path to meet.
    pub fn new(model: &'m Model<'m>, start: &[Cell], budget: u64, monitor: &Monitor) -> Option<Self> {
        // Each marking of a net that reads the time is expanded at several moments, and solved for several epochs.
        let budget = if model.reads_clock { budget / (4 * over_time::MOMENTS as u64) } else { budget };
        let mut graph = StateGraph {
            model,
            exit_rates: Vec::new(),
            likelihoods: Vec::new(),
            parents: Vec::new(),
            edges: Lists::default(),
            durations: FxHashMap::default(),
            is_complete: false,
            differences: Lists::default(),
            states: FxHashMap::default(),
        };
        let mut marking = LumpedMarking::new(model);
        let mut frontier = Frontier::default();
        marking.set(start);
        graph.add_state(&mut marking, &mut frontier, None).ok()?;

        let cost_per_state = 1 + (model.roles.len() + marking.cells.len()) as u64 / TESTS_PER_TRANSITION;
        for turn in 0..budget / cost_per_state {
            if graph.edges.items().len() as u64 >= budget || (turn % 256 == 255 && monitor.should_stop()) {
                break;
            }
            let Some(candidate) = frontier.next(turn) else { break };
            if candidate.likelihood <= NEGLIGIBLE_LIKELIHOOD || graph.states.contains_key(&candidate.key) {
                continue;
            }
            graph.load(candidate.from, &mut marking);
            let arrival = Some((marking.key(), candidate));
            marking.go_to_moment(candidate.transition.moment);
            if marking.complete(candidate.transition.activity, candidate.transition.case).is_ok() {
                let _fault_stays_off_the_graph = graph.add_state(&mut marking, &mut frontier, arrival);
            }
        }
        for (edge, key) in graph.edges.items_mut().iter_mut().zip(frontier.keys_by_edge()) {
            edge.to = graph.states.get(&key).copied();
        }
        graph.durations = frontier.durations;
        graph.is_complete = graph.edges.items().iter().all(|edge| edge.to.is_some());
        Some(graph)
    }

    /// `arrival` is the key of the state before `marking`, and the step from there.
    fn add_state(
        &mut self,
        marking: &mut LumpedMarking,
        frontier: &mut Frontier,
        arrival: Option<(Key, Candidate)>,
    ) -> Result<(), Diagnostic> {
        let state = StateId::new(self.exit_rates.len());
        let exit_rate = marking.expand()?;
        let mut successors = Vec::with_capacity(marking.transitions.len());
        for transition in marking.transitions.clone() {
            let inspect = |next: &mut LumpedMarking| {
                let is_unstable = !frontier.knows(next.key()) && next.is_stable() == Ok(false);
                (transition, next.key(), is_unstable)
            };
            successors.push(marking.after_transition(transition, inspect)?);
        }
        let (mut likelihood, mut visits) = (1.0, 1.0);
        if let Some((previous, step)) = arrival {
            // Detailed balance with the previous state counts the loops that a slow repair allows.
            let ways_back = successors.iter().filter(|(_, key, _)| *key == previous);
            let back = ways_back.map(|(transition, ..)| transition.probability).reduce(|a, b| a + b).unwrap_or(1.0);
            frontier.note_duration(step.transition.activity, (back * exit_rate).recip());
            (likelihood, visits) = (step.likelihood, step.frequency / back);
        }
        for (transition, key, is_unstable) in successors {
            let likelihood = (likelihood * transition.probability).max(f64::MIN_POSITIVE);
            let frequency = visits * transition.probability;
            frontier.add(Candidate { key, from: state, transition, likelihood, frequency }, is_unstable);
        }
        self.exit_rates.push(exit_rate);
        self.likelihoods.push(likelihood);
        self.parents.push(arrival.map_or(START, |(_, step)| step.from));
        self.edges.push(marking.transitions.iter().map(|&transition| Edge { transition, to: None }));
        self.differences.push(marking.differences());
        self.states.insert(marking.key(), state);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.exit_rates.len()
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + use<> {
        (0..self.len()).map(StateId::new)
    }

    pub fn is_stable(&self, state: StateId) -> bool {
        self.exit_rates[state.index()].is_finite()
    }

    /// Makes `marking` one of those of `state`.
    pub fn load(&self, state: StateId, marking: &mut LumpedMarking) {
        marking.set_differences(&self.differences[state.index()]);
    }

    pub fn find(&self, marking: &LumpedMarking) -> Option<StateId> {
        self.states.get(&marking.key()).copied()
    }

    /// The longest mean wait for an activity whose delay is not exponential.
    pub fn longest_general_delay(&self) -> f64 {
        let mut longest = 0.0_f64;
        for state in self.states() {
            for cases in self.edges[state.index()].chunk_by(|a, b| a.transition.activity == b.transition.activity) {
                if matches!(self.model.roles[cases[0].transition.activity.index()], Reader::Timer(_)) {
                    let probability: f64 = cases.iter().map(|edge| edge.transition.probability).sum();
                    longest = longest.max((probability * self.exit_rates[state.index()]).recip());
                }
            }
        }
        longest
    }

    /// The mean stay in `state`, and the probability that it ends in a transition, if the process is also stopped at
    /// the rate `discount`.
    pub fn stay(&self, state: StateId, discount: f64) -> (f64, f64) {
        discounted_stay(self.exit_rates[state.index()], discount)
    }
}

/// See [`StateGraph::stay`]. A stay that never ends counts as none.
pub(crate) fn discounted_stay(exit_rate: f64, discount: f64) -> (f64, f64) {
    let stay = (exit_rate + discount).recip();
    if exit_rate == f64::INFINITY {
        (0.0, 1.0)
    } else if stay.is_finite() {
        (stay, exit_rate * stay)
    } else {
        (0.0, 0.0)
    }
}

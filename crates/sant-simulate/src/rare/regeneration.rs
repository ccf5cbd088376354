//! Chooses the state at which paths regenerate. The more often it is visited, the shorter the cycles are.

use crate::graph::{START, StateGraph, StateId};
use crate::random;

/// The steps of the random walk that looks for it.
const STEPS: usize = 1 << 12;
/// One long stay does not make a state the best: it needs at least this share of the visits of the most visited.
const LEAST_SHARE: f64 = 0.125;

/// The stable state in which a random walk on the graph spends the most time. The walk starts from `start`, and again
/// whenever it leaves the graph, dies, meets one of `stops` or passes a horizon, which it does at the rate `discount`.
pub(crate) fn most_visited_state(graph: &StateGraph, start: StateId, stops: Option<&[bool]>, discount: f64) -> StateId {
    let mut stream = random::stream(0, 0, 0);
    let mut visits = vec![0.0; graph.len()];
    let mut state = start;
    for _ in 0..STEPS {
        let edges = &graph.edges[state.index()];
        if edges.is_empty() || stops.is_some_and(|stops| stops[state.index()]) {
            state = start;
            continue;
        }
        visits[state.index()] += 1.0;
        if discount > 0.0 && random::uniform(&mut stream) >= graph.stay(state, discount).1 {
            state = start;
            continue;
        }
        let chosen = random::weighted(edges.iter().map(|edge| edge.transition.probability), 1.0, &mut stream);
        state = edges[chosen].to.unwrap_or(start);
    }
    longest_among_frequent(graph, &visits, discount).unwrap_or(start)
}

fn longest_among_frequent(graph: &StateGraph, visits: &[f64], discount: f64) -> Option<StateId> {
    let visited = || graph.states().rev().filter(|state| graph.is_stable(*state) && visits[state.index()] > 0.0);
    let most = visited().map(|state| visits[state.index()]).fold(0.0, f64::max);
    let time = |state: &StateId| visits[state.index()] * graph.stay(*state, discount).0;
    visited().filter(|state| visits[state.index()] >= LEAST_SHARE * most).max_by(|a, b| time(a).total_cmp(&time(b)))
}

/// A state to which every path comes, and comes back for ever, as far as the graph shows. `stationary` is the graph's
/// long-run distribution, if that is known.
pub(crate) fn recurrent_state(graph: &StateGraph, stationary: Option<&[f64]>) -> Option<StateId> {
    let closed = graph.closed_classes();
    let state = match (closed.as_slice(), stationary) {
        ([only], Some(stationary)) if graph.is_complete && only.len() > 1 => {
            let visits: Vec<f64> = stationary.iter().zip(&graph.exit_rates).map(|(time, rate)| time * rate).collect();
            longest_among_frequent(graph, &visits, 0.0)?
        }
        ([only], _) if graph.is_complete => most_visited_state(graph, only[0], None, 0.0),
        ([], _) => {
            // Steps that set the net up leave no choice, so they cannot lead to several classes.
            let only_successor = |state: &StateId| match &graph.edges[state.index()] {
                [only] => only.to,
                _ => None,
            };
            let entry = std::iter::successors(Some(START), only_successor).take(graph.len()).last()?;
            let state = most_visited_state(graph, entry, None, 0.0);
            let holds_both = |class: &Vec<StateId>| class.len() > 1 && class.contains(&entry) && class.contains(&state);
            graph.classes().iter().any(holds_both).then_some(state)?
        }
        _ => return None,
    };
    graph.is_stable(state).then_some(state)
}

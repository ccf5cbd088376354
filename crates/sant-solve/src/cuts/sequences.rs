//! The likeliest sequences of timed completions from the start to a condition, by a best-first search of paths.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::{Cell, Engine};
use sant_explore::{Lumping, Successors};
use sant_net::{ActivityId, ExprId, Net};

use super::Sequence;
use crate::codes;

/// A path takes about so many bytes beside its state: itself and its place in the queue, in vectors that double.
const BYTES_FOR_EACH_PATH: usize = 160;

struct Path {
    state: Vec<Cell>,
    /// The path that it extends, and by which completion. The end of a phase is none.
    last_step: Option<(usize, Option<ActivityId>)>,
}

/// Up to `count` paths that pass no state twice and end where `goal` first holds. The probability of one is that of
/// the net's first completions being just these.
pub(super) fn likeliest(
    net: &Net,
    goal: ExprId,
    count: usize,
    limits: &Limits,
    monitor: &Monitor,
) -> Result<Vec<Sequence>, Diagnostic> {
    if !crate::reduce::is_homogeneous_chain(net) {
        return Err(Diagnostic::new(
            codes::NO_CUT_SETS,
            "sequences need a net whose delays are exponential, Erlang or hyperexponential",
        ));
    }
    let mut engine = Engine::new(net, limits);
    let goal = engine.compile(goal);
    let (mut successors, mut scratch) = (Successors::new(&engine, Lumping::None, monitor)?, engine.scratch());
    let (mut paths, mut queue, mut found) = (Vec::new(), BinaryHeap::new(), Vec::new());
    for (state, probability) in successors.initial()? {
        queue.push((probability.to_bits(), std::cmp::Reverse(paths.len())));
        paths.push(Path { state, last_step: None });
    }
    let mut visits: FxHashMap<Vec<Cell>, usize> = FxHashMap::default();
    while let Some((bits, std::cmp::Reverse(last))) = queue.pop().filter(|_| found.len() < count) {
        let (state, probability) = (paths[last].state.clone(), f64::from_bits(bits));
        if monitor.should_stop() {
            return Err(monitor.stopped());
        }
        let bytes = (paths.len() + visits.len()) * (size_of_val(&state[..]) + BYTES_FOR_EACH_PATH);
        limits
            .check(Limit::Memory, bytes as u64)
            .map_err(|fault| fault.note(format!("the search for sequences had found the likeliest {}", found.len())))?;
        let earlier = std::iter::successors(paths[last].last_step, |(path, _)| paths[*path].last_step);
        let steps: Vec<(usize, Option<ActivityId>)> = earlier.collect();
        if engine.evaluate(goal, &state, &mut scratch)? != 0.0 {
            let activities =
                steps.iter().rev().filter_map(|(_, activity)| Some(net.activity_name((*activity)?))).collect();
            found.push(Sequence { activities, probability });
            continue;
        }
        let seen = visits.entry(state.clone()).or_default();
        *seen += 1;
        if *seen > count {
            continue;
        }
        let (mut exit_rate, mut next_paths) = (0.0, Vec::new());
        successors.expand(&state, |next| {
            if next.target != state {
                exit_rate += next.rate;
                if steps.iter().all(|(path, _)| paths[*path].state != next.target) {
                    next_paths.push((
                        next.rate,
                        Path { state: next.target.to_vec(), last_step: Some((last, next.case.map(|_| next.activity))) },
                    ));
                }
            }
        })?;
        for (rate, path) in next_paths {
            queue.push(((probability * rate / exit_rate).to_bits(), std::cmp::Reverse(paths.len())));
            paths.push(path);
        }
    }
    Ok(found)
}

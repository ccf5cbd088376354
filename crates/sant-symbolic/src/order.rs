//! The order of the levels, from the structure of the net. Several heuristics each propose one, as none is best for all
//! kinds of net; the one with the least estimated width is kept, and improved by moving one level at a time.

use std::collections::BTreeSet;

use sant_engine::Cell;

use crate::events::{Events, Kind};
use crate::width::Structure;

/// FORCE has nearly always settled after so many rounds.
const FORCE_ROUNDS: usize = 40;
/// A level is moved by at most so many positions at once.
const FURTHEST_MOVE: usize = 8;
/// A hub has more than so many times the events of the median level.
const HUB_FACTOR: usize = 6;
/// A move must lower the logarithm of the estimate by this much, so that rounding cannot undo it again.
const LEAST_GAIN: f64 = 1e-6;
/// With fewer events than this on a lock, its position matters little.
const LOCK_EVENTS: usize = 100;
/// The estimate does not see that only one process can hold a lock, nor that its events make one bundle if it is at the
/// top. So an order made for a lock is taken unless it is judged worse by so many bits.
const LOCK_BITS: f64 = 6.0;

/// The group of a place with one token, such as a bus, that most events change, if all events are plain.
pub(crate) fn lock(events: &Events, initial: &[Cell]) -> Option<usize> {
    if events.events.iter().any(|event| event.kind == Kind::General) {
        return None;
    }
    let mut writers = vec![0; initial.len()];
    events.events.iter().flat_map(|event| &event.writes).for_each(|cell| writers[*cell] += 1);
    let least = LOCK_EVENTS.max(events.events.len() / 2);
    events.groups.iter().position(|group| matches!(group[..], [cell] if initial[cell] == 1 && writers[cell] > least))
}

/// The groups of cells from top to bottom, found in about `steps` steps. `changes` is the structure without tests.
pub(crate) fn choose(structure: &mut Structure, changes: &Structure, lock: Option<usize>, steps: u64) -> Vec<usize> {
    let declared: Vec<usize> = (0..structure.events_of.len()).collect();
    let mut candidates = vec![force(structure, declared.clone(), steps)];
    let mut start = 0;
    for _ in 0..3 {
        let breadth_first = cuthill_mckee(structure, start, &[]);
        candidates.push(greedy(structure, start));
        // The last level of one search is far from its start, and so a good start for the next.
        start = breadth_first[breadth_first.len() - 1];
        candidates.push(force(structure, breadth_first, steps));
        candidates.push(force(structure, candidates[candidates.len() - 2].clone(), steps));
    }
    candidates.extend(without_hubs(structure));
    // Processes that all test each other's flags fall apart once the tests are set aside.
    if changes.events != structure.events {
        candidates.extend([cuthill_mckee(changes, 0, &[]), greedy(changes, 0)]);
    }
    candidates.insert(0, declared);
    let steps = structure.spent + steps;
    let costs: Option<Vec<f64>> = candidates.iter().map(|order| structure.cost(order, steps)).collect();
    // Where ranks cost too much, the lengths of the events decide.
    let costs = costs.unwrap_or_else(|| candidates.iter().map(|order| total_span(structure, order) as f64).collect());
    let best = (0..costs.len()).min_by(|a, b| costs[*a].total_cmp(&costs[*b])).unwrap_or(0);
    if let Some(lock) = lock {
        let mut by_process = candidates[best].clone();
        by_process.sort_by_key(|group| (*group != lock, structure.first_invariant(*group)));
        if structure.cost(&by_process, steps).is_some_and(|cost| cost < costs[best] + LOCK_BITS) {
            return by_process;
        }
    }
    let mut order = candidates.swap_remove(best);
    improve(structure, &mut order, steps);
    // Saturation gains most where events begin low in the diagram.
    let spans = structure.spans(&order);
    let (above, below): (usize, usize) =
        spans.iter().fold((0, 0), |(above, below), (first, last)| (above + first, below + order.len() - 1 - last));
    if above < below {
        order.reverse();
    }
    order
}

fn total_span(structure: &mut Structure, order: &[usize]) -> usize {
    structure.spans(order).iter().map(|(first, last)| last - first).sum()
}

/// Moves levels for as long as that lowers the estimate and steps are left.
fn improve(structure: &mut Structure, order: &mut Vec<usize>, steps: u64) -> Option<()> {
    let mut least = structure.cost(order, steps)?;
    loop {
        let before = least;
        for from in 0..order.len() {
            for to in from.saturating_sub(FURTHEST_MOVE)..order.len().min(from + FURTHEST_MOVE + 1) {
                let mut moved = order.clone();
                let group = moved.remove(from);
                moved.insert(to, group);
                let cost = structure.cost(&moved, steps)?;
                if cost < least - LEAST_GAIN {
                    (least, *order) = (cost, moved);
                }
            }
        }
        if least == before {
            return Some(());
        }
    }
}

/// The FORCE heuristic of Aloul, Markov and Sakallah (2003): each level goes to the mean of the centres of its events.
fn force(structure: &mut Structure, mut order: Vec<usize>, steps: u64) -> Vec<usize> {
    let mut best = (total_span(structure, &order), order.clone());
    let mut position = vec![0.0; order.len()];
    for _ in 0..FORCE_ROUNDS {
        order.iter().enumerate().for_each(|(at, group)| position[*group] = at as f64);
        let centre = |groups: &Vec<usize>| groups.iter().map(|it| position[*it]).sum::<f64>() / groups.len() as f64;
        let centres: Vec<f64> = structure.events.iter().map(centre).collect();
        for (position, events) in position.iter_mut().zip(&structure.events_of).filter(|(_, it)| !it.is_empty()) {
            // An event that touches much of the net says little of where a level belongs.
            let weight = |event: &usize| 1.0 / structure.events[*event].len() as f64;
            let pull: f64 = events.iter().map(|event| centres[*event] * weight(event)).sum();
            *position = pull / events.iter().map(weight).sum::<f64>();
        }
        order.sort_by(|a, b| position[*a].total_cmp(&position[*b]));
        let span = total_span(structure, &order);
        if span < best.0 {
            best = (span, order.clone());
        }
        if structure.spent > steps {
            break;
        }
    }
    best.1
}

/// A level that very many events touch, such as a pool of repair crews, is near to all others, and so misleads every
/// search. The parts that hang together without such hubs come one after another, and then the hubs.
fn without_hubs(structure: &Structure) -> Option<Vec<usize>> {
    let mut degrees: Vec<usize> = structure.events_of.iter().map(Vec::len).collect();
    let middle = degrees.len() / 2;
    let usual = *degrees.select_nth_unstable(middle).1;
    let is_hub = |group: &usize| structure.events_of[*group].len() > HUB_FACTOR * usual.max(1);
    let hubs: Vec<usize> = (0..degrees.len()).filter(is_hub).collect();
    (!hubs.is_empty()).then(|| [cuthill_mckee(structure, 0, &hubs), hubs].concat())
}

/// Breadth first from `start`, with the neighbours that have the fewest events first. It leaves out the `hubs`.
fn cuthill_mckee(structure: &Structure, start: usize, hubs: &[usize]) -> Vec<usize> {
    let groups = structure.events_of.len();
    let (mut is_placed, mut is_followed) = (vec![false; groups], vec![false; structure.events.len()]);
    hubs.iter().for_each(|hub| is_placed[*hub] = true);
    let (mut order, mut next) = (Vec::new(), 0);
    for root in std::iter::once(start).chain(0..groups) {
        if !std::mem::replace(&mut is_placed[root], true) {
            order.push(root);
        }
        while next < order.len() {
            let first = order.len();
            for &event in &structure.events_of[order[next]] {
                if !std::mem::replace(&mut is_followed[event], true) {
                    let groups = structure.events[event].iter();
                    order.extend(groups.filter(|group| !std::mem::replace(&mut is_placed[**group], true)));
                }
            }
            order[first..].sort_by_key(|group| structure.events_of[*group].len());
            next += 1;
        }
    }
    order
}

/// Grows the order from `start` in the manner of Noack and Tovchigrechko: next comes the level whose events are, on
/// average, the nearest to being complete.
fn greedy(structure: &Structure, start: usize) -> Vec<usize> {
    /// Shares of events are counted in integers, in these parts.
    const PARTS: usize = 1 << 20;
    /// An event with more levels than this would cost the square of its size, and says little.
    const WIDEST_EVENT: usize = 64;
    let groups = structure.events_of.len();
    let (mut is_placed, mut score) = (vec![false; groups], vec![0; groups]);
    let mut waiting: BTreeSet<(usize, std::cmp::Reverse<usize>)> =
        (0..groups).map(|it| (0, std::cmp::Reverse(it))).collect();
    waiting.remove(&(0, std::cmp::Reverse(start)));
    let (mut order, mut next) = (Vec::new(), Some(start));
    while let Some(group) = next {
        is_placed[group] = true;
        order.push(group);
        let events = structure.events_of[group].iter().map(|event| &structure.events[*event]);
        for members in events.filter(|members| members.len() <= WIDEST_EVENT) {
            for &other in members.iter().filter(|other| !is_placed[**other]) {
                waiting.remove(&(score[other], std::cmp::Reverse(other)));
                score[other] += PARTS / (members.len() - 1) / structure.events_of[other].len();
                waiting.insert((score[other], std::cmp::Reverse(other)));
            }
        }
        next = waiting.pop_last().map(|(_, group)| group.0);
    }
    order
}

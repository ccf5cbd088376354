//! The order in which states join a partial state graph.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use sant_net::ActivityId;

use super::{Key, StateId, Transition};

/// A state that has been seen at the end of a transition.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub key: Key,
    pub from: StateId,
    pub transition: Transition,
    pub likelihood: f64,
    /// A guess at how often the transition is taken in the long run.
    pub frequency: f64,
}

/// The states that wait to be expanded. The queues hold positions in `candidates`; a priority is the bits of a positive
/// float, which are in its order.
#[derive(Default)]
pub(super) struct Frontier {
    candidates: Vec<Candidate>,
    is_taken: Vec<bool>,
    positions: FxHashMap<Key, u32>,
    /// The candidate of each edge of the graph.
    by_edge: Vec<u32>,
    by_likelihood: BinaryHeap<(u64, u32)>,
    /// By the share of the time that they are guessed to take.
    by_time: BinaryHeap<(u64, u32)>,
    /// How many have had their turn in breadth-first order.
    by_age: usize,
    /// These go first, as nothing can be observed in them.
    unstable: Vec<u32>,
    /// For each activity, how long its effect was last seen to last before it is undone.
    pub durations: FxHashMap<ActivityId, f64>,
}

impl Frontier {
    pub fn knows(&self, key: Key) -> bool {
        self.positions.contains_key(&key)
    }

    pub fn note_duration(&mut self, activity: ActivityId, duration: f64) {
        self.durations.insert(activity, duration);
    }

    /// To be called once for each edge, in order.
    pub fn add(&mut self, candidate: Candidate, is_unstable: bool) {
        let fresh = self.candidates.len() as u32;
        let position = *self.positions.entry(candidate.key).or_insert(fresh);
        self.by_edge.push(position);
        if position == fresh {
            self.candidates.push(candidate);
            self.is_taken.push(false);
            if is_unstable {
                self.unstable.push(position);
                return;
            }
            let duration = self.durations.get(&candidate.transition.activity);
            let time = duration.map_or(f64::INFINITY, |duration| candidate.frequency * duration);
            self.by_time.push((time.to_bits(), position));
        } else {
            let known = &mut self.candidates[position as usize];
            if self.is_taken[position as usize] || known.likelihood >= candidate.likelihood {
                return;
            }
            known.likelihood = candidate.likelihood;
        }
        self.by_likelihood.push((candidate.likelihood.to_bits(), position));
    }

    /// Three orders take turns: by time, which finds rare faults with slow repairs; by likelihood; and breadth first,
    /// as one very unlikely step may lead to all that matters.
    pub fn next(&mut self, turn: u64) -> Option<Candidate> {
        loop {
            let position = if let Some(position) = self.unstable.pop() {
                position as usize
            } else if turn % 4 == 3 && self.by_age < self.candidates.len() {
                self.by_age += 1;
                self.by_age - 1
            } else if turn.is_multiple_of(2)
                && let Some((_, position)) = self.by_time.pop()
            {
                position as usize
            } else {
                self.by_likelihood.pop()?.1 as usize
            };
            if !self.is_taken[position] {
                self.is_taken[position] = true;
                return Some(self.candidates[position]);
            }
        }
    }

    pub fn keys_by_edge(&self) -> impl Iterator<Item = Key> {
        self.by_edge.iter().map(|position| self.candidates[*position as usize].key)
    }
}

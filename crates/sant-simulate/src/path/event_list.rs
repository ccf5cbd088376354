//! The future event list: when each activity with a timer is due, and the ties between them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rand::Rng;
use sant_net::ActivityId;

use super::Time;
use super::thinning::Thinning;
use crate::random::Stream;

/// An entry of the list. An abort leaves it there, to be thrown away when it comes up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Event {
    pub due: Time,
    /// How far the rounding of the delays that led here can have moved `due`: 0.1 + 0.2 ties with 0.3.
    pub slack: f64,
    pub activity: ActivityId,
    activation: u64,
}

impl Eq for Event {}

impl Ord for Event {
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.partial_cmp(&self.due).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Event {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timer {
    /// The number of its activation, or 0 while it is not active.
    pub activation: u64,
    pub activated_at: Time,
    /// A bit for each `reactivate` clause that was armed at activation.
    pub armed: u64,
    /// Whether one of those holds now, and whether it stands in [`Timers::reactivating`].
    pub reactivates: bool,
    pub is_listed: bool,
    pub is_stale: bool,
    /// Whether its event is only a candidate, which thinning may reject.
    pub is_candidate: bool,
    thinning: Thinning,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Timers {
    /// By activity.
    pub timers: Vec<Timer>,
    events: BinaryHeap<Event>,
    /// Those that tie at the present time and have not yet had their turn.
    due_now: Vec<Event>,
    pub stale: Vec<ActivityId>,
    pub reactivating: Vec<ActivityId>,
    pub activations: u64,
    /// Whether the activities of the first stable marking have been activated.
    pub has_started: bool,
    /// The length at which the list is cleared of aborted entries.
    purge_length: usize,
    /// The slack of the present time.
    pub slack: f64,
}

impl Timers {
    pub fn new(activities: usize, timers: usize) -> Self {
        let activities = if timers == 0 { 0 } else { activities };
        Timers { timers: vec![Timer::default(); activities], purge_length: 2 * timers + 16, ..Timers::default() }
    }

    pub fn reset(&mut self, all: &[ActivityId]) {
        self.events.clear();
        self.due_now.clear();
        self.reactivating.clear();
        self.stale.clear();
        self.slack = 0.0;
        self.has_started = false;
        for activity in all {
            self.timers[activity.index()] = Timer::default();
            self.touch(*activity);
        }
    }

    #[inline]
    pub fn touch(&mut self, activity: ActivityId) {
        let timer = &mut self.timers[activity.index()];
        if !timer.is_stale {
            timer.is_stale = true;
            self.stale.push(activity);
        }
    }

    fn is_live(&self, event: &Event) -> bool {
        self.timers[event.activity.index()].activation == event.activation
    }

    /// The active activities that will complete unless they are aborted, each with the time that it has left.
    pub fn pending(&self, now: Time) -> impl Iterator<Item = (ActivityId, f64)> {
        let is_pending = |event: &&Event| self.is_live(event) && !self.timers[event.activity.index()].is_candidate;
        self.events.iter().filter(is_pending).map(move |event| (event.activity, event.due.since(now)))
    }

    pub fn next(&mut self) -> Option<Event> {
        while self.due_now.last().is_some_and(|event| !self.is_live(event)) {
            self.due_now.pop();
        }
        while self.events.peek().is_some_and(|event| !self.is_live(event)) {
            self.events.pop();
        }
        self.due_now.last().or(self.events.peek()).copied()
    }

    /// The next event, unless another ties with it.
    pub fn next_alone(&mut self) -> Option<Event> {
        let next = self.next().filter(|_| self.due_now.is_empty())?;
        let ties = |other: &Event| other.due.since(next.due) <= next.slack + other.slack && self.is_live(other);
        (!self.events.iter().any(|other| other.activity != next.activity && ties(other))).then_some(next)
    }

    /// Takes one of the activities that tie with `next`, and tells whether there was a choice.
    pub fn take_due(&mut self, next: Event, stream: &mut Stream) -> (ActivityId, bool) {
        let mut candidates = Vec::new();
        while let Some(&event) = self.events.peek()
            && event.due.since(next.due) <= next.slack + event.slack
        {
            self.events.pop();
            if self.is_live(&event) && self.timers[event.activity.index()].is_candidate {
                candidates.push(event);
            } else if self.is_live(&event) {
                self.due_now.push(event);
            }
        }
        self.events.extend(candidates);
        self.slack = next.slack;
        let is_tie = self.due_now.len() > 1;
        loop {
            let position = if is_tie { stream.random_range(0..self.due_now.len() as u32) as usize } else { 0 };
            let event = self.due_now.swap_remove(position);
            if self.is_live(&event) {
                self.expire(event.activity);
                return (event.activity, is_tie);
            }
        }
    }

    /// Ends the activation of an activity that is about to complete.
    pub fn expire(&mut self, activity: ActivityId) {
        self.timers[activity.index()].activation = 0;
        self.touch(activity);
    }

    /// Makes `activity` active, in place of any event that it had. It never completes if nothing is `due`.
    pub fn schedule(&mut self, activity: ActivityId, due: Option<Time>, slack: f64) {
        self.activations += 1;
        self.timers[activity.index()].activation = self.activations;
        let Some(due) = due else { return };
        if self.events.len() >= self.purge_length {
            let timers = &self.timers;
            self.events.retain(|event| timers[event.activity.index()].activation == event.activation);
        }
        self.events.push(Event { due, slack, activity, activation: self.activations });
    }

    /// The state of thinning of an activity, whose next event is then a candidate.
    pub fn thinning(&mut self, activity: ActivityId) -> &mut Thinning {
        let timer = &mut self.timers[activity.index()];
        timer.is_candidate = true;
        &mut timer.thinning
    }

    pub fn accept(&mut self, activity: ActivityId) {
        self.timers[activity.index()].is_candidate = false;
    }
}

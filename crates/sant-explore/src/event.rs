//! What is known of one way out of a state, apart from where it leads.

use std::ops::Range;

use sant_diagnostics::id_type;
use sant_net::{ActivityId, Net};
use sant_numeric::TickId;

use crate::moments;

/// One completion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub activity: ActivityId,
    /// Counts from 0.
    pub case: u32,
}

impl Step {
    /// The activity's name, with the case if it has several.
    pub fn describe(self, net: &Net) -> String {
        let name = net.activity_name(self.activity);
        if net[self.activity].cases.len() > 1 { format!("{name} (case {})", self.case + 1) } else { name }
    }
}

/// What makes a move happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Drive {
    /// An exponential activity, at the rate that it has in the marking.
    Rate,
    /// The end of a phase of an Erlang or hyperexponential delay.
    Phase,
    /// The end of a delay of any other law. This and all that follow have a probability, not a rate.
    Clock,
    /// An exponential activity whose rate follows `clock()`.
    VaryingRate,
    /// The first completion at a scheduled instant.
    Tick(TickId),
    /// A further completion at the same instant. Its source is left at once.
    Tie,
}

impl Drive {
    /// Whether its moves are transitions of the Markov chain.
    #[inline]
    pub fn has_rate(self) -> bool {
        matches!(self, Drive::Rate | Drive::Phase)
    }
}

/// What a move does to the delays that are neither exponential nor made of phases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockChange {
    /// Whether one that runs in the source runs on in the target.
    pub keeps: bool,
    /// Whether one starts.
    pub starts: bool,
}

/// What a move earns for one impulse reward, with the instantaneous completions that follow it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Earned {
    /// The reward's position among those that have impulses.
    pub(crate) slot: u32,
    pub mean: f64,
    pub mean_square: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Event {
    pub activity: ActivityId,
    /// `None` if no case is drawn: a phase ends that is not the last, or the rate is 0.
    pub case: Option<u32>,
    pub drive: Drive,
    pub clocks: ClockChange,
    /// The activity's rate, if it is exponential, times the probability of the case.
    pub base: f64,
    /// The factor that is the same in all nets of this structure: the number of like replicas, the rate of a phase,
    /// the probability of what follows in zero time. It is 0 for a move that is impossible, as its base is 0.
    pub share: f64,
}

impl Event {
    /// The event of `activity` before a case is drawn.
    #[inline]
    pub fn new(activity: ActivityId, drive: Drive, base: f64, share: f64) -> Event {
        Event { activity, case: None, drive, clocks: ClockChange::default(), base, share }
    }

    /// The rate of a move that is not impossible. One that underflows is rounded up, so that the move stays.
    #[inline]
    pub fn rate(&self) -> f64 {
        (self.base * self.share).max(f64::MIN_POSITIVE)
    }

    #[inline]
    pub fn is_impossible(&self) -> bool {
        self.base == 0.0
    }

    pub fn step(&self) -> Option<Step> {
        self.case.map(|case| Step { activity: self.activity, case })
    }
}

id_type!(
    /// An entry of [`Events`].
    pub(crate) EventId
);

#[derive(Clone, Debug, Default)]
pub(crate) struct Events {
    events: Vec<(Event, Range<u32>)>,
    earned: Vec<Earned>,
}

impl Events {
    pub fn clear(&mut self) {
        self.events.clear();
        self.earned.clear();
    }

    pub fn len(&self) -> usize {
        self.events.len()
    }

    pub fn bytes(&self) -> u64 {
        crate::memory::bytes(&self.events) + crate::memory::bytes(&self.earned)
    }

    #[inline]
    pub fn push(&mut self, event: Event, earned: impl IntoIterator<Item = Earned>) -> EventId {
        let start = self.earned.len() as u32;
        self.earned.extend(earned);
        self.events.push((event, start..self.earned.len() as u32));
        EventId::new(self.events.len() - 1)
    }

    #[inline]
    pub fn get(&self, id: EventId) -> (&Event, &[Earned]) {
        let (event, earned) = &self.events[id.index()];
        (event, &self.earned[earned.start as usize..earned.end as usize])
    }
}

/// What the paths of `weight` earn, given that one of them is taken.
#[inline]
pub(crate) fn earnings(weight: &[f64]) -> impl Iterator<Item = Earned> {
    let earning = moments::sums(weight).iter().zip(0..).filter(|(sums, _)| **sums != [0.0; 2]);
    earning.map(|(sums, slot)| Earned { slot, mean: sums[0] / weight[0], mean_square: sums[1] / weight[0] })
}

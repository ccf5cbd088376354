//! Splits the timed activities of a net by how their moves are found.

use std::ops::Range;

use sant_net::{ExprId, Timing};

use crate::event::{Event, Events, earnings};
use crate::prepared::{DelayKind, FastPaths, PreparedNet, TimedActivity};
use crate::successors::is_in_range;
use crate::{Drive, moments};

#[derive(Debug, Default)]
pub(crate) struct ActivityPartition {
    /// One event for each case of each activity with plain arcs and a constant rate.
    pub plain: Events,
    /// The activities that need the unpacked marking.
    pub others: Vec<TimedActivity>,
    /// Those, in their order.
    pub runs: Vec<Run>,
}

/// Consecutive activities that need the unpacked marking for their rates alone, or that all need it for more.
#[derive(Debug)]
pub(crate) struct Run {
    pub activities: Range<usize>,
    /// In the first case, one event for each of their cases, at a rate of 1.
    pub unit_events: Option<Events>,
}

impl ActivityPartition {
    pub fn new(prepared: &PreparedNet) -> Self {
        let net = prepared.engine.net();
        let mut earns_variably = vec![false; net.activities.len()];
        for impulse in net.rewards.iter().flat_map(|reward| &reward.impulses) {
            earns_variably[impulse.activity.index()] |= net.constant(impulse.amount).is_none();
        }
        let mut partition = ActivityPartition::default();
        let (mut scratch, mut weight) = (prepared.engine.scratch(), Vec::new());
        for timed in &prepared.timed {
            let activity = timed.activity;
            moments::set_certain(&mut weight, prepared.rewards.len());
            let plain = with_plain_arcs(prepared, timed).filter(|_| {
                !earns_variably[activity.index()] && prepared.earn(activity, &[], &mut scratch, &mut weight).is_ok()
            });
            let Some((rate, probabilities)) = plain else {
                partition.add_other(timed, false);
                continue;
            };
            let add_cases = |events: &mut Events, rate: f64| {
                for (probability, case) in probabilities.iter().zip(0..) {
                    let event =
                        Event { case: Some(case), ..Event::new(activity, Drive::Rate, rate * probability, 1.0) };
                    events.push(event, earnings(&weight));
                }
            };
            let is_usable = |rate: f64| is_in_range(rate) && probabilities.iter().all(|it| is_in_range(rate * it));
            match net.constant(rate).map(|rate| rate.to_real()) {
                Some(rate) if is_usable(rate) => add_cases(&mut partition.plain, rate),
                // With replicas, each run would count the equal ones again.
                None if is_usable(1.0) && prepared.lumped.is_trivial() => {
                    if let Some(events) = partition.add_other(timed, true) {
                        add_cases(events, 1.0);
                    }
                }
                _ => _ = partition.add_other(timed, false),
            }
        }
        partition
    }

    /// Adds `timed` to a run of its kind, and gives the events of that run.
    fn add_other(&mut self, timed: &TimedActivity, has_plain_arcs: bool) -> Option<&mut Events> {
        let position = self.others.len();
        self.others.push(timed.clone());
        if self.runs.last().is_none_or(|run| run.unit_events.is_some() != has_plain_arcs) {
            self.runs.push(Run { activities: position..position, unit_events: has_plain_arcs.then(Events::default) });
        }
        let run = self.runs.last_mut()?;
        run.activities.end += 1;
        run.unit_events.as_mut()
    }
}

/// The rate of `timed` and the probabilities of its cases, if it only tests and changes places by constants, and sets
/// nothing else off.
fn with_plain_arcs<'a>(prepared: &'a PreparedNet, timed: &TimedActivity) -> Option<(ExprId, &'a [f64])> {
    let (engine, activity) = (prepared.engine, timed.activity);
    let (DelayKind::Exponential, Timing::Timed { delay, .. }) = (&timed.delay, &engine.net()[activity].timing) else {
        return None;
    };
    let stands_alone = prepared.fast_paths == FastPaths::On
        && prepared.timers.is_empty()
        && timed.may_enable.is_empty()
        && timed.disturbs.is_empty()
        && !prepared.lumped.is_replicated(activity);
    let probabilities = engine.constant_probabilities(activity)?;
    let is_plain =
        engine.guards(activity).1 && (0..probabilities.len()).all(|case| engine.updates(activity, case).is_some());
    (stands_alone && is_plain).then_some((delay.parameters[0], probabilities))
}

//! The activities that are due by the global clock: the periodic ones, and deterministic ones that are always enabled.

use sant_engine::{Dependencies, Engine, Update};
use sant_net::{ActivityId, Distribution, PlaceId, Timing};
use sant_numeric::{Calendar, Schedule};

#[derive(Debug, Default)]
pub(crate) struct Schedules {
    pub calendar: Calendar,
    /// Each scheduled activity in order, with the position of its schedule in the calendar.
    activities: Vec<(ActivityId, usize)>,
}

impl Schedules {
    pub fn new(engine: &Engine, dependencies: &Dependencies) -> Self {
        let mut schedules = Vec::new();
        let mut activities = Vec::new();
        for &activity in engine.timed() {
            let Some(schedule) = schedule_of(engine, dependencies, activity) else { continue };
            let position = schedules.iter().position(|other| *other == schedule).unwrap_or(schedules.len());
            if position == schedules.len() {
                schedules.push(schedule);
            }
            activities.push((activity, position));
        }
        Schedules { calendar: Calendar::new(schedules), activities }
    }

    pub fn of(&self, activity: ActivityId) -> Option<usize> {
        let found = self.activities.binary_search_by_key(&activity, |(activity, _)| *activity).ok()?;
        Some(self.activities[found].1)
    }
}

fn schedule_of(engine: &Engine, dependencies: &Dependencies, activity: ActivityId) -> Option<Schedule> {
    let net = engine.net();
    let Timing::Timed { delay, reactivations } = &net[activity].timing else { return None };
    let parameter = |position: usize| Some(net.constant(delay.parameters[position])?.to_real());
    let schedule = match delay.distribution {
        Distribution::Periodic => Schedule { period: parameter(0)?, first: parameter(1)? },
        Distribution::Deterministic
            if reactivations.is_empty() && is_always_enabled(engine, dependencies, activity) =>
        {
            Schedule { period: parameter(0)?, first: parameter(0)? }
        }
        _ => return None,
    };
    let is_valid = schedule.period > 0.0 && schedule.first >= 0.0 && (schedule.period + schedule.first).is_finite();
    is_valid.then_some(schedule)
}

/// Whether all that enables `activity` holds at the start, and reads only places that nothing changes.
fn is_always_enabled(engine: &Engine, dependencies: &Dependencies, activity: ActivityId) -> bool {
    let net = engine.net();
    let changes = |other: ActivityId, place: PlaceId| {
        let is_change = |update: &Update| update.place() == place && !matches!(update, Update::Add(_, 0));
        dependencies.writes(other).any(|written| written == place)
            && (0..net[other].cases.len())
                .any(|case| engine.updates(other, case).is_none_or(|updates| updates.iter().any(is_change)))
    };
    let (guards, are_all) = engine.guards(activity);
    let initial = engine.initial_marking();
    are_all
        && guards
            .iter()
            .all(|guard| guard.holds(&initial) && !net.activity_ids().any(|other| changes(other, guard.place)))
}

//! Guards that many activities share, such as `input Failed` in each server of a farm.
//!
//! Waking all those activities at each change of the shared place would make an event cost time in proportion to their
//! number. They are woken only when the guard turns true or false, and then only those whose own guards hold.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, id_type};
use sant_engine::{Engine, Guard};
use sant_net::{ActivityId, Part, PlaceId};

use super::Path;
use crate::lists::Lists;
use crate::model::Reader;

/// A guard of fewer activities is cheaper to leave with them.
const LEAST_SHARERS: usize = 16;

id_type!(
    /// An entry of [`SharedGuards::guards`].
    pub(crate) SharedGuardId
);

#[derive(Default)]
pub(crate) struct SharedGuards {
    guards: Vec<Guard>,
    /// By activity: the guards that it shares, and the others. It is empty if no guard is shared.
    shared: Lists<SharedGuardId>,
    own: Lists<Guard>,
    sharers: Vec<ActivityId>,
}

/// Which activities wait on each shared guard, along one path.
#[derive(Clone, Default)]
pub(super) struct Subscriptions {
    holds: Vec<bool>,
    /// By guard. It may also hold activities whose own guards have since failed.
    subscribers: Vec<Vec<ActivityId>>,
    /// For each item of [`SharedGuards::shared`], whether the activity stands among that guard's subscribers.
    is_subscribed: Vec<bool>,
}

impl SharedGuards {
    /// An activity shares a guard if it has only guards, and nothing else in its timing reads that place.
    pub fn new(engine: &Engine) -> Self {
        let net = engine.net();
        let key = |guard: &Guard| (guard.place, guard.low, guard.high);
        let mut counts = FxHashMap::<_, usize>::default();
        for guard in net.activity_ids().flat_map(|activity| engine.guards(activity).0) {
            *counts.entry(key(guard)).or_default() += 1;
        }
        let mut all = SharedGuards::default();
        if counts.values().all(|count| *count < LEAST_SHARERS) {
            return all;
        }
        let mut ids = FxHashMap::default();
        for activity in net.activity_ids() {
            let (guards, are_all) = engine.guards(activity);
            let timing = net.places_in(net[activity].timing_exprs().into_iter().map(Part::Expr));
            let is_timed = !net[activity].is_instantaneous();
            let (mut shared, mut own) = (Vec::new(), Vec::new());
            for guard in guards {
                if is_timed && are_all && counts[&key(guard)] >= LEAST_SHARERS && !timing.contains(&guard.place) {
                    shared.push(*ids.entry(key(guard)).or_insert_with(|| {
                        all.guards.push(*guard);
                        SharedGuardId::new(all.guards.len() - 1)
                    }));
                } else {
                    own.push(*guard);
                }
            }
            if shared.is_empty() {
                own.clear();
            } else {
                all.sharers.push(activity);
            }
            all.shared.push(shared);
            all.own.push(own);
        }
        all
    }

    /// Whether `activity` hears of all that `place` means to it through shared guards.
    pub fn covers(&self, activity: ActivityId, place: PlaceId) -> bool {
        !self.guards.is_empty()
            && self.shared[activity.index()].iter().any(|id| self.guards[id.index()].place == place)
            && self.own[activity.index()].iter().all(|guard| guard.place != place)
    }

    /// The readers that keep the subscriptions up to date, each with a place that it reads.
    pub fn readers_by_place(&self) -> Vec<(PlaceId, Reader)> {
        let mut pairs = Vec::new();
        for (index, guard) in self.guards.iter().enumerate() {
            pairs.push((guard.place, Reader::SharedGuard(SharedGuardId::new(index))));
        }
        for &activity in &self.sharers {
            pairs.extend(self.own[activity.index()].iter().map(|guard| (guard.place, Reader::Subscriber(activity))));
        }
        pairs
    }

    pub(super) fn readers(&self) -> impl Iterator<Item = Reader> {
        let guards = (0..self.guards.len()).map(|index| Reader::SharedGuard(SharedGuardId::new(index)));
        guards.chain(self.sharers.iter().map(|activity| Reader::Subscriber(*activity)))
    }
}

impl Subscriptions {
    pub fn new(guards: &SharedGuards) -> Self {
        Subscriptions {
            holds: vec![false; guards.guards.len()],
            subscribers: vec![Vec::new(); guards.guards.len()],
            is_subscribed: vec![false; guards.shared.items().len()],
        }
    }
}

impl Path<'_> {
    /// Subscribes `activity` to its shared guards if its own hold.
    pub(super) fn subscribe(&mut self, activity: ActivityId) {
        let all = &self.model.shared_guards;
        if !all.own[activity.index()].iter().all(|guard| guard.holds(&self.marking)) {
            return;
        }
        for item in all.shared.range(activity.index()) {
            if !self.subscriptions.is_subscribed[item] {
                self.subscriptions.is_subscribed[item] = true;
                self.subscriptions.subscribers[all.shared.items()[item].index()].push(activity);
            }
        }
    }

    /// Wakes the subscribers of a guard if it has turned, and drops those whose own guards have failed.
    pub(super) fn test_shared_guard(&mut self, id: SharedGuardId) -> Result<(), Diagnostic> {
        let all = &self.model.shared_guards;
        let holds = all.guards[id.index()].holds(&self.marking);
        if holds == self.subscriptions.holds[id.index()] {
            return Ok(());
        }
        self.subscriptions.holds[id.index()] = holds;
        let mut position = 0;
        while let Some(&activity) = self.subscriptions.subscribers[id.index()].get(position) {
            if all.own[activity.index()].iter().all(|guard| guard.holds(&self.marking)) {
                self.touch(self.model.roles[activity.index()])?;
                position += 1;
                continue;
            }
            self.subscriptions.subscribers[id.index()].swap_remove(position);
            for item in all.shared.range(activity.index()).filter(|item| all.shared.items()[*item] == id) {
                self.subscriptions.is_subscribed[item] = false;
            }
        }
        Ok(())
    }
}

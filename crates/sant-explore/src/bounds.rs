//! How many bits each cell needs: by proof where there is a simple one, and else by what has been seen so far.

use rustc_hash::FxHashMap;
use sant_engine::{Cell, Engine, Update};
use sant_net::{ActivityId, PlaceId, PlaceKind};

use crate::layout::{Extent, Need};
use crate::prepared::PreparedNet;

/// The first guess for each place, and then for each cell of the timers.
pub(crate) fn first_needs(prepared: &PreparedNet) -> Vec<Need> {
    let (engine, net) = (prepared.engine, prepared.engine.net());
    let initial = engine.initial_marking();
    let mut proved: Vec<Option<Extent>> = initial.iter().map(|cell| Some(Extent::of(*cell))).collect();
    for activity in net.activity_ids() {
        for case in 0..net[activity].cases.len() {
            let Some(updates) = engine.updates(activity, case) else {
                prepared.dependencies.writes(activity).for_each(|place| proved[place.index()] = None);
                break;
            };
            for update in updates {
                let extent = &mut proved[update.place().index()];
                *extent = extent.and_then(|extent| after(engine, activity, *update, extent));
            }
        }
    }
    // Lumping moves tokens between replicas. They have the same proofs, as they have the same activities.
    let need = |place: PlaceId| match (proved[place.index()], net[place].kind) {
        (Some(extent), _) => Need { extent, proved: true },
        (None, PlaceKind::Bool) => Need { extent: Extent { low: 0, high: 1 }, proved: true },
        (None, PlaceKind::Real) => Need { extent: Extent::ALL, proved: true },
        (None, _) => {
            Need { extent: Extent::of(initial[place.index()]).hull(Extent { low: 0, high: 1 }), proved: false }
        }
    };
    net.place_ids().map(need).chain(prepared.timers.needs()).collect()
}

/// `extent`, with all that `update` can leave in its place, if the guards of the activity bound that.
fn after(engine: &Engine, activity: ActivityId, update: Update, extent: Extent) -> Option<Extent> {
    let guards = engine.guards(activity).0.iter().filter(|guard| guard.place == update.place());
    let furthest = match update {
        Update::Set(_, value) => value,
        Update::Add(_, step @ 1..) => guards.map(|guard| guard.high).min()?.checked_add(step)?,
        Update::Add(_, step) => guards.map(|guard| guard.low).max()?.checked_add(step)?,
    };
    // A guard such as `when Jobs < 1000000000` is a proof, but a poor guess.
    (furthest.unsigned_abs() < 1 << 16).then(|| extent.hull(Extent::of(furthest)))
}

/// Makes room for each of the `outgrown` cells, and in the places of the same name, which tend to follow.
pub(crate) fn widen(prepared: &PreparedNet, needs: &mut [Need], outgrown: impl Iterator<Item = (usize, Cell)>) {
    let places = &prepared.engine.net().places;
    let stem = |cell: usize| places.get(cell).map(sant_net::Place::family);
    let mut by_stem = FxHashMap::default();
    for (cell, value) in outgrown {
        needs[cell] = Need { extent: needs[cell].extent.hull(Extent::of(value)), proved: false };
        let extent = by_stem.entry(stem(cell)).or_insert(Extent::of(value));
        *extent = extent.hull(Extent::of(value));
    }
    for (cell, need) in needs.iter_mut().enumerate().filter(|(_, need)| !need.proved) {
        need.extent = by_stem.get(&stem(cell)).map_or(need.extent, |extent| extent.hull(need.extent));
    }
}

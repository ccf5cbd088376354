//! A completion reads and writes nothing outside its footprint.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::Limits;
use sant_engine::{Cell, Engine};
use sant_net::{ActivityId, PlaceId};
use sant_structure::{Footprint, Role};

use crate::{composed, net};

/// What `role` decides for `activity` in `marking`, as text. An effect is told by the places that it may write.
fn decided(engine: &Engine, activity: ActivityId, role: Role, marking: &[Cell], writes: &[PlaceId]) -> String {
    let (mut scratch, mut numbers) = (engine.scratch(), Vec::new());
    let is_instantaneous = engine.net()[activity].is_instantaneous();
    match role {
        Role::Enabling => format!("{:?}", engine.enabled(activity, marking, &mut scratch)),
        Role::Timing if !is_instantaneous => {
            let reactivates = engine.reactivates(activity, u64::MAX, marking, &mut scratch);
            format!("{:?} {reactivates:?}", engine.law(activity, marking, &mut scratch))
        }
        Role::Weight if is_instantaneous => {
            format!("{:?}", engine.weights(&[activity], marking, &mut scratch, &mut numbers))
        }
        Role::Timing | Role::Weight => String::new(),
        Role::Cases => format!("{:?} {numbers:?}", engine.probabilities(activity, marking, &mut scratch, &mut numbers)),
        Role::Effects => {
            let mut effects = Vec::new();
            for case in 0..engine.net()[activity].cases.len() {
                let mut after = marking.to_vec();
                let is_done = engine.fire(activity, case, &mut after, &mut scratch).is_ok();
                for place in engine.net().place_ids().filter(|place| !writes.contains(place)) {
                    assert_eq!(after[place.index()], marking[place.index()], "a write outside the footprint");
                }
                effects.push((is_done, writes.iter().map(|place| after[place.index()]).collect::<Vec<_>>()));
            }
            format!("{effects:?}")
        }
    }
}

#[test]
fn what_lies_outside_a_footprint_neither_matters_nor_changes() {
    for seed in 0..100 {
        let net = net(&composed::model(seed));
        let (engine, mut random) = (Engine::new(&net, &Limits::default()), Xoshiro256PlusPlus::seed_from_u64(seed));
        for (activity, role) in net.activity_ids().flat_map(|activity| Role::ALL.map(|role| (activity, role))) {
            let (reads, writes) =
                (role.reads(&net, &net[activity]), Footprint::of_activity(&net, &net[activity]).writes);
            for _ in 0..8 {
                let marking: Vec<Cell> = net.place_ids().map(|_| random.random_range(0..2)).collect();
                let flip = |place: PlaceId| {
                    if reads.contains(&place) { marking[place.index()] } else { 1 - marking[place.index()] }
                };
                let other: Vec<Cell> = net.place_ids().map(flip).collect();
                let [first, second] =
                    [&marking, &other].map(|marking| decided(&engine, activity, role, marking, &writes));
                assert_eq!(first, second, "seed {seed}: {role:?} of {}", net.activity_name(activity));
            }
        }
    }
}

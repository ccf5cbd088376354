//! The permutations of a net's replicas: they let a search visit one marking of each orbit, and carry what it finds
//! there over to the others.

use sant_engine::Cell;
use sant_net::{ActivityId, Net, ReplicaSet};
use sant_structure::formulas::Range;

/// The exchange of one replica with the next. These generate all permutations.
#[derive(Clone, Copy)]
pub struct Exchange<'a> {
    set: &'a ReplicaSet,
    replica: usize,
}

/// All exchanges, those of an inner set before those of the set that holds it.
pub fn exchanges(net: &Net) -> impl Iterator<Item = Exchange<'_>> {
    net.replica_sets.iter().flat_map(|set| (1..set.replicas.len()).map(move |next| Exchange { set, replica: next - 1 }))
}

impl Exchange<'_> {
    pub fn image(self, activity: ActivityId) -> ActivityId {
        let (own, next) = (self.set.activities(self.replica), self.set.activities(self.replica + 1));
        match activity.index() {
            position if own.contains(&position) => ActivityId::new(position + own.len()),
            position if next.contains(&position) => ActivityId::new(position - own.len()),
            _ => activity,
        }
    }
}

/// The places of all the replicas of `set`, and how many each has.
fn places(set: &ReplicaSet) -> Option<(std::ops::Range<usize>, usize)> {
    let (first, last) = (set.places(0), set.places(set.replicas.len().checked_sub(1)?));
    (!first.is_empty()).then_some((first.start..last.end, first.len()))
}

/// Puts the replicas in sorted order, which is the same marking for a whole orbit.
pub fn sort(net: &Net, marking: &mut [Cell]) {
    for (all, width) in net.replica_sets.iter().filter_map(places) {
        let mut replicas: Vec<_> = marking[all.clone()].chunks(width).collect();
        replicas.sort_unstable();
        let sorted = replicas.concat();
        marking[all].copy_from_slice(&sorted);
    }
}

/// Widens the range of each place to those of its counterparts in the other replicas.
pub fn share_ranges(net: &Net, ranges: &mut [Range]) {
    for (all, width) in net.replica_sets.iter().filter_map(places) {
        for first in all.start..all.start + width {
            let counterparts = (first..all.end).step_by(width);
            let hull = counterparts.clone().map(|place| ranges[place]).fold(ranges[first], Range::hull);
            counterparts.for_each(|place| ranges[place] = hull);
        }
    }
}

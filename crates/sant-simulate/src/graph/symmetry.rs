//! Lumping by hashing: markings that differ by a permutation of replicas have one key.
//!
//! The hash of a replica is a sum over its own places and over the scrambled hashes of the replicas within it. A sum
//! ignores order, so nothing is sorted, and a change of one place costs one step for each level of nesting.

use std::ops::Range;

use sant_diagnostics::id_type;
use sant_engine::Cell;
use sant_net::{ActivityId, Net, PlaceId};

use crate::random::mix;

/// 128 bits, so that two of a million states share a key with a probability under 1e-26.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key(u128);

impl Key {
    /// The key of the pair of it and `other`.
    pub fn with(self, other: Key) -> Key {
        Key(self.scrambled().0.wrapping_add(other.0))
    }

    fn scrambled(self) -> Key {
        let high = mix((self.0 >> 64) as u64 ^ mix(self.0 as u64));
        let low = mix((self.0 as u64).wrapping_add(high));
        Key(u128::from(mix(high ^ low)) << 64 | u128::from(low))
    }

    fn of_pair(first: u64, second: u64) -> Key {
        Key(u128::from(first) << 64 | u128::from(second)).scrambled()
    }
}

id_type!(
    /// A replica, or the whole net, which is the first.
    ReplicaId
);

const WHOLE_NET: ReplicaId = ReplicaId(0);

/// Where a place or an activity stands among the replicas.
#[derive(Clone, Copy)]
struct Position {
    /// The index of its counterpart in the first replica of every set that holds it.
    counterpart: u32,
    /// The innermost replica that holds it.
    owner: ReplicaId,
}

pub(crate) struct Symmetry {
    places: Vec<Position>,
    activities: Vec<Position>,
    parents: Vec<ReplicaId>,
    /// The places that no key depends on, in order.
    ignored: Vec<PlaceId>,
}

/// The hash of each replica in one marking. All are 0 in the initial marking.
#[derive(Clone)]
pub(crate) struct Hashes(Vec<Key>);

impl Hashes {
    pub fn clear(&mut self) {
        self.0.fill(Key::default());
    }

    pub fn key(&self) -> Key {
        self.0[WHOLE_NET.index()]
    }
}

impl Symmetry {
    /// `expanded` is that of [`crate::phases::WithPhases`], whose additions lie outside the ranges of the replicas.
    pub fn new(net: &Net, expanded: &[ActivityId], ignored: Vec<PlaceId>) -> Self {
        let unreplicated = |count: usize| {
            (0..count as u32).map(|counterpart| Position { counterpart, owner: WHOLE_NET }).collect::<Vec<_>>()
        };
        let mut symmetry = Symmetry {
            places: unreplicated(net.places.len() - expanded.len()),
            activities: unreplicated(net.activities.len() - 2 * expanded.len()),
            parents: vec![WHOLE_NET],
            ignored,
        };
        for set in net.replica_sets.iter().filter(|set| set.replicas.len() > 1) {
            for replica in 0..set.replicas.len() {
                let id = ReplicaId::new(symmetry.parents.len());
                symmetry.parents.push(WHOLE_NET);
                enclose(&mut symmetry.places, &mut symmetry.parents, set.places(replica), replica, id);
                enclose(&mut symmetry.activities, &mut symmetry.parents, set.activities(replica), replica, id);
            }
        }
        let (first_place, first_activity) = (symmetry.places.len() as u32, symmetry.activities.len() as u32);
        for activity in expanded {
            let Position { counterpart, owner } = symmetry.activities[activity.index()];
            let rank = expanded.partition_point(|other| other.0 < counterpart) as u32;
            symmetry.places.push(Position { counterpart: first_place + rank, owner });
            for offset in 0..2 {
                symmetry.activities.push(Position { counterpart: first_activity + 2 * rank + offset, owner });
            }
        }
        symmetry
    }

    pub fn has_replicas(&self) -> bool {
        self.parents.len() > 1
    }

    #[inline]
    pub fn ignores(&self, place: PlaceId) -> bool {
        self.ignored.binary_search(&place).is_ok()
    }

    pub fn initial_hashes(&self) -> Hashes {
        Hashes(vec![Key::default(); self.parents.len()])
    }

    /// The same activity in the first replica.
    pub fn counterpart(&self, activity: ActivityId) -> ActivityId {
        ActivityId(self.activities[activity.index()].counterpart)
    }

    /// The same place in the first replica.
    pub fn place_counterpart(&self, place: PlaceId) -> PlaceId {
        PlaceId(self.places[place.index()].counterpart)
    }

    /// Takes note that `place` has gone from `before` to `after`.
    pub fn update(&self, hashes: &mut Hashes, place: PlaceId, before: Cell, after: Cell) {
        if self.ignores(place) {
            return;
        }
        let Position { counterpart, mut owner } = self.places[place.index()];
        let [mut old, mut new] = [before, after].map(|cell| Key::of_pair(counterpart.into(), cell as u64));
        loop {
            let hash = &mut hashes.0[owner.index()];
            let previous = *hash;
            hash.0 = hash.0.wrapping_add(new.0).wrapping_sub(old.0);
            if owner == WHOLE_NET {
                return;
            }
            (old, new) = (previous.scrambled(), hash.scrambled());
            owner = self.parents[owner.index()];
        }
    }

    /// Two cases have one signature if exchanging replicas that are in equal states turns one into the other.
    pub fn signature(&self, hashes: &Hashes, activity: ActivityId, case: u32) -> Key {
        let Position { counterpart, mut owner } = self.activities[activity.index()];
        let mut signature = Key::of_pair(counterpart.into(), case.into());
        while owner != WHOLE_NET {
            signature = Key(signature.0.wrapping_add(hashes.0[owner.index()].0)).scrambled();
            owner = self.parents[owner.index()];
        }
        signature
    }
}

/// Puts `members` into the replica `id`, which is number `replica` of its set. Inner sets have been entered before.
fn enclose(
    positions: &mut [Position],
    parents: &mut [ReplicaId],
    members: Range<usize>,
    replica: usize,
    id: ReplicaId,
) {
    let distance = replica * members.len();
    for member in members {
        positions[member].counterpart = positions[member - distance].counterpart;
        let mut outermost = positions[member].owner;
        while parents[outermost.index()] != WHOLE_NET {
            outermost = parents[outermost.index()];
        }
        if outermost == WHOLE_NET {
            positions[member].owner = id;
        } else if outermost != id {
            parents[outermost.index()] = id;
        }
    }
}

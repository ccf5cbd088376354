//! Finds joined parts that are alike and are read symmetrically, and declares them replicas, so that they are lumped.
//!
//! The tree of instances only suggests where to look. A set is declared once its permutations are shown to map the
//! net, with its invariants, rewards and conditions, to itself.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use sant_net::{ActivityId, InstanceId, Net, PlaceId, ReplicaSet, ReplicaSetId};

use crate::automorphism::{Automorphisms, Unit};
use crate::footprint::writes;
use crate::{Fingerprint, Subnet};

/// A net in which alike joins have become replicas.
pub struct Symmetric {
    pub net: Net,
    /// The sets that the original did not have.
    pub found: Vec<ReplicaSetId>,
}

/// `None` if `net` has no such parts.
pub fn lump_alike_joins(net: &Net) -> Option<Symmetric> {
    let replicas: FxHashSet<InstanceId> = net.replica_sets.iter().flat_map(|set| &set.replicas).copied().collect();
    let mut kinds = FxHashSet::default();
    let mut joins = (0..).map(InstanceId).zip(&net.instances).filter(|(id, _)| !replicas.contains(id));
    if joins.all(|(_, join)| kinds.insert((join.parent, &join.template))) {
        return None;
    }
    let mut search = Search::new(net, replicas);
    let layout = search.lay_out(InstanceId(0))?;
    if layout.sets.iter().all(|(original, _)| original.is_some()) {
        return None;
    }
    let mut subnet = Subnet::with_places(net, &layout.unit.places);
    let mut found = Vec::new();
    for (original, set) in layout.sets {
        let copy = subnet.add_set(set);
        match original {
            Some(original) => _ = subnet.sets.insert(original, copy),
            None => found.push(copy),
        }
    }
    subnet.add_activities(&layout.unit.activities);
    (0..net.invariants.len()).for_each(|position| subnet.add_invariant(position));
    (0..net.rewards.len()).for_each(|reward| _ = subnet.reward(sant_net::RewardId::new(reward)));
    net.measures.iter().for_each(|measure| subnet.add_measure(measure));
    Some(Symmetric { net: subnet.net, found })
}

/// An instance with all its parts, in an order in which the members of each set follow one another.
#[derive(Default)]
struct Layout {
    unit: Unit,
    /// Inner sets first, with ranges within `unit`, each beside the set of the original that it is.
    sets: Vec<(Option<ReplicaSetId>, ReplicaSet)>,
}

impl Layout {
    fn append(&mut self, other: Layout) {
        let (places, activities) = (self.unit.places.len() as u32, self.unit.activities.len() as u32);
        for (original, mut set) in other.sets {
            set.first_places = PlaceId(set.first_places.start.0 + places)..PlaceId(set.first_places.end.0 + places);
            set.first_activities = ActivityId(set.first_activities.start.0 + activities)
                ..ActivityId(set.first_activities.end.0 + activities);
            self.sets.push((original, set));
        }
        self.unit.places.extend(other.unit.places);
        self.unit.activities.extend(other.unit.activities);
    }

    fn append_set(&mut self, original: Option<ReplicaSetId>, mut set: ReplicaSet, members: Vec<Layout>) {
        let (places, activities) = (self.unit.places.len(), self.unit.activities.len());
        set.first_places = PlaceId::new(places)..PlaceId::new(places + members[0].unit.places.len());
        set.first_activities =
            ActivityId::new(activities)..ActivityId::new(activities + members[0].unit.activities.len());
        members.into_iter().for_each(|member| self.append(member));
        self.sets.push((original, set));
    }
}

type Join = (InstanceId, Layout);

struct Search<'a> {
    net: &'a Net,
    replicas: FxHashSet<InstanceId>,
    children: Vec<Vec<InstanceId>>,
    sets_of: Vec<Vec<ReplicaSetId>>,
    /// What each instance has itself. A place belongs to the innermost instance that holds all who write it.
    own: Vec<Unit>,
    automorphisms: Automorphisms<'a>,
}

impl<'a> Search<'a> {
    fn new(net: &'a Net, replicas: FxHashSet<InstanceId>) -> Self {
        let count = net.instances.len();
        let (mut children, mut sets_of) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (id, instance) in (0..).map(InstanceId).zip(&net.instances) {
            if let Some(parent) = instance.parent {
                children[parent.index()].push(id);
            }
        }
        for (id, set) in (0..).map(ReplicaSetId).zip(&net.replica_sets) {
            sets_of[set.parent.index()].push(id);
        }
        let mut own = vec![Unit::default(); count];
        let mut owners: Vec<Option<InstanceId>> = vec![None; net.places.len()];
        for activity in net.activity_ids() {
            let instance = net[activity].instance;
            own[instance.index()].activities.push(activity);
            for place in writes(net, &net[activity]) {
                let owner = &mut owners[place.index()];
                *owner = Some(owner.map_or(instance, |other| common_ancestor(net, other, instance)));
            }
        }
        for (place, owner) in net.place_ids().zip(owners) {
            own[owner.unwrap_or(net[place].instance).index()].places.push(place);
        }
        Search { net, replicas, children, sets_of, own, automorphisms: Automorphisms::new(net) }
    }

    /// `None` if a `rep` would lose its shape, or the search has become too costly.
    fn lay_out(&mut self, instance: InstanceId) -> Option<Layout> {
        let net = self.net;
        let mut layout = Layout { unit: std::mem::take(&mut self.own[instance.index()]), sets: Vec::new() };
        for id in std::mem::take(&mut self.sets_of[instance.index()]) {
            let members: Vec<Layout> =
                net[id].replicas.iter().map(|replica| self.lay_out(*replica)).collect::<Option<_>>()?;
            if !keeps_its_shape(&net[id], &members) {
                return None;
            }
            layout.append_set(Some(id), net[id].clone(), members);
        }
        let mut by_template: BTreeMap<&str, Vec<(InstanceId, Layout)>> = BTreeMap::new();
        for child in std::mem::take(&mut self.children[instance.index()]) {
            if !self.replicas.contains(&child) {
                by_template.entry(&net[child].template).or_default().push((child, self.lay_out(child)?));
            }
        }
        for joins in by_template.into_values() {
            for alike in self.exchangeable(joins)? {
                let (replicas, mut members): (Vec<InstanceId>, Vec<Layout>) = alike.into_iter().unzip();
                if members.len() == 1 {
                    layout.append(members.remove(0));
                    continue;
                }
                let name = net[replicas[0]].name.clone();
                let (first_places, first_activities) = Default::default();
                layout.append_set(
                    None,
                    ReplicaSet { name, parent: instance, replicas, first_places, first_activities },
                    members,
                );
            }
        }
        Some(layout)
    }

    /// Cuts `joins` into groups within which any two can be exchanged.
    fn exchangeable(&mut self, joins: Vec<(InstanceId, Layout)>) -> Option<Vec<Vec<(InstanceId, Layout)>>> {
        if joins.len() == 1 {
            return Some(vec![joins]);
        }
        let mut by_shape: Vec<(Option<Fingerprint>, Vec<Join>)> = Vec::new();
        for join in joins {
            let shape = self.automorphisms.shape(&join.1.unit)?;
            let shape = (!join.1.unit.places.is_empty() && !join.1.unit.activities.is_empty()).then_some(shape);
            match by_shape.iter_mut().find(|(other, _)| shape.is_some() && *other == shape) {
                Some((_, alike)) => alike.push(join),
                None => by_shape.push((shape, vec![join])),
            }
        }
        let mut groups = Vec::new();
        for (_, alike) in by_shape {
            let units: Vec<&Unit> = alike.iter().map(|(_, layout)| &layout.unit).collect();
            // A rotation and one exchange generate every permutation.
            if units.len() == 1
                || (self.automorphisms.has_cycle(&units[..2])? && self.automorphisms.has_cycle(&units)?)
            {
                groups.push(alike);
            } else {
                groups.extend(self.by_exchanges(alike)?);
            }
        }
        Some(groups)
    }

    /// Being exchangeable is an equivalence, so each join is tried against one member of each group.
    fn by_exchanges(&mut self, joins: Vec<(InstanceId, Layout)>) -> Option<Vec<Vec<(InstanceId, Layout)>>> {
        let mut groups: Vec<Vec<(InstanceId, Layout)>> = Vec::new();
        'joins: for join in joins {
            for group in &mut groups {
                if self.automorphisms.has_cycle(&[&group[0].1.unit, &join.1.unit])? {
                    group.push(join);
                    continue 'joins;
                }
            }
            groups.push(vec![join]);
        }
        Some(groups)
    }
}

/// Whether each replica of `set` is laid out with all its own places and activities, in the order of the first.
fn keeps_its_shape(set: &ReplicaSet, members: &[Layout]) -> bool {
    let Some(first) = members.first().map(|first| &first.unit) else { return false };
    let (places, activities) = (set.places(0), set.activities(0));
    let is_whole = first.places.len() == places.len()
        && first.activities.len() == activities.len()
        && first.places.iter().all(|place| places.contains(&place.index()));
    is_whole
        && members.iter().enumerate().all(|(replica, Layout { unit, .. })| {
            let shifted_places = first.places.iter().map(|id| PlaceId::new(id.index() + replica * places.len()));
            let shifted_activities =
                first.activities.iter().map(|id| ActivityId::new(id.index() + replica * activities.len()));
            shifted_places.eq(unit.places.iter().copied()) && shifted_activities.eq(unit.activities.iter().copied())
        })
}

/// A parent comes before its parts, so the later of the two is never the ancestor.
fn common_ancestor(net: &Net, mut a: InstanceId, mut b: InstanceId) -> InstanceId {
    while a != b {
        let later = if a > b { &mut a } else { &mut b };
        *later = net[*later].parent.unwrap_or(InstanceId(0));
    }
    a
}

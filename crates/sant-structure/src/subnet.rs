//! Copies a slice of a net into a net of its own, with the names and spans that errors need.

use rustc_hash::FxHashMap;
use sant_net::{
    Activity, ActivityId, ExprId, Impulse, Input, Instance, InstanceId, Invariant, LocalId, Measure, Net, Part, Place,
    PlaceId, Query, QueryId, ReplicaSet, ReplicaSetId, Reward, RewardId, Timing, Variable,
};

use crate::populations::Counting;
use crate::{Influence, Slice};

/// What is looked up for each of many slices of one net.
pub struct Slicer<'a> {
    net: &'a Net,
    /// For an instance that is a replica, its set and its position there.
    replica: FxHashMap<InstanceId, (ReplicaSetId, usize)>,
    /// The changing places that each invariant reads.
    invariant_places: Vec<Vec<PlaceId>>,
    /// The invariants, each under the first of those places.
    invariants_by_place: FxHashMap<PlaceId, Vec<usize>>,
}

impl<'a> Slicer<'a> {
    pub fn new(influence: &Influence<'a>) -> Self {
        let net = influence.net();
        let mut slicer = Slicer::without_invariants(net);
        for (position, invariant) in net.invariants.iter().enumerate() {
            let mut places = crate::Footprint::of_invariant(net, invariant).reads;
            places.retain(|place| influence.varies(crate::Element::Place(*place)));
            if let Some(first) = places.first() {
                slicer.invariants_by_place.entry(*first).or_default().push(position);
            }
            slicer.invariant_places.push(places);
        }
        slicer
    }

    pub(crate) fn without_invariants(net: &'a Net) -> Self {
        let mut replica = FxHashMap::default();
        for (set, replicas) in (0..).map(ReplicaSetId).zip(&net.replica_sets) {
            replica.extend(replicas.replicas.iter().enumerate().map(|(position, part)| (*part, (set, position))));
        }
        Slicer { net, replica, invariant_places: Vec::new(), invariants_by_place: FxHashMap::default() }
    }

    /// The replicas that hold `instance`, innermost first, each as its set and its position there.
    pub fn replicas_around(&self, instance: InstanceId) -> impl Iterator<Item = (ReplicaSetId, usize)> {
        let lineage = std::iter::successors(Some(instance), |part| self.net[*part].parent);
        lineage.filter_map(|part| self.replica.get(&part).copied())
    }

    /// The changing places that the invariant at `position` reads.
    pub fn invariant_places(&self, position: usize) -> &[PlaceId] {
        &self.invariant_places[position]
    }

    /// The positions of the invariants that read `slice` and nothing else, in order.
    pub fn invariants_within(&self, slice: &Slice) -> Vec<usize> {
        let candidates = slice.places.iter().filter_map(|place| self.invariants_by_place.get(place)).flatten();
        let is_within = |position: &usize| self.invariant_places[*position].iter().all(|place| slice.has_place(*place));
        let mut positions: Vec<usize> = candidates.copied().filter(is_within).collect();
        positions.sort_unstable();
        positions
    }

    /// `slice` as a net, with the invariants that lie within it. What is observed of it must not tell its replicas apart.
    pub fn subnet(&self, slice: &Slice) -> Subnet<'a> {
        let mut subnet = Subnet::with_places(self.net, &slice.places);
        let sets = slice.activities.iter().flat_map(|activity| self.replicas_around(self.net[*activity].instance));
        let mut sets: Vec<ReplicaSetId> = sets.filter(|(_, position)| *position == 1).map(|(set, _)| set).collect();
        sets.sort_unstable();
        sets.dedup();
        for set in sets {
            subnet.keep_replicas(set, slice);
        }
        subnet.add_activities(&slice.activities);
        for position in self.invariants_within(slice) {
            subnet.add_invariant(position);
        }
        subnet
    }
}

/// A net that is being copied from a part of another. Its caller adds what is to be observed.
pub struct Subnet<'a> {
    pub(crate) source: &'a Net,
    pub net: Net,
    pub(crate) places: FxHashMap<PlaceId, PlaceId>,
    pub(crate) sets: FxHashMap<ReplicaSetId, ReplicaSetId>,
    pub(crate) locals: FxHashMap<LocalId, LocalId>,
    /// The position in its arena of the copy of each part.
    pub(crate) parts: FxHashMap<Part, usize>,
    activities: FxHashMap<ActivityId, ActivityId>,
    instances: FxHashMap<InstanceId, InstanceId>,
    pub(crate) rewards: FxHashMap<RewardId, RewardId>,
    pub(crate) counting: Counting,
}

impl<'a> Subnet<'a> {
    pub(crate) fn with_places(source: &'a Net, places: &[PlaceId]) -> Self {
        let (sets, locals, parts, activities, instances, rewards) = Default::default();
        let numbers = places.iter().copied().zip((0..).map(PlaceId)).collect();
        let mut subnet = Subnet {
            source,
            net: Net::default(),
            places: numbers,
            sets,
            locals,
            parts,
            activities,
            instances,
            rewards,
            counting: Counting::default(),
        };
        subnet.instance(InstanceId(0));
        for place in places {
            let instance = subnet.instance(source[*place].instance);
            subnet.net.places.push(Place { instance, ..source[*place].clone() });
        }
        subnet
    }

    pub(crate) fn instance(&mut self, instance: InstanceId) -> InstanceId {
        if let Some(copy) = self.instances.get(&instance) {
            return *copy;
        }
        let original = &self.source[instance];
        let parent = original.parent.map(|parent| self.instance(parent));
        self.net.instances.push(Instance { parent, ..original.clone() });
        let copy = InstanceId::new(self.net.instances.len() - 1);
        self.instances.insert(instance, copy);
        copy
    }

    /// Keeps `set` as a set of replicas, if `slice` holds the same places and activities of each of them.
    pub(crate) fn keep_replicas(&mut self, id: ReplicaSetId, slice: &Slice) {
        let set = &self.source[id];
        let places = |replica| kept(&slice.places, PlaceId::index, set.places(replica));
        let activities = |replica| kept(&slice.activities, ActivityId::index, set.activities(replica));
        let (first_places, first_activities) = (places(0), activities(0));
        let is_like_first =
            |replica| places(replica).1 == first_places.1 && activities(replica).1 == first_activities.1;
        if (1..set.replicas.len()).all(is_like_first) {
            let copy = ReplicaSet {
                first_places: PlaceId::new(first_places.0)..PlaceId::new(first_places.0 + first_places.1.len()),
                first_activities: ActivityId::new(first_activities.0)
                    ..ActivityId::new(first_activities.0 + first_activities.1.len()),
                ..set.clone()
            };
            let copy = self.add_set(copy);
            self.sets.insert(id, copy);
        }
    }

    /// Adds `set`, whose instances are those of the source and whose ranges are those of the copy.
    pub(crate) fn add_set(&mut self, mut set: ReplicaSet) -> ReplicaSetId {
        set.parent = self.instance(set.parent);
        set.replicas.iter_mut().for_each(|replica| *replica = self.instance(*replica));
        self.net.replica_sets.push(set);
        ReplicaSetId::new(self.net.replica_sets.len() - 1)
    }

    pub(crate) fn add_activities(&mut self, activities: &[ActivityId]) {
        for activity in activities {
            let copy = self.copy_activity(&self.source[*activity]);
            self.activities.insert(*activity, ActivityId::new(self.net.activities.len()));
            self.net.activities.push(copy);
        }
    }

    /// The copy of `activity`, if it is in the slice.
    pub fn activity(&self, activity: ActivityId) -> Option<ActivityId> {
        self.activities.get(&activity).copied()
    }

    pub(crate) fn copy_activity(&mut self, original: &Activity) -> Activity {
        let mut copy = Activity { instance: self.instance(original.instance), ..original.clone() };
        match &mut copy.timing {
            Timing::Instantaneous { weight, .. } => self.replace_all(weight),
            Timing::Timed { delay, reactivations } => {
                self.replace_all(&mut delay.parameters);
                for reactivation in reactivations {
                    self.replace_all(reactivation.at_activation.iter_mut().chain([&mut reactivation.now]));
                }
            }
        }
        for input in &mut copy.inputs {
            match input {
                Input::Take(arc) => (arc.place, arc.change) = (self.places[&arc.place], self.change(arc.change)),
                Input::Test { places, .. } => {
                    for tested in places {
                        tested.place = self.places[&tested.place];
                        tested.bound = self.expr(tested.bound);
                        tested.change = tested.change.map(|change| self.change(change));
                    }
                }
                Input::Gate { condition, function, .. } => {
                    *condition = self.expr(*condition);
                    *function = function.map(|function| self.block(function));
                }
            }
        }
        for case in &mut copy.cases {
            self.replace_all(&mut case.probability);
            case.gates.iter_mut().for_each(|gate| gate.function = self.block(gate.function));
            case.arcs.retain(|arc| self.places.contains_key(&arc.place));
            for arc in &mut case.arcs {
                (arc.place, arc.change) = (self.places[&arc.place], self.change(arc.change));
            }
        }
        copy
    }

    pub fn add_invariant(&mut self, position: usize) {
        let original = &self.source.invariants[position];
        let (condition, instance) = (self.expr(original.condition), self.instance(original.instance));
        self.net.invariants.push(Invariant { condition, instance, ..original.clone() });
    }

    /// Adds a reward whose rate is `rate`, an expression of the copy.
    pub fn add_reward(&mut self, rate: Option<ExprId>, impulses: Vec<Impulse>) -> RewardId {
        self.net.rewards.push(Reward { name: None, rate, impulses });
        RewardId::new(self.net.rewards.len() - 1)
    }

    pub(crate) fn reward(&mut self, reward: RewardId) -> RewardId {
        if let Some(copy) = self.rewards.get(&reward) {
            return *copy;
        }
        let original = &self.source[reward];
        let mut impulses = Vec::new();
        for impulse in &original.impulses {
            // An activity that is observed and yet outside the slice can never complete.
            if let Some(activity) = self.activity(impulse.activity) {
                impulses.push(Impulse { activity, amount: self.expr(impulse.amount) });
            }
        }
        let rate = original.rate.map(|rate| self.expr(rate));
        let copy = self.add_reward(rate, impulses);
        self.net.rewards[copy.index()].name.clone_from(&original.name);
        self.rewards.insert(reward, copy);
        copy
    }

    pub(crate) fn query(&mut self, query: QueryId) -> QueryId {
        let mut copy: Query = self.source[query];
        match &mut copy.variable {
            Variable::At { reward, .. }
            | Variable::Steady { reward }
            | Variable::Total { reward, .. }
            | Variable::Average { reward, .. } => *reward = self.reward(*reward),
            Variable::Reached { condition, .. } | Variable::TimeTo { condition } => *condition = self.expr(*condition),
            Variable::Until { holding, condition, .. } => self.replace_all([holding, condition]),
            Variable::TotalUntil { reward, condition } => {
                (*reward, *condition) = (self.reward(*reward), self.expr(*condition));
            }
        }
        self.net.queries.push(copy);
        QueryId::new(self.net.queries.len() - 1)
    }

    /// Adds `measure`, with the queries, rewards and conditions that it needs.
    pub fn add_measure(&mut self, measure: &Measure) {
        let value = self.expr(measure.value);
        self.net.measures.push(Measure { value, ..measure.clone() });
    }
}

/// The position in `sorted` of its first id within `range`, and the offsets of all those ids from the range's start.
fn kept<Id: Copy>(sorted: &[Id], index: fn(Id) -> usize, range: std::ops::Range<usize>) -> (usize, Vec<usize>) {
    let first = sorted.partition_point(|id| index(*id) < range.start);
    let within = sorted[first..].iter().take_while(|id| index(**id) < range.end);
    (first, within.map(|id| index(*id) - range.start).collect())
}

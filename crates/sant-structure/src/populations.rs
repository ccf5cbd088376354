//! Replaces many replicas by the number of them in each local state (the counter abstraction, or population model).
//!
//! The chain is the lumped one, but a marking no longer grows with the number of replicas.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sant_net::{
    Activity, ActivityId, Arc, Binary, Change, Comparison, Distribution, ExprId, Fold, Impulse, Input, Invariant, Net,
    Node, Place, PlaceId, PlaceKind, ReplicaSetId, Timing, Type, Unary, Value,
};

use crate::cell::from_cell;
use crate::footprint::writes;
use crate::local_states::{LocalMove, LocalStates};
use crate::plain::Guard;
use crate::{Slice, Slicer, Subnet};

/// Fewer replicas are sorted about as fast as they are counted.
pub const LEAST_COUNTED_REPLICAS: usize = 32;

struct Population {
    local: LocalStates,
    /// The place that counts the replicas in the first local state. The others follow.
    first_count: PlaceId,
}

impl Population {
    fn count(&self, state: usize) -> PlaceId {
        PlaceId::new(self.first_count.index() + state)
    }
}

/// What a [`Subnet`] needs to know to copy the expressions of a net whose replicas are counted.
#[derive(Default)]
pub(crate) struct Counting {
    populations: FxHashMap<ReplicaSetId, Rc<Population>>,
    /// The sets whose first replica stands for those in one local state, with the values of its places there.
    entered: Vec<ReplicaSetId>,
    values: FxHashMap<PlaceId, Value>,
    /// Whether something was met that counts cannot express.
    has_failed: bool,
}

impl Counting {
    /// What stands for a place that was not copied, unless that is its initial value.
    pub fn value_of(&mut self, place: PlaceId) -> Option<Value> {
        let value = self.values.get(&place).copied();
        self.has_failed |= value.is_none() && !self.populations.is_empty();
        value
    }

    pub fn counts(&self, set: ReplicaSetId) -> bool {
        self.populations.contains_key(&set)
    }
}

/// The net in which each set of at least `least` replicas is counted, if any can be. It has the same measures.
pub fn count_replicas(net: &Net, least: usize) -> Option<Net> {
    let sets = || (0..net.replica_sets.len()).map(ReplicaSetId::new);
    if sets().all(|set| net[set].replicas.len() < least) {
        return None;
    }
    let slicer = Slicer::without_invariants(net);
    let mut is_nested = vec![false; net.replica_sets.len()];
    for set in sets() {
        for (outer, _) in slicer.replicas_around(net[set].parent) {
            (is_nested[set.index()], is_nested[outer.index()]) = (true, true);
        }
    }
    let candidates = sets().filter(|set| net[*set].replicas.len() >= least && !is_nested[set.index()]);
    let counted: Vec<(ReplicaSetId, LocalStates)> =
        candidates.filter_map(|set| Some((set, local_states(net, set)?))).collect();
    if counted.is_empty() {
        return None;
    }
    let rest = outside(net, &counted)?;
    let mut subnet = Subnet::with_places(net, &rest.places);
    let ids: Vec<ReplicaSetId> = counted.iter().map(|(set, _)| *set).collect();
    for set in sets().filter(|set| !ids.contains(set) && !net[*set].replicas.is_empty()) {
        subnet.keep_replicas(set, &rest);
    }
    for (set, local) in counted {
        subnet.add_population(set, local);
    }
    subnet.add_activities(&rest.activities);
    let copies: Vec<Vec<CountedActivity>> = ids.iter().map(|set| subnet.add_counted_activities(*set)).collect();
    for (position, invariant) in net.invariants.iter().enumerate() {
        match slicer.replicas_around(invariant.instance).find(|(set, _)| ids.contains(set)) {
            None => subnet.add_invariant(position),
            Some((set, 0)) => subnet.add_counted_invariant(set, invariant),
            Some(_) => {}
        }
    }
    net.measures.iter().for_each(|measure| subnet.add_measure(measure));
    for (set, copies) in ids.iter().zip(&copies) {
        subnet.add_counted_impulses(*set, copies);
    }
    (!subnet.counting.has_failed).then_some(subnet.net)
}

/// Only an exponential delay keeps nothing that would tell replicas in one local state apart.
fn local_states(net: &Net, set: ReplicaSetId) -> Option<LocalStates> {
    let mut delays = net.activities[net[set].activities(0)].iter().filter_map(Activity::delay);
    delays.all(|delay| delay.distribution == Distribution::Exponential).then(|| LocalStates::of(net, &net[set]))?
}

/// The places and activities outside the `counted` replicas, unless one of those has a hand in a replica's own places.
fn outside(net: &Net, counted: &[(ReplicaSetId, LocalStates)]) -> Option<Slice> {
    let (mut is_own, mut is_replicated) = (vec![false; net.places.len()], vec![false; net.activities.len()]);
    for set in counted.iter().map(|(set, _)| &net[*set]) {
        is_own[set.places(0).start..set.places(set.replicas.len()).start].fill(true);
        is_replicated[set.activities(0).start..set.activities(set.replicas.len()).start].fill(true);
    }
    let touched = |activity: &Activity| writes(net, activity).into_iter().chain(activity.input_places());
    let activities: Vec<ActivityId> = net.activity_ids().filter(|it| !is_replicated[it.index()]).collect();
    let intrudes = activities.iter().flat_map(|it| touched(&net[*it])).any(|place| is_own[place.index()]);
    let strays = counted.iter().any(|(set, local)| {
        let mut places = net.activities[net[*set].activities(0)].iter().flat_map(touched);
        places.any(|place| is_own[place.index()] && !local.places.contains(&place.index()))
    });
    let places = net.place_ids().filter(|place| !is_own[place.index()]).collect();
    (!intrudes && !strays).then_some(Slice { places, activities })
}

/// An activity of the first replica, and its copy for the replicas in one local state.
struct CountedActivity {
    original: ActivityId,
    state: usize,
    copy: ActivityId,
}

impl Subnet<'_> {
    fn add_population(&mut self, set: ReplicaSetId, local: LocalStates) {
        let (source, first_count) = (self.source, PlaceId::new(self.net.places.len()));
        let instance = self.instance(source[set].parent);
        for state in 0..local.states.len() {
            self.net.places.push(Place {
                name: format!("{}[{state}]", source[set].name),
                instance,
                kind: PlaceKind::Tokens,
                initial: Value::Int(if state == 0 { source[set].replicas.len() as i64 } else { 0 }),
                enumeration: None,
                span: source[source[set].replicas[0]].span,
            });
        }
        self.counting.populations.insert(set, Rc::new(Population { local, first_count }));
    }

    /// Runs `copy` while the first replica of `set` stands for those in the local state `state`.
    fn within<T>(&mut self, set: ReplicaSetId, state: usize, copy: impl FnOnce(&mut Self) -> T) -> T {
        let population = Rc::clone(&self.counting.populations[&set]);
        // In a fold within a fold, the first replica would have to stand for two at once.
        self.counting.has_failed |= self.counting.entered.contains(&set);
        self.counting.entered.push(set);
        let outer = (std::mem::take(&mut self.parts), self.counting.values.clone());
        for (place, cell) in population.local.places.clone().map(PlaceId::new).zip(&population.local.states[state]) {
            self.counting.values.insert(place, from_cell(*cell, self.source[place].kind.ty()));
        }
        let copied = copy(self);
        (self.parts, self.counting.values) = outer;
        self.counting.entered.pop();
        copied
    }

    /// Adds a node that stands where the copied expression `like` does.
    fn beside(&mut self, like: ExprId, node: Node, ty: Type) -> ExprId {
        self.net.push_expr(node, ty, self.net[like].span)
    }

    /// The value of `term` if some replica is counted by `count`, and else `otherwise`.
    fn if_any(&mut self, count: PlaceId, term: ExprId, otherwise: Value) -> ExprId {
        let count = self.beside(term, Node::Place(count), Type::Int);
        let zero = self.beside(term, Node::Constant(Value::Int(0)), Type::Int);
        let is_any = self.beside(term, Node::Compare(Comparison::Greater, count, zero), Type::Bool);
        let other = self.beside(term, Node::Constant(otherwise), otherwise.ty());
        self.beside(term, Node::If(is_any, term, other), otherwise.ty())
    }

    /// `factor` times the replicas that `count` counts.
    fn times(&mut self, count: PlaceId, factor: ExprId) -> ExprId {
        let ty = self.net[factor].ty;
        let mut count = self.beside(factor, Node::Place(count), Type::Int);
        if ty == Type::Real {
            count = self.beside(factor, Node::Unary(Unary::ToReal, count), ty);
        }
        self.beside(factor, Node::Binary(Binary::Multiply, count, factor), ty)
    }

    /// A fold over the replicas of `set`, as one over their local states. `first` is the term of the first replica.
    pub(crate) fn over_population(&mut self, fold: Fold, set: ReplicaSetId, first: ExprId) -> Node {
        let neutral = match (fold, self.source[first].ty) {
            (Fold::All, _) => Value::Bool(true),
            (Fold::Any, _) => Value::Bool(false),
            (Fold::Sum, Type::Int) => Value::Int(0),
            (Fold::Min, Type::Int) => Value::Int(i64::MAX),
            (Fold::Max, Type::Int) => Value::Int(i64::MIN),
            // A multiple of a real is not rounded as its repeated sum is, and a comparison could tell.
            _ => {
                self.counting.has_failed = true;
                return Node::Fold(fold, Vec::new());
            }
        };
        let population = Rc::clone(&self.counting.populations[&set]);
        let mut terms = Vec::new();
        for state in 0..population.local.states.len() {
            if self.counting.has_failed {
                break;
            }
            let mut term = self.within(set, state, |subnet| subnet.expr(first));
            if fold == Fold::Sum {
                term = self.times(population.count(state), term);
            }
            terms.push(self.if_any(population.count(state), term, neutral));
        }
        Node::Fold(fold, terms)
    }

    fn add_counted_activities(&mut self, set: ReplicaSetId) -> Vec<CountedActivity> {
        let population = Rc::clone(&self.counting.populations[&set]);
        let mut copies = Vec::new();
        for step in &population.local.moves {
            let copy = self.within(set, step.source, |subnet| subnet.counted_activity(&population, step));
            let (original, id) = (ActivityId::new(step.activity), ActivityId::new(self.net.activities.len()));
            copies.push(CountedActivity { original, state: step.source, copy: id });
            self.net.activities.push(copy);
        }
        copies
    }

    fn counted_activity(&mut self, population: &Population, step: &LocalMove) -> Activity {
        let source = self.source;
        let is_own = |place: PlaceId| population.local.places.contains(&place.index());
        let mut shared = source.activities[step.activity].clone();
        // These tests hold in the local state.
        shared.inputs.retain(|input| match input {
            Input::Take(arc) => !is_own(arc.place),
            Input::Gate { condition, function: None, .. } => {
                !Guard::of(source, *condition).is_some_and(|it| is_own(it.place))
            }
            _ => true,
        });
        let mut copy = self.copy_activity(&shared);
        let (count, span) = (population.count(step.source), copy.span);
        let one = self.net.push_expr(Node::Constant(Value::Int(1)), Type::Int, span);
        copy.inputs.insert(0, Input::Take(Arc { place: count, change: Change::Subtract(one), span }));
        for (case, target) in copy.cases.iter_mut().zip(&step.targets) {
            case.arcs.push(Arc { place: population.count(*target), change: Change::Add(one), span });
        }
        match &mut copy.timing {
            Timing::Timed { delay, .. } => delay.parameters[0] = self.times(count, delay.parameters[0]),
            Timing::Instantaneous { weight: Some(weight), .. } => *weight = self.times(count, *weight),
            Timing::Instantaneous { weight: None, .. } => {}
        }
        copy
    }

    fn add_counted_invariant(&mut self, set: ReplicaSetId, invariant: &Invariant) {
        let node = self.over_population(Fold::All, set, invariant.condition);
        let condition = self.net.push_expr(node, Type::Bool, invariant.span);
        let instance = self.instance(invariant.instance);
        self.net.invariants.push(Invariant { condition, instance, ..invariant.clone() });
    }

    /// Gives each reward that has been copied the impulses of the replicas, for which those of the first stand.
    fn add_counted_impulses(&mut self, set: ReplicaSetId, copies: &[CountedActivity]) {
        let mut rewards: Vec<_> = self.rewards.iter().map(|(original, copy)| (*original, *copy)).collect();
        rewards.sort_unstable();
        for (original, reward) in rewards {
            for impulse in &self.source[original].impulses {
                for counted in copies.iter().filter(|counted| counted.original == impulse.activity) {
                    let amount = self.within(set, counted.state, |subnet| subnet.expr(impulse.amount));
                    self.net.rewards[reward.index()].impulses.push(Impulse { activity: counted.copy, amount });
                }
            }
        }
    }
}

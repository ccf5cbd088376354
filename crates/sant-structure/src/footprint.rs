//! The places that an activity, a reward or an invariant may read, by the role that they play, and those it may write.
//!
//! A footprint is complete: a completion neither depends on nor changes any place outside it. Every proof that a part
//! of a net can be left out, or solved alone, rests on that.

use sant_net::{Activity, Input, Invariant, Net, Part, PlaceId, Reward};

/// What an activity reads a place for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its input arcs and the conditions of its gates.
    Enabling,
    /// The parameters of its delay and the conditions of its reactivations.
    Timing,
    /// Its weight among instantaneous activities.
    Weight,
    /// The probabilities of its cases.
    Cases,
    /// The functions of its gates and the amounts of its arcs. A place that is changed counts as read too.
    Effects,
}

impl Role {
    pub const ALL: [Role; 5] = [Role::Enabling, Role::Timing, Role::Weight, Role::Cases, Role::Effects];

    /// The expressions and blocks of `activity` that play this role.
    pub fn parts(self, activity: &Activity) -> Vec<Part> {
        let exprs = match self {
            Role::Enabling => activity.enabling_exprs(),
            Role::Timing if !activity.is_instantaneous() => activity.timing_exprs(),
            Role::Weight if activity.is_instantaneous() => activity.timing_exprs(),
            Role::Timing | Role::Weight => Vec::new(),
            Role::Cases => activity.cases.iter().filter_map(|case| case.probability).collect(),
            Role::Effects => return effect_parts(activity),
        };
        exprs.into_iter().map(Part::Expr).collect()
    }

    /// The places that `activity` may read in this role, in order.
    pub fn reads(self, net: &Net, activity: &Activity) -> Vec<PlaceId> {
        let mut places = net.places_in(self.parts(activity));
        match self {
            Role::Enabling => places.extend(activity.input_places()),
            Role::Effects => {
                // An `exists` label tests its places again, to choose those that it changes.
                places.extend(activity.input_places());
                places.extend(writes(net, activity));
            }
            Role::Timing | Role::Weight | Role::Cases => {}
        }
        in_order(places)
    }
}

fn effect_parts(activity: &Activity) -> Vec<Part> {
    let mut parts: Vec<Part> = activity.functions().map(Part::Block).collect();
    for input in &activity.inputs {
        match input {
            Input::Take(arc) => parts.push(Part::Expr(arc.change.operand())),
            Input::Test { places, .. } => {
                for tested in places {
                    if let Some(change) = tested.change {
                        parts.extend([Part::Expr(tested.bound), Part::Expr(change.operand())]);
                    }
                }
            }
            Input::Gate { .. } => {}
        }
    }
    for case in &activity.cases {
        parts.extend(case.arcs.iter().map(|arc| Part::Expr(arc.change.operand())));
    }
    parts
}

/// The places that a completion of `activity` may change, in order.
pub(crate) fn writes(net: &Net, activity: &Activity) -> Vec<PlaceId> {
    let mut places = net.places_assigned(activity.functions());
    for input in &activity.inputs {
        match input {
            Input::Take(arc) => places.push(arc.place),
            Input::Test { places: tested, .. } => {
                places.extend(tested.iter().filter(|tested| tested.change.is_some()).map(|tested| tested.place));
            }
            Input::Gate { .. } => {}
        }
    }
    places.extend(activity.cases.iter().flat_map(|case| &case.arcs).map(|arc| arc.place));
    in_order(places)
}

fn in_order(mut places: Vec<PlaceId>) -> Vec<PlaceId> {
    places.sort_unstable();
    places.dedup();
    places
}

/// All the places that something may read or write, each list in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    pub reads: Vec<PlaceId>,
    pub writes: Vec<PlaceId>,
}

impl Footprint {
    pub fn of_activity(net: &Net, activity: &Activity) -> Self {
        let reads = Role::ALL.iter().flat_map(|role| role.reads(net, activity)).collect();
        Footprint { reads: in_order(reads), writes: writes(net, activity) }
    }

    /// What the rate of `reward` and the amounts of its impulses read.
    pub fn of_reward(net: &Net, reward: &Reward) -> Self {
        let amounts = reward.impulses.iter().map(|impulse| impulse.amount);
        Footprint { reads: net.places_in(amounts.chain(reward.rate).map(Part::Expr)), writes: Vec::new() }
    }

    pub fn of_invariant(net: &Net, invariant: &Invariant) -> Self {
        Footprint { reads: net.places_in([Part::Expr(invariant.condition)]), writes: Vec::new() }
    }
}

//! Watches the places of a long run for a slow drift, such as that of a buffer that fills or a stock that runs out.
//! A reward may look level all the while, and change only when the drift arrives.

use std::collections::BTreeMap;

use sant_engine::{Cell, from_cell};
use sant_net::{Action, ExprId, Input, Net, Node, Part, PlaceId, PlaceKind, RewardId, Type};

use crate::model::Model;
use crate::statistics::{Check, Moments, Series, Trend};

/// With more places than this, not counting replicas, those of one name are watched as their sum.
const MOST_GROUPS: usize = 128;
/// The drift, and whether a rise and a fall can still change anything: see [`Trend`].
const SERIES_PER_GROUP: usize = 3;

/// The least and the greatest constant with which a place is compared. Any other use makes them infinite.
type Thresholds = [f64; 2];

const ANY_VALUE: Thresholds = [f64::NEG_INFINITY, f64::INFINITY];

struct Group {
    name: String,
    places: Vec<(PlaceId, Type, Thresholds)>,
}

pub(crate) struct Trends {
    groups: Vec<Group>,
}

impl Trends {
    /// Watches what the activities, `rewards` and `condition` read. A mere counter may grow for ever.
    pub fn new(model: &Model, rewards: impl Iterator<Item = RewardId>, condition: Option<ExprId>) -> Self {
        let net = model.net;
        let mut observed = Vec::from_iter(condition);
        for reward in rewards {
            observed.extend(net[reward].rate);
            observed.extend(net[reward].impulses.iter().map(|impulse| impulse.amount));
        }
        let mut groups = BTreeMap::<PlaceId, Vec<_>>::new();
        for (place, thresholds) in net.place_ids().zip(thresholds(net, observed)) {
            let may_hold_a_time = model.reads_clock && net[place].kind == PlaceKind::Real;
            if let Some(thresholds) = thresholds.filter(|_| !may_hold_a_time) {
                let member = (place, net[place].kind.ty(), thresholds);
                groups.entry(model.symmetry.place_counterpart(place)).or_default().push(member);
            }
        }
        let is_crowded = groups.len() > MOST_GROUPS;
        let mut by_name = BTreeMap::new();
        for (first, places) in groups {
            let place = &net[first];
            let family = (&net[place.instance].template, place.family());
            let group = by_name.entry((family, (!is_crowded).then_some(first)));
            group.or_insert_with(|| Group { name: net.place_name(first), places: Vec::new() }).places.extend(places);
        }
        Trends { groups: by_name.into_values().collect() }
    }

    pub fn series(&self) -> usize {
        SERIES_PER_GROUP * self.groups.len()
    }

    /// The sum of each group of places.
    pub fn levels(&self, marking: &[Cell]) -> Vec<f64> {
        let level = |group: &Group| {
            group.places.iter().map(|&(place, ty, _)| from_cell(marking[place.index()], ty).to_real()).sum()
        };
        self.groups.iter().map(level).collect()
    }

    /// Records a run that had the levels `early` after its warm-up and `late` toward its end, and ended in `marking`.
    pub fn record(&self, early: &[f64], late: &[f64], marking: &[Cell], series: &mut [Moments]) {
        for (position, (group, series)) in self.groups.iter().zip(series.chunks_mut(SERIES_PER_GROUP)).enumerate() {
            let (mut rise_matters, mut fall_matters) = (false, false);
            for &(place, ty, [least, greatest]) in &group.places {
                let content = from_cell(marking[place.index()], ty).to_real();
                rise_matters |= content <= greatest;
                fall_matters |= content >= least;
            }
            series[0].push(late[position] - early[position], true);
            series[1].push(f64::from(u8::from(rise_matters)), true);
            series[2].push(f64::from(u8::from(fall_matters)), true);
        }
    }

    /// The checks on the series that start at `first`.
    pub fn checks(&self, Series(sample, first): Series) -> Vec<Check> {
        // Among many places, some drift by chance.
        let allowance = (14.0 + 3.0 * (self.groups.len() as f64).ln()).sqrt();
        let check = |(position, group): (usize, &Group)| {
            let [drift, rise_matters, fall_matters] =
                [0, 1, 2].map(|part| Series(sample, first + position * SERIES_PER_GROUP + part));
            Check::NoTrend(Trend { place: group.name.clone(), drift, rise_matters, fall_matters, allowance })
        };
        self.groups.iter().enumerate().map(check).collect()
    }
}

/// For each place that an activity or one of `observed` reads, its thresholds.
fn thresholds(net: &Net, observed: Vec<ExprId>) -> Vec<Option<Thresholds>> {
    let mut all = vec![None; net.places.len()];
    let mut note = |place: PlaceId, bound: Option<ExprId>| {
        let constant = bound.and_then(|bound| net.constant(bound));
        let new = constant.map_or(ANY_VALUE, |constant| [constant.to_real(); 2]);
        let known: &mut Thresholds = all[place.index()].get_or_insert(new);
        *known = [known[0].min(new[0]), known[1].max(new[1])];
    };
    let mut roots: Vec<Part> = observed.into_iter().map(Part::Expr).collect();
    for activity in &net.activities {
        roots.extend(activity.parts());
        for input in &activity.inputs {
            match input {
                Input::Take(arc) => note(arc.place, Some(arc.change.operand())),
                Input::Test { places, .. } => places.iter().for_each(|tested| note(tested.place, Some(tested.bound))),
                Input::Gate { .. } => {}
            }
        }
    }
    let place_of = |expr: ExprId| if let Node::Place(place) = net[expr].node { Some(place) } else { None };
    let mut read_freely = roots.clone();
    net.walk(roots, |part| match part {
        Part::Expr(expr) if let Node::Compare(_, left, right) = net[expr].node => {
            for (side, other) in [(left, right), (right, left)] {
                if let Some(place) = place_of(side) {
                    note(place, Some(other));
                }
            }
        }
        Part::Block(block) => {
            let first = read_freely.len();
            net.parts_of(part, &mut read_freely);
            for statement in &net[block] {
                if let Action::Assign { target, .. } = statement.action
                    && let Some(offset) = read_freely[first..].iter().position(|part| *part == Part::Expr(target))
                {
                    read_freely.swap_remove(first + offset);
                }
            }
        }
        _ => net.parts_of(part, &mut read_freely),
    });
    for part in read_freely {
        if let Part::Expr(expr) = part
            && let Some(place) = place_of(expr)
        {
            note(place, None);
        }
    }
    all
}

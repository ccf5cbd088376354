//! Which instantaneous activities cannot interfere with each other, so that the order of their completions is free.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;
use sant_diagnostics::id_type;
use sant_net::{Action, Activity, Change, ExprId, Net, Node, Part, PlaceId};

use crate::footprint::writes;

id_type!(
    /// A group of instantaneous activities that may interfere with each other.
    pub ClusterId
);

/// How an activity uses a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Use {
    Adds,
    Subtracts,
    /// It reads or sets the place, or changes it by an amount of unknown sign.
    Other,
}

/// The uses of places by `activity`, whose impulse rewards have the amounts `impulses`.
fn uses(net: &Net, activity: &Activity, impulses: &[Part]) -> Vec<(PlaceId, Use)> {
    let mut uses: Vec<(PlaceId, Use)> = activity.input_places().into_iter().map(|place| (place, Use::Other)).collect();
    let arcs = activity.cases.iter().flat_map(|case| &case.arcs);
    uses.extend(arcs.map(|arc| (arc.place, if let Change::Add(_) = arc.change { Use::Adds } else { Use::Other })));
    let (mut pending, mut seen) = ([&activity.parts(), impulses].concat(), FxHashSet::default());
    while let Some(part) = pending.pop() {
        if !seen.insert(part) {
            continue;
        }
        let first = pending.len();
        net.parts_of(part, &mut pending);
        match part {
            Part::Expr(expr) => uses.extend(place_of(net, expr).map(|place| (place, Use::Other))),
            Part::Block(block) => {
                for (target, step) in net[block].iter().filter_map(|statement| counting(net, &statement.action)) {
                    // The target of `Count += 1` is not read.
                    if let Some(position) = pending[first..].iter().position(|part| *part == Part::Expr(target)) {
                        pending.swap_remove(first + position);
                    }
                    uses.push(step);
                }
            }
            Part::Table(_) => {}
        }
    }
    uses
}

fn place_of(net: &Net, expr: ExprId) -> Option<PlaceId> {
    if let Node::Place(place) = net[expr].node { Some(place) } else { None }
}

/// The target and the use, if `action` moves a place up or down by a constant.
fn counting(net: &Net, action: &Action) -> Option<(ExprId, (PlaceId, Use))> {
    let Action::Assign { target, change: change @ (Change::Add(amount) | Change::Subtract(amount)) } = *action else {
        return None;
    };
    let goes_up = (net.constant(amount)?.to_real() >= 0.0) == matches!(change, Change::Add(_));
    Some((target, (place_of(net, target)?, if goes_up { Use::Adds } else { Use::Subtracts })))
}

/// The cluster of each activity. Instantaneous activities of different clusters are independent: neither changes
/// what the other reads, its impulse rewards included, though both may add to one place, or both take from it.
pub fn instantaneous_clusters(net: &Net) -> Vec<ClusterId> {
    let mut impulses = vec![Vec::new(); net.activities.len()];
    for impulse in net.rewards.iter().flat_map(|reward| &reward.impulses) {
        impulses[impulse.activity.index()].push(Part::Expr(impulse.amount));
    }
    let (mut users, mut is_changed) = (vec![Vec::new(); net.places.len()], vec![false; net.places.len()]);
    for id in net.activity_ids().filter(|id| net[*id].is_instantaneous()) {
        uses(net, &net[id], &impulses[id.index()])
            .into_iter()
            .for_each(|(place, how)| users[place.index()].push((id, how)));
        writes(net, &net[id]).into_iter().for_each(|place| is_changed[place.index()] = true);
    }
    let mut clusters = UnionFind::<u32>::new(net.activities.len());
    for (users, is_changed) in users.iter().zip(is_changed) {
        if is_changed && users.iter().any(|(_, how)| *how == Use::Other || *how != users[0].1) {
            for pair in users.windows(2) {
                clusters.union(pair[0].0.0, pair[1].0.0);
            }
        }
    }
    clusters.into_labeling().into_iter().map(ClusterId).collect()
}

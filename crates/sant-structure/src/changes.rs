//! What a completion really changes, which can be less than what it writes.

use sant_net::{Activity, Arc, Change, Input, Net, PlaceId, Value};

use crate::footprint::writes;

/// The output arcs of all the cases.
pub(crate) fn arcs(activity: &Activity) -> impl Iterator<Item = &Arc> {
    activity.cases.iter().flat_map(|case| &case.arcs)
}

/// Whether `change` adds or sets a constant that is not negative. It cannot fail, whatever its place holds, so a
/// slice that does not read the place may drop it.
pub(crate) fn is_blind(net: &Net, change: Change) -> bool {
    let is_safe = net.constant(change.operand()).is_some_and(|amount| amount.to_real() >= 0.0);
    is_safe && !matches!(change, Change::Subtract(_))
}

/// The places that `activity` writes, without those whose tokens every case puts back, as a read arc does.
pub(crate) fn changed_places(net: &Net, activity: &Activity) -> Vec<PlaceId> {
    let mut places = writes(net, activity);
    let assigned = net.places_assigned(activity.functions());
    places.retain(|place| assigned.binary_search(place).is_ok() || !is_put_back(net, activity, *place));
    places
}

fn is_put_back(net: &Net, activity: &Activity, place: PlaceId) -> bool {
    let mut taken = Vec::new();
    for input in &activity.inputs {
        match input {
            Input::Take(arc) if arc.place == place => taken.push(arc),
            Input::Test { places, .. } if places.iter().any(|it| it.place == place && it.change.is_some()) => {
                return false;
            }
            _ => {}
        }
    }
    let step = |arc: &Arc| match (arc.change, net.constant(arc.change.operand())?) {
        (Change::Add(_), Value::Int(amount)) => Some(i128::from(amount)),
        (Change::Subtract(_), Value::Int(amount)) => Some(-i128::from(amount)),
        _ => None,
    };
    !taken.is_empty()
        && activity.cases.iter().all(|case| {
            let given = case.arcs.iter().filter(|arc| arc.place == place);
            taken.iter().copied().chain(given).map(step).sum::<Option<i128>>() == Some(0)
        })
}

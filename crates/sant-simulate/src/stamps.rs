//! The places in which a net stores the time, such as that of a unit's last repair.

use sant_net::{Action, ExprId, Input, Net, Part, PlaceId, PlaceKind};

/// Whether the marking after some completion may depend on its time.
pub(crate) fn stores_time(net: &Net) -> bool {
    let mut changes = Vec::new();
    for activity in &net.activities {
        changes.extend(activity.functions().map(Part::Block));
        changes.extend(activity.cases.iter().flat_map(|case| &case.arcs).map(|arc| Part::Expr(arc.change.operand())));
        for input in &activity.inputs {
            if let Input::Take(arc) = input {
                changes.push(Part::Expr(arc.change.operand()));
            }
        }
    }
    net.clock_in(changes).is_some()
}

/// The real places that are changed by something that reads the time, in order. No two paths agree on them, so the
/// state graph leaves them out of its states.
pub(crate) fn time_stamps(net: &Net) -> Vec<PlaceId> {
    let reads_time = |operand: ExprId| net.clock_in([Part::Expr(operand)]).is_some();
    let mut stamps = Vec::new();
    for arc in net.activities.iter().flat_map(|activity| &activity.cases).flat_map(|case| &case.arcs) {
        if reads_time(arc.change.operand()) {
            stamps.push(arc.place);
        }
    }
    net.walk(net.activities.iter().flat_map(|activity| activity.functions()).map(Part::Block), |part| {
        let Part::Block(block) = part else { return };
        for statement in &net[block] {
            if let Action::Assign { target, change } = statement.action
                && reads_time(change.operand())
            {
                stamps.extend(net.places_in([Part::Expr(target)]));
            }
        }
    });
    stamps.retain(|place| net[*place].kind == PlaceKind::Real);
    stamps.sort_unstable();
    stamps.dedup();
    stamps
}

//! Simulates less than the whole net: only what can affect a measure or an invariant, and only one of many groups that
//! are equal and independent.

mod groups;

use sant_diagnostics::{Diagnostic, Monitor, decision};
use sant_net::Net;
use sant_structure::{Element, Influence, Slice, Slicer, observed_by};

use crate::model::Model;
use crate::path::{Path, Progress};
use crate::{Options, random, transient};

/// The work that is spent on looking for faults in the whole net, and the most events of one path.
const CHECK_WORK: u64 = 1 << 19;
const CHECK_EVENTS: u64 = 1 << 14;

/// A smaller net whose measures have the same values, if there is one.
pub(crate) fn reduced(net: &Net, options: &Options) -> Option<Net> {
    // One group tells less than all of them, which only more replications make up for.
    if options.replications.is_none()
        && let Some(one) = groups::one_of_many(net)
    {
        return Some(one);
    }
    let mut influence = Influence::new(net);
    let slice = cone(&mut influence);
    let changing = net.place_ids().filter(|place| influence.varies(Element::Place(*place)));
    let places_left_out = changing.filter(|place| !slice.has_place(*place)).count();
    let activities_left_out = influence.live().len() - slice.activities.len();
    if places_left_out + activities_left_out == 0 {
        return None;
    }
    decision!(
        "{activities_left_out} activities and {places_left_out} places cannot affect the measures, and are left out."
    );
    Some(subnet(&influence, &slice))
}

/// All that can affect a measure or an invariant.
fn cone(influence: &mut Influence) -> Slice {
    let net = influence.net();
    let mut observed: Vec<Element> = net.invariants.iter().map(|invariant| invariant.condition.into()).collect();
    for measure in &net.measures {
        observed.extend(observed_by(net, measure.value));
    }
    influence.cone(observed)
}

fn subnet(influence: &Influence, slice: &Slice) -> Net {
    let mut subnet = Slicer::new(influence).subnet(slice);
    for measure in &influence.net().measures {
        subnet.add_measure(measure);
    }
    subnet.net
}

/// Runs some paths of the whole net as far as the measures look, so that a fault in what was left out is reported.
pub(crate) fn check_whole(model: &Model, options: &Options, monitor: &Monitor) -> Result<(), Diagnostic> {
    let net = model.net;
    let mut horizon = 0.0_f64;
    let mut conditions = Vec::new();
    for query in net.queries_in(net.measures.iter().map(|measure| measure.value)) {
        let variable = transient::simplified(net[query]).variable;
        match (transient::horizon(variable), variable.condition()) {
            (Some(time), _) => horizon = horizon.max(time),
            (None, Some(condition)) => {
                conditions.push(transient::Goal::new(model, condition, transient::holding(variable))?)
            }
            (None, None) => horizon = f64::INFINITY,
        }
    }
    let mut path = Path::new(model);
    let cost_of_start = 64 + net.places.len() as u64;
    let mut paths = 0;
    while path.events + paths * cost_of_start < CHECK_WORK && !monitor.should_stop() {
        let follow = |path: &mut Path| {
            path.restart(random::stream(options.seed, u64::MAX - 1, paths))?;
            let last_event = path.events + CHECK_EVENTS;
            let mut open = conditions.clone();
            while path.events < last_event {
                let mut still_open = Vec::new();
                for goal in open {
                    if goal.outcome(path)?.is_none() {
                        still_open.push(goal);
                    }
                }
                open = still_open;
                while path.next_stale().is_some() {}
                if path.run(if open.is_empty() { horizon } else { f64::INFINITY }, 1)? != Progress::Completed {
                    break;
                }
            }
            Ok(())
        };
        follow(&mut path).map_err(|fault| path.locate(fault))?;
        paths += 1;
    }
    Ok(())
}

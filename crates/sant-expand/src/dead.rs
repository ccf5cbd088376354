//! Warns of activities that these arguments and this sharing leave without the tokens that they need.

use rustc_hash::FxHashSet;
use sant_check::Program;
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{ActivityId, PlaceId};
use sant_structure::{Liveness, is_switched_off, shortages};

/// One warning for each declaration of which no activity can be enabled, unless the checker has given it already.
pub(crate) fn never_enabled(program: &Program, liveness: &Liveness) -> Vec<Diagnostic> {
    let net = liveness.net();
    // The arguments may switch an activity off on purpose, by a gate that is false.
    let is_starved = |id: &ActivityId| !liveness.may_enable(*id) && !is_switched_off(net, &net[*id]);
    let live: FxHashSet<Span> = net.activity_ids().filter(|id| !is_starved(id)).map(|id| net[id].span).collect();
    let mut seen = FxHashSet::default();
    let dead = net.activity_ids().filter(|id| !live.contains(&net[*id].span) && seen.insert(net[*id].span));
    dead.filter(|id| !program.is_std(net[*id].span) && !program.is_never_enabled(net[*id].span))
        .filter_map(|id| {
            let activity = &net[id];
            let (place, span) = shortages(net, activity).into_iter().find(|(place, _)| !liveness.may_rise(*place))?;
            let (name, initial) = (net.place_name(place), net[place].initial);
            let message = format!("the activity `{}` can never be enabled", activity.name);
            let mut warning = Diagnostic::new(sant_check::codes::NEVER_ENABLED, message)
                .label(activity.span, "never enabled")
                .label(span, format!("this needs more tokens in `{name}`"))
                .label(net[place].span, format!("this starts with {initial}, and never gets more"));
            warning.chain = net.chain(activity.instance);
            Some(warning)
        })
        .collect()
}

/// The library's activities are idle by design under some arguments. But one that waits on a `pub` place that is
/// shared with nothing shows that a `sharing` was forgotten.
pub(crate) fn never_fed(program: &Program, liveness: &Liveness) -> Vec<Diagnostic> {
    let net = liveness.net();
    let mut public: FxHashSet<Span> = program.public_places().collect();
    let starved = net.activity_ids().filter(|id| !liveness.may_enable(*id)).map(|id| &net[id]);
    (starved.filter(|activity| program.is_std(activity.span) && !is_switched_off(net, activity)))
        .filter_map(|activity| {
            let is_own = |place: &PlaceId| !liveness.may_rise(*place) && net[*place].instance == activity.instance;
            let mut own = shortages(net, activity).into_iter().map(|(place, _)| place).filter(is_own);
            let place = own.find(|place| public.remove(&net[*place].span))?;
            let message = format!("the activity `{}` can never be enabled", activity.name);
            let mut warning = Diagnostic::new(sant_check::codes::NEVER_ENABLED, message)
                .label(net[place].span, format!("`{}` never gets the tokens that it needs", net.place_name(place)))
                .help("share this place with a part that supplies them");
            warning.chain = net.chain(activity.instance);
            Some(warning)
        })
        .collect()
}

//! Which places make a state space outgrow its limit, and a proof, where there is a plain one, that it is infinite.

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Update};
use sant_net::{Part, PlaceId, PlaceKind};
use sant_numeric::StateId;

use crate::prepared::PreparedNet;
use crate::space::Found;
use crate::{Step, codes, trace};

/// A proof is first tried at this many states, so that a small net never pays for it.
pub(crate) const FIRST_PROOF: usize = 1 << 19;
/// The longest repeated sequence that a proof looks for.
const LONGEST_SEQUENCE: usize = 64;
const SHOWN: usize = 6;

/// Adds to the error for a limit how far the search came, and which places were still growing.
pub(crate) fn explain(prepared: &PreparedNet, found: Found, limit: Diagnostic) -> Diagnostic {
    let (net, states) = (prepared.engine.net(), found.parents.len());
    let [mut early, mut all] = [states.div_ceil(4), states].map(|states| found.extents(states));
    prepared.lumped.spread(&mut early);
    prepared.lumped.spread(&mut all);
    let span = |place: &PlaceId| all[place.index()].high.abs_diff(all[place.index()].low);
    let mut growing: Vec<PlaceId> =
        net.place_ids().filter(|place| early[place.index()] != all[place.index()] && span(place) > 1).collect();
    growing.sort_by_key(|place| std::cmp::Reverse(span(place)));
    if growing.is_empty() {
        return limit.note(format!(
            "{states} states were found; no place was still growing, so the net may be bounded, and large"
        ));
    }
    let describe = |place: &PlaceId| match (net[*place].kind, all[place.index()]) {
        (PlaceKind::Real, _) => format!("`{}`", net.place_name(*place)),
        (_, extent) if extent.low < 0 => format!("`{}` ({} to {})", net.place_name(*place), extent.low, extent.high),
        (_, extent) => format!("`{}` (up to {})", net.place_name(*place), extent.high),
    };
    let mut names: Vec<String> = growing.iter().take(SHOWN).map(describe).collect();
    names.extend((growing.len() > SHOWN).then(|| format!("{} more", growing.len() - SHOWN)));
    let note = format!("{states} states were found, and the net may be unbounded; still growing: {}", names.join(", "));
    labelled(prepared, limit.note(note), growing, "keeps growing")
}

fn labelled(prepared: &PreparedNet, fault: Diagnostic, mut places: Vec<PlaceId>, label: &str) -> Diagnostic {
    let net = prepared.engine.net();
    places.truncate(SHOWN);
    places.sort_unstable_by_key(|place| net[*place].span.start);
    places.dedup_by_key(|place| net[*place].span);
    places.iter().fold(fault, |fault, place| fault.label(net[*place].span, label))
}

/// Refuses the net if the way to the newest state ends in a sequence that only adds tokens, and that more tokens
/// cannot stop. This is the covering test of Karp and Miller (1969), kept to the places on which it is sound.
pub(crate) fn refuse_unbounded(prepared: &PreparedNet, found: Found) -> Result<(), Diagnostic> {
    let net = prepared.engine.net();
    let mut path: Vec<StateId> =
        found.ancestors(StateId::new(found.parents.len() - 1)).take(LONGEST_SEQUENCE).collect();
    path.reverse();
    let Some(last) = path.last().map(|state| found.cells(*state)) else { return Ok(()) };
    for start in (0..path.len() - 1).rev() {
        let first = found.cells(path[start]);
        let changed: Vec<PlaceId> =
            (0..last.len()).filter(|cell| first[*cell] != last[*cell]).map(PlaceId::new).collect();
        let only_grows = |place: &PlaceId| {
            let is_lumped = !prepared.lumped.disturbed_by(std::iter::once(*place)).is_empty();
            net.places.get(place.index()).is_some_and(|place| place.kind == PlaceKind::Tokens)
                && first[place.index()] < last[place.index()]
                && !is_lumped
        };
        if prepared.timers.is_empty()
            && changed.iter().all(only_grows)
            && let Some((steps, _)) = trace::replay(prepared, prepared, found, Some(first.clone()), &path[start + 1..])
            && changed.iter().all(|place| cannot_stop(prepared, *place, &steps))
        {
            let names: Vec<String> =
                changed.iter().take(SHOWN).map(|place| format!("`{}`", net.place_name(*place))).collect();
            let fault = Diagnostic::new(
                codes::UNBOUNDED,
                format!("the net is unbounded: there is no limit to {}", names.join(", ")),
            )
            .note(format!("these completions can be repeated for ever: {}", trace::describe(net, &steps)))
            .help("bound it with a `when` gate, or use `santc simulate`");
            return Err(labelled(prepared, fault, changed, "grows without end"));
        }
    }
    Ok(())
}

/// Whether `steps` do the same with any more tokens in `place`.
fn cannot_stop(prepared: &PreparedNet, place: PlaceId, steps: &[Step]) -> bool {
    let (engine, net) = (prepared.engine, prepared.engine.net());
    let is_indifferent = |step: &Step| {
        let activity = &net[step.activity];
        let (guards, is_plain) = engine.guards(step.activity);
        let drawn =
            activity.timing_exprs().into_iter().chain(activity.cases.iter().filter_map(|case| case.probability));
        let is_kept =
            |updates: &[Update]| !updates.iter().any(|update| matches!(update, Update::Set(set, _) if *set == place));
        is_plain
            && guards.iter().all(|guard| guard.place != place || guard.high == Cell::MAX)
            && engine.updates(step.activity, step.case as usize).is_some_and(is_kept)
            && !net.places_in(drawn.map(Part::Expr)).contains(&place)
    };
    let invariants = net.invariants.iter().map(|invariant| Part::Expr(invariant.condition));
    steps.iter().all(is_indifferent)
        && prepared.dependencies.readers(place).all(|reader| !net[reader].is_instantaneous())
        && !net.places_in(invariants).contains(&place)
}

//! Which places make a state space outgrow its limit.

use sant_diagnostics::Diagnostic;
use sant_net::{PlaceId, PlaceKind};

use crate::prepared::PreparedNet;
use crate::space::Found;

/// A message names so many places.
pub(crate) const SHOWN: usize = 6;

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

pub(crate) fn labelled(prepared: &PreparedNet, fault: Diagnostic, mut places: Vec<PlaceId>, label: &str) -> Diagnostic {
    let net = prepared.engine.net();
    places.truncate(SHOWN);
    places.sort_unstable_by_key(|place| net[*place].span.start);
    places.dedup_by_key(|place| net[*place].span);
    places.iter().fold(fault, |fault, place| fault.label(net[*place].span, label))
}

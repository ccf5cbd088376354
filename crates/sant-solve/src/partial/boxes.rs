//! What an activity can do anywhere within a box of markings, by running it on ranges.

use sant_diagnostics::{Diagnostic, Limits, Span};
use sant_net::{ActivityId, Net, PlaceId, PlaceKind};
use sant_structure::formulas::{Executor, Range, Term, TermId, Terms};

/// Whatever has no formula only means that nothing is proved, so the error is never shown.
fn no_formula(_: &str, what: &str, _: Span) -> Diagnostic {
    Diagnostic::new(crate::codes::ASSUMED, what)
}

pub(crate) fn executor<'a>(net: &'a Net, ranges: &'a dyn Fn(PlaceId) -> Range, limits: &'a Limits) -> Executor<'a> {
    Executor::new(net, "a bound", no_formula, ranges, limits)
}

/// All that `place` can hold, by its kind.
pub(crate) fn any_content(net: &Net, place: PlaceId) -> Range {
    match net[place].kind {
        PlaceKind::Tokens => Range { low: 0.0, high: f64::INFINITY },
        PlaceKind::Bool => Range::BOOL,
        PlaceKind::Int | PlaceKind::Real => Range::ALL,
    }
}

/// The range of `after` minus the content of `place`, which lies within `before`.
pub(crate) fn change(terms: &Terms, after: TermId, place: PlaceId, before: Range) -> Range {
    let (base, step) = terms.offset(after);
    let of_base = match terms[base].term {
        Term::Place(own) if own == place => Range::point(0.0),
        Term::If(_, then, otherwise) if terms[base].size < 1000 => {
            change(terms, then, place, before).hull(change(terms, otherwise, place, before))
        }
        _ => Range { low: terms[base].range.low - before.high, high: terms[base].range.high - before.low },
    };
    Range { low: of_base.low + step as f64, high: of_base.high + step as f64 }
}

/// One case of an exponential activity within a box.
pub(crate) struct Jump {
    /// It is 0 where the activity is not enabled.
    pub rate: Range,
    /// For each place that may change, the range of its new content and of the change.
    pub changes: Vec<(PlaceId, Range, Range)>,
}

/// The jumps that may be taken within the box `ranges`.
pub(crate) fn jumps(net: &Net, ranges: &[Range], limits: &Limits) -> Option<Vec<Jump>> {
    let of_place = |place: PlaceId| ranges[place.index()];
    let (mut executor, mut state, mut jumps) = (executor(net, &of_place, limits), Default::default(), Vec::new());
    for activity in (0..net.activities.len()).map(ActivityId::new) {
        let is_enabled = executor.enabled(activity, &mut state).ok()?;
        let is_enabled = executor.terms[is_enabled].range;
        if is_enabled.high == 0.0 {
            continue;
        }
        let rate = executor.rate(activity, &mut state).ok()??;
        for (case, probability) in executor.probabilities(activity, &mut state).ok()?.into_iter().enumerate() {
            let (rate, probability) = (executor.terms[rate].range, executor.terms[probability].range);
            if rate.high <= 0.0 || probability.high <= 0.0 {
                continue;
            }
            let rate = Range {
                low: is_enabled.low * rate.low.max(0.0) * probability.low.max(0.0),
                high: rate.high * probability.high.min(1.0),
            };
            let after = executor.fire(activity, case, &mut state).ok()?;
            let terms = &executor.terms;
            let changed = |(place, new): (&PlaceId, &TermId)| {
                (*place, terms[*new].range, change(terms, *new, *place, of_place(*place)))
            };
            jumps.push(Jump { rate, changes: after.places.iter().map(changed).collect() });
        }
    }
    Some(jumps)
}

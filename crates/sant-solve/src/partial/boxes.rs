//! What an activity can do anywhere within a box of markings, by running it on ranges.

use sant_diagnostics::{Diagnostic, Limits, Span};
use sant_engine::Engine;
use sant_net::{ActivityId, Net, PlaceId, PlaceKind};
use sant_structure::formulas::{Executor, Range, State, Term, TermId, Terms};

/// A timed completion is followed through so many instantaneous ones in a row, and a box has at most so many jumps.
const LONGEST_SEQUENCE: usize = 32;
const MOST_JUMPS: usize = 2_000;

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

/// One case of an exponential activity within a box, with one way in which the instantaneous activities then go on.
pub(crate) struct Jump {
    /// It is 0 where the jump cannot be taken.
    pub rate: Range,
    /// For each place that may change, the range of its new content and of the change.
    pub changes: Vec<(PlaceId, Range, Range)>,
}

/// The jumps that may be taken from the stable markings within the box `ranges`, or those that make the start stable.
/// The inner `None` says that no marking of the box is stable.
pub(crate) fn jumps(engine: &Engine, ranges: &[Range], from: Origin) -> Option<Option<Vec<Jump>>> {
    let of_place = |place: PlaceId| ranges[place.index()];
    let executor = executor(engine.net(), &of_place, engine.limits());
    let (mut finder, mut state) = (Finder { engine, executor, ranges, jumps: Vec::new() }, State::default());
    if from == Origin::Start {
        finder.settle(state, Range::point(1.0), 0)?;
        return Some(Some(finder.jumps));
    }
    if finder.next_instants(&mut state)?.1 {
        return Some(None);
    }
    for activity in engine.timed() {
        let is_enabled = finder.executor.enabled(*activity, &mut state).ok()?;
        let is_enabled = finder.executor.terms[is_enabled].range;
        if is_enabled.high > 0.0 {
            let rate = finder.executor.rate(*activity, &mut state).ok()??;
            let rate = finder.executor.terms[rate].range;
            finder.complete(*activity, &mut state, thinned(rate, is_enabled), 0)?;
        }
    }
    Some(Some(finder.jumps))
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// The initial marking, which need not be stable.
    Start,
    Stable,
}

/// A rate times a probability. Neither is negative where it counts.
fn thinned(rate: Range, probability: Range) -> Range {
    let high = if probability.high > 0.0 { rate.high * probability.high.min(1.0) } else { 0.0 };
    Range { low: rate.low.max(0.0) * probability.low.max(0.0), high }
}

struct Finder<'f> {
    engine: &'f Engine<'f>,
    executor: Executor<'f>,
    ranges: &'f [Range],
    jumps: Vec<Jump>,
}

impl Finder<'_> {
    fn complete(&mut self, activity: ActivityId, state: &mut State, rate: Range, depth: usize) -> Option<()> {
        for (case, probability) in self.executor.probabilities(activity, state).ok()?.into_iter().enumerate() {
            let rate = thinned(rate, self.executor.terms[probability].range);
            if rate.high > 0.0 {
                let after = self.executor.fire(activity, case, state).ok()?;
                self.settle(after, rate, depth)?;
            }
        }
        Some(())
    }

    /// Adds a jump for each way from `state` to a stable marking.
    fn settle(&mut self, mut state: State, rate: Range, depth: usize) -> Option<()> {
        if depth > LONGEST_SEQUENCE || self.jumps.len() > MOST_JUMPS {
            return None;
        }
        let (instants, is_unstable) = self.next_instants(&mut state)?;
        if !is_unstable {
            let terms = &self.executor.terms;
            let changed = |(place, new): (&PlaceId, &TermId)| {
                (*place, terms[*new].range, change(terms, *new, *place, self.ranges[place.index()]))
            };
            let rate = if instants.is_empty() { rate } else { thinned(rate, Range::BOOL) };
            self.jumps.push(Jump { rate, changes: state.places.iter().map(changed).collect() });
        }
        for (activity, probability) in instants {
            self.complete(activity, &mut state, thinned(rate, probability), depth + 1)?;
        }
        Some(())
    }

    /// The instantaneous activities that may complete next, each with its probability, and whether one is sure to.
    fn next_instants(&mut self, state: &mut State) -> Option<(Vec<(ActivityId, Range)>, bool)> {
        let (mut weights, mut sure_priority, mut is_decided) = (Vec::new(), None, true);
        for activity in self.engine.instantaneous() {
            if sure_priority.is_some_and(|priority| priority > self.engine.priority(*activity)) {
                break;
            }
            let is_enabled = self.executor.enabled(*activity, state).ok()?;
            let is_enabled = self.executor.terms[is_enabled].range;
            if is_enabled.high > 0.0 {
                let weight = self.executor.rate(*activity, state).ok()?;
                weights.push((*activity, weight.map(|weight| self.executor.terms[weight].range)));
                is_decided &= is_enabled.low > 0.0;
                sure_priority = sure_priority.or((is_enabled.low > 0.0).then(|| self.engine.priority(*activity)));
            }
        }
        let total: Option<f64> = weights.iter().map(|(_, weight)| weight.and_then(Range::only)).sum();
        let instants = match (&weights[..], total.filter(|total| is_decided && *total > 0.0)) {
            (_, Some(total)) => {
                let share = |weight: Option<Range>| weight.map_or(Range::BOOL, |it| Range::point(it.low / total));
                weights.iter().map(|(activity, weight)| (*activity, share(*weight))).collect()
            }
            // Without weights the order makes no difference, as the net is well specified.
            ([(first, _), others @ ..], _)
                if is_decided && (others.is_empty() || weights.iter().any(|it| it.1.is_none())) =>
            {
                vec![(*first, Range::point(1.0))]
            }
            _ => weights.iter().map(|(activity, _)| (*activity, Range::BOOL)).collect(),
        };
        Some((instants, sure_priority.is_some()))
    }
}

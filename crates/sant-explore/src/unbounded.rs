//! Proves that a state space is infinite, by a sequence of completions that only adds tokens and that more tokens cannot
//! stop. This is the covering test of Karp and Miller (1969), with the gates run on ranges to show that it is sound.

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, from_cell};
use sant_net::{ActivityId, Distribution, Part, PlaceId, PlaceKind};
use sant_numeric::StateId;
use sant_structure::Footprint;
use sant_structure::formulas::{Executor, Range, Refusal, Term};

use crate::growth::{SHOWN, labelled};
use crate::prepared::PreparedNet;
use crate::space::Found;
use crate::{Step, codes, trace};

/// A proof is first tried at this many states, so that a small net never pays for it.
pub(crate) const FIRST_PROOF: usize = 1 << 19;
/// The longest repeated sequence that a proof looks for, and how many of those that end in one state it tries.
const LONGEST_SEQUENCE: usize = 64;
const MOST_SEQUENCES: usize = 3;

/// Refuses the net if such a sequence lies at the end of the way to the newest state, at half of it, at a quarter, and
/// so on. In a network of queues the way may first fill one queue, and end by moving its tokens to the next.
pub(crate) fn refuse_unbounded(prepared: &PreparedNet, found: Found) -> Result<(), Diagnostic> {
    let newest = StateId::new(found.parents.len() - 1);
    let (mut end, mut depth) = (newest, found.ancestors(newest).count());
    while depth > 1 {
        let mut path: Vec<StateId> = found.ancestors(end).take(LONGEST_SEQUENCE).collect();
        path.reverse();
        let last = found.cells(end);
        let growing = |start: usize| Some((start, grown(prepared, &found.cells(path[start]), &last)?));
        for (start, places) in (0..path.len() - 1).rev().filter_map(growing).take(MOST_SEQUENCES) {
            if let Some(steps) = repeatable(prepared, found, &path[start..], &places) {
                return Err(unbounded(prepared, places, &steps));
            }
        }
        end = found.ancestors(end).nth(depth.div_ceil(2)).unwrap_or(end);
        depth /= 2;
    }
    Ok(())
}

fn unbounded(prepared: &PreparedNet, places: Vec<PlaceId>, steps: &[Step]) -> Diagnostic {
    let net = prepared.engine.net();
    let names: Vec<String> = places.iter().take(SHOWN).map(|place| format!("`{}`", net.place_name(*place))).collect();
    let fault =
        Diagnostic::new(codes::UNBOUNDED, format!("the net is unbounded: there is no limit to {}", names.join(", ")))
            .note(format!("these completions can be repeated for ever: {}", trace::describe(net, steps)))
            .help("bound it with a `when` gate, or use `santc simulate`");
    labelled(prepared, fault, places, "grows without end")
}

/// The places that hold more in `last` than in `first`, if nothing else differs, not even a timer.
fn grown(prepared: &PreparedNet, first: &[Cell], last: &[Cell]) -> Option<Vec<PlaceId>> {
    let places = &prepared.engine.net().places;
    let only_grows = |place: &PlaceId| {
        places.get(place.index()).is_some_and(|place| matches!(place.kind, PlaceKind::Tokens | PlaceKind::Int))
            && first[place.index()] < last[place.index()]
            && prepared.lumped.disturbed_by(std::iter::once(*place)).is_empty()
    };
    let changed: Vec<PlaceId> = (0..last.len()).filter(|cell| first[*cell] != last[*cell]).map(PlaceId::new).collect();
    changed.iter().all(only_grows).then_some(changed)
}

/// The completions along `path`, if they do the same with any more tokens in the `grown` places.
fn repeatable(prepared: &PreparedNet, found: Found, path: &[StateId], grown: &[PlaceId]) -> Option<Vec<Step>> {
    let (engine, net) = (prepared.engine, prepared.engine.net());
    let reads_grown = |places: Vec<PlaceId>| places.iter().any(|place| grown.contains(place));
    if reads_grown(net.places_in(net.invariants.iter().map(|invariant| Part::Expr(invariant.condition)))) {
        return None;
    }
    // An instantaneous activity could come between the steps, and a timer could start or stop.
    let can_interfere = |activity: &ActivityId| {
        let has_timer =
            |delay: &sant_net::Delay| delay.distribution != Distribution::Exponential && !prepared.timers.is_empty();
        net[*activity].delay().is_none_or(has_timer) && reads_grown(Footprint::of_activity(net, &net[*activity]).reads)
    };
    let proof = Proof { prepared, grown, watched: net.activity_ids().filter(can_interfere).collect() };
    let (mut all_steps, mut scratch) = (Vec::new(), engine.scratch());
    for pair in path.windows(2) {
        let mut cells = found.cells(pair[0]);
        let (steps, _) = trace::replay(prepared, prepared, found, Some(cells.clone()), &pair[1..])?;
        for step in &steps {
            proof.holds(&cells, Some(*step))?;
            engine.fire(step.activity, step.case as usize, &mut cells, &mut scratch).ok()?;
        }
        proof.holds(&cells, None)?;
        // Replicas may have been numbered anew between the steps.
        prepared.lumped.sort(&mut cells);
        if cells[..net.places.len()] != found.cells(pair[1])[..net.places.len()] {
            return None;
        }
        all_steps.extend(steps);
    }
    Some(all_steps)
}

struct Proof<'p> {
    prepared: &'p PreparedNet<'p>,
    grown: &'p [PlaceId],
    watched: Vec<ActivityId>,
}

impl Proof<'_> {
    /// Whether, with any more tokens in the grown places than in `cells`, the watched activities are as they are there,
    /// and `step` can be taken and makes the same changes.
    fn holds(&self, cells: &[Cell], step: Option<Step>) -> Option<()> {
        let (net, limits) = (self.prepared.engine.net(), self.prepared.engine.limits());
        let ranges = |place: PlaceId| {
            let low = from_cell(cells[place.index()], net[place].kind.ty()).to_real();
            Range { low, high: if self.grown.contains(&place) { f64::INFINITY } else { low } }
        };
        // Whatever has no formula only means that nothing is proved, so the error is never shown.
        let no_formula: Refusal = |_, what, _| Diagnostic::new(codes::UNBOUNDED, what);
        let mut executor = Executor::new(net, "a proof", no_formula, &ranges, limits);
        let state = &mut Default::default();
        for activity in &self.watched {
            let enabled = executor.enabled(*activity, state).ok()?;
            executor.terms.value(enabled)?;
            if executor.terms.is(enabled, 1.0) && !net[*activity].is_instantaneous() {
                for term in executor.values(net[*activity].timing_exprs(), state).ok()? {
                    executor.terms.value(term)?;
                }
            }
        }
        let Some(Step { activity, case }) = step else { return Some(()) };
        let mut factors = vec![executor.enabled(activity, state).ok()?];
        factors.push(*executor.probabilities(activity, state).ok()?.get(case as usize)?);
        // A rate that ignores the grown places stays positive, even if it follows the clock and so has no formula.
        let timing = net.places_in(net[activity].timing_exprs().into_iter().map(Part::Expr));
        if timing.iter().any(|place| self.grown.contains(place)) && executor.require_exponential(activity).is_ok() {
            factors.extend(executor.rate(activity, state).ok()?);
        }
        let after = executor.fire(activity, case as usize, state).ok()?;
        let terms = &executor.terms;
        let is_same = |(place, new): (&PlaceId, &_)| match self.grown.contains(place) {
            true => terms[terms.offset(*new).0].term == Term::Place(*place),
            false => terms.value(*new).is_some(),
        };
        (factors.iter().all(|factor| terms[*factor].range.low > 0.0) && after.places.iter().all(is_same)).then_some(())
    }
}

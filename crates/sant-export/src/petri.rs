//! Activities as the transitions of a generalized stochastic Petri net, which has arcs but no gates or cases.
//!
//! The markings are cut into boxes, a range for each place, until within each box a case is plainly enabled or not and
//! its effect is the same throughout. Each box in which it is enabled becomes a transition. No state is explored, so an
//! unbounded net can be exported.

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Limits};
use sant_net::{ActivityId, Binary, Comparison, Fold, Net, PlaceId, PlaceKind, Unary};
use sant_structure::formulas::{Executor, Range, State, Term, TermId, Terms};

use crate::infix::Infix;

/// One case is cut into this many boxes at most.
const MOST_BOXES: usize = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Inhibitor,
    Reset,
    Output,
}

pub struct Transition {
    /// The rate or the weight, as a formula.
    pub rate: String,
    pub arcs: Vec<(ArcKind, PlaceId, i64)>,
}

/// The places whose range is narrower than their kind allows.
type Cuts = BTreeMap<PlaceId, Range>;

enum Outcome {
    Disabled,
    Plain(Transition),
    /// The box must be cut between this number of tokens and the next.
    Cut(PlaceId, f64),
}

pub struct Translator<'a> {
    pub net: &'a Net,
    pub limits: &'a Limits,
    /// The identifier of each place.
    pub places: &'a [String],
}

impl Translator<'_> {
    pub fn transitions(&self, activity: ActivityId, case: usize) -> Result<Vec<Transition>, Diagnostic> {
        let (mut pending, mut transitions) = (vec![Cuts::new()], Vec::new());
        for _ in 0..MOST_BOXES {
            let Some(cuts) = pending.pop() else { return Ok(transitions) };
            match self.within(activity, case, &cuts)? {
                Outcome::Disabled => {}
                Outcome::Plain(transition) => transitions.push(transition),
                Outcome::Cut(place, at) => {
                    let range = self.range(place, &cuts);
                    let halves = [Range { low: at + 1.0, ..range }, Range { high: at, ..range }];
                    pending.extend(halves.map(|half| cuts.clone().into_iter().chain([(place, half)]).collect()));
                }
            }
        }
        Err(self.refuse(activity, "whose gates do not come down to arcs"))
    }

    fn refuse(&self, activity: ActivityId, why: &str) -> Diagnostic {
        let what = format!("the activity `{}`, {why}", self.net.activity_name(activity));
        crate::inexpressible("PNML", &what, self.net[activity].span)
    }

    fn range(&self, place: PlaceId, cuts: &Cuts) -> Range {
        let whole =
            if self.net[place].kind == PlaceKind::Bool { Range::BOOL } else { Range { low: 0.0, ..Range::ALL } };
        cuts.get(&place).copied().unwrap_or(whole)
    }

    fn within(&self, activity: ActivityId, case: usize, cuts: &Cuts) -> Result<Outcome, Diagnostic> {
        let (ranges, state) = (|place| self.range(place, cuts), &mut State::default());
        let mut executor = Executor::new(self.net, "PNML", crate::inexpressible, &ranges, self.limits);
        let guard = executor.enabled(activity, state)?;
        let rate = executor.rate(activity, state)?.unwrap_or_else(|| executor.terms.real(1.0));
        let probability = executor.probabilities(activity, state)?[case];
        let rate = executor.terms.binary(Binary::Multiply, rate, probability);
        if executor.terms.is(guard, 0.0) || executor.terms.is(rate, 0.0) {
            return Ok(Outcome::Disabled);
        }
        let cut =
            |terms: &Terms, term| cut(terms, term).ok_or_else(|| self.refuse(activity, "whose rate is not finite"));
        if !executor.terms.is(guard, 1.0) {
            return cut(&executor.terms, guard);
        }
        let updates = executor.fire(activity, case, state)?.places;
        let terms = &executor.terms;
        // A transition of weight 0 would not be what it is here, a case that leads nowhere.
        let is_safe = !self.net[activity].is_instantaneous() || terms[rate].range.low > 0.0;
        let name = |term: TermId| {
            if let Term::Place(it) = terms[term].term { Some(format!("#({})", self.places[it.index()])) } else { None }
        };
        let formula = (is_safe && is_arithmetic(terms, rate)).then(|| Infix { terms, name: &name }.number(rate).ok());
        let Some(formula) = formula.flatten() else { return cut(terms, rate) };
        let mut arcs = Vec::new();
        let untouched = cuts.keys().filter(|place| !updates.contains_key(place)).map(|place| (*place, None));
        for (place, update) in updates.iter().map(|(place, value)| (*place, Some(*value))).chain(untouched) {
            let Some(more) = self::arcs(terms, place, ranges(place), update) else {
                return cut(terms, update.unwrap_or(guard));
            };
            arcs.extend(more.into_iter().filter(|(_, tokens)| *tokens > 0).map(|(kind, tokens)| (kind, place, tokens)));
        }
        Ok(Outcome::Plain(Transition { rate: formula, arcs }))
    }
}

/// The arcs that test for `range` and give `place` the value `update`, if there are such.
fn arcs(terms: &Terms, place: PlaceId, range: Range, update: Option<TermId>) -> Option<Vec<(ArcKind, i64)>> {
    let least = range.low as i64;
    let mut arcs = match update.map(|update| (terms.value(update), terms.offset(update))) {
        None => vec![(ArcKind::Input, least), (ArcKind::Output, least)],
        Some((Some(value), _)) => {
            let resets = i64::from(range.only().is_none());
            vec![(ArcKind::Input, least), (ArcKind::Reset, resets), (ArcKind::Output, value.to_real() as i64)]
        }
        // A marking with too few tokens is an error of the net, and disables the transition.
        Some((None, (base, step))) if terms[base].term == Term::Place(place) => {
            let taken = least.max(step.saturating_neg());
            vec![(ArcKind::Input, taken), (ArcKind::Output, taken.saturating_add(step))]
        }
        Some(_) => return None,
    };
    arcs.extend(range.high.is_finite().then(|| (ArcKind::Inhibitor, range.high as i64 + 1)));
    Some(arcs)
}

fn is_arithmetic(terms: &Terms, rate: TermId) -> bool {
    const LARGEST: u32 = 10_000;
    let is_plain = |term: TermId| match terms[term].term {
        Term::Binary(op, ..) if terms[term].ty == sant_net::Type::Int => {
            matches!(op, Binary::Add | Binary::Subtract | Binary::Multiply)
        }
        Term::Binary(op, ..) => op != Binary::Power,
        Term::Unary(op, _) => matches!(op, Unary::ToReal | Unary::Negate),
        Term::Fold(fold, _) => !matches!(fold, Fold::All | Fold::Any),
        Term::Compare(..) | Term::If(..) => false,
        _ => true,
    };
    terms[rate].size < LARGEST && terms.within([rate]).into_iter().all(is_plain)
}

/// A cut that helps to decide `term`: at a constant with which it compares a place, or else off the low end of one.
fn cut(terms: &Terms, term: TermId) -> Option<Outcome> {
    let within = terms.within([term]);
    let place = |term: TermId| if let Term::Place(place) = terms[term].term { Some(place) } else { None };
    let at_constant = within.iter().find_map(|inner| {
        let Term::Compare(comparison, a, b) = terms[*inner].term else { return None };
        let (place, bound) = (place(a)?, terms.value(b)?.to_real());
        let is_upper = comparison == Comparison::LessOrEqual || bound == terms[a].range.low;
        Some(Outcome::Cut(place, if is_upper { bound } else { bound - 1.0 }))
    });
    // Raising the lowest place first decides a sum soonest.
    let places = within.iter().filter_map(|inner| Some((place(*inner)?, terms[*inner].range.low)));
    at_constant.or_else(|| places.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, low)| Outcome::Cut(place, low)))
}

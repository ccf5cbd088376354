//! The activities of a net as formulas, and the most that each can add to a level in a set of markings.

use rustc_hash::FxHashMap;
use sant_engine::Engine;
use sant_net::{ExprId, Fold, PlaceId, Type};
use sant_structure::formulas::{Range, Term, TermId};

use super::ranges::{Facts, Ranges};
use super::reachable::{ContentId, Contents};
use crate::partial::boxes::executor;

/// The probabilities of cases sum to 1 only so nearly, and the sums of a bound are rounded by far less.
const TOLERANCE: f64 = 1e-8;

pub(super) const ANY_MARKING: Facts = Facts { possible: &|_| true, sums: &[] };

struct Case {
    probability: TermId,
    /// The new content of each place that may change.
    effects: Vec<(PlaceId, TermId)>,
}

/// An activity, or a condition under which the process stops, which has no cases.
pub(super) struct Rule {
    pub enabled: TermId,
    /// Only a timed activity has one. No time is spent in a marking in which another rule is enabled.
    pub rate: Option<TermId>,
    cases: Vec<Case>,
    /// The place that best tells whether it is enabled. The rule is bounded for each content of this place.
    pub anchor: PlaceId,
    /// All the places that it reads or changes, and the sums over places among its terms.
    pub places: Vec<PlaceId>,
    pub sums: Vec<TermId>,
}

pub(super) struct Rules {
    pub ranges: Ranges,
    pub rules: Vec<Rule>,
}

impl Rules {
    pub fn new(engine: &Engine, contents: Contents, stops: &[(ExprId, bool)]) -> Option<Self> {
        let net = engine.net();
        let of_place = |place| contents.range(place, |_| true);
        let (mut executor, mut state) = (executor(net, &of_place, engine.limits()), Default::default());
        let mut parts = Vec::new();
        for activity in net.activity_ids() {
            let enabled = executor.enabled(activity, &mut state).ok()?;
            let rate =
                if net[activity].is_instantaneous() { None } else { executor.rate(activity, &mut state).ok()? };
            let mut cases = Vec::new();
            for (case, probability) in executor.probabilities(activity, &mut state).ok()?.into_iter().enumerate() {
                let effects = executor.fire(activity, case, &mut state).ok()?.places.into_iter().collect();
                cases.push(Case { probability, effects });
            }
            parts.push((enabled, rate, cases));
        }
        // A condition without a formula only leaves more markings to be checked.
        for (condition, value) in stops {
            let Ok(holds) = executor.value(*condition, &mut state) else { continue };
            let stop = if *value { holds } else { executor.terms.not(holds) };
            match &executor.terms[stop].term {
                Term::Fold(Fold::Any, reasons) => parts.extend(reasons.iter().map(|it| (*it, None, Vec::new()))),
                _ => parts.push((stop, None, Vec::new())),
            }
        }
        let terms = executor.terms;
        let ranges = Ranges { terms, contents, steps: Default::default() };
        let mut rules: Vec<Rule> = parts.into_iter().filter_map(|part| Rule::new(&ranges, part)).collect();
        let mut users: FxHashMap<PlaceId, usize> = FxHashMap::default();
        rules.iter().flat_map(Rule::written).for_each(|place| *users.entry(place).or_default() += 1);
        for rule in &mut rules {
            let share_enabled = |place: PlaceId| {
                let may_be_enabled = |it| ranges.given(ANY_MARKING, it, |facts| rule.pace(&ranges, facts).high > 0.0);
                let enabling = ranges.contents.of(place).filter(|content| may_be_enabled(*content)).count();
                enabling as f64 / ranges.contents.of(place).count() as f64
            };
            let best = rule.written().min_by_key(|place| (share_enabled(*place) == 1.0, users[place]));
            rule.anchor = best.unwrap_or(rule.anchor);
        }
        Some(Rules { ranges, rules })
    }

    /// What each content adds to `sum`, which is one of the sums of a rule.
    pub fn addends(&self, sum: TermId) -> Vec<f64> {
        let ranges = &self.ranges;
        let mut addends = vec![0.0; ranges.contents.len()];
        for operand in ranges.terms[sum].term.operands() {
            for content in ranges.places_in([operand]).into_iter().flat_map(|place| ranges.contents.of(place)) {
                addends[content.index()] += ranges.given(ANY_MARKING, content, |facts| ranges.of(operand, facts).low);
            }
        }
        addends
    }
}

/// Whether `term` is a sum of whole numbers, each of which follows from one place.
fn is_sum_over_places(ranges: &Ranges, term: TermId) -> bool {
    let follows_from_one = |operand: &TermId| {
        let [place] = ranges.places_in([*operand])[..] else { return false };
        let is_known = |it| ranges.given(ANY_MARKING, it, |facts| ranges.of(*operand, facts).only().is_some());
        ranges.contents.of(place).all(is_known)
    };
    let entry = &ranges.terms[term];
    entry.ty == Type::Int && matches!(&entry.term, Term::Fold(Fold::Sum, it) if it.iter().all(follows_from_one))
}

impl Rule {
    /// `None` if it reads and changes nothing.
    fn new(ranges: &Ranges, (enabled, rate, cases): (TermId, Option<TermId>, Vec<Case>)) -> Option<Rule> {
        let effects = || cases.iter().flat_map(|case| case.effects.iter().copied());
        let mut roots: Vec<TermId> = cases.iter().map(|case| case.probability).chain([enabled]).chain(rate).collect();
        roots.extend(effects().map(|(_, new)| new));
        let mut places = ranges.places_in(roots.iter().copied());
        places.extend(effects().map(|(place, _)| place));
        places.sort_unstable();
        places.dedup();
        let mut sums = ranges.terms.within(roots);
        sums.retain(|term| is_sum_over_places(ranges, *term));
        Some(Rule { enabled, rate, anchor: *places.first()?, cases, places, sums })
    }

    fn written(&self) -> impl Iterator<Item = PlaceId> {
        self.cases.iter().flat_map(|case| &case.effects).map(|(place, _)| *place)
    }

    /// The rate at which it completes, or 1 where a rule without a rate is enabled.
    pub fn pace(&self, ranges: &Ranges, facts: Facts) -> Range {
        let enabled = ranges.of(self.enabled, facts);
        let Some(rate) = self.rate.filter(|_| enabled.high > 0.0) else { return enabled };
        let rate = ranges.of(rate, facts);
        Range { low: if enabled.low > 0.0 { rate.low.max(0.0) } else { 0.0 }, high: rate.high.max(0.0) }
    }

    /// The probability of each case that may be taken, and the most that it adds to the level.
    pub fn rises(&self, ranges: &Ranges, weights: &[f64], facts: Facts) -> Vec<(Range, f64)> {
        let mut rises = Vec::new();
        for case in &self.cases {
            let probability = ranges.of(case.probability, facts);
            if probability.high <= 0.0 {
                continue;
            }
            let of_place = |(place, new): &(PlaceId, TermId)| {
                let from = |old: ContentId| {
                    ranges.given(facts, old, |facts| heaviest(ranges, weights, *place, *new, facts))
                        - weights[old.index()]
                };
                let olds = ranges.contents.of(*place).filter(|old| (facts.possible)(*old));
                olds.map(from).fold(f64::NEG_INFINITY, f64::max)
            };
            // No completion leaves the reachable set, so a case that would is not taken.
            let rise: f64 = case.effects.iter().map(of_place).sum();
            if rise > f64::NEG_INFINITY {
                rises.push((Range { low: probability.low.max(0.0), high: probability.high.min(1.0) }, rise));
            }
        }
        rises
    }

    /// A bound on the mean change of the level by this rule, per unit time or for one instantaneous completion.
    pub fn drift(&self, ranges: &Ranges, weights: &[f64], facts: Facts) -> f64 {
        let pace = self.pace(ranges, facts);
        if pace.high == 0.0 {
            return 0.0;
        }
        let rises = self.rises(ranges, weights, facts);
        let mean: f64 = rises.iter().map(|(probability, rise)| most_of(*probability, *rise)).sum();
        let greatest = rises.iter().map(|(_, rise)| *rise).reduce(f64::max).unwrap_or(0.0);
        most_of(pace, mean.min(greatest))
    }
}

/// An upper bound on the product of `x` and a factor that is not negative.
pub(super) fn most_of(factor: Range, x: f64) -> f64 {
    if x > 0.0 { factor.high * x * (1.0 + TOLERANCE) } else { factor.low * x * (1.0 - TOLERANCE) }
}

/// The greatest weight among the contents that `term` may give to `place`.
fn heaviest(ranges: &Ranges, weights: &[f64], place: PlaceId, term: TermId, facts: Facts) -> f64 {
    if let Term::If(condition, then, otherwise) = ranges.terms[term].term
        && ranges.terms[term].size <= super::ranges::LARGEST_TERM
    {
        let holds = ranges.of(condition, facts);
        let branches = [(holds.high > 0.0, then), (holds.low == 0.0, otherwise)].into_iter().filter(|it| it.0);
        return branches.map(|(_, it)| heaviest(ranges, weights, place, it, facts)).fold(f64::NEG_INFINITY, f64::max);
    }
    let range = ranges.of(term, facts);
    let news = ranges.contents.of(place).filter(|new| range.contains(ranges.contents.cell(*new) as f64));
    news.map(|new| weights[new.index()]).fold(f64::NEG_INFINITY, f64::max)
}

//! The range of a term where only some contents of the places are possible.

use std::cell::Cell;

use sant_net::{Binary, Fold, PlaceId, Type, Unary, Value};
use sant_structure::formulas::{Range, Term, TermId, Terms};

use super::reachable::{ContentId, Contents};

/// A term that is larger when written out keeps the range that it has in all markings.
pub(super) const LARGEST_TERM: u32 = 100_000;

/// What is known of some markings.
#[derive(Clone, Copy)]
pub(super) struct Facts<'f> {
    pub possible: &'f dyn Fn(ContentId) -> bool,
    /// The ranges of sums, where they are narrower than those of their places tell.
    pub sums: &'f [(TermId, Range)],
}

pub(super) struct Ranges {
    pub terms: Terms,
    pub contents: Contents,
    /// The work so far, in terms, contents and edges read.
    pub steps: Cell<u64>,
}

impl Ranges {
    pub fn charge(&self, steps: usize) {
        self.steps.set(self.steps.get() + steps as u64);
    }

    /// `work` on those markings of `facts` that have the content `given`.
    pub fn given<T>(&self, facts: Facts, given: ContentId, work: impl FnOnce(Facts) -> T) -> T {
        let place = self.contents.place(given);
        let possible = |it| if self.contents.place(it) == place { it == given } else { (facts.possible)(it) };
        work(Facts { possible: &possible, ..facts })
    }

    pub fn places_in(&self, terms: impl IntoIterator<Item = TermId>) -> Vec<PlaceId> {
        let place = |term: TermId| if let Term::Place(place) = self.terms[term].term { Some(place) } else { None };
        self.terms.within(terms).into_iter().filter_map(place).collect()
    }

    pub fn of(&self, term: TermId, facts: Facts) -> Range {
        self.charge(1);
        let entry = &self.terms[term];
        let range = match entry.term {
            _ if entry.size > LARGEST_TERM => entry.range,
            Term::Int(_) | Term::Real(_) | Term::Bool(_) | Term::Query(_) => entry.range,
            Term::Place(place) => {
                self.charge(self.contents.of(place).count() / 2);
                self.contents.range(place, facts.possible)
            }
            Term::Unary(op, a) => self.unary(op, a, facts),
            Term::Binary(op, a, b) => self.binary(op, a, b, facts),
            Term::Compare(comparison, a, b) => {
                let (a, b) = (self.of(a, facts), self.of(b, facts));
                let holds = a.only().zip(b.only()).map(|(a, b)| comparison.holds(a, b));
                holds.or(a.decides(comparison, b)).map_or(Range::BOOL, |holds| Range::point(f64::from(holds)))
            }
            Term::If(condition, then, otherwise) => match self.of(condition, facts).only() {
                Some(holds) => self.of(if holds == 0.0 { otherwise } else { then }, facts),
                None => self.of(then, facts).hull(self.of(otherwise, facts)),
            },
            Term::Fold(fold, ref operands) => {
                let range = self.fold(fold, entry.ty, operands, facts);
                facts.sums.iter().filter(|(sum, _)| *sum == term).fold(range, |range, (_, known)| within(range, *known))
            }
        };
        within(range.sound(entry.ty), entry.range)
    }

    fn value(&self, term: TermId, range: Range) -> Option<Value> {
        range.only().map(|x| match self.terms[term].ty {
            Type::Int => Value::Int(x as i64),
            Type::Bool => Value::Bool(x != 0.0),
            Type::Real => Value::Real(x),
        })
    }

    fn unary(&self, op: Unary, a: TermId, facts: Facts) -> Range {
        let range = self.of(a, facts);
        let exact = self.value(a, range).and_then(|value| op.apply(value).ok());
        exact.map_or(range.unary(op), |value| Range::point(value.to_real()))
    }

    fn binary(&self, op: Binary, a: TermId, b: TermId, facts: Facts) -> Range {
        let (left, right) = (self.of(a, facts), self.of(b, facts));
        let exact = self.value(a, left).zip(self.value(b, right)).and_then(|(a, b)| op.apply(a, b).ok());
        exact.map_or(left.binary(op, self.terms[a].ty, right), |value| Range::point(value.to_real()))
    }

    fn fold(&self, fold: Fold, ty: Type, operands: &[TermId], facts: Facts) -> Range {
        let mut so_far: Option<Range> = None;
        for operand in operands {
            let next = self.of(*operand, facts);
            let range = so_far.map_or(next, |range| match fold {
                Fold::Sum => Range { low: range.low + next.low, high: range.high + next.high }.sound(ty),
                Fold::Product => range.binary(Binary::Multiply, ty, next).sound(ty),
                Fold::Min | Fold::All => Range { low: range.low.min(next.low), high: range.high.min(next.high) },
                Fold::Max | Fold::Any => Range { low: range.low.max(next.low), high: range.high.max(next.high) },
            });
            if (fold == Fold::All && range.high == 0.0) || (fold == Fold::Any && range.low == 1.0) {
                return range;
            }
            so_far = Some(range);
        }
        so_far.unwrap_or(Range::ALL)
    }
}

/// The common part of two ranges of one term. They have none only if the facts hold in no marking.
fn within(range: Range, known: Range) -> Range {
    let common = Range { low: range.low.max(known.low), high: range.high.min(known.high) };
    if common.low <= common.high { common } else { range }
}

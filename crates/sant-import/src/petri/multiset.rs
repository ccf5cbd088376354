//! The tokens of a marking or of an arc. Those of an uncoloured place are a multiset over the empty product of classes.

use super::colour::ClassId;
use crate::write::{Comparison, Expr, Type};

/// A product with more terms than this is written as weights, so that nested products cannot grow without bound.
const MOST_TERMS: usize = 64;

/// One index of a coloured place.
#[derive(Clone)]
pub struct Axis {
    pub class: ClassId,
    /// The name of the index.
    pub binder: String,
    /// The list of its values.
    pub range: String,
}

/// Some colours of one class.
#[derive(Clone)]
pub enum Set {
    One(Expr),
    /// A list without repeats.
    Many(Expr),
}

/// `count` tokens of each tuple in a product of sets.
#[derive(Clone)]
pub struct Term {
    pub count: Expr,
    pub sets: Vec<Set>,
}

#[derive(Clone)]
pub enum Multiset {
    /// A sum, which plain arcs can express.
    Terms(Vec<Term>),
    /// The number of tokens of each tuple, as a formula of the axes' binders.
    Weights(Expr),
}

/// `for i in A for j in B`.
pub fn binders(axes: &[Axis]) -> String {
    axes.iter().map(|axis| format!("for {} in {}", axis.binder, axis.range)).collect::<Vec<_>>().join(" ")
}

/// `[i in A, j in B]`, or nothing.
pub fn family(axes: &[Axis]) -> String {
    let binders: Vec<_> = axes.iter().map(|axis| format!("{} in {}", axis.binder, axis.range)).collect();
    if binders.is_empty() { String::new() } else { format!("[{}]", binders.join(", ")) }
}

/// `whole[i, j]`.
pub fn element(whole: Expr, axes: &[Axis]) -> Expr {
    whole.element(axes.iter().map(Axis::index).collect())
}

impl Axis {
    pub fn index(&self) -> Expr {
        Expr::index(&self.binder, false)
    }

    pub fn all(&self) -> Set {
        Set::Many(Expr::atom(&self.range, Type::Int))
    }
}

impl Set {
    /// As an index of a place template.
    pub fn index(&self) -> &Expr {
        let (Set::One(index) | Set::Many(index)) = self;
        index
    }

    fn list(self) -> Expr {
        match self {
            Set::One(colour) => Expr::enclosing("[".into(), vec![colour], "]", Type::Int),
            Set::Many(list) => list,
        }
    }

    pub fn union(self, other: Set) -> Set {
        Set::Many(Expr::call("union", vec![self.list(), other.list()], Type::Int))
    }

    pub fn without(self, other: Set) -> Set {
        Set::Many(Expr::call("without", vec![self.list(), other.list()], Type::Int))
    }

    pub fn contains(&self, colour: Expr) -> Expr {
        match self {
            Set::One(only) => colour.compare(Comparison::Equal, only.clone()),
            Set::Many(list) => Expr::call("contains", vec![list.clone(), colour], Type::Bool),
        }
    }

    fn is_same(&self, other: &Set) -> bool {
        self.index().to_string() == other.index().to_string()
    }
}

impl Term {
    pub fn is_one_tuple(&self) -> bool {
        self.sets.iter().all(|set| matches!(set, Set::One(_)))
    }

    /// The places of the template `whole` that it names.
    pub fn selection(&self, whole: Expr, axes: &[Axis]) -> Expr {
        if self.sets.iter().zip(axes).all(|(set, axis)| set.is_same(&axis.all())) {
            return whole;
        }
        whole.element(self.sets.iter().map(|set| set.index().clone()).collect())
    }

    fn weight(&self, axes: &[Axis]) -> Expr {
        let narrowed = self.sets.iter().zip(axes).filter(|(set, axis)| !set.is_same(&axis.all()));
        self.count.clone().scaled(Expr::all(narrowed.map(|(set, axis)| set.contains(axis.index())).collect()))
    }

    /// The difference, if it is one term: the two have the same count, and differ in at most one set.
    fn minus(&self, other: &Term) -> Option<Term> {
        let mut differing = (0..self.sets.len()).filter(|at| !self.sets[*at].is_same(&other.sets[*at]));
        let position = differing.next()?;
        if differing.next().is_some() || self.count.to_string() != other.count.to_string() {
            return None;
        }
        let mut rest = self.clone();
        rest.sets[position] = self.sets[position].clone().without(other.sets[position].clone());
        Some(rest)
    }
}

impl Multiset {
    pub const EMPTY: Multiset = Multiset::Terms(vec![]);

    /// Tokens without colour.
    pub fn plain(count: Expr) -> Multiset {
        Multiset::Terms(vec![Term { count, sets: vec![] }])
    }

    /// One token of each tuple.
    pub fn of(sets: Vec<Set>) -> Multiset {
        Multiset::Terms(vec![Term { count: Expr::int(1), sets }])
    }

    pub fn weight(&self, axes: &[Axis]) -> Expr {
        match self {
            Multiset::Terms(terms) => Expr::sum(terms.iter().map(|term| term.weight(axes)).collect()),
            Multiset::Weights(weight) => weight.clone(),
        }
    }

    /// The number of all its tokens.
    pub fn size(&self, axes: &[Axis]) -> Expr {
        match self {
            Multiset::Terms(terms) if terms.iter().all(Term::is_one_tuple) => {
                Expr::sum(terms.iter().map(|term| term.count.clone()).collect())
            }
            _ => self.weight(axes).aggregated("sum", &binders(axes)),
        }
    }

    pub fn only_term(&self) -> Option<&Term> {
        match self {
            Multiset::Terms(terms) if terms.len() == 1 => terms.first(),
            _ => None,
        }
    }

    pub fn plus(self, other: Multiset, axes: &[Axis]) -> Multiset {
        match (self, other) {
            (Multiset::Terms(none), other) | (other, Multiset::Terms(none)) if none.is_empty() => other,
            (left, right) if axes.is_empty() => Multiset::plain(left.weight(axes).plus(right.weight(axes))),
            (Multiset::Terms(mut terms), Multiset::Terms(more)) => {
                terms.extend(more);
                Multiset::Terms(terms)
            }
            (left, right) => Multiset::Weights(left.weight(axes).plus(right.weight(axes))),
        }
    }

    /// The difference, in which no tuple has fewer than 0 tokens.
    pub fn minus(self, other: Multiset, axes: &[Axis]) -> Multiset {
        if let Multiset::Terms(taken) = &other {
            if taken.is_empty() {
                return self;
            }
            let only = self.only_term().filter(|_| taken.len() <= MOST_TERMS);
            if let Some(rest) = only.and_then(|only| taken.iter().try_fold(only.clone(), |rest, term| rest.minus(term)))
            {
                return Multiset::Terms(vec![rest]);
            }
        }
        let weight = Expr::select("max", vec![Expr::int(0), self.weight(axes).minus(other.weight(axes))]);
        if axes.is_empty() { Multiset::plain(weight) } else { Multiset::Weights(weight) }
    }

    pub fn scaled(self, factor: Expr) -> Multiset {
        match self {
            Multiset::Terms(terms) => {
                let scaled = |term: Term| Term { count: factor.clone().scaled(term.count), ..term };
                Multiset::Terms(terms.into_iter().map(scaled).collect())
            }
            Multiset::Weights(weight) => Multiset::Weights(factor.scaled(weight)),
        }
    }

    /// The tuples for which `condition`, a formula of the binders, holds.
    pub fn filtered(self, condition: Expr, axes: &[Axis]) -> Multiset {
        Multiset::Weights(self.weight(axes).scaled(condition))
    }

    /// The Cartesian product of this multiset over `axes` and another over the axes that follow.
    pub fn product(self, axes: &[Axis], other: Multiset, other_axes: &[Axis]) -> Multiset {
        match (self, other) {
            (Multiset::Terms(lefts), Multiset::Terms(rights)) if lefts.len() * rights.len() <= MOST_TERMS => {
                let pair = |left: &Term, right: &Term| Term {
                    count: left.count.clone().scaled(right.count.clone()),
                    sets: [&left.sets[..], &right.sets[..]].concat(),
                };
                Multiset::Terms(lefts.iter().flat_map(|left| rights.iter().map(|right| pair(left, right))).collect())
            }
            (left, right) => Multiset::Weights(left.weight(axes).scaled(right.weight(other_axes))),
        }
    }
}

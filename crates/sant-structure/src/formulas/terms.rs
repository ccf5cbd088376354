//! Formulas without statements, tables or locals. Equal ones have one id.

use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::id_type;
use sant_net::{Binary, Comparison, Fold, PlaceId, QueryId, Type, Unary, Value};

use super::Range;

id_type!(
    /// A term of [`Terms`], which comes after its operands.
    pub TermId
);

/// A term of up to this many nodes is written out at each use.
const INLINED_SIZE: u32 = 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Int(i64),
    /// The bits of a real.
    Real(u64),
    Bool(bool),
    Place(PlaceId),
    Query(QueryId),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
    Compare(Comparison, TermId, TermId),
    If(TermId, TermId, TermId),
    /// Of at least two terms.
    Fold(Fold, Vec<TermId>),
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match self {
            Term::Int(_) | Term::Real(_) | Term::Bool(_) | Term::Place(_) | Term::Query(_) => vec![],
            Term::Unary(_, a) => vec![*a],
            Term::Binary(_, a, b) | Term::Compare(_, a, b) => vec![*a, *b],
            Term::If(a, b, c) => vec![*a, *b, *c],
            Term::Fold(_, terms) => terms.clone(),
        }
    }
}

#[derive(Debug)]
pub struct Entry {
    pub term: Term,
    pub ty: Type,
    pub range: Range,
    /// The number of nodes if nothing were shared.
    pub size: u32,
    depth: u32,
}

#[derive(Debug, Default)]
pub struct Terms {
    entries: Vec<Entry>,
    ids: FxHashMap<Term, TermId>,
    /// The depth of the deepest term.
    pub depth: u32,
}

impl Index<TermId> for Terms {
    type Output = Entry;

    fn index(&self, id: TermId) -> &Entry {
        &self.entries[id.index()]
    }
}

impl Terms {
    /// `term` as it stands, or a constant if it is an int or a bool whose `range` has one value.
    pub(super) fn intern(&mut self, term: Term, ty: Type, range: Range) -> TermId {
        let (range, operands) = (range.sound(ty), term.operands());
        let term = match (ty, range.only()) {
            (Type::Int, Some(n)) => Term::Int(n as i64),
            (Type::Bool, Some(b)) => Term::Bool(b != 0.0),
            _ => term,
        };
        if let Some(id) = self.ids.get(&term) {
            return *id;
        }
        let operands =
            operands.iter().map(|operand| &self[*operand]).filter(|_| !matches!(term, Term::Int(_) | Term::Bool(_)));
        let (size, depth) =
            operands.fold((1_u32, 0), |(size, depth), it| (size.saturating_add(it.size), depth.max(it.depth + 1)));
        let id = TermId::new(self.entries.len());
        self.depth = self.depth.max(depth);
        self.ids.insert(term.clone(), id);
        self.entries.push(Entry { term, ty, range, size, depth });
        id
    }

    pub fn constant(&mut self, value: Value) -> TermId {
        let term = match value {
            Value::Int(n) => Term::Int(n),
            Value::Real(x) => Term::Real(x.to_bits()),
            Value::Bool(b) => Term::Bool(b),
        };
        self.intern(term, value.ty(), Range::point(value.to_real()))
    }

    pub fn int(&mut self, n: i64) -> TermId {
        self.constant(Value::Int(n))
    }

    pub fn real(&mut self, x: f64) -> TermId {
        self.constant(Value::Real(x))
    }

    pub fn bool(&mut self, b: bool) -> TermId {
        self.constant(Value::Bool(b))
    }

    /// The value of `term`, if it is a constant.
    pub fn value(&self, term: TermId) -> Option<Value> {
        match self[term].term {
            Term::Int(n) => Some(Value::Int(n)),
            Term::Real(bits) => Some(Value::Real(f64::from_bits(bits))),
            Term::Bool(b) => Some(Value::Bool(b)),
            _ => None,
        }
    }

    /// Whether `term` is the constant `x`; a bool counts as 0 or 1.
    pub fn is(&self, term: TermId, x: f64) -> bool {
        self.value(term).is_some_and(|value| value.to_real() == x)
    }

    /// `roots` and all the terms within them, operands first.
    pub fn within(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let (mut seen, mut pending) = (FxHashSet::default(), Vec::from_iter(roots));
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                pending.extend(self[term].term.operands());
            }
        }
        let mut found = Vec::from_iter(seen);
        found.sort_unstable();
        found
    }

    /// The large terms that `roots` use more than once, operands first. Naming them keeps a file as small as the net.
    pub fn shared(&self, roots: &[TermId]) -> Vec<TermId> {
        let (all, mut uses) = (self.within(roots.iter().copied()), FxHashMap::<TermId, usize>::default());
        for term in all.iter().flat_map(|term| self[*term].term.operands()).chain(roots.iter().copied()) {
            *uses.entry(term).or_default() += 1;
        }
        all.into_iter().filter(|term| uses[term] > 1 && self[*term].size > INLINED_SIZE).collect()
    }
}

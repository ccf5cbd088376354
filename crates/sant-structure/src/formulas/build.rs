//! Makes terms in their simplest form, so that a plain arc reads as `P >= 1` and `P - 1` however a gate spells it.

use rustc_hash::FxHashSet;
use sant_net::{Binary, Comparison, Fold, Type, Unary, Value};

use super::{Range, Term, TermId, Terms};

/// An `&&` or `||` of more terms than this stays whole within another, so that it can be shared.
const MERGED_TERMS: usize = 8;

impl Terms {
    /// A constant operation that fails lies on a path that the net never takes, so any value will do for it.
    pub fn unary(&mut self, op: Unary, a: TermId) -> TermId {
        let ty = op.result_type(self[a].ty).unwrap_or(self[a].ty);
        if let Some(value) = self.value(a) {
            return self.constant(op.apply(value).unwrap_or(ty.zero()));
        }
        match (op, &self[a].term) {
            (Unary::Not, &Term::Unary(Unary::Not, inner)) => inner,
            (Unary::Not, &Term::Compare(comparison, x, y)) if self[x].ty != Type::Real => {
                self.compare(comparison.opposite(), x, y)
            }
            (Unary::Abs, _) if self[a].range.low >= 0.0 => a,
            _ => self.intern(Term::Unary(op, a), ty, self[a].range.unary(op)),
        }
    }

    pub fn not(&mut self, a: TermId) -> TermId {
        self.unary(Unary::Not, a)
    }

    /// A term of any type as a real; a condition is 1 while it holds.
    pub fn as_real(&mut self, a: TermId) -> TermId {
        let number = if self[a].ty == Type::Bool { self.unary(Unary::ToInt, a) } else { a };
        if self[number].ty == Type::Int { self.unary(Unary::ToReal, number) } else { number }
    }

    /// An int as a term and a constant that is added to it.
    pub fn offset(&self, a: TermId) -> (TermId, i64) {
        match self[a].term {
            Term::Binary(Binary::Add, base, step) if let Term::Int(step) = self[step].term => (base, step),
            _ => (a, 0),
        }
    }

    pub fn binary(&mut self, op: Binary, a: TermId, b: TermId) -> TermId {
        let ty = self[a].ty;
        match (op, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.constant(op.apply(a, b).unwrap_or(ty.zero())),
            (Binary::Add | Binary::Subtract, ..) if self.is(b, 0.0) => a,
            (Binary::Multiply | Binary::Divide | Binary::Power, ..) if self.is(b, 1.0) => a,
            (Binary::Multiply, ..) if self.is(a, 1.0) || self.is(b, 0.0) => b,
            (Binary::Multiply, ..) if self.is(a, 0.0) => a,
            (Binary::Add, Some(_), None) => self.binary(op, b, a),
            (Binary::Subtract, ..) if a == b && ty == Type::Int => self.int(0),
            (Binary::Subtract, _, Some(Value::Int(n))) if n != i64::MIN => {
                let step = self.int(-n);
                self.binary(Binary::Add, a, step)
            }
            (Binary::Add, _, Some(Value::Int(n))) if self.offset(a).1 != 0 => {
                let (base, step) = self.offset(a);
                let step = self.int(step.saturating_add(n));
                self.binary(op, base, step)
            }
            _ => self.intern(Term::Binary(op, a, b), ty, self[a].range.binary(op, ty, self[b].range)),
        }
    }

    pub fn compare(&mut self, comparison: Comparison, a: TermId, b: TermId) -> TermId {
        let (ty, decided) = (self[a].ty, self[a].range.decides(comparison, self[b].range));
        match (self.value(a), self.value(b), decided) {
            (Some(a), Some(b), _) => self.bool(comparison.apply(a, b).unwrap_or(false)),
            (.., Some(holds)) => self.bool(holds),
            _ if a == b && ty != Type::Real => self.bool(comparison.holds(0, 0)),
            _ if ty == Type::Bool => {
                let (a, b) = (self.unary(Unary::ToInt, a), self.unary(Unary::ToInt, b));
                self.compare(comparison, a, b)
            }
            (Some(_), ..) => self.compare(comparison.mirrored(), b, a),
            (_, Some(Value::Int(bound)), _) => self.compare_with(comparison, a, bound),
            _ => self.intern(Term::Compare(comparison, a, b), Type::Bool, Range::BOOL),
        }
    }

    /// An undecided comparison of an int with a constant. It uses `>=` and `<=`, so that equal tests have one form.
    fn compare_with(&mut self, comparison: Comparison, a: TermId, bound: i64) -> TermId {
        let (base, step) = self.offset(a);
        let (bound, range) = (bound.saturating_sub(step), self[base].range);
        if let Term::Unary(Unary::ToInt, condition) = self[base].term {
            return if comparison.holds(1, bound) { condition } else { self.not(condition) };
        }
        let (comparison, bound) = match comparison {
            Comparison::NotEqual | Comparison::Greater
                if range.low == bound as f64 || comparison == Comparison::Greater =>
            {
                (Comparison::GreaterOrEqual, bound.saturating_add(1))
            }
            Comparison::Less => (Comparison::LessOrEqual, bound.saturating_sub(1)),
            Comparison::Equal if range.high == bound as f64 => (Comparison::GreaterOrEqual, bound),
            _ => (comparison, bound),
        };
        let is_least = comparison == Comparison::LessOrEqual && range.low == bound as f64;
        let term = Term::Compare(if is_least { Comparison::Equal } else { comparison }, base, self.int(bound));
        self.intern(term, Type::Bool, Range::BOOL)
    }

    /// Whether a rate, a weight or a probability, which is never negative where it counts, is above zero.
    pub fn positive(&mut self, a: TermId) -> TermId {
        match self[a].term {
            Term::Unary(Unary::ToReal, int) => self.positive(int),
            Term::Binary(Binary::Multiply, x, y) if self[x].range.low >= 0.0 && self[y].range.low >= 0.0 => {
                let factors = [self.positive(x), self.positive(y)];
                self.all(factors)
            }
            _ => {
                let zero = self.constant(self[a].ty.zero());
                self.compare(Comparison::Greater, a, zero)
            }
        }
    }

    pub fn choose(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        let ty = self[then].ty;
        match self[condition].term {
            Term::Bool(holds) => {
                if holds {
                    then
                } else {
                    otherwise
                }
            }
            _ if then == otherwise => then,
            _ if ty == Type::Bool && self.is(otherwise, 0.0) => self.all([condition, then]),
            _ if ty == Type::Bool && self.is(then, 1.0) => self.any([condition, otherwise]),
            _ => self.intern(Term::If(condition, then, otherwise), ty, self[then].range.hull(self[otherwise].range)),
        }
    }

    pub fn all(&mut self, terms: impl IntoIterator<Item = TermId>) -> TermId {
        self.fold(Fold::All, Type::Bool, terms)
    }

    pub fn any(&mut self, terms: impl IntoIterator<Item = TermId>) -> TermId {
        self.fold(Fold::Any, Type::Bool, terms)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = TermId>) -> TermId {
        self.fold(Fold::Sum, Type::Real, terms)
    }

    pub fn fold(&mut self, fold: Fold, ty: Type, terms: impl IntoIterator<Item = TermId>) -> TermId {
        let (mut kept, mut constant) = (Vec::new(), fold.identity(ty));
        for term in terms {
            match (self.value(term), &self[term].term) {
                (Some(value), _) => constant = constant.map_or(Ok(value), |so_far| fold.combine(so_far, value)).ok(),
                (_, Term::Fold(inner, terms)) if *inner == fold && ty == Type::Bool && terms.len() <= MERGED_TERMS => {
                    kept.extend(terms)
                }
                _ => kept.push(term),
            }
        }
        let constant =
            constant.filter(|constant| Some(*constant) != fold.identity(ty)).map(|constant| self.constant(constant));
        match (fold, constant) {
            (Fold::All | Fold::Any, Some(decisive)) => decisive,
            (Fold::Sum, Some(step)) => {
                let rest = self.fold(fold, ty, kept);
                self.binary(Binary::Add, rest, step)
            }
            _ => self.fold_of(fold, ty, kept.into_iter().chain(constant).collect()),
        }
    }

    fn fold_of(&mut self, fold: Fold, ty: Type, mut terms: Vec<TermId>) -> TermId {
        if !matches!(fold, Fold::Sum | Fold::Product) {
            let mut seen = FxHashSet::default();
            terms.retain(|term| seen.insert(*term));
        }
        let range = terms.iter().map(|term| self[*term].range).reduce(|a, b| match fold {
            Fold::Sum => a.binary(Binary::Add, ty, b).sound(ty),
            Fold::Product => a.binary(Binary::Multiply, ty, b).sound(ty),
            Fold::Min | Fold::All => a.corners(b, f64::min),
            Fold::Max | Fold::Any => a.corners(b, f64::max),
        });
        match (range, terms.as_slice()) {
            (None, _) => self.constant(fold.identity(ty).unwrap_or(ty.zero())),
            (_, [only]) => *only,
            (Some(range), _) => self.intern(Term::Fold(fold, terms), ty, range),
        }
    }
}

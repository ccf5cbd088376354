//! The arithmetic of measures, carried out on intervals so that the error of each query reaches the result.

use rustc_hash::FxHashMap;

use crate::{Binary, Comparison, ExprId, Fold, Net, Node, QueryId, Type, Unary, Value};

/// A best estimate, and bounds on the true value. A condition is 0 or 1; one that is in doubt spans both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn exact(value: f64) -> Self {
        Interval { value, low: value, high: value }
    }

    /// `value`, give or take `error`.
    pub fn around(value: f64, error: f64) -> Self {
        if error == 0.0 { Interval::exact(value) } else { Interval::hull(value, [value - error, value + error]) }
    }

    /// An estimate about which nothing is known.
    pub fn unbounded(value: f64) -> Self {
        Interval { value, low: f64::NEG_INFINITY, high: f64::INFINITY }
    }

    /// How far the true value can be from the estimate.
    pub fn error(self) -> f64 {
        if self.is_exact() { 0.0 } else { (self.value - self.low).max(self.high - self.value).min(f64::INFINITY) }
    }

    pub fn is_exact(self) -> bool {
        self.low == self.high && self.low == self.value
    }

    fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    fn hull(value: f64, ends: impl IntoIterator<Item = f64>) -> Self {
        ends.into_iter().chain([value]).fold(Interval::exact(value), |hull, end| match end.is_nan() {
            true => Interval::unbounded(value),
            false => Interval { value, low: hull.low.min(end), high: hull.high.max(end) },
        })
    }

    /// The image under a function that only rises or only falls.
    fn monotone(self, f: impl Fn(f64) -> f64) -> Self {
        Interval::hull(f(self.value), [f(self.low), f(self.high)])
    }

    /// The image under a function whose extremes lie at the corners.
    fn corners(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let ends = [self.low, self.high].into_iter().flat_map(|a| [f(a, other.low), f(a, other.high)]);
        Interval::hull(f(self.value, other.value), ends)
    }

    /// Allows for the rounding of the step that made it, unless it is exact.
    fn rounded(self) -> Self {
        if self.is_exact() { self } else { Interval { low: self.low.next_down(), high: self.high.next_up(), ..self } }
    }

    fn unary(self, op: Unary) -> Self {
        let real = |x: f64| op.apply(Value::Real(x)).map_or(f64::NAN, Value::to_real);
        let value = real(self.value);
        match op {
            Unary::ToReal | Unary::ToInt => self,
            Unary::Not => self.monotone(|x| 1.0 - x),
            Unary::Negate => self.monotone(real),
            Unary::Floor => self.monotone(f64::floor),
            Unary::Ceil => self.monotone(f64::ceil),
            Unary::Round => self.monotone(f64::round),
            Unary::Abs if self.contains(0.0) => Interval { low: 0.0, ..self.monotone(real) },
            Unary::Sqrt | Unary::Ln | Unary::Log10 => {
                Interval { low: self.low.max(0.0), ..self }.monotone(real).widened(self)
            }
            Unary::Log1p => Interval { low: self.low.max(-1.0), ..self }.monotone(real).widened(self),
            Unary::Sin | Unary::Cos => {
                let Interval { low, high, .. } = Interval::around(value, self.error()).widened(self);
                Interval { value, low: low.max(-1.0), high: high.min(1.0) }
            }
            Unary::Tan if self.high - self.low > 1.0 || real(self.low) > real(self.high) => Interval::unbounded(value),
            _ => self.monotone(real).widened(self),
        }
    }

    /// Allows for rounding if `operand` was not exact, even where its whole range rounded to one value.
    fn widened(self, operand: Self) -> Self {
        if operand.is_exact() || !self.value.is_finite() || (self.is_exact() && self.value == 0.0) {
            return self;
        }
        Interval { low: self.low.next_down(), high: self.high.next_up(), ..self }
    }

    fn binary(self, op: Binary, ty: Type, other: Self) -> Self {
        let f = |a: f64, b: f64| match (ty, op) {
            (Type::Int, Binary::Divide | Binary::Remainder | Binary::Power) => {
                op.on_ints(a as i64, b as i64).map_or(f64::NAN, |n| n as f64)
            }
            _ => op.on_reals(a, b),
        };
        let value = f(self.value, other.value);
        let rough = if self.is_exact() { other } else { self };
        match op {
            _ if rough.is_exact() => Interval::hull(value, []),
            Binary::Remainder => Interval::unbounded(value),
            Binary::Divide if other.contains(0.0) && !other.is_exact() => Interval::unbounded(value),
            Binary::Power if self.low < 0.0 && !other.is_exact() => Interval::unbounded(value),
            Binary::Power if self.low < 0.0 && self.high >= 0.0 => {
                Interval::hull(value, [self.low, -0.0, 0.0, self.high].map(|x| f(x, other.value))).rounded()
            }
            _ if ty == Type::Int => self.corners(other, f),
            _ => self.corners(other, f).widened(rough),
        }
    }

    fn compare(self, comparison: Comparison, other: Self) -> Self {
        let holds = |a: f64, b: f64| f64::from(u8::from(comparison.holds(a, b)));
        let corners = self.corners(other, holds);
        let may_be_equal = self.low <= other.high && other.low <= self.high;
        Interval::hull(
            corners.value,
            [corners.low, corners.high].into_iter().chain(may_be_equal.then(|| holds(0.0, 0.0))),
        )
    }
}

impl Net {
    /// The value of a measure or an expectation, given that of each query and the number of states.
    pub fn measure_interval(&self, expr: ExprId, query: &dyn Fn(QueryId) -> Interval, states: Option<u64>) -> Interval {
        let given = |expr: ExprId| if let Node::Query(asked) = self[expr].node { Some(query(asked)) } else { None };
        self.interval_given(expr, &given, states)
    }

    /// The same, given the values of some expressions, among or under which are all the queries.
    pub fn interval_given(
        &self,
        expr: ExprId,
        given: &dyn Fn(ExprId) -> Option<Interval>,
        states: Option<u64>,
    ) -> Interval {
        Evaluation { net: self, given, states, known: FxHashMap::default() }.of(expr)
    }
}

struct Evaluation<'a> {
    net: &'a Net,
    given: &'a dyn Fn(ExprId) -> Option<Interval>,
    states: Option<u64>,
    known: FxHashMap<ExprId, Interval>,
}

impl Evaluation<'_> {
    fn of(&mut self, expr: ExprId) -> Interval {
        if let Some(known) = self.known.get(&expr).copied().or_else(|| (self.given)(expr)) {
            return known;
        }
        let (net, ty, unknown) = (self.net, self.net[expr].ty, Interval::unbounded(f64::NAN));
        let interval = match &net[expr].node {
            Node::Constant(value) => Interval::exact(value.to_real()),
            Node::States => self.states.map_or(unknown, |states| Interval::exact(states as f64)),
            Node::Unary(op, a) => self.of(*a).unary(*op),
            Node::Binary(op, a, b) => self.of(*a).binary(*op, ty, self.of(*b)),
            Node::Compare(comparison, a, b) => self.of(*a).compare(*comparison, self.of(*b)),
            Node::If(condition, then, otherwise) => {
                let condition = self.of(*condition);
                let (chosen, other) = if condition.value != 0.0 { (then, otherwise) } else { (otherwise, then) };
                let chosen = self.of(*chosen);
                let other = if condition.is_exact() { chosen } else { self.of(*other) };
                Interval::hull(chosen.value, [chosen.low, chosen.high, other.low, other.high])
            }
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => {
                let terms = terms.iter().map(|term| self.of(*term));
                let folded = terms.reduce(|a, b| match fold {
                    Fold::Sum => a.binary(Binary::Add, ty, b),
                    Fold::Product => a.binary(Binary::Multiply, ty, b),
                    _ if a.value.is_nan() || b.value.is_nan() => unknown,
                    Fold::Min | Fold::All => a.corners(b, f64::min),
                    Fold::Max | Fold::Any => a.corners(b, f64::max),
                });
                folded.or(fold.identity(ty).map(|value| Interval::exact(value.to_real()))).unwrap_or(unknown)
            }
            Node::Lookup(table, index) => {
                let index = self.of(*index);
                match net[*table].entries.iter().find(|(key, _)| *key as f64 == index.value) {
                    Some((_, entry)) if index.is_exact() => self.of(*entry),
                    Some((_, entry)) => Interval::unbounded(self.of(*entry).value),
                    None => unknown,
                }
            }
            Node::Query(_) | Node::Place(_) | Node::Local(_) | Node::Compute(..) | Node::Connected(_) => unknown,
            Node::Clock | Node::Time => unknown,
        };
        self.known.insert(expr, interval);
        interval
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_spans_its_extremes_and_is_unbounded_across_zero() {
        let ratio = Interval::around(6.0, 2.0).binary(Binary::Divide, Type::Real, Interval::around(3.0, 1.0));
        assert_eq!((ratio.value, ratio.low.next_up(), ratio.high.next_down()), (2.0, 1.0, 4.0));
        let across = Interval::exact(1.0).binary(Binary::Divide, Type::Real, Interval::around(0.5, 1.0));
        assert_eq!(across.error(), f64::INFINITY);
    }

    #[test]
    fn cancellation_shows_in_the_error() {
        let nearly_one = Interval::exact(1.0).binary(Binary::Subtract, Type::Real, Interval::around(1e-20, 1e-30));
        let back = Interval::exact(1.0).binary(Binary::Subtract, Type::Real, nearly_one);
        assert!(back.value == 0.0 && back.contains(1e-20));
    }

    #[test]
    fn a_comparison_within_the_error_is_in_doubt() {
        let (x, inside, outside) = (Interval::around(1.0, 0.1), Interval::exact(1.05), Interval::exact(2.0));
        assert!(!x.compare(Comparison::Equal, inside).is_exact());
        assert_eq!(x.compare(Comparison::Less, outside), Interval::exact(1.0));
    }
}

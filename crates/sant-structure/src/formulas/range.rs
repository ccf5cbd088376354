//! The least and the greatest value of a term. They end the unrolling of loops and decide conditions early.

use sant_net::{Binary, Comparison, Type, Unary};

/// Above this, a real no longer holds every int.
const EXACT: f64 = (1_u64 << 53) as f64;

/// A bool counts as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const ALL: Range = Range { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const BOOL: Range = Range { low: 0.0, high: 1.0 };

    pub fn point(x: f64) -> Self {
        Range { low: x, high: x }
    }

    pub fn hull(self, other: Range) -> Self {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    /// Its only value, if it has just one.
    pub fn only(self) -> Option<f64> {
        (self.low == self.high && self.low.abs() < EXACT).then_some(self.low)
    }

    /// The same, without those ends of a range of ints that rounding may have moved.
    pub fn sound(self, ty: Type) -> Self {
        let end = |x: f64, open: f64| if x.is_nan() || (ty == Type::Int && x.abs() >= EXACT) { open } else { x };
        Range { low: end(self.low, f64::NEG_INFINITY), high: end(self.high, f64::INFINITY) }
    }

    /// The range of an operation that is monotone in each operand.
    pub fn corners(self, other: Range, operation: impl Fn(f64, f64) -> f64) -> Self {
        let corners = [self.low, self.high].map(|a| [other.low, other.high].map(|b| operation(a, b)));
        let points = corners.into_iter().flatten().map(|x| if x.is_nan() { Range::ALL } else { Range::point(x) });
        points.reduce(Range::hull).unwrap_or(Range::ALL)
    }

    pub fn unary(self, op: Unary) -> Self {
        let monotone = |f: fn(f64) -> f64| Range { low: f(self.low), high: f(self.high) };
        match op {
            Unary::ToReal | Unary::ToInt => self,
            Unary::Not => Range::BOOL,
            Unary::Negate => Range { low: -self.high, high: -self.low },
            Unary::Abs => Range { low: 0.0, high: self.low.abs().max(self.high.abs()) },
            Unary::Floor => monotone(f64::floor),
            Unary::Ceil => monotone(f64::ceil),
            Unary::Round => monotone(f64::round),
            _ => Range::ALL,
        }
    }

    pub fn binary(self, op: Binary, ty: Type, other: Range) -> Self {
        match op {
            Binary::Add | Binary::Subtract => self.corners(other, |a, b| op.on_reals(a, b)),
            // An infinite end stands for a finite value without a bound.
            Binary::Multiply => self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }),
            Binary::Divide if !other.contains(0.0) => {
                self.corners(other, |a, b| if ty == Type::Int { (a / b).floor() } else { a / b })
            }
            Binary::Remainder if other.low > 0.0 => Range { low: 0.0, high: other.high - 1.0 },
            _ => Range::ALL,
        }
    }

    /// Whether the comparison holds, if that is the same for all values.
    pub fn decides(self, comparison: Comparison, other: Range) -> Option<bool> {
        if matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            let are_apart = self.high < other.low || other.high < self.low;
            return are_apart.then_some(comparison == Comparison::NotEqual);
        }
        let (one, another) = (comparison.holds(self.low, other.high), comparison.holds(self.high, other.low));
        (one == another).then_some(one)
    }
}

//! The values that a formula can take, and the operators on them.

use sant_net::{Binary, Comparison, Fold, Unary, Value};

/// A value that can be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Outcome {
    Bool(bool),
    Int(i64),
    /// The bits of a real.
    Real(u64),
    /// The evaluation fails, as a division of ints by zero does. An `if` or a `&&` can still avoid it.
    Undefined,
}

impl From<Value> for Outcome {
    fn from(value: Value) -> Self {
        match value {
            Value::Bool(b) => Outcome::Bool(b),
            Value::Int(n) => Outcome::Int(n),
            Value::Real(x) => Outcome::Real(x.to_bits()),
        }
    }
}

impl Outcome {
    pub fn value(self) -> Option<Value> {
        match self {
            Outcome::Bool(b) => Some(Value::Bool(b)),
            Outcome::Int(n) => Some(Value::Int(n)),
            Outcome::Real(bits) => Some(Value::Real(f64::from_bits(bits))),
            Outcome::Undefined => None,
        }
    }

    /// As a reward counts it. What is undefined is not a number.
    pub fn to_real(self) -> f64 {
        self.value().map_or(f64::NAN, Value::to_real)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    /// It ignores its second operand.
    Unary(Unary),
    Binary(Binary),
    Compare(Comparison),
    Fold(Fold),
    /// Of three operands: the condition, and the two branches.
    If,
}

impl Operator {
    pub fn apply(self, left: Outcome, right: Outcome) -> Outcome {
        let (Some(left), Some(right)) = (left.value(), right.value()) else { return Outcome::Undefined };
        let value = match self {
            Operator::Unary(op) => op.apply(left),
            Operator::Binary(op) => op.apply(left, right),
            Operator::Compare(comparison) => comparison.apply(left, right).map(Value::Bool),
            Operator::Fold(fold) => fold.combine(left, right),
            Operator::If => return Outcome::Undefined,
        };
        value.map_or(Outcome::Undefined, Outcome::from)
    }
}

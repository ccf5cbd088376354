//! What each operator means. Constant folding and the engine both come here, so that they cannot differ.

use std::fmt;

use crate::{Binary, Comparison, Fold, Type, Unary, Value};

/// Why an operator has no value. Reals follow IEEE 754 and never fail until they are rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticError {
    Overflow,
    DivisionByZero,
    NegativeExponent,
    /// An infinite, undefined or huge real was rounded.
    NotAnInt,
    /// The operands have the wrong types, which the checker and the validation of stored nets rule out.
    Mistyped,
}

impl fmt::Display for ArithmeticError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            ArithmeticError::Overflow => "integer overflow: the result does not fit in 64 bits",
            ArithmeticError::DivisionByZero => "integer division by zero",
            ArithmeticError::NegativeExponent => "`pow` has a negative exponent; `^` takes one",
            ArithmeticError::NotAnInt => "integer overflow: the real to round is not finite, or too large for an int",
            ArithmeticError::Mistyped => "an operand has the wrong type",
        })
    }
}

impl Unary {
    #[inline]
    pub fn apply(self, operand: Value) -> Result<Value, ArithmeticError> {
        use Value::{Bool, Int, Real};
        Ok(match (self, operand) {
            (Unary::Negate, Int(n)) => Int(n.checked_neg().ok_or(ArithmeticError::Overflow)?),
            (Unary::Abs, Int(n)) => Int(n.checked_abs().ok_or(ArithmeticError::Overflow)?),
            (Unary::Negate, Real(x)) => Real(-x),
            (Unary::Abs, Real(x)) => Real(x.abs()),
            (Unary::Not, Bool(b)) => Bool(!b),
            (Unary::ToReal, Int(n)) => Real(n as f64),
            (Unary::ToInt, Bool(b)) => Int(b.into()),
            (Unary::Floor, Real(x)) => whole(x.floor())?,
            (Unary::Ceil, Real(x)) => whole(x.ceil())?,
            (Unary::Round, Real(x)) => whole(x.round())?,
            (Unary::Sqrt, Real(x)) => Real(x.sqrt()),
            (Unary::Exp, Real(x)) => Real(x.exp()),
            (Unary::Expm1, Real(x)) => Real(x.exp_m1()),
            (Unary::Ln, Real(x)) => Real(x.ln()),
            (Unary::Log1p, Real(x)) => Real(x.ln_1p()),
            (Unary::Log10, Real(x)) => Real(x.log10()),
            (Unary::Sin, Real(x)) => Real(x.sin()),
            (Unary::Cos, Real(x)) => Real(x.cos()),
            (Unary::Tan, Real(x)) => Real(x.tan()),
            (Unary::Asin, Real(x)) => Real(x.asin()),
            (Unary::Acos, Real(x)) => Real(x.acos()),
            (Unary::Atan, Real(x)) => Real(x.atan()),
            _ => return Err(ArithmeticError::Mistyped),
        })
    }

    /// The type of the result, if the operator takes an operand of this type.
    pub fn result_type(self, operand: Type) -> Option<Type> {
        self.apply(operand.zero()).ok().map(Value::ty)
    }
}

fn whole(x: f64) -> Result<Value, ArithmeticError> {
    let limit = -(i64::MIN as f64);
    if (-limit..limit).contains(&x) { Ok(Value::Int(x as i64)) } else { Err(ArithmeticError::NotAnInt) }
}

impl Type {
    /// 0, 0.0 or `false`.
    pub fn zero(self) -> Value {
        match self {
            Type::Int => Value::Int(0),
            Type::Real => Value::Real(0.0),
            Type::Bool => Value::Bool(false),
        }
    }
}

impl Binary {
    pub fn apply(self, left: Value, right: Value) -> Result<Value, ArithmeticError> {
        match (left, right) {
            (Value::Int(a), Value::Int(b)) => self.on_ints(a, b).map(Value::Int),
            (Value::Real(a), Value::Real(b)) if self != Binary::Remainder => Ok(Value::Real(self.on_reals(a, b))),
            _ => Err(ArithmeticError::Mistyped),
        }
    }

    #[inline]
    pub fn on_ints(self, a: i64, b: i64) -> Result<i64, ArithmeticError> {
        let inexact_and_negative = || a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
        match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide | Binary::Remainder if b == 0 => return Err(ArithmeticError::DivisionByZero),
            Binary::Divide => a.checked_div(b).map(|quotient| quotient - i64::from(inexact_and_negative())),
            Binary::Remainder => Some(a.wrapping_rem(b) + if inexact_and_negative() { b } else { 0 }),
            Binary::Power if b < 0 => return Err(ArithmeticError::NegativeExponent),
            // Past 64, only 0, 1 and -1 have a power that fits, and for those the parity is all that counts.
            Binary::Power => a.checked_pow(b.min(64 + b % 2) as u32),
        }
        .ok_or(ArithmeticError::Overflow)
    }

    #[inline]
    pub fn on_reals(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Power => a.powf(b),
            Binary::Remainder => f64::NAN,
        }
    }
}

impl Comparison {
    #[inline]
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
            Comparison::Less => left < right,
            Comparison::LessOrEqual => left <= right,
            Comparison::Greater => left > right,
            Comparison::GreaterOrEqual => left >= right,
        }
    }

    pub fn apply(self, left: Value, right: Value) -> Result<bool, ArithmeticError> {
        match (left, right) {
            (Value::Int(a), Value::Int(b)) => Ok(self.holds(a, b)),
            (Value::Real(a), Value::Real(b)) => Ok(self.holds(a, b)),
            (Value::Bool(a), Value::Bool(b)) => Ok(self.holds(a, b)),
            _ => Err(ArithmeticError::Mistyped),
        }
    }

    /// The comparison that holds of the operands when they change sides.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            symmetric => symmetric,
        }
    }

    /// The comparison of ints that holds just when this one does not.
    pub fn opposite(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::NotEqual,
            Comparison::NotEqual => Comparison::Equal,
            Comparison::Less => Comparison::GreaterOrEqual,
            Comparison::LessOrEqual => Comparison::Greater,
            Comparison::Greater => Comparison::LessOrEqual,
            Comparison::GreaterOrEqual => Comparison::Less,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "==",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
        }
    }
}

impl Fold {
    /// The value of the fold over no terms; `Min` and `Max` have none.
    pub fn identity(self, ty: Type) -> Option<Value> {
        match (self, ty) {
            (Fold::Sum, Type::Int | Type::Real) | (Fold::Any, Type::Bool) => Some(ty.zero()),
            (Fold::Product, Type::Int) => Some(Value::Int(1)),
            (Fold::Product, Type::Real) => Some(Value::Real(1.0)),
            (Fold::All, Type::Bool) => Some(Value::Bool(true)),
            _ => None,
        }
    }

    /// One step of the fold. An undefined real spreads through `Min` and `Max`, as it does through a sum.
    #[inline]
    pub fn combine(self, left: Value, right: Value) -> Result<Value, ArithmeticError> {
        use Value::{Bool, Int, Real};
        Ok(match (self, left, right) {
            (Fold::Sum, ..) => Binary::Add.apply(left, right)?,
            (Fold::Product, ..) => Binary::Multiply.apply(left, right)?,
            (Fold::Min, Int(a), Int(b)) => Int(a.min(b)),
            (Fold::Max, Int(a), Int(b)) => Int(a.max(b)),
            (Fold::Min | Fold::Max, Real(a), Real(b)) if a.is_nan() || b.is_nan() => Real(f64::NAN),
            (Fold::Min, Real(a), Real(b)) => Real(a.min(b)),
            (Fold::Max, Real(a), Real(b)) => Real(a.max(b)),
            (Fold::All, Bool(a), Bool(b)) => Bool(a && b),
            (Fold::Any, Bool(a), Bool(b)) => Bool(a || b),
            _ => return Err(ArithmeticError::Mistyped),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_rounds_down_and_agrees_with_the_remainder() {
        for (a, b, quotient, remainder) in
            [(7, 2, 3, 1), (-7, 2, -4, 1), (7, -2, -4, -1), (-7, -2, 3, -1), (-4, 2, -2, 0)]
        {
            assert_eq!(Binary::Divide.on_ints(a, b), Ok(quotient));
            assert_eq!(Binary::Remainder.on_ints(a, b), Ok(remainder));
        }
    }

    #[test]
    fn the_ends_of_the_int_range_are_errors_not_wraps() {
        assert_eq!(Binary::Divide.on_ints(i64::MIN, -1), Err(ArithmeticError::Overflow));
        assert_eq!(Binary::Power.on_ints(2, 1 << 40), Err(ArithmeticError::Overflow));
        assert_eq!(Binary::Power.on_ints(-1, (1 << 40) + 1), Ok(-1));
        assert_eq!(Unary::Floor.apply(Value::Real(9.3e18)), Err(ArithmeticError::NotAnInt));
    }
}

//! The probability of `case else`, where taking the others from 1 would lose its digits.
//!
//! If it can be had more precisely, the case gets it as a probability of its own. A case that stays `else` is worked
//! out by the engine, which counts its rounding as an error.

use rustc_hash::FxHashMap;
use sant_check::hir::{Expr, ExprKind};
use sant_diagnostics::Span;
use sant_net::{Binary, Case, Comparison, ExprId, Node, Part, Type, Unary, Value};

use crate::expander::{Expander, Result};
use crate::precise::{Precise, is_near_one};

/// The rounding of a smaller remainder could show at the default precision.
const SMALL: f64 = 1e-5;

/// A remainder with a relative error below this is as good as any other constant.
const ACCURATE: f64 = 1e-13;

/// The precise values of the reals near 1 that constant folding has made, by their bits. So their digits survive a
/// `let`, an argument or a list.
#[derive(Default)]
pub(crate) struct NearOne(FxHashMap<u64, Folded>);

#[derive(Clone, Copy)]
struct Folded {
    latest: Precise,
    /// How far from that another number lies that has the same bits.
    ambiguity: f64,
}

impl NearOne {
    fn precise(&self, value: f64) -> Precise {
        match self.0.get(&value.to_bits()) {
            Some(Folded { latest, ambiguity }) => latest.within(*ambiguity),
            None => Precise::decimal(value),
        }
    }

    fn is_ambiguous(&self, value: f64) -> bool {
        self.0.get(&value.to_bits()).is_some_and(|folded| folded.ambiguity > 0.0)
    }

    fn note(&mut self, result: f64, precise: Option<Precise>) {
        // What no precise operation made must not pass for a decimal that was written.
        let latest = precise.unwrap_or_else(|| Precise::decimal(result).within(2.0 * f64::EPSILON));
        // Anyone may write 1 and mean it.
        let earlier = self.0.get(&result.to_bits()).copied();
        let earlier = earlier.or((result == 1.0).then_some(Folded { latest: Precise::ONE, ambiguity: 0.0 }));
        let mut ambiguity = 0.0;
        if let Some(earlier) = earlier {
            let difference = latest.subtract(earlier.latest);
            if difference.high.abs() <= 2.0 * difference.error {
                return;
            }
            ambiguity = earlier.ambiguity + 2.0 * difference.high.abs();
        }
        self.0.insert(result.to_bits(), Folded { latest, ambiguity });
    }

    pub fn note_binary(&mut self, op: Binary, left: Value, right: Value, result: Value) {
        let (Value::Real(left), Value::Real(right), Value::Real(result)) = (left, right, result) else { return };
        if is_near_one(result) {
            let is_complement = op == Binary::Subtract && left == 1.0;
            let left = if is_complement { Precise::ONE } else { self.precise(left) };
            self.note(result, left.binary(op, self.precise(right)));
        }
    }

    pub fn note_unary(&mut self, op: Unary, operand: Value, result: Value) {
        if let (Value::Real(operand), Value::Real(result)) = (operand, result)
            && is_near_one(result)
        {
            self.note(result, self.precise(operand).unary(op));
        }
    }
}

/// What the constant probabilities of an activity leave so far.
pub(crate) struct Remainder {
    left: Precise,
    /// Whether it rests on a real that stands for several numbers.
    is_ambiguous: bool,
}

impl Default for Remainder {
    fn default() -> Self {
        Remainder { left: Precise::ONE, is_ambiguous: false }
    }
}

impl Expander<'_> {
    /// Takes the probability `source`, which has been found to be constant, from `remainder`.
    pub fn take_probability(&mut self, source: &Expr, remainder: &mut Remainder) -> Result<()> {
        let probability = self.precisely(source, &mut remainder.is_ambiguous)?;
        remainder.left = remainder.left.subtract(probability);
        Ok(())
    }

    fn precisely(&mut self, expr: &Expr, is_ambiguous: &mut bool) -> Result<Precise> {
        let precise = match &expr.kind {
            ExprKind::Constant(Value::Real(value)) => Some(Precise::decimal(*value)),
            ExprKind::Convert(operand) => Some(self.precisely(operand, is_ambiguous)?),
            ExprKind::Unary(op, operand) if expr.ty.scalar() == Some(Type::Real) => {
                self.precisely(operand, is_ambiguous)?.unary(*op)
            }
            ExprKind::Chain(first, links) if expr.ty.scalar() == Some(Type::Real) => {
                let mut result = Some(self.precisely(first, is_ambiguous)?);
                for (op, operand) in links {
                    let operand = self.precisely(operand, is_ambiguous)?;
                    result = result.and_then(|left| left.binary(*op, operand));
                }
                result
            }
            _ => None,
        };
        if let Some(precise) = precise {
            return Ok(precise);
        }
        Ok(match self.scalar(expr)? {
            Value::Real(value) => {
                *is_ambiguous |= self.near_one.is_ambiguous(value);
                self.near_one.precise(value)
            }
            whole => Precise::decimal(whole.to_real()),
        })
    }

    /// Gives the `case else` among `cases` a probability of its own, if that is more precise than what the others leave.
    pub fn keep_digits_of_else(&mut self, cases: &mut [Case], remainder: Remainder) -> Result<()> {
        let Some(rest) = cases.iter().position(|case| case.probability.is_none()) else { return Ok(()) };
        let span = cases[rest].span;
        let given: Vec<ExprId> = cases.iter().filter_map(|case| case.probability).collect();
        let constants: Option<Vec<f64>> = given.iter().map(|expr| Some(self.net.constant(*expr)?.to_real())).collect();
        let Some(constants) = constants else {
            if let [only] = given[..]
                && self.has_small_part(only)
            {
                cases[rest].probability = self.complement(only, span)?;
            }
            return Ok(());
        };
        let Remainder { left, is_ambiguous } = remainder;
        let rounded = constants.iter().fold(1.0, |left, probability| left - probability);
        let is_inexact = (rounded - left.high).abs() > (ACCURATE * left.high).max(2.0 * f64::EPSILON);
        if left.high > 0.0 && left.error <= ACCURATE * left.high {
            if left.high < SMALL || is_inexact {
                cases[rest].probability = Some(self.constant(Value::Real(left.high), span)?);
            }
        } else if is_ambiguous
            && rounded < 8.0 * f64::EPSILON
            && let [only] = constants[..]
            && only <= 1.0
        {
            // The engine would take so little for 0. With a little more, it keeps the case and doubts all its digits.
            let other = cases.iter_mut().find_map(|case| case.probability.as_mut());
            if let Some(other) = other {
                *other = self.constant(Value::Real(1.0 - 8.0 * f64::EPSILON), span)?;
            }
        }
        Ok(())
    }

    /// Whether a constant in `expr` is very near 0 or 1.
    fn has_small_part(&self, expr: ExprId) -> bool {
        let is_small = |node: &Node| match *node {
            Node::Constant(Value::Real(value)) => {
                let distance = Precise::ONE.subtract(self.near_one.precise(value)).high;
                [value, distance].iter().any(|part| *part != 0.0 && part.abs() < SMALL)
            }
            _ => false,
        };
        !self.net.find([Part::Expr(expr)], is_small).is_empty()
    }

    /// An expression for 1 - `expr` that does not cancel, if `expr` has one of the usual forms.
    fn complement(&mut self, expr: ExprId, span: Span) -> Result<Option<ExprId>> {
        let real = |this: &mut Self, node: Node| this.node(node, Type::Real, span);
        let one_less_exp = |this: &mut Self, exponent: ExprId| {
            let distance = real(this, Node::Unary(Unary::Expm1, exponent))?;
            real(this, Node::Unary(Unary::Negate, distance))
        };
        Ok(Some(match self.net[expr].node {
            Node::Constant(Value::Real(value)) => {
                let distance = Precise::ONE.subtract(self.near_one.precise(value));
                if distance.error > ACCURATE * distance.high {
                    return Ok(None);
                }
                self.constant(Value::Real(distance.high), span)?
            }
            Node::Binary(Binary::Subtract, one, rest) if self.net.constant(one) == Some(Value::Real(1.0)) => rest,
            Node::Unary(Unary::Exp, exponent) => one_less_exp(self, exponent)?,
            Node::Binary(Binary::Power, base, exponent) => {
                let Some(distance) = self.complement(base, span)? else { return Ok(None) };
                let negated = real(self, Node::Unary(Unary::Negate, distance))?;
                let logarithm = real(self, Node::Unary(Unary::Log1p, negated))?;
                let product = real(self, Node::Binary(Binary::Multiply, exponent, logarithm))?;
                let precise = one_less_exp(self, product)?;
                // The logarithm needs a positive base, and far from 1 nothing cancels.
                let [half, one] = [self.constant(Value::Real(0.5), span)?, self.constant(Value::Real(1.0), span)?];
                let is_near = self.node(Node::Compare(Comparison::Less, distance, half), Type::Bool, span)?;
                let plain = real(self, Node::Binary(Binary::Subtract, one, expr))?;
                real(self, Node::If(is_near, precise, plain))?
            }
            Node::Binary(Binary::Multiply, first, second) => {
                let (Some(of_first), Some(of_second)) = (self.complement(first, span)?, self.complement(second, span)?)
                else {
                    return Ok(None);
                };
                let then_second = real(self, Node::Binary(Binary::Multiply, first, of_second))?;
                real(self, Node::Binary(Binary::Add, of_first, then_second))?
            }
            Node::If(condition, then, otherwise) => {
                let (Some(then), Some(otherwise)) = (self.complement(then, span)?, self.complement(otherwise, span)?)
                else {
                    return Ok(None);
                };
                real(self, Node::If(condition, then, otherwise))?
            }
            _ => return Ok(None),
        }))
    }
}

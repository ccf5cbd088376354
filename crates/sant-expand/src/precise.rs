//! Constants in twice the precision of a real (double-double arithmetic, after Dekker), each with a bound on its error.
//!
//! A probability such as `1 - 1e-15` keeps hardly a digit of its distance from 1, which is all that `case else` has.

use sant_net::{Binary, Unary};

/// Within this of 1, a real has lost four digits of its distance from 1.
const NEAR_ONE: f64 = 1e-4;

/// A real that takes more decimal digits than these was probably computed, and not written.
const WRITTEN_DIGITS: usize = 14;

/// The number `high + low`, within `error`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Precise {
    pub high: f64,
    low: f64,
    pub error: f64,
}

pub(crate) fn is_near_one(value: f64) -> bool {
    (value - 1.0).abs() < NEAR_ONE
}

impl Precise {
    pub const ONE: Precise = Precise { high: 1.0, low: 0.0, error: 0.0 };

    /// The exact sum of two reals.
    fn sum(a: f64, b: f64, error: f64) -> Precise {
        let high = a + b;
        let of_b = high - a;
        Precise { high, low: (a - (high - of_b)) + (b - of_b), error }
    }

    /// The shortest decimal number that rounds to `value`, which is what a user who wrote it meant.
    pub fn decimal(value: f64) -> Precise {
        let rounded = Precise { high: value, low: 0.0, error: f64::EPSILON * value.abs() };
        if value.fract() == 0.0 {
            return Precise { error: 0.0, ..rounded };
        }
        let text = value.abs().to_string();
        let Some((whole, fraction)) = text.split_once('.') else { return rounded };
        let Ok(digits) = format!("{whole}{fraction}").parse::<i64>() else { return rounded };
        let is_written = digits.to_string().len() <= WRITTEN_DIGITS || is_near_one(value);
        // Up to 1e22, a power of ten is exact.
        if !is_written || fraction.len() > 22 {
            return rounded;
        }
        let numerator = Precise::sum(digits as f64, (digits - digits as f64 as i64) as f64, 0.0);
        let power = fraction.bytes().fold(value.signum(), |power, _| power * 10.0);
        numerator.divide(Precise::sum(power, 0.0, 0.0))
    }

    /// The same number, with `more` error.
    pub fn within(self, more: f64) -> Precise {
        Precise { error: self.error + more, ..self }
    }

    pub fn subtract(self, other: Precise) -> Precise {
        self.add(Precise { high: -other.high, low: -other.low, ..other })
    }

    pub fn add(self, other: Precise) -> Precise {
        let highs = Precise::sum(self.high, other.high, 0.0);
        let rounding = f64::EPSILON * (highs.low.abs() + self.low.abs() + other.low.abs());
        Precise::sum(highs.high, highs.low + (self.low + other.low), self.error + other.error + rounding)
    }

    fn multiply(self, other: Precise) -> Precise {
        let high = self.high * other.high;
        let low = self.high.mul_add(other.high, -high) + (self.high * other.low + self.low * other.high);
        let carried = self.error * other.high.abs() + other.error * self.high.abs();
        let rounding = 4.0 * f64::EPSILON * ((self.high * other.low).abs() + (self.low * other.high).abs() + low.abs());
        Precise::sum(high, low, carried + rounding)
    }

    fn divide(self, other: Precise) -> Precise {
        let high = self.high / other.high;
        let rest = self.subtract(other.multiply(Precise::sum(high, 0.0, 0.0)));
        let low = rest.high / other.high;
        Precise::sum(high, low, rest.error / other.high.abs() + 4.0 * f64::EPSILON * low.abs())
    }

    /// The exponential of `exponent`, which is within `error`, as 1 and a distance from it.
    fn exp(exponent: f64, error: f64) -> Precise {
        let distance = exponent.exp_m1();
        Precise::sum(1.0, distance, 2.0 * f64::EPSILON * distance.abs() + error * exponent.exp())
    }

    /// Nothing, unless the base is positive.
    fn power(self, exponent: Precise) -> Option<Precise> {
        let distance = self.subtract(Precise::ONE);
        let logarithm = distance.high.ln_1p();
        let of_base =
            (distance.error + f64::EPSILON * distance.high.abs()) / self.high + 2.0 * f64::EPSILON * logarithm.abs();
        let error = of_base * exponent.high.abs() + exponent.error * logarithm.abs();
        (self.high > 0.0).then(|| Precise::exp(exponent.high * logarithm, error))
    }

    /// Nothing, if there is no better way to the result than the ordinary one.
    pub fn binary(self, op: Binary, other: Precise) -> Option<Precise> {
        let result = match op {
            Binary::Add => self.add(other),
            Binary::Subtract => self.subtract(other),
            Binary::Multiply => self.multiply(other),
            Binary::Divide => self.divide(other),
            Binary::Power => self.power(other)?,
            Binary::Remainder => return None,
        };
        (result.high + result.error).is_finite().then_some(result)
    }

    /// Likewise.
    pub fn unary(self, op: Unary) -> Option<Precise> {
        match op {
            Unary::ToReal => Some(self),
            Unary::Negate => Some(Precise { high: -self.high, low: -self.low, ..self }),
            Unary::Exp if self.high.abs() < 1.0 => Some(Precise::exp(self.high, self.error + self.low.abs())),
            Unary::Sqrt => self.power(Precise::sum(0.5, 0.0, 0.0)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_distance_from_one(number: Precise, exact: f64) {
        let distance = Precise::ONE.subtract(number);
        assert!((distance.high / exact - 1.0).abs() < 1e-14 && distance.error < 1e-14 * exact, "{distance:?}");
    }

    #[test]
    fn the_distance_from_one_keeps_its_digits() {
        let one_less = |x: f64| Precise::ONE.subtract(Precise::decimal(x));
        assert_distance_from_one(Precise::decimal(0.99999999), 1e-8);
        assert_distance_from_one(Precise::decimal(0.999999999999999), 1e-15);
        assert_distance_from_one(one_less(1e-40), 1e-40);
        let half = Precise::decimal(0.5);
        assert_distance_from_one(half.add(half.subtract(Precise::decimal(1e-18))), 1e-18);
        assert_distance_from_one(one_less(1e-20).multiply(one_less(3e-20)), 4e-20);
        assert_distance_from_one(one_less(1e-16).power(Precise::decimal(8.0)).unwrap(), 8e-16 - 28e-32);
    }

    #[test]
    fn decimals_and_thirds_that_sum_to_one_leave_nothing() {
        let third = Precise::ONE.divide(Precise::decimal(3.0));
        for parts in [[0.1, 0.2, 0.7].map(Precise::decimal), [third; 3], [Precise::decimal(1.0 / 3.0); 3]] {
            let rest = parts.into_iter().fold(Precise::ONE, Precise::subtract);
            assert!(rest.high.abs() <= rest.error, "{rest:?}");
        }
    }
}

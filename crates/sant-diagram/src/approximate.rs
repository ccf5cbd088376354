//! Reals with a running bound on their error (Wilkinson), which unlike probabilities may have either sign.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use sant_net::Interval;

/// The most by which one operation rounds, relative to its result.
const ROUNDING: f64 = f64::EPSILON / 2.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Approximate {
    pub value: f64,
    pub error: f64,
}

impl Approximate {
    pub const ZERO: Approximate = Approximate { value: 0.0, error: 0.0 };
    pub const ONE: Approximate = Approximate { value: 1.0, error: 0.0 };

    pub(crate) fn is_within(self, relative_error: f64) -> bool {
        self.error <= relative_error * self.value.abs()
    }

    /// The better of two approximations of one number.
    pub(crate) fn or(self, other: Approximate) -> Approximate {
        if other.error < self.error { other } else { self }
    }
}

impl From<Interval> for Approximate {
    fn from(interval: Interval) -> Self {
        Approximate { value: interval.value, error: interval.error() }
    }
}

impl Add for Approximate {
    type Output = Approximate;

    #[inline]
    fn add(self, other: Approximate) -> Approximate {
        let value = self.value + other.value;
        let rounding = (ROUNDING * value.abs()).min(self.value.abs()).min(other.value.abs());
        Approximate { value, error: self.error + other.error + rounding }
    }
}

impl AddAssign for Approximate {
    #[inline]
    fn add_assign(&mut self, other: Approximate) {
        *self = *self + other;
    }
}

impl Neg for Approximate {
    type Output = Approximate;

    fn neg(self) -> Approximate {
        Approximate { value: -self.value, ..self }
    }
}

impl Sub for Approximate {
    type Output = Approximate;

    #[inline]
    fn sub(self, other: Approximate) -> Approximate {
        self + -other
    }
}

impl Mul for Approximate {
    type Output = Approximate;

    #[inline]
    fn mul(self, other: Approximate) -> Approximate {
        let value = self.value * other.value;
        let inherited = self.value.abs() * other.error + self.error * (other.value.abs() + other.error);
        Approximate { value, error: inherited + ROUNDING * value.abs() }
    }
}

impl Sum for Approximate {
    fn sum<I: Iterator<Item = Approximate>>(terms: I) -> Approximate {
        terms.fold(Approximate::ZERO, Add::add)
    }
}

//! The value of a parameter or an index, in the plain form that JSON gives it.

use std::fmt;

use sant_net::{Argument, real};
use serde::{Deserialize, Serialize};

/// The value of a parameter, or an index of a family.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, `true`, `false` or a list")]
#[non_exhaustive]
pub enum Value {
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `real`.
    Real(#[serde(with = "real")] f64),
    /// A list of values of one type.
    List(Vec<Value>),
}

impl Value {
    /// The value of an int or a real.
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Value::Int(n) => Some(*n as f64),
            Value::Real(x) => Some(*x),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn of(argument: &Argument) -> Self {
        match argument {
            Argument::Scalar(sant_net::Value::Bool(b)) => Value::Bool(*b),
            Argument::Scalar(sant_net::Value::Int(n)) => Value::Int(*n),
            Argument::Scalar(sant_net::Value::Real(x)) => Value::Real(*x),
            Argument::List(items) => Value::List(items.iter().map(Value::of).collect()),
        }
    }

    pub(crate) fn to_argument(&self) -> Argument {
        match self {
            Value::Bool(b) => Argument::Scalar(sant_net::Value::Bool(*b)),
            Value::Int(n) => Argument::Scalar(sant_net::Value::Int(*n)),
            Value::Real(x) => Argument::Scalar(sant_net::Value::Real(*x)),
            Value::List(items) => Argument::List(items.iter().map(Value::to_argument).collect()),
        }
    }
}

macro_rules! conversions {
    ($($ty:ty => $variant:ident),*) => {$(
        impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Value::$variant(value.into())
            }
        }
    )*};
}

conversions!(bool => Bool, i32 => Int, u32 => Int, i64 => Int, f64 => Real);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

/// As `.sant` text.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_argument().fmt(f)
    }
}

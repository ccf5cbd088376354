//! The value of a parameter or an index, in the plain form that JSON gives it.

use std::fmt;

use indexmap::IndexMap;
use sant_net::{Applied, Argument, Place, real};
use serde::{Deserialize, Serialize};

/// The value of a parameter, or an index of a family.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, `true`, `false`, a string, a list or a record")]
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
    /// A `string`, the name of the value of an enum, or a delay or a template as it is written.
    Text(String),
    /// The fields of a record.
    Record(IndexMap<String, Value>),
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
            Argument::Text(text) => Value::Text(text.to_string()),
            Argument::Variant(variant) => Value::Text(variant.name.clone()),
            Argument::Record(record) => {
                Value::Record(record.arguments.iter().map(|(name, field)| (name.clone(), Value::of(field))).collect())
            }
            Argument::Delay(_) | Argument::Template(_) => Value::Text(argument.to_string()),
        }
    }

    /// What `place` holds when it holds `content`.
    #[doc(hidden)]
    pub fn held(place: &Place, content: sant_net::Value) -> Self {
        place.variant(content).map_or_else(|| Value::of(&Argument::Scalar(content)), Value::from)
    }

    pub(crate) fn to_argument(&self) -> Argument {
        match self {
            Value::Bool(b) => Argument::Scalar(sant_net::Value::Bool(*b)),
            Value::Int(n) => Argument::Scalar(sant_net::Value::Int(*n)),
            Value::Real(x) => Argument::Scalar(sant_net::Value::Real(*x)),
            Value::List(items) => Argument::List(items.iter().map(Value::to_argument).collect()),
            Value::Text(text) => Argument::Text(text.as_str().into()),
            Value::Record(fields) => {
                let arguments = fields.iter().map(|(name, field)| (name.clone(), field.to_argument())).collect();
                Argument::Record(Applied { name: String::new(), declaration: 0, arguments }.into())
            }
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

conversions!(bool => Bool, i32 => Int, u32 => Int, i64 => Int, f64 => Real, &str => Text, String => Text);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

/// As an option takes it: `.sant` text, but for a lone string, which has no quotes.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Value::Text(text) = self { f.write_str(text) } else { self.to_argument().fmt(f) }
    }
}

//! The values that places hold.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    Int,
    Real,
    Bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Int(i64),
    Real(#[serde(with = "real")] f64),
    Bool(bool),
}

impl Value {
    pub fn ty(self) -> Type {
        match self {
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
            Value::Bool(_) => Type::Bool,
        }
    }

    /// The value as a reward counts it: a condition is 1 when true.
    pub fn to_real(self) -> f64 {
        match self {
            Value::Int(n) => n as f64,
            Value::Real(x) => x,
            Value::Bool(b) => f64::from(u8::from(b)),
        }
    }
}

/// As `.sant` text that reads back to the same value and type.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Int(n) => write!(f, "{n}"),
            Value::Real(x) if x.is_nan() => f.write_str("(inf - inf)"),
            Value::Real(x) => write!(f, "{x:?}"),
            Value::Bool(b) => write!(f, "{b}"),
        }
    }
}

/// Stores a real as a number, or as `"inf"`, `"-inf"` or `"nan"`, which JSON has no number for.
pub mod real {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(x: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        if x.is_finite() {
            serializer.serialize_f64(*x)
        } else {
            serializer.serialize_str(&x.to_string().to_lowercase())
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number")]
        enum Stored {
            Number(f64),
            Word(String),
        }
        match Stored::deserialize(deserializer)? {
            Stored::Number(x) => Ok(x),
            // A string such as `"101"` is a name, and not a number.
            Stored::Word(word) => match word.as_str() {
                "inf" => Ok(f64::INFINITY),
                "-inf" => Ok(f64::NEG_INFINITY),
                "nan" => Ok(f64::NAN),
                _ => Err(D::Error::custom(format!("`{word}` is not a number"))),
            },
        }
    }
}

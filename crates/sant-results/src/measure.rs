//! The value of one measure, with what is known of its error.

use sant_net::real;
use serde::{Deserialize, Serialize};

use crate::Value;
use crate::fields::{optional_real, real_pair};

/// The value of one measure, or of one member of a family.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measure {
    /// The name, without any index.
    pub name: String,
    /// The value of each of the family's binders.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub index: Vec<Value>,
    /// The name of each of the family's binders.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub index_names: Vec<String>,
    /// The best estimate. Trust it only if it has `converged`.
    #[serde(with = "real")]
    pub value: f64,
    /// How far a numerical solution can be from the true value.
    #[serde(default, with = "optional_real", skip_serializing_if = "Option::is_none")]
    pub error: Option<f64>,
    /// Whether that error is proved or estimated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_kind: Option<ErrorKind>,
    /// A simulation's confidence interval.
    #[serde(default, with = "real_pair", skip_serializing_if = "Option::is_none")]
    pub interval: Option<[f64; 2]>,
    /// How the value was found.
    pub method: String,
    /// Whether it reached the precision asked for.
    pub converged: bool,
    /// If they were asked for: one for each real parameter, the largest elasticity first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sensitivities: Vec<Sensitivity>,
}

/// What the error of a numerical solution rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ErrorKind {
    /// It is proved, up to rounding.
    Bound,
    /// It is estimated from the course of the computation.
    Estimate,
    /// It rests on a stated assumption. Such a value has never `converged`.
    Assumed,
}

/// How a measure responds to a parameter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The parameter's name; `rates[2]` for an element of a list.
    pub parameter: String,
    /// The relative change of the measure for a relative change of the parameter.
    #[serde(with = "real")]
    pub elasticity: f64,
    /// How far the elasticity can be from the true one.
    #[serde(with = "real")]
    pub error: f64,
    /// The change of the measure for a change of the parameter.
    #[serde(with = "real")]
    pub derivative: f64,
    /// How it was found.
    pub method: String,
    /// Whether the error is small enough to rank by.
    pub converged: bool,
}

impl Measure {
    /// The name with any index: `availability`, `R[24]`.
    pub fn label(&self) -> String {
        if self.index.is_empty() {
            self.name.clone()
        } else {
            format!("{}[{}]", self.name, self.index.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
        }
    }

    /// The error of a numerical solution, or the distance to the farther end of a simulation's interval.
    pub fn uncertainty(&self) -> f64 {
        match self.interval {
            Some([low, high]) if low == high => 0.0,
            Some([low, high]) => (self.value - low).max(high - self.value).min(f64::INFINITY),
            None => self.error.unwrap_or(0.0),
        }
    }
}

//! Results, each with its error.

use crate::Method;
use crate::vector::{ROUNDING, add_scaled, weigh};

/// A number that is within `error` of the true one. The error is infinite when nothing is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
    pub method: Method,
    /// Whether the error is proved, up to rounding, and not estimated.
    pub is_bound: bool,
}

impl Estimate {
    /// Keeps an overflow from passing as a result.
    pub(crate) fn new(value: f64, error: f64, method: Method) -> Self {
        let error = if value.is_finite() && !error.is_nan() { error } else { f64::INFINITY };
        Estimate { value: if value.is_nan() { 0.0 } else { value }, error, method, is_bound: method.gives_bound() }
    }

    pub fn exact(value: f64) -> Self {
        Estimate { value, error: 0.0, method: Method::Structure, is_bound: true }
    }

    /// Whether the error is within `precision` of the value.
    pub fn meets(&self, precision: f64) -> bool {
        self.error == 0.0 || (self.error.is_finite() && self.error <= precision * self.value.abs())
    }

    /// The one with the smaller error.
    pub fn or_better(self, other: Estimate) -> Estimate {
        if other.error < self.error { other } else { self }
    }
}

/// A probability, a time or a frequency for each state, within `relative_error` × value + `absolute_error`.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    pub values: Vec<f64>,
    pub relative_error: f64,
    pub absolute_error: f64,
    pub method: Method,
    /// The states whose value is not exactly 0, where that is not all of them.
    pub(crate) support: Option<Vec<bool>>,
    /// Whether the errors rest on an estimate, even if `method` itself gives bounds.
    pub(crate) is_estimated: bool,
    /// The time that an iteration took, in sweeps.
    pub(crate) sweeps: usize,
}

impl Distribution {
    pub(crate) fn new(values: Vec<f64>, relative_error: f64, absolute_error: f64, method: Method) -> Self {
        Distribution { values, relative_error, absolute_error, method, support: None, is_estimated: false, sweeps: 0 }
    }

    /// The sum of the values of every state whose number leaves the same remainder by `states`.
    pub fn folded(self, states: usize) -> Distribution {
        let mut values = vec![0.0; states];
        let copies = self.values.chunks(states);
        let absolute_error = self.absolute_error * copies.len() as f64;
        for copy in copies {
            add_scaled(&mut values, 1.0, copy);
        }
        Distribution { values, absolute_error, support: None, ..self }
    }

    /// The sum over the states of value × reward.
    pub fn mean(&self, reward: &[f64]) -> Estimate {
        let exposure: f64 = match &self.support {
            None => reward.iter().map(|reward| reward.abs()).sum(),
            Some(support) => reward.iter().zip(support).filter(|pair| *pair.1).map(|pair| pair.0.abs()).sum(),
        };
        if exposure == 0.0 {
            return Estimate::exact(0.0);
        }
        let [value, size] = weigh(&self.values, reward);
        let error = (self.relative_error + ROUNDING) * size + self.absolute_error * exposure + f64::MIN_POSITIVE;
        Estimate {
            is_bound: self.method.gives_bound() && !self.is_estimated,
            ..Estimate::new(value, error, self.method)
        }
    }

    /// The same values as those of `states` among `count` states, of which the others have exactly 0.
    pub(crate) fn spread(self, states: &[u32], count: usize) -> Distribution {
        let (mut values, mut support) = (vec![0.0; count], vec![false; count]);
        for (index, state) in states.iter().enumerate() {
            values[*state as usize] = self.values[index];
            support[*state as usize] = self.support.as_ref().is_none_or(|support| support[index]);
        }
        Distribution { values, support: Some(support), ..self }
    }
}

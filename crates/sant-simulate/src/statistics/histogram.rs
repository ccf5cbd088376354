//! The distribution of a series, for its quantiles: a histogram whose bins have a fixed relative width, so that any
//! two can be merged (as in DDSketch: Masson, Rim and Lee, 2019).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::moments::Real;

/// The bins within the half-width that is wanted of an interval.
const BINS_PER_PRECISION: f64 = 32.0;
/// Finer bins would be as many as the observations.
const MOST_BITS: f64 = 20.0;

/// A bin knows its least and its greatest value, so that a value which is often taken is given exactly.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Bin {
    weight: Real,
    least: Real,
    greatest: Real,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(crate) struct Histogram {
    /// The leading bits of the mantissa that tell bins apart.
    bits: u32,
    bins: BTreeMap<i64, Bin>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Stored {
    bits: u32,
    bins: Vec<(i64, Bin)>,
}

impl From<Stored> for Histogram {
    fn from(Stored { bits, bins }: Stored) -> Self {
        Histogram { bits, bins: bins.into_iter().collect() }
    }
}

impl From<Histogram> for Stored {
    fn from(Histogram { bits, bins }: Histogram) -> Self {
        Stored { bits, bins: bins.into_iter().collect() }
    }
}

impl Histogram {
    pub fn new(precision: f64) -> Self {
        let bits = (BINS_PER_PRECISION / precision).log2().ceil().clamp(8.0, MOST_BITS) as u32;
        Histogram { bits, bins: BTreeMap::new() }
    }

    pub fn clear(&mut self) {
        self.bins.clear();
    }

    pub fn add(&mut self, value: f64, weight: f64) {
        let size = (value.abs().to_bits() >> (52 - self.bits)) as i64;
        let key = if value < 0.0 { -size } else { size };
        self.add_bin(key, Bin { weight: Real(weight), least: Real(value), greatest: Real(value) });
    }

    fn add_bin(&mut self, key: i64, new: Bin) {
        if new.weight.0 > 0.0 {
            let bin = self.bins.entry(key).or_insert(Bin { weight: Real(0.0), ..new });
            bin.weight.0 += new.weight.0;
            bin.least.0 = bin.least.0.min(new.least.0);
            bin.greatest.0 = bin.greatest.0.max(new.greatest.0);
        }
    }

    /// Adds `other`, with its weights times `factor`.
    pub fn merge(&mut self, other: &Histogram, factor: f64) {
        for (key, bin) in &other.bins {
            self.add_bin(*key, Bin { weight: Real(factor * bin.weight.0), ..*bin });
        }
    }

    /// The least and the greatest value of the bin that holds the quantile of `probability`.
    pub fn quantile(&self, probability: f64) -> [f64; 2] {
        let wanted = probability * self.bins.values().map(|bin| bin.weight.0).sum::<f64>();
        let mut below = 0.0;
        let mut found = [f64::NAN; 2];
        for bin in self.bins.values() {
            found = [bin.least.0, bin.greatest.0];
            below += bin.weight.0;
            if below >= wanted {
                break;
            }
        }
        found
    }
}

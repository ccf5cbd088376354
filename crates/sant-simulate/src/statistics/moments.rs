//! The first four moments of a series of independent observations.

use serde::{Deserialize, Serialize};

use super::{Histogram, Unseen};

/// A real that is stored even when it is not finite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Real(#[serde(with = "sant_net::real")] pub f64);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    /// The finite observations.
    pub count: u64,
    pub infinite: u64,
    /// Whether chance had a say in any observation.
    pub by_chance: bool,
    /// The first observation. Powers are taken of the distance from it, so that a small spread keeps its digits.
    origin: Real,
    powers: [Real; 4],
    /// The sum, and the sum of the squares, of what the weighted paths could have gained off the state graph.
    #[serde(default)]
    possible: [Real; 2],
    /// Kept only for a quantile.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub histogram: Option<Histogram>,
    /// What is known beside the observations. Merging leaves it as it is.
    #[serde(default, skip_serializing_if = "Unseen::is_empty")]
    pub unseen: Unseen,
}

/// The mean, and the second to fourth moments about it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Central {
    pub mean: f64,
    pub second: f64,
    pub third: f64,
    pub fourth: f64,
}

impl Moments {
    #[inline]
    pub fn push(&mut self, x: f64, by_chance: bool) {
        self.by_chance |= by_chance;
        if x == f64::INFINITY {
            self.infinite += 1;
            return;
        }
        if self.count == 0 {
            self.origin = Real(x);
        }
        self.count += 1;
        let distance = x - self.origin.0;
        let square = distance * distance;
        for (sum, power) in self.powers.iter_mut().zip([distance, square, square * distance, square * square]) {
            sum.0 += power;
        }
    }

    /// Takes note of a weighted path that could have gained `gain` where the state graph does not reach.
    pub fn push_possible(&mut self, gain: f64) {
        self.possible[0].0 += gain;
        self.possible[1].0 += gain * gain;
    }

    /// The size of a gain off the state graph that the sample may have missed: the mean of the possible gains, each
    /// weighted by its size.
    pub fn possible_gain(&self) -> f64 {
        if self.possible[0].0 > 0.0 { self.possible[1].0 / self.possible[0].0 } else { 0.0 }
    }

    /// Forgets what was not observed.
    pub fn forget_unseen(&mut self) {
        self.possible = Default::default();
        self.unseen = Unseen::default();
    }

    /// Kish's effective sample size: how many equal observations would carry as much as these.
    pub fn effective_count(&self) -> f64 {
        let Central { mean, second, .. } = self.central();
        self.count as f64 * mean * mean / (second + mean * mean)
    }

    pub fn merge(&mut self, other: &Moments) {
        if self.count == 0 {
            self.origin = other.origin;
        }
        if other.count > 0 {
            let powers = other.powers_about(self.origin.0 - other.origin.0);
            self.powers.iter_mut().zip(powers).for_each(|(sum, power)| sum.0 += power);
        }
        self.count = self.count.saturating_add(other.count);
        self.infinite = self.infinite.saturating_add(other.infinite);
        self.by_chance |= other.by_chance;
        for (sum, term) in self.possible.iter_mut().zip(other.possible) {
            sum.0 += term.0;
        }
        match (&mut self.histogram, &other.histogram) {
            (Some(mine), Some(theirs)) => mine.merge(theirs, 1.0),
            (mine @ None, theirs) => mine.clone_from(theirs),
            (Some(_), None) => {}
        }
    }

    /// The sums of powers about the point that lies `shift` above the origin.
    fn powers_about(&self, shift: f64) -> [f64; 4] {
        let ([s1, s2, s3, s4], n, d) = (self.powers.map(|sum| sum.0), self.count as f64, -shift);
        [
            s1 + n * d,
            s2 + d * (2.0 * s1 + n * d),
            s3 + d * (3.0 * s2 + d * (3.0 * s1 + n * d)),
            s4 + d * (4.0 * s3 + d * (6.0 * s2 + d * (4.0 * s1 + n * d))),
        ]
    }

    /// Of the finite observations; not numbers if there is none.
    pub fn central(&self) -> Central {
        let n = self.count as f64;
        let shift = self.powers[0].0 / n;
        let [_, second, third, fourth] = self.powers_about(shift).map(|sum| sum / n);
        Central { mean: self.origin.0 + shift, second: second.abs(), third, fourth: fourth.abs() }
    }
}

impl Central {
    /// Whether the observations differ by rounding at most.
    pub fn is_constant(&self) -> bool {
        self.second.sqrt() <= 1e-13 * self.mean.abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_parts_keep_a_small_spread_around_a_large_mean() {
        let mut parts = [Moments::default(), Moments::default()];
        for (part, x) in [(0, 0.0), (0, 0.0), (1, 4.0), (1, 0.0)] {
            parts[part].push(1e12 + x, true);
        }
        let [mut all, second] = parts;
        all.merge(&second);
        let central = all.central();
        assert_eq!([central.mean, central.second, central.third, central.fourth], [1e12 + 1.0, 3.0, 6.0, 21.0]);
    }
}

//! Random streams, and draws from the laws of delay.

use rand::{Rng, SeedableRng};
use rand_distr::{Beta, Binomial, Distribution, Exp1, Gamma, Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_engine::Law;

pub(crate) type Stream = Xoshiro256PlusPlus;

/// The stream of one replication of one sample. Different arguments give different states in a period of 2²⁵⁶, so
/// streams do not meet, whichever thread or shard draws from them.
pub(crate) fn stream(seed: u64, sample: u64, replication: u64) -> Stream {
    // A Feistel network: one to one, and every word depends on every argument.
    let mut words = [seed, sample, replication, 0];
    for round in 1..8 {
        words[round % 4] ^= mix(words[(round - 1) % 4]);
    }
    let mut bytes = [0; 32];
    for (chunk, word) in bytes.chunks_exact_mut(8).zip(words) {
        chunk.copy_from_slice(&word.to_le_bytes());
    }
    Stream::from_seed(bytes)
}

/// A stream for a part of a replication.
pub(crate) fn fork(parent: &mut Stream) -> Stream {
    stream(parent.random(), parent.random(), parent.random())
}

/// The finalizer of SplitMix64.
#[inline]
pub(crate) fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// In `[0, 1)`.
#[inline]
pub(crate) fn uniform(stream: &mut Stream) -> f64 {
    stream.random()
}

/// With mean 1.
#[inline]
pub(crate) fn exponential(stream: &mut Stream) -> f64 {
    Exp1.sample(stream)
}

/// The position of one of `weights`, which sum to `total`, with a probability in proportion. It is never that of a 0.
#[inline]
pub(crate) fn weighted(weights: impl IntoIterator<Item = f64>, total: f64, stream: &mut Stream) -> usize {
    let (mut left, mut chosen) = (uniform(stream) * total, 0);
    for (position, weight) in weights.into_iter().enumerate().filter(|(_, weight)| *weight > 0.0) {
        chosen = position;
        left -= weight;
        if left < 0.0 {
            break;
        }
    }
    chosen
}

/// Whether two delays of such laws can be due at the same time.
pub(crate) fn has_atoms(law: Law) -> bool {
    match law {
        Law::Binomial { .. } | Law::NegativeBinomial { .. } | Law::Geometric { .. } | Law::ShiftedGeometric { .. } => {
            true
        }
        _ => is_certain(law),
    }
}

pub(crate) fn is_certain(law: Law) -> bool {
    match law {
        Law::Deterministic { .. } | Law::Periodic { .. } => true,
        Law::Uniform { low, high } | Law::Triangular { low, high, .. } => low == high,
        Law::Normal { sd: spread, .. } | Law::Lognormal { sigma: spread, .. } => spread == 0.0,
        _ => false,
    }
}

/// A delay, which is infinite if it never ends. The engine has checked the parameters.
pub(crate) fn delay(law: Law, stream: &mut Stream) -> f64 {
    let delay = match law {
        Law::Exponential { rate } => exponential(stream) / rate.abs(),
        Law::Erlang { stages, rate } => gamma(stages as f64, stream) / rate.abs(),
        Law::Hyperexponential { probabilities, rates } => {
            let rate = rates[weighted(probabilities.iter().copied(), 1.0, stream)];
            exponential(stream) / rate.abs()
        }
        Law::Deterministic { delay } => delay,
        // The path knows the time, and so when the next tick is.
        Law::Periodic { period, .. } => period,
        Law::Uniform { low, high } => low + (high - low) * uniform(stream),
        Law::Weibull { shape, scale } => weibull_life_left(shape, scale, 0.0, exponential(stream)),
        Law::ConditionalWeibull { shape, scale, age } => weibull_life_left(shape, scale, age, exponential(stream)),
        Law::Normal { mean, sd } => positive_normal(mean, sd, stream),
        Law::Lognormal { mu, sigma } => (mu + sigma * normal(stream)).exp(),
        Law::Gamma { shape, scale } => gamma(shape, stream) * scale,
        Law::Beta { alpha, beta } => Beta::new(alpha, beta).map_or(f64::NAN, |law| law.sample(stream)),
        Law::Binomial { trials, p } => Binomial::new(trials, p).map_or(f64::NAN, |law| law.sample(stream) as f64),
        Law::NegativeBinomial { successes: 0, .. } => 0.0,
        Law::NegativeBinomial { successes, p } => {
            // A Poisson count with a gamma mean. Where that is 0, or too large to draw from, the count is the mean.
            let mean = gamma(successes as f64, stream) * (1.0 - p) / p;
            Poisson::new(mean).map_or(mean, |law| law.sample(stream))
        }
        Law::Geometric { p } => (exponential(stream) / -(-p).ln_1p()).floor(),
        Law::ShiftedGeometric { p } => 1.0 + self::delay(Law::Geometric { p }, stream),
        Law::Pareto { scale, shape } => scale * (exponential(stream) / shape).exp(),
        Law::Triangular { low, mode, high } => {
            let (u, width) = (uniform(stream), high - low);
            match u * width < mode - low {
                true => low + (u * width * (mode - low)).sqrt(),
                false => high - ((1.0 - u) * width * (high - mode)).sqrt(),
            }
        }
    };
    if delay.is_nan() { f64::INFINITY } else { delay }
}

/// A delay, given that it is longer than `age`. Some laws are drawn by rejection, which may give up.
pub(crate) fn delay_beyond(law: Law, age: f64, stream: &mut Stream) -> Option<f64> {
    const TRIES: usize = 32;
    let delay = match law {
        Law::Weibull { shape, scale } => age + weibull_life_left(shape, scale, age, exponential(stream)),
        Law::Pareto { scale, shape } => delay(Law::Pareto { scale: scale.max(age), shape }, stream),
        Law::Uniform { low, high } => delay(Law::Uniform { low: low.max(age), high }, stream),
        Law::Lognormal { mu, sigma } if age > mu.exp() => age * positive_normal(mu - age.ln(), sigma, stream).exp(),
        _ => (0..TRIES).map(|_| delay(law, stream)).find(|delay| *delay > age)?,
    };
    (delay > age).then_some(delay)
}

fn normal(stream: &mut Stream) -> f64 {
    StandardNormal.sample(stream)
}

fn gamma(shape: f64, stream: &mut Stream) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |law| law.sample(stream))
}

/// The life that is left at `age` until the cumulative hazard has grown by `more`, without subtracting two large
/// numbers when that age is old.
pub(crate) fn weibull_life_left(shape: f64, scale: f64, age: f64, more: f64) -> f64 {
    let spent = (age / scale).powf(shape);
    if spent > more {
        age * ((more / spent).ln_1p() / shape).exp_m1()
    } else {
        scale * (spent + more).powf(shape.recip()) - age
    }
}

/// A normal that is drawn again while negative. Far below zero that would never end, so there the tail is drawn by
/// rejection from an exponential (Robert, 1995).
fn positive_normal(mean: f64, sd: f64, stream: &mut Stream) -> f64 {
    let cut = -mean / sd;
    loop {
        if mean >= 0.0 {
            let delay = mean + sd * normal(stream);
            if delay >= 0.0 {
                return delay;
            }
        } else {
            let lead = 2.0 / (cut + cut.hypot(2.0));
            let excess = exponential(stream) / (cut + lead);
            if 2.0 * exponential(stream) >= (excess - lead).powi(2) {
                return sd * excess;
            }
        }
    }
}

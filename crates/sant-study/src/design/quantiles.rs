//! The quantile function of each distribution that a parameter can be drawn from.

use sant_check::Law;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::checked_beta_reg;
use statrs::function::gamma::{checked_gamma_lr, ln_gamma};

/// The 95 % point of the standard normal distribution. An error factor is the ratio of that point to the median.
const NORMAL_95: f64 = 1.644_853_626_951_472_2;
/// Below this, the first term of its series gives the incomplete gamma function to 12 digits, where statrs gives 0.
const SMALL_GAMMA_ARGUMENT: f64 = 1e-13;
/// Beyond this in both shapes, the continued fraction of statrs for the incomplete beta function ends too early.
const LARGEST_BETA_SHAPE: f64 = 1e4;
/// Beyond this, the logarithms of the gamma function lose too many digits where they cancel.
const LARGEST_SHAPE: f64 = 1e9;

/// The value at each probability between 0 and 1.
pub type Quantile<T> = Box<dyn Fn(f64) -> T>;

/// The quantile function of `law` with these `numbers`, or the condition that they break.
pub fn quantile(law: Law, numbers: &[f64]) -> Result<Quantile<f64>, &'static str> {
    let standard = |p| Normal::standard().inverse_cdf(p);
    let lognormal = |mu: f64, sigma: f64| Box::new(move |p| (mu + sigma * standard(p)).exp());
    let is_shape = |shape: f64| shape > 0.0 && shape <= LARGEST_SHAPE;
    Ok(match (law, numbers) {
        _ if !numbers.iter().all(|number| number.is_finite()) => return Err("finite numbers"),
        (Law::Uniform, &[low, high]) if low < high => Box::new(move |p| low * (1.0 - p) + high * p),
        (Law::LogUniform, &[low, high]) if 0.0 < low && low < high => {
            Box::new(move |p| low.powf(1.0 - p) * high.powf(p))
        }
        (Law::Normal, &[mean, sd]) if sd > 0.0 => Box::new(move |p| mean + sd * standard(p)),
        (Law::LogNormal, &[mu, sigma]) if sigma > 0.0 => lognormal(mu, sigma),
        (Law::LogNormalByMedian, &[median, factor]) if median > 0.0 && factor > 1.0 => {
            lognormal(median.ln(), factor.ln() / NORMAL_95)
        }
        (Law::LogNormalByMean, &[mean, factor]) if mean > 0.0 && factor > 1.0 => {
            let sigma = factor.ln() / NORMAL_95;
            lognormal(mean.ln() - sigma * sigma / 2.0, sigma)
        }
        (Law::Triangular, &[low, mode, high]) if low <= mode && mode <= high && low < high => {
            Box::new(move |p| match p * (high - low) < mode - low {
                true => low + (p * (high - low) * (mode - low)).sqrt(),
                false => high - ((1.0 - p) * (high - low) * (high - mode)).sqrt(),
            })
        }
        (Law::Gamma, &[shape, scale]) if is_shape(shape) && scale > 0.0 => Box::new(move |p| gamma(shape, p) * scale),
        (Law::GammaByRate, &[shape, rate]) if is_shape(shape) && rate > 0.0 => {
            Box::new(move |p| gamma(shape, p) / rate)
        }
        (Law::Beta, &[a, b]) if is_shape(a) && is_shape(b) && a.min(b) <= LARGEST_BETA_SHAPE => {
            Box::new(move |p| least_reaching(p, 1.0, |x| checked_beta_reg(a, b, x).unwrap_or(f64::NAN)))
        }
        _ => return Err(condition(law)),
    })
}

fn condition(law: Law) -> &'static str {
    match law {
        Law::Uniform => "`uniform(low, high)` with `low < high`",
        Law::LogUniform => "`loguniform(low, high)` with `0 < low < high`",
        Law::Normal => "`normal(mean, sd)` with `sd > 0`",
        Law::LogNormal => "`lognormal(mu, sigma)` with `sigma > 0`",
        Law::LogNormalByMedian => "`median > 0` and `error_factor > 1`",
        Law::LogNormalByMean => "`mean > 0` and `error_factor > 1`",
        Law::Triangular => "`triangular(low, mode, high)` with `low <= mode <= high` and `low < high`",
        Law::Gamma => "`gamma(shape, scale)` with `0 < shape <= 1e9` and `scale > 0`",
        Law::GammaByRate => "`0 < shape <= 1e9` and `rate > 0`",
        Law::Beta => "`beta(alpha, beta)` with both above 0, the lesser up to 1e4 and the greater up to 1e9",
    }
}

/// The quantile of the gamma distribution of scale 1.
fn gamma(shape: f64, probability: f64) -> f64 {
    // The tail beyond this is far below the least probability that is drawn.
    let highest = shape + 10.0 * shape.sqrt() + 50.0;
    least_reaching(probability, highest, |x| match x < SMALL_GAMMA_ARGUMENT {
        true => (shape * x.ln() - ln_gamma(shape + 1.0)).exp(),
        false => checked_gamma_lr(shape, x).unwrap_or(f64::NAN),
    })
}

/// The least positive number up to `highest` at which `cdf` reaches `probability`. The bisection is over the bits of the
/// number, so that a rate of 1e-12 has as many good digits as one of 1.
fn least_reaching(probability: f64, highest: f64, cdf: impl Fn(f64) -> f64) -> f64 {
    let (mut below, mut reaching) = (0, highest.to_bits());
    while reaching - below > 1 {
        let middle = u64::midpoint(below, reaching);
        if cdf(f64::from_bits(middle)) < probability {
            below = middle;
        } else {
            reaching = middle;
        }
    }
    f64::from_bits(reaching)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{E, LN_2, PI};

    use super::*;

    #[test]
    fn quantiles_match_their_closed_forms() {
        let one_sigma = 0.841_344_746_068_542_9;
        let cases: &[(Law, &[f64], f64, f64)] = &[
            (Law::Uniform, &[2.0, 6.0], 0.25, 3.0),
            (Law::LogUniform, &[1e-8, 1e-4], 0.25, 1e-7),
            (Law::Normal, &[5.0, 2.0], one_sigma, 7.0),
            (Law::LogNormal, &[0.5, 0.5], one_sigma, E),
            (Law::LogNormalByMedian, &[3e-5, 3.0], 0.95, 9e-5),
            (Law::LogNormalByMedian, &[3e-5, 3.0], 0.05, 1e-5),
            // With a sigma of 1, the mean is the median times the root of e.
            (Law::LogNormalByMean, &[E.sqrt(), NORMAL_95.exp()], 0.5, 1.0),
            (Law::Triangular, &[0.0, 1.0, 4.0], 1.0 / 16.0, 0.5),
            (Law::Triangular, &[0.0, 1.0, 4.0], 11.0 / 12.0, 3.0),
            (Law::Gamma, &[1.0, 1e-9], 0.5, LN_2 * 1e-9),
            (Law::GammaByRate, &[2.0, 4.0], 1.0 - 2.0 / E, 0.25),
            // The square of a standard normal variable.
            (Law::Gamma, &[0.5, 2.0], 2.0 * one_sigma - 1.0, 1.0),
            (Law::Gamma, &[0.5, 2.0], 1e-10, PI / 2.0 * 1e-20),
            (Law::Beta, &[0.5, 0.5], 1.0 / 3.0, 0.25),
            (Law::Beta, &[0.1, 1.0], 0.01, 1e-20),
            (Law::Beta, &[1.0, 1e5], 0.5, -(-LN_2 / 1e5).exp_m1()),
            (Law::Beta, &[1e4, 1e4], 0.5, 0.5),
        ];
        for (law, numbers, probability, expected) in cases {
            let got = quantile(*law, numbers).unwrap()(*probability);
            assert!((got / expected - 1.0).abs() < 1e-9, "{law:?}{numbers:?}: {got}");
        }
    }
}

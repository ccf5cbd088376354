//! Random designs: independent draws, and the Latin hypercube, which draws once from each of as many equally
//! likely strata as there are samples.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_check::Ty;
use sant_diagnostics::{Diagnostic, Limit};
use sant_net::{Argument, Value};
use statrs::distribution::{ContinuousCDF, Normal};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Evaluator;
use crate::Request;
use crate::codes::DESIGN;

/// Each distribution's name, and what it needs.
const LAWS: &[(&str, &str)] = &[
    ("uniform", "`uniform(low, high)` with `low < high`"),
    ("loguniform", "`loguniform(low, high)` with `0 < low < high`"),
    ("normal", "`normal(mean, sd)` with `sd > 0`"),
    ("lognormal", "`lognormal(mu, sigma)` with `sigma > 0`"),
    ("triangular", "`triangular(low, mode, high)` with `low <= mode <= high` and `low < high`"),
];

/// The value at each probability between 0 and 1.
type Quantile<T> = Box<dyn Fn(f64) -> T>;

/// The arguments of each sample; one sample without any if nothing is random.
pub(super) fn samples(
    evaluator: &mut Evaluator,
    request: &Request,
    is_free: &dyn Fn(&str) -> bool,
) -> Result<Vec<Vec<(String, Argument)>>, Vec<Diagnostic>> {
    let random = request.random.iter().map(|range| ("--random", range));
    let latin = request.latin.iter().map(|range| ("--latin", range));
    let ranges: Vec<_> = random.chain(latin).filter(|(_, (name, _))| is_free(name)).collect();
    let count = if ranges.is_empty() { 1 } else { request.samples.unwrap_or(crate::request::DEFAULT_SAMPLES) };
    evaluator.environment.limits.check(Limit::Experiments, count).map_err(|error| vec![error])?;
    let mut samples = vec![Vec::new(); count as usize];
    for (option, (name, text)) in ranges {
        let quantile = range(evaluator, option, name, text)?;
        // A stream of its own, so that varying one more parameter leaves the others' values as they were.
        let stream = Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(name.as_bytes(), request.seed));
        let draw = if option == "--latin" { stratified } else { independent };
        for (sample, probability) in samples.iter_mut().zip(draw(stream, count as usize)) {
            sample.push((name.clone(), quantile(probability)));
        }
    }
    Ok(samples)
}

/// Made from the generator's own bits, as rand's conversions may change between its releases, and a seed must not.
fn independent(mut stream: Xoshiro256PlusPlus, count: usize) -> Vec<f64> {
    (0..count).map(|_| ((stream.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64).collect()
}

fn stratified(mut stream: Xoshiro256PlusPlus, count: usize) -> Vec<f64> {
    let mut strata: Vec<usize> = (0..count).collect();
    strata.sort_by_cached_key(|_| stream.next_u64());
    let within = |(stratum, offset): (usize, f64)| ((stratum as f64 + offset) / count as f64).min(1f64.next_down());
    strata.into_iter().zip(independent(stream, count)).map(within).collect()
}

/// A distribution or `LOW..HIGH` for a real; for any type, a list whose elements are equally likely.
fn range(
    evaluator: &mut Evaluator,
    option: &str,
    name: &str,
    text: &str,
) -> Result<Quantile<Argument>, Vec<Diagnostic>> {
    let is_real = evaluator.ty(name) == Some(&Ty::REAL);
    let call = text.strip_suffix(')').and_then(|text| text.split_once('('));
    let call = call.and_then(|(law, list)| Some((LAWS.iter().find(|known| known.0 == law.trim())?, list.to_owned())));
    let ends = text.split_once("..").filter(|_| is_real && !text.contains('['));
    let Some(((law, usage), list)) = call.or(ends.map(|(low, high)| (&LAWS[0], format!("{low}, {high}")))) else {
        let (values, _) = evaluator.list(option, name, text)?;
        return Ok(Box::new(move |p| values[((p * values.len() as f64) as usize).min(values.len() - 1)].clone()));
    };
    let (_, span) = evaluator.source(option, name, text);
    let refuse =
        |label: String| vec![Diagnostic::new(DESIGN, format!("`{name}` cannot be drawn so")).label(span, label)];
    if !is_real {
        return Err(refuse(format!("`{law}` gives reals; give `LOW..HIGH` or a list to choose from")));
    }
    let real = |value: &Argument| if let Argument::Scalar(value) = value { value.to_real() } else { f64::NAN };
    let numbers: Vec<f64> = evaluator.list(option, name, &format!("[{list}]"))?.0.iter().map(real).collect();
    let quantile = law_quantile(law, &numbers).ok_or_else(|| refuse(format!("expected {usage}")))?;
    Ok(Box::new(move |p| Argument::Scalar(Value::Real(rounded(quantile(p))))))
}

fn law_quantile(law: &str, numbers: &[f64]) -> Option<Quantile<f64>> {
    let standard = |p| Normal::standard().inverse_cdf(p);
    Some(match (law, numbers) {
        _ if !numbers.iter().all(|number| number.is_finite()) => return None,
        ("uniform", &[low, high]) if low < high => Box::new(move |p| low * (1.0 - p) + high * p),
        ("loguniform", &[low, high]) if 0.0 < low && low < high => Box::new(move |p| low.powf(1.0 - p) * high.powf(p)),
        ("normal", &[mean, sd]) if sd > 0.0 => Box::new(move |p| mean + sd * standard(p)),
        ("lognormal", &[mu, sigma]) if sigma > 0.0 => Box::new(move |p| (mu + sigma * standard(p)).exp()),
        ("triangular", &[low, mode, high]) if low <= mode && mode <= high && low < high => {
            Box::new(move |p| match p * (high - low) < mode - low {
                true => low + (p * (high - low) * (mode - low)).sqrt(),
                false => high - ((1.0 - p) * (high - low) * (high - mode)).sqrt(),
            })
        }
        _ => return None,
    })
}

/// To the 12 digits that a table shows, which also hides the last bit in which mathematical libraries differ.
fn rounded(x: f64) -> f64 {
    format!("{x:.11e}").parse().unwrap_or(x)
}

#[cfg(test)]
mod tests {
    use super::law_quantile;

    #[test]
    fn quantiles_match_their_closed_forms() {
        let one_sigma = 0.841_344_746_068_542_9;
        let cases: [(&str, &[f64], f64, f64); 6] = [
            ("uniform", &[2.0, 6.0], 0.25, 3.0),
            ("loguniform", &[1e-8, 1e-4], 0.25, 1e-7),
            ("normal", &[5.0, 2.0], one_sigma, 7.0),
            ("lognormal", &[0.5, 0.5], one_sigma, std::f64::consts::E),
            ("triangular", &[0.0, 1.0, 4.0], 1.0 / 16.0, 0.5),
            ("triangular", &[0.0, 1.0, 4.0], 11.0 / 12.0, 3.0),
        ];
        for (law, numbers, probability, expected) in cases {
            let got = law_quantile(law, numbers).unwrap()(probability);
            assert!((got / expected - 1.0).abs() < 1e-9, "{law}: {got}");
        }
    }
}

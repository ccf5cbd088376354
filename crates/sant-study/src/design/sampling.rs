//! Random designs: independent draws, and the Latin hypercube, which draws once from each of as many equally
//! likely strata as there are samples.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_check::hir::{Body, Draw, Study};
use sant_check::{DefinitionKind, Law, Ty};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Argument, Value};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::quantiles::{Quantile, quantile};
use super::{Evaluator, split_at_commas};
use crate::Request;
use crate::codes::{DESIGN, LOGNORMAL_ARGUMENTS};
use crate::request::DEFAULT_SAMPLES;

type Arguments = Vec<(String, Argument)>;

/// What is random in the design of one model.
pub(super) struct Samples<'a> {
    /// For each sample, what the command line draws; one sample without anything if nothing is random.
    pub given: Vec<Arguments>,
    /// What the study draws, each with the probability of its quantile in each sample. The arguments of its distribution
    /// may depend on the experiment.
    declared: Vec<(&'a Draw, Vec<f64>)>,
    /// The parameters that are drawn.
    pub names: Vec<String>,
    pub has_own_count: bool,
}

impl<'a> Samples<'a> {
    /// The study's parameters that are not `free`, or that are `varied` in another way, are not drawn.
    pub fn new(
        evaluator: &mut Evaluator<'a, '_>,
        request: &Request,
        fixed: &[(String, Argument)],
        is_free: &dyn Fn(&str) -> bool,
        is_varied: &dyn Fn(&str) -> bool,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (program, study) = (evaluator.program, declared_study(evaluator, request));
        let random = request.random.iter().map(|range| ("--random", range));
        let latin = request.latin.iter().map(|range| ("--latin", range));
        let ranges: Vec<_> = random.chain(latin).filter(|(_, (name, _))| is_free(name)).collect();
        let name_of = |draw: &Draw| program[draw.parameter].name.as_str();
        let draws = study.into_iter().flat_map(|study| &study.draws);
        let draws: Vec<&Draw> = draws.filter(|draw| is_free(name_of(draw)) && !is_varied(name_of(draw))).collect();
        let names = ranges.iter().map(|(_, (name, _))| name.as_str()).chain(draws.iter().map(|draw| name_of(draw)));
        let names: Vec<String> = names.map(str::to_owned).collect();
        let count =
            if names.is_empty() { 1 } else { count(evaluator, request, study, fixed).map_err(|error| vec![error])? };

        // A stream for each, so that varying one more parameter leaves the others' values as they were.
        let stream = |name: &str| Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(name.as_bytes(), request.seed));
        let mut given = vec![Vec::new(); count];
        for (option, (name, text)) in ranges {
            let quantile = range(evaluator, option, name, text)?;
            let draw = if option == "--latin" { stratified } else { independent };
            for (sample, probability) in given.iter_mut().zip(draw(stream(name), count)) {
                sample.push((name.clone(), quantile(probability)));
            }
        }
        let declared = draws.into_iter().map(|draw| (draw, independent(stream(name_of(draw)), count))).collect();
        Ok(Samples { given, declared, names, has_own_count: study.is_some_and(|study| study.samples.is_some()) })
    }

    /// Adds what the study draws in this `sample` to the `arguments` of an experiment.
    pub fn draw(&self, evaluator: &mut Evaluator, sample: usize, arguments: &mut Arguments) -> Result<(), Diagnostic> {
        let (program, given) = (evaluator.program, arguments.len());
        for (draw, probabilities) in &self.declared {
            let value = |source| {
                sant_expand::study_value(
                    program,
                    evaluator.model,
                    &arguments[..given],
                    source,
                    evaluator.environment.limits,
                )
            };
            let values = draw.arguments.iter().map(value).collect::<Result<Vec<_>, _>>()?;
            let name = &program[draw.parameter].name;
            let quantile = distribution(evaluator, name, draw.law, &values, draw.has_names, draw.span)?;
            arguments.push((name.clone(), quantile(probabilities[sample])));
        }
        Ok(())
    }
}

fn declared_study<'a>(evaluator: &Evaluator<'a, '_>, request: &Request) -> Option<&'a Study> {
    let id = evaluator.program.find(evaluator.model, request.study.as_deref()?, DefinitionKind::Study).ok()?;
    if let Body::Study(study) = evaluator.program[id].body() { Some(study) } else { None }
}

/// The number of samples: the request's, or else the study's.
fn count(
    evaluator: &Evaluator,
    request: &Request,
    study: Option<&Study>,
    fixed: &[(String, Argument)],
) -> Result<usize, Diagnostic> {
    let limits = evaluator.environment.limits;
    let (count, span) = match (request.samples, study.and_then(|study| study.samples.as_ref())) {
        (None, Some(source)) => {
            let count = sant_expand::study_value(evaluator.program, evaluator.model, fixed, source, limits)?;
            (real(&count) as u64, source.span)
        }
        (given, _) => (given.unwrap_or(DEFAULT_SAMPLES), Span::NONE),
    };
    if count == 0 {
        return Err(Diagnostic::new(DESIGN, "a random design needs at least one sample").label(span, "this is too few"));
    }
    limits.check(Limit::Experiments, count).map_err(|error| error.label(span, "so many samples"))?;
    Ok(count as usize)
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
    let call = text.trim().strip_suffix(')').and_then(|text| text.split_once('('));
    let call = call.map(|(law, list)| (law.trim(), list)).filter(|(law, _)| Law::is_named(law));
    let call = call.map(|(law, list)| (law, split_at_commas(list.trim_end().trim_end_matches(','))));
    let ends = text.split_once("..").filter(|_| is_real && !text.contains('['));
    let Some((law, arguments)) = call.or(ends.map(|(low, high)| ("uniform", vec![low, high]))) else {
        let (values, _) = evaluator.list(option, name, text)?;
        return Ok(Box::new(move |p| values[((p * values.len() as f64) as usize).min(values.len() - 1)].clone()));
    };
    let (_, span) = evaluator.source(option, name, text)?;
    if !is_real {
        return Err(vec![refusal(
            name,
            span,
            format!("`{law}` gives reals; give `LOW..HIGH` or a list to choose from"),
        )]);
    }
    let arguments: Vec<_> = arguments.into_iter().map(named).collect();
    let has_names = arguments.iter().any(|(name, _)| name.is_some());
    let (law, texts) = Law::resolve(law, arguments).map_err(|mut error| {
        error.code = DESIGN;
        vec![error.label(span, format!("`{name}` cannot be drawn so"))]
    })?;
    let (values, _) = evaluator.list(option, name, &format!("[{}]", texts.join(", ")))?;
    distribution(evaluator, name, law, &values, has_names, span).map_err(|error| vec![error])
}

/// An argument's name, if it has one, and its value.
fn named(argument: &str) -> (Option<&str>, &str) {
    let is_name = |name: &str| name.trim().chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    match argument.split_once(':').filter(|(name, value)| is_name(name) && !value.starts_with(':')) {
        Some((name, value)) => (Some(name.trim()), value.trim()),
        None => (None, argument.trim()),
    }
}

/// The quantile function for the parameter `name`. A doubt about its `arguments` is noted as a warning.
fn distribution(
    evaluator: &mut Evaluator,
    name: &str,
    law: Law,
    arguments: &[Argument],
    has_names: bool,
    span: Span,
) -> Result<Quantile<Argument>, Diagnostic> {
    let numbers: Vec<f64> = arguments.iter().map(real).collect();
    let quantile = quantile(law, &numbers).map_err(|condition| refusal(name, span, format!("expected {condition}")))?;
    if let (Law::LogNormal, &[mu, sigma], false) = (law, &numbers[..], has_names)
        && looks_like_a_median(mu, sigma)
        && evaluator.warnings.iter().all(|warning| warning.span() != span)
    {
        let message = format!("`{name}` is drawn with a median of {:.3e}, not of {mu:e}", mu.exp());
        let factor = if sigma > 1.0 { sigma.to_string() } else { "…".into() };
        let help =
            format!("write `lognormal(median: {mu:e}, error_factor: {factor})`, or else name `mu:` and `sigma:`");
        let label = "these are the mean and the deviation of its logarithm";
        evaluator.warnings.push(Diagnostic::new(LOGNORMAL_ARGUMENTS, message).label(span, label).help(help));
    }
    Ok(Box::new(move |p| Argument::Scalar(Value::Real(rounded(quantile(p))))))
}

/// A median is positive, and an error factor above 1, whereas a `sigma` above 1 is rare. And no one means a logarithm that
/// is next to 0 but not 0, or beyond that of any time or count.
fn looks_like_a_median(mu: f64, sigma: f64) -> bool {
    const PLAUSIBLE_LOGARITHMS: std::ops::Range<f64> = 0.05..30.0;
    mu > 0.0 && (sigma > 1.0 || !PLAUSIBLE_LOGARITHMS.contains(&mu))
}

fn refusal(name: &str, span: Span, label: String) -> Diagnostic {
    Diagnostic::new(DESIGN, format!("`{name}` cannot be drawn so")).label(span, label)
}

fn real(value: &Argument) -> f64 {
    if let Argument::Scalar(value) = value { value.to_real() } else { f64::NAN }
}

/// To the 12 digits that a table shows, which also hides the last bit in which mathematical libraries differ.
fn rounded(x: f64) -> f64 {
    format!("{x:.11e}").parse().unwrap_or(x)
}

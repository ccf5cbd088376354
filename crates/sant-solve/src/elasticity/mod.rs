//! The elasticity of each measure to each parameter: its relative change for a relative change of the parameter.
//!
//! A net holds numbers, not formulas of its parameters, so it is concretized again at two nearby values. That gives the
//! derivative of each rate and reward. The derivative of a long-run mean then comes from the chain's own equations;
//! other terms are solved at the nearby values.

mod in_parts;

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::Engine;
use sant_net::{Interval, Net};
use sant_numeric::{Move, Slopes, StateId};

use crate::answers::{Known, answer};
use crate::measures::evaluate;
use crate::partial::{is_too_large, will_not_fit};
use crate::process::{Effort, Process};
use crate::reduce::with_reduction;
use crate::stencil::{Stencil, step_beyond_rounding};
use crate::terms::{Kind, Question, Term, Terms, When};
use crate::{Answer, ErrorKind, Options, Reduction, Spaces};

/// The relative steps, which are tried in turn. The first is near the cube root of the machine's precision, and so
/// balances rounding against curvature. The others are for a value that is small beside its slope, as 1 - 0.99999 is.
const STEPS: [f64; 3] = [1.0 / (1_u64 << 17) as f64, 1.0 / (1_u64 << 24) as f64, 1.0 / (1_u64 << 32) as f64];
/// The precision of terms whose differences are taken.
const PRECISION: f64 = 1e-12;
/// An elasticity has converged if it is within this, or within this part of itself.
const TOLERANCE: f64 = 1e-4;

/// The numbers of a chain that the derivative equations need.
struct Coefficients {
    ends: Vec<(StateId, StateId)>,
    rates: Vec<f64>,
    initial: Vec<f64>,
    /// For each term that is a long-run mean.
    rewards: Vec<Vec<f64>>,
}

/// A net at one value of a parameter.
struct Sample {
    net: Net,
    states: usize,
    terms: Terms,
    /// The value of each term, except those that `coefficients` serve for.
    known: Vec<Known>,
    coefficients: Option<Coefficients>,
}

/// For each of `parameters` parameters, the elasticity of each measure. `varied` gives the net with one parameter
/// multiplied by a factor.
pub fn elasticities(
    net: &Net,
    parameters: usize,
    varied: &dyn Fn(usize, f64) -> Result<Net, Diagnostic>,
    options: &Options,
    monitor: &Monitor,
) -> Result<Vec<Vec<Answer>>, Diagnostic> {
    let (spaces, terms) = (Spaces::new(1 + 2 * parameters, 1), Terms::new(net)?);
    let effort = Effort { precision: options.precision.min(PRECISION), ..options.effort() };
    let in_parts = || {
        in_parts::elasticities(
            net,
            parameters,
            varied,
            &Options { precision: effort.precision, ..*options },
            &spaces,
            monitor,
        )
    };
    let is_infinite = || {
        options.reduction != Reduction::Off
            && will_not_fit(&Engine::new(net, &options.limits), options.lumping, monitor).is_some()
    };
    if with_reduction(net, &terms, options, &spaces, monitor, |_| Ok(()))?.is_some() || is_infinite() {
        return in_parts();
    }
    let whole = Spaces::default().with_process(options.request(net, true, monitor), |process| {
        let known = answer(process, &terms.terms.iter().collect::<Vec<_>>(), effort)?;
        let coefficients = process.is_markovian().then(|| coefficients(process, &terms)).transpose()?;
        let base = Base { process, terms: &terms, known, coefficients, options, spaces: &spaces, effort };
        let of_parameter = |parameter| {
            let varied = |offset| varied(parameter, 1.0 + offset);
            with_checked_step(net, process.remainder_error(), &varied, &|step| base.with_step(step, &varied))
        };
        (0..parameters).map(of_parameter).collect()
    });
    match whole {
        Err(fault) if options.reduction != Reduction::Off && is_too_large(&fault) => in_parts(),
        whole => whole,
    }
}

fn long_run_mean(term: &Term) -> Option<&Question> {
    match &term.kind {
        Kind::Mean(question, _) if question.when == When::Steady => Some(question),
        _ => None,
    }
}

fn coefficients(process: &Process, terms: &Terms) -> Result<Coefficients, Diagnostic> {
    let mut moves = Vec::new();
    process.visit_moves(|next| {
        moves.extend((next.source != next.target).then_some(((next.source, next.target), next.rate)))
    });
    let rewards =
        terms.terms.iter().filter_map(long_run_mean).map(|question| Ok(question.recipe.make(process, None)?.values));
    let initial = process.initial.iter().map(|(_, probability)| *probability).collect();
    let (ends, rates) = moves.into_iter().unzip();
    Ok(Coefficients { ends, rates, initial, rewards: rewards.collect::<Result<_, Diagnostic>>()? })
}

/// Gives the net with one parameter changed by a part of itself.
type Varied<'a> = dyn Fn(f64) -> Result<Net, Diagnostic> + 'a;

type WithStep<'a> = dyn Fn(f64) -> Result<Vec<Answer>, Diagnostic> + 'a;

/// `with_step` gives the elasticities by one step. `remainder_error` is the relative error of the net's constants.
fn with_checked_step(
    net: &Net,
    remainder_error: f64,
    varied: &Varied,
    with_step: &WithStep,
) -> Result<Vec<Answer>, Diagnostic> {
    let mut answers = with_best_step(with_step)?;
    // A small step is lost in a constant that has few digits, and a wrong slope then looks smooth.
    if let Some(step) = step_beyond_rounding(net, STEPS[0], varied) {
        let mut coarse = with_step(step).unwrap_or_default().into_iter();
        for answer in &mut answers {
            match coarse.next() {
                Some(coarse) if coarse.value == answer.value => {}
                Some(coarse) => {
                    *answer = Answer { error: coarse.error + (coarse.value - answer.value).abs(), ..coarse }
                }
                None => answer.error = f64::INFINITY,
            }
        }
    }
    for answer in &mut answers {
        answer.error = (answer.error + remainder_error / STEPS[0]).min(f64::INFINITY);
        answer.converged &= answer.error <= TOLERANCE * answer.value.abs().max(1.0);
    }
    Ok(answers)
}

fn with_best_step(with_step: &WithStep) -> Result<Vec<Answer>, Diagnostic> {
    let mut best = with_step(STEPS[0]);
    for step in &STEPS[1..] {
        best = match best {
            Ok(answers) if answers.iter().all(|answer| answer.converged || !answer.value.is_finite()) => {
                return Ok(answers);
            }
            Ok(answers) => {
                let mut finer = with_step(*step).unwrap_or_default().into_iter();
                Ok(answers
                    .into_iter()
                    .map(|answer| finer.next().filter(|finer| finer.error < answer.error).unwrap_or(answer))
                    .collect())
            }
            Err(fault) => with_step(*step).map_err(|_| fault),
        };
    }
    best
}

struct Base<'a> {
    process: &'a Process<'a>,
    terms: &'a Terms,
    known: Vec<Known>,
    coefficients: Option<Coefficients>,
    options: &'a Options,
    spaces: &'a Spaces,
    effort: Effort,
}

impl Base<'_> {
    fn with_step(&self, step: f64, varied: &Varied) -> Result<Vec<Answer>, Diagnostic> {
        let try_stencil = |stencil: Stencil| {
            let both = |by_equations| {
                Ok([
                    self.sample(varied(stencil.offsets[0])?, by_equations)?,
                    self.sample(varied(stencil.offsets[1])?, by_equations)?,
                ])
            };
            let samples: [Sample; 2] = both(true)?;
            let is_mixed = samples[0].coefficients.is_some() != samples[1].coefficients.is_some();
            Ok::<_, Diagnostic>((stencil, if is_mixed { both(false)? } else { samples }))
        };
        let [central, below, above] = Stencil::with_step(step);
        let (stencil, mut samples) = try_stencil(central)
            .or_else(|fault| try_stencil(below).or_else(|_| try_stencil(above)).map_err(|_| fault))?;
        let mut known = self.known.clone();
        let by_equations = self.extrapolate(stencil, &mut samples, &mut known)?;
        let answer = |measure: usize| {
            let net = self.process.engine.net();
            let base = evaluate(net, Some(self.process.states()), self.terms, &known, measure);
            let near = [&samples[0], &samples[1]].map(|sample| match sample.net.measures.len() == net.measures.len() {
                true => evaluate(&sample.net, Some(sample.states as u64), &sample.terms, &sample.known, measure),
                false => Interval::unbounded(f64::NAN),
            });
            let is_derived = by_equations
                && self.terms.of_measure[measure].iter().all(|term| long_run_mean(&self.terms.terms[*term]).is_some());
            let doubt = evaluate(net, Some(self.process.states()), self.terms, &self.known, measure).error();
            elasticity(stencil, base, near, doubt, if is_derived { "derivative" } else { "differences" })
        };
        Ok((0..self.terms.of_measure.len()).map(answer).collect())
    }

    fn sample(&self, net: Net, by_equations: bool) -> Result<Sample, Diagnostic> {
        let terms = Terms::new(&net)?;
        let (states, known, coefficients) =
            self.spaces.with_process(self.options.request(&net, true, self.process.monitor), |process| {
                let kinds =
                    |terms: &Terms| terms.terms.iter().map(|term| long_run_mean(term).is_some()).collect::<Vec<bool>>();
                let is_alike = by_equations
                    && kinds(&terms) == kinds(self.terms)
                    && process.space.has_states_of(&self.process.space);
                let coefficients =
                    is_alike.then(|| coefficients(process, &terms)).transpose()?.filter(|near| self.has_moves_of(near));
                let is_solved = |term: &&Term| coefficients.is_none() || long_run_mean(term).is_none();
                let mut solved =
                    answer(process, &terms.terms.iter().filter(is_solved).collect::<Vec<_>>(), self.effort)?
                        .into_iter();
                let unknown =
                    Known { value: f64::NAN, error: f64::INFINITY, method: None, error_kind: ErrorKind::Estimate };
                let known = terms
                    .terms
                    .iter()
                    .map(|term| is_solved(&term).then(|| solved.next()).flatten().unwrap_or(unknown))
                    .collect();
                Ok((process.space.states(), known, coefficients))
            })?;
        Ok(Sample { net, states, terms, known, coefficients })
    }

    fn has_moves_of(&self, near: &Coefficients) -> bool {
        self.coefficients
            .as_ref()
            .is_some_and(|base| base.initial.len() == near.initial.len() && base.ends == near.ends)
    }

    /// Gives the samples their long-run means from the derivative equations, if those apply. The error of such a mean
    /// at the base is common to all three values, so it is taken out of `known`.
    fn extrapolate(
        &self,
        stencil: Stencil,
        samples: &mut [Sample; 2],
        known: &mut [Known],
    ) -> Result<bool, Diagnostic> {
        let (Some(base), Some(first), Some(second)) =
            (&self.coefficients, samples[0].coefficients.take(), samples[1].coefficients.take())
        else {
            return Ok(false);
        };
        let near = [&first, &second];
        let (rates, rates_doubt) = stencil.slopes(&base.rates, near.map(|near| near.rates.as_slice()));
        let rates = base.ends.iter().zip(rates).map(|(&(from, to), weight)| Move { from, to, weight });
        let rates = rates.filter(|next| next.weight != 0.0).collect();
        let (initial, initial_doubt) = stencil.slopes(&base.initial, near.map(|near| near.initial.as_slice()));
        let initial = (0..).map(StateId).zip(initial).filter(|(_, slope)| *slope != 0.0).collect();
        let rewards: Vec<&[f64]> = base.rewards.iter().map(Vec::as_slice).collect();
        let slopes_of =
            |reward: usize| stencil.slopes(rewards[reward], near.map(|near| near.rewards[reward].as_slice()));
        let (reward_slopes, reward_doubts): (Vec<Vec<f64>>, Vec<f64>) = (0..rewards.len()).map(slopes_of).unzip();
        if rewards.is_empty() {
            return Ok(true);
        }
        let failed = |failure| self.process.failed(failure);
        let options = self.process.options(self.options.effort());
        let solver = self.process.solver(&options);
        let through_chain = solver.steady_derivatives(&rewards, &[Slopes { rates, initial }]).map_err(failed)?.concat();
        let direct = solver.steady(&reward_slopes.iter().map(Vec::as_slice).collect::<Vec<_>>()).map_err(failed)?;
        let positions = self.terms.terms.iter().enumerate().filter(|(_, term)| long_run_mean(term).is_some());
        for (reward, (term, _)) in positions.enumerate() {
            let (value, parts) = (known[term].value, [through_chain[reward], direct[reward]]);
            let size = value.abs() + parts[0].value.abs() + parts[1].value.abs();
            let error = parts[0].error + parts[1].error + size * (rates_doubt + initial_doubt + reward_doubts[reward]);
            known[term].error = 0.0;
            for (sample, offset) in samples.iter_mut().zip(stencil.offsets) {
                let change = offset * (parts[0].value + parts[1].value);
                // The sum may round the change away, as it does for an availability of 1 - 1e-16.
                let rounding = if change == 0.0 { 0.0 } else { f64::EPSILON * value.abs() };
                sample.known[term] = Known {
                    value: value + change,
                    error: offset.abs() * error + rounding,
                    method: None,
                    error_kind: ErrorKind::Estimate,
                };
            }
        }
        Ok(true)
    }
}

/// `doubt` is the error of the measure itself.
fn elasticity(stencil: Stencil, base: Interval, near: [Interval; 2], doubt: f64, method: &str) -> Answer {
    let values = near.map(|near| near.value);
    if values == [base.value; 2] && base.is_exact() && near.iter().all(|near| near.is_exact()) {
        return Answer {
            value: 0.0,
            error: 0.0,
            method: method.into(),
            converged: true,
            error_kind: ErrorKind::Estimate,
        };
    }
    let value = stencil.slope(base.value, values) / base.value + 0.0;
    let [first, second] = stencil.weights;
    let carried =
        first.abs() * near[0].error() + second.abs() * near[1].error() + (first + second).abs() * base.error();
    let of_stencil = (stencil.doubt(base.value, values) + stencil.noise()) * (1.0 + value.abs());
    let error = (carried + doubt * value.abs()) / base.value.abs() + of_stencil;
    let error = error.min(f64::INFINITY);
    Answer {
        value,
        error,
        method: method.into(),
        converged: value.is_finite() && error <= TOLERANCE * value.abs().max(1.0),
        error_kind: ErrorKind::Estimate,
    }
}

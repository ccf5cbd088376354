//! Quantiles, by a search in which each pass of a method gives the distribution function at many points.
//!
//! The search keeps a point that is proved to lie below the quantile, and one that is proved not to. So the error of the
//! distribution function becomes the error of the quantile.

use std::cmp::Ordering;

use sant_diagnostics::Diagnostic;
use sant_net::{ExprId, RewardId};
use sant_numeric::Estimate;

use crate::answers::Answers;
use crate::recipe::{Real, Recipe};
use crate::terms::{Question, When};

/// The points that one pass spreads evenly over what is left.
const POINTS: usize = 16;

/// A probability that is within this of `p`, with an error no larger, is taken to be `p`. The median of two equally
/// likely values is the lesser, although rounding could deny it.
const TIE: f64 = 1e-12;

/// Each pass narrows a time at least by the number of its points, so these reach across all reals.
const MOST_PASSES: usize = 300;

/// The search for the least point at which a distribution function is at least `p`.
struct Search<'s, 'a> {
    answers: &'s mut Answers<'a>,
    p: f64,
    /// The methods used so far, with no value.
    used: Estimate,
}

/// The distribution function at a point, less `p`.
#[derive(Clone, Copy)]
struct Excess {
    value: f64,
    error: f64,
}

impl Excess {
    /// `Equal` if the error hides the sign.
    fn sign(self) -> Ordering {
        if self.value.abs() > self.error { self.value.total_cmp(&0.0) } else { Ordering::Equal }
    }
}

impl Search<'_, '_> {
    /// Whether the probability above a point is asked for, which is the one that has digits when `p` is near 1.
    fn is_by_tail(&self) -> bool {
        self.p > 0.5
    }

    fn excesses(&mut self, questions: Vec<Question>) -> Result<Vec<Excess>, Diagnostic> {
        let estimates = self.answers.estimates(questions)?;
        for estimate in &estimates {
            self.used.method = self.used.method.max(estimate.method);
            self.used.is_bound &= estimate.is_bound;
        }
        let excess = |estimate: Estimate| Excess {
            value: if self.is_by_tail() { (1.0 - self.p) - estimate.value } else { estimate.value - self.p },
            error: estimate.error,
        };
        Ok(estimates.into_iter().map(excess).collect())
    }

    /// The same, where the function has steps, and so may well be exactly `p`.
    fn signs_of_steps(&mut self, questions: Vec<Question>) -> Result<Vec<Ordering>, Diagnostic> {
        let tie = TIE * self.p.min(1.0 - self.p) + f64::EPSILON * self.p;
        let sign = |excess: Excess| {
            if excess.value.abs().max(excess.error) <= tie { Ordering::Greater } else { excess.sign() }
        };
        Ok(self.excesses(questions)?.into_iter().map(sign).collect())
    }

    fn result(&self, value: f64, [low, high]: [f64; 2]) -> Estimate {
        let error = if low == high { 0.0 } else { (value - low).max(high - value).min(f64::INFINITY) };
        Estimate { value, error, ..self.used }
    }

    /// The quantile of a variable that has one of `values`, which ascend. `question` asks about one of them.
    fn among(&mut self, values: &[f64], question: impl Fn(f64, bool) -> Question) -> Result<Estimate, Diagnostic> {
        // The quantile is one of `values[low..=high]`. Those from `unsure[0]` to `unsure[1]` cannot be told apart.
        let (mut low, mut high) = (0, values.len() - 1);
        let mut unsure: Option<[usize; 2]> = None;
        loop {
            let open: Vec<usize> =
                (low..high).filter(|at| unsure.is_none_or(|[first, last]| *at < first || last < *at)).collect();
            if open.is_empty() {
                return Ok(self.result(values[low], [values[low], values[high]]));
            }
            let stride = open.len().div_ceil(POINTS);
            let points: Vec<usize> = open.into_iter().skip(stride / 2).step_by(stride).collect();
            let questions = points.iter().map(|at| question(values[*at], self.is_by_tail())).collect();
            for (at, sign) in points.into_iter().zip(self.signs_of_steps(questions)?) {
                match sign {
                    Ordering::Less => low = low.max(at + 1).min(high),
                    Ordering::Greater => high = high.min(at).max(low),
                    Ordering::Equal => {
                        unsure = Some(unsure.map_or([at, at], |[first, last]| [first.min(at), last.max(at)]))
                    }
                }
            }
        }
    }

    fn excesses_by(&mut self, condition: ExprId, times: &[f64]) -> Result<Vec<Excess>, Diagnostic> {
        let when = if self.is_by_tail() { When::Missed } else { When::Reached };
        let question = |time: &f64| Question { when: when(condition, Real::new(*time)), recipe: Recipe::One };
        self.excesses(times.iter().map(question).collect())
    }

    /// The quantile of the time until `condition`, of which `scale` is a guess.
    fn time(&mut self, condition: ExprId, scale: f64, precision: f64) -> Result<Estimate, Diagnostic> {
        let mut low = (0.0, self.excesses_by(condition, &[0.0])?[0]);
        if low.1.value >= 0.0 {
            return Ok(self.result(0.0, [0.0, 0.0]));
        }
        if self.answers.has_long_run() {
            let ever = self.excesses_by(condition, &[f64::INFINITY])?[0];
            match ever.sign() {
                Ordering::Less => return Ok(self.result(f64::INFINITY, [f64::INFINITY; 2])),
                Ordering::Equal => return Ok(self.result(f64::INFINITY, [0.0, f64::INFINITY])),
                Ordering::Greater => {}
            }
        }
        let mut high: Option<(f64, Excess)> = None;
        let mut times: Vec<f64> = [1.0, 2.0, 4.0, 8.0].map(|factor| factor * scale).into();
        let mut guess = f64::INFINITY;
        for _ in 0..MOST_PASSES {
            let width = high.map(|high| high.0 - low.0);
            for (&time, excess) in times.iter().zip(self.excesses_by(condition, &times)?) {
                match excess.sign() {
                    _ if time <= low.0 || high.is_some_and(|high| high.0 <= time) => {}
                    Ordering::Less => low = (time, excess),
                    Ordering::Greater => high = Some((time, excess)),
                    Ordering::Equal => {}
                }
            }
            let Some(high) = high else {
                times.iter_mut().for_each(|time| *time *= 16.0);
                if times[0] > scale * 1e40 {
                    break;
                }
                continue;
            };
            let span = high.0 - low.0;
            guess = low.0 + span * (low.1.value / (low.1.value - high.1.value));
            if span <= precision * low.0 || width.is_some_and(|width| span > 0.7 * width) {
                break;
            }
            // Even points narrow any function, and those around the secant's guess a smooth one far more.
            times = (1..POINTS).map(|point| low.0 + span * point as f64 / POINTS as f64).collect();
            let offsets = std::iter::successors(Some(span / 32.0), |offset| Some(offset / 4.0));
            for offset in offsets.take_while(|offset| *offset > precision * guess / 16.0).take(POINTS) {
                times.extend(
                    [guess - offset, guess + offset].into_iter().filter(|time| low.0 < *time && *time < high.0),
                );
            }
        }
        Ok(self.result(guess, [low.0, high.map_or(f64::INFINITY, |high| high.0)]))
    }
}

/// The quantile `p` of the variable behind `when` and `reward`.
pub(crate) fn quantile(
    answers: &mut Answers,
    when: When,
    reward: Option<RewardId>,
    p: f64,
) -> Result<Estimate, Diagnostic> {
    let process = answers.process;
    let precision = answers.options.precision;
    let mut search = Search { answers, p, used: Estimate::exact(0.0) };
    match (when, reward) {
        (When::Until(condition), _) => search.time(condition, process.time_scale(), 8.0 * precision),
        (_, Some(reward)) => {
            let mut values = process.at(when).rate_reward(reward, None)?;
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
            search.among(&values, |value, is_by_tail| {
                let recipe = if is_by_tail { Recipe::Above } else { Recipe::AtMost };
                Question { when, recipe: recipe(reward, Real::new(value)) }
            })
        }
        (_, None) => search.among(&[0.0, 1.0], |_, is_by_tail| Question {
            when: if is_by_tail { when } else { when.complement() },
            recipe: Recipe::One,
        }),
    }
}

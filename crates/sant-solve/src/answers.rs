//! Answers terms on a process, with all questions of a kind in one pass of a numerical method.

use std::collections::{BTreeMap, BTreeSet};

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{ExprId, RewardId};
use sant_numeric::{Estimate, Impulse, Method, Options, Query, Solver, Time};

use crate::ErrorKind;
use crate::clocks::Timing;
use crate::clocks::finite::Timed;
use crate::clocks::long_run::LongRun;
use crate::process::{Effort, Process};
use crate::quantile::quantile;
use crate::recipe::{Real, Recipe, Spread, Vector};
use crate::rounded_inputs;
use crate::terms::{Kind, Question, Term, When};

/// The value of a term.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub value: f64,
    pub error: f64,
    pub method: Option<Method>,
    pub error_kind: ErrorKind,
}

impl Known {
    pub fn scaled(estimate: Estimate, factor: f64) -> Self {
        Known {
            value: estimate.value * factor,
            error: estimate.error * factor.abs(),
            method: Some(estimate.method),
            error_kind: error_kind(estimate),
        }
    }
}

fn error_kind(estimate: Estimate) -> ErrorKind {
    if estimate.is_bound { ErrorKind::Bound } else { ErrorKind::Estimate }
}

/// The questions that one call of a method can answer together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Pass {
    Steady,
    Transient,
    Until(ExprId),
    /// While the first condition holds, if there is one.
    Reach(Option<ExprId>, ExprId),
}

impl When {
    fn pass(self) -> Pass {
        match self {
            When::Steady => Pass::Steady,
            When::At(_) | When::Total(..) | When::Average(..) => Pass::Transient,
            When::Until(condition) => Pass::Until(condition),
            When::Reached(condition, _) | When::Missed(condition, _) => Pass::Reach(None, condition),
            When::ReachedWhile(holding, condition, _) | When::MissedWhile(holding, condition, _) => {
                Pass::Reach(Some(holding), condition)
            }
        }
    }

    /// The time of a transient question or of one about reaching, and the length that its answer is divided by.
    pub fn time(self) -> (Time, f64) {
        match self {
            When::Total(from, to) => (Time::Over { from: from.get(), to: to.get() }, 1.0),
            When::Average(from, to) => (Time::Over { from: from.get(), to: to.get() }, to.get() - from.get()),
            _ => (Time::At(self.horizon()), 1.0),
        }
    }
}

pub(crate) struct Answers<'a> {
    pub process: &'a Process<'a>,
    pub options: &'a Options,
    pub timing: Timing,
    solver: Solver<'a>,
    known: BTreeMap<Question, Estimate>,
}

pub(crate) fn answer(process: &Process, terms: &[&Term], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
    let mut known = answer_as_it_is(process, terms, effort)?;
    rounded_inputs::add_errors(process, &mut known, |other| answer_as_it_is(other, terms, effort))?;
    Ok(known)
}

/// How much more precisely than a term its questions are answered, as it is put together from several.
fn margin(kind: &Kind) -> f64 {
    match kind {
        Kind::Spread(..) | Kind::Bernoulli(..) | Kind::BernoulliWhile(..) => 8.0,
        Kind::Quantile(..) => 16.0,
        _ => 1.0,
    }
}

fn answer_as_it_is(process: &Process, terms: &[&Term], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
    let timing = Timing::of(process);
    for term in terms {
        timing.check(process, term)?;
    }
    let margin = terms.iter().map(|term| margin(&term.kind)).fold(1.0, f64::max);
    let options = process.options(Effort { precision: effort.precision / margin, ..effort });
    let solver = process.solver(&options);
    let mut answers = Answers { process, solver, options: &options, timing, known: BTreeMap::new() };
    answers.ask(terms.iter().flat_map(|term| first_questions(&term.kind)).collect())?;
    let spreads: Vec<_> = terms.iter().map(|term| answers.spread_questions(&term.kind)).collect::<Result<_, _>>()?;
    answers.ask(spreads.iter().flatten().cloned().collect())?;
    terms.iter().zip(&spreads).map(|(term, spread)| answers.finish(&term.kind, spread)).collect()
}

fn first_questions(kind: &Kind) -> Vec<Question> {
    let both_sides = |when: When| [when, when.complement()].map(|when| Question { when, recipe: Recipe::One }).into();
    match *kind {
        Kind::Mean(ref question, _) => vec![question.clone()],
        Kind::Spread(when, reward) => vec![Question { when, recipe: Recipe::Earned(reward) }],
        Kind::Bernoulli(condition, time) => both_sides(When::Reached(condition, time)),
        Kind::BernoulliWhile(holding, condition, time) => both_sides(When::ReachedWhile(holding, condition, time)),
        Kind::Accumulated { .. } | Kind::Quantile(..) | Kind::Certain(_) => Vec::new(),
    }
}

impl Answers<'_> {
    /// The answer to each of `questions`.
    pub fn estimates(&mut self, questions: Vec<Question>) -> Result<Vec<Estimate>, Diagnostic> {
        self.ask(questions.iter().filter(|question| !self.known.contains_key(question)).cloned().collect())?;
        Ok(questions.iter().map(|question| self.known[question]).collect())
    }

    /// Whether there is a method for the long run of the process.
    pub fn has_long_run(&self) -> bool {
        self.timing.check_long_run(self.process, Span::NONE).is_ok()
    }

    /// The moments of a reward about its value nearest to its mean. Less than half of the second then cancels, and a
    /// reward that is constant has a variance of exactly 0.
    fn spread_questions(&self, kind: &Kind) -> Result<Vec<Question>, Diagnostic> {
        let Kind::Spread(when, reward) = *kind else { return Ok(Vec::new()) };
        let mean = self.known[&Question { when, recipe: Recipe::Earned(reward) }].value;
        let nearest = self
            .process
            .at(when)
            .rate_reward(reward, None)?
            .into_iter()
            .min_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs()));
        let question =
            |part| Question { when, recipe: Recipe::Spread(reward, Real::new(nearest.unwrap_or(mean)), part) };
        Ok([Spread::Above, Spread::Below, Spread::Square].map(question).into())
    }

    fn finish(&mut self, kind: &Kind, spread: &[Question]) -> Result<Known, Diagnostic> {
        Ok(match *kind {
            Kind::Mean(ref question, factor) => Known::scaled(self.known[question], factor),
            Kind::Certain(value) => Known { value, error: 0.0, method: None, error_kind: ErrorKind::Bound },
            Kind::Accumulated { reward, from, to, factor } => {
                Known::scaled(self.accumulated(reward, from, to)?, factor)
            }
            Kind::Spread(..) => {
                let [above, below, square] = [0, 1, 2].map(|part| self.known[&spread[part]]);
                let (shift, doubt) = (above.value - below.value, above.error + below.error);
                let error = square.error + doubt * (2.0 * shift.abs() + doubt) + 4.0 * f64::EPSILON * square.value;
                Known {
                    value: (square.value - shift * shift).max(0.0),
                    error,
                    method: Some(square.method),
                    error_kind: error_kind(square).max(error_kind(above)).max(error_kind(below)),
                }
            }
            Kind::Quantile(when, reward, p) => Known::scaled(quantile(self, when, reward, p)?, 1.0),
            Kind::Bernoulli(..) | Kind::BernoulliWhile(..) => {
                let questions = first_questions(kind);
                let [yes, no] = [0, 1].map(|side| self.known[&questions[side]]);
                let error = yes.error * no.value + no.error * yes.value + yes.error * no.error;
                Known {
                    value: yes.value * no.value,
                    error,
                    method: Some(yes.method),
                    error_kind: error_kind(yes).max(error_kind(no)),
                }
            }
        })
    }

    fn accumulated(&self, reward: RewardId, from: f64, to: f64) -> Result<Estimate, Diagnostic> {
        let mut impulses = Vec::new();
        self.process.visit_moves(|next| {
            impulses.extend(next.earned(reward).map(|earned| Impulse {
                from: next.source,
                to: next.target,
                rate: next.rate,
                mean: earned.mean,
                second_moment: earned.mean_square,
            }));
        });
        let rate_reward = self.process.rate_reward(reward, None)?;
        self.solver.variance(&rate_reward, &impulses, from, to).map_err(|failure| self.process.failed(failure))
    }

    fn ask(&mut self, questions: BTreeSet<Question>) -> Result<(), Diagnostic> {
        let mut passes: BTreeMap<Pass, BTreeMap<Recipe, Vec<When>>> = BTreeMap::new();
        for Question { when, recipe } in questions {
            passes.entry(when.pass()).or_default().entry(recipe).or_default().push(when);
        }
        for (pass, asked) in passes {
            let asked: Vec<(Recipe, Vec<When>)> = asked.into_iter().collect();
            for asked in asked.chunks(self.process.vectors_at_once()) {
                let estimates = match pass {
                    Pass::Reach(holding, condition) => self.reach(holding, condition, &asked[0].1)?,
                    _ => self.means(pass, asked)?,
                };
                let questions = asked.iter().flat_map(|(recipe, times)| {
                    times.iter().map(|when| Question { when: *when, recipe: recipe.clone() })
                });
                self.known.extend(questions.zip(estimates));
            }
        }
        Ok(())
    }

    /// The mean of each reward at each of its times, in order.
    fn means(&self, pass: Pass, asked: &[(Recipe, Vec<When>)]) -> Result<Vec<Estimate>, Diagnostic> {
        let process = self.process;
        let target = if let Pass::Until(condition) = pass { Some(process.states_where(condition)?) } else { None };
        // A reward need have no value where it is never earned, as `1 / Jobs` has none once the jobs are done.
        let is_only_time = asked.iter().all(|(recipe, _)| *recipe == Recipe::One);
        let before = target.as_ref().filter(|_| !is_only_time).map(|target| process.states_before(target));
        let vectors: Vec<Vector> =
            asked.iter().map(|(recipe, _)| recipe.make(process, before.as_deref())).collect::<Result<_, _>>()?;
        let rewards: Vec<&[f64]> = vectors.iter().map(|vector| vector.values.as_slice()).collect();
        let questions =
            || asked.iter().enumerate().flat_map(|(reward, (_, times))| times.iter().map(move |when| (reward, *when)));
        let recipes: Vec<&Recipe> = asked.iter().map(|(recipe, _)| recipe).collect();
        let estimates = match (pass, &target) {
            (Pass::Steady, _) => self.steady(&recipes, &rewards)?,
            (_, Some(target)) => self.until(target, &recipes, &rewards)?,
            _ => {
                let queries: Vec<Query> =
                    questions().map(|(reward, when)| Query { reward, time: when.time().0 }).collect();
                let horizon = questions().map(|(_, when)| when.horizon()).fold(0.0, f64::max);
                self.transient(&recipes, &rewards, &queries, horizon)?
            }
        };
        let time_to_target = match &target {
            Some(target) if vectors.iter().any(|vector| vector.rounding.of(1.0, 1.0) > 0.0) => {
                self.until(target, &[&Recipe::One], &[&vec![1.0; target.len()]])?[0].value
            }
            _ => 1.0,
        };
        let finish = |(estimate, (reward, when)): (Estimate, (usize, When))| {
            let (time, length) = when.time();
            let duration = if let Time::Over { from, to } = time { to - from } else { time_to_target };
            let error = estimate.error + vectors[reward].rounding.of(estimate.value, duration);
            Estimate { value: estimate.value / length, error: error / length, ..estimate }
        };
        Ok(estimates.into_iter().zip(questions()).map(finish).collect())
    }

    fn steady(&self, recipes: &[&Recipe], rates: &[&[f64]]) -> Result<Vec<Estimate>, Diagnostic> {
        if self.timing.is_markovian() {
            return self.solver.steady(rates).map_err(|failure| self.process.failed(failure));
        }
        LongRun::new(self.process, &self.timing, self.options)?.steady(recipes, rates)
    }

    fn until(&self, target: &[bool], recipes: &[&Recipe], rates: &[&[f64]]) -> Result<Vec<Estimate>, Diagnostic> {
        if self.timing.is_markovian() {
            return self.solver.until(target, rates).map_err(|failure| self.process.failed(failure));
        }
        LongRun::new(self.process, &self.timing, self.options)?.until(target, recipes, rates)
    }

    fn transient(
        &self,
        recipes: &[&Recipe],
        rates: &[&[f64]],
        queries: &[Query],
        horizon: f64,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        if self.timing.is_markovian() && !recipes.iter().any(|recipe| recipe.reads_time(self.process.engine.net())) {
            return self.solver.transient(rates, queries).map_err(|failure| self.process.failed(failure));
        }
        Timed::new(self.process, &self.timing, horizon)?.means(recipes, rates, queries, self.options)
    }
}

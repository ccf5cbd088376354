//! Answers terms on a process, with all questions of a kind in one pass of a numerical method.

use std::collections::{BTreeMap, BTreeSet};

use sant_diagnostics::Diagnostic;
use sant_net::{ExprId, RewardId};
use sant_numeric::{Estimate, Impulse, Method, Options, Query, Solver, Time};

use crate::ErrorKind;
use crate::process::{Effort, Process};
use crate::recipe::{Real, Recipe, Spread, Vector};
use crate::regenerative::LongRun;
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
    match estimate.method {
        Method::Structure | Method::Gth | Method::SparseGth | Method::Uniformization | Method::Squaring => {
            ErrorKind::Bound
        }
        _ => ErrorKind::Estimate,
    }
}

/// The questions that one call of a method can answer together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Pass {
    Steady,
    Transient,
    Until(ExprId),
    Reach(ExprId),
}

impl When {
    fn pass(self) -> Pass {
        match self {
            When::Steady => Pass::Steady,
            When::At(_) | When::Total(..) | When::Average(..) => Pass::Transient,
            When::Until(condition) => Pass::Until(condition),
            When::Reached(condition, _) | When::Missed(condition, _) => Pass::Reach(condition),
        }
    }

    /// The time of a transient question or of one about reaching, and the length that its answer is divided by.
    fn time(self) -> (Time, f64) {
        match self {
            When::At(time) | When::Reached(_, time) | When::Missed(_, time) => (Time::At(time.get()), 1.0),
            When::Total(from, to) => (Time::Over { from: from.get(), to: to.get() }, 1.0),
            When::Average(from, to) => (Time::Over { from: from.get(), to: to.get() }, to.get() - from.get()),
            When::Steady | When::Until(_) => (Time::At(f64::INFINITY), 1.0),
        }
    }
}

struct Answers<'a> {
    process: &'a Process<'a>,
    solver: Solver<'a>,
    options: &'a Options,
    /// Of a net with deterministic delays.
    long_run: Option<LongRun>,
    known: BTreeMap<Question, Estimate>,
}

pub(crate) fn answer(process: &Process, terms: &[&Term], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
    let mut known = answer_as_it_is(process, terms, effort)?;
    // A rate that underflowed lies between 0 and what it was rounded up to, so the answers for both bracket the truth.
    if let Some(without) = process.without_underflow() {
        for (known, other) in known.iter_mut().zip(answer_as_it_is(&without, terms, effort)?) {
            if known.value != other.value {
                known.error += (known.value - other.value).abs();
            }
        }
    }
    Ok(known)
}

fn answer_as_it_is(process: &Process, terms: &[&Term], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
    // What is put together from several answers needs each of them a little more precisely.
    let is_compound = terms.iter().any(|term| matches!(term.kind, Kind::Spread(..) | Kind::Bernoulli(..)));
    let effort = Effort { precision: effort.precision / if is_compound { 8.0 } else { 1.0 }, ..effort };
    let options = process.options(effort);
    let solver = process.solver(&options);
    let long_run = LongRun::new(process, &solver, terms)?;
    let mut answers = Answers { process, solver, options: &options, long_run, known: BTreeMap::new() };
    answers.ask(terms.iter().flat_map(|term| first_questions(&term.kind)).collect())?;
    let spreads: Vec<_> = terms.iter().map(|term| answers.spread_questions(&term.kind)).collect::<Result<_, _>>()?;
    answers.ask(spreads.iter().flatten().cloned().collect())?;
    terms.iter().zip(&spreads).map(|(term, spread)| answers.finish(&term.kind, spread)).collect()
}

fn first_questions(kind: &Kind) -> Vec<Question> {
    match *kind {
        Kind::Mean(ref question, _) => vec![question.clone()],
        Kind::Spread(when, reward) => vec![Question { when, recipe: Recipe::Earned(reward) }],
        Kind::Bernoulli(condition, time) => [When::Reached(condition, time), When::Missed(condition, time)]
            .map(|when| Question { when, recipe: Recipe::One })
            .into(),
        Kind::Accumulated { .. } | Kind::Certain(_) => Vec::new(),
    }
}

impl Answers<'_> {
    /// The moments of a reward about its value nearest to its mean. Less than half of the second then cancels, and a
    /// reward that is constant has a variance of exactly 0.
    fn spread_questions(&self, kind: &Kind) -> Result<Vec<Question>, Diagnostic> {
        let Kind::Spread(when, reward) = *kind else { return Ok(Vec::new()) };
        let mean = self.known[&Question { when, recipe: Recipe::Earned(reward) }].value;
        let nearest = self
            .process
            .rate_reward(reward, None)?
            .into_iter()
            .min_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs()));
        let question =
            |part| Question { when, recipe: Recipe::Spread(reward, Real::new(nearest.unwrap_or(mean)), part) };
        Ok([Spread::Above, Spread::Below, Spread::Square].map(question).into())
    }

    fn finish(&self, kind: &Kind, spread: &[Question]) -> Result<Known, Diagnostic> {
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
                    error_kind: error_kind(square),
                }
            }
            Kind::Bernoulli(..) => {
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
                    Pass::Reach(condition) => self.reach(condition, &asked[0].1)?,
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
        let before = target.as_ref().map(|target| process.states_before(target));
        let vectors: Vec<Vector> =
            asked.iter().map(|(recipe, _)| recipe.make(process, before.as_deref())).collect::<Result<_, _>>()?;
        let rewards: Vec<&[f64]> = vectors.iter().map(|vector| vector.values.as_slice()).collect();
        let questions =
            || asked.iter().enumerate().flat_map(|(reward, (_, times))| times.iter().map(move |when| (reward, *when)));
        let estimates = match (pass, &self.long_run, &target) {
            (Pass::Steady, Some(long_run), _) => Ok(asked
                .iter()
                .zip(&rewards)
                .map(|((recipe, _), reward)| long_run.mean(process, recipe, reward))
                .collect()),
            (Pass::Steady, None, _) => self.solver.steady(&rewards),
            (.., Some(target)) => self.solver.until(target, &rewards),
            _ => self.solver.transient(
                &rewards,
                &questions().map(|(reward, when)| Query { reward, time: when.time().0 }).collect::<Vec<_>>(),
            ),
        };
        let time_to_target = match &target {
            Some(target) if vectors.iter().any(|vector| vector.rounding.of(1.0, 1.0) > 0.0) => {
                self.solver.until(target, &[&vec![1.0; target.len()]]).map_err(|failure| process.failed(failure))?[0]
                    .value
            }
            _ => 1.0,
        };
        let finish = |(estimate, (reward, when)): (Estimate, (usize, When))| {
            let (time, length) = when.time();
            let duration = if let Time::Over { from, to } = time { to - from } else { time_to_target };
            let error = estimate.error + vectors[reward].rounding.of(estimate.value, duration);
            Estimate { value: estimate.value / length, error: error / length, ..estimate }
        };
        Ok(estimates.map_err(|failure| process.failed(failure))?.into_iter().zip(questions()).map(finish).collect())
    }

    fn reach(&self, condition: ExprId, asked: &[When]) -> Result<Vec<Estimate>, Diagnostic> {
        let (process, target) = (self.process, self.process.states_where(condition)?);
        let time = |when: &When| if let (Time::At(time), _) = when.time() { time } else { f64::INFINITY };
        let times: Vec<f64> = asked.iter().map(time).collect();
        let mut estimates = self.solver.reached(&target, &times).map_err(|failure| process.failed(failure))?;
        let mut cancelled = Vec::new();
        for (position, estimate) in
            estimates.iter_mut().enumerate().filter(|(position, _)| matches!(asked[*position], When::Missed(..)))
        {
            cancelled.extend((estimate.value > 0.5).then_some(position));
            (estimate.value, estimate.error) =
                (1.0 - estimate.value, estimate.error + f64::EPSILON * f64::from(estimate.value != 0.0));
        }
        // Where most paths have reached the target, those that have not are counted themselves.
        let Some(chain) =
            (!cancelled.is_empty()).then(|| process.chain_where(|state, _| !target[state.index()])).flatten()
        else {
            return Ok(estimates);
        };
        let outside: Vec<f64> = target.iter().map(|is_target| f64::from(!is_target)).collect();
        let solver = Solver::new(&chain, &process.initial, self.options);
        let (finite, infinite): (Vec<usize>, Vec<usize>) =
            cancelled.into_iter().partition(|position| times[*position].is_finite());
        let queries: Vec<Query> =
            finite.iter().map(|position| Query { reward: 0, time: Time::At(times[*position]) }).collect();
        let mut missed = solver.transient(&[&outside], &queries).map_err(|failure| process.failed(failure))?;
        if !infinite.is_empty() {
            missed.extend(solver.steady(&[&outside]).map_err(|failure| process.failed(failure))?);
        }
        finite.into_iter().chain(infinite).zip(missed).for_each(|(position, missed)| estimates[position] = missed);
        Ok(estimates)
    }
}

//! Solves a chain whose matrix would not fit, with only its vectors in memory.

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Glimpse;
use sant_net::{ExprId, Net, RewardId, is_at_most};
use sant_numeric::{Estimate, Failure, Method, Query, Time};
use sant_symbolic::{Chain, States};

use super::form::{Counted, Form, usable_memory};
use super::solve_partially;
use crate::answers::Known;
use crate::measures::{answers, solve_terms};
use crate::process::{Effort, diagnose};
use crate::recipe::Recipe;
use crate::reduce::is_homogeneous_chain;
use crate::rounded_inputs::add_remainder_error;
use crate::terms::{Kind, Question, Term, Terms, When};
use crate::{Options, Reduction, Solution, Spaces};

/// The likely states are tried first, up to one in so many of all. That costs a fraction of what it may save.
const LIKELY_PARTS: u64 = 64;

/// The questions that one pass can answer together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pass {
    Steady,
    Transient,
    Reach(ExprId),
}

fn pass(Question { when, recipe }: &Question) -> Option<Pass> {
    let pass = match *when {
        When::Steady => Pass::Steady,
        When::At(_) | When::Total(..) | When::Average(..) => Pass::Transient,
        When::Reached(condition, _) | When::Missed(condition, _) => Pass::Reach(condition),
        _ => return None,
    };
    let has_vector = !matches!(recipe, Recipe::Spread(..) | Recipe::Class(..));
    (has_vector && (pass == Pass::Steady || when.time().0.end().is_finite())).then_some(pass)
}

/// Whether the net, its measures and the options are of the kinds that can be solved without a matrix.
pub(crate) fn applies(net: &Net, terms: &Terms, options: &Options) -> bool {
    let is_answered = |term: &Term| match &term.kind {
        Kind::Mean(question, _) => pass(question).is_some(),
        kind => matches!(kind, Kind::Certain(_)),
    };
    matches!(options.method, None | Some(Method::GaussSeidel | Method::Uniformization))
        && is_homogeneous_chain(net)
        && terms.terms.iter().all(is_answered)
}

/// How a chain is best held, if a diagram counts its states quickly.
pub(crate) fn choose_form(
    engine: &Engine,
    terms: &Terms,
    options: &Options,
    glimpse: Glimpse,
    monitor: &Monitor,
) -> Option<Form> {
    let size = sant_symbolic::count(engine, options.lumping, monitor)?;
    let counted = Counted::new(&size, terms)?;
    let form = counted.form(Some(glimpse), &options.limits);
    decision!("A decision diagram counts {} states, {}.", size.states, form.describe());
    Some(form)
}

/// The solution, if the vectors of the chain fit in memory and a method applies.
pub(crate) fn solve(
    net: &Net,
    terms: &Terms,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Option<Solution>, Diagnostic> {
    let (engine, limit) = (Engine::new(net, &options.limits), options.limits.get(Limit::Memory));
    let Some(found) = States::new(&engine, options.lumping, monitor) else { return Ok(None) };
    let Some(size) = Counted::new(&found.size, terms) else { return Ok(None) };
    if matches!(size.form(None, &options.limits), Form::TooLarge(_)) {
        decision!("The {} states are too many even without a matrix.", found.size.states);
        return Ok(None);
    }
    let (states, transitions) = (size.states, size.transitions);
    let (memory, vectors) = (usable_memory(&options.limits), size.vector_bytes());
    let counted = |solution| Some(Solution { states: Some(states), transitions: Some(transitions), ..solution });
    if options.reduction != Reduction::Off && !terms.terms.is_empty() {
        let mut limits = options.limits;
        limits.set(Limit::States, states / LIKELY_PARTS);
        limits.set(Limit::Memory, limit / 4);
        let likely = solve_partially(
            &Engine::new(net, &limits),
            terms,
            options,
            spaces,
            monitor,
            limits.exceeded(Limit::Memory),
        );
        if let Some(solution) = likely.ok().filter(|it| it.measures.iter().all(|answer| answer.converged)) {
            return Ok(counted(solution));
        }
    }
    let known = spaces.alone(|| {
        let chain = found.chain(memory - vectors).ok_or_else(|| options.limits.exceeded(Limit::Memory))?;
        let solver = Solver { engine: &engine, memory: memory.saturating_sub(chain.bytes()), chain, monitor };
        solve_terms(net, Some(states), terms, options.effort(), monitor, |asked, effort| {
            solver.answer(&asked.iter().map(|term| &terms.terms[*term]).collect::<Vec<_>>(), effort)
        })
    });
    match known {
        Err(fault) if fault.code == crate::codes::METHOD_INAPPLICABLE || fault.is_limit(Limit::Memory) => {
            decision!("The chain cannot be solved without a matrix: {}.", fault.message);
            Ok(None)
        }
        known => {
            let measures = answers(net, Some(states), terms, &known?, (options, spaces, monitor), None);
            let (state_count, warnings) = (None, Vec::new());
            Ok(counted(Solution {
                states: None,
                state_count,
                transitions: None,
                solved_states: states,
                warnings,
                measures,
            }))
        }
    }
}

struct Solver<'a> {
    engine: &'a Engine<'a>,
    chain: Chain<'a>,
    /// The bytes that are left for vectors.
    memory: u64,
    monitor: &'a Monitor,
}

/// A reward for each state, and a bound on the error of those in which gains and losses cancel.
struct Vector {
    values: Vec<f64>,
    rounding: f64,
}

impl Vector {
    fn add(&mut self, state: usize, term: f64) {
        let before = self.values[state];
        self.values[state] += term;
        if before * term < 0.0 && before != -term && (before.fract() != 0.0 || term.fract() != 0.0) {
            self.rounding = self.rounding.max(16.0 * f64::EPSILON * before.abs().max(term.abs()));
        }
    }
}

impl Solver<'_> {
    fn answer(&self, terms: &[&Term], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let mut passes: BTreeMap<Pass, BTreeMap<&Recipe, Vec<When>>> = BTreeMap::new();
        for term in terms {
            if let Kind::Mean(question, _) = &term.kind {
                let pass = pass(question).ok_or_else(|| Diagnostic::internal("a question has no pass"))?;
                passes.entry(pass).or_default().entry(&question.recipe).or_default().push(question.when);
            }
        }
        let mut estimates = BTreeMap::new();
        for (pass, asked) in passes {
            let asked: Vec<(&Recipe, Vec<When>)> = asked.into_iter().collect();
            let found = match pass {
                Pass::Steady => self.steady(&asked, effort)?,
                Pass::Transient => self.transient(&asked, effort)?,
                Pass::Reach(condition) => self.reach(condition, &asked[0].1, effort)?,
            };
            let questions = asked.iter().flat_map(|(recipe, times)| times.iter().map(move |when| (*when, *recipe)));
            estimates.extend(questions.zip(found));
        }
        let known = |term: &&Term| match &term.kind {
            Kind::Mean(Question { when, recipe }, factor) => Ok(Known::scaled(estimates[&(*when, recipe)], *factor)),
            Kind::Certain(value) => Ok(Known { method: None, ..Known::scaled(Estimate::exact(*value), 1.0) }),
            _ => Err(Diagnostic::internal("a term needs a matrix")),
        };
        let mut known = terms.iter().map(known).collect::<Result<Vec<_>, _>>()?;
        add_remainder_error(self.engine, &mut known);
        Ok(known)
    }

    /// The options of a method that runs while `vectors` vectors of rewards are held.
    fn options(&self, effort: Effort, vectors: usize) -> sant_numeric::Options {
        let memory = self.memory.saturating_sub((8 * vectors * self.chain.blocks.states()) as u64);
        let (precision, monitor) = (0.9 * effort.precision, self.monitor.clone());
        sant_numeric::Options { precision, memory, monitor, ..Default::default() }
    }

    fn failed(&self, failure: Failure) -> Diagnostic {
        diagnose(failure, self.engine.limits(), self.monitor)
    }

    fn steady(&self, asked: &[(&Recipe, Vec<When>)], effort: Effort) -> Result<Vec<Estimate>, Diagnostic> {
        let distribution = self.chain.blocks.steady_distribution(&self.options(effort, 0));
        let (distribution, mut estimates) = (distribution.map_err(|failure| self.failed(failure))?, Vec::new());
        for (recipe, times) in asked {
            let vector = self.vector(recipe)?;
            let mean = distribution.mean(&vector.values);
            estimates.extend(times.iter().map(|_| Estimate { error: mean.error + vector.rounding, ..mean }));
        }
        Ok(estimates)
    }

    fn transient(&self, asked: &[(&Recipe, Vec<When>)], effort: Effort) -> Result<Vec<Estimate>, Diagnostic> {
        let at_once = (self.memory / (8 * self.chain.blocks.states() as u64)).saturating_sub(2).max(1);
        let mut estimates = Vec::new();
        for asked in asked.chunks(usize::try_from(at_once).unwrap_or(usize::MAX)) {
            let vectors: Vec<Vector> = asked.iter().map(|(recipe, _)| self.vector(recipe)).collect::<Result<_, _>>()?;
            let rewards: Vec<&[f64]> = vectors.iter().map(|vector| vector.values.as_slice()).collect();
            let questions = || {
                let numbered = asked.iter().enumerate();
                numbered.flat_map(|(reward, (_, times))| times.iter().map(move |when| (reward, when.time())))
            };
            let queries: Vec<Query> = questions().map(|(reward, (time, _))| Query { reward, time }).collect();
            let found = self.chain.blocks.transient(&rewards, &queries, &self.options(effort, asked.len()));
            for (mean, (reward, (time, length))) in found.map_err(|it| self.failed(it))?.into_iter().zip(questions()) {
                let duration = if let Time::Over { from, to } = time { to - from } else { 1.0 };
                let error = mean.error + vectors[reward].rounding * duration;
                estimates.push(Estimate { value: mean.value / length, error: error / length, ..mean });
            }
        }
        Ok(estimates)
    }

    fn reach(&self, condition: ExprId, asked: &[When], effort: Effort) -> Result<Vec<Estimate>, Diagnostic> {
        let formula = self.engine.condition(condition).ok_or_else(|| Diagnostic::internal("a condition is unknown"))?;
        let (mut target, mut scratch) = (Vec::new(), self.engine.scratch());
        self.chain.visit_states(|state| {
            self.engine.evaluate(formula, state, &mut scratch).map(|it| target.push(it != 0.0))
        })?;
        if !target.contains(&true) {
            return Ok(asked.iter().map(|when| Estimate::exact(f64::from(matches!(when, When::Missed(..))))).collect());
        }
        // The paths that have not reached the target are counted themselves, so that a small share keeps its digits.
        let mut estimates = vec![Estimate::exact(0.0); asked.len()];
        for is_missed in [false, true] {
            let own = || (0..asked.len()).filter(|position| matches!(asked[*position], When::Missed(..)) == is_missed);
            let queries: Vec<Query> =
                own().map(|position| Query { reward: 0, time: asked[position].time().0 }).collect();
            if queries.is_empty() {
                continue;
            }
            let mut reward = vec![f64::from(is_missed); target.len() + 1];
            reward[target.len()] = f64::from(!is_missed);
            let found = self.chain.blocks.transient_until(&target, &[&reward], &queries, &self.options(effort, 1));
            for (position, found) in own().zip(found.map_err(|failure| self.failed(failure))?) {
                estimates[position] = Estimate { value: found.value.min(1.0), ..found };
            }
        }
        Ok(estimates)
    }

    fn vector(&self, recipe: &Recipe) -> Result<Vector, Diagnostic> {
        let constant = match recipe {
            Recipe::One => 1.0,
            Recipe::Sum(constant, _) => constant.get(),
            _ => 0.0,
        };
        let mut vector = Vector { values: vec![constant; self.chain.blocks.states()], rounding: 0.0 };
        match *recipe {
            Recipe::AtMost(reward, bound) => {
                self.add(&mut vector, reward, |x| f64::from(is_at_most(x, bound.get())))?
            }
            Recipe::Above(reward, bound) => {
                self.add(&mut vector, reward, |x| f64::from(!is_at_most(x, bound.get())))?
            }
            _ => {}
        }
        for (reward, factor) in recipe.impulses() {
            self.add(&mut vector, reward, |rate| factor * rate)?;
            self.chain.visit_flows(reward, |state, flow| vector.add(state, factor * flow));
        }
        Ok(vector)
    }

    /// Adds to each entry a function of the rate of `reward` in its state.
    fn add(&self, vector: &mut Vector, reward: RewardId, function: impl Fn(f64) -> f64) -> Result<(), Diagnostic> {
        let (mut scratch, mut state) = (self.engine.scratch(), 0);
        self.chain.visit_states(|marking| {
            vector.add(state, function(self.engine.reward_rate(reward, marking, &mut scratch)?));
            state += 1;
            Ok(())
        })
    }
}

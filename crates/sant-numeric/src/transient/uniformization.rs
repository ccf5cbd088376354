//! Uniformization (Jensen): the value at a time is a Poisson mixture of the steps of a discrete chain.
//!
//! One run serves every reward and time. Nothing is subtracted, and each query ends when what is left of its weights
//! is small beside its own answer.

use sant_diagnostics::Stage;

use super::poisson::Weights;
use super::stationarity::{Decay, RemainingChange};
use super::uniformized::{Iterates, Uniformized, uniformization_rate};
use super::{Problem, Query, Time};
use crate::vector::{Sum, add_scaled, largest_magnitude, weigh, within_pool};
use crate::{Chain, Distribution, Estimate, Failure, Method, Options};

/// The steps between two looks at the monitor and for a steady state.
pub(crate) const CHECKPOINT_STEPS: u64 = 32;

/// The part of the precision at which the Poisson tail is cut. So fine a cut costs few steps, and makes the printed
/// digits right.
const TAIL_SHARE: f64 = 1.0 / 4096.0;

/// The quasi-stationary regime is looked for whenever the steps have grown by one part in so many, but not in a series
/// that is too short for that to pay.
const DECAY_SPACING: u64 = 16;
const DECAY_LEAST_STEPS: u64 = 255;

/// A query's sum so far.
#[derive(Clone, Copy, Default)]
struct PartialSum {
    value: Sum,
    size: f64,
    result: Option<Estimate>,
}

impl PartialSum {
    /// Ends the sum with a remainder that is known within `error`.
    fn finish(&mut self, remainder: [f64; 2], error: f64, iterates: &Iterates) {
        let rounding = iterates.rounding() * (self.size + remainder[1]);
        self.result = Some(Estimate::new(self.value.value() + remainder[0], error + rounding, Method::Uniformization));
    }
}

/// Steps until every query has its precision, or for `max_steps`.
pub(super) fn means(problem: &Problem, max_steps: u64, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let fixed_bytes = Uniformized::bytes(problem.chain, 2);
    options.reserve(fixed_bytes)?;
    // The Poisson weights of very many times can outgrow the memory. Then the times are taken in several runs.
    let times = problem.by_time();
    let rate = uniformization_rate(&problem.chain.exit_rates());
    let mut estimates = vec![Estimate::exact(0.0); problem.queries.len()];
    let mut rest = times.as_slice();
    while !rest.is_empty() {
        let mut bytes = fixed_bytes;
        let fitting = rest.iter().take_while(|(time, _)| {
            bytes += Weights::most_bytes(*time, rate);
            options.fits(bytes)
        });
        let run;
        (run, rest) = rest.split_at(fitting.count().max(1));
        let mut positions: Vec<usize> = run.iter().flat_map(|(_, positions)| positions).copied().collect();
        positions.sort_unstable();
        let queries: Vec<Query> = positions.iter().map(|position| problem.queries[*position]).collect();
        let part = Problem { queries: &queries, ..*problem };
        let results = within_pool(problem.chain.states(), || sum_series(&part, max_steps, options))?;
        for (position, result) in positions.into_iter().zip(results) {
            estimates[position] = result;
        }
    }
    Ok(estimates)
}

fn sum_series(problem: &Problem, max_steps: u64, options: &Options) -> Result<Vec<Estimate>, Failure> {
    problem.with_uniformized(2, options, |problem, uniformized| {
        sum_iterates(problem, uniformized.iterates(problem.start), uniformized.rate, max_steps, options)
    })
}

/// The series over `iterates`, whose steps come at `rate`.
pub(super) fn sum_iterates<C>(
    problem: &Problem<C>,
    mut iterates: Iterates,
    rate: f64,
    max_steps: u64,
    options: &Options,
) -> Result<Vec<Estimate>, Failure> {
    let largest: Vec<f64> = problem.rewards.iter().map(|reward| largest_magnitude(reward)).collect();
    let mut sums = vec![PartialSum::default(); problem.queries.len()];
    let mut open: Vec<_> =
        problem.by_time().into_iter().map(|(time, queries)| (time, Weights::new(time, rate), queries)).collect();
    let last_step = latest_step(rate * problem.horizon());
    let tail_share = options.precision.max(f64::EPSILON) * TAIL_SHARE;
    // The mean of each reward after the present step, and the mean of its magnitude, once a query has needed them.
    let mut means = vec![None; largest.len()];
    let mut next_decay = DECAY_LEAST_STEPS;
    while !open.is_empty() {
        let is_checkpoint = iterates.steps % CHECKPOINT_STEPS == CHECKPOINT_STEPS - 1;
        let must_end = is_checkpoint && (iterates.steps >= max_steps || options.monitor.should_stop());
        let change = is_checkpoint.then(|| RemainingChange::new(&iterates, last_step, options));
        means.fill(None);
        for (time, weights, queries) in &mut open {
            let weight = weights.at(iterates.steps);
            if weight.now == 0.0 && weight.later > 0.0 && !is_checkpoint {
                continue;
            }
            // The incidental queries come last, and end with the others.
            let mut are_wanted_done = true;
            for &index in queries.iter() {
                let reward = problem.queries[index].reward;
                let vector = iterates.vector();
                let [mean, size] =
                    *means[reward].get_or_insert_with(|| weigh(vector, &problem.rewards[reward][..vector.len()]));
                let sum = &mut sums[index];
                sum.value.add(weight.now * mean);
                sum.size += weight.now * size;
                // The rest of the series is taken to have the present mean. Two bounds on the error of that follow.
                let remainder = [weight.later * mean, weight.later * size];
                let by_tail = weight.later * (largest[reward] + size);
                let by_stationarity =
                    change.map_or(by_tail, |change| weight.later * change.bound(size, largest[reward]));
                let answer = (sum.value.value() + remainder[0]).abs().max(f64::EPSILON * sum.size);
                let is_stationary = by_stationarity < by_tail && by_stationarity <= options.precision / 4.0 * answer;
                let is_cut_short = if problem.is_wanted(index) { must_end } else { are_wanted_done };
                if by_tail <= tail_share * answer || is_stationary || is_cut_short {
                    let flushed = iterates.flushed() * largest[reward] * time.weight();
                    sum.finish(remainder, by_tail.min(by_stationarity) + flushed, &iterates);
                }
                are_wanted_done &= sum.result.is_some();
            }
            queries.retain(|index| sums[*index].result.is_none());
        }
        if is_checkpoint && iterates.steps >= next_decay {
            next_decay = iterates.steps + iterates.steps / DECAY_SPACING;
            if let Some(decay) = Decay::new(&iterates, last_step, options) {
                let series = Series { problem, iterates: &iterates, largest: &largest, rate };
                series.finish_by_decay(&decay, &mut open, &mut sums, options);
            }
        }
        open.retain(|(_, _, queries)| !queries.is_empty());
        if is_checkpoint {
            options.monitor.report(Stage::Solving, iterates.steps, Some(last_step as u64));
        }
        iterates.advance();
    }
    Ok(sums.iter().filter_map(|sum| sum.result).collect())
}

/// The state of a run after one of its steps.
struct Series<'a, C> {
    problem: &'a Problem<'a, C>,
    iterates: &'a Iterates<'a>,
    /// The largest magnitude of each reward.
    largest: &'a [f64],
    rate: f64,
}

impl<C> Series<'_, C> {
    /// Ends the `open` queries of each time at which `decay` gives them all their precision.
    fn finish_by_decay(
        &self,
        decay: &Decay,
        open: &mut [(Time, Weights, Vec<usize>)],
        sums: &mut [PartialSum],
        options: &Options,
    ) {
        let Series { problem, iterates, largest, rate } = *self;
        if decay.change.bound(1.0, 1.0) > options.precision {
            return;
        }
        let courses: Vec<_> = problem.rewards.iter().map(|reward| decay.course_of(reward)).collect();
        for (time, weights, queries) in open {
            let later = weights.at(iterates.steps).later;
            let is_precise = |index: &usize| {
                let reward = problem.queries[*index].reward;
                let [mean, size] = courses[reward].near(rate * 0.5 * (time.start() + time.end()));
                let answer = (sums[*index].value.value() + later * mean).abs();
                later * decay.change.bound(size, largest[reward]) <= options.precision / 2.0 * answer
            };
            if !queries.iter().filter(|index| problem.is_wanted(**index)).all(is_precise) {
                continue;
            }
            let rests: Vec<[f64; 2]> =
                queries.iter().map(|index| courses[problem.queries[*index].reward].remainder(weights)).collect();
            let error = |index: usize, rest: &[f64; 2]| {
                let largest = largest[problem.queries[index].reward];
                decay.change.bound(rest[1], later * largest) + iterates.flushed() * largest * time.weight()
            };
            // The guess at an answer over an interval can be too high.
            let is_met = |(index, rest): (&usize, &[f64; 2])| {
                let answer = (sums[*index].value.value() + rest[0]).abs();
                !problem.is_wanted(*index) || error(*index, rest) <= 0.75 * options.precision * answer
            };
            if queries.iter().zip(&rests).all(is_met) {
                for (index, rest) in queries.drain(..).zip(rests) {
                    sums[index].finish(rest, error(index, &rest), iterates);
                }
            }
        }
    }
}

/// A step after which the Poisson probabilities of this mean are negligible.
pub(crate) fn latest_step(mean: f64) -> f64 {
    mean + 40.0 * mean.sqrt() + 200.0
}

/// The distribution at `time`, whatever the queries of `problem`.
pub(super) fn vector(problem: &Problem, time: f64, options: &Options) -> Result<Distribution, Failure> {
    let queries = [Query { reward: 0, time: Time::At(time) }];
    Problem { rewards: &[], queries: &queries, ..*problem }.with_uniformized(3, options, |problem, uniformized| {
        let solve = || uniformized.vectors(problem.start, &[Time::At(time)], options).swap_remove(0);
        let vector = within_pool(problem.chain.states(), solve);
        Ok(Distribution { values: uniformized.restore(vector.values), ..vector })
    })
}

/// The vector for each of `times`.
pub(crate) fn vectors(
    chain: &Chain,
    start: &[f64],
    times: &[Time],
    options: &Options,
) -> Result<Vec<Distribution>, Failure> {
    options.reserve(Uniformized::bytes(chain, 2 + times.len()))?;
    let horizon = times.iter().fold(0.0, |horizon, time| time.end().max(horizon));
    within_pool(chain.states(), || Ok(Uniformized::new(chain, horizon)?.vectors(start, times, options)))
}

impl Uniformized<'_> {
    /// The vector for `time`, with the series cut where the weights left are at most `tail` of all. Its absolute error
    /// is that of all states together, for a start of norm 1. `visit` sees the number and the vector of each step.
    pub(crate) fn series(
        &self,
        start: &[f64],
        time: Time,
        tail: f64,
        options: &Options,
        mut visit: impl FnMut(u64, &[f64]),
    ) -> Result<Distribution, Failure> {
        let mut iterates = self.iterates(start);
        let mut weights = Weights::new(time, self.rate);
        let mut sum = vec![0.0; start.len()];
        loop {
            let weight = weights.at(iterates.steps);
            visit(iterates.steps, iterates.vector());
            // Weights this far below the tail add up to less than it.
            if weight.now > f64::EPSILON * tail * time.weight() {
                add_scaled(&mut sum, weight.now, iterates.vector());
            }
            if weight.later <= tail * time.weight() {
                let absolute_error = (2.0 * tail + iterates.flushed()) * time.weight();
                return Ok(Distribution::new(sum, iterates.rounding(), absolute_error, Method::Uniformization));
            }
            if iterates.steps % CHECKPOINT_STEPS == CHECKPOINT_STEPS - 1 {
                options.proceed()?;
            }
            iterates.advance();
        }
    }

    /// The vector for each of `times`. The steps go on until the weights left are small beside the least entry.
    pub(crate) fn vectors(&self, start: &[f64], times: &[Time], options: &Options) -> Vec<Distribution> {
        let mut iterates = self.iterates(start);
        let empty = Distribution::new(vec![0.0; start.len()], 0.0, 0.0, Method::Uniformization);
        let mut results = vec![empty; times.len()];
        let mut weights: Vec<Weights> = times.iter().map(|time| Weights::new(*time, self.rate)).collect();
        let last_step = times.iter().fold(0.0, |last, time| latest_step(self.rate * time.end()).max(last));
        loop {
            let mut later = Vec::with_capacity(times.len());
            for (result, weights) in results.iter_mut().zip(&mut weights) {
                let weight = weights.at(iterates.steps);
                if weight.now > 0.0 {
                    add_scaled(&mut result.values, weight.now, iterates.vector());
                }
                later.push(weight.later);
            }
            let is_checkpoint = iterates.steps % CHECKPOINT_STEPS == CHECKPOINT_STEPS - 1;
            let change = is_checkpoint.then(|| RemainingChange::new(&iterates, last_step, options));
            let settled = change.filter(|change| change.absolute == 0.0 && change.relative <= options.precision / 4.0);
            let must_end = is_checkpoint && options.monitor.should_stop();
            if settled.is_some() || must_end || later.iter().all(|later| *later < super::uniformized::FLUSH) {
                for ((result, later), time) in results.iter_mut().zip(later).zip(times) {
                    add_scaled(&mut result.values, later, iterates.vector());
                    result.relative_error = iterates.rounding() + settled.map_or(0.0, |change| change.relative);
                    result.absolute_error =
                        iterates.flushed() * time.weight() + if settled.is_some() { 0.0 } else { later };
                }
                return results;
            }
            iterates.advance();
        }
    }
}

//! The Chebyshev series of the exponential, which takes about the square root of the steps of uniformization.
//!
//! With P the uniformized chain, exp(a (P - 1)) is the sum of the Chebyshev polynomials T_k(P) with weights that are
//! modified Bessel functions of a. The series suits eigenvalues near the real line; where probability circulates or is
//! carried along, the vectors x T_k(P) grow and cancel. Nothing is assumed about that. The residual of the cut series in
//! the differential equation is a multiple of its last two vectors, each rounding is a residual too, and a Markov chain
//! never magnifies an error. So the norms of the vectors give a bound, and the time is cut into segments that keep it
//! small. The bound is absolute, so a rare event is left to the other methods.

use multiversion::multiversion;
use rayon::prelude::*;
use sant_diagnostics::{Stage, decision};

use super::uniformization::sum_iterates;
use super::uniformized::{STEP_ROUNDING, Uniformized};
use super::{Problem, Query, Time, parts_within, poisson};
use crate::sliced::{LANES, padded};
use crate::vector::{Sum, dot, largest_magnitude, total};
use crate::{Distribution, Estimate, Failure, Method, Options};

/// The entries that are taken through a whole step of the recurrence at once.
const CHUNK: usize = 1 << 11;

/// A shorter vector is not shared out among the threads.
const LEAST_SHARED: usize = 1 << 14;

/// A segment of fewer steps of uniformization saves nothing.
const SHORTEST_SEGMENT: f64 = 200.0;

/// The mean norm of the vectors that a segment may have.
const MOST_GROWTH: f64 = 4.0;

/// The error that one step of uniformization is worth, for vectors of norm 1.
pub(super) const ROUNDING_PER_STEP: f64 = 1.25 * STEP_ROUNDING;

/// Uniformization smooths the start first. If the series still fails then, it goes on to this part of the time.
const SMOOTHING_SHARE: f64 = 1.0 / 8.0;

/// After a failure, so many segments must succeed before a longer one is tried again.
const SEGMENTS_BEFORE_RETRY: u32 = 6;

/// A measure is given up once a quarter of the time has passed, if it would have to grow by more than this.
const MOST_RISE: f64 = 64.0;

/// The estimates, which may miss the precision. There are none if a reward turns out to be too rare, or if the series
/// fails with more than `most_steps` left for uniformization.
pub(super) fn means(problem: &Problem, most_steps: f64, options: &Options) -> Result<Option<Vec<Estimate>>, Failure> {
    problem.with_uniformized(8, options, |problem, uniformized| {
        let mut run = Run {
            problem,
            uniformized,
            options,
            largest: problem.rewards.iter().map(|reward| largest_magnitude(reward)).collect(),
            now: 0.0,
            vector: problem.start.to_vec(),
            error: 0.0,
            products: 0,
            estimates: vec![Estimate::new(0.0, 0.0, Method::Chebyshev); problem.queries.len()],
        };
        // From within the pool, sharing out a step costs no system call.
        let is_solved = if problem.start.len() < LEAST_SHARED {
            run.solve(most_steps)
        } else {
            rayon::scope(|_| run.solve(most_steps))
        };
        Ok(is_solved?.then_some(run.estimates))
    })
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    uniformized: &'a Uniformized<'a>,
    options: &'a Options,
    largest: Vec<f64>,
    now: f64,
    /// The distribution now, and a bound on the sum of its errors.
    vector: Vec<f64>,
    error: f64,
    products: usize,
    estimates: Vec<Estimate>,
}

impl Run<'_> {
    fn solve(&mut self, most_steps: f64) -> Result<bool, Failure> {
        let (horizon, rate) = (self.problem.horizon(), self.uniformized.rate);
        self.by_uniformization((SHORTEST_SEGMENT / rate).min(horizon))?;
        let mut steps = 2.0 * SHORTEST_SEGMENT;
        let mut successes = SEGMENTS_BEFORE_RETRY;
        while self.now < horizon {
            self.options.monitor.report(Stage::Solving, (rate * self.now) as u64, Some((rate * horizon) as u64));
            if self.now >= horizon / 4.0 && self.is_too_rare() {
                decision!("chebyshev is dropped: its bound is absolute, and a reward is too rare");
                return Ok(false);
            }
            let end = if self.now + 1.25 * steps / rate < horizon { self.now + steps / rate } else { horizon };
            if self.by_series(end)? {
                successes += 1;
                steps *= if successes > SEGMENTS_BEFORE_RETRY { 2.0 } else { 1.0 };
                continue;
            }
            successes = 0;
            steps = steps.min(rate * (end - self.now)) / 2.0;
            if steps < SHORTEST_SEGMENT {
                decision!("the Chebyshev series cancels at time {:.3e}", self.now);
                let smoothed = SMOOTHING_SHARE * horizon;
                let end = if self.now < smoothed { smoothed } else { horizon };
                if rate * (end - self.now) > most_steps {
                    return Ok(false);
                }
                self.by_uniformization(end)?;
                steps = SHORTEST_SEGMENT;
            }
        }
        decision!("chebyshev took {} products of its own for {:.0} steps", self.products, rate * horizon);
        Ok(true)
    }

    /// Whether the present mean of a reward that is still asked for is far too small for the error that is to come.
    fn is_too_rare(&self) -> bool {
        let error = self.error + ROUNDING_PER_STEP * self.uniformized.rate * (self.problem.horizon() - self.now);
        let means: Vec<f64> = self.problem.rewards.iter().map(|reward| dot(&self.vector, reward).abs()).collect();
        self.problem.queries.iter().zip(&self.estimates).any(|(query, so_far)| {
            let mean = means[query.reward].max(so_far.value.abs() / query.time.weight());
            query.time.end() > self.now
                && MOST_RISE * mean * self.options.precision < error * self.largest[query.reward]
        })
    }

    /// Adds a part of the answer to a query. The error of the distribution counts for `span` of the time.
    fn add(&mut self, query: usize, value: f64, own_error: f64, span: f64) {
        let inherited = self.error * self.largest[self.problem.queries[query].reward] * span;
        let sum = self.estimates[query];
        self.estimates[query] = Estimate::new(sum.value + value, sum.error + own_error + inherited, Method::Chebyshev);
    }

    fn by_uniformization(&mut self, end: f64) -> Result<(), Failure> {
        let (positions, parts) = parts_within(self.problem.queries, self.now, end);
        let queries: Vec<Query> = parts.iter().map(|part| Query { time: part.time.since(self.now), ..*part }).collect();
        let (estimates, next) = if end < self.problem.horizon() {
            let (estimates, next) = self.uniformize_to(end, &queries)?;
            (estimates, Some(next))
        } else {
            let rest = Problem { start: &self.vector, queries: &queries, ..*self.problem };
            let iterates = self.uniformized.iterates(&self.vector);
            let options = self.options.with_precision(self.options.precision / 2.0);
            (sum_iterates(&rest, iterates, self.uniformized.rate, u64::MAX, &options)?, None)
        };
        for ((position, part), estimate) in positions.into_iter().zip(parts).zip(estimates) {
            self.add(position, estimate.value, estimate.error, part.time.weight());
        }
        if let Some(next) = next {
            self.error += next.relative_error + next.absolute_error;
            self.vector = next.values;
        }
        self.now = end;
        Ok(())
    }

    /// The distribution at `end`, and from the same steps the answers to `queries`, whose times count from now.
    fn uniformize_to(&self, end: f64, queries: &[Query]) -> Result<(Vec<Estimate>, Distribution), Failure> {
        let weights = |query: &Query| poisson::Weights::new(query.time, self.uniformized.rate);
        let mut sums: Vec<_> = queries.iter().map(|query| (weights(query), Sum::default())).collect();
        let mut means = vec![None; self.largest.len()];
        let visit = |step: u64, vector: &[f64]| {
            means.fill(None);
            for (query, (weights, sum)) in queries.iter().zip(&mut sums) {
                let weight = weights.at(step).now;
                if weight > 0.0 {
                    let reward = &self.problem.rewards[query.reward][..vector.len()];
                    sum.add(weight * *means[query.reward].get_or_insert_with(|| dot(vector, reward)));
                }
            }
        };
        let next =
            self.uniformized.series(&self.vector, Time::At(end - self.now), f64::EPSILON, self.options, visit)?;
        // No query ends later than the series, so none loses more of its weights.
        let error = next.relative_error + next.absolute_error;
        let estimate = |(query, (_, sum)): (&Query, (poisson::Weights, Sum))| {
            Estimate::new(sum.value(), error * self.largest[query.reward] * query.time.weight(), Method::Chebyshev)
        };
        Ok((queries.iter().zip(sums).map(estimate).collect(), next))
    }

    /// Goes on to `end` by one series, unless that would add too much error.
    fn by_series(&mut self, end: f64) -> Result<bool, Failure> {
        let (rate, states) = (self.uniformized.rate, self.vector.len());
        let steps = rate * (end - self.now);
        let allowed = MOST_GROWTH * ROUNDING_PER_STEP * steps.max(SHORTEST_SEGMENT);
        let Weights { at_end, integrals } = Weights::new(steps);
        let (positions, parts) = parts_within(self.problem.queries, self.now, end);
        // For each reward that is needed, its mean under each vector.
        let mut means: Vec<Option<Vec<f64>>> = vec![None; self.largest.len()];
        for part in &parts {
            means[part.reward] = Some(Vec::new());
        }
        let mut current = self.vector.clone();
        current.resize(padded(states), 0.0);
        let mut sum: Vec<f64> = current.iter().map(|entry| at_end[0] * entry).collect();
        let (mut previous, mut next) = (vec![0.0; current.len()], vec![0.0; current.len()]);
        let (mut norm, mut error) = (1.0, 0.0);
        for degree in 0..at_end.len() - 1 {
            self.options.proceed()?;
            for (means, reward) in means.iter_mut().zip(self.problem.rewards) {
                if let Some(means) = means {
                    means.push(dot(&current[..states], reward));
                }
            }
            self.products += 1;
            let factor = if degree == 0 { 1.0 } else { 2.0 };
            let next_norm = self.advance([&previous, &current], factor, &mut next, &mut sum, 2.0 * at_end[degree + 1]);
            error += STEP_ROUNDING * (integrals[degree] * (2.0 * norm + 0.5 * next_norm) + 4.0 * at_end[degree] * norm);
            if error > allowed || error.is_nan() {
                return Ok(false);
            }
            // The sum already has the next term, which the means lack, so that term counts as error too.
            let truncation = norm * integrals[degree + 1] + next_norm * (integrals[degree] + 2.0 * at_end[degree + 1]);
            if truncation <= error / 4.0 {
                self.error += error + truncation;
                for (position, part) in positions.into_iter().zip(parts) {
                    let means = means[part.reward].as_deref().unwrap_or_default();
                    let (value, rounding) = value_of(means, part.time.since(self.now), rate);
                    self.add(position, value, rounding, part.time.weight());
                }
                self.vector = sum[..states].iter().map(|entry| entry.max(0.0)).collect();
                self.now = end;
                return Ok(true);
            }
            std::mem::swap(&mut previous, &mut current);
            std::mem::swap(&mut current, &mut next);
            norm = next_norm;
        }
        Ok(false)
    }

    /// Sets `next` to `factor` times the step of `current`, less `previous`. It adds `weight` times that to `sum`, and
    /// gives its norm. Each chunk is finished while it is in the cache.
    fn advance(
        &self,
        [previous, current]: [&[f64]; 2],
        factor: f64,
        next: &mut [f64],
        sum: &mut [f64],
        weight: f64,
    ) -> f64 {
        let of_chunk = |(chunk, (next, sum)): (usize, (&mut [f64], &mut [f64]))| {
            self.uniformized.step_slices(chunk * CHUNK / LANES, current, next);
            recur(next, factor, &previous[chunk * CHUNK..], sum, weight)
        };
        if next.len() < LEAST_SHARED {
            return total(next.chunks_mut(CHUNK).zip(sum.chunks_mut(CHUNK)).enumerate().map(of_chunk));
        }
        total(next.par_chunks_mut(CHUNK).zip(sum.par_chunks_mut(CHUNK)).enumerate().map(of_chunk).collect::<Vec<f64>>())
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn recur(next: &mut [f64], factor: f64, previous: &[f64], sum: &mut [f64], weight: f64) -> f64 {
    let mut norms = [0.0; LANES];
    let slices = next.as_chunks_mut::<LANES>().0.iter_mut().zip(previous.as_chunks::<LANES>().0);
    for ((next, previous), sum) in slices.zip(sum.as_chunks_mut::<LANES>().0) {
        for lane in 0..LANES {
            next[lane] = factor * next[lane] - previous[lane];
            sum[lane] += weight * next[lane];
            norms[lane] += next[lane].abs();
        }
    }
    norms.iter().sum()
}

/// The value for `time` from the `means` under each vector of a segment, and its rounding.
fn value_of(means: &[f64], time: Time, rate: f64) -> (f64, f64) {
    let series = |weights: &[f64]| {
        let terms = || {
            means
                .iter()
                .zip(weights)
                .enumerate()
                .map(|(degree, (mean, weight))| mean * weight * if degree == 0 { 1.0 } else { 2.0 })
        };
        (total(terms()), 16.0 * f64::EPSILON * total(terms().map(f64::abs)))
    };
    match time {
        Time::At(time) => series(&Weights::new(rate * time).at_end),
        Time::Over { from, to } => {
            let [before, all] = [from, to].map(|time| series(&Weights::new(rate * time).integrals));
            ((all.0 - before.0) / rate, (all.1 + before.1) / rate)
        }
    }
}

/// For each degree k, e^-a I_k(a), and its integral from 0 to a.
struct Weights {
    at_end: Vec<f64>,
    integrals: Vec<f64>,
}

impl Weights {
    /// They are the probabilities of a symmetric random walk in continuous time, and come from Miller's backward
    /// recurrence, which only adds. The integral for k is twice the walk's mean excess over k.
    fn new(steps: f64) -> Weights {
        if steps < 1e-50 {
            return Weights { at_end: vec![1.0], integrals: vec![steps] };
        }
        let degrees = (16.0 * steps.sqrt()) as usize + 40;
        let mut at_end = vec![0.0; degrees + 2];
        at_end[degrees] = 1.0;
        for degree in (1..=degrees).rev() {
            at_end[degree - 1] = at_end[degree + 1] + 2.0 * degree as f64 / steps * at_end[degree];
            if at_end[degree - 1] > 1e200 {
                at_end.iter_mut().for_each(|weight| *weight *= 1e-200);
            }
        }
        let sum = at_end[0] + 2.0 * total(at_end[1..].iter().copied());
        at_end.iter_mut().for_each(|weight| *weight /= sum);
        let mut integrals = vec![0.0; at_end.len()];
        let (mut beyond, mut excess) = (0.0, 0.0);
        for degree in (0..at_end.len()).rev() {
            excess += beyond;
            integrals[degree] = 2.0 * excess;
            beyond += at_end[degree];
        }
        // The last weights only start the recurrence, and are not accurate.
        at_end.truncate(degrees * 3 / 4);
        Weights { at_end, integrals }
    }
}

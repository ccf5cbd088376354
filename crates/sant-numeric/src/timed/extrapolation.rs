//! The forward equations with rates that follow the time, by extrapolation of the implicit Euler method (Deuflhard).
//!
//! Each step is made with 1, 2, 3, 4, 6... substeps, and the results are extrapolated to a substep of length 0. That
//! suits stiff chains. A step never spans a jump of a function. The error of an answer is estimated by solving again
//! with a much finer tolerance.

use sant_diagnostics::decision;

use super::implicit_euler::ImplicitEuler;
use super::{Evolution, Smoothness, TimeFunctions, TimedChain, TimedReward, Total, horizon};
use crate::vector::{Sum, largest_magnitude, weigh};
use crate::{Estimate, Failure, Method, Options, Query, Time};

/// Bulirsch's numbers of substeps. They magnify rounding far less than 1, 2, 3, 4, 5... would.
const SUBSTEPS: [u32; 8] = [1, 2, 3, 4, 6, 8, 12, 16];

/// The first run only finds out how small the answers are.
const ROUGH_TOLERANCE: f64 = 1e-5;

/// Extrapolation leaves about a quarter of this in rounding, so no step can be held to less.
const FINEST_TOLERANCE: f64 = 2e-13;

/// The tolerance of each run over that of the next.
const REFINEMENT: f64 = 16.0;

/// No probability below this is held to a relative tolerance.
const LEAST_PROBABILITY: f64 = 1e-240;

/// A run of more steps has met a function that it cannot resolve.
const MOST_STEPS: u64 = 5_000_000;

pub(super) fn means(
    timed: &TimedChain,
    rewards: &[TimedReward],
    queries: &[Query],
    functions: &mut dyn TimeFunctions,
    options: &Options,
) -> Result<Vec<Estimate>, Failure> {
    let mut integrator = Integrator {
        euler: ImplicitEuler::new(timed, options)?,
        functions,
        rewards,
        options,
        horizon: horizon(queries),
        values: Vec::new(),
        largest: rewards.iter().map(|reward| largest_magnitude(&reward.rates)).collect(),
        tolerance: ROUGH_TOLERANCE,
        floor: ROUGH_TOLERANCE,
        next_length: f64::INFINITY,
        steps: 0,
    };
    let mut previous = timed.run(rewards, queries, &mut integrator, options)?;
    let mut tolerance = (options.precision / 4.0).clamp(REFINEMENT * FINEST_TOLERANCE, ROUGH_TOLERANCE / REFINEMENT);
    let mut runs = 1;
    loop {
        integrator.restart(tolerance, &previous, queries);
        let totals = timed.run(rewards, queries, &mut integrator, options)?;
        runs += 1;
        decision!("extrapolation took {} steps at a tolerance of {tolerance:.1e}", integrator.steps);
        let compare = |(total, previous): (&Total, &Total)| {
            let estimate = total.estimate(tolerance, LEAST_PROBABILITY * FINEST_TOLERANCE, Method::Extrapolation);
            Estimate { error: estimate.error + (estimate.value - previous.value.value()).abs(), ..estimate }
        };
        let estimates: Vec<Estimate> = totals.iter().zip(&previous).map(compare).collect();
        let is_met = |estimate: &Estimate| estimate.meets(options.precision) || estimate.error < LEAST_PROBABILITY;
        if runs > 2 && (estimates.iter().all(is_met) || tolerance < 2.0 * FINEST_TOLERANCE) {
            return Ok(estimates);
        }
        previous = totals;
        tolerance = (tolerance / REFINEMENT).max(FINEST_TOLERANCE);
    }
}

struct Integrator<'a> {
    euler: ImplicitEuler,
    functions: &'a mut dyn TimeFunctions,
    rewards: &'a [TimedReward],
    options: &'a Options,
    horizon: f64,
    values: Vec<f64>,
    /// The largest magnitude that each reward has been seen to have.
    largest: Vec<f64>,
    /// A step may get each probability wrong by `tolerance` times the sum of itself and `floor`.
    tolerance: f64,
    floor: f64,
    next_length: f64,
    steps: u64,
}

impl Integrator<'_> {
    /// Prepares a run in which probabilities count down to the least that an answer of the `previous` run rests on.
    fn restart(&mut self, tolerance: f64, previous: &[Total], queries: &[Query]) {
        let mut floor: f64 = 1.0;
        for (total, query) in previous.iter().zip(queries) {
            if total.size > 0.0 {
                floor = floor.min(total.size / total.most.max(self.largest[query.reward] * query.time.weight()));
            }
        }
        self.floor = (floor / REFINEMENT).max(LEAST_PROBABILITY);
        self.tolerance = tolerance;
        self.next_length = f64::INFINITY;
        self.steps = 0;
    }

    /// Takes `vector` from `from` to `to`, and gives the integral of each of the `wanted` rewards and of its magnitude.
    fn integrate(
        &mut self,
        vector: &mut Vec<f64>,
        from: f64,
        to: f64,
        wanted: &[usize],
    ) -> Result<Vec<[f64; 2]>, Failure> {
        let mut integrals = vec![Sum::default(); 2 * wanted.len()];
        let mut now = from;
        let mut crossings = 0;
        while now < to {
            self.options.proceed()?;
            self.steps += 1;
            if self.steps > MOST_STEPS {
                let reason = "the rates that read `clock()` change too often to be followed";
                return Err(Failure::Inapplicable { method: Method::Structure, reason });
            }
            // A step this short is too short to matter, so it may span a jump. Several in a row grow, as rounding can
            // blur the moment of the jump.
            let shortest = (8.0 * f64::EPSILON * now).max(1e-200 * self.horizon) * 2f64.powi(crossings.min(8));
            let wished = (now + self.next_length).min(to);
            let mut end = self.smooth_until(now, wished, shortest);
            let result = if end - now <= shortest {
                end = (now + shortest).min(to);
                crossings += 1;
                self.next_length = self.next_length.max(4.0 * shortest);
                let reason = "the rates are too far apart for the size of the chain";
                let failure = Failure::Inapplicable { method: Method::Extrapolation, reason };
                Some(self.substeps(vector, now, end, 1, wanted)?.ok_or(failure)?)
            } else {
                crossings = 0;
                let (result, growth) = self.extrapolate(vector, now, end, wanted)?;
                let was_cut_short = end < now + self.next_length && result.is_some();
                let length = (end - now) * growth;
                self.next_length = if was_cut_short { length.max(self.next_length) } else { length };
                result
            };
            let Some(mut result) = result else { continue };
            for (integral, part) in integrals.iter_mut().zip(result.split_off(vector.len())) {
                integral.add(part);
            }
            *vector = result.into_iter().map(|probability| probability.max(0.0)).collect();
            now = end;
        }
        Ok(integrals.chunks(2).map(|pair| [pair[0].value(), pair[1].value().abs()]).collect())
    }

    /// The latest time up to `end`, to within `resolution`, until which the functions are smooth.
    fn smooth_until(&mut self, now: f64, mut end: f64, resolution: f64) -> f64 {
        loop {
            match self.functions.smoothness(now, end) {
                Smoothness::Smooth => return end,
                _ if end - now <= resolution => return end,
                Smoothness::MayHidePeak => end = now + 0.5 * (end - now),
                Smoothness::MayJump => {
                    let mut smooth = now;
                    while end - smooth > resolution.max(4.0 * f64::EPSILON * end) {
                        let middle = smooth + 0.5 * (end - smooth);
                        match self.functions.smoothness(now, middle) {
                            Smoothness::MayJump => end = middle,
                            _ => smooth = middle,
                        }
                    }
                    end = smooth;
                }
            }
        }
    }

    /// The result of one step if it meets the tolerance, and the factor by which the next may be longer.
    fn extrapolate(
        &mut self,
        vector: &[f64],
        from: f64,
        to: f64,
        wanted: &[usize],
    ) -> Result<(Option<Vec<f64>>, f64), Failure> {
        // The last row of the Aitken-Neville table.
        let mut row: Vec<Vec<f64>> = Vec::new();
        let mut excess = f64::INFINITY;
        for (order, &count) in SUBSTEPS.iter().enumerate() {
            let Some(mut entry) = self.substeps(vector, from, to, count, wanted)? else { return Ok((None, 0.5)) };
            for (column, above) in row.iter_mut().enumerate() {
                let divisor = f64::from(count) / f64::from(SUBSTEPS[order - column - 1]) - 1.0;
                let next = entry.iter().zip(&*above).map(|(fine, coarse)| fine + (fine - coarse) / divisor).collect();
                *above = std::mem::replace(&mut entry, next);
            }
            // The first orders can agree by chance.
            if order >= 3 {
                excess = self.excess(&entry, &row[order - 1], to - from, wanted);
                if excess <= 1.0 {
                    // Square roots are the same on every platform, unlike other powers.
                    let growth = (0.9 / excess.sqrt().sqrt().sqrt()).min(4.0);
                    return Ok((Some(entry), if order + 1 < SUBSTEPS.len() { growth.max(1.5) } else { growth }));
                }
            }
            row.push(entry);
        }
        Ok((None, (0.8 / excess.sqrt().sqrt().sqrt()).clamp(0.05, 0.7)))
    }

    /// The largest difference of two results, as a multiple of what the tolerance allows.
    fn excess(&self, fine: &[f64], coarse: &[f64], length: f64, wanted: &[usize]) -> f64 {
        let states = fine.len() - 2 * wanted.len();
        let of_states = (0..states).map(|state| (state, fine[state].abs() + self.floor));
        // An integral is compared with its own size, and with a small part of that of the whole run.
        let span = length.max(self.horizon / MOST_STEPS as f64);
        let of_integrals = wanted.iter().enumerate().map(|(position, reward)| {
            let at = states + 2 * position;
            (at, fine[at + 1].abs() + self.floor * self.largest[*reward] * span + f64::MIN_POSITIVE)
        });
        let mut largest: f64 = 0.0;
        for (at, size) in of_states.chain(of_integrals) {
            let excess = (fine[at] - coarse[at]).abs() / size / self.tolerance;
            largest = if excess.is_nan() { f64::INFINITY } else { largest.max(excess) };
        }
        largest
    }

    /// The distribution after `count` equal implicit Euler steps, followed by the two integrals of each wanted reward.
    fn substeps(
        &mut self,
        start: &[f64],
        from: f64,
        to: f64,
        count: u32,
        wanted: &[usize],
    ) -> Result<Option<Vec<f64>>, Failure> {
        let length = (to - from) / f64::from(count);
        let time = |step: u32| if step == count { to } else { from + f64::from(step) * length };
        let mut vector = start.to_vec();
        let mut integrals = vec![0.0; 2 * wanted.len()];
        for step in 0..count {
            self.functions.evaluate(time(step), time(step + 1), &mut self.values)?;
            let Some(next) = self.euler.step(&vector, length, &self.values, self.options)? else { return Ok(None) };
            vector = next;
            for (&reward, integrals) in wanted.iter().zip(integrals.chunks_mut(2)) {
                let [mut mean, mut size] = weigh(&vector, &self.rewards[reward].rates);
                for (state, factor, function) in &self.rewards[reward].varying {
                    let rate = factor * self.values[function.index()];
                    mean += vector[state.index()] * rate;
                    size += vector[state.index()] * rate.abs();
                }
                // The rate of a delay that must end now is all but infinite, and says nothing of the reward's scale.
                self.largest[reward] = self.largest[reward].max(size.min(size * length / (1e-6 * self.horizon)));
                integrals[0] += length * mean;
                integrals[1] += length * size;
            }
        }
        vector.append(&mut integrals);
        Ok(Some(vector))
    }
}

impl Evolution for Integrator<'_> {
    fn advance(
        &mut self,
        vector: &mut Vec<f64>,
        from: f64,
        to: f64,
        parts: &[Query],
    ) -> Result<Vec<[f64; 2]>, Failure> {
        let mut stops: Vec<f64> = parts.iter().flat_map(|part| [part.time.start(), part.time.end()]).collect();
        stops.extend([from, to]);
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        let mut means = vec![[0.0; 2]; parts.len()];
        for span in stops.windows(2) {
            let covers = |part: &Query| part.time.start() <= span[0] && span[1] <= part.time.end();
            let mut wanted: Vec<usize> = parts.iter().filter(|part| covers(part)).map(|part| part.reward).collect();
            wanted.sort_unstable();
            wanted.dedup();
            let integrals = self.integrate(vector, span[0], span[1], &wanted)?;
            for (part, mean) in parts.iter().zip(&mut means) {
                if part.time == Time::At(span[1]) {
                    *mean = weigh(vector, &self.rewards[part.reward].rates);
                } else if covers(part) {
                    let [value, size] = integrals[wanted.partition_point(|reward| *reward < part.reward)];
                    *mean = [mean[0] + value, mean[1] + size];
                }
            }
        }
        Ok(means)
    }
}

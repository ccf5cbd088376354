//! One window of time: grows a basis until its residual is small, and turns the residual into the errors of rewards.
//!
//! Errors are kept state by state. Their sum times the largest reward bounds the error of any reward, but says nothing
//! of one that is earned only in rare states. For that, the errors are weighted by what each state goes on to earn.

use sant_diagnostics::Stage;

use super::basis::Basis;
use super::exponential::{ARGUMENT, CHECK_ARGUMENT, ROUNDING, Trajectory};
use super::resolvent::Resolvent;
use super::{RANGE, is_sound};
use crate::transient::{Problem, Time};
use crate::vector::{add_scaled, largest_magnitude, total, weigh};
use crate::{Chain, Estimate, Failure, Method, Options};

/// A larger basis costs more to keep orthogonal than it is likely to gain.
const MAX_DIMENSION: usize = 160;

/// The least number of vectors that are added between two looks at the residual.
const STRIDE: usize = 3;

/// The part of the precision that the residual may take. The rest is for the linear systems and for the weighting.
const RESIDUAL_SHARE: f64 = 1.0 / 16.0;

/// The precision of the linear systems over that of the window. Each of some thirty systems counts some twenty times.
const SYSTEM_SHARE: f64 = 1.0 / 2048.0;

/// What a state goes on to earn is measured over a short random time. This allows for its being more at the time asked.
const WEIGHTING_MARGIN: f64 = 4.0;

/// The inner product of the basis does not resolve probabilities below this.
const UNRESOLVED: f64 = 1e-130;

/// The distribution where two windows meet.
pub(super) struct Boundary {
    pub values: Vec<f64>,
    /// The residuals and the jumps so far, each in the state where it arose.
    pub errors: Vec<f64>,
    /// What rounding and the linear systems may have added in all. The next window does not inherit that: it starts
    /// from time 0 again, and its jump shows what there really was.
    pub noise: f64,
}

pub(super) struct Window<'a> {
    /// Its queries all lie within the window.
    problem: &'a Problem<'a>,
    end: f64,
    basis: Basis,
    /// For each vector and each reward: the mean, and the mean of the magnitudes.
    means: Vec<Vec<[f64; 2]>>,
    /// The sum of the magnitudes of each vector.
    norms: Vec<f64>,
}

impl<'a> Window<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        end: f64,
        resolvent: &mut Resolvent,
        options: &Options,
    ) -> Result<Self, Failure> {
        options.reserve(bytes(problem.chain, 8 * STRIDE))?;
        let basis = Basis::new(resolvent, problem.start, &options.with_precision(system_precision(1.0, options)))?;
        resolvent.reconsider(options)?;
        let mut window = Window { problem, end, basis, means: Vec::new(), norms: Vec::new() };
        window.measure_new_vectors();
        Ok(window)
    }

    fn measure_new_vectors(&mut self) {
        for vector in &self.basis.vectors[self.norms.len()..] {
            self.means.push(self.problem.rewards.iter().map(|reward| weigh(vector, reward)).collect());
            self.norms.push(vector.iter().map(|entry| entry.abs()).sum());
        }
    }

    /// Adds vectors until the residual and the jump from the `previous` window are small, or more would not help.
    pub(super) fn converge(
        &mut self,
        previous: Option<&Boundary>,
        resolvent: &mut Resolvent,
        options: &Options,
    ) -> Result<Trajectory, Failure> {
        let goal = RESIDUAL_SHARE * options.precision;
        let mut last_jump = f64::INFINITY;
        let mut weight_of_next = 1.0;
        loop {
            let inner = options.with_precision(system_precision(weight_of_next, options));
            for _ in 0..STRIDE.max(self.basis.dimension() / 8) {
                if self.can_grow(options) {
                    self.basis.extend(resolvent, &inner)?;
                }
            }
            self.measure_new_vectors();
            let dimension = self.basis.dimension();
            if dimension == 0 {
                let reason = "its linear systems cannot be solved";
                return Err(Failure::Inapplicable { method: Method::Krylov, reason });
            }
            options.monitor.report(Stage::Solving, dimension as u64, None);
            let trajectory = Trajectory::new(&self.basis.projection(dimension), self.end, ARGUMENT);
            let (residual, is_below_noise) = self.relative_residual(&trajectory);
            let jump = match previous {
                Some(previous) => total(self.jump(&trajectory, previous)),
                None => (total(self.combination(trajectory.at_start())) - 1.0).abs(),
            };
            // A jump that no longer shrinks is the previous window's error, or a mode that this basis cannot find. But
            // while most of the probability is still missing, the residual is small only because everything is.
            let has_stalled = jump > 0.5 * last_jump && jump < 0.5;
            let is_done = (residual <= goal || is_below_noise) && (jump <= goal || has_stalled);
            if is_done || !self.can_grow(options) {
                return Ok(trajectory);
            }
            last_jump = jump;
            weight_of_next = if residual + jump < 1.0 { residual + jump } else { 1.0 };
        }
    }

    fn can_grow(&self, options: &Options) -> bool {
        let dimension = self.basis.dimension();
        // Nothing can be built on a system that was not solved.
        let is_sound = self.basis.errors.iter().all(|error| *error < 0.1);
        is_sound
            && !self.basis.is_complete
            && dimension < MAX_DIMENSION
            && options.fits(bytes(self.problem.chain, dimension))
    }

    /// The effect of cutting the basis short, relative to the whole probability or to a wanted reward, whichever is
    /// more; and whether each of those effects is already below that of rounding and of the linear systems.
    fn relative_residual(&self, trajectory: &Trajectory) -> (f64, bool) {
        let compare = |errors: &[f64], size_of: &dyn Fn(usize) -> f64, value: f64| {
            let (noise, truncation) = errors.split_at(trajectory.dimension());
            let noise: f64 = noise.iter().enumerate().map(|(vector, error)| error * size_of(vector)).sum();
            let truncation = truncation.first().map_or(0.0, |error| error * size_of(trajectory.dimension()));
            let relative = if truncation == 0.0 { 0.0 } else { truncation / value.abs() };
            (if relative.is_nan() { f64::INFINITY } else { relative }, truncation <= noise / 4.0)
        };
        let mut worst = compare(&self.errors(trajectory, self.end), &|vector| self.norms[vector], 1.0);
        // The earliest and the latest time are the last to converge, and there may be very many between.
        let times = self.problem.by_time();
        for (time, queries) in times.first().into_iter().chain(times.last()) {
            let (coefficients, errors) = (trajectory.coefficients(*time), self.errors(trajectory, time.end()));
            for &query in queries.iter().filter(|query| self.problem.is_wanted(**query)) {
                let reward = self.problem.queries[query].reward;
                let mean = self.mean(&coefficients, reward) / time.weight();
                let (relative, is_below_noise) = compare(&errors, &|vector| self.exposure(vector, reward, mean), mean);
                worst = (worst.0.max(relative), worst.1 && is_below_noise);
            }
        }
        worst
    }

    /// How much of each vector the error that this window makes by `time` can hold. The one after the last, if there
    /// is one, stands for all that the basis leaves out.
    fn errors(&self, trajectory: &Trajectory, time: f64) -> Vec<f64> {
        let sensitivities = trajectory.sensitivities(time);
        let system_errors = self.basis.errors[1..].iter().map(|error| error + 4.0 * f64::EPSILON);
        let mut errors: Vec<f64> =
            sensitivities.iter().zip(system_errors).map(|(factor, error)| factor * error).collect();
        if let Some(length) = self.basis.remainder() {
            errors.push(length * sensitivities[sensitivities.len() - 1]);
        }
        errors
    }

    fn mean(&self, coefficients: &[f64], reward: usize) -> f64 {
        coefficients.iter().zip(&self.means).map(|(coefficient, means)| coefficient * means[reward][0]).sum()
    }

    /// What an error of one `vector` does to a reward whose mean is `mean`: at once, or after it has mixed with the rest.
    fn exposure(&self, vector: usize, reward: usize, mean: f64) -> f64 {
        let typical = self.means[0][reward][1].max(mean.abs());
        self.means[vector][reward][1].max(self.norms[vector] * typical)
    }

    fn combination(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.problem.chain.states()];
        for (coefficient, vector) in coefficients.iter().zip(&self.basis.vectors) {
            add_scaled(&mut sum, *coefficient, vector);
        }
        sum
    }

    /// For each state, the distance between the start of this window and the end of the previous one.
    fn jump(&self, trajectory: &Trajectory, previous: &Boundary) -> Vec<f64> {
        let start = self.combination(trajectory.at_start());
        start.iter().zip(&previous.values).map(|(start, end)| (start - end).abs()).collect()
    }

    /// The estimate for each query. It moves `boundary` from the start of the window to its end.
    pub(super) fn finish(
        &self,
        trajectory: &Trajectory,
        boundary: &mut Boundary,
        resolvent: &mut Resolvent,
        options: &Options,
    ) -> Result<Vec<Estimate>, Failure> {
        let jump = self.jump(trajectory, boundary);
        add_scaled(&mut boundary.errors, 1.0, &jump);
        let check = Trajectory::new(&self.basis.projection(trajectory.dimension()), self.end, CHECK_ARGUMENT);
        let estimates = self.estimates(trajectory, &check, &boundary.errors, resolvent, options)?;
        let errors = self.errors_with_rounding(trajectory, &check, Time::At(self.end));
        let (noise, residual) = errors.split_at(trajectory.dimension());
        boundary.noise = total(noise.iter().zip(&self.norms).map(|(error, norm)| error * norm));
        if let ([residual], Some(vector)) = (residual, self.basis.vectors.last()) {
            for (sum, entry) in boundary.errors.iter_mut().zip(vector) {
                *sum += residual * entry.abs();
            }
        }
        // No probability is wrong by more than 1, and `min` takes that for an error that is not a number.
        for error in &mut boundary.errors {
            *error = error.min(1.0);
        }
        if !is_sound(boundary.noise, options) {
            boundary.errors.fill(1.0);
        }
        boundary.values = self.combination(trajectory.at_end());
        Ok(estimates)
    }

    /// [`Window::errors`], with what the coefficients for `time` may have lost, for each unit of time.
    fn errors_with_rounding(&self, trajectory: &Trajectory, check: &Trajectory, time: Time) -> Vec<f64> {
        let mut errors = self.errors(trajectory, time.end());
        let pairs = trajectory.coefficients(time).into_iter().zip(check.coefficients(time));
        for (error, (first, second)) in errors.iter_mut().zip(pairs) {
            *error += (ROUNDING * first.abs() + RANGE * (first - second).abs()) / time.weight();
        }
        errors
    }

    fn estimates(
        &self,
        trajectory: &Trajectory,
        check: &Trajectory,
        inherited: &[f64],
        resolvent: &mut Resolvent,
        options: &Options,
    ) -> Result<Vec<Estimate>, Failure> {
        let mut estimates = vec![Estimate::exact(0.0); self.problem.queries.len()];
        if estimates.is_empty() {
            return Ok(estimates);
        }
        let inherited_sum = total(inherited.iter().copied());
        let mut weighted = vec![f64::INFINITY; self.problem.rewards.len()];
        if inherited_sum < 1.0 {
            let (moved, error) = resolvent.apply(inherited, &options.with_precision(system_precision(0.0, options)))?;
            for (weighted, reward) in weighted.iter_mut().zip(self.problem.rewards) {
                *weighted = WEIGHTING_MARGIN * (1.0 + error) * weigh(&moved, reward)[1];
            }
        }
        let largest: Vec<f64> = self.problem.rewards.iter().map(|reward| largest_magnitude(reward)).collect();
        for (time, queries) in self.problem.by_time() {
            let coefficients = trajectory.coefficients(time);
            let errors = self.errors_with_rounding(trajectory, check, time);
            for query in queries {
                let reward = self.problem.queries[query].reward;
                let value = self.mean(&coefficients, reward);
                let mean = value / time.weight();
                let own =
                    total(errors.iter().enumerate().map(|(vector, error)| error * self.exposure(vector, reward, mean)));
                // Where the reward has grown since the time of the resolvent, the errors are taken to have grown alike.
                let growth = (mean.abs() / self.means[0][reward][1]).max(1.0);
                let before = (weighted[reward] * growth).min(inherited_sum * largest[reward]);
                let error = (own + before + UNRESOLVED * largest[reward]) * time.weight();
                estimates[query] = Estimate::new(value, error, Method::Krylov);
            }
        }
        Ok(estimates)
    }
}

/// The smaller the `weight` of a vector in the solution, the less precise its linear system need be (inexact Arnoldi).
fn system_precision(weight: f64, options: &Options) -> f64 {
    (SYSTEM_SHARE * options.precision / weight.max(1e-12)).clamp(1e-13, 1e-4)
}

fn bytes(chain: &Chain, dimension: usize) -> f64 {
    (8 * (dimension + 3 * STRIDE) * chain.states() + 8 * chain.transitions()) as f64
}

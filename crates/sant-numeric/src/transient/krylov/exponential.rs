//! The solution within a Krylov basis, over one window of time, from the small matrix H of the resolvent.
//!
//! Fast modes make H nearly singular, so it is never inverted. A short step is a series of Laguerre polynomials in
//! another resolvent B (Nørsett), which sends fast modes to 0, and equal steps make up the window.

use super::{RANGE, SHIFT};
use crate::transient::Time;
use crate::transient::dense::Matrix;
use crate::vector::add_scaled;

const TERMS: usize = 48;

/// The steps from time 0 to the end of the window, and to its start.
const STEPS: usize = 256;
const FIRST_STEP: usize = STEPS / RANGE as usize;

/// The length of a step over the mean time of B.
pub(super) const ARGUMENT: f64 = 4.0;

/// With this instead, the same solution is rounded and truncated differently, which shows what the series loses.
pub(super) const CHECK_ARGUMENT: f64 = 3.3;

/// The relative error that rounding leaves in the coefficients.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON * STEPS as f64;

/// The coefficients c(t) of the solution, in the basis whose first vector is the start after one resolvent.
pub(super) struct Trajectory {
    step: f64,
    argument: f64,
    /// 1 - B.
    complement: Matrix,
    /// c after each number of steps, from the start of the window on.
    grid: Vec<Vec<f64>>,
    /// See [`Trajectory::sensitivities`]; likewise by steps.
    sensitivities: Vec<Vec<f64>>,
}

impl Trajectory {
    /// `resolvent` is H, at the rate that belongs to a window that ends at `end`.
    pub(super) fn new(resolvent: &Matrix, end: f64, argument: f64) -> Trajectory {
        let size = resolvent.rows();
        // The mean time of B over that of H.
        let ratio = SHIFT / STEPS as f64 / argument;
        let b_over_h = resolvent.affine(1.0 - ratio, ratio).inverse();
        let complement = resolvent.affine(-ratio, ratio).times(&b_over_h);
        let mut series = Matrix::zeros(size, size);
        for term in laguerre(argument).iter().rev() {
            series = series.times(&complement).affine(1.0, *term);
        }
        let transition = complement.affine(-1.0, 1.0).times(&series);
        // A step that also divides by H. The start is the first vector over H.
        let dividing = b_over_h.times(&series);
        let path = |divisions: usize| {
            let mut vector = vec![0.0; size];
            vector[0] = 1.0;
            let mut path = Vec::with_capacity(STEPS - FIRST_STEP + 1);
            for step in 1..=STEPS {
                vector = if step <= divisions { dividing.after(&vector) } else { transition.after(&vector) };
                if step >= FIRST_STEP {
                    path.push(vector.clone());
                }
            }
            path
        };
        let sensitivities = sensitivities(&path(2), &path(3));
        Trajectory { step: end / STEPS as f64, argument, complement, grid: path(1), sensitivities }
    }

    pub(super) fn dimension(&self) -> usize {
        self.grid[0].len()
    }

    pub(super) fn at_start(&self) -> &[f64] {
        &self.grid[0]
    }

    pub(super) fn at_end(&self) -> &[f64] {
        &self.grid[STEPS - FIRST_STEP]
    }

    /// The coefficients at a time, or their integral over an interval, within the window.
    pub(super) fn coefficients(&self, time: Time) -> Vec<f64> {
        let (from, to) = match time {
            Time::At(time) => return self.at(time),
            Time::Over { from, to } => (from, to),
        };
        let (first, last) = (self.position(from), self.position(to));
        if first == last {
            return self.integral(&self.at(from), to - from);
        }
        let mut whole_steps = vec![0.0; self.dimension()];
        for coefficients in &self.grid[first + 1..last] {
            add_scaled(&mut whole_steps, 1.0, coefficients);
        }
        let mut sum = self.integral(&whole_steps, self.step);
        add_scaled(&mut sum, 1.0, &self.integral(&self.at(from), self.time_of(first + 1) - from));
        add_scaled(&mut sum, 1.0, &self.integral(&self.grid[last], to - self.time_of(last)));
        sum
    }

    /// For each vector of the basis: if its image under the resolvent is wrong by a vector of norm 1, then between the
    /// start of the window and `time` that adds at most this to the norm of the solution's error.
    pub(super) fn sensitivities(&self, time: f64) -> &[f64] {
        &self.sensitivities[(self.position(time) + 1).min(STEPS - FIRST_STEP)]
    }

    /// The last point of the grid that is not after `time`.
    fn position(&self, time: f64) -> usize {
        ((time / self.step) as usize).clamp(FIRST_STEP, STEPS) - FIRST_STEP
    }

    fn time_of(&self, position: usize) -> f64 {
        (FIRST_STEP + position) as f64 * self.step
    }

    fn at(&self, time: f64) -> Vec<f64> {
        let position = self.position(time);
        let rest = time - self.time_of(position);
        if rest == 0.0 {
            return self.grid[position].clone();
        }
        self.series(&self.grid[position], &laguerre(self.argument * rest / self.step))
    }

    /// The integral, over `length` of at most one step, of the solution that starts from `start`.
    fn integral(&self, start: &[f64], length: f64) -> Vec<f64> {
        // The mean of a Laguerre polynomial from 0 to x is the mean of those up to it at x, which does not cancel.
        let mut terms = laguerre(self.argument * length / self.step);
        let mut sum = 0.0;
        for (degree, term) in terms.iter_mut().enumerate() {
            sum += *term;
            *term = length * sum / (degree + 1) as f64;
        }
        self.series(start, &terms)
    }

    /// `start` times B times the series in 1 - B with these `terms`.
    fn series(&self, start: &[f64], terms: &[f64; TERMS]) -> Vec<f64> {
        let mut damped = start.to_vec();
        add_scaled(&mut damped, -1.0, &self.complement.after(start));
        let mut sum = vec![0.0; start.len()];
        for term in terms.iter().rev() {
            sum = self.complement.after(&sum);
            add_scaled(&mut sum, *term, &damped);
        }
        sum
    }
}

/// An error f in the image of vector j leaves the residual ρ(t) f (γ - Q), where γ is the rate of the resolvent and ρ
/// is entry j of c / H. Integration by parts removes Q, and bounds the effect by |f| times the sum of |ρ| at both ends
/// and of the integral of |γρ - ρ'|, which is γ times entry j of c / H².
fn sensitivities(over_h: &[Vec<f64>], over_h_squared: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut sums: Vec<f64> = over_h[0].iter().map(|entry| entry.abs()).collect();
    let mut largest = sums.clone();
    let mut table = Vec::with_capacity(over_h.len());
    for (position, entries) in over_h.iter().enumerate() {
        for vector in 0..sums.len() {
            largest[vector] = largest[vector].max(entries[vector].abs());
            if position > 0 {
                let ends = [position - 1, position].map(|end| over_h_squared[end][vector].abs());
                sums[vector] += SHIFT / STEPS as f64 * 0.5 * (ends[0] + ends[1]);
            }
        }
        table.push(sums.iter().zip(&largest).map(|(sum, largest)| sum + largest).collect());
    }
    table
}

/// The Laguerre polynomials at `argument`.
fn laguerre(argument: f64) -> [f64; TERMS] {
    let mut terms = [1.0; TERMS];
    terms[1] = 1.0 - argument;
    for index in 1..TERMS - 1 {
        let n = index as f64;
        terms[index + 1] = ((2.0 * n + 1.0 - argument) * terms[index] - n * terms[index - 1]) / (n + 1.0);
    }
    terms
}

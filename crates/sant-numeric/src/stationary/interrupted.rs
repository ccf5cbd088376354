//! Gauss-Seidel on a chain that is interrupted at one rate in every state, and then starts afresh from a source.
//!
//! It is the iteration that [`super::stationary`] runs on that chain written out, but the source is not part of the
//! matrix. So the matrix is laid out once for any number of sources, and keeps its short table of rates.

use super::FLOOR;
use super::anderson::Anderson;
use super::iteration::{Iteration, Run, StepLimits, depth};
use super::sweeps::{Direction, SWEEPS, Sweeps};
use crate::sliced::{Lanes, Sliced, padded};
use crate::vector::{normalize, total_of_positive};
use crate::{Chain, Failure, Options};

const STEP_LIMITS: StepLimits = StepLimits { trial: 1000, steps: 100_000, is_verified: true };

pub(crate) struct Interrupted<'a> {
    chain: &'a Chain,
    sweeps: Sweeps,
}

impl<'a> Interrupted<'a> {
    pub(crate) fn new(chain: &'a Chain, rate: f64) -> Self {
        let mut sweeps = Sweeps::new(chain, Sliced::inflows(chain, 1.0), Direction::Up);
        let stays = sweeps.stays.as_flattened_mut()[..chain.states()].iter_mut().enumerate();
        stays.for_each(|(state, stay)| *stay = 1.0 / (chain.exit_rate(state) + rate));
        Interrupted { chain, sweeps }
    }

    /// The stationary distribution and its relative error, from a positive `guess`. The `source` sums to the rate of
    /// interruption. The iteration must be known to damp every mode of the chain.
    pub(crate) fn solve(
        &self,
        mut source: Vec<f64>,
        guess: &[f64],
        options: &Options,
    ) -> Result<(Vec<f64>, f64), Failure> {
        let states = self.chain.states();
        // Two are solved at once.
        let depth = depth(self.chain, Sweeps::bytes(self.chain) + Anderson::bytes(states, 8), options)?;
        source.resize(padded(states), 0.0);
        let mut vector: Vec<f64> = guess.iter().map(|entry| entry.max(FLOOR)).collect();
        vector.resize(padded(states), FLOOR);
        let mut renewal = Renewal { sweeps: self.sweeps.clone(), source: source.as_chunks().0 };
        let error = Run::new(&mut renewal, &mut vector, depth, STEP_LIMITS, options).solve();
        vector.truncate(states);
        let is_sound = normalize(&mut vector).is_finite() && error < 0.25;
        // The sum that the vector is divided by has the same error as each entry.
        Ok((vector, if is_sound { 2.0 * error / (1.0 - error) } else { f64::INFINITY }))
    }
}

struct Renewal<'a> {
    sweeps: Sweeps,
    source: &'a [Lanes],
}

impl Iteration for Renewal<'_> {
    fn apply(&mut self, vector: &mut [f64]) {
        for _ in 0..SWEEPS {
            let mass = total_of_positive(vector);
            self.sweeps.sweep(vector, |slice| self.source[slice].map(|rate| rate * mass));
        }
    }
}

//! Gauss-Seidel on a [`BlockChain`], with the acceleration and the check of every other iteration.

use std::ops::Range;

use rayon::prelude::*;

use super::anderson::Anderson;
use super::iteration::{Iteration, Run, StepLimits};
use super::sweeps::SWEEPS;
use super::{FLOOR, NEGLIGIBLE};
use crate::blocks::{Block, BlockChain};
use crate::vector::{CHUNK, normalize};
use crate::{Distribution, Failure, Method, Options};

/// The steps of history. Memory is what such a chain is short of.
const DEPTHS: [usize; 2] = [3, 2];
const LIMITS: StepLimits = StepLimits { trial: 200, steps: 5000, is_verified: false };
/// The blocks that are computed at once hold at most one part in so many of the states, or it would be Jacobi's method.
const STAGE_PARTS: usize = 32;
/// The last sweep of a step keeps this share of each entry, which damps any cycle that the order of the states makes.
const DAMPING: f64 = 0.1;

pub(crate) fn stationary(chain: &BlockChain, options: &Options) -> Result<Distribution, Failure> {
    let (states, mut sweeps) = (chain.states(), BlockSweeps::new(chain));
    let needed = |depth: usize| Anderson::bytes(states, depth) + 8.0 * (2 * states + sweeps.buffer.len()) as f64;
    let depth = DEPTHS.into_iter().find(|depth| options.fits(needed(*depth))).unwrap_or(DEPTHS[1]);
    options.reserve(needed(depth))?;
    let mut vector = vec![1.0; states];
    let mut run = Run::new(&mut sweeps, &mut vector, depth, LIMITS, options);
    let error = run.solve();
    sant_diagnostics::decision!("gauss-seidel by blocks took {} sweeps to an error of {error:.1e}", run.steps * SWEEPS);
    drop(run);
    if !normalize(&mut vector).is_finite() {
        vector.fill(1.0 / states as f64);
        return Ok(Distribution::new(vector, f64::INFINITY, 1.0, Method::GaussSeidel));
    }
    // The flow out of a state at the floor is made up, and likely states may lie behind it.
    if !error.is_finite() || vector.iter().any(|probability| *probability < 1e-20 * NEGLIGIBLE) {
        return Ok(Distribution::new(vector, f64::INFINITY, 1.0, Method::GaussSeidel));
    }
    Ok(Distribution::new(vector, error, NEGLIGIBLE, Method::GaussSeidel))
}

struct BlockSweeps<'a> {
    chain: &'a BlockChain,
    /// Blocks that are computed at once, on all threads, from the vector as it stood.
    stages: Vec<Range<usize>>,
    buffer: Vec<f64>,
}

fn states_of(chain: &BlockChain, blocks: &Range<usize>) -> Range<usize> {
    chain.blocks[blocks.start].states.start..chain.blocks[blocks.end - 1].states.end
}

impl<'a> BlockSweeps<'a> {
    fn new(chain: &'a BlockChain) -> Self {
        let (widest, mut stages) = (chain.states() / STAGE_PARTS, Vec::<Range<usize>>::new());
        for level in &chain.levels {
            let is_wide = states_of(chain, level).len() >= CHUNK;
            for block in level.clone() {
                match stages.last_mut() {
                    Some(last) if is_wide && block > level.start && states_of(chain, last).len() < widest => {
                        last.end += 1
                    }
                    _ => stages.push(block..block + 1),
                }
            }
        }
        let largest = stages.iter().map(|stage| states_of(chain, stage).len()).max().unwrap_or(0);
        BlockSweeps { chain, stages, buffer: vec![0.0; largest] }
    }

    fn sweep(&mut self, vector: &mut [f64], kept: f64) {
        let (chain, mut inflow) = (self.chain, Vec::new());
        for stage in &self.stages {
            let states = states_of(chain, stage);
            let new = &mut self.buffer[..states.len()];
            if stage.len() == 1 {
                balance(chain, &chain.blocks[stage.start], vector, kept, &mut inflow, new);
                vector[states].copy_from_slice(new);
                continue;
            }
            let parts = chain.split(stage.clone(), new).into_par_iter();
            parts.for_each_init(Vec::new, |inflow, (block, new)| balance(chain, block, vector, kept, inflow, new));
            let parts = vector[states].par_chunks_mut(CHUNK).zip(self.buffer.par_chunks(CHUNK));
            parts.for_each(|(part, new)| part.copy_from_slice(&new[..part.len()]));
        }
    }
}

/// Gives each state of `block` in turn, in `new`, the probability that its inflow sustains.
fn balance(chain: &BlockChain, block: &Block, vector: &[f64], kept: f64, inflow: &mut Vec<f64>, new: &mut [f64]) {
    inflow.resize(new.len(), 0.0);
    chain.inflow(block, vector, inflow);
    new.copy_from_slice(&vector[block.states.clone()]);
    let interior = chain.interior(block);
    for (state, (exit_rate, outer)) in chain.exit_rates(block).zip(inflow.iter()).enumerate() {
        let value = kept * new[state] + (outer + interior.inflow(state, new)) * ((1.0 - kept) / exit_rate);
        new[state] = if value > FLOOR { value } else { FLOOR };
    }
}

impl Iteration for BlockSweeps<'_> {
    fn apply(&mut self, vector: &mut [f64]) {
        for sweep in 1..=SWEEPS {
            self.sweep(vector, if sweep == SWEEPS { DAMPING } else { 0.0 });
        }
    }
}

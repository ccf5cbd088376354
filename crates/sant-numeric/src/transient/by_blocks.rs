//! The steps of uniformization on a [`BlockChain`]. The series and its bound are those of every other chain.

use std::ops::Range;

use rayon::prelude::*;

use super::uniformization::sum_iterates;
use super::uniformized::{FLUSH, Iterates, Steps, uniformization_rate};
use super::{Problem, Query, start_vector};
use crate::blocks::{Block, BlockChain};
use crate::sliced::padded;
use crate::vector::{total, within_pool};
use crate::{Distribution, Estimate, Failure, Method, Options};

/// On a chain that is too large for a matrix, more steps than this would take days.
const MOST_STEPS: f64 = 1e5;

struct BlockSteps<'a> {
    chain: &'a BlockChain,
    rate: f64,
    /// What arrives in these states is moved to one more entry, after those of all the states.
    target: Option<&'a [bool]>,
}

impl BlockSteps<'_> {
    /// Fills in the states of `block`, and returns what has arrived in the target there.
    fn step_block(&self, block: &Block, vector: &[f64], next: &mut [f64]) -> f64 {
        let (own, interior) = (&vector[block.states.clone()], self.chain.interior(block));
        self.chain.inflow(block, vector, next);
        for (state, exit_rate) in self.chain.exit_rates(block).enumerate() {
            let value = (next[state] + interior.inflow(state, own) + own[state] * (self.rate - exit_rate)) / self.rate;
            next[state] = if value < FLUSH { 0.0 } else { value };
        }
        self.target.map_or(0.0, |target| absorb(next, &target[block.states.clone()]))
    }
}

fn absorb(vector: &mut [f64], target: &[bool]) -> f64 {
    total(vector.iter_mut().zip(target).filter(|(_, is_target)| **is_target).map(|(entry, _)| std::mem::take(entry)))
}

impl Steps for BlockSteps<'_> {
    fn reach(&self, _: Range<usize>) -> usize {
        self.chain.states() + usize::from(self.target.is_some())
    }

    fn step(&self, vector: &[f64], next: &mut [f64]) {
        let states = self.chain.states();
        let parts = self.chain.split(0..self.chain.blocks.len(), &mut next[..states]).into_par_iter();
        let arrived: Vec<f64> = parts.map(|(block, next)| self.step_block(block, vector, next)).collect();
        if self.target.is_some() {
            next[states] = vector[states] + total(arrived);
        }
    }
}

pub(crate) fn means(
    chain: &BlockChain,
    target: Option<&[bool]>,
    rewards: &[&[f64]],
    queries: &[Query],
    options: &Options,
) -> Result<Vec<Estimate>, Failure> {
    let states = chain.states();
    options.reserve(16.0 * states as f64)?;
    let is_open = |query: &Query| query.time.weight() > 0.0 && query.time.end() > 0.0;
    let open: Vec<Query> = queries.iter().copied().filter(is_open).collect();
    let problem =
        Problem { chain, start: &[], rewards, queries: &open, incidental: None, bands: None, least_share: 1.0 };
    let fastest = chain.blocks.iter().flat_map(|block| chain.exit_rates(block)).fold(0.0, f64::max);
    let steps = BlockSteps { chain, rate: uniformization_rate(&[fastest]).max(1.0 / problem.horizon()), target };
    if !open.is_empty() && steps.rate * problem.horizon() > MOST_STEPS {
        let reason = "the fastest rate times the time is too large for a chain without a matrix";
        return Err(Failure::Inapplicable { method: Method::Uniformization, reason });
    }
    let mut start = start_vector(&chain.initial, padded(states + 1));
    start[states] = target.map_or(0.0, |target| absorb(&mut start, target));
    start.truncate(steps.reach(0..0));
    let start = Distribution::new(start, 0.0, 0.0, Method::Structure);
    let settled = |query: &Query| match query.time.weight() > 0.0 {
        true => (!is_open(query)).then(|| start.mean(rewards[query.reward])),
        false => Some(Estimate::exact(0.0)),
    };
    let known: Vec<Option<Estimate>> = queries.iter().map(settled).collect();
    let mut solved = match open.is_empty() {
        true => Vec::new().into_iter(),
        false => {
            let iterates = Iterates::new(&steps, start.values, padded(states + 1));
            within_pool(states, || sum_iterates(&problem, iterates, steps.rate, u64::MAX, options))?.into_iter()
        }
    };
    Ok(known.into_iter().filter_map(|known| known.or_else(|| solved.next())).collect())
}

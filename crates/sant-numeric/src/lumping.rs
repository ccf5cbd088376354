//! Ordinary lumping of a chain by partition refinement (Kemeny and Snell; Buchholz).
//!
//! States may share a block if they earn the same rewards and have the same total rate into every other block. Each
//! round gives a state a hash of its block and of those rates (signature refinement, Blom and Orzan). The hash is linear
//! in the rates over a prime field, so it sums them exactly and in any order. The result is checked without hashes.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use sant_diagnostics::decision;

use crate::subchain::Rows;
use crate::vector::{CHUNK, ROUNDING, Sum};
use crate::{Chain, Options};

/// The Mersenne prime 2^61 - 1, modulo which a power of two is a rotation.
const PRIME: u64 = (1 << 61) - 1;

/// A lumping must divide the states by this. The quotient has longer rows, and takes memory beside the chain.
const LEAST_GAIN: usize = 2;

/// A chain of so many states must be divided by more, as its quotient cannot be stored by diagonals.
const LARGE_STATES: usize = 20_000;
const LEAST_GAIN_IF_LARGE: usize = 8;

/// The cost of one round for each transition and for each state, in visits to a transition.
const COST_PER_TRANSITION: usize = 2;
const COST_PER_STATE: usize = 12;

pub(crate) struct Partition {
    block_of: Vec<u32>,
    /// The first state of each block, in ascending order.
    representatives: Vec<u32>,
    pub quotient: Chain,
}

impl Partition {
    /// The coarsest lumping that keeps `rewards`, if it is found at a cost within `budget` and saves enough states.
    pub(crate) fn coarsest(chain: &Chain, rewards: &[&[f64]], budget: f64, options: &Options) -> Option<Partition> {
        let round = COST_PER_TRANSITION * chain.transitions() + COST_PER_STATE * chain.states();
        let rounds = (budget / round as f64) as usize;
        if rounds < 2 || !options.fits((48 * chain.states() + 4 * chain.transitions()) as f64) {
            return None;
        }
        let rates: Vec<u64> = chain.rates().iter().map(|rate| residue(*rate)).collect();
        let of_rewards = |state: usize| {
            rewards.iter().fold(0, |hash, reward: &&[f64]| mix(hash ^ (reward[state] + 0.0_f64).to_bits()))
        };
        let mut hashes: Vec<u64> = (0..chain.states()).map(of_rewards).collect();
        let mut blocks = 0;
        for _ in 0..rounds {
            let Some((block_of, representatives)) = number_blocks(&hashes, most_blocks(chain.states())) else {
                decision!("the chain of {} states is not lumped: too few of its states are alike", chain.states());
                return None;
            };
            if representatives.len() == blocks {
                let quotient = quotient(chain, rewards, &block_of, &representatives)?;
                decision!("partition refinement lumps {} states into {blocks}", chain.states());
                return Some(Partition { block_of, representatives, quotient });
            }
            options.proceed().ok()?;
            blocks = representatives.len();
            let states = (0..chain.states()).into_par_iter().with_min_len(CHUNK);
            hashes = states.map(|state| signature(chain, &rates, &hashes, state)).collect();
        }
        decision!("the chain of {} states is not lumped: {rounds} rounds of refinement did not end", chain.states());
        None
    }

    /// The reward of each block.
    pub(crate) fn reward(&self, reward: &[f64]) -> Vec<f64> {
        self.representatives.iter().map(|state| reward[*state as usize]).collect()
    }

    /// The probability of each block.
    pub(crate) fn distribution(&self, probabilities: &[f64]) -> Vec<f64> {
        let mut sums = vec![Sum::default(); self.representatives.len()];
        for (block, probability) in self.block_of.iter().zip(probabilities) {
            sums[*block as usize].add(*probability);
        }
        sums.into_iter().map(Sum::value).collect()
    }
}

fn most_blocks(states: usize) -> usize {
    (states / LEAST_GAIN).min((states / LEAST_GAIN_IF_LARGE).max(LARGE_STATES / LEAST_GAIN))
}

/// The block of each state and the first state of each block, unless there are more than `most`.
fn number_blocks(hashes: &[u64], most: usize) -> Option<(Vec<u32>, Vec<u32>)> {
    let mut numbers = FxHashMap::default();
    let mut representatives = Vec::new();
    let mut block_of = Vec::with_capacity(hashes.len());
    for (state, hash) in (0..).zip(hashes) {
        block_of.push(*numbers.entry(*hash).or_insert_with(|| {
            representatives.push(state);
            representatives.len() as u32 - 1
        }));
        if representatives.len() > most {
            return None;
        }
    }
    Some((block_of, representatives))
}

/// The next hash of `state`. A transition within its own block adds nothing.
fn signature(chain: &Chain, rates: &[u64], hashes: &[u64], state: usize) -> u64 {
    let own = hashes[state];
    let mut sum: u128 = 0;
    for (target, entry) in chain.targets(state).iter().zip(chain.entries(state)) {
        let product = u128::from(rates[entry.index()]) * u128::from(hashes[*target as usize] + PRIME - own);
        sum += (product & u128::from(PRIME)) + (product >> 61);
    }
    mix(own ^ mix((sum % u128::from(PRIME)) as u64 + 1))
}

/// A positive real, as the binary fraction that it is, modulo the prime.
fn residue(rate: f64) -> u64 {
    let (exponent, fraction) = (rate.to_bits() >> 52, rate.to_bits() & ((1 << 52) - 1));
    let mantissa = if exponent == 0 { fraction << 1 } else { fraction | 1 << 52 };
    ((u128::from(mantissa) << (exponent % 61)) % u128::from(PRIME)) as u64
}

/// The finalizer of SplitMix64, cut to the size of the prime.
fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (word ^ (word >> 31)) >> 3
}

/// The chain of the blocks, if every state agrees with the first of its block. Only a collision of hashes can deny it.
fn quotient(chain: &Chain, rewards: &[&[f64]], block_of: &[u32], representatives: &[u32]) -> Option<Chain> {
    let mut rows = Rows::new(chain.rates().to_vec());
    for &state in representatives {
        rows.push_row(chain, state as usize, |target| block_of[target as usize]);
        rows.end_row();
    }
    let quotient = rows.finish().ok()?;
    let mut rates = vec![0.0; representatives.len()];
    for (state, block) in block_of.iter().map(|block| *block as usize).enumerate() {
        if rewards.iter().any(|reward| reward[state] != reward[representatives[block] as usize]) {
            return None;
        }
        for (target, rate) in chain.moves(state) {
            rates[block_of[target] as usize] += rate;
        }
        rates[block] = 0.0;
        let slack = ROUNDING * chain.span(state).len() as f64;
        for (target, rate) in quotient.moves(block) {
            if (std::mem::take(&mut rates[target]) - rate).abs() > slack * rate {
                return None;
            }
        }
        if chain.targets(state).iter().any(|target| rates[block_of[*target as usize] as usize] != 0.0) {
            return None;
        }
    }
    Some(quotient)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Move, StateId};

    /// Six independent units, each a bit of the state, of which the first fails at `first` and the others at 0.1.
    fn units(first: f64) -> Chain {
        let flip = |state: u32, unit: u32| {
            let failure = if unit == 0 { first } else { 0.1 };
            let weight = if state >> unit & 1 == 1 { 3.0 } else { failure };
            Move { from: StateId(state), to: StateId(state ^ 1 << unit), weight }
        };
        Chain::from_moves(64, (0..64).flat_map(|state| (0..6).map(move |unit| flip(state, unit)))).unwrap()
    }

    fn blocks(chain: &Chain, reward: impl Fn(u32) -> f64) -> Option<usize> {
        let reward: Vec<f64> = (0..64).map(reward).collect();
        Partition::coarsest(chain, &[&reward], 1e6, &Options::default()).map(|partition| partition.quotient.states())
    }

    #[test]
    fn like_units_are_counted_and_one_that_differs_in_the_last_digit_is_kept_apart() {
        let all_down = |state: u32| f64::from(state == 63);
        assert_eq!(blocks(&units(0.1), all_down), Some(7));
        assert_eq!(blocks(&units(0.1_f64.next_up()), all_down), Some(12));
    }

    #[test]
    fn units_that_no_reward_reads_vanish_and_a_reward_that_tells_all_apart_gives_no_lumping() {
        assert_eq!(blocks(&units(0.2), |state| f64::from(state & 1)), Some(2));
        assert_eq!(blocks(&units(0.1), f64::from), None);
    }
}

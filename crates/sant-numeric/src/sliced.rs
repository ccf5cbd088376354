//! The transitions into, or out of, each state, laid out for the products that iterations repeat.
//!
//! Eight consecutive states form a slice, whose transitions are interleaved and padded to one length (sliced ELLPACK,
//! Kreutzer and others). The eight sums then advance together, without a branch for each state. Wider instructions
//! than every processor has gain nothing here: their gathers take twice as long as single loads.

use rayon::prelude::*;

use crate::Chain;

pub(crate) const LANES: usize = 8;

/// One number for each state of a slice.
pub(crate) type Lanes = [f64; LANES];

const SLICES_PER_TASK: usize = 1 << 11;

pub(crate) struct Sliced {
    states: usize,
    /// Where each slice begins in `words`.
    starts: Vec<usize>,
    /// The other end of each transition, above `shift` bits for its place in `rates`.
    words: Vec<[u32; LANES]>,
    shift: u32,
    /// A table that fills those bits, with 0 first for the padding. If there are none, the rate of each word.
    rates: Vec<f64>,
}

impl Sliced {
    /// The transitions into each state, with each rate multiplied by `factor`.
    pub(crate) fn inflows(chain: &Chain, factor: f64) -> Sliced {
        let mut counts = vec![0u32; chain.states()];
        chain.matrix().indices().iter().for_each(|target| counts[*target as usize] += 1);
        let mut sliced = Sliced::blank(chain, factor, |state| counts[state] as usize);
        counts.fill(0);
        for state in 0..chain.states() {
            for (&target, entry) in chain.targets(state).iter().zip(chain.entries(state)) {
                let (target, lane) = (target as usize, target as usize % LANES);
                let place = sliced.starts[target / LANES] + counts[target] as usize;
                counts[target] += 1;
                sliced.words[place][lane] = word(state as u32, entry.0, sliced.shift);
                if sliced.shift == 0 {
                    sliced.rates[place * LANES + lane] = chain.rates()[entry.index()] * factor;
                }
            }
        }
        sliced
    }

    /// The transitions out of each state, unless their rates are too many to share a word with a state.
    pub(crate) fn outflows(chain: &Chain) -> Option<Sliced> {
        let shift = Some(shift(chain)).filter(|shift| *shift > 0)?;
        let mut sliced = Sliced::blank(chain, 1.0, |state| chain.span(state).len());
        let (starts, mut rest) = (&sliced.starts, sliced.words.as_mut_slice());
        let mut tasks = Vec::new();
        for first in (0..starts.len() - 1).step_by(SLICES_PER_TASK) {
            let end = (first + SLICES_PER_TASK).min(starts.len() - 1);
            tasks.push((first..end, rest.split_off_mut(..starts[end] - starts[first])?));
        }
        tasks.into_par_iter().for_each(|(slices, words)| {
            for state in slices.start * LANES..chain.states().min(slices.end * LANES) {
                let row = chain.targets(state).iter().zip(chain.entries(state));
                for (words, (target, entry)) in
                    words[starts[state / LANES] - starts[slices.start]..].iter_mut().zip(row)
                {
                    words[state % LANES] = word(*target, entry.0, shift);
                }
            }
        });
        Some(sliced)
    }

    /// All padding, with room for `count` transitions of each state.
    fn blank(chain: &Chain, factor: f64, count: impl Fn(usize) -> usize) -> Sliced {
        let (states, shift) = (chain.states(), shift(chain));
        let (mut starts, mut length) = (vec![0], 0);
        for first in (0..states).step_by(LANES) {
            length += (first..states.min(first + LANES)).map(&count).max().unwrap_or(0);
            starts.push(length);
        }
        let mut rates = vec![0.0; if shift == 0 { length * LANES } else { 1 << shift }];
        if shift > 0 {
            rates[1..].iter_mut().zip(chain.rates()).for_each(|(entry, rate)| *entry = rate * factor);
        }
        Sliced { states, starts, words: vec![[0; LANES]; length], shift, rates }
    }

    /// About the bytes that either layout takes.
    pub(crate) fn bytes(chain: &Chain) -> f64 {
        chain.transitions() as f64 * if shift(chain) > 0 { 5.5 } else { 16.0 } + 5.0 * chain.states() as f64
    }

    /// For each state of `slice`, the sum over its transitions of the rate times the other end's entry in `vector`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn of_slice(&self, slice: usize, vector: &[f64]) -> Lanes {
        assert!(vector.len() >= self.states);
        let (first, shift, mask) = (self.starts[slice], self.shift, (1 << self.shift) - 1);
        let words = &self.words[first..self.starts[slice + 1]];
        // SAFETY: every word names a state (state 0, if it is padding), and the table has an entry for every value
        // of the bits below. Checking both would double the instructions of the loop that the solvers live in.
        let entry = |word: u32| unsafe { *vector.get_unchecked((word >> shift) as usize) };
        let rate = |word: u32| unsafe { *self.rates.get_unchecked((word & mask) as usize) };
        let mut sums = [0.0; LANES];
        if shift > 0 {
            for words in words {
                prefetch_around(words);
                sums = std::array::from_fn(|lane| sums[lane] + entry(words[lane]) * rate(words[lane]));
            }
        } else {
            for (words, rates) in words.iter().zip(&self.rates.as_chunks::<LANES>().0[first..]) {
                sums = std::array::from_fn(|lane| sums[lane] + entry(words[lane]) * rates[lane]);
            }
        }
        sums
    }

    /// One lane of [`Sliced::of_slice`]. It stops at the padding, which is long beside a state that all lead to.
    #[inline]
    pub(crate) fn of_state(&self, state: usize, vector: &[f64]) -> f64 {
        let (slice, lane) = (state / LANES, state % LANES);
        let mut sum = 0.0;
        for place in self.starts[slice]..self.starts[slice + 1] {
            let word = self.words[place][lane] as usize;
            let rate = self.rates[if self.shift > 0 { word & ((1 << self.shift) - 1) } else { place * LANES + lane }];
            if rate == 0.0 {
                break;
            }
            sum += vector[word >> self.shift] * rate;
        }
        sum
    }

    /// The most transitions of one state.
    pub(crate) fn longest_row(&self) -> usize {
        self.starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0)
    }
}

/// Asks for the words that come a page earlier and a page later, as a sweep may go either way. The processor's own
/// prefetching ends with each page, and a sweep of a large chain then spends two fifths of its time waiting.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch_around(words: &[u32; LANES]) {
    #[cfg(target_arch = "x86_64")]
    for distance in [-4096, 4096] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it may be given any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(words.as_ptr().cast::<i8>().wrapping_offset(distance)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = words;
}

/// The length of a vector over `states` states, in whole slices.
pub(crate) fn padded(states: usize) -> usize {
    states.next_multiple_of(LANES)
}

/// The bits for a place in the table of rates, or 0 if they do not fit beside a state.
fn shift(chain: &Chain) -> u32 {
    let bits = chain.rates().len().max(1).ilog2() + 1;
    if bits <= (chain.states() as u32).leading_zeros() { bits } else { 0 }
}

fn word(state: u32, entry: u32, shift: u32) -> u32 {
    if shift == 0 { state } else { state << shift | (entry + 1) }
}

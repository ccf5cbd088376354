//! A chain whose matrix is never written out. Its states lie in blocks, and the transitions between two blocks are a
//! multiple of one of a few small kernels, as in the hierarchical Kronecker form of Buchholz (1999).

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::stationary::by_blocks::stationary;
use crate::transient::by_blocks::means;
use crate::{Distribution, Estimate, Failure, Method, Options, Query, StateId};

/// Each initial state costs one search to show that the chain is irreducible.
const MOST_INITIAL_STATES: usize = 16;

/// Transitions of one rate from consecutive states of a block to consecutive states of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strip {
    pub source: u32,
    pub target: u32,
    pub length: u32,
    pub rate: f64,
}

/// Transitions from one block to another, or within one. None leads from a state to itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub source: u32,
    pub target: u32,
    pub kernel: u32,
    pub factor: f64,
}

/// The transitions within a block, by their targets.
#[derive(Debug)]
pub(crate) struct Interior {
    starts: Vec<usize>,
    /// Sources with their rates.
    entries: Vec<(u32, f64)>,
}

impl Interior {
    #[inline]
    pub(crate) fn leading_to(&self, state: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[state]..self.starts[state + 1]]
    }

    #[inline]
    pub(crate) fn inflow(&self, state: usize, block: &[f64]) -> f64 {
        self.leading_to(state).iter().fold(0.0, |sum, (source, rate)| sum + rate * block[*source as usize])
    }
}

#[derive(Debug)]
pub(crate) struct Block {
    pub states: Range<usize>,
    /// Those that lead into it from other blocks.
    links: Range<usize>,
    interior: usize,
    exit_rates: usize,
    /// What all its states have on top of those exit rates.
    common_exit_rate: f64,
}

#[derive(Debug)]
pub struct BlockChain {
    pub(crate) blocks: Vec<Block>,
    /// The blocks at each distance from the first.
    pub(crate) levels: Vec<Range<usize>>,
    kernels: Vec<Vec<Strip>>,
    links: Vec<Link>,
    interiors: Vec<Interior>,
    exit_rates: Vec<Vec<f64>>,
    pub(crate) initial: Vec<(StateId, f64)>,
}

/// The size of a block with some of its kernels and the bits of their factors. Blocks that are alike in it share a table.
type Likeness = (usize, Vec<(u32, u64)>);

fn likeness<'a>(size: usize, links: impl Iterator<Item = &'a Link>) -> Likeness {
    (size, links.map(|link| (link.kernel, link.factor.to_bits())).collect())
}

/// The source, the target and the rate of each transition of some kernels.
fn transitions<'a>(kernels: &'a [Vec<Strip>], likeness: &'a Likeness) -> impl Iterator<Item = (u32, u32, f64)> {
    likeness.1.iter().flat_map(|&(kernel, factor)| {
        kernels[kernel as usize].iter().flat_map(move |strip| {
            (0..strip.length).map(move |k| (strip.source + k, strip.target + k, strip.rate * f64::from_bits(factor)))
        })
    })
}

impl BlockChain {
    /// The blocks have `sizes` and are in breadth-first order, and `links` are in the order of their sources. Every
    /// state can be reached from the `initial` ones. The tables that this adds may take `memory` bytes.
    pub fn new(
        sizes: &[usize],
        kernels: Vec<Vec<Strip>>,
        mut links: Vec<Link>,
        initial: Vec<(StateId, f64)>,
        memory: u64,
    ) -> Result<Self, Failure> {
        let (mut blocks, mut levels) = (Vec::<Block>::new(), Vec::<Range<usize>>::new());
        let (mut interiors, mut exit_rates) = (Vec::new(), Vec::new());
        let (mut known_interiors, mut known_exit_rates) = (BTreeMap::new(), BTreeMap::new());
        let (mut rest, mut reached, mut bytes) = (links.as_slice(), 1, 0);
        for (block, &size) in sizes.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|link| link.source as usize == block).count());
            if levels.last().is_none_or(|level| level.end == block) {
                levels.push(block..reached.max(block + 1));
            }
            reached = own.iter().fold(reached, |reached, link| reached.max(link.target as usize + 1));
            let common_rate = |link: &Link| match kernels[link.kernel as usize][..] {
                [strip] if strip.length as usize == size => Some(strip.rate * link.factor),
                _ => None,
            };
            let leaving = likeness(size, own.iter().filter(|link| common_rate(link).is_none()));
            let exits = *known_exit_rates.entry(leaving).or_insert_with_key(|leaving| {
                let mut rates = vec![0.0; size];
                transitions(&kernels, leaving).for_each(|(source, _, rate)| rates[source as usize] += rate);
                bytes += 8 * size + 16 * leaving.1.len();
                exit_rates.push(rates);
                exit_rates.len() - 1
            });
            let within = likeness(size, own.iter().filter(|link| link.target == link.source));
            let interior = *known_interiors.entry(within).or_insert_with_key(|within| {
                let mut all: Vec<(u32, u32, f64)> = transitions(&kernels, within).collect();
                all.sort_by_key(|(source, target, _)| (*target, *source));
                let starts = (0..=size).map(|state| all.partition_point(|entry| (entry.1 as usize) < state)).collect();
                bytes += 8 * size + 16 * all.len();
                interiors.push(Interior { starts, entries: all.iter().map(|entry| (entry.0, entry.2)).collect() });
                interiors.len() - 1
            });
            if bytes as u64 > memory {
                return Err(Failure::Memory { needed: bytes as u64 });
            }
            let first = blocks.last().map_or(0, |last| last.states.end);
            let common_exit_rate = own.iter().filter_map(common_rate).fold(0.0, |sum, rate| sum + rate);
            blocks.push(Block {
                states: first..first + size,
                links: 0..0,
                interior,
                exit_rates: exits,
                common_exit_rate,
            });
        }
        links.retain(|link| link.source != link.target);
        links.sort_by_key(|link| link.target);
        for (block, number) in blocks.iter_mut().zip(0..) {
            let end = |number: u32| links.partition_point(|link| link.target < number);
            block.links = end(number)..end(number + 1);
        }
        Ok(BlockChain { blocks, levels, kernels, links, interiors, exit_rates, initial })
    }

    pub fn states(&self) -> usize {
        self.blocks.last().map_or(0, |last| last.states.end)
    }

    pub fn bytes(&self) -> u64 {
        let kernels = self.kernels.iter().map(|kernel| size_of_val(kernel.as_slice()));
        let interiors = self.interiors.iter().map(|it| 8 * it.starts.len() + 16 * it.entries.len());
        let tables: usize = kernels.chain(interiors).chain(self.exit_rates.iter().map(|rates| 8 * rates.len())).sum();
        (tables + size_of_val(self.links.as_slice()) + size_of_val(self.blocks.as_slice())) as u64
    }

    /// The long-run probability of each state, if every state leads to every other.
    pub fn steady_distribution(&self, options: &Options) -> Result<Distribution, Failure> {
        let is_irreducible = self.states() > 1
            && self.initial.len() <= MOST_INITIAL_STATES
            && self.initial.iter().all(|(state, _)| self.is_reached_from_all(*state, options));
        options.proceed()?;
        if !is_irreducible {
            let reason = "the chain is not shown to be irreducible";
            return Err(Failure::Inapplicable { method: Method::GaussSeidel, reason });
        }
        stationary(self, options)
    }

    /// The answer to each query, whose times are finite and not negative.
    pub fn transient(
        &self,
        rewards: &[&[f64]],
        queries: &[Query],
        options: &Options,
    ) -> Result<Vec<Estimate>, Failure> {
        means(self, None, rewards, queries, options)
    }

    /// The same if the chain stops on reaching `target`. Each reward has one more entry, which is earned from then on.
    pub fn transient_until(
        &self,
        target: &[bool],
        rewards: &[&[f64]],
        queries: &[Query],
        options: &Options,
    ) -> Result<Vec<Estimate>, Failure> {
        means(self, Some(target), rewards, queries, options)
    }

    pub(crate) fn interior(&self, block: &Block) -> &Interior {
        &self.interiors[block.interior]
    }

    pub(crate) fn exit_rates(&self, block: &Block) -> impl Iterator<Item = f64> {
        self.exit_rates[block.exit_rates].iter().map(|rate| rate + block.common_exit_rate)
    }

    /// Sets `inflow` to what flows into each state of `block` from the other blocks.
    pub(crate) fn inflow(&self, block: &Block, vector: &[f64], inflow: &mut [f64]) {
        inflow.fill(0.0);
        for link in &self.links[block.links.clone()] {
            let sources = &vector[self.blocks[link.source as usize].states.clone()];
            for strip in &self.kernels[link.kernel as usize] {
                let (source, target, rate) = (strip.source as usize, strip.target as usize, strip.rate * link.factor);
                if strip.length == 1 {
                    inflow[target] += rate * sources[source];
                    continue;
                }
                let pairs = inflow[target..][..strip.length as usize].iter_mut().zip(&sources[source..]);
                pairs.for_each(|(sum, probability)| *sum += rate * probability);
            }
        }
    }

    /// Cuts `vector`, which holds just the states of `blocks`, into a part for each.
    pub(crate) fn split<'a>(
        &'a self,
        blocks: Range<usize>,
        mut vector: &'a mut [f64],
    ) -> Vec<(&'a Block, &'a mut [f64])> {
        let part = |block: &'a Block| Some((block, vector.split_off_mut(..block.states.len())?));
        self.blocks[blocks].iter().map_while(part).collect()
    }

    /// A search backwards from `state`, a block at a time.
    fn is_reached_from_all(&self, state: StateId, options: &Options) -> bool {
        let (mut leads, mut is_followed) = (vec![false; self.states()], vec![false; self.states()]);
        let first = self.blocks.partition_point(|block| block.states.end <= state.index());
        let (mut queue, mut is_queued) = (VecDeque::from([first]), vec![false; self.blocks.len()]);
        let (mut pending, mut marks) = (Vec::new(), Vec::new());
        leads[state.index()] = true;
        while let Some(number) = queue.pop_front().filter(|_| !options.monitor.should_stop()) {
            is_queued[number] = false;
            let block = &self.blocks[number];
            let (own, is_followed) = (&mut leads[block.states.clone()], &mut is_followed[block.states.clone()]);
            pending.extend((0..own.len()).filter(|state| own[*state] && !is_followed[*state]));
            while let Some(state) = pending.pop() {
                is_followed[state] = true;
                for (source, _) in self.interior(block).leading_to(state) {
                    if !std::mem::replace(&mut own[*source as usize], true) {
                        pending.push(*source as usize);
                    }
                }
            }
            own.clone_into(&mut marks);
            for link in &self.links[block.links.clone()] {
                let (sources, mut has_grown) = (&mut leads[self.blocks[link.source as usize].states.clone()], false);
                for strip in &self.kernels[link.kernel as usize] {
                    let targets = &marks[strip.target as usize..][..strip.length as usize];
                    for (source, target) in sources[strip.source as usize..].iter_mut().zip(targets) {
                        has_grown |= *target & !*source;
                        *source |= *target;
                    }
                }
                if has_grown && !std::mem::replace(&mut is_queued[link.source as usize], true) {
                    queue.push_back(link.source as usize);
                }
            }
        }
        !leads.contains(&false)
    }
}

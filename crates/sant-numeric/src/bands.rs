//! The transitions into each state, stored by diagonals for products in whole vector registers.
//!
//! With the states in the lexicographic order of their markings, an activity leads from consecutive states to
//! consecutive states. So the transitions into a slice of eight states lie on few diagonals of the matrix, and each
//! diagonal takes one load of the vector and one of its rates, where [`crate::sliced`] takes sixteen.

use rustc_hash::FxHashMap;
use sant_diagnostics::decision;

use crate::coordinates::Digits;
use crate::sliced::{LANES, Lanes, padded};
use crate::vector::Sum;
use crate::{Chain, Options, RateId};

/// An order is judged on one slice in so many.
const SAMPLING_STRIDE: usize = 13;

/// With fewer transitions than this on a diagonal, on average, the sliced layout is as fast.
const LEAST_FILL: f64 = 2.0;

/// The bytes for each state that sorting takes, and for each transition and state that building does.
const SORTING_BYTES: f64 = 32.0;
const BUILDING_BYTES: (f64, f64) = (6.0, 16.0);

/// A state that more transitions lead to is a hub.
const MOST_INFLOWS: u32 = 64;

/// The rows of the matrix are turned into columns in so many parts, so that this takes little memory.
const TRANSPOSED_PARTS: usize = 4;

/// Up to eight transitions, from consecutive positions into one slice.
#[derive(Clone, Copy)]
struct Diagonal {
    /// The position that leads to the first of the slice.
    source: u32,
    /// Where its rates are in the table. They are 0 where there is no transition.
    rates: u32,
}

/// A state that very many others lead to, such as an absorbing one. Its transitions lie in a column of the matrix, which
/// is cut into pieces of the same form as the diagonals.
struct Hub {
    position: usize,
    column: Vec<Diagonal>,
}

pub(crate) struct Bands {
    /// The position of each state. The first and the last slice hold none, so that no diagonal leaves the vector.
    positions: Vec<u32>,
    /// Where the diagonals of each slice begin.
    starts: Vec<usize>,
    diagonals: Vec<Diagonal>,
    /// By ascending position.
    hubs: Vec<Hub>,
    rates: Vec<Lanes>,
}

impl Bands {
    /// The layout in the best of a few orders, if `chain` has coordinates, and it is the faster one and fits.
    pub(crate) fn find(chain: &Chain, options: &Options) -> Option<Bands> {
        let (states, transitions) = (chain.states() as f64, chain.transitions() as f64);
        let building = BUILDING_BYTES.0 * transitions + BUILDING_BYTES.1 * states;
        if !options.fits(building.max(SORTING_BYTES * states)) {
            return None;
        }
        let digits = Digits::new(chain.coordinates()?.as_ref())?;
        let mut best: Option<(f64, Vec<u32>)> = None;
        for significance in digits.significances() {
            options.proceed().ok()?;
            let mut order = digits.sorted_states(&significance);
            order.extend(order.len() as u32..chain.states() as u32);
            let positions = positions_of(&order);
            let fill = sampled_fill(chain, &order, &positions);
            if best.as_ref().is_none_or(|(most, _)| fill > *most) {
                best = Some((fill, positions));
            }
        }
        let (fill, positions) = best?;
        if fill < LEAST_FILL {
            decision!("the matrix is not stored by diagonals, as they would hold only {fill:.1} transitions each");
            return None;
        }
        let bands = Bands::new(chain, positions, |rates| options.fits(building + 192.0 * rates as f64))?;
        decision!(
            "the {transitions} transitions are stored as {} short diagonals, with {} patterns of rates",
            bands.diagonals(),
            bands.rates.len()
        );
        Some(bands)
    }

    /// Gives up once the number of distinct patterns of rates no longer `fits`.
    fn new(chain: &Chain, positions: Vec<u32>, fits: impl Fn(usize) -> bool) -> Option<Bands> {
        let slices = padded(chain.states()) / LANES + 2;
        let mut counts = vec![0_u32; slices * LANES];
        chain.matrix().indices().iter().for_each(|target| counts[positions[*target as usize] as usize] += 1);
        let (mut starts, mut diagonals, mut hubs) = (vec![0], Vec::new(), Vec::new());
        let mut patterns = Patterns::default();
        let mut of_slice: Vec<(u32, Lanes)> = Vec::new();
        let part_length = slices.div_ceil(TRANSPOSED_PARTS) * LANES;
        for first in (0..counts.len()).step_by(part_length) {
            let part = first..counts.len().min(first + part_length);
            let mut inflows = Inflows::new(chain, &positions, first, &counts[part.clone()]);
            for position in part {
                let lane = position % LANES;
                let own = inflows.of(position - first);
                if counts[position] > MOST_INFLOWS {
                    hubs.push(Hub { position, column: patterns.column(chain, own) });
                } else {
                    for inflow in own {
                        let source = inflow.source - lane as u32;
                        let index = of_slice.iter().position(|known| known.0 == source).unwrap_or_else(|| {
                            of_slice.push((source, [0.0; LANES]));
                            of_slice.len() - 1
                        });
                        of_slice[index].1[lane] = chain.rates()[inflow.rate.index()];
                    }
                }
                if lane == LANES - 1 {
                    diagonals.extend(of_slice.drain(..).map(|(source, rates)| patterns.diagonal(source, rates)));
                    starts.push(diagonals.len());
                    if !fits(patterns.rates.len()) {
                        return None;
                    }
                }
            }
        }
        diagonals.shrink_to_fit();
        Some(Bands { positions, starts, diagonals, hubs, rates: patterns.rates })
    }

    /// The length of a vector over the positions.
    pub(crate) fn length(&self) -> usize {
        (self.starts.len() - 1) * LANES
    }

    pub(crate) fn diagonals(&self) -> usize {
        self.diagonals.len() + self.hubs.iter().map(|hub| hub.column.len()).sum::<usize>()
    }

    pub(crate) fn bytes(&self) -> f64 {
        (5 * self.positions.len() + 8 * self.diagonals() + 128 * self.rates.len()) as f64
    }

    /// A vector over the states as one over the positions.
    pub(crate) fn arrange<T: Copy + Default>(&self, vector: &[T]) -> Vec<T> {
        let mut arranged = vec![T::default(); self.length()];
        for (position, entry) in self.positions.iter().zip(vector) {
            arranged[*position as usize] = *entry;
        }
        arranged
    }

    /// The inverse of [`Bands::arrange`].
    pub(crate) fn restore(&self, arranged: &[f64]) -> Vec<f64> {
        self.positions.iter().map(|position| arranged[*position as usize]).collect()
    }

    /// The table of rates, each multiplied by `factor`.
    pub(crate) fn scaled_rates(&self, factor: f64) -> Vec<Aligned> {
        self.rates.iter().map(|rates| Aligned(rates.map(|rate| rate * factor))).collect()
    }

    /// For each position of `slice` but the hubs, the sum over its transitions of the rate times the source's entry in
    /// `vector`.
    #[inline(always)]
    pub(crate) fn of_slice(&self, slice: usize, rates: &[Aligned], vector: &[f64]) -> Lanes {
        products(&self.diagonals[self.starts[slice]..self.starts[slice + 1]], rates, vector)
    }

    /// Adds the same sum to each hub in `next`, which holds the positions from `first` on.
    #[inline(always)]
    pub(crate) fn add_hubs(&self, first: usize, rates: &[Aligned], vector: &[f64], next: &mut [f64]) {
        for hub in &self.hubs[self.hubs.partition_point(|hub| hub.position < first)..] {
            let Some(entry) = next.get_mut(hub.position - first) else { break };
            let mut inflow = Sum::default();
            for part in hub.column.chunks(MOST_INFLOWS as usize) {
                inflow.add(products(part, rates, vector).iter().sum());
            }
            *entry += inflow.value();
        }
    }
}

#[inline(always)]
fn products(diagonals: &[Diagonal], rates: &[Aligned], vector: &[f64]) -> Lanes {
    let mut sums = [0.0; LANES];
    let Some(last) = vector.len().checked_sub(LANES) else { return sums };
    for diagonal in diagonals {
        // No diagonal begins later. Saying so is cheaper than a check of both its ends.
        let entries = &vector[(diagonal.source as usize).min(last)..][..LANES];
        let Aligned(rates) = &rates[diagonal.rates as usize];
        for lane in 0..LANES {
            sums[lane] += entries[lane] * rates[lane];
        }
    }
    sums
}

/// Rates that fill one line of the cache.
#[repr(align(64))]
pub(crate) struct Aligned(Lanes);

fn positions_of(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    for (position, state) in (LANES as u32..).zip(order) {
        positions[*state as usize] = position;
    }
    positions
}

/// The mean number of transitions on a diagonal. They are counted out of the slices, which gives about the same.
fn sampled_fill(chain: &Chain, order: &[u32], positions: &[u32]) -> f64 {
    let (mut transitions, mut diagonals) = (0, 0);
    let mut distances = Vec::new();
    for slice in order.chunks(LANES).step_by(SAMPLING_STRIDE) {
        distances.clear();
        for &state in slice {
            let distance = |target: &u32| positions[*target as usize].wrapping_sub(positions[state as usize]);
            // An absorbing state is mostly a hub.
            let leads_on = |target: &&u32| !chain.span(**target as usize).is_empty();
            distances.extend(chain.targets(state as usize).iter().filter(leads_on).map(distance));
        }
        transitions += distances.len();
        distances.sort_unstable();
        distances.dedup();
        diagonals += distances.len();
    }
    transitions as f64 / diagonals.max(1) as f64
}

/// The table of rates under construction, in which each pattern stands once.
#[derive(Default)]
struct Patterns {
    rates: Vec<Lanes>,
    known: FxHashMap<[u64; LANES], u32>,
}

impl Patterns {
    fn diagonal(&mut self, source: u32, rates: Lanes) -> Diagonal {
        let rates = *self.known.entry(rates.map(f64::to_bits)).or_insert_with(|| {
            self.rates.push(rates);
            self.rates.len() as u32 - 1
        });
        Diagonal { source, rates }
    }

    /// The transitions into a hub, by the slices that they come from.
    fn column(&mut self, chain: &Chain, inflows: &mut [Inflow]) -> Vec<Diagonal> {
        inflows.sort_unstable_by_key(|inflow| inflow.source);
        let first_of_slice = |inflow: &Inflow| inflow.source - inflow.source % LANES as u32;
        let mut column = Vec::new();
        for group in inflows.chunk_by(|a, b| first_of_slice(a) == first_of_slice(b)) {
            let mut rates = [0.0; LANES];
            for inflow in group {
                rates[inflow.source as usize % LANES] = chain.rates()[inflow.rate.index()];
            }
            column.push(self.diagonal(first_of_slice(&group[0]), rates));
        }
        column
    }
}

#[derive(Clone, Copy)]
struct Inflow {
    source: u32,
    rate: RateId,
}

/// The transitions into some consecutive positions.
struct Inflows {
    ends: Vec<usize>,
    all: Vec<Inflow>,
}

impl Inflows {
    /// `counts` tells how many lead to each position from `first` on.
    fn new(chain: &Chain, positions: &[u32], first: usize, counts: &[u32]) -> Inflows {
        let (mut ends, mut length) = (Vec::with_capacity(counts.len()), 0);
        for count in counts {
            ends.push(length);
            length += *count as usize;
        }
        let mut all = vec![Inflow { source: 0, rate: RateId(0) }; length];
        for (state, &source) in positions.iter().enumerate() {
            for (target, &rate) in chain.targets(state).iter().zip(chain.entries(state)) {
                if let Some(end) = ends.get_mut((positions[*target as usize] as usize).wrapping_sub(first)) {
                    all[*end] = Inflow { source, rate };
                    *end += 1;
                }
            }
        }
        Inflows { ends, all }
    }

    fn of(&mut self, index: usize) -> &mut [Inflow] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &mut self.all[start..self.ends[index]]
    }
}

//! The uniformized chain, which moves a vector on by one step at a time.

use std::borrow::Cow;
use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use crate::bands::{Aligned, Bands};
use crate::sliced::{LANES, Lanes, Sliced, padded};
use crate::vector::largest_magnitude;
use crate::{Chain, Failure, Method};

/// Entries below this become 0, since some processors are very slow on denormal numbers.
pub(crate) const FLUSH: f64 = 1e-300;

/// The relative error that each step may add. The rounding of the probabilities is the same at every step.
pub(crate) const STEP_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// No run has more steps. Its rounding would leave few digits, and the other methods take such times.
pub(crate) const MAX_STEPS: f64 = 1e8;

const STATES_PER_TASK: usize = 1 << 13;

/// The rate of the steps. It is a little above every exit rate, so that the discrete chain is not periodic.
pub(crate) fn uniformization_rate(exit_rates: &[f64]) -> f64 {
    (1.02 * largest_magnitude(exit_rates)).max(1e-200)
}

/// The probabilities of the transitions into each state.
enum Inflows<'a> {
    Sliced(Sliced),
    /// With these, every vector is in the order of the bands: see [`Uniformized::arrange`].
    Banded(&'a Bands, Vec<Aligned>),
}

pub(crate) struct Uniformized<'a> {
    chain: &'a Chain,
    inflows: Inflows<'a>,
    stay: Vec<f64>,
    /// Which states are never left. It is empty if there are none.
    is_absorbing: Vec<bool>,
    pub rate: f64,
}

impl<'a> Uniformized<'a> {
    /// The chain for times up to `horizon`, within which at least one step is due.
    pub(crate) fn new(chain: &'a Chain, horizon: f64) -> Result<Self, Failure> {
        Uniformized::by_bands(chain, None, horizon)
    }

    /// The same in the layout of `bands`, if there are any.
    pub(crate) fn by_bands(chain: &'a Chain, bands: Option<&'a Bands>, horizon: f64) -> Result<Self, Failure> {
        let exit_rates = chain.exit_rates();
        let mut is_absorbing = Vec::new();
        if exit_rates.contains(&0.0) {
            is_absorbing = exit_rates.iter().map(|rate| *rate == 0.0).collect();
            is_absorbing = bands.map(|bands| bands.arrange(&is_absorbing)).unwrap_or(is_absorbing);
        }
        Ok(Uniformized { is_absorbing, ..Uniformized::assemble(chain, bands, exit_rates, horizon)? })
    }

    /// Given the transpose of a chain and that chain's exit rates, it steps backward: a value for each state becomes its
    /// mean over the next state.
    pub(crate) fn with_exit_rates(chain: &'a Chain, exit_rates: Vec<f64>, horizon: f64) -> Result<Self, Failure> {
        Uniformized::assemble(chain, None, exit_rates, horizon)
    }

    fn assemble(
        chain: &'a Chain,
        bands: Option<&'a Bands>,
        exit_rates: Vec<f64>,
        horizon: f64,
    ) -> Result<Self, Failure> {
        let mut stay = exit_rates;
        let rate = uniformization_rate(&stay).max(1.0 / horizon);
        if rate * horizon > MAX_STEPS {
            let reason = "the fastest rate times the time is above 100 million";
            return Err(Failure::Inapplicable { method: Method::Uniformization, reason });
        }
        stay.iter_mut().for_each(|exit| *exit = (rate - *exit) / rate);
        let inflows = match bands {
            Some(bands) => {
                stay = bands.arrange(&stay);
                Inflows::Banded(bands, bands.scaled_rates(1.0 / rate))
            }
            None => {
                stay.resize(padded(chain.states()), 0.0);
                Inflows::Sliced(Sliced::inflows(chain, 1.0 / rate))
            }
        };
        Ok(Uniformized { chain, inflows, stay, is_absorbing: Vec::new(), rate })
    }

    /// The bytes of this and of `vectors` vectors.
    pub(crate) fn bytes(chain: &Chain, vectors: usize) -> f64 {
        Sliced::bytes(chain) + (8 * (vectors + 1) * chain.states()) as f64
    }

    /// A vector over the states, in the order in which this takes and gives them.
    pub(crate) fn arrange<'v>(&self, vector: &'v [f64]) -> Cow<'v, [f64]> {
        match &self.inflows {
            Inflows::Sliced(_) => Cow::Borrowed(vector),
            Inflows::Banded(bands, _) => Cow::Owned(bands.arrange(vector)),
        }
    }

    /// The inverse of [`Uniformized::arrange`].
    pub(crate) fn restore(&self, arranged: Vec<f64>) -> Vec<f64> {
        match &self.inflows {
            Inflows::Sliced(_) => arranged,
            Inflows::Banded(bands, _) => bands.restore(&arranged),
        }
    }

    /// Fills `next`, which may end early, with `vector` after one step. Both have whole slices.
    pub(crate) fn step(&self, vector: &[f64], next: &mut [f64]) {
        if next.len() < 4 * STATES_PER_TASK {
            return self.step_slices(0, vector, next);
        }
        next.par_chunks_mut(STATES_PER_TASK).enumerate().for_each(|(task, next)| {
            self.step_slices(task * STATES_PER_TASK / LANES, vector, next);
        });
    }

    /// The same for the slices from `first` on, on this thread.
    pub(crate) fn step_slices(&self, first: usize, vector: &[f64], next: &mut [f64]) {
        match &self.inflows {
            Inflows::Sliced(sliced) => {
                add_stays(&self.stay, first, vector, next, |slice| sliced.of_slice(slice, vector));
            }
            Inflows::Banded(bands, rates) => step_by_bands(bands, rates, &self.stay, first, vector, next),
        }
    }

    pub(crate) fn iterates(&self, start: &[f64]) -> Iterates<'_> {
        Iterates::new(self, start.to_vec(), self.stay.len())
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn step_by_bands(bands: &Bands, rates: &[Aligned], stay: &[f64], first: usize, vector: &[f64], next: &mut [f64]) {
    add_stays(
        stay,
        first,
        vector,
        next,
        #[inline(always)]
        |slice| bands.of_slice(slice, rates, vector),
    );
    bands.add_hubs(first * LANES, rates, vector, next);
}

/// Sets the slices of `next`, from `first` on, to their `inflow` and what stays of `vector`.
#[inline(always)]
fn add_stays(stay: &[f64], first: usize, vector: &[f64], next: &mut [f64], inflow: impl Fn(usize) -> Lanes) {
    let own = vector.as_chunks::<LANES>().0[first..].iter().zip(&stay.as_chunks::<LANES>().0[first..]);
    for ((slice, next), (own, stay)) in (first..).zip(next.as_chunks_mut::<LANES>().0).zip(own) {
        let inflow = inflow(slice);
        // The lanes are computed together only if all are read before any is written.
        let mut values = [0.0; LANES];
        for lane in 0..LANES {
            let value = own[lane] * stay[lane] + inflow[lane];
            values[lane] = if value.abs() < FLUSH { 0.0 } else { value };
        }
        *next = values;
    }
}

/// The steps of a uniformized chain, however its matrix is held.
pub(crate) trait Steps: Sync {
    /// A number of first states that holds all to which `states` lead.
    fn reach(&self, states: Range<usize>) -> usize;

    /// Fills `next`, which may end after the states reached so far, with `vector` after one step.
    fn step(&self, vector: &[f64], next: &mut [f64]);

    /// Which states are never left. It may be empty, and then none is known to be.
    fn absorbing(&self) -> &[bool] {
        &[]
    }
}

impl Steps for Uniformized<'_> {
    fn reach(&self, states: Range<usize>) -> usize {
        if matches!(self.inflows, Inflows::Banded(..)) {
            return self.stay.len();
        }
        let targets = states.filter_map(|state| self.chain.targets(state).last());
        targets.fold(0, |reach, target| reach.max(*target as usize + 1))
    }

    fn step(&self, vector: &[f64], next: &mut [f64]) {
        Uniformized::step(self, vector, next);
    }

    fn absorbing(&self) -> &[bool] {
        &self.is_absorbing
    }
}

/// The distribution after each number of steps. It touches no state beyond the last that it can have reached.
pub(crate) struct Iterates<'a> {
    uniformized: &'a dyn Steps,
    current: Vec<f64>,
    previous: Vec<f64>,
    /// Both vectors are 0 from here on.
    active: usize,
    /// The states before this lead to none beyond `active`.
    scanned: usize,
    pub steps: u64,
}

impl<'a> Iterates<'a> {
    /// The vectors have `length` entries, in whole slices.
    pub(crate) fn new(uniformized: &'a dyn Steps, mut current: Vec<f64>, length: usize) -> Self {
        current.resize(length, 0.0);
        let active = current.iter().rposition(|entry| *entry != 0.0).map_or(0, |last| last + 1);
        Iterates { uniformized, previous: vec![0.0; length], current, active, scanned: 0, steps: 0 }
    }

    /// The probabilities of the first states. The others are 0.
    pub(crate) fn vector(&self) -> &[f64] {
        &self.current[..self.active]
    }

    /// Those of the same states before the last step.
    pub(crate) fn previous(&self) -> &[f64] {
        &self.previous[..self.active]
    }

    pub(crate) fn absorbing(&self) -> &[bool] {
        self.uniformized.absorbing()
    }

    pub(crate) fn advance(&mut self) {
        if self.active < self.current.len() {
            let occupied = self.vector()[self.scanned..].iter().rposition(|entry| *entry != 0.0);
            let end = occupied.map_or(self.scanned, |last| self.scanned + last + 1);
            self.active = self.active.max(self.uniformized.reach(self.scanned..end));
            self.scanned = end;
        }
        self.uniformized.step(&self.current, &mut self.previous[..padded(self.active)]);
        std::mem::swap(&mut self.current, &mut self.previous);
        self.steps += 1;
    }

    /// The mass by which the last step changed the vector, beyond `slack` times each entry.
    pub(crate) fn change_beyond(&self, slack: f64) -> f64 {
        let pairs = self.vector().iter().zip(&self.previous);
        pairs.map(|(now, before)| ((now - before).abs() - slack * before).max(0.0)).sum()
    }

    /// The absolute error, summed over the states, from what was flushed.
    pub(crate) fn flushed(&self) -> f64 {
        FLUSH * (self.steps + 1) as f64 * self.current.len() as f64
    }

    pub(crate) fn rounding(&self) -> f64 {
        STEP_ROUNDING * (self.steps + 16) as f64
    }
}

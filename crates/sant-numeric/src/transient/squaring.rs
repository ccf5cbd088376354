//! Repeated squaring of the matrix of transition probabilities, for small chains and any time.
//!
//! The matrix for a short time is a series of positive terms, and products of positive matrices never cancel. Each
//! square is scaled so that its rows sum to 1 again. Without that the error would double with every square; with it,
//! rounding is no worse than a small relative change in the rates.

use super::dense::Matrix;
use super::uniformized::uniformization_rate;
use super::{Size, Time};
use crate::vector::add_scaled;
use crate::{Chain, Distribution, Failure, Method, Options};

/// The terms of the series for the shortest time, in which less than one step is due.
pub(crate) const TERMS: usize = 24;

/// The vectors that are multiplied by a matrix together, so that it is read from memory once for all of them.
const BATCH: usize = 256;

/// The absolute error that underflow may leave in an entry.
const UNDERFLOW: f64 = 1e-280;

/// The uniformized chain as a dense matrix, and the shortest time, from which all others are made by doubling.
pub(crate) struct Doubling {
    pub jump: Matrix,
    /// The row, the column and the value of each entry of `jump` that is not 0.
    jump_entries: Vec<(u32, u32, f64)>,
    pub rate: f64,
    /// A power of two, so that every time is exactly a sum of its doublings and a remainder.
    pub unit: f64,
    /// The number of times that are made: the unit, twice that, and so on.
    pub levels: u32,
}

impl Doubling {
    /// The `shortest` time spans more units than the chain has states, so that no likely path outruns the series.
    pub(crate) fn new(chain: &Chain, shortest: f64, longest: f64) -> Doubling {
        let exit_rates = chain.exit_rates();
        let rate = uniformization_rate(&exit_rates).max(1.0 / longest);
        let mut jump = Matrix::zeros(chain.states(), chain.states());
        let mut jump_entries = Vec::with_capacity(chain.transitions() + chain.states());
        for (state, exit) in exit_rates.iter().enumerate() {
            let row = jump.row_mut(state);
            for (target, move_rate) in chain.moves(state).chain([(state, rate - exit)]) {
                row[target] = move_rate / rate;
                jump_entries.push((state as u32, target as u32, row[target]));
            }
        }
        let bound = (0.5 / rate).min(shortest / chain.states() as f64).max(f64::MIN_POSITIVE);
        let unit = f64::from_bits(bound.to_bits() >> 52 << 52);
        let levels = ((longest.to_bits() >> 52) + 1).saturating_sub(unit.to_bits() >> 52) as u32;
        Doubling { jump, jump_entries, rate, unit, levels }
    }

    /// The multiplications that squaring takes.
    pub(crate) fn work(size: Size) -> f64 {
        let states = size.states as f64;
        let levels = (2.0 * size.steps).max(states).log2() + 2.0;
        states * states * (states + 8.0 * size.times as f64) * levels + TERMS as f64 * states * size.transitions as f64
    }

    pub(crate) fn bytes(states: usize, matrices: usize) -> f64 {
        8.0 * matrices as f64 * (states as f64).powi(2)
    }

    /// The Poisson probability of each number of steps in `time`, which is at most a unit.
    pub(crate) fn poisson(&self, time: f64) -> Vec<f64> {
        let mean = self.rate * time;
        let mut terms = vec![1.0];
        (1..=TERMS + 1).for_each(|count| terms.push(terms[count - 1] * mean / count as f64));
        crate::vector::normalize(&mut terms);
        terms
    }

    /// The mean time spent after each number of steps.
    fn stays(&self, time: f64) -> Vec<f64> {
        let terms = self.poisson(time);
        (1..terms.len()).map(|first| terms[first..].iter().rev().sum::<f64>() / self.rate).collect()
    }

    /// `vector` times the sum of the powers of the jump matrix with these weights.
    fn series(&self, vector: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; vector.len()];
        for weight in weights.iter().rev() {
            let mut next = vec![0.0; vector.len()];
            for &(from, to, probability) in &self.jump_entries {
                next[to as usize] += sum[from as usize] * probability;
            }
            sum = next;
            add_scaled(&mut sum, *weight, vector);
        }
        sum
    }

    /// The transition probabilities over one unit.
    fn over_one_unit(&self) -> Matrix {
        let mut sum = Matrix::zeros(self.jump.rows(), self.jump.rows());
        for weight in self.poisson(self.unit).iter().rev() {
            sum = self.jump.times(&sum).affine(1.0, *weight);
        }
        sum.normalize_rows();
        sum
    }

    /// Takes each propagation through the transition probabilities of every level, from the shortest time up.
    fn propagate(&self, propagations: &mut [Propagation], options: &Options) -> Result<(), Failure> {
        let (mut length, mut matrix) = (self.unit, self.over_one_unit());
        for level in 0..self.levels {
            if level > 0 {
                (length, matrix) = (2.0 * length, matrix.times_unless_stopped(&matrix, options)?);
                matrix.normalize_rows();
            }
            for batch in propagations.chunks_mut(BATCH) {
                options.proceed()?;
                Propagation::advance(batch, length, &matrix);
            }
        }
        Ok(())
    }

    /// The relative error of an entry. A probability of e^-x is x times as sensitive as the rates, hence the 700.
    pub(crate) fn rounding(&self) -> f64 {
        f64::EPSILON * (700 + 4 * self.jump.rows() + 16 * self.levels as usize) as f64 * 4.0
    }
}

/// Whether `time` has the binary digit of `length`, a power of two.
fn has_digit(time: f64, length: f64) -> bool {
    time % (2.0 * length) >= length
}

/// A vector that is taken to its time, one binary digit after another. All the matrices commute, so the levels can be applied in any order.
struct Propagation {
    time: Time,
    /// The result for the digits seen so far.
    vector: Vec<f64>,
    /// For an interval, the time in each state during the time of the present level, shifted like `vector`.
    stays: Vec<f64>,
}

impl Propagation {
    fn new(doubling: &Doubling, start: &[f64], time: Time) -> Propagation {
        let shifted = doubling.series(start, &doubling.poisson(time.start() % doubling.unit));
        match time {
            Time::At(_) => Propagation { time, vector: shifted, stays: Vec::new() },
            Time::Over { from, to } => {
                let vector = doubling.series(&shifted, &doubling.stays((to - from) % doubling.unit));
                Propagation { time, vector, stays: doubling.series(&shifted, &doubling.stays(doubling.unit)) }
            }
        }
    }

    /// Applies the transition probabilities over `length` wherever a time has that binary digit.
    fn advance(batch: &mut [Propagation], length: f64, matrix: &Matrix) {
        let is_interval = |own: &&mut Propagation| matches!(own.time, Time::Over { .. });
        let shifts = |own: &&mut Propagation| has_digit(own.time.start(), length);
        let extends = |own: &&mut Propagation| is_interval(own) && has_digit(own.time.weight(), length);
        let doubles = |own: &&mut Propagation| is_interval(own) && length < own.time.weight();
        matrix.advance_all(batch.iter_mut().filter(shifts).map(|own| &mut own.vector).collect());
        matrix.advance_all(batch.iter_mut().filter(shifts).filter(is_interval).map(|own| &mut own.stays).collect());
        matrix.advance_all(batch.iter_mut().filter(extends).map(|own| &mut own.vector).collect());
        for own in batch.iter_mut().filter(extends) {
            add_scaled(&mut own.vector, 1.0, &own.stays);
        }
        let mut second_halves: Vec<Vec<f64>> = batch.iter_mut().filter(doubles).map(|own| own.stays.clone()).collect();
        matrix.advance_all(second_halves.iter_mut().collect());
        for (own, second_half) in batch.iter_mut().filter(doubles).zip(second_halves) {
            add_scaled(&mut own.stays, 1.0, &second_half);
        }
    }
}

/// The vector for each pair of an initial vector and a time.
pub(crate) fn vectors(chain: &Chain, jobs: &[(&[f64], Time)], options: &Options) -> Result<Vec<Distribution>, Failure> {
    options.reserve(Doubling::bytes(chain.states(), 3) + (16 * jobs.len() * chain.states()) as f64)?;
    let ends = jobs.iter().map(|job| job.1.end());
    let doubling = Doubling::new(chain, ends.clone().fold(f64::INFINITY, f64::min), ends.fold(0.0, f64::max));
    let mut propagations: Vec<Propagation> =
        jobs.iter().map(|(start, time)| Propagation::new(&doubling, start, *time)).collect();
    doubling.propagate(&mut propagations, options)?;
    let finish = |Propagation { time, vector, .. }| {
        Distribution::new(vector, doubling.rounding(), UNDERFLOW * Time::weight(time), Method::Squaring)
    };
    Ok(propagations.into_iter().map(finish).collect())
}

/// The transition probabilities of every level, kept for starts that are known only one after another.
pub(crate) struct Powers {
    doubling: Doubling,
    matrices: Vec<Matrix>,
}

impl Powers {
    /// The shortest time, relative to the longest, at which even the longest paths keep their relative precision.
    const SHORTEST: f64 = 1.0 / 1024.0;

    pub(crate) fn new(chain: &Chain, longest: f64, options: &Options) -> Result<Powers, Failure> {
        options.reserve(Doubling::bytes(chain.states(), 3))?;
        let doubling = Doubling::new(chain, Powers::SHORTEST * longest, longest);
        options.reserve(Doubling::bytes(chain.states(), 3 + doubling.levels as usize))?;
        let mut matrices = vec![doubling.over_one_unit()];
        while matrices.len() < doubling.levels as usize {
            let last = &matrices[matrices.len() - 1];
            let mut square = last.times_unless_stopped(last, options)?;
            square.normalize_rows();
            matrices.push(square);
        }
        Ok(Powers { doubling, matrices })
    }

    /// The vector for each of `times`, none of which is beyond the longest.
    pub(crate) fn vectors(&self, start: &[f64], times: &[Time]) -> Vec<Vec<f64>> {
        let mut batch: Vec<Propagation> =
            times.iter().map(|time| Propagation::new(&self.doubling, start, *time)).collect();
        let mut length = self.doubling.unit;
        for matrix in &self.matrices {
            Propagation::advance(&mut batch, length, matrix);
            length *= 2.0;
        }
        batch.into_iter().map(|propagation| propagation.vector).collect()
    }

    /// The relative error of an entry and the absolute error of all, after `count` times one after another. The error of
    /// the matrices is like a change of the rates, and counts once; that of applying them counts each time.
    pub(crate) fn errors_after(&self, count: f64) -> (f64, f64) {
        let applying = f64::EPSILON * f64::from(8 + self.doubling.levels);
        (self.doubling.rounding() + count * applying, UNDERFLOW * count * self.doubling.jump.rows() as f64)
    }
}

//! Orders of the states in which like transitions span like distances, from the markings that the states stand for.

use std::fmt::Debug;
use std::sync::Arc;

use rayon::prelude::*;

use crate::vector::CHUNK;

/// So many pairs of states are compared to tell how much each coordinate varies.
const SAMPLED_PAIRS: usize = 1024;

/// The states of a chain as points with whole coordinates. They bear only on the speed of a solution.
pub trait Coordinates: Debug + Send + Sync {
    /// The number of first states that have coordinates.
    fn points(&self) -> usize;

    fn dimensions(&self) -> usize;

    fn read(&self, state: usize, point: &mut [i64]);
}

/// The coordinates of some states of a larger chain.
#[derive(Debug)]
pub(crate) struct Selected {
    pub whole: Arc<dyn Coordinates>,
    pub states: Vec<u32>,
}

impl Coordinates for Selected {
    fn points(&self) -> usize {
        self.states.len()
    }

    fn dimensions(&self) -> usize {
        self.whole.dimensions()
    }

    fn read(&self, state: usize, point: &mut [i64]) {
        self.whole.read(self.states[state] as usize, point);
    }
}

/// The coordinates as the digits of one number for each state.
pub(crate) struct Digits<'a> {
    coordinates: &'a dyn Coordinates,
    least: Vec<i64>,
    /// The number of values from the least to the greatest, in each dimension.
    radices: Vec<u64>,
}

impl<'a> Digits<'a> {
    /// There are none if such numbers would be too long.
    pub(crate) fn new(coordinates: &'a dyn Coordinates) -> Option<Self> {
        let mut point = vec![0; coordinates.dimensions()];
        let mut least = vec![i64::MAX; point.len()];
        let mut greatest = vec![i64::MIN; point.len()];
        for state in 0..coordinates.points() {
            coordinates.read(state, &mut point);
            for ((least, greatest), value) in least.iter_mut().zip(&mut greatest).zip(&point) {
                *least = (*least).min(*value);
                *greatest = (*greatest).max(*value);
            }
        }
        let radices = least.iter().zip(&greatest).map(|(least, greatest)| greatest.abs_diff(*least).checked_add(1));
        let radices: Vec<u64> = radices.collect::<Option<_>>()?;
        // The number of the state takes the last 32 bits of a sort key.
        radices.iter().try_fold(1_u128 << 32, |numbers, radix| numbers.checked_mul(u128::from(*radix)))?;
        Some(Digits { coordinates, least, radices })
    }

    /// Orders of the dimensions that are worth trying, each with its most significant first. That of the model keeps
    /// the places of a part together. The other makes the longest runs of states that differ in one place alone.
    pub(crate) fn significances(&self) -> Vec<Vec<usize>> {
        let declared: Vec<usize> = (0..self.radices.len()).filter(|dimension| self.radices[*dimension] > 1).collect();
        let reversed = declared.iter().rev().copied().collect();
        let differences = self.sampled_differences();
        let mut by_variety = declared.clone();
        by_variety.sort_by_key(|dimension| differences[*dimension]);
        let mut orders = vec![declared];
        for order in [reversed, by_variety] {
            if !orders.contains(&order) {
                orders.push(order);
            }
        }
        orders
    }

    /// For each dimension, in how many of some scattered pairs of states it differs.
    fn sampled_differences(&self) -> Vec<usize> {
        let points = self.coordinates.points() as u64;
        let scattered = |number: usize| ((number as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % points;
        let mut differences = vec![0; self.radices.len()];
        let mut pair = [vec![0; differences.len()], vec![0; differences.len()]];
        for sample in 0..SAMPLED_PAIRS {
            for (side, point) in pair.iter_mut().enumerate() {
                self.coordinates.read(scattered(2 * sample + side) as usize, point);
            }
            for (dimension, count) in differences.iter_mut().enumerate() {
                *count += usize::from(pair[0][dimension] != pair[1][dimension]);
            }
        }
        differences
    }

    /// The states that have coordinates, in lexicographic order.
    pub(crate) fn sorted_states(&self, significance: &[usize]) -> Vec<u32> {
        let key = |point: &mut Vec<i64>, state: usize| {
            self.coordinates.read(state, point);
            let mut number = 0;
            for &dimension in significance {
                let digit = point[dimension].abs_diff(self.least[dimension]);
                number = number * u128::from(self.radices[dimension]) + u128::from(digit);
            }
            number << 32 | state as u128
        };
        let states = (0..self.coordinates.points()).into_par_iter().with_min_len(CHUNK);
        let mut keys: Vec<u128> = states.map_init(|| vec![0; self.radices.len()], key).collect();
        keys.par_sort_unstable();
        keys.into_iter().map(|key| key as u32).collect()
    }
}

//! The expected gains and visits of an absorbing Markov chain: `x = b + P x`, and its transpose.
//!
//! State elimination never subtracts (Grassmann, Taksar and Heyman), so it stays accurate on chains that take 1e100
//! steps to be absorbed. Gauss-Seidel serves those that are too large to eliminate and are absorbed quickly. Both give
//! up after a fixed amount of work and never by the clock, so that a simulation repeats. They share no code with
//! `santc solve`, which keeps each command a check on the other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use sant_diagnostics::Monitor;

use super::StateId;
use crate::lists::Lists;

/// The updates of an entry after which elimination gives up, which take some tens of milliseconds.
const ELIMINATION_WORK: usize = 1 << 22;
/// The products after which Gauss-Seidel gives up, and its most sweeps. A value that is still growing in proportion to
/// the sweeps cannot pass for converged within so many.
const ITERATION_WORK: usize = 1 << 29;
const MOST_SWEEPS: usize = 50_000;
const ITERATION_TOLERANCE: f64 = 1e-5;

#[derive(Default)]
pub(crate) struct LinearSystem {
    /// By state, the probability of each step to another state.
    steps: Lists<(StateId, f64)>,
    /// By state, the probability of being absorbed in the next step.
    absorbed: Vec<f64>,
}

/// One state as it was when it was eliminated.
struct Pivot {
    state: usize,
    /// The probability of not returning to it at once.
    leaving: f64,
    successors: Vec<(usize, f64)>,
    predecessors: Vec<(usize, f64)>,
}

/// An LU factorization, as the states in the order of their elimination.
pub(crate) struct Factors(Vec<Pivot>);

impl LinearSystem {
    /// Adds the next state. What its `steps` and `absorbed` leave of 1 is the probability of a step to itself.
    pub fn push(&mut self, steps: impl IntoIterator<Item = (StateId, f64)>, absorbed: f64) {
        let state = StateId::new(self.absorbed.len());
        self.steps.push(steps.into_iter().filter(|(to, probability)| *to != state && *probability > 0.0));
        self.absorbed.push(absorbed);
    }

    /// Eliminates in the order of least fill (Markowitz). There are no factors if some state is never absorbed.
    pub fn factorize(&self) -> Option<Factors> {
        let count = self.absorbed.len();
        let mut absorbed = self.absorbed.clone();
        let mut rows = vec![FxHashMap::<usize, f64>::default(); count];
        let mut columns = vec![Vec::new(); count];
        for (from, row) in rows.iter_mut().enumerate() {
            for &(to, probability) in &self.steps[from] {
                if add_entry(row, to.index(), probability) {
                    columns[to.index()].push(from);
                }
            }
        }
        let mut queue: BinaryHeap<_> = (0..count).map(|state| Reverse((0, state))).collect();
        let mut is_eliminated = vec![false; count];
        let mut pivots = Vec::with_capacity(count);
        let mut work = 0;
        while let Some(Reverse((queued_fill, state))) = queue.pop() {
            columns[state].retain(|from| !is_eliminated[*from]);
            let fill = rows[state].len() * columns[state].len();
            if fill > queued_fill {
                queue.push(Reverse((fill, state)));
                continue;
            }
            work += fill;
            let successors: Vec<(usize, f64)> = std::mem::take(&mut rows[state]).into_iter().collect();
            let leaving = absorbed[state] + successors.iter().map(|(_, probability)| probability).sum::<f64>();
            if work > ELIMINATION_WORK || !leaving.is_normal() {
                return None;
            }
            let mut predecessors = Vec::new();
            for from in std::mem::take(&mut columns[state]) {
                let probability = rows[from].remove(&state)?;
                absorbed[from] += probability * (absorbed[state] / leaving);
                for &(to, onward) in &successors {
                    if to != from && add_entry(&mut rows[from], to, probability * (onward / leaving)) {
                        columns[to].push(from);
                    }
                }
                predecessors.push((from, probability));
            }
            is_eliminated[state] = true;
            pivots.push(Pivot { state, leaving, successors, predecessors });
        }
        Some(Factors(pivots))
    }

    /// [`Factors::gains`] by symmetric Gauss-Seidel, for gains that are not negative.
    pub fn iterate(&self, gains_per_visit: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
        let count = self.absorbed.len();
        let leaving = |state: usize| self.absorbed[state] + self.steps[state].iter().map(|(_, p)| p).sum::<f64>();
        let leaving: Vec<f64> = (0..count).map(|state| leaving(state).max(f64::MIN_POSITIVE)).collect();
        let mut gains = vec![0.0; count];
        for sweep in 0..(ITERATION_WORK / (self.steps.items().len() + count)).min(MOST_SWEEPS) {
            if monitor.should_stop() {
                return None;
            }
            let mut has_converged = true;
            for position in 0..count {
                let state = if sweep % 2 == 0 { count - 1 - position } else { position };
                let onward: f64 = self.steps[state].iter().map(|(to, p)| p * gains[to.index()]).sum();
                let gain = (gains_per_visit[state] + onward) / leaving[state];
                has_converged &= gain <= gains[state] * (1.0 + ITERATION_TOLERANCE);
                gains[state] = gain;
            }
            if has_converged {
                return Some(gains);
            }
        }
        None
    }
}

/// Tells whether the entry is new.
fn add_entry(row: &mut FxHashMap<usize, f64>, column: usize, amount: f64) -> bool {
    let length = row.len();
    *row.entry(column).or_insert(0.0) += amount;
    row.len() > length
}

impl Factors {
    /// For each state, the expected gain from entering it until absorption.
    pub fn gains(&self, gains_per_visit: &[f64]) -> Vec<f64> {
        self.substitute(gains_per_visit, |pivot| (&pivot.predecessors, &pivot.successors))
    }

    /// The expected visits to each state until absorption, from the distribution `start`.
    pub fn visits(&self, start: &[f64]) -> Vec<f64> {
        self.substitute(start, |pivot| (&pivot.successors, &pivot.predecessors))
    }

    /// `sides` gives the entries of a pivot for the forward and for the backward substitution.
    fn substitute(&self, right_side: &[f64], sides: impl Fn(&Pivot) -> (&[(usize, f64)], &[(usize, f64)])) -> Vec<f64> {
        let mut values = right_side.to_vec();
        for pivot in &self.0 {
            let own = values[pivot.state] / pivot.leaving;
            for &(other, probability) in sides(pivot).0 {
                values[other] += probability * own;
            }
        }
        for pivot in self.0.iter().rev() {
            let others: f64 = sides(pivot).1.iter().map(|&(other, probability)| probability * values[other]).sum();
            values[pivot.state] = (values[pivot.state] + others) / pivot.leaving;
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A fair walk on 1..=9 that is absorbed at 0 and 10 takes k (10 - k) steps from k, and from 1 visits k
    /// 2 (10 - k) / 10 times.
    #[test]
    fn the_gamblers_ruin_has_its_known_durations_and_visits() {
        let mut system = LinearSystem::default();
        for state in 0..9_usize {
            let neighbours = [state.wrapping_sub(1), state + 1].into_iter().filter(|next| *next < 9);
            system.push(neighbours.map(|next| (StateId::new(next), 0.5)), if state % 8 == 0 { 0.5 } else { 0.0 });
        }
        let factors = system.factorize().unwrap();
        let start = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        let (steps, iterated) = (factors.gains(&[1.0; 9]), system.iterate(&[1.0; 9], &Monitor::default()).unwrap());
        for (state, visits) in factors.visits(&start).into_iter().enumerate() {
            let k = state as f64 + 1.0;
            assert!((steps[state] - k * (10.0 - k)).abs() < 1e-12 && (iterated[state] - k * (10.0 - k)).abs() < 1e-2);
            assert!((visits - (10.0 - k) / 5.0).abs() < 1e-12);
        }
    }
}

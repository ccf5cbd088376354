//! The weights that uniformization gives to its steps.
//!
//! Poisson probabilities are built outwards from the mode and then normalized (Fox and Glynn), so none overflows, and
//! they are kept down to the end of the range of floating point, so that a tail can be cut relative to any answer.

use super::Time;
use crate::vector::{Sum, normalize};

/// Probabilities below this, relative to the mode's, count as 0.
const NEGLIGIBLE: f64 = 1e-300;

/// Weights for the steps from `first` on, with their running sums.
struct Window {
    first: u64,
    terms: Vec<f64>,
    /// The sum of the terms after each.
    after: Vec<f64>,
}

impl Window {
    fn new(first: u64, terms: Vec<f64>) -> Self {
        Window { first, after: sums_after(&terms), terms }
    }

    fn poisson(mean: f64) -> Self {
        let mode = mean as u64;
        let (mut terms, mut first) = (vec![1.0], mode);
        while first > 0 && terms[terms.len() - 1] > NEGLIGIBLE {
            terms.push(terms[terms.len() - 1] * (first as f64 / mean));
            first -= 1;
        }
        terms.reverse();
        while terms[terms.len() - 1] > NEGLIGIBLE {
            terms.push(terms[terms.len() - 1] * (mean / (first + terms.len() as u64) as f64));
        }
        normalize(&mut terms);
        Window::new(first, terms)
    }

    /// The weights of a short interval: Poisson up to its start, convolved with the mean time at each step within it.
    fn short_interval(before: f64, within: f64) -> Self {
        let (start, inside) = (Window::poisson(before), Window::poisson(within));
        let times: Vec<f64> = (0..inside.first).map(|_| 1.0).chain(inside.after).collect();
        let mut terms = vec![0.0; start.terms.len() + times.len()];
        for (shift, time) in times.iter().enumerate().rev() {
            crate::vector::add_scaled(&mut terms[shift..], *time, &start.terms);
        }
        Window::new(start.first, terms)
    }

    /// `values` at `step`, or `before` ahead of the window.
    fn look_up(&self, values: &[f64], step: u64, before: f64) -> f64 {
        step.checked_sub(self.first).map_or(before, |index| values.get(index as usize).copied().unwrap_or(0.0))
    }
}

fn sums_after(terms: &[f64]) -> Vec<f64> {
    let (mut sum, mut after) = (Sum::default(), vec![0.0; terms.len()]);
    for (after, term) in after.iter_mut().zip(terms).rev() {
        *after = sum.value();
        sum.add(*term);
    }
    after
}

/// A step that comes before every Poisson probability that is not negligible.
fn earliest(mean: f64) -> f64 {
    mean - 38.0 * mean.sqrt() - 2.0
}

/// The distribution of the number of steps by one end of an interval. It is tabulated only when the steps get near.
struct Count {
    mean: f64,
    /// The window, the probability up to each step, and the sum of the window's `after` beyond each step.
    table: Option<(Window, Vec<f64>, Vec<f64>)>,
}

impl Count {
    /// The probabilities of at most and of more than `step` steps, and the mean excess over `step` + 1.
    fn at(&mut self, step: u64) -> [f64; 3] {
        let excess = self.mean - (step + 1) as f64;
        if (step as f64) < earliest(self.mean) {
            return [0.0, 1.0, excess];
        }
        let (window, up_to, beyond) = self.table.get_or_insert_with(|| {
            let window = Window::poisson(self.mean);
            let mut sum = Sum::default();
            let running = |term: &f64| {
                sum.add(*term);
                sum.value()
            };
            let (up_to, beyond) = (window.terms.iter().map(running).collect(), sums_after(&window.after));
            (window, up_to, beyond)
        });
        let more = window.look_up(&window.after, step, 1.0);
        let at_most = if more < 0.5 { 1.0 - more } else { window.look_up(up_to, step, 0.0) };
        [at_most, more, window.look_up(beyond, step, excess)]
    }
}

/// The share of each step of the uniformized chain in the value at a time, or over an interval.
pub(crate) struct Weights {
    rate: f64,
    shape: Shape,
}

enum Shape {
    Instant {
        mean: f64,
        window: Option<Window>,
    },
    /// An interval so short that the counts at its two ends would cancel.
    Short {
        before: f64,
        within: f64,
        window: Option<Window>,
    },
    Long {
        from: Count,
        to: Count,
    },
}

/// The weight of one step, and the sum of the weights of all later steps.
#[derive(Clone, Copy)]
pub(crate) struct Weight {
    pub now: f64,
    pub later: f64,
}

impl Weights {
    pub(crate) fn new(time: Time, rate: f64) -> Self {
        let count = |time: f64| Count { mean: rate * time, table: None };
        let shape = match time {
            Time::At(time) => Shape::Instant { mean: rate * time, window: None },
            Time::Over { from, to } if rate * (to - from) < (rate * from).sqrt().min(rate * from) / 4.0 => {
                Shape::Short { before: rate * from, within: rate * (to - from), window: None }
            }
            Time::Over { from, to } => Shape::Long { from: count(from), to: count(to) },
        };
        Weights { rate, shape }
    }

    /// The most bytes that the weights of `time` take. A window spans 76 standard deviations, and some 200 steps more.
    pub(crate) fn most_bytes(time: Time, rate: f64) -> f64 {
        let tables = if matches!(time, Time::At(_)) { 3.0 } else { 10.0 };
        8.0 * tables * (76.0 * (rate * time.end()).sqrt() + 200.0)
    }

    pub(crate) fn at(&mut self, step: u64) -> Weight {
        let read = |window: &Window, whole: f64| {
            (window.look_up(&window.terms, step, 0.0), window.look_up(&window.after, step, whole))
        };
        let ((now, later), unit) = match &mut self.shape {
            Shape::Instant { mean, .. } if (step as f64) < earliest(*mean) => ((0.0, 1.0), 1.0),
            Shape::Instant { mean, window } => (read(window.get_or_insert_with(|| Window::poisson(*mean)), 1.0), 1.0),
            Shape::Short { before, within, .. } if (step as f64) < earliest(*before) => ((0.0, *within), self.rate),
            Shape::Short { before, within, window } => {
                (read(window.get_or_insert_with(|| Window::short_interval(*before, *within)), *within), self.rate)
            }
            Shape::Long { from, to } => {
                let (start, end) = (from.at(step), to.at(step));
                let now = if start[0] < 0.5 { start[0] - end[0] } else { end[1] - start[1] };
                ((now, end[2] - start[2]), self.rate)
            }
        };
        Weight { now: now / unit, later: later / unit }
    }
}

/// The weights of the first steps for a random time, whose values and their probabilities are given.
pub(crate) struct MixedPoisson {
    rate: f64,
    /// For each step: the probability of that many steps, that of more, and the mean excess over one more.
    table: Vec<[f64; 3]>,
}

impl MixedPoisson {
    pub(crate) fn new(times: &[(f64, f64)], rate: f64, steps: usize) -> Self {
        let mut table = vec![[0.0; 3]; steps];
        let (mut more, mut excess) = (Sum::default(), Sum::default());
        for &(time, probability) in times {
            let mut count = Count { mean: rate * time, table: None };
            let [_, own_more, own_excess] = count.at(steps as u64 - 1);
            more.add(probability * own_more);
            excess.add(probability * own_excess);
            if let Some((window, ..)) = count.table {
                for (row, term) in table.iter_mut().skip(window.first as usize).zip(window.terms) {
                    row[0] += probability * term;
                }
            }
        }
        for row in table.iter_mut().rev() {
            (row[1], row[2]) = (more.value(), excess.value());
            excess.add(row[1]);
            more.add(row[0]);
        }
        MixedPoisson { rate, table }
    }

    /// The weights of `step` in the time before the end, and in the distribution at the end.
    pub(crate) fn at(&self, step: u64) -> Option<[Weight; 2]> {
        let [exactly, more, excess] = *self.table.get(step as usize)?;
        Some([Weight { now: more / self.rate, later: excess / self.rate }, Weight { now: exactly, later: more }])
    }
}

//! Evaluates a circuit. Every probability is a sum of products of those of the inputs, so it keeps its relative
//! precision however small it is, and the lower and upper bounds of the inputs give bounds of the result.

use rustc_hash::FxHashMap;
use sant_net::Interval;

use crate::circuit::{Decisions, Kind};
use crate::{Circuit, InputId, StageId};

/// A convolution leaves out probabilities below this. Near there reals lose their digits, and no result is held to them.
const NEGLIGIBLE: f64 = 1e-290;

/// The distributions of some stages, each over its outcomes in order.
pub struct Evaluation(FxHashMap<StageId, Vec<Interval>>);

impl Evaluation {
    pub fn of(&self, stage: StageId) -> &[Interval] {
        &self.0[&stage]
    }
}

impl Circuit {
    /// `input` gives the probability of each class of a distribution.
    pub fn evaluate<'a>(&self, roots: &[StageId], input: &dyn Fn(InputId) -> &'a [Interval]) -> Evaluation {
        let mut known = Evaluation(FxHashMap::default());
        for id in self.needed_for(roots) {
            let stage = &self.stages[id.index()];
            let mut distribution = match &stage.kind {
                Kind::Input(id) => input(*id)
                    .iter()
                    .map(|p| Interval { low: p.low.max(0.0), high: p.high.min(1.0), value: p.value.clamp(0.0, 1.0) })
                    .collect(),
                Kind::Decisions(decisions) => descend(decisions, stage.outcomes.len(), &known),
                Kind::Convolution(a, b) => convolve(known.of(*a), known.of(*b)),
            };
            tighten(&mut distribution);
            known.0.insert(id, distribution);
        }
        known
    }
}

#[inline]
fn add_product(sum: &mut Interval, a: Interval, b: Interval) {
    sum.value += a.value * b.value;
    sum.low += a.low * b.low;
    sum.high += a.high * b.high;
}

/// Widens each probability by what so many roundings can do to it.
fn allow_for(roundings: f64, distribution: &mut [Interval]) {
    for probability in distribution {
        probability.low *= 1.0 - roundings * f64::EPSILON;
        probability.high *= 1.0 + roundings * f64::EPSILON;
    }
}

/// Pushes the probability from the root of a diagram down to its outcomes.
fn descend(decisions: &Decisions, outcomes: usize, known: &Evaluation) -> Vec<Interval> {
    let levels: Vec<&[Interval]> = decisions.levels.iter().map(|stage| known.of(*stage)).collect();
    let mut slots = vec![Interval::exact(0.0); decisions.nodes.len() + outcomes];
    slots[0] = Interval::exact(1.0);
    let mut edges = decisions.edges.iter();
    for (slot, level) in decisions.nodes.iter().enumerate() {
        let reached = slots[slot];
        for (probability, child) in levels[*level as usize].iter().zip(&mut edges) {
            add_product(&mut slots[*child as usize], reached, *probability);
        }
    }
    let mut distribution = slots.split_off(decisions.nodes.len());
    allow_for(levels.len() as f64 + (decisions.edges.len() as f64).sqrt(), &mut distribution);
    distribution
}

fn convolve(left: &[Interval], right: &[Interval]) -> Vec<Interval> {
    let counts = |probability: &Interval| probability.high >= NEGLIGIBLE;
    let first = right.iter().position(counts).unwrap_or(0);
    let likely = &right[first..=right.iter().rposition(counts).unwrap_or(0)];
    let mut sums = vec![Interval::exact(0.0); left.len() + right.len() - 1];
    for (position, a) in left.iter().enumerate().filter(|(_, a)| counts(a)) {
        let least = NEGLIGIBLE / a.high;
        for (sum, b) in sums[position + first..].iter_mut().zip(likely) {
            if b.high >= least {
                add_product(sum, *a, *b);
            }
        }
    }
    allow_for(1.0 + (likely.len() as f64).sqrt(), &mut sums);
    sums
}

/// Narrows the likeliest outcome to what the others leave of 1. Its own relative error would otherwise be raised to
/// the power of the number of variables.
fn tighten(distribution: &mut [Interval]) {
    let Some(likeliest) = distribution.iter().position(|probability| probability.value > 0.5) else { return };
    let mut others = Interval::exact(0.0);
    for (position, probability) in distribution.iter().enumerate() {
        if position != likeliest {
            add_product(&mut others, *probability, Interval::exact(1.0));
        }
    }
    let rounding =
        if others.high == 0.0 { 0.0 } else { f64::EPSILON * (0.5 + others.high * (distribution.len() as f64).sqrt()) };
    let left =
        Interval { value: 1.0 - others.value, low: 1.0 - others.high - rounding, high: 1.0 - others.low + rounding };
    if left.error() < distribution[likeliest].error() {
        distribution[likeliest] = left;
    }
}

/// The mean of a variable that has each of `values` with its probability in `distribution`.
pub fn mean(distribution: &[Interval], values: &[f64]) -> Interval {
    let (mut sum, mut size, mut error) = (0.0, 0.0, 0.0);
    for (probability, value) in distribution.iter().zip(values).filter(|(_, value)| **value != 0.0) {
        sum += probability.value * value;
        size += probability.value * value.abs();
        error += probability.error() * value.abs();
    }
    Interval::around(sum, error + size * f64::EPSILON * (values.len() as f64).sqrt())
}

/// Its variance, from the moments about the value nearest to the mean, of which less than half can cancel.
pub fn variance(distribution: &[Interval], values: &[f64]) -> Interval {
    let average = mean(distribution, values).value;
    let nearest = values.iter().min_by(|a, b| (*a - average).abs().total_cmp(&(*b - average).abs()));
    let deviations: Vec<f64> = values.iter().map(|value| value - nearest.unwrap_or(&average)).collect();
    let squares: Vec<f64> = deviations.iter().map(|deviation| deviation * deviation).collect();
    let (shift, square) = (mean(distribution, &deviations), mean(distribution, &squares));
    let error =
        square.error() + shift.error() * (2.0 * shift.value.abs() + shift.error()) + 4.0 * f64::EPSILON * square.value;
    Interval::around((square.value - shift.value * shift.value).max(0.0), error)
}

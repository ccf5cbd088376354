//! The variance of a reward that is earned over an interval.
//!
//! The second moment less the square of the mean would cancel, so the mean rate is first taken off the reward. With p
//! the state probabilities and m the mean earnings so far by state, m' = m Q + p A and the second moment grows at the
//! rate 2 m A 1 + p b, where A holds the rates of earning and b those of the impulses' squares.

mod by_layers;
mod by_squaring;
mod by_uniformization;

use sprs::{CsMat, TriMat};

use crate::classes::reachable;
use crate::transient::{self, Costs, Size, constant, start_vector};
use crate::vector::{largest_magnitude, scale};
use crate::{Chain, Estimate, Failure, Method, Options, Query, StateId, Time};

/// The work up to which the methods that do not cancel are used at once.
const AFFORDABLE: f64 = 2e9;

/// A random reward that is earned on a move, which may be a self-loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Impulse {
    pub from: StateId,
    pub to: StateId,
    /// The rate of the move. Unless it is a self-loop, it is a part of the chain's rate between the two states.
    pub rate: f64,
    pub mean: f64,
    pub second_moment: f64,
}

/// A reward, less a constant rate, and the time for which it is earned.
struct Earning<'a> {
    chain: &'a Chain,
    start: &'a [f64],
    length: f64,
    /// The rate of earning on each move; on the diagonal also the rate reward.
    rates: CsMat<f64>,
    /// The row sums of that.
    means: Vec<f64>,
    /// The rate at which each state earns squares of impulses.
    squares: Vec<f64>,
    /// The largest row sum of the magnitudes of `rates`.
    fastest: f64,
}

/// The first two moments of an earning.
struct Moments {
    mean: Estimate,
    second: Estimate,
}

impl Moments {
    fn variance(&self) -> Estimate {
        let Moments { mean, second } = self;
        let error =
            second.error + mean.error * (2.0 * mean.value.abs() + mean.error) + f64::EPSILON * second.value.abs();
        let variance = Estimate::new((second.value - mean.value * mean.value).max(0.0), error, second.method);
        Estimate { is_bound: mean.is_bound && second.is_bound, ..variance }
    }
}

/// The reward and its interval, from the distribution at its start.
struct Question<'a> {
    chain: &'a Chain,
    start: &'a [f64],
    length: f64,
    reward: &'a [f64],
    impulses: &'a [Impulse],
}

impl Question<'_> {
    fn less(&self, centre: f64) -> Earning<'_> {
        let Question { chain, start, length, .. } = *self;
        let mut rates = TriMat::new((chain.states(), chain.states()));
        self.reward.iter().enumerate().for_each(|(state, rate)| rates.add_triplet(state, state, rate - centre));
        let mut squares = vec![0.0; chain.states()];
        for impulse in self.impulses {
            rates.add_triplet(impulse.from.index(), impulse.to.index(), impulse.rate * impulse.mean);
            squares[impulse.from.index()] += impulse.rate * impulse.second_moment;
        }
        let rates: CsMat<f64> = rates.to_csr();
        let means = rates.outer_iterator().map(|row| row.data().iter().sum()).collect();
        let fastest = rates.outer_iterator().map(|row| row.l1_norm()).fold(0.0, f64::max);
        Earning { chain, start, length, rates, means, squares, fastest }
    }

    fn initial(&self) -> Vec<(StateId, f64)> {
        (0..).map(StateId).zip(self.start.iter().copied()).filter(|entry| entry.1 > 0.0).collect()
    }

    /// The mean of a reward over the interval, for each unit of time.
    fn average(&self, reward: &[f64], options: &Options) -> Result<f64, Failure> {
        let query = Query { reward: 0, time: Time::Over { from: 0.0, to: self.length } };
        Ok(transient::means(self.chain, &self.initial(), &[reward], &[query], options)?[0].value / self.length)
    }

    fn solve(&self, options: &Options) -> Result<Estimate, Failure> {
        let costs = Costs::new(Size::of(self.chain, self.length, 1), options);
        let (method, cost) = costs.positive_method(options);
        let is_hard = cost > AFFORDABLE || costs.positive_method_is_imprecise(options);
        if !options.transient_method().map_or(is_hard, |method| method == Method::Krylov) {
            return self.centred(method, options);
        }
        // A reward that is mostly at one value is best measured from there. Its mean would put every state in play.
        let average = self.average(self.reward, options)?;
        let usual = self.reward.iter().copied().min_by(|a, b| (a - average).abs().total_cmp(&(b - average).abs()));
        let estimate = by_layers::moments(&self.less(usual.unwrap_or(0.0)), &self.initial(), options)?.variance();
        if estimate.meets(options.precision) || options.transient_method().is_some() || cost > 100.0 * AFFORDABLE {
            return Ok(estimate);
        }
        Ok(self.centred(method, options).map_or(estimate, |second| estimate.or_better(second)))
    }

    fn centred(&self, method: Method, options: &Options) -> Result<Estimate, Failure> {
        let moments = if method == Method::Squaring { by_squaring::moments } else { by_uniformization::moments };
        let centre = self.average(&self.less(0.0).means, options)?;
        let first = moments(&self.less(centre), options)?;
        let (estimate, offset) = (first.variance(), first.mean.value);
        // A variance far below the square of the mean can be hidden by the error of the centre.
        if estimate.meets(options.precision) || offset * offset < estimate.value {
            return Ok(estimate);
        }
        let second = moments(&self.less(centre + offset / self.length), options);
        Ok(second.map_or(estimate, |second| estimate.or_better(second.variance())))
    }
}

pub(crate) fn variance(
    chain: &Chain,
    initial: &[(StateId, f64)],
    reward: &[f64],
    impulses: &[Impulse],
    [from, to]: [f64; 2],
    options: &Options,
) -> Result<Estimate, Failure> {
    let seen = reachable(chain, initial, |_| false);
    let has_impulses =
        impulses.iter().any(|impulse| seen[impulse.from.index()] && impulse.rate * impulse.second_moment > 0.0);
    if to <= from || (!has_impulses && constant(reward, &seen).is_some()) {
        return Ok(Estimate::exact(0.0));
    }
    let length = to - from;
    if from == 0.0 {
        return Question { chain, start: &start_vector(initial, chain.states()), length, reward, impulses }
            .solve(options);
    }
    let mut before = transient::distribution(chain, initial, from, &options.with_precision(options.precision / 16.0))?;
    let sum = crate::vector::total(before.values.iter().copied());
    scale(&mut before.values, 1.0 / sum);
    let question = Question { chain, start: &before.values, length, reward, impulses };
    let estimate = question.solve(&options.with_precision(options.precision / 2.0))?;
    let earning = question.less(0.0);
    let worst = (2.0 * earning.fastest * length).powi(2) + largest_magnitude(&earning.squares) * length;
    let inherited =
        2.0 * before.relative_error * estimate.value + before.absolute_error * chain.states() as f64 * worst;
    Ok(Estimate::new(estimate.value, estimate.error + inherited, estimate.method.max(before.method)))
}

//! The moments of an earning by doubling the time, for small chains.

use super::{Earning, Moments};
use crate::transient::dense::Matrix;
use crate::transient::squaring::Doubling;
use crate::vector::{add_scaled, dot, weigh};
use crate::{Estimate, Failure, Method, Options};

/// What happens over some time, from each state.
struct Span {
    /// The probability of each final state.
    probabilities: Matrix,
    /// The mean earnings, by final state.
    earnings: Matrix,
    /// The second moment of the earnings, and the sum of the magnitudes of its terms.
    second: [Vec<f64>; 2],
}

impl Span {
    fn zero(states: usize) -> Span {
        let zeros = Matrix::zeros(states, states);
        Span { probabilities: zeros.clone(), earnings: zeros, second: [vec![0.0; states], vec![0.0; states]] }
    }

    /// This, followed by `next`, whose probabilities sum to `mass` in every row.
    fn then(&self, next: &Span, mass: f64, options: &Options) -> Result<Span, Failure> {
        let mut earnings = self.earnings.times_unless_stopped(&next.probabilities, options)?;
        earnings.add_scaled(1.0, &self.probabilities.times_unless_stopped(&next.earnings, options)?);
        let ones = vec![1.0; earnings.rows()];
        let cross = [
            self.earnings.before(&next.earnings.before(&ones)),
            self.earnings.abs().before(&next.earnings.abs().before(&ones)),
        ];
        let second = [0, 1].map(|part| {
            let mut sum = self.probabilities.before(&next.second[part]);
            add_scaled(&mut sum, 2.0, &cross[part]);
            add_scaled(&mut sum, mass, &self.second[part]);
            sum
        });
        Ok(Span {
            probabilities: self.probabilities.times_unless_stopped(&next.probabilities, options)?,
            earnings,
            second,
        })
    }
}

pub(super) fn moments(earning: &Earning, options: &Options) -> Result<Moments, Failure> {
    let states = earning.chain.states();
    options.reserve(Doubling::bytes(states, 8))?;
    let doubling = Doubling::new(earning.chain, earning.length, earning.length);
    let mut earnings = Matrix::zeros(states, states);
    earning.rates.iter().for_each(|(rate, (from, to))| earnings.row_mut(from)[to] = rate / doubling.rate);
    let squares: Vec<f64> = earning.squares.iter().map(|square| square / doubling.rate).collect();
    let step = Span { probabilities: doubling.jump.clone(), earnings, second: [squares.clone(), squares] };
    let (mut span, mut mass) = (Span::zero(states), 0.0);
    for weight in doubling.poisson((0..doubling.levels).fold(earning.length, |time, _| time / 2.0)).iter().rev() {
        span = step.then(&span, mass, options)?;
        span.probabilities = span.probabilities.affine(1.0, *weight);
        mass += weight;
    }
    for _ in 0..doubling.levels {
        span.probabilities.normalize_rows();
        span = span.then(&span, 1.0, options)?;
    }
    let by_state = span.earnings.after(earning.start);
    let mean = weigh(&by_state, &vec![1.0; states])[0];
    let [second, size] = span.second.map(|part| dot(earning.start, &part));
    // Rounding shifts the rate of earning a little, for both moments alike. The variance does not feel that.
    let floor = 1e-280 * (1.0 + earning.fastest * earning.length).powi(2);
    let estimate = |value: f64, error: f64| Estimate::new(value, error, Method::Squaring);
    Ok(Moments {
        mean: estimate(mean, doubling.rounding() * size.sqrt()),
        second: estimate(second, doubling.rounding() * size + floor),
    })
}

//! The moments of an earning by uniformization, with the mean earnings carried beside the probabilities.

use super::{Earning, Moments};
use crate::sliced::padded;
use crate::transient::poisson::Weights;
use crate::transient::uniformization::{CHECKPOINT_STEPS, latest_step};
use crate::transient::uniformized::Uniformized;
use crate::vector::{Sum, largest_magnitude, weigh};
use crate::{Estimate, Failure, Method, Options, Time};

pub(super) fn moments(earning: &Earning, options: &Options) -> Result<Moments, Failure> {
    let states = earning.chain.states();
    options.reserve(Uniformized::bytes(earning.chain, 4))?;
    let uniformized = Uniformized::new(earning.chain, earning.length)?;
    let rate = uniformized.rate;
    let mut iterates = uniformized.iterates(earning.start);
    let mut weights = Weights::new(Time::Over { from: 0.0, to: earning.length }, rate);
    let (mut earned, mut next) = (vec![0.0; padded(states)], vec![0.0; padded(states)]);
    // The most that the second moment can grow at, in any step.
    let steepest =
        2.0 * earning.fastest.powi(2) * latest_step(rate * earning.length) / rate + largest_magnitude(&earning.squares);
    let (mut sums, mut sizes) = ([Sum::default(); 2], [0.0; 2]);
    let later = loop {
        let (weight, vector) = (weights.at(iterates.steps), iterates.vector());
        let mean = weigh(vector, &earning.means[..vector.len()]);
        let (cross, squares) =
            (weigh(&earned[..states], &earning.means), weigh(vector, &earning.squares[..vector.len()]));
        for (order, term) in [mean, [0, 1].map(|part| 2.0 * cross[part] + squares[part])].iter().enumerate() {
            sums[order].add(weight.now * term[0]);
            sizes[order] += weight.now * term[1];
        }
        let must_end = iterates.steps % CHECKPOINT_STEPS == CHECKPOINT_STEPS - 1 && options.monitor.should_stop();
        if weight.later * steepest <= f64::EPSILON * sizes[1] || must_end {
            break weight.later;
        }
        uniformized.step(&earned, &mut next);
        for (probability, row) in vector.iter().zip(earning.rates.outer_iterator()) {
            row.iter().for_each(|(target, earning)| next[target] += probability / rate * earning);
        }
        std::mem::swap(&mut earned, &mut next);
        iterates.advance();
    };
    let unknown = later + iterates.flushed() * earning.length;
    let estimate = |order: usize, steepest: f64| {
        Estimate::new(
            sums[order].value(),
            iterates.rounding() * sizes[order] + unknown * steepest,
            Method::Uniformization,
        )
    };
    Ok(Moments { mean: estimate(0, earning.fastest), second: estimate(1, steepest) })
}

//! The time until a set of states, for a chain with clocks: as a long run of the process that then starts again.

use super::process::Process;
use super::{Clocks, Regenerative};
use crate::subchain::Rows;
use crate::{Chain, Distribution, Failure, Move, Options, StateId};

/// A chain with the clocks that run beside it, and its initial distribution.
#[derive(Clone, Debug)]
pub struct ClockedChain {
    pub chain: Chain,
    pub initial: Vec<(StateId, f64)>,
    pub clocks: Clocks,
}

impl ClockedChain {
    pub fn long_run(&self, options: &Options) -> Result<Regenerative, Failure> {
        super::solve(&self.chain, &self.initial, &self.clocks, options)
    }

    /// The same, but it stays for ever in the states where `stops` holds.
    pub fn absorbing(&self, stops: &[bool]) -> Result<ClockedChain, Failure> {
        let kept = |moves: &[Move]| moves.iter().filter(|step| !stops[step.from.index()]).copied().collect();
        let clocks = Clocks {
            delays: self.clocks.delays.clone(),
            running: self.clocks.running.iter().zip(stops).map(|(clock, stops)| clock.filter(|_| !stops)).collect(),
            firings: kept(&self.clocks.firings),
            restarts: kept(&self.clocks.restarts),
        };
        Ok(ClockedChain { chain: self.chain.absorbing(stops)?, initial: self.initial.clone(), clocks })
    }

    /// The mean time in each state until `target`, and the mean number of firings there; `None` if it may be missed.
    pub fn until(&self, target: &[bool], options: &Options) -> Result<Option<Regenerative>, Failure> {
        let ClockedChain { chain, initial, mut clocks } = self.absorbing(target)?;
        let recurrent = Process::new(&chain, &clocks).recurrent(&initial)?;
        if recurrent.iter().zip(target).any(|(is_recurrent, is_target)| *is_recurrent && !is_target) {
            return Ok(None);
        }
        // One more state comes between the target and the start, and takes a mean time of 1.
        let restart = StateId::new(chain.states());
        let mut rows = Rows::new(chain.rates().to_vec());
        let unit = rows.add_rate(1.0);
        for (state, is_target) in target.iter().enumerate() {
            rows.push_row(&chain, state, |next| next);
            if *is_target {
                rows.push(restart.0, unit);
            }
            rows.end_row();
        }
        for (state, probability) in &initial {
            rows.push_rate(state.0, *probability);
        }
        rows.end_row();
        clocks.running.push(None);
        let options = options.with_precision(options.precision / 2.5);
        let Regenerative { probabilities, firings } =
            super::solve(&rows.finish()?, &[(restart, 1.0)], &clocks, &options)?;
        let frequency = probabilities.values[restart.index()];
        let doubt = probabilities.relative_error + probabilities.absolute_error / frequency;
        let per_passage = |mut vector: Distribution| {
            vector.values.pop();
            let mut support = vector.support.take().unwrap_or_else(|| vec![true; target.len()]);
            support.truncate(target.len());
            for ((value, counts), is_target) in vector.values.iter_mut().zip(&mut support).zip(target) {
                *value = if *is_target { 0.0 } else { *value / frequency };
                *counts &= !is_target;
            }
            let relative_error =
                if doubt < 0.5 { (vector.relative_error + doubt) / (1.0 - doubt) } else { f64::INFINITY };
            Distribution {
                relative_error,
                absolute_error: vector.absolute_error / frequency,
                support: Some(support),
                ..vector
            }
        };
        Ok(Some(Regenerative { probabilities: per_passage(probabilities), firings: per_passage(firings) }))
    }
}

//! Finishes a stationary vector on its likely states alone.
//!
//! Most states of a queue or a repairable system are far too unlikely to matter, and they are the slowest to converge.
//! Once all states have roughly settled, which shows that no part of the chain is still filling up, the moves into the
//! unlikely ones are cut. What is left is small, and is solved as a chain of its own.

use super::relative_change;
use crate::long_run::limit;
use crate::subchain::{Rows, Selection};
use crate::vector::total;
use crate::{Chain, Distribution, Method, Options, StateId};

/// How well all states must have settled. A part that is still filling grows by 1/k or more in step k.
pub(super) const ROUGH_PRECISION: f64 = 1e-4;

/// A state is left out if its flow would give the slowest state less than this probability.
const UNLIKELY: f64 = 1e-40;

/// Flow that is cut is taken to disturb the rest for at most this many mean holding times of the slowest state. A chain
/// that mixes more slowly would not have settled.
const MIXING_TIME: f64 = 1e7;

/// Which states of a stationary vector must have their relative precision.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    Likely,
}

/// The stationary distribution, if few states of the `rough` one are likely. Its absolute error covers the others.
pub(super) fn solve(chain: &Chain, rough: &[f64], options: &Options) -> Option<Distribution> {
    let (rough, sum) = (&rough[..chain.states()], total(rough.iter().copied()));
    if rough.iter().filter(|entry| **entry > UNLIKELY * sum).count() > chain.states() / 2 {
        return None;
    }
    let exit_rates = chain.exit_rates();
    let slowest = exit_rates.iter().copied().fold(f64::INFINITY, f64::min);
    let is_likely = |state: &u32| rough[*state as usize] * exit_rates[*state as usize] > UNLIKELY * sum * slowest;
    let states: Vec<u32> = (0..chain.states() as u32).filter(is_likely).collect();
    let selection = Selection::with_sink(chain, &states);
    let (mut rows, mut cut) = (Rows::new(chain.rates().to_vec()), 0.0);
    let is_cut = |target: usize| selection.numbers[target] as usize == states.len();
    for (number, state) in (0..).zip(states.iter().map(|state| *state as usize)) {
        // A move that is cut becomes a self-loop, and so is dropped.
        rows.push_row(
            chain,
            state,
            |target| if is_cut(target as usize) { number } else { selection.numbers[target as usize] },
        );
        rows.end_row();
        cut += chain.moves(state).filter(|step| is_cut(step.0)).map(|step| rough[state] / sum * step.1).sum::<f64>();
    }
    let top = (0..states.len()).max_by(|a, b| rough[states[*a] as usize].total_cmp(&rough[states[*b] as usize]))?;
    let part = limit(&rows.finish().ok()?, &[(StateId::new(top), 1.0)], Scope::All, options).ok()?;
    let absolute_error = MIXING_TIME * (cut / slowest + UNLIKELY) + part.absolute_error;
    let mut values: Vec<f64> = rough.iter().map(|entry| entry / sum).collect();
    for (state, value) in states.iter().zip(&part.values) {
        let before = std::mem::replace(&mut values[*state as usize], *value);
        if relative_change(before + absolute_error, value + absolute_error).abs() > 100.0 * ROUGH_PRECISION {
            return None;
        }
    }
    let method = part.method.max(Method::GaussSeidel);
    Some(Distribution::new(values, part.relative_error, absolute_error, method))
}

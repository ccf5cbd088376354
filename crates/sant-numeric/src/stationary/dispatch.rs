//! Makes the attempts at a stationary vector that [`super::policy`] lists, until one succeeds.

use sant_diagnostics::decision;

use super::gauss_seidel::GaussSeidel;
use super::iteration::{Run, StepLimits, depth};
use super::likely_part::{self, Scope};
use super::multilevel::Multilevel;
use super::policy::{self, Attempt};
use super::sweeps::{SWEEPS, Sweeps};
use super::{FLOOR, NEGLIGIBLE};
use crate::classes::reachable;
use crate::gth::{self, LazyOrder, Order};
use crate::long_run::certain;
use crate::vector::normalize;
use crate::{Chain, Distribution, Failure, Method, Options, StateId};

/// No further method is tried for an error below this, which is about what rounding leaves.
const BEST_PRECISION: f64 = 1e-12;

/// About the sweeps that take as long as a multilevel cycle.
const SWEEPS_PER_CYCLE: usize = 25;

const MANY_SWEEPS: StepLimits = StepLimits { trial: 1000, steps: 100_000, is_verified: false };
const MANY_CYCLES: StepLimits = StepLimits { trial: 100, steps: 5000, is_verified: false };

pub(crate) fn stationary(chain: &Chain, scope: Scope, options: &Options) -> Result<Distribution, Failure> {
    if chain.states() == 1 {
        return Ok(certain());
    }
    let attempts = policy::attempts(chain.states(), chain.transitions(), options.long_run_method());
    if let [Attempt::Only(method)] = attempts[..] {
        return by_method(chain, method, false, options);
    }
    let mut order = LazyOrder::new(chain);
    let trial = policy::trial_steps(order.levels);
    let mut best: Option<Distribution> = None;
    for attempt in attempts {
        let result = match attempt {
            Attempt::Only(method) => Some(by_method(chain, method, false, options)?),
            Attempt::Elimination(work) => {
                order.within(work, options).and_then(|order| gth::stationary(chain, order, options).ok())
            }
            Attempt::GaussSeidel => {
                let limits = StepLimits { trial, steps: 8 * trial, is_verified: false };
                Some(gauss_seidel(chain, scope, limits, options)?)
            }
            Attempt::Multilevel => {
                let guess = best.as_ref().map_or_else(|| vec![1.0; chain.states()], |best| best.values.clone());
                let cycles = multilevel(chain, guess, MANY_CYCLES, options);
                cycles.or_else(|_| gauss_seidel(chain, scope, MANY_SWEEPS, options)).ok()
            }
        };
        let Some(result) = result else {
            decision!("{attempt} is dropped on {} states: it needs more work or memory", chain.states());
            continue;
        };
        decision!("{} on {} states reached an error of {:.1e}", result.method, chain.states(), result.relative_error);
        let better = match best.take() {
            Some(best) if best.relative_error < result.relative_error => best,
            _ => result,
        };
        let is_final =
            better.relative_error <= options.precision.max(BEST_PRECISION) || better.method <= Method::SparseGth;
        if is_final || options.monitor.should_stop() {
            return Ok(better);
        }
        best = Some(better);
    }
    best.ok_or(Failure::Stopped)
}

/// Solves by a method that has just succeeded on a chain that differs only in the rates out of one state.
pub(crate) fn repeat(chain: &Chain, method: Method, options: &Options) -> Result<Distribution, Failure> {
    by_method(chain, method, true, options)
}

fn by_method(chain: &Chain, method: Method, is_verified: bool, options: &Options) -> Result<Distribution, Failure> {
    match method {
        Method::GaussSeidel => gauss_seidel(chain, Scope::All, StepLimits { is_verified, ..MANY_SWEEPS }, options),
        Method::Multilevel => {
            multilevel(chain, vec![1.0; chain.states()], StepLimits { is_verified, ..MANY_CYCLES }, options)
        }
        Method::SparseGth => {
            options.reserve(Order::bytes_to_find(chain))?;
            gth::stationary(chain, &Order::sparse(chain), options)
        }
        _ => gth::stationary(chain, &Order::dense(chain.states()), options),
    }
}

fn gauss_seidel(chain: &Chain, scope: Scope, limits: StepLimits, options: &Options) -> Result<Distribution, Failure> {
    let depth = depth(chain, Sweeps::bytes(chain), options)?;
    let (mut sweeps, mut vector) = GaussSeidel::new(chain);
    let mut run = Run::new(&mut sweeps, &mut vector, depth, limits, options);
    let error = match (scope == Scope::Likely).then(|| run.settle(likely_part::ROUGH_PRECISION)) {
        Some(None) => f64::INFINITY,
        Some(Some((_, rough))) if let Some(solution) = likely_part::solve(chain, rough, options) => {
            return Ok(solution);
        }
        _ => run.solve(),
    };
    let sweeps = run.steps * (SWEEPS + 1);
    drop(run);
    Ok(Distribution { sweeps, ..finish(chain, vector, error, Method::GaussSeidel) })
}

fn multilevel(
    chain: &Chain,
    mut vector: Vec<f64>,
    limits: StepLimits,
    options: &Options,
) -> Result<Distribution, Failure> {
    let depth = depth(chain, Multilevel::bytes(chain), options)?;
    vector.iter_mut().for_each(|entry| *entry = entry.max(FLOOR));
    let mut cycles = Multilevel::new(chain);
    let mut run = Run::new(&mut cycles, &mut vector, depth, limits, options);
    let (error, sweeps) = (run.solve(), run.steps * SWEEPS_PER_CYCLE);
    Ok(Distribution { sweeps, ..finish(chain, vector, error, Method::Multilevel) })
}

fn finish(chain: &Chain, mut vector: Vec<f64>, error: f64, method: Method) -> Distribution {
    vector.truncate(chain.states());
    // Rates at the very ends of floating point can overflow a sweep.
    if !normalize(&mut vector).is_finite() {
        return Distribution::new(vec![1.0 / chain.states() as f64; chain.states()], f64::INFINITY, 1.0, method);
    }
    let error = if is_split_by_floor(chain, &vector) { f64::INFINITY } else { error };
    Distribution::new(vector, error, if error.is_finite() { NEGLIGIBLE } else { 1.0 }, method)
}

/// Whether some likely states are reached only through states at the floor, whose flow is made up.
fn is_split_by_floor(chain: &Chain, vector: &[f64]) -> bool {
    let is_low = |state: usize| vector[state] < 1e-20 * NEGLIGIBLE;
    if !(0..vector.len()).any(is_low) {
        return false;
    }
    let top = (0..vector.len()).max_by(|a, b| vector[*a].total_cmp(&vector[*b])).unwrap_or(0);
    let seen = reachable(chain, &[(StateId::new(top), 1.0)], is_low);
    vector.iter().zip(seen).any(|(probability, seen)| !seen && *probability > NEGLIGIBLE)
}

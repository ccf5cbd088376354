//! Carries out what [`super::policy`] decides: projection, lumping, one method, and a second for what the first missed.

use sant_diagnostics::decision;

use super::policy::{Costs, DENSE_SPEED, SECOND_ATTEMPT, Size};
use super::{Problem, Query, Time, chebyshev, krylov, projection, squaring, uniformization};
use crate::bands::Bands;
use crate::gth::{LazyOrder, Order};
use crate::lumping::Partition;
use crate::{Chain, Distribution, Estimate, Failure, Method, Options};

/// On a part of a chain, a second attempt may cost only this many times the first: a larger part comes next anyway.
const SECOND_ATTEMPT_ON_A_PART: f64 = 10.0;

fn costs_of(problem: &Problem, options: &Options) -> Costs {
    let size = Size::of(problem.chain, problem.horizon(), problem.by_time().len());
    Costs::new(Size { diagonals: problem.bands.map(Bands::diagonals), ..size }, options)
}

pub(super) fn means(problem: &Problem, options: &Options) -> Result<Vec<Estimate>, Failure> {
    if costs_of(problem, options).lumps_before_projection() {
        return lumped(problem, options, |problem, options| projected(problem, options, in_fastest_layout));
    }
    projected(problem, options, |problem, options| lumped(problem, options, in_fastest_layout))
}

type Solve = fn(&Problem, &Options) -> Result<Vec<Estimate>, Failure>;

/// Solves the likeliest states alone if that is enough, and otherwise all.
fn projected(problem: &Problem, options: &Options, solve: Solve) -> Result<Vec<Estimate>, Failure> {
    let mut least_share = problem.least_share;
    if Costs::new(Size::of(problem.chain, problem.horizon(), 1), options).tries_projection()
        && let Some(estimates) = projection::means(problem, &mut least_share, options, solve)
    {
        return Ok(estimates);
    }
    solve(&Problem { least_share, ..*problem }, options)
}

/// Solves the coarsest lumping of the chain if that is soon found, and otherwise the chain.
fn lumped(problem: &Problem, options: &Options, solve: Solve) -> Result<Vec<Estimate>, Failure> {
    let budget = costs_of(problem, options).lumping_budget(options);
    let Some(partition) = Partition::coarsest(problem.chain, problem.rewards, budget, options) else {
        return solve(problem, options);
    };
    let rewards: Vec<Vec<f64>> = problem.rewards.iter().map(|reward| partition.reward(reward)).collect();
    let lumped = Problem {
        chain: &partition.quotient,
        start: &partition.distribution(problem.start),
        rewards: &rewards.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        ..*problem
    };
    solve(&lumped, options)
}

fn in_fastest_layout(problem: &Problem, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let is_tried = costs_of(problem, options).tries_bands(options);
    let bands = if is_tried { Bands::find(problem.chain, options) } else { None };
    let problem = Problem { bands: bands.as_ref(), ..*problem };
    by_cheapest_method(&problem, &costs_of(&problem, options), options)
}

/// How Krylov's method would run on `chain`, and what the linear systems of one basis would cost.
fn krylov_settings(chain: &Chain, costs: &Costs, options: &Options) -> (krylov::Settings, f64) {
    let mut systems = costs.size.iterated_systems();
    let limit = costs.krylov_limit(options);
    let mut order: Option<Order> = None;
    if limit > 0.0 {
        order = LazyOrder::new(chain).within(systems.min(limit) * DENSE_SPEED / 2.0, options).cloned();
    }
    if let Some(order) = &order {
        systems = costs.size.eliminated_systems(order.work, order.numbers);
    }
    let windows = krylov::window_count(costs.size.steps, costs.steps_before_krylov(systems, options));
    (krylov::Settings { order, windows }, systems)
}

/// The Chebyshev series if it promises to be the cheapest, and the best of the other methods for all that it leaves.
fn by_cheapest_method(problem: &Problem, costs: &Costs, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let most_steps = costs.without_steps(options) / costs.size.step();
    // The loss of a part of a chain is a rare event.
    let is_tried = problem.incidental.is_none() && costs.tries_chebyshev(problem.least_share, options);
    let first = match is_tried.then(|| chebyshev::means(problem, most_steps, options)) {
        None | Some(Err(Failure::Memory { .. })) => None,
        Some(result) => result?,
    };
    let Some(mut estimates) = first else { return by_best_method(problem, costs, options) };
    let missed: Vec<usize> = (0..estimates.len()).filter(|index| !estimates[*index].meets(options.precision)).collect();
    if missed.is_empty() {
        return Ok(estimates);
    }
    decision!(
        "chebyshev missed the precision for {} of {} values, which are tried again",
        missed.len(),
        estimates.len()
    );
    let queries: Vec<Query> = missed.iter().map(|index| problem.queries[*index]).collect();
    let rest = Problem { queries: &queries, ..*problem };
    // The first answers stand if there is no time or memory for better ones.
    for (index, second) in
        missed.into_iter().zip(by_best_method(&rest, &costs_of(&rest, options), options).unwrap_or_default())
    {
        estimates[index] = estimates[index].or_better(second);
    }
    Ok(estimates)
}

fn by_best_method(problem: &Problem, costs: &Costs, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let (settings, systems) = krylov_settings(problem.chain, costs, options);
    let method = costs.method_for_means(systems, options);
    decision!(
        "{method} on {} states: the fastest rate times the time is {:.1e}, and the expected costs are {:.1e} for \
         uniformization, {:.1e} for squaring and {:.1e} for krylov",
        costs.size.states,
        costs.size.steps,
        costs.uniformization,
        costs.squaring,
        costs.krylov(systems, options)
    );
    if method != Method::Krylov {
        return by_positive_method(problem, method, options);
    }
    if let Some(steps) = costs.steps_to_settle(systems, options).filter(|_| settings.order.is_none()) {
        let estimates = uniformization::means(problem, steps, options)?;
        let is_met = |index: usize| !problem.is_wanted(index) || estimates[index].meets(options.precision);
        if (0..estimates.len()).all(is_met) || options.monitor.should_stop() {
            decision!("uniformization is tried first, and settles within {steps} steps");
            return Ok(estimates);
        }
        decision!("uniformization is tried first, but does not settle within {steps} steps");
    }
    let mut estimates = match krylov::means(problem, &settings, options) {
        result if options.transient_method().is_some() => return result,
        Err(Failure::Memory { .. }) => {
            decision!("krylov is dropped: its basis does not fit in memory");
            return by_positive_method(problem, costs.positive_method(options).0, options);
        }
        result => result?,
    };
    let is_missed = |index: &usize| problem.is_wanted(*index) && !estimates[*index].meets(options.precision);
    let missed: Vec<usize> = (0..estimates.len()).filter(is_missed).collect();
    if missed.is_empty() {
        return Ok(estimates);
    }
    decision!("krylov missed the precision for {} of {} values, which are tried again", missed.len(), estimates.len());
    let limit = match problem.incidental {
        Some(_) => SECOND_ATTEMPT_ON_A_PART * costs.krylov(systems, options),
        None => SECOND_ATTEMPT,
    };
    let queries: Vec<Query> = missed.iter().map(|index| problem.queries[*index]).collect();
    // The first answers stand if there is no time or memory for better ones.
    if let Ok(second) = second_attempt(&Problem { queries: &queries, ..*problem }, limit, options) {
        for (index, second) in missed.into_iter().zip(second) {
            estimates[index] = estimates[index].or_better(second);
        }
    }
    Ok(estimates)
}

fn by_positive_method(problem: &Problem, method: Method, options: &Options) -> Result<Vec<Estimate>, Failure> {
    match method {
        Method::Squaring => by_squaring(problem, options),
        _ => uniformization::means(problem, u64::MAX, options),
    }
}

/// A positive method, within a `limit` on the cost. Uniformization that is cut short may still find a steady state.
fn second_attempt(problem: &Problem, limit: f64, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let costs = costs_of(problem, options);
    match costs.positive_method(options) {
        (Method::Squaring, cost) if cost <= limit => by_squaring(problem, options),
        (_, cost) if cost > limit && costs.has_too_many_steps => Err(Failure::Stopped),
        _ => uniformization::means(problem, (limit / costs.size.step()) as u64, options),
    }
}

fn by_squaring(problem: &Problem, options: &Options) -> Result<Vec<Estimate>, Failure> {
    let times = problem.by_time();
    let jobs: Vec<_> = times.iter().map(|(time, _)| (problem.start, *time)).collect();
    let mut estimates = vec![Estimate::exact(0.0); problem.queries.len()];
    for ((_, queries), vector) in times.iter().zip(squaring::vectors(problem.chain, &jobs, options)?) {
        for &index in queries {
            estimates[index] = vector.mean(problem.rewards[problem.queries[index].reward]);
        }
    }
    Ok(estimates)
}

/// The vector for each of `times`, which end together, with the relative precision of every state.
pub(crate) fn positive_vectors(
    chain: &Chain,
    start: &[f64],
    times: &[Time],
    options: &Options,
) -> Result<Vec<Distribution>, Failure> {
    match Costs::new(Size::of(chain, times[0].end(), times.len()), options).positive_method(options).0 {
        Method::Squaring => {
            squaring::vectors(chain, &times.iter().map(|time| (start, *time)).collect::<Vec<_>>(), options)
        }
        _ => uniformization::vectors(chain, start, times, options),
    }
}

/// The probability of each state at `time`.
pub(super) fn vector(chain: &Chain, start: &[f64], time: f64, options: &Options) -> Result<Distribution, Failure> {
    let costs = Costs::new(Size::of(chain, time, 1), options);
    let method = costs.method_for_distribution(options);
    decision!("{method} for the distribution over {} states at time {time}", chain.states());
    if method != Method::Krylov {
        return Ok(positive_vectors(chain, start, &[Time::At(time)], options)?.swap_remove(0));
    }
    let options = &Options { method: Some(Method::Krylov), ..options.clone() };
    krylov::vector(chain, start, time, &krylov_settings(chain, &costs, options).0, options)
}

//! The shift-and-invert Krylov method (Moret and Novati; van den Eshof and Hochbruck), for long times on large chains.
//!
//! The solution is sought among the first few powers of the resolvent, of which the number depends on neither the time
//! nor the stiffness. But one resolvent cannot tell a fast oscillation from a fast decay, so no test at the last time
//! alone can be trusted. The whole way is therefore covered: by uniformization at first, and then by windows that each
//! end at eight times their start. The approximation is one curve in pieces, and as a Markov chain never magnifies an
//! error, the error is at most the sum of the curve's residual in the differential equation and of its jumps.

mod basis;
mod exponential;
mod resolvent;
mod window;

use sant_diagnostics::decision;

pub(crate) use self::resolvent::interrupted;
use self::resolvent::{Elimination, Resolvent};
use self::window::{Boundary, Window};
use super::{Problem, parts_within, uniformization};
use crate::gth::Order;
use crate::vector::total;
use crate::{Chain, Distribution, Estimate, Failure, Method, Options};

/// The end of a window over its start.
const RANGE: f64 = 8.0;

/// The rate of the resolvent times the end of its window.
const SHIFT: f64 = 16.0;

/// Once the error of the distribution is above both this and the precision, no later window can make up for it.
const LOST: f64 = 1e-3;

fn is_sound(error: f64, options: &Options) -> bool {
    error <= LOST.max(options.precision)
}

pub(super) struct Settings {
    /// The linear systems are solved by elimination in this order, or else by iteration.
    pub order: Option<Order>,
    pub windows: usize,
}

/// The windows that lead from at most `first_steps` steps of uniformization to `steps`. There is at least one.
pub(super) fn window_count(steps: f64, first_steps: f64) -> usize {
    let mut windows = 1;
    let mut start = steps.min(f64::MAX) / RANGE;
    while start > first_steps {
        start /= RANGE;
        windows += 1;
    }
    windows
}

pub(super) fn means(problem: &Problem, settings: &Settings, options: &Options) -> Result<Vec<Estimate>, Failure> {
    Ok(solve(problem, problem.horizon(), settings, options)?.0)
}

/// The whole distribution, with an absolute error only.
pub(super) fn vector(
    chain: &Chain,
    start: &[f64],
    time: f64,
    settings: &Settings,
    options: &Options,
) -> Result<Distribution, Failure> {
    let problem = Problem { chain, start, rewards: &[], queries: &[], incidental: None, bands: None, least_share: 1.0 };
    let (_, Boundary { mut values, errors, noise }) = solve(&problem, time, settings, options)?;
    for value in &mut values {
        *value = value.max(0.0);
    }
    Ok(Distribution::new(values, 0.0, (total(errors) + noise).min(1.0), Method::Krylov))
}

/// The estimates, and the distribution at `horizon`.
fn solve(
    problem: &Problem,
    horizon: f64,
    settings: &Settings,
    options: &Options,
) -> Result<(Vec<Estimate>, Boundary), Failure> {
    let mut ends = vec![horizon];
    for _ in 0..settings.windows {
        ends.push(ends[ends.len() - 1] / RANGE);
    }
    ends.reverse();
    if !ends[0].is_normal() || !(SHIFT / ends[0]).is_finite() {
        return Err(Failure::Inapplicable { method: Method::Krylov, reason: "a time is too short for floating point" });
    }
    let share = &options.with_precision(options.precision / (settings.windows + 1) as f64);
    let mut estimates = vec![Estimate::new(0.0, 0.0, Method::Krylov); problem.queries.len()];
    let mut add = |positions: &[usize], parts: Vec<Estimate>| {
        for (position, part) in positions.iter().zip(parts) {
            let sum = estimates[*position];
            estimates[*position] = Estimate::new(sum.value + part.value, sum.error + part.error, Method::Krylov);
        }
    };

    let (positions, queries) = parts_within(problem.queries, 0.0, ends[0]);
    if !queries.is_empty() {
        add(&positions, uniformization::means(&Problem { queries: &queries, ..*problem }, u64::MAX, share)?);
    }
    let fine = &share.with_precision(share.precision / 16.0);
    let first = uniformization::vector(problem, ends[0], fine)?;
    let errors = vec![first.absolute_error; first.values.len()];
    let mut boundary = Boundary { values: first.values, errors, noise: first.relative_error };

    let elimination = Elimination::new(problem.chain, settings.order.as_ref())?;
    for span in ends.windows(2) {
        let (positions, queries) = parts_within(problem.queries, span[0], span[1]);
        let is_lost = !is_sound(total(boundary.errors.iter().copied()), options);
        if is_lost && queries.is_empty() && span[1] < horizon {
            boundary.errors.fill(1.0);
            continue;
        }
        let within = Problem { queries: &queries, ..*problem };
        let mut resolvent = Resolvent::new(problem.chain, SHIFT / span[1], &elimination, options)?;
        let mut window = Window::new(&within, span[1], &mut resolvent, share)?;
        let trajectory = window.converge((!is_lost).then_some(&boundary), &mut resolvent, share)?;
        add(&positions, window.finish(&trajectory, &mut boundary, &mut resolvent, share)?);
        decision!(
            "krylov took {} vectors up to time {:.3e}, with residuals and jumps of {:.1e} and noise of {:.1e}",
            trajectory.dimension(),
            span[1],
            total(boundary.errors.iter().copied()),
            boundary.noise
        );
    }
    Ok((estimates, boundary))
}

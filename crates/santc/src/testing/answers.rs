//! The value of each side of each comparison that a test makes, found as a measure of its net.

use std::collections::HashMap;

use sant_diagnostics::{Diagnostic, Limits, Monitor};
use sant_expand::Expectation;
use sant_explore::codes::NEEDS_SIMULATION;
use sant_net::{ExprId, Interval, Measure, Net, Node, Part, Type, Unary};
use sant_simulate::Estimate;
use sant_solve::Spaces;
use sant_solve::codes::MEASURE_NEEDS_SIMULATION;

use super::expectation::{DEFAULT_TOLERANCE, comparisons};

pub type Answers = HashMap<ExprId, Interval>;

/// One for each measure of a net.
type Intervals = Result<Vec<Interval>, Diagnostic>;

/// Each side is found to this share of the tolerance, so that the errors of both stay well within it.
const MARGIN: f64 = 0.25;

/// The time of a simulation grows with the square of its precision, and a test should end.
const FINEST_SIMULATED: f64 = 0.001;

const CONFIDENCE: f64 = 0.999;

/// Replaces the measures of `net` by those sides, so that no measure is solved that no `expect` uses.
pub fn find(
    net: &mut Net,
    expectations: &[Expectation],
    limits: &Limits,
    monitor: &Monitor,
) -> Result<Answers, Diagnostic> {
    let compared = expectations.iter().flat_map(|expected| comparisons(net, expected.condition));
    let mut sides: Vec<ExprId> = compared.flat_map(|compared| [compared.left, compared.right]).collect();
    sides.sort_unstable();
    sides.dedup();
    let mut answers = Answers::new();
    sides.retain(|side| {
        net.constant(*side).map(|value| answers.insert(*side, Interval::exact(value.to_real()))).is_none()
    });
    if sides.is_empty() {
        return Ok(answers);
    }
    net.measures = sides.iter().map(|side| as_measure(net, *side)).collect();

    // Whether `solve` takes a continuous law shows only once all states are found, and such a net is often infinite.
    let tolerance = simulated_tolerance(net, expectations).filter(|_| has_continuous_law(net));
    let first = match tolerance {
        Some(tolerance) => simulate(net, tolerance, limits, monitor),
        None => solve(net, expectations, limits, monitor),
    };
    let intervals = match first {
        Err(error) if [NEEDS_SIMULATION, MEASURE_NEEDS_SIMULATION].contains(&error.code) => {
            let advice = format!(
                "to test by simulation, give each `expect` a `within` of at least {FINEST_SIMULATED}, and use no `states`"
            );
            let tolerance = simulated_tolerance(net, expectations).ok_or_else(|| error.help(advice))?;
            simulate(net, tolerance, limits, monitor)?
        }
        solved => solved?,
    };
    answers.extend(sides.into_iter().zip(intervals));
    Ok(answers)
}

fn has_continuous_law(net: &Net) -> bool {
    let mut delays = net.activities.iter().filter_map(|activity| activity.delay());
    delays.any(|delay| {
        use sant_net::Distribution::{Deterministic, Erlang, Exponential, Hyperexponential, Periodic};
        !matches!(delay.distribution, Exponential | Erlang | Hyperexponential | Deterministic | Periodic)
    })
}

fn solve(net: &Net, expectations: &[Expectation], limits: &Limits, monitor: &Monitor) -> Intervals {
    let tolerances = expectations.iter().filter_map(|expected| expected.within).filter(|within| *within > 0.0);
    let precision = tolerances.fold(DEFAULT_TOLERANCE, f64::min) * MARGIN;
    let options = sant_solve::Options { precision, limits: *limits, ..Default::default() };
    let solution = sant_solve::solve(net, &options, &Spaces::new(1, 1), monitor)?;
    Ok(solution.measures.iter().map(|answer| Interval::around(answer.value, answer.error)).collect())
}

/// The finest tolerance of the test, if a simulation can answer all that it asks.
fn simulated_tolerance(net: &Net, expectations: &[Expectation]) -> Option<f64> {
    let mut counts_states = false;
    net.walk(net.measures.iter().map(|measure| Part::Expr(measure.value)), |part| {
        counts_states |= matches!(part, Part::Expr(expr) if net[expr].node == Node::States);
    });
    let finest = expectations.iter().map(|expected| expected.within.unwrap_or(0.0)).fold(1.0, f64::min);
    (finest >= FINEST_SIMULATED && !counts_states).then_some(finest)
}

fn simulate(net: &Net, tolerance: f64, limits: &Limits, monitor: &Monitor) -> Intervals {
    let precision = tolerance * MARGIN;
    let options = sant_simulate::Options { precision, confidence: CONFIDENCE, limits: *limits, ..Default::default() };
    let estimates = sant_simulate::simulate(net, &options, monitor)?.measures.into_iter();
    Ok(estimates.map(|Estimate { value, interval: [low, high], .. }| Interval { value, low, high }).collect())
}

fn as_measure(net: &mut Net, side: ExprId) -> Measure {
    let span = net[side].span;
    let value = match net[side].ty {
        Type::Int => net.push_expr(Node::Unary(Unary::ToReal, side), Type::Real, span),
        _ => side,
    };
    Measure { name: "expect".into(), index: vec![], value, span }
}

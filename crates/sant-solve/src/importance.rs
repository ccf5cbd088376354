//! Works out again, without subtraction, the importance measures that have missed their precision.

use rustc_hash::FxHashMap;
use sant_diagnostics::Monitor;
use sant_net::{ExprId, Interval, Net, Part};

use crate::answers::Known;
use crate::measures::{evaluate, shortfall, value_of};
use crate::reduce::{Covariance, with_planner};
use crate::terms::Terms;
use crate::{Options, Reduction, Spaces};

/// Better values for some of the differences within the measures of `net`. The first values stand for the others, and
/// wherever there is no time or memory for better ones.
pub(crate) fn sharper_differences(
    net: &Net,
    terms: &Terms,
    known: &[Known],
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> FxHashMap<ExprId, Interval> {
    let mut sharper = FxHashMap::default();
    let has_missed = |measure: &usize| shortfall(evaluate(net, None, terms, known, *measure), options.precision) > 1.0;
    let mut wanted = Vec::new();
    net.walk(
        (0..net.measures.len()).filter(has_missed).map(|measure| Part::Expr(net.measures[measure].value)),
        |part| {
            if let Part::Expr(expr) = part {
                wanted.extend(Covariance::of(net, expr).map(|covariance| (expr, covariance)));
            }
        },
    );
    if wanted.is_empty() || options.reduction == Reduction::Off {
        return sharper;
    }
    let given = |expr: ExprId| value_of(terms, known, expr);
    let _given_up = with_planner(net, options, spaces, monitor, |planner| {
        for (expr, covariance) in &wanted {
            let Some(found) = planner.covariance(covariance, options.effort())? else { continue };
            let (mut value, mut relative_error) = (found.value, 0.0);
            for divisor in covariance.divisors.iter().map(|divisor| net.interval_given(*divisor, &given, None)) {
                value /= divisor.value;
                relative_error += divisor.error() / divisor.low.max(0.0) + f64::EPSILON;
            }
            let error = if found.is_exact() && value == 0.0 {
                0.0
            } else {
                value.abs() * (found.error() / found.value.abs() + relative_error) * (1.0 + relative_error)
            };
            if error < net.interval_given(*expr, &given, None).error() {
                sharper.insert(*expr, Interval::around(value, error));
            }
        }
        Ok(())
    });
    sharper
}

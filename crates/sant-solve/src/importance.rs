//! Works out again, without subtraction, the importance measures that have missed their precision.

use rustc_hash::FxHashMap;
use sant_diagnostics::Monitor;
use sant_net::{ExprId, Interval, Net, Part};
use sant_structure::Fingerprints;

use crate::answers::Known;
use crate::measures::{evaluate, shortfall, value_of};
use crate::reduce::{Covariance, Reduced, with_planner};
use crate::terms::Terms;
use crate::{Options, Reduction, Spaces};

/// Better values for some of the differences within the measures of `net`. The first values stand for the others, and
/// wherever there is no time or memory for better ones.
pub(crate) fn sharper_differences(
    net: &Net,
    terms: &Terms,
    known: &[Known],
    reduced: Option<&Reduced>,
    (options, spaces, monitor): (&Options, &Spaces, &Monitor),
) -> FxHashMap<ExprId, Interval> {
    let mut sharper = FxHashMap::default();
    if options.reduction == Reduction::Off {
        return sharper;
    }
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
    let first_value = |expr: ExprId| net.interval_given(expr, &|expr| value_of(terms, known, expr), None);
    let mut offer = |expr: ExprId, covariance: &Covariance, found: Interval| {
        let quotient = divided(found, covariance.divisors.iter().copied().map(first_value));
        if quotient.error() < first_value(expr).error() {
            sharper.insert(expr, quotient);
        }
    };
    let (mut fingerprints, mut alone) = (Fingerprints::new(net), Vec::new());
    for (expr, covariance) in wanted {
        match reduced.and_then(|reduced| covariance.in_family(terms, reduced, &mut fingerprints)) {
            Some(found) => offer(expr, &covariance, found),
            None => alone.push((expr, covariance)),
        }
    }
    if !alone.is_empty() {
        let _given_up = with_planner(net, options, spaces, monitor, |planner| {
            for (expr, covariance) in alone.iter().take_while(|_| !monitor.should_stop()) {
                if let Some(found) = planner.covariance(covariance, options.effort())? {
                    offer(*expr, covariance, found);
                }
            }
            Ok(())
        });
    }
    sharper
}

/// `dividend` over the product of some probabilities.
fn divided(dividend: Interval, divisors: impl Iterator<Item = Interval>) -> Interval {
    let (mut value, mut error) = (dividend.value, dividend.error());
    for divisor in divisors {
        value /= divisor.value;
        error = (error + value.abs() * divisor.error()) / divisor.low.max(0.0) + value.abs() * f64::EPSILON;
    }
    Interval::around(value, error)
}

//! Warns of the time of a measure that seems to be in another unit than the rates of the net.

use sant_check::Units;
use sant_diagnostics::Diagnostic;
use sant_net::{Activity, Binary, Distribution, ExprId, Net, Node, Query, Variable};

use crate::codes;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
/// So many of its longest delays leave a net next to certain to have seen them all. That is doubtful enough if only the
/// time is written with `std::units`.
const LONG: f64 = 5.0;
/// Without that sign, a time must be a whole number of hours in seconds, and this much longer than the longest delay.
const VERY_LONG: f64 = 1000.0;

/// At most one warning, as one slip makes all the times wrong.
pub(crate) fn mixed(units: Units, net: &Net) -> Option<Diagnostic> {
    if net.queries.iter().all(|query| time(query).is_none()) {
        return None;
    }
    let scales = || net.activities.iter().filter_map(|activity| Some((scale(net, activity)?, activity)));
    let longest = scales().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let shortest = scales().min_by(|a, b| a.0.total_cmp(&b.0))?;
    net.queries.iter().find_map(|query| {
        let time = time(query)?;
        let is_probability = !matches!(query.variable, Variable::Total { .. } | Variable::Average { .. });
        let is_too_long = match units.are_imported {
            true => time % MINUTE == 0.0 && time >= LONG * longest.0,
            false => is_probability && time % HOUR == 0.0 && time >= VERY_LONG * longest.0,
        };
        if !units.are_in_rates && is_too_long {
            let help = "`hour` is 3600, as `std::units` counts in seconds: write the rates as `1e-4 / hour` too, or the time in their unit";
            let help = if units.are_imported { help } else { "if the rates are per hour, the time is in hours too" };
            return Some(warning(net, query, time, ("longest", longest)).help(help));
        }
        let is_bare = units.are_imported && units.are_in_rates && !units.are_in_measures && time % HOUR != 0.0;
        (is_bare && time < shortest.0).then(|| {
            let help = "rates that are written with `std::units` are per second: write the time as `8760 * hour` too";
            warning(net, query, time, ("shortest", shortest)).help(help)
        })
    })
}

fn warning(net: &Net, query: &Query, time: f64, (which, (scale, activity)): (&str, (f64, &Activity))) -> Diagnostic {
    let name = net.qualified(activity.instance, &activity.name);
    Diagnostic::new(codes::MIXED_UNITS, "this time may be in another unit than the model's rates")
        .label(query.span, format!("the time is {time}"))
        .note(format!("the {which} delay is that of `{name}`, about {scale:.1e}"))
}

fn time(query: &Query) -> Option<f64> {
    let time = match query.variable {
        Variable::At { time, .. } | Variable::Reached { time, .. } | Variable::Until { time, .. } => time,
        Variable::Total { to, .. } | Variable::Average { to, .. } => to,
        _ => return None,
    };
    (time > 0.0 && time.is_finite()).then_some(time)
}

/// Roughly how long `activity` takes, if its constants tell.
fn scale(net: &Net, activity: &Activity) -> Option<f64> {
    let delay = activity.delay()?;
    let parameter = |position: usize| factor(net, delay.parameters[position]);
    let scale = match delay.distribution {
        Distribution::Exponential => parameter(0)?.recip(),
        Distribution::Erlang => parameter(0)? / parameter(1)?,
        Distribution::Gamma => parameter(0)? * parameter(1)?,
        Distribution::Lognormal => parameter(0)?.exp(),
        Distribution::Deterministic | Distribution::Periodic | Distribution::Normal | Distribution::Pareto => {
            parameter(0)?
        }
        Distribution::Uniform | Distribution::Triangular | Distribution::Weibull | Distribution::ConditionalWeibull => {
            parameter(1)?
        }
        _ => return None,
    };
    (scale > 0.0 && scale.is_finite()).then_some(scale)
}

/// The value of `expr`, if it is a product of constants and counts, where each count is 1.
fn factor(net: &Net, expr: ExprId) -> Option<f64> {
    match net[expr].node {
        Node::Constant(value) => Some(value.to_real()),
        Node::Binary(Binary::Multiply, a, b) => Some(factor(net, a)? * factor(net, b)?),
        Node::Binary(Binary::Divide, a, b) => Some(factor(net, a)? / factor(net, b)?),
        Node::Unary(sant_net::Unary::ToReal, _) => Some(1.0),
        _ => None,
    }
}

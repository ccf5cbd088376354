//! The `StochasticPetriNet` data that ProM and PM4Py add to a PNML transition.

use sant_diagnostics::Diagnostic;

use crate::codes;
use crate::petri::formula::Wanted;
use crate::petri::net::Net;
use crate::petri::transition::Timing;
use crate::report::Report;
use crate::write::{Expr, Type};
use crate::xml::Element;

pub const TOOL: &str = "StochasticPetriNet";

/// The two write the same element, but ProM gives an exponential delay's mean, and PM4Py its rate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Prom,
    Pm4py,
}

fn data(element: &Element) -> Option<&Element> {
    element.all("toolspecific").find(|data| data.given("tool") == Some(TOOL))
}

fn property<'e>(data: &'e Element, key: &str) -> Option<&'e str> {
    let property = data.all("property").find(|property| property.given("key") == Some(key));
    property.map(|property| property.text.trim()).filter(|text| !text.is_empty()).or(data.given(key))
}

impl Dialect {
    /// Only ProM gives the net itself such data, or keeps the data that a distribution was fitted to.
    pub fn of(net: &Element, report: &mut Report) -> Result<Dialect, Diagnostic> {
        let own = data(net).or_else(|| net.all("page").find_map(data));
        if let Some((data, policy)) = own.and_then(|data| Some((data, property(data, "executionPolicy")?)))
            && !policy.to_lowercase().contains("enabling")
        {
            let message = format!("the execution policy `{policy}` was replaced by a race with enabling memory");
            report.add(
                data.error(codes::READING, message).note("all race policies agree where every delay is exponential"),
            );
        }
        let is_fitted = || net.descendants().any(|element| element.given("key") == Some("trainingData"));
        Ok(if own.is_some() || is_fitted() { Dialect::Prom } else { Dialect::Pm4py })
    }
}

/// The timing that the transition's data gives, if any, and the reading that was taken.
pub fn timing(
    transition: &Element,
    name: &str,
    dialect: Dialect,
    net: &mut Net,
    report: &mut Report,
) -> Result<Option<(Timing, Option<&'static str>)>, Diagnostic> {
    let Some(data) = data(transition) else { return Ok(None) };
    let Some(kind) = property(data, "distributionType").filter(|kind| *kind != "UNDEFINED") else { return Ok(None) };
    let mut value =
        |text, ty, role: &str| net.formula(text, Wanted::constant(ty), &format!("the {role} of `{name}`"), report);
    let kind = kind.to_ascii_uppercase();
    if kind == "IMMEDIATE" {
        let priority = value(property(data, "priority").unwrap_or("1"), Type::Int, "priority");
        let weight = value(property(data, "weight").unwrap_or("1"), Type::Real, "weight");
        return Ok(Some((Timing::Immediate { priority, weight }, None)));
    }
    let texts =
        property(data, "distributionParameters").unwrap_or_default().split(';').filter(|text| !text.trim().is_empty());
    let parameters: Vec<_> = texts.map(|text| value(text, Type::Real, "delay")).collect();
    let exponential =
        |rate, reading| Ok(Some((Timing::Exponential { rate, servers: Some(Expr::int(1)) }, Some(reading))));
    let delay = match (kind.as_str(), &parameters[..]) {
        ("EXPONENTIAL", [mean]) if dialect == Dialect::Prom => {
            return exponential(
                Expr::int(1).over(mean.clone()),
                "the parameter was taken as the mean delay, as ProM writes it",
            );
        }
        ("EXPONENTIAL", [rate]) => {
            return exponential(
                rate.clone(),
                "the parameter was taken as the rate, as PM4Py writes it; ProM writes the mean delay",
            );
        }
        ("DETERMINISTIC", [delay]) => format!("deterministic({delay})"),
        ("UNIFORM", [low, length]) if dialect == Dialect::Pm4py => {
            let delay = Timing::General(format!("uniform({low}, {})", low.clone().plus(length.clone())));
            return Ok(Some((
                delay,
                Some(
                    "the second parameter was taken as the interval's length, as PM4Py writes it; ProM writes its end",
                ),
            )));
        }
        // PM4Py writes the shape, the location and the scale of scipy's distribution.
        ("GAMMA" | "LOGNORMAL", [shape, shift, scale]) => {
            let delay = match kind.as_str() {
                "GAMMA" => format!("gamma({shape}, {scale})"),
                _ => format!("lognormal(ln({scale}), {shape})"),
            };
            if shift.literal.is_some_and(|shift| shift < 0.0) {
                let message = format!("the delay of `{name}` is shifted by {shift}, so it may be negative");
                return Err(data.error(codes::UNSUPPORTED, message));
            }
            if !shift.is(0.0) {
                let [wait, waited, abort] =
                    ["wait", "waited", "abort"].map(|suffix| net.names.fresh(&format!("{name}_{suffix}")));
                return Ok(Some((Timing::Shifted { shift: shift.clone(), delay, wait, waited, abort }, None)));
            }
            delay
        }
        ("UNIFORM" | "NORMAL" | "LOGNORMAL" | "GAMMA" | "WEIBULL" | "BETA", [first, second]) => {
            format!("{}({first}, {second})", kind.to_lowercase())
        }
        _ => {
            let message =
                format!("the delay of `{name}`, `{kind}` with {} parameters, has no equivalent", parameters.len());
            return Err(data.error(codes::UNSUPPORTED, message));
        }
    };
    Ok(Some((Timing::General(delay), None)))
}

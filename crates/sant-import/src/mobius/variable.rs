//! Reads a performance variable, and writes the measures that ask for it at its times.

use rustc_hash::FxHashSet;
use sant_diagnostics::Diagnostic;

use super::project::Globals;
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, Type};
use crate::xml::Element;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Time {
    Instant,
    Interval,
    Averaged,
    Steady,
}

pub struct Variable<'d> {
    pub element: &'d Element,
    pub title: String,
    /// The submodels over whose instances the rate reward is summed.
    pub models: Vec<String>,
    pub rate: String,
    /// Each is `model->activity`, and the code of its impulse.
    pub impulses: Vec<(String, String)>,
    pub time: Time,
}

impl<'d> Variable<'d> {
    pub fn read(element: &'d Element) -> Result<Self, Diagnostic> {
        let title = element.word("Name")?;
        let time = [Time::Instant, Time::Interval, Time::Averaged, Time::Steady].get(element.number::<usize>("Type")?);
        let time = *time
            .ok_or_else(|| element.error(codes::UNSUPPORTED, format!("the kind of time of `{title}` is not known")))?;
        let (actions, codes) = (element.words("AffectingActionsList"), element.strings("ImpulseFunctionsList"));
        if actions.len() != codes.len() {
            return Err(
                element.error(codes::MALFORMED, format!("`{title}` has not one impulse for each of its activities"))
            );
        }
        let impulses = actions.into_iter().zip(codes).collect();
        let (models, rate) = (element.words("AffectingModelList"), element.code("RewardFunction"));
        Ok(Variable { element, title, models, rate, impulses, time })
    }

    /// Whether it has an interval that begins at time 0, or at a time that is not a plain number.
    pub fn may_begin_at_zero(&self) -> bool {
        let may_be_zero = |start: &String| start.parse::<f64>().ok().is_none_or(|start| start == 0.0);
        matches!(self.time, Time::Interval | Time::Averaged) && self.element.words("StartTimes").iter().any(may_be_zero)
    }

    /// Whether it is restricted to some instances of its submodels, by a choice that is not understood.
    pub fn is_restricted(&self) -> bool {
        self.element.flag("RewardIsOverAllAvailableModels") == Some(false)
            || self.element.words("ImpulseIsOverAllAvailableModels").iter().any(|flag| flag == "false")
    }

    /// Its times, with `binder` as the name of the index of a series.
    pub fn series(
        &self,
        binder: &str,
        globals: &Globals,
        file: &str,
        report: &mut Report,
    ) -> Result<Series, Diagnostic> {
        let function = ["at", "total", "average", "steady"][self.time as usize];
        if self.time == Time::Steady {
            return Ok(Series { function, binder: None, lists: None, times: vec![] });
        }
        let what = format!("the times of `{}`", self.title);
        let mut read = |id| -> Vec<_> {
            self.element
                .words(id)
                .iter()
                .map(|code| whole(globals.constant(code, Type::Real, file, &what, report)))
                .collect()
        };
        let starts = read("StartTimes");
        let stops = if self.time == Time::Instant { starts.clone() } else { read("StopTimes") };
        if starts.is_empty() || starts.len() != stops.len() {
            return Err(self
                .element
                .error(codes::MALFORMED, format!("`{}` has no times, or not an end for each start", self.title)));
        }
        let mut seen = FxHashSet::default();
        let pairs = starts.iter().map(Expr::to_string).zip(stops.iter().map(Expr::to_string));
        let (starts, stops): (Vec<_>, Vec<_>) = pairs.filter(|pair| seen.insert(pair.clone())).unzip();
        let list = |times: &[String]| format!("[{}]", times.join(", "));
        let over = |times: &[String]| Some(format!("{binder} in {}", steps(times).unwrap_or_else(|| list(times))));
        let is_fixed = |times: &[String]| times.iter().all(|time| *time == times[0]);
        let (binder, lists, times) = match self.time {
            Time::Instant if starts.len() == 1 => (None, None, vec![starts[0].clone()]),
            Time::Instant => (over(&starts), None, vec![binder.into()]),
            _ if starts.len() == 1 => (None, None, vec![starts[0].clone(), stops[0].clone()]),
            _ if is_fixed(&starts) => (over(&stops), None, vec![starts[0].clone(), binder.into()]),
            _ if is_fixed(&stops) => (over(&starts), None, vec![binder.into(), stops[0].clone()]),
            _ => (Some(format!("{binder} in 1..{}", starts.len())), Some([list(&starts), list(&stops)]), vec![]),
        };
        Ok(Series { function, binder, lists, times })
    }

    /// What else is asked of the random variable `m`. A distribution's index is called `x`.
    pub fn estimates(&self, m: &str, x: &str) -> Result<Vec<Estimate>, Diagnostic> {
        let element = self.element;
        let bound =
            |id| element.number::<f64>(id).map(|value| whole(Expr::real(if value.is_nan() { 0.0 } else { value })));
        let mut estimates = vec![];
        if element.flag("EstimateVariance") == Some(true) {
            estimates.push(Estimate { suffix: "variance", binder: None, value: format!("variance({m})") });
        }
        if element.flag("EstimateInterval") == Some(true) {
            // `cdf` includes its bound; a bound that must not be included is lowered by a hair.
            let up_to = |bound: Expr, is_included: bool| {
                let hair = 10f64.powf(bound.literal.unwrap_or(1.0).abs().max(1.0).log10().floor() - 9.0);
                format!("cdf({m}, {})", if is_included { bound } else { bound.minus(Expr::real(hair)) })
            };
            let upper = up_to(
                bound("UpperBoundOnIntervalEstimate")?,
                element.flag("IncludeUpperBoundOnIntervalEstimate") != Some(false),
            );
            let below = up_to(
                bound("LowerBoundOnIntervalEstimate")?,
                element.flag("IncludeLowerBoundOnIntervalEstimate") == Some(false),
            );
            estimates.push(Estimate { suffix: "interval", binder: None, value: format!("{upper} - {below}") });
        }
        if element.flag("EstimateDistribution") == Some(true) {
            let (low, high) = (bound("LowerBoundOnDistributionEstimate")?, bound("UpperBoundOnDistributionEstimate")?);
            let binder = format!("{x} in steps({low}, {high}, {})", bound("StepSizeOnDistributionEstimate")?);
            estimates.push(Estimate { suffix: "cdf", binder: Some(binder), value: format!("cdf({m}, {x})") });
        }
        Ok(estimates)
    }
}

/// A long series of whole numbers that rise evenly, as a call of `steps`.
fn steps(times: &[String]) -> Option<String> {
    let times: Vec<i64> = times.iter().map(|time| time.parse::<i32>().ok().map(i64::from)).collect::<Option<_>>()?;
    let [first, second, _, _, _, .., last] = times[..] else { return None };
    let is_even = second > first && times.windows(2).all(|pair| pair[1] - pair[0] == second - first);
    is_even.then(|| format!("steps({first}, {last}, {})", second - first))
}

/// `350` for `350.0`.
fn whole(time: Expr) -> Expr {
    time.literal.filter(|value| value.fract() == 0.0 && value.abs() < 1e9).map_or(time, |value| Expr::int(value as i64))
}

pub struct Series {
    pub function: &'static str,
    pub binder: Option<String>,
    /// The starts and the ends of intervals that differ in both, which the binder counts through.
    pub lists: Option<[String; 2]>,
    /// The times, as the further arguments of the function.
    pub times: Vec<String>,
}

impl Series {
    pub fn of(&self, reward: &str) -> String {
        format!("{}({})", self.function, [&[reward.to_string()], &self.times[..]].concat().join(", "))
    }

    /// What `earned`, a formula that keeps its value from time 0 on, adds to the mean; and a rate that adds as much.
    pub fn share_of_start(&self, earned: &Expr) -> Option<(String, String)> {
        let [from, to] = &self.times[..] else { return None };
        let (rate, mean) = (format!("{} / ({to})", earned.clone().term()), format!("at({earned}, 0)"));
        let mean = if self.function == "average" { format!("{mean} / ({to})") } else { mean };
        Some(match from.as_str() {
            "0" => (mean, rate),
            _ => (format!("(if {from} == 0 then {mean} else 0)"), format!("if {from} == 0 then {rate} else 0")),
        })
    }
}

/// A further measure of a variable, whose name ends in `suffix`.
pub struct Estimate {
    pub suffix: &'static str,
    pub binder: Option<String>,
    pub value: String,
}

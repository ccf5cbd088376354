//! Why a measure is marked, in the user's words.

use sant_diagnostics::Diagnostic;
use sant_net::{Interval, Net};

use super::status::{LEAST_REPLICATIONS, MeasureStatus};
use super::{Check, Moments};
use crate::{Method, codes};

/// An interval that is this many times as wide as its observations alone would make it, is wide for what they lack.
const WIDENED: f64 = 1.5;

impl MeasureStatus<'_> {
    /// `as_seen` is its status if nothing were known but what the samples hold.
    pub(super) fn warning(&self, as_seen: &MeasureStatus, net: Option<&Net>) -> Option<Diagnostic> {
        let index: Vec<String> = self.measure.index.iter().map(|(_, value)| value.abridged()).collect();
        let name = &self.measure.name;
        let name = if index.is_empty() { format!("`{name}`") } else { format!("`{name}[{}]`", index.join(", ")) };
        let Interval { value, low, high } = as_seen.interval;
        let is_widened = as_seen.is_precise() || self.interval.high - self.interval.low > WIDENED * (high - low);
        let warning = if value.is_nan() {
            return None;
        } else if !self.is_settled() {
            self.unsettled(&name)
        } else if self.is_precise() {
            return None;
        } else if self.answers.iter().any(|(_, answer)| answer.is_cut_off(self.samples())) {
            Diagnostic::new(codes::CUT_OFF, format!("a path was cut off before it decided {name}"))
                .help("`--max-time SECONDS` or `--limit patience=N` lets paths run longer")
        } else if is_widened {
            self.unseen(&name, net)
        } else if let Some(count) = self.too_few_effective_samples() {
            let message = format!("{name} rests on about {count:.0} of its weighted paths");
            Diagnostic::new(codes::FEW_EFFECTIVE_SAMPLES, message)
                .help("a longer run adds to them: give a higher `--max-time SECONDS`")
        } else if low <= 0.0 && 0.0 <= high && !self.is_hopeless() {
            let message = if value == 0.0 && low == 0.0 {
                format!("{name} was never seen above 0, so its interval is only an upper bound")
            } else {
                format!("{name} cannot be told from 0")
            };
            Diagnostic::new(codes::NEAR_ZERO, message)
                .help("a longer run narrows the interval: give a higher `--max-time SECONDS`")
        } else {
            return None;
        };
        Some(warning.label(self.measure.span, "this measure"))
    }

    fn series(&self) -> impl Iterator<Item = &Moments> {
        self.answers.iter().flat_map(|(_, answer)| answer.series()).map(|series| series.of(self.samples()))
    }

    fn unsettled(&self, name: &str) -> Diagnostic {
        let mut checks = self.answers.iter().flat_map(|(_, answer)| &answer.checks);
        let drifting_place = checks.find_map(|check| match check {
            Check::NoTrend(trend) if !check.holds(self.samples(), self.observations.precision) => Some(&trend.place),
            _ => None,
        });
        let subject = drifting_place.map_or("its runs still drift".into(), |place| format!("`{place}` still drifts"));
        Diagnostic::new(codes::UNSETTLED, format!("{name} has not reached a steady state"))
            .note(format!("{subject}, so its interval says nothing of the long run"))
            .help("if the net does settle, `--warm-up TIME` gives it longer to do so")
    }

    fn unseen(&self, name: &str, net: Option<&Net>) -> Diagnostic {
        if self.series().any(|series| series.possible_gain() > 0.0) {
            let message = format!("much of {name} may lie in markings that the weighted paths are not steered through");
            return Diagnostic::new(codes::BEYOND_THE_GRAPH, message)
                .note("the net has too many likely markings for the state graph that steers them")
                .help(
                    "parts that are alike take far fewer states if they are written with `rep`; or try `santc solve`",
                );
        }
        let warning = Diagnostic::new(codes::UNSEEN_OUTCOME, format!("what the runs hardly see could change {name}"))
            .note("its interval allows for that");
        let cause = self.series().find_map(|series| series.unseen.main_cause(series.count as f64));
        match net.zip(cause) {
            Some((net, activity)) if activity.index() < net.activities.len() => {
                let label = format!("`{}` is rare or slow, and matters", net.activity_name(activity));
                warning.label(net[activity].span, label).help("try `santc solve`, or a higher `--max-time SECONDS`")
            }
            _ => warning.help("try `santc solve`, or a higher `--max-time SECONDS`"),
        }
    }

    fn too_few_effective_samples(&self) -> Option<f64> {
        let is_weighted = self.answers.iter().any(|(_, answer)| answer.method >= Method::ImportanceSampling);
        let fewest = self.series().map(Moments::effective_count).reduce(f64::min)?;
        (is_weighted && fewest < LEAST_REPLICATIONS as f64).then_some(fewest)
    }
}

//! The measures over several modules that are integrals over time: `total`, `average` and `mean_time_to`.

use std::collections::BTreeSet;

use sant_diagnostics::{Diagnostic, decision};
use sant_net::{Distribution, Interval};

use super::classes::is_homogeneous_chain;
use super::combine::{mean_of_stages, probability_of};
use super::leaves::{LeafId, Observed, Provenance};
use super::passage::Passage;
use super::planner::Planner;
use super::quadrature::{Quadrature, geometric_panels};
use super::summands::Sum;
use crate::ErrorKind;
use crate::process::Effort;
use crate::recipe::Real;
use crate::terms::When;

/// The quadrature of each class of each module must come this close to the total that its chain gives. If not, the
/// nodes have stepped over something.
const CHECK_PRECISION: f64 = 1e-7;
/// The first panels are cut into up to so many parts to find it.
const MOST_PARTS: usize = 64;
/// An interval is cut at up to so many completions of each schedule, and at so many multiples of another fixed delay.
const MOST_JUMPS: f64 = 100_000.0;
const MOST_MULTIPLES: f64 = 2_000.0;
/// The modules are asked about so many times at once, which bounds the memory of their answers.
const TIMES_AT_ONCE: usize = 30_000;
/// The first horizon of a `mean_time_to`, in mean times. An exponential has fallen below 1e-17 by then.
const FIRST_HORIZON: f64 = 40.0;
/// The horizon then grows by this factor, until the tail is negligible or it has grown so many times.
const HORIZON_GROWTH: f64 = 6.0;
const MOST_HORIZONS: usize = 60;

fn at(time: f64) -> When {
    When::At(Real::new(time))
}

/// The error of a quadrature is an estimate, however well its values are known.
const ESTIMATED: Provenance = Provenance { method: None, error_kind: ErrorKind::Estimate, ..Provenance::EXACT };

impl Planner<'_> {
    /// What the stages of `sum` earn between two times.
    pub fn total_of_stages(
        &mut self,
        sum: &Sum,
        from: f64,
        to: f64,
        precision: f64,
        effort: Effort,
    ) -> Result<(Interval, Provenance), Diagnostic> {
        let leaves = self.circuit.inputs(&sum.stages.keys().copied().collect::<Vec<_>>());
        let ends = self.jumps(&leaves, from, to)?;
        let over = When::Total(Real::new(from), Real::new(to));
        let totals = self.leaves.ask(leaves.iter().map(|leaf| (*leaf, over)).collect(), effort)?;
        // What has left a partial module counts for as long as it has been outside, and not once for each node.
        let outside = totals.provenance(&leaves, over).outside;
        let totals: Vec<Interval> = leaves.iter().flat_map(|leaf| totals.of(*leaf, over)).copied().collect();
        let fastest: f64 = leaves.iter().map(|leaf| self.leaves.fastest_rate(*leaf)).sum();
        let (mut provenance, mut parts) = (ESTIMATED, 1);
        loop {
            let mut quadrature = Quadrature::default();
            let panels =
                ends.windows(2).flat_map(|pair| geometric_panels(pair[0], pair[1], 1.0 / fastest, parts)).collect();
            quadrature.extend(panels, precision / 4.0, &mut |times| {
                let mut all_values = Vec::new();
                for times in times.chunks(TIMES_AT_ONCE) {
                    let answers = self.leaves.ask(each_at(&leaves, times), effort)?;
                    let values = |time: &f64| {
                        provenance = provenance.and(answers.provenance(&leaves, at(*time)));
                        let classes = leaves.iter().flat_map(|leaf| answers.of(*leaf, at(*time))).copied();
                        [mean_of_stages(&self.circuit, sum, &answers, at(*time))].into_iter().chain(classes).collect()
                    };
                    all_values.extend(times.iter().map(values));
                }
                Ok(all_values)
            })?;
            let agrees = |(class, total): (usize, &Interval)| {
                let found = quadrature.integral(1 + class);
                let allowed = CHECK_PRECISION.max(precision) * total.value + total.error() + found.error();
                (found.value - total.value).abs() <= allowed.max(crate::measures::NEGLIGIBLE_ERROR)
            };
            if totals.iter().enumerate().all(agrees) {
                return Ok((quadrature.integral(0), Provenance { outside, ..provenance }));
            }
            if parts >= MOST_PARTS {
                return Ok((Interval::unbounded(quadrature.integral(0).value), provenance));
            }
            decision!("The quadrature does not give the modules' own totals, so its panels are cut finer.");
            parts *= 4;
        }
    }

    /// `from`, `to`, and the times between them at which a schedule of one of `leaves` may complete.
    fn jumps(&self, leaves: &[LeafId], from: f64, to: f64) -> Result<Vec<f64>, Diagnostic> {
        let mut ends = vec![from, to];
        for net in leaves.iter().map(|leaf| self.leaves.net(*leaf)) {
            for (activity, delay) in net.activities.iter().filter_map(|it| Some((it, it.delay()?))) {
                let parameter = |position: usize| Some(net.constant(*delay.parameters.get(position)?)?.to_real());
                let (Distribution::Periodic | Distribution::Deterministic, Some(period)) =
                    (delay.distribution, parameter(0))
                else {
                    continue;
                };
                let is_schedule = delay.distribution == Distribution::Periodic || activity.inputs.is_empty();
                let count = (to - from) / period;
                if count <= if is_schedule { MOST_JUMPS } else { MOST_MULTIPLES } {
                    let first = parameter(1).unwrap_or(period);
                    let skipped = ((from - first) / period).floor().max(0.0);
                    let times = (0..=count as u32 + 2).map(|count| first + (skipped + f64::from(count)) * period);
                    ends.extend(times.filter(|time| from < *time && *time < to));
                } else if is_schedule {
                    let message =
                        format!("an integral over several modules spans more than {MOST_JUMPS} instants of a schedule");
                    return Err(Diagnostic::new(crate::codes::MEASURE_NEEDS_SIMULATION, message)
                        .label(activity.span, "this is the schedule")
                        .help("use `--no-reduce`, `steady` or `santc simulate`"));
                }
            }
        }
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        Ok(ends)
    }

    /// Whether the tail of `passage` can be bounded.
    pub fn has_mean_time(&self, passage: &Passage) -> bool {
        passage.leaves.keys().all(|leaf| is_homogeneous_chain(self.leaves.net(*leaf)) && !self.leaves.is_partial(*leaf))
    }

    /// The integral of the probability that the condition has not held. What lies beyond a horizon is at most that
    /// probability there, times the longest mean time that the condition can still take from any state.
    pub fn mean_time(
        &mut self,
        passage: &Passage,
        precision: f64,
        effort: Effort,
    ) -> Result<(Interval, Provenance), Diagnostic> {
        let leaves: Vec<LeafId> = passage.leaves.keys().copied().collect();
        let (mut until_settled, mut until_sure, mut typical, mut fastest) = (0.0, f64::INFINITY, f64::INFINITY, 0.0);
        for (leaf, copies) in &passage.leaves {
            let settling = self.leaves.settling(*leaf)?;
            until_settled += *copies as f64 * settling.longest;
            fastest += *copies as f64 * self.leaves.fastest_rate(*leaf);
            if settling.typical > 0.0 {
                typical = typical.min(settling.typical / *copies as f64);
            }
            if settling.leaves_first_class && self.leaves.observed(*leaf) == Observed::Passage {
                until_sure = until_sure.min(settling.longest);
            }
        }
        for (leaf, copies) in &passage.leaves {
            self.leaves.find_hazard(*leaf, typical, precision / 8.0 / (*copies * leaves.len()) as f64, false)?;
        }
        let mut provenance = ESTIMATED;
        let mut survival = |planner: &mut Self, whens: &[When]| {
            let asked = leaves.iter().flat_map(|leaf| whens.iter().map(|when| (*leaf, *when))).collect();
            let answers = planner.leaves.ask(asked, effort)?;
            let value = |when: &When| {
                provenance = provenance.and(answers.provenance(&leaves, *when));
                probability_of(&planner.circuit, passage.stage, false, &answers, *when)
            };
            Ok::<Vec<Interval>, Diagnostic>(whens.iter().map(value).collect())
        };
        if until_sure.is_infinite() {
            let never = survival(self, &[When::Steady])?[0];
            if never.value > 0.0 {
                let forever =
                    if never.low > 0.0 { Interval::exact(f64::INFINITY) } else { Interval::unbounded(f64::INFINITY) };
                return Ok((forever, Provenance { error_kind: ErrorKind::Bound, ..provenance }));
            }
        }
        if typical.is_infinite() {
            // Nothing ever changes, and the condition is sure to hold, so it holds from the start.
            return Ok((Interval::exact(0.0), Provenance::EXACT));
        }
        let mut quadrature = Quadrature::default();
        let (mut from, mut to, mut first) = (0.0, FIRST_HORIZON * typical, 1.0 / fastest);
        let mut tail = f64::INFINITY;
        for _ in 0..MOST_HORIZONS {
            let mut latest = (0.0, 1.0);
            quadrature.extend(geometric_panels(from, to, first, 1), precision / 4.0, &mut |times| {
                let values = survival(self, &times.iter().map(|time| at(*time)).collect::<Vec<_>>())?;
                for (time, value) in times.iter().zip(&values) {
                    if *time > latest.0 {
                        latest = (*time, value.high);
                    }
                }
                Ok(values.into_iter().map(|value| vec![value]).collect())
            })?;
            let beyond = latest.1 * until_settled.min(until_sure);
            let has_stalled = beyond >= tail && latest.1 < f64::EPSILON.sqrt();
            tail = beyond;
            if tail <= precision / 8.0 * quadrature.integral(0).value || has_stalled {
                break;
            }
            (from, to, first) = (to, to * HORIZON_GROWTH, to);
        }
        let integral = quadrature.integral(0);
        Ok((Interval { high: integral.high + tail, ..integral }, provenance))
    }
}

fn each_at(leaves: &[LeafId], times: &[f64]) -> BTreeSet<(LeafId, When)> {
    leaves.iter().flat_map(|leaf| times.iter().map(|time| (*leaf, at(*time)))).collect()
}

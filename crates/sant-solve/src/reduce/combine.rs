//! Answers the terms that are put together from modules.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use sant_diagnostics::Diagnostic;
use sant_diagram::{Circuit, Outcome, StageId, mean, variance};
use sant_net::Interval;

use super::leaves::{LeafAnswers, LeafId, Provenance};
use super::passage::Passage;
use super::planner::Planner;
use super::summands::Sum;
use crate::ErrorKind;
use crate::answers::Known;
use crate::measures::{FINEST_PRECISION, shortfall};
use crate::partial::{ASSUMED_MARGIN, Assumption};
use crate::process::Effort;
use crate::recipe::{Real, Recipe};
use crate::terms::{Kind, Question, When};

/// The modules are first solved so many times more precisely than the term, as the errors of a product's factors add up.
const FIRST_MARGIN: f64 = 8.0;

#[derive(Clone, Debug)]
pub(crate) enum Combined {
    Sum(Rc<Sum>),
    Passage(Rc<Passage>),
}

/// The moment at which the leaves of a term are asked, unless it is an integral over time.
fn moment(kind: &Kind) -> Option<When> {
    let by = |time: Real| if time.get().is_finite() { When::At(time) } else { When::Steady };
    match *kind {
        Kind::Mean(Question { when: when @ (When::Steady | When::At(_)), .. }, _) | Kind::Spread(when, _) => Some(when),
        Kind::Mean(Question { when: When::Reached(_, time) | When::Missed(_, time), .. }, _)
        | Kind::Bernoulli(_, time) => Some(by(time)),
        _ => None,
    }
}

impl Planner<'_> {
    /// Answers `terms`, and once more with finer modules those whose errors came out too large.
    pub fn combine(&mut self, terms: &[(&Kind, &Combined)], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let first = (effort.precision / FIRST_MARGIN).max(FINEST_PRECISION);
        let mut known = self.combine_once(terms, effort.precision, Effort { precision: first, ..effort })?;
        let missed_by = |known: &Known| shortfall(Interval::around(known.value, known.error), effort.precision);
        let again: Vec<usize> = (0..terms.len()).filter(|term| missed_by(&known[*term]) > 1.0).collect();
        if again.is_empty()
            || first <= FINEST_PRECISION
            || self.leaves.has_partial_modules()
            || self.leaves.chains.monitor.should_stop()
        {
            return Ok(known);
        }
        let worst = again.iter().map(|term| missed_by(&known[*term])).fold(1.0, f64::max);
        let finer = Effort { precision: (first / worst / FIRST_MARGIN).max(FINEST_PRECISION), ..effort };
        let asked: Vec<_> = again.iter().map(|term| terms[*term]).collect();
        // The first answers stand if there is no time or memory for better ones.
        for (term, finer) in
            again.into_iter().zip(self.combine_once(&asked, effort.precision, finer).unwrap_or_default())
        {
            if finer.error < known[term].error {
                known[term] = finer;
            }
        }
        Ok(known)
    }

    fn leaves_of(&self, combined: &Combined) -> Vec<LeafId> {
        match combined {
            Combined::Passage(passage) => passage.leaves.keys().copied().collect(),
            Combined::Sum(sum) => {
                let mut leaves = self.circuit.inputs(&sum.stages.keys().copied().collect::<Vec<_>>());
                leaves.extend(sum.leaves.keys());
                leaves
            }
        }
    }

    fn combine_once(
        &mut self,
        terms: &[(&Kind, &Combined)],
        precision: f64,
        effort: Effort,
    ) -> Result<Vec<Known>, Diagnostic> {
        let mut asked = BTreeSet::new();
        for (kind, combined) in terms {
            match (moment(kind), kind, combined) {
                (Some(when), ..) => asked.extend(self.leaves_of(combined).into_iter().map(|leaf| (leaf, when))),
                (None, Kind::Mean(question, _), Combined::Sum(sum)) => {
                    asked.extend(sum.leaves.keys().map(|leaf| (*leaf, question.when)))
                }
                _ => {}
            }
        }
        let finite = asked
            .iter()
            .filter_map(|(leaf, when)| if let When::At(time) = when { Some((*leaf, time.get())) } else { None });
        let horizons: BTreeMap<LeafId, f64> = finite.collect();
        for (leaf, horizon) in horizons {
            self.leaves.find_hazard(leaf, horizon, effort.precision, true)?;
        }
        let answers = self.leaves.ask(asked, effort)?;
        let mut known = Vec::new();
        for (kind, combined) in terms {
            let (value, provenance) = match moment(kind) {
                Some(when) => (
                    self.at_a_moment(kind, combined, &answers, when),
                    answers.provenance(&self.leaves_of(combined), when),
                ),
                None => self.over_time(kind, combined, &answers, precision, effort)?,
            };
            let factor = if let Kind::Mean(_, factor) = kind { *factor } else { 1.0 };
            let Provenance { method, mut error_kind, outside } = provenance;
            let mut value = value;
            if outside > 0.0 {
                let (span, is_proved) = self.span_of(kind, combined);
                value = Interval::around(value.value, value.error() + outside * span);
                error_kind = if is_proved { error_kind } else { ErrorKind::Assumed };
            }
            known.push(Known { value: value.value * factor, error: value.error() * factor.abs(), method, error_kind });
        }
        Ok(known)
    }

    /// The most by which a term can differ in states that have not been explored, and whether that is proved.
    fn span_of(&mut self, kind: &Kind, combined: &Combined) -> (f64, bool) {
        let Combined::Sum(sum) = combined else { return (1.0, true) };
        if matches!(kind, Kind::Mean(Question { recipe: Recipe::AtMost(..), .. }, _)) {
            return (1.0, true);
        }
        let of_width = |width: f64| if matches!(kind, Kind::Spread(..)) { 3.0 * width * width } else { width };
        let proved: f64 = sum.widths(self.net).into_iter().map(of_width).sum();
        if proved.is_finite() {
            return (proved, true);
        }
        let assumed = |(stage, factor): (&StageId, &f64)| {
            let seen = self.circuit.outcomes(*stage).iter().map(|outcome| outcome.to_real().abs()).fold(1.0, f64::max);
            factor.abs() * of_width(ASSUMED_MARGIN * seen)
        };
        let span = sum.stages.iter().map(assumed).sum();
        self.leaves.chains.warnings.insert(0, vec![Assumption::Reward.warning("a module")]);
        (span, false)
    }

    fn at_a_moment(&self, kind: &Kind, combined: &Combined, answers: &LeafAnswers, when: When) -> Interval {
        let circuit = &self.circuit;
        match (combined, kind) {
            (Combined::Passage(passage), Kind::Mean(question, _)) => {
                probability_of(circuit, passage.stage, matches!(question.when, When::Reached(..)), answers, when)
            }
            (Combined::Passage(passage), _) => {
                let [no, yes] = [false, true].map(|value| probability_of(circuit, passage.stage, value, answers, when));
                Interval { value: no.value * yes.value, low: no.low * yes.low, high: no.high * yes.high }
            }
            (Combined::Sum(sum), Kind::Spread(..)) => over_stages(circuit, sum, answers, when, variance),
            (Combined::Sum(sum), Kind::Mean(Question { recipe: Recipe::AtMost(_, bound), .. }, _)) => {
                over_stages(circuit, sum, answers, when, |distribution, values| {
                    let is_at_most = |value: &f64| f64::from(crate::recipe::is_at_most(*value, bound.get()));
                    mean(distribution, &values.iter().map(is_at_most).collect::<Vec<_>>())
                })
            }
            (Combined::Sum(sum), _) => {
                let parts = [(1.0, Interval::exact(sum.constant)), (1.0, mean_of_stages(circuit, sum, answers, when))];
                weighted_sum(parts.into_iter().chain(earned(sum, answers, when)))
            }
        }
    }

    fn over_time(
        &mut self,
        kind: &Kind,
        combined: &Combined,
        answers: &LeafAnswers,
        precision: f64,
        effort: Effort,
    ) -> Result<(Interval, Provenance), Diagnostic> {
        match (combined, kind) {
            (Combined::Passage(passage), _) => self.mean_time(passage, precision, effort),
            (
                Combined::Sum(sum),
                Kind::Mean(Question { when: when @ (When::Total(from, to) | When::Average(from, to)), .. }, _),
            ) => {
                let length = to.get() - from.get();
                let scale = if matches!(when, When::Average(..)) { 1.0 / length } else { 1.0 };
                let (of_stages, provenance) = match sum.stages.is_empty() || length == 0.0 {
                    true => (Interval::exact(0.0), Provenance::EXACT),
                    false => self.total_of_stages(sum, from.get(), to.get(), precision, effort)?,
                };
                let parts = [(scale, Interval::exact(sum.constant * length)), (scale, of_stages)];
                let of_leaves = answers.provenance(&sum.leaves.keys().copied().collect::<Vec<_>>(), *when);
                let provenance = Provenance { outside: scale * provenance.outside, ..provenance };
                Ok((weighted_sum(parts.into_iter().chain(earned(sum, answers, *when))), provenance.and(of_leaves)))
            }
            _ => Err(Diagnostic::internal("a term over modules is neither at a moment nor over time")),
        }
    }
}

fn earned<'a>(sum: &'a Sum, answers: &'a LeafAnswers, when: When) -> impl Iterator<Item = (f64, Interval)> + 'a {
    sum.leaves.iter().map(move |(leaf, copies)| (*copies, answers.of(*leaf, when)[0]))
}

fn weighted_sum(parts: impl Iterator<Item = (f64, Interval)>) -> Interval {
    let (mut sum, mut error, mut size, mut count) = (0.0, 0.0, 0.0, 0.0_f64);
    for (factor, part) in parts.filter(|(factor, part)| *factor != 0.0 && *part != Interval::exact(0.0)) {
        sum += factor * part.value;
        error += factor.abs() * part.error();
        size += (factor * part.value).abs();
        count += 1.0;
    }
    Interval::around(sum, error + size * f64::EPSILON * count.sqrt())
}

fn over_stages(
    circuit: &Circuit,
    sum: &Sum,
    answers: &LeafAnswers,
    when: When,
    statistic: impl Fn(&[Interval], &[f64]) -> Interval,
) -> Interval {
    let stages: Vec<StageId> = sum.stages.keys().copied().collect();
    let evaluation = circuit.evaluate(&stages, &|leaf| answers.of(leaf, when));
    weighted_sum(sum.stages.iter().map(|(stage, factor)| {
        let values: Vec<f64> = circuit.outcomes(*stage).iter().map(|outcome| outcome.to_real()).collect();
        (*factor, statistic(evaluation.of(*stage), &values))
    }))
}

pub(crate) fn mean_of_stages(circuit: &Circuit, sum: &Sum, answers: &LeafAnswers, when: When) -> Interval {
    over_stages(circuit, sum, answers, when, mean)
}

/// The probability that `stage`, a condition, has `value`.
pub(crate) fn probability_of(
    circuit: &Circuit,
    stage: StageId,
    value: bool,
    answers: &LeafAnswers,
    when: When,
) -> Interval {
    let position = circuit.outcomes(stage).iter().position(|outcome| *outcome == Outcome::Bool(value));
    position.map_or(Interval::exact(0.0), |position| {
        circuit.evaluate(&[stage], &|leaf| answers.of(leaf, when)).of(stage)[position]
    })
}

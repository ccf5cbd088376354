//! Solves a chain that is infinite, or too large, on the states that matter.
//!
//! The space grows in order of probability. After each round the measures are solved on it, and what the rest could
//! add is bounded: by the probability that has escaped at a finite time, and in the long run by a Lyapunov function
//! for queues or a level for repairable components.
//! What cannot be proved is stated as an assumption, and marks the result.

mod boxes;
mod brackets;
mod drift;
mod growth;
mod key;
mod level;
mod module;
mod pace;
mod probe;
mod proofs;
mod search;
mod size;
mod space;
mod spans;
mod truncation;

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::Interval;

pub(crate) use self::brackets::Assumption;
use self::brackets::{Bracket, round};
pub(crate) use self::module::PartialModule;
use self::pace::Pace;
use self::probe::{Course, Probe};
use self::proofs::Proofs;
pub(crate) use self::size::will_not_fit;
use self::space::{PartialSpace, Stop};
pub(crate) use self::spans::ranges_of_exprs;
pub(crate) use self::truncation::ASSUMED_MARGIN;
use crate::answers::Known;
use crate::measures::shortfall;
use crate::process::Effort;
use crate::terms::{Kind, Term};
use crate::{ErrorKind, codes};

/// A variance is the difference of two moments, each of which is found so many times more precisely.
const MOMENT_MARGIN: f64 = 64.0;
/// A bracket wider than this share of its value, and of 1, says nothing worth printing.
const USELESS_WIDTH: f64 = 0.25;

pub(crate) struct PartialAnswers {
    pub known: Vec<Known>,
    pub states: u64,
    pub warnings: Vec<Diagnostic>,
}

/// Whether `fault` says that a whole chain is too large, or infinite.
pub(crate) fn is_too_large(fault: &Diagnostic) -> bool {
    fault.is_limit(Limit::States) || fault.is_limit(Limit::Memory) || fault.code == sant_explore::codes::UNBOUNDED
}

impl Assumption {
    pub fn warning(self, what: &str) -> Diagnostic {
        let moderate = format!("that no reward there exceeds {ASSUMED_MARGIN} times the largest that was seen");
        let message = match self {
            Assumption::Return(time) => format!(
                "the error assumes that {what} comes back from the states that were not explored within a mean time of {time:.1e}, and {moderate}"
            ),
            Assumption::Reward => {
                format!("the error assumes, of the states of {what} that were not explored, {moderate}")
            }
        };
        Diagnostic::new(codes::ASSUMED, message)
            .help("check that the net cannot get stuck far from its start, or bound its places")
    }
}

/// Answers `terms` on parts of the space of `engine`'s net. `too_large` is why the whole is out of reach, and is the
/// error if the parts are of no use either.
pub(crate) fn answer(
    engine: &Engine,
    lumping: Lumping,
    terms: &[&Term],
    effort: Effort,
    monitor: &Monitor,
    too_large: Diagnostic,
) -> Result<PartialAnswers, Diagnostic> {
    let probes: Option<Vec<Vec<Probe>>> = terms.iter().map(|term| Probe::of_term(&term.kind)).collect();
    let Some(probes) = probes.filter(|_| !terms.is_empty() && crate::reduce::is_homogeneous_chain(engine.net())) else {
        return Err(too_large);
    };
    decision!("The whole chain is out of reach ({}), so it is solved on its likely states.", too_large.message);
    let margin = if probes.iter().any(|own| own.len() > 1) { MOMENT_MARGIN } else { 1.0 };
    let effort = Effort { precision: (effort.precision / margin).max(crate::measures::FINEST_PRECISION), ..effort };
    let probes: Vec<(usize, Probe)> = probes
        .into_iter()
        .enumerate()
        .flat_map(|(term, own)| own.into_iter().map(move |probe| (term, probe)))
        .collect();
    let mut by_course: BTreeMap<&Course, Vec<usize>> = BTreeMap::new();
    probes
        .iter()
        .enumerate()
        .for_each(|(position, (_, probe))| by_course.entry(&probe.course).or_default().push(position));
    let (mut found, mut states) = (BTreeMap::new(), 0);
    for (courses_left, (course, positions)) in (1..=by_course.len() as u64).rev().zip(by_course) {
        let stop =
            |(condition, value): &(_, bool)| Some(Stop { condition: engine.condition(*condition)?, value: *value });
        let stops = course
            .stops
            .iter()
            .map(stop)
            .collect::<Option<_>>()
            .ok_or_else(|| Diagnostic::internal("a condition is not compiled"))?;
        let mut space = PartialSpace::new(engine, lumping, stops, monitor)?;
        let own: Vec<&Probe> = positions.iter().map(|position| &probes[*position].1).collect();
        let most_states = engine.limits().get(Limit::States).saturating_sub(states) / courses_left;
        let proofs = Proofs::new(engine, &course.stops, &too_large);
        let brackets = search(&mut space, &own, &proofs, effort, most_states)?;
        if brackets.iter().any(|it| it.outside > USELESS_WIDTH * it.inside.value.abs().max(1.0)) {
            return Err(if monitor.should_stop() {
                monitor.stopped()
            } else {
                does_not_settle(too_large, &space, course)
            });
        }
        states += space.len() as u64;
        found.extend(positions.into_iter().zip(brackets));
    }
    let of_term = |term: usize| {
        found.iter().filter(|(position, _)| probes[**position].0 == term).map(|(_, it)| *it).collect::<Vec<_>>()
    };
    let mut known: Vec<Known> =
        terms.iter().enumerate().map(|(position, term)| finish(&term.kind, &of_term(position))).collect();
    crate::rounded_inputs::add_remainder_error(engine, &mut known);
    let assumptions = || found.values().filter_map(|bracket| bracket.assumption);
    let assumption = assumptions().find(|it| *it != Assumption::Reward).or_else(|| assumptions().next());
    Ok(PartialAnswers { known, states, warnings: assumption.iter().map(|it| it.warning("the net")).collect() })
}

/// Grows `space` until the brackets are narrow enough, or it can grow no more.
fn search(
    space: &mut PartialSpace,
    probes: &[&Probe],
    proofs: &Proofs,
    effort: Effort,
    most_states: u64,
) -> Result<Vec<Bracket>, Diagnostic> {
    let (mut pace, effort) = (Pace::default(), Effort { precision: effort.precision / 2.0, ..effort });
    let mut latest = round(space, probes, proofs, &vec![1.0; space.len()], effort)?;
    let mut rounds_without_proof = 0;
    let mut claimed: Vec<f64> = latest.brackets.iter().map(|bracket| bracket.outside).collect();
    loop {
        let width = |it: &Bracket| shortfall(Interval::around(it.inside.value, it.outside), effort.precision);
        let widest = latest.brackets.iter().map(width).fold(0.0, f64::max);
        decision!("On {} states, what lies outside is {widest:.1e} times what the precision allows.", space.len());
        // The exceptions of a Lyapunov function may lie a little beyond the states that the precision needs.
        let may_be_proved = proofs.may_come(space) && latest.brackets.iter().any(|it| it.assumption.is_some());
        if widest <= 1.0 {
            rounds_without_proof += 1;
            if !may_be_proved || rounds_without_proof > 2 {
                return Ok(latest.brackets);
            }
        }
        pace.note(
            space.len(),
            latest
                .brackets
                .iter()
                .map(|it| it.outside / it.inside.value.abs().max(f64::MIN_POSITIVE))
                .fold(0.0, f64::max),
        );
        let Some(size) = pace.next_size(space, widest, most_states) else { return Ok(latest.brackets) };
        let before = space.len();
        let mut next =
            match space.grow(&latest.times, size).and_then(|()| round(space, probes, proofs, &latest.times, effort)) {
                Ok(next) if !space.monitor.should_stop() => next,
                Err(fault) if !space.monitor.should_stop() && !fault.is_limit(Limit::Memory) => return Err(fault),
                _ => return Ok(latest.brackets),
            };
        // Two rounds that agree prove nothing, but two that do not agree refute the assumption.
        for ((new, old), claimed) in next.brackets.iter_mut().zip(&latest.brackets).zip(&mut claimed) {
            let change = (new.inside.value - old.inside.value).abs();
            let is_refuted = change > std::mem::replace(claimed, new.outside) + old.inside.error + new.inside.error;
            if is_refuted && new.assumption.is_some() {
                new.outside = new.outside.max(change * space.len() as f64 / (space.len() - before) as f64);
            }
        }
        latest = next;
    }
}

fn does_not_settle(too_large: Diagnostic, space: &PartialSpace, course: &Course) -> Diagnostic {
    let cause = match too_large.code == sant_explore::codes::UNBOUNDED && course.is_endless {
        true => {
            "a queue seems to be unstable: tokens arrive at least as fast as they leave, so there is no long run; or the net has several long runs, and chance decides which"
        }
        false => "the probability is spread over too many states",
    };
    too_large.note(format!("the {} likeliest states do not bound the answer; {cause}", space.len()))
}

fn finish(kind: &Kind, brackets: &[Bracket]) -> Known {
    let known = |bracket: &Bracket| {
        let inside = Known::scaled(bracket.inside, 1.0);
        let error_kind = if bracket.assumption.is_some() { ErrorKind::Assumed } else { inside.error_kind };
        Known { error: inside.error + bracket.outside, error_kind, ..inside }
    };
    let parts: Vec<Known> = brackets.iter().map(known).collect();
    let (value, error) = match (kind, &parts[..]) {
        (Kind::Mean(_, factor), [mean]) => (mean.value * factor, mean.error * factor.abs()),
        (Kind::Spread(..), [mean, square]) => {
            let error =
                square.error + mean.error * (2.0 * mean.value.abs() + mean.error) + 4.0 * f64::EPSILON * square.value;
            ((square.value - mean.value * mean.value).max(0.0), error)
        }
        (Kind::Bernoulli(..) | Kind::BernoulliWhile(..), [yes, no]) => {
            (yes.value * no.value, yes.error * no.value + no.error * yes.value + yes.error * no.error)
        }
        (Kind::Certain(value), _) => (*value, 0.0),
        _ => (f64::NAN, f64::INFINITY),
    };
    let error_kind = parts.iter().map(|part| part.error_kind).max().unwrap_or(ErrorKind::Bound);
    Known { value, error, method: parts.iter().filter_map(|part| part.method).max(), error_kind }
}

//! The choices of the simulator, as functions of a few facts. Nothing here runs a path, so each choice can be read and
//! tested as a table.

use sant_net::{Query, Statistic, Variable};

use crate::{Method, Sampling};

/// Plain sampling that needs fewer events is never replaced: that is about the cost of a large state graph.
pub(super) const CHEAP_WORK: f64 = (1 << 21) as f64;
/// The skewness of an event of probability 1/20.
const RARE_SKEWNESS: f64 = 4.0;
/// Long runs average the skew away. There it shows in how many events it takes to equal one ordinary observation.
const RARE_EVENTS_PER_OBSERVATION: f64 = 100.0;
/// A rare-event method must need this many times less work to be kept, as its steps cost more than plain events.
const LEAST_SAVING: f64 = 4.0;
/// The events that the first runs together may spend on their warm-up or on waiting for a slow activity: where there is
/// another way to the answer, and where there is none.
const WAITING_WITH_ALTERNATIVE: f64 = (1 << 20) as f64;
const WAITING_WITHOUT_ALTERNATIVE: f64 = (1 << 26) as f64;

/// What decides how a net moves on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dynamics {
    /// The marking alone, perhaps with the phases of Erlang delays.
    Markov,
    /// Also how long each delay has lasted, or the time itself.
    Timed,
}

/// The rare-event method for `query`, or why there is none.
pub(super) fn rare_event_method(sampling: Sampling, dynamics: Dynamics, query: &Query) -> Result<Method, &'static str> {
    let method = match (sampling, dynamics) {
        (Sampling::Plain, _) => return Err("plain sampling was asked for"),
        (Sampling::Splitting, _) | (_, Dynamics::Timed) => Method::Splitting,
        (_, Dynamics::Markov) => Method::ImportanceSampling,
    };
    match (query.variable, query.statistic) {
        (_, Statistic::Quantile(_)) => Err("a quantile is no mean"),
        (Variable::TotalUntil { .. }, _) if method == Method::Splitting => {
            Err("splitting does not serve `total_until`")
        }
        (_, Statistic::Mean) | (Variable::Steady { .. } | Variable::At { .. }, _) => Ok(method),
        (Variable::Reached { time, .. } | Variable::Until { time, .. }, Statistic::Variance) if time.is_finite() => {
            Ok(method)
        }
        _ => Err("this statistic is no sum over the stays of a path"),
    }
}

/// What plain sampling has shown of a query whose measure is not yet precise.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlainTrial {
    pub is_long_run: bool,
    /// The events that the measure would need in all.
    pub work: f64,
    /// The observations that the precision would need if their standard deviation equalled their mean.
    pub ordinary_observations: f64,
    /// Infinite if all observations were equal.
    pub skewness: f64,
    /// Whether most of that work is needed for outcomes that it has hardly seen.
    pub waits_for_unseen: bool,
}

/// Why a rare-event method is worth a trial, if it is.
pub(super) fn sign_of_rarity(trial: PlainTrial) -> Option<&'static str> {
    if trial.work <= CHEAP_WORK {
        None
    } else if trial.waits_for_unseen {
        Some("an outcome that the runs hardly see could change it")
    } else if trial.is_long_run {
        let is_slow = trial.work >= RARE_EVENTS_PER_OBSERVATION * trial.ordinary_observations;
        is_slow.then_some("its runs take many events for each observation's worth")
    } else {
        (trial.skewness >= RARE_SKEWNESS).then_some("it rests on an outcome that is seldom seen")
    }
}

/// The trial of a rare-event method beside that of plain sampling.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    /// The work that each would need for the same precision.
    pub plain_work: f64,
    pub weighted_work: f64,
    /// Whether their intervals overlap at a very high confidence.
    pub agree: bool,
    /// Whether the rare-event method has the wider interval, and cannot reach the precision within the patience.
    pub stays_wider: bool,
}

/// Why the rare-event method is dropped, if it is.
pub(super) fn objection(comparison: Comparison) -> Option<&'static str> {
    if !comparison.agree {
        Some("it contradicts the plain runs")
    } else if comparison.stays_wider {
        Some("it leaves more in doubt than the plain runs")
    } else if LEAST_SAVING * comparison.weighted_work >= comparison.plain_work && comparison.plain_work.is_finite() {
        Some("it saves too little")
    } else {
        None
    }
}

/// The events that the first runs together may spend on waiting.
pub(super) fn waiting_budget(has_alternative: bool) -> f64 {
    if has_alternative { WAITING_WITH_ALTERNATIVE } else { WAITING_WITHOUT_ALTERNATIVE }
}

/// How the runs behind `steady` get rid of their start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Initialization {
    WarmUp,
    /// They start in a state that is drawn from the stationary distribution of the state graph.
    Stationary,
    /// They cannot, and the interval allows for what is left.
    Biased,
}

/// `forgets_in_time` says whether the state graph shows a warm-up within [`waiting_budget`] to be enough.
pub(super) fn initialization(forgets_in_time: bool, graph_is_exact: bool, warm_up_is_given: bool) -> Initialization {
    match (forgets_in_time, graph_is_exact && !warm_up_is_given) {
        (true, _) => Initialization::WarmUp,
        (false, true) => Initialization::Stationary,
        (false, false) => Initialization::Biased,
    }
}

/// What the latest runs behind `steady` have shown.
#[derive(Clone, Copy, Debug)]
pub(super) struct Runs {
    pub length: f64,
    /// The greatest length that [`waiting_budget`] allows.
    pub affordable_length: f64,
    /// The greatest length that a slow activity asks for: among those that are affordable, and among all.
    pub affordable_wait: Option<f64>,
    pub longest_wait: f64,
    pub is_settled: bool,
    pub are_enough: bool,
    /// Whether the user leaves their times free, and patience has not run out.
    pub may_lengthen: bool,
    pub may_try_rare_event_method: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum LongRunStep {
    TryRareEventMethod,
    Lengthen(f64),
    AddRuns,
    Done,
}

pub(super) fn long_run_step(runs: Runs) -> LongRunStep {
    let is_stuck =
        runs.longest_wait > runs.affordable_length || (!runs.is_settled && runs.length > runs.affordable_length);
    match runs.affordable_wait {
        _ if is_stuck && runs.may_try_rare_event_method => LongRunStep::TryRareEventMethod,
        Some(wait) if runs.may_lengthen => LongRunStep::Lengthen(wait),
        _ if runs.may_lengthen && !runs.is_settled => LongRunStep::Lengthen(2.0 * runs.length),
        _ if !runs.are_enough => LongRunStep::AddRuns,
        _ => LongRunStep::Done,
    }
}

#[cfg(test)]
mod tests {
    use sant_diagnostics::Span;
    use sant_net::{ExprId, RewardId};

    use super::*;

    #[test]
    fn the_rare_event_method_follows_the_delays_and_the_measure() {
        use {Dynamics::*, Method::ImportanceSampling, Sampling::*};
        let (reward, condition) = (RewardId(0), ExprId(0));
        let (steady, time_to) = (Variable::Steady { reward }, Variable::TimeTo { condition });
        let table = [
            (Auto, Markov, steady, Statistic::Mean, Some(ImportanceSampling)),
            (Auto, Markov, steady, Statistic::Cdf(1.0), Some(ImportanceSampling)),
            (Auto, Markov, steady, Statistic::Quantile(0.5), None),
            (Auto, Markov, time_to, Statistic::Variance, None),
            (Auto, Timed, time_to, Statistic::Mean, Some(Method::Splitting)),
            (Auto, Timed, Variable::TotalUntil { reward, condition }, Statistic::Mean, None),
            (Plain, Markov, steady, Statistic::Mean, None),
            (Importance, Timed, steady, Statistic::Mean, Some(Method::Splitting)),
            (Splitting, Markov, steady, Statistic::Mean, Some(Method::Splitting)),
        ];
        for (sampling, dynamics, variable, statistic, expected) in table {
            let query = Query { variable, statistic, span: Span::NONE };
            assert_eq!(
                rare_event_method(sampling, dynamics, &query).ok(),
                expected,
                "{sampling:?} {dynamics:?} {query:?}"
            );
        }
    }

    #[test]
    fn only_what_is_costly_and_rare_is_worth_a_trial() {
        let table = [
            (false, 1e5, f64::INFINITY, true, false),
            (false, 1e9, 1.0, false, false),
            (false, 1e9, 30.0, false, true),
            (false, 1e9, 1.0, true, true),
            (true, 3e6, 30.0, false, false),
            (true, 1e9, 0.0, false, true),
        ];
        for (is_long_run, work, skewness, waits_for_unseen, expected) in table {
            let trial = PlainTrial { is_long_run, work, ordinary_observations: 4e4, skewness, waits_for_unseen };
            assert_eq!(sign_of_rarity(trial).is_some(), expected, "{trial:?}");
        }
    }

    #[test]
    fn a_rare_event_method_is_kept_if_it_agrees_and_saves_work() {
        let endless = f64::INFINITY;
        let table =
            [(1e9, 1e5, true, true), (1e9, 1e5, false, false), (1e9, 5e8, true, false), (endless, endless, true, true)];
        for (plain_work, weighted_work, agree, is_kept) in table {
            assert_eq!(
                objection(Comparison { plain_work, weighted_work, agree, stays_wider: false }).is_none(),
                is_kept
            );
            assert!(objection(Comparison { plain_work, weighted_work, agree, stays_wider: true }).is_some());
        }
    }

    #[test]
    fn runs_start_in_the_steady_state_only_if_they_must_and_can() {
        use Initialization::*;
        let table = [
            (true, true, false, WarmUp),
            (false, true, false, Stationary),
            (false, false, false, Biased),
            (false, true, true, Biased),
        ];
        for (forgets_in_time, graph_is_exact, is_given, expected) in table {
            assert_eq!(initialization(forgets_in_time, graph_is_exact, is_given), expected);
        }
    }

    #[test]
    fn runs_grow_until_they_are_settled_and_enough() {
        let done = Runs {
            length: 10.0,
            affordable_length: 1e3,
            affordable_wait: None,
            longest_wait: 0.0,
            is_settled: true,
            are_enough: true,
            may_lengthen: true,
            may_try_rare_event_method: true,
        };
        let table = [
            (done, LongRunStep::Done),
            (Runs { are_enough: false, ..done }, LongRunStep::AddRuns),
            (Runs { is_settled: false, ..done }, LongRunStep::Lengthen(20.0)),
            (Runs { is_settled: false, may_lengthen: false, ..done }, LongRunStep::Done),
            (Runs { is_settled: false, length: 2e3, ..done }, LongRunStep::TryRareEventMethod),
            (Runs { affordable_wait: Some(400.0), longest_wait: 400.0, ..done }, LongRunStep::Lengthen(400.0)),
            (Runs { longest_wait: 1e9, ..done }, LongRunStep::TryRareEventMethod),
            (Runs { longest_wait: 1e9, may_try_rare_event_method: false, ..done }, LongRunStep::Done),
        ];
        for (runs, expected) in table {
            assert_eq!(long_run_step(runs), expected, "{runs:?}");
        }
    }
}

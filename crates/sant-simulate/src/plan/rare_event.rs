//! Tries a rare-event method where the policy asks for one, and keeps it or drops it.

use std::sync::Arc;

use sant_diagnostics::decision;
use sant_net::{Query, QueryId, Variable};

use super::Planner;
use super::policy::{self, Comparison, Dynamics, PlainTrial};
use crate::graph::{LumpedMarking, START, StateGraph, StateId};
use crate::integral::Integrand;
use crate::rare::{self, Gain, Gains, Objective};
use crate::round::{Halt, Retired};
use crate::statistics::{Answer, CriticalValue};
use crate::{Method, transient};

/// Two methods contradict each other if their intervals at this risk do not overlap.
const CONTRADICTION_RISK: f64 = 1e-6;

/// Why a rare-event method gives no answer.
pub(super) enum Refusal {
    Inapplicable(&'static str),
    Halt(Halt),
}

impl<T: Into<Halt>> From<T> for Refusal {
    fn from(halt: T) -> Self {
        Refusal::Halt(halt.into())
    }
}

/// What both methods need for one query.
pub(super) struct Setting<'m> {
    pub graph: Arc<StateGraph<'m>>,
    pub regeneration: StateId,
    /// Whether a path can come to where the query's condition never holds.
    pub may_miss: bool,
}

impl Setting<'_> {
    pub fn rate_at_regeneration(&self, integrand: Integrand) -> Result<f64, Refusal> {
        let mut marking = LumpedMarking::new(self.graph.model);
        self.graph.load(self.regeneration, &mut marking);
        Ok(marking.reward_rate(integrand).map_err(|fault| marking.locate(fault))?)
    }
}

impl<'m> Planner<'m> {
    fn rare_event_method(&self, query: QueryId) -> Result<Method, &'static str> {
        let dynamics = if self.graph_model.is_markovian() { Dynamics::Markov } else { Dynamics::Timed };
        policy::rare_event_method(self.options.sampling, dynamics, &transient::simplified(self.model.net[query]))
    }

    pub(super) fn may_try_rare_event_method(&self, query: QueryId) -> bool {
        !self.has_tried_rare_event_method[query.index()] && self.rare_event_method(query).is_ok()
    }

    /// Looks for a better way to answer the queries of the measures that would take long. Tells whether it found one.
    pub(super) fn find_better_methods(&mut self) -> Result<bool, Halt> {
        let normal = CriticalValue::new(1.0 - self.options.confidence).normal;
        let seen = self.observations.without_unseen();
        let mut trials = Vec::new();
        for (status, as_seen) in self.observations.statuses().zip(seen.statuses()) {
            if status.is_precise() {
                continue;
            }
            let (samples, growth) = status.need();
            let waits_for_unseen = growth > 2.0 * as_seen.need().1;
            for (query, answer) in &status.answers {
                let needed: Vec<_> = answer.samples().into_iter().filter(|id| samples.contains(id)).collect();
                trials.push((
                    *query,
                    PlainTrial {
                        is_long_run: matches!(self.model.net[*query].variable, Variable::Steady { .. }),
                        work: if needed.is_empty() { 0.0 } else { self.work(&needed) * growth },
                        ordinary_observations: (normal / self.options.precision).powi(2),
                        skewness: answer.skewness(&self.observations.samples),
                        waits_for_unseen,
                    },
                ));
            }
        }
        let mut has_changed = false;
        for (query, trial) in trials {
            let mut is_answered = trial.work > policy::CHEAP_WORK && self.prove_constant(query);
            if !is_answered && let Some(reason) = policy::sign_of_rarity(trial) {
                is_answered = self.try_rare_event_method(query, reason, true)?;
            }
            if is_answered {
                self.long_run.queries.retain(|other| *other != query);
                has_changed = true;
            }
        }
        Ok(has_changed)
    }

    /// Those of `queries` that no rare-event method answers.
    pub(super) fn left_to_plain_sampling(&mut self, queries: Vec<QueryId>, reason: &str) -> Result<Vec<QueryId>, Halt> {
        let mut rest = Vec::new();
        for query in queries {
            if !self.try_rare_event_method(query, reason, false)? {
                rest.push(query);
            }
        }
        Ok(rest)
    }

    /// Answers `query` by a rare-event method if one works, and, if asked to `compare`, beats its present answer.
    pub(super) fn try_rare_event_method(&mut self, query: QueryId, reason: &str, compare: bool) -> Result<bool, Halt> {
        if self.has_tried_rare_event_method[query.index()] {
            return Ok(false);
        }
        self.has_tried_rare_event_method[query.index()] = true;
        let method = match self.rare_event_method(query) {
            Ok(method) => method,
            Err(obstacle) => {
                decision!("{} stays with plain sampling, although {reason}: {obstacle}.", self.name(query));
                return Ok(false);
            }
        };
        let first_sampler = self.samplers.len();
        let objection = match self.rare_event_answer(transient::simplified(self.model.net[query]), method) {
            Err(Refusal::Halt(halt)) => return Err(halt),
            Err(Refusal::Inapplicable(obstacle)) => obstacle,
            Ok(answer) => {
                let plain = self.observations.answer(query).filter(|_| compare);
                match plain.and_then(|plain| policy::objection(self.comparison(&answer, plain))) {
                    Some(objection) => objection,
                    None => {
                        decision!("{} is estimated by {}, because {reason}.", self.name(query), method.name());
                        self.observations.answers[query.index()] = vec![answer];
                        return Ok(true);
                    }
                }
            }
        };
        decision!("For {}, {} was tried because {reason}, and dropped: {objection}.", self.name(query), method.name());
        for sampler in &mut self.samplers[first_sampler..] {
            *sampler = Box::new(Retired);
        }
        Ok(false)
    }

    fn rare_event_answer(&mut self, query: Query, method: Method) -> Result<Answer, Refusal> {
        let graph = self.large_graph().ok_or(Refusal::Inapplicable("the initial marking has a fault"))?;
        if self.monitor.should_stop() {
            return Err(Halt::Stopped.into());
        }
        let targets = query.variable.condition().map(|condition| graph.satisfying(condition)).transpose()?;
        let mut stops = targets.clone();
        if let Some((stops, holding)) = stops.as_mut().zip(transient::holding(query.variable)) {
            for (state, holds) in graph.states().zip(graph.satisfying(holding)?) {
                stops[state.index()] |= graph.is_stable(state) && !holds;
            }
        }
        let regeneration = match query.variable {
            Variable::Steady { .. } => {
                let long_run = self.long_run_forecast().filter(|long_run| Arc::ptr_eq(&long_run.graph, &graph));
                rare::recurrent_state(&graph, long_run.as_ref().map(|long_run| long_run.stationary.as_slice()))
            }
            variable => {
                let discount = transient::horizon(variable).map_or(0.0, f64::recip);
                Some(rare::most_visited_state(&graph, START, stops.as_deref(), discount))
            }
        };
        let regeneration = regeneration
            .filter(|state| graph.is_stable(*state) && !stops.as_ref().is_some_and(|stops| stops[state.index()]))
            .ok_or(Refusal::Inapplicable("no state was found to which every path comes back"))?;
        let may_miss = targets.is_some_and(|targets| graph.may_miss(&targets));
        let setting = Setting { graph, regeneration, may_miss };
        match method {
            Method::Splitting => self.splitting_answer(query, &setting),
            _ => self.regenerative_answer(query, &setting),
        }
    }

    pub(super) fn gains(
        &self,
        setting: &Setting<'m>,
        variable: Variable,
        gain: Gain,
        horizon: f64,
    ) -> Result<Gains<'m>, Refusal> {
        if horizon <= 0.0 {
            return Err(Refusal::Inapplicable("no time passes before the horizon"));
        }
        let (condition, holding) = (variable.condition(), transient::holding(variable));
        let objective = Objective { regeneration: setting.regeneration, condition, holding, gain, horizon };
        Ok(Gains::new(setting.graph.clone(), objective, self.monitor)?.ok_or(Halt::Stopped)?)
    }

    fn comparison(&self, weighted: &Answer, plain: &Answer) -> Comparison {
        let samples = &self.observations.samples;
        let critical = CriticalValue::new(1.0 - self.options.confidence);
        // The measure may ask for the query, or for how far that lies from the reward in the regeneration state.
        let rest = weighted.rest(samples, critical, &|_| 1.0).value;
        let wanted = self.options.precision * rest.abs().min((weighted.base.0 + rest).abs());
        let [a, b] = [weighted, plain].map(|answer| answer.interval(samples, CriticalValue::new(CONTRADICTION_RISK)));
        let weighted_work =
            if weighted.is_certain(samples) { 0.0 } else { weighted.work_for(samples, critical, wanted) };
        Comparison {
            plain_work: plain.work_for(samples, critical, wanted),
            weighted_work,
            agree: a.low <= b.high && b.low <= a.high,
            stays_wider: a.high - a.low > b.high - b.low && weighted_work > self.most_work_for_unseen(),
        }
    }
}

//! What the state graph says of plain runs before they are made: which rare outcomes they may miss, and how long they
//! take to forget their start.
//!
//! The graph is solved as a Markov chain, with an exponential stand-in for each other delay and for each span of time.
//! Its values are never reported. They only widen an interval, lengthen a warm-up, or choose where runs start.

use std::sync::Arc;

use sant_net::{ActivityId, ExprId};

use crate::graph::{Edge, Factors, LinearSystem, LumpedMarking, START, StateGraph, StateId};
use crate::integral::Integrand;
use crate::statistics::Unseen;

/// A forecast holds only if a run leaves the graph less often than this.
const MOST_EXITS: f64 = 1e-4;
/// A fixed time is taken as an Erlang time of this many stages.
const STAGES: usize = 8;
/// After a warm-up, the mean reward must stay near its limit for this many times as long again.
const WARM_UP_MULTIPLE: usize = 8;
/// The discount that gives the long run. It is far below any rate that matters, and its inverse is far from overflow.
const VANISHING_DISCOUNT: f64 = 1e-120;

/// A probability for each state.
pub(crate) type Distribution = Vec<f64>;

/// A reward as a rate for each state and an impulse for each edge.
pub(crate) struct Rewards {
    rates: Vec<f64>,
    impulses: Vec<f64>,
}

/// The chain on a graph that stops in some states, and anywhere at the rate `discount`.
pub(crate) struct Discounted<'m> {
    graph: Arc<StateGraph<'m>>,
    discount: f64,
    stops: Vec<bool>,
    factors: Factors,
}

impl Rewards {
    /// There are none if some state has a fault in its reward, which is left for a path to meet.
    pub fn of(graph: &StateGraph, integrand: Integrand, stops: Option<&[bool]>) -> Option<Self> {
        let mut marking = LumpedMarking::new(graph.model);
        let mut rewards = Rewards { rates: Vec::new(), impulses: Vec::new() };
        for state in graph.states() {
            let earns = !stops.is_some_and(|stops| stops[state.index()]);
            graph.load(state, &mut marking);
            rewards.rates.push(if earns && graph.is_stable(state) {
                marking.reward_rate(integrand).ok()?
            } else {
                0.0
            });
            for edge in &graph.edges[state.index()] {
                rewards.impulses.push(if earns {
                    marking.impulse(integrand, edge.transition.activity).ok()?
                } else {
                    0.0
                });
            }
        }
        Some(rewards)
    }

    /// The time that passes.
    pub fn time(graph: &StateGraph) -> Self {
        Rewards { rates: vec![1.0; graph.len()], impulses: vec![0.0; graph.edges.items().len()] }
    }

    /// The outcomes of reading the rate in a state drawn from `distribution`.
    pub fn outcomes_at(&self, graph: &StateGraph, distribution: &[f64]) -> Unseen {
        let mut unseen = Unseen::default();
        add_deviations(&mut unseen, graph, distribution, &self.rates);
        unseen
    }
}

/// The states in which `condition` holds, and those in which it holds or never will.
pub(crate) fn targets_and_stops(graph: &StateGraph, condition: ExprId) -> Option<(Vec<bool>, Vec<bool>)> {
    let targets = graph.satisfying(condition).ok()?;
    let stops = graph.cannot_reach(&targets).into_iter().zip(&targets).map(|(lost, target)| lost || *target).collect();
    Some((targets, stops))
}

pub(crate) fn at_start(graph: &StateGraph) -> Distribution {
    graph.states().map(|state| if state == START { 1.0 } else { 0.0 }).collect()
}

/// The distribution once the first instantaneous activities have completed.
pub(crate) fn first_stable(graph: &Arc<StateGraph>) -> Option<Distribution> {
    let is_stable: Vec<bool> = graph.states().map(|state| graph.is_stable(state)).collect();
    let chain = Discounted::new(graph, 0.0, Some(is_stable.clone()))?;
    let visits = chain.factors.visits(&at_start(graph));
    chain
        .stays_on_graph(&visits)
        .then(|| visits.iter().zip(is_stable).map(|(p, is_stable)| if is_stable { *p } else { 0.0 }).collect())
}

/// The distribution at about `time`, if runs stay on the graph until then.
pub(crate) fn distribution_at(graph: &Arc<StateGraph>, time: f64) -> Option<Distribution> {
    let chain = Discounted::new(graph, STAGES as f64 / time, None)?;
    let mut distribution = at_start(graph);
    for _ in 0..STAGES {
        let visits = chain.factors.visits(&distribution);
        if !chain.stays_on_graph(&visits) {
            return None;
        }
        distribution = chain.where_stopped(&visits);
    }
    Some(distribution)
}

/// The long run of the chain on a graph.
pub(crate) struct LongRun<'m> {
    pub graph: Arc<StateGraph<'m>>,
    pub stationary: Distribution,
    /// The completions per unit time.
    pub event_rate: f64,
    limit: Discounted<'m>,
    visits: Vec<f64>,
}

impl<'m> LongRun<'m> {
    pub fn new(graph: &Arc<StateGraph<'m>>) -> Option<Self> {
        let limit = Discounted::new(graph, VANISHING_DISCOUNT, None)?;
        let visits = limit.factors.visits(&at_start(graph));
        let event_rate = VANISHING_DISCOUNT * visits.iter().sum::<f64>();
        let stationary = limit.where_stopped(&visits);
        event_rate.is_finite().then(|| LongRun { graph: graph.clone(), stationary, event_rate, limit, visits })
    }

    /// The size against which a bias is judged: the mean of a reward, or how far it strays from that if this is less,
    /// as for an availability, whose complement may be what is asked for.
    pub fn scale(&self, rewards: &Rewards) -> f64 {
        let mean = self.limit.mean_rate(&self.visits, rewards);
        let of_rates: f64 = self.stationary.iter().zip(&rewards.rates).map(|(time, rate)| time * rate).sum();
        let strays = self.stationary.iter().zip(&rewards.rates).map(|(time, rate)| time * (rate - of_rates).abs());
        let spread = strays.sum::<f64>() + (mean - of_rates).abs();
        let greatest = rewards.rates.iter().chain(&rewards.impulses).fold(0.0, |most, size| size.abs().max(most));
        // What the vanishing discount leaves in the transient states, and rounding, count as nothing.
        let sizes = [mean.abs(), spread].into_iter().filter(|size| *size > 1e-80 * greatest + 1e-13 * mean.abs());
        sizes.reduce(f64::min).unwrap_or(greatest)
    }

    /// For each reward, how far its mean rate after `warm_up` may lie from its limit, with the sign of that.
    pub fn initial_bias(&self, warm_up: f64, rewards: &[Rewards]) -> Option<Vec<f64>> {
        let chain = Discounted::new(&self.graph, STAGES as f64 / warm_up, None)?;
        let limits: Vec<f64> = rewards.iter().map(|rewards| self.limit.mean_rate(&self.visits, rewards)).collect();
        let per_visit: Vec<Vec<f64>> = rewards.iter().map(|rewards| chain.gains_per_visit(rewards)).collect();
        let mut biases = vec![0.0_f64; rewards.len()];
        let mut distribution = at_start(&self.graph);
        for stage in 0..STAGES * WARM_UP_MULTIPLE {
            let visits = chain.factors.visits(&distribution);
            distribution = chain.where_stopped(&visits);
            if stage < STAGES {
                continue;
            }
            for ((bias, limit), per_visit) in biases.iter_mut().zip(&limits).zip(&per_visit) {
                let difference = chain.discount * dot(&visits, per_visit) - limit;
                if difference.abs() > bias.abs().max(1e-12 * limit.abs()) {
                    *bias = difference;
                }
            }
        }
        Some(biases)
    }
}

impl<'m> Discounted<'m> {
    /// An edge that leaves the graph is turned back to the state before, which keeps the chain near the frontier
    /// without trapping it there.
    pub fn new(graph: &Arc<StateGraph<'m>>, discount: f64, stops: Option<Vec<bool>>) -> Option<Self> {
        let stops = stops.unwrap_or_else(|| vec![false; graph.len()]);
        let mut system = LinearSystem::default();
        for state in graph.states() {
            let (stay, in_time) = graph.stay(state, discount);
            if stops[state.index()] || in_time == 0.0 {
                system.push([], 1.0);
                continue;
            }
            let step = |edge: &Edge| (successor(graph, state, edge), in_time * edge.transition.probability);
            system.push(graph.edges[state.index()].iter().map(step), stay * discount);
        }
        Some(Discounted { graph: graph.clone(), discount, stops, factors: system.factorize()? })
    }

    /// The expected number of times that each edge is taken, with the state that it leaves.
    fn flows<'a>(&'a self, visits: &'a [f64]) -> impl Iterator<Item = (StateId, &'a Edge, f64)> {
        self.graph.states().flat_map(move |state| {
            let in_time = self.graph.stay(state, self.discount).1;
            let departures = if self.stops[state.index()] { 0.0 } else { visits[state.index()] * in_time };
            let edges = self.graph.edges[state.index()].iter();
            edges.map(move |edge| (state, edge, departures * edge.transition.probability))
        })
    }

    fn stays_on_graph(&self, visits: &[f64]) -> bool {
        self.flows(visits).filter(|(_, edge, _)| edge.to.is_none()).map(|(.., flow)| flow).sum::<f64>() <= MOST_EXITS
    }

    /// The distribution at the time at which the discount stops the chain.
    fn where_stopped(&self, visits: &[f64]) -> Distribution {
        let stopped =
            |state: StateId| visits[state.index()] * (self.graph.stay(state, self.discount).0 * self.discount);
        self.graph.states().map(stopped).collect()
    }

    fn gains_per_visit(&self, rewards: &Rewards) -> Vec<f64> {
        let by_rate = |state: StateId| {
            let stay = if self.stops[state.index()] { 0.0 } else { self.graph.stay(state, self.discount).0 };
            stay * rewards.rates[state.index()]
        };
        let mut gains: Vec<f64> = self.graph.states().map(by_rate).collect();
        let once = vec![1.0; gains.len()];
        for ((state, _, flow), impulse) in self.flows(&once).zip(&rewards.impulses) {
            gains[state.index()] += flow * impulse;
        }
        gains
    }

    fn mean_rate(&self, visits: &[f64], rewards: &Rewards) -> f64 {
        self.discount * dot(visits, &self.gains_per_visit(rewards))
    }

    /// By how much each choice of a run from `start` moves the reward that it can expect in all, and how often it is
    /// made: the increments of Doob's martingale. There are none if runs do not stay on the graph.
    pub fn outcomes(&self, start: &[f64], rewards: &Rewards, must_stay: bool) -> Option<Unseen> {
        let graph = &*self.graph;
        let visits = self.factors.visits(start);
        if must_stay && !self.stays_on_graph(&visits) {
            return None;
        }
        let values = self.factors.gains(&self.gains_per_visit(rewards));
        let mut unseen = Unseen::default();
        add_deviations(&mut unseen, graph, start, &values);
        let mut expected = vec![0.0; graph.len()];
        let after = |state: StateId, edge: &Edge, impulse: f64| impulse + values[successor(graph, state, edge).index()];
        for ((state, edge, _), impulse) in self.flows(&visits).zip(&rewards.impulses) {
            expected[state.index()] += edge.transition.probability * after(state, edge, *impulse);
        }
        for ((state, edge, flow), impulse) in self.flows(&visits).zip(&rewards.impulses) {
            // If the chain is stopped first, nothing more is earned; a rate would have gone on as it was.
            let in_time = graph.stay(state, self.discount).1;
            let staying = if self.discount > 0.0 { rewards.rates[state.index()] / self.discount } else { 0.0 };
            let otherwise = in_time * expected[state.index()] + (1.0 - in_time) * staying;
            unseen.add(after(state, edge, *impulse) - otherwise, flow, Some(edge.transition.activity));
        }
        Some(unseen)
    }

    /// An activity by which a run can come to a stop that is none of `targets`, whatever the timing.
    pub fn way_to_miss(&self, targets: &[bool]) -> Option<ActivityId> {
        let visits = self.factors.visits(&at_start(&self.graph));
        let misses = |edge: &Edge| edge.to.is_some_and(|to| self.stops[to.index()] && !targets[to.index()]);
        let taken = self.flows(&visits).filter(|(_, edge, flow)| *flow > 0.0 && misses(edge));
        taken.map(|(_, edge, _)| edge.transition.activity).find(|activity| self.graph.model.may_be_first(*activity))
    }
}

fn successor(graph: &StateGraph, state: StateId, edge: &Edge) -> StateId {
    edge.to.unwrap_or(graph.parents[state.index()])
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds the outcomes of drawing one of `values` from `distribution`.
fn add_deviations(unseen: &mut Unseen, graph: &StateGraph, distribution: &[f64], values: &[f64]) {
    let mean = dot(distribution, values) / distribution.iter().sum::<f64>();
    for state in graph.states() {
        let way_there = graph.edges[graph.parents[state.index()].index()].iter().find(|edge| edge.to == Some(state));
        let cause = way_there.map(|edge| edge.transition.activity);
        unseen.add(values[state.index()] - mean, distribution[state.index()], cause);
    }
}

//! One regenerative cycle under the change of measure, with its likelihood ratio.
//!
//! A stay in a state gains its expectation, not a draw. With a horizon, every completion is forced to come before it.
//! A cycle whose weight has become too small to matter plays Russian roulette.

use sant_diagnostics::Diagnostic;

use super::objective::{End, Window};
use super::value::ValueFunction;
use crate::graph::{LumpedMarking, StateId};
use crate::random::{self, Stream};
use crate::round::{Block, Halt};

/// The part of its value at the start under which a cycle plays Russian roulette.
pub(super) const ROULETTE_THRESHOLD: f64 = 0.1;
/// The probability that a biased step off the graph gives to the failures, all alike.
const FAILURE_BIAS: f64 = 0.5;
/// After this many steps off the graph in a row, biasing has not found the way and only delays the return.
const MOST_BIASED_STEPS: u32 = 48;
/// What a step costs. Off the graph it costs 1 more for each activity.
const STEP_COST: usize = 16;
/// The cost at which a cycle is cut off.
const MOST_COST: usize = 1 << 25;

pub(super) struct Cycle<'v, 'm> {
    values: &'v ValueFunction<'m>,
    /// By activity, whether it is a failure.
    failures: &'v [bool],
    window: Window,
    /// Kept up to date only off the graph.
    marking: LumpedMarking<'m>,
    pub stream: Stream,
    now: f64,
    /// The likelihood ratio so far.
    weight: f64,
    gain: f64,
    /// What it would have gained off the graph if every unknown marking there had the greatest reward.
    pub possible_gain: f64,
    off_graph: OffGraph,
}

/// What has happened since the cycle left the graph.
#[derive(Clone, Copy, Default)]
struct OffGraph {
    steps: u32,
    /// The factor by which the weight has risen above its lowest, counting from what the value function foresaw.
    weight_growth: f64,
    has_gained: bool,
    /// Whether it has come to a marking of which nothing was known.
    is_beyond_frontier: bool,
}

enum Next {
    OnGraph(StateId),
    OffGraph,
    Done,
    /// In a dead marking, from which the net never regenerates.
    Stuck,
}

impl<'v, 'm> Cycle<'v, 'm> {
    pub fn new(values: &'v ValueFunction<'m>, failures: &'v [bool], window: Window) -> Self {
        Cycle {
            values,
            failures,
            window,
            marking: LumpedMarking::new(values.gains.graph.model),
            stream: random::stream(0, 0, 0),
            now: 0.0,
            weight: 1.0,
            gain: 0.0,
            possible_gain: 0.0,
            off_graph: OffGraph::default(),
        }
    }

    /// The weighted gain of a cycle that enters the start at time 0, or that leaves it at `departure`.
    pub fn run(&mut self, departure: Option<f64>, block: &mut Block) -> Result<f64, Halt> {
        let start = self.values.start;
        self.now = departure.unwrap_or(0.0);
        self.weight = 1.0;
        self.gain = 0.0;
        self.possible_gain = 0.0;
        let mut next = match self.values.gains.ends[start.index()] {
            Some(end @ (End::Hit | End::Miss)) => self.end(end),
            _ if departure.is_some() => self.take_edge(start)?,
            _ => self.leave_state(start)?,
        };
        let mut cost = 0;
        loop {
            block.sample.events += 1;
            block.count(1)?;
            cost += STEP_COST + if matches!(next, Next::OffGraph) { self.failures.len() } else { 0 };
            let step = match next {
                Next::Done => return Ok(self.gain),
                Next::OnGraph(state) if cost < MOST_COST => self.enter_state(state),
                Next::OffGraph if cost < MOST_COST => self.step_off_graph(),
                _ => {
                    block.sample.cut_off += 1;
                    return Ok(self.gain);
                }
            };
            next = step.map_err(|fault| self.marking.locate(fault))?;
        }
    }

    fn end(&mut self, end: End) -> Next {
        self.gain += self.weight * self.values.gains.objective.final_gain(end);
        Next::Done
    }

    /// Russian roulette, if `expected` is under `threshold`. A survivor carries the weight of those that ended.
    fn survives(&mut self, expected: f64, threshold: f64) -> bool {
        if expected >= threshold {
            return self.weight > 0.0;
        }
        self.weight *= threshold / expected;
        random::uniform(&mut self.stream) * threshold < expected
    }

    /// Gains `rate` per unit time in a state that is left at `exit_rate`. Tells what follows if it is not left.
    fn stay(&mut self, exit_rate: f64, rate: f64) -> Option<Next> {
        if exit_rate == f64::INFINITY {
            return None;
        }
        if exit_rate == 0.0 && self.window == Window::Always {
            let objective = self.values.gains.objective;
            let counts_endings = objective.final_gain(End::Miss) + objective.final_gain(End::Hit) > 0.0;
            return Some(if counts_endings { self.end(End::Miss) } else { Next::Stuck });
        }
        if rate != 0.0 {
            self.gain += self.weight * rate * self.window.expected_gain(self.now, exit_rate);
        }
        if self.window != Window::Always {
            let horizon = self.window.span().1;
            let in_time = -(-exit_rate * (horizon - self.now)).exp_m1();
            if in_time <= 0.0 {
                return Some(Next::Done);
            }
            self.weight *= in_time;
            self.now = horizon.min(self.now - (-in_time * random::uniform(&mut self.stream)).ln_1p() / exit_rate);
        }
        None
    }

    fn gain_impulse(&mut self, impulse: f64) {
        if impulse != 0.0 && self.now > self.window.span().0 {
            self.gain += self.weight * impulse;
        }
    }

    fn value(&self, state: StateId) -> f64 {
        self.values.values[state.index()]
    }

    fn enter_state(&mut self, state: StateId) -> Result<Next, Diagnostic> {
        if let Some(end) = self.values.gains.ends[state.index()] {
            return Ok(self.end(end));
        }
        let threshold = ROULETTE_THRESHOLD * self.value(self.values.start);
        if self.survives(self.weight * self.value(state), threshold) { self.leave_state(state) } else { Ok(Next::Done) }
    }

    fn leave_state(&mut self, state: StateId) -> Result<Next, Diagnostic> {
        match self.stay(self.values.gains.graph.exit_rates[state.index()], self.values.gains.rates[state.index()]) {
            Some(next) => Ok(next),
            None => self.take_edge(state),
        }
    }

    /// Draws an edge in proportion to its probability times its value.
    fn take_edge(&mut self, state: StateId) -> Result<Next, Diagnostic> {
        let graph = &self.values.gains.graph;
        let sums = &self.values.cumulative[state.index()];
        let Some(total) = sums.last().copied().filter(|total| *total > 0.0) else {
            return Ok(Next::Done);
        };
        let point = (random::uniform(&mut self.stream) * total).min(total.next_down());
        let chosen = sums.partition_point(|sum| *sum <= point);
        let share = sums[chosen] - sums[..chosen].last().unwrap_or(&0.0);
        let edge = graph.edges[state.index()][chosen];
        let weight_growth = (self.weight * self.value(state) / self.value(self.values.start)).max(1.0);
        self.weight *= edge.transition.probability * (total / share);
        self.gain_impulse(self.values.gains.impulses[state.index()][chosen]);
        if let Some(to) = edge.to {
            return Ok(Next::OnGraph(to));
        }
        graph.load(state, &mut self.marking);
        self.marking.complete(edge.transition.activity, edge.transition.case)?;
        self.off_graph = OffGraph { weight_growth, ..OffGraph::default() };
        Ok(Next::OffGraph)
    }

    fn step_off_graph(&mut self) -> Result<Next, Diagnostic> {
        let values = self.values;
        let exit_rate = self.marking.expand()?;
        let is_unknown = !values.gains.is_known_gainless(&self.marking);
        if is_unknown && !self.off_graph.is_beyond_frontier {
            self.off_graph.is_beyond_frontier = true;
            self.possible_gain += self.weight * values.gains.objective.final_gain(End::Hit);
        }
        let mut rate = 0.0;
        if exit_rate.is_finite() {
            if let Some(end) = values.gains.objective.end_in(&mut self.marking)? {
                return Ok(self.end(end));
            }
            rate = values.gains.objective.rate(&mut self.marking)?;
            if is_unknown && values.gains.greatest_rate > 0.0 && (exit_rate > 0.0 || self.window != Window::Always) {
                self.possible_gain +=
                    self.weight * values.gains.greatest_rate * self.window.expected_gain(self.now, exit_rate);
            }
        }
        self.off_graph.has_gained |= rate != 0.0;
        if let Some(next) = self.stay(exit_rate, rate) {
            return Ok(next);
        }
        self.possible_gain += self.weight * values.gains.greatest_impulse;
        let threshold = ROULETTE_THRESHOLD.powi(2) * values.value_on_graph();
        if self.marking.transitions.is_empty() || !self.survives(self.weight * values.greatest, threshold) {
            return Ok(Next::Done);
        }
        let chosen = self.draw_with_failure_biasing();
        let transition = self.marking.transitions[chosen];
        let impulse = values.gains.objective.impulse(&mut self.marking, transition.activity)?;
        self.gain_impulse(impulse);
        self.marking.complete(transition.activity, transition.case)?;
        Ok(values.gains.graph.find(&self.marking).map_or(Next::OffGraph, Next::OnGraph))
    }

    /// Draws a transition, with a raised probability for the failures. The bias fades as the weight grows, for a
    /// weight that doubled at each turn of a likely loop would have an infinite variance.
    fn draw_with_failure_biasing(&mut self) -> usize {
        let transitions = &self.marking.transitions;
        let off_graph = &mut self.off_graph;
        let is_failure = |position: usize| self.failures[transitions[position].activity.index()];
        let failures = (0..transitions.len()).filter(|position| is_failure(*position)).count();
        let is_biased = failures > 0 && !off_graph.has_gained && off_graph.steps < MOST_BIASED_STEPS;
        let bias = if is_biased { FAILURE_BIAS / off_graph.weight_growth } else { 0.0 };
        let biased = |position: usize| {
            let extra = if is_biased && is_failure(position) { bias / failures as f64 } else { 0.0 };
            (1.0 - bias) * transitions[position].probability + extra
        };
        let chosen = random::weighted((0..transitions.len()).map(biased), 1.0, &mut self.stream);
        let ratio = transitions[chosen].probability / biased(chosen);
        self.weight *= ratio;
        off_graph.weight_growth = (off_graph.weight_growth * ratio).max(1.0);
        off_graph.steps += 1;
        chosen
    }
}

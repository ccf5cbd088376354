//! The stochastic process of one net: its states, its chain, and what can be observed in each state.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Monitor};
use sant_engine::Engine;
use sant_explore::{Beyond, Drive, Dynamics, Flow, Move, Moves, Space};
use sant_net::{ExprId, RewardId};
use sant_numeric::{Chain, Failure, Method, Options, Solver, StateId};

use crate::clocks::reads_time;
use crate::codes;
use crate::terms::When;

#[derive(Clone)]
pub(crate) struct Process<'a> {
    pub engine: &'a Engine<'a>,
    pub space: Arc<Space>,
    pub moves: Option<Arc<Moves>>,
    pub chain: Chain,
    /// What the net has beyond the targets at which the chain stops.
    pub beyond: Beyond,
    pub initial: Vec<(StateId, f64)>,
    flows: Vec<Flow>,
    has_underflow: bool,
    /// Moves of a lower rate are left out.
    least_rate: f64,
    /// What `clock()` reads in a rate reward. Without it, such a reward is left out, for the caller to follow over time.
    time: Option<f64>,
    /// The bytes that are left for solving.
    pub memory: u64,
    pub monitor: &'a Monitor,
}

/// How the numerical methods are to work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    pub precision: f64,
    pub method: Option<Method>,
    /// Whether a chain may be lumped by partition refinement.
    pub lumps: bool,
}

impl<'a> Process<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        space: Arc<Space>,
        moves: Option<Arc<Moves>>,
        dynamics: Dynamics,
        memory: u64,
        monitor: &'a Monitor,
    ) -> Self {
        let Dynamics { chain, flows, has_underflow } = dynamics;
        let words = chain.transitions() + chain.states() * (1 + flows.len());
        let used = space.bytes() + moves.as_ref().map_or(0, |moves| moves.bytes()) + 8 * words as u64;
        Process {
            engine,
            initial: space.initial(),
            chain: chain.with_coordinates(space.clone()),
            beyond: Beyond::default(),
            space,
            moves,
            flows,
            has_underflow,
            least_rate: 0.0,
            time: None,
            memory: memory.saturating_sub(used),
            monitor,
        }
    }

    /// The states of the net, with those beyond the chain.
    pub fn states(&self) -> u64 {
        self.space.states() as u64 + self.beyond.states
    }

    /// The transitions of the net, with those beyond the chain and those whose rates follow the time.
    pub fn transitions(&self) -> u64 {
        let mut varying = FxHashSet::default();
        if !self.is_markovian() {
            self.visit_moves(|next| {
                let is_in_chain = || self.chain.row(next.source).any(|(target, _)| target == next.target);
                if next.drive == Drive::VaryingRate && next.source != next.target && !is_in_chain() {
                    varying.insert((next.source, next.target));
                }
            });
        }
        (self.chain.transitions() + varying.len()) as u64 + self.beyond.transitions
    }

    pub fn options(&self, Effort { precision, method, lumps }: Effort) -> Options {
        // A quarter of the memory is kept for the vectors of rewards.
        Options { precision, method, lumps, memory: self.memory - self.memory / 4, monitor: self.monitor.clone() }
    }

    pub fn solver<'s>(&'s self, options: &'s Options) -> Solver<'s> {
        Solver::new(&self.chain, &self.initial, options)
    }

    /// How many vectors of rewards may be held at once.
    pub fn vectors_at_once(&self) -> usize {
        usize::try_from(self.memory / 4 / (8 * self.space.states() as u64)).unwrap_or(usize::MAX).max(1)
    }

    /// Whether the chain holds all moves: there is no general delay, no schedule and no rate that follows the time.
    pub fn is_markovian(&self) -> bool {
        self.moves.as_ref().is_none_or(|moves| moves.is_markovian())
    }

    /// The process whose rate rewards are read at `time`.
    pub fn at_time(&self, time: f64) -> Process<'a> {
        Process { time: Some(time), ..self.clone() }
    }

    /// The same for the time of a question, if it has one.
    pub fn at(&self, when: When) -> Process<'a> {
        Process { time: if let When::At(time) = when { Some(time.get()) } else { None }, ..self.clone() }
    }

    /// The shortest mean time in an initial state, or 1 if none is left at a constant rate.
    pub fn time_scale(&self) -> f64 {
        let exit_rate = |(state, _): &(StateId, f64)| self.chain.row(*state).map(|(_, rate)| rate).sum::<f64>();
        let fastest = self.initial.iter().map(exit_rate).fold(0.0, f64::max);
        if fastest > 0.0 && self.is_markovian() { 1.0 / fastest } else { 1.0 / fastest.max(1.0) }
    }

    /// The largest relative error of a `case else`.
    pub fn remainder_error(&self) -> f64 {
        self.engine.remainder_errors().into_iter().fold(0.0, f64::max)
    }

    /// Visits every move, if they were kept.
    pub fn visit_moves(&self, mut visit: impl FnMut(Move)) {
        let counted = |next: Move| {
            if next.rate >= self.least_rate {
                visit(next);
            }
        };
        // The moves fit the net, as the chain was filled from them.
        self.moves.as_ref().and_then(|moves| moves.visit(&self.space, self.engine, counted));
    }

    /// What `reward` earns per unit time apart from its impulses, in each state or in those `within` a set.
    pub fn rate_reward(&self, reward: RewardId, within: Option<&[bool]>) -> Result<Vec<f64>, Diagnostic> {
        if self.time.is_none() && reads_time(self.engine.net(), reward) {
            return Ok(vec![0.0; self.space.states()]);
        }
        self.space.map(self.engine, |state, marking, scratch| {
            if within.is_some_and(|within| !within[state.index()]) {
                return Ok(0.0);
            }
            scratch.time = self.time.unwrap_or(f64::NAN);
            self.engine.reward_rate(reward, marking, scratch)
        })
    }

    /// The same, with the mean of the impulses of the exponential moves.
    pub fn earned(&self, reward: RewardId, within: Option<&[bool]>) -> Result<Flow, Diagnostic> {
        let Some(flow) = self.flows.iter().find(|flow| flow.reward == reward) else {
            return Ok(Flow { reward, values: self.rate_reward(reward, within)?, rounding: 0.0 });
        };
        let mut earned = flow.clone();
        if self.engine.net()[reward].rate.is_some() {
            (0..).map(StateId).zip(self.rate_reward(reward, within)?).for_each(|(state, rate)| earned.add(state, rate));
        }
        Ok(earned)
    }

    /// The states that can be seen before any of `target`.
    pub fn states_before(&self, target: &[bool]) -> Vec<bool> {
        let mut others = Vec::new();
        if !self.is_markovian() {
            self.visit_moves(|next| {
                if !next.drive.has_rate() {
                    others.push((next.source, next.target));
                }
            });
        }
        let mut seen = vec![false; target.len()];
        let mut pending: Vec<StateId> = self.initial.iter().map(|(state, _)| *state).collect();
        while let Some(state) = pending.pop() {
            if !target[state.index()] && !std::mem::replace(&mut seen[state.index()], true) {
                pending.extend(self.chain.row(state).map(|(next, _)| next).filter(|next| !seen[next.index()]));
                let first = others.partition_point(|(source, _)| *source < state);
                pending.extend(others[first..].iter().take_while(|(source, _)| *source == state).map(|(_, next)| next));
            }
        }
        seen
    }

    /// Whether the condition of a query holds in each state.
    pub fn states_where(&self, condition: ExprId) -> Result<Vec<bool>, Diagnostic> {
        let formula = self.engine.condition(condition);
        let holds = |marking: &_, scratch: &mut _| {
            formula.map_or(Ok(0.0), |formula| self.engine.evaluate(formula, marking, scratch))
        };
        self.space.map(self.engine, |_, marking, scratch| Ok(holds(marking, scratch)? != 0.0))
    }

    /// The chain of the transitions that pass a test of their source and their rate.
    pub fn chain_where(&self, keep: impl Fn(StateId, f64) -> bool) -> Option<Chain> {
        let row = |from| self.chain.row(from).map(move |(to, weight)| sant_numeric::Move { from, to, weight });
        let all = (0..self.chain.states()).map(StateId::new).flat_map(row);
        Chain::from_moves(self.chain.states(), all.filter(|next| keep(next.from, next.weight))).ok()
    }

    /// The process without the moves whose rates underflowed and were rounded up, if it has any.
    pub fn without_underflow(&self) -> Option<Process<'a>> {
        const LEAST_RATE: f64 = 1e-300;
        let chain = self.has_underflow.then(|| self.chain_where(|_, rate| rate >= LEAST_RATE))??;
        Some(Process { chain, has_underflow: false, least_rate: LEAST_RATE, ..self.clone() })
    }

    pub fn failed(&self, failure: Failure) -> Diagnostic {
        diagnose(failure, self.engine.limits(), self.monitor)
    }
}

pub(crate) fn diagnose(failure: Failure, limits: &sant_diagnostics::Limits, monitor: &Monitor) -> Diagnostic {
    match failure {
        Failure::Stopped => monitor.stopped(),
        Failure::Memory { .. } => limits.exceeded(Limit::Memory).note(failure.to_string()),
        Failure::Inapplicable { .. } => Diagnostic::new(codes::METHOD_INAPPLICABLE, failure.to_string())
            .help("leave out `--method`, or use `santc simulate`"),
    }
}

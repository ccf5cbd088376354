//! One step of the implicit Euler method for a chain whose rates change: the linear system x (1 - h Q) = b.
//!
//! The system is that of a chain with an extra state 0, to which every state leads at the rate 1 / h. It is solved
//! without subtraction, by elimination or else by Gauss-Seidel, so rare states keep their digits.

use super::{FunctionId, TimedChain};
use crate::gth::{Factors, LazyOrder, Plan};
use crate::transient::krylov::interrupted;
use crate::{Chain, Failure, Move, Options, StateId};

/// Elimination is taken if it costs at most this many multiplications for each transition, about a hundred sweeps.
const ELIMINATION_WORK: f64 = 800.0;

/// Any elimination of up to this many multiplications is taken, since it allows steps of any length.
const CHEAP_ELIMINATION: f64 = 1e6;

/// A step that needs more sweeps is refused, as two of half its length converge sooner.
const MOST_SWEEPS: usize = 400;

pub(super) struct ImplicitEuler {
    /// Every pair of states that has a rate at any time, with the extra state.
    pattern: Chain,
    plan: Option<Plan>,
    /// For each transition of `pattern`, the constant part of its rate, and then its present rate.
    constant_rates: Vec<f64>,
    rates: Vec<f64>,
    /// The position of a transition, and a factor and a function whose product adds to its rate.
    varying: Vec<(usize, f64, FunctionId)>,
}

impl ImplicitEuler {
    pub(super) fn new(timed: &TimedChain, options: &Options) -> Result<Self, Failure> {
        let states = timed.chain.states();
        options.reserve((64 * (timed.chain.transitions() + timed.varying.len()) + 160 * states) as f64)?;
        let row = |from: StateId| timed.chain.row(from).map(move |(to, weight)| Move { from, to, weight });
        let constant = || (0..states).map(StateId::new).flat_map(row);
        let varying = || timed.varying.iter().filter(|(step, _)| step.from != step.to);
        let pairs = constant().chain(varying().map(|(step, _)| *step)).map(|step| Move { weight: 1.0, ..step });
        let union = Chain::from_moves(states, pairs)?;
        let pattern = interrupted(&union, 1.0, &[])?;
        let work = CHEAP_ELIMINATION + ELIMINATION_WORK * union.transitions() as f64;
        let plan =
            LazyOrder::new(&union).within(work, options).map(|order| Plan::new(&pattern, &order.behind_new_state()));
        let position = |step: &Move| {
            let from = step.from.index() + 1;
            pattern.span(from).start + pattern.targets(from).partition_point(|target| *target <= step.to.0)
        };
        let mut constant_rates = vec![0.0; pattern.transitions()];
        for step in constant() {
            constant_rates[position(&step)] = step.weight;
        }
        let varying = varying().map(|(step, function)| (position(step), step.weight, *function)).collect();
        Ok(ImplicitEuler { rates: constant_rates.clone(), pattern, plan, constant_rates, varying })
    }

    /// `vector` after a step of `length` at which the functions have `values`, unless the step is too long to solve.
    pub(super) fn step(
        &mut self,
        vector: &[f64],
        length: f64,
        values: &[f64],
        options: &Options,
    ) -> Result<Option<Vec<f64>>, Failure> {
        /// A rate times a step is cut off here, so that a row of them can be added up.
        const LARGEST: f64 = 1e280;
        self.rates.copy_from_slice(&self.constant_rates);
        for (position, factor, function) in &self.varying {
            self.rates[*position] += factor * values[function.index()];
        }
        for rate in &mut self.rates {
            *rate = (*rate * length).min(LARGEST);
        }
        for state in 1..self.pattern.states() {
            self.rates[self.pattern.span(state).start] = 1.0;
        }
        let source: Vec<f64> = std::iter::once(0.0).chain(vector.iter().copied()).collect();
        let solution = match &self.plan {
            Some(plan) => Some(Factors::new(&self.pattern, plan, |at| self.rates[at], options)?.sojourns(&source)),
            None => self.by_sweeps(source),
        };
        Ok(solution.map(|mut solution| solution.split_off(1)))
    }

    /// Gauss-Seidel by rows: each state in turn takes in the probability that waits for it, and sends on what leaves.
    fn by_sweeps(&self, mut waiting: Vec<f64>) -> Option<Vec<f64>> {
        let exits: Vec<f64> =
            (0..waiting.len()).map(|state| self.rates[self.pattern.span(state)].iter().sum()).collect();
        let mut solution = vec![0.0; waiting.len()];
        for _ in 0..MOST_SWEEPS {
            let mut has_moved = false;
            for state in 1..waiting.len() {
                let gain = waiting[state] / exits[state];
                if gain <= 0.25 * f64::EPSILON * solution[state] + 1e-300 && waiting[state] < f64::EPSILON {
                    continue;
                }
                has_moved = true;
                waiting[state] = 0.0;
                solution[state] += gain;
                for (target, rate) in self.pattern.targets(state).iter().zip(&self.rates[self.pattern.span(state)]) {
                    waiting[*target as usize] += gain * rate;
                }
            }
            if !has_moved {
                return Some(solution);
            }
        }
        None
    }
}

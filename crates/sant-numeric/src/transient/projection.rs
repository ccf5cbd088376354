//! Solves a large chain on the few states that matter (the finite state projection of Munsky and Khammash).
//!
//! The states are taken in the order of the likeliest path to each, and all others become one absorbing state. Its
//! probability bounds what was lost, so the order only decides how soon the precision is reached.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sant_diagnostics::decision;

use super::{Problem, Query};
use crate::subchain::Selection;
use crate::vector::largest_magnitude;
use crate::{Chain, Estimate, Failure, Options};

/// A part of this many states takes no time to solve.
const FIRST_SIZE: usize = 256;

/// Each attempt takes this many times the states of the last, so all the failed ones cost less than a solution.
const GROWTH: usize = 3;

/// The search ends once this many parts have lost most of the probability, or could not be solved precisely.
const MOST_SETBACKS: usize = 3;

/// The estimates from a part of the chain, if a part much smaller than the whole gives all their precision. If none does,
/// `least_share` is what the parts have shown of that field of the problem.
pub(super) fn means(
    problem: &Problem,
    least_share: &mut f64,
    options: &Options,
    solve: impl Fn(&Problem, &Options) -> Result<Vec<Estimate>, Failure>,
) -> Option<Vec<Estimate>> {
    let mut search = Search::new(problem);
    let largest: Vec<f64> = problem.rewards.iter().map(|reward| largest_magnitude(reward)).collect();
    let sizes = std::iter::successors(Some(FIRST_SIZE), |size| Some(size * GROWTH));
    let (mut setbacks, mut trend) = (0, Trend::default());
    for size in sizes.take_while(|size| size * GROWTH <= problem.chain.states()) {
        if trend.rules_out_next() || search.extend_to(size) > options.precision {
            continue;
        }
        let mut states = search.found.clone();
        states.sort_unstable();
        let Some((mut estimates, losses)) = solve_part(problem, &states, options, &solve).ok()? else { continue };
        let is_solved = estimates.iter().all(|estimate| estimate.meets(options.precision));
        for ((estimate, loss), query) in estimates.iter_mut().zip(&losses).zip(problem.queries) {
            estimate.error += loss * largest[query.reward];
            let share = (estimate.value.abs() + estimate.error) / (largest[query.reward] * query.time.weight());
            *least_share = least_share.min(share);
        }
        if estimates.iter().all(|estimate| estimate.meets(options.precision)) {
            decision!("the {} likeliest of {} states give the precision", states.len(), problem.chain.states());
            return Some(estimates);
        }
        decision!("the {} likeliest states do not give the precision", states.len());
        let shares = estimates.iter().zip(&losses).zip(problem.queries).map(|((estimate, loss), query)| {
            let allowed = options.precision * estimate.value.abs() / largest[query.reward];
            [loss, &allowed].map(|part| part / query.time.weight())
        });
        trend.note(shares.max_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1]))).unwrap_or([1.0; 2]));
        let loses_most = losses.iter().zip(problem.queries).any(|(loss, query)| *loss > 0.5 * query.time.weight());
        setbacks += usize::from(loses_most) + usize::from(!is_solved);
        if setbacks >= MOST_SETBACKS || options.monitor.should_stop() {
            break;
        }
    }
    None
}

/// How the probability that is lost falls from one attempt to the next.
#[derive(Default)]
struct Trend {
    /// The attempts in a row that lost only a tail.
    tails: usize,
    lost: f64,
    allowed: f64,
}

impl Trend {
    fn note(&mut self, [lost, allowed]: [f64; 2]) {
        *self = Trend { tails: if lost < 1e-2 { self.tails + 1 } else { 0 }, lost, allowed };
    }

    /// Whether the next size would still lose too much. Along a tail, the digits grow no faster than the states.
    fn rules_out_next(&mut self) -> bool {
        self.lost = self.lost.powi(GROWTH as i32);
        self.tails >= 2 && self.lost > self.allowed
    }
}

/// The estimates within `states`, and for each a bound on the same measure of being outside them.
type Part = (Vec<Estimate>, Vec<f64>);

/// Gives nothing if a reward cannot be earned within `states` at all.
fn solve_part(
    problem: &Problem,
    states: &[u32],
    options: &Options,
    solve: impl Fn(&Problem, &Options) -> Result<Vec<Estimate>, Failure>,
) -> Result<Option<Part>, Failure> {
    let selection = Selection::with_sink(problem.chain, states);
    let mut rewards: Vec<Vec<f64>> = problem.rewards.iter().map(|reward| selection.gather(reward, &[0.0])).collect();
    if problem.queries.iter().any(|query| rewards[query.reward].iter().all(|rate| *rate == 0.0)) {
        return Ok(None);
    }
    let outside = rewards.len();
    rewards.push(states.iter().map(|_| 0.0).chain([1.0]).collect());
    let losses = problem.queries.iter().map(|query| Query { reward: outside, ..*query });
    let queries: Vec<Query> = problem.queries.iter().copied().chain(losses).collect();
    let left_out = problem.start.iter().zip(&selection.numbers).filter(|pair| *pair.1 as usize == states.len());
    let part = Problem {
        chain: &selection.chain(problem.chain, 1)?,
        start: &selection.gather(problem.start, &[left_out.map(|pair| pair.0).sum()]),
        rewards: &rewards.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        queries: &queries,
        incidental: Some(outside),
        bands: None,
        least_share: 1.0,
    };
    let mut estimates = solve(&part, &options.with_precision(options.precision / 2.0))?;
    let losses = estimates.split_off(problem.queries.len());
    Ok(Some((estimates, losses.iter().map(|loss| loss.value.abs() + loss.error).collect())))
}

/// Dijkstra's search for the likeliest paths, on which each stay competes with the end of time.
struct Search<'a> {
    chain: &'a Chain,
    deadline_rate: f64,
    /// The probability of the best path to each state so far, or infinity once it is found.
    best: Vec<f64>,
    /// Positive numbers sort as their bits do.
    frontier: BinaryHeap<(u64, Reverse<u32>)>,
    found: Vec<u32>,
}

impl<'a> Search<'a> {
    fn new(problem: &Problem<'a>) -> Self {
        let starts = (0..).zip(problem.start).filter(|pair| *pair.1 > 0.0);
        let frontier = starts.map(|(state, probability)| (probability.to_bits(), Reverse(state))).collect();
        let (chain, best) = (problem.chain, problem.start.to_vec());
        Search { chain, deadline_rate: 1.0 / problem.horizon(), best, frontier, found: Vec::new() }
    }

    /// Finds `size` states, or all there are, and returns the probability of the likeliest paths out of them, one to each
    /// state outside.
    fn extend_to(&mut self, size: usize) -> f64 {
        while self.found.len() < size {
            let Some((bits, Reverse(state))) = self.frontier.pop() else { break };
            if std::mem::replace(&mut self.best[state as usize], f64::INFINITY).is_infinite() {
                continue;
            }
            self.found.push(state);
            let time = f64::from_bits(bits) / (self.chain.exit_rate(state as usize) + self.deadline_rate);
            for (target, rate) in self.chain.moves(state as usize) {
                let probability = (time * rate).max(f64::MIN_POSITIVE);
                if probability > self.best[target] {
                    self.best[target] = probability;
                    self.frontier.push((probability.to_bits(), Reverse(target as u32)));
                }
            }
        }
        let is_best = |(bits, Reverse(state)): &&(u64, Reverse<u32>)| self.best[*state as usize].to_bits() == *bits;
        self.frontier.iter().filter(is_best).map(|(bits, _)| f64::from_bits(*bits)).sum()
    }
}

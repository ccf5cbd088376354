//! Questions about a finite time: what the graph settles, and what is left for the methods.

pub(crate) mod by_blocks;
mod chebyshev;
pub(crate) mod dense;
mod dispatch;
pub(crate) mod krylov;
pub(crate) mod poisson;
pub(crate) mod policy;
mod projection;
pub(crate) mod squaring;
mod stationarity;
pub(crate) mod uniformization;
pub(crate) mod uniformized;

pub(crate) use dispatch::positive_vectors;
pub(crate) use policy::{Costs, Size};

use self::uniformized::Uniformized;
use crate::bands::Bands;
use crate::classes::{members, reachable};
use crate::subchain::Selection;
use crate::{Chain, Distribution, Estimate, Failure, Method, Options, StateId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Time {
    /// The mean reward rate at this time.
    At(f64),
    /// The mean reward earned between two times.
    Over { from: f64, to: f64 },
}

impl Time {
    pub(crate) fn start(self) -> f64 {
        let (Time::At(time) | Time::Over { from: time, .. }) = self;
        time
    }

    pub fn end(self) -> f64 {
        let (Time::At(time) | Time::Over { to: time, .. }) = self;
        time
    }

    /// The part that lies after `start` and up to `end`, if there is one.
    pub(crate) fn within(self, start: f64, end: f64) -> Option<Time> {
        match self {
            Time::At(time) => (start < time && time <= end).then_some(self),
            Time::Over { from, to } => {
                let (from, to) = (from.max(start), to.min(end));
                (from < to).then_some(Time::Over { from, to })
            }
        }
    }

    /// The same time, counted from `start`.
    pub(crate) fn since(self, start: f64) -> Time {
        match self {
            Time::At(time) => Time::At(time - start),
            Time::Over { from, to } => Time::Over { from: from - start, to: to - start },
        }
    }

    /// The answer for a reward of 1 in every state.
    pub(crate) fn weight(self) -> f64 {
        match self {
            Time::At(_) => 1.0,
            Time::Over { from, to } => to - from,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Query {
    /// A position in the list of rewards.
    pub reward: usize,
    pub time: Time,
}

/// Queries that need a numerical method: each has a positive time and a reward that can be earned.
struct Problem<'a, C = Chain> {
    chain: &'a C,
    /// The initial probability of each state.
    start: &'a [f64],
    rewards: &'a [&'a [f64]],
    queries: &'a [Query],
    /// A reward that is wanted only as a bound, with whatever precision the others happen to give it.
    incidental: Option<usize>,
    /// A faster layout of the chain for the methods that step.
    bands: Option<&'a Bands>,
    /// Some query's mean is known to be at most this share of its largest reward.
    least_share: f64,
}

impl<C> Problem<'_, C> {
    fn is_wanted(&self, query: usize) -> bool {
        Some(self.queries[query].reward) != self.incidental
    }

    fn horizon(&self) -> f64 {
        self.queries.iter().fold(0.0, |horizon, query| query.time.end().max(horizon))
    }

    /// Each distinct time, from the earliest end on, with the positions of its queries.
    fn by_time(&self) -> Vec<(Time, Vec<usize>)> {
        let time = |index: &usize| self.queries[*index].time;
        let mut order: Vec<usize> = (0..self.queries.len()).collect();
        order.sort_by_key(|index| (time(index).end().to_bits(), time(index).start().to_bits()));
        order.chunk_by(|a, b| time(a) == time(b)).map(|group| (time(&group[0]), group.to_vec())).collect()
    }
}

impl Problem<'_> {
    /// Runs `solve` on the uniformized chain, and on this problem with its vectors in that one's order. It holds
    /// `vectors` more of them.
    fn with_uniformized<T>(
        &self,
        vectors: usize,
        options: &Options,
        solve: impl FnOnce(&Problem, &Uniformized) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let banded_bytes =
            |bands: &Bands| bands.bytes() + (8 * (vectors + self.rewards.len() + 2) * bands.length()) as f64;
        let bands = self.bands.filter(|bands| options.fits(banded_bytes(bands)));
        if bands.is_none() {
            options.reserve(Uniformized::bytes(self.chain, vectors))?;
        }
        let uniformized = Uniformized::by_bands(self.chain, bands, self.horizon())?;
        let arranged: Vec<_> = self.rewards.iter().map(|reward| uniformized.arrange(reward)).collect();
        let rewards: Vec<&[f64]> = arranged.iter().map(|reward| &**reward).collect();
        solve(&Problem { start: &uniformized.arrange(self.start), rewards: &rewards, ..*self }, &uniformized)
    }
}

/// The parts of `queries` that lie after `start` and up to `end`, and the position of the query of each.
fn parts_within(queries: &[Query], start: f64, end: f64) -> (Vec<usize>, Vec<Query>) {
    let part =
        |(position, query): (usize, &Query)| Some((position, Query { time: query.time.within(start, end)?, ..*query }));
    queries.iter().enumerate().filter_map(part).unzip()
}

/// The initial distribution as a vector over `states` states.
pub(crate) fn start_vector(initial: &[(StateId, f64)], states: usize) -> Vec<f64> {
    let mut start = vec![0.0; states];
    initial.iter().for_each(|(state, probability)| start[state.index()] += probability);
    start
}

pub(crate) fn means(
    chain: &Chain,
    initial: &[(StateId, f64)],
    rewards: &[&[f64]],
    queries: &[Query],
    options: &Options,
) -> Result<Vec<Estimate>, Failure> {
    let seen = reachable(chain, initial, |_| false);
    let start = start_vector(initial, chain.states());
    let constants: Vec<Option<f64>> = rewards.iter().map(|reward| constant(reward, &seen)).collect();
    let settled = |query: &Query| match (query.time, constants[query.reward]) {
        (time, _) if time.weight() <= 0.0 => Some(Estimate::exact(0.0)),
        (time, Some(rate)) => Some(Estimate::exact(rate * time.weight())),
        (time, None) if time.end() == 0.0 => Some(at_start(&start).mean(rewards[query.reward])),
        _ => None,
    };
    let known: Vec<Option<Estimate>> = queries.iter().map(settled).collect();
    let open: Vec<Query> = queries.iter().zip(&known).filter(|pair| pair.1.is_none()).map(|pair| *pair.0).collect();
    let problem =
        Problem { chain, start: &start, rewards, queries: &open, incidental: None, bands: None, least_share: 1.0 };
    let mut solved = if open.is_empty() { Vec::new() } else { dispatch::means(&problem, options)? }.into_iter();
    Ok(known.into_iter().filter_map(|known| known.or_else(|| solved.next())).collect())
}

/// The value of a reward that is the same in all states that are `seen`.
pub(crate) fn constant(reward: &[f64], seen: &[bool]) -> Option<f64> {
    let mut values = reward.iter().zip(seen).filter(|pair| *pair.1).map(|pair| *pair.0);
    values.next().filter(|first| values.all(|value| value == *first))
}

fn at_start(start: &[f64]) -> Distribution {
    let support = Some(start.iter().map(|probability| *probability > 0.0).collect());
    Distribution { support, ..Distribution::new(start.to_vec(), 0.0, 0.0, Method::Structure) }
}

/// The probability of each state at a time.
pub(crate) fn distribution(
    chain: &Chain,
    initial: &[(StateId, f64)],
    time: f64,
    options: &Options,
) -> Result<Distribution, Failure> {
    if time == 0.0 {
        return Ok(at_start(&start_vector(initial, chain.states())));
    }
    let states = members(&reachable(chain, initial, |_| false), true);
    if states.len() == chain.states() {
        return dispatch::vector(chain, &start_vector(initial, chain.states()), time, options);
    }
    let selection = Selection::with_sink(chain, &states);
    let start = start_vector(&selection.initial(initial), states.len());
    Ok(dispatch::vector(&selection.chain(chain, 0)?, &start, time, options)?.spread(&states, chain.states()))
}

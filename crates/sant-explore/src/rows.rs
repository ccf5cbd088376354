//! Builds the Markov chain row by row, with the rate at which each state earns impulses.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::Engine;
use sant_net::RewardId;
use sant_numeric::{Chain, RateId, StateId};

use crate::batch::Batch;
use crate::event::{Earned, Events};
use crate::memory::{bytes, reserve};
use crate::prepared::{FastPaths, Lumping, PreparedNet, Purpose};
use crate::search::{Recorder, search};
use crate::{Space, codes};

/// Beyond this many distinct rates, looking for repeats costs more than it saves.
const MOST_SHARED_RATES: usize = 1 << 16;

/// The exponential moves of a net over its states.
#[derive(Debug)]
pub struct Dynamics {
    pub chain: Chain,
    /// For each reward that has impulses, the mean amount that they earn per unit time in each state.
    pub flows: Vec<Flow>,
    /// Whether a rate was too small for a real, and was rounded up to the least one so that its transition stays.
    pub has_underflow: bool,
}

/// What one reward earns per unit time.
#[derive(Clone, Debug)]
pub struct Flow {
    pub reward: RewardId,
    /// One for each state.
    pub values: Vec<f64>,
    /// A bound on the error of the values in which gains and losses nearly cancel.
    pub rounding: f64,
}

impl Flow {
    #[inline]
    pub fn add(&mut self, state: StateId, rate: f64) {
        let value = &mut self.values[state.index()];
        *value += rate;
        if *value != 0.0 && value.abs() < 1e-4 * rate.abs() {
            self.rounding = self.rounding.max(4.0 * f64::EPSILON * rate.abs());
        }
    }
}

/// The states of a net and the chain over them. A net with deterministic delays needs [`crate::explore_moves`].
pub fn explore(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<(Space, Dynamics), Diagnostic> {
    explore_with(engine, lumping, FastPaths::On, monitor)
}

/// The same, with or without the shortcuts.
pub fn explore_with(
    engine: &Engine,
    lumping: Lumping,
    fast_paths: FastPaths,
    monitor: &Monitor,
) -> Result<(Space, Dynamics), Diagnostic> {
    let mut prepared = PreparedNet::new(engine, lumping, Purpose::Chain, monitor)?;
    prepared.fast_paths = fast_paths;
    let mut rows = Rows::new(&prepared.rewards);
    let space = search(&prepared, &mut rows)?;
    Ok((space, rows.finish()?))
}

/// The rates of a chain, with repeats stored once.
#[derive(Debug, Default)]
struct RateTable {
    rates: Vec<f64>,
    ids: FxHashMap<u64, RateId>,
}

impl RateTable {
    #[inline]
    fn id(&mut self, rate: f64) -> RateId {
        self.ids.get(&rate.to_bits()).copied().unwrap_or_else(|| self.add(rate))
    }

    fn add(&mut self, rate: f64) -> RateId {
        let id = RateId::new(self.rates.len());
        self.rates.push(rate);
        if id.index() < MOST_SHARED_RATES {
            self.ids.insert(rate.to_bits(), id);
        }
        id
    }
}

/// The rows of a chain, with their moves in the order in which they were found.
#[derive(Debug)]
pub(crate) struct Rows {
    starts: Vec<usize>,
    targets: Vec<u32>,
    entries: Vec<RateId>,
    rates: RateTable,
    /// The entry for the rate of each plain event that earns nothing, once one of its moves is recorded.
    plain_rates: Vec<Option<RateId>>,
    flows: Vec<Flow>,
}

impl Rows {
    pub fn new(rewards: &[RewardId]) -> Self {
        Rows {
            starts: vec![0],
            targets: Vec::new(),
            entries: Vec::new(),
            rates: RateTable::default(),
            plain_rates: Vec::new(),
            flows: rewards.iter().map(|reward| Flow { reward: *reward, values: Vec::new(), rounding: 0.0 }).collect(),
        }
    }

    /// Must come before `states` more rows, with `moves` moves among them, are added.
    pub fn prepare(&mut self, states: usize, moves: usize) -> Result<(), Diagnostic> {
        for Flow { values, .. } in &mut self.flows {
            reserve(values, states)?;
            values.resize(values.len() + states, 0.0);
        }
        reserve(&mut self.starts, states)?;
        reserve(&mut self.targets, moves)?;
        reserve(&mut self.entries, moves)
    }

    /// Adds a move to the row of `source`, which is the one being built.
    #[inline]
    pub fn push(&mut self, source: StateId, target: StateId, rate: f64, earned: &[Earned]) {
        for earned in earned {
            self.flows[earned.slot as usize].add(source, rate * earned.mean);
        }
        if target != source {
            let id = self.rates.id(rate);
            self.targets.push(target.0);
            self.entries.push(id);
        }
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.targets.len());
    }

    /// Whether each row has a transition.
    pub fn are_filled(&self) -> Vec<bool> {
        self.starts.windows(2).map(|ends| ends[0] < ends[1]).collect()
    }

    /// The greatest rate so far over the least.
    pub fn stiffness(&self) -> f64 {
        let rates = || self.rates.rates.iter().copied();
        rates().fold(0.0, f64::max) / rates().fold(f64::INFINITY, f64::min)
    }

    pub fn finish(mut self) -> Result<Dynamics, Diagnostic> {
        let has_underflow = self.rates.rates.contains(&f64::MIN_POSITIVE);
        self.targets.shrink_to_fit();
        self.entries.shrink_to_fit();
        let malformed = |_| {
            Diagnostic::new(codes::RATE_OUT_OF_RANGE, "the rates out of a state add up to more than a real can hold")
        };
        let chain = Chain::from_rows(self.starts, self.targets, self.entries, self.rates.rates).map_err(malformed)?;
        Ok(Dynamics { chain, flows: self.flows, has_underflow })
    }
}

impl Recorder for Rows {
    fn record(&mut self, batch: &Batch, plain: &Events) -> Result<(), Diagnostic> {
        self.prepare(batch.ends.len(), batch.targets.len())?;
        self.plain_rates.resize(plain.len(), None);
        for (source, row) in batch.rows() {
            for position in row {
                let (label, target) = (batch.labels[position].index(), batch.targets[position]);
                if let Some(&Some(id)) = self.plain_rates.get(label)
                    && target != source
                {
                    self.targets.push(target.0);
                    self.entries.push(id);
                    continue;
                }
                let (event, earned) = batch.event(position, plain);
                if event.drive.has_rate() && !event.is_impossible() {
                    self.push(source, target, event.rate(), earned);
                    if label < plain.len() && earned.is_empty() && target != source {
                        self.plain_rates[label] = self.entries.last().copied();
                    }
                }
            }
            self.end_row();
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        let flows: u64 = self.flows.iter().map(|flow| bytes(&flow.values)).sum();
        bytes(&self.starts) + bytes(&self.targets) + bytes(&self.entries) + bytes(&self.rates.rates) + flows
    }
}

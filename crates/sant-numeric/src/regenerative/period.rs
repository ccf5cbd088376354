//! What happens from the start of a clock until it fires or is stopped.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::process::Process;
use crate::subchain::Rows;
use crate::transient::uniformization::latest_step;
use crate::transient::uniformized::uniformization_rate;
use crate::transient::{Costs, Size, positive_vectors, squaring, start_vector};
use crate::vector::total;
use crate::{Chain, Distribution, Failure, Method, Options, StateId, Time};

/// The periods that are solved between two looks at the memory that they take.
const BATCH: usize = 64;

pub(super) struct Period {
    pub entry: u32,
    pub visits: Vec<Visit>,
    /// The nearest states that take too many moves to have a probability within floating point.
    pub beyond: Vec<u32>,
    pub relative_error: f64,
    pub absolute_error: f64,
    pub method: Method,
}

pub(super) struct Visit {
    pub state: u32,
    /// The mean time in the state.
    pub time: f64,
    /// The probability that the clock fires there.
    pub firing: f64,
}

impl Period {
    /// `states` are those of the two vectors; `is_seen` picks the ones that the period can reach.
    pub(super) fn new(entry: u32, states: &[u32], vectors: &[Distribution], is_seen: impl Fn(usize) -> bool) -> Period {
        let (times, ends) = (&vectors[0], &vectors[1]);
        let visit =
            |index: usize| Visit { state: states[index], time: times.values[index], firing: ends.values[index] };
        Period {
            entry,
            beyond: Vec::new(),
            visits: (0..states.len()).filter(|index| is_seen(*index)).map(visit).collect(),
            relative_error: times.relative_error.max(ends.relative_error),
            absolute_error: ends.absolute_error,
            method: ends.method,
        }
    }

    fn instant(entry: u32) -> Period {
        let visits = vec![Visit { state: entry, time: 0.0, firing: 1.0 }];
        Period {
            entry,
            visits,
            beyond: Vec::new(),
            relative_error: 0.0,
            absolute_error: 0.0,
            method: Method::Structure,
        }
    }

    /// The mean length, or 1 in place of 0.
    pub(super) fn nominal_length(&self) -> f64 {
        Some(self.length()).filter(|length| *length > 0.0).unwrap_or(1.0)
    }

    /// The mean length.
    pub(super) fn length(&self) -> f64 {
        total(self.visits.iter().map(|visit| visit.time))
    }
}

impl Process<'_> {
    /// The period from each state in which a clock can start, in the order of those states.
    pub(super) fn periods(&self, initial: &[(StateId, f64)], options: &Options) -> Result<Vec<Period>, Failure> {
        let rate = uniformization_rate(&self.chain.exit_rates());
        let clock_of = |entry: &u32| self.clocks.running[*entry as usize];
        let (mut periods, mut entries) = (Vec::<Period>::new(), self.entries(initial));
        let mut is_entry = vec![false; self.chain.states()];
        entries.iter().for_each(|entry| is_entry[*entry as usize] = true);
        while !entries.is_empty() {
            let known = periods.len();
            entries.sort_by_key(clock_of);
            for entries in entries.chunk_by(|a, b| clock_of(a) == clock_of(b)) {
                let Some(clock) = clock_of(&entries[0]) else { continue };
                let delay = &self.clocks.delays[clock.index()];
                if let [(fixed, _)] = delay.0[..] {
                    self.add_periods(entries, fixed, latest_step(rate * fixed), &mut periods, options)?;
                } else {
                    let (states, chain) = self.running_from(entries, f64::INFINITY)?;
                    periods.append(&mut super::mixture::periods(entries, &states, &chain, delay, options)?);
                }
            }
            // A period that gets too far is taken to start afresh there, which keeps what can follow what.
            let beyond = periods[known..].iter().flat_map(|period| &period.beyond).copied();
            entries = beyond.filter(|state| !std::mem::replace(&mut is_entry[*state as usize], true)).collect();
        }
        periods.sort_by_key(|period| period.entry);
        Ok(periods)
    }

    /// Adds the periods from `entries`, which share a clock. No period makes more than `depth` moves.
    fn add_periods(
        &self,
        entries: &[u32],
        delay: f64,
        depth: f64,
        periods: &mut Vec<Period>,
        options: &Options,
    ) -> Result<(), Failure> {
        if delay == 0.0 {
            periods.extend(entries.iter().map(|entry| Period::instant(*entry)));
            return Ok(());
        }
        let times = [Time::Over { from: 0.0, to: delay }, Time::At(delay)];
        let (states, chain) = self.running_from(entries, f64::INFINITY)?;
        let costs = Costs::new(Size::of(&chain, delay, 2 * entries.len()), options);
        // Uniformization from one state gets only so far, but it is needed for each.
        let uniformization = costs.uniformization * entries.len() as f64 * (depth / states.len() as f64).min(1.0);
        if (Costs { uniformization, ..costs }).positive_method(options).0 == Method::Squaring {
            periods.append(&mut squared(entries, &states, &chain, times, options)?);
            return Ok(());
        }
        for batch in entries.chunks(BATCH) {
            options.proceed()?;
            let solved = batch.par_iter().map(|entry| self.period(*entry, depth, times, options));
            periods.append(&mut solved.collect::<Result<_, _>>()?);
            options.reserve(64.0 * periods.iter().map(|period| period.visits.len()).sum::<usize>() as f64)?;
        }
        Ok(())
    }

    fn period(&self, entry: u32, depth: f64, times: [Time; 2], options: &Options) -> Result<Period, Failure> {
        let (states, chain) = self.running_from(&[entry], depth)?;
        let start = start_vector(&[(StateId(0), 1.0)], chain.states());
        let within: FxHashSet<u32> = states.iter().copied().collect();
        let next = states.iter().flat_map(|state| self.continuations(*state as usize)).map(|step| step.0 as u32);
        let beyond = next.filter(|target| !within.contains(target)).collect();
        Ok(Period {
            beyond,
            ..Period::new(entry, &states, &positive_vectors(&chain, &start, &times, options)?, |_| true)
        })
    }

    /// The states within `depth` moves of `entries` under the same clock, and their chain. Its last state, one more,
    /// takes the moves that stop the clock or go further.
    fn running_from(&self, entries: &[u32], depth: f64) -> Result<(Vec<u32>, Chain), Failure> {
        let mut states = entries.to_vec();
        let mut numbers: FxHashMap<u32, u32> = states.iter().copied().zip(0..).collect();
        let (mut level, mut moves) = (0..states.len(), 0.0);
        while !level.is_empty() && moves < depth {
            for (target, _) in
                level.clone().flat_map(|index| self.continuations(states[index] as usize)).collect::<Vec<_>>()
            {
                numbers.entry(target as u32).or_insert_with(|| {
                    states.push(target as u32);
                    states.len() as u32 - 1
                });
            }
            (level, moves) = (level.end..states.len(), moves + 1.0);
        }
        let (mut rows, sink) = (Rows::new(Vec::new()), states.len() as u32);
        for &state in &states {
            for (target, rate) in self.continuations(state as usize) {
                rows.push_rate(numbers.get(&(target as u32)).copied().unwrap_or(sink), rate);
            }
            rows.push_rate(sink, total(self.breaks(state as usize).map(|(_, rate)| rate)));
            rows.end_row();
        }
        rows.end_row();
        Ok((states, rows.finish()?))
    }
}

/// The periods from the first states of `chain`, which are `entries`, through one run of squarings.
fn squared(
    entries: &[u32],
    states: &[u32],
    chain: &Chain,
    times: [Time; 2],
    options: &Options,
) -> Result<Vec<Period>, Failure> {
    let initial = |index: usize| [(StateId::new(index), 1.0)];
    let starts: Vec<Vec<f64>> = (0..entries.len()).map(|index| start_vector(&initial(index), chain.states())).collect();
    let jobs: Vec<(&[f64], Time)> =
        starts.iter().flat_map(|start| times.map(|time| (start.as_slice(), time))).collect();
    let vectors = squaring::vectors(chain, &jobs, options)?;
    let period = |(index, vectors): (usize, &[Distribution])| {
        let seen = crate::classes::reachable(chain, &initial(index), |_| false);
        Period::new(entries[index], states, vectors, |state| seen[state])
    };
    Ok(vectors.chunks(2).enumerate().map(period).collect())
}

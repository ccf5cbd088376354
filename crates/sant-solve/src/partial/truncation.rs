//! The chains that stand for a partial space, and what they say of the probability outside it.
//!
//! In the first, every way out leads to one absorbing sink (the finite state projection of Munsky and Khammash, 2006).
//! In the second, it leads back to one state, so that the chain has a long run. The net's own cycles from that state
//! then differ from the chain's only by their excursions outside, whose mean length must be bounded or assumed.

use sant_diagnostics::{Diagnostic, Limit};
use sant_numeric::{Chain, Distribution, Failure, Move, Options, Solver, StateId};

use super::space::PartialSpace;
use crate::process::Effort;
use crate::reduce::mark_predecessors;

/// What only steers the search, or only bounds an error, is solved to this precision.
pub(crate) const ROUGH: f64 = 1e-2;
/// Where nothing is proved, an excursion is assumed to take at most so many times as long as those that were explored.
pub(crate) const ASSUMED_MARGIN: f64 = 10.0;

/// The long run of the chain whose ways out lead back to `home`.
pub(crate) struct LongRun {
    pub distribution: Distribution,
    pub home: StateId,
    /// The excursions per unit time.
    pub escapes: f64,
    chain: Chain,
}

/// What is assumed to happen between leaving the space and coming home.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AssumedExcursion {
    /// A bound on its mean length.
    pub time: f64,
    /// The probability that the net leaves by states that show no way home, before it has ever been there. It may
    /// have another long run beyond those.
    pub missed: f64,
}

impl PartialSpace<'_> {
    pub fn options(&self, effort: Effort) -> Options {
        let memory = self.engine.limits().get(Limit::Memory).saturating_sub(self.bytes() / 2);
        Options {
            precision: effort.precision,
            method: effort.method,
            lumps: effort.lumps,
            memory,
            monitor: self.monitor.clone(),
        }
    }

    pub fn rough(&self) -> Options {
        self.options(Effort { precision: ROUGH, method: None, lumps: true })
    }

    pub fn failed(&self, failure: Failure) -> Diagnostic {
        crate::process::diagnose(failure, self.engine.limits(), self.monitor)
    }

    /// The state after the last.
    pub fn sink(&self) -> StateId {
        StateId::new(self.len())
    }

    fn escapes_to(&self, to: StateId) -> impl Iterator<Item = Move> {
        (0..).map(StateId).zip(&self.rows).map(move |(from, row)| Move { from, to, weight: row.escape })
    }

    fn chain(&self, states: usize, more: impl Iterator<Item = Move>) -> Result<Chain, Diagnostic> {
        Chain::from_moves(states, self.moves.iter().copied().chain(more))
            .map_err(|malformed| self.failed(malformed.into()))
    }

    pub fn projection(&self) -> Result<Chain, Diagnostic> {
        self.chain(self.len() + 1, self.escapes_to(self.sink()))
    }

    /// Whether each state has a way out of the space, at once or later.
    pub fn can_escape(&self) -> Vec<bool> {
        let mut can_escape: Vec<bool> = self.rows.iter().map(|row| row.escape > 0.0).collect();
        mark_predecessors(&mut can_escape, self.moves.iter().map(|next| (next.from.index(), next.to.index())));
        can_escape
    }

    /// Roughly the share of time that is spent in each state up to `horizon`, or until nothing more can escape: the
    /// long run of the chain that then starts again.
    pub fn times(&self, horizon: f64) -> Result<Vec<f64>, Diagnostic> {
        let (sink, can_escape) = (self.sink(), self.can_escape());
        let fastest = self.rows.iter().map(|row| row.exit_rate).fold(0.0, f64::max);
        let ending = |(from, can_escape): (StateId, &bool)| Move {
            from,
            to: sink,
            weight: if *can_escape { (1.0 / horizon).min(fastest) } else { fastest },
        };
        let endings = (0..).map(StateId).zip(&can_escape).map(ending);
        let starts =
            self.initial.iter().map(|(to, probability)| Move { from: sink, to: *to, weight: fastest * probability });
        let chain = self.chain(self.len() + 1, self.escapes_to(sink).chain(endings).chain(starts))?;
        let distribution = Solver::new(&chain, &self.initial, &self.rough()).steady_distribution();
        Ok(distribution.map_err(|failure| self.failed(failure))?.values)
    }

    /// For a space all of whose states can escape.
    pub fn long_run(&self, home: StateId, effort: Effort) -> Result<LongRun, Diagnostic> {
        let chain = self.chain(self.len(), self.escapes_to(home))?;
        let distribution = Solver::new(&chain, &[(home, 1.0)], &self.options(effort)).steady_distribution();
        let distribution = distribution.map_err(|failure| self.failed(failure))?;
        let escapes = distribution.mean(&self.rows.iter().map(|row| row.escape).collect::<Vec<_>>());
        Ok(LongRun { distribution, home, escapes: escapes.value + escapes.error, chain })
    }

    /// The assumed length of an excursion: a multiple of the time that the states from which it starts take to come
    /// home, or of their distance from the start, if that is more.
    pub fn assumed_excursion(&self, long_run: &LongRun) -> Result<AssumedExcursion, Diagnostic> {
        let flows = self
            .rows
            .iter()
            .zip(&long_run.distribution.values)
            .map(|(row, time)| (row.escape > 0.0, (row.escape * time).max(f64::MIN_POSITIVE)));
        let mut start: Vec<(StateId, f64)> =
            (0..).map(StateId).zip(flows).filter(|(_, flow)| flow.0).map(|(state, flow)| (state, flow.1)).collect();
        let total: f64 = start.iter().map(|(_, flow)| flow).sum();
        start.iter_mut().for_each(|(_, flow)| *flow /= total);
        let by_distance: f64 = start
            .iter()
            .map(|(state, share)| {
                share * f64::from(self.depths[state.index()] + 1) / self.rows[state.index()].exit_rate
            })
            .sum();
        let is_home: Vec<bool> = (0..self.len()).map(|state| state == long_run.home.index()).collect();
        let times = Solver::new(&long_run.chain, &start, &self.rough()).until(&is_home, &[&vec![1.0; self.len()]]);
        let time = times.map_err(|failure| self.failed(failure))?[0];
        let time = ASSUMED_MARGIN * by_distance.max(time.value + time.error);
        Ok(AssumedExcursion { time, missed: self.missed(long_run.home)? })
    }

    fn missed(&self, home: StateId) -> Result<f64, Diagnostic> {
        if self.initial.iter().all(|(start, _)| *start == home) {
            return Ok(0.0);
        }
        let is_home: Vec<bool> = (0..=self.len()).map(|state| state == home.index()).collect();
        let mut leads_home = is_home.clone();
        mark_predecessors(&mut leads_home, self.moves.iter().map(|next| (next.from.index(), next.to.index())));
        if leads_home[..self.len()].iter().all(|leads| *leads) {
            return Ok(0.0);
        }
        // A state that shows no way home is one more end, so the long stay beyond it costs no digits.
        let is_end: Vec<bool> = is_home.iter().zip(&leads_home).map(|(is_home, leads)| *is_home || !leads).collect();
        let mut astray = vec![0.0; self.len() + 1];
        for next in self.moves.iter().filter(|next| !leads_home[next.to.index()]) {
            astray[next.from.index()] += next.weight;
        }
        let found = Solver::new(&self.projection()?, &self.initial, &self.rough()).until(&is_end, &[&astray]);
        let found = found.map_err(|failure| self.failed(failure))?[0];
        let at_once: f64 = self.initial.iter().filter(|(start, _)| !leads_home[start.index()]).map(|it| it.1).sum();
        Ok(at_once + found.value + found.error)
    }

    /// A bound on the time among `states` from any moment until the net is at `home` or stops, if it is likely to get
    /// there from each of them without leaving the space.
    pub fn time_among(&self, states: &[StateId], home: StateId) -> Result<Option<f64>, Diagnostic> {
        let mut is_end: Vec<bool> = self.rows.iter().map(|row| row.is_stopped).chain([true]).collect();
        is_end[home.index()] = true;
        let states: Vec<StateId> = states.iter().copied().filter(|state| !is_end[state.index()]).collect();
        if states.is_empty() {
            return Ok(Some(0.0));
        }
        let count = states.len() as f64;
        let start: Vec<(StateId, f64)> = states.iter().map(|state| (*state, 1.0 / count)).collect();
        let mut is_among = vec![0.0; self.len() + 1];
        states.iter().for_each(|state| is_among[state.index()] = 1.0);
        let escapes: Vec<f64> = self.rows.iter().map(|row| row.escape).chain([0.0]).collect();
        let found = Solver::new(&self.projection()?, &start, &self.rough()).until(&is_end, &[&is_among, &escapes]);
        let found = found.map_err(|failure| self.failed(failure))?;
        // The sums over all the states bound the time and the chance of escape from any one of them.
        let [time, escape] = [0, 1].map(|reward| count * (found[reward].value + found[reward].error));
        Ok((escape <= 0.5).then(|| time / (1.0 - escape)))
    }

    /// The shares of time by which the space is to grow: those of its long run, unless more is `missed` on the way there.
    pub fn times_in(&self, long_run: &LongRun, assumed: Option<AssumedExcursion>) -> Result<Vec<f64>, Diagnostic> {
        let mut times = long_run.distribution.values.clone();
        if let Some(assumed) = assumed.filter(|assumed| assumed.missed > long_run.escapes * assumed.time) {
            let on_the_way = self.times(assumed.time)?;
            times.iter_mut().zip(on_the_way).for_each(|(time, more)| *time += more);
        }
        Ok(times)
    }
}

/// The state in which the most time is spent, among the first `states`.
pub(crate) fn likeliest(times: &[f64], states: usize) -> StateId {
    StateId::new((0..states).rev().max_by(|a, b| times[*a].total_cmp(&times[*b])).unwrap_or(0))
}

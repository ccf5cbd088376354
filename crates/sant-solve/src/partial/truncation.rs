//! The chains that stand for a partial space, and what they say of the probability outside it.
//!
//! In the first, every way out leads to one absorbing sink (the finite state projection of Munsky and Khammash, 2006).
//! In the second, it leads back to one state, so that the chain has a long run. The net's own cycles from that state
//! then differ from the chain's only by their excursions outside, whose mean length must be bounded or assumed.

use sant_diagnostics::{Diagnostic, Limit};
use sant_numeric::{Chain, Distribution, Failure, Move, Options, Solver, StateId};

use super::drift::Drift;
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

/// What happens between leaving the space and coming home.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excursion {
    /// A bound on its mean length, each moment weighted by the Lyapunov function if there is one.
    pub time: f64,
    pub is_proved: bool,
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
    pub fn assumed_excursion(&self, long_run: &LongRun) -> Result<Excursion, Diagnostic> {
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
        Ok(Excursion { time: ASSUMED_MARGIN * by_distance.max(time.value + time.error), is_proved: false })
    }

    /// A bound on an excursion, which ends at `home` or where the process stops. By Dynkin's formula it is at most
    /// `(V + b G) / γ`, where `V` is the Lyapunov function where it starts and `G` the time that it spends among the
    /// exceptions, in which the drift is at most `b - γ V`.
    pub fn proved_excursion(&self, drift: &Drift, home: StateId) -> Result<Option<Excursion>, Diagnostic> {
        let mut is_end: Vec<bool> = self.rows.iter().map(|row| row.is_stopped).chain([true]).collect();
        is_end[home.index()] = true;
        let exceptions: Vec<StateId> =
            drift.exceptions.iter().copied().filter(|state| !is_end[state.index()]).collect();
        let mut among_exceptions = 0.0;
        if !exceptions.is_empty() {
            let count = exceptions.len() as f64;
            let start: Vec<(StateId, f64)> = exceptions.iter().map(|state| (*state, 1.0 / count)).collect();
            let mut is_exception = vec![0.0; self.len() + 1];
            exceptions.iter().for_each(|state| is_exception[state.index()] = 1.0);
            let escapes: Vec<f64> = self.rows.iter().map(|row| row.escape).chain([0.0]).collect();
            let found =
                Solver::new(&self.projection()?, &start, &self.rough()).until(&is_end, &[&is_exception, &escapes]);
            let found = found.map_err(|failure| self.failed(failure))?;
            // The sums over all the exceptions bound the time and the chance of escape from any one of them.
            let [time, escape] = [0, 1].map(|reward| count * (found[reward].value + found[reward].error));
            if escape.is_nan() || escape > 0.5 {
                return Ok(None);
            }
            among_exceptions = time / (1.0 - escape);
        }
        Ok(Some(Excursion { time: (drift.highest + drift.excess * among_exceptions) / drift.rate, is_proved: true }))
    }
}

/// The state in which the most time is spent, among the first `states`.
pub(crate) fn likeliest(times: &[f64], states: usize) -> StateId {
    StateId::new((0..states).rev().max_by(|a, b| times[*a].total_cmp(&times[*b])).unwrap_or(0))
}

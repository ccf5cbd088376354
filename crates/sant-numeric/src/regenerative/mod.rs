//! The long run of a process with delays that are not exponential, of which at most one runs at a time.
//!
//! The process forgets its past whenever a clock starts (a Markov-regenerative process; Ajmone Marsan and Chiola). A
//! transient solution tells where each such period ends and how it is spent, and a stationary one how often each begins.

mod embedded;
mod mixture;
mod passage;
mod period;
mod process;

use sant_diagnostics::id_type;

pub use self::passage::ClockedChain;
use self::process::Process;
use crate::classes::level_ends;
use crate::{Chain, Distribution, Failure, Move, Options, StateId};

id_type!(
    /// A delay that is not exponential.
    pub ClockId
);

/// The values that a delay can take, in ascending order and each with its probability. Only a fixed one may be 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Delay(pub Vec<(f64, f64)>);

impl Delay {
    pub fn fixed(delay: f64) -> Delay {
        Delay(vec![(delay, 1.0)])
    }

    fn longest(&self) -> f64 {
        self.0.last().map_or(0.0, |(delay, _)| *delay)
    }

    fn median(&self) -> f64 {
        let mut below = 0.0;
        let middle = self.0.iter().find(|(_, probability)| {
            below += probability;
            below >= 0.5
        });
        middle.map_or(self.longest(), |(delay, _)| *delay)
    }
}

/// The delays that run beside a chain.
///
/// A clock starts when a state in which it runs is entered from one in which it does not, when any clock fires, and on
/// a restart.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clocks {
    pub delays: Vec<Delay>,
    /// The clock that runs in each state.
    pub running: Vec<Option<ClockId>>,
    /// The probability of each next state when the clock fires in a state.
    pub firings: Vec<Move>,
    /// The rates of the moves that start the clock afresh: each is a self-loop, or a part of a rate of the chain.
    pub restarts: Vec<Move>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Regenerative {
    /// The long-run share of time in each state.
    pub probabilities: Distribution,
    /// How often, per unit of time, the clock fires in each state.
    pub firings: Distribution,
}

fn solve(
    chain: &Chain,
    initial: &[(StateId, f64)],
    clocks: &Clocks,
    options: &Options,
) -> Result<Regenerative, Failure> {
    let process = Process::new(chain, clocks);
    // The stationary vector magnifies the errors of the rates by up to the length of its paths.
    let magnification = (level_ends(chain).len() + 2) as f64;
    let periods = process.periods(initial, &options.with_precision(options.precision / (4.0 * magnification)))?;
    let shares = embedded::shares(&process, &periods, initial, &options.with_precision(options.precision / 2.0))?;
    let states = chain.states();
    let is_clocked = |state: usize| clocks.running[state].is_some();
    let mut times: Vec<f64> =
        (0..states).map(|state| if is_clocked(state) { 0.0 } else { shares.values[state] }).collect();
    let mut firings = vec![0.0; states];
    let (mut error, mut absolute_error, mut method) = (0.0f64, shares.absolute_error, shares.method);
    for period in &periods {
        let frequency = shares.values[period.entry as usize] / period.nominal_length();
        for visit in &period.visits {
            times[visit.state as usize] += frequency * visit.time;
            firings[visit.state as usize] += frequency * visit.firing;
        }
        (error, method) = (error.max(period.relative_error), method.max(period.method));
        absolute_error = absolute_error.max(period.absolute_error * 1e40);
    }
    let error = shares.relative_error + error * magnification;
    let recurrent = process.recurrent(initial)?;
    let takes_time =
        |state: usize| clocks.running[state].is_none_or(|clock| clocks.delays[clock.index()].longest() > 0.0);
    let fastest = periods.iter().fold(1.0, |fastest, period| period.nominal_length().recip().max(fastest));
    let distribution = |values, counts: &dyn Fn(usize) -> bool, absolute_error: f64| Distribution {
        is_estimated: true,
        support: Some((0..states).map(|state| recurrent[state] && counts(state)).collect()),
        ..Distribution::new(values, error, absolute_error * states as f64, method)
    };
    let firings = distribution(firings, &is_clocked, absolute_error * fastest);
    Ok(Regenerative { probabilities: distribution(times, &takes_time, absolute_error), firings })
}

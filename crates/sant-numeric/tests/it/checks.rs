//! Ways to run a case through every method, and to judge a result.

use sant_numeric::{Chain, Estimate, Method, Move, Options, Query, StateId, Time};

pub fn forcing(method: Method) -> Options {
    Options { method: Some(method), lumps: false, ..Options::default() }
}

/// The automatic choice, then each method for the long run.
pub fn long_run_options() -> Vec<Options> {
    options_where(|method| !method.is_transient())
}

/// The automatic choice, then each method for a finite time.
pub fn transient_options() -> Vec<Options> {
    options_where(Method::is_transient)
}

fn options_where(wanted: impl Fn(Method) -> bool) -> Vec<Options> {
    let forced = Method::ALL.iter().filter(|method| wanted(**method)).map(|method| forcing(*method));
    [Options::default()].into_iter().chain(forced).collect()
}

pub fn moves(list: &[(u32, u32, f64)]) -> Vec<Move> {
    list.iter().map(|&(from, to, weight)| Move { from: StateId(from), to: StateId(to), weight }).collect()
}

pub fn chain(states: usize, list: &[(u32, u32, f64)]) -> Chain {
    Chain::from_moves(states, moves(list)).unwrap()
}

pub fn at(reward: usize, time: f64) -> Query {
    Query { reward, time: Time::At(time) }
}

pub fn over(reward: usize, from: f64, to: f64) -> Query {
    Query { reward, time: Time::Over { from, to } }
}

/// Whether `exact`, itself good to a few units in the last place, lies within the error that is claimed.
pub fn covers(estimate: Estimate, exact: f64) -> bool {
    estimate.value == exact || (estimate.value - exact).abs() <= estimate.error + 4.0 * f64::EPSILON * exact.abs()
}

/// The estimate claims the default precision, and is right to.
#[track_caller]
pub fn assert_precise(estimate: Estimate, exact: f64) {
    assert!(covers(estimate, exact) && estimate.meets(1e-9), "{estimate:?} for {exact:e}");
}

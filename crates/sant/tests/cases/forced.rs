//! The solved cases again, on the ways that `solve` would not choose for them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use sant::{Host, Message, Results, Session};
use sant_solve::Method;

use crate::judge::results_fault;
use crate::reader::Case;
use crate::runner::run;

/// A method that is forced on a larger chain than this may take long.
const FORCED_STATES: u64 = 5_000;
/// Squaring takes the cube of the states between two looks at the clock.
const SQUARED_STATES: u64 = 300;
/// A larger chain than this is not solved without its reductions.
const UNREDUCED_STATES: u64 = 20_000;
/// A forced method gives up, as uniformization must on a very stiff chain, once its readings of the clock times the
/// states of the chain come to this.
const WORK: u64 = 4_000_000;
/// A method that meets fewer cases than this is hardly tested.
const FEWEST_CASES: usize = 20;

const LIMIT: &str = "E0003";
const STOPPED: &str = "E0004";
const INAPPLICABLE: &str = "E0702";

/// A clock that moves on a second whenever it is read, so that a time limit bounds work on any machine alike.
struct Ticks {
    start: Instant,
    readings: AtomicU32,
}

impl Host for Ticks {
    fn now(&self) -> Instant {
        self.start + Duration::from_secs(self.readings.fetch_add(1, Ordering::Relaxed).into())
    }
}

/// The one whole chain gives the stated answers too, where it is small.
pub fn unreduced_fault(case: &Case) -> Option<String> {
    match run(case, Session::new(), |run| run.without_reduction().max_states(UNREDUCED_STATES)) {
        Ok(results) => results_fault(case, &results),
        Err(errors) => (!all_are(&errors, &[LIMIT])).then(|| format!("{errors:?}")),
    }
}

/// A forced method may refuse a chain or mark its answer, but never be wrong; and it must answer most of the cases
/// that put a question of its kind.
pub fn faults(method: Method, cases: &[Case]) -> Vec<String> {
    let (mut faults, mut answered, mut declined) = (Vec::new(), 0, Vec::new());
    let most = if method == Method::Squaring { SQUARED_STATES } else { FORCED_STATES };
    for case in cases.iter().filter(|case| stated_states(case).unwrap_or(0) <= most) {
        match forced(method, case, most) {
            Ok(results) => {
                faults.extend(results_fault(case, &results).map(|fault| format!("{}: {fault}", case.title())));
                let mut measures = results.experiments.iter().flat_map(|experiment| &experiment.measures);
                match measures.any(|measure| measure.method == method.name()) {
                    true if results.converged() => answered += 1,
                    true => declined.push(case.title()),
                    false => {}
                }
            }
            Err(errors) if all_are(&errors, &[LIMIT]) => {}
            Err(errors) if all_are(&errors, &[LIMIT, STOPPED, INAPPLICABLE]) => {
                declined.push(format!("{}: {}", case.title(), errors[0].text));
            }
            Err(errors) => faults.push(format!("{}: {errors:?}", case.title())),
        }
    }
    if answered < FEWEST_CASES.max(3 * declined.len()) {
        faults.push(format!("{method} answered {answered} cases, and not these:\n{}", declined.join("\n")));
    }
    faults
}

fn forced(method: Method, case: &Case, most: u64) -> Result<Results, Vec<Message>> {
    let session = Session::with_host(Arc::new(Ticks { start: Instant::now(), readings: AtomicU32::new(0) }));
    let time = Duration::from_secs(WORK / stated_states(case).unwrap_or(most).max(20));
    run(case, session.threads(1), |run| run.method(method.name()).max_states(most).max_time(time))
}

/// Of its largest experiment, if it states any.
fn stated_states(case: &Case) -> Option<u64> {
    case.experiments.iter().filter_map(|expected| expected.states).max()
}

fn all_are(errors: &[Message], codes: &[&str]) -> bool {
    errors.iter().all(|error| codes.contains(&error.code))
}

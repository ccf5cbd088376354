//! The probability of every state.

use std::sync::Arc;

use sant_diagnostics::{Diagnostic, Monitor, Span};
use sant_explore::Space;
use sant_net::Net;
use sant_numeric::Method;

use crate::clocks::Timing;
use crate::clocks::long_run::LongRun;
use crate::{Options, Spaces, codes};

#[derive(Debug)]
pub struct Distribution {
    pub space: Arc<Space>,
    /// One for each state.
    pub probabilities: Vec<f64>,
    /// Each probability `p` is within `relative_error * p + absolute_error` of the true one.
    pub relative_error: f64,
    pub absolute_error: f64,
    pub method: Method,
    /// Whether the two errors together are within the precision.
    pub converged: bool,
}

/// The distribution at `time`, or in the long run.
pub fn distribution(
    net: &Net,
    time: Option<f64>,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Distribution, Diagnostic> {
    spaces.with_process(options.request(net, false, monitor), |process| {
        let numeric = process.options(options.effort());
        let solver = process.solver(&numeric);
        let timing = Timing::of(process);
        let found = match time {
            Some(time) if timing.is_markovian() => {
                solver.distribution_at(time).map_err(|failure| process.failed(failure))
            }
            None if timing.is_markovian() => solver.steady_distribution().map_err(|failure| process.failed(failure)),
            Some(_) => {
                let message = "`solve` gives the distribution at a time only for a Markov chain with constant rates";
                Err(Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, message).help("ask for a measure with `at`"))
            }
            None => {
                timing.check_long_run(process, Span::NONE)?;
                LongRun::new(process, &timing, &numeric)?.distribution()
            }
        };
        let sant_numeric::Distribution { values, mut relative_error, absolute_error, method, .. } = found?;
        relative_error += process.remainder_error();
        let converged = relative_error + absolute_error <= options.precision;
        Ok(Distribution {
            space: Arc::clone(&process.space),
            probabilities: values,
            relative_error,
            absolute_error,
            method,
            converged,
        })
    })
}

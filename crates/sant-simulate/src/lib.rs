//! Discrete-event simulation of Stochastic Activity Networks.
//!
//! `path` is the event loop. `transient`, `passage`, `steady` and `rare` each make one kind of replication, `round`
//! spreads them over the threads, `statistics` turns them into intervals, and `plan` decides what to make next.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod chart;
pub mod codes;
mod gauge;
mod lists;
mod model;
mod options;
mod outcome;
mod passage;
mod path;
mod plan;
mod random;
mod rare;
mod recipe;
mod round;
mod shard;
mod statistics;
mod steady;
mod tally;
mod trace;
mod transient;
mod unsupported;

pub use options::{Options, Sampling, Shard};
pub use outcome::{Estimate, Method, Simulation};
use sant_diagnostics::{Diagnostic, Monitor};
use sant_net::Net;
pub use shard::{Statistics, pool};
pub use trace::{Completion, Trace, TraceEnd, follow, last_time, trace};

/// Estimates the measures of `net`, on the current pool of threads, whose size does not change the result. If the
/// monitor stops it, it gives the estimates so far.
pub fn simulate(net: &Net, options: &Options, monitor: &Monitor) -> Result<Simulation, Diagnostic> {
    options.check()?;
    unsupported::refuse_timing(net)?;
    unsupported::refuse_queries(net)?;
    let tallied = tally::tallied(net);
    let model = model::Model::new(net, tallied.as_ref(), &options.limits);
    if options.sampling == Sampling::Importance {
        model.require_markovian()?;
    }
    let mut plan = plan::Plan::new(&model, options, monitor)?;
    let stopped = match plan.run() {
        Err(round::Halt::Fault(fault)) => return Err(fault),
        outcome => outcome.is_err(),
    };
    let simulation = shard::pooled(&plan.ledger, plan.share.iter()).simulation(plan.warnings());
    let statistics = options.shard.map(|shard| Statistics::new(shard, options.seed, stopped, plan.ledger, plan.share));
    Ok(Simulation { statistics, ..simulation })
}

//! Discrete-event simulation of Stochastic Activity Networks.
//!
//! `reduce` cuts the net down, and `path` is the event loop. `transient`, `passage`, `steady` and `rare` each make one
//! kind of replication, `round` spreads them over the threads, and `statistics` turns them into intervals. `graph`,
//! `forecast`, `probe` and `trend` find what the replications miss, and `plan` decides what to make next.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod codes;
mod fast_path;
mod forecast;
mod graph;
mod hazard;
mod integral;
mod lists;
mod model;
mod options;
mod outcome;
mod passage;
mod path;
mod phases;
mod plan;
mod probe;
mod random;
mod rare;
mod reduce;
mod round;
mod running_sum;
mod shard;
mod stamps;
mod statistics;
mod steady;
mod time_function;
mod trace;
mod transient;
mod trend;

pub use options::{Options, Sampling, Shard};
pub use outcome::{Estimate, Method, Simulation};
use sant_diagnostics::{Diagnostic, Monitor};
use sant_net::{Net, Statistic, Variable};
pub use shard::{Statistics, pool};
pub use trace::{Completion, Trace, TraceEnd, follow, last_time, trace};

use crate::model::Model;

/// Estimates the measures of `net`, on the current pool of threads, whose size does not change the result. If the
/// monitor stops it, it gives the estimates so far.
pub fn simulate(net: &Net, options: &Options, monitor: &Monitor) -> Result<Simulation, Diagnostic> {
    options.check()?;
    rare::check_failure_names(net, &options.failures)?;
    let reduced = if options.reduce { reduce::reduced(net, options) } else { None };
    if reduced.is_some() {
        let summed = running_sum::with_running_sums(net);
        reduce::check_whole(&Model::new(net, summed.as_ref(), &[], options)?, options, monitor)?;
    }
    let net = reduced.as_ref().unwrap_or(net);
    let with_running_sums = |net: &Net| if options.fast_paths { running_sum::with_running_sums(net) } else { None };
    let summed = with_running_sums(net);
    let model = Model::new(net, summed.as_ref(), &[], options)?;
    refuse_unsupported(&model)?;

    let expands_phases = !model.reads_clock && options.sampling != Sampling::Splitting;
    let phased = if expands_phases { phases::with_phases(net) } else { None };
    let phased_summed = phased.as_ref().and_then(|phased| with_running_sums(&phased.net));
    let phased_model = match &phased {
        Some(phased) => Some(Model::new(&phased.net, phased_summed.as_ref(), &phased.expanded, options)?),
        None => None,
    };
    let graph_model = phased_model.as_ref().unwrap_or(&model);

    let mut planner = plan::Planner::new(&model, graph_model, options, monitor);
    let was_stopped = match planner.run() {
        Err(round::Halt::Fault(fault)) => return Err(fault),
        outcome => outcome.is_err(),
    };
    let observations = shard::pooled(&planner.observations, planner.share.iter());
    let simulation = observations.simulation(planner.warnings(), Some(graph_model.net));
    let of_shard = |shard| Statistics::new(shard, options.seed, was_stopped, planner.observations, planner.share);
    Ok(Simulation { statistics: options.shard.map(of_shard), ..simulation })
}

fn refuse_unsupported(model: &Model) -> Result<(), Diagnostic> {
    let net = model.net;
    for query in net.queries_in(net.measures.iter().map(|measure| measure.value)) {
        if let (Variable::Steady { reward }, Statistic::Quantile(_)) = (net[query].variable, net[query].statistic)
            && model.reward_function(reward).is_some()
        {
            let message = "`simulate` has no long-run quantile of a reward that follows `clock()`";
            let refusal = Diagnostic::new(codes::UNSUPPORTED, message).label(net[query].span, "this measure");
            return Err(refusal.help("`cdf` of the same reward, at a few values, brackets it"));
        }
    }
    Ok(())
}

//! Solving by structure, held against the one whole chain and against closed forms.
#![allow(clippy::unwrap_used, clippy::panic)]

mod closed_forms;
mod composed;
mod cuts;
mod footprints;
mod importance;
mod partial;
mod populations;
mod properties;
mod repairable;
mod whole_net;

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, Sources};
use sant_net::Net;
use sant_solve::{Options, Reduction, Solution, Spaces};

/// The net of the model `M` of `text`.
fn net(text: &str) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", text);
    let (program, faults) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!faults.iter().any(Diagnostic::is_error), "{faults:?}\n{text}");
    let concretized = sant_expand::concretize(&program, program.find_template("M").unwrap(), &[], &limits);
    concretized.unwrap_or_else(|fault| panic!("{fault:?}\n{text}")).net
}

fn solve_with(net: &Net, options: Options) -> Result<Solution, Diagnostic> {
    sant_solve::solve(net, &options, &Spaces::default(), &Monitor::default())
}

/// Solves `text` in parts, on no more than so many states.
fn solve_within(text: &str, states: u64) -> Result<Solution, Diagnostic> {
    let mut limits = Limits::default();
    limits.set(Limit::States, states);
    solve_with(&net(text), Options { reduction: Reduction::Always, limits, ..Options::default() })
}

#[track_caller]
fn assert_values(solution: &Solution, expected: &[f64]) {
    assert_eq!(solution.measures.len(), expected.len());
    for (answer, expected) in solution.measures.iter().zip(expected) {
        let is_right = answer.value == *expected || (answer.value - expected).abs() <= 1e-9 * expected.abs();
        assert!(answer.converged && is_right, "{answer:?}, not {expected}");
    }
}

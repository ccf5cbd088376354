//! Measures of one chain, against closed forms.
#![allow(clippy::unwrap_used)]

mod general_delays;
mod passage;
mod rounding;
mod schedules;
mod varying_rates;
mod without_matrix;

use sant_diagnostics::{Diagnostic, Limits, Monitor, Sources};
use sant_net::Net;
use sant_solve::{Answer, Options, Reduction, Spaces};

/// The net of the last model of `text`.
#[track_caller]
fn net(text: &str) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", text.to_string());
    let (program, diagnostics) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!diagnostics.iter().any(Diagnostic::is_error), "{diagnostics:?}");
    sant_expand::concretize(&program, program.templates().last().unwrap(), &[], &limits).unwrap().net
}

fn one_chain() -> Options {
    Options { reduction: Reduction::Off, ..Options::default() }
}

#[track_caller]
fn solve_with(text: &str, options: &Options) -> Result<Vec<Answer>, Diagnostic> {
    Ok(sant_solve::solve(&net(text), options, &Spaces::default(), &Monitor::default())?.measures)
}

#[track_caller]
fn solve(text: &str) -> Vec<Answer> {
    solve_with(text, &one_chain()).unwrap()
}

#[track_caller]
fn refusal(text: &str) -> String {
    solve_with(text, &one_chain()).unwrap_err().message.clone()
}

/// Whether `exact`, which is itself good to `known`, lies within the error of `answer`.
fn covers(answer: &Answer, exact: f64, known: f64) -> bool {
    answer.value == exact || (answer.value - exact).abs() <= answer.error + known * exact.abs()
}

/// As one chain and by its structure, each measure has converged and is within its error of a value good to `known`.
#[track_caller]
fn expect_within(known: f64, text: &str, exact: &[f64]) {
    for reduction in [Reduction::Off, Reduction::Always] {
        let answers = solve_with(text, &Options { reduction, ..Options::default() }).unwrap();
        assert_eq!(answers.len(), exact.len());
        for (position, (answer, exact)) in answers.iter().zip(exact).enumerate() {
            assert!(
                answer.converged && covers(answer, *exact, known),
                "{reduction:?}, measure {position}: {answer:?}, not {exact:e}"
            );
        }
    }
}

#[track_caller]
fn expect(text: &str, exact: &[f64]) {
    expect_within(2e-14, text, exact);
}

/// 1 - e^-x.
fn lost(x: f64) -> f64 {
    -(-x).exp_m1()
}

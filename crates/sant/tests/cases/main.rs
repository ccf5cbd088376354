//! The models in `tests/cases`, which state their own answers. Each file is a test of its own.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod forced;
mod judge;
mod reader;
mod runner;
mod simulated;

use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};
use reader::Case;
use sant::Session;
use sant_solve::Method;

fn main() -> ExitCode {
    let (mut trials, mut all_solved) = (Vec::new(), Vec::new());
    for (name, cases) in reader::files() {
        let solved: Vec<Case> = cases.iter().filter(|case| case.is_solved()).cloned().collect();
        let simulated = solved.iter().filter_map(simulated::simulated).collect();
        trials.extend(trial(format!("stated::{name}"), cases, fault));
        trials.extend(trial(format!("simulated::{name}"), simulated, fault));
        trials.extend(trial(format!("unreduced::{name}"), solved.clone(), forced::unreduced_fault));
        all_solved.extend(solved);
    }
    for &method in Method::ALL {
        let cases = all_solved.clone();
        trials.push(Trial::test(format!("forced::{method}"), move || verdict(forced::faults(method, &cases))));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// A file without cases is a library of the others, and no test.
fn trial(name: String, cases: Vec<Case>, fault: fn(&Case) -> Option<String>) -> Option<Trial> {
    let titled = move |case: &Case| Some(format!("{}: {}", case.title(), fault(case)?));
    (!cases.is_empty()).then(|| Trial::test(name, move || verdict(cases.iter().filter_map(titled).collect())))
}

fn fault(case: &Case) -> Option<String> {
    match runner::run(case, Session::new(), |run| run) {
        Ok(_) if case.is_refused() => Some("not refused".into()),
        Ok(results) if !results.converged() => Some(format!("marked as imprecise: {:?}", results.experiments)),
        Ok(results) => judge::results_fault(case, &results),
        Err(errors) => judge::refusal_fault(case, &errors),
    }
}

fn verdict(faults: Vec<String>) -> Result<(), Failed> {
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}

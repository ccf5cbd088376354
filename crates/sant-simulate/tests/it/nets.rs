//! Nets from text, and what is expected of their estimates.

use sant_diagnostics::{Diagnostic, Limits, Monitor, Sources};
use sant_net::Net;
use sant_simulate::{Options, Simulation};

/// The net of a model with these members. They may close its brace and go on with templates, the last one left open.
#[track_caller]
pub fn net(members: &str) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", format!("model M {{ {members} }}"));
    let (program, diagnostics) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!diagnostics.iter().any(Diagnostic::is_error), "{diagnostics:?}");
    let model = program.find_template("M").unwrap();
    sant_expand::concretize(&program, model, &[], &limits).unwrap().net
}

/// The first measure as `solve` gives it, if it does.
pub fn solved(net: &Net) -> Option<f64> {
    let options = sant_solve::Options { precision: 1e-6, ..Default::default() };
    let solution = sant_solve::solve(net, &options, &sant_solve::Spaces::new(1, 1), &Monitor::default()).ok()?;
    solution.measures.first().filter(|answer| answer.converged).map(|answer| answer.value)
}

/// So high a confidence that a miss is a fault.
pub fn sure(precision: f64) -> Options {
    Options { precision, confidence: 0.9999, ..Options::default() }
}

pub fn try_simulate(net: &Net, options: &Options) -> Result<Simulation, Diagnostic> {
    sant_simulate::simulate(net, options, &Monitor::default())
}

#[track_caller]
pub fn simulate(members: &str, options: &Options) -> Simulation {
    try_simulate(&net(members), options).unwrap()
}

/// Asserts that every measure has converged on an interval that holds its exact value.
#[track_caller]
pub fn expect(members: &str, options: &Options, exact: &[f64]) -> Simulation {
    let simulation = simulate(members, options);
    assert_eq!(simulation.measures.len(), exact.len());
    for (estimate, exact) in simulation.measures.iter().zip(exact) {
        let ([low, high], rounding) = (estimate.interval, 1e-12 * exact.abs().min(f64::MAX));
        assert!(
            estimate.converged && low - rounding <= *exact && *exact <= high + rounding,
            "{estimate:?}, not {exact}"
        );
    }
    simulation
}

pub fn warnings(simulation: &Simulation) -> Vec<&str> {
    simulation.warnings.iter().map(|warning| warning.code.id).collect()
}

/// `units` like units, of which each fails at `fail` and is repaired at 1. `Down` counts those that are down.
pub fn units(units: u32, fail: f64) -> String {
    format!(
        "place Down;
         timed fail ~ exponential({fail:?} * ({units} - Down)) {{ output Down; }}
         timed repair ~ exponential(Down) {{ input Down; }}"
    )
}

/// The probability that one such unit is down at `time`.
pub fn down_at(fail: f64, time: f64) -> f64 {
    fail / (fail + 1.0) * -(-(fail + 1.0) * time).exp_m1()
}

/// The mean time until all such units are down: the sum of the mean times from each level to the next.
pub fn time_to_all_down(units: u32, fail: f64) -> f64 {
    let climb = |below: &mut f64, down: u32| {
        *below = (1.0 + f64::from(down) * *below) / (fail * f64::from(units - down));
        Some(*below)
    };
    (0..units).scan(0.0, climb).sum()
}

//! Each statistic of each measure, and the nets on which an estimator must say that it does not know.

use std::f64::consts::E;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sant_diagnostics::{Limit, Monitor, Progress};
use sant_simulate::{Options, Sampling};

use crate::nets::{expect, net, simulate, sure, units, warnings};

fn impatient() -> Options {
    let mut options = Options::default();
    options.limits.set(Limit::Patience, 200_000);
    options
}

/// A life that is exponential with mean 1, and ticks at rate 3 that go on for ever.
#[test]
fn every_measure_has_a_variance_and_a_cdf() {
    let dead = 1.0 - 1.0 / E;
    let variables = [
        ("at(Alive, 1)", 0.0, dead / E, dead),
        ("total(completions(tick), 1, 2)", 1.0, 3.0, 4.0 / E.powi(3)),
        ("average(completions(tick), 0, 2)", 0.5, 1.5, 7.0 / E.powi(6)),
        ("reached(Alive == 0, 1)", 0.5, dead / E, 1.0 / E),
        ("mean_time_to(Alive == 0)", 1.0, 1.0, dead),
        ("total_until(completions(tick), Alive == 0)", 0.0, 12.0, 0.25),
        ("steady(1e6 + Phase)", 1e6 + 1.0, 1.25, 0.5),
    ];
    for (variable, most, variance, cdf) in variables {
        let members = format!(
            "place Alive = 1; place Phase;
             timed die ~ exponential(1) {{ input Alive; }}
             timed tick ~ exponential(3) {{ do Phase = (Phase + 1) % 4; }}
             measure spread = variance({variable}); measure share = cdf({variable}, {most:?});"
        );
        expect(&members, &sure(0.05), &[variance, cdf]);
    }
}

#[test]
fn closed_classes_are_weighted_by_their_probability() {
    let members = "place Class; place Phase;
        timed choose ~ weibull(2, 40) { when Class == 0; case 0.97 { do Class = 1; } case else { do Class = 20; } }
        timed flip ~ uniform(0, 2) { do Phase = 1 - Phase; }
        measure level = steady(Class * Phase);";
    expect(members, &sure(0.15), &[(0.97 + 0.03 * 20.0) / 2.0]);
}

#[test]
fn a_periodic_net_has_its_long_run_mean() {
    let members = "place On; timed flip ~ deterministic(1 + 2 * On) { do On = 1 - On; } measure lit = steady(On);";
    expect(members, &sure(1e-4), &[0.75]);
}

#[test]
fn runs_wait_for_a_timer_that_is_far_longer_than_the_rest() {
    let members = "place Old; place Phase;
        timed age ~ deterministic(3000) { when Old == 0; output Old; }
        timed flip ~ exponential(1) { do Phase = 1 - Phase; }
        measure level = steady(Old + Phase);";
    expect(members, &sure(0.05), &[1.5]);
}

#[test]
fn a_net_that_only_a_very_slow_activity_holds_together_starts_in_its_steady_state() {
    let members = "place Left = 1; place Phase;
        timed flip ~ exponential(1) { do Phase = 1 - Phase; }
        timed cross ~ exponential(1e-10) { do Left = 1 - Left; }
        measure left = steady(Left + Phase);";
    expect(members, &sure(0.1), &[1.0]);
}

#[test]
fn a_rare_way_into_a_closed_class_decides_the_long_run() {
    let members = "place Up = 1; place Lost;
        timed fail ~ exponential(1) { input Up; case 1e-13 { output Lost; } case else; }
        timed repair ~ exponential(1) { when Up + Lost == 0; output Up; }
        measure lost = steady(Lost + Up);";
    expect(members, &sure(0.01), &[1.0]);
}

#[test]
fn a_queue_that_grows_for_ever_has_no_steady_state() {
    let members = "place Queue; timed arrive ~ exponential(1) { output Queue; } measure length = steady(Queue);";
    let simulation = simulate(members, &impatient());
    assert!(!simulation.measures[0].converged);
    assert_eq!(warnings(&simulation), ["W0803"]);
}

#[test]
fn an_event_that_is_never_seen_has_an_upper_bound() {
    let members = "place Up = 1; timed fail ~ weibull(2, 1e6) { input Up; } measure lost = reached(Up == 0, 1);";
    let simulation = simulate(members, &Options { sampling: Sampling::Plain, ..impatient() });
    let (estimate, by_the_binomial) = (simulation.measures[0], -(0.025_f64.ln()) / simulation.replications as f64);
    assert!(!estimate.converged && estimate.value == 0.0 && estimate.interval[0] == 0.0);
    assert!((1.0..1.1).contains(&(estimate.interval[1] / by_the_binomial)), "{estimate:?}");
    assert_eq!(warnings(&simulation), ["W0802"]);
}

#[test]
fn a_condition_that_may_never_hold_takes_for_ever() {
    for (delay, miss) in [("exponential(1)", 1e-12), ("uniform(0, 1)", 0.25)] {
        let members = format!(
            "place At;
             timed leave ~ {delay} {{ when At == 0; case {miss:?} {{ do At = 2; }} case else {{ do At = 1; }} }}
             timed swing ~ {delay} {{ when At >= 2; do At = 5 - At; }}
             measure until = mean_time_to(At == 1); measure ever = reached(At == 1, inf);"
        );
        expect(&members, &sure(0.05), &[f64::INFINITY, 1.0 - miss]);
    }
}

#[test]
fn a_path_that_is_cut_off_leaves_the_interval_open() {
    let members = "place Count; timed up ~ uniform(0, 1) { output Count; } measure until = mean_time_to(Count < 0);";
    let simulation = simulate(members, &impatient());
    assert!(!simulation.measures[0].converged && simulation.measures[0].interval[1] == f64::INFINITY);
    assert_eq!(warnings(&simulation), ["W0805"]);
}

#[test]
fn a_stop_gives_the_estimates_so_far() {
    let net = net("place Up = 1; timed fail ~ uniform(0, 2) { input Up; } measure up = at(Up, 1);");
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    let listener = move |progress: Progress| _ = flag.fetch_or(progress.done > 500_000, Ordering::Relaxed);
    let monitor = Monitor { interrupted, listener: Some(Arc::new(listener)), ..Monitor::default() };
    let estimate = sant_simulate::simulate(&net, &sure(1e-9), &monitor).unwrap().measures[0];
    assert!(!estimate.converged && estimate.interval[0] < 0.51 && 0.49 < estimate.interval[1], "{estimate:?}");
}

#[test]
fn what_is_added_to_a_complement_is_not_rounded_away() {
    let members = units(1, 1.0) + "measure tiny = 1 - steady(Down <= 1) + 1e-20;";
    assert_eq!(simulate(&members, &sure(0.05)).measures[0].value, 1e-20);
}

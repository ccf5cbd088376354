//! Rates and rewards that follow `clock()`, and delays that start at time 0.

use crate::{expect, lost, refusal};

fn life(delay: &str, measures: &str) -> String {
    format!("model M {{ place Up = 1; timed fail ~ {delay} {{ input Up; }} {measures} }}")
}

#[test]
fn the_probability_of_failure_follows_the_integral_of_the_rate() {
    let table = [
        ("0.02 * clock()", 1.0),
        ("1e-20 * clock() ^ 3", 2.5e-17),
        ("0.05 / sqrt(clock())", 0.1 * f64::sqrt(10.0)),
        ("0.1 * (1 + sin(5 * clock()))", 1.0 + 0.02 * (1.0 - f64::cos(50.0))),
        ("if clock() > 3 && clock() < 3.001 then 100.0 else 0.0", 100.0 * (3.001 - 3.0)),
        ("0.01 * floor(clock())", 0.45),
        ("0.01 * max(0, clock() - 0.1)", 0.01 * 9.9 * 9.9 / 2.0),
        ("10 * exp(-((clock() - 7) / 0.01) ^ 2)", 0.1 * std::f64::consts::PI.sqrt()),
    ];
    for (rate, integral) in table {
        let measures = "measure gone = reached(Up == 0, 10); measure left = at(Up, 10); measure count = total(completions(fail), 0, 10);";
        expect(
            &life(&format!("exponential({rate})"), measures),
            &[lost(integral), f64::exp(-integral), lost(integral)],
        );
    }
}

#[test]
fn a_reward_follows_the_time() {
    let measures = "measure worth = total(Up * exp(-0.05 * clock()), 0, 100); measure age = at(Up * clock(), 5);
        measure spread = variance(at(Up * clock(), 5)); measure plain = mean_time_to(Up == 0);";
    let up = f64::exp(-0.5);
    expect(&life("exponential(0.1)", measures), &[lost(15.0) / 0.15, 5.0 * up, 25.0 * up * (1.0 - up), 10.0]);
    assert!(refusal(&life("exponential(1)", "measure m = steady(clock());")).contains("follows `clock()`"));
    assert!(
        refusal(&life("exponential(clock())", "measure m = steady(Up);")).contains("only measures of a finite time")
    );
}

#[test]
fn a_stiff_chain_with_a_slow_trend() {
    // Arrivals at the rate c t to servers of rate 1000 leave a Poisson number with the mean c (t - 1/1000) / 1000.
    let servers = "model M { place Busy;
        timed arrive ~ exponential(1e-9 * clock()) { when Busy < 6; output Busy; } timed serve ~ exponential(1000 * Busy) { input Busy; }
        measure mean = at(Busy, 1e6); measure three = at(Busy == 3, 1e6); }";
    let mean: f64 = 1e-9 * (1e6 - 1e-3) / 1000.0;
    expect(servers, &[mean, (-mean).exp() * mean.powi(3) / 6.0]);
}

#[test]
fn a_rate_that_is_zero_in_a_marking_does_not_complete_there() {
    let units =
        "model M { place Up = 2; timed fail ~ exponential(Up * clock()) { do Up -= 1; } measure m = at(Up, 1); }";
    expect(units, &[2.0 * f64::exp(-0.5)]);
}

#[test]
fn a_life_of_any_law_that_starts_at_time_zero() {
    let table = [
        ("weibull(2, 4)", f64::exp(-0.25)),
        ("weibull(0.5, 8)", f64::exp(-0.5)),
        ("conditional_weibull(2, 4, 2)", f64::exp(-0.75)),
        ("lognormal(ln(2), 3)", 0.5),
        ("normal(2, 0.001)", 0.5),
        ("gamma(2, 1)", 3.0 * f64::exp(-2.0)),
        ("uniform(1, 5)", 0.75),
        ("uniform(0.5, 1)", 0.0),
        ("pareto(1, 3)", 0.125),
        ("triangular(0, 1, 3)", 1.0 / 6.0),
        ("deterministic(2)", 0.0),
        ("deterministic(2.5)", 1.0),
    ];
    for (law, left) in table {
        expect(
            &life(law, "measure gone = reached(Up == 0, 2); measure count = total(completions(fail), 0, 2);"),
            &[1.0 - left; 2],
        );
    }
    expect(
        &life("uniform(1, 5)", "measure up = total(Up, 0, 9); measure median = quantile(mean_time_to(Up == 0), 0.5);"),
        &[3.0, 3.0],
    );
    expect(&life("normal(2, 0.001)", "measure up = total(Up, 0, 100);"), &[2.0]);
}

#[test]
fn several_lives_age_side_by_side() {
    let fleet = "template U { pub place Down; place Up = 1; timed fail ~ weibull(1.5, 1e4) { input Up; output Down; } }
        model M { place Down; rep(4) units = U() sharing Down; measure all_gone = at(Down == 4, 100); }";
    expect(fleet, &[lost(1e-3).powi(4)]);
    let renewed =
        life("weibull(2, 1)", "timed mend ~ exponential(1) { when Up == 0; output Up; } measure m = at(Up, 1);");
    assert!(refusal(&renewed).contains("can start after time 0"));
}

#[test]
fn ageing_under_proof_tests() {
    let valve = "model M { place Sound = 1;
        timed wear ~ exponential(1e-3 * clock()) { input Sound; } timed proof ~ periodic(10) { when Sound == 0; output Sound; }
        measure m = at(Sound == 0, 35); }";
    expect(valve, &[lost(0.5e-3 * (35.0 * 35.0 - 900.0))]);
}

#[test]
fn a_move_whose_rate_follows_the_time_is_a_transition() {
    let text = "model M { place X;
        timed grow ~ exponential(0.1 * clock()) { when X < 5; output X; } timed shrink ~ exponential(X) { input X; }
        measure level = at(X, 1); }";
    let solution = sant_solve::solve(&crate::net(text), &crate::one_chain(), &Default::default(), &Default::default());
    assert_eq!(solution.unwrap().transitions, Some(10));
}

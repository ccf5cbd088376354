//! Schedules, rates and rewards that follow `clock()`, `until` and `quantile`, against closed forms.

use std::f64::consts::PI;

use sant_simulate::{Method, Options};

use crate::nets::{expect, net, sure, try_simulate};

/// A hazard of 0.02 t gives a Rayleigh life.
#[test]
fn a_hazard_may_grow_with_time() {
    let members = "place Up = 1; timed fail ~ exponential(0.02 * clock()) { input Up; }
        measure lost = reached(Up == 0, 10); measure life = mean_time_to(Up == 0);";
    expect(members, &sure(0.03), &[-(-1.0_f64).exp_m1(), 5.0 * PI.sqrt()]);
}

/// The mean count of a Poisson process is the integral of its rate.
#[test]
fn a_rate_may_jump_oscillate_peak_fade_and_have_a_pole() {
    let rates = [
        ("if clock() > 70 && clock() < 70.001 then 3000 else 0", 3.0),
        ("1 + sin(clock())", 101.0 - 100_f64.cos()),
        ("if floor(clock()) % 10 < 2 then 1 else 0", 20.0),
        ("1000 * exp(-1e6 * (clock() - 33) ^ 2)", PI.sqrt()),
        ("0.5 / sqrt(clock())", 10.0),
    ];
    for (rate, integral) in rates {
        let members = format!(
            "timed arrive ~ exponential({rate}) {{ }}
             measure drawn = total(completions(arrive), 0, 100);"
        );
        expect(&members, &sure(0.2), &[integral]);
        let estimate =
            try_simulate(&net(&format!("measure m = total({rate}, 0, 100);")), &sure(0.1)).unwrap().measures[0];
        assert!((estimate.value / integral - 1.0).abs() < 1e-7, "{rate}: {estimate:?}");
    }
    let fading =
        "place Up = 1; timed fail ~ exponential(exp(-clock())) { input Up; } measure ever = reached(Up == 0, inf);";
    expect(fading, &sure(0.05), &[-(-1.0_f64).exp_m1()]);
}

#[test]
fn a_reward_may_be_discounted() {
    let members = "place Up = 1; timed fail ~ exponential(0.1) { input Up; }
        let worth = Up * exp(-0.05 * clock());
        measure by_then = total(worth, 0, 100); measure in_all = total_until(worth, Up == 0); measure late = at(worth, 5);";
    expect(members, &sure(0.03), &[-(-15.0_f64).exp_m1() / 0.15, 1.0 / 0.15, (-0.75_f64).exp()]);
}

/// A failure stays hidden until the next test, so the unit is as new after each.
#[test]
fn a_proof_test_keeps_to_its_schedule() {
    let members = "place Down;
        timed fail ~ exponential(0.1) { when Down == 0; output Down; }
        timed proof ~ periodic(10, first: 4) { input Down; }
        measure before = at(Down, 13.5); measure after = at(Down, 15); measure usual = steady(Down);";
    expect(members, &sure(0.03), &[-(-0.95_f64).exp_m1(), -(-0.1_f64).exp_m1(), (-1.0_f64).exp()]);
    let ticks = "timed tick ~ periodic(0.1, first: 0) { do N += 1; } place N; measure count = at(N, 0.3);";
    expect(ticks, &sure(0.03), &[4.0]);
}

/// The gambler's ruin from 1 to `goal`, at odds of 4 to 1 against, in a walk that goes on afterwards.
#[test]
fn until_ends_where_its_first_condition_fails() {
    let members = |goal: u32| {
        format!(
            "place Level = 1;
             timed up ~ exponential(0.2) {{ when Level < 40; output Level; }}
             timed down ~ exponential(0.8) {{ input Level; }}
             measure ever = until(Level > 0, Level == {goal}, inf); measure soon = until(Level > 0, Level == {goal}, 1000);"
        )
    };
    expect(&members(2), &sure(0.05), &[0.2; 2]);
    let rare = expect(&members(20), &sure(0.1), &[3.0 / (4_f64.powi(20) - 1.0); 2]);
    assert_eq!(rare.measures[0].method, Method::ImportanceSampling);
}

/// The length of an M/M/1 queue is geometric, and 1 - exp(-t) (1 + t) = 0.99 at 6.638.
#[test]
fn quantiles_are_exact_on_a_step_and_have_an_interval_elsewhere() {
    let members = "place Q; place Stages = 2;
        timed arrive ~ exponential(1) { when Q < 60; output Q; }
        timed serve ~ exponential(2) { input Q; }
        timed step ~ exponential(1) { input Stages; }
        measure length = quantile(steady(Q), 0.99); measure left = quantile(at(Stages, 1), 0.5);
        measure wait = quantile(mean_time_to(Stages == 0), 0.99);";
    let simulation = expect(members, &sure(0.03), &[6.0, 1.0, 6.638_352_067_99]);
    assert_eq!(simulation.measures[0].interval, [6.0; 2]);
}

#[test]
fn a_time_within_statements_is_refused() {
    let members = "place Up = 1;
        fn wear(t: real) -> real { var sum = 0.0; for k in 1..Up + 1 { sum += t; } sum }
        timed fail ~ exponential(wear(clock())) { input Up; } measure up = at(Up, 1);";
    assert_eq!(try_simulate(&net(members), &Options::default()).unwrap_err().code.id, "E0805");
}

/// The unit is down for half of the time at first, and for three quarters in the long run.
#[test]
fn the_long_run_waits_for_a_change_of_a_rate_or_is_marked() {
    let members = |change: f64| {
        format!(
            "place Down; measure down = steady(Down);
             timed fail ~ exponential(if clock() < {change:e} then 1 else 3) {{ when Down == 0; output Down; }}
             timed mend ~ exponential(1) {{ input Down; }}"
        )
    };
    expect(&members(2e3), &sure(0.03), &[0.75]);
    let estimate = try_simulate(&net(&members(1e12)), &sure(0.03)).unwrap().measures[0];
    assert!(!estimate.converged && estimate.interval[1] >= 0.75, "{estimate:?}");
}

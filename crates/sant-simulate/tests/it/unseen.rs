//! What plain runs would miss: slow drifts, rare cases and far regions. Each is found, or the result is marked.

use sant_diagnostics::Limit;
use sant_simulate::{Options, Sampling};

use crate::nets::{expect, simulate, sure, warnings};

fn impatient() -> Options {
    let mut options = Options::default();
    options.limits.set(Limit::Patience, 300_000);
    options
}

/// Twenty independent switches, which put a net beyond any state graph, and whose reward is `Noise`: 10 on average.
const NOISE: &str = "place On[1..20]; let Noise = sum(On);
    timed flip[i in 1..20] ~ exponential(0.05) { do On[i] = 1 - On[i]; }";

/// All that is accepted is served, and the server of a full buffer is never idle.
#[test]
fn a_buffer_that_fills_slowly_is_waited_for() {
    for service in ["exponential(1)", "uniform(0, 2)"] {
        let members = format!(
            "place Queue;
             timed accept ~ exponential(1.2) {{ when Queue < 1000; output Queue; }}
             timed serve ~ {service} {{ input Queue; }}
             measure accepted = steady(completions(accept));"
        );
        expect(&members, &sure(0.02), &[1.0]);
    }
}

#[test]
fn a_drift_is_seen_in_the_places_where_there_is_no_state_graph() {
    let members = format!(
        "{NOISE} place Queue;
         timed accept ~ exponential(1.2) {{ when Queue < 300 + Noise; output Queue; }}
         timed serve ~ lognormal(-0.125, 0.5) {{ input Queue; }}
         measure accepted = steady(completions(accept));"
    );
    expect(&members, &sure(0.02), &[1.0]);
}

#[test]
fn a_queue_that_grows_for_ever_still_has_a_throughput() {
    let members = "place Queue;
        timed arrive ~ exponential(2) { output Queue; }
        timed serve ~ uniform(0, 2) { input Queue; }
        measure served = steady(completions(serve));";
    expect(members, &sure(0.02), &[1.0]);
}

#[test]
fn a_stock_that_runs_out_ends_the_net() {
    let members = "place Up = 1; place Stock = 2000;
        timed fail ~ weibull(2, 10) { input Up; }
        timed swap ~ deterministic(1) { when Up == 0; input Stock; output Up; }
        measure up = steady(Up);";
    expect(members, &Options::default(), &[0.0]);
}

/// By renewal reward: 1,000 parts in a time of 1,000 + 500.
#[test]
fn an_overhaul_after_many_parts_counts() {
    let members = "place Parts;
        timed make ~ uniform(0.5, 1.5) { when Parts < 1000; output Parts; }
        timed overhaul ~ deterministic(500) { when Parts == 1000; do Parts = 0; }
        measure made = steady(completions(make));";
    expect(members, &sure(0.02), &[2.0 / 3.0]);
}

#[test]
fn a_far_region_that_holds_nearly_all_the_time_is_found() {
    let members = "place Queue;
        timed arrive ~ exponential(0.5) { when Queue < 40; output Queue; }
        timed serve ~ exponential(if Queue > 20 then 0.2 else 1) { input Queue; }
        measure length = steady(Queue);";
    let weight = |n: i32| 0.5_f64.powi(n.min(20)) * 2.5_f64.powi((n - 20).max(0));
    let mean = (0..=40).map(|n| f64::from(n) * weight(n)).sum::<f64>() / (0..=40).map(weight).sum::<f64>();
    expect(members, &sure(0.02), &[mean]);
}

fn uncovered(reboot: &str) -> String {
    format!(
        "place S;
         timed fail ~ exponential(0.01) {{ when S == 0; case 1e-6 {{ do S = 2; }} case else {{ do S = 1; }} }}
         timed reboot ~ {reboot} {{ when S == 1; do S = 0; }}
         timed rebuild ~ exponential(1e-4) {{ when S == 2; do S = 0; }}"
    )
}

/// The long run by renewal reward. Over a finite time, uncovered failures come at 1e-8 for each hour of uptime.
#[test]
fn a_rare_case_that_lasts_long_is_found() {
    let down = 0.11 / 100.11;
    let lost = 8760.0 * 0.1 / 100.1 + 1e-4 * (8760.0 + 1e4 * (-0.876_f64).exp_m1());
    let members = uncovered("exponential(10)") + "measure down = steady(S > 0); measure lost = total(S > 0, 0, 8760);";
    expect(&members, &sure(0.02), &[down, lost]);
    expect(&(uncovered("deterministic(0.1)") + "measure down = steady(S > 0);"), &sure(0.04), &[down]);
}

#[test]
fn a_rare_case_marks_what_plain_runs_were_asked_for() {
    let members = uncovered("exponential(10)") + "measure down = steady(S > 0);";
    let simulation = simulate(&members, &Options { sampling: Sampling::Plain, ..impatient() });
    let estimate = simulation.measures[0];
    assert!(!estimate.converged && estimate.interval[1] > 0.11 / 100.11, "{estimate:?}");
}

/// The loss adds 1e-9 × 10 × 1e9 = 10 to the mean of the noise.
#[test]
fn a_rare_case_is_probed_where_there_is_no_state_graph() {
    let members = |loss: f64, measure: &str| {
        format!(
            "{NOISE} place Lost;
             timed demand ~ uniform(0, 2) {{ when Lost == 0; case 1e-9 {{ output Lost; }} case else; }}
             timed mend ~ uniform(0, 20) {{ input Lost; }}
             measure cost = {measure}; let loss = Noise + {loss:?} * Lost;"
        )
    };
    for measure in ["steady(loss)", "average(loss, 200, 400)"] {
        let estimate = simulate(&members(1e9, measure), &impatient()).measures[0];
        assert!(!estimate.converged || estimate.value > 19.0, "{measure}: {estimate:?}");
        expect(&members(1.0, measure), &sure(0.02), &[10.0]);
    }
}

#[test]
fn a_failure_that_is_too_slow_for_the_runs_marks_the_result() {
    for noise in ["let Noise = 0;", NOISE] {
        let members = format!(
            "{noise} place Up = 1; place Queue;
             timed arrive ~ exponential(10) {{ when Queue < 5 + Noise; output Queue; }}
             timed serve ~ exponential(20) {{ when Up > 0; input Queue; }}
             timed fail ~ weibull(2, 1e6) {{ input Up; }}
             timed repair ~ deterministic(1e5) {{ when Up == 0; output Up; }}
             measure throughput = steady(completions(serve));"
        );
        let simulation = simulate(&members, &impatient());
        let estimate = simulation.measures[0];
        assert!(!estimate.converged && estimate.interval[0] < 9.0, "{estimate:?}");
        assert_eq!(warnings(&simulation), ["W0804", "W0806"]);
    }
}

#[test]
fn the_times_of_a_run_can_be_given() {
    let members = "place Age; place Odd;
        timed age ~ deterministic(1) { when Age < 50; output Age; }
        timed flip ~ exponential(1) { do Odd = 1 - Odd; }
        measure old = steady(Age + Odd);";
    let given = |warm_up: f64| Options { warm_up: Some(warm_up), run_length: Some(10.0), ..impatient() };
    let simulation = expect(members, &Options { limits: Default::default(), ..given(400.0) }, &[50.5]);
    assert!(simulation.warnings.is_empty());
    // Between the times 10 and 20 the age is 10, 11, ... 19.
    let early = simulate(members, &given(10.0)).measures[0];
    assert!(!early.converged && (early.value - 15.0).abs() < 0.1, "{early:?}");
}

#[test]
fn a_path_that_would_take_too_long_stops_at_the_limit() {
    let far = "place Up = 1; timed flip ~ weibull(2, 1) { do Up = 1 - Up; } measure up = at(Up, 1e12);";
    let explosive = "place Q = 1; timed birth ~ exponential(1.0 * Q * Q) { output Q; } measure q = at(Q, 10);";
    for members in [far, explosive] {
        let fault = crate::nets::try_simulate(&crate::nets::net(members), &impatient()).unwrap_err();
        assert!(fault.is_limit(Limit::Patience) && fault.notes[0].contains("at that pace"), "{fault:?}");
    }
}

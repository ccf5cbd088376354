//! The long run with one general delay at a time, against renewal theory.

use sant_solve::{Method, Options};

use crate::{covers, expect, expect_within, lost, one_chain, refusal, solve_with};

#[test]
fn a_queue_obeys_pollaczek_and_khinchine_for_each_law() {
    // The law of the service, and its first two moments.
    let table = [
        ("uniform(0.5, 1.5)", 1.0, 13.0 / 12.0),
        ("gamma(0.5, 1)", 0.5, 0.75),
        ("weibull(2, 1)", std::f64::consts::PI.sqrt() / 2.0, 1.0),
        ("lognormal(0, 0.25)", f64::exp(0.03125), f64::exp(0.125)),
        ("normal(1, 0.1)", 1.0, 1.01),
        ("beta(2, 3)", 0.4, 0.2),
        ("triangular(0, 0, 3)", 1.0, 1.5),
    ];
    for (law, mean, square) in table {
        let queue = format!(
            "model M {{ place Q; timed arrive ~ exponential(0.25) {{ when Q < 40; output Q; }} timed serve ~ {law} {{ input Q; }}
                measure length = steady(Q); measure served = steady(completions(serve)); }}"
        );
        let load = 0.25 * mean;
        expect(&queue, &[load + 0.0625 * square / (2.0 * (1.0 - load)), 0.25]);
    }
}

#[test]
fn a_heavy_tail_has_its_mean() {
    for (law, mean) in [("pareto(1, 1.5)", 3.0), ("lognormal(0, 3)", f64::exp(4.5)), ("weibull(0.25, 1)", 24.0)] {
        let unit = format!(
            "model M {{ place Up = 1; place Ping; timed fail ~ {law} {{ input Up; }} timed mend ~ exponential(1) {{ when Up == 0; output Up; }}
                timed ping ~ exponential(2) {{ do Ping = 1 - Ping; }} measure down = steady(Ping * (1 - Up)); measure life = mean_time_to(Up == 0); }}"
        );
        expect(&unit, &[0.5 / (1.0 + mean), mean]);
        assert!(refusal(&unit.replace(law, "pareto(1, 1)")).contains("too heavy a tail"));
    }
}

#[test]
fn a_standby_pair_fails_if_a_repair_is_too_slow() {
    // The law of the repair, and the probability that the other unit fails during it.
    for (law, overrun) in [("gamma(2.5, 4)", lost(2.5 * f64::ln_1p(4e-6))), ("deterministic(10)", lost(1e-5))] {
        let pair = format!(
            "model M {{ place Down; timed fail ~ exponential(1e-6) {{ when Down < 2; output Down; }} timed mend ~ {law} {{ input Down; }}
                measure life = mean_time_to(Down == 2); measure repairs = total_until(completions(mend), Down == 2);
                measure once = until(Down < 2, Down == 3, inf); measure sure = reached(Down == 2, inf); }}"
        );
        let exact = [1e6 + 1e6 / overrun, 1.0 / overrun - 1.0, 0.0, 1.0];
        expect(&pair, &exact);
        for method in [Method::Uniformization, Method::Squaring] {
            let answers = solve_with(&pair, &Options { method: Some(method), ..one_chain() }).unwrap();
            assert!(answers.iter().zip(exact).all(|(answer, exact)| covers(answer, exact, 1e-14)), "{answers:?}");
        }
    }
}

/// The values are those of the chain at the starts of repairs, in mpmath.
#[test]
fn four_machines_and_a_lognormal_repairer() {
    let shop = "model M { place Up = 4;
        timed fail ~ exponential(1e-4 * Up) { input Up; } timed mend ~ lognormal(1, 0.8) { when Up < 4; output Up; }
        measure down = steady(Up == 0); measure life = mean_time_to(Up == 0); }";
    expect_within(2e-12, shop, &[9.08572179638e-13, 7.01219765501e12]);
}

#[test]
fn a_race_may_be_lost_for_good() {
    let race = "model M { place Open = 1; place Won;
        timed win ~ uniform(0, 2) { input Open; output Won; } timed lose ~ exponential(1) { input Open; }
        measure ever = reached(Won > 0, inf); measure wait = mean_time_to(Won > 0); measure open = mean_time_to(Open == 0); }";
    expect(race, &[lost(2.0) / 2.0, f64::INFINITY, 1.0 - lost(2.0) / 2.0]);
    assert!(refusal(&race.replace("exponential(1)", "weibull(2, 1)")).contains("are enabled together"));
}

//! `until` and `quantile`.

use sant_diagnostics::{Limit, Monitor};
use sant_solve::{Options, Spaces};

use crate::{covers, expect, expect_within, lost, net, refusal, solve, solve_with};

#[test]
fn until_ends_where_its_first_condition_fails() {
    let gambler = "model M { place Stake = 7;
        timed gain ~ exponential(1) { when Stake < 20; output Stake; } timed lose ~ exponential(2) { input Stake; }
        measure win = until(Stake > 0, Stake == 14, inf); measure first = until(Stake == 7, Stake == 8, 0.25);
        measure at_once = until(false, Stake == 7, 0); measure never = until(Stake > 7, Stake == 8, 5);
        measure spread = variance(until(Stake == 7, Stake == 8, inf)); measure ruin = 1 - until(Stake < 14, Stake == 0, inf); }";
    expect(gambler, &[1.0 / 129.0, lost(0.75) / 3.0, 1.0, 0.0, 2.0 / 9.0, 1.0 / 129.0]);
    // Without a limit the net is infinite, but not before the first condition fails.
    let unlimited = gambler.replace("when Stake < 20;", "");
    let answers = solve_with(&unlimited, &Options::default()).unwrap();
    assert!(answers[0].converged && covers(&answers[0], 1.0 / 129.0, 1e-15), "{answers:?}");
}

#[test]
fn the_quantile_of_a_reward_is_one_of_its_values() {
    let queue = "model M { place Q;
        timed arrive ~ exponential(1) { when Q < 60; output Q; } timed serve ~ exponential(2) { input Q; }
        measure q[p in [0.1, 0.99, 1 - 1e-12]] = quantile(steady(Q), p); measure start = quantile(at(Q + 0.5, 0), 0.9);
        measure seen[p in [0.3, 0.4]] = quantile(reached(Q > 0, 1), p); }";
    expect(queue, &[0.0, 6.0, 39.0, 0.5, 0.0, 1.0]);
    let even = "model M { place Q;
        timed arrive ~ exponential(1) { when Q < 9; output Q; } timed serve ~ exponential(1) { input Q; }
        measure q[p in [0.3, 0.5, 0.7]] = quantile(steady(Q), p); }";
    expect(even, &[2.0, 4.0, 6.0]);
}

#[test]
fn the_quantile_of_a_time() {
    // 1 - exp(-t) (1 + t) = 0.99.
    let stages = "model M { place S = 2; timed step ~ exponential(1) { input S; }
        measure wait = quantile(mean_time_to(S == 0), 0.99); }";
    expect_within(1e-12, stages, &[6.63835206799]);
    let race = "model M { place Open = 1; place Won;
        timed win ~ exponential(1e-9) { input Open; output Won; } timed lose ~ exponential(3e-9) { input Open; }
        measure closed[p in [1e-12, 0.5]] = quantile(mean_time_to(Open == 0), p);
        measure won[p in [0.125, 0.3]] = quantile(mean_time_to(Won > 0), p);
        measure now = quantile(mean_time_to(Open == 1), 0.5); }";
    let half = std::f64::consts::LN_2 / 4e-9;
    expect(race, &[-f64::ln_1p(-1e-12) / 4e-9, half, half, f64::INFINITY, 0.0]);
    assert!(!solve(&race.replace("0.125", "0.25"))[2].converged);
    assert!(refusal(&stages.replace("mean_time_to(S == 0)", "total(S, 0, 1)")).contains("`quantile` of `total`"));
}

#[test]
fn what_lies_beyond_a_target_is_counted_and_checked_but_takes_no_room() {
    let text = "model M { place A; place B;
        timed a ~ exponential(1) { when A < 399 && B < 400; output A; }
        timed b ~ exponential(2) { when B < 399 && A > 0; output B; }
        measure soon = reached(A == 2, 1); measure wait = mean_time_to(A == 2); }";
    let net = net(text);
    let mut options = Options::default();
    options.limits.set(Limit::Memory, 8 << 20);
    let solution = sant_solve::solve(&net, &options, &Spaces::default(), &Monitor::default()).unwrap();
    assert_eq!((solution.states, solution.transitions), (Some(1 + 399 * 400), Some(1 + 398 * 400 + 399 * 399)));
    let exact = [1.0 - 2.0 * (-1.0_f64).exp(), 2.0];
    for (answer, exact) in solution.measures.iter().zip(exact) {
        assert!(answer.converged && covers(answer, exact, 1e-15), "{answer:?}");
    }
    let broken = "model M { place A; timed a ~ exponential(1) { when A < 9; output A; } invariant A < 5;
        measure wait = mean_time_to(A == 2); }";
    let fault = solve_with(broken, &Options::default()).unwrap_err();
    assert!(fault.notes.iter().any(|note| note.contains("a (5 times)")), "{fault:?}");
}

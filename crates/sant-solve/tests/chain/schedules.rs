//! Periodic activities, and deterministic ones that are always enabled.

use sant_solve::{Lumping, Method, Options};

use crate::{covers, expect, expect_within, lost, one_chain, refusal, solve, solve_with};

fn tested(proof: &str) -> String {
    format!(
        "model M {{ place Failed; place Timer = 1;
            timed fail ~ exponential(0.1) {{ when Failed == 0; output Failed; }}
            timed proof ~ {proof} do Failed = 0; }}
            measure between = at(Failed, 7); measure just_tested = at(Failed, 6); measure mean = average(Failed, 0, 9);
            measure long_run = steady(Failed); measure tests = total(completions(proof), 3, 9);
            measure frequency = steady(completions(proof)); measure ever = reached(Failed > 0, 7); }}"
    )
}

#[test]
fn a_proof_test_in_each_of_its_forms() {
    let mean = 1.0 - lost(0.3) / 0.3;
    let forms = [
        "periodic(3) {",
        "periodic(3, first: 0) {",
        "deterministic(3) {",
        "deterministic(3) { input Timer; output Timer;",
        "deterministic(3) { when Timer + Failed > 0;",
    ];
    for proof in forms {
        let exact = [lost(0.1), 0.0, mean, mean, 2.0, 1.0 / 3.0, lost(0.7)];
        expect(&tested(proof), &exact);
        for method in [Method::Uniformization, Method::Squaring] {
            let answers = solve_with(&tested(proof), &Options { method: Some(method), ..one_chain() }).unwrap();
            assert!(answers.iter().zip(exact).all(|(answer, exact)| covers(answer, exact, 1e-14)), "{answers:?}");
        }
    }
}

#[test]
fn two_channels_with_staggered_tests() {
    let pair = "model M { place F[1..2];
        timed fail[i in 1..2] ~ exponential(1) { when F[i] == 0; output F[i]; }
        timed proof[i in 1..2] ~ periodic(2, first: i + 4) { input F[i]; }
        measure long_run = steady(sum(F) == 2); measure late = average(sum(F) == 2, 6, 16); measure early = at(sum(F), 5.5);
        measure first_test = mean_time_to(F[1] == 1); }";
    // The channels were tested t and t + 1 ago.
    let both = 1.0 - lost(1.0) * (1.0 + f64::exp(-1.0)) + f64::exp(-1.0) * lost(2.0) / 2.0;
    expect(pair, &[both, both, lost(0.5) + lost(5.5), 1.0]);
}

#[test]
fn activities_that_are_due_together_complete_in_random_order() {
    let race = "model M { place Token = 1; place A; place B; place Both;
        timed a ~ periodic(0.1, first: 0.3) { input Token; output A; }
        timed b ~ periodic(0.3) { input Token; output B; }
        timed up ~ periodic(0.3) { when Both < 2; output Both; } timed up_too ~ periodic(0.3) { when Both < 2; output Both; }
        measure first = at(A, 0.3); measure ever = reached(B > 0, inf); measure before = at(A + B, 0.29);
        measure passed = reached(Both == 1, 1); measure seen = at(Both == 1, 0.3); measure wait = mean_time_to(Token == 0); }";
    expect(race, &[0.5, 0.5, 0.0, 1.0, 0.0, 0.3]);
}

#[test]
fn replicas_are_tested_together_and_each_once() {
    let fleet = "template U { pub place Found; place Failed;
            timed fail ~ exponential(0.5) { when Failed == 0; output Failed; }
            timed proof ~ periodic(2) { when Failed == 1; case 0.5 { do Failed = 0; } case else; }
            let down = Failed; reward tests { on proof: 1; } }
        model M { place Found; rep(4) units = U() sharing Found;
            measure down = at(sum(u.down for u in units), 2); measure tests = total(sum(u.tests for u in units), 0, 2); }";
    for lumping in [Lumping::Replicas, Lumping::None] {
        let answers = solve_with(fleet, &Options { lumping, ..one_chain() }).unwrap();
        assert!(
            covers(&answers[0], 2.0 * lost(1.0), 1e-14) && covers(&answers[1], 4.0 * lost(1.0), 1e-14),
            "{answers:?}"
        );
    }
}

#[test]
fn a_stiff_chain_over_many_phases() {
    let unit = "model M { place Failed; place Ping;
        timed fail ~ exponential(1e-9) { when Failed == 0; output Failed; } timed ping ~ exponential(1e6) { do Ping = 1 - Ping; }
        timed proof ~ periodic(10) { input Failed; }
        measure late = at(Failed * Ping, 2005); }";
    expect(unit, &[lost(5e-9) / 2.0]);
}

/// Three voted groups after IEC 61508-6. The values are those of its multi-phase Markov model in scipy.
#[test]
fn a_safety_function() {
    let function = "template Voted(k: int, n: int, rate: real, coverage: real, beta: real, beta_d: real) {
            let du = rate * (1 - coverage); let dd = rate * coverage; place S[1..n];
            timed hidden[i in 1..n] ~ exponential((1 - beta) * du) { when S[i] == 0; do S[i] = 1; }
            timed seen[i in 1..n] ~ exponential((1 - beta_d) * dd) { when S[i] == 0; do S[i] = 2; }
            timed all_hidden ~ exponential(beta * du) { do for i in 1..n { if S[i] == 0 { S[i] = 1; } } }
            timed all_seen ~ exponential(beta_d * dd) { do for i in 1..n { if S[i] == 0 { S[i] = 2; } } }
            timed repair[i in 1..n] ~ exponential(1 / 8) { when S[i] == 2; do S[i] = 0; }
            timed proof[i in 1..n] ~ periodic(8760, first: 8760 * i / n) { when S[i] == 1; do S[i] = 2; }
            let down = count(s == 0 for s in S) < k; }
        model M {
            join sensors = Voted(2, 3, 2.5e-6, 0.9, 0.1, 0.05); join logic = Voted(1, 2, 5e-7, 0.99, 0.02, 0.01);
            join valves = Voted(1, 2, 2.5e-6, 0.6, 0.1, 0.05); let down = sensors.down || logic.down || valves.down;
            measure mean = average(down, 0, 87600); measure peak = at(down, 87599); measure long_run = steady(down); }";
    expect_within(2e-11, function, &[0.000344367998148, 0.000622920848022, 0.000347400126006]);
}

#[test]
fn periods_without_a_common_multiple_have_finite_times_only() {
    let text = "model M { place A; place B;
        timed a ~ periodic(1) { do A = 1 - A; } timed b ~ deterministic(sqrt(2)) { do B = 1 - B; }
        measure m = total(A * B, 0, 4); }";
    assert!(covers(&solve(text)[0], 2.0 - std::f64::consts::SQRT_2, 1e-14));
    assert!(refusal(&text.replace("total(A * B, 0, 4)", "steady(A * B)")).contains("no common multiple"));
}

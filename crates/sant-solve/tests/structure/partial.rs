//! Chains that are infinite or cut short, held against closed forms and against their whole chains.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{Limit, Limits};
use sant_solve::{ErrorKind, Options, Reduction};

use crate::{assert_values, net, solve_with, solve_within};

fn queue(arrival: f64, service: &str, measures: &str) -> String {
    format!(
        "model M {{ place Q; timed arrive ~ exponential({arrival:?}) {{ output Q; }}
            timed serve ~ exponential({service}) {{ input Q; }} {measures} }}"
    )
}

#[test]
fn an_open_queue_has_a_proved_long_run() {
    let (servers, load) = (45, 40.0_f64);
    let blocking = (1..=servers).fold(1.0, |b, k| load * b / (f64::from(k) + load * b));
    let usage = load / f64::from(servers);
    let waiting = blocking / (1.0 - usage * (1.0 - blocking));
    let solution = solve_within(&queue(10.0, "min(Q, 45) / 4", "measure m = steady(Q);"), 100_000).unwrap();
    assert_values(&solution, &[load + waiting * usage / (1.0 - usage)]);
    assert_eq!((solution.states, solution.warnings.len()), (None, 0));
    let measures = "measure v = variance(steady(Q)); measure far = steady(Q >= 100); measure t = mean_time_to(Q == 3);";
    assert_values(&solve_within(&queue(1.0, "2", measures), 100_000).unwrap(), &[2.0, 0.5_f64.powi(100), 11.0]);
}

#[test]
fn a_population_has_a_poisson_distribution() {
    let measures =
        "measure a = at(Q, 2); measure b = variance(at(Q, 2)); measure c = total(Q, 0, 2); measure d = steady(Q);";
    let mean = 30.0 * (1.0 - (-2.0_f64).exp());
    assert_values(&solve_within(&queue(30.0, "Q", measures), 100_000).unwrap(), &[mean, mean, 60.0 - mean, 30.0]);
}

#[test]
fn queues_in_tandem_have_a_product_form() {
    let text = "model M { place Q[1..2]; timed arrive ~ exponential(1) { output Q[1]; }
        timed first ~ exponential(4) { input Q[1]; output Q[2]; } timed second ~ exponential(2) { input Q[2]; }
        measure jobs = steady(Q[1] + Q[2]); measure busy = steady(Q[1] > 0 && Q[2] > 1); }";
    assert_values(&solve_within(text, 100_000).unwrap(), &[4.0 / 3.0, 1.0 / 16.0]);
}

#[test]
fn servers_that_take_their_jobs_at_once_have_a_proved_long_run() {
    let text = "template Server { pub place Q; pub place Busy; instant begin(weight: 1) { when Busy == 0; input Q; output Busy; }
            timed serve ~ exponential(1) { input Busy; } }
        model M { place Q; timed arrive ~ exponential(2) { output Q; } rep(3) server = Server() sharing Q;
            measure m = steady(Q + sum(s.Busy for s in server)); }";
    // Erlang's formula for three servers and a load of 2.
    assert_values(&solve_within(text, 100_000).unwrap(), &[26.0 / 9.0]);
}

#[test]
fn joining_the_shortest_queue_is_seen_to_be_open() {
    let text = "model M { place In; place Q[1..2]; timed arrive ~ exponential(1) { output In; }
        instant choose[i in 1..2](weight: 1) { when Q[i] <= Q[3 - i]; input In; output Q[i]; }
        timed serve[i in 1..2] ~ exponential(0.4) { input Q[i]; } measure m = steady(Q[1]); }";
    assert_eq!(solve_within(text, 2_000).unwrap_err().code, sant_explore::codes::UNBOUNDED);
}

#[test]
fn open_queues_are_modules_too() {
    let text = "template Queue(r: real) { pub place Q; timed arrive ~ exponential(r) { output Q; } timed serve ~ exponential(1) { input Q; } }
        model M { join q[i in 1..3] = Queue(i / 4); measure m = steady(all(x.Q >= 2 for x in q));
            measure cost = steady(if all(x.Q > 0 for x in q) then 8 else 0); }";
    assert_values(&solve_within(text, 100_000).unwrap(), &[(6.0_f64 / 64.0).powi(2), 0.75]);
}

#[test]
fn an_unstable_queue_gets_a_message() {
    for arrival in [1.0, 1.1] {
        let fault = solve_within(&queue(arrival, "1", "measure m = steady(Q);"), 20_000).unwrap_err();
        assert!(fault.notes.concat().contains("unstable"), "{fault:?}");
    }
}

#[test]
fn a_collapse_far_from_the_start_is_not_proved_away() {
    let solution = solve_within(&queue(0.5, "if Q > 2000 then 0.2 else 1", "measure m = steady(Q);"), 100_000).unwrap();
    assert_eq!((solution.measures[0].converged, solution.measures[0].error_kind), (false, ErrorKind::Assumed));
    assert_eq!(solution.warnings[0].code, sant_solve::codes::ASSUMED);
}

/// Two finite queues with random rates, batches, feedback and breakdowns.
fn network(seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut pick = |choices: &[&'static str]| choices[random.random_range(0..choices.len())];
    format!(
        "model M {{ place A; place B; place Up = 1; place Down;
            timed arrive ~ exponential({}) {{ when A < 40; output A: +{}; }}
            timed first ~ exponential({}) {{ when B < 40 && Up == 1; input A; case {} {{ output B; }} case else; }}
            timed second ~ exponential({}) {{ input B; }}
            timed fail ~ exponential({}) {{ input Up; output Down; }} timed mend ~ exponential(1) {{ input Down; output Up; }}
            {} reward served {{ on second: 1; }} measure m = {}; }}",
        pick(&["0.1", "0.4", "1", "0.2 / (1 + B)"]),
        pick(&["1", "1", "2"]),
        pick(&["2", "5", "A", "if A > 25 then 0.01 else 3"]),
        pick(&["0.5", "0.9"]),
        pick(&["1", "4", "min(B, 2)"]),
        pick(&["0.001", "0.1"]),
        pick(&[
            "",
            "place Busy; instant help { when Busy == 0 && B < 40; input A: -2; output Busy; case 0.7; case else { output B; } }
             timed done ~ exponential(0.5) { input Busy; }",
        ]),
        pick(&[
            "steady(A + B)", "steady(B > 3)", "steady(served)", "at(A * B, 5)", "total(served, 1, 20)", "reached(B > 4, 30)",
            "mean_time_to(B > 3)", "variance(at(A + B, 10))", "cdf(steady(A + B), 2)",
        ]),
    )
}

#[test]
fn a_proved_bracket_holds_the_value_of_the_whole_chain() {
    let (mut proved, mut wide) = (0, 0);
    for seed in 0..90 {
        let (net, mut limits) = (net(&network(seed)), Limits::default());
        let whole =
            solve_with(&net, Options { reduction: Reduction::Off, ..Options::default() }).unwrap().measures.remove(0);
        limits.set(Limit::States, [60, 200, 600][seed as usize % 3]);
        let Ok(mut solution) = solve_with(&net, Options { limits, ..Options::default() }) else { continue };
        let cut = solution.measures.remove(0);
        if cut.error_kind != ErrorKind::Assumed {
            assert!((cut.value - whole.value).abs() <= cut.error + whole.error, "seed {seed}: {cut:?} and {whole:?}");
            proved += 1;
            wide += u32::from(!cut.converged);
        }
    }
    assert!(proved >= 40 && wide >= 10, "{proved} brackets are proved, and {wide} of them are wide");
}

#[test]
fn open_modules_have_totals() {
    let text = |gate: &str| {
        format!(
            "template Queue(r: real) {{ pub place Q; timed arrive ~ exponential(r) {{ {gate} output Q; }}
                timed serve ~ exponential(1) {{ input Q; }} }}
            model M {{ join q[i in 1..2] = Queue(i / 4); let busy = all(x.Q >= 2 for x in q);
                measure a = total(busy, 0, 10); measure b = average(busy, 3, 20); }}"
        )
    };
    // Fewer than one path in 1e15 has 50 arrivals by then.
    let whole = solve_with(&net(&text("when Q < 50;")), Options { reduction: Reduction::Off, ..Options::default() });
    let expected: Vec<f64> = whole.unwrap().measures.iter().map(|answer| answer.value).collect();
    assert_values(&solve_within(&text(""), 100_000).unwrap(), &expected);
    for (answer, expected) in solve_within(&text(""), 40).unwrap().measures.iter().zip(expected) {
        assert!(!answer.converged && (answer.value - expected).abs() <= answer.error, "{answer:?}, not {expected}");
    }
}

#[test]
fn one_of_several_long_runs_is_not_taken_for_the_whole() {
    let text = "model M { place Start = 1; place Fast; place Q;
        timed pick ~ exponential(1) { input Start; case 0.5 { output Fast; } case else; }
        timed arrive ~ exponential(1) { output Q; } timed serve ~ exponential(2 + 3 * Fast) { input Q; }
        measure m = steady(Q); }";
    let fault = solve_within(text, 5_000).unwrap_err();
    assert!(fault.notes.concat().contains("several long runs"), "{fault:?}");
}

#[test]
fn a_long_run_far_from_the_start_is_found() {
    let text = "model M { place Q = 400; timed arrive ~ exponential(1) { output Q; }
        timed serve ~ erlang(2, 4) { input Q; } measure m = steady(Q); }";
    // Pollaczek and Khinchine.
    let answer = solve_within(text, 100_000).unwrap().measures.remove(0);
    assert!((answer.value - 0.875).abs() <= answer.error && answer.error < 1e-9, "{answer:?}");
}

#[test]
fn an_unbounded_net_is_told_from_a_large_one() {
    let is_unbounded = |activities: &str| {
        let mut limits = Limits::default();
        limits.set(Limit::States, 700_000);
        let net = net(&format!("model M {{ place Q = 1; place R; {activities} measure m = steady(Q); }}"));
        let fault = solve_with(&net, Options { reduction: Reduction::Off, limits, ..Options::default() }).unwrap_err();
        fault.code == sant_explore::codes::UNBOUNDED
    };
    let arrive = "timed arrive ~ exponential(1) { output Q; }";
    for activities in [
        "timed birth ~ exponential(0.5 * Q) { output Q; }",
        "timed arrive ~ exponential(2 + sin(clock())) { output Q; }",
        "timed arrive ~ erlang(2, 2) { output Q; } timed serve ~ exponential(2) { input Q; }",
        &format!("{arrive} timed serve ~ deterministic(0.5) {{ input Q; }}"),
        &format!(
            "{arrive} instant start {{ when R < 2; input Q; output R; }} timed serve ~ exponential(R) {{ input R; }}"
        ),
        &format!(
            "{arrive} timed pass ~ exponential(2) {{ input Q; output R; }} timed serve ~ exponential(2) {{ input R; }}"
        ),
    ] {
        assert!(is_unbounded(activities), "{activities}");
    }
    for activities in [
        "timed birth ~ exponential(max(0, 1e6 - Q)) { output Q; }",
        "timed arrive ~ exponential(1) { do { Q = min(Q + 1, 1000000); } }",
        &format!("{arrive} instant flush {{ when Q > 1000000; output Q: 0; }}"),
    ] {
        assert!(!is_unbounded(activities), "{activities}");
    }
}

//! Faults of a net show where and how they arose.

use sant_diagnostics::Limit;
use sant_simulate::Options;

use crate::nets::{net, try_simulate};

#[track_caller]
fn refuses(members: &str, mut options: Options, code: &str, phrases: &[&str]) {
    options.limits.set(Limit::Instantaneous, 1000);
    let fault = try_simulate(&net(members), &options).unwrap_err();
    let text = format!("{fault} {}", fault.notes.join(" "));
    assert!(fault.code.id == code && phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
}

#[test]
fn a_fault_comes_with_its_marking_and_the_way_there() {
    let members = "place P; timed grow ~ deterministic(1) { output P; } invariant P < 3; measure m = at(P, 9);";
    refuses(
        members,
        Options::default(),
        "E0508",
        &["at time 3.0", "P = 3", "`grow` at 1.0, `grow` at 2.0, `grow` at 3.0"],
    );
}

#[test]
fn plain_activities_check_invariants_and_overflow() {
    let grows = "timed grow ~ exponential(1) { output P; } measure m = at(P, 99);";
    refuses(&format!("place P; invariant P < 3; {grows}"), Options::default(), "E0508", &["P = 3"]);
    refuses(&format!("place P = 9223372036854775806; {grows}"), Options::default(), "E0502", &["overflow", "grow"]);
}

#[test]
fn an_endless_loop_in_zero_time_names_its_activities() {
    for (kind, delay) in [("instant", ""), ("timed", "~ deterministic(0)")] {
        let members = format!(
            "place A = 1; place B;
             {kind} ping {delay} {{ input A; output B; }}
             {kind} pong {delay} {{ input B; output A; }}
             measure m = steady(A);"
        );
        refuses(&members, Options::default(), "E0801", &["`ping`, `pong`"]);
    }
}

#[test]
fn options_that_do_not_fit_the_net_are_refused() {
    let members = "place P = 1; timed wear ~ weibull(2, 1) { input P; } measure m = at(P, 1);";
    refuses(members, Options { failures: vec!["waer".into()], ..Options::default() }, "E0802", &["`waer`"]);
    refuses(members, Options { confidence: 1.0, ..Options::default() }, "E0802", &["confidence"]);
}

//! What a solution in parts still owes to the net as a whole.

use sant_diagnostics::{Limit, Monitor};
use sant_solve::{Options, Reduction, Spaces};

use crate::{assert_values, net, solve_within};

fn with_units(body: &str) -> String {
    format!(
        "template Unit(r: real) {{ pub place Down; timed fail ~ exponential(r) {{ when Down == 0; output Down; }}
            timed mend ~ exponential(1) {{ input Down; }} }}
         model M {{ join u[i in 1..40] = Unit(i); {body} }}"
    )
}

#[test]
fn errors_in_what_no_measure_reads_are_reported() {
    let faults = [
        ("place P; timed drain ~ exponential(1) { when u[7].Down == 1; do P -= 1; }", "negative"),
        ("invariant u[9].Down == 0;", "invariant"),
        ("invariant sum(x.Down for x in u) < 40;", "invariant"),
    ];
    for (body, word) in faults {
        let fault = solve_within(&with_units(&format!("{body} measure m = steady(u[1].Down);")), 1000).unwrap_err();
        assert!(format!("{} {}", fault.code.title, fault.message).contains(word), "{fault:?}");
    }
    let sound = with_units("invariant sum(x.Down for x in u) <= 40; measure m = steady(u[1].Down);");
    assert_eq!(solve_within(&sound, 1000).unwrap().warnings, []);
}

#[test]
fn what_is_too_large_to_check_is_named_and_not_counted() {
    let body = "place P; timed watch ~ exponential(1 + sum(i * u[i].Down for i in 1..40)) { do P += 1 + P % 2; }";
    let solution = solve_within(&with_units(&format!("{body} measure m = steady(u[1].Down);")), 1000).unwrap();
    assert_values(&solution, &[0.5]);
    assert_eq!((solution.states, solution.warnings[0].code), (None, sant_solve::codes::NOT_CHECKED));
}

#[test]
fn a_counter_that_nothing_reads_may_grow_for_ever() {
    let body = "place Count; timed tick ~ exponential(1) { output Count; output u[1].Down: 0; }";
    assert_values(
        &solve_within(&with_units(&format!("{body} measure m = steady(u[1].Down);")), 1000).unwrap(),
        &[1.0 / 3.0],
    );
}

#[test]
fn a_reward_without_a_value_is_an_error() {
    let fault = solve_within(&with_units("measure m = steady(div(1, sum(x.Down for x in u)));"), 1000).unwrap_err();
    assert_eq!(fault.code, sant_solve::codes::NO_VALUE);
}

#[test]
fn clocks_that_keep_in_step_are_not_taken_as_independent() {
    let text = "template Blink { pub place On; timed flip ~ deterministic(1) { do On = 1 - On; } }
        model M { join a = Blink(); join b = Blink(); measure m = steady(a.On == 1 && b.On == 1); }";
    // Their product would be 0.25. One chain either gives the truth or refuses two clocks at once.
    if let Ok(solution) = solve_within(text, 1000) {
        assert_values(&solution, &[0.5]);
    }
    let repaired =
        "template Unit(t: real) { pub place Down; timed fail ~ exponential(1) { when Down == 0; output Down; }
            timed mend ~ deterministic(t) { input Down; } }
        model M { join a = Unit(1); join b = Unit(3); measure m = steady(a.Down == 1 && b.Down == 1); }";
    assert_values(&solve_within(repaired, 1000).unwrap(), &[0.5 * 0.75]);
}

#[test]
fn a_chain_that_is_too_large_is_named() {
    let text = with_units("measure m = variance(total(sum(x.Down for x in u) > 20, 0, 1));");
    let fault = solve_within(&text, 1000).unwrap_err();
    assert!(fault.is_limit(Limit::States) && fault.notes.concat().contains("`u[1]`"), "{fault:?}");
    assert!(fault.help.as_ref().unwrap().contains("simulate"));
}

#[test]
fn a_sweep_solves_again_only_what_changed() {
    let (spaces, options) = (Spaces::new(2, 1), Options { reduction: Reduction::Always, ..Options::default() });
    let mut explorations = Vec::new();
    for rate in [0.25, 0.5] {
        let text = with_units(&format!(
            "join v = Unit({rate}); measure m = steady(v.Down == 1 && all(x.Down == 1 for x in u));"
        ));
        sant_solve::solve(&net(&text), &options, &spaces, &Monitor::default()).unwrap();
        explorations.push(spaces.explorations());
    }
    assert_eq!(explorations, [41, 42]);
}

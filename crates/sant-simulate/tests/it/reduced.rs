//! Slicing, one group for many, and the short cuts of the event loop, each against the general way.

use sant_simulate::{Options, Sampling};

use crate::nets::{down_at, expect, net, simulate, sure, try_simulate};

const UNIT: &str = "} template Unit { pub place Failed; place Down;
    timed fail ~ exponential(0.01) { when Down == 0; output Down; output Failed; }
    timed repair ~ exponential(1) { input Down; input Failed; }";

#[test]
fn what_cannot_affect_a_measure_is_left_out_but_its_faults_are_reported() {
    let members = |bound: u32| {
        format!(
            "place Up = 1; place Count; place Other: int;
             timed fail ~ exponential(1) {{ input Up; }}
             timed count ~ exponential(100) {{ output Count; do Other = div(1, {bound} - Count); }}
             measure up = at(Up, 1);"
        )
    };
    let sliced = expect(&members(1000), &sure(0.02), &[(-1.0_f64).exp()]);
    let whole = expect(&members(1000), &Options { reduce: false, ..sure(0.02) }, &[(-1.0_f64).exp()]);
    assert!(10 * sliced.events < whole.events);
    assert!(try_simulate(&net(&members(50)), &sure(0.02)).is_err());
}

#[test]
fn one_of_many_independent_groups_stands_for_all() {
    let members = "rep(50) unit = Unit();
        measure any_down = steady(any(u.Down > 0 for u in unit)); measure all_up = at(all(u.Down == 0 for u in unit), 1);
        measure down = steady(count(u.Down > 0 for u in unit)); measure lost = reached(any(u.Down > 0 for u in unit), 1);
        } template Unit { place Down;
        timed fail ~ exponential(0.01) { when Down == 0; output Down; } timed repair ~ exponential(1) { input Down; }";
    let [usual, early] = [f64::INFINITY, 1.0].map(|time| down_at(0.01, time));
    let exact = [1.0 - (1.0 - usual).powi(50), (1.0 - early).powi(50), 50.0 * usual, -(-0.5_f64).exp_m1()];
    expect(members, &sure(0.05), &exact);
    expect(members, &Options { reduce: false, ..sure(0.05) }, &exact);
}

/// All are down in the second half of each period, and not in 1 - 0.5^20 of the time.
#[test]
fn groups_that_keep_in_step_are_not_taken_for_independent() {
    let members = "rep(20) unit = Unit(); measure down = steady(any(u.Down > 0 for u in unit)); }
        template Unit { place Down; timed flip ~ deterministic(1) { do Down = 1 - Down; }";
    expect(members, &sure(0.01), &[0.5]);
}

/// With the same stream, the general way makes the same completions in the same order.
#[test]
fn the_short_cuts_of_the_event_loop_change_nothing() {
    let farm = format!(
        "place Failed; rep(100) unit = Unit() sharing Failed;
         measure failed = average(Failed, 0, 50); measure down = at(count(u.Down > 0 for u in unit), 30);
         measure some = reached(Failed > 3, 50); {UNIT}"
    );
    let stock = "place Spares = 2; rep(30) unit = Unit() sharing Spares; measure left = average(Spares, 0, 50); }
        template Unit { pub place Spares; place Down;
        timed fail ~ exponential(0.1) { when Down == 0; output Down; }
        timed swap ~ exponential(5) { input Down; input Spares; case 0.9 { output Spares; } case else; }";
    let reactions = "place A = 50; place B; place C;
        timed bind ~ exponential(0.01 * A * A) { input A: -2; output B; }
        timed decay ~ exponential(B) { input B; output C; }
        reward made { on decay: 2; } measure made_by = total(made, 0, 5); measure left = at(A, 5);";
    for members in [&farm, stock, reactions] {
        let options =
            Options { replications: Some(200), sampling: Sampling::Plain, reduce: false, ..Options::default() };
        let fast = simulate(members, &options);
        let general = simulate(members, &Options { fast_paths: false, ..options });
        for (fast, general) in fast.measures.iter().zip(&general.measures) {
            assert!(fast.value > 0.0 && (fast.value / general.value - 1.0).abs() < 1e-9, "{fast:?} {general:?}");
        }
    }
}

/// Of the weights 1 to 40, the last goes first with the probability 40 / 820.
#[test]
fn many_weighted_activities_are_drawn_by_their_weights() {
    let members = "place Token = 1; place Winner;
        instant pick[k in 1..40](weight: k) { input Token; do Winner = k; }
        measure last = at(Winner == 40, 0); measure mean = at(Winner, 0);";
    for fast_paths in [true, false] {
        expect(members, &Options { fast_paths, sampling: Sampling::Plain, ..sure(0.1) }, &[40.0 / 820.0, 27.0]);
    }
}

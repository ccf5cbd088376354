//! Dynamic fault trees in Galileo's format.

use crate::sandbox::{Sandbox, assert_measures, solve};

/// A tree with the top event `T`, over the events `A`, `B` and `C` of the rates 1, 2 and 3 and this `dormancy`.
fn tree(gates: &str, dormancy: f64) -> Sandbox {
    let event = |(name, rate)| format!("\"{name}\" lambda={rate} dorm={dormancy};\n");
    let events = [("A", 1), ("B", 2), ("C", 3)].map(event).concat();
    Sandbox::with("t.dft", format!("toplevel \"T\";\n{gates}\n{events}"))
}

/// The probability of failing at all, and the mean time to that.
#[track_caller]
fn assert_fate(gates: &str, dormancy: f64, expected: [f64; 2]) {
    let measures = "t.dft --measure 'ever=reached(Top, inf)' --measure mttf";
    let top =
        if gates.contains("T or") || gates.contains("T and") || gates.contains("T 2of") { "T" } else { "T.failed" };
    let mut result = solve(&tree(gates, dormancy), &measures.replace("Top", top));
    result.measures.sort_by(|one, other| one.name.cmp(&other.name));
    assert_measures(&result, &expected);
}

#[test]
fn static_gates_have_an_unreliability_and_a_mean_life() {
    let sandbox = tree("\"T\" or \"G\" \"C\"; /* a comment */ \"G\" vot2 \"A\" \"B\"; // another", 0.0);
    let survives = |t: f64| (-3.0 * t).exp() * ((-t).exp() + (-2.0 * t).exp() - (-3.0 * t).exp());
    assert_measures(&solve(&sandbox, "t.dft -p t=0.5"), &[1.0 - survives(0.5), 1.0 / 4.0 + 1.0 / 5.0 - 1.0 / 6.0]);
    assert_fate("T 2of3 A B C;", 0.0, [1.0, 1.0 / 3.0 + 1.0 / 4.0 + 1.0 / 5.0 - 2.0 / 6.0]);
}

#[test]
fn priority_gates_fail_only_in_order() {
    let never = f64::INFINITY;
    assert_fate("T pand A B C;", 0.0, [1.0 / 6.0 * 2.0 / 5.0, never]);
    assert_fate("T por A B C;", 0.0, [1.0 / 6.0, never]);
    // A fails both inputs at one moment.
    let inputs = "G or A B; H or A C;";
    assert_fate(&format!("T pand G H; {inputs}"), 0.0, [0.5, never]);
    assert_fate(&format!("T pand-excl G H; {inputs}"), 0.0, [2.0 / 6.0, never]);
    assert_fate(&format!("T por< G H; {inputs}"), 0.0, [2.0 / 6.0, never]);
}

#[test]
fn a_chain_of_priority_gates_is_one_gate() {
    for gates in ["T and G H; G pand A B; H pand B C;", "T and H G; G pand A B; H pand B C;"] {
        assert_fate(gates, 0.0, [1.0 / 6.0 * 2.0 / 5.0, f64::INFINITY]);
    }
    assert_fate("T and G H; G pand A B; H pand B A;", 0.0, [0.0, f64::INFINITY]);
}

#[test]
fn a_spare_is_dormant_until_it_is_used() {
    assert_fate("T wsp A B C;", 0.0, [1.0, 1.0 + 1.0 / 2.0 + 1.0 / 3.0]);
    assert_fate("T wsp A B;", 0.5, [1.0, 1.0 + 0.5 / 2.0]);
    assert_fate("T wsp A G; G or B C;", 0.0, [1.0, 1.0 + 1.0 / 5.0]);
    assert_fate("T wsp A G; G wsp B C;", 0.0, [1.0, 1.0 + 1.0 / 2.0 + 1.0 / 3.0]);
    // The first to fail takes C, and the tree lasts until either unit in use fails.
    assert_fate("T or G H; G wsp A C; H wsp B C;", 0.0, [1.0, 1.0 / 3.0 + 1.0 / 3.0 / 5.0 + 2.0 / 3.0 / 4.0]);
    let cold = Sandbox::with("t.dft", "toplevel T; T csp A B; A lambda=1; B lambda = 2;");
    assert_measures(&cold.run("solve t.dft --measure mttf").warns(&["cold under `csp`"]).experiments[0], &[1.5]);
}

#[test]
fn a_spare_that_is_partly_in_use_elsewhere_is_active_as_a_whole() {
    let run = tree("T and S C; S wsp A G; G and B C;", 0.0).run("solve t.dft --measure unreliability");
    let all_fail = [1.0_f64, 2.0, 3.0].map(|rate| 1.0 - (-rate).exp()).iter().product();
    assert_measures(&run.warns(&["never dormant"]).experiments[0], &[all_fail]);
}

#[test]
fn a_spare_that_can_no_longer_fail_is_still_used() {
    let gates = "T wsp A G D; G por B C; D lambda=1 dorm=1;";
    assert_fate(gates, 1.0, [2.0 / 5.0, f64::INFINITY]);
    tree(gates, 1.0).run("check t.dft").warns(&["passes over it"]);
}

#[test]
fn a_vote_counts_the_inputs_that_it_has() {
    let run = tree("T 2of4 A B;", 0.0).run("solve t.dft --measure mttf").warns(&["read as `2of2`"]);
    assert_measures(&run.experiments[0], &[1.0 + 1.0 / 2.0 - 1.0 / 3.0]);
}

#[test]
fn modules_that_are_alike_are_solved_once() {
    let pair = |n| format!("G{n} pand A{n} B{n}; A{n} lambda=1; B{n} lambda=2;");
    let names: String = (0..12).map(|n| format!(" G{n}")).collect();
    let text = format!("toplevel T; T and{names}; {}", (0..12).map(pair).collect::<String>());
    let result = solve(&Sandbox::with("t.dft", text), "t.dft --measure ever=steady(T)");
    assert_measures(&result, &[3_f64.powi(-12)]);
    assert_eq!(result.solved_states, Some(5));
}

#[test]
fn a_trigger_takes_its_dependents_down() {
    assert_fate("T and A B; D fdep C A B;", 0.0, [1.0, 1.0 / 4.0 + 1.0 / 5.0 - 1.0 / 6.0]);
    assert_fate("T or A D; D pdep=0.25 C A;", 0.0, [1.0, 1.0 / 4.0 + 3.0 / 4.0 * 0.75]);
    assert_fate("T and A B C; D fdep A B; E fdep G C; G or B; F fdep C A;", 0.0, [1.0, 1.0 / 6.0]);
    // The trigger is a gate over its own dependent event.
    assert_fate("T or A; G or A B; D fdep G A;", 0.0, [1.0, 1.0 / 3.0]);
    // The gate sees the trigger fail before the dependent event does.
    assert_fate("T pand A B; D fdep B A;", 0.0, [1.0 / 3.0, f64::INFINITY]);
    tree("T pand A B; D fdep C B A;", 0.0).run("check t.dft").warns(&["one by one in the order of the file"]);
}

#[test]
fn restrictions_keep_events_from_failing() {
    assert_fate("T and A B C; S seq A B C;", 1.0, [1.0, 1.0 + 1.0 / 2.0 + 1.0 / 3.0]);
    assert_fate("T or B; S seq A B; D fdep C B;", 1.0, [1.0, 1.0 + 1.0 / 4.0 / 5.0]);
    assert_fate("T or A; M mutex A B;", 1.0, [1.0 / 3.0, f64::INFINITY]);
}

#[test]
fn an_event_may_have_phases_a_probability_or_a_parameter() {
    let text = "param x;\ntoplevel \"mttf\";\n\"mttf\" or \"A-1\" \"B\";\n\"A-1\" lambda=x phases=2 interval=1;\n\"B\" prob=0.25;";
    let result = solve(&Sandbox::with("tree.txt", text), "tree.txt -p x=2");
    assert_measures(&result, &[1.0 - 0.75 * 3.0 * (-2.0_f64).exp(), 0.75]);
}

#[test]
fn what_is_not_covered_is_refused_by_name() {
    let trees = [
        ("T or A X;", "`X` is not defined"),
        ("T or A G; G and T B;", "its own input"),
        ("T 4of4 A B C;", "has only 3 inputs"),
        ("T or X; X lambda=1 repair=2;", "repair"),
        ("T or X; X shape=2 rate=1;", "Weibull"),
        ("T or A; I 2insp4 A;", "inspection"),
        ("T or G; G and A B; D fdep C G;", "`G` is a gate"),
        ("T or G H; G wsp A B; H wsp B C;", "first unit of one spare gate"),
        ("T or A\nX lambda=1;", "a `;` is missing"),
    ];
    for (gates, why) in trees {
        tree(gates, 0.0).run("import t.dft").fails(&[why, "t.dft:"]);
    }
}

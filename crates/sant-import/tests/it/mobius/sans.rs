//! Atomic SANs: cases, distributions, extended places and names.

use super::fixture::{San, string, unit};
use crate::sandbox::{Sandbox, assert_measures, solve};

fn lone(san: San) -> Sandbox {
    Sandbox::with("m.san", san.xml("m"))
}

/// One token goes to `A`, `B` or `C`. The arcs are listed out of order, and start a little off their cases.
fn choice(weights: &[&str]) -> Sandbox {
    let san = San::default().globals(&["double p"]).place("S", "1").place("A", "0").place("B", "0").place("C", "0");
    let san = san.activity("pick", &["Exponential", "1"], weights, "").arcs("S pick");
    lone(san.case_arc("pick", 14, "C").case_arc("pick", -11, "A").case_arc("pick", 2, "B"))
}

#[test]
fn the_values_of_cases_are_weights() {
    let cases: [(&[&str], _); 4] = [
        (&["1", "2", "5"], [0.125, 0.25]),
        (&["p", "(1-p)*p", "return (1-p)*(1-p);"], [0.25, 0.1875]),
        (&["S->Mark()", "p", "if (p < 1) return 0.75; return 0;"], [0.5, 0.125]),
        (&["1/2", "0.5", "0.5"], [0.0, 0.5]),
    ];
    for (weights, expected) in cases {
        let sandbox = choice(weights);
        let parameter = if weights.concat().contains('p') { "-p p=0.25" } else { "" };
        assert_measures(
            &solve(&sandbox, &format!("m.san {parameter} --measure 'a=steady(A)' --measure 'b=steady(B)'")),
            &expected,
        );
    }
    assert!(choice(cases[1].0).run("import m.san").ok().contains("case (1 - p) * p {"));
}

#[test]
fn an_arc_between_two_cases_is_warned_of() {
    let san = unit("1").activity("pick", &[], &["1", "1"], "").case_arc("pick", 0, "Up");
    lone(san).run("import m.san").warns(&["W0901", "starts at no case clearly"]);
}

#[test]
fn instantaneous_activities_in_conflict_are_equally_likely() {
    let san = San::default().place("S", "1").place("A", "0").activity("a", &[], &[""], "").activity(
        "b",
        &[],
        &["3", "4"],
        "",
    );
    assert_measures(&solve(&lone(san.arcs("S a A").arcs("S b")), "m.san --measure 'a=steady(A)'"), &[0.5]);
}

#[test]
fn the_parameters_of_distributions_are_converted() {
    let delays: [(&[&str], &str); 15] = [
        (&["Deterministic", "2"], "deterministic(2)"),
        (&["Uniform", "1", "3"], "uniform(1, 3)"),
        (&["Normal", "10", "4"], "normal(10, sqrt(4))"),
        (&["Lognormal", "1", "0.25"], "lognormal(1, sqrt(0.25))"),
        (&["Erlang", "3", "6.0"], "erlang(3, 3 / 6.0)"),
        (&["Gamma", "2", "5"], "gamma(2, 5)"),
        (&["Weibull", "2", "5"], "weibull(2, 5)"),
        (&["Conditional Weibull", "2", "5", "1"], "conditional_weibull(2, 5, 1)"),
        (&["Beta", "2", "5"], "beta(2, 5)"),
        (&["Binomial", "4.0", "0.5"], "binomial(4, 0.5)"),
        (&["NegativeBinomial", "4", "0.5"], "negative_binomial(4, 0.5)"),
        (&["Geometric", "0.5"], "shifted_geometric(0.5)"),
        (&["Triangular", "1", "5", "2"], "triangular(1, 2, 5)"),
        (&["Pareto", "1", "3"], "pareto(1, 3)"),
        (&["HyperExponential", "1", "0.25", "2", "0.75"], "hyperexponential([0.25, 0.75], [1, 2])"),
    ];
    let san = delays
        .iter()
        .enumerate()
        .fold(San::default(), |san, (k, (delay, _))| san.activity(&format!("a{k}"), delay, &[""], ""));
    let text =
        lone(san).run("import m.san").warns(&["Weibull's alpha", "Lognormal's parameters", "Gamma's alpha"]).text;
    delays.iter().for_each(|(_, expected)| assert!(text.contains(expected), "no {expected} in {text}"));
    let unknown = San::default().activity("a", &["Cauchy", "1"], &[""], "");
    lone(unknown).run("import m.san").fails(&["E0904", "`Cauchy`"]);
}

#[test]
fn reactivation_takes_both_predicates() {
    let with = |activation: &str| {
        let predicates = string("Activation", activation) + &string("Reactivation", "return Down->Mark();");
        lone(unit("1").activity("timeout", &["Deterministic", "2"], &[""], &predicates)).run("import m.san").ok()
    };
    assert!(with("1").contains("reactivate when Down != 0;"));
    assert!(with("Up->Mark() > 0").contains("reactivate if Up > 0 when Down != 0;"));
    assert!(with("").contains("// Never reactivated"));
}

#[test]
fn the_reading_of_a_rate_that_depends_on_the_marking_is_stated() {
    lone(unit("2 * Up->Mark()")).run("import m.san").warns(&["W0901", "`fail`", "numerical solvers"]);
}

#[test]
fn extended_places_keep_their_initial_values() {
    let san = unit("1")
        .structure("cell", &["short id", "row load"])
        .array("row", "2", "double", false)
        .array("grid", "2", "cell", false);
    let san = san.extended("G", "grid", &["1", "0.5", "1.5", "2", "2.5", "3.5"]).extended("Flag", "bool", &["true"]);
    let measures =
        "--measure 'a=steady(G_id[1] + G_load[0, 1])' --measure 'b=steady(G_load[1, 0])' --measure 'c=steady(Flag)'";
    assert_measures(&solve(&lone(san), &format!("m.san {measures}")), &[3.5, 2.5, 1.0]);
    let short = unit("1").array("row", "3", "int", false).extended("R", "row", &["1", "2"]);
    lone(short).run("import m.san").fails(&["2 initial values", "needs 3"]);
}

#[test]
fn types_that_never_end_are_refused() {
    let circular = unit("1").array("a", "2", "a", true).extended("X", "a", &["0"]);
    lone(circular).run("import m.san").fails(&["nesting"]);
    let doubling = (1..60).fold(unit("1").structure("t0", &["int a"]), |san, level| {
        san.structure(&format!("t{level}"), &[&format!("t{} a", level - 1), &format!("t{} b", level - 1)])
    });
    lone(doubling.extended("X", "t59", &["0"])).run("import m.san").fails(&["far more fields"]);
}

#[test]
fn custom_initialization_adds_no_state() {
    let result =
        solve(&lone(unit("1").initialized("Up->Mark() = 0;\nDown->Mark() = 2;")), "m.san --measure 'd=at(Down, 0)'");
    assert_measures(&result, &[2.0]);
    assert_eq!(result.states, Some(3));
}

#[test]
fn names_and_comments_are_kept() {
    let gate = "// give it back\nint index = 1; // one token\n\ninput->Mark() += index;";
    let san = San::default().place("input", "1").timed("test", "1").timed("again", "2").output_gate("min", gate);
    let san = san.input_gate("unused", "1", "").arcs("input test min").arcs("again min");
    let text = lone(san).run("import m.san").warns(&["gate `unused` is connected to no activity"]).text;
    for line in
        ["place `input` = 1;", "timed `test`", "fn min_2() {", "// give it back", "let `index` = 1; // one token"]
    {
        assert!(text.contains(line), "no {line} in {text}");
    }
}

#[test]
fn the_stages_of_an_erlang_delay_follow_the_marking() {
    // The first stage has the rate 2 until `speed` comes, and all else the rate 4.
    let san = San::default().place("Job", "1").place("Slow", "1").timed("speed", "2").arcs("Slow speed");
    let san = san.activity("work", &["Erlang", "2", "0.5 * (1 + Slow->Mark())"], &[""], "").arcs("Job work");
    let one_stage_left = 0.25 + 0.5 * 0.25;
    let expected = 0.25 + 0.5 * 0.5 + 0.5 * one_stage_left;
    assert_measures(&solve(&lone(san), "m.san --measure 't=mean_time_to(Job == 0)'"), &[expected]);
    // A rival of rate 2 takes the job and gives it back at rate 1, and the stages that were done are lost.
    let san =
        San::default().place("Job", "1").place("Away", "0").place("Done", "0").timed("take", "2").timed("give", "1");
    let san =
        san.activity("work", &["Erlang", "2", "1.0 / Job->Mark()"], &[""], "").arcs("Job take Away give Job work Done");
    assert_measures(&solve(&lone(san), "m.san --measure 't=mean_time_to(Done > 0)'"), &[3.0 * (0.5 + 1.0)]);
}

#[test]
fn a_place_is_an_int_unless_a_test_shows_that_it_can_be_lowered() {
    let gates = [
        ("P->Mark() > 0", "P->Mark()--;", false),
        ("(Q->Mark() == 0) && (P->Mark() >= 2)", "P->Mark() = P->Mark() - 2;", false),
        ("1", "if (P->Mark() > 0) P->Mark()--;", false),
        ("P->Mark() == 0", "P->Mark()--;", true),
        ("P->Mark() < 5", "P->Mark()--;", true),
        ("P->Mark() > 0", "P->Mark() -= 2;", true),
        ("P->Mark() > 0", "P->Mark()--; P->Mark()--;", true),
        ("P->Mark() > 0 || Q->Mark() > 0", "P->Mark()--;", true),
        ("1", "Q->Mark()--; P->Mark() = Q->Mark();", true),
    ];
    for (predicate, function, is_int) in gates {
        let san = San::default().place("P", "0").place("Q", "0").timed("t", "1").input_gate("G", predicate, function);
        let text = lone(san.arcs("G t")).run("import m.san").ok();
        assert_eq!(text.contains("place P: int"), is_int, "{text}");
    }
    let san =
        San::default().place("P", "0").timed("borrow", "1").timed("settle", "3").arcs("A borrow").arcs("B settle");
    let san = san.input_gate("A", "P->Mark() == 0", "P->Mark()--;").input_gate("B", "P->Mark() != 0", "P->Mark()++;");
    assert_measures(&solve(&lone(san), "m.san --measure 'p=steady(P)'"), &[-0.25]);
}

#[test]
fn two_gates_whose_order_matters_are_warned_of() {
    let with = |second| {
        let san =
            unit("1").output_gate("A", "Down->Mark() = 2;").output_gate("B", second).arcs("fail A").arcs("fail B");
        lone(san).run("import m.san")
    };
    with("Down->Mark()++;").warns(&["two gates on one side"]);
    with("Up->Mark() = 0;").expect_silent();
}

//! Rep/Join models.

use super::fixture::{San, compose, join, leaf, rep, reward, steady, unit};
use crate::sandbox::{Sandbox, assert_measures, solve};

#[test]
fn replicas_are_lumped_and_their_rewards_summed() {
    let sandbox = Sandbox::new();
    let counted = unit("1").place("Failed", "0").arcs("fail Failed repair");
    counted.save(&sandbox, "unit");
    compose(&sandbox, "rack", &[leaf("u", "unit"), rep("units", "2", "u", &["Failed"])], &[]);
    compose(&sandbox, "farm", &[leaf("r", "rack"), rep("racks", "n", "r", &["Failed"])], &["short n"]);
    let body = "int up = unit->Up->Mark();\nwhile (up > 0) return 2;\nreturn 0;";
    let variables = [
        steady("up", &["unit"], "return unit->Up->Mark() > 0;"),
        steady("shared", &["unit"], "return unit->Failed->Mark() / (2.0 * n);"),
        steady("doubled", &["unit"], body),
    ];
    reward(&sandbox, "r", "farm", &variables);
    let result = solve(&sandbox, "p -p n=3");
    assert_measures(&result, &[4.5, 1.5, 9.0]);
    assert_eq!(result.states, Some(10));
}

#[test]
fn a_join_shares_under_a_new_name_and_a_reward_reads_several_submodels() {
    let sandbox = Sandbox::new();
    San::default().place("On", "1").place("Off", "0").timed("stop", "1").arcs("On stop Off").save(&sandbox, "a");
    San::default()
        .place("Broken", "0")
        .place("Fine", "1")
        .timed("mend", "4")
        .arcs("Broken mend Fine")
        .save(&sandbox, "b");
    let shared: [(_, &[_]); 2] = [("Good", &["a->On", "b->Fine"]), ("Bad", &["a->Off", "b->Broken"])];
    compose(&sandbox, "both", &[leaf("a", "a"), leaf("b", "b"), join("top", &["a", "b"], &shared)], &[]);
    reward(&sandbox, "r", "both", &[steady("x", &["a", "b"], "return a->On->Mark() + 10 * b->Broken->Mark();")]);
    assert_measures(&solve(&sandbox, "p"), &[2.8]);
}

#[test]
fn one_model_may_be_joined_twice() {
    let sandbox = Sandbox::new();
    unit("1").save(&sandbox, "unit");
    compose(&sandbox, "pair", &[leaf("x", "unit"), leaf("y", "unit"), join("top", &["x", "y"], &[])], &[]);
    reward(&sandbox, "r", "pair", &[steady("up", &["unit"], "return unit->Up->Mark();")]);
    assert_measures(&solve(&sandbox, "p"), &[1.5]);
}

#[test]
fn a_field_or_an_element_may_be_shared() {
    let sandbox = Sandbox::new();
    let types = San::default()
        .array("row", "2", "short", true)
        .array("grid", "2", "row", true)
        .structure("s", &["short f", "grid g"]);
    let code = "S->f->Mark() = 1; S->g->Index(1)->Index(0)->Mark() = 20; S->g->Index(0)->Index(1)->Mark() = 300;";
    types.clone().extended("S", "s", &["0", "0"]).initialized(code).save(&sandbox, "a");
    types.place("P", "0").place("Q", "0").extended("R", "row", &["0"]).save(&sandbox, "b");
    let shared: [(_, &[_]); 3] = [
        ("F", &["a->S->f", "b->P"]),
        ("E", &["a->S->g->Index(0)->Index(1)", "b->Q"]),
        ("Row", &["a->S->g->Index(1)", "b->R"]),
    ];
    compose(&sandbox, "both", &[leaf("a", "a"), leaf("b", "b"), join("top", &["a", "b"], &shared)], &[]);
    reward(
        &sandbox,
        "r",
        "both",
        &[steady("x", &["b"], "return b->P->Mark() + b->Q->Mark() + b->R->Index(0)->Mark();")],
    );
    assert_measures(&solve(&sandbox, "p"), &[321.0]);
}

#[test]
fn initial_markings_that_differ_are_warned_of() {
    let sandbox = Sandbox::new();
    San::default().place("P", "2").save(&sandbox, "a");
    San::default().place("P", "3").save(&sandbox, "b");
    compose(
        &sandbox,
        "both",
        &[leaf("a", "a"), leaf("b", "b"), join("top", &["a", "b"], &[("P", &["a->P", "b->P"])])],
        &[],
    );
    sandbox.run("check p").warns(&["W0901", "`2` was taken"]);
    assert_measures(&solve(&sandbox, "p --measure 'x=steady(P)'"), &[2.0]);
}

#[test]
fn a_broken_tree_is_refused() {
    let trees = [
        (vec![leaf("u", "gone")], "`gone` is not among"),
        (vec![leaf("u", "top")], "contains itself"),
        (vec![leaf("u", "unit"), leaf("v", "unit")], "2 roots"),
        (vec![leaf("u", "unit"), rep("r", "2", "u", &["Gone"])], "no such place"),
        (
            vec![leaf("u", "unit"), join("a", &["b"], &[]), join("b", &["c"], &[]), join("c", &["b", "u"], &[])],
            "contains itself",
        ),
    ];
    for (vertices, why) in trees {
        let sandbox = Sandbox::new();
        unit("1").save(&sandbox, "unit");
        compose(&sandbox, "top", &vertices, &[]);
        sandbox.run("import p/Composed/top/top.cmp").fails(&["E0903", why]);
    }
}

#[test]
fn replicas_with_a_topology_are_refused_by_name() {
    let sandbox = Sandbox::new();
    unit("1").save(&sandbox, "unit");
    compose(&sandbox, "ring", &[leaf("u", "unit"), rep("units", "2", "u", &["Up::2"])], &[]);
    sandbox.run("import p").fails(&["E0904", "topology", "DARep"]);
    Sandbox::with("m.san", unit("Up->Deps(0)->Mark()").xml("m")).run("import m.san").fails(&["E0904", "DARep"]);
}

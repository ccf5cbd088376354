//! Performance variables and studies.

use super::fixture::{San, Variable, compose, leaf, range_study, rep, reward, set_study, steady, unit, value};
use crate::sandbox::{Sandbox, assert_measures, simulate, solve};

const UP: &str = "return unit->Up->Mark();";

fn project(san: San, variables: &[Variable]) -> Sandbox {
    let sandbox = Sandbox::new();
    san.save(&sandbox, "unit");
    reward(&sandbox, "r", "unit", variables);
    sandbox
}

/// The time that the unit is up until `t`.
fn uptime(t: f64) -> f64 {
    0.75 * t + (1.0 - (-4.0 * t).exp()) / 16.0
}

#[test]
fn each_kind_of_time_is_a_measure() {
    let timed = |name, kind, times: &[_]| Variable { kind, times: times.into(), ..steady(name, &["unit"], UP) };
    let variables = [
        timed("instant", 0, &[("0.5", "0.5"), ("1.0", "1.0")]),
        timed("interval", 1, &[("0.0", "1.0"), ("1.0", "3.0")]),
        timed("averaged", 2, &[("1", "3")]),
        Variable { rest: value("boolean", "EstimateVariance", true), ..steady("long_run", &["unit"], UP) },
    ];
    let up = |t: f64| 0.75 + 0.25 * (-4.0 * t).exp();
    let later = uptime(3.0) - uptime(1.0);
    assert_measures(
        &solve(&project(unit("1"), &variables), "p"),
        &[up(0.5), up(1.0), uptime(1.0), later, later / 2.0, 0.75, 0.1875],
    );
}

#[test]
fn the_probability_of_an_interval_follows_its_bounds() {
    let interval = |name, includes_lower| {
        let bounds =
            value("double", "LowerBoundOnIntervalEstimate", 0) + &value("double", "UpperBoundOnIntervalEstimate", 1);
        let flags = value("boolean", "EstimateInterval", true)
            + &value("boolean", "IncludeLowerBoundOnIntervalEstimate", includes_lower);
        Variable { rest: bounds + &flags, ..steady(name, &["unit"], UP) }
    };
    assert_measures(
        &solve(&project(unit("1"), &[interval("a", true), interval("b", false)]), "p"),
        &[0.75, 1.0, 0.75, 0.75],
    );
}

#[test]
fn a_reward_that_returns_nothing_is_zero() {
    let variables =
        [steady("some", &["unit"], "if (unit->Up->Mark()) return 2;"), steady("none", &["unit"], "unit->Up->Mark();")];
    let sandbox = project(unit("1"), &variables);
    assert_measures(&solve(&sandbox, "p"), &[1.5, 0.0]);
    sandbox.run("check p").warns(&["W0902", "returns nothing"]);
}

#[test]
fn an_impulse_may_be_on_an_activity_or_on_one_case() {
    let san = San::default().place("P", "1").activity("work", &["Exponential", "8"], &["1", "3"], "");
    let impulse =
        |name, action, rate| Variable { impulses: vec![(action, "return 2;")], ..steady(name, &["unit"], rate) };
    let variables = [impulse("all", "unit->work", "return -1;"), impulse("second", "unit->work_case2", "")];
    let result = solve(&project(san.clone(), &variables), "p");
    assert_measures(&result, &[15.0, 12.0]);
    assert_eq!(result.states, Some(1));
    let instant = Variable { kind: 0, times: vec![("1", "1")], ..impulse("x", "unit->work", "") };
    project(san, &[instant]).run("import p").fails(&["E0904", "impulse at an instant"]);
}

#[test]
fn an_impulse_reads_the_replica_that_completes() {
    let sandbox = Sandbox::new();
    unit("1").save(&sandbox, "unit");
    compose(&sandbox, "farm", &[leaf("u", "unit"), rep("units", "4", "u", &[])], &[]);
    let impulses = vec![("unit->fail", "return 10 * unit->Up->Mark();"), ("unit->repair", "return 1;")];
    reward(&sandbox, "r", "farm", &[Variable { impulses, ..steady("cost", &["unit"], "") }]);
    assert_measures(&solve(&sandbox, "p"), &[33.0]);
    sandbox.run("check p").warns(&["before the completion"]);
}

fn studied() -> Sandbox {
    project(unit("lambda * n").globals(&["double lambda", "short n"]), &[steady("up", &["unit"], UP)])
}

fn availabilities(sandbox: &Sandbox, study: &str, rates: &[f64]) {
    let results = sandbox.run(&format!("solve p --study {study}")).experiments;
    assert_eq!(results.len(), rates.len());
    results.iter().zip(rates).for_each(|(result, rate)| assert_measures(result, &[3.0 / (3.0 + rate)]));
}

#[test]
fn studies_keep_their_names_and_their_order() {
    let sandbox = studied();
    let ranges: [(_, &[_]); 2] = [("double lambda", &["1.0", "1.0E-1"]), ("short n", &["1", "2", "3"])];
    range_study(&sandbox, "study", "r", &ranges, &[]);
    range_study(&sandbox, "some", "r", &ranges, &[false, true, false, false, true, false]);
    set_study(
        &sandbox,
        "pairs",
        "r",
        &["double lambda", "short n"],
        &[("Experiment 1", &["5", "1"]), ("b", &["0.5", "4"])],
    );
    availabilities(&sandbox, "study", &[1.0, 0.1, 2.0, 0.2, 3.0, 0.3]);
    availabilities(&sandbox, "some", &[0.1, 3.0]);
    availabilities(&sandbox, "pairs", &[5.0, 2.0]);
    let text = sandbox.run("import p").warns(&["4 of the 6 experiments"]).text;
    assert!(text.contains("experiment Experiment_1(lambda: 5, n: 1);"));
    sandbox.write("m.sant", text);
    assert_measures(&solve(&sandbox, "m.sant"), &[3.0 / 8.0]);
}

#[test]
fn without_a_study_the_parameters_must_be_given() {
    let sandbox = studied();
    sandbox.run("check p").warns(&["W0903", "`lambda`, `n`"]);
    assert_measures(&solve(&sandbox, "p -p lambda=0.5 -p n=2"), &[0.75]);
}

#[test]
fn a_measure_keeps_its_name_beside_a_place_but_not_beside_a_parameter() {
    let variables = [steady("Up", &["unit"], UP), steady("lambda", &["unit"], "return lambda;")];
    let sandbox = project(unit("lambda").globals(&["double lambda"]), &variables);
    let result = solve(&sandbox, "p -p lambda=1");
    assert_measures(&result, &[0.75, 1.0]);
    assert_eq!([&result.measures[0].name, &result.measures[1].name], ["Up", "lambda_measure"]);
}

#[test]
fn one_reward_model_can_be_imported_when_another_cannot() {
    let sandbox = project(unit("1"), &[steady("up", &["unit"], UP)]);
    reward(&sandbox, "noisy", "unit", &[steady("x", &["unit"], "printf(\"hello\"); return 1;")]);
    sandbox.run("check p").warns(&["W0906", "`noisy` is left out", "rate reward of `x`"]);
    sandbox.run("check p/Reward/noisy/noisy.pvm").fails(&["E0905", "rate reward of `x`"]);
    assert_measures(&solve(&sandbox, "p"), &[0.75]);
    assert_measures(&solve(&sandbox, "p/Reward/r/r.pvm"), &[0.75]);
}

#[test]
fn what_is_left_over_from_deleted_models_is_ignored_with_a_warning() {
    let impulses = vec![("old->fail", "return 1;"), ("unit->gone", "return 1;"), ("unit->fail", "return 4;")];
    let sandbox = project(unit("1"), &[Variable { impulses, ..steady("x", &["old", "unit"], UP) }]);
    reward(&sandbox, "orphan", "old", &[steady("y", &["old"], "return 1;")]);
    range_study(&sandbox, "forgotten", "orphan", &[], &[]);
    assert_measures(&solve(&sandbox, "p"), &[3.75]);
    let names = ["submodel `old`", "`old->fail`", "`unit->gone`", "`orphan` is left out", "`forgotten` is left out"];
    sandbox.run("check p").warns(&names);
}

/// Three letters are stamped at the start, and a fourth after an exponential time of rate 1.
fn stamping() -> San {
    let san = San::default().place("Letters", "3").place("Late", "1").activity("stamp", &[], &["1", "3"], "");
    san.timed("come", "1").arcs("Late come Letters stamp")
}

#[test]
fn an_interval_from_time_0_counts_the_impulses_at_time_0() {
    let counted = |name, kind, impulse, times: &[_]| Variable {
        kind,
        times: times.into(),
        impulses: vec![impulse],
        ..steady(name, &["unit"], "")
    };
    let each = ("unit->stamp", "return 1;");
    let variables = [
        Variable { rest: value("boolean", "EstimateVariance", true), ..counted("all", 1, each, &[("0.0", "2.0")]) },
        counted("mean", 2, each, &[("0", "2")]),
        counted("both", 1, each, &[("0", "2"), ("1", "2")]),
        counted("left", 1, ("unit->stamp", "return 0.5 * unit->Letters->Mark();"), &[("0", "2")]),
        counted("second", 1, ("unit->stamp_case2", "return 1;"), &[("0", "2")]),
    ];
    let late = 1.0 - (-2.0_f64).exp();
    let sandbox = project(stamping(), &variables);
    let means = "--measure all --measure mean --measure both --measure left --measure second";
    let expected = [3.0 + late, (3.0 + late) / 2.0, 3.0 + late, late - 1.0 + (-1.0_f64).exp()];
    assert_measures(
        &solve(&sandbox, &format!("p {means}")),
        &[&expected[..], &[3.0 + late / 2.0, 0.75 * (3.0 + late)]].concat(),
    );
    assert_measures(&simulate(&sandbox, "p --measure all_variance"), &[late * (1.0 - late)]);
}

#[test]
fn the_impulses_of_replicas_at_time_0_are_summed() {
    let sandbox = Sandbox::new();
    stamping().save(&sandbox, "unit");
    compose(&sandbox, "farm", &[leaf("u", "unit"), rep("units", "3", "u", &[])], &[]);
    let (times, impulses) = (vec![("0", "1")], vec![("unit->stamp", "return 2;")]);
    reward(&sandbox, "r", "farm", &[Variable { kind: 1, times, impulses, ..steady("x", &["unit"], "") }]);
    assert_measures(&solve(&sandbox, "p"), &[6.0 * (4.0 - (-1.0_f64).exp())]);
}

#[test]
fn drafts_and_damaged_components_are_left_out() {
    let variables = [steady("up", &["unit"], UP), steady("noisy", &["unit"], "return rand();")];
    let sandbox = project(unit("lambda").globals(&["double lambda"]), &variables);
    compose(&sandbox, "draft", &[leaf("u", "unit"), rep("units", "2", "u", &["Gone"])], &[]);
    unit("lambda").globals(&["short lambda"]).save(&sandbox, "older");
    sandbox.write("p/Atomic/cut/cut.san", "<class id='");
    let left_out = ["`draft` is left out", "`older` is left out", "cut.san` is left out", "`noisy` is left out"];
    assert_measures(&sandbox.run("solve p -p lambda=1").warns(&left_out).experiments[0], &[0.75]);
}

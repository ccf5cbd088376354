//! Files that release 0.1.0 wrote, which every later release must go on with. They never change.

use serde_json::Value;

use crate::sandbox::{Sandbox, repository};

fn released() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(repository().join("crates/santc/tests/fixtures/release-0.1.0")).unwrap() {
        let entry = entry.unwrap();
        sandbox.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

/// The closed forms of the measures of `pair.sant`.
fn exact(experiment: &Value) -> [f64; 3] {
    let [failure, repair] = ["failure", "repair"].map(|name| experiment["parameters"][name].as_f64().unwrap());
    let x = failure / repair;
    let down = 2.0 * x * x / (1.0 + 2.0 * x + 2.0 * x * x);
    [down, -(-200.0 * failure).exp_m1(), (3.0 * failure + repair) / (2.0 * failure * failure)]
}

fn assert_exact(results: &Value, count: usize) {
    let solved: Vec<&Value> =
        results["results"].as_array().unwrap().iter().filter(|it| it["error"].is_null()).collect();
    assert_eq!(solved.len(), count);
    for experiment in solved {
        for (measure, expected) in experiment["measures"].as_array().unwrap().iter().zip(exact(experiment)) {
            assert!((measure["value"].as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{experiment}");
        }
    }
}

#[test]
fn the_shards_of_a_simulation_are_pooled_as_they_were() {
    let sandbox = released();
    let merged = sandbox.run("merge simulation-1.json simulation-2.ron --format json").json();
    let (experiment, then) = (&merged["results"][0], sandbox.read("simulation.csv"));
    let values_then = then.lines().nth(1).unwrap().split(',').skip(3).step_by(3).map(|cell| cell.parse::<f64>());
    for ((measure, expected), then) in
        experiment["measures"].as_array().unwrap().iter().zip(exact(experiment)).zip(values_then)
    {
        let [low, high] = [0, 1].map(|end| measure["interval"][end].as_f64().unwrap());
        assert!(low < expected && expected < high, "{measure}");
        assert!((measure["value"].as_f64().unwrap() / then.unwrap() - 1.0).abs() < 1e-12, "{measure}");
    }
}

#[test]
fn a_shard_of_a_study_merges_with_a_new_one() {
    let sandbox = released();
    sandbox.run("solve pair.sant --random 'failure=loguniform(1e-3, 1e-1)' --samples 4 --shard 2/2 -o 2.json").ok();
    let merged = sandbox.run("merge study-1.ron 2.json --format json").json();
    assert_exact(&merged, 4);
    // The old shard does not say which samples it has, and a summary of the others alone would mislead.
    assert!(merged["uncertainty"].is_null(), "{merged}");
}

#[test]
fn a_journal_is_resumed() {
    let sandbox = released();
    let study = "solve pair.sant --sweep repair=1,2 --sweep failure=0.5,-1 -o sweep.csv --format json --resume";
    sandbox.run(&format!("{study} --max-states 1")).fails(1, &["resuming with 2 of 4"]);
    assert_exact(&serde_json::from_str(&sandbox.read("sweep.csv")).unwrap(), 2);
}

#[test]
fn results_of_every_analysis_are_read_and_reported() {
    let sandbox = released();
    assert_exact(&sandbox.run("merge factorial.json --format json").json(), 2);
    let page = sandbox.run("report factorial.json").ok();
    assert!(["Main effects", "Sensitivities", "mend"].iter().all(|part| page.contains(part)));
    assert!(sandbox.run("merge explored.ron").ok().contains("after fail (2 times)"));
}

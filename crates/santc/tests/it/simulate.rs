//! `santc simulate`: traces and split simulations.

use crate::sandbox::{Sandbox, repository};

const PUMP: &str = "model Pump(life: real = 100) {
    place Up = 1;
    timed fail ~ weibull(2, life) { input Up; }
    timed repair ~ lognormal(1, 0.5) { when Up == 0; output Up; }
    measure down = steady(Up == 0);
    measure odds = reached(Up == 0, 50) / (1 - reached(Up == 0, 50));
}";

#[test]
fn merged_shards_are_one_run_to_the_byte() {
    let sandbox = Sandbox::with("m.sant", PUMP);
    for (index, format) in [(1, "json"), (2, "ron"), (3, "json")] {
        sandbox
            .run(&format!("simulate m.sant --precision 0.005 --shard {index}/3 --threads {index} -o {index}.{format}"))
            .ok();
    }
    let whole = sandbox.run("simulate m.sant --precision 0.005 --format json").ok();
    assert_eq!(sandbox.run("merge 3.json 1.json 2.ron --format json").ok(), whole);
}

/// The net is `PUMP`, whose unavailability is e^1.125 / (e^1.125 + 100 Γ(1.5)).
#[test]
fn a_shard_of_the_first_format_still_merges() {
    let stored = std::fs::read(repository().join("crates/santc/tests/fixtures/simulation-shard-1.json")).unwrap();
    let merged = Sandbox::with("1.json", stored).run("merge 1.json --format json").json();
    let interval = &merged["results"][0]["measures"][0]["interval"];
    assert!(interval[0].as_f64() < Some(0.033589) && Some(0.033589) < interval[1].as_f64(), "{interval}");
}

#[test]
fn a_trace_keeps_names_as_text_and_ends_in_its_fault() {
    let model =
        "model M { place `=P,` = 1; timed `+t` ~ deterministic(2) { do `=P,` -= 1; } measure m = at(`=P,`, 9); }";
    let run =
        Sandbox::with("m.sant", model).run("simulate m.sant --trace --format csv").fails(1, &["E0501", "at time 4"]);
    assert_eq!(run.stdout, "time,activity,case,changes\n2,'+t,1,\"'=P,: 1 -> 0\"\n");
}

#[test]
fn a_trace_is_of_one_experiment_and_as_long_as_asked() {
    let sandbox = Sandbox::with("m.sant", PUMP);
    let trace = sandbox.run("simulate m.sant --trace --events 7 --format json").json();
    assert_eq!((trace["trace"].as_array().unwrap().len(), trace["end"].as_str()), (7, Some("cut")));
    sandbox.run("simulate m.sant --trace --sweep life=1,2").fails(2, &["one experiment"]);
}

#[test]
fn a_misspelt_failure_gets_a_suggestion() {
    Sandbox::with("m.sant", PUMP).run("simulate m.sant --failures repair,fial").fails(1, &["`fial`", "`fail`"]);
}

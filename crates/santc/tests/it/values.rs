//! Enums, strings, records, delays and templates on their way through the commands.

use crate::sandbox::Sandbox;

const PLANT: &str = r#"
enum Mode { Idle, Busy }
record Part { name: string, life: delay, mttr: real = 1 }

model Plant(parts: [Part] = table("parts.csv"), start: Mode = Mode.Idle, chosen: string = "101") {
    place State: Mode = start;
    place Up[p in parts] = 1;
    timed fail[p in parts] ~ p.life { input Up[p]; do State = Mode.Busy; }
    timed mend[p in parts] ~ exponential(1 / p.mttr) { when Up[p] == 0; output Up[p], State: Mode.Idle; }
    measure down[p in parts] = steady(Up[p] == 0);
    measure first[m in Mode] = at(State == m && Up[chosen] > 0, 0);
}
"#;

fn plant() -> Sandbox {
    let sandbox = Sandbox::with("plant.sant", PLANT);
    sandbox.write("parts.csv", "name,life,mttr\n101,exponential(1),3\n=pump A,\"erlang(2, 2)\",\n");
    sandbox
}

/// The index and the value of each measure.
fn measures(results: &serde_json::Value) -> Vec<(String, f64)> {
    let measures = results["experiments"].as_array().or(results["results"].as_array()).unwrap()[0]["measures"].clone();
    let rounded = |value: &serde_json::Value| (value.as_f64().unwrap() * 1e6).round() / 1e6;
    measures
        .as_array()
        .unwrap()
        .iter()
        .map(|it| (it["index"][0].as_str().unwrap().into(), rounded(&it["value"])))
        .collect()
}

#[test]
fn names_stay_names_in_results_and_through_every_form_of_the_net() {
    let sandbox = plant();
    let expected =
        [("101", 0.75), ("=pump A", 0.5), ("Idle", 1.0), ("Busy", 0.0)].map(|(name, x)| (name.to_owned(), x));
    sandbox.run("concretize plant.sant -o net.sant").ok();
    sandbox.run("concretize plant.sant --format json -o net.json").ok();
    sandbox.run("concretize plant.sant --format ron -o net.ron").ok();
    sandbox.run("solve plant.sant -o results.ron").ok();
    for command in ["solve plant.sant", "solve net.sant", "solve net.json", "solve net.ron", "merge results.ron"] {
        assert_eq!(measures(&sandbox.run(&format!("{command} --format json")).json()), expected, "{command}");
    }
    assert!(sandbox.run("solve plant.sant").ok().contains("down[=pump A]"));
    assert!(!sandbox.run("solve plant.sant --format csv-long").ok().contains(",=pump"));
}

#[test]
fn traces_and_drawings_name_the_values_of_an_enum() {
    let sandbox = plant();
    assert!(sandbox.run("simulate plant.sant --trace --until 20").ok().contains("State: Idle → Busy"));
    for view in ["net", "states"] {
        assert!(sandbox.run(&format!("draw plant.sant --view {view} --format dot")).ok().contains("State = Busy"));
    }
}

#[test]
fn options_give_names_without_quotes_and_read_other_tables() {
    let sandbox = plant();
    sandbox.write("other.csv", "Name;Life;MTTR\nthe valve;exponential(2);1,5\n");
    let run = r#"solve plant.sant -p 'parts=table("other.csv")' -p start=Busy -p 'chosen=the valve' --format json"#;
    let expected = [("the valve", 0.75), ("Idle", 0.0), ("Busy", 1.0)].map(|(name, x)| (name.to_owned(), x));
    assert_eq!(measures(&sandbox.run(run).json()), expected);
    sandbox.run("solve plant.sant --sweep start=Idle,Busy").ok();
    sandbox.run("solve plant.sant -p start=Bsy").fails(1, &["`Mode` has no value `Bsy`", "Busy"]);
}

#[test]
fn sensitivity_reaches_into_records_and_delays() {
    let table = plant().run("solve plant.sant --measure down --sensitivity").ok();
    assert!(table.contains(r#"parts["101"].mttr"#) && table.contains(r#"parts["101"].life.rate"#), "{table}");
}

#[test]
fn a_faulty_table_is_pointed_at() {
    let faults = [
        ("name,life,mttr\na,exponential(1),\"1,000\"\n", "ambiguous"),
        ("name,life,mtr\na,exponential(1),1\n", "there is no field `mtr`"),
        ("name,life\na,\n", "no value for `life`"),
        ("name,life\na,5\n", "expected a `delay`"),
    ];
    for (table, words) in faults {
        let sandbox = plant();
        sandbox.write("parts.csv", table);
        sandbox.run("check plant.sant").fails(1, &["E0217", "parts.csv:", words]);
    }
    let sandbox = plant();
    sandbox.write("parts.csv", "name,life\n101,exponential(1)\n101,exponential(2)\n");
    sandbox.run("solve plant.sant").fails(1, &["has the index \"101\" twice"]);
}

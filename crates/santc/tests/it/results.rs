//! The formats of results, and reading them again.

use crate::sandbox::Sandbox;
use crate::units::units;

/// Results of format 1, which every later release must read. The files never change.
const FORMAT_1: [(&str, &str); 2] =
    [("r.json", include_str!("../fixtures/results-1.json")), ("r.ron", include_str!("../fixtures/results-1.ron"))];

#[test]
fn results_of_format_1_are_read() {
    for (name, text) in FORMAT_1 {
        let sandbox = Sandbox::with(name, text);
        let convert = |format| sandbox.run(&format!("merge {name} --format {format}")).fails(1, &["1 of 2"]).stdout;
        insta::assert_snapshot!("results_of_format_1", ["table", "csv", "csv-long"].map(convert).join("\n"));
        let json = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_eq!(json(&convert("json")), json(FORMAT_1[0].1));
    }
}

#[test]
fn a_newer_format_is_refused_by_name_and_other_files_by_their_fault() {
    let merge = |text: &str| Sandbox::with("r", text).run("merge r");
    merge(r#"{"format": 2, "results": "of another shape"}"#).fails(1, &["format 2", "up to format 1"]);
    merge("(format: 7, results: 0)").fails(1, &["format 7"]);
    merge("model,n\nM,1\n").fails(1, &["E1102", "--format json"]);
    merge(&FORMAT_1[0].1[..400]).fails(1, &["E1102", "EOF"]);
    Sandbox::with("r.json", FORMAT_1[0].1).run("solve r.json").fails(1, &["holds results, not a model"]);
}

#[test]
fn the_stored_arguments_repeat_the_run() {
    let sandbox = units();
    let first =
        sandbox.run("solve m.sant -p n=2 --latin failure=1..2 --samples 3 --seed 9 --no-lump --format json").json();
    let arguments = first["settings"]["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    assert_eq!(
        sandbox.run(&format!("solve m.sant --format json {}", shlex::try_join(arguments).unwrap())).json(),
        first
    );
}

#[test]
fn names_stay_text_in_csv_and_in_a_table() {
    let model = "model `=1+1`(`@x`: int = -1, states: int = 2) {
        place P: int = `@x` + states;
        measure `-2;+3,\"\u{1b}[31m` = steady(P);
    }";
    let sandbox = Sandbox::with("m.sant", model);
    let expected =
        "model,'@x,`states`,states,transitions,\"'-2;'+3,\"\"\u{1b}[31m\",converged\n'=1+1,-1,2,1,0,1,true\n";
    assert_eq!(sandbox.run("solve m.sant --format csv").ok(), expected);
    assert!(!sandbox.run("solve m.sant").ok().contains('\u{1b}'));
}

#[test]
fn results_saved_again_in_a_code_page_are_read_with_a_remark() {
    let sandbox = Sandbox::with("m.sant", "model M { place P = 1; measure `défaut` = steady(P); }");
    let saved: Vec<u8> = sandbox.run("solve m.sant --format json").ok().chars().map(|letter| letter as u8).collect();
    sandbox.write("saved.json", saved);
    let run = sandbox.run("merge saved.json --format csv");
    assert!(run.stdout.contains("défaut") && run.stderr.contains("read as Windows-1252"), "{run:?}");
}

#[test]
fn a_warning_is_stored_with_the_values_that_it_bears_on() {
    let model = "model M(unused: int = 1) {
        place P = 1; place A; place B;
        instant a { input P; output A; }
        instant b { input P; output B; }
        timed again ~ exponential(1) { input A; output P; }
        measure m = at(B, 1);
    }";
    let sandbox = Sandbox::with("m.sant", model);
    let results = sandbox.run("simulate m.sant --precision 0.1 --format json -q").json();
    let warnings = results["results"][0]["warnings"].as_array().unwrap();
    assert_eq!(warnings.iter().map(|warning| &warning["code"]).collect::<Vec<_>>(), ["W0801"]);
}

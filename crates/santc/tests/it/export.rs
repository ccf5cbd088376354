//! The files that `santc export` writes. `sant-export` tests what they hold.

use crate::sandbox::Sandbox;

const UNIT: &str = "model Unit {
    place Up = 1;
    timed fail ~ exponential(1) { input Up; }
    measure life = mean_time_to(Up == 0);
}";

#[test]
fn the_suffix_names_the_format_and_the_other_files_lie_beside_it() {
    let sandbox = Sandbox::with("m.sant", UNIT);
    sandbox.run("export m.sant -o m.drn").ok();
    assert!(sandbox.read("m.drn").contains("@type: CTMC"));
    assert!(sandbox.read("m.drn.props").contains("\"life\": R{"));
    assert!(sandbox.read("m.drn.csv").starts_with("state,initial,Up"));
}

#[test]
fn a_refusal_leaves_no_file() {
    let sandbox = Sandbox::with("m.sant", UNIT.replace("exponential", "deterministic"));
    sandbox.run("export m.sant -o m.prism").fails(1, &["E1001", "m.sant:3:"]);
    assert!(!sandbox.path("m.prism").exists());
}

#[test]
fn no_file_of_an_export_replaces_the_model_or_another() {
    let sandbox = Sandbox::with("m.sant", UNIT);
    sandbox.run("export m.sant -o m.drn --states m.sant").fails(2, &["would replace the input"]);
    sandbox.run("export m.sant -o m.drn --states m.drn").fails(2, &["both"]);
    assert_eq!(sandbox.read("m.sant"), UNIT);
}

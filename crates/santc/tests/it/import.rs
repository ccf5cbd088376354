//! What `santc import` adds to the translation, which `sant-import` tests: its input and its output.

use crate::sandbox::{Sandbox, repository};

const TREE: &str = "toplevel \"T\";\n\"T\" csp \"A\" \"B\";\n\"A\" lambda=1;\n\"B\" lambda=2;\n";

#[test]
fn the_text_is_formatted_and_the_warnings_go_to_standard_error() {
    let sandbox = Sandbox::with("t.dft", TREE);
    sandbox.run("import t.dft -o m.sant").fails(0, &["W0901", "t.dft:4:"]);
    sandbox.run("fmt --check m.sant").ok();
    assert_eq!(
        sandbox.run("solve m.sant --measure mttf --format json").json()["results"][0]["measures"][0]["value"],
        1.5
    );
}

#[test]
fn standard_input_is_told_by_its_content() {
    assert!(Sandbox::new().run_with_input("import -", TREE).ok().contains("join T = Spare("));
}

#[test]
fn no_file_of_a_project_is_replaced() {
    let san = std::fs::read(repository().join("tests/import/Plant/Atomic/pump/pump.san")).unwrap();
    let sandbox = Sandbox::with("p/Atomic/pump/pump.san", san);
    sandbox.run("import p -o p/Atomic/pump/pump.san").fails(2, &["would replace the input"]);
}

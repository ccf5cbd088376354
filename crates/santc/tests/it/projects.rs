//! `sant.toml` and `santc new`.

use crate::sandbox::{Run, Sandbox};

fn manifest(name: &str, version: &str, libraries: &str) -> String {
    format!("[project]\nname = \"{name}\"\nversion = \"{version}\"\n[libraries]\n{libraries}\n")
}

/// `plant` uses `blocks`, as `requirement` says, and that uses `rates`.
fn projects(requirement: &str) -> Sandbox {
    let sandbox = Sandbox::with("plant/sant.toml", manifest("plant", "0.1.0", requirement));
    sandbox
        .write("plant/models/m.sant", "use blocks::units::Unit; model M { join u = Unit(); measure m = at(u.Up, 0); }");
    sandbox.write("shelf/blocks/sant.toml", manifest("blocks", "1.4.2", r#"rates = { path = "../rates" }"#));
    sandbox.write("shelf/blocks/units.sant", "use rates::many; template Unit { pub place Up = many; }");
    sandbox.write("shelf/rates/sant.toml", manifest("rates", "0.3.0", ""));
    sandbox.write("shelf/rates/rates.sant", "let many = 17;");
    sandbox
}

const BLOCKS: &str = r#"blocks = { path = "../shelf/blocks", version = "1.2" }"#;

fn run_in(sandbox: &Sandbox, folder: &str, arguments: &str) -> Run {
    sandbox.command(arguments).current_dir(sandbox.path(folder)).output().unwrap().into()
}

#[test]
fn libraries_are_found_from_any_folder_and_have_libraries_of_their_own() {
    let sandbox = projects(BLOCKS);
    assert!(sandbox.run("solve plant/models/m.sant").ok().contains("17"));
    assert!(run_in(&sandbox, "plant/models", "solve m.sant").ok().contains("17"));
    assert!(sandbox.run("doc shelf/blocks").ok().contains("## `blocks::units`"));
    sandbox.write("plant/direct.sant", "use rates::many;");
    sandbox.run("check plant/direct.sant").fails(1, &["E0207", "sant.toml"]);
}

#[test]
fn a_library_must_be_what_is_asked_for() {
    let faults = [
        (BLOCKS.replace("1.2", "1.5"), "has version 1.4.2, and `^1.5` is required"),
        (BLOCKS.replace("1.2", "one"), "at line 5"),
        (BLOCKS.replace("shelf/blocks", "shelf/rates"), "is called `rates`, not `blocks`"),
        (BLOCKS.replace("shelf/", ""), "has no `sant.toml`"),
        (BLOCKS.replace("path", "folder"), "unknown field `folder`"),
        (r#"blocks = "1.2""#.into(), "a table such as"),
    ];
    for (requirement, words) in faults {
        projects(&requirement).run("check plant/models/m.sant").fails(1, &["E0218", "m.sant:1", words]);
    }
}

#[test]
fn one_name_is_one_library() {
    let sandbox = projects(&format!("{BLOCKS}\nrates = {{ path = \"old\" }}"));
    sandbox.write("plant/old/sant.toml", manifest("rates", "0.2.0", ""));
    sandbox.write("plant/old/rates.sant", "let many = 3;");
    sandbox.write("plant/both.sant", "use blocks::units::Unit; use rates::many;");
    sandbox.run("check plant/both.sant").fails(1, &["two libraries are called `rates`"]);
}

#[test]
fn a_new_project_passes_its_tests_and_overwrites_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run("new my-plant").ok();
    assert!(run_in(&sandbox, "my-plant", "test").ok().ends_with("2 passed, 0 failed\n"));
    sandbox.run("check --deny-warnings my-plant").ok();
    sandbox.run("fmt --check my-plant").ok();
    sandbox.run("solve my-plant/system.sant").ok();
    sandbox.run("new my-plant").fails(1, &["is there already"]);
    sandbox.run("new model").fails(2, &["--name"]);
}

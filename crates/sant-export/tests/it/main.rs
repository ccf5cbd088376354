//! The exports, as far as they can be checked without another tool. `tests/storm` has Storm check the rest.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod chains;
mod interpreter;
mod prism;

use std::path::{Path, PathBuf};

use sant::{Export, ExportFormat, Model, Outcome};

const POOL: &str = "model Pool {
    place Up = 2; place Down; place Lost;
    timed fail ~ exponential(0.25 * Up) { input Up; output Lost; }
    instant find { input Lost; output Down; }
    timed mend ~ exponential(2) { when Down > 0 { Down -= 1; } do Up += 1; }
    measure idle = steady(Up == 0);
    measure repairs = total(completions(mend), 0, 10);
}";

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn export(text: &str, format: ExportFormat) -> Export {
    Model::parse(text).unwrap().run().export(format).unwrap().value
}

/// The export of one of the models that have every construct.
fn feature(model: &str, format: ExportFormat) -> Outcome<Export> {
    Model::load(repository().join("tests/storm/features.sant")).unwrap().run().model(model).export(format).unwrap()
}

/// `file` without the line that holds santc's version.
fn body(file: &str) -> String {
    file.lines().filter(|line| !line.contains("exported by")).map(|line| format!("{line}\n")).collect()
}

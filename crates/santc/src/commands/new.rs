//! `santc new`.

use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, codes};
use sant_host::{PROJECT_FILE, Project, files};

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::output::write_file;

const MANIFEST: &str = r#"[project]
name = "NAME"
version = "0.1.0"

[libraries]
# blocks = { path = "../blocks", version = "1.2" }
"#;

const MODEL: &str = r#"use std::dependability::Repairable;
use std::redundancy::Voter;

/// `n` like units, of which `k` must work. Times are in hours.
model System(k: int = 2, n: int = 3, mttf: real = 1000, mttr: real = 10) {
    join units = Voter(k, n, Repairable(1 / mttf, 1 / mttr));

    measure unavailability = steady(units.down);
    measure mean_life = mean_time_to(units.down);
}
"#;

const TESTS: &str = r#"use NAME::system::System;

/// Each unit is down a tenth of the time, whatever the other does.
test pair = System(k: 1, n: 2, mttf: 9, mttr: 1) {
    snapshot none;
    expect unavailability == 0.1 * 0.1;
}

test too_few = System(k: 3, n: 2) {
    expect require "between 1 and `n`";
}
"#;

/// Start a project, with a model and its tests
#[derive(clap::Args)]
#[command(after_help = "Example:\n  santc new plant && cd plant && santc test && santc solve system.sant")]
pub struct Args {
    /// The project's folder, which is made if it is not there
    #[arg(value_name = "FOLDER")]
    folder: PathBuf,
    /// The name that a `use` of it begins with [default: that of the folder]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let name = args.name.unwrap_or_else(|| name_of(&args.folder));
    if !Project::is_name(&name) || sant_syntax::quote_name(&name) != name {
        return Err(Failure::usage(format!(
            "a `use` cannot begin with `{name}`; give the project a name with `--name`"
        )));
    }
    let contents = [(PROJECT_FILE, MANIFEST), ("system.sant", MODEL), ("tests/system.sant", TESTS)];
    let contents = contents.map(|(file, text)| (args.folder.join(file), text.replace("NAME", &name)));
    if let Some((taken, _)) = contents.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Diagnostic::new(codes::FILE, format!("`{}` is there already", files::name(taken))).into());
    }
    let tests = args.folder.join("tests");
    std::fs::create_dir_all(&tests).map_err(|error| files::failure("create", &tests, &error))?;
    contents.iter().try_for_each(|(path, text)| write_file(path, text))?;
    context.terminal.remark(format!("started the project `{name}` in `{}`", files::name(&args.folder)));
    Ok(Status::Success)
}

fn name_of(folder: &Path) -> String {
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.into());
    folder.file_name().unwrap_or_default().to_string_lossy().replace(['-', ' ', '.'], "_")
}

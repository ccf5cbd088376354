//! `santc test`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use sant_check::{Snapshot, Test};
use sant_diagnostics::Diagnostic;
use sant_study::{Document, files};

use crate::context::Context;
use crate::difference;
use crate::exit::{Failure, Outcome, Status};
use crate::folders::sant_files;
use crate::output::Output;
use crate::terminal::printable;
use crate::testing::codes::{CHANGED, MISSING, NO_TESTS, STALE};
use crate::testing::{self, Snapshots};

/// Run the `test` items of a library
///
/// Each test's net is compared with its snapshot, which is kept in NAME.snapshot beside NAME.sant, and each of its
/// `expect` lines is checked. A test without a snapshot fails until --update has written one, unless it says
/// `snapshot none;`.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  santc test\n  santc test queues.sant --update")]
pub struct Args {
    /// Files, or folders of them
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Accept the nets as they are now: write new and changed snapshots, and remove those that have no test
    #[arg(long)]
    update: bool,
    /// Run only the tests whose names hold this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    /// Snapshots written or removed.
    updated: usize,
    /// Files whose tests could not be run, or whose snapshots could not be saved.
    broken: usize,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut tally = Tally::default();
    for path in sources(&args.paths)? {
        if let Err(failure) = test_file(&path, &args, context, &mut tally) {
            failure.show(context);
            tally.broken += 1;
        }
        if context.monitor().should_stop() {
            return Err(context.monitor().stopped().into());
        }
    }
    let Tally { passed, failed, updated, broken } = tally;
    if passed + failed + updated + broken == 0 {
        return Err(no_tests(&args).into());
    }
    let some = |count: usize, one: &str, many: &str| match count {
        0 => String::new(),
        1 => format!(", 1 {one}"),
        _ => format!(", {count} {many}"),
    };
    let updated = some(updated, "snapshot updated", "snapshots updated");
    let errors = some(broken, "file with errors", "files with errors");
    print(context, format!("{passed} passed, {failed} failed{updated}{errors}\n"))?;
    Ok(if failed + broken == 0 { Status::Success } else { Status::Fault })
}

/// The files under `paths`, each once.
fn sources(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let (mut found, mut seen) = (vec![], HashSet::new());
    for path in paths {
        if files::is_standard(path) {
            return Err(Failure::usage("`test` cannot read standard input, as it keeps snapshots beside the source"));
        }
        let new = sant_files(path)?.into_iter().filter(|file| seen.insert(file.canonicalize().unwrap_or(file.clone())));
        found.extend(new.map(|file| file.strip_prefix(".").map_or(file.clone(), Path::to_owned)));
    }
    Ok(found)
}

fn no_tests(args: &Args) -> Diagnostic {
    let paths: Vec<String> = args.paths.iter().map(|path| format!("`{}`", path.display())).collect();
    let named = args.filter.as_ref().map(|text| format!(" with `{text}` in its name")).unwrap_or_default();
    Diagnostic::new(NO_TESTS, format!("there is no test{named} in {}", paths.join(", ")))
        .help("a test is written as `test small = Model(n: 2) { expect states == 3; }`")
}

fn print(context: &Context, text: String) -> Result<(), Diagnostic> {
    context.terminal.clear_progress();
    Output::Standard.write(text)
}

fn test_file(path: &Path, args: &Args, context: &mut Context, tally: &mut Tally) -> Result<(), Failure> {
    let document = Document::open(path, &mut context.environment())?;
    context.report(&document.warnings);
    let Some(program) = document.program() else { return Ok(()) };
    let mut snapshots = Snapshots::beside(path, &context.limits)?;

    let is_wanted = |name: &str| args.filter.as_ref().is_none_or(|text| name.contains(text));
    for test in program.tests().iter().filter(|test| is_wanted(&test.name)) {
        let mut trial = testing::run(program, test, &context.limits, context.monitor());
        if context.monitor().should_stop() {
            break;
        }
        let net = trial.net.map(|net| Snapshots::tidy(&net)).filter(|net| snapshots.get(&test.name) != Some(net));
        let (mut remark, mut changes) = ("", String::new());
        match net {
            Some(net) if args.update => {
                snapshots.set(&test.name, net);
                tally.updated += 1;
                remark = " (snapshot updated)";
            }
            Some(net) => {
                let fault;
                (fault, changes) = mismatch(test, &net, &snapshots);
                trial.faults.push(fault);
            }
            None => {}
        }
        let (word, count) =
            if trial.faults.is_empty() { ("ok", &mut tally.passed) } else { ("FAILED", &mut tally.failed) };
        *count += 1;
        print(context, format!("{word:6} {}: {}{remark}\n", printable(&files::name(path)), printable(&test.name)))?;
        context.report(&trial.faults);
        print(context, changes)?;
    }

    let named = |name: &str| program.tests().iter().find(|test| test.name == name);
    let is_stale = |name: &&str| is_wanted(name) && named(name).is_none_or(|test| test.snapshot == Snapshot::None);
    for name in snapshots.tests().filter(is_stale).map(str::to_owned).collect::<Vec<_>>() {
        if args.update {
            snapshots.remove(&name);
            tally.updated += 1;
        } else {
            let why = if named(&name).is_some() { "keeps none" } else { "is no longer a test" };
            let message = format!("`{}` holds a snapshot of `{name}`, which {why}", snapshots.name());
            context.report(&[Diagnostic::new(STALE, message).help("`santc test --update` removes it")]);
        }
    }
    Ok(snapshots.save()?)
}

/// The error for a net that is not its snapshot, and the lines in which the two differ.
fn mismatch(test: &Test, net: &str, snapshots: &Snapshots) -> (Diagnostic, String) {
    let Some(before) = snapshots.get(&test.name) else {
        let error = Diagnostic::new(MISSING, format!("the test `{}` has no snapshot", test.name))
            .label(test.span, format!("not in `{}`", snapshots.name()));
        return (error.help("`santc test --update` writes it"), String::new());
    };
    let error = Diagnostic::new(CHANGED, format!("the net of the test `{}` has changed", test.name))
        .label(test.span, format!("differs from its snapshot in `{}`", snapshots.name()))
        .help("if the change below is meant, accept it with `santc test --update`");
    (error, difference::unified(["snapshot", "now"], before, net))
}

//! `santc fmt`.

use std::path::{Path, PathBuf};

use sant_diagnostics::text::{self, Text};
use sant_study::files;

use crate::context::Context;
use crate::exit::{Outcome, Status};
use crate::folders::sant_files;
use crate::output::{Output, write_file};
use crate::terminal::printable;

/// Lay out .sant files in the standard style
///
/// Comments, single blank lines, line ends and the encoding are kept. A file with a syntax error is left as it is.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  santc fmt model.sant\n  santc fmt --check .")]
pub struct Args {
    /// Files to rewrite, or folders of them; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Change nothing: show what would change, and exit with 1 if anything would
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut status = Status::Success;
    for path in &args.paths {
        let found = sant_files(path)?;
        if found.is_empty() {
            context.terminal.remark(format!("there is no .sant file in `{}`", path.display()));
        }
        for file in found {
            match format_file(&file, args.check, context) {
                Ok(Status::Success) => continue,
                Ok(_) => {}
                Err(failure) => _ = failure.show(context),
            }
            status = Status::Fault;
        }
    }
    Ok(status)
}

fn format_file(path: &Path, check: bool, context: &mut Context) -> Outcome {
    let name = files::name(path);
    let saved = files::read_bytes(&crate::inputs::Guarded, path, &context.limits)?;
    let Text { text, style } = text::decode(&name, &saved)?;
    let file = context.sources.add(&name, &text);
    let formatted = sant_syntax::format(file, &text, &context.limits)?;
    let bytes = style.encode(&formatted);
    match (check, bytes == saved) {
        (true, false) => {
            Output::Standard.write(difference(&name, &text, &formatted))?;
            return Ok(Status::Fault);
        }
        (false, _) if files::is_standard(path) => Output::Standard.write(bytes)?,
        (false, false) => {
            write_file(path, bytes)?;
            context.terminal.remark(format!("formatted {name}"));
        }
        (_, true) => {}
    }
    Ok(Status::Success)
}

fn difference(name: &str, before: &str, after: &str) -> String {
    match before == after {
        true => format!("{} has line ends of several kinds\n", printable(name)),
        false => crate::difference::unified([name, name], before, after),
    }
}

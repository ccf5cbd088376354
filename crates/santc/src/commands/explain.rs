//! `santc explain`, and the book's page of diagnostics, which is its output.

use sant_diagnostics::{Code, Diagnostic};
use sant_study::codes::USAGE;

use crate::context::Context;
use crate::exit::{Outcome, Status};
use crate::output::Output;

/// The codes of every crate.
const CODES: &[&[&Code]] = &[
    sant_diagnostics::codes::ALL,
    sant_syntax::codes::ALL,
    sant_check::codes::ALL,
    sant_expand::codes::ALL,
    sant_net::codes::ALL,
    sant_engine::codes::ALL,
    sant_explore::codes::ALL,
    sant_solve::codes::ALL,
    sant_draw::codes::ALL,
    sant_export::codes::ALL,
    sant_simulate::codes::ALL,
    sant_import::codes::ALL,
    sant_study::codes::ALL,
    sant_results::codes::ALL,
    crate::testing::codes::ALL,
];

const INTRODUCTION: &str = "\
# Diagnostics

Every error and warning has a code, which never changes its meaning. `santc explain CODE` prints what this page says
of it, and `santc explain --all` prints this page.
";

/// Explain an error or a warning
#[derive(clap::Args)]
#[command(after_help = "Example:\n  santc explain E0003")]
pub struct Args {
    /// The code in the message's brackets [default: list them all]
    code: Option<String>,

    /// Explain every code, as Markdown
    #[arg(long, conflicts_with = "code")]
    all: bool,
}

pub fn run(args: Args, _: &mut Context) -> Outcome {
    let mut codes = CODES.concat();
    codes.sort_by_key(|code| code.id);
    let text = match args.code {
        Some(typed) => explanation(find(&codes, &typed)?),
        None if args.all => {
            codes.iter().fold(INTRODUCTION.to_owned(), |page, code| page + "\n## " + &explanation(code))
        }
        None => codes.iter().map(|code| format!("{}  {}\n", code.id, code.title)).collect(),
    };
    Output::Standard.write(text)?;
    Ok(Status::Success)
}

/// The code that is meant by `E0201`, `e201`, `201` or `error[E0201]`.
fn find<'a>(codes: &[&'a Code], typed: &str) -> Result<&'a Code, Diagnostic> {
    let digits: String = typed.chars().filter(char::is_ascii_digit).collect();
    let is_warning = typed.trim_start_matches('[').starts_with(['w', 'W']);
    let id = format!("{}{digits:0>4}", if is_warning { 'W' } else { 'E' });
    let unknown =
        || Diagnostic::new(USAGE, format!("no diagnostic has the code `{typed}`")).help("`santc explain` lists them");
    codes.iter().copied().find(|code| code.id == id).ok_or_else(unknown)
}

fn explanation(code: &Code) -> String {
    let lines = code.explanation.lines().flat_map(|line| [line.strip_prefix(' ').unwrap_or(line), "\n"]);
    format!("{}: {}\n\n{}", code.id, code.title, lines.collect::<String>())
}

//! The commands. Each has a module with its `Args`, whose comment is its help, and its `run`.

mod check;

mod completions;
mod cuts;
mod explain;
mod explore;
mod merge;
mod solve;
mod submit;

mod concretize;

mod doc;

mod draw;

mod export;

mod fmt;

mod import;

mod lsp;
mod new;

mod report;

mod simulate;

mod test;

pub use submit::mark_sbatch_options;

use crate::context::Context;
use crate::exit::Outcome;

macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant(Box<$module::Args>)),*
        }

        impl Command {
            pub fn run(self, context: &mut Context) -> Outcome {
                match self {
                    $(Command::$variant(args) => $module::run(*args, context)),*
                }
            }
        }
    };
}

commands! {
    New => new,
    Check => check,

    Concretize => concretize,

    Explore => explore,
    Solve => solve,
    Cuts => cuts,

    Simulate => simulate,

    Test => test,

    Fmt => fmt,

    Doc => doc,

    Draw => draw,

    Report => report,

    Import => import,

    Export => export,

    Merge => merge,
    Submit => submit,

    Lsp => lsp,

    Explain => explain,
    Completions => completions,
}

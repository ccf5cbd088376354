//! The groups of options that several commands share.

mod global;
mod model;
mod run;
mod study;
mod values;

use std::path::{Path, PathBuf};

pub use global::GlobalOptions;
pub use model::ModelOptions;
pub use run::{ResultOptions, RunOptions};
use sant_diagnostics::Diagnostic;
pub use study::StudyOptions;
pub use values::{confidence, count, fraction, time};

use crate::output::Output;

#[derive(clap::Args)]
pub struct OutputOptions {
    /// Write to this file, which is replaced whole or not at all [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl OutputOptions {
    /// Call this first, so that a place that cannot be written, or that is one of the inputs, costs no work.
    pub fn open(&self) -> Result<Output, Diagnostic> {
        Output::open(self.output.as_deref())
    }

    /// Whether the suffix is that of a spreadsheet, a page or a picture, which a plain table would pass for.
    pub fn names_a_document(&self) -> bool {
        let suffix = self.output.as_deref().and_then(Path::extension).unwrap_or_default();
        ["xlsx", "xls", "ods", "html", "pdf", "svg", "png"].iter().any(|known| suffix.eq_ignore_ascii_case(known))
    }

    /// Whether it is a `.sant` file that exists.
    pub fn names_a_model(&self) -> bool {
        self.output.as_deref().is_some_and(|path| path.extension().is_some_and(|it| it == "sant") && path.is_file())
    }

    /// The format that the output's suffix names.
    pub fn format<F: clap::ValueEnum>(&self) -> Option<F> {
        F::from_str(self.output.as_deref()?.extension()?.to_str()?, true).ok()
    }
}

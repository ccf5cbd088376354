//! The options of the commands that give results: how these are written, split and resumed.

use sant::{Format, Model, Run};

use super::values::shard;
use super::{OutputOptions, StudyOptions};
use crate::exit::Failure;

#[derive(clap::Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub study: StudyOptions,

    #[command(flatten)]
    pub results: ResultOptions,

    /// Do only part I, from 1, of N; `santc merge` puts the parts together
    #[arg(long, value_name = "I/N", value_parser = shard, help_heading = "Studies")]
    pub shard: Option<(u32, u32)>,

    /// Keep the experiments that an earlier run with the same -o has finished
    #[arg(long, requires = "output", help_heading = "Studies")]
    pub resume: bool,
}

impl RunOptions {
    pub fn run<'a>(&self, model: &'a Model) -> Result<Run<'a>, Failure> {
        let run = self.study.run(model)?;
        Ok(if let Some((index, count)) = self.shard { run.shard(index, count) } else { run })
    }
}

#[derive(clap::Args)]
pub struct ResultOptions {
    /// How to write the results [default: as the suffix of -o says, or else table]
    #[arg(long)]
    format: Option<FormatName>,

    #[command(flatten)]
    pub output: OutputOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    Table,
    Json,
    Csv,
    CsvLong,
    Ron,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
}

impl ResultOptions {
    /// Whether `--format` is given.
    pub fn is_named(&self) -> bool {
        self.format.is_some()
    }

    /// The format that is asked for, by name or by the output's suffix.
    pub fn format(&self) -> Option<Format> {
        Some(match self.format.or_else(|| self.output.format())? {
            FormatName::Table => Format::Table,
            FormatName::Json => Format::Json,
            FormatName::Csv => Format::Csv,
            FormatName::CsvLong => Format::CsvLong,
            FormatName::Ron => Format::Ron,
            FormatName::Markdown => Format::Markdown,
            FormatName::Latex => Format::Latex,
        })
    }
}

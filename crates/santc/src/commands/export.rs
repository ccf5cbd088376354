//! `santc export`.

use std::path::{Path, PathBuf};

use sant::ExportFormat;

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::{ModelOptions, OutputOptions};
use crate::output::Output;

/// Write a model, or its Markov chain, for another tool
#[derive(clap::Args)]
#[command(after_help = "Example:\n  santc export examples/multiprocessor.sant --format prism -o multiprocessor.prism")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,

    /// The other tool's format [default: as the suffix of -o says]
    #[arg(long)]
    format: Option<Format>,

    #[command(flatten)]
    output: OutputOptions,

    /// Where the measures go, as properties, for prism and drn [default: the name of -o and .props]
    #[arg(long, value_name = "FILE")]
    properties: Option<PathBuf>,

    /// Where the marking of each state goes, as CSV, for drn and mtx [default: the name of -o and .csv]
    #[arg(long, value_name = "FILE")]
    states: Option<PathBuf>,

    /// Keep apart the states that differ only in the order of replicas; only drn and mtx ever lump
    #[arg(long)]
    no_lump: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Guarded commands for PRISM and Storm
    Prism,
    /// The same in JANI, with the properties
    Jani,
    /// The chain, in Storm's explicit format
    Drn,
    /// The chain's generator, in Matrix Market form
    Mtx,
    /// A stochastic Petri net
    Pnml,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let format = args.format.or_else(|| args.output.format());
    let format = format.ok_or_else(|| Failure::usage("`--format` is needed: prism, jani, drn, mtx or pnml"))?;
    let (has_properties, has_states) =
        (matches!(format, Format::Prism | Format::Drn), matches!(format, Format::Drn | Format::Mtx));
    if args.properties.is_some() && !has_properties {
        return Err(Failure::usage("only prism and drn have a file of `--properties`"));
    }
    if args.states.is_some() && !has_states {
        return Err(Failure::usage("only drn and mtx have a file of `--states`"));
    }
    let output = args.output.open()?;
    let beside =
        |suffix: &str| if let Output::File(path) = &output { Some(path.with_added_extension(suffix)) } else { None };
    let properties = args.properties.clone().or_else(|| beside("props")).filter(|_| has_properties);
    let states = args.states.clone().or_else(|| beside("csv")).filter(|_| has_states);
    let paths: Vec<&Path> =
        [&args.output.output, &properties, &states].into_iter().flatten().map(PathBuf::as_path).collect();
    if let Some(twice) = paths.iter().enumerate().find(|(at, path)| paths[..*at].contains(path)) {
        return Err(Failure::usage(format!("two files of the export would both be `{}`", twice.1.display())));
    }
    let open = |path: &Option<PathBuf>| path.as_deref().map(|path| Output::open(Some(path))).transpose();
    let companions = [(open(&properties)?, "--properties"), (open(&states)?, "--states")];

    let model = args.model.open(context)?;
    let run = args.model.run(&model);
    let run = if args.no_lump { run.without_lumping() } else { run };
    let export = context.take(run.export(format.into()))?;
    output.write(export.model)?;
    for (text, (companion, option)) in [export.properties, export.states].into_iter().zip(companions) {
        let Some(text) = text else { continue };
        let what = option.trim_start_matches('-');
        match companion {
            Some(companion) => {
                companion.write(text)?;
                if let Output::File(path) = companion {
                    context.terminal.remark(format!("the {what} are in `{}`", path.display()));
                }
            }
            None => context.terminal.remark(format!("`{option} FILE` also writes the {what}")),
        }
    }
    Ok(Status::Success)
}

impl From<Format> for ExportFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Prism => Self::Prism,
            Format::Jani => Self::Jani,
            Format::Drn => Self::Drn,
            Format::Mtx => Self::MatrixMarket,
            Format::Pnml => Self::Pnml,
        }
    }
}

//! The options that every command takes.

use std::num::NonZero;
use std::path::PathBuf;

use clap::ColorChoice;
use sant_diagnostics::{Limit, Limits};
use sant_host::{System, machine};

use super::values::{count, limit, positive, size};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command", next_display_order = 1000)]
pub struct GlobalOptions {
    /// Also look in this folder for the files that `use` names
    #[arg(short = 'L', long = "library", value_name = "DIR", global = true)]
    pub libraries: Vec<PathBuf>,

    /// Work on this many threads; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", global = true)]
    pub threads: Option<NonZero<u16>>,

    /// Give up beyond this many states
    #[arg(long, value_name = "N", value_parser = count, global = true)]
    max_states: Option<u64>,

    /// Give up beyond this much memory, such as 500M or 8G [default: 80% of the machine's or its cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = size, global = true)]
    max_memory: Option<u64>,

    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = positive, global = true)]
    pub max_time: Option<f64>,

    /// Change another limit; the message that refuses an input names it
    #[arg(long = "limit", value_name = "NAME=VALUE", value_parser = limit, global = true)]
    limits: Vec<(Limit, u64)>,

    /// Say on standard error how the net is cut up, and why each method is kept or dropped
    #[arg(long, global = true)]
    pub explain: bool,

    /// When to colour messages; auto follows NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto", global = true)]
    pub color: ColorChoice,

    /// Show errors only: no warnings, remarks or progress
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

impl GlobalOptions {
    /// The bytes that the watchdog holds the process to: the limit that was given, or else what the machine has room for.
    pub fn enforced_memory(&self) -> Option<u64> {
        let is_given = self.max_memory.is_some() || self.limits.iter().any(|(limit, _)| *limit == Limit::Memory);
        if is_given { Some(self.limits().get(Limit::Memory)) } else { machine::resident_budget() }
    }

    pub fn limits(&self) -> Limits {
        let mut limits = machine::limits(&System);
        let named = [(Limit::States, self.max_states), (Limit::Memory, self.max_memory)];
        let settings =
            self.limits.iter().copied().chain(named.into_iter().filter_map(|(limit, value)| Some((limit, value?))));
        settings.for_each(|(limit, value)| limits.set(limit, value));
        limits
    }
}

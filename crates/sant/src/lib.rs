//! Load, solve and simulate models written as Stochastic Activity Network Templates.
//!
//! This is the library behind the `santc` command, and the only crate of the project with a stable interface.
//!
//! ```
//! let model = sant::Model::parse(
//!     "model Unit(failure: real = 0.1, repair: real = 1) {
//!         place Up = 1;
//!         place Down;
//!         timed fail ~ exponential(failure) { input Up; output Down; }
//!         timed mend ~ exponential(repair) { input Down; output Up; }
//!         measure availability = steady(Up > 0);
//!     }",
//! )?;
//! let results = model.run().set("failure", 0.25).solve()?;
//! let availability = results.experiments[0].measure("availability").unwrap();
//! assert!(availability.converged);
//! assert!((availability.value - 0.8).abs() < 1e-9);
//! # Ok::<(), sant::Error>(())
//! ```
//!
//! Parallel work runs on threads of the library's own, and results do not depend on their number.

#![warn(missing_docs)]

mod drawing;
mod export;
mod import;
mod message;
mod model;
mod options;
mod progress;
mod report;
mod run;
mod session;
mod study;
mod trace;
mod watchdog;

use std::sync::Arc;

pub use drawing::{Drawing, PictureFormat, View};
pub use export::{Export, ExportFormat, NetFormat};
pub use message::{Error, Location, Message, Outcome};
pub use model::{Model, Outline};
pub use progress::{Progress, Stage};
pub use report::{Plot, Report};
pub use run::Run;
pub use sant_host::{Host, System};
pub use sant_results::{
    Bounds, Correlation, CutSet, DeadMarking, Effect, ErrorKind, Experiment, Failure, Format, Importance, Label,
    Measure, Results, Sensitivity, Sequence, Settings, Shard, Uncertainty, Value, Warning,
};
pub use session::Session;
pub use study::Analysis;

/// `results` as text, just as `santc` writes them.
pub fn write_results(results: &Results, format: Format) -> String {
    sant_results::write(results, format)
}

/// The results that were written as JSON or RON, by this release or an earlier one.
pub fn read_results(text: &str) -> Result<Results, Error> {
    let mut sources = sant_diagnostics::Sources::default();
    let file = sources.add("<text>", text);
    sant_results::read(file, &sources).map_err(|error| Error::new(vec![error], &Arc::new(sources)))
}

/// What one run would have given, from its shards in any order: `santc merge`. Each comes with a name for messages.
pub fn merge_results(shards: Vec<(String, Results)>) -> Result<Results, Error> {
    Session::new().on_pool(|| Ok(sant_study::merge(shards)?))
}

/// What the `santc` command needs beyond the stable interface. It changes without notice.
#[doc(hidden)]
pub mod unstable {
    pub use crate::message::{printable, render};
    pub use crate::study::Study;
}

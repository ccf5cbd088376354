//! Decision diagrams against closed forms, and against the explicit search.
#![allow(clippy::unwrap_used)]

mod chains;
mod closed_forms;
mod generator;
mod random;

use sant_diagnostics::{Limits, Sources};
use sant_net::Net;

/// The net of the model `M` in `text`.
fn compile(text: &str) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", text);
    let (program, faults) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!faults.iter().any(|fault| fault.is_error()), "{faults:?}\n{text}");
    let concretized = sant_expand::concretize(&program, program.find_template("M").unwrap(), &[], &limits);
    assert!(concretized.is_ok(), "{:?}\n{text}", concretized.err());
    concretized.unwrap().net
}

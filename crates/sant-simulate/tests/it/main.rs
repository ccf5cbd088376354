//! The simulator on small nets whose answers are closed forms.

#![allow(clippy::unwrap_used)]

mod awkward;
mod clocks;
mod coverage;
mod estimates;
mod faults;
mod nets;
mod rare;
mod reduced;
mod repeatable;
mod semantics;
mod splitting;
mod unseen;

//! The solvers against closed forms, against each other, and against arithmetic of 1,500 bits.

#![allow(clippy::unwrap_used)]

mod checks;
mod closed_forms;
mod deterministic;
mod edges;
mod honesty;
mod large;
mod models;
mod precise;
mod random;
mod stepping;

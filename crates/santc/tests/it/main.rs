//! The `santc` binary, run as a user runs it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod sandbox;

mod backbone;

mod book;

mod damaged;

mod doc;

mod editor;

mod fmt;

mod import;
mod library_tests;

mod lsp;
mod lsp_protocol;
mod model_errors;

mod honesty;

mod std_guards;

mod syntax_errors;

mod check;
mod explain;
mod explore;
mod files;
mod limits;
mod paper;
mod parameter_files;
mod projects;
mod release;
mod results;
mod resume;
mod shards;
mod simulate;
mod solve;
mod studies;
mod submit;
mod uncertainty;
mod units;
mod usage;
mod values;

mod concretize;
mod draw;
mod export;
mod report;
mod stored_nets;

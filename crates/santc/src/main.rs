//! The `santc` program.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: santc::Counting = santc::Counting;

fn main() -> ExitCode {
    santc::main(std::env::args_os(), None).into()
}

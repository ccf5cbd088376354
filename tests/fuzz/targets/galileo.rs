#![no_main]

#[macro_use]
#[path = "../src/target.rs"]
mod target;

fuzz!(galileo);

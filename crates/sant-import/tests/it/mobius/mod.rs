//! Möbius projects.

mod archives;
mod composition;
pub mod fixture;
mod gates;
mod rewards;
mod sans;

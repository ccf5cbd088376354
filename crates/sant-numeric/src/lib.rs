//! Solvers for continuous-time Markov chains, with relative error control.
//!
//! [`Solver`] is the way in. Every long-run question is reduced to the stationary vector of an irreducible chain
//! (`long_run`, then `stationary`), and every question about a finite time goes to `transient`. A chain with
//! delays that are not exponential is a [`ClockedChain`], and one that follows the global clock a [`TimedChain`].
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod bands;
mod blocks;
mod chain;
mod classes;
mod coordinates;
mod derivative;
mod estimate;
mod gth;
mod long_run;
mod lumping;
mod method;
mod options;
mod regenerative;
mod sliced;
mod solver;
mod stationary;
mod subchain;
mod timed;
mod transient;
mod variance;
mod vector;

pub use blocks::{BlockChain, Link, Strip};
pub use chain::{Chain, MalformedChain, Move, RateId, StateId};
pub use coordinates::Coordinates;
pub use derivative::Slopes;
pub use estimate::{Distribution, Estimate};
pub use method::Method;
pub use options::{Failure, Options};
pub use regenerative::{ClockId, ClockedChain, Clocks, Delay, Regenerative};
pub use solver::Solver;
pub use timed::{Calendar, FunctionId, Schedule, Smoothness, TickId, TimeFunctions, TimedChain, TimedReward};
pub use transient::{Query, Time};
pub use variance::Impulse;

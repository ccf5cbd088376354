//! From observations to intervals. Nothing here knows how a path is run, so shards are pooled without the net.

mod answer;
mod checks;
mod formulas;
mod histogram;
mod moments;
mod observations;
mod sample;
mod status;
mod term;
mod unseen;
mod warnings;

pub(crate) use answer::Answer;
pub(crate) use checks::{Check, Settling, Trend};
pub(crate) use histogram::Histogram;
pub(crate) use moments::Moments;
pub(crate) use observations::Observations;
pub(crate) use sample::{Sample, SampleId, Series};
pub(crate) use status::LEAST_REPLICATIONS;
pub(crate) use term::{Bounds, CriticalValue, Term};
pub(crate) use unseen::Unseen;

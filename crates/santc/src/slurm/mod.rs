//! A run as Slurm jobs: a folder with a frozen copy of its sources, two scripts, and the calls that queue them.

mod folder;
mod options;
pub mod queue;
mod scripts;

pub use folder::Folder;
pub use options::SbatchOptions;
pub use scripts::{Scripts, frozen_arguments};

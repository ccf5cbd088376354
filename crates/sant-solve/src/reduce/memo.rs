//! What the experiments of a study remember of modules, so that a sweep solves again only those that changed.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use sant_structure::{Fingerprint, Fingerprinter};

use super::classes::{Classes, Settling};
use super::count::Size;
use super::survey::Surveyed;
use crate::answers::Known;
use crate::process::Effort;

/// A table forgets all that it holds once that is more than so many values, which take some tens of megabytes.
const MOST_VALUES: usize = 1 << 20;

/// Each value depends on its key alone, so a result is the same whichever experiment computes it first.
#[derive(Default)]
pub(crate) struct Memo {
    pub classes: Table<std::sync::Arc<Classes>>,
    pub settling: Table<Settling>,
    pub answers: Table<Vec<Known>>,
    pub chains: Table<ChainFacts>,
    pub surveys: Table<Surveyed>,
}

#[derive(Clone, Debug)]
pub(crate) struct ChainFacts {
    pub states: u64,
    pub fastest_rate: f64,
    /// Of the net before its alike joins were lumped, if that is known.
    pub size: Option<Size>,
}

pub(crate) struct Table<T>(Mutex<(FxHashMap<Fingerprint, T>, usize)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table(Mutex::default())
    }
}

impl<T: Clone> Table<T> {
    pub fn get(&self, key: Fingerprint) -> Option<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.get(&key).cloned()
    }

    /// `values` says how large `value` is.
    pub fn keep(&self, key: Fingerprint, value: T, values: usize) -> T {
        let (entries, kept) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *kept += values;
        if *kept > MOST_VALUES {
            entries.clear();
            *kept = values;
        }
        entries.insert(key, value.clone());
        value
    }
}

pub(crate) fn key_of(value: impl std::hash::Hash) -> Fingerprint {
    let mut whole = Fingerprinter::default();
    whole.add(value);
    whole.finish()
}

/// The key of the answers to `asked` under `effort`.
pub(crate) fn request_key(asked: impl std::hash::Hash, effort: Effort) -> Fingerprint {
    key_of((asked, effort.precision.to_bits(), effort.method, effort.lumps))
}

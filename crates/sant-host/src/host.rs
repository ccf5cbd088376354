//! The one interface through which the library reaches files, the clock and the size of the machine.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Instant;

use walkdir::{DirEntry, WalkDir};

use crate::{files, machine};

/// The files, the clock and the machine that a program lends to the library.
///
/// Each method asks the operating system unless it is overridden. Files that are kept in memory need only
/// [`read`](Host::read) and [`locate`](Host::locate).
pub trait Host: Send + Sync {
    /// The content of the file at `path`; `-` is standard input. One of more than `most` bytes need not be read: it
    /// may be refused with [`ErrorKind::FileTooLarge`].
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        let reader: Box<dyn Read> = if files::is_standard(path) {
            Box::new(io::stdin())
        } else {
            let file = File::open(path)?;
            if file.metadata().is_ok_and(|about| about.is_file() && about.len() > most) {
                return Err(ErrorKind::FileTooLarge.into());
            }
            Box::new(file)
        };
        let mut bytes = Vec::new();
        reader.take(most.saturating_add(1)).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The one name of the file at `path`, by whatever way it is reached, or [`ErrorKind::NotFound`].
    fn locate(&self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }

    /// Whether `path` is a folder, which is then taken for a Möbius project.
    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    /// The files in `folder`, down to `depth` levels, but for hidden ones.
    fn list(&self, folder: &Path, depth: usize) -> io::Result<Vec<PathBuf>> {
        let is_shown = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        let mut found = Vec::new();
        for entry in WalkDir::new(folder).max_depth(depth).into_iter().filter_entry(is_shown) {
            let path = entry?.into_path();
            if path.is_file() {
                found.push(path);
            }
        }
        Ok(found)
    }

    /// The time, against which a time limit is held.
    fn now(&self) -> Instant {
        Instant::now()
    }

    /// The bytes of memory that a run may take unless it is given a limit, if that is known.
    fn memory(&self) -> Option<u64> {
        machine::memory_budget()
    }

    /// The number of threads to work on, given the number that a run asks for.
    fn threads(&self, wanted: Option<NonZero<u16>>) -> usize {
        machine::threads(wanted)
    }
}

/// The operating system as a [`Host`].
#[derive(Clone, Copy, Debug, Default)]
pub struct System;

impl Host for System {}

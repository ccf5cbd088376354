//! Where results go. A file is replaced whole or not at all, and a place that cannot be written is refused early.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, codes};
use sant_study::files;
use tempfile::NamedTempFile;

use crate::{inputs, watchdog};

#[derive(Clone)]
pub enum Output {
    Standard,
    /// A device or a pipe, which cannot be replaced.
    Stream(PathBuf),
    File(PathBuf),
}

impl Output {
    /// Finds out now, before any long work, whether `path` can be written. From now on it cannot be read.
    pub fn open(path: Option<&Path>) -> Result<Self, Diagnostic> {
        let is_standard = |path: &Path| files::is_standard(path) || path == Path::new("/dev/stdout");
        let Some(path) = path.filter(|path| !is_standard(path)) else { return Ok(Output::Standard) };
        inputs::claim(path)?;
        // These name an open descriptor, and replacing the file behind it would cut off its holder.
        let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix));
        if is_descriptor || fs::metadata(path).is_ok_and(|about| !about.is_file() && !about.is_dir()) {
            return Ok(Output::Stream(path.into()));
        }
        temporary_for(&resolved(path)).map_err(|error| files::failure("write", path, &error))?;
        Ok(Output::File(path.into()))
    }

    /// Writes the whole output.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
        let (_hold, mut sink) = (watchdog::hold(), self.begin()?);
        // The sink keeps the fault.
        let _ = sink.write_all(bytes.as_ref());
        sink.finish()
    }

    /// Begins an output that is written in pieces.
    pub fn begin(&self) -> Result<Sink<'_>, Diagnostic> {
        inputs::check()?;
        let destination = match self {
            Output::Standard => Ok(Destination::Stream(Box::new(io::stdout()))),
            Output::Stream(path) => {
                OpenOptions::new().append(true).open(path).map(|file| Destination::Stream(Box::new(file)))
            }
            Output::File(path) => {
                let target = resolved(path);
                temporary_for(&target).map(|temporary| Destination::Replacement { temporary, target })
            }
        };
        Ok(Sink { output: self, fault: None, destination: destination.map_err(|error| self.failure(&error))? })
    }

    fn failure(&self, error: &io::Error) -> Diagnostic {
        match self {
            Output::Standard => {
                Diagnostic::new(codes::FILE, format!("cannot write to standard output: {}", files::reason(error)))
            }
            Output::Stream(path) | Output::File(path) => files::failure("write", path, error),
        }
    }
}

/// An output that is being written. A file stays as it was until [`Sink::finish`].
pub struct Sink<'a> {
    output: &'a Output,
    destination: Destination,
    fault: Option<io::Error>,
}

enum Destination {
    Stream(Box<dyn Write + Send>),
    Replacement { temporary: NamedTempFile, target: PathBuf },
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.destination {
            Destination::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            Destination::Replacement { temporary, .. } => temporary.as_file_mut().write_all(bytes),
        };
        written.map(|()| bytes.len()).map_err(|error| self.fault.get_or_insert(error).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink<'_> {
    /// Fails if a write has failed. A reader that has closed its pipe has seen all that it wants, which is no fault.
    pub fn is_wanted(&self) -> Result<bool, Diagnostic> {
        match &self.fault {
            None => Ok(true),
            Some(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
            Some(error) => Err(self.output.failure(error)),
        }
    }

    /// Replaces a file in one step. It keeps its permissions, and a link to it stays a link.
    pub fn finish(self) -> Result<(), Diagnostic> {
        let _hold = watchdog::hold();
        self.is_wanted()?;
        let Destination::Replacement { temporary, target } = self.destination else { return Ok(()) };
        let replace = || {
            if let Ok(old) = fs::metadata(&target) {
                temporary.as_file().set_permissions(old.permissions())?;
            }
            temporary.as_file().sync_all()?;
            temporary.persist(&target).map(drop).map_err(|failed| failed.error)
        };
        replace().map_err(|error| self.output.failure(&error))
    }
}

/// Replaces the file at `path` in one step, also if it has been read.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    Output::File(path.into()).write(bytes)
}

/// Where the links at `path` lead, also if nothing is there yet.
fn resolved(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// An empty file beside `target`, if `target` itself may be written.
fn temporary_for(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let missing = |folder: &Path| io::Error::other(format!("there is no folder `{}`", folder.display()));
    match OpenOptions::new().append(true).open(target) {
        _ if !folder.is_dir() => return Err(missing(folder)),
        _ if !target.exists() && target.to_string_lossy().ends_with(std::path::is_separator) => {
            return Err(missing(target));
        }
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let temporary = tempfile::Builder::new().prefix(".santc-").make_in(folder, create)?;
    watchdog::remove_at_stop(temporary.path());
    Ok(temporary)
}

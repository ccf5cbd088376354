//! Where results go. A file is replaced whole or not at all, and a place that cannot be written is refused early.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, codes};
use sant_study::files;
use tempfile::NamedTempFile;

use crate::inputs;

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

    /// Writes the whole output. A reader that has closed its pipe has seen all that it wants, which is no fault.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
        inputs::check()?;
        let send = |stream: &mut dyn Write| match stream.write_all(bytes.as_ref()).and_then(|()| stream.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            result => result,
        };
        match self {
            Output::Standard => send(&mut io::stdout().lock()).map_err(|error| {
                Diagnostic::new(codes::FILE, format!("cannot write to standard output: {}", files::reason(&error)))
            }),
            Output::Stream(path) => (OpenOptions::new().append(true).open(path))
                .and_then(|mut stream| send(&mut stream))
                .map_err(|error| files::failure("write", path, &error)),
            Output::File(path) => write_file(path, bytes.as_ref()),
        }
    }
}

/// Replaces the file at `path` in one step. It keeps its permissions, and a link to it stays a link.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    let target = resolved(path);
    let replace = || {
        let mut temporary = temporary_for(&target)?;
        temporary.as_file_mut().write_all(bytes.as_ref())?;
        if let Ok(old) = fs::metadata(&target) {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        temporary.as_file().sync_all()?;
        temporary.persist(&target).map(drop).map_err(|failed| failed.error)
    };
    replace().map_err(|error| files::failure("write", path, &error))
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
    tempfile::Builder::new().prefix(".santc-").make_in(folder, create)
}

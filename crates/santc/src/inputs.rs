//! Keeps a run from writing over a file that it reads. Every read goes through [`Guarded`], and every output is
//! claimed here, so no command has to list its inputs. Whichever of the two comes second is refused.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use sant_diagnostics::Diagnostic;
use sant_host::{Host, System, files};
use sant_study::codes::USAGE;

/// Files under their real paths.
#[derive(Default)]
struct Uses {
    read: HashSet<PathBuf>,
    written: HashSet<PathBuf>,
    /// The input that was refused, as it is an output too.
    clash: Option<PathBuf>,
}

fn uses() -> MutexGuard<'static, Uses> {
    static USES: LazyLock<Mutex<Uses>> = LazyLock::new(Mutex::default);
    USES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The file that `path` leads to, unless that is a device or a pipe, or is not there yet.
fn real_file(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok().filter(|real| real.is_file())
}

/// The operating system, with a note of each file that is read.
pub struct Guarded;

impl Host for Guarded {
    fn read(&self, path: &Path, most: u64) -> io::Result<Vec<u8>> {
        if let Some(real) = real_file(if files::is_standard(path) { Path::new("/dev/stdin") } else { path }) {
            let mut uses = uses();
            if uses.written.contains(&real) {
                uses.clash = Some(path.into());
                return Err(io::Error::other("it is the output too"));
            }
            uses.read.insert(real);
        }
        System.read(path, most)
    }
}

/// Notes that `path` is to be written, unless it has been read.
pub fn claim(path: &Path) -> Result<(), Diagnostic> {
    let Some(real) = real_file(path) else { return Ok(()) };
    let mut uses = uses();
    if uses.read.contains(&real) {
        return Err(refusal(path));
    }
    uses.written.insert(real);
    Ok(())
}

/// Fails if a file could not be read because it is an output. A command may have taken that for another fault, or none.
pub fn check() -> Result<(), Diagnostic> {
    uses().clash.as_deref().map_or(Ok(()), |path| Err(refusal(path)))
}

fn refusal(path: &Path) -> Diagnostic {
    Diagnostic::new(USAGE, format!("the output would replace the input `{}`", files::name(path)))
}

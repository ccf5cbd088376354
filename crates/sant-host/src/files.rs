//! Reading the files that a user names, within the limit on their size.

use std::io::{self, ErrorKind};
use std::path::Path;

use sant_diagnostics::text::{self, Text};
use sant_diagnostics::{Diagnostic, Limit, Limits, codes};

use crate::Host;

/// Whether `path` is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the file at `path`.
pub fn name(path: &Path) -> String {
    if is_standard(path) { "<stdin>".into() } else { path.display().to_string() }
}

/// The one line that says why `path` cannot be read, written or created, as `verb` has it.
pub fn failure(verb: &str, path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::new(codes::FILE, format!("cannot {verb} `{}`: {}", name(path), reason(error)))
}

/// The operating system's words, without the error's number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    let mut letters = text.split(" (os error").next().unwrap_or_default().chars();
    letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
}

/// The bytes of the file at `path`, or of standard input for `-`.
pub fn read_bytes(host: &dyn Host, path: &Path, limits: &Limits) -> Result<Vec<u8>, Diagnostic> {
    let most = limits.get(Limit::FileSize);
    match host.read(path, most) {
        Ok(bytes) if bytes.len() as u64 <= most => Ok(bytes),
        Err(error) if error.kind() != ErrorKind::FileTooLarge => Err(failure("read", path, &error)),
        _ => Err(limits.exceeded(Limit::FileSize).note(format!("while reading `{}`", name(path)))),
    }
}

/// The decoded text of the file at `path`, or of standard input for `-`.
pub fn read_text(host: &dyn Host, path: &Path, limits: &Limits) -> Result<Text, Diagnostic> {
    text::decode(&name(path), &read_bytes(host, path, limits)?)
}

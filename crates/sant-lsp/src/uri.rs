//! Between the `file:` addresses of the protocol and paths.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// `None` for a text that is no file, such as a new one that was never saved.
pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    let rest = percent_decode_str(uri.as_str().strip_prefix("file:")?).decode_utf8().ok()?;
    let is_local = |host: &str| host.is_empty() || host.eq_ignore_ascii_case("localhost");
    let after_host = rest.strip_prefix("//").and_then(|rest| Some(rest.split_at(rest.find('/')?)));
    let path = after_host.filter(|(host, _)| is_local(host)).map_or(&*rest, |(_, path)| path);
    let has_drive = cfg!(windows) && path.get(2..3) == Some(":");
    Some(path.get(usize::from(has_drive)..)?.into())
}

/// `address` as a valid URI, if it is none. Some editors leave brackets, spaces or letters such as `ö` as they are.
pub fn escaped(address: &str) -> Option<String> {
    const BARRED: &AsciiSet = &ESCAPED.remove(b':');
    if address.parse::<Uri>().is_ok() {
        return None;
    }
    Some(percent_encoding::percent_encode(&percent_decode_str(address).collect::<Vec<u8>>(), BARRED).to_string())
}

pub fn from_path(path: &Path) -> Option<Uri> {
    let path = std::path::absolute(path).ok()?.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let root = if path.starts_with('/') { "" } else { "/" };
    format!("file://{root}{}", utf8_percent_encode(&path, ESCAPED)).parse().ok()
}

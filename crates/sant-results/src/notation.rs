//! JSON and RON, told apart by their first characters and read with the place of any fault.

use ron::extensions::Extensions;
use sant_diagnostics::{FileId, Span};
use serde::de::DeserializeOwned;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Json,
    Ron,
}

impl Notation {
    /// The notation of a text that holds one record. No `.sant` file begins as these do.
    pub fn of(text: &str) -> Option<Self> {
        let mut lines = text.lines().map(str::trim_start);
        match lines.find(|line| !line.is_empty() && !line.starts_with("//"))? {
            line if line.starts_with('{') => Some(Notation::Json),
            line if line.starts_with('(') || line.starts_with("#![") => Some(Notation::Ron),
            _ => None,
        }
    }

    /// The value that `text` holds, or where it goes wrong and how.
    pub fn parse<T: DeserializeOwned>(self, text: &str, file: FileId) -> Result<T, (Span, String)> {
        let line_start = |line: usize| text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let at = |offset: usize| Span::new(file, offset..offset);
        match self {
            Notation::Json => serde_json::from_str(text).map_err(|error| {
                let start: usize = line_start(error.line());
                let problem = error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
                (at(text.floor_char_boundary(start + error.column().saturating_sub(1))), problem)
            }),
            Notation::Ron => {
                let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
                options.from_str(text).map_err(|error| {
                    let start: usize = line_start(error.span.start.line);
                    let before = text[start..].chars().take(error.span.start.col.saturating_sub(1));
                    (at(start + before.map(char::len_utf8).sum::<usize>()), error.code.to_string())
                })
            }
        }
    }
}

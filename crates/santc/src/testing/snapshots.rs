//! The file `NAME.snapshot` beside `NAME.sant`: a header with the format's version, and then for each test, in the
//! order of their names, a line `=== TEST` and its net.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use sant_diagnostics::codes::NEWER_FORMAT;
use sant_diagnostics::text::Text;
use sant_diagnostics::{Diagnostic, Limits};
use sant_study::files;

use super::codes::DAMAGED;
use crate::output::write_file;

const FORMAT: u64 = 1;
const HEADER: &str = "// santc snapshots, format ";
const MARK: &str = "=== ";

pub struct Snapshots {
    path: PathBuf,
    /// The net of each test, by its name.
    nets: BTreeMap<String, String>,
    /// The file as it was read, if there is one.
    saved: Option<Text>,
    is_changed: bool,
}

impl Snapshots {
    /// The snapshots of the tests in the file at `source`; none if they have no file yet.
    pub fn beside(source: &Path, limits: &Limits) -> Result<Self, Diagnostic> {
        let path = source.with_extension("snapshot");
        let saved = if path.exists() { Some(files::read_text(&crate::inputs::Guarded, &path, limits)?) } else { None };
        let nets = saved.as_ref().map(|saved| parse(&files::name(&path), &saved.text)).transpose()?;
        Ok(Snapshots { path, nets: nets.unwrap_or_default(), saved, is_changed: false })
    }

    pub fn name(&self) -> String {
        files::name(&self.path)
    }

    pub fn tests(&self) -> impl Iterator<Item = &str> {
        self.nets.keys().map(String::as_str)
    }

    pub fn get(&self, test: &str) -> Option<&str> {
        self.nets.get(test).map(String::as_str)
    }

    /// A net's text as a snapshot keeps it: without what an editor may trim or add.
    pub fn tidy(net: &str) -> String {
        net.trim().lines().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    pub fn set(&mut self, test: &str, net: String) {
        self.nets.insert(test.to_owned(), net);
        self.is_changed = true;
    }

    pub fn remove(&mut self, test: &str) {
        self.is_changed |= self.nets.remove(test).is_some();
    }

    /// Writes the file if a snapshot has changed, with the line ends that it had, or deletes it if none is left.
    pub fn save(self) -> Result<(), Diagnostic> {
        if !self.is_changed {
            return Ok(());
        }
        if self.nets.is_empty() {
            return std::fs::remove_file(&self.path).map_err(|error| files::failure("delete", &self.path, &error));
        }
        let mut text = format!("{HEADER}{FORMAT}. Written by `santc test --update`.\n");
        text.extend(self.nets.iter().map(|(test, net)| format!("\n{MARK}{test}\n{net}")));
        match self.saved.filter(|saved| !saved.style.is_guessed()) {
            Some(saved) => write_file(&self.path, saved.style.encode(&text)),
            None => write_file(&self.path, text),
        }
    }
}

fn parse(name: &str, text: &str) -> Result<BTreeMap<String, String>, Diagnostic> {
    let damaged = |reason: &str| {
        Diagnostic::new(DAMAGED, format!("`{name}` {reason}")).help("delete it, and run `santc test --update`")
    };
    let version = text.trim_start().strip_prefix(HEADER).and_then(|rest| {
        rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<u64>().ok().filter(|version| *version > 0)
    });
    let version = version.ok_or_else(|| damaged("does not start as a file of snapshots does"))?;
    if version > FORMAT {
        let message = format!("`{name}` has snapshot format {version}, and this santc reads up to format {FORMAT}");
        return Err(Diagnostic::new(NEWER_FORMAT, message).help("upgrade santc"));
    }
    if text.lines().any(|line| line.starts_with("<<<<<<<")) {
        return Err(damaged("holds a merge conflict"));
    }
    let mut nets = BTreeMap::new();
    for section in text.split(&format!("\n{MARK}")).skip(1) {
        let (test, net) = section.split_once('\n').unwrap_or((section, ""));
        let test = test.trim_end();
        if nets.insert(test.to_owned(), Snapshots::tidy(net)).is_some() {
            return Err(damaged(&format!("has two snapshots of `{test}`")));
        }
    }
    Ok(nets)
}

//! Möbius projects, Petri nets and fault trees, translated to `.sant` text. Whatever has no equivalent is refused, or
//! left out with a warning; nothing is dropped in silence.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

mod archive;
pub mod codes;
mod cpp;
mod format;
mod gate;
mod mobius;
mod petri;
mod report;
mod trees;
mod write;
mod xml;

use sant_diagnostics::{Diagnostic, Limits, Sources, text};

pub use mobius::{is_project_file, project_folder};
use report::Report;

/// A file of a Möbius project. The folders in its name are separated by `/` or `\`.
#[derive(Clone, Debug)]
pub struct File {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// A translation.
#[derive(Clone, Debug)]
pub struct Imported {
    /// A whole `.sant` file, formatted.
    pub text: String,
    /// Each reading that was taken where the source leaves a doubt.
    pub warnings: Vec<Diagnostic>,
}

/// Whether the file is another tool's: an archive, or a text that begins as no `.sant`, RON or JSON text does.
pub fn is_foreign(name: &str, bytes: &[u8]) -> bool {
    let first = bytes.iter().find(|byte| byte.is_ascii_graphic());
    archive::is_archive(bytes)
        || format::is_net_def(bytes)
        || trees::galileo::is_galileo(name, bytes)
        || first == Some(&b'<') && text::decode(name, bytes).is_ok_and(|text| text.text.trim_start().starts_with('<'))
}

/// Translates one file, told by its content: a Möbius archive or `.san`, a Petri net or a fault tree.
pub fn import_file(
    name: &str,
    bytes: &[u8],
    limits: &Limits,
    sources: &mut Sources,
) -> Result<Imported, Vec<Diagnostic>> {
    if archive::is_archive(bytes) {
        let files = archive::unpack(name, bytes, limits, is_project_file).map_err(|error| vec![error])?;
        return import_project(name, &files, None, limits, sources);
    }
    Report::run(name, limits, sources, |report| format::translate(name, bytes, report))
}

/// Translates the Möbius project called `name`, from those of its files that [`is_project_file`] accepts. With `only`,
/// the name of one of the files, it takes just that component and what it is built on.
pub fn import_project(
    name: &str,
    files: &[File],
    only: Option<&str>,
    limits: &Limits,
    sources: &mut Sources,
) -> Result<Imported, Vec<Diagnostic>> {
    Report::run(name, limits, sources, |report| mobius::translate_files(name, files, only, report))
}

/// Translates the C++ of one output gate into a model that runs it once. The code may use the places `P`, `Q` and `R`,
/// the extended places `X` (a double), `I` (an int) and `A` (four ints), and the global variables `n` (3) and `x` (0.5).
pub fn import_gate(code: &str, limits: &Limits, sources: &mut Sources) -> Result<Imported, Vec<Diagnostic>> {
    Report::run("gate", limits, sources, |report| Ok(gate::translate(code, report)))
}

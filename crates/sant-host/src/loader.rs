//! Finds the files that `use` names: beside the importing file, and then in each library folder.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use sant_check::Loader;
use sant_diagnostics::{Diagnostic, Limits, Source};

use crate::{Host, files};

/// Where a file was found, which is all that a copy of the sources needs to find it again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    /// The file's [`Source::name`].
    pub name: String,
    /// The position of its library folder; `None` for the folder of the root file.
    pub library: Option<usize>,
    /// Its path within that folder.
    pub relative: PathBuf,
}

/// The files of a host as a [`Loader`].
pub struct Files<'a> {
    host: &'a dyn Host,
    folder: PathBuf,
    libraries: &'a [PathBuf],
    limits: &'a Limits,
    /// Under its real path, so that a file that is reached in two ways is read once and has one name.
    known: HashMap<PathBuf, Source>,
    /// The root, and then each way by which a file was reached.
    imports: Vec<Import>,
}

impl<'a> Files<'a> {
    /// The loader for the file at `root`, whose text is `source`.
    pub fn new(host: &'a dyn Host, root: &Path, source: &Source, libraries: &'a [PathBuf], limits: &'a Limits) -> Self {
        let relative = root.file_name().unwrap_or_default().into();
        Files {
            host,
            folder: root.parent().unwrap_or(Path::new("")).into(),
            libraries,
            limits,
            known: host.locate(root).map(|real| (real, source.clone())).into_iter().collect(),
            imports: vec![Import { name: source.name.clone(), library: None, relative }],
        }
    }

    pub fn into_imports(self) -> Vec<Import> {
        self.imports
    }
}

impl Loader for Files<'_> {
    fn load(&mut self, importer: &str, relative: &str) -> Result<Option<Source>, Diagnostic> {
        let importer = self.imports.iter().find(|import| import.name == importer);
        let beside = importer.map(|import| (import.library, import.relative.with_file_name(relative)));
        let in_libraries = (0..self.libraries.len()).map(|library| (Some(library), PathBuf::from(relative)));
        for (library, relative) in beside.into_iter().chain(in_libraries) {
            let path = library.map_or(&self.folder, |library| &self.libraries[library]).join(&relative);
            let real = match self.host.locate(&path) {
                Ok(real) => real,
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => continue,
                Err(error) => return Err(files::failure("read", &path, &error)),
            };
            let source = match self.known.get(&real) {
                Some(source) => source.clone(),
                None => {
                    Source { name: files::name(&path), text: files::read_text(self.host, &path, self.limits)?.text }
                }
            };
            self.known.entry(real).or_insert_with(|| source.clone());
            let import = Import { name: source.name.clone(), library, relative };
            if !self.imports.contains(&import) {
                self.imports.push(import);
            }
            return Ok(Some(source));
        }
        Ok(None)
    }
}

//! Finds the files that `use` names: beside the importing file, then in each library folder, and then in the
//! libraries of the importing file's project.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use sant_check::Loader;
use sant_check::codes::PROJECT;
use sant_diagnostics::{Diagnostic, Limits, Source};

use crate::{Host, Project, files};

/// Where a file was found, which is all that a copy of the sources needs to find it again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    /// The file's [`Source::name`].
    pub name: String,
    /// The position of its library folder; `None` for the folder of the root file. The libraries of projects count as
    /// lying side by side, under their names, in one further folder.
    pub library: Option<usize>,
    /// Its path within that folder.
    pub relative: PathBuf,
}

/// The files of a host as a [`Loader`].
pub struct Files<'a> {
    host: &'a dyn Host,
    libraries: &'a [PathBuf],
    limits: &'a Limits,
    /// Under its real path, so that a file that is reached in two ways is read once and has one name.
    known: HashMap<PathBuf, Source>,
    /// The root, and then each way by which a file was reached, with its path.
    imports: Vec<(Import, PathBuf)>,
    /// The real project file of each project's library that has been used.
    projects: HashMap<String, PathBuf>,
}

impl<'a> Files<'a> {
    /// The loader for the file at `root`, whose text is `source`.
    pub fn new(host: &'a dyn Host, root: &Path, source: &Source, libraries: &'a [PathBuf], limits: &'a Limits) -> Self {
        let relative = root.file_name().unwrap_or_default().into();
        Files {
            host,
            libraries,
            limits,
            known: host.locate(root).map(|real| (real, source.clone())).into_iter().collect(),
            imports: vec![(Import { name: source.name.clone(), library: None, relative }, root.into())],
            projects: HashMap::new(),
        }
    }

    pub fn into_imports(self) -> Vec<Import> {
        self.imports.into_iter().map(|(import, _)| import).collect()
    }

    /// The file at `path`, if there is one, which is noted as lying at `relative` within `library`.
    fn read(&mut self, path: PathBuf, library: Option<usize>, relative: PathBuf) -> Result<Option<Source>, Diagnostic> {
        let real = match self.host.locate(&path) {
            Ok(real) => real,
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
            Err(error) => return Err(files::failure("read", &path, &error)),
        };
        let source = match self.known.get(&real) {
            Some(source) => source.clone(),
            None => Source { name: files::name(&path), text: files::read_text(self.host, &path, self.limits)?.text },
        };
        self.known.entry(real).or_insert_with(|| source.clone());
        let import = Import { name: source.name.clone(), library, relative };
        if self.imports.iter().all(|(other, _)| *other != import) {
            self.imports.push((import, path));
        }
        Ok(Some(source))
    }

    /// The file at `relative`, if that begins with a name that the project around `folder` knows. `use blocks::a::X`
    /// reads `a.sant` of the library `blocks`, and `use blocks::X` its `blocks.sant`.
    fn in_project(&mut self, folder: &Path, relative: &str) -> Result<Option<Source>, Diagnostic> {
        let Some(project) = Project::around(self.host, folder, self.limits)? else { return Ok(None) };
        let (name, within) = relative.split_once('/').unwrap_or((relative.trim_end_matches(".sant"), relative));
        let Some(library) = project.library(self.host, name, self.limits)? else { return Ok(None) };
        let real = self.host.locate(&library.join(crate::PROJECT_FILE)).unwrap_or_else(|_| library.clone());
        let first = self.projects.entry(name.to_owned()).or_insert_with(|| real.clone());
        if *first != real {
            return Err(Diagnostic::new(PROJECT, format!("two libraries are called `{name}`"))
                .note(format!("they are `{}` and `{}`", files::name(first), files::name(&real)))
                .help("let all that use it name the same folder"));
        }
        self.read(library.join(within), Some(self.libraries.len()), relative.into())
    }
}

impl Loader for Files<'_> {
    fn load(&mut self, importer: &str, relative: &str) -> Result<Option<Source>, Diagnostic> {
        let importer = self.imports.iter().find(|(import, _)| import.name == importer).cloned();
        if let Some((import, path)) = &importer
            && let Some(found) =
                self.read(path.with_file_name(relative), import.library, import.relative.with_file_name(relative))?
        {
            return Ok(Some(found));
        }
        for (library, folder) in self.libraries.iter().enumerate() {
            if let Some(found) = self.read(folder.join(relative), Some(library), relative.into())? {
                return Ok(Some(found));
            }
        }
        let folder = importer.as_ref().and_then(|(_, path)| path.parent());
        folder.map_or(Ok(None), |folder| self.in_project(folder, relative))
    }
}

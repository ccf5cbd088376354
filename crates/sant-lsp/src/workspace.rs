//! The texts that the editor has open, which go before what is on the disk.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use lsp_types::{TextDocumentContentChangeEvent, Uri};
use sant_check::Loader;
use sant_diagnostics::{Diagnostic, Limits, Source, Sources};
use sant_host::{Files, Project, System};
use tempfile::TempDir;

use crate::analysis::Analysis;
use crate::positions::Positions;
use crate::uri;

pub struct Document {
    /// With every line end made `\n`.
    pub text: String,
    pub line_end: &'static str,
    pub version: i32,
    /// Where the file really is, past all links.
    real_path: Option<PathBuf>,
    analysis: OnceCell<Analysis>,
}

impl Document {
    pub fn change(&mut self, change: TextDocumentContentChangeEvent) {
        let inserted = change.text.replace("\r\n", "\n").replace('\r', "\n");
        match change.range {
            Some(range) => {
                let positions = Positions::new(&self.text);
                let [start, end] = [range.start, range.end].map(|at| positions.offset(&self.text, at) as usize);
                self.text.replace_range(start..end.max(start), &inserted);
            }
            None => {
                self.line_end = ["\r\n", "\r"].into_iter().find(|end| change.text.contains(end)).unwrap_or("\n");
                self.text = inserted;
            }
        }
    }
}

pub struct Workspace {
    /// By the text of each address.
    pub documents: BTreeMap<String, (Uri, Document)>,
    pub limits: Limits,
    libraries: Vec<PathBuf>,
    /// A copy of `std` for the editor to open, made when it is first needed and removed at the end.
    std_copy: OnceCell<Option<TempDir>>,
}

impl Workspace {
    pub fn new(libraries: &[PathBuf], limits: Limits) -> Self {
        let libraries = libraries.iter().filter_map(|folder| std::path::absolute(folder).ok()).collect();
        Workspace { documents: BTreeMap::new(), limits, libraries, std_copy: OnceCell::new() }
    }

    pub fn open(&mut self, uri: Uri, version: i32, text: String) {
        let real_path = uri::to_path(&uri).map(|path| real(&path));
        let mut document =
            Document { text: String::new(), line_end: "\n", version, real_path, analysis: OnceCell::new() };
        document.change(TextDocumentContentChangeEvent { range: None, range_length: None, text });
        self.documents.insert(uri.to_string(), (uri, document));
    }

    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.get(uri.as_str()).map(|(_, document)| document)
    }

    /// Any file may import the one that has changed.
    pub fn forget_analyses(&mut self) {
        self.documents.values_mut().for_each(|(_, document)| _ = document.analysis.take());
    }

    pub fn analysis(&self, uri: &Uri) -> Option<&Analysis> {
        let document = self.document(uri)?;
        Some(document.analysis.get_or_init(|| self.analyze(uri, &document.text)))
    }

    /// What the file at `uri` would be with this text.
    pub fn analyze(&self, uri: &Uri, text: &str) -> Analysis {
        let mut sources = Sources::default();
        let (name, mut loader) = self.loader(uri, text);
        let root = sources.add(name, text);
        Analysis::new(uri.clone(), sources, root, &mut loader, &self.limits)
    }

    /// The file that `use` finds at `relative` from the open text at `uri`.
    pub fn import(&self, uri: &Uri, relative: &str) -> Option<Source> {
        let (name, mut loader) = self.loader(uri, "");
        loader.load(&name, relative).ok()?
    }

    /// The project that the text at `uri` belongs to.
    pub fn project(&self, uri: &Uri) -> Option<Project> {
        Project::around(&System, uri::to_path(uri)?.parent()?, &self.limits).ok()?
    }

    /// The folders that a `use` of the text at `uri` may mean by `steps`, each of which ends in `/`.
    pub fn folders(&self, uri: &Uri, steps: &str) -> Vec<PathBuf> {
        let beside = uri::to_path(uri).and_then(|path| path.parent().map(Path::to_owned));
        let mut folders: Vec<PathBuf> = beside.iter().chain(&self.libraries).map(|root| root.join(steps)).collect();
        if let (Some(project), Some((name, within))) = (self.project(uri), steps.split_once('/')) {
            folders.extend(project.library(&System, name, &self.limits).ok().flatten().map(|it| it.join(within)));
        }
        folders
    }

    /// The name of the text at `uri`, and the loader for what it imports.
    fn loader(&self, uri: &Uri, text: &str) -> (String, OpenFirst<'_>) {
        let path = uri::to_path(uri).unwrap_or_else(|| uri.as_str().into());
        let source = Source { name: path.display().to_string(), text: text.into() };
        let disk = Files::new(&System, &path, &source, &self.libraries, &self.limits);
        (source.name, OpenFirst { workspace: self, disk })
    }

    /// The address of the file with this [`Source::name`].
    pub fn address(&self, name: &str) -> Option<Uri> {
        if !sant_check::std_files().iter().any(|(built_in, _)| *built_in == name) {
            return self.open_at(name).map(|(uri, _)| uri.clone()).or_else(|| uri::from_path(Path::new(name)));
        }
        uri::from_path(&self.std_copy.get_or_init(|| copy_std().ok()).as_ref()?.path().join(name))
    }

    fn open_at(&self, name: &str) -> Option<&(Uri, Document)> {
        let path = Some(real(Path::new(name)));
        self.documents.values().find(|(_, document)| document.real_path == path)
    }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// The copies are read-only, as a change to one would have no effect.
fn copy_std() -> std::io::Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("santc-").tempdir()?;
    for (name, text) in sant_check::std_files() {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
        fs::write(&path, text)?;
        let mut permissions = fs::metadata(&path)?.permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&path, permissions)?;
    }
    Ok(folder)
}

/// Finds files as the command line does, and takes the editor's text for those that are open.
struct OpenFirst<'a> {
    workspace: &'a Workspace,
    disk: Files<'a>,
}

impl Loader for OpenFirst<'_> {
    fn load(&mut self, importer: &str, relative: &str) -> Result<Option<Source>, Diagnostic> {
        let current = |saved: Source| match self.workspace.open_at(&saved.name) {
            Some((_, document)) => Source { text: document.text.clone(), ..saved },
            None => saved,
        };
        Ok(self.disk.load(importer, relative)?.map(current))
    }
}

//! Finds the files of another tool's model, for `sant-import` to translate.

use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, Limit, Limits, Sources};
use sant_host::Host;
use sant_import::{File, Imported};

use crate::files;

/// A component lies three deep in its project, which may lie in a folder or two of its own.
const DEPTH: usize = 5;

/// What a path leads to.
pub enum Input {
    /// The files of the Möbius project in a folder, and the name of the one component that is wanted, if not all are.
    Project {
        name: String,
        files: Vec<File>,
        only: Option<String>,
    },
    File(File),
}

impl Input {
    pub fn read(host: &dyn Host, path: &Path, limits: &Limits) -> Result<Input, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if host.is_folder(path) && !files::is_standard(path) {
            return Input::project(host, path, None, limits);
        }
        let file = File { name: files::name(path), bytes: files::read_bytes(host, path, limits)? };
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        match sant_import::is_project_file(&file.name) {
            true if extension == "prj" => Input::project(host, parent, None, limits),
            // A SAN stands alone; any other component needs those that it is built on.
            true if extension != "san" => {
                let real = host.locate(path).map_err(|error| files::failure("read", path, &error))?;
                let folder = sant_import::project_folder(&real.to_string_lossy()).map(PathBuf::from);
                Input::project(host, folder.as_deref().or(real.parent()).unwrap_or(parent), Some(&real), limits)
            }
            _ => Ok(Input::File(file)),
        }
    }

    fn project(host: &dyn Host, folder: &Path, only: Option<&Path>, limits: &Limits) -> Result<Input, Diagnostic> {
        let (mut found, mut size) = (vec![], 0);
        for path in host.list(folder, DEPTH).map_err(|error| files::failure("read", folder, &error))? {
            let name = files::name(&path);
            if sant_import::is_project_file(&name) {
                let bytes = files::read_bytes(host, &path, limits)?;
                size += bytes.len() as u64;
                limits
                    .check(Limit::ArchiveSize, size)
                    .map_err(|error| error.note(format!("in `{}`", folder.display())))?;
                found.push(File { name, bytes });
            }
        }
        Ok(Input::Project { name: files::name(folder), files: found, only: only.map(files::name) })
    }

    pub fn import(&self, limits: &Limits, sources: &mut Sources) -> Result<Imported, Vec<Diagnostic>> {
        match self {
            Input::Project { name, files, only } => {
                sant_import::import_project(name, files, only.as_deref(), limits, sources)
            }
            Input::File(File { name, bytes }) => sant_import::import_file(name, bytes, limits, sources),
        }
    }
}

//! `sant.toml`: the name and the version of a project, and the libraries that it uses.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use sant_check::codes::PROJECT;
use sant_diagnostics::{Diagnostic, Limits};
use semver::{Version, VersionReq};
use serde::Deserialize;

use crate::{Host, files};

pub const PROJECT_FILE: &str = "sant.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    project: Identity,
    #[serde(default)]
    libraries: BTreeMap<String, Requirement>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `name` and `version`")]
struct Identity {
    name: String,
    version: Version,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ path = \"../blocks\", version = \"1.2\" }`")]
struct Requirement {
    path: PathBuf,
    version: Option<VersionReq>,
}

pub struct Project {
    pub folder: PathBuf,
    manifest: Manifest,
}

impl Project {
    /// The project whose file is the first from `folder` upwards, if there is one. If `folder` is relative, so are the
    /// paths that it gives.
    pub fn around(host: &dyn Host, folder: &Path, limits: &Limits) -> Result<Option<Self>, Diagnostic> {
        let real = host.locate(or_current(folder)).unwrap_or_else(|_| folder.into());
        let Some(found) = real.ancestors().find(|folder| host.locate(&folder.join(PROJECT_FILE)).is_ok()) else {
            return Ok(None);
        };
        Project::read(host, &shown(host, found, folder.is_relative()), limits).map(Some)
    }

    /// The project whose file is in `folder`.
    pub fn read(host: &dyn Host, folder: &Path, limits: &Limits) -> Result<Self, Diagnostic> {
        let path = folder.join(PROJECT_FILE);
        let (name, text) = (files::name(&path), files::read_text(host, &path, limits)?.text);
        let manifest: Manifest = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start));
            let line = before.map(|before| format!(", at line {}", before.matches('\n').count() + 1));
            Diagnostic::new(
                PROJECT,
                format!("`{name}` cannot be read{}: {}", line.unwrap_or_default(), error.message()),
            )
        })?;
        if let Some(bad) =
            manifest.libraries.keys().chain([&manifest.project.name]).find(|name| !Project::is_name(name))
        {
            return Err(Diagnostic::new(PROJECT, format!("`{name}` gives a project the name `{bad}`"))
                .help("a name is what a `use` begins with: letters, digits and `_`, and not `std`"));
        }
        Ok(Project { folder: folder.into(), manifest })
    }

    pub fn is_name(name: &str) -> bool {
        let is_word = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        is_word && name.starts_with(|first: char| !first.is_numeric()) && name != "std"
    }

    pub fn name(&self) -> &str {
        &self.manifest.project.name
    }

    /// The names that a `use` within it may begin with: its own, and those of its libraries.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(self.name()).chain(self.manifest.libraries.keys().map(String::as_str))
    }

    /// The folder of what a `use` within it calls `name`, once that has been seen to be the library that is asked for.
    pub fn library(&self, host: &dyn Host, name: &str, limits: &Limits) -> Result<Option<PathBuf>, Diagnostic> {
        let Some(Requirement { path, version }) = self.manifest.libraries.get(name) else {
            return Ok((name == self.name()).then(|| self.folder.clone()));
        };
        let own = files::name(&self.folder.join(PROJECT_FILE));
        let refusal = |message: String| Diagnostic::new(PROJECT, message).note(format!("it is asked for in `{own}`"));
        let given = self.folder.join(path);
        let Ok(file) = host.locate(&given.join(PROJECT_FILE)) else {
            let message =
                format!("the library `{name}` is not in `{}`, which has no `{PROJECT_FILE}`", files::name(&given));
            return Err(refusal(message).help(format!("a `path` is relative to the `{PROJECT_FILE}` that gives it")));
        };
        let folder = shown(host, file.parent().unwrap_or(&given), given.is_relative());
        let Identity { name: found, version: has } = Project::read(host, &folder, limits)?.manifest.project;
        if found != name {
            return Err(refusal(format!(
                "the library in `{}` is called `{found}`, not `{name}`",
                files::name(&folder)
            )));
        }
        match version {
            Some(wanted) if !wanted.matches(&has) => {
                Err(refusal(format!("the library `{name}` has version {has}, and `{wanted}` is required")))
            }
            _ => Ok(Some(folder)),
        }
    }
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// The real path `folder` as messages give it: from the current folder, if the user's own paths are `relative`.
fn shown(host: &dyn Host, folder: &Path, relative: bool) -> PathBuf {
    let Some(current) = host.locate(Path::new(".")).ok().filter(|_| relative) else { return folder.into() };
    let common = current.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if common == 0 {
        return folder.into();
    }
    let up = current.components().skip(common).map(|_| Component::ParentDir);
    up.chain(folder.components().skip(common)).collect()
}

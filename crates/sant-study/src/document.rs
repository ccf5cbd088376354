//! A model's file, read and checked: source text with its imports, or a stored net.

use std::path::{Path, PathBuf};

use sant_check::Program;
use sant_diagnostics::{Diagnostic, FileId, Limits, Source, Sources, text};
use sant_host::{Files, Host, Import};
use sant_net::Net;
use sant_results::Notation;
use xxhash_rust::xxh3::Xxh3;

use crate::codes::WHICH_MODEL;
use crate::foreign::Input;
use crate::{files, results};

/// What reading a model needs.
pub struct Environment<'a> {
    pub host: &'a dyn Host,
    /// Every text that is read is added to these.
    pub sources: &'a mut Sources,
    pub limits: &'a Limits,
    /// Where `use` looks after the importing file's folder.
    pub libraries: &'a [PathBuf],
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Source(Program),
    Stored(Net),
}

/// A file without errors.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) content: Content,
    /// The file's name, without its folder.
    pub name: String,
    /// Its text; for another tool's model, the translation.
    pub root: FileId,
    /// The file itself, and then those that it imports from outside `std`.
    pub files: Vec<Import>,
    pub warnings: Vec<Diagnostic>,
    /// Of all the text that it was made from, wherever that lies.
    pub digest: String,
}

impl Document {
    /// Reads the model at `path`. A failure holds the warnings too.
    pub fn open(path: &Path, environment: &mut Environment) -> Result<Self, Vec<Diagnostic>> {
        match Input::read(environment.host, path, environment.limits).map_err(|error| vec![error])? {
            Input::File(file) if !sant_import::is_foreign(&file.name, &file.bytes) => {
                let text = text::decode(&file.name, &file.bytes).map_err(|error| vec![error])?.text;
                Document::from_text(path, text, environment)
            }
            foreign => {
                let imported = foreign.import(environment.limits, environment.sources)?;
                let document = Document::from_text(&Document::translation_path(path), imported.text, environment)?;
                let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
                // The checker's warnings are about the style of a text that the user has not seen.
                Ok(Document { name, warnings: imported.warnings, ..document })
            }
        }
    }

    /// What messages call the translation of another tool's model.
    pub fn translation_path(path: &Path) -> PathBuf {
        format!("{} (imported)", files::name(path).trim_end_matches(std::path::is_separator)).into()
    }

    /// The same for `text`, as if it had been read from `path`.
    pub fn from_text(path: &Path, text: String, environment: &mut Environment) -> Result<Self, Vec<Diagnostic>> {
        let Environment { host, sources, limits, libraries } = environment;
        let source = Source { name: files::name(path), text };
        let root = sources.add(&source.name, &source.text);
        let mut loader = Files::new(*host, path, &source, libraries, limits);
        let (content, warnings) = if results::is_stored(&source.text) {
            let error = Diagnostic::new(WHICH_MODEL, format!("`{}` holds results, not a model", source.name));
            return Err(vec![error.help("`santc merge` and `santc report` read results")]);
        } else if Notation::of(&source.text).is_some() {
            (Content::Stored(Net::load(&source.text, root, limits).map_err(|error| vec![error])?), Vec::new())
        } else {
            let (program, diagnostics) = sant_check::check(sources, root, &mut loader, limits);
            if diagnostics.iter().any(Diagnostic::is_error) {
                return Err(diagnostics);
            }
            (Content::Source(program), diagnostics)
        };
        let digest = digest(sources.iter().skip(root.index()).map(|(_, source)| &source.text));
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        Ok(Document { content, name, root, files: loader.into_imports(), warnings, digest })
    }

    /// The checked source; a stored net has none.
    pub fn program(&self) -> Option<&Program> {
        match &self.content {
            Content::Source(program) => Some(program),
            Content::Stored(_) => None,
        }
    }
}

/// A digest that tells whether any of the `texts` has changed. It guards against slips, not against forgery.
pub(crate) fn digest(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut hasher = Xxh3::new();
    for text in texts {
        hasher.update(text.as_ref().as_bytes());
        hasher.update(&[0]);
    }
    format!("{:032x}", hasher.digest128())
}

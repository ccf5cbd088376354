//! A file that has been read and checked.

use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, Limits, Sources};
use sant_host::{System, pool};
use sant_study::{Document, Environment};

use crate::{Error, Message, Run};

/// A checked file, with the models and templates that it declares. It can be run any number of times.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) document: Document,
    pub(crate) sources: Sources,
}

impl Model {
    /// Reads a `.sant` file with its imports, a stored net, a Möbius project, or a PNML or GreatSPN net.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Model::load_with_libraries(path, &[])
    }

    /// The same, with folders in which `use` looks after that of the importing file.
    pub fn load_with_libraries(path: impl AsRef<Path>, libraries: &[PathBuf]) -> Result<Self, Error> {
        let path = path.as_ref();
        Model::open(libraries, |environment| Document::open(path, environment))
    }

    /// Checks the `text` of a `.sant` file, which imports from `std` and the current folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        const NAME: &str = "<text>";
        Model::open(&[], |environment| {
            let text = sant_diagnostics::text::decode(NAME, text.as_bytes()).map_err(|error| vec![error])?.text;
            Document::from_text(Path::new(NAME), text, environment)
        })
    }

    fn open(
        libraries: &[PathBuf],
        read: impl FnOnce(&mut Environment) -> Result<Document, Vec<Diagnostic>> + Send,
    ) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let environment =
            &mut Environment { host: &System, sources: &mut sources, limits: &Limits::default(), libraries };
        match pool::install(1, || read(environment)).unwrap_or_else(|error| Err(vec![error])) {
            Ok(document) => Ok(Model { document, sources }),
            Err(diagnostics) => Err(Error::new(&diagnostics, &sources)),
        }
    }

    /// What the checker found doubtful.
    pub fn warnings(&self) -> Vec<Message> {
        self.document.warnings.iter().map(|warning| Message::new(warning, &self.sources)).collect()
    }

    /// A run of every model of the file with its defaults, which the methods of [`Run`] narrow and vary.
    pub fn run(&self) -> Run<'_> {
        Run::new(self)
    }
}

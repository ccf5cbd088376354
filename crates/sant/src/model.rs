//! A file that has been read and checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sant_diagnostics::{Diagnostic, Sources, text};
use sant_study::{Document, Environment};

use crate::{Error, Message, Outcome, Run, Session, Value};

/// A checked file, with the models and templates that it declares. It can be run any number of times.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) document: Arc<Document>,
    pub(crate) sources: Arc<Sources>,
    session: Session,
}

/// The names and values that the net of one experiment has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outline {
    /// The model's name.
    pub model: String,
    /// Every parameter of the model, in its order.
    pub parameters: Vec<(String, Value)>,
    /// The full name of each place.
    pub places: Vec<String>,
    /// The name of each measure, and of each family of them once.
    pub measures: Vec<String>,
}

impl Session {
    /// Reads a `.sant` file with its imports, a stored net, or the model of another tool.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref().to_owned();
        self.open(move |environment| Document::open(&path, environment))
    }

    /// Checks `text` as if it had been read from `path`, beside which its imports are looked for.
    pub fn parse(&self, path: impl AsRef<Path>, text: &str) -> Result<Model, Error> {
        let (path, text) = (path.as_ref().to_owned(), text.to_owned());
        self.open(move |environment| {
            let decoded = text::decode(&path.to_string_lossy(), text.as_bytes()).map_err(|error| vec![error])?;
            Document::from_text(&path, decoded.text, environment)
        })
    }

    fn open(
        &self,
        read: impl FnOnce(&mut Environment) -> Result<Document, Vec<Diagnostic>> + Send + 'static,
    ) -> Result<Model, Error> {
        let (document, sources) = self.watched(|session| {
            let mut sources = Arc::default();
            let document = session.perform(&mut sources, |environment, _| Ok(read(environment)?))?.value;
            Ok((document, sources))
        })?;
        Ok(Model { document: Arc::new(document), sources, session: self.clone() })
    }
}

impl Model {
    /// Reads a `.sant` file with its imports, a stored net, or the model of another tool.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Session::new().load(path)
    }

    /// The same, with folders in which `use` looks after that of the importing file.
    pub fn load_with_libraries(path: impl AsRef<Path>, libraries: &[PathBuf]) -> Result<Self, Error> {
        libraries.iter().fold(Session::new(), Session::library).load(path)
    }

    /// Checks the `text` of a `.sant` file, which imports from `std` and the current folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Session::new().parse("<text>", text)
    }

    /// What the checker found doubtful.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(self.document.warnings.clone(), &self.sources)
    }

    /// A run of every model of the file with its defaults, which the methods of [`Run`] narrow and vary.
    pub fn run(&self) -> Run<'_> {
        self.run_in(&self.session)
    }

    /// The same, with the limits, threads and listeners of another session than the one that read the file.
    pub fn run_in(&self, session: &Session) -> Run<'_> {
        Run::new(self, session.clone())
    }
}

impl Run<'_> {
    /// Concretizes each experiment, and says what its net has.
    pub fn outline(&self) -> Result<Outcome<Vec<Outline>>, Error> {
        self.watched_with_plan(|_, plan, _, warnings| {
            let mut outlines = Vec::new();
            for position in 0..plan.count() {
                let net = crate::run::net(plan, position, warnings)?;
                let mut measures: Vec<String> = net.measures.iter().map(|measure| measure.name.clone()).collect();
                measures.dedup();
                outlines.push(Outline {
                    model: net.name().into(),
                    parameters: net.parameters().iter().map(|(name, value)| (name.clone(), Value::of(value))).collect(),
                    places: net.place_ids().map(|place| net.place_name(place)).collect(),
                    measures,
                });
            }
            Ok(outlines)
        })
    }
}

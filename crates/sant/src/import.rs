//! The models of other tools, as `.sant` text.

use std::path::Path;
use std::sync::Arc;

use sant_study::foreign::Input;

use crate::{Error, Outcome, Session};

impl Session {
    /// Translates the model of another tool to `.sant` text, which is not checked yet: `santc import`.
    pub fn import(&self, path: impl AsRef<Path>) -> Result<Outcome<String>, Error> {
        let path = path.as_ref().to_owned();
        self.watched(move |session| {
            session.perform(&mut Arc::default(), |environment, warnings| {
                let input = Input::read(environment.host, &path, environment.limits)?;
                let imported = input.import(environment.limits, environment.sources)?;
                warnings.extend(imported.warnings);
                Ok(imported.text)
            })
        })
    }
}

//! What the headings of a sheet may name, and which of those a heading means.

use sant_diagnostics::{Code, Diagnostic, did_you_mean};

/// The parameters of a model or the fields of a record, and how to report on a sheet of them.
#[derive(Clone, Copy)]
pub struct Headings<'a> {
    pub names: &'a [&'a str],
    /// What each is called: "parameter".
    pub noun: &'static str,
    pub error: &'static Code,
    pub warning: &'static Code,
}

/// What a column stands for.
#[derive(Clone, PartialEq)]
pub enum Column {
    /// One of [`Headings::names`].
    Value(String),
    /// The name of the row.
    Name,
    Comment,
}

impl Headings<'_> {
    /// The meaning of `heading`. Letter case, and spaces or hyphens for underscores, count only to break a tie.
    pub fn column(&self, heading: &str) -> Result<Column, Diagnostic> {
        let plain = |name: &str| {
            let words = name.split(|c: char| c.is_whitespace() || "_-`".contains(c));
            words.collect::<String>().to_lowercase()
        };
        let wanted = plain(heading);
        let near: Vec<&str> = self.names.iter().copied().filter(|name| plain(name) == wanted).collect();
        match near[..] {
            _ if self.names.contains(&heading) => Ok(Column::Value(heading.into())),
            [only] => Ok(Column::Value(only.into())),
            [first, second, ..] => Err(self.refusal(format!("`{heading}` could be `{first}` or `{second}`"))),
            [] if wanted == "experiment" || wanted == "name" => Ok(Column::Name),
            [] if heading.starts_with('#') => Ok(Column::Comment),
            [] => {
                let help = self.near(heading).unwrap_or_else(|| self.listed());
                Err(self.refusal(format!("there is no {} `{heading}`", self.noun)).help(help))
            }
        }
    }

    pub fn refusal(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.error, message)
    }

    pub(crate) fn near(&self, heading: &str) -> Option<String> {
        did_you_mean(heading, self.names.iter().copied())
    }

    pub(crate) fn listed(&self) -> String {
        match self.names {
            [] => format!("the model has no {}s", self.noun),
            _ => format!("the {}s are `{}`", self.noun, self.names.join("`, `")),
        }
    }
}

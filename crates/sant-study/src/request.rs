//! Which models, experiments and measures a user asks for, before any of it is looked up.

use std::path::PathBuf;

/// The seed of random designs and of simulations, unless another is given.
pub const DEFAULT_SEED: u64 = 1;

/// How many points a random design has, unless another number is given.
pub const DEFAULT_SAMPLES: u64 = 20;

/// Each pair is a parameter's name and the text given for it.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub model: Option<String>,
    /// Of two with one name, the later counts.
    pub parameters: Vec<(String, String)>,
    /// A name, with an expression if the measure is a new one.
    pub measures: Vec<(String, Option<String>)>,
    pub study: Option<String>,
    pub sweeps: Vec<(String, String)>,
    pub parameter_file: Option<PathBuf>,
    pub random: Vec<(String, String)>,
    pub latin: Vec<(String, String)>,
    pub factors: Vec<(String, String)>,
    /// How many points `random` and `latin` draw together.
    pub samples: Option<u64>,
    pub seed: u64,
}

impl Request {
    /// Whether the seed has a part in the design.
    pub(crate) fn is_random(&self) -> bool {
        !self.random.is_empty() || !self.latin.is_empty()
    }

    /// The options that vary a parameter, each with its assignments.
    pub(crate) fn variations(&self) -> [(&'static str, &[(String, String)]); 4] {
        [("--sweep", &self.sweeps), ("--random", &self.random), ("--latin", &self.latin), ("--factor", &self.factors)]
    }

    /// Every parameter that an option names.
    pub(crate) fn parameter_names(&self) -> impl Iterator<Item = &str> {
        let varied = self.variations().into_iter().flat_map(|(_, assignments)| assignments);
        self.parameters.iter().chain(varied).map(|(name, _)| name.as_str())
    }

    /// The command-line arguments that ask for the same, apart from the seed. They do not depend on where files lie.
    pub fn arguments(&self) -> Vec<String> {
        let assign = |name: &str, text: &str| match name.contains(['=', ' ']) {
            true => format!("`{name}`={text}"),
            false => format!("{name}={text}"),
        };
        let file = self.parameter_file.as_ref().and_then(|path| path.file_name());
        let single = [
            ("--model", self.model.clone()),
            ("--study", self.study.clone()),
            ("--params", file.map(|name| name.to_string_lossy().into_owned())),
            ("--samples", self.samples.map(|count| count.to_string())),
        ];
        let mut options: Vec<_> = single.into_iter().filter_map(|(option, value)| Some((option, value?))).collect();
        for (option, assignments) in [("-p", &self.parameters[..])].into_iter().chain(self.variations()) {
            options.extend(assignments.iter().map(|(name, text)| (option, assign(name, text))));
        }
        for (name, text) in &self.measures {
            options.push(("--measure", text.as_ref().map_or_else(|| name.clone(), |text| assign(name, text))));
        }
        options.into_iter().flat_map(|(option, value)| [option.into(), value]).collect()
    }
}

//! Runs the library on the files of a temporary folder. A request is written as the command line that does the same.

use std::path::PathBuf;

use sant::{Analysis, Error, Experiment, Message, Session};

pub struct Sandbox {
    folder: tempfile::TempDir,
}

/// What a request gave.
#[derive(Default)]
pub struct Run {
    is_refused: bool,
    /// The text of an import.
    pub text: String,
    /// All errors and warnings, as a terminal shows them.
    pub messages: String,
    pub experiments: Vec<Experiment>,
}

impl Sandbox {
    pub fn new() -> Self {
        Sandbox { folder: tempfile::tempdir().unwrap() }
    }

    /// A folder that holds one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write(name, content);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    /// `import`, `check`, `solve` or `simulate`, then a path, and then options that each have a value.
    pub fn run(&self, request: &str) -> Run {
        let words = shlex::split(request).unwrap();
        let options: Vec<_> = words[2..].chunks(2).map(|pair| (pair[0].as_str(), pair[1].as_str())).collect();
        let mut run = Run::default();
        if let Err(error) = run.perform(&words[0], self.path(&words[1]), &options) {
            run.is_refused = true;
            run.hear(error.with_warnings());
        }
        run
    }
}

impl Run {
    fn hear(&mut self, messages: &[Message]) {
        self.messages.extend(messages.iter().map(|message| message.render(false)));
    }

    fn perform(&mut self, command: &str, path: PathBuf, options: &[(&str, &str)]) -> Result<(), Error> {
        // A wrong translation may well be unbounded, and should then fail at once.
        let mut session = Session::new().threads(1).limit("states", 100_000)?;
        for (_, limit) in options.iter().filter(|(option, _)| *option == "--limit") {
            let (name, value) = limit.split_once('=').unwrap();
            session = session.limit(name, value.parse().unwrap())?;
        }
        if command == "import" {
            let outcome = session.import(&path)?;
            self.hear(&outcome.messages);
            self.text = outcome.value;
            return session.parse("imported.sant", &self.text).map(drop);
        }
        let model = session.load(&path)?;
        self.hear(&model.warnings());
        let mut run = model.run();
        for (option, value) in options {
            run = match (*option, value.split_once('=')) {
                ("-p", Some((name, value))) => run.set_expression(name, value),
                ("--measure", Some((name, value))) => run.define_measure(name, value),
                ("--measure", None) => run.measure(value),
                ("--model", _) => run.model(value),
                ("--study", _) => run.study(value),
                _ => panic!("the option {option} {value} is not known here"),
            };
        }
        let outcome = match command {
            "check" => return Ok(()),
            "solve" => run.analyse(Analysis::Solve)?,
            "simulate" => run.confidence(0.999).precision(0.02).analyse(Analysis::Simulate)?,
            _ => panic!("the command {command} is not known here"),
        };
        self.hear(&outcome.messages);
        self.experiments = outcome.value.experiments;
        Ok(())
    }

    /// The text of an import that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        self.warns(&[]).text
    }

    /// Asserts success, and that the warnings hold each of the `phrases`.
    #[track_caller]
    pub fn warns(self, phrases: &[&str]) -> Self {
        assert!(!self.is_refused, "{}{}", self.text, self.messages);
        self.says(phrases)
    }

    /// Asserts success without a warning of the import.
    #[track_caller]
    pub fn expect_silent(self) -> Self {
        assert!(!self.is_refused && !self.messages.contains("W09"), "{}", self.messages);
        self
    }

    /// Asserts a refusal that holds each of the `phrases`.
    #[track_caller]
    pub fn fails(self, phrases: &[&str]) -> Self {
        assert!(self.is_refused, "{}{}", self.text, self.messages);
        self.says(phrases)
    }

    #[track_caller]
    fn says(self, phrases: &[&str]) -> Self {
        for phrase in phrases {
            assert!(self.messages.contains(phrase), "no `{phrase}` in:\n{}", self.messages);
        }
        self
    }
}

/// The first experiment of `solve ARGUMENTS`.
#[track_caller]
pub fn solve(sandbox: &Sandbox, arguments: &str) -> Experiment {
    sandbox.run(&format!("solve {arguments}")).warns(&[]).experiments.remove(0)
}

/// The first experiment of `simulate ARGUMENTS`.
#[track_caller]
pub fn simulate(sandbox: &Sandbox, arguments: &str) -> Experiment {
    sandbox.run(&format!("simulate {arguments}")).warns(&[]).experiments.remove(0)
}

/// Asserts the values of all the measures of a result, in their order: to 1e-9, or within a simulation's intervals.
#[track_caller]
pub fn assert_measures(result: &Experiment, expected: &[f64]) {
    assert_measures_within(result, expected, 1e-9);
}

/// The same, for values that another tool gives to fewer digits.
#[track_caller]
pub fn assert_measures_within(result: &Experiment, expected: &[f64], tolerance: f64) {
    let agree = |(found, expected): (&sant::Measure, &f64)| {
        let half_width = found.interval.map_or(0.0, |[low, high]| (high - low) / 2.0);
        let is_near = expected.is_finite() && (found.value - expected).abs() <= tolerance * expected.abs() + half_width;
        found.converged && (found.value == *expected || is_near)
    };
    let found: Vec<_> = result.measures.iter().map(|measure| measure.value).collect();
    let are_right = found.len() == expected.len() && result.measures.iter().zip(expected).all(agree);
    assert!(are_right, "{found:?} is not {expected:?}");
}

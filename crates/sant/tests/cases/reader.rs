//! Reads the expectations of the models in `tests/cases`, whose README gives the notation.

use std::path::{Path, PathBuf};

/// One `//>` line, with the lines under it.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub command: String,
    pub options: Vec<String>,
    /// Empty if the run must be refused.
    pub experiments: Vec<Expected>,
    pub refusal: Vec<String>,
    pub marked_lines: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Expected {
    pub states: Option<u64>,
    pub measures: Vec<(String, f64)>,
}

impl Case {
    pub fn is_refused(&self) -> bool {
        self.experiments.is_empty()
    }

    pub fn is_solved(&self) -> bool {
        self.command == "solve" && !self.is_refused()
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.windows(2).find(|pair| pair[0] == name).map(|pair| pair[1].as_str())
    }

    pub fn title(&self) -> String {
        format!("{} {} {}", self.command, self.path.file_name().unwrap().display(), self.options.join(" "))
    }
}

/// The cases of each file, with its name, such as `textbook/queues`.
pub fn files() -> Vec<(String, Vec<Case>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases");
    let entries = |folder: &Path| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = entries(&root).filter(|path| path.is_dir()).flat_map(|path| entries(&path)).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "sant"));
    paths.sort();
    assert!(!paths.is_empty(), "no cases in {}", root.display());
    let name = |path: &Path| {
        format!("{}/{}", path.parent().unwrap().file_name().unwrap().display(), path.file_stem().unwrap().display())
    };
    paths.into_iter().map(|path| (name(&path), read(path))).collect()
}

fn read(path: PathBuf) -> Vec<Case> {
    let text = std::fs::read_to_string(&path).unwrap();
    let marked_lines: Vec<usize> =
        (1..).zip(text.lines()).filter(|(_, line)| line.ends_with("//!")).map(|(n, _)| n).collect();
    let mut cases: Vec<Case> = Vec::new();
    for (mark, rest) in text.lines().filter_map(|line| line.split_at_checked(4)) {
        match mark {
            "//> " => {
                let mut options = shlex::split(rest).unwrap();
                let (path, command, marked_lines) = (path.clone(), options.remove(0), marked_lines.clone());
                cases.push(Case { path, command, options, experiments: Vec::new(), refusal: Vec::new(), marked_lines });
            }
            "//= " | "//~ " => cases.last_mut().unwrap().experiments.push(expected(rest)),
            "//? " => cases.last_mut().unwrap().refusal.extend(rest.split_whitespace().map(String::from)),
            _ => {}
        }
    }
    cases
}

fn expected(line: &str) -> Expected {
    let words: Vec<&str> = line.split_whitespace().collect();
    let mut measures: Vec<(String, f64)> =
        words.chunks(2).map(|pair| (pair[0].into(), pair[1].parse().unwrap())).collect();
    let states = (measures[0].0 == "states").then(|| measures.remove(0).1 as u64);
    Expected { states, measures }
}

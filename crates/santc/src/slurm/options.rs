//! The user's options for sbatch, of which a few must not reach both jobs as they are.

use crate::exit::Failure;

/// The short options of sbatch that take no value, and may stand together in one word.
const FLAGS: &str = "HOQsvW";

pub struct SbatchOptions {
    /// For both jobs.
    pub passed: Vec<String>,
    /// Whether `--wait` was given. It is for the merge alone, which is queued only when the first call has returned.
    pub waits: bool,
}

impl SbatchOptions {
    pub fn new(words: &[String]) -> Result<Self, Failure> {
        let mut options = SbatchOptions { passed: Vec::new(), waits: std::env::var_os("SBATCH_WAIT").is_some() };
        for word in words {
            // sbatch takes any start of a long name that no other option shares.
            let name = word.split('=').next().unwrap_or_default();
            let is = |long: &str, shortest: &str| long.starts_with(name) && name.starts_with(shortest);
            let (flags, rest) = short_options(word);
            if is("--array", "--ar") || rest.starts_with('a') {
                return Err(Failure::usage(
                    "`submit` sets `--array` itself; `--shards N` says how many tasks there are",
                ));
            }
            if is("--test-only", "--tes") || is("--wrap", "--wr") {
                return Err(Failure::usage(format!(
                    "with `{name}` sbatch would not queue the scripts; `--dry-run` prints them"
                )));
            }
            options.waits |= word == "--wait" || flags.contains('W');
            // `--quiet` would keep sbatch from telling the job's id, for which the merge has to wait.
            if flags.contains(['Q', 'W']) {
                let others = flags.replace(['Q', 'W'], "") + rest;
                if !others.is_empty() {
                    options.passed.push(format!("-{others}"));
                }
            } else if word != "--wait" && !is("--quiet", "--qu") {
                options.passed.push(word.clone());
            }
        }
        Ok(options)
    }
}

/// The flags at the start of a word of short options, and the rest of it; nothing for any other word.
fn short_options(word: &str) -> (&str, &str) {
    let Some(letters) = word.strip_prefix('-').filter(|letters| !letters.starts_with('-')) else { return ("", "") };
    letters.split_at(letters.find(|letter| !FLAGS.contains(letter)).unwrap_or(letters.len()))
}

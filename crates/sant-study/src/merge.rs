//! Puts the shards of a run together, and tells when two sets of results are not of one run.

use sant_diagnostics::Diagnostic;

use crate::analysis::simulate::pool;
use crate::codes::SHARDS;
use crate::results::{Results, Shard};

/// In what the runs behind two sets of results differ, if in anything but their shard's number.
pub fn difference(old: &Results, new: &Results) -> Option<String> {
    let (a, b) = (&old.settings, &new.settings);
    let command = |results: &Results| format!("{} {}", results.settings.command, results.settings.arguments.join(" "));
    let shards = |results: &Results| results.shard.map_or(1, |shard| shard.count);
    let extent = |results: &Results| results.shard.map(|shard| shard.experiments);
    Some(if old.version != new.version {
        format!("one is from santc {}, the other from {}", old.version, new.version)
    } else if a.sources != b.sources {
        "the text of the model, or of a file that it imports, has changed".into()
    } else if command(old) != command(new) {
        format!("the options differ: `{}` and `{}`", command(old), command(new))
    } else if a.design != b.design {
        "the experiments' parameters differ".into()
    } else if shards(old) != shards(new) || extent(old) != extent(new) {
        format!("the numbers of shards differ: {} and {}", shards(old), shards(new))
    } else {
        return None;
    })
}

/// What one run would have given, from its shards in any order, each with the name of its file.
/// Results that are whole already pass through, if they come alone.
pub fn merge(mut files: Vec<(String, Results)>) -> Result<Results, Diagnostic> {
    files.sort_by_key(|(_, results)| results.shard.map(|shard| shard.index));
    let Some((_, first)) = files.first() else { return Err(refusal("there is nothing to merge".into())) };
    let mut merged = first.clone();
    merged.shard = None;
    let total = match first.shard {
        None if files.len() == 1 => return Ok(files.remove(0).1),
        _ => complete(&files)?.experiments,
    };
    let is_split = total == 1 && merged.settings.command == "simulate";
    for (name, Results { experiments, shard, .. }) in &files {
        let Shard { index, count, .. } = shard.unwrap_or_default();
        let expected = if is_split { 1 } else { total.saturating_sub(u64::from(index) - 1).div_ceil(count.into()) };
        if experiments.len() as u64 != expected {
            return Err(refusal(format!("`{name}` has {} experiments, and should have {expected}", experiments.len())));
        }
    }
    let mut shards: Vec<_> = files.into_iter().map(|(_, results)| results.experiments.into_iter()).collect();
    merged.experiments = if is_split {
        vec![pool(shards.into_iter().flatten().collect())?]
    } else {
        (0..shards.len()).cycle().map_while(|turn| shards[turn].next()).collect()
    };
    merged.summarize();
    Ok(merged)
}

/// The first shard of `files`, which are in order, if they are each shard of one run once.
fn complete(files: &[(String, Results)]) -> Result<Shard, Diagnostic> {
    let (first_name, first) = &files[0];
    let mut indices = Vec::new();
    for (position, (name, results)) in files.iter().enumerate() {
        let Some(shard) = results.shard.filter(|shard| (1..=shard.count).contains(&shard.index)) else {
            return Err(refusal(format!("`{name}` is not a shard")).help("shards are written with `--shard I/N`"));
        };
        if let Some(difference) = difference(first, results) {
            return Err(refusal(format!("`{first_name}` and `{name}` are shards of different runs")).note(difference));
        }
        if indices.last() == Some(&shard.index) {
            let earlier = &files[position - 1].0;
            return Err(refusal(format!("shard {} is repeated: in `{earlier}` and `{name}`", shard.index)));
        }
        indices.push(shard.index);
    }
    let shard = first.shard.unwrap_or_default();
    let absent = (1..=shard.count).filter(|index| indices.binary_search(index).is_err());
    let listed: Vec<String> = absent.take(20).map(|index| index.to_string()).collect();
    match shard.count as usize - indices.len() {
        0 => Ok(shard),
        1 => Err(refusal(format!("shard {} of {} is missing", listed[0], shard.count))),
        missing => {
            let more = if missing > listed.len() { ", …" } else { "" };
            Err(refusal(format!("shards {}{more} of {} are missing", listed.join(", "), shard.count)))
        }
    }
}

fn refusal(message: String) -> Diagnostic {
    Diagnostic::new(SHARDS, message)
}

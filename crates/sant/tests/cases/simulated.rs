//! Each case that `solve` answers is also simulated, and must hold the exact value within its interval's allowance.

use crate::reader::Case;

/// Measures that simulation cannot reach in a test's time, by model. It marks them, or takes minutes.
const OUT_OF_REACH: &[(&str, &[&str])] = &[
    // It crosses once in 1e10 events.
    ("NearlySplit", &["left"]),
    // A path to its last time has 2e7 events.
    ("Periodic", &["early"]),
    // It takes 1e5 events to forget its start.
    ("Walk", &["mean", "top"]),
    // What is rare is to stay at home, or to end in one of many closed classes.
    ("Life", &["survives", "toss"]),
    ("Coins", &["all_heads"]),
    ("Ruin", &["wins"]),
    ("Bits", &["lost"]),
    // Its interval is that of a complement that was never seen, far wider than what is added to it.
    ("Residue", &["tiny"]),
    // The ends of its interval are rounded at 1, between its two complements.
    ("Complements", &["lost"]),
];

/// Files that take minutes to simulate, as their rates lie decades apart or their events are rare in a large space.
const TOO_SLOW: &[&str] = &["embedded.sant", "mapk_cascade.sant", "majority.sant", "alike_joins.sant"];

/// `case` with the options of a simulation, and without the measures that are out of reach.
pub fn simulated(case: &Case) -> Option<Case> {
    if TOO_SLOW.iter().any(|name| case.path.ends_with(name)) {
        return None;
    }
    let mut case = Case { command: "simulate".into(), ..case.clone() };
    let skipped = OUT_OF_REACH.iter().find(|(model, _)| case.option("--model") == Some(model));
    if let Some((_, skipped)) = skipped {
        case.experiments.iter_mut().for_each(|run| run.measures.retain(|(name, _)| !skipped.contains(&name.as_str())));
        let mut names: Vec<String> = case.experiments[0].measures.iter().map(|(name, _)| name.clone()).collect();
        names.dedup();
        case.options.extend(names.into_iter().flat_map(|name| ["--measure".into(), name]));
    }
    case.experiments.iter_mut().for_each(|run| run.states = None);
    case.options.retain(|option| option != "--no-lump" && option != "--no-reduce");
    case.options.extend(["--precision", "0.1", "--confidence", "0.999"].map(String::from));
    (!case.experiments[0].measures.is_empty()).then_some(case)
}

//! Finds out early that a state space will not fit, rather than after it has filled the memory.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_explore::{Lumping, Successors};
use sant_net::{Change, Distribution, Net};
use sant_structure::{Fingerprinter, Footprint};

/// A net of fewer places that is too large is so by the height of its markings, which short walks do not show.
const LEAST_PLACES: usize = 12;
/// A net of more activities takes too long for each step of a walk.
const MOST_ACTIVITIES: usize = 2_000;
/// A walk has about so many steps, which spreads the tokens of a net of any likely size.
const STEPS: std::ops::Range<usize> = 32..96;
/// The weights of the activities are powers of two, of up to so many bits.
const WEIGHT_BITS: u32 = 8;
/// The walks go on while their steps are at most this share of the states that they suggest, so that they cost far
/// less than the exploration that follows them.
const EFFORT: f64 = 0.1;
/// The least and the most walks.
const WALKS: (usize, usize) = (16, 4096);
/// Each transition of an explicit chain takes at least so many bytes while it is solved.
const BYTES_FOR_EACH_TRANSITION: f64 = 16.0;

/// The error that exploring the net of `engine` would end in, if that is as good as certain.
pub(crate) fn will_not_fit(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Option<Diagnostic> {
    let net = engine.net();
    if let Some(fault) = open_source(net) {
        return Some(fault);
    }
    if net.places.len() < LEAST_PLACES || net.activities.len() > MOST_ACTIVITIES {
        return None;
    }
    // An error on the way is left for the exploration to report, with its trace.
    by_collisions(engine, lumping, monitor).ok().flatten()
}

/// An activity that is always enabled and adds tokens that nothing takes away at once.
fn open_source(net: &Net) -> Option<Diagnostic> {
    let is_positive = |expr| net.constant(expr).is_some_and(|value| value.to_real() > 0.0);
    let sources = net.activities.iter().filter(|activity| {
        let has_rate = activity
            .delay()
            .is_some_and(|delay| delay.distribution == Distribution::Exponential && is_positive(delay.parameters[0]));
        has_rate && activity.inputs.is_empty()
    });
    let mut settled_at_once: Option<FxHashSet<_>> = None;
    for (source, case) in sources.flat_map(|source| source.cases.iter().map(move |case| (source, case))) {
        let is_taken = case.probability.map_or(source.cases.len() == 1, is_positive);
        if !is_taken || !case.gates.is_empty() || case.arcs.iter().any(|arc| !matches!(arc.change, Change::Add(_))) {
            continue;
        }
        let settled = settled_at_once.get_or_insert_with(|| {
            let instantaneous = net.activities.iter().filter(|activity| activity.is_instantaneous());
            instantaneous.flat_map(|activity| Footprint::of_activity(net, activity).writes).collect()
        });
        if let Some(arc) =
            case.arcs.iter().find(|arc| is_positive(arc.change.operand()) && !settled.contains(&arc.place))
        {
            let message = format!("the net is unbounded: `{}` can grow for ever", net.place_name(arc.place));
            return Some(
                Diagnostic::new(sant_explore::codes::UNBOUNDED, message)
                    .label(source.span, "this is always enabled, and adds tokens"),
            );
        }
    }
    None
}

/// Draws the neighbourhoods at the ends of independent random walks. If `f1` states are drawn once and `f2` twice, there
/// are at least about `f1² / 2 f2`, however unevenly the walks spread (Chao 1984).
fn by_collisions(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<Option<Diagnostic>, Diagnostic> {
    let limits = engine.limits();
    let mut successors = Successors::new(engine, lumping, monitor)?;
    let Some((start, _)) = successors.initial()?.into_iter().next() else { return Ok(None) };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut drawn: FxHashMap<u128, usize> = FxHashMap::default();
    // The number of states that have been drawn never, once, twice and more often. The first is not kept.
    let (mut frequencies, mut draws) = ([0.0_f64; 4], 0.0);
    for walks in 1..=WALKS.1 {
        let end = walk(&mut successors, &start, engine.net().activities.len(), &mut random)?;
        let mut neighbours = FxHashSet::from_iter([fingerprint(&end)]);
        successors.expand(&end, |next| _ = neighbours.insert(fingerprint(next.target)))?;
        draws += neighbours.len() as f64;
        for neighbour in neighbours {
            let times = drawn.entry(neighbour).or_default();
            frequencies[*times] -= 1.0;
            *times = (*times + 1).min(3);
            frequencies[*times] += 1.0;
        }
        let degree = draws / walks as f64;
        let by_memory = limits.get(Limit::Memory) as f64 / (BYTES_FOR_EACH_TRANSITION * degree);
        let (limit, most) = match limits.get(Limit::States) as f64 {
            by_states if by_states < by_memory => (Limit::States, by_states),
            _ => (Limit::Memory, by_memory),
        };
        let states = |twice: f64| frequencies[1] * frequencies[1] / (2.0 * twice);
        // Collisions come in clusters, as two ends that are near each other share neighbours.
        let cluster = degree.min(8.0);
        let at_least = states(frequencies[2] + 3.0 * (frequencies[2] * cluster).sqrt() + 3.0 * cluster);
        if walks >= WALKS.0 && at_least > most {
            decision!("{walks} random walks show more than {at_least:.1e} states, so the whole chain is not tried.");
            return Ok(Some(limits.exceeded(limit)));
        }
        if (walks >= WALKS.0 && (walks * STEPS.end) as f64 > EFFORT * states(frequencies[2] + 1.0))
            || walks == WALKS.1 || monitor.should_stop()
        {
            decision!(
                "{walks} random walks suggest some {:.0e} states or more.",
                states(frequencies[2] + 1.0).max(1.0)
            );
            break;
        }
    }
    Ok(None)
}

/// Each step takes a transition at random, whatever its rate. Every walk has its own weights for the activities, so
/// that some walks get far in each direction, although other activities would undo their way.
fn walk(successors: &mut Successors, start: &[Cell], activities: usize, random: &mut Xoshiro256PlusPlus) -> Result<Vec<Cell>, Diagnostic> {
    let weights: Vec<u32> = (0..activities).map(|_| 1 << random.random_range(0..WEIGHT_BITS)).collect();
    let (mut state, mut chosen) = (start.to_vec(), start.to_vec());
    for _ in 0..random.random_range(STEPS) {
        let mut total = 0_u64;
        successors.expand(&state, |next| {
            let weight = u64::from(weights[next.activity.index()]);
            total += weight;
            if random.random_range(0..total) < weight {
                next.target.clone_into(&mut chosen);
            }
        })?;
        state.clone_from(&chosen);
    }
    Ok(state)
}

fn fingerprint(cells: &[Cell]) -> u128 {
    let mut whole = Fingerprinter::default();
    whole.add(cells);
    whole.finish()
}

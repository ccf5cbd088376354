//! Finds out early that a state space will not fit, rather than after it has filled the memory.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_explore::{Lumping, Successors};
use sant_net::{ActivityId, Arc, Change, Distribution, PlaceId};
use sant_structure::Footprint;

use super::boxes::{any_content, change, executor};

/// A net of fewer places that is too large is so by the height of its markings, which a descent does not show.
const LEAST_PLACES: usize = 12;
/// A net of more activities takes too long for each state that is expanded.
const MOST_ACTIVITIES: usize = 2_000;
/// The tokens of a source are followed into so many places.
const MOST_HOLDERS: usize = 64;
/// A descent expands up to so many states for one place, and so many for each that it carries along.
const STATES_FOR_A_PLACE: usize = 32;
const STATES_FOR_A_DESCENT: usize = 600;
/// Each descent carries so many states along, and the next is made only if it gives this share of the limit. A narrow
/// one is cheap but mostly far too low. For a net that fits, the three wide ones all pass with a probability of at
/// most 1/8 by Markov's inequality, and in fact far less, as they vary little and miss most of the states.
const DESCENTS: [(usize, f64); 5] = [(1, 1e-5), (4, 1e-2), (32, 2.0), (32, 2.0), (32, 2.0)];
/// Each transition of an explicit chain takes at least so many bytes while it is solved.
const BYTES_FOR_EACH_TRANSITION: f64 = 16.0;

/// The error that exploring the net of `engine` would end in, if that is as good as certain.
pub(crate) fn will_not_fit(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Option<Diagnostic> {
    let net = engine.net();
    if let Some(fault) = open_source(engine) {
        return Some(fault);
    }
    if net.places.len() < LEAST_PLACES || net.activities.len() > MOST_ACTIVITIES {
        return None;
    }
    // An error on the way is left for the exploration to report, with its trace.
    by_descents(engine, lumping, monitor).ok().flatten()
}

/// An activity that is always enabled and adds tokens that nothing takes away at once.
fn open_source(engine: &Engine) -> Option<Diagnostic> {
    let net = engine.net();
    let is_positive = |expr| net.constant(expr).is_some_and(|value| value.to_real() > 0.0);
    let sources = net.activities.iter().filter(|activity| {
        let has_rate = activity
            .delay()
            .is_some_and(|delay| delay.distribution == Distribution::Exponential && is_positive(delay.parameters[0]));
        has_rate && activity.inputs.is_empty()
    });
    let mut writers = None;
    for (source, case) in sources.flat_map(|source| source.cases.iter().map(move |case| (source, case))) {
        let is_taken = case.probability.map_or(source.cases.len() == 1, is_positive);
        if !is_taken || !case.gates.is_empty() || case.arcs.iter().any(|arc| !matches!(arc.change, Change::Add(_))) {
            continue;
        }
        let writers = writers.get_or_insert_with(|| instantaneous_writers(engine));
        let is_kept = |arc: &&Arc| is_positive(arc.change.operand()) && keeps_tokens(engine, writers, arc.place);
        let takes_none = |arc: &Arc| net.constant(arc.change.operand()).is_some_and(|value| value.to_real() >= 0.0);
        if let Some(arc) = case.arcs.iter().find(is_kept)
            && (!writers.contains_key(&arc.place) || case.arcs.iter().all(takes_none))
        {
            let others = if writers.contains_key(&arc.place) { ", or a place that it feeds," } else { "" };
            let message = format!("the net is unbounded: `{}`{others} can grow for ever", net.place_name(arc.place));
            return Some(
                Diagnostic::new(sant_explore::codes::UNBOUNDED, message)
                    .label(source.span, "this is always enabled, and adds tokens"),
            );
        }
    }
    None
}

fn instantaneous_writers(engine: &Engine) -> FxHashMap<PlaceId, Vec<ActivityId>> {
    let (net, mut writers) = (engine.net(), FxHashMap::<_, Vec<_>>::default());
    for activity in engine.instantaneous() {
        for place in Footprint::of_activity(net, &net[*activity]).writes {
            writers.entry(place).or_default().push(*activity);
        }
    }
    writers
}

/// Whether the instantaneous activities at most pass the tokens of `place` on, as to a server or to the shortest queue.
fn keeps_tokens(engine: &Engine, writers: &FxHashMap<PlaceId, Vec<ActivityId>>, place: PlaceId) -> bool {
    let net = engine.net();
    let (mut holders, mut pending) = (FxHashSet::from_iter([place]), vec![place]);
    let ranges = |place| any_content(net, place);
    let (mut executor, mut cases) = (executor(net, &ranges, engine.limits()), Vec::new());
    while let Some(place) = pending.pop() {
        for activity in writers.get(&place).into_iter().flatten() {
            for case in 0..net[*activity].cases.len() {
                let Ok(after) = executor.fire(*activity, case, &mut Default::default()) else { return false };
                let gain = |(place, new)| (place, change(&executor.terms, new, place, ranges(place)).low);
                let gains: Vec<(PlaceId, f64)> = after.places.into_iter().map(gain).collect();
                pending
                    .extend(gains.iter().filter(|(place, gain)| *gain > 0.0 && holders.insert(*place)).map(|it| it.0));
                cases.push(gains);
            }
        }
        if holders.len() > MOST_HOLDERS {
            return false;
        }
    }
    cases.iter().all(|gains| gains.iter().filter(|it| holders.contains(&it.0)).map(|it| it.1).sum::<f64>() >= 0.0)
}

/// Estimates a lower bound on the number of states by Knuth's method (1975), with several states
/// carried along at once (Rubinstein 2013). The places are fixed one by one, each at
/// any of the values that it can reach without a change of those before. Different choices end in different states, so
/// the product of the numbers of choices along a random descent is, on average, a number of distinct states.
fn by_descents(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<Option<Diagnostic>, Diagnostic> {
    let (net, limits) = (engine.net(), engine.limits());
    let mut successors = Successors::new(engine, lumping, monitor)?;
    let Some((start, _)) = successors.initial()?.into_iter().next() else { return Ok(None) };
    let mut degree = 1.0;
    successors.expand(&start, |_| degree += 1.0)?;
    let by_memory = limits.get(Limit::Memory) as f64 / (BYTES_FOR_EACH_TRANSITION * degree);
    let (limit, most) = match limits.get(Limit::States) as f64 {
        by_states if by_states < by_memory => (Limit::States, by_states),
        _ => (Limit::Memory, by_memory),
    };
    // A place that many activities write would bar them all once it is fixed, so it comes last.
    let mut writers = vec![0_u32; net.places.len()];
    net.activities
        .iter()
        .flat_map(|activity| Footprint::of_activity(net, activity).writes)
        .for_each(|place| writers[place.index()] += 1);
    let mut places: Vec<usize> = (0..net.places.len()).filter(|place| writers[*place] > 0).collect();
    places.sort_by_key(|place| writers[*place]);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    for (width, share) in DESCENTS {
        let (mut carried, mut states, mut expanded) = (vec![start.clone()], 1.0, 0);
        for (position, place) in places.iter().enumerate() {
            if states > share * most || expanded > width * STATES_FOR_A_DESCENT || monitor.should_stop() {
                break;
            }
            let (before, mut next) = (carried.len(), Vec::new());
            for state in carried {
                next.extend(choices(&mut successors, state, *place, &places[..position])?);
            }
            expanded += next.len();
            states *= next.len() as f64 / before as f64;
            carried = next.partial_shuffle(&mut random, width).0.to_vec();
        }
        if states <= share * most {
            decision!(
                "A random descent with {width} states at a time shows only some {states:.0e} states, so the whole chain is tried."
            );
            return Ok(None);
        }
    }
    decision!("Random descents show more than {:.1e} states, so the whole chain is not tried.", 2.0 * most);
    Ok(Some(limits.exceeded(limit)))
}

/// `state`, and one state for each other value of `place` that it leads to while the `fixed` places stay as they are.
fn choices(
    successors: &mut Successors,
    state: Vec<Cell>,
    place: usize,
    fixed: &[usize],
) -> Result<Vec<Vec<Cell>>, Diagnostic> {
    let mut found = vec![state];
    let mut next = 0;
    while next < found.len() && found.len() < STATES_FOR_A_PLACE {
        let source = found[next].clone();
        successors.expand(&source, |transition| {
            let target = transition.target;
            if found.iter().all(|state| state[place] != target[place])
                && fixed.iter().all(|other| target[*other] == source[*other])
            {
                found.push(target.to_vec());
            }
        })?;
        next += 1;
    }
    Ok(found)
}

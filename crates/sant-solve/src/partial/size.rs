//! Finds out early that a state space will not fit, rather than after it has filled the memory.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_explore::{Lumping, Successors};
use sant_net::{Change, Distribution, Net};
use sant_structure::Footprint;

/// A net of fewer places that is too large is so by the height of its markings, which a descent does not show.
const LEAST_PLACES: usize = 12;
/// A net of more activities takes too long for each state that is expanded.
const MOST_ACTIVITIES: usize = 2_000;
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
    if let Some(fault) = open_source(net) {
        return Some(fault);
    }
    if net.places.len() < LEAST_PLACES || net.activities.len() > MOST_ACTIVITIES {
        return None;
    }
    // An error on the way is left for the exploration to report, with its trace.
    by_descents(engine, lumping, monitor).ok().flatten()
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

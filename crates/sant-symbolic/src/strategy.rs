//! Which of the explicit search and the diagram is used for a net. Nothing in a net tells which is the faster, so they
//! take turns with growing allowances. These are counted in states and steps, so that runs repeat.

use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Lumping;

use crate::budget::{Effort, STEPS_PER_STATE, Stop};
use crate::survey::{Diagram, Size, Survey};

/// A net with at most so many states is always listed: that takes a few milliseconds.
const SMALL_STATES: u64 = 20_000;
/// The second listing goes beyond the size at which it looks for a proof that the net is unbounded.
const MEDIUM_STATES: u64 = 1_000_000;
const LARGE_STATES: u64 = 8_000_000;
/// A state of a large net costs more, so that a listing is also held to so many states times places and activities.
const SMALL_WORK: u64 = 20_000_000;
const MEDIUM_WORK: u64 = 500_000_000;
const LARGE_WORK: u64 = 4_000_000_000;
/// Some hundredths of a second.
const QUICK: Effort = Effort { steps: 8_000_000, earns: false };
/// About as long as the second listing, and then as much as the explicit search would need for the states found.
const MODERATE: Effort = Effort { steps: 12_000_000, earns: true };
/// The same for the third listing. A step takes several times as long once the tables have outgrown the caches.
pub(crate) const THOROUGH: Effort = Effort { steps: 150_000_000, earns: true };
/// The steps for the shortest traces to dead markings: some ten seconds.
const TRACING_STEPS: u64 = 1_000_000_000;

/// The size of a net's state space, if a diagram gives it within some hundredths of a second. A net with an error has
/// none.
pub fn count(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Option<Size> {
    saturate_quickly(engine, lumping, monitor).map(|(_, size)| size)
}

fn size_of_net(engine: &Engine) -> u64 {
    (1 + engine.net().places.len() + engine.net().activities.len()) as u64
}

pub(crate) fn saturate_quickly<'a>(
    engine: &'a Engine<'a>,
    lumping: Lumping,
    monitor: &Monitor,
) -> Option<(Diagram<'a>, Size)> {
    let counted = Diagram::new(engine, lumping, QUICK, monitor).and_then(|mut diagram| {
        diagram.saturate()?;
        diagram.forest.budget.effort.steps *= 2;
        let size = diagram.size()?;
        Ok((diagram, size))
    });
    counted.inspect_err(|stop| decision!("The states are not counted on a decision diagram, as {stop}.")).ok()
}

/// Explores a net with delays of any kind, by whichever method gets there.
pub fn survey(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<Survey, Diagnostic> {
    let (size, most_states) = (size_of_net(engine), engine.limits().get(Limit::States));
    if most_states <= SMALL_STATES {
        return sant_explore::survey(engine, lumping, monitor).map(Survey::from);
    }
    let listings = [(SMALL_STATES, SMALL_WORK), (MEDIUM_STATES, MEDIUM_WORK), (LARGE_STATES, LARGE_WORK)]
        .map(|(states, work)| states.min(work / size).min(most_states));
    // The net has at least `found` states, so a shorter listing is of no use.
    let (mut found, mut stopped) = (0, None);
    for (turn, effort) in [QUICK, MODERATE, THOROUGH].into_iter().enumerate() {
        // Only the second listing tells well which places are growing, so it is never left out for a diagram's count.
        if turn < 2 || found <= listings[turn] {
            match sant_explore::survey_within(engine, lumping, listings[turn], monitor) {
                Err(fault) if fault.is_limit(Limit::States) => (found, stopped) = (listings[turn] + 1, Some(fault)),
                Err(fault) if fault.is_limit(Limit::Memory) => (found, stopped) = (u64::MAX, Some(fault)),
                listed => return listed.map(Survey::from),
            }
        }
        decision!("The net has too many states to list quickly, so a decision diagram is tried.");
        let next_listing = listings.get(turn + 1).copied().unwrap_or(0);
        let stop = match Diagram::new(engine, lumping, effort, monitor) {
            Err(stop) => stop,
            Ok(mut diagram) => match attempt(&mut diagram, next_listing) {
                Ok(surveyed) => return surveyed,
                Err(stop) => {
                    found = found.max(diagram.forest.largest as u64);
                    stop
                }
            },
        };
        if stop == Stop::Interrupted {
            // The listing has seen which places were growing.
            let mut fault = monitor.stopped();
            (fault.notes, fault.labels) =
                stopped.map(|listed| (listed.notes.clone(), listed.labels.clone())).unwrap_or_default();
            return Err(fault);
        }
        decision!("The decision diagram is given up, as {stop}; the states are listed one by one.");
        if effort == MODERATE && stop != Stop::Work {
            break;
        }
    }
    sant_explore::survey(engine, lumping, monitor).map(Survey::from)
}

/// Explores a net on a diagram whatever its size, so that a test can hold the one method against the other. The outer
/// error says why there is no diagram.
pub fn survey_by_diagram(engine: &Engine, lumping: Lumping) -> Result<Result<Survey, Diagnostic>, String> {
    let diagram = Diagram::new(engine, lumping, THOROUGH, &Monitor::default());
    diagram.and_then(|mut diagram| attempt(&mut diagram, 0)).map_err(|stop| stop.to_string())
}

/// `next_listing` is the number of states up to which the next turn would list the net.
fn attempt(diagram: &mut Diagram, next_listing: u64) -> Result<Result<Survey, Diagnostic>, Stop> {
    match diagram.saturate() {
        Err(Stop::Fault) => return diagram.fault().map(Err),
        saturated => saturated?,
    }
    let nodes: usize = diagram.nodes.iter().map(Vec::len).sum();
    decision!("Saturation gives the states as a decision diagram of {nodes} nodes on {} levels.", diagram.nodes.len());
    let (states, budget) = (diagram.forest.largest, &mut diagram.forest.budget);
    // The rest may cost a net that is about to be listed no more than its listing, which gives the traces too.
    let is_listable = states <= next_listing as f64;
    let listing = QUICK.steps + (states * STEPS_PER_STATE).min(TRACING_STEPS as f64) as u64;
    let (counting, tracing) = if is_listable { (QUICK.steps, listing) } else { (THOROUGH.steps, TRACING_STEPS) };
    budget.effort = Effort { steps: 2 * budget.spent + counting, earns: true };
    diagram.survey(tracing, is_listable).map(Ok)
}

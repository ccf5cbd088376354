//! Builds as much of a chain as some measures need, and lets the caller give up on one that grows large.

use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::Engine;

use crate::Space;
use crate::batch::{Batch, Expanded};
use crate::event::Events;
use crate::prepared::{Lumping, PreparedNet, Purpose};
use crate::rows::{Dynamics, Rows};
use crate::search::{Recorder, Search};
use crate::stops::Stops;
use crate::survey::Counts;

/// A chain is large at so many states, which take seconds to solve, or at one part in so many of the memory limit.
const LARGE_STATES: usize = 1 << 21;
const LARGE_MEMORY_PARTS: u64 = 8;

/// What the first states of a chain tell of its kind.
#[derive(Clone, Copy, Debug)]
pub struct Glimpse {
    /// The breadth-first levels so far.
    pub levels: usize,
    /// The greatest rate over the least.
    pub stiffness: f64,
}

/// It is called once if the chain grows large, and its error ends the search.
pub type WhenLarge<'a> = &'a (dyn Fn(Glimpse) -> Result<(), Diagnostic> + Sync);

/// The states and the transitions of a net beyond those of its chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Beyond {
    pub states: u64,
    pub transitions: u64,
}

/// The chain in which the `stops` are absorbing. What lies beyond them is counted and checked for errors, but not kept.
pub fn explore_until(
    engine: &Engine,
    lumping: Lumping,
    stops: &Stops,
    when_large: Option<WhenLarge>,
    monitor: &Monitor,
) -> Result<(Space, Dynamics, Beyond), Diagnostic> {
    let prepared = PreparedNet::new(engine, lumping, Purpose::Chain, monitor)?;
    let rows = Rows::new(&prepared.rewards);
    let large_bytes = engine.limits().get(Limit::Memory) / LARGE_MEMORY_PARTS;
    let mut watched = Watched { rows, when_large, large_bytes, levels: 0, level_end: 0 };
    match search_twice(&prepared, stops, &mut watched) {
        Ok((space, beyond)) => Ok((space, watched.rows.finish()?, beyond)),
        Err(fault) if stops.is_empty() || fault.limit.is_some() || monitor.should_stop() => Err(fault),
        // The two searches may come upon an error by a longer way than one search does.
        Err(fault) => Err(crate::search::search(&prepared, &mut Counts::default()).err().unwrap_or(fault)),
    }
}

fn search_twice(prepared: &PreparedNet, stops: &Stops, watched: &mut Watched) -> Result<(Space, Beyond), Diagnostic> {
    let mut search = Search::start(prepared)?;
    if stops.is_empty() {
        search.run(Expanded::All, watched)?;
        let states = search.states();
        return Ok((search.into_space(states), Beyond::default()));
    }
    search.run(Expanded::Before(stops), watched)?;
    let (kept, has_row) = (search.states(), watched.rows.are_filled());
    let mut counts = Counts::beside(watched.rows.bytes());
    if has_row.contains(&false) {
        search.run(Expanded::Except(&has_row), &mut counts)?;
    }
    let beyond = Beyond { states: (search.states() - kept) as u64, transitions: counts.transitions };
    if beyond != Beyond::default() {
        decision!(
            "The chain stops at the targets. {} states and {} transitions beyond them are only counted.",
            beyond.states,
            beyond.transitions
        );
    }
    Ok((search.into_space(kept), beyond))
}

struct Watched<'a> {
    rows: Rows,
    when_large: Option<WhenLarge<'a>>,
    large_bytes: u64,
    levels: usize,
    /// The first state of the next level.
    level_end: usize,
}

impl Recorder for Watched<'_> {
    fn record(&mut self, batch: &Batch, plain: &Events) -> Result<(), Diagnostic> {
        self.rows.record(batch, plain)?;
        let Some(when_large) = self.when_large else { return Ok(()) };
        // No batch is longer than the frontier was, so none spans a whole level.
        if batch.end().index() > self.level_end {
            self.levels += 1;
            self.level_end = batch.targets.iter().map(|target| target.index()).fold(batch.end().index(), usize::max);
        }
        if batch.end().index() >= LARGE_STATES || self.rows.bytes() >= self.large_bytes {
            self.when_large = None;
            when_large(Glimpse { levels: self.levels, stiffness: self.rows.stiffness() })?;
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.rows.bytes()
    }
}

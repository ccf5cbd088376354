//! What `santc explore` tells of a net: its size, the bounds of its places, and its dead markings.

use sant_diagnostics::{Diagnostic, Limit, Monitor};
use sant_engine::{Cell, Engine, from_cell};
use sant_net::{PlaceId, PlaceKind, Value};
use sant_numeric::StateId;

use crate::batch::Batch;
use crate::event::Events;
use crate::layout::Extent;
use crate::prepared::{DelayKind, Lumping, PreparedNet, Purpose};
use crate::search::{Recorder, search};
use crate::space::Found;
use crate::{Drive, Step, trace};

/// So many dead markings are kept as examples.
pub const DEAD_EXAMPLES: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub states: u64,
    /// The pairs of different states of which the first leads to the second.
    pub transitions: u64,
    /// For each place, over the stable markings.
    pub bounds: Vec<PlaceBounds>,
    /// The number of states in which nothing can complete.
    pub dead: u64,
    /// The nearest few of those.
    pub dead_markings: Vec<DeadMarking>,
    /// Whether the net has delays that a chain cannot hold. Any enabled activity is taken to be able to complete next,
    /// so some of the markings may be ruled out by timing.
    pub ignores_timing: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlaceBounds {
    pub least: Value,
    pub most: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DeadMarking {
    /// The content of each place.
    pub marking: Vec<Value>,
    /// The completions that lead to it, with as few timed ones as can be.
    pub trace: Vec<Step>,
}

#[derive(Default)]
pub(crate) struct Counts {
    /// What is held elsewhere during the search.
    bytes: u64,
    pub transitions: u64,
    dead: u64,
    examples: Vec<StateId>,
    row: Vec<StateId>,
}

impl Counts {
    pub fn beside(bytes: u64) -> Self {
        Counts { bytes, ..Counts::default() }
    }

    #[inline]
    fn distinct(&mut self, source: StateId, targets: &[StateId]) -> usize {
        // Most rows are short and hold no repeat, which a filter of one word for each half of the hash can show.
        let bit = |state: &StateId| 1_u128 << (state.0.wrapping_mul(0x9e37_79b9) >> 25);
        if targets.iter().fold(bit(&source), |seen, target| seen | bit(target)).count_ones() as usize > targets.len() {
            return targets.len();
        }
        self.row.clear();
        self.row.extend(targets.iter().filter(|target| **target != source));
        self.row.sort_unstable();
        self.row.dedup();
        self.row.len()
    }
}

impl Recorder for Counts {
    fn record(&mut self, batch: &Batch, plain: &Events) -> Result<(), Diagnostic> {
        for (source, mut row) in batch.rows() {
            let distinct = self.distinct(source, &batch.targets[row.clone()]);
            self.transitions += distinct as u64;
            if distinct == 0 && row.all(|position| batch.event(position, plain).0.is_impossible()) {
                self.dead += 1;
                if self.examples.len() < DEAD_EXAMPLES {
                    self.examples.push(source);
                }
            }
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// Explores a net with delays of any kind, and keeps no chain.
pub fn survey(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<Survey, Diagnostic> {
    survey_within(engine, lumping, engine.limits().get(Limit::States), monitor)
}

/// The same with another limit on the states.
pub fn survey_within(engine: &Engine, lumping: Lumping, states: u64, monitor: &Monitor) -> Result<Survey, Diagnostic> {
    let mut prepared = PreparedNet::new(engine, lumping, Purpose::Survey, monitor)?;
    prepared.limits.set(Limit::States, states);
    let mut counts = Counts::default();
    let space = search(&prepared, &mut counts)?;
    let found = space.found();
    Ok(Survey {
        states: space.states() as u64,
        transitions: counts.transitions,
        bounds: bounds(&prepared, found),
        dead: counts.dead,
        dead_markings: counts.examples.iter().map(|state| dead_marking(&prepared, found, *state)).collect(),
        ignores_timing: ignores_timing(&prepared),
    })
}

pub(crate) fn dead_marking(prepared: &PreparedNet, found: Found, state: StateId) -> DeadMarking {
    let (trace, cells) = trace::to_state(prepared, found, state);
    let places = prepared.engine.net().places.iter();
    DeadMarking { marking: places.zip(cells).map(|(place, cell)| from_cell(cell, place.kind.ty())).collect(), trace }
}

pub(crate) fn ignores_timing(prepared: &PreparedNet) -> bool {
    let is_markovian = |delay: &DelayKind| match delay {
        DelayKind::Exponential => true,
        DelayKind::Varying(_) => false,
        DelayKind::Timer(timer) => timer.drive() == Drive::Phase,
        DelayKind::General => false,
    };
    !prepared.timed.iter().all(|timed| is_markovian(&timed.delay))
}

/// Maps the bits of reals to ints in the same order, and back.
fn ordered(cell: Cell) -> Cell {
    if cell < 0 { cell ^ Cell::MAX } else { cell }
}

fn bounds(prepared: &PreparedNet, found: Found) -> Vec<PlaceBounds> {
    let net = prepared.engine.net();
    let is_real = |place: &PlaceId| net[*place].kind == PlaceKind::Real;
    let mut extents = found.extents(found.parents.len());
    for place in net.place_ids().filter(is_real) {
        let cells = found.keys.chunks_exact(found.layout.words).map(|key| found.layout.fields[place.index()].read(key));
        let extent = cells.map(|cell| Extent::of(ordered(cell))).reduce(Extent::hull);
        extents[place.index()] = extent.unwrap_or(Extent::ALL);
    }
    prepared.lumped.spread(&mut extents);
    let of_place = |(place, extent): (PlaceId, Extent)| {
        let value = |cell| from_cell(if is_real(&place) { ordered(cell) } else { cell }, net[place].kind.ty());
        PlaceBounds { least: value(extent.low), most: value(extent.high) }
    };
    net.place_ids().zip(extents).map(of_place).collect()
}

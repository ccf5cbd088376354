//! Some consecutive states and their moves: the unit of work that passes between threads.

use std::ops::Range;

use sant_engine::{Cell, Scratch};
use sant_numeric::StateId;

use crate::event::{Earned, Event, EventId, Events, earnings};
use crate::layout::Layout;
use crate::packed_moves::{ActivityPartition, PackedMoves};
use crate::prepared::PreparedNet;
use crate::stops::Stops;
use crate::store::push_key;
use crate::successors::{Generator, Successor};
use crate::trace::Fault;

/// A batch ends early once its successors take this many words, as a wide net can have very many.
const MOST_WORDS: usize = 1 << 22;

#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub first: StateId,
    /// The packed markings of the states.
    pub sources: Vec<u64>,
    /// Where the moves of each state end. There are fewer than states if the batch was cut short.
    pub ends: Vec<u32>,
    /// For each move: the packed marking that it leads to, its event, and then the state with that marking.
    pub keys: Vec<u64>,
    pub labels: Vec<EventId>,
    pub targets: Vec<StateId>,
    /// The moves whose targets were not yet stored when they were looked up.
    pub missing: Vec<u32>,
    /// The events that are not plain, whose ids follow those of the plain ones.
    events: Events,
    /// Cells, and contents that did not fit them. The batch must then be made again with a wider layout.
    pub outgrown: Vec<(usize, Cell)>,
    /// What went wrong in the state after the last that has an end.
    pub fault: Option<Fault>,
    /// For the conditions of the stops.
    scratch: Option<Scratch>,
}

/// The states whose moves are generated. The others get none.
#[derive(Clone, Copy)]
pub(crate) enum Expanded<'a> {
    All,
    /// All but the stops.
    Before(&'a Stops),
    /// All but those that are flagged.
    Except(&'a [bool]),
}

/// What every batch is generated with.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub prepared: &'a PreparedNet<'a>,
    pub partition: &'a ActivityPartition,
    pub layout: &'a Layout,
    pub packed_moves: &'a PackedMoves,
    pub expanded: Expanded<'a>,
}

impl Batch {
    pub fn generate(&mut self, context: Context, generator: &mut Generator, cells: &mut [Cell]) {
        let Context { prepared, partition, layout, packed_moves, expanded } = context;
        self.ends.clear();
        self.keys.clear();
        self.labels.clear();
        self.events.clear();
        self.outgrown.clear();
        self.fault = None;
        let is_all_plain = partition.others.is_empty() && prepared.engine.net().invariants.is_empty();
        let sources = std::mem::take(&mut self.sources);
        for (state, key) in (self.first.index()..).zip(sources.chunks_exact(layout.words)) {
            let is_passed_over = match expanded {
                Expanded::All => false,
                Expanded::Before(stops) => {
                    layout.unpack(key, cells);
                    stops.contains(
                        prepared.engine,
                        cells,
                        self.scratch.get_or_insert_with(|| prepared.engine.scratch()),
                    )
                }
                Expanded::Except(flags) => flags.get(state) == Some(&true),
            };
            if is_passed_over {
                self.ends.push(self.labels.len() as u32);
                continue;
            }
            let fits = packed_moves.apply(key, &mut self.keys, &mut self.labels);
            if !fits || !is_all_plain {
                // The general way finds out which cell is outgrown, or reports an overflow.
                let activities = if fits { &partition.others } else { &prepared.timed };
                layout.unpack(key, cells);
                self.fault =
                    generator.expand(prepared, activities, cells, &mut |next| self.push(context, key, next)).err();
            }
            if self.fault.is_some() || !self.outgrown.is_empty() {
                break;
            }
            self.ends.push(self.labels.len() as u32);
            // Gates with long loops can make even one batch slow.
            if self.keys.len() > MOST_WORDS
                || !is_all_plain && self.ends.len().is_multiple_of(16) && prepared.monitor.should_stop()
            {
                break;
            }
        }
        self.sources = sources;
        self.labels.truncate(self.ends.last().map_or(0, |end| *end as usize));
        self.keys.truncate(self.labels.len() * layout.words);
    }

    #[inline]
    fn push(&mut self, Context { layout, partition, .. }: Context, source: &[u64], next: Successor) {
        let start = self.keys.len();
        push_key(&mut self.keys, source);
        let key = &mut self.keys[start..];
        let fits = match next.changes {
            Some(changes) => {
                changes.iter().all(|(place, _)| layout.fields[place.index()].write(key, next.cells[place.index()]))
            }
            None => layout.pack(next.cells, key),
        };
        if !fits {
            let cells = next.cells.iter().copied().enumerate();
            self.outgrown.extend(cells.filter(|(cell, value)| !layout.fields[*cell].write(key, *value)));
        }
        let id = self.events.push(next.event, earnings(next.weight));
        self.labels.push(EventId::new(partition.plain.len() + id.index()));
    }

    /// The state after the last whose moves are known.
    pub fn end(&self) -> StateId {
        StateId::new(self.first.index() + self.ends.len())
    }

    /// Each state, with the positions of its moves.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = (StateId, Range<usize>)> {
        let starts = std::iter::once(&0).chain(&self.ends);
        (self.first.0..).map(StateId).zip(starts.zip(&self.ends).map(|(start, end)| *start as usize..*end as usize))
    }

    /// The event of the move at `position`.
    #[inline]
    pub fn event<'a>(&'a self, position: usize, plain: &'a Events) -> (&'a Event, &'a [Earned]) {
        let label = self.labels[position];
        label
            .index()
            .checked_sub(plain.len())
            .map_or_else(|| plain.get(label), |own| self.events.get(EventId::new(own)))
    }
}

//! Some consecutive states and their moves: the unit of work that passes between threads.

use std::ops::Range;

use sant_engine::{Cell, Scratch};
use sant_numeric::StateId;

use crate::event::{Earned, Event, EventId, Events, earnings};
use crate::layout::Layout;
use crate::packed_moves::{PackedMoves, PackedPartition};
use crate::partition::ActivityPartition;
use crate::prepared::PreparedNet;
use crate::stops::Stops;
use crate::store::push_key;
use crate::successors::{Generator, Successor, is_in_range};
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
    /// For rates, and for the conditions of the stops.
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
    pub packed_moves: &'a PackedPartition,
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
            let fits = packed_moves.plain.apply(key, &mut self.keys, &mut self.labels);
            if !fits {
                // The general way finds out which cell is outgrown, or reports an overflow.
                layout.unpack(key, cells);
                let all = &prepared.timed;
                self.fault = generator.expand(prepared, all, cells, &mut |next| self.push(context, key, next)).err();
            } else if !is_all_plain {
                layout.unpack(key, cells);
                self.fault = self.add_others(context, key, generator, cells).err();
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

    /// Checks the invariants in the state `key`, which `cells` holds, and adds the moves that are not plain.
    #[inline]
    fn add_others(
        &mut self,
        context: Context,
        key: &[u64],
        generator: &mut Generator,
        cells: &mut [Cell],
    ) -> Result<(), Fault> {
        let Context { prepared, partition, packed_moves, .. } = context;
        generator.check_invariants(prepared, cells)?;
        for (run, moves) in partition.runs.iter().zip(&packed_moves.runs) {
            let before = (self.keys.len(), self.labels.len());
            if let Some(events) = &run.unit_events
                && self.add_at_their_rates(context, (moves, events), key, cells)
            {
                continue;
            }
            self.keys.truncate(before.0);
            self.labels.truncate(before.1);
            let activities = &partition.others[run.activities.clone()];
            generator.visit_successors(prepared, activities, cells, &mut |next| self.push(context, key, next))?;
        }
        Ok(())
    }

    /// Makes packed `moves`, whose `unit_events` lack only the rates. It gives up, with `false`, if a marking does not
    /// fit or a rate is 0 or faulty.
    #[inline]
    fn add_at_their_rates(
        &mut self,
        context: Context,
        (moves, unit_events): (&PackedMoves, &Events),
        key: &[u64],
        cells: &[Cell],
    ) -> bool {
        let (engine, first) = (context.prepared.engine, self.labels.len());
        if !moves.apply(key, &mut self.keys, &mut self.labels) {
            return false;
        }
        let scratch = self.scratch.get_or_insert_with(|| engine.scratch());
        let mut rate = 0.0;
        for label in &mut self.labels[first..] {
            let (event, earned) = unit_events.get(*label);
            if event.case == Some(0) {
                rate = engine.rate(event.activity, cells, scratch).unwrap_or(f64::NAN);
            }
            if !is_in_range(rate) {
                return false;
            }
            let event = Event { base: (rate * event.base).max(f64::MIN_POSITIVE), ..*event };
            let id = self.events.push(event, earned.iter().copied());
            *label = EventId::new(context.partition.plain.len() + id.index());
        }
        true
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

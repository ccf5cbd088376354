//! The generator of the search, run on a few activities at a time, for a caller that handles sets of states and so has
//! only a part of each. It also turns a path of states that such a caller has found into a trace.

use std::ops::Range;

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::{Cell, Engine};
use sant_net::ActivityId;
use sant_numeric::StateId;

use crate::layout::{Extent, Layout, Need};
use crate::prepared::{Lumping, PreparedNet, Purpose, TimedActivity};
use crate::space::Found;
use crate::successors::{Generator, Successor};
use crate::timers::Timers;
use crate::{DeadMarking, Transition, survey, trace};

/// Some timed activities, with all the instantaneous ones and the timers that their completions can affect.
#[derive(Debug)]
pub struct Scope {
    timed: Vec<TimedActivity>,
    instantaneous: Vec<ActivityId>,
    timers: Timers,
}

/// Takes delays of any kind, as [`crate::survey`] does.
#[derive(Debug)]
pub struct ScopedSuccessors<'a> {
    prepared: PreparedNet<'a>,
    generator: Generator,
}

impl<'a> ScopedSuccessors<'a> {
    pub fn new(engine: &'a Engine<'a>, lumping: Lumping, monitor: &Monitor) -> Result<Self, Diagnostic> {
        let prepared = PreparedNet::new(engine, lumping, Purpose::Survey, monitor)?;
        Ok(ScopedSuccessors { generator: Generator::new(&prepared), prepared })
    }

    /// The number of cells of a state: the places, and then the timers.
    pub fn width(&self) -> usize {
        self.prepared.timers.end()
    }

    pub fn lumping(&self) -> Lumping {
        self.prepared.lumping
    }

    pub fn ignores_timing(&self) -> bool {
        survey::ignores_timing(&self.prepared)
    }

    /// Whether a state holds the phase of the delay of `activity`.
    pub fn has_timer(&self, activity: ActivityId) -> bool {
        self.prepared.timers.of(activity).is_some()
    }

    /// The cells of the timers of some consecutive activities.
    pub fn timer_cells(&self, activities: Range<usize>) -> Range<usize> {
        self.prepared.timers.cells_of(activities)
    }

    /// The states in which the net may start, each with its probability. A state may be listed more than once.
    pub fn initial(&mut self) -> Result<Vec<(Vec<Cell>, f64)>, Diagnostic> {
        let mut states = Vec::new();
        let started = self
            .generator
            .start(&self.prepared, &mut |first: Successor| states.push((first.cells.to_vec(), first.event.rate())));
        started.map(|()| states).map_err(|fault| trace::explain_start(&self.prepared, fault))
    }

    /// `timers` are in order.
    pub fn scope(&self, timed: &[ActivityId], instantaneous: &[ActivityId], timers: &[ActivityId]) -> Scope {
        let mut instantaneous = instantaneous.to_vec();
        instantaneous.sort_unstable_by_key(|it| (std::cmp::Reverse(self.prepared.engine.priority(*it)), *it));
        let within_scope = |activity: &ActivityId| {
            let position = self.prepared.timed.binary_search_by_key(activity, |timed| timed.activity).ok()?;
            let mut timed = self.prepared.timed[position].clone();
            timed.may_enable.retain(|other| instantaneous.contains(other));
            Some(timed)
        };
        let timed = timed.iter().filter_map(within_scope).collect();
        Scope { timed, instantaneous, timers: self.prepared.timers.only(timers) }
    }

    /// Visits each transition from `state` by the timed activities of `scope`, and tells
    /// whether that went without an error. Only the cells that the activities of the scope touch need be right.
    pub fn expand(&mut self, scope: &mut Scope, state: &mut [Cell], mut visit: impl FnMut(Transition)) -> bool {
        self.exchange(scope);
        let mut visit_possible = |next: Successor| {
            if !next.event.is_impossible() {
                visit(Transition::new(next, &self.prepared.rewards));
            }
        };
        let expanded = self.generator.visit_successors(&self.prepared, &scope.timed, state, &mut visit_possible);
        self.exchange(scope);
        expanded.is_ok()
    }

    fn exchange(&mut self, scope: &mut Scope) {
        std::mem::swap(&mut self.prepared.instantaneous, &mut scope.instantaneous);
        std::mem::swap(&mut self.prepared.timers, &mut scope.timers);
    }

    /// The last state of `path` with its trace, if the net can take that path from its start.
    pub fn dead_marking(&self, path: &[Vec<Cell>]) -> Option<DeadMarking> {
        self.along(path, |found, last| Some(survey::dead_marking(&self.prepared, found, last)))
    }

    /// The error in the last state of `path`, with its trace, if the net can take that path and has an error there.
    pub fn fault(&self, path: &[Vec<Cell>]) -> Option<Diagnostic> {
        self.along(path, |found, last| {
            let (prepared, mut cells) = (&self.prepared, found.cells(last));
            let fault = Generator::new(prepared).expand(prepared, &prepared.timed, &mut cells, &mut |_| {}).err()?;
            Some(trace::explain(prepared, found, last, fault))
        })
    }

    /// Gives `tell` the states of `path` as though a search had found just those, and the last of them.
    fn along<T>(&self, path: &[Vec<Cell>], tell: impl FnOnce(Found, StateId) -> Option<T>) -> Option<T> {
        let need = |cell: usize| {
            let extent = path.iter().map(|state| Extent::of(state[cell])).reduce(Extent::hull)?;
            Some(Need { extent, proved: true })
        };
        let layout = Layout::new(&(0..self.width()).map(need).collect::<Option<Vec<_>>>()?, 0);
        let mut keys = vec![0; path.len() * layout.words];
        for (state, key) in path.iter().zip(keys.chunks_exact_mut(layout.words)) {
            layout.pack(state, key);
        }
        let states: Vec<StateId> = (0..path.len()).map(StateId::new).collect();
        let parents: Vec<StateId> = (0..path.len()).map(|state| StateId::new(state.saturating_sub(1))).collect();
        let found = Found { layout: &layout, keys: &keys, parents: &parents };
        trace::replay(&self.prepared, &self.prepared, found, None, &states)?;
        tell(found, *states.last()?)
    }
}

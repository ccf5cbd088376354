//! The states that follow any one state, for searches that choose their own order and keep their own store.
//!
//! It runs the generator of the breadth-first search, so instantaneous activities are eliminated and checked, replicas
//! are lumped and delays have their phases, all as in [`crate::explore`].

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::{Cell, Engine};
use sant_net::{ActivityId, RewardId};

use crate::event::earnings;
use crate::prepared::{Lumping, PreparedNet, Purpose};
use crate::successors::{Generator, Successor};
use crate::{Drive, Earned};

/// A timed completion, or the end of a phase, with all that it sets off in zero time. Several may share a target, and
/// the target may be the state itself.
#[derive(Clone, Copy, Debug)]
pub struct Transition<'a> {
    /// The state reached: the places, and then the phases of the delays that are not exponential.
    pub target: &'a [Cell],
    pub activity: ActivityId,
    /// Counts from 0. There is none if a phase ends that is not the last.
    pub case: Option<u32>,
    pub drive: Drive,
    /// A positive rate, or a probability if the drive is [`Drive::Clock`].
    pub rate: f64,
    weight: &'a [f64],
    rewards: &'a [RewardId],
}

impl<'a> Transition<'a> {
    /// `rewards` are those that have impulses.
    pub(crate) fn new(next: Successor<'a>, rewards: &'a [RewardId]) -> Self {
        let Successor { event, weight, cells: target, .. } = next;
        Transition {
            target,
            activity: event.activity,
            case: event.case,
            drive: event.drive,
            rate: event.rate(),
            weight,
            rewards,
        }
    }

    /// What it earns for each reward for which it earns anything.
    pub fn earnings(&self) -> impl Iterator<Item = (RewardId, Earned)> {
        earnings(self.weight).map(|earned| (self.rewards[earned.slot as usize], earned))
    }
}

/// Generates the transitions of one state after another.
#[derive(Debug)]
pub struct Successors<'a> {
    prepared: PreparedNet<'a>,
    generator: Generator,
    source: Vec<Cell>,
}

impl<'a> Successors<'a> {
    pub fn new(engine: &'a Engine<'a>, lumping: Lumping, monitor: &Monitor) -> Result<Self, Diagnostic> {
        let prepared = PreparedNet::new(engine, lumping, Purpose::Chain, monitor)?;
        Ok(Successors { generator: Generator::new(&prepared), prepared, source: Vec::new() })
    }

    /// The number of cells of a state.
    pub fn width(&self) -> usize {
        self.prepared.timers.end()
    }

    /// Makes `cells` the state that stands for it under lumping.
    pub fn sort_replicas(&self, cells: &mut [Cell]) {
        self.prepared.lumped.sort(cells);
    }

    /// The states in which the net may start, each with its probability. A state may be listed more than once.
    pub fn initial(&mut self) -> Result<Vec<(Vec<Cell>, f64)>, Diagnostic> {
        let mut states = Vec::new();
        let mut visit = |first: Successor| states.push((first.cells.to_vec(), first.event.rate()));
        self.generator
            .start(&self.prepared, &mut visit)
            .map_err(|fault| crate::trace::explain_start(&self.prepared, fault))?;
        Ok(states)
    }

    /// Checks the invariants in `state`, which this generator gave, and visits its transitions. An error tells the
    /// marking in which it arose, but not the way there.
    pub fn expand(&mut self, state: &[Cell], mut visit: impl FnMut(Transition)) -> Result<(), Diagnostic> {
        let Successors { prepared, generator, source } = self;
        state.clone_into(source);
        let mut visit_possible = |next: Successor| {
            if !next.event.is_impossible() {
                visit(Transition::new(next, &prepared.rewards));
            }
        };
        generator
            .expand(prepared, &prepared.timed, source, &mut visit_possible)
            .map_err(|fault| fault.without_trace(prepared))
    }
}

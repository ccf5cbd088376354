//! Finds the ways through instantaneous activities that a net really takes, and the bounds of its places on them.
//!
//! Where the order of instantaneous activities is free, their [`rank`] and then their order decide. That loses nothing, as the net was
//! found to be well specified. Nothing is lumped, since each replica needs commands of its own.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Monitor, Stage, id_type};
use sant_engine::{Branches, Cell, Engine, Selection, from_cell};
use sant_net::{ActivityId, Net, Timing, Value};
use sant_structure::formulas::Range;

/// Beyond this many steps for each activity, or this many in a row, folding the paths is no longer compact.
const STEPS_PER_ACTIVITY: usize = 200;
const LONGEST: usize = 200;

id_type!(pub StepId);

/// The point after some completions, the first of them timed.
#[derive(Debug, Default)]
pub struct Step {
    length: usize,
    /// Whether the marking can be stable here.
    pub ends: bool,
    /// The instantaneous activities that can be enabled here, and not be outranked.
    pub rivals: BTreeSet<ActivityId>,
    /// By activity and case.
    pub next: BTreeMap<(ActivityId, usize), StepId>,
}

pub struct Paths {
    /// A tree whose root, the first, is any stable marking. `None` if the paths cannot be folded.
    pub steps: Option<Vec<Step>>,
    /// The initial marking, or the only stable one to which it leads.
    pub initial: Vec<Value>,
    /// Over the stable markings if the paths can be folded, and else over all.
    pub ranges: Vec<Range>,
    pub starts_unstable: bool,
}

type Marking = Box<[Cell]>;

struct Search<'a> {
    engine: &'a Engine<'a>,
    branches: Branches<'a>,
    steps: Option<Vec<Step>>,
    seen: FxHashSet<Marking>,
    pending: Vec<Marking>,
    stable: Vec<Range>,
    all: Vec<Range>,
}

/// The lowest goes first: the highest priority, and within it those without a weight.
pub fn rank(net: &Net, activity: ActivityId) -> (Reverse<i64>, bool) {
    match net[activity].timing {
        Timing::Instantaneous { priority, weight } => (Reverse(priority), weight.is_some()),
        Timing::Timed { .. } => (Reverse(i64::MIN), true),
    }
}

pub fn find<'a>(engine: &'a Engine<'a>, monitor: &Monitor) -> Result<Paths, Diagnostic> {
    let (net, start) = (engine.net(), Marking::from(engine.initial_marking()));
    let empty = vec![Range { low: f64::INFINITY, high: f64::NEG_INFINITY }; net.places.len()];
    let (seen, pending) = Default::default();
    let mut search = Search {
        engine,
        branches: Branches::new(engine),
        steps: None,
        seen,
        pending,
        stable: empty.clone(),
        all: empty,
    };
    search.settle(vec![(start.clone(), StepId(0))])?;
    let initial = if let [only] = search.pending.as_slice() { only.clone() } else { start };
    let starts_unstable = search.pending.len() > 1;
    search.steps = (!starts_unstable).then(|| vec![Step::default()]);
    let mut done = 0_u64;
    while let Some(marking) = search.pending.pop() {
        let mut next = Vec::new();
        search.branches.find(&marking)?;
        search.take_branches(&marking, StepId(0), None, &mut next)?;
        search.settle(next)?;
        done += 1;
        if done.is_multiple_of(1 << 12) {
            search.check_limits(done, monitor)?;
        }
    }
    let initial = net.places.iter().zip(initial).map(|(place, cell)| from_cell(cell, place.kind.ty())).collect();
    let ranges = if search.steps.is_some() { search.stable } else { search.all };
    Ok(Paths { steps: search.steps, initial, ranges, starts_unstable })
}

impl Search<'_> {
    fn check_limits(&self, done: u64, monitor: &Monitor) -> Result<(), Diagnostic> {
        const OVERHEAD: usize = 64;
        monitor.report(Stage::Exploring, done, None);
        let (limits, states) = (self.engine.limits(), self.seen.len());
        let bytes = (states + self.pending.len()) * (size_of::<Cell>() * self.all.len() + OVERHEAD);
        let within = limits.check(Limit::States, states as u64).and(limits.check(Limit::Memory, bytes as u64));
        within
            .map_err(|fault| fault.note("this format has no replicas, so the states were counted without lumping"))?;
        if monitor.should_stop() { Err(monitor.stopped()) } else { Ok(()) }
    }

    /// Follows each marking of `pending` until it is stable.
    fn settle(&mut self, mut pending: Vec<(Marking, StepId)>) -> Result<(), Diagnostic> {
        let net = self.engine.net();
        let mut passed = FxHashSet::default();
        while let Some((marking, at)) = pending.pop() {
            if self.branches.is_stable(&marking)? {
                if let Some(steps) = &mut self.steps {
                    steps[at.index()].ends = true;
                }
                if !self.seen.contains(&marking) {
                    self.widen(&marking, true);
                    self.seen.insert(marking.clone());
                    self.pending.push(marking);
                }
            } else if passed.insert((marking.clone(), at)) {
                self.widen(&marking, false);
                let top = self.branches.enabled().iter().map(|activity| rank(net, *activity)).min();
                let selection = self.branches.find_instantaneous(&marking, |rival| Some(rank(net, rival)) == top)?;
                if let Some(steps) = &mut self.steps {
                    steps[at.index()].rivals.extend(self.branches.enabled());
                }
                let only = self.branches.enabled().first().copied().filter(|_| selection == Selection::Free);
                self.take_branches(&marking, at, only, &mut pending)?;
            }
        }
        Ok(())
    }

    fn widen(&mut self, marking: &[Cell], is_stable: bool) {
        for (at, (place, cell)) in self.engine.net().places.iter().zip(marking).enumerate() {
            let point = Range::point(from_cell(*cell, place.kind.ty()).to_real());
            self.all[at] = self.all[at].hull(point);
            if is_stable {
                self.stable[at] = self.stable[at].hull(point);
            }
        }
    }

    /// Adds to `out` the marking after each branch that was found in `marking`, or after each of the activity `only`.
    fn take_branches(
        &mut self,
        marking: &Marking,
        at: StepId,
        only: Option<ActivityId>,
        out: &mut Vec<(Marking, StepId)>,
    ) -> Result<(), Diagnostic> {
        for position in 0..self.branches.found().len() {
            let branch = self.branches.found()[position];
            if only.is_none_or(|activity| activity == branch.activity) {
                let mut next = marking.clone();
                self.branches.take(branch, &mut next)?;
                out.push((next, self.step(at, branch.activity, branch.case as usize)));
            }
        }
        Ok(())
    }

    fn step(&mut self, from: StepId, activity: ActivityId, case: usize) -> StepId {
        let Some(steps) = &mut self.steps else { return StepId(0) };
        let (new, length) = (StepId::new(steps.len()), steps[from.index()].length + 1);
        let next = *steps[from.index()].next.entry((activity, case)).or_insert(new);
        if next == new {
            steps.push(Step { length, ..Step::default() });
            if length > LONGEST || steps.len() > STEPS_PER_ACTIVITY * self.engine.net().activities.len() {
                self.steps = None;
            }
        }
        next
    }
}

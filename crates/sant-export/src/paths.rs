//! Finds the ways through instantaneous activities that a net really takes, and the bounds of its places on them.
//!
//! Where the order of instantaneous activities is free, their [`rank`] and then their order decide. That loses nothing, as
//! the net was found to be well specified. Each replica needs commands of its own, so a search of the lumped net takes
//! every free order, and what it finds is carried over to all replicas.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Monitor, Stage};
use sant_engine::{Branches, Cell, Engine, Selection, from_cell};
use sant_net::{ActivityId, Net, Timing, Value};
use sant_structure::formulas::Range;

use crate::replicas;
use crate::steps::{self, ROOT, Step, StepId};

/// A net with replicas is searched as it is up to this many stable markings, as that gives the fewest commands.
const UNLUMPED_MARKINGS: usize = 4096;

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
    /// It keeps one marking of each orbit.
    is_lumped: bool,
    /// It has met several instantaneous activities whose order is free.
    has_free_order: bool,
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
    let net = engine.net();
    let (mut search, initial) = Search::start(engine)?;
    let starts_unstable = search.steps.is_none();
    if replicas::exchanges(net).next().is_some() && !search.run(UNLUMPED_MARKINGS, monitor)? {
        let (mut lumped, _) = Search::start(engine)?;
        lumped.is_lumped = true;
        lumped.run(usize::MAX, monitor)?;
        lumped.steps = lumped.steps.and_then(|steps| steps::close_under_symmetry(steps, net));
        replicas::share_ranges(net, &mut lumped.stable);
        replicas::share_ranges(net, &mut lumped.all);
        // The paths of all free orders may be too many to fold, where those of one order are not.
        if lumped.steps.is_some() || !lumped.has_free_order || search.steps.is_none() {
            search = lumped;
        }
    }
    search.run(usize::MAX, monitor)?;
    let initial = net.places.iter().zip(initial).map(|(place, cell)| from_cell(cell, place.kind.ty())).collect();
    let ranges = if search.steps.is_some() { search.stable } else { search.all };
    Ok(Paths { steps: search.steps, initial, ranges, starts_unstable })
}

impl<'a> Search<'a> {
    /// A search from the first stable markings, and the marking with which the export starts.
    fn start(engine: &'a Engine<'a>) -> Result<(Self, Marking), Diagnostic> {
        let start = Marking::from(engine.initial_marking());
        let empty = vec![Range { low: f64::INFINITY, high: f64::NEG_INFINITY }; engine.net().places.len()];
        let mut search = Search {
            engine,
            branches: Branches::new(engine),
            steps: None,
            is_lumped: false,
            has_free_order: false,
            seen: FxHashSet::default(),
            pending: vec![],
            stable: empty.clone(),
            all: empty,
        };
        search.settle(vec![(start.clone(), ROOT)])?;
        search.has_free_order = false;
        let [only] = search.pending.as_slice() else { return Ok((search, start)) };
        let initial = only.clone();
        search.steps = Some(vec![Step::default()]);
        Ok((search, initial))
    }

    /// Goes on until it has seen all stable markings, which it tells, or more than `most`.
    fn run(&mut self, most: usize, monitor: &Monitor) -> Result<bool, Diagnostic> {
        let mut done = 0_u64;
        while self.seen.len() <= most {
            let Some(marking) = self.pending.pop() else { return Ok(true) };
            let mut next = Vec::new();
            self.branches.find(&marking)?;
            self.take_branches(&marking, ROOT, None, &mut next)?;
            self.settle(next)?;
            done += 1;
            if done.is_multiple_of(1 << 12) {
                self.check_limits(done, monitor)?;
            }
        }
        Ok(false)
    }

    fn check_limits(&self, done: u64, monitor: &Monitor) -> Result<(), Diagnostic> {
        const OVERHEAD: usize = 64;
        monitor.report(Stage::Exploring, done, None);
        let (limits, states) = (self.engine.limits(), self.seen.len());
        let bytes = (states + self.pending.len()) * (size_of::<Cell>() * self.all.len() + OVERHEAD);
        let within = limits.check(Limit::States, states as u64).and(limits.check(Limit::Memory, bytes as u64));
        let why = "this format has no replicas, so the states were counted without lumping";
        within.map_err(|fault| if self.is_lumped { fault } else { fault.note(why) })?;
        if monitor.should_stop() { Err(monitor.stopped()) } else { Ok(()) }
    }

    /// Follows each marking of `pending` until it is stable.
    fn settle(&mut self, mut pending: Vec<(Marking, StepId)>) -> Result<(), Diagnostic> {
        let net = self.engine.net();
        let mut passed = FxHashSet::default();
        while let Some((mut marking, at)) = pending.pop() {
            let is_stable = self.branches.is_stable(&marking)?;
            // The steps of a path name replicas, so these keep their order along it.
            if self.is_lumped && (is_stable || self.steps.is_none()) {
                replicas::sort(net, &mut marking);
            }
            if is_stable {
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
                // This finds the enabled activities anew, as sorting may have moved them.
                self.branches.is_stable(&marking)?;
                let top = self.branches.enabled().iter().map(|activity| rank(net, *activity)).min();
                let selection = self.branches.find_instantaneous(&marking, |rival| Some(rank(net, rival)) == top)?;
                if let Some(steps) = &mut self.steps {
                    steps[at.index()].rivals.extend(self.branches.enabled());
                }
                let is_free = selection == Selection::Free;
                self.has_free_order |= is_free && self.branches.enabled().len() > 1;
                let only = self.branches.enabled().first().copied().filter(|_| is_free && !self.is_lumped);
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
        let net = self.engine.net();
        let next = self.steps.as_mut().and_then(|steps| steps::advance(steps, net, from, (activity, case)));
        next.unwrap_or_else(|| {
            self.steps = None;
            ROOT
        })
    }
}

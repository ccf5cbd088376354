//! Moves that are made on the packed marking itself: those of activities with plain arcs.

use std::collections::BTreeMap;

use sant_engine::{Cell, Guard, Update};
use sant_net::ActivityId;

use crate::event::{EventId, Events};
use crate::layout::{Field, Layout};
use crate::partition::ActivityPartition;
use crate::prepared::PreparedNet;
use crate::store::push_key;

/// The moves of a partition, compiled for one layout.
#[derive(Debug)]
pub(crate) struct PackedPartition {
    pub plain: PackedMoves,
    /// For each run, the moves of its events, if it has any.
    pub runs: Vec<PackedMoves>,
}

impl PackedPartition {
    pub fn new(prepared: &PreparedNet, partition: &ActivityPartition, layout: &Layout) -> Self {
        let compile = |events: &Events| PackedMoves::new(prepared, events, layout);
        let runs = partition.runs.iter().map(|run| run.unit_events.as_ref().map(compile).unwrap_or_default());
        PackedPartition { plain: compile(&partition.plain), runs: runs.collect() }
    }
}

/// Whether a field lies in a range, with all numbers shifted to where the field is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Test {
    word: u32,
    mask: u64,
    low: u64,
    span: u64,
}

impl Test {
    /// The test for a content within `low..=high`, unless it always holds.
    fn new(field: &Field, low: i128, high: i128) -> Option<Test> {
        let (least, most) =
            ((low - i128::from(field.low)).max(0), (high - i128::from(field.low)).min(field.most.into()));
        if least > most {
            return Some(Test { word: 0, mask: 0, low: 1, span: 0 });
        }
        let (least, span) = (least as u64, (most - least) as u64);
        let test = Test {
            word: field.word,
            mask: field.most << field.shift,
            low: least << field.shift,
            span: span << field.shift,
        };
        (span < field.most).then_some(test)
    }
}

/// The moves, one bit each, that have a test which fails. There is no branch to mispredict.
#[inline]
fn failing(tests: &[(Test, u64)], key: &[u64]) -> u64 {
    let fails = |test: &Test| (key[test.word as usize] & test.mask).wrapping_sub(test.low) > test.span;
    tests.iter().fold(0, |failed, (test, moves)| failed | (moves & u64::from(fails(test)).wrapping_neg()))
}

/// A move's change to one word.
#[derive(Clone, Copy, Debug)]
struct Patch {
    word: u32,
    keep: u64,
    add: u64,
}

/// Up to 64 moves, and each distinct test of theirs with the moves that need it.
#[derive(Debug)]
struct Group {
    first: EventId,
    guards: Vec<(Test, u64)>,
    /// The tests that the result fits the layout.
    fits: Vec<(Test, u64)>,
    patches: Vec<Vec<Patch>>,
}

/// The moves of some events.
#[derive(Debug, Default)]
pub(crate) struct PackedMoves(Vec<Group>);

impl PackedMoves {
    fn new(prepared: &PreparedNet, plain: &Events, layout: &Layout) -> Self {
        let group = |first: usize| {
            let (mut guards, mut fits, mut patches) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
            for (id, bit) in (first..plain.len()).zip(0..u64::BITS) {
                let event = plain.get(EventId::new(id)).0;
                let updates = prepared.engine.updates(event.activity, event.case.unwrap_or(0) as usize).unwrap_or(&[]);
                let guard =
                    |guard: &Guard| Test::new(&layout.fields[guard.place.index()], guard.low.into(), guard.high.into());
                for test in prepared.engine.guards(event.activity).0.iter().filter_map(guard) {
                    *guards.entry(test).or_default() |= 1 << bit;
                }
                for test in updates.iter().filter_map(|update| fit(prepared, layout, event.activity, *update)) {
                    *fits.entry(test).or_default() |= 1 << bit;
                }
                patches.push(patch(layout, updates));
            }
            Group {
                first: EventId::new(first),
                guards: guards.into_iter().collect(),
                fits: fits.into_iter().collect(),
                patches,
            }
        };
        PackedMoves((0..plain.len()).step_by(u64::BITS as usize).map(group).collect())
    }

    /// Appends the result of each enabled move from `key`. It gives up, with `false`, if one does not fit.
    #[inline]
    pub fn apply(&self, key: &[u64], keys: &mut Vec<u64>, events: &mut Vec<EventId>) -> bool {
        for group in &self.0 {
            let mut enabled = !failing(&group.guards, key) & u64::MAX >> (u64::BITS as usize - group.patches.len());
            if enabled & failing(&group.fits, key) != 0 {
                return false;
            }
            while enabled != 0 {
                let (position, start) = (enabled.trailing_zeros(), keys.len());
                enabled &= enabled - 1;
                push_key(keys, key);
                for patch in &group.patches[position as usize] {
                    let word = &mut keys[start + patch.word as usize];
                    *word = (*word & patch.keep).wrapping_add(patch.add);
                }
                events.push(EventId(group.first.0 + position));
            }
        }
        true
    }
}

/// The test that the result of `update` fits its field, unless the activity's guards see to that.
fn fit(prepared: &PreparedNet, layout: &Layout, activity: ActivityId, update: Update) -> Option<Test> {
    let field = &layout.fields[update.place().index()];
    let (low, high) = (i128::from(field.extent().low), i128::from(field.extent().high));
    match update {
        Update::Set(_, value) if (low..=high).contains(&value.into()) => None,
        Update::Set(..) => Test::new(field, 1, 0),
        Update::Add(place, step) => {
            let (least, most) = (low - i128::from(step), high - i128::from(step));
            let is_enough = |guard: &Guard| {
                guard.place == place && low.max(guard.low.into()) >= least && high.min(guard.high.into()) <= most
            };
            if prepared.engine.guards(activity).0.iter().any(is_enough) { None } else { Test::new(field, least, most) }
        }
    }
}

fn patch(layout: &Layout, updates: &[Update]) -> Vec<Patch> {
    let mut words: BTreeMap<u32, Patch> = BTreeMap::new();
    for update in updates {
        let field = &layout.fields[update.place().index()];
        let patch = words.entry(field.word).or_insert(Patch { word: field.word, keep: u64::MAX, add: 0 });
        let step: Cell = match *update {
            Update::Add(_, step) => step,
            Update::Set(_, value) => {
                patch.keep &= !(field.most << field.shift);
                value.wrapping_sub(field.low)
            }
        };
        patch.add = patch.add.wrapping_add((step as u64) << field.shift);
    }
    words.into_values().collect()
}

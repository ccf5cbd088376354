//! The number of pairs of different states of which the first leads to the second.
//!
//! Two events that join the same pair must count once. So the events that can make the same change are read together,
//! as the subsets of a nondeterministic automaton, and the counts of these groups add up. All sums saturate.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use sant_engine::{Cell, Update};

use crate::budget::Stop;
use crate::events::Kind;
use crate::forest::{Forest, LOOKUP_STEPS, NodeId};
use crate::interner::{Interner, map_bytes};
use crate::reader::Reader;
use crate::relations::{Relation, Relations};

/// `None` if they do not fit in 64 bits. `nodes` are those of the reachable set, by level.
pub(crate) fn count(
    forest: &mut Forest,
    relations: &mut Relations,
    nodes: &[Vec<NodeId>],
) -> Result<Option<u64>, Stop> {
    let mut below = FxHashMap::from_iter([(NodeId::END, 1_u64)]);
    for node in nodes.iter().rev().flatten() {
        below.insert(*node, forest.edges(*node).iter().fold(0_u64, |sum, (_, child)| sum.saturating_add(below[child])));
    }
    let mut above = FxHashMap::from_iter([(nodes[0][0], 1_u64)]);
    for node in nodes.iter().flatten() {
        let paths = above[node];
        for (_, child) in forest.edges(*node) {
            let sum = above.entry(*child).or_insert(0);
            *sum = sum.saturating_add(paths);
        }
    }
    let mut total = 0_u64;
    for mut group in groups(&mut relations.reader) {
        let top = |event: &usize| relations.reader.events[*event].read[0];
        group.sort_by_key(top);
        let events: Vec<(usize, usize)> = group.iter().map(|event| (top(event), *event)).collect();
        let (sets, counted) = Default::default();
        let mut pairs = Pairs { forest, relations, below: &below, events: &events, sets, counted };
        for node in &nodes[events[0].0] {
            total = total.saturating_add(above[node].saturating_mul(pairs.count(events[0].0, *node, &[], false)?));
        }
        if total == u64::MAX {
            return Ok(None);
        }
    }
    Ok(Some(total))
}

/// What an event adds to each cell that it changes, in order. The amount is unknown where it sets the cell.
type Change = Vec<(usize, Option<Cell>)>;

/// Groups of the events that change anything. No two events of different groups make the same change.
fn groups(reader: &mut Reader) -> Vec<Vec<usize>> {
    reader.seen_changes.sort_unstable();
    reader.seen_changes.dedup();
    let known = |number: u32| reader.changes.get(number).iter().map(|(cell, step)| (*cell, Some(*step))).collect();
    let mut changes: Vec<(usize, Change)> =
        reader.seen_changes.iter().map(|(event, it)| (*event, known(*it))).collect();
    for (number, placed) in reader.events.iter().enumerate() {
        let Kind::Plain { updates, .. } = &placed.event.kind else { continue };
        let guards = reader.engine.guards(placed.event.timed[0]).0;
        let step = |update: &Update| match *update {
            Update::Add(_, step) => Some(step),
            Update::Set(place, content) => {
                let fixed = guards.iter().find(|guard| guard.place == place && guard.low == guard.high);
                fixed.map(|guard| content.wrapping_sub(guard.low))
            }
        };
        let change = updates.iter().map(|update| (update.place().index(), step(update)));
        changes.push((number, change.filter(|(_, step)| *step != Some(0)).collect()));
    }
    changes.retain(|(_, change)| !change.is_empty());
    let mut joined = UnionFind::<usize>::new(reader.events.len());
    let (mut first_with, mut setting) = (FxHashMap::default(), FxHashMap::<usize, Vec<usize>>::default());
    for (position, (event, change)) in changes.iter().enumerate() {
        joined.union(*event, *first_with.entry(change).or_insert(*event));
        if change.iter().any(|(_, step)| step.is_none()) {
            change.iter().for_each(|(cell, _)| setting.entry(*cell).or_default().push(position));
        }
    }
    for (event, change) in &changes {
        for position in change.iter().filter_map(|(cell, _)| setting.get(cell)).flatten() {
            let (other_event, other) = &changes[*position];
            if allows(change, other) && allows(other, change) {
                joined.union(*event, *other_event);
            }
        }
    }
    let mut members: Vec<(usize, usize)> = changes.iter().map(|(event, _)| (joined.find(*event), *event)).collect();
    members.sort_unstable();
    members.dedup();
    members.chunk_by(|a, b| a.0 == b.0).map(|group| group.iter().map(|(_, event)| *event).collect()).collect()
}

/// Whether `change` can do all that `other` is sure to do.
fn allows(change: &Change, other: &Change) -> bool {
    other.iter().filter(|(_, step)| step.is_some()).all(|(cell, step)| {
        let found = change.binary_search_by_key(cell, |(cell, _)| *cell);
        found.is_ok_and(|found| change[found].1.is_none() || change[found].1 == *step)
    })
}

struct Pairs<'a, 'net> {
    forest: &'a mut Forest,
    relations: &'a mut Relations<'net>,
    below: &'a FxHashMap<NodeId, u64>,
    /// The events of the group with their top levels, from the top.
    events: &'a [(usize, usize)],
    sets: Interner<Relation>,
    counted: FxHashMap<(NodeId, u32, bool), u64>,
}

impl Pairs<'_, '_> {
    /// The ways to end a pair whose source goes on in `node`, and whose upper levels the events `active` can join. While
    /// those levels are alike in both states, further events may begin.
    fn count(&mut self, level: usize, node: NodeId, active: &[Relation], differs: bool) -> Result<u64, Stop> {
        let may_begin = !differs && self.events.last().is_some_and(|(top, _)| *top >= level);
        if !may_begin && active.iter().all(|relation| *relation == Relation::IDENTITY) {
            return Ok(if differs { self.below[&node] } else { 0 });
        }
        self.forest.budget.spent += 2 * LOOKUP_STEPS + active.len() as u64;
        let key = (node, self.sets.insert(active).0, differs);
        if let Some(count) = self.counted.get(&key) {
            return Ok(*count);
        }
        self.relations.check(self.forest, || map_bytes(&self.counted) + self.sets.bytes())?;
        let first = self.events.partition_point(|(top, _)| *top < level);
        let beginning = self.events[first..].iter().take_while(|(top, _)| may_begin && *top == level).count();
        let (mut total, mut targets, mut next) = (0_u64, Vec::new(), Vec::new());
        for position in self.forest.positions(node) {
            let (local, child) = self.forest.edge(position);
            targets.clear();
            for member in 0..active.len() + beginning {
                let mut moves = match active.get(member) {
                    Some(relation) => self.relations.moves(self.forest, *relation, level, local)?,
                    None => {
                        self.relations.start(self.forest, self.events[first + member - active.len()].1, local, child)?
                    }
                };
                targets.extend(std::iter::from_fn(|| moves.next(self.relations)));
            }
            self.forest.budget.spent += (1 + active.len() + beginning) as u64;
            // Events that differ only in what they have tested would else give a set for each subset of them.
            targets.iter_mut().for_each(|(_, relation)| *relation = self.relations.representative(*relation));
            targets.sort_unstable();
            targets.dedup();
            for alike in targets.chunk_by(|a, b| a.0 == b.0) {
                next.clear();
                next.extend(alike.iter().map(|(_, relation)| *relation));
                total = total.saturating_add(self.count(level + 1, child, &next, differs || alike[0].0 != local)?);
            }
            if may_begin && targets.iter().all(|(target, _)| *target != local) {
                total = total.saturating_add(self.count(level + 1, child, &[], false)?);
            }
        }
        self.counted.insert(key, total);
        Ok(total)
    }
}

//! The reachable states by saturation: each node is closed under all the events that lie at or below its level before
//! it is stored, so that few nodes are made that the final diagram does not have.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::forest::{Edge, Forest, LOOKUP_STEPS, NodeId};
use crate::interner::map_bytes;
use crate::levels::Local;
use crate::relations::{Relation, Relations};

/// A node that is being built.
#[derive(Debug, Default)]
struct Draft {
    /// For each local state, its child and whether it is in the queue.
    children: Vec<(NodeId, bool)>,
    present: Vec<Local>,
    /// The local states whose children have grown since the events were last fired from them.
    queue: VecDeque<Local>,
    edges: Vec<Edge>,
}

impl Draft {
    #[inline]
    fn add(&mut self, forest: &mut Forest, local: Local, set: NodeId) {
        if set == NodeId::EMPTY {
            return;
        }
        if self.children.len() <= local.index() {
            self.children.resize(local.index() + 1, (NodeId::EMPTY, false));
        }
        let (child, is_queued) = &mut self.children[local.index()];
        if *child == NodeId::EMPTY {
            self.present.push(local);
        }
        let union = forest.union(*child, set);
        if union != *child {
            *child = union;
            if !std::mem::replace(is_queued, true) {
                self.queue.push_back(local);
            }
        }
    }

    fn child(&self, local: Local) -> NodeId {
        self.children.get(local.index()).map_or(NodeId::EMPTY, |(child, _)| *child)
    }

    /// Stores the node, and leaves the draft empty.
    fn finish(&mut self, forest: &mut Forest) -> NodeId {
        self.present.sort_unstable();
        self.queue.clear();
        self.edges.clear();
        for local in self.present.drain(..) {
            self.edges.push((local, std::mem::take(&mut self.children[local.index()]).0));
        }
        forest.node(&self.edges)
    }
}

/// Whether the result of a firing is closed under the events below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closure {
    Saturated,
    None,
}

/// Images of sets under events. After [`Stop::Work`] it can be asked again, and keeps what it had finished.
pub(crate) struct Images {
    closure: Closure,
    /// One for each level.
    drafts: Vec<Draft>,
    fired: FxHashMap<(Relation, NodeId), NodeId>,
    of_all_events: FxHashMap<NodeId, NodeId>,
    within: FxHashMap<(Relation, NodeId, NodeId), bool>,
}

impl Images {
    pub fn new(closure: Closure, levels: usize) -> Self {
        let drafts = (0..levels).map(|_| Draft::default()).collect();
        let (fired, of_all_events, within) = Default::default();
        Images { closure, drafts, fired, of_all_events, within }
    }

    /// The states that `node` leads to: by any number of events if saturated, and else by exactly one.
    pub fn of(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId, Stop> {
        if level == self.drafts.len() {
            return Ok(if self.closure == Closure::Saturated { node } else { NodeId::EMPTY });
        }
        forest.budget.spent += LOOKUP_STEPS;
        if let Some(image) = self.of_all_events.get(&node) {
            return Ok(*image);
        }
        let mut draft = std::mem::take(&mut self.drafts[level]);
        for position in forest.positions(node) {
            let (local, child) = forest.edge(position);
            let below = self.of(forest, relations, level + 1, child)?;
            draft.add(forest, local, below);
            if self.closure == Closure::None {
                self.fire_events(forest, relations, level, (local, child), &mut draft)?;
            }
        }
        let image = self.finish(forest, relations, level, draft)?;
        self.of_all_events.insert(node, image);
        Ok(image)
    }

    fn finish(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        level: usize,
        mut draft: Draft,
    ) -> Result<NodeId, Stop> {
        if self.closure == Closure::Saturated && !relations.starting[level].is_empty() {
            while let Some(local) = draft.queue.pop_front() {
                let (child, is_queued) = &mut draft.children[local.index()];
                *is_queued = false;
                self.fire_events(forest, relations, level, (local, *child), &mut draft)?;
                if relations.reader.has_met_fault {
                    return Err(Stop::Fault);
                }
            }
        }
        let node = draft.finish(forest);
        self.drafts[level] = draft;
        Ok(node)
    }

    /// Adds to `draft` what the events that begin at `level` make of one edge.
    fn fire_events(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        level: usize,
        (local, child): Edge,
        draft: &mut Draft,
    ) -> Result<(), Stop> {
        relations.check(forest, || self.bytes())?;
        let (plain, general) = (relations.bundled[level].0, relations.bundled[level].1.len());
        forest.budget.spent += 1 + general as u64;
        for position in 0..=general {
            let mut moves = match relations.bundled[level].1.get(position) {
                Some(&event) => relations.start(forest, event, local, child)?,
                None => relations.moves(forest, plain, level, local)?,
            };
            while let Some((target, rest)) = moves.next(relations) {
                // An image that holds nothing new would be saturated all the same, and so would the images of that
                // image: one set for each combination of events.
                if self.closure == Closure::Saturated
                    && rest != Relation::IDENTITY
                    && draft.child(target) != NodeId::EMPTY
                    && !self.fired.contains_key(&(rest, child))
                    && self.leads_within(forest, relations, rest, level + 1, (child, draft.child(target)))?
                {
                    continue;
                }
                let below = self.fire(forest, relations, rest, level + 1, child)?;
                draft.add(forest, target, below);
            }
        }
        Ok(())
    }

    /// Whether all that `relation` makes of `node` is in `known`.
    fn leads_within(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        relation: Relation,
        level: usize,
        (node, known): (NodeId, NodeId),
    ) -> Result<bool, Stop> {
        if relation == Relation::IDENTITY && (node == known || known == NodeId::EMPTY) {
            return Ok(node == known);
        }
        forest.budget.spent += LOOKUP_STEPS;
        if let Some(is_within) = self.within.get(&(relation, node, known)) {
            return Ok(*is_within);
        }
        relations.check(forest, || self.bytes())?;
        let mut is_within = true;
        'edges: for position in forest.positions(node) {
            let (local, child) = forest.edge(position);
            forest.budget.spent += 1;
            let mut moves = relations.moves(forest, relation, level, local)?;
            while let Some((target, rest)) = moves.next(relations) {
                let below = (child, forest.child(known, target));
                if !self.leads_within(forest, relations, rest, level + 1, below)? {
                    is_within = false;
                    break 'edges;
                }
            }
        }
        forest.budget.spent += LOOKUP_STEPS;
        self.within.insert((relation, node, known), is_within);
        Ok(is_within)
    }

    fn fire(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        relation: Relation,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId, Stop> {
        if relation == Relation::IDENTITY {
            return Ok(node);
        }
        forest.budget.spent += LOOKUP_STEPS;
        // Nodes of different depths differ, so the level need not be a part of the key.
        if let Some(image) = self.fired.get(&(relation, node)) {
            return Ok(*image);
        }
        relations.check(forest, || self.bytes())?;
        let mut draft = std::mem::take(&mut self.drafts[level]);
        for position in forest.positions(node) {
            let (local, child) = forest.edge(position);
            forest.budget.spent += 1;
            let mut moves = relations.moves(forest, relation, level, local)?;
            while let Some((target, rest)) = moves.next(relations) {
                let below = self.fire(forest, relations, rest, level + 1, child)?;
                draft.add(forest, target, below);
            }
        }
        let image = self.finish(forest, relations, level, draft)?;
        self.fired.insert((relation, node), image);
        Ok(image)
    }

    pub fn bytes(&self) -> usize {
        map_bytes(&self.fired) + map_bytes(&self.of_all_events) + map_bytes(&self.within)
    }
}

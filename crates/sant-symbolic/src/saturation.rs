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
}

impl Images {
    pub fn new(closure: Closure, levels: usize) -> Self {
        let drafts = (0..levels).map(|_| Draft::default()).collect();
        Images { closure, drafts, fired: FxHashMap::default(), of_all_events: FxHashMap::default() }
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
        forest.budget.spent += relations.starting[level].len() as u64;
        for position in 0..relations.starting[level].len() {
            let mut moves = relations.start(forest, relations.starting[level][position], local, child)?;
            while let Some((target, rest)) = moves.next(relations) {
                let below = self.fire(forest, relations, rest, level + 1, child)?;
                draft.add(forest, target, below);
            }
        }
        Ok(())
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
        map_bytes(&self.fired) + map_bytes(&self.of_all_events)
    }
}

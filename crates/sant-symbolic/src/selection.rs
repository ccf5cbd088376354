//! The states of a set that are dead, and those in which the net has an error.

use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::forest::{Forest, LOOKUP_STEPS, NodeId};
use crate::interner::map_bytes;
use crate::reader::ClassId;
use crate::relations::{Relation, Relations};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Every event is disabled.
    Dead,
    /// Some event has an error.
    Faulty,
}

pub(crate) struct Selection {
    wanted: Wanted,
    by_all_events: FxHashMap<NodeId, NodeId>,
    by_one_event: FxHashMap<(ClassId, NodeId), NodeId>,
    by_bundle: FxHashMap<(Relation, NodeId), NodeId>,
}

impl Selection {
    pub fn new(wanted: Wanted) -> Self {
        let (by_all_events, by_one_event, by_bundle) = Default::default();
        Selection { wanted, by_all_events, by_one_event, by_bundle }
    }

    /// The wanted states of `node`, by the events that begin at or below its `level`.
    pub fn of(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId, Stop> {
        if level == relations.starting.len() {
            return Ok(if self.wanted == Wanted::Dead { node } else { NodeId::EMPTY });
        }
        forest.budget.spent += LOOKUP_STEPS;
        if let Some(selected) = self.by_all_events.get(&node) {
            return Ok(*selected);
        }
        let mut edges = Vec::new();
        for position in forest.positions(node) {
            let (local, child) = forest.edge(position);
            edges.push((local, self.of(forest, relations, level + 1, child)?));
        }
        edges.retain(|(_, child)| *child != NodeId::EMPTY);
        let mut selected = forest.node(&edges);
        match self.wanted {
            Wanted::Dead => {
                let (plain, general) = relations.bundled[level].clone();
                selected = self.disabling(forest, relations, plain, level, selected)?;
                for event in general {
                    selected = self.filter(forest, relations, relations.reader.events[event].start, level, selected)?;
                }
            }
            Wanted::Faulty => {
                for event in relations.starting[level].clone() {
                    let faulty = self.filter(forest, relations, relations.reader.events[event].start, level, node)?;
                    selected = forest.union(selected, faulty);
                }
            }
        }
        self.by_all_events.insert(node, selected);
        Ok(selected)
    }

    /// The states of `node` from which the plain events of `bundle` lead nowhere.
    fn disabling(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        bundle: Relation,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId, Stop> {
        if bundle == Relation::IDENTITY || node == NodeId::EMPTY {
            return Ok(NodeId::EMPTY);
        }
        forest.budget.spent += LOOKUP_STEPS;
        if let Some(selected) = self.by_bundle.get(&(bundle, node)) {
            return Ok(*selected);
        }
        relations.check(forest, || map_bytes(&self.by_bundle))?;
        let mut edges = Vec::new();
        for position in forest.positions(node) {
            let (local, mut child) = forest.edge(position);
            let mut moves = relations.moves(forest, bundle, level, local)?;
            while let Some((_, rest)) = moves.next(relations) {
                child = self.disabling(forest, relations, rest, level + 1, child)?;
            }
            edges.push((local, child));
        }
        edges.retain(|(_, child)| *child != NodeId::EMPTY);
        let selected = forest.node(&edges);
        self.by_bundle.insert((bundle, node), selected);
        Ok(selected)
    }

    /// The states of `node` that lead from `class` to the wanted end.
    fn filter(
        &mut self,
        forest: &mut Forest,
        relations: &mut Relations,
        class: ClassId,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId, Stop> {
        let Some(read) = relations.reader.classes[class.index()].level else {
            let end = if self.wanted == Wanted::Dead { ClassId::DISABLED } else { ClassId::FAULTY };
            return Ok(if class == end { node } else { NodeId::EMPTY });
        };
        forest.budget.spent += LOOKUP_STEPS;
        if let Some(selected) = self.by_one_event.get(&(class, node)) {
            return Ok(*selected);
        }
        relations.check(forest, || map_bytes(&self.by_one_event))?;
        let mut edges = Vec::new();
        for position in forest.positions(node) {
            let (local, child) = forest.edge(position);
            let next = if read == level { relations.reader.step(class, local, &mut forest.budget)? } else { class };
            edges.push((local, self.filter(forest, relations, next, level + 1, child)?));
        }
        edges.retain(|(_, child)| *child != NodeId::EMPTY);
        let selected = forest.node(&edges);
        self.by_one_event.insert((class, node), selected);
        Ok(selected)
    }
}

//! A compiled formula: stages, each of which turns the distributions of earlier, independent stages into its own.
//!
//! A stage stands for a distribution, not for a random variable. So equal stages are one, and a stage may read another
//! several times, as so many independent copies.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use sant_diagnostics::id_type;

use crate::Outcome;
use crate::diagram::{Diagram, NodeId};

id_type!(
    /// A distribution that the caller gives.
    pub InputId
);

id_type!(
    /// A stage of a [`Circuit`], which comes after those that it reads.
    pub StageId
);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stage {
    pub kind: Kind,
    /// The values that it can take, in order, each once. An input has none, but only classes.
    pub outcomes: Vec<Outcome>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Input(InputId),
    Decisions(Decisions),
    /// The sum of two ints whose values rise in equal steps.
    Convolution(StageId, StageId),
}

/// A finished diagram. Its slots are its inner nodes, the root first and parents before children, then its outcomes.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Decisions {
    /// The stage that each level decides by.
    pub levels: Vec<StageId>,
    /// The level of each inner node.
    pub nodes: Vec<u32>,
    /// The slots of the children of each node, one node after another.
    pub edges: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Circuit {
    pub(crate) stages: IndexSet<Stage, FxBuildHasher>,
}

impl Circuit {
    pub(crate) fn add(&mut self, kind: Kind, outcomes: Vec<Outcome>) -> StageId {
        StageId::new(self.stages.insert_full(Stage { kind, outcomes }).0)
    }

    /// The values that `stage` can take, in the order of its distribution.
    pub fn outcomes(&self, stage: StageId) -> &[Outcome] {
        &self.stages[stage.index()].outcomes
    }

    /// The inner nodes of all the diagrams.
    pub fn nodes(&self) -> usize {
        let nodes =
            |stage: &Stage| if let Kind::Decisions(decisions) = &stage.kind { decisions.nodes.len() } else { 0 };
        self.stages.iter().map(nodes).sum()
    }

    /// `roots` and all the stages that they read, in order.
    pub(crate) fn needed_for(&self, roots: &[StageId]) -> Vec<StageId> {
        let mut needed: IndexSet<StageId, FxBuildHasher> = roots.iter().copied().collect();
        let mut next = 0;
        while let Some(stage) = needed.get_index(next) {
            match &self.stages[stage.index()].kind {
                Kind::Input(_) => {}
                Kind::Decisions(decisions) => needed.extend(&decisions.levels),
                Kind::Convolution(a, b) => needed.extend([a, b]),
            }
            next += 1;
        }
        let mut needed = Vec::from_iter(needed);
        needed.sort_unstable();
        needed
    }

    /// The distributions that `roots` depend on.
    pub fn inputs(&self, roots: &[StageId]) -> Vec<InputId> {
        let input =
            |stage: StageId| if let Kind::Input(input) = self.stages[stage.index()].kind { Some(input) } else { None };
        self.needed_for(roots).into_iter().filter_map(input).collect()
    }

    /// Adds what `root` reaches of `diagram` as a stage.
    pub(crate) fn add_diagram(&mut self, diagram: &Diagram, root: NodeId, levels: Vec<StageId>) -> StageId {
        const UNREACHED: u32 = u32::MAX;
        let mut slots = vec![UNREACHED; diagram.inner_nodes()];
        let mut terminal_slots = FxHashMap::default();
        let (mut inner, mut pending) = (Vec::new(), vec![root]);
        while let Some(node) = pending.pop() {
            if node.is_terminal() {
                terminal_slots.insert(node, UNREACHED);
            } else if std::mem::replace(&mut slots[node.index()], 0) == UNREACHED {
                inner.push(node);
                pending.extend(diagram.children(node));
            }
        }
        inner.sort_by_key(|node| diagram.level(*node));
        for (slot, node) in (0..).zip(&inner) {
            slots[node.index()] = slot;
        }
        let mut terminals: Vec<(Outcome, NodeId)> =
            terminal_slots.keys().filter_map(|node| Some((diagram.outcome(*node)?, *node))).collect();
        terminals.sort_unstable();
        for (slot, (_, node)) in (inner.len() as u32..).zip(&terminals) {
            terminal_slots.insert(*node, slot);
        }
        let slot = |node: &NodeId| if node.is_terminal() { terminal_slots[node] } else { slots[node.index()] };
        let decisions = Decisions {
            levels,
            nodes: inner.iter().map(|node| diagram.level(*node)).collect(),
            edges: inner.iter().flat_map(|node| diagram.children(*node)).map(slot).collect(),
        };
        self.add(Kind::Decisions(decisions), terminals.into_iter().map(|(outcome, _)| outcome).collect())
    }
}

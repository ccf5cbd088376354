//! Reduced, ordered decision diagrams whose variables have many values and whose terminals are outcomes, built by
//! Bryant's `apply` (1986).

use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use sant_diagnostics::Monitor;
use sant_net::Fold;

use crate::Outcome;
use crate::outcome::Operator;
use crate::unique::UniqueTable;

/// The cache of results grows with the diagram, from this size to the next.
const LEAST_CACHE: usize = 1 << 4;
const MOST_CACHE: usize = 1 << 23;
/// The monitor is asked once in so many steps.
const STEPS_BETWEEN_CHECKS: u64 = 1 << 16;
/// A step that finds no new node is far cheaper than one that does, but their number must be bounded too.
const STEPS_FOR_EACH_EDGE: u64 = 16;

/// How large one diagram may grow.
#[derive(Clone, Copy, Debug)]
pub struct Budget<'a> {
    pub edges: u64,
    pub monitor: &'a Monitor,
}

/// Why a diagram was not finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Edges,
    Stopped,
}

/// An inner node, or with its highest bit set, a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

const TERMINAL: u32 = 1 << 31;

impl NodeId {
    pub const FALSE: NodeId = NodeId(TERMINAL);
    pub const TRUE: NodeId = NodeId(TERMINAL + 1);

    pub fn is_terminal(self) -> bool {
        self.0 >= TERMINAL
    }

    /// The position of an inner node. Children come before their parents.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Node {
    level: u32,
    first_edge: u32,
}

#[derive(Clone, Copy)]
struct Remembered {
    operator: Operator,
    operands: [NodeId; 3],
    result: NodeId,
}

/// It stands for no entry, as a choice by a constant never comes to the cache.
const NOTHING: Remembered = Remembered { operator: Operator::If, operands: [NodeId::TRUE; 3], result: NodeId::TRUE };

pub(crate) struct Diagram<'a> {
    /// The number of values of the variable at each level. Level 0 is at the top.
    arities: Vec<usize>,
    nodes: Vec<Node>,
    edges: Vec<NodeId>,
    unique: UniqueTable,
    terminals: IndexSet<Outcome, FxBuildHasher>,
    has_undefined: bool,
    cache: Vec<Remembered>,
    /// The children of the nodes that are being built, one above the other.
    pending: Vec<NodeId>,
    steps: u64,
    /// How many operations callers have asked for.
    operations: usize,
    budget: Budget<'a>,
}

impl<'a> Diagram<'a> {
    pub fn new(arities: Vec<usize>, budget: Budget<'a>) -> Self {
        Diagram {
            arities,
            nodes: Vec::new(),
            edges: Vec::new(),
            unique: UniqueTable::new(),
            terminals: [Outcome::Bool(false), Outcome::Bool(true)].into_iter().collect(),
            has_undefined: false,
            cache: vec![NOTHING; LEAST_CACHE],
            pending: Vec::new(),
            steps: 0,
            operations: 0,
            budget: Budget { edges: budget.edges.min(u64::from(TERMINAL) - 1), ..budget },
        }
    }

    pub fn terminal(&mut self, outcome: Outcome) -> NodeId {
        self.has_undefined |= outcome == Outcome::Undefined;
        NodeId(TERMINAL + self.terminals.insert_full(outcome).0 as u32)
    }

    pub fn outcome(&self, node: NodeId) -> Option<Outcome> {
        node.is_terminal().then(|| self.terminals[(node.0 - TERMINAL) as usize])
    }

    /// Whether anything so far can fail, so that the order of the terms of `&&` and `||` matters.
    pub fn has_undefined(&self) -> bool {
        self.has_undefined
    }

    /// Terminals lie below every level.
    #[inline]
    pub fn level(&self, node: NodeId) -> u32 {
        if node.is_terminal() { u32::MAX } else { self.nodes[node.index()].level }
    }

    pub fn children(&self, node: NodeId) -> &[NodeId] {
        let Node { level, first_edge } = self.nodes[node.index()];
        &self.edges[first_edge as usize..][..self.arities[level as usize]]
    }

    /// Says how far the work on this diagram had got when it ended for the reason `why`.
    pub fn abandoned(&self, why: Exhausted) -> crate::order::Abandoned {
        crate::order::Abandoned { why, progress: self.operations + 1 }
    }

    pub fn inner_nodes(&self) -> usize {
        self.nodes.len()
    }

    /// The function of the variable at `level` that has these values.
    pub fn variable(&mut self, level: u32, values: &[Outcome]) -> Result<NodeId, Exhausted> {
        let start = self.pending.len();
        for value in values {
            let terminal = self.terminal(*value);
            self.pending.push(terminal);
        }
        self.finish_node(level, start)
    }

    /// The node at `level` whose children are pending from `start` on.
    fn finish_node(&mut self, level: u32, start: usize) -> Result<NodeId, Exhausted> {
        let Diagram { pending, nodes, edges, unique, .. } = self;
        let children = &pending[start..];
        let mut node = children[0];
        if children.iter().any(|child| *child != node) {
            let is_same = |node: u32| {
                let Node { level: own, first_edge } = nodes[node as usize];
                own == level && edges[first_edge as usize..].iter().zip(children).all(|(a, b)| a == b)
            };
            node = NodeId(unique.find_or_add(level, children.iter().map(|child| child.0), is_same));
            if node.index() == nodes.len() {
                nodes.push(Node { level, first_edge: edges.len() as u32 });
                edges.extend_from_slice(children);
            }
        }
        pending.truncate(start);
        if self.nodes.len() > self.cache.len() && self.cache.len() < MOST_CACHE {
            self.grow_cache();
        }
        // A terminal takes about as much memory as four edges.
        let size = self.edges.len() + 4 * self.terminals.len();
        if size as u64 > self.budget.edges { Err(Exhausted::Edges) } else { Ok(node) }
    }

    fn grow_cache(&mut self) {
        let larger = vec![NOTHING; 2 * self.cache.len()];
        for remembered in std::mem::replace(&mut self.cache, larger) {
            let slot = self.slot(remembered.operator, remembered.operands);
            self.cache[slot] = remembered;
        }
    }

    #[inline]
    fn slot(&self, operator: Operator, operands: [NodeId; 3]) -> usize {
        FxBuildHasher.hash_one((operator, operands[0], operands[1], operands[2])) as usize & (self.cache.len() - 1)
    }

    pub fn apply(&mut self, operator: Operator, left: NodeId, right: NodeId) -> Result<NodeId, Exhausted> {
        self.operations += 1;
        self.compute(operator, [left, right, NodeId::FALSE])
    }

    pub fn choose(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> Result<NodeId, Exhausted> {
        self.operations += 1;
        self.compute(Operator::If, [condition, then, otherwise])
    }

    /// Counts one step of work.
    #[inline]
    pub fn step(&mut self) -> Result<(), Exhausted> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            if self.budget.monitor.should_stop() {
                return Err(Exhausted::Stopped);
            }
            if self.steps / STEPS_FOR_EACH_EDGE > self.budget.edges {
                return Err(Exhausted::Edges);
            }
            // Far more steps than nodes show that results are being lost from the cache.
            if self.steps > 64 * self.cache.len() as u64 && self.cache.len() < MOST_CACHE {
                self.grow_cache();
            }
        }
        Ok(())
    }

    fn compute(&mut self, operator: Operator, mut operands: [NodeId; 3]) -> Result<NodeId, Exhausted> {
        if let Some(result) = self.without_recursion(operator, operands) {
            return Ok(result);
        }
        if matches!(operator, Operator::Fold(_)) && !self.has_undefined && operands[0] > operands[1] {
            operands.swap(0, 1);
        }
        let remembered = self.cache[self.slot(operator, operands)];
        if remembered.operands == operands && remembered.operator == operator {
            return Ok(remembered.result);
        }
        let levels = operands.map(|operand| self.level(operand));
        let top = levels[0].min(levels[1]).min(levels[2]);
        let start = self.pending.len();
        for value in 0..self.arities[top as usize] {
            self.step()?;
            let mut cofactors = operands;
            for (cofactor, level) in cofactors.iter_mut().zip(levels) {
                if level == top {
                    *cofactor = self.edges[self.nodes[cofactor.index()].first_edge as usize + value];
                }
            }
            let child = self.compute(operator, cofactors)?;
            self.pending.push(child);
        }
        let result = self.finish_node(top, start)?;
        let slot = self.slot(operator, operands);
        self.cache[slot] = Remembered { operator, operands, result };
        Ok(result)
    }

    #[inline]
    fn without_recursion(&mut self, operator: Operator, [a, b, c]: [NodeId; 3]) -> Option<NodeId> {
        let is_total = !self.has_undefined;
        match operator {
            Operator::Fold(fold @ (Fold::All | Fold::Any)) => {
                let neutral = if fold == Fold::All { NodeId::TRUE } else { NodeId::FALSE };
                if a == neutral {
                    Some(b)
                } else if a.is_terminal() || b == neutral || a == b {
                    Some(a)
                } else {
                    (b.is_terminal() && is_total).then_some(b)
                }
            }
            Operator::If if a == NodeId::TRUE || (b == c && is_total) => Some(b),
            Operator::If if a == NodeId::FALSE => Some(c),
            Operator::If => (a.is_terminal() || [b, c] == [NodeId::TRUE, NodeId::FALSE]).then_some(a),
            _ => {
                let outcome = operator.apply(self.outcome(a)?, self.outcome(b)?);
                Some(self.terminal(outcome))
            }
        }
    }
}

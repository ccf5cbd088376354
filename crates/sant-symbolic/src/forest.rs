//! Sets of states as quasi-reduced multi-valued decision diagrams: every path passes through every level, from level 0
//! at the top, and equal sets are one node.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;

use crate::budget::Budget;
use crate::interner::{Interner, map_bytes};
use crate::levels::Local;

id_type!(
    /// A set of the states of all levels from one downwards. Its children have smaller ids than it has.
    pub(crate) NodeId
);

impl NodeId {
    pub const EMPTY: NodeId = NodeId(0);
    /// Where every path ends.
    pub const END: NodeId = NodeId(1);
}

pub(crate) type Edge = (Local, NodeId);

/// A look-up in a table costs about as much as reading so many edges.
pub(crate) const LOOKUP_STEPS: u64 = 4;

/// A node does not know its level: whoever walks a diagram counts the levels.
#[derive(Debug)]
pub(crate) struct Forest {
    /// The edges of each node, in the order of their local states. None leads to the empty set.
    nodes: Interner<Edge>,
    /// The number of paths from each node, rounded.
    sizes: Vec<f64>,
    unions: FxHashMap<(NodeId, NodeId), NodeId>,
    differences: FxHashMap<(NodeId, NodeId), NodeId>,
    /// The edges of the nodes that are being built, one above the other.
    pending: Vec<Edge>,
    /// The size of the largest set so far. Every set is a part of the reachable one.
    pub largest: f64,
    pub budget: Budget,
}

impl Forest {
    pub fn new(budget: Budget) -> Self {
        let mut nodes = Interner::default();
        nodes.insert(&[]);
        nodes.insert(&[(Local(0), NodeId::EMPTY)]);
        let (unions, differences) = Default::default();
        Forest { nodes, sizes: vec![0.0, 1.0], unions, differences, pending: Vec::new(), largest: 0.0, budget }
    }

    /// The node with `edges`, which are in order.
    pub fn node(&mut self, edges: &[Edge]) -> NodeId {
        self.budget.spent += LOOKUP_STEPS + edges.len() as u64;
        let (number, is_new) = self.nodes.insert(edges);
        if is_new {
            let size = edges.iter().map(|(_, child)| self.sizes[child.index()]).sum();
            self.sizes.push(size);
            self.largest = self.largest.max(size);
        }
        NodeId(number)
    }

    /// The set of the one state `path`.
    pub fn singleton(&mut self, path: &[Local]) -> NodeId {
        path.iter().rev().fold(NodeId::END, |child, local| self.node(&[(*local, child)]))
    }

    #[inline]
    pub fn edges(&self, node: NodeId) -> &[Edge] {
        self.nodes.get(node.0)
    }

    /// With [`Forest::edge`], this reads a node while others are made.
    #[inline]
    pub fn positions(&self, node: NodeId) -> Range<usize> {
        self.nodes.positions(node.0)
    }

    #[inline]
    pub fn edge(&self, position: usize) -> Edge {
        self.nodes.at(position)
    }

    /// The number of paths, which is exact below 2^53.
    pub fn size(&self, node: NodeId) -> f64 {
        self.sizes[node.index()]
    }

    pub fn child(&self, node: NodeId, local: Local) -> NodeId {
        let edges = self.edges(node);
        edges.binary_search_by_key(&local, |edge| edge.0).map_or(NodeId::EMPTY, |found| edges[found].1)
    }

    pub fn contains(&self, node: NodeId, path: &[Local]) -> bool {
        path.iter().fold(node, |node, local| self.child(node, *local)) == NodeId::END
    }

    /// The first state of a set that is not empty.
    pub fn first(&self, mut node: NodeId) -> Vec<Local> {
        let mut path = Vec::new();
        while node != NodeId::END {
            let (local, child) = self.edges(node)[0];
            path.push(local);
            node = child;
        }
        path
    }

    /// The nodes under `root` at each of `levels` levels, in order.
    pub fn by_level(&self, root: NodeId, levels: usize) -> Vec<Vec<NodeId>> {
        let mut seen_at = vec![usize::MAX; self.nodes.len()];
        let mut all = vec![if root == NodeId::EMPTY { Vec::new() } else { vec![root] }];
        for level in 1..levels {
            let mut nodes = Vec::new();
            for (_, child) in all[level - 1].iter().flat_map(|node| self.edges(*node)) {
                if std::mem::replace(&mut seen_at[child.index()], level) != level {
                    nodes.push(*child);
                }
            }
            nodes.sort_unstable();
            all.push(nodes);
        }
        all
    }

    #[inline]
    pub fn union(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let (a, b) = (a.min(b), a.max(b));
        if a == NodeId::EMPTY || a == b { b } else { self.merge(a, b) }
    }

    fn merge(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.budget.spent += LOOKUP_STEPS;
        if let Some(union) = self.unions.get(&(a, b)) {
            return *union;
        }
        let (start, mut left, mut right) = (self.pending.len(), self.positions(a), self.positions(b));
        while !left.is_empty() && !right.is_empty() {
            let (of_a, of_b) = (self.edge(left.start), self.edge(right.start));
            let order = of_a.0.cmp(&of_b.0);
            left.start += usize::from(order.is_le());
            right.start += usize::from(order.is_ge());
            let edge = match order {
                Ordering::Less => of_a,
                Ordering::Greater => of_b,
                Ordering::Equal => (of_a.0, self.union(of_a.1, of_b.1)),
            };
            self.pending.push(edge);
        }
        self.pending.extend(left.chain(right).map(|position| self.nodes.at(position)));
        let union = self.finish(start);
        self.unions.insert((a, b), union);
        union
    }

    /// The states of `a` that are not in `b`.
    pub fn difference(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == b || a == NodeId::EMPTY {
            return NodeId::EMPTY;
        }
        if b == NodeId::EMPTY {
            return a;
        }
        self.budget.spent += LOOKUP_STEPS;
        if let Some(difference) = self.differences.get(&(a, b)) {
            return *difference;
        }
        let start = self.pending.len();
        for position in self.positions(a) {
            let (local, child) = self.edge(position);
            let left = self.difference(child, self.child(b, local));
            if left != NodeId::EMPTY {
                self.pending.push((local, left));
            }
        }
        let difference = self.finish(start);
        self.differences.insert((a, b), difference);
        difference
    }

    /// The node with the pending edges from `start` on.
    fn finish(&mut self, start: usize) -> NodeId {
        let mut pending = std::mem::take(&mut self.pending);
        let node = self.node(&pending[start..]);
        pending.truncate(start);
        self.pending = pending;
        node
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + size_of_val(self.sizes.as_slice()) + map_bytes(&self.unions) + map_bytes(&self.differences)
    }
}

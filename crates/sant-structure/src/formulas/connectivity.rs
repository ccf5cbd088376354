//! `connected` as a formula. Nodes are removed one by one, and the paths through each become links.

use std::collections::BTreeMap;

use sant_net::Graph;

use super::{TermId, Terms};

/// For each neighbour, whether a way to it is open.
type Neighbours = BTreeMap<usize, TermId>;

impl Terms {
    /// `None` if that takes more than `steps`.
    pub(super) fn connected(
        &mut self,
        graph: &Graph,
        nodes: &[TermId],
        links: &[TermId],
        mut steps: usize,
    ) -> Option<TermId> {
        let mut left: BTreeMap<usize, Neighbours> = (0..nodes.len()).map(|node| (node, Neighbours::new())).collect();
        for (link, up) in graph.links.iter().zip(links) {
            self.link(&mut left, (link.ends.0 as usize, link.ends.1 as usize), *up);
        }
        let is_terminal = |node: usize| graph.terminals.contains(&(node as u32));
        let mut conditions: Vec<TermId> = graph.terminals.iter().map(|terminal| nodes[*terminal as usize]).collect();
        while left.len() > 1 {
            let node = *left.iter().min_by_key(|(node, ways)| (is_terminal(**node), ways.len()))?.0;
            let ways = left.remove(&node)?;
            steps = steps.checked_sub(left.len() + ways.len() * ways.len())?;
            // Only terminals are left by now, and this one must reach one of the others.
            conditions.extend(is_terminal(node).then(|| self.any(ways.values().copied())));
            for (&a, &to_a) in &ways {
                left.get_mut(&a)?.remove(&node);
                for (&b, &to_b) in ways.range(a + 1..) {
                    let through = self.all([to_a, nodes[node], to_b]);
                    self.link(&mut left, (a, b), through);
                }
            }
        }
        Some(self.all(conditions))
    }

    fn link(&mut self, graph: &mut BTreeMap<usize, Neighbours>, (a, b): (usize, usize), open: TermId) {
        for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
            let ways = graph.entry(from).or_default();
            ways.insert(to, self.any(ways.get(&to).copied().into_iter().chain([open])));
        }
    }
}

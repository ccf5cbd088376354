//! The reachable markings of a net as a plain graph, for proofs about all of them at once.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_explore::Lumping;
use sant_net::PlaceId;

use crate::budget::Effort;
use crate::forest::NodeId;
use crate::strategy::THOROUGH;
use crate::survey::Diagram;

/// An edge of the diagram: `place` holds `content` in all the markings whose paths take it.
#[derive(Clone, Copy, Debug)]
pub struct MarkingEdge {
    pub from: u32,
    pub to: u32,
    pub place: PlaceId,
    pub content: Cell,
}

/// The stable markings of a net, without lumping, as the paths from node 0 to the last node. The edges are in the order
/// of their `from`, which is below their `to`. A place without edges never changes.
///
/// There are none if they take more than a second or two, or if a delay has phases.
pub fn markings(engine: &Engine, monitor: &Monitor) -> Option<Vec<MarkingEdge>> {
    let saturated = Diagram::new(engine, Lumping::None, Effort { earns: false, ..THOROUGH }, monitor)
        .and_then(|mut diagram| diagram.saturate().map(|()| diagram));
    let diagram = saturated.inspect_err(|stop| decision!("The markings have no decision diagram, as {stop}.")).ok()?;
    let levels = &diagram.relations.reader.levels;
    let (mut edges, mut from) = (Vec::new(), 0);
    for (level, nodes) in diagram.nodes.iter().enumerate() {
        let [cell] = *levels.cells(level) else { return None };
        let place = engine.net().place_ids().nth(cell)?;
        let below = diagram.nodes.get(level + 1).map_or(&[NodeId::END][..], Vec::as_slice);
        let numbers: FxHashMap<NodeId, u32> = below.iter().copied().zip(from + nodes.len() as u32..).collect();
        for node in nodes {
            for (local, child) in diagram.forest.edges(*node) {
                edges.push(MarkingEdge { from, to: numbers[child], place, content: levels.content(level, *local)[0] });
            }
            from += 1;
        }
    }
    Some(edges)
}

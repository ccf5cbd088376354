//! Gives the columns their widths, and the edges their ends and curves.

use std::collections::BTreeMap;

use super::columns::{Columns, Slot, Thread};
use super::{Piece, Placed, Point, Route, sizes};
use crate::diagram::Shape;

const LEAST_GAP: f64 = 22.0;
const WIDEST_GAP: f64 = 130.0;
/// The distance between the edges on one side of a node, if there is room.
const PORT_GAP: f64 = 13.0;

struct Router<'a, 'b> {
    columns: &'b Columns<'a>,
    /// The middle and half the width of each column.
    spans: Vec<(f64, f64)>,
    /// For each thread, how far below the centres of its source and its target it ends.
    ports: Vec<[f64; 2]>,
}

/// How far an edge that turns back over `height` swings out.
fn swing(height: f64) -> f64 {
    (8.0 + 0.3 * height.abs()).min(60.0)
}

pub fn draw<'a>(columns: &Columns<'a>) -> Piece<'a> {
    let (spans, width) = spans(columns);
    let router = Router { columns, spans, ports: ports(columns) };
    let nodes = columns.slots.iter().filter_map(|slot| {
        Some(Placed {
            node: slot.node?,
            centre: Point { x: router.spans[slot.column].0, y: slot.y },
            reach: slot.reach,
        })
    });
    let height = columns.slots.iter().map(|slot| slot.y + slot.below).fold(0.0, f64::max);
    let routes = columns.threads.iter().zip(&router.ports).map(|(thread, ports)| router.route(thread, *ports));
    Piece {
        corner: Point::default(),
        size: Point { x: width, y: height },
        nodes: nodes.collect(),
        routes: routes.collect(),
    }
}

/// A gap is wider where its edges climb far, so that they do not run together.
fn spans(columns: &Columns) -> (Vec<(f64, f64)>, f64) {
    let mut gaps = vec![0.0_f64; columns.columns.len()];
    for pair in columns.threads.iter().flat_map(|thread| thread.slots.windows(2)) {
        let (a, b) = (&columns.slots[pair[0]], &columns.slots[pair[1]]);
        let room = if a.column == b.column {
            swing(a.y - b.y)
        } else {
            (LEAST_GAP + 0.25 * (a.y - b.y).abs()).min(WIDEST_GAP)
        };
        gaps[a.column.min(b.column)] = gaps[a.column.min(b.column)].max(room);
    }
    let mut x = 0.0;
    let spans = columns.columns.iter().zip(gaps).map(|(slots, gap)| {
        let half = slots.iter().map(|slot| columns.slots[*slot].width).fold(0.0, f64::max) / 2.0;
        x += 2.0 * half + gap;
        (x - gap - half, half)
    });
    (spans.collect(), x)
}

/// One end of one or more threads: those that run together share it.
struct Port {
    /// Orders the ports of one side.
    key: f64,
    /// The slot to which they lead.
    neighbour: usize,
    /// The position of each thread, and 0 for its source or 1 for its target.
    ends: Vec<(usize, usize)>,
}

/// Spreads the edges on each side of each node, in the order in which they arrive.
fn ports(columns: &Columns) -> Vec<[f64; 2]> {
    let (mut offsets, mut sides) = (vec![[0.0; 2]; columns.threads.len()], BTreeMap::<_, Vec<Port>>::new());
    for (at, thread) in columns.threads.iter().enumerate() {
        let (slots, last) = (&thread.slots, thread.slots.len() - 1);
        for (end, (own, neighbour)) in [(slots[0], slots[1]), (slots[last], slots[last - 1])].into_iter().enumerate() {
            let (slot, other) = (&columns.slots[own], &columns.slots[neighbour]);
            if let (0, Some(case)) = (end, thread.edge.case) {
                offsets[at][0] = sizes::case_offset(&columns.diagram[thread.edge.from], case, slot.reach);
                continue;
            }
            // Edges that turn back take the ends of the side, and nest.
            let key = if other.column == slot.column { 1e9 / (other.y - slot.y) } else { other.y - slot.y };
            let side = sides.entry((slot.column, other.column >= slot.column, own)).or_default();
            match side.iter_mut().find(|port| port.neighbour == neighbour && other.node.is_none()) {
                Some(port) => port.ends.push((at, end)),
                None => side.push(Port { key, neighbour, ends: vec![(at, end)] }),
            }
        }
    }
    for ((_, is_right, slot), mut ports) in sides {
        ports.sort_by(|a, b| a.key.total_cmp(&b.key));
        spread(columns, &columns.slots[slot], is_right, &ports, &mut offsets);
    }
    offsets
}

/// Spaces `ports` evenly, and then moves each a little if that makes its edge level.
fn spread(columns: &Columns, slot: &Slot, is_right: bool, ports: &[Port], offsets: &mut [[f64; 2]]) {
    const LEAST_PORT_GAP: f64 = 7.0;
    let shape = slot.node.map(|node| &columns.diagram[node].shape);
    let is_tip = shape == Some(if is_right { &Shape::OutputGate } else { &Shape::InputGate })
        || (!is_right && matches!(shape, Some(Shape::AndGate | Shape::OrGate)));
    let room = if is_tip { 0.0 } else { 0.85 * slot.reach };
    let step = PORT_GAP.min(2.0 * room / ports.len() as f64);
    let mut spaced: Vec<f64> = (0..ports.len()).map(|at| step * (at as f64 - (ports.len() - 1) as f64 / 2.0)).collect();
    for at in (0..ports.len()).chain((0..ports.len()).rev()) {
        let (neighbour, (thread, end)) = (&columns.slots[ports[at].neighbour], ports[at].ends[0]);
        let level = neighbour.y - slot.y + if neighbour.node.is_some() { offsets[thread][1 - end] } else { 0.0 };
        let above = at.checked_sub(1).map_or(-room, |above| spaced[above] + LEAST_PORT_GAP);
        let below = spaced.get(at + 1).map_or(room, |below| below - LEAST_PORT_GAP);
        // An arrow that grazes a circle does not seem to end there.
        let grazes = matches!(shape, Some(Shape::Place { .. })) && level.abs() > 0.6 * slot.reach;
        if (above..=below).contains(&level) && !grazes {
            spaced[at] = level;
        }
    }
    for (port, offset) in ports.iter().zip(spaced) {
        port.ends.iter().for_each(|(thread, end)| offsets[*thread][*end] = offset);
    }
}

impl<'a> Router<'a, '_> {
    /// The point of the outline of `slot` that is `offset` below its centre, on the right if `side` is 1.
    fn rim(&self, slot: usize, offset: f64, side: f64) -> Point {
        let slot = &self.columns.slots[slot];
        let half = slot.node.map(|node| &self.columns.diagram[node]).map_or(0.0, |node| match node.shape {
            Shape::Place { .. } => (sizes::RADIUS.powi(2) - offset.powi(2)).sqrt(),
            Shape::OrGate if side > 0.0 => {
                sizes::half_width(node) - sizes::HOLLOW * (1.0 - (offset / slot.reach).powi(2))
            }
            _ => sizes::half_width(node),
        });
        Point { x: self.spans[slot.column].0 + side * half, y: slot.y + offset }
    }

    fn route(&self, thread: &Thread<'a>, ports: [f64; 2]) -> Route<'a> {
        let (slots, last) = (&self.columns.slots, thread.slots.len() - 1);
        let heading = |from: usize, to: usize| if slots[to].column >= slots[from].column { 1.0 } else { -1.0 };
        let border =
            |slot: usize, side: f64| self.spans[slots[slot].column].0 + side * self.spans[slots[slot].column].1;
        let start = self.rim(thread.slots[0], ports[0], heading(thread.slots[0], thread.slots[1]));
        let (mut curves, mut y) = (Vec::new(), start.y);
        for (step, pair) in thread.slots.windows(2).enumerate() {
            let (side, next) =
                (heading(pair[0], pair[1]), slots[pair[1]].y + if step + 1 == last { ports[1] } else { 0.0 });
            let turns = slots[pair[0]].column == slots[pair[1]].column;
            let (from, to) = (border(pair[0], side), border(pair[1], if turns { side } else { -side }));
            let bend = if turns { from + swing(next - y) } else { f64::midpoint(from, to) };
            curves.push([Point { x: from, y }; 3]);
            curves.push([Point { x: bend, y }, Point { x: bend, y: next }, Point { x: to, y: next }]);
            y = next;
        }
        curves.push([self.rim(thread.slots[last], ports[1], -heading(thread.slots[last - 1], thread.slots[last])); 3]);
        Route { edge: thread.edge, start, curves, label: self.rim(thread.label, 0.0, 0.0) }
    }
}

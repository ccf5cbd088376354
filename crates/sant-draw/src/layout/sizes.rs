//! The dimensions of shapes and texts, on which the layout and the drawing must agree.

use crate::diagram::{Node, Shape};
use crate::text::width;

pub const NAME_FONT: f64 = 13.0;
pub const NOTE_FONT: f64 = 11.0;
pub const NAME_LINE: f64 = 17.0;
pub const NOTE_LINE: f64 = 13.0;
pub const RADIUS: f64 = 16.0;
pub const CASE_RADIUS: f64 = 4.0;
const GATE: f64 = 13.0;
const LOGIC_GATE: f64 = 18.0;
/// How deep the hollow side of an OR gate is.
pub const HOLLOW: f64 = 7.0;
/// How far the dashed outline of a variable element stands from its shape.
pub const OUTLINE: f64 = 5.0;
/// The least distance between two edges on one side of a bar or a box.
const PORT_GAP: f64 = 9.0;
const CASE_GAP: f64 = 13.0;

pub fn notes_width(lines: &[String]) -> f64 {
    lines.iter().map(|line| width(line, NOTE_FONT)).fold(0.0, f64::max)
}

fn text_width(node: &Node) -> f64 {
    width(&node.name, NAME_FONT).max(notes_width(&node.notes))
}

fn name_height(node: &Node) -> f64 {
    if node.name.is_empty() { 0.0 } else { NAME_LINE }
}

pub fn text_height(node: &Node) -> f64 {
    name_height(node) + NOTE_LINE * node.notes.len() as f64
}

/// Half the width of the shape, without its dots.
pub fn half_width(node: &Node) -> f64 {
    match node.shape {
        Shape::Place { .. } => RADIUS,
        Shape::Activity { is_timed, .. } => {
            if is_timed {
                5.0
            } else {
                1.25
            }
        }
        Shape::InputGate | Shape::OutputGate => GATE,
        Shape::AndGate | Shape::OrGate => LOGIC_GATE,
        Shape::Block { .. } => text_width(node) / 2.0 + 10.0,
    }
}

/// Half the height of the shape, if its busier side has this many edges.
pub fn reach(node: &Node, edges: usize) -> f64 {
    let ports = (edges as f64 + 1.0) * PORT_GAP / 2.0;
    match node.shape {
        Shape::Place { .. } => RADIUS,
        Shape::Activity { cases, .. } => (cases as f64 * CASE_GAP / 2.0).max(ports.min(60.0)).max(19.0),
        Shape::InputGate | Shape::OutputGate => GATE + 1.0,
        Shape::AndGate | Shape::OrGate => LOGIC_GATE - 2.0,
        Shape::Block { .. } => (text_height(node) / 2.0 + 6.0).max(ports.min(40.0)),
    }
}

/// How far the dot of `case` lies below the centre of its activity.
pub fn case_offset(node: &Node, case: usize, reach: f64) -> f64 {
    reach * ((2 * case + 1) as f64 / node.cases() as f64 - 1.0)
}

/// The distance from the centre to the texts above and below the shape.
pub fn clearance(node: &Node, reach: f64) -> f64 {
    reach + if node.is_variable { OUTLINE + 2.0 } else { 2.0 }
}

/// The width of the node with its texts, and its height above and below its centre.
pub fn extent(node: &Node, reach: f64) -> (f64, f64, f64) {
    let (shape, clear) = (2.0 * (half_width(node) + OUTLINE), clearance(node, reach));
    match node.shape {
        Shape::Block { .. } => (shape, clear, clear),
        _ => {
            let dots = if node.cases() > 0 { 4.0 * CASE_RADIUS } else { 0.0 };
            (
                text_width(node).max(shape + dots),
                clear + name_height(node),
                clear + text_height(node) - name_height(node),
            )
        }
    }
}

//! Diagrams in the DOT language, each as a cluster, for Graphviz to lay out.

use std::fmt::Write;

use crate::diagram::{Diagram, Node, Shape, Stroke};
use crate::text::printable;

/// `lines` as one string. Graphviz reads backslashes and entities even within quotes.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let escape = |line: &str| {
        line.chars().map(printable).collect::<String>().replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.into_iter().filter(|line| !line.is_empty()).map(escape).collect::<Vec<_>>().join("\\n"))
}

pub fn dot(diagrams: &[Diagram]) -> String {
    let mut out =
        String::from("digraph {\n  graph [rankdir=LR, nodesep=0.6, ranksep=0.7, fontname=Helvetica, labeljust=l];\n");
    out += "  node [fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7];\n";
    for (panel, diagram) in diagrams.iter().enumerate() {
        let title = quoted([&diagram.title, &diagram.remark].into_iter().flat_map(|text| text.lines()));
        _ = writeln!(out, "  subgraph cluster_{panel} {{\n    graph [label={title}, color=gray80];");
        for (number, node) in diagram.nodes.iter().enumerate() {
            let id = format!("n{panel}_{number}");
            _ = writeln!(out, "    {id} [{}];", attributes(node));
            for case in 0..node.cases() {
                _ = writeln!(out, "    {id}_{case} [shape=circle, width=0.1, label=\"\"];");
                _ = writeln!(out, "    {id} -> {id}_{case} [arrowhead=none, weight=10];");
            }
        }
        for edge in &diagram.edges {
            let case = edge.case.map_or(String::new(), |case| format!("_{case}"));
            let style = match edge.stroke {
                Stroke::Arrow => "",
                Stroke::Line => ", arrowhead=none",
                Stroke::Dotted => ", arrowhead=none, style=dotted",
            };
            let label = quoted(edge.label.iter().map(String::as_str));
            _ = writeln!(out, "    n{panel}_{}{case} -> n{panel}_{} [label={label}{style}];", edge.from.0, edge.to.0);
        }
        out += "  }\n";
    }
    out + "}\n"
}

fn attributes(node: &Node) -> String {
    let text = quoted([&node.name].into_iter().chain(&node.notes).map(String::as_str));
    let beside =
        |shape: &str, inside: &str| format!("{shape}, fixedsize=true, label={}, xlabel={text}", quoted([inside]));
    let (mut fill, mut style) = (if node.is_shaded { "#d9e8f7" } else { "white" }, String::from("filled"));
    let shape = match &node.shape {
        Shape::Place { content, is_extended: true } => beside("shape=doublecircle, width=0.4", content),
        Shape::Place { content, .. } => beside("shape=circle, width=0.45", if content == "1" { "●" } else { content }),
        Shape::Activity { is_timed, .. } => {
            fill = "black";
            beside(&format!("shape=box, height=0.55, width={}", if *is_timed { 0.14 } else { 0.03 }), "")
        }
        Shape::InputGate => beside("shape=triangle, orientation=90, width=0.4, height=0.4", ""),
        Shape::OutputGate => beside("shape=triangle, orientation=270, width=0.4, height=0.4", ""),
        Shape::AndGate => beside("shape=house, orientation=90, width=0.45, height=0.45", "&"),
        Shape::OrGate => beside("shape=house, orientation=90, width=0.45, height=0.45", "≥"),
        Shape::Block { is_round } => {
            style += if *is_round { ",rounded" } else { "" };
            format!("shape=box, label={text}")
        }
    };
    let outline = if node.is_variable { ",dashed\", peripheries=2" } else { "\"" };
    format!("{shape}, fillcolor=\"{fill}\", style=\"{style}{outline}")
}

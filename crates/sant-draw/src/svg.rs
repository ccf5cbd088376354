//! Diagrams as one SVG picture, each under its title.
//!
//! Styles are attributes and nothing has an id, so that several pictures can stand in one page.

use std::fmt::Write;

use crate::diagram::{Diagram, Node, Shape, Stroke};
use crate::layout::sizes::{self, CASE_RADIUS, NAME_FONT, NAME_LINE, NOTE_FONT, NOTE_LINE, OUTLINE, RADIUS};
use crate::layout::{Placed, Point, Route, lay_out};
use crate::text::{clipped, escaped, width};

const MARGIN: f64 = 20.0;
const PANEL_GAP: f64 = 36.0;
const TITLE_FONT: f64 = 15.0;
const ARROW: f64 = 8.0;
const INK: &str = "#1b1f24";
const FAINT: &str = "#525b66";
const SHADE: &str = "#d9e8f7";

pub fn svg(diagrams: &[Diagram]) -> String {
    let (mut body, mut right, mut y) = (String::new(), 0.0_f64, MARGIN);
    for diagram in diagrams {
        for (text, size, style) in
            [(&diagram.title, TITLE_FONT, "font-weight=\"bold\""), (&diagram.remark, NOTE_FONT, "")]
        {
            if !text.is_empty() {
                let text = clipped(text, 130);
                y += 1.4 * size;
                _ = writeln!(
                    body,
                    r#"<text x="{MARGIN}" y="{:.1}" font-size="{size}" {style}>{}</text>"#,
                    y - 6.0,
                    escaped(&text)
                );
                right = right.max(1.1 * width(&text, size));
            }
        }
        let (pieces, size) = lay_out(diagram);
        for piece in pieces {
            let (x, y) = (MARGIN + piece.corner.x, y + 10.0 + piece.corner.y);
            _ = writeln!(body, r#"<g transform="translate({x:.1} {y:.1})" text-anchor="middle">"#);
            piece.routes.iter().for_each(|route| edge(route, &mut body));
            piece.nodes.iter().for_each(|placed| node(&diagram[placed.node], placed, &mut body));
            body.push_str("</g>\n");
        }
        (right, y) = (right.max(size.x), y + 10.0 + size.y + PANEL_GAP);
    }
    let (width, height) = ((right + 2.0 * MARGIN).ceil(), (y - PANEL_GAP + MARGIN).max(MARGIN).ceil());
    let title = escaped(diagrams.first().map_or("", |diagram| &diagram.title));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" fill=\"{INK}\">\n<title>{title}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn write_text(out: &mut String, text: &str, at: Point, size: f64, colour: &str) {
    if !text.is_empty() {
        _ = writeln!(
            out,
            r#"<text x="{:.1}" y="{:.1}" font-size="{size}" fill="{colour}">{}</text>"#,
            at.x,
            at.y,
            escaped(text)
        );
    }
}

/// Writes `lines` from `top` down.
fn write_notes(out: &mut String, lines: &[String], top: Point, colour: &str) {
    for (line, count) in lines.iter().zip(1..) {
        write_text(out, line, Point { y: top.y + NOTE_LINE * f64::from(count) - 3.0, ..top }, NOTE_FONT, colour);
    }
}

fn edge(route: &Route, out: &mut String) {
    let mut path = format!("M{:.1} {:.1}", route.start.x, route.start.y);
    for [a, b, end] in &route.curves {
        if a.y == end.y {
            _ = write!(path, "H{:.1}", end.x);
        } else {
            _ = write!(path, "C{:.1} {:.1} {:.1} {:.1} {:.1} {:.1}", a.x, a.y, b.x, b.y, end.x, end.y);
        }
    }
    let (colour, dashes) = match route.edge.stroke {
        Stroke::Arrow => (INK, ""),
        Stroke::Line => (FAINT, ""),
        Stroke::Dotted => (FAINT, r#" stroke-dasharray="1.5 3""#),
    };
    _ = writeln!(out, r#"<path d="{path}" fill="none" stroke="{colour}"{dashes}/>"#);
    if let (Stroke::Arrow, [.., [_, bend, _], [.., tip]]) = (route.edge.stroke, route.curves.as_slice()) {
        let back = ARROW.copysign(bend.x - tip.x);
        _ = writeln!(out, r#"<path d="M{:.1} {:.1}l{back} -3.2v6.4z"/>"#, tip.x, tip.y);
    }
    let top = Point { y: route.label.y - NOTE_LINE * route.edge.label.len() as f64 - 1.0, ..route.label };
    write_notes(out, &route.edge.label, top, INK);
}

fn node(node: &Node, placed: &Placed, out: &mut String) {
    let (reach, half) = (placed.reach, sizes::half_width(node));
    let (x, y, detail) = (placed.centre.x, placed.centre.y, escaped(&node.detail));
    _ = writeln!(out, r#"<g transform="translate({x:.1} {y:.1})"><title>{detail}</title>"#);
    shape(node, half, reach, out);
    if node.is_variable {
        let dots = if node.cases() > 0 { 2.0 * CASE_RADIUS } else { 0.0 };
        let corner = if matches!(node.shape, Shape::Place { .. }) { RADIUS + OUTLINE } else { 4.0 };
        let paint = format!(r#"fill="none" stroke="{INK}" stroke-dasharray="4 3""#);
        rectangle(out, (half + OUTLINE, half + OUTLINE + dots), reach + OUTLINE, corner, &paint);
    }
    let (clear, at) = (sizes::clearance(node, reach), |y| Point { x: 0.0, y });
    let (name_foot, notes_top) = match node.shape {
        Shape::Block { .. } => {
            let foot = sizes::text_height(node) / 2.0 - NOTE_LINE * node.notes.len() as f64;
            (foot, foot)
        }
        _ => (-clear, clear),
    };
    write_text(out, &node.name, at(name_foot - (NAME_LINE - NAME_FONT)), NAME_FONT, INK);
    write_notes(out, &node.notes, at(notes_top), FAINT);
    out.push_str("</g>\n");
}

fn rectangle(out: &mut String, (left, right): (f64, f64), reach: f64, corner: f64, paint: &str) {
    let (width, height) = (left + right, 2.0 * reach);
    _ = writeln!(
        out,
        r#"<rect x="{:.2}" y="{:.1}" width="{width:.1}" height="{height:.1}" rx="{corner}" {paint}/>"#,
        -left, -reach
    );
}

fn circle(out: &mut String, (x, y): (f64, f64), radius: f64, paint: &str) {
    _ = writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {paint}/>"#);
}

fn shape(node: &Node, half: f64, reach: f64, out: &mut String) {
    let paint = format!(r#"fill="{}" stroke="{INK}" stroke-width="1.3""#, if node.is_shaded { SHADE } else { "white" });
    match &node.shape {
        Shape::Place { content, is_extended } => {
            circle(out, (0.0, 0.0), RADIUS, &paint);
            if *is_extended {
                circle(out, (0.0, 0.0), RADIUS - 3.0, &paint);
            }
            let tokens: &[(f64, f64)] = match content.as_str() {
                _ if *is_extended => &[],
                "1" => &[(0.0, 0.0)],
                "2" => &[(-5.0, 0.0), (5.0, 0.0)],
                "3" => &[(-5.0, 3.5), (5.0, 3.5), (0.0, -5.0)],
                _ => &[],
            };
            tokens.iter().for_each(|token| circle(out, *token, 3.3, ""));
            write_text(out, if tokens.is_empty() { content } else { "" }, Point { x: 0.0, y: 4.0 }, NOTE_FONT, INK);
        }
        Shape::Activity { cases, .. } => {
            rectangle(out, (half, half), reach, 0.0, "");
            (0..*cases).for_each(|case| {
                circle(out, (half + CASE_RADIUS, sizes::case_offset(node, case, reach)), CASE_RADIUS, &paint)
            });
        }
        Shape::InputGate | Shape::OutputGate => {
            let tip = if node.shape == Shape::InputGate { -half } else { half };
            _ = writeln!(out, r#"<path d="M{tip} 0L{} -{reach}V{reach}z" {paint}/>"#, -tip);
        }
        Shape::AndGate => {
            let bend = reach - half;
            _ = writeln!(
                out,
                r#"<path d="M{half} -{reach}H{bend}A{reach} {reach} 0 0 0 {bend} {reach}H{half}z" {paint}/>"#
            );
        }
        Shape::OrGate => {
            let (bend, hollow) = (-half / 3.0, half - 2.0 * sizes::HOLLOW);
            let outline = format!("M{half} -{reach}Q{bend} -{reach} -{half} 0Q{bend} {reach} {half} {reach}");
            _ = writeln!(out, r#"<path d="{outline}Q{hollow} 0 {half} -{reach}z" {paint}/>"#);
        }
        Shape::Block { is_round } => rectangle(out, (half, half), reach, if *is_round { 8.0 } else { 0.0 }, &paint),
    }
}

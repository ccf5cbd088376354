//! Reads the nets of a GreatSPN project (`.PNPRO`), as its editor's `PnProFormat` writes them.

mod classes;
mod measures;
mod timing;

use sant_diagnostics::Diagnostic;

use super::formula::{Notation, Wanted};
use super::multiset::{Axis, Multiset};
use super::net::Net;
use super::transition::ArcKind;
use crate::codes;
use crate::report::{Fault, Report};
use crate::write::{Expr, Type};
use crate::xml::{Document, Element};

/// From this version of the format on, an arc's kind is in `kind` and not in `type`.
const KIND_VERSION: u32 = 110;
/// From this one on, its weight is in `mult` and not in `multiplicity`.
const MULT_VERSION: u32 = 120;

/// The attributes that only say how a node or an arc is drawn, beside those that end in `-x`, `-y` and `-k`.
/// Superposition tags count only on a page that composes nets.
const LAYOUT: &[&str] = &[
    "x",
    "y",
    "rotation",
    "magnets",
    "head-magnet",
    "tail-magnet",
    "broken",
    "alt-name-fn",
    "shown-as",
    "superposition-tags",
];

pub fn read(document: &Document, report: &mut Report) -> Vec<Net> {
    let root = &document.root;
    let version = root.given("version").and_then(|version| version.parse().ok()).unwrap_or(MULT_VERSION);
    let mut attempts = vec![];
    for page in root.children.iter().filter(|page| !matches!(page.name.as_str(), "measures" | "resource-list")) {
        let title = page.given("name").unwrap_or(document.stem());
        if page.name != "gspn" {
            let message = format!("the page `{title}` is a `{}` and not a net, and is left out", page.name);
            report.add(page.error(codes::LEFT_OUT, message));
            continue;
        }
        let attempt = report.attempt(|report| {
            let mut net = Net::new(title, &document.name, Notation::GreatSpn);
            read_net(page, version, &mut net, report)?;
            measures::read(root.all("measures").filter(|one| one.given("gspn-name") == Some(title)), &mut net, report);
            Ok(net)
        });
        attempts.push((format!("the page `{title}`"), attempt));
    }
    report.salvage(attempts)
}

fn unsupported(element: &Element, what: &str) -> Diagnostic {
    let name = element.given("name").unwrap_or_default();
    element.error(codes::UNSUPPORTED, format!("`{name}` is {what}, which has no equivalent"))
}

fn check_attributes(element: &Element, read: &[&str], report: &mut Report) {
    let is_layout = |name: &str| LAYOUT.contains(&name) || ["-x", "-y", "-k"].iter().any(|end| name.ends_with(end));
    report.check_attributes(element, |name| name == "name" || read.contains(&name) || is_layout(name));
    report.check_children(element, &["point"]);
}

fn read_net(page: &Element, version: u32, net: &mut Net, report: &mut Report) -> Result<(), Diagnostic> {
    report.check_children(page, &["nodes", "edges"]);
    let nodes = page.all("nodes").flat_map(|nodes| &nodes.children);
    let (mut constants, mut places, mut transitions, mut colours) = (vec![], vec![], vec![], vec![]);
    for node in nodes.filter(|node| node.name != "text-box") {
        let name = node.required("name")?;
        let read: &[&str] = match (node.name.as_str(), node.given("type").or(node.given("consttype"))) {
            (_, Some("CONTINUOUS" | "CONT")) => return Err(unsupported(node, "a part of a fluid net")),
            ("color-class" | "color-var", _) => {
                colours.push(node);
                &["definition", "domain"]
            }
            ("place", None | Some("DISCRETE")) => {
                places.push((net.add_place(name, name, node)?, name, node));
                &["type", "domain", "marking"]
            }
            ("transition", _) => {
                transitions.push((net.add_transition(name, name, node)?, node));
                &["type", "delay", "priority", "weight", "nservers", "guard"]
            }
            ("constant" | "template", Some(ty @ ("INTEGER" | "REAL"))) => {
                let ty = if ty == "REAL" { Type::Real } else { Type::Int };
                constants.push((net.add_constant(name, ty, node)?, name, node));
                &["type", "consttype", "domain", "value", "last-binding"]
            }
            (kind, _) => return Err(unsupported(node, &format!("a kind of `{kind}`"))),
        };
        check_attributes(node, read, report);
    }
    classes::read(&colours, net, report)?;
    for (position, _, node) in &constants {
        net.constants[*position].axes = classes::axes(node, net)?;
    }
    for (place, _, node) in &places {
        net.places[place.index()].axes = classes::axes(node, net)?;
    }
    for (position, name, node) in constants {
        let (constant, what) = (&net.constants[position], format!("the value of `{name}`"));
        let text = node.given("value").or(node.given("last-binding"));
        net.constants[position].value = match (&constant.axes[..], constant.name.ty, text) {
            ([], ty, _) => text.map(|text| net.formula(text, Wanted::constant(ty), &what, report)),
            (axes, Type::Int, Some(text)) => Some(fixed_tokens(text, axes, &what, net, report)),
            _ => return Err(unsupported(node, "a multiset of reals, or one without a value")),
        };
    }
    for (place, name, node) in places {
        if let Some(text) = node.given("marking").filter(|text| *text != "0") {
            let what = format!("the marking of `{name}`");
            net.places[place.index()].initial = fixed_tokens(text, &net.place(place).axes, &what, net, report);
        }
    }
    for arc in page.all("edges").flat_map(|edges| &edges.children) {
        read_arc(arc, version, net, report)?;
    }
    timing::read(&transitions, net, report)
}

/// The tokens of each tuple in a marking.
fn fixed_tokens(text: &str, axes: &[Axis], what: &str, net: &Net, report: &mut Report) -> Expr {
    let weight = net.parse(text, what, None, report, |parser| {
        let weight = parser.multiset(axes)?.weight(axes);
        match weight.varies {
            true => Err(Fault::new(0..text.len(), "this must not depend on the marking")),
            false => Ok(weight),
        }
    });
    weight.unwrap_or(Expr::int(0))
}

fn read_arc(arc: &Element, version: u32, net: &mut Net, report: &mut Report) -> Result<(), Diagnostic> {
    // Files that other programs generate state an old version, and yet use the present names.
    let kind_name = if version < KIND_VERSION && arc.given("kind").is_none() { "type" } else { "kind" };
    let weight_name = if version < MULT_VERSION && arc.given("mult").is_none() { "multiplicity" } else { "mult" };
    check_attributes(arc, &["tail", "head", kind_name, weight_name], report);
    let ends = [arc.required("tail")?, arc.required("head")?];
    let kind = match arc.required(kind_name)? {
        "INPUT" | "OUTPUT" => ArcKind::Input,
        "INHIBITOR" => ArcKind::Inhibitor,
        kind => return Err(arc.error(codes::UNSUPPORTED, format!("an arc of the kind `{kind}` has no equivalent"))),
    };
    let (text, what) = (arc.given(weight_name).unwrap_or("1"), format!("the arc from `{}` to `{}`", ends[0], ends[1]));
    net.add_arc(ends, kind, arc, |net, place, binding| {
        let tokens = net.parse(text, &what, Some(binding), report, |parser| parser.multiset(&place.axes));
        Ok(tokens.unwrap_or(Multiset::EMPTY))
    })
}

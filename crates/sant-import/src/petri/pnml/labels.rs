//! The labels of PNML objects. Each tool adds its own, so every label is either read, known to be only drawn,
//! refused, or warned of.

use sant_diagnostics::Diagnostic;

use super::prom;
use crate::codes;
use crate::report::Report;
use crate::xml::Element;

/// The objects that have a behaviour, each with its attributes and its labels.
const OBJECTS: &[(&str, &[&str], &[&str])] = &[
    ("place", &["id"], &["initialMarking", "capacity", "type", "hlinitialMarking", "finalMarking"]),
    (
        "transition",
        &["id", "guard", "invisible"],
        &["rate", "timed", "infiniteServer", "priority", "weight", "condition", "orientation"],
    ),
    (
        "arc",
        &["id", "source", "target", "type"],
        &["inscription", "hlinscription", "type", "arctype", "arcpath", "tagged"],
    ),
];

/// What any object may hold.
const COMMON: &[&str] = &["name", "graphics", "toolspecific"];

/// The other things in a net that are read, or that are only notes, legends and questions.
const OTHERS: &[&str] = &[
    "name",
    "graphics",
    "referencePlace",
    "referenceTransition",
    "declaration",
    "definition",
    "token",
    "tokenclass",
    "labels",
    "stategroup",
    "finalmarkings",
];

/// The labels of data and time Petri nets.
const FOREIGN_LABELS: &[&str] = &["writeVariable", "delay"];

/// The tools whose data is read, or has no bearing on behaviour.
const TOOLS: &[&str] = &["ProM", prom::TOOL, "PIPE", "GreatSPN-tags", "nupn"];

/// The text of a label, which tools put in `text`, in `value`, in an attribute, or in the label itself.
pub fn label<'e>(element: &'e Element, name: &str) -> Option<&'e str> {
    let label = element.child(name)?;
    let inner = label.child("text").or(label.child("value")).unwrap_or(label);
    Some(inner.text.trim()).filter(|text| !text.is_empty()).or(label.given("value"))
}

/// The syntax tree in a label of a coloured net. Its `text` is only for the eye.
pub fn structure<'e>(element: &'e Element, name: &str) -> Result<&'e Element, Diagnostic> {
    let label = element.child(name).unwrap_or(element);
    label.child("structure").and_then(|structure| structure.children.first()).ok_or_else(|| {
        label.error(codes::UNSUPPORTED, format!("the label `{name}` of this coloured net has no `structure`"))
    })
}

/// Refuses, or warns of, whatever in `object` is not understood.
pub fn check(object: &Element, report: &mut Report) -> Result<(), Diagnostic> {
    let Some((_, attributes, labels)) = OBJECTS.iter().find(|(kind, ..)| *kind == object.name) else {
        if object.name == "toolspecific" {
            return check_tool(object, report);
        }
        if !OTHERS.contains(&object.name.as_str()) {
            report.unknown(object, format!("the element `{}` in the net", object.name));
        }
        return Ok(());
    };
    let guard = object.given("guard").filter(|guard| !guard.eq_ignore_ascii_case("true")).map(|_| ("guard", object));
    let foreign = object.children.iter().find(|child| FOREIGN_LABELS.contains(&child.name.as_str()));
    if let Some((name, element)) = foreign.map(|label| (label.name.as_str(), label)).or(guard) {
        let message = format!("the label `{name}` belongs to a data or time Petri net, which has no equivalent");
        return Err(element.error(codes::UNSUPPORTED, message));
    }
    if let Some((name, _)) = object.attributes().find(|(name, _)| *name != "type" && labels.contains(name)) {
        let message =
            format!("`{name}` is an attribute here and not a label, as in a timed-arc net, which is not imported");
        return Err(object.error(codes::UNSUPPORTED, message));
    }
    if label(object, "tagged") == Some("true") {
        report.unknown(object, "the tag on an arc".into());
    }
    report.check_attributes(object, |name| attributes.contains(&name) || name == "name");
    report.check_children(object, &[COMMON, labels].concat());
    object.all("toolspecific").try_for_each(|data| check_tool(data, report))
}

fn check_tool(data: &Element, report: &mut Report) -> Result<(), Diagnostic> {
    if let Some(class) = data.given("externalClass") {
        return Err(data.error(codes::UNSUPPORTED, format!("PIPE runs the Java class `{class}` for this transition")));
    }
    match data.given("tool").unwrap_or("PIPE") {
        "PIPE" => {
            let known = ["tool", "version", "rateDefinition", "markingDefinition"];
            report.check_attributes(data, |name| known.contains(&name));
            report.check_children(data, &[]);
        }
        tool if TOOLS.contains(&tool) => {}
        tool => report.unknown(data, format!("the data of the tool `{tool}`")),
    }
    Ok(())
}

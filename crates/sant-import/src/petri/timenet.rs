//! Reads TimeNET's eDSPN nets, in which a delay is a mean time and not a rate.

use sant_diagnostics::Diagnostic;

use super::formula::{Notation, Parser, Wanted};
use super::multiset::Multiset;
use super::net::Net;
use super::transition::{ArcKind, Timing};
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, Type, put};
use crate::xml::{Document, Element};

/// The elements of the schema `eDSPN.xsd`, each with those of its attributes that are not [`COMMON`].
const SCHEMA: &[(&str, &[&str])] = &[
    ("place", &["initialMarking"]),
    ("exponentialTransition", &["delay", "serverType", "preemptionPolicy"]),
    ("immediateTransition", &["priority", "weight", "enablingFunction"]),
    ("deterministicTransition", &["delay", "preemptionPolicy"]),
    ("generalTransition", &["delay", "preemptionPolicy"]),
    ("arc", &["fromNode", "toNode"]),
    ("inhibit", &["fromNode", "toNode"]),
    ("measure", &["name", "expression", "result"]),
    ("definition", &["name", "defType", "expression"]),
    ("comment", &["commentText"]),
];

/// `DTSPNpriority` counts only in TimeNET's analysis in discrete time.
const COMMON: &[&str] = &["id", "type", "DTSPNpriority", "enablingFunction", "serverType"];

pub fn read(document: &Document, report: &mut Report) -> Result<Net, Diagnostic> {
    let root = &document.root;
    if root.given("netclass") != Some("eDSPN") {
        let message = match root.given("netclass") {
            Some(class) => format!("this TimeNET net is of the class `{class}`, and only eDSPN is imported"),
            None => format!("`{}` is not a TimeNET net: it has no `netclass`", document.name),
        };
        return Err(root.error(codes::UNSUPPORTED, message));
    }
    for element in &root.children {
        let Some((_, own)) = SCHEMA.iter().find(|(name, _)| *name == element.name) else {
            let message = format!("the element `{}` is not a part of an eDSPN", element.name);
            return Err(element.error(codes::UNSUPPORTED, message));
        };
        report.check_attributes(element, |name| own.contains(&name) || COMMON.contains(&name));
        report.check_children(element, &["graphics", "label", "inscription", "handle", "additionalData"]);
    }
    let mut net = Net::new(document.stem(), &document.name, Notation::TimeNet);
    let transitions = || root.children.iter().filter(|child| child.name.ends_with("Transition"));
    for definition in root.all("definition") {
        let ty = if definition.given("defType") == Some("int") { Type::Int } else { Type::Real };
        net.add_constant(definition.required("name")?, ty, definition)?;
    }
    for place in root.all("place") {
        net.add_place(place.required("id")?, place.required("id")?, place)?;
    }
    for transition in transitions() {
        net.add_transition(transition.required("id")?, transition.required("id")?, transition)?;
    }
    for (position, definition) in root.all("definition").enumerate() {
        let name = &net.constants[position].name;
        let (wanted, what) = (Wanted { ty: name.ty, may_vary: true }, format!("the value of `{name}`"));
        net.constants[position].value =
            definition.given("expression").map(|text| net.formula(text, wanted, &what, report));
    }
    for (position, place) in root.all("place").enumerate() {
        let (text, what) =
            (place.given("initialMarking").unwrap_or("0"), format!("the marking of `{}`", place.required("id")?));
        net.places[position].initial = net.formula(text, Wanted::constant(Type::Int), &what, report);
    }
    for (position, transition) in transitions().enumerate() {
        let (text, name) = (transition.given("enablingFunction").unwrap_or("true"), transition.required("id")?);
        net.transitions[position].guard =
            net.formula(text, Wanted::CONDITION, &format!("the guard of `{name}`"), report);
        net.transitions[position].timing = timing(transition, name, &net, report)?;
    }
    for (arc, kind) in
        root.all("arc").map(|arc| (arc, ArcKind::Input)).chain(root.all("inhibit").map(|arc| (arc, ArcKind::Inhibitor)))
    {
        let ends = [arc.required("fromNode")?, arc.required("toNode")?];
        let text = arc.child("inscription").and_then(|inscription| inscription.given("text")).unwrap_or("1");
        let weight = net.formula(text, Wanted::COUNT, &format!("the arc from `{}` to `{}`", ends[0], ends[1]), report);
        net.add_arc(ends, kind, arc, |_, _, _| Ok(Multiset::plain(weight)))?;
    }
    for measure in root.all("measure") {
        let name = measure.required("name")?;
        if let Some(value) = net.measure(name, measure.given("expression").unwrap_or_default(), None, report) {
            put!(net.questions, "measure {} = {value};", net.names.fresh(name));
        }
    }
    let is_doubly_dependent = |position: usize| {
        let transition = &net.transitions[position];
        transition.has_several_servers()
            && matches!(&transition.timing, Timing::Exponential { rate, .. } if rate.varies)
    };
    let reading = "the delay depends on the marking, and is also divided by the number of busy servers";
    net.note(codes::READING, reading, is_doubly_dependent, report);
    Ok(net)
}

fn timing(transition: &Element, name: &str, net: &Net, report: &mut Report) -> Result<Timing, Diagnostic> {
    let refuse =
        |what: &str| Err(transition.error(codes::UNSUPPORTED, format!("`{name}` has {what}, which has no equivalent")));
    let limits = report.limits;
    let mut value = |attribute: &str, wanted| {
        net.formula(transition.given(attribute).unwrap_or("1"), wanted, &format!("the {attribute} of `{name}`"), report)
    };
    let has_one_server = match transition.given("serverType") {
        None | Some("ExclusiveServer") => true,
        Some("InfiniteServer") => false,
        Some(other) => return refuse(&format!("the server type `{other}`")),
    };
    Ok(match transition.name.as_str() {
        "immediateTransition" => Timing::Immediate {
            priority: value("priority", Wanted::constant(Type::Int)),
            weight: value("weight", Wanted::NUMBER),
        },
        "exponentialTransition" => Timing::Exponential {
            rate: Expr::int(1).over(value("delay", Wanted::NUMBER)),
            servers: has_one_server.then(|| Expr::int(1)),
        },
        _ if !has_one_server => return refuse("several servers with a delay that is not exponential"),
        _ if transition.given("preemptionPolicy").is_some_and(|policy| policy != "PRD") => {
            return refuse("a delay that resumes");
        }
        "deterministicTransition" => Timing::General(format!("deterministic({})", value("delay", Wanted::NUMBER))),
        _ => {
            let text = transition.required("delay")?;
            let (density, _) = Parser::read(text, net, None, limits, |parser| parser.distribution());
            match density.as_ref().map(|(name, values)| (name.as_str(), &values[..])) {
                Some(("UNIFORM", [low, high])) => Timing::General(format!("uniform({low}, {high})")),
                Some(("DETERMINISTIC", [delay])) => Timing::General(format!("deterministic({delay})")),
                _ => return refuse("a general density"),
            }
        }
    })
}

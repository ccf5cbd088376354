//! Reads PNML: place/transition nets and symmetric nets, with the labels that PIPE, ProM and PM4Py give to time.

mod labels;
mod pipe;
mod prom;
mod sorts;
mod terms;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;

use super::formula::{Notation, Wanted};
use super::multiset::Multiset;
use super::net::{Net, Node};
use super::transition::{ArcKind, Timing};
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, Type};
use crate::xml::{Document, Element};
use labels::{label, structure};
use terms::Terms;

pub fn read(document: &Document, report: &mut Report) -> Vec<Net> {
    let mut attempts = vec![];
    for element in document.root.all("net") {
        let title = label(element, "name").or(element.given("id")).unwrap_or(document.stem());
        let attempt = report.attempt(|report| {
            let mut reader = Reader { net: Net::new(title, &document.name, Notation::Pipe), report };
            reader.read(element)?;
            Ok(reader.net)
        });
        attempts.push((format!("the net `{title}`"), attempt));
    }
    report.salvage(attempts)
}

/// What the net and its pages hold, in the order of the text.
fn objects<'e>(parent: &'e Element, all: &mut Vec<&'e Element>) {
    for child in &parent.children {
        if child.name == "page" { objects(child, all) } else { all.push(child) }
    }
}

struct Reader<'a, 'r> {
    net: Net,
    report: &'a mut Report<'r>,
}

impl Reader<'_, '_> {
    fn read(&mut self, element: &Element) -> Result<(), Diagnostic> {
        let mut all = vec![];
        objects(element, &mut all);
        let of_kind = |kind: &'static str| all.iter().copied().filter(move |object| object.name == kind);
        all.iter().try_for_each(|object| labels::check(object, self.report))?;
        for definition in of_kind("definition") {
            self.net.add_constant(pipe::parameter_name(definition)?, pipe::parameter_type(definition), definition)?;
        }
        // A name serves unless it is another node's too, as the labels of transitions often are.
        let mut counts = FxHashMap::<_, usize>::default();
        of_kind("place")
            .chain(of_kind("transition"))
            .for_each(|node| *counts.entry(label(node, "name")).or_default() += 1);
        let name =
            |node| label(node, "name").filter(|name| counts[&Some(*name)] == 1).map_or_else(|| node.required("id"), Ok);
        for place in of_kind("place") {
            self.net.add_place(place.required("id")?, name(place)?, place)?;
        }
        for transition in of_kind("transition") {
            self.net.add_transition(transition.required("id")?, name(transition)?, transition)?;
        }
        self.references(of_kind("referencePlace").chain(of_kind("referenceTransition")))?;
        sorts::declare(of_kind("declaration"), &mut self.net)?;
        pipe::declare_colours(&all, &mut self.net);
        of_kind("place").enumerate().try_for_each(|(position, place)| self.place(position, place))?;
        for (position, definition) in of_kind("definition").enumerate() {
            let wanted = Wanted { ty: pipe::parameter_type(definition), may_vary: true };
            let what = format!("the value of `{}`", pipe::parameter_name(definition)?);
            let value = self.net.formula(definition.required("expression")?, wanted, &what, self.report);
            self.net.constants[position].value = Some(value);
        }
        let dialect = prom::Dialect::of(element, self.report)?;
        let readings = of_kind("transition").enumerate().map(|(position, one)| self.transition(position, one, dialect));
        let readings: Vec<_> = readings.collect::<Result<_, _>>()?;
        for reading in readings.iter().flatten().collect::<BTreeSet<_>>() {
            self.net.note(codes::READING, reading, |position| readings[position] == Some(reading), self.report);
        }
        of_kind("arc").try_for_each(|arc| self.arc(arc))
    }

    /// Makes the id of each reference node stand for the node at the end of its chain.
    fn references<'e>(&mut self, references: impl Iterator<Item = &'e Element>) -> Result<(), Diagnostic> {
        let references: Vec<_> =
            references.map(|one| Ok((one.required("id")?, one))).collect::<Result<_, Diagnostic>>()?;
        let mut pending: FxHashMap<_, _> = references.iter().copied().collect();
        for (mut id, first) in references {
            let mut chain = vec![];
            while let Some(reference) = pending.remove(id) {
                chain.push((id, reference));
                id = reference.required("ref")?;
            }
            let node: Option<Node> = self.net.nodes.get(id).copied();
            let node = node.ok_or_else(|| first.error(codes::MALFORMED, "this reference leads to no node"))?;
            chain.into_iter().try_for_each(|(id, reference)| self.net.identify(id, node, reference))?;
        }
        Ok(())
    }

    fn place(&mut self, position: usize, element: &Element) -> Result<(), Diagnostic> {
        let Reader { net, report } = self;
        if element.child("type").is_some() {
            let domain = sorts::domain(structure(element, "type")?, net)?;
            net.places[position].axes = net.colours.axes(&domain, &mut net.names);
        }
        let (name, wanted) = (net.places[position].name.replace('`', ""), Wanted::constant(Type::Int));
        let axes = &net.places[position].axes;
        let text = pipe::parameter(element, "markingDefinition", net).or(label(element, "initialMarking"));
        let tokens = match text {
            _ if element.child("hlinitialMarking").is_some() => {
                Terms { net, binding: None, report }.multiset(structure(element, "hlinitialMarking")?, axes)?
            }
            Some(text) => pipe::tokens(text, axes, wanted, &format!("the marking of `{name}`"), element, net, report)?,
            None => Multiset::EMPTY,
        };
        net.places[position].initial = tokens.weight(axes);
        // A capacity of 0 or less stands for none.
        let (text, what) = (label(element, "capacity").unwrap_or("0"), format!("the capacity of `{name}`"));
        let capacity = net.formula(text, wanted, &what, report);
        net.places[position].capacity = capacity.literal.is_none_or(|most| most > 0.0).then_some(capacity);
        Ok(())
    }

    /// Gives the transition its guard and its timing; the result is the reading that was taken, if there was a choice.
    fn transition(
        &mut self,
        position: usize,
        element: &Element,
        dialect: prom::Dialect,
    ) -> Result<Option<&'static str>, Diagnostic> {
        let Reader { net, report } = self;
        if element.child("condition").is_some() {
            let mut binding = Default::default();
            let guard =
                Terms { net, binding: Some(&mut binding), report }.condition(structure(element, "condition")?)?;
            (net.transitions[position].guard, net.transitions[position].binding) = (guard, binding);
        }
        let name = net.transitions[position].name.replace('`', "");
        let has_labels = ["rate", "timed"].iter().any(|name| label(element, name).is_some());
        let (timing, reading) = match prom::timing(element, &name, dialect, net, report)? {
            Some((timing, reading)) => (timing, reading),
            None if has_labels => {
                let timing = pipe::timing(element, &name, net, report)?;
                let is_ranked = !matches!(label(element, "priority"), None | Some("0" | "1"));
                let is_ignored = is_ranked && !matches!(timing, Timing::Immediate { .. });
                (timing, is_ignored.then_some("timed transitions race, so the priority is ignored"))
            }
            None => return Ok(Some("the file gives no timing, so the delay is exponential with rate 1")),
        };
        net.transitions[position].timing = timing;
        Ok(reading)
    }

    fn arc(&mut self, arc: &Element) -> Result<(), Diagnostic> {
        let ends = [arc.required("source")?, arc.required("target")?];
        let kind = label(arc, "type").or(label(arc, "arctype")).or(arc.given("type")).unwrap_or("normal");
        let kind = match kind.to_ascii_lowercase().as_str() {
            "normal" | "regular" => ArcKind::Input,
            "inhibitor" | "inhibition" | "inhibit" => ArcKind::Inhibitor,
            "read" | "test" => ArcKind::Read,
            "reset" => ArcKind::Reset,
            _ => return Err(arc.error(codes::UNSUPPORTED, format!("an arc of the type `{kind}` has no equivalent"))),
        };
        let (report, what) = (&mut *self.report, format!("the arc from `{}` to `{}`", ends[0], ends[1]));
        self.net.add_arc(ends, kind, arc, |net, place, binding| {
            if arc.child("hlinscription").is_some() {
                let term = structure(arc, "hlinscription")?;
                return Terms { net, binding: Some(binding), report }.multiset(term, &place.axes);
            }
            // PIPE's inhibitor arc wants its place empty, whatever the colours, and leaves its weight at 0.
            let empty_place = || Multiset::of(place.axes.iter().map(|axis| axis.all()).collect());
            if kind == ArcKind::Inhibitor && !place.axes.is_empty() {
                return Ok(empty_place());
            }
            let text = label(arc, "inscription").unwrap_or("1");
            let tokens = pipe::tokens(text, &place.axes, Wanted::COUNT, &what, arc, net, report)?;
            let is_unset = kind == ArcKind::Inhibitor && tokens.weight(&place.axes).is(0.0);
            Ok(if is_unset { Multiset::plain(Expr::int(1)) } else { tokens })
        })
    }
}

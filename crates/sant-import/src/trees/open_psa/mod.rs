//! Fault trees in the Open-PSA Model Exchange Format, read as SCRAM reads them.

mod definitions;
mod expressions;

use std::collections::BTreeSet;

use sant_diagnostics::Diagnostic;

use super::{failed, heading, sorted};
use crate::codes;
use crate::report::{Report, some_of};
use crate::write::{Expr, Names, Type, comment, parameter_list, put};
use crate::xml::{Document, Element};
use definitions::{Definition, DefinitionId, Definitions, Kind, content};

/// The parameter that stands for `system-mission-time`, and SCRAM's default for it: a year, in hours.
const MISSION_TIME: &str = "mission_time";
const DEFAULT_MISSION_TIME: u32 = 8760;
const TOP: &str = "top";

/// What a definition becomes.
enum Text {
    Parameter(String),
    Let(String),
    Part(String),
    Gate(String),
}

struct Writer<'a, 'd, 'r> {
    definitions: &'a Definitions<'d>,
    names: Names,
    report: &'a mut Report<'r>,
    /// Each definition with one that it needs.
    needs: Vec<(usize, usize)>,
    is_needed: Vec<bool>,
    pending: Vec<DefinitionId>,
    /// The parameters that stand for the probabilities that the file does not give.
    unset: Vec<String>,
    /// The items of the library that are used.
    items: BTreeSet<&'static str>,
    /// Whether anything reads the mission time.
    is_timed: bool,
}

pub fn translate(document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    let (mut definitions, mut names) = (Definitions::default(), Names::default());
    [TOP, MISSION_TIME].into_iter().for_each(|name| names.reserve(name));
    definitions.collect(&document.root, "", false, &mut names)?;
    let ids = || (0..definitions.all.len()).map(DefinitionId::new);
    let gates: Vec<_> = ids().filter(|id| definitions.get(*id).kind == Kind::Gate).collect();
    let mut writer = Writer {
        definitions: &definitions,
        names,
        report,
        needs: vec![],
        is_needed: vec![false; definitions.all.len()],
        pending: gates.clone(),
        unset: vec![],
        items: BTreeSet::new(),
        is_timed: false,
    };
    let mut texts = vec![];
    while let Some(id) = writer.pending.pop() {
        texts.extend(writer.define(id)?.into_iter().map(|text| (id, text)));
    }
    texts.sort_by_key(|(id, _)| *id);
    if let Err(position) = sorted(definitions.all.len(), writer.needs.iter().copied()) {
        let Definition { element, title, .. } = &definitions.all[position];
        return Err(element.error(codes::MALFORMED, format!("`{title}` is defined by itself")));
    }
    let tops: Vec<_> = gates.into_iter().filter(|gate| !writer.is_needed[gate.index()]).collect();
    if tops.is_empty() {
        return Err(document.root.error(codes::UNKNOWN_FORMAT, format!("`{}` holds no fault tree", document.name)));
    }
    Ok(writer.model(document, texts, &tops))
}

/// The one formula or expression of a definition.
fn body(element: &Element) -> Result<Option<&Element>, Diagnostic> {
    match content(element).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(element.error(codes::MALFORMED, format!("this `{}` has several values", element.name))),
    }
}

fn required_body(element: &Element) -> Result<&Element, Diagnostic> {
    body(element)?.ok_or_else(|| element.error(codes::MALFORMED, format!("this `{}` is empty", element.name)))
}

impl Writer<'_, '_, '_> {
    fn need(&mut self, user: DefinitionId, needed: DefinitionId) {
        self.needs.push((user.index(), needed.index()));
        let was_needed = std::mem::replace(&mut self.is_needed[needed.index()], true);
        if !was_needed && self.definitions.get(needed).kind != Kind::Gate {
            self.pending.push(needed);
        }
    }

    fn define(&mut self, id: DefinitionId) -> Result<Vec<Text>, Diagnostic> {
        let Definition { kind, element, name, .. } = self.definitions.get(id);
        let label = element.child("label").map(|label| label.text.split_whitespace().collect::<Vec<_>>().join(" "));
        let doc: String = comment(&label.unwrap_or_default()).lines().map(|line| format!("/{line}\n")).collect();
        Ok(match kind {
            Kind::Gate => {
                vec![Text::Gate(format!("{doc}let {name} = {};", self.formula(required_body(element)?, id)?))]
            }
            Kind::HouseEvent => {
                let state = body(element)?.map(expressions::truth).transpose()?.unwrap_or(false);
                vec![Text::Parameter(format!("{doc}{name}: bool = {state}"))]
            }
            Kind::Parameter => match self.expression(required_body(element)?, id)?.to(Type::Real) {
                value if value.literal.is_some() => vec![Text::Parameter(format!("{doc}{name}: real = {value}"))],
                value => vec![Text::Let(format!("{doc}let {name} = {};", value.exactly(Type::Real)))],
            },
            Kind::BasicEvent => vec![Text::Part(format!("{doc}join {name} = {};", self.event(id)?))],
            Kind::Group => self.group(id, &doc)?,
            Kind::Member(group) => {
                self.need(id, *group);
                vec![]
            }
        })
    }

    fn part(&mut self, template: &'static str, arguments: Vec<Expr>) -> Expr {
        self.items.insert(template);
        Expr::call(template, arguments.into_iter().map(Expr::number).collect(), Type::Bool)
    }

    /// An event whose law is a Markov chain over the mission time runs as that chain. Any other has its probability.
    fn event(&mut self, id: DefinitionId) -> Result<Expr, Diagnostic> {
        let definition = self.definitions.get(id);
        let Some(law) = body(definition.element)? else {
            let parameter = self.names.derived(&definition.name, "probability");
            self.unset.push(parameter.clone());
            return Ok(self.part("FixedEvent", vec![Expr::atom(parameter, Type::Real)]));
        };
        let is_over_mission = law.children.last().is_some_and(|time| time.name == "system-mission-time");
        if is_over_mission && matches!(law.name.as_str(), "exponential" | "GLM") {
            match (law.name.as_str(), &self.arguments(law, id)?[..]) {
                ("exponential", [rate, _]) => return Ok(self.part("Event", vec![rate.clone()])),
                ("GLM", [at_start, rate, repair, _]) => {
                    return Ok(self.part("RepairedEvent", vec![rate.clone(), repair.clone(), at_start.clone()]));
                }
                _ => {}
            }
        }
        let probability = self.expression(law, id)?;
        Ok(self.part("FixedEvent", vec![probability]))
    }

    /// In the beta-factor model the share beta of each member's probability is that of one event which fails them all.
    fn group(&mut self, id: DefinitionId, doc: &str) -> Result<Vec<Text>, Diagnostic> {
        let Definition { element, name, title, .. } = self.definitions.get(id);
        let model = element.required("model")?;
        if model != "beta-factor" {
            let message = format!("the group `{title}` has the model `{model}`, and only `beta-factor` is imported");
            return Err(element.error(codes::UNSUPPORTED, message));
        }
        let factors: Vec<_> = element.descendants().filter(|factor| factor.name == "factor").collect();
        let (Some(distribution), [factor]) = (element.child("distribution"), &factors[..]) else {
            return Err(element.error(codes::MALFORMED, format!("`{title}` needs a distribution and one factor")));
        };
        let [total, beta] = ["probability", "beta"].map(|suffix| self.names.derived(name, suffix));
        let mut texts = vec![];
        for (name, value) in [(&total, distribution), (&beta, *factor)] {
            texts.push(Text::Let(format!("let {name} = {};", self.expression(required_body(value)?, id)?.number())));
        }
        self.items.insert("FixedEvent");
        texts.push(Text::Part(format!("{doc}join {name} = FixedEvent({beta} * {total});")));
        for member in self.definitions.all[id.index() + 1..].iter().take_while(|one| one.kind == Kind::Member(id)) {
            let alone = self.names.derived(&member.name, "alone");
            texts.push(Text::Part(format!("join {alone} = FixedEvent((1 - {beta}) * {total});")));
            texts.push(Text::Gate(format!("let {} = {};", member.name, failed(&alone).or(failed(name)))));
        }
        Ok(texts)
    }

    fn model(mut self, document: &Document, texts: Vec<(DefinitionId, Text)>, tops: &[DefinitionId]) -> String {
        let tree = document.root.child("define-fault-tree").and_then(|tree| tree.given("name"));
        let title = document.root.given("name").or(tree).unwrap_or(document.stem());
        let (mut out, name) = heading(&format!("Open-PSA model {}", document.stem()), &self.items, title);
        let mut parameters = vec![];
        if self.is_timed {
            parameters.push(format!("{MISSION_TIME}: real = {DEFAULT_MISSION_TIME}"));
        }
        let [mut lets, mut parts, mut gates] = [const { String::new() }; 3];
        for (_, text) in texts {
            match text {
                Text::Parameter(text) if text.starts_with("///") => parameters.push(format!("\n{text}")),
                Text::Parameter(text) => parameters.push(text),
                Text::Let(text) => put!(lets, "{text}"),
                Text::Part(text) => put!(parts, "{text}"),
                Text::Gate(text) => put!(gates, "{text}"),
            }
        }
        parameters.extend(self.unset.iter().map(|name| format!("{name}: real")));
        put!(out, "\nmodel {name}{} {{\n{lets}\n{parts}\n{gates}", parameter_list(&parameters));
        let time = if self.is_timed { MISSION_TIME } else { "0" };
        for (position, top) in tops.iter().map(|top| self.definitions.get(*top)).enumerate() {
            let measure = if position == 0 { TOP.into() } else { self.names.fresh(&format!("{TOP}_{}", top.title)) };
            put!(out, "measure {measure} = at({}, {time});", top.name);
        }
        if let [first, _, ..] = tops {
            let first = self.definitions.get(*first);
            let message = format!("the file has {} top gates: `{TOP}` is that of `{}`", tops.len(), first.title);
            self.report.add(first.element.error(codes::READING, message).note("each of the others has a measure too"));
        }
        if !self.unset.is_empty() {
            let message = format!("the file gives no value for {}", some_of(&self.unset));
            self.report.add(Diagnostic::new(codes::NO_VALUE, message).help("give each with `-p NAME=VALUE`"));
        }
        out + "}\n"
    }
}

//! The basic events and the dynamic gates of a tree, as parts that share places.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::conditions::Conditions;
use super::structure::{Activation, Structure};
use super::tree::{ElementId, Kind, Tree};
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, Names, put};

const NO_DORMANCY: &str = "a spare without `dorm` is cold under `csp`, and else hot; Storm takes it as hot everywhere";
const OTHER_DORMANCY: &str = "the `dorm` of this spare counts, as in Storm, although its gate is a `csp` or an `hsp`";
const OVERLAP: &str = "a part of this spare is also an input outside its spare gates, so it is never dormant";
const PHASES: &str =
    "dormancy, dependence and restrictions act on all phases of an event, and in Storm on the last alone";

pub struct Parts<'a, 'r> {
    tree: &'a Tree,
    structure: &'a Structure,
    conditions: &'a Conditions<'a>,
    names: &'a mut Names,
    report: &'a mut Report<'r>,
    /// The templates that are used.
    pub items: BTreeSet<&'static str>,
    /// The model's own places, by an element and the end of their name.
    places: FxHashMap<(ElementId, &'static str), String>,
    pub declarations: String,
    pub events: String,
    pub gates: String,
}

impl<'a, 'r> Parts<'a, 'r> {
    pub fn new(
        tree: &'a Tree,
        structure: &'a Structure,
        conditions: &'a Conditions<'a>,
        names: &'a mut Names,
        report: &'a mut Report<'r>,
    ) -> Self {
        Parts {
            tree,
            structure,
            conditions,
            names,
            report,
            items: BTreeSet::new(),
            places: FxHashMap::default(),
            declarations: String::new(),
            events: String::new(),
            gates: String::new(),
        }
    }

    pub fn write_all(&mut self) {
        let elements = &self.tree.elements;
        let is_dependency = |id: &ElementId| matches!(elements[*id].kind, Kind::Dependency { .. });
        let inputs: BTreeSet<_> = (0..elements.len()).flat_map(|id| self.shared_inputs(id)).collect();
        let reacts = |id: &ElementId| match elements[*id].kind {
            Kind::AtLeast(_) => inputs.contains(id),
            _ => !elements[*id].kind.is_event() && !is_dependency(id),
        };
        let gates: Vec<_> = self.structure.order.iter().copied().filter(reacts).collect();
        (0..elements.len()).for_each(|id| self.event(id));
        // Gates have priorities above 0, and dependencies below. Each module counts its own, so that modules that are
        // alike are equal, and are solved once.
        let modules = self.modules();
        let (mut above, mut below) = (vec![0; elements.len()], vec![-1; elements.len()]);
        gates.iter().for_each(|id| above[modules[*id]] += 1);
        for id in gates {
            self.gate(id, above[modules[id]]);
            above[modules[id]] -= 1;
        }
        for id in (0..elements.len()).filter(is_dependency) {
            self.dependency(id, below[modules[id]]);
            below[modules[id]] -= self.shared_inputs(id).len().saturating_sub(1) as i64;
        }
    }

    /// For each element, one that stands for all that dynamic gates tie it to.
    fn modules(&self) -> Vec<ElementId> {
        let mut together = UnionFind::new(self.tree.elements.len());
        for (id, element) in self.tree.elements.iter().enumerate() {
            let tied = if self.structure.is_ordered[id] { element.inputs.clone() } else { self.shared_inputs(id) };
            tied.into_iter().for_each(|input| _ = together.union(id, input));
        }
        together.into_labeling()
    }

    /// The inputs whose places the part of `id` shares; none if it has no part.
    fn shared_inputs(&self, id: ElementId) -> Vec<ElementId> {
        let element = &self.tree.elements[id];
        match element.kind {
            Kind::AtLeast(_) => vec![],
            Kind::Dependency { .. } => {
                let dependents = element.inputs[1..].iter().copied().filter(|event| self.structure.is_ordered[*event]);
                let inputs: Vec<_> = std::iter::once(element.inputs[0]).chain(dependents).collect();
                if inputs.len() > 1 { inputs } else { vec![] }
            }
            _ => element.inputs.clone(),
        }
    }

    /// The model's own place of an element, which starts empty.
    fn place(&mut self, id: ElementId, suffix: &'static str) -> String {
        let name = self.places.entry((id, suffix)).or_insert_with(|| {
            let name = self.names.derived(&self.tree.elements[id].name, suffix);
            put!(self.declarations, "place {name} = 0;");
            name
        });
        name.clone()
    }

    /// The place that holds a token once the element has failed.
    fn failed(&mut self, id: ElementId) -> String {
        match self.tree.elements[id].kind {
            Kind::AtLeast(_) => self.place(id, "failed"),
            _ => format!("{}.Failed", self.conditions.parts[id]),
        }
    }

    fn join(&mut self, id: ElementId, template: &'static str, arguments: &[String], sharing: &[String]) -> String {
        self.items.insert(template);
        let sharing = if sharing.is_empty() { String::new() } else { format!(" sharing {}", sharing.join(", ")) };
        format!("join {} = {template}({}){sharing};\n", self.conditions.parts[id], arguments.join(", "))
    }

    /// The dormancy of an event that is a part of the spare `unit`.
    fn dormancy(&mut self, id: ElementId, given: Option<&Expr>, unit: ElementId) -> Expr {
        let implied = self.structure.users[unit].iter().find_map(|gate| match self.tree.elements[*gate].kind {
            Kind::Spare { dormancy } => dormancy,
            _ => None,
        });
        let span = self.tree.elements[id].span;
        match (given, implied) {
            (Some(given), Some(implied)) if !given.is(implied) => self.report.warn_once(span, OTHER_DORMANCY.into()),
            (None, None | Some(0.0)) => self.report.warn_once(span, NO_DORMANCY.into()),
            _ => {}
        }
        given.cloned().unwrap_or(Expr::int(implied.unwrap_or(1.0) as i64))
    }

    fn event(&mut self, id: ElementId) {
        let element = &self.tree.elements[id];
        let text = match &element.kind {
            Kind::Fixed { probability } => self.join(id, "FixedEvent", &[probability.to_string()], &[]),
            Kind::Event { rate, dormancy, phases } => {
                let (mut arguments, mut sharing) = (vec![rate.to_string()], vec![]);
                if let Activation::With(unit) = self.structure.activation[id] {
                    let dormancy = self.dormancy(id, dormancy.as_ref(), unit);
                    if !dormancy.is(1.0) {
                        arguments.push(format!("dormancy: {dormancy}"));
                        sharing.push(format!("Active = {}", self.place(unit, "active")));
                    }
                }
                if *phases > 1 {
                    arguments.push(format!("phases: {phases}"));
                    let is_dependent = !self.structure.dependencies[id].is_empty();
                    if !sharing.is_empty() || is_dependent || self.structure.is_restricted[id] {
                        self.report.warn_once(element.span, PHASES.into());
                    }
                }
                self.join(id, "Event", &arguments, &sharing)
            }
            _ => return,
        };
        self.events += &text;
    }

    /// Warns if a part of the spare `unit` is active from the start.
    fn check_dormant(&mut self, unit: ElementId) {
        let (mut pending, mut seen) = (vec![unit], BTreeSet::new());
        while let Some(id) = pending.pop() {
            let element = &self.tree.elements[id];
            let is_warm = matches!(&element.kind, Kind::Event { dormancy: Some(dormancy), .. } if !dormancy.is(1.0));
            if is_warm && self.structure.activation[id] == Activation::Always {
                let message = format!("in `{}`: {OVERLAP}", element.title);
                return self.report.add(element.error(codes::READING, message));
            }
            let is_spare = matches!(element.kind, Kind::Spare { .. });
            let inputs = if is_spare { &element.inputs[..1] } else { &element.inputs[..] };
            pending.extend(inputs.iter().filter(|input| seen.insert(**input)));
        }
    }

    fn gate(&mut self, id: ElementId, priority: i64) {
        let element = &self.tree.elements[id];
        if let Kind::AtLeast(_) = element.kind {
            let (place, activity) = (self.failed(id), self.names.derived(&element.name, "fails"));
            let condition = self.conditions.of(id);
            put!(
                self.gates,
                "instant {activity}(priority: {priority}) {{ when {place} == 0 && {condition}; output {place}; }}"
            );
            return;
        }
        let numbered = || (1..).zip(element.inputs.iter().copied());
        let mut sharing: Vec<_> = numbered().map(|(k, input)| format!("Input[{k}] = {}", self.failed(input))).collect();
        let mut arguments = vec![element.inputs.len().to_string()];
        if matches!(element.kind, Kind::PriorityAnd { is_strict: true } | Kind::PriorityOr { is_strict: true }) {
            arguments.push("strict: true".into());
        }
        arguments.push(format!("priority: {priority}"));
        for (k, event) in numbered().skip(element.inputs.len() - element.restricted().len()) {
            sharing.push(format!("Blocked[{k}] = {}.Blocked", self.conditions.parts[event]));
        }
        let template = match element.kind {
            Kind::PriorityAnd { .. } => "PriorityAnd",
            Kind::PriorityOr { .. } => "PriorityOr",
            Kind::Sequence => "Sequence",
            Kind::Exclusion => "Exclusion",
            _ => {
                self.share_spares(id, &mut sharing);
                "Spare"
            }
        };
        let text = self.join(id, template, &arguments, &sharing);
        self.gates += &text;
    }

    fn share_spares(&mut self, gate: ElementId, sharing: &mut Vec<String>) {
        for (k, &unit) in (1..).zip(&self.tree.elements[gate].inputs).skip(1) {
            let users = &self.structure.users[unit];
            if users.len() > 1 {
                sharing.push(format!("Taken[{k}] = {}", self.place(unit, "taken")));
            }
            if let Some(active) = self.places.get(&(unit, "active")) {
                sharing.push(format!("Activated[{k}] = {active}"));
            }
            if users[0] == gate {
                self.check_dormant(unit);
            }
        }
        if let Activation::With(unit) = self.structure.activation[gate] {
            sharing.push(format!("Active = {}", self.place(unit, "active")));
        }
    }

    fn dependency(&mut self, id: ElementId, priority: i64) {
        let (inputs, Kind::Dependency { probability }) = (self.shared_inputs(id), &self.tree.elements[id].kind) else {
            return;
        };
        let Some((trigger, dependents)) = inputs.split_first() else { return };
        let mut sharing = vec![format!("Trigger = {}", self.failed(*trigger))];
        for (k, &event) in (1..).zip(dependents) {
            sharing.push(format!("Dependent[{k}] = {}", self.failed(event)));
            if self.structure.is_restricted[event] {
                sharing.push(format!("Blocked[{k}] = {}.Blocked", self.conditions.parts[event]));
            }
        }
        let mut arguments = vec![dependents.len().to_string()];
        if !probability.is(1.0) {
            arguments.push(format!("probability: {probability}"));
        }
        arguments.push(format!("priority: {priority}"));
        let text = self.join(id, "Dependency", &arguments, &sharing);
        self.gates += &text;
    }
}

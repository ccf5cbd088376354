//! What the shape of a dynamic fault tree decides: the order in which gates react, which spare an event belongs to, and
//! where the order of failures matters.

use rustc_hash::FxHashSet;
use sant_diagnostics::Diagnostic;

use super::tree::{ElementId, Kind, Tree};
use crate::codes;
use crate::trees::sorted;

/// When an element runs at its full rate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activation {
    /// It lies under no gate of the tree, as a mere trigger may; it is active too.
    Outside,
    Always,
    /// Once a spare gate uses this unit.
    With(ElementId),
    /// It lies in several spares.
    Ambiguous,
}

pub struct Structure {
    /// Each element comes after its inputs.
    pub order: Vec<ElementId>,
    pub activation: Vec<Activation>,
    /// For each element, the spare gates of which it is a unit other than the first.
    pub users: Vec<Vec<ElementId>>,
    /// For each event, the dependencies that take it down.
    pub dependencies: Vec<Vec<ElementId>>,
    /// Whether a dynamic gate can tell when the element fails, and not only whether.
    pub is_ordered: Vec<bool>,
    /// Whether a sequence or an exclusion can keep the event from failing.
    pub is_restricted: Vec<bool>,
}

impl Activation {
    /// That of an element which lies under both.
    fn merged(self, other: Activation) -> Activation {
        match (self, other) {
            (Activation::Outside, only) | (only, Activation::Outside) => only,
            (Activation::Always, _) | (_, Activation::Always) => Activation::Always,
            _ if self == other => self,
            _ => Activation::Ambiguous,
        }
    }
}

impl Structure {
    pub fn of(tree: &mut Tree) -> Result<Structure, Diagnostic> {
        drop_constraints_from_gates(tree)?;
        let (elements, size) = (&tree.elements, tree.elements.len());
        let edges = (0..size).flat_map(|id| elements[id].inputs.iter().map(move |input| (*input, id)));
        let on_cycle =
            |id: usize| elements[id].error(codes::MALFORMED, format!("`{}` is its own input", elements[id].title));
        sorted(size, edges).map_err(on_cycle)?;
        let mut structure = Structure {
            order: inputs_first(tree),
            activation: vec![Activation::Outside; size],
            users: vec![vec![]; size],
            dependencies: vec![vec![]; size],
            is_ordered: vec![false; size],
            is_restricted: vec![false; size],
        };
        structure.link(tree)?;
        structure.activate(tree)?;
        structure.mark_ordered(tree);
        Ok(structure)
    }

    fn link(&mut self, tree: &Tree) -> Result<(), Diagnostic> {
        let mut primaries = vec![0; tree.elements.len()];
        for (id, element) in tree.elements.iter().enumerate() {
            let refuse = |input: ElementId, why: &str| {
                let message =
                    format!("in `{}`: `{}` {why}, which is not imported", element.title, tree.elements[input].title);
                Err(element.error(codes::UNSUPPORTED, message))
            };
            let mut seen = FxHashSet::default();
            if let Some(twice) = element.inputs.iter().find(|input| !seen.insert(**input))
                && !matches!(element.kind, Kind::AtLeast(_))
            {
                return refuse(*twice, "is an input twice over");
            }
            for &input in element.restricted() {
                if !matches!(tree.elements[input].kind, Kind::Event { .. }) {
                    return refuse(input, "is held back but is no event with a rate");
                }
                self.is_restricted[input] = true;
            }
            match element.kind {
                Kind::Spare { .. } => {
                    primaries[element.inputs[0]] += 1;
                    element.inputs[1..].iter().for_each(|unit| self.users[*unit].push(id));
                }
                Kind::Dependency { .. } => {
                    for &dependent in &element.inputs[1..] {
                        if !tree.elements[dependent].kind.is_event() {
                            return refuse(dependent, "is a gate that depends on a trigger");
                        }
                        self.dependencies[dependent].push(id);
                    }
                }
                _ => {}
            }
        }
        match (0..primaries.len()).find(|unit| primaries[*unit] > 0 && !self.users[*unit].is_empty()) {
            None => Ok(()),
            Some(unit) => {
                let unit = &tree.elements[unit];
                let message = format!("`{}` is the first unit of one spare gate and a spare of another", unit.title);
                Err(unit.error(codes::UNSUPPORTED, message))
            }
        }
    }

    /// A spare of which any part also lies outside all spares is active from the start as a whole, as in Storm.
    fn activate(&mut self, tree: &Tree) -> Result<(), Diagnostic> {
        let mut is_exposed = vec![false; tree.elements.len()];
        self.pass_activation(tree, &is_exposed);
        for &id in &self.order {
            let element = &tree.elements[id];
            let is_open = !matches!(element.kind, Kind::Spare { .. });
            is_exposed[id] = self.activation[id] == Activation::Always
                || is_open && element.inputs.iter().any(|input| is_exposed[*input]);
        }
        self.pass_activation(tree, &is_exposed);
        let is_unclear = |id: &&ElementId| {
            let kind = &tree.elements[**id].kind;
            self.activation[**id] == Activation::Ambiguous && (kind.is_event() || matches!(kind, Kind::Spare { .. }))
        };
        let Some(element) = self.order.iter().rfind(is_unclear).map(|id| &tree.elements[*id]) else { return Ok(()) };
        let message = format!("`{}` is a part of several spares, which is not imported", element.title);
        Err(element.error(codes::UNSUPPORTED, message))
    }

    /// A gate passes its activation on to its inputs, but a spare gate only to its first unit.
    fn pass_activation(&mut self, tree: &Tree, is_exposed: &[bool]) {
        self.activation.fill(Activation::Outside);
        self.activation[tree.top] = Activation::Always;
        for &id in self.order.iter().rev() {
            let (element, own) = (&tree.elements[id], self.activation[id]);
            for (position, &input) in element.inputs.iter().enumerate().filter(|_| !element.kind.is_constraint()) {
                let passed = match element.kind {
                    Kind::Spare { .. } if position > 0 && is_exposed[input] => Activation::Always,
                    Kind::Spare { .. } if position > 0 => Activation::With(input),
                    _ => own,
                };
                self.activation[input] = self.activation[input].merged(passed);
            }
        }
    }

    fn mark_ordered(&mut self, tree: &Tree) {
        let mut pending: Vec<ElementId> = vec![];
        for element in &tree.elements {
            match &element.kind {
                Kind::Dependency { probability } if probability.is(1.0) => {}
                Kind::AtLeast(_) => {}
                _ => pending.extend(&element.inputs),
            }
        }
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut self.is_ordered[id], true) {
                pending.extend(&tree.elements[id].inputs);
                pending.extend(self.dependencies[id].iter().map(|dependency| tree.elements[*dependency].inputs[0]));
            }
        }
    }
}

/// Galileo hangs a dependency or a sequence under some gate, as an input that does not count.
fn drop_constraints_from_gates(tree: &mut Tree) -> Result<(), Diagnostic> {
    let is_constraint: Vec<_> = tree.elements.iter().map(|element| element.kind.is_constraint()).collect();
    if is_constraint[tree.top] {
        return Err(tree.elements[tree.top].error(codes::MALFORMED, "this cannot fail, so it cannot be the top event"));
    }
    for element in &mut tree.elements {
        let before = element.inputs.len();
        element.inputs.retain(|input| !is_constraint[*input]);
        match &mut element.kind {
            _ if element.inputs.len() == before => {}
            Kind::AtLeast(least) if !element.inputs.is_empty() && (*least == 1 || *least == before) => {
                *least = element.inputs.len().min(*least);
            }
            _ => {
                let message = format!("`{}` has a dependency or a restriction among its inputs", element.title);
                return Err(element.error(codes::UNSUPPORTED, message));
            }
        }
    }
    Ok(())
}

/// The order of the file, but with each element after its inputs. There are no cycles.
fn inputs_first(tree: &Tree) -> Vec<ElementId> {
    let (mut order, mut is_seen) = (vec![], vec![false; tree.elements.len()]);
    let mut pending: Vec<_> = (0..tree.elements.len()).rev().map(|id| (id, false)).collect();
    while let Some((id, is_ready)) = pending.pop() {
        if is_ready {
            order.push(id);
        } else if !std::mem::replace(&mut is_seen[id], true) {
            pending.push((id, true));
            pending.extend(tree.elements[id].inputs.iter().rev().map(|input| (*input, false)));
        }
    }
    order
}

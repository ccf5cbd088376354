//! The static part of a tree, as conditions. Where no dynamic gate can tell the order of failures, a dependent event
//! has failed if it or its trigger has; that ties no parts together, so they can still be solved apart.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits};

use super::structure::Structure;
use super::tree::{ElementId, Kind, Tree};
use crate::trees::{at_least, failed, graph};
use crate::write::{Expr, Names, Type, put};

pub struct Conditions<'a> {
    tree: &'a Tree,
    structure: &'a Structure,
    /// The name of each element's part, which for such a dependent event stands for its own failure alone.
    pub parts: Vec<String>,
}

impl<'a> Conditions<'a> {
    pub fn new(tree: &'a Tree, structure: &'a Structure, names: &mut Names) -> Self {
        let mut conditions = Conditions { tree, structure, parts: vec![] };
        for (id, element) in tree.elements.iter().enumerate() {
            let is_dependent = element.kind.is_event() && conditions.is_let(id);
            conditions.parts.push(if is_dependent {
                names.derived(&element.name, "alone")
            } else {
                element.name.clone()
            });
        }
        conditions
    }

    fn is_let(&self, id: ElementId) -> bool {
        matches!(self.tree.elements[id].kind, Kind::AtLeast(_))
            || !self.structure.dependencies[id].is_empty() && !self.structure.is_ordered[id]
    }

    /// That the element has failed.
    pub fn of(&self, id: ElementId) -> Expr {
        let name = &self.tree.elements[id].name;
        if self.is_let(id) { Expr::atom(name, Type::Bool) } else { failed(name) }
    }

    /// The elements that the `let` of `id` reads.
    fn operands(&self, id: ElementId) -> Vec<ElementId> {
        let triggers =
            self.structure.dependencies[id].iter().map(|dependency| self.tree.elements[*dependency].inputs[0]);
        if self.is_let(id) { triggers.chain(self.tree.elements[id].inputs.iter().copied()).collect() } else { vec![] }
    }

    /// The value of the `let` of `id`, from those of its operands; a trigger without one is left out.
    fn formula(&self, id: ElementId, value: impl Fn(ElementId) -> Option<Expr>) -> Expr {
        let operands = self.operands(id).into_iter().filter_map(value);
        match self.tree.elements[id].kind {
            Kind::AtLeast(least) => at_least(least, operands.collect()),
            _ => Expr::any(std::iter::once(failed(&self.parts[id])).chain(operands).collect()),
        }
    }

    pub fn write(&self, names: &mut Names, limits: &Limits, out: &mut String) -> Result<(), Diagnostic> {
        let size = self.tree.elements.len();
        let edges = (0..size).flat_map(|id| self.operands(id).into_iter().map(move |operand| (id, operand)));
        let mut components: Vec<Vec<ElementId>> = (petgraph::algo::kosaraju_scc(&graph(size, edges)).into_iter())
            .map(|component| component.into_iter().map(|node| node.index()).collect())
            .collect();
        let mut positions = vec![0; size];
        self.structure.order.iter().enumerate().for_each(|(position, id)| positions[*id] = position);
        components.iter_mut().for_each(|component| component.sort_by_key(|id| positions[*id]));
        components.sort_by_key(|component| component.iter().copied().min());
        for component in components {
            match component[..] {
                [id] if !self.is_let(id) => {}
                [id] => put!(out, "let {} = {};", self.of(id), self.formula(id, |operand| Some(self.of(operand)))),
                _ => self.write_cycle(&component, names, limits, out)?,
            }
        }
        Ok(())
    }

    /// Events that trigger each other. Each pass carries failures one dependency further, so as many passes as there
    /// are dependent events reach all of them. A gate may fail with none of those, which the first pass only finds out.
    fn write_cycle(
        &self,
        cycle: &[ElementId],
        names: &mut Names,
        limits: &Limits,
        out: &mut String,
    ) -> Result<(), Diagnostic> {
        let (events, gates): (Vec<_>, Vec<_>) = cycle.iter().partition(|id| self.tree.elements[**id].kind.is_event());
        let mut latest: FxHashMap<ElementId, Option<Expr>> = cycle.iter().map(|id| (*id, None)).collect();
        put!(out, "\n// These trigger each other, so each pass carries their failures one step further.");
        let passes = events.len() + usize::from(!gates.is_empty());
        for pass in 1..=passes {
            for &id in events.iter().chain(&gates) {
                let formula =
                    self.formula(id, |operand| latest.get(&operand).cloned().unwrap_or(Some(self.of(operand))));
                let name = &self.tree.elements[id].name;
                let name = if pass == passes { name.clone() } else { names.derived(name, &format!("pass_{pass}")) };
                put!(out, "let {name} = {formula};");
                latest.insert(id, Some(Expr::atom(name, Type::Bool)));
            }
            limits.check(Limit::FileSize, out.len() as u64)?;
        }
        put!(out);
        Ok(())
    }
}

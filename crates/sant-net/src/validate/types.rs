//! Expressions, tables and statements are well typed, and only gates change the marking.

use sant_diagnostics::Diagnostic;

use super::{Check, invalid, require};
use crate::facts::{Facts, PartMap};
use crate::{Action, Binary, BlockId, Change, ExprId, Fold, Graph, Net, Node, Part, Type};

/// What a part allows as the target of an assignment, or does as a block.
#[derive(Clone, Copy, Default)]
struct Effect {
    is_target: bool,
    changes_places: bool,
}

struct Types<'a> {
    net: &'a Net,
    effects: PartMap<Effect>,
}

pub(super) fn check(net: &Net, facts: &Facts) -> Result<(), Diagnostic> {
    let mut types = Types { net, effects: PartMap::new(net) };
    for &part in &facts.order {
        types.effects[part] = types.part(part).map_err(|fault| invalid(part.entry(), fault))?;
    }
    Ok(())
}

pub(super) fn has_type(net: &Net, expr: ExprId, ty: Type) -> Check {
    require(net[expr].ty == ty, "has an operand of the wrong type")
}

pub(super) fn fits(net: &Net, change: Change, target: Type) -> Check {
    require(target != Type::Bool || matches!(change, Change::Set(_)), "does arithmetic on a bool")?;
    has_type(net, change.operand(), target)
}

impl Types<'_> {
    fn part(&self, part: Part) -> Result<Effect, &'static str> {
        let net = self.net;
        match part {
            Part::Expr(expr) => {
                require(self.type_of(expr)? == net[expr].ty, "does not have the type that it states")?;
                Ok(match net[expr].node {
                    Node::Place(_) => Effect { is_target: true, changes_places: true },
                    Node::Local(_) => Effect { is_target: true, changes_places: false },
                    Node::Lookup(table, _) => self.effects[Part::Table(table)],
                    _ => Effect::default(),
                })
            }
            Part::Table(table) => {
                let entries = &net[table].entries;
                require(entries.is_sorted_by(|a, b| a.0 < b.0), "does not have its indices in ascending order")?;
                entries.iter().try_for_each(|(_, entry)| has_type(net, *entry, net[entries[0].1].ty))?;
                let effects = || entries.iter().map(|(_, entry)| self.effects[Part::Expr(*entry)]);
                let changes_places = effects().any(|effect| effect.changes_places);
                Ok(Effect { is_target: effects().all(|effect| effect.is_target), changes_places })
            }
            Part::Block(block) => {
                let mut changes_places = false;
                for statement in &net[block] {
                    changes_places |= self.action(block, &statement.action)?;
                }
                Ok(Effect { is_target: false, changes_places })
            }
        }
    }

    fn type_of(&self, expr: ExprId) -> Result<Type, &'static str> {
        let (net, stated) = (self.net, self.net[expr].ty);
        Ok(match &net[expr].node {
            Node::Constant(value) => value.ty(),
            Node::Place(place) => net[*place].kind.ty(),
            Node::Local(local) => net[*local].ty,
            Node::Clock | Node::Time | Node::Query(_) => Type::Real,
            Node::States => Type::Int,
            Node::Unary(op, a) => op.result_type(net[*a].ty).ok_or("has an operand of the wrong type")?,
            Node::Binary(op, a, b) => {
                let takes_it = stated == Type::Int || (stated == Type::Real && *op != Binary::Remainder);
                require(takes_it, "has an operator that does not take its type")?;
                has_type(net, *a, stated).and(has_type(net, *b, stated)).map(|()| stated)?
            }
            Node::Compare(_, a, b) => has_type(net, *b, net[*a].ty).map(|()| Type::Bool)?,
            Node::If(condition, a, b) => {
                has_type(net, *condition, Type::Bool).and(has_type(net, *b, net[*a].ty)).map(|()| net[*a].ty)?
            }
            Node::Fold(fold, terms) => self.fold(*fold, terms, stated)?,
            Node::OverReplicas(fold, set, terms) => {
                require(terms.len() == net[*set].replicas.len(), "does not have one term for each replica")?;
                self.fold(*fold, terms, stated)?
            }
            Node::Lookup(table, index) => {
                has_type(net, *index, Type::Int)?;
                net[*table].entries.first().map_or(stated, |(_, entry)| net[*entry].ty)
            }
            Node::Compute(block, result) => {
                require(!self.effects[Part::Block(*block)].changes_places, "is a formula that changes the marking")?;
                net[*result].ty
            }
            Node::Connected(graph) => self.graph(graph).map(|()| Type::Bool)?,
        })
    }

    fn fold(&self, fold: Fold, terms: &[ExprId], ty: Type) -> Result<Type, &'static str> {
        require(fold.combine(ty.zero(), ty.zero()).is_ok(), "has an operator that does not take its type")?;
        require(!terms.is_empty() || fold.identity(ty).is_some(), "is the least or greatest of nothing")?;
        terms.iter().try_for_each(|term| has_type(self.net, *term, ty)).map(|()| ty)
    }

    fn graph(&self, graph: &Graph) -> Check {
        let ends = graph.links.iter().flat_map(|link| [link.ends.0, link.ends.1]);
        let mut named = ends.chain(graph.terminals.iter().copied());
        require(named.all(|node| (node as usize) < graph.nodes.len()), "names a node that its graph does not have")?;
        let mut conditions = graph.nodes.iter().copied().chain(graph.links.iter().map(|link| link.up));
        conditions.try_for_each(|up| has_type(self.net, up, Type::Bool))
    }

    /// Whether a statement of `block` may change the marking.
    fn action(&self, block: BlockId, action: &Action) -> Result<bool, &'static str> {
        let net = self.net;
        let inner = |inner: BlockId| {
            require(inner < block, "holds a later block").map(|()| self.effects[Part::Block(inner)].changes_places)
        };
        match *action {
            Action::Assign { target, change } => {
                let effect = self.effects[Part::Expr(target)];
                require(effect.is_target, "assigns to something that is no place or local")?;
                fits(net, change, net[target].ty).map(|()| effect.changes_places)
            }
            Action::If { condition, then, otherwise } => {
                has_type(net, condition, Type::Bool)?;
                Ok(inner(then)? | otherwise.map_or(Ok(false), inner)?)
            }
            Action::For { counter, first, last, body } => {
                require(net[counter].ty == Type::Int, "has a loop whose counter is not an int")?;
                has_type(net, first, Type::Int).and(has_type(net, last, Type::Int)).and(inner(body))
            }
            Action::While { condition, body } => has_type(net, condition, Type::Bool).and(inner(body)),
        }
    }
}

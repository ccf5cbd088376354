//! The statements of gates and functions. A local is declared where it is first set.

use super::expr::Level;
use super::layout::braced;
use super::{Printer, Result};
use crate::{Action, BlockId, Change, ExprId, LocalId, Node};

impl Printer<'_> {
    /// The statements of `block`, whose locals end with it.
    pub(super) fn scoped(&mut self, block: BlockId) -> Result<Vec<String>> {
        let mut declared = Vec::new();
        let lines = self.statements(block, &mut declared)?;
        declared.into_iter().for_each(|local| self.forget(local));
        Ok(lines)
    }

    fn forget(&mut self, local: LocalId) {
        if let Some(name) = self.frame.locals.remove(&local) {
            self.frame.taken.remove(&name);
        }
    }

    fn inner_block(&mut self, block: BlockId) -> Result<Vec<String>> {
        if self.facts.block(block).has_locals { self.scoped(block) } else { self.closed_block(block) }
    }

    pub(super) fn statements(&mut self, block: BlockId, declared: &mut Vec<LocalId>) -> Result<Vec<String>> {
        let (net, mut lines) = (self.net, Vec::new());
        for statement in &net[block] {
            self.step()?;
            match statement.action {
                Action::Assign { target, change } => match net[target].node {
                    Node::Local(local) if !self.frame.locals.contains_key(&local) => {
                        let value = self.expr(change.operand())?;
                        let word = if self.sharing.is_set_once(local) { "let" } else { "var" };
                        lines.push(format!("{word} {} = {value};", self.declare(local)));
                        declared.push(local);
                    }
                    _ => lines.extend(self.assignment(target, change)?),
                },
                Action::If { condition, then, otherwise } => {
                    for local in self.facts.set_by_both(then, otherwise) {
                        if !self.frame.locals.contains_key(&local) {
                            lines.push(format!("var {} = {};", self.declare(local), net[local].ty.zero()));
                            declared.push(local);
                        }
                    }
                    lines.push(self.conditional(condition, then, otherwise)?);
                }
                Action::For { counter, first, last, body } => {
                    let (first, last) = (self.expr(first)?.at(Level::Sum), self.expr(last)?.at(Level::Sum));
                    let head = format!("for {} in {first}..{last}", self.declare(counter));
                    lines.push(braced(&head, &self.inner_block(body)?));
                    self.forget(counter);
                }
                Action::While { condition, body } => {
                    lines.push(braced(&format!("while {}", self.expr(condition)?), &self.inner_block(body)?));
                }
            }
        }
        Ok(lines)
    }

    fn conditional(&mut self, condition: ExprId, then: BlockId, otherwise: Option<BlockId>) -> Result<String> {
        let first = braced(&format!("if {}", self.expr(condition)?.at(Level::Or)), &self.inner_block(then)?);
        Ok(match otherwise.map(|otherwise| self.inner_block(otherwise)).transpose()?.as_deref() {
            None | Some([]) => first,
            Some([only]) if only.starts_with("if ") => format!("{first} else {only}"),
            Some(lines) => braced(&format!("{first} else"), lines),
        })
    }

    fn assignment(&mut self, target: ExprId, change: Change) -> Result<Vec<String>> {
        if let Node::Lookup(table, _) = self.net[target].node
            && let Some(call) = self.library_use(table)?
        {
            return Ok(vec![format!("{call};")]);
        }
        let symbol = match change {
            Change::Set(_) => "=",
            Change::Add(_) => "+=",
            Change::Subtract(_) => "-=",
        };
        let value = match self.net[target].node {
            Node::Place(place) => self.held(place, change.operand())?,
            _ => self.number(change.operand())?,
        };
        self.assign(target, &format!("{symbol} {value}"))
    }

    /// Statements that apply `change`, such as `+= 1`, to `target`.
    pub(super) fn assign(&mut self, target: ExprId, change: &str) -> Result<Vec<String>> {
        self.step()?;
        match self.net[target].node {
            Node::Lookup(table, index) if self.viewpoint.is_none() => {
                self.assign_entry(table, index, self.net[target].ty, change)
            }
            _ => Ok(vec![format!("{} {change};", self.node(target)?)]),
        }
    }
}

//! Builds the decision diagram of a formula under one order of its atoms.

use rustc_hash::FxHashMap;
use sant_net::Fold;

use crate::diagram::{Diagram, Exhausted, NodeId};
use crate::outcome::Operator;
use crate::{Formula, FormulaId, Formulas, Outcome, Variable, VariableId};

pub(crate) struct Builder<'a, 'b> {
    pub formulas: &'a Formulas,
    pub variables: &'a [Variable],
    pub levels: FxHashMap<VariableId, u32>,
    /// It starts with the subformulas that are atoms.
    pub built: FxHashMap<FormulaId, NodeId>,
    pub diagram: Diagram<'b>,
}

impl Builder<'_, '_> {
    pub fn build(&mut self, id: FormulaId) -> Result<NodeId, Exhausted> {
        if let Some(node) = self.built.get(&id) {
            return Ok(*node);
        }
        let formula = &self.formulas[id];
        let operands: Vec<NodeId> =
            formula.operands().into_iter().map(|operand| self.build(operand)).collect::<Result<_, _>>()?;
        let diagram = &mut self.diagram;
        let node = match formula {
            Formula::Constant(outcome) => diagram.terminal(*outcome),
            Formula::Output(variable, output) => {
                diagram.variable(self.levels[variable], &self.variables[variable.index()].outputs[*output])?
            }
            Formula::Unary(op, _) => diagram.apply(Operator::Unary(*op), operands[0], NodeId::FALSE)?,
            Formula::Binary(op, ..) => diagram.apply(Operator::Binary(*op), operands[0], operands[1])?,
            Formula::Compare(op, ..) => diagram.apply(Operator::Compare(*op), operands[0], operands[1])?,
            Formula::If(..) => diagram.choose(operands[0], operands[1], operands[2])?,
            Formula::Fold(fold, _) => fold_of(diagram, *fold, operands)?,
            Formula::Connected(network) => network.build(diagram, &operands)?,
        };
        self.built.insert(id, node);
        Ok(node)
    }
}

fn fold_of(diagram: &mut Diagram, fold: Fold, mut terms: Vec<NodeId>) -> Result<NodeId, Exhausted> {
    let mut leaf = terms[0];
    while !leaf.is_terminal() {
        leaf = diagram.children(leaf)[0];
    }
    // Where the order cannot change the result, the lowest terms go first, so that each step leaves alone what is built.
    if !diagram.has_undefined() && diagram.outcome(leaf).is_some_and(|outcome| is_associative(fold, outcome)) {
        terms.sort_by_key(|term| std::cmp::Reverse(diagram.level(*term)));
    }
    terms[1..].iter().try_fold(terms[0], |so_far, term| diagram.apply(Operator::Fold(fold), so_far, *term))
}

/// Whether `fold` gives the very same result in any order, on values of the type of `sample`.
pub(crate) fn is_associative(fold: Fold, sample: Outcome) -> bool {
    !matches!((fold, sample), (Fold::Sum | Fold::Product, Outcome::Real(_)) | (_, Outcome::Undefined))
}

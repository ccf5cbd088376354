//! Formulas over independent variables. Equal ones have one id.

use std::ops::Index;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use sant_diagnostics::id_type;
use sant_net::{Binary, Comparison, Fold, Unary};

use crate::{InputId, Network, Outcome};

id_type!(
    /// A formula of [`Formulas`], which comes after its operands.
    pub FormulaId
);

id_type!(
    /// One of the independent variables of a formula.
    pub VariableId
);

/// A random variable whose values are classes. Formulas read it through its outputs.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its distribution. Variables that share one are still independent of each other.
    pub input: InputId,
    /// For each output, its value in each class. There is at least one output.
    pub outputs: Arc<[Vec<Outcome>]>,
}

impl Variable {
    pub fn classes(&self) -> usize {
        self.outputs[0].len()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Constant(Outcome),
    /// One of the outputs of a variable, by its position.
    Output(VariableId, usize),
    Unary(Unary, FormulaId),
    Binary(Binary, FormulaId, FormulaId),
    Compare(Comparison, FormulaId, FormulaId),
    If(FormulaId, FormulaId, FormulaId),
    /// From left to right, of at least one term.
    Fold(Fold, Vec<FormulaId>),
    Connected(Box<Network>),
}

impl Formula {
    pub fn operands(&self) -> Vec<FormulaId> {
        match self {
            Formula::Constant(_) | Formula::Output(..) => Vec::new(),
            Formula::Unary(_, a) => vec![*a],
            Formula::Binary(_, a, b) | Formula::Compare(_, a, b) => vec![*a, *b],
            Formula::If(a, b, c) => vec![*a, *b, *c],
            Formula::Fold(_, terms) => terms.clone(),
            Formula::Connected(network) => network.elements(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Formulas(IndexSet<Formula, FxBuildHasher>);

impl Index<FormulaId> for Formulas {
    type Output = Formula;

    fn index(&self, id: FormulaId) -> &Formula {
        &self.0[id.index()]
    }
}

impl Formulas {
    /// The copy of `root`, a formula of `source`, in which each output has been replaced by a formula of `self`.
    pub fn substitute(
        &mut self,
        source: &Formulas,
        root: FormulaId,
        replacement: &dyn Fn(VariableId, usize) -> FormulaId,
    ) -> FormulaId {
        let mut copies: Vec<FormulaId> = Vec::new();
        for formula in source.0.iter().take(root.index() + 1) {
            let copy = |operand: &FormulaId| copies[operand.index()];
            let formula = match formula {
                Formula::Output(variable, output) => {
                    copies.push(replacement(*variable, *output));
                    continue;
                }
                Formula::Constant(outcome) => Formula::Constant(*outcome),
                Formula::Unary(op, a) => Formula::Unary(*op, copy(a)),
                Formula::Binary(op, a, b) => Formula::Binary(*op, copy(a), copy(b)),
                Formula::Compare(op, a, b) => Formula::Compare(*op, copy(a), copy(b)),
                Formula::If(a, b, c) => Formula::If(copy(a), copy(b), copy(c)),
                Formula::Fold(fold, terms) => Formula::Fold(*fold, terms.iter().map(copy).collect()),
                Formula::Connected(network) => Formula::Connected(Box::new(network.with_elements(copy))),
            };
            copies.push(self.add(formula));
        }
        copies[root.index()]
    }

    pub fn add(&mut self, formula: Formula) -> FormulaId {
        match formula {
            Formula::Fold(_, terms) if terms.len() == 1 => terms[0],
            other => FormulaId::new(self.0.insert_full(other).0),
        }
    }
}

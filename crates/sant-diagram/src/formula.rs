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
    pub(crate) fn with_operands(&self, copy: impl Fn(&FormulaId) -> FormulaId) -> Formula {
        match self {
            Formula::Constant(_) | Formula::Output(..) => self.clone(),
            Formula::Unary(op, a) => Formula::Unary(*op, copy(a)),
            Formula::Binary(op, a, b) => Formula::Binary(*op, copy(a), copy(b)),
            Formula::Compare(op, a, b) => Formula::Compare(*op, copy(a), copy(b)),
            Formula::If(a, b, c) => Formula::If(copy(a), copy(b), copy(c)),
            Formula::Fold(fold, terms) => Formula::Fold(*fold, terms.iter().map(copy).collect()),
            Formula::Connected(network) => Formula::Connected(Box::new(network.with_elements(copy))),
        }
    }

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
    /// Whether any of them may have no value, apart from the overflow of a sum.
    pub(crate) fn may_fail(&self, variables: &[Variable]) -> bool {
        self.0.iter().any(|formula| match formula {
            Formula::Constant(outcome) => *outcome == Outcome::Undefined,
            Formula::Output(variable, output) => {
                variables[variable.index()].outputs[*output].contains(&Outcome::Undefined)
            }
            Formula::Unary(op, _) => matches!(op, Unary::Floor | Unary::Ceil | Unary::Round),
            Formula::Binary(op, ..) => matches!(op, Binary::Divide | Binary::Remainder | Binary::Power),
            _ => false,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The copy of `root`, a formula of `source`, in which each output has been replaced by a formula of `self`.
    pub fn substitute(
        &mut self,
        source: &Formulas,
        root: FormulaId,
        replacement: &dyn Fn(VariableId, usize) -> FormulaId,
    ) -> FormulaId {
        let mut copies: Vec<FormulaId> = Vec::new();
        for formula in source.0.iter().take(root.index() + 1) {
            copies.push(match formula {
                Formula::Output(variable, output) => replacement(*variable, *output),
                other => self.add(other.with_operands(|operand| copies[operand.index()])),
            });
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

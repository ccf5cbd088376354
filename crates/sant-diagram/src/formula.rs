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
    pub fn add(&mut self, formula: Formula) -> FormulaId {
        match formula {
            Formula::Fold(_, terms) if terms.len() == 1 => terms[0],
            other => FormulaId::new(self.0.insert_full(other).0),
        }
    }
}

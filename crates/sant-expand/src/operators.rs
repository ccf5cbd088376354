//! Applies operators: at once to constants, and as nodes of the net to all else.

use sant_check::hir::Expr;
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Argument, ArithmeticError, Binary, Comparison, ExprId, Fold, Node, Type, Unary, Value};

use crate::codes;
use crate::expander::{Expander, Fault, Result};
use crate::value::Val;

/// A chain of more operators becomes one fold, as a tree of them would be too deep.
const LONGEST_TREE: usize = 16;

impl Expander<'_> {
    pub fn unary(&mut self, op: Unary, operand: &Val, span: Span) -> Result<Val> {
        let folded = operand.constant().map(|value| op.apply(value));
        if let (Some(Ok(value)), Some(operand)) = (folded, operand.constant()) {
            self.near_one.note_unary(op, operand, value);
            return Ok(value.into());
        }
        let (ty, emitted) = (self.type_of(operand), self.emit(operand, span)?);
        let node = self.node(Node::Unary(op, emitted), op.result_type(ty).unwrap_or(ty), span)?;
        match (folded, operand.constant()) {
            (Some(Err(error)), Some(value)) => Err(no_value(error, &[value], Some(node), span)),
            _ => Ok(Val::Dynamic(node)),
        }
    }

    pub fn as_real(&mut self, number: &Val, span: Span) -> Result<Val> {
        if self.type_of(number) == Type::Int { self.unary(Unary::ToReal, number, span) } else { Ok(number.clone()) }
    }

    pub fn binary(&mut self, op: Binary, mut left: Val, mut right: Val, span: Span) -> Result<Val> {
        if self.type_of(&left) != self.type_of(&right) {
            (left, right) = (self.as_real(&left, span)?, self.as_real(&right, span)?);
        }
        let constants = left.constant().zip(right.constant());
        let folded = constants.map(|(a, b)| op.apply(a, b));
        if let (Some(Ok(value)), Some((a, b))) = (folded, constants) {
            self.near_one.note_binary(op, a, b, value);
            return Ok(value.into());
        }
        let node = Node::Binary(op, self.emit(&left, span)?, self.emit(&right, span)?);
        let node = self.node(node, self.type_of(&left), span)?;
        match (folded, constants) {
            (Some(Err(error)), Some((a, b))) => Err(no_value(error, &[a, b], Some(node), span)),
            _ => Ok(Val::Dynamic(node)),
        }
    }

    pub fn chain(&mut self, first: &Expr, links: &[(Binary, Expr)], span: Span) -> Result<Val> {
        let mut value = self.eval(first)?;
        if links.len() > LONGEST_TREE {
            return self.long_chain(value, links, span);
        }
        for (position, (op, operand)) in links.iter().enumerate() {
            let so_far = if position + 1 == links.len() { span } else { first.span.to(operand.span) };
            let operand = self.eval(operand)?;
            value = self.binary(*op, value, operand, so_far)?;
        }
        Ok(value)
    }

    fn long_chain(&mut self, mut value: Val, links: &[(Binary, Expr)], span: Span) -> Result<Val> {
        let is_sum = links.iter().all(|(op, _)| matches!(op, Binary::Add | Binary::Subtract));
        let (fold, mut run) = (if is_sum { Fold::Sum } else { Fold::Product }, Vec::new());
        for (op, operand) in links {
            let (mut operand, ty) = (self.eval(operand)?, self.type_of(&value));
            if ty == Type::Real {
                operand = self.as_real(&operand, span)?;
            }
            if matches!(value, Val::Dynamic(_)) && (is_sum || *op == Binary::Multiply) && self.type_of(&operand) == ty {
                let term = if *op == Binary::Subtract { self.unary(Unary::Negate, &operand, span)? } else { operand };
                run.push(self.emit(&term, span)?);
            } else {
                let left = self.end_run(fold, value, std::mem::take(&mut run), span)?;
                value = self.binary(*op, left, operand, span)?;
            }
        }
        self.end_run(fold, value, run, span)
    }

    fn end_run(&mut self, fold: Fold, first: Val, mut terms: Vec<ExprId>, span: Span) -> Result<Val> {
        if terms.is_empty() {
            return Ok(first);
        }
        terms.insert(0, self.emit(&first, span)?);
        self.node(Node::Fold(fold, terms), self.type_of(&first), span).map(Val::Dynamic)
    }

    pub fn comparison(&mut self, comparison: Comparison, [left, right]: &[Expr; 2], span: Span) -> Result<Val> {
        let (left, right) = (self.eval(left)?, self.eval(right)?);
        self.compare(comparison, &left, &right, span)
    }

    /// Lists, strings and records are only equal or not.
    pub fn compare(&mut self, comparison: Comparison, left: &Val, right: &Val, span: Span) -> Result<Val> {
        if let Some(Ok(holds)) = left.constant().zip(right.constant()).map(|(a, b)| comparison.apply(a, b)) {
            return Ok(Val::bool(holds));
        }
        if left.is_scalar() {
            let node = Node::Compare(comparison, self.emit(left, span)?, self.emit(right, span)?);
            return self.node(node, Type::Bool, span).map(Val::Dynamic);
        }
        if let (Val::Static(a @ (Argument::Text(_) | Argument::Record(_))), Val::Static(b)) = (left, right) {
            self.weigh(left, span)?;
            return Ok(Val::bool((a == b) == (comparison == Comparison::Equal)));
        }
        let (left, right) = (self.elements(left, span)?, self.elements(right, span)?);
        if left.len() != right.len() {
            return Ok(Val::bool(comparison != Comparison::Equal));
        }
        let terms =
            left.iter().zip(&right).map(|(a, b)| self.compare(comparison, a, b, span)).collect::<Result<_>>()?;
        self.fold_values(if comparison == Comparison::Equal { Fold::All } else { Fold::Any }, Type::Bool, terms, span)
    }
}

pub(crate) fn no_value(error: ArithmeticError, operands: &[Value], failing: Option<ExprId>, span: Span) -> Fault {
    let label = match operands {
        [a, b] => format!("the operands are {a} and {b}"),
        _ => operands.iter().map(|a| format!("the operand is {a}")).collect(),
    };
    Fault { diagnostic: Diagnostic::new(codes::ARITHMETIC, error.to_string()).label(span, label), failing }
}

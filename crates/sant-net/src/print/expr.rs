//! Expressions, with no more parentheses than they need and in the order of evaluation that the net has.

use std::fmt;

use super::{Fault, Printer, Result};
use crate::{Binary, Comparison, ExprId, Fold, Graph, LocalId, Node, PlaceId, Type, Unary, Value};

/// A sum or product of more terms than this is written as a call, which does not nest.
const CHAINED_TERMS: usize = 16;

/// How tightly a text binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Level {
    If,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Unary,
    Atom,
    /// What may stand in the label of an arc.
    Factor,
}

#[derive(Clone)]
pub(super) struct Text {
    level: Level,
    text: String,
}

impl Text {
    pub fn new(level: Level, text: String) -> Self {
        Text { level, text }
    }

    /// The text, for a place that wants at least `level`.
    pub fn at(self, level: Level) -> String {
        if self.level >= level { self.text } else { format!("({})", self.text) }
    }

    pub fn choice(condition: impl fmt::Display, then: Text, otherwise: Text) -> Text {
        Text::new(Level::If, format!("if {condition} then {} else {otherwise}", then.at(Level::Or)))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub(super) fn constant(value: Value) -> Text {
    match value {
        // Its digits alone are too large for an int.
        Value::Int(i64::MIN) => Text::new(Level::Sum, format!("{} - 1", i64::MIN + 1)),
        Value::Int(0..) => Text::new(Level::Factor, value.to_string()),
        _ => Text::new(if value.to_real().is_sign_negative() { Level::Unary } else { Level::Atom }, value.to_string()),
    }
}

pub(super) fn call(name: &str, arguments: impl IntoIterator<Item = impl fmt::Display>) -> Text {
    Text::new(Level::Factor, format!("{name}({})", commas(arguments)))
}

pub(super) fn list(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    format!("[{}]", commas(items))
}

pub(super) fn commas(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

pub(super) fn fold_name(fold: Fold) -> &'static str {
    match fold {
        Fold::Sum => "sum",
        Fold::Product => "product",
        Fold::Min => "min",
        Fold::Max => "max",
        Fold::All => "all",
        Fold::Any => "any",
    }
}

/// `operands` with `symbol` between them, grouped from the left.
fn chain(operands: Vec<Text>, symbol: &str, level: Level, tighter: Level) -> Text {
    let operands =
        operands.into_iter().enumerate().map(|(at, operand)| operand.at(if at == 0 { level } else { tighter }));
    Text::new(level, operands.collect::<Vec<_>>().join(&format!(" {symbol} ")))
}

impl Printer<'_> {
    /// A text that has the type of `expr`.
    pub(super) fn expr(&mut self, expr: ExprId) -> Result<Text> {
        self.step()?;
        match self.reference(expr)? {
            Some(name) => Ok(Text::new(Level::Factor, name)),
            None => self.node(expr),
        }
    }

    /// A text for a place that converts an int to a real by itself.
    pub(super) fn number(&mut self, expr: ExprId) -> Result<Text> {
        self.expr(self.converted(expr).unwrap_or(expr))
    }

    /// A text for a value that `place` is compared with or set to. The value of an enum is a `let` of its name.
    pub(super) fn held(&mut self, place: PlaceId, expr: ExprId) -> Result<Text> {
        let (net, value) = (self.net, self.net.constant(expr));
        let variant = value.and_then(|value| net[place].variant(value));
        let (Some(enumeration), Some(variant), Some(value)) = (&net[place].enumeration, variant, value) else {
            return self.number(expr);
        };
        if self.viewpoint.is_some() {
            return Ok(Text::new(Level::Factor, variant.into()));
        }
        let wanted = format!("{}.{variant}", enumeration.name);
        let name = self.helper(format!("{wanted} = {value}"), &wanted, |name, _| format!("let {name} = {value};"));
        Ok(Text::new(Level::Factor, name))
    }

    /// The int of which `expr` is the conversion to a real.
    fn converted(&self, expr: ExprId) -> Option<ExprId> {
        if let Node::Unary(Unary::ToReal, int) = self.net[expr].node { Some(int) } else { None }
    }

    /// Texts for operands of one type. If one of the first two is a real, the rest convert by themselves.
    pub(super) fn operands(&mut self, operands: &[ExprId]) -> Result<Vec<Text>> {
        let has_real = operands.iter().take(2).any(|operand| self.converted(*operand).is_none());
        let operands = operands.iter().enumerate();
        operands
            .map(|(at, operand)| if at > 0 || has_real { self.number(*operand) } else { self.expr(*operand) })
            .collect()
    }

    pub(super) fn local(&self, local: LocalId) -> Result<String> {
        self.frame.locals.get(&local).cloned().ok_or(Fault::NeedsFlattening)
    }

    /// `expr` written out, even if it has a name.
    pub(super) fn node(&mut self, expr: ExprId) -> Result<Text> {
        let (net, factor) = (self.net, |text| Text::new(Level::Factor, text));
        match &net[expr].node {
            Node::Constant(value) => Ok(constant(*value)),
            Node::Place(place) => self.place(*place).map(factor),
            Node::Local(local) => self.local(*local).map(factor),
            Node::Clock => Ok(factor("now()".into())),
            Node::Time => Ok(factor("clock()".into())),
            Node::States => Ok(factor("states".into())),
            Node::Query(query) => self.query(&net[*query]),
            Node::Unary(op, operand) => self.unary(*op, *operand),
            Node::Binary(op, a, b) => self.binary(*op, net[expr].ty, [*a, *b]),
            Node::Compare(comparison, a, b) => self.comparison(*comparison, *a, *b),
            Node::If(condition, then, otherwise) => {
                let condition = self.expr(*condition)?.at(Level::Or);
                let branches = self.operands(&[*then, *otherwise])?.into_iter();
                branches.reduce(|then, otherwise| Text::choice(&condition, then, otherwise)).ok_or(Fault::TooLong)
            }
            Node::OverReplicas(fold, set, terms) if self.scopes.has_set(*set) => self.aggregate(*fold, *set, terms),
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => self.fold(*fold, net[expr].ty, terms),
            Node::Lookup(table, index) => self.lookup(*table, *index, net[expr].ty),
            Node::Compute(..) => self.expr(expr),
            Node::Connected(graph) => self.connected(graph),
        }
    }

    pub(super) fn comparison(&mut self, comparison: Comparison, a: ExprId, b: ExprId) -> Result<Text> {
        let operands = match self.net[a].node {
            Node::Place(place) if self.net[place].enumeration.is_some() => vec![self.expr(a)?, self.held(place, b)?],
            _ => self.operands(&[a, b])?,
        };
        Ok(Text { level: Level::Compare, ..chain(operands, comparison.symbol(), Level::Sum, Level::Sum) })
    }

    fn unary(&mut self, op: Unary, operand: ExprId) -> Result<Text> {
        Ok(match op {
            Unary::Negate => Text::new(Level::Unary, format!("-{}", self.expr(operand)?.at(Level::Atom))),
            Unary::Not => Text::new(Level::Unary, format!("!{}", self.expr(operand)?.at(Level::Atom))),
            Unary::ToReal => Text::new(Level::Product, format!("1.0 * {}", self.expr(operand)?.at(Level::Unary))),
            Unary::ToInt => call("int", [self.expr(operand)?]),
            Unary::Abs => call("abs", [self.expr(operand)?]),
            _ => call(&format!("{op:?}").to_lowercase(), [self.number(operand)?]),
        })
    }

    fn binary(&mut self, op: Binary, ty: Type, [a, b]: [ExprId; 2]) -> Result<Text> {
        Ok(match (op, ty) {
            (Binary::Add, _) => chain(self.operands(&[a, b])?, "+", Level::Sum, Level::Product),
            (Binary::Subtract, _) => chain(self.operands(&[a, b])?, "-", Level::Sum, Level::Product),
            (Binary::Multiply, _) => chain(self.operands(&[a, b])?, "*", Level::Product, Level::Unary),
            (Binary::Remainder, _) => chain(self.operands(&[a, b])?, "%", Level::Product, Level::Unary),
            (Binary::Divide, Type::Int) => call("div", self.operands(&[a, b])?),
            (Binary::Power, Type::Int) => call("pow", self.operands(&[a, b])?),
            (Binary::Divide, _) => chain(vec![self.number(a)?, self.number(b)?], "/", Level::Product, Level::Unary),
            (Binary::Power, _) => {
                let text = chain(vec![self.number(a)?, self.number(b)?], "^", Level::Atom, Level::Unary);
                Text { level: Level::Unary, ..text }
            }
        })
    }

    fn fold(&mut self, fold: Fold, ty: Type, terms: &[ExprId]) -> Result<Text> {
        let is_short = terms.len() <= CHAINED_TERMS;
        Ok(match (fold, terms) {
            (_, []) => constant(fold.identity(ty).unwrap_or(ty.zero())),
            (_, [only]) => self.expr(*only)?,
            (Fold::All, _) => chain(self.operands(terms)?, "&&", Level::And, Level::And),
            (Fold::Any, _) => chain(self.operands(terms)?, "||", Level::Or, Level::Or),
            (Fold::Sum, _) if is_short => chain(self.operands(terms)?, "+", Level::Sum, Level::Product),
            (Fold::Product, _) if is_short => chain(self.operands(terms)?, "*", Level::Product, Level::Unary),
            (Fold::Min | Fold::Max, [_, _]) => call(fold_name(fold), self.operands(terms)?),
            _ => call(fold_name(fold), [list(self.operands(terms)?)]),
        })
    }

    fn connected(&mut self, graph: &Graph) -> Result<Text> {
        let terminals = list(graph.terminals.iter().map(|node| node + 1));
        let links = list(graph.links.iter().map(|link| list([link.ends.0 + 1, link.ends.1 + 1])));
        let links_up: Vec<ExprId> = graph.links.iter().map(|link| link.up).collect();
        Ok(call("connected", [terminals, list(self.operands(&graph.nodes)?), links, list(self.operands(&links_up)?)]))
    }
}

//! Types literals, operators, conditionals, lists and comprehensions.

use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Binary, Comparison, Fold, Unary, Value};
use sant_syntax::ast::{self, ChainOp, CompareOp};

use super::Checker;
use super::demand::{LENGTH, misused_replicas, reads};
use crate::hir::{Comprehension, Expr, ExprKind, Slot};
use crate::{Dependence, Ty, codes};

/// What binders and their filter are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    List,
    /// The argument of an aggregate, which may range over replicas.
    Fold(Fold),
    /// The indices of a declaration.
    Family,
}

pub(super) fn comparison(op: CompareOp) -> Comparison {
    match op {
        CompareOp::Equal => Comparison::Equal,
        CompareOp::NotEqual => Comparison::NotEqual,
        CompareOp::Less => Comparison::Less,
        CompareOp::LessOrEqual => Comparison::LessOrEqual,
        CompareOp::Greater => Comparison::Greater,
        CompareOp::GreaterOrEqual => Comparison::GreaterOrEqual,
    }
}

impl Checker<'_> {
    pub(super) fn expr(&mut self, id: ast::ExprId) -> Expr {
        self.expr_for(id, &Ty::Unknown)
    }

    /// Checks an expression that will have to be of type `wanted`. Only a `table`, and a bare name from outside the
    /// source, take their type from that.
    pub(super) fn expr_for(&mut self, id: ast::ExprId, wanted: &Ty) -> Expr {
        let ast::Expr { kind, span } = &self.cx.exprs[id];
        if self.is_too_deep(*span) {
            return Expr::error(*span);
        }
        self.depth += 1;
        let expr = self.expr_of_kind(kind, wanted, *span);
        self.depth -= 1;
        expr
    }

    /// Reports this once: the rest of a long chain would only say it again.
    pub(super) fn is_too_deep(&mut self, span: Span) -> bool {
        let is_too_deep = self.depth >= self.limits.get(Limit::Depth);
        if is_too_deep && !std::mem::replace(&mut self.was_too_deep, true) {
            self.report(self.limits.exceeded(Limit::Depth).label(span, "this is reached through all the others"));
        }
        is_too_deep
    }

    fn expr_of_kind(&mut self, kind: &ast::ExprKind, wanted: &Ty, span: Span) -> Expr {
        use ast::ExprKind as Ast;
        match kind {
            Ast::Int(n) => Expr::literal(Value::Int(*n), span),
            Ast::Real(x) => Expr::literal(Value::Real(*x), span),
            Ast::Bool(b) => Expr::literal(Value::Bool(*b), span),
            Ast::Index => self.keyword(self.cx.index, "index", "in the amounts and tests of an arc's label", span),
            Ast::Case => self.keyword(self.cx.case, "case", "in the probabilities and effects of an activity", span),
            Ast::Text(text) => self.string(text, wanted, span),
            Ast::Path(path) => self.bare_value(path, wanted).unwrap_or_else(|| self.path(path)),
            Ast::Call(call) => self.call(call, wanted),
            Ast::List(elements) => self.list_literal(elements, wanted, span),
            Ast::Comprehension(comprehension) => self.comprehension(comprehension, Purpose::List, span),
            Ast::Unary(op, operand) => self.unary(*op, *operand, span),
            Ast::Chain { first, rest } => self.chain(*first, rest, span),
            Ast::Compare { left, op, right, .. } => self.compare(*left, comparison(*op), *right, span),
            Ast::Range { first, last } => self.range([*first, *last], true, span),
            Ast::Power { base, exponent } => self.power(*base, *exponent, span),
            Ast::If { arms, otherwise } => self.conditional(arms, *otherwise, wanted, span),
            Ast::Error => Expr::error(span),
        }
    }

    fn keyword(&mut self, slot: Option<Slot>, word: &str, home: &str, span: Span) -> Expr {
        match slot {
            Some(slot) => self.cx.read(slot, span),
            None => {
                let fault = Diagnostic::new(codes::MISPLACED, format!("`{word}` has no value here"));
                self.fail(span, fault.label(span, format!("it may stand only {home}")))
            }
        }
    }

    fn unary(&mut self, op: ast::UnaryOp, operand: ast::ExprId, span: Span) -> Expr {
        let (op, operand) = match op {
            ast::UnaryOp::Negate => (Unary::Negate, self.number(operand)),
            ast::UnaryOp::Not => (Unary::Not, self.typed(operand, &Ty::BOOL)),
        };
        let ty = operand.ty.plain();
        Expr { span, ..operand.wrap(ty, |operand| ExprKind::Unary(op, operand)) }
    }

    fn chain(&mut self, first: ast::ExprId, rest: &[ast::Link], span: Span) -> Expr {
        if let Some(op @ (ChainOp::And | ChainOp::Or)) = rest.first().map(|link| link.op) {
            let operands = [first].into_iter().chain(rest.iter().map(|link| link.operand));
            let operands = operands.map(|operand| self.typed(operand, &Ty::BOOL)).collect();
            let fold = if op == ChainOp::And { Fold::All } else { Fold::Any };
            return list_of(operands, Ty::BOOL, span).wrap(Ty::BOOL, |list| ExprKind::Fold(fold, list));
        }
        let first = self.number(first);
        let (mut ty, mut reads, mut links) = (first.ty.plain(), first.reads, Vec::with_capacity(rest.len()));
        let mut left = first.span;
        for link in rest {
            let mut operand = self.number(link.operand);
            let op = match link.op {
                ChainOp::Subtract => Binary::Subtract,
                ChainOp::Multiply => Binary::Multiply,
                ChainOp::Divide => Binary::Divide,
                ChainOp::Remainder => Binary::Remainder,
                ChainOp::Add | ChainOp::And | ChainOp::Or => Binary::Add,
            };
            ty = match op {
                Binary::Divide => {
                    operand = operand.converted(&Ty::REAL);
                    Ty::REAL
                }
                Binary::Remainder => self.remainder([(&ty, left), (&operand.ty, operand.span)]),
                _ if ty == Ty::Unknown || operand.ty == Ty::Unknown => Ty::Unknown,
                _ => ty.unify(&operand.ty).unwrap_or(Ty::Unknown),
            };
            (reads, left) = (reads.and(operand.reads), left.to(operand.span));
            links.push((op, operand));
        }
        Expr { kind: ExprKind::Chain(Box::new(first), links), ty, span, reads }
    }

    fn remainder(&mut self, operands: [(&Ty, Span); 2]) -> Ty {
        if let Some((_, span)) = operands.into_iter().find(|(ty, _)| !ty.converts_to(&Ty::INT)) {
            let fault = Diagnostic::new(codes::TYPE, "`%` takes ints, and this is a `real`");
            self.report(fault.label(span, "a `real`").help("for reals write `a - b * floor(a / b)`"));
        }
        Ty::INT
    }

    fn power(&mut self, base: ast::ExprId, exponent: ast::ExprId, span: Span) -> Expr {
        let [base, exponent] = [base, exponent].map(|operand| self.number(operand).converted(&Ty::REAL));
        let reads = base.reads.and(exponent.reads);
        Expr { kind: ExprKind::Chain(Box::new(base), vec![(Binary::Power, exponent)]), ty: Ty::REAL, span, reads }
    }

    fn compare(&mut self, left: ast::ExprId, op: Comparison, right: ast::ExprId, span: Span) -> Expr {
        let is_equality = matches!(op, Comparison::Equal | Comparison::NotEqual);
        let [left, right] = [left, right].map(|side| {
            let side = self.expr(side);
            match side.ty {
                _ if is_equality => self.demand_comparable(side),
                Ty::Enum(_) => side,
                _ => self.demand_number(side),
            }
        });
        let Some(ty) = left.ty.unify(&right.ty) else {
            let (a, b) = (left.ty.described(), right.ty.described());
            let help = match (left.ty.depth() == right.ty.depth(), left.ty.depth()) {
                (false, _) => Some("to compare each element, write `all(x == ... for x in ...)`".into()),
                (true, 0) if let (Ty::Enum(it), _) | (_, Ty::Enum(it)) = (&left.ty, &right.ty) => {
                    Some(format!("compare it with a value of its own enum, such as `{}.Name`", it.name))
                }
                (true, 0) if left.ty == Ty::BOOL || right.ty == Ty::BOOL => {
                    Some("a condition needs no comparison, and `int(c)` makes it 0 or 1".into())
                }
                _ => None,
            };
            let fault = Diagnostic::new(codes::TYPE, format!("cannot compare {a} with {b}"));
            return self.fail(span, fault.label(left.span, a).label(right.span, b).maybe_help(help));
        };
        let sides = [left, right].map(|side| side.converted(&ty));
        Expr { reads: reads(&sides), kind: ExprKind::Compare(op, Box::new(sides)), ty: Ty::BOOL, span }
    }

    /// Only the range of a `for` statement is not a list, and so need not be static.
    pub(super) fn range(&mut self, ends: [ast::ExprId; 2], is_list: bool, span: Span) -> Expr {
        let ends =
            ends.map(|end| if is_list { self.constant(end, &Ty::INT, LENGTH) } else { self.typed(end, &Ty::INT) });
        Expr { reads: reads(&ends), kind: ExprKind::Range(Box::new(ends)), ty: Ty::INT.list(), span }
    }

    fn conditional(
        &mut self,
        arms: &[(ast::ExprId, ast::ExprId)],
        otherwise: ast::ExprId,
        wanted: &Ty,
        span: Span,
    ) -> Expr {
        let (mut conditions, mut values) = (Vec::new(), Vec::new());
        for (condition, value) in arms {
            conditions.push(self.typed(*condition, &Ty::BOOL));
            values.push(self.expr_for(*value, wanted));
        }
        values.push(self.expr_for(otherwise, wanted));
        let (mut values, ty) = self.alike(values, "the branches of an `if`");
        if !ty.is_value() {
            let what = match ty.is_constant() {
                true => "the choice of a string, record, delay or template",
                false => "the choice of a part, activity or reward",
            };
            conditions.iter_mut().for_each(|c| _ = self.demand_static(c, what));
        }
        let reads = reads(conditions.iter().chain(&values));
        let otherwise = Box::new(values.pop().unwrap_or_else(|| Expr::error(span)));
        Expr { kind: ExprKind::If(conditions.into_iter().zip(values).collect(), otherwise), ty, span, reads }
    }

    /// Converts `exprs`, which are `what`, to one type.
    pub(super) fn alike(&mut self, exprs: Vec<Expr>, what: &str) -> (Vec<Expr>, Ty) {
        let (mut ty, mut witness) = (Ty::Unknown, Span::NONE);
        for expr in &exprs {
            if matches!(expr.ty, Ty::Replicas(_)) {
                self.report(misused_replicas(expr.span));
                return (exprs, Ty::Unknown);
            }
            let Some(wider) = ty.unify(&expr.ty) else {
                let fault = Diagnostic::new(codes::TYPE, format!("{what} have different types"));
                self.report(fault.label(expr.span, expr.ty.described()).label(witness, ty.described()));
                return (exprs, Ty::Unknown);
            };
            if wider != ty {
                (ty, witness) = (wider, expr.span);
            }
        }
        (exprs.into_iter().map(|expr| expr.converted(&ty)).collect(), ty)
    }

    fn list_literal(&mut self, elements: &[ast::ExprId], wanted: &Ty, span: Span) -> Expr {
        let wanted = wanted.element().unwrap_or(&Ty::Unknown);
        let elements = elements.iter().map(|element| self.expr_for(*element, wanted)).collect();
        let (elements, ty) = self.alike(elements, "the elements of a list");
        self.shallow(list_of(elements, ty, span))
    }

    pub(super) fn shallow(&mut self, list: Expr) -> Expr {
        match self.limits.check(Limit::Nesting, list.ty.depth() as u64) {
            Ok(()) => list,
            Err(fault) => self.fail(list.span, fault.label(list.span, "lists within lists")),
        }
    }

    pub(super) fn comprehension(&mut self, source: &ast::Comprehension, purpose: Purpose, span: Span) -> Expr {
        let (family, mut element) = self.scoped(span, |this| {
            (this.binders(&source.binders, source.filter, purpose, span), this.expr(source.element))
        });
        if matches!(element.ty, Ty::Replicas(_)) {
            element = self.fail(element.span, misused_replicas(element.span));
        }
        let ty = element.ty.plain();
        let reads = reads(family.filter.iter().chain([&element]));
        let replicas = family.binders.iter().find(|binder| matches!(binder.list.ty, Ty::Replicas(_)));
        if let (Some(binder), Some(measure)) = (replicas, reads.measure) {
            let fault = Diagnostic::new(codes::REPLICA, "a replica has no measure of its own")
                .label(measure, "asked once for each replica")
                .label(binder.list.span, "these replicas are anonymous")
                .help("put the aggregate inside the measure: `steady(sum(r.Up for r in ...))`");
            return self.fail(span, fault);
        }
        let kind = ExprKind::Comprehension(Box::new(Comprehension { family, element: element.converted(&ty) }));
        self.shallow(Expr { kind, ty: ty.list(), span, reads })
    }
}

pub(super) fn list_of(elements: Vec<Expr>, element: Ty, span: Span) -> Expr {
    let reads: Dependence = reads(&elements);
    Expr { kind: ExprKind::List(elements), ty: element.list(), span, reads }
}

//! Evaluates an expression as far as the arguments allow.

use sant_check::Ty;
use sant_check::hir::{Comprehension, Expr, ExprKind};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Argument, ExprId, Node, Type, Value};

use crate::codes;
use crate::expander::{Expander, Fault, Result, not_static};
use crate::keys::as_int;
use crate::value::Val;

impl Expander<'_> {
    pub fn eval(&mut self, expr: &Expr) -> Result<Val> {
        self.deeper(expr.span, |this| this.eval_kind(expr))
    }

    /// Each arm is one call, which keeps this frame small: it is on the stack once for each level of depth.
    fn eval_kind(&mut self, expr: &Expr) -> Result<Val> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Constant(value) => Ok((*value).into()),
            ExprKind::Argument(argument) => Ok(Val::Static(argument.clone())),
            ExprKind::Record(record, fields) => self.record(*record, fields),
            ExprKind::Field(record, position) => self.field(record, *position),
            ExprKind::Delay(distribution, parameters) => self.delay(*distribution, parameters),
            ExprKind::Template(application) => self.template(application),
            ExprKind::Local(slot) => Ok(self.local(*slot).clone()),
            ExprKind::Member(part, id) => self.member_of(part.as_deref(), *id, span),
            ExprKind::Entry(family, indices) => self.entry(family, indices, span),
            ExprKind::Element(list, index) => self.element(list, index, span),
            ExprKind::Convert(operand) => self.conversion(operand, &expr.ty),
            ExprKind::List(elements) => self.list_literal(elements, span),
            ExprKind::Comprehension(comprehension) => self.comprehension(comprehension, span),
            ExprKind::Range(ends) => self.range(ends, span),
            ExprKind::Unary(op, operand) => self.eval(operand).and_then(|operand| self.unary(*op, &operand, span)),
            ExprKind::Chain(first, links) => self.chain(first, links, span),
            ExprKind::Compare(comparison, sides) => self.comparison(*comparison, sides, span),
            ExprKind::If(arms, otherwise) => self.conditional(arms, otherwise, expr),
            ExprKind::Fold(fold, list) => self.aggregate(*fold, list, &expr.ty, span),
            ExprKind::Call(call) => self.call(call, span),
            ExprKind::Builtin(builtin, arguments) => self.deeper(span, |this| this.builtin(*builtin, arguments, span)),
            ExprKind::Query(query, arguments) => self.query(*query, arguments, span),
            ExprKind::States => self.node(Node::States, Type::Int, span).map(Val::Dynamic),
            ExprKind::Error => Err(not_static(span)),
        }
    }

    fn list_literal(&mut self, elements: &[Expr], span: Span) -> Result<Val> {
        let elements = elements.iter().map(|element| self.eval(element)).collect::<Result<_>>()?;
        self.new_list(elements, span)
    }

    /// A number or a condition of an activity or a reward, as an expression of the net.
    pub fn formula(&mut self, expr: &Expr) -> Result<ExprId> {
        let value = self.eval_guarded_if(self.is_unreachable, expr)?;
        self.emit(&value, expr.span)
    }

    pub fn eval_guarded_if(&mut self, is_guarded: bool, expr: &Expr) -> Result<Val> {
        if is_guarded { self.guarded(&expr.ty, |this| this.eval(expr)) } else { self.eval(expr) }
    }

    pub fn argument(&mut self, expr: &Expr) -> Result<Argument> {
        match self.eval(expr)? {
            Val::Static(argument) => Ok(argument),
            other => {
                Val::list(self.elements(&other, expr.span)?).as_static().cloned().ok_or_else(|| not_static(expr.span))
            }
        }
    }

    pub fn static_list(&mut self, expr: &Expr) -> Result<std::sync::Arc<[Argument]>> {
        if let Argument::List(list) = self.argument(expr)? { Ok(list) } else { Err(not_static(expr.span)) }
    }

    pub fn scalar(&mut self, expr: &Expr) -> Result<Value> {
        self.eval(expr)?.constant().ok_or_else(|| not_static(expr.span))
    }

    pub fn int(&mut self, expr: &Expr) -> Result<i64> {
        as_int(&Argument::Scalar(self.scalar(expr)?)).ok_or_else(|| not_static(expr.span))
    }

    pub fn real(&mut self, expr: &Expr) -> Result<f64> {
        self.scalar(expr).map(Value::to_real)
    }

    /// A number of `things`, which is not negative.
    pub fn count(&mut self, expr: &Expr, things: &str) -> Result<usize> {
        let count = self.int(expr)?;
        usize::try_from(count)
            .map_err(|_| out_of_range(format!("the number of {things} is negative"), expr.span, count))
    }

    fn comprehension(&mut self, Comprehension { family, element }: &Comprehension, span: Span) -> Result<Val> {
        let mut elements = Vec::new();
        self.for_each_index(family, &mut |this| {
            elements.push(this.eval(element)?);
            this.within(Limit::ListLength, elements.len() as u64, span)
        })?;
        self.new_list(elements, span)
    }

    fn conditional(&mut self, arms: &[(Expr, Expr)], otherwise: &Expr, whole: &Expr) -> Result<Val> {
        let (mut open, mut last) = (Vec::new(), otherwise);
        for (condition, value) in arms {
            let condition = self.eval_guarded_if(!open.is_empty(), condition)?;
            match condition.truth() {
                Some(false) => {}
                Some(true) => {
                    last = value;
                    break;
                }
                None => open.push((condition, self.eval_guarded_if(true, value)?)),
            }
        }
        let last = self.eval_guarded_if(!open.is_empty(), last)?;
        open.iter().try_rfold(last, |otherwise, (condition, then)| self.either(condition, then, &otherwise, whole.span))
    }

    /// `then` where the condition holds, and else `otherwise`. Lists are chosen element by element.
    pub fn either(&mut self, condition: &Val, then: &Val, otherwise: &Val, span: Span) -> Result<Val> {
        if then.is_scalar() {
            let [condition, a, b] = [self.emit(condition, span)?, self.emit(then, span)?, self.emit(otherwise, span)?];
            return self.node(Node::If(condition, a, b), self.type_of(then), span).map(Val::Dynamic);
        }
        let (then, otherwise) = (self.elements(then, span)?, self.elements(otherwise, span)?);
        if then.len() != otherwise.len() {
            return Err(varying_length([then.len(), otherwise.len()], span));
        }
        then.iter()
            .zip(&otherwise)
            .map(|(a, b)| self.either(condition, a, b, span))
            .collect::<Result<_>>()
            .map(Val::list)
    }

    fn conversion(&mut self, operand: &Expr, ty: &Ty) -> Result<Val> {
        let value = self.eval(operand)?;
        if ty.depth() == 0 || *ty.innermost() != Ty::REAL {
            return self.convert(&value, ty, operand.span);
        }
        if let Some(known) = self.recent.reals(&value) {
            return Ok(known);
        }
        let reals = self.convert(&value, ty, operand.span)?;
        self.recent.keep_reals(&value, &reals);
        Ok(reals)
    }

    pub fn convert(&mut self, value: &Val, ty: &Ty, span: Span) -> Result<Val> {
        match ty {
            Ty::Scalar(Type::Real) => self.as_real(value, span),
            Ty::List(element) => {
                let elements = self.elements(value, span)?;
                elements.iter().map(|value| self.convert(value, element, span)).collect::<Result<_>>().map(Val::list)
            }
            Ty::Reward { .. } => self.earnings(value, span).map(Val::Reward),
            _ => Ok(value.clone()),
        }
    }
}

pub(crate) fn out_of_range(message: impl Into<String>, span: Span, value: impl std::fmt::Display) -> Fault {
    Diagnostic::new(codes::OUT_OF_RANGE, message).label(span, format!("this is {value}")).into()
}

pub(crate) fn varying_length([a, b]: [usize; 2], span: Span) -> Fault {
    Diagnostic::new(codes::LENGTHS, "the length of a list cannot depend on the marking")
        .label(span, format!("the marking chooses between lists of {a} and {b} elements"))
        .into()
}

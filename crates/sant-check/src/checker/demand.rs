//! What a position demands of its expression: a type, and that it be known early enough.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Binary, Type};
use sant_syntax::ast;

use super::Checker;
use crate::hir::{Expr, ExprKind};
use crate::{Dependence, Ty, codes};

pub(super) const REQUIREMENT: &str = "a requirement";
pub(super) const ARC_PLACES: &str = "the places that an arc touches";
pub(super) const CONSTANT: &str = "a string, a record, a delay or a template";
pub(super) const LENGTH: &str = "the length of a list";

impl Expr {
    pub(super) fn error(span: Span) -> Expr {
        Expr { kind: ExprKind::Error, ty: Ty::Unknown, span, reads: Dependence::default() }
    }

    pub(super) fn literal(value: sant_net::Value, span: Span) -> Expr {
        Expr { kind: ExprKind::Constant(value), ty: Ty::Scalar(value.ty()), span, reads: Dependence::default() }
    }

    /// An expression of type `ty` whose only operand is this one.
    pub(super) fn wrap(self, ty: Ty, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Expr {
        Expr { ty, span: self.span, reads: self.reads, kind: kind(Box::new(self)) }
    }

    /// This as a value of `ty`, to which it converts.
    pub(super) fn converted(self, ty: &Ty) -> Expr {
        if self.ty == *ty || *ty == Ty::Unknown { self } else { self.wrap(ty.clone(), ExprKind::Convert) }
    }
}

/// What all of `exprs` depend on.
pub(super) fn reads<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Dependence {
    exprs.into_iter().fold(Dependence::default(), |all, expr| all.and(expr.reads))
}

impl Checker<'_> {
    /// Checks an expression of type `wanted`.
    pub(super) fn typed(&mut self, id: ast::ExprId, wanted: &Ty) -> Expr {
        let expr = self.expr_for(id, wanted);
        self.coerce(expr, wanted)
    }

    /// The same for one that is known at concretization, as `what` must be.
    pub(super) fn constant(&mut self, id: ast::ExprId, wanted: &Ty, what: &str) -> Expr {
        let mut expr = self.expr_for(id, wanted);
        if !self.demand_static(&mut expr, what) {
            return Expr::error(expr.span);
        }
        self.coerce(expr, wanted)
    }

    /// The same for one that is evaluated in a marking.
    pub(super) fn of_marking(&mut self, id: ast::ExprId, wanted: &Ty) -> Expr {
        let expr = self.typed(id, wanted);
        self.refuse_measures(expr.reads);
        expr
    }

    pub(super) fn coerce(&mut self, expr: Expr, wanted: &Ty) -> Expr {
        if expr.ty.converts_to(wanted) {
            self.note_passed(&expr, wanted);
            return expr.converted(wanted);
        }
        let help = conversion_help(&expr, wanted);
        let described = match wanted {
            Ty::Template(_) => format!("a template that fits `{wanted}`"),
            _ => wanted.described(),
        };
        self.mismatch(&expr, &described, help)
    }

    /// Reports that `expr` is not what was `wanted`.
    pub(super) fn mismatch(&mut self, expr: &Expr, wanted: &str, help: Option<String>) -> Expr {
        if matches!(expr.ty, Ty::Replicas(_)) {
            return self.fail(expr.span, misused_replicas(expr.span));
        }
        let found = expr.ty.described();
        let fault = Diagnostic::new(codes::TYPE, format!("expected {wanted}, found {found}"));
        let help = help.or_else(|| use_help(&expr.ty).map(String::from));
        self.fail(expr.span, fault.label(expr.span, format!("this is {found}")).maybe_help(help))
    }

    /// Checks an `int` or a `real`.
    pub(super) fn number(&mut self, id: ast::ExprId) -> Expr {
        let expr = self.expr(id);
        self.demand_number(expr)
    }

    pub(super) fn demand_number(&mut self, expr: Expr) -> Expr {
        if expr.ty.converts_to(&Ty::REAL) {
            return expr;
        }
        let help = conversion_help(&expr, &Ty::REAL);
        self.mismatch(&expr, "a number", help)
    }

    /// Demands a number, a condition or a list of them.
    pub(super) fn demand_value(&mut self, expr: Expr) -> Expr {
        if expr.ty.is_value() { expr } else { self.mismatch(&expr, "a value", None) }
    }

    /// Demands what can be told equal or not: a value, or a string or a record, which must then be a constant.
    pub(super) fn demand_comparable(&mut self, mut expr: Expr) -> Expr {
        if !matches!(expr.ty.innermost(), Ty::Text | Ty::Record(_)) {
            return self.demand_value(expr);
        }
        self.demand_static(&mut expr, "a string or a record that is compared");
        expr
    }

    /// Checks what serves as a list, and gives the type of its elements too.
    pub(super) fn list(&mut self, id: ast::ExprId) -> (Expr, Ty) {
        let expr = self.expr(id);
        self.demand_list(expr)
    }

    pub(super) fn demand_list(&mut self, expr: Expr) -> (Expr, Ty) {
        match expr.ty.element().cloned() {
            Some(element) => (expr, element),
            None => {
                let help = conversion_help(&expr, &Ty::INT.list());
                (self.mismatch(&expr, "a list", help), Ty::Unknown)
            }
        }
    }

    /// Whether `expr` is known at concretization, as `what` must be. It counts as known from here on, so that one
    /// fault gives one error.
    pub(super) fn demand_static(&mut self, expr: &mut Expr, what: &str) -> bool {
        let Dependence { marking, measure, parameters } = std::mem::take(&mut expr.reads);
        self.cx.needs_static |= parameters;
        let (span, source, label) = match (marking, measure) {
            (Some(span), _) => (span, "the marking", "this depends on the marking"),
            (_, Some(span)) => (span, "a measure", "this is known only once the net is solved"),
            (None, None) => return true,
        };
        let help = match what {
            _ if marking.is_none() => None,
            REQUIREMENT => Some("`invariant` states a condition on markings"),
            ARC_PLACES => Some("a gate may choose a place by the marking: `do P[At] += 1;`"),
            LENGTH => Some("a filter inside `sum`, `product`, `count`, `all` or `any` may depend on the marking"),
            _ => Some("it is fixed before the net runs, so it may use only parameters and constants"),
        };
        let fault = Diagnostic::new(codes::NOT_STATIC, format!("{what} cannot depend on {source}"));
        self.report(fault.label(span, label).maybe_help(help.map(String::from)));
        false
    }

    /// Refuses a solver's result in what a solver evaluates.
    pub(super) fn refuse_measures(&mut self, reads: Dependence) {
        if let Some(span) = reads.measure {
            self.report(
                Diagnostic::new(codes::MEASURE, "the value of a measure cannot be used in a marking")
                    .label(span, "this is known only once the net is solved")
                    .help("only other measures may do arithmetic on it, outside `at`, `steady` and their like"),
            );
        }
    }
}

pub(super) fn misused_replicas(span: Span) -> Diagnostic {
    Diagnostic::new(codes::REPLICA, "replicas can be read only through an aggregate")
        .label(span, "these replicas are anonymous")
        .help("write `count(r.down for r in ...)`, or the like with `sum`, `product`, `all`, `any`, `min` or `max`")
}

fn conversion_help(expr: &Expr, wanted: &Ty) -> Option<String> {
    let has = |op| matches!(&expr.kind, ExprKind::Chain(_, links) if links.iter().any(|(other, _)| *other == op));
    match (&expr.ty, wanted) {
        (Ty::Scalar(_), Ty::Delay) => return Some("write `exponential(rate)` or `deterministic(time)`".into()),
        (Ty::Scalar(_) | Ty::Text, Ty::Enum(it)) => return Some(format!("write a value of it as `{}.Name`", it.name)),
        (Ty::Enum(it), Ty::Scalar(_)) => return Some(format!("compare it, as in `... == {}.Name`", it.name)),
        (Ty::Part(_), Ty::Template(_)) => return Some("pass the template with its arguments, not a part".into()),
        (Ty::Scalar(_) | Ty::Mean { .. }, other) if other.scalar().is_none() && other.depth() == 0 => return None,
        _ => {}
    }
    let help = match (expr.ty.scalar(), wanted.scalar()) {
        (Some(Type::Real), Some(Type::Int)) if has(Binary::Divide) => {
            "`/` always gives a `real`; `div(a, b)` divides ints, and `floor`, `ceil` and `round` give an `int`"
        }
        (Some(Type::Real), Some(Type::Int)) if has(Binary::Power) => "`^` always gives a `real`; `pow(a, b)` an `int`",
        (Some(Type::Real), Some(Type::Int)) => "`floor`, `ceil` and `round` give an `int`",
        (Some(Type::Bool), Some(_)) => "`int(c)` is 1 if the condition holds, and else 0",
        (Some(_), Some(Type::Bool)) => "compare it, as in `... > 0`",
        (Some(Type::Int), None) => "`1..n` lists the ints up to `n`, and `[n]` holds `n` alone",
        (Some(_), None) => "`[x]` is the list that holds `x` alone",
        (None, Some(Type::Bool)) if expr.ty.is_value() => "test each element, as in `all(x > 0 for x in ...)`",
        (None, Some(_)) if expr.ty.is_value() => "pick one element with `[...]`, or add them up with `sum(...)`",
        _ => return None,
    };
    Some(help.into())
}

/// How something that is not a value can be used.
fn use_help(ty: &Ty) -> Option<&'static str> {
    match ty.innermost() {
        Ty::Activity => Some("`completions(a)` is the reward that counts an activity's completions"),
        Ty::Reward { .. } => Some("a reward is measured, as in `steady(r)`; do the arithmetic on the measures"),
        Ty::Part(_) => Some("name one of its places or lets, as in `part.Up`"),
        Ty::Template(_) => Some("a template has members once it is a part: `join part = ...;`"),
        Ty::Record(_) => Some("name one of its fields after a `.`"),
        _ => None,
    }
}

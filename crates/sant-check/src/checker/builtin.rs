//! Types the calls of built-in functions.

use sant_diagnostics::Span;
use sant_net::{Fold, Unary};
use sant_syntax::ast;

use super::Checker;
use super::call::Callee;
use super::demand::{LENGTH, reads};
use super::expr::{Purpose, list_of};
use crate::builtins::{Function, Meaning};
use crate::hir::{Builtin, Expr, ExprKind};
use crate::{Dependence, Ty};

impl Checker<'_> {
    /// `None` after a fault.
    pub(super) fn builtin(&mut self, function: &Function, call: &ast::Call, wanted: &Ty) -> Option<Expr> {
        let span = call.span();
        if let (Meaning::Fold(fold @ (Fold::Min | Fold::Max)), [_, _, ..]) = (function.meaning, &call.args.list[..])
            && call.args.list.iter().all(|arg| arg.name.is_none())
        {
            let numbers = call.args.list.iter().map(|arg| self.number(arg.value)).collect();
            let (numbers, ty) = self.alike(numbers, "the arguments");
            return Some(list_of(numbers, ty.clone(), span).wrap(ty, |list| ExprKind::Fold(fold, list)));
        }
        let callee = Callee::built_in(function.name, function.parameters.iter().copied());
        let args = self.all_arguments(&callee, &call.args)?;
        let expr = match (function.meaning, &args[..]) {
            (Meaning::Fold(fold), &[list]) => self.aggregate(fold, false, list),
            (Meaning::Count, &[list]) => self.aggregate(Fold::Sum, true, list),
            (Meaning::Unary(op), &[operand]) => self.unary_function(op, operand),
            (Meaning::Binary(op), &[a, b]) => {
                let [a, b] = [a, b].map(|operand| self.whole_operand(operand, function.name));
                Expr {
                    reads: a.reads.and(b.reads),
                    kind: ExprKind::Chain(Box::new(a), vec![(op, b)]),
                    ty: Ty::INT,
                    span,
                }
            }
            (Meaning::Other(builtin), args) => self.list_function(builtin, args, span)?,
            (Meaning::Query(query), args) => self.query(query, function, args, span),
            (Meaning::Table, &[file]) => self.table(file, wanted, span),
            (Meaning::Completions, &[activities]) => {
                let activities = self.expr(activities);
                self.demand_activities(activities).wrap(Ty::Reward { impulses: true }, ExprKind::Convert)
            }
            _ => return None,
        };
        Some(Expr { span, ..expr })
    }

    pub(super) fn demand_activities(&mut self, expr: Expr) -> Expr {
        let expr = expr.joined();
        if matches!(expr.ty, Ty::Activity | Ty::Unknown) { expr } else { self.mismatch(&expr, "an activity", None) }
    }

    fn whole_operand(&mut self, id: ast::ExprId, function: &str) -> Expr {
        let operand = self.number(id);
        if operand.ty.converts_to(&Ty::INT) {
            return operand;
        }
        let for_reals = if function == "pow" { "a ^ b" } else { "floor(a / b)" };
        self.mismatch(&operand, "an `int`", Some(format!("`{function}` takes ints; for reals write `{for_reals}`")))
    }

    fn unary_function(&mut self, op: Unary, operand: ast::ExprId) -> Expr {
        let operand = self.expr(operand);
        if op == Unary::ToInt && operand.ty.converts_to(&Ty::REAL) && operand.ty != Ty::Unknown {
            let help = "`int` takes a condition; `floor`, `ceil` and `round` make an `int` of a `real`";
            return self.mismatch(&operand, "a `bool`", Some(help.into()));
        }
        let operand = if op == Unary::ToInt { self.coerce(operand, &Ty::BOOL) } else { self.demand_number(operand) };
        let (ty, operand) = match op {
            Unary::Floor | Unary::Ceil | Unary::Round if operand.ty == Ty::INT => {
                return operand.wrap(Ty::INT, ExprKind::Convert);
            }
            Unary::Floor | Unary::Ceil | Unary::Round | Unary::ToInt => (Ty::INT, operand),
            Unary::Abs => (operand.ty.plain(), operand),
            _ => (Ty::REAL, operand.converted(&Ty::REAL)),
        };
        operand.wrap(ty, |operand| ExprKind::Unary(op, operand))
    }

    fn aggregate(&mut self, fold: Fold, counts: bool, id: ast::ExprId) -> Expr {
        let list = match &self.cx.exprs[id] {
            ast::Expr { kind: ast::ExprKind::Comprehension(source), span } => {
                self.comprehension(source, Purpose::Fold(fold), *span)
            }
            _ => self.expr(id),
        };
        let (mut list, element) = self.demand_list(list);
        let of_conditions = counts || matches!(fold, Fold::All | Fold::Any);
        let ty = match element.plain() {
            Ty::Unknown | Ty::BOOL if of_conditions => {
                if counts {
                    Ty::INT
                } else {
                    Ty::BOOL
                }
            }
            _ if of_conditions => {
                let help = "state a condition on each element, as in `x > 0 for x in ...`";
                return self.mismatch(&list, "a list of conditions", Some(help.into()));
            }
            Ty::Unknown if matches!(fold, Fold::Sum | Fold::Product) => Ty::INT,
            ty @ Ty::Reward { .. } if fold == Fold::Sum => {
                if let ExprKind::Comprehension(comprehension) = &mut list.kind {
                    comprehension
                        .family
                        .filter
                        .iter_mut()
                        .for_each(|f| _ = self.demand_static(f, "the choice of rewards"));
                }
                ty
            }
            ty if ty.converts_to(&Ty::REAL) => ty,
            ty => {
                let help = (ty == Ty::BOOL).then(|| "`count` counts the conditions that hold".into());
                return self.mismatch(&list, "a list of numbers", help);
            }
        };
        list.wrap(ty, |list| ExprKind::Fold(fold, list))
    }

    fn list_function(&mut self, builtin: Builtin, args: &[ast::ExprId], span: Span) -> Option<Expr> {
        let (args, ty) = match (builtin, args) {
            (Builtin::Len, &[list]) => (vec![self.list(list).0], Ty::INT),
            (Builtin::Now | Builtin::Clock, _) => (Vec::new(), Ty::REAL),
            (Builtin::Contains, &[list, x]) => {
                let ((list, element), x) = (self.list(list), self.expr(x));
                let (list, x) = (self.demand_comparable(list), self.demand_comparable(x));
                let ty = element.unify(&x.ty).unwrap_or(element);
                (vec![list.converted(&ty.clone().list()), self.coerce(x, &ty)], Ty::BOOL)
            }
            (Builtin::Union | Builtin::Without, &[a, b]) => {
                let lists = [a, b].map(|list| {
                    let (mut list, _) = self.list(list);
                    self.demand_static(&mut list, LENGTH);
                    self.demand_comparable(list)
                });
                self.alike(lists.into(), "the two lists")
            }
            (Builtin::Steps, args) => {
                let mut numbers: Vec<Expr> = args.iter().map(|arg| self.number(*arg)).collect();
                numbers.iter_mut().for_each(|number| _ = self.demand_static(number, LENGTH));
                let (numbers, ty) = self.alike(numbers, "the arguments");
                (numbers, ty.list())
            }
            (Builtin::Linspace | Builtin::Logspace, &[first, last, n]) => {
                let [first, last] = [first, last].map(|end| self.constant(end, &Ty::REAL, "the ends of such a list"));
                (vec![first, last, self.constant(n, &Ty::INT, LENGTH)], Ty::REAL.list())
            }
            (Builtin::Connected, &[terminals, nodes, links, links_up]) => {
                let terminals = self.constant(terminals, &Ty::INT.list(), "the terminals of a network");
                let numbered = Ty::Family { indices: [Ty::INT].into(), entry: Ty::BOOL.into() };
                let nodes = match self.expr(nodes) {
                    nodes if nodes.ty == numbered => nodes,
                    nodes => self.coerce(nodes, &Ty::BOOL.list()),
                };
                let links = self.constant(links, &Ty::INT.list().list(), "the links of a network");
                (vec![terminals, nodes, links, self.typed(links_up, &Ty::BOOL.list())], Ty::BOOL)
            }
            _ => return None,
        };
        let reads = match builtin {
            Builtin::Len => Dependence::default(),
            Builtin::Now | Builtin::Clock => Dependence::marking(span),
            _ => reads(&args),
        };
        Some(Expr { kind: ExprKind::Builtin(builtin, args), ty, span, reads })
    }
}

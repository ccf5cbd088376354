//! Types paths: a name followed by members and indices.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Fold, Value};
use sant_syntax::ast;

use super::Checker;
use super::demand::{misused_replicas, reads};
use crate::hir::{Binder, Comprehension, Expr, ExprKind, Family};
use crate::program::{Meaning, Namespace};
use crate::{DefinitionId, DefinitionKind, Named, Ty, codes};

impl Expr {
    /// What is left of a path without its last indices.
    pub(crate) fn subject(&self) -> &Expr {
        match &self.kind {
            ExprKind::Entry(base, _) | ExprKind::Element(base, _) => base.subject(),
            _ => self,
        }
    }

    /// All the activities or rewards of a family as one.
    pub(super) fn joined(self) -> Expr {
        match self.ty.element() {
            Some(Ty::Activity) => self.wrap(Ty::Activity, |family| ExprKind::Fold(Fold::Sum, family)),
            Some(reward @ Ty::Reward { .. }) if matches!(self.ty, Ty::Family { .. }) => {
                let ty = reward.clone();
                self.wrap(ty, |family| ExprKind::Fold(Fold::Sum, family))
            }
            _ => self,
        }
    }
}

impl Checker<'_> {
    pub(super) fn path(&mut self, path: &ast::Path) -> Expr {
        let (head, taken) = self.enum_path(path).unwrap_or_else(|| (self.named_value(&path.head), 0));
        if path.steps.len() == taken { head } else { self.scoped(path.span, |this| this.steps(head, path, taken)) }
    }

    /// The one part of a family that was declared with `[if c]`; anything else as it is.
    pub(super) fn only_member(&mut self, parts: Expr) -> Expr {
        let ExprKind::Member(_, id) = parts.kind else { return parts };
        if !self.program[id].family().is_some_and(|family| family.is_optional) {
            return parts;
        }
        let (span, ty) = (parts.span, parts.ty.element().cloned().unwrap_or(Ty::Unknown));
        parts.wrap(ty, |parts| ExprKind::Entry(parts, vec![Expr::literal(Value::Int(1), span)]))
    }

    /// Whether `name` is an activity or a reward of `parts`, of which a path can mean all or none.
    fn is_earned_by(&self, parts: &Expr, name: &ast::Name) -> bool {
        let Ty::Part(template) = parts.ty.innermost() else { return false };
        let meaning = self.program[*template].scope.get(Namespace::Values, &name.text).map(|entry| entry.meaning);
        let Some(Meaning::Definition(id)) = meaning else { return false };
        matches!(self.program[id].kind, DefinitionKind::Activity | DefinitionKind::Reward)
    }

    /// A member of a family or a `rep` with no index is that of every part, and so gets a binder of its own.
    fn steps(&mut self, mut expr: Expr, path: &ast::Path, taken: usize) -> Expr {
        let mut binders = Vec::new();
        if let Err(fault) = self.limits.check(sant_diagnostics::Limit::Nesting, path.steps.len() as u64) {
            return self.fail(path.span, fault.label(path.span, "each step of a path is a level"));
        }
        for step in &path.steps[taken..] {
            expr = match step {
                ast::Step::Index(indices, span) => self.indexed(expr, indices, *span),
                ast::Step::Field(name) => {
                    if !self.is_earned_by(&expr, name) {
                        expr = self.only_member(expr);
                    }
                    if let (Ty::Replicas(template), _) | (_, Some(Ty::Part(template))) = (&expr.ty, expr.ty.element()) {
                        let (slot, span) = (self.cx.bind_unnamed(Ty::Part(*template)), expr.span);
                        let part = Expr { reads: expr.reads, ..self.cx.read(slot, span) };
                        binders.push(Binder { name: String::new(), span, list: std::mem::replace(&mut expr, part) });
                    }
                    self.field(expr, name)
                }
            };
        }
        if binders.is_empty() || expr.ty == Ty::Unknown { expr } else { self.of_every_part(binders, expr.joined()) }
    }

    fn of_every_part(&mut self, binders: Vec<Binder>, element: Expr) -> Expr {
        let (ty, span, reads) = (element.ty.clone(), element.span, element.reads);
        if !matches!(ty, Ty::Activity | Ty::Reward { .. }) {
            let fault = match binders.iter().find(|binder| matches!(binder.list.ty, Ty::Replicas(_))) {
                Some(replicas) => misused_replicas(replicas.span),
                None => Diagnostic::new(codes::INDEX, "this family of joins needs an index")
                    .label(binders.first().map_or(span, |binder| binder.span), "more than one part")
                    .help("pick one part with `[...]`, or read them all as in `sum(s.Up for s in ...)`"),
            };
            return self.fail(span, fault);
        }
        let comprehension =
            Comprehension { family: Family { binders, filter: None, is_optional: false, span }, element };
        let list = Expr { kind: ExprKind::Comprehension(Box::new(comprehension)), ty: ty.clone().list(), span, reads };
        list.wrap(ty, |list| ExprKind::Fold(Fold::Sum, list))
    }

    fn field(&mut self, part: Expr, name: &ast::Name) -> Expr {
        let span = part.span.to(name.span);
        let member = match part.ty {
            Ty::Part(template) => self.look_up_in(template, Namespace::Values, name),
            Ty::Record(Named { id, .. }) => return self.record_field(part, id, name),
            _ => return self.refuse_dot(&part, name),
        };
        let Some(member) = member else { return Expr::error(span) };
        let mut part = part;
        if matches!(self.program[member].kind, DefinitionKind::Activity | DefinitionKind::Reward) {
            self.demand_static(&mut part, "the choice of an activity or a reward");
        }
        self.member(Some(part), member, span)
    }

    /// Reports that `subject` has no members, unless it is a fault itself.
    pub(super) fn refuse_dot(&mut self, subject: &Expr, name: &ast::Name) -> Expr {
        let help = match (name.text.as_str(), subject.ty.element()) {
            _ if subject.ty == Ty::Unknown => return Expr::error(subject.span.to(name.span)),
            ("len" | "length" | "size", _) => Some("write `len(...)`".into()),
            ("Mark" | "mark" | "tokens", _) => Some("a place's name stands for its marking".into()),
            (_, Some(Ty::Part(_) | Ty::Record(_))) => {
                Some("pick one with `[...]`, or go through them with `for`".into())
            }
            _ => None,
        };
        self.mismatch(subject, "a part before the `.`", help)
    }

    /// The place or place template that `expr` selects from, and whether it belongs to a part.
    pub(super) fn place_of(&self, expr: &Expr) -> Option<(DefinitionId, bool)> {
        match &expr.subject().kind {
            ExprKind::Member(part, id) if self.program[*id].kind.is_place() => Some((*id, part.is_some())),
            _ => None,
        }
    }

    fn indexed(&mut self, base: Expr, indices: &[ast::ExprId], brackets: Span) -> Expr {
        let span = base.span.to(brackets);
        let indices: Vec<Expr> = indices.iter().map(|index| self.expr(*index)).collect();
        match base.ty.clone() {
            Ty::Family { indices: types, entry } => self.entry(base, &types, &entry, indices, brackets),
            entry if matches!(base.kind, ExprKind::Member(..)) && self.place_of(&base).is_some() => {
                self.entry(base, &[Ty::INT], &entry, indices, brackets)
            }
            Ty::Replicas(_) => {
                let fault = Diagnostic::new(codes::REPLICA, "replicas have no index")
                    .label(span, "a `rep` makes anonymous replicas")
                    .help("read them all with `count(r.down for r in ...)`, or make a family: `join r[i in 1..n]`");
                self.fail(span, fault)
            }
            _ => indices.into_iter().fold(base, |list, index| self.element(list, index, span)),
        }
    }

    fn entry(&mut self, family: Expr, types: &[Ty], entry: &Ty, indices: Vec<Expr>, brackets: Span) -> Expr {
        let span = family.span.to(brackets);
        let Some((mut indices, listed)) = self.fitting_indices(types, indices, brackets) else {
            return Expr::error(span);
        };
        for (index, ty) in indices.iter_mut().zip(types) {
            if *entry == Ty::Activity {
                self.demand_static(index, "the choice of an activity");
            } else if let Ty::Reward { .. } = entry {
                self.demand_static(index, "the choice of a reward");
            } else if !matches!(ty, &Ty::INT | Ty::Enum(_) | Ty::Unknown) {
                self.demand_static(index, "an index that is not an `int` or the value of an enum");
            }
        }
        let chosen = reads(&indices);
        let ty = match listed.is_empty() {
            true => entry.clone(),
            false if chosen.marking.or(chosen.measure).is_some() => entry.clone().list(),
            false => Ty::Family { indices: listed.into(), entry: entry.clone().into() },
        };
        Expr { reads: family.reads.and(chosen), kind: ExprKind::Entry(Box::new(family), indices), ty, span }
    }

    /// Converts each index to its type, or to a list of it. Also gives the types of those that are lists.
    pub(super) fn fitting_indices(
        &mut self,
        types: &[Ty],
        indices: Vec<Expr>,
        span: Span,
    ) -> Option<(Vec<Expr>, Vec<Ty>)> {
        if indices.len() != types.len() {
            let wanted = if types.len() == 1 { "1 index".into() } else { format!("{} indices", types.len()) };
            let help = if types.len() == 1 {
                "several entries are picked with a list: `P[[1, 2]]`"
            } else {
                "write them as `P[i, j]`"
            };
            let fault = Diagnostic::new(codes::INDEX, format!("expected {wanted}, found {}", indices.len()));
            self.report(fault.label(span, format!("expected {wanted}")).help(help));
            return None;
        }
        let (mut fitted, mut listed) = (Vec::new(), Vec::new());
        for (index, ty) in indices.into_iter().zip(types) {
            let index = self.as_key(index);
            let is_list = index.ty.depth() > ty.depth();
            listed.extend(is_list.then(|| ty.clone()));
            fitted.push(self.coerce(index, &if is_list { ty.clone().list() } else { ty.clone() }));
        }
        fitted.iter().all(|index| !matches!(index.kind, ExprKind::Error)).then_some((fitted, listed))
    }

    fn element(&mut self, list: Expr, index: Expr, span: Span) -> Expr {
        let Some(element) = list.ty.element().cloned() else {
            let fault = Diagnostic::new(codes::INDEX, format!("{} takes no index", list.ty.described()));
            return self
                .fail(span, fault.label(index.span, "one index too many").label(list.span, list.ty.described()));
        };
        let is_list = index.ty.depth() > 0;
        let mut index = self.coerce(index, &if is_list { Ty::INT.list() } else { Ty::INT });
        if matches!(element.innermost(), Ty::Activity | Ty::Reward { .. }) {
            self.demand_static(&mut index, "the choice of an activity or a reward");
        }
        let (ty, reads) = (if is_list { element.list() } else { element }, list.reads.and(index.reads));
        Expr { kind: ExprKind::Element(Box::new(list), Box::new(index)), ty, span, reads }
    }
}

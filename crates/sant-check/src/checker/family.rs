//! Checks binders: those of comprehensions, and those that give a declaration its indices.

use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Fold, Value};
use sant_syntax::ast;

use super::Checker;
use super::context::Role;
use super::demand::LENGTH;
use super::expr::{Purpose, list_of};
use crate::declare::declared_twice;
use crate::hir::{Binder, Expr, ExprKind, Family};
use crate::{Ty, codes};

const PLACE_INDICES: &str = "the indices of a place template";

impl Binder {
    /// The type of what it is bound to.
    pub(super) fn ty(&self) -> Ty {
        self.list.ty.element().cloned().unwrap_or(Ty::Unknown)
    }
}

impl Checker<'_> {
    /// Checks a family, and leaves its names bound.
    pub(super) fn family(&mut self, source: &ast::Family) -> Family {
        if !source.binders.is_empty() {
            return self.binders(&source.binders, source.filter, Purpose::Family, source.span);
        }
        let span = source.span;
        self.cx.bind_unnamed(Ty::INT);
        let list = list_of(vec![Expr::literal(Value::Int(1), span)], Ty::INT, span);
        let filter = source.filter.map(|filter| self.constant(filter, &Ty::BOOL, "whether a member exists"));
        Family { binders: vec![Binder { name: String::new(), span, list }], filter, is_optional: true, span }
    }

    /// The indices of a place template. Their names stay bound.
    pub(super) fn place_indices(&mut self, indices: &ast::PlaceIndices) -> Family {
        let list = match indices {
            ast::PlaceIndices::Family(family) => return self.place_family(family),
            ast::PlaceIndices::List(list) => *list,
        };
        let mut list = self.expr(list);
        if !self.demand_static(&mut list, PLACE_INDICES) {
            list = Expr::error(list.span);
        }
        let (span, list) = (list.span, self.demand_place_indices(list));
        let binder = Binder { name: "index".into(), span, list };
        self.cx.bind_unnamed(binder.ty());
        Family { binders: vec![binder], filter: None, is_optional: false, span }
    }

    /// A family whose indices are those of places.
    pub(super) fn place_family(&mut self, family: &ast::Family) -> Family {
        let mut family = self.family(family);
        for binder in &mut family.binders {
            let list = std::mem::replace(&mut binder.list, Expr::error(binder.span));
            binder.list = self.demand_place_indices(list);
        }
        family
    }

    fn demand_place_indices(&mut self, list: Expr) -> Expr {
        match list.ty.element().map(|element| (element, self.key_type(element))) {
            Some((_, Ty::Enum(_) | Ty::Text) | (Ty::Record(_), Ty::INT)) => {
                let ty = list.ty.plain();
                list.converted(&ty)
            }
            _ => self.coerce(list, &Ty::INT.list()),
        }
    }

    /// The type of each index of a place template. Only what is no plain range has to be checked to tell.
    pub(super) fn place_index_types(&mut self, indices: &ast::PlaceIndices) -> Vec<Ty> {
        let lists: Vec<ast::ExprId> = match indices {
            ast::PlaceIndices::List(list) => vec![*list],
            ast::PlaceIndices::Family(family) => family.binders.iter().map(|binder| binder.list).collect(),
        };
        if lists.iter().all(|list| matches!(self.cx.exprs[*list].kind, ast::ExprKind::Range { .. })) {
            return vec![Ty::INT; lists.len().max(1)];
        }
        let family = self.scoped(self.cx.extent, |this| this.place_indices(indices));
        self.index_types(&family)
    }

    pub(super) fn index_types(&self, family: &Family) -> Vec<Ty> {
        family.binders.iter().map(|binder| self.key_type(&binder.ty())).collect()
    }

    /// The type of the index that a value of type `bound` gives: a record gives its first field.
    fn key_type(&self, bound: &Ty) -> Ty {
        match bound {
            Ty::Record(record) => self.program[record.id].entries[0].ty.clone(),
            other => other.clone(),
        }
    }

    /// A record that stands for an index as its first field; anything else as it is.
    pub(super) fn as_key(&self, index: Expr) -> Expr {
        if !matches!(index.ty, Ty::Record(_)) {
            return index;
        }
        let ty = self.key_type(&index.ty);
        index.wrap(ty, |record| ExprKind::Field(record, 0))
    }

    /// Checks binders and their filter, and leaves the names bound.
    pub(super) fn binders(
        &mut self,
        sources: &[ast::Binder],
        filter: Option<ast::ExprId>,
        purpose: Purpose,
        span: Span,
    ) -> Family {
        let mut binders: Vec<Binder> = Vec::new();
        if let Err(fault) = self.limits.check(Limit::Nesting, sources.len() as u64) {
            self.report(fault.label(span, "each binder is a level"));
        }
        for ast::Binder { name, list } in sources {
            let mut list = self.expr(*list);
            if purpose == Purpose::Family {
                if let Some(first) = binders.iter().rev().take(64).find(|binder| binder.name == name.text) {
                    self.report(declared_twice(name, first.span));
                }
                list = self.indices(list);
            }
            let (list, element) = match list.ty {
                Ty::Replicas(template) if matches!(purpose, Purpose::Fold(_)) => (list, Ty::Part(template)),
                _ => self.demand_list(list),
            };
            self.bind(&name.text, name.span, element, list.reads, Role::Binder);
            binders.push(Binder { name: name.text.clone(), span: name.span, list });
        }
        let filter = filter.map(|filter| match purpose {
            Purpose::Fold(Fold::Sum | Fold::Product | Fold::All | Fold::Any) => self.typed(filter, &Ty::BOOL),
            Purpose::Family => self.constant(filter, &Ty::BOOL, "the indices of a family"),
            _ => self.constant(filter, &Ty::BOOL, LENGTH),
        });
        Family { binders, filter, is_optional: false, span }
    }

    /// Demands values that can be the indices of a family.
    fn indices(&mut self, mut list: Expr) -> Expr {
        if !self.demand_static(&mut list, "the indices of a family") {
            return Expr::error(list.span);
        }
        let key = list.ty.element().map_or(list.ty.clone(), |element| self.key_type(element));
        if key.is_value() || *key.innermost() == Ty::Text {
            let ty = list.ty.plain();
            return list.converted(&ty);
        }
        if let Some(Ty::Record(record)) = list.ty.element() {
            let first = &self.program[record.id].entries[0];
            let fault =
                Diagnostic::new(codes::INDEX, format!("the first field of `{}` cannot be an index", record.name))
                    .label(list.span, "a family over records is indexed by their first field")
                    .label(first.span, format!("this is {}", first.ty.described()))
                    .help("put a field first that names the record");
            return self.fail(list.span, fault);
        }
        self.mismatch(&list, "a list of indices", Some("range over numbers, and index with them".into()))
    }
}

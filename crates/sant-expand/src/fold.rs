//! The aggregates: `sum`, `product`, `count`, `all`, `any`, `min` and `max`, and with them `&&` and `||`.

use std::rc::Rc;

use sant_check::Ty;
use sant_check::hir::{Comprehension, Expr, ExprKind};
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{ExprId, Fold, Node, ReplicaSetId, Type, Unary, Value};

use crate::codes;
use crate::expander::{Expander, Result};
use crate::operators::no_value;
use crate::value::{ActivityHandle, Earnings, Val};

/// The terms of a fold so far.
struct Terms {
    fold: Fold,
    ty: Type,
    span: Span,
    /// The constant terms as one. Reals join it only before the first dynamic term, which keeps their order.
    constant: Option<Value>,
    dynamic: Vec<ExprId>,
    /// Whether a marking may end an `all` or an `any` before the next term.
    is_guarded: bool,
    /// Those of the rewards among the terms.
    impulses: Vec<(ActivityHandle, ExprId)>,
}

impl Terms {
    fn new(fold: Fold, ty: Type, span: Span) -> Self {
        Terms { fold, ty, span, constant: None, dynamic: Vec::new(), is_guarded: false, impulses: Vec::new() }
    }

    /// Whether no further term can change the result.
    fn is_decided(&self) -> bool {
        matches!(
            (self.fold, self.constant),
            (Fold::All, Some(Value::Bool(false))) | (Fold::Any, Some(Value::Bool(true)))
        )
    }
}

impl Expander<'_> {
    pub fn aggregate(&mut self, fold: Fold, list: &Expr, ty: &Ty, span: Span) -> Result<Val> {
        let mut terms = Box::new(Terms::new(fold, ty.scalar().unwrap_or(Type::Real), span));
        match &list.kind {
            ExprKind::List(elements) => {
                for element in elements {
                    if !terms.is_decided() {
                        let term = self.eval_guarded_if(terms.is_guarded, element)?;
                        self.add(&mut terms, &term)?;
                    }
                }
            }
            ExprKind::Comprehension(comprehension) => self.add_bindings(&mut terms, comprehension, 0)?,
            _ => return self.fold_list(*terms, list, ty),
        }
        self.result(*terms, ty)
    }

    /// Many instances may each fold one long list that they share, so such a fold is done once.
    fn fold_list(&mut self, mut terms: Terms, list: &Expr, ty: &Ty) -> Result<Val> {
        let (fold, list) = (terms.fold, self.eval(list)?);
        if let Some(known) = self.recent.fold(fold, &list) {
            return Ok(known);
        }
        self.elements(&list, terms.span)?.iter().try_for_each(|term| self.add(&mut terms, term))?;
        let result = self.result(terms, ty)?;
        self.recent.keep_fold(fold, &list, &result);
        Ok(result)
    }

    pub fn fold_values(&mut self, fold: Fold, ty: Type, values: Vec<Val>, span: Span) -> Result<Val> {
        let mut terms = Terms::new(fold, ty, span);
        values.iter().try_for_each(|term| self.add(&mut terms, term))?;
        self.result(terms, &Ty::Scalar(ty))
    }

    /// Adds the terms of a comprehension whose binders before `level` have their values.
    fn add_bindings(&mut self, terms: &mut Terms, source: &Comprehension, level: usize) -> Result<()> {
        let Some(binder) = source.family.binders.get(level) else { return self.add_filtered(terms, source) };
        let list = match self.eval(&binder.list)? {
            Val::Replicas(set) => return self.add_replicas(terms, set, source, level),
            list => self.sequence(list, binder.list.span)?,
        };
        for position in 0..self.length(&list, binder.list.span)? {
            if terms.is_decided() {
                break;
            }
            let value = self.nth(&list, position, binder.list.span)?;
            self.with(&binder.name, value, |this| {
                this.deeper(binder.span, |this| this.add_bindings(terms, source, level + 1))
            })?;
        }
        Ok(())
    }

    /// Adds one term that has the same form for every replica, so that their order cannot matter.
    fn add_replicas(
        &mut self,
        terms: &mut Terms,
        set: ReplicaSetId,
        source: &Comprehension,
        level: usize,
    ) -> Result<()> {
        let mut results = Vec::new();
        for replica in self.net[set].replicas.clone() {
            let mut own = Terms { is_guarded: terms.is_guarded, ..Terms::new(terms.fold, terms.ty, terms.span) };
            self.with("", Val::Part(replica), |this| this.add_bindings(&mut own, source, level + 1))?;
            terms.impulses.append(&mut own.impulses);
            results.extend(self.combined(own)?);
        }
        if results.iter().all(|result| result.constant().is_some()) {
            return results.iter().try_for_each(|result| self.add(terms, result));
        }
        let node = Node::OverReplicas(terms.fold, set, self.emit_all(&results, terms.span)?);
        let term = self.node(node, terms.ty, terms.span)?;
        self.add(terms, &Val::Dynamic(term))
    }

    fn add_filtered(&mut self, terms: &mut Terms, Comprehension { family, element }: &Comprehension) -> Result<()> {
        let span = element.span;
        let filter = match &family.filter {
            Some(filter) => self.eval_guarded_if(terms.is_guarded, filter)?,
            None => Val::bool(true),
        };
        let term = match (filter.truth(), terms.fold.identity(terms.ty)) {
            (Some(false), _) => return Ok(()),
            (None, Some(identity)) => {
                let term = self.eval_guarded_if(true, element)?;
                let term = self.as_term(terms, &term)?;
                self.either(&filter, &term, &identity.into(), span)?
            }
            (None, None) => return Err(crate::expander::not_static(family.span)),
            (Some(true), _) => self.eval_guarded_if(terms.is_guarded, element)?,
        };
        self.add(terms, &term)
    }

    /// A sum counts a condition as 0 or 1.
    fn as_term(&mut self, terms: &Terms, value: &Val) -> Result<Val> {
        if terms.fold == Fold::Sum && self.type_of(value) == Type::Bool {
            return self.unary(Unary::ToInt, value, terms.span);
        }
        Ok(value.clone())
    }

    fn add(&mut self, terms: &mut Terms, term: &Val) -> Result<()> {
        if !term.is_scalar() {
            let earnings = self.earnings(term, terms.span)?;
            self.spend(earnings.impulses.len(), terms.span)?;
            terms.impulses.extend_from_slice(&earnings.impulses);
            return earnings.rate.iter().try_for_each(|rate| self.add(terms, rate));
        }
        let term = self.as_term(terms, term)?;
        match (term.constant().filter(|_| terms.ty != Type::Real || terms.dynamic.is_empty()), terms.constant) {
            (Some(value), None) => terms.constant = Some(value),
            (Some(value), Some(so_far)) => {
                let combined = terms.fold.combine(so_far, value);
                if let (Ok(result), Fold::Sum | Fold::Product) = (combined, terms.fold) {
                    let op = if terms.fold == Fold::Sum { sant_net::Binary::Add } else { sant_net::Binary::Multiply };
                    self.near_one.note_binary(op, so_far, value, result);
                }
                terms.constant = Some(combined.map_err(|error| no_value(error, &[so_far, value], None, terms.span))?);
            }
            (None, _) => {
                terms.dynamic.push(self.emit(&term, terms.span)?);
                terms.is_guarded = matches!(terms.fold, Fold::All | Fold::Any);
            }
        }
        Ok(())
    }

    /// The terms as one, if there are any.
    fn combined(&mut self, terms: Terms) -> Result<Option<Val>> {
        if terms.dynamic.is_empty() || terms.is_decided() {
            return Ok(terms.constant.map(Val::from));
        }
        let Terms { fold, ty, span, constant, mut dynamic, .. } = terms;
        if let Some(constant) = constant.filter(|value| ty == Type::Real || Some(*value) != fold.identity(ty)) {
            dynamic.insert(0, self.constant(constant, span)?);
        }
        let node = if let [only] = dynamic[..] { only } else { self.node(Node::Fold(fold, dynamic), ty, span)? };
        Ok(Some(Val::Dynamic(node)))
    }

    fn result(&mut self, mut terms: Terms, ty: &Ty) -> Result<Val> {
        let (fold, span, identity) = (terms.fold, terms.span, terms.fold.identity(terms.ty));
        let impulses = std::mem::take(&mut terms.impulses);
        let value = self.combined(terms)?;
        if matches!(ty, Ty::Reward { .. } | Ty::Activity) {
            return Ok(Val::Reward(Rc::new(Earnings { name: None, rate: value, impulses })));
        }
        value.or(identity.map(Val::from)).ok_or_else(|| {
            let name = if fold == Fold::Min { "min" } else { "max" };
            Diagnostic::new(codes::OUT_OF_RANGE, format!("an empty list has no `{name}`"))
                .label(span, "there are no elements")
                .into()
        })
    }
}

//! Checks arcs and their labels.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Comparison, Quantifier, Value};
use sant_syntax::ast;

use super::Checker;
use super::demand::ARC_PLACES;
use super::expr::comparison;
use crate::hir::{ArcTest, Change, ChangeKind, Expr, ExprKind, InputArc, OutputArc};
use crate::{Ty, codes};

impl Expr {
    /// The types of the indices that each of these places has. One that is picked by its only index keeps it.
    pub(super) fn index_types(&self) -> Vec<Ty> {
        match (&self.ty, &self.kind) {
            (Ty::Family { .. }, _) => self.ty.place_indices(),
            (_, ExprKind::Entry(family, _)) => family.ty.place_indices(),
            _ => vec![Ty::INT],
        }
    }

    fn arity(&self) -> usize {
        self.index_types().len()
    }

    /// Whether these places hold something other than numbers.
    pub(super) fn is_uncountable(&self) -> bool {
        matches!(self.ty.innermost(), &Ty::BOOL | Ty::Enum(_))
    }
}

impl Checker<'_> {
    pub(super) fn input_arc(&mut self, arc: &ast::InputArc) -> InputArc {
        let (places, span) = (self.arc_places(&arc.place), arc.span);
        let (test, change) = match &arc.label {
            None => (None, Some(self.one_token(&places, ChangeKind::Subtract))),
            Some(ast::InputLabel::Take(amount)) => {
                (None, Some(self.change(&places, ast::Change::By(*amount), ChangeKind::Subtract)))
            }
            Some(ast::InputLabel::Test { selector, op, bound, change }) => {
                let test = self.arc_test(&places, *selector, comparison(*op), *bound);
                (Some(Box::new(test)), change.map(|change| self.change(&places, change, ChangeKind::Subtract)))
            }
        };
        InputArc { places, test, change, span }
    }

    pub(super) fn output_arc(&mut self, arc: &ast::OutputArc) -> OutputArc {
        let places = self.arc_places(&arc.place);
        let (only, change, others) = match arc.label {
            None => (None, self.one_token(&places, ChangeKind::Add), None),
            Some(ast::OutputLabel::All(change)) => (None, self.change(&places, change, ChangeKind::Add), None),
            Some(ast::OutputLabel::At { index, change, others }) => (
                Some(self.chosen_index(&places, index)),
                self.change(&places, change, ChangeKind::Add),
                others.map(|others| self.change(&places, others, ChangeKind::Add)),
            ),
        };
        OutputArc { places, only: only.map(Box::new), change, others: others.map(Box::new), span: arc.span }
    }

    fn arc_places(&mut self, path: &ast::Path) -> Expr {
        let places = self.path(path);
        let mut places = self.changeable_places(places, "an arc must lead to a place");
        self.demand_static_choice(&mut places, ARC_PLACES);
        places
    }

    /// Demands that the marking has no say in which places a path leads to.
    pub(super) fn demand_static_choice(&mut self, places: &mut Expr, what: &str) {
        match &mut places.kind {
            ExprKind::Entry(base, indices) => {
                indices.iter_mut().for_each(|index| _ = self.demand_static(index, what));
                self.demand_static_choice(base, what);
            }
            ExprKind::Element(base, _) => self.demand_static_choice(base, what),
            ExprKind::Member(Some(part), _) => _ = self.demand_static(part, what),
            _ => {}
        }
    }

    fn arc_test(
        &mut self,
        places: &Expr,
        selector: ast::Selector,
        comparison: Comparison,
        bound: ast::ExprId,
    ) -> ArcTest {
        let (quantifier, only) = match selector {
            ast::Selector::Forall => (Quantifier::Forall, None),
            ast::Selector::Exists => (Quantifier::Exists, None),
            ast::Selector::At(index) => (Quantifier::Forall, Some(self.chosen_index(places, index))),
        };
        let bound = self.term(places, bound);
        if *places.ty.innermost() == Ty::BOOL && !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            self.report(holds_no_tokens(places));
        }
        ArcTest { quantifier, only, comparison, bound }
    }

    /// The `k` of a label.
    fn chosen_index(&mut self, places: &Expr, index: ast::ExprId) -> Expr {
        let index = self.expr(index);
        let mut index = self.as_key(index);
        if !self.demand_static(&mut index, ARC_PLACES) {
            index = Expr::error(index.span);
        }
        let index = self.coerce(index, &places.index_types()[0]);
        self.demand_one_index(places, index.span);
        index
    }

    fn demand_one_index(&mut self, places: &Expr, span: Span) {
        if places.arity() != 1 {
            self.report(
                Diagnostic::new(codes::INDEX, "a label can use an index only if its places have just one")
                    .label(span, "this needs one index")
                    .label(places.span, format!("these have {}", places.arity()))
                    .help("name the place in the path: `P[i, j]`"),
            );
        }
    }

    /// A term of a label, which may use `index`.
    fn term(&mut self, places: &Expr, id: ast::ExprId) -> Expr {
        let mut pending = vec![id];
        while let Some(part) = pending.pop().map(|id| &self.cx.exprs[id]) {
            if matches!(part.kind, ast::ExprKind::Index) {
                self.demand_one_index(places, part.span);
                break;
            }
            part.kind.for_each_operand(|operand| pending.push(operand));
        }
        self.scoped(self.cx.exprs[id].span, |this| {
            this.cx.index = Some(this.cx.bind_unnamed(places.index_types().swap_remove(0)));
            this.of_marking(id, places.ty.innermost())
        })
    }

    /// `by` is what a signed amount does on this side of the activity.
    fn change(&mut self, places: &Expr, change: ast::Change, by: ChangeKind) -> Change {
        let change = match change {
            ast::Change::Set(value) => Change { kind: ChangeKind::Set, operand: self.term(places, value) },
            ast::Change::By(_) if places.is_uncountable() => return self.one_token(places, by),
            ast::Change::By(amount) => Change { kind: by, operand: self.term(places, amount) },
        };
        self.note_change(places, &change);
        change
    }

    fn one_token(&mut self, places: &Expr, kind: ChangeKind) -> Change {
        if places.is_uncountable() {
            self.report(holds_no_tokens(places));
        }
        let one = if *places.ty.innermost() == Ty::REAL { Value::Real(1.0) } else { Value::Int(1) };
        let change = Change { kind, operand: Expr::literal(one, places.span) };
        self.note_change(places, &change);
        change
    }
}

fn holds_no_tokens(places: &Expr) -> Diagnostic {
    let span = places.span;
    if let Ty::Enum(declared) = places.ty.innermost() {
        return Diagnostic::new(codes::TYPE, "a place that holds an enum has no tokens to move")
            .label(span, format!("this holds a value of `{}`", declared.name))
            .help(format!("use gates: `when State == {0}.One;` and `do State = {0}.Other;`", declared.name));
    }
    Diagnostic::new(codes::TYPE, "a `bool` place has no tokens to count or move")
        .label(span, "this holds `true` or `false`")
        .help("use gates: `when Flag;` and `do Flag = false;`")
}

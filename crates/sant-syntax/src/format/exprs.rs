//! The layout of expressions and of lists in brackets.

use super::layout::Op;
use super::writer::Writer;
use crate::ast::*;
use crate::token::Kind;

impl Writer<'_> {
    /// Writes the tokens up to the end of an expression. Its further rows are indented.
    pub fn expr(&mut self, id: ExprId) {
        self.until(self.exprs[id].span.start);
        self.comments();
        if self.has_operators(id) { self.indented(|w| w.aligned(id)) } else { self.aligned(id) }
    }

    /// An expression after `=`, `:` or `then`. It moves to the next row as a whole, unless its brackets can open here.
    pub fn value(&mut self, id: ExprId) {
        self.until(self.exprs[id].span.start);
        let is_long = self.has_operators(id) || matches!(self.exprs[id].kind, ExprKind::Path(_));
        if is_long || self.has_comment() { self.hanging(|w| w.aligned(id)) } else { self.aligned(id) }
    }

    /// Whether the expression may be broken outside all brackets.
    pub fn has_operators(&self, id: ExprId) -> bool {
        let expr = &self.exprs[id];
        let is_bare = |first: ExprId| self.exprs[first].span.start == expr.span.start;
        match &expr.kind {
            ExprKind::Chain { first, .. } => is_bare(*first),
            ExprKind::Compare { left, right, .. } => {
                is_bare(*left) && (self.has_operators(*left) || !self.is_short(*right))
            }
            ExprKind::If { otherwise, .. } => self.exprs[*otherwise].span.end == expr.span.end,
            _ => false,
        }
    }

    /// Whether the expression is a single word, perhaps with a sign or an index.
    fn is_short(&self, id: ExprId) -> bool {
        use ExprKind::*;
        match &self.exprs[id].kind {
            Unary(_, operand) => self.is_short(*operand),
            kind => matches!(kind, Int(_) | Real(_) | Bool(_) | Text(_) | Index | Case | Path(_)),
        }
    }

    /// An expression whose further rows begin where the open indentation is.
    fn aligned(&mut self, id: ExprId) {
        let kind = &self.exprs[id].kind;
        let first_operand = match kind {
            ExprKind::Chain { first, .. } | ExprKind::Range { first, .. } => Some(*first),
            ExprKind::Compare { left: first, .. } | ExprKind::Power { base: first, .. } => Some(*first),
            ExprKind::Comprehension(comprehension) => Some(comprehension.element),
            _ => None,
        };
        // Brackets have no node: those before the first operand are this expression's.
        let is_own = first_operand.is_none_or(|first| self.peek().start < self.exprs[first].span.start);
        match (self.peek().kind, kind) {
            (Kind::OpenParen, _) | (Kind::OpenBracket, ExprKind::Comprehension(_)) if is_own => {
                self.enclosed(|w| w.aligned(id))
            }
            _ => self.group(|w| w.unbracketed(kind)),
        }
    }

    fn unbracketed(&mut self, kind: &ExprKind) {
        match kind {
            ExprKind::Path(path) => self.path(path),
            ExprKind::Call(call) => self.call(call),
            ExprKind::List(elements) => self.list(elements),
            ExprKind::Comprehension(comprehension) => {
                self.aligned(comprehension.element);
                for clause in comprehension.binders.iter().map(|binder| binder.list).chain(comprehension.filter) {
                    self.space_or_break();
                    self.expr(clause);
                }
            }
            ExprKind::Unary(_, operand) => {
                self.token();
                self.spaced(false);
                self.expr(*operand);
            }
            ExprKind::Chain { first, rest } => self.chain(*first, rest),
            ExprKind::Compare { left, right, .. } => {
                self.aligned(*left);
                if self.is_short(*right) { self.expr(*right) } else { self.filled(|w| w.expr(*right)) }
            }
            ExprKind::Range { first: left, last: right } | ExprKind::Power { base: left, exponent: right } => {
                self.expr(*left);
                self.expr(*right);
            }
            ExprKind::If { arms, otherwise } => {
                for (condition, value) in arms {
                    self.expr(*condition);
                    self.value(*value);
                    self.space_or_break();
                }
                self.expr(*otherwise);
            }
            _ => self.token(),
        }
    }

    /// Single words fill each row; anything longer has a row for each operand.
    fn chain(&mut self, first: ExprId, rest: &[Link]) {
        let fills = self.is_short(first) && rest.iter().all(|link| self.is_short(link.operand));
        self.expr(first);
        for link in rest {
            if fills {
                self.filled(|w| w.expr(link.operand));
            } else {
                self.space_or_break();
                self.expr(link.operand);
            }
        }
    }

    /// Numbers, names and pairs of them fill each row.
    fn list(&mut self, elements: &[ExprId]) {
        let fills = elements.iter().all(|element| match &self.exprs[*element].kind {
            ExprKind::List(inner) => inner.len() <= 2 && inner.iter().all(|id| self.is_short(*id)),
            _ => self.is_short(*element),
        });
        self.listed(elements, fills, |w, element| w.expr(*element));
    }

    pub fn path(&mut self, path: &Path) {
        indices(&path.steps).for_each(|index| self.expr(index));
        self.until(path.span.end);
    }

    pub fn call(&mut self, call: &Call) {
        indices(&call.steps).for_each(|index| self.expr(index));
        self.args(&call.args);
    }

    pub fn args(&mut self, args: &Args) {
        self.until(args.span.start);
        let [Arg { name: None, value }] = args.list[..] else {
            let fills = args.list.iter().all(|arg| arg.name.is_none() && self.is_short(arg.value));
            return self.listed(&args.list, fills, |w, arg| w.expr(arg.value));
        };
        // A lone call or list shares its rows with the parentheses around it, as in `steady(all(`.
        if matches!(self.exprs[value].kind, ExprKind::Call(_) | ExprKind::List(_)) && !self.has_comment_in(args.span) {
            self.expr(value);
            self.token();
        } else {
            self.enclosed(|w| w.aligned(value));
        }
    }

    /// Brackets that open onto rows of their own if what they hold is too long.
    pub fn enclosed(&mut self, write: impl FnOnce(&mut Self)) {
        self.group(|w| w.bracketed(false, write));
    }

    /// Brackets around a list, which ends in a comma when they are opened.
    pub fn listed<T>(&mut self, items: &[T], fills: bool, write: impl Fn(&mut Self, &T)) {
        self.enclosed(|w| {
            w.separated(items, fills, write);
            w.ops.extend(items.first().map(|_| Op::TrailingComma));
        });
    }

    /// Items and the commas between them. If they do not fit on one row, they fill several or have one each.
    pub fn separated<T>(&mut self, items: &[T], fills: bool, write: impl Fn(&mut Self, &T)) {
        let Some((first, rest)) = items.split_first() else { return };
        write(self, first);
        for item in rest {
            self.token();
            if fills {
                self.filled(|w| write(w, item));
            } else {
                self.space_or_break();
                write(self, item);
            }
        }
    }
}

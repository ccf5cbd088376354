//! The layout of activities, their arcs, and the statements of their gates.

use super::layout::Op;
use super::writer::Writer;
use crate::ast::*;
use crate::token::Kind;

impl Writer<'_> {
    pub fn activity(&mut self, activity: &Activity) {
        self.family(activity.family.as_ref());
        match &activity.timing {
            Timing::Timed(delay) => self.expr(*delay),
            Timing::Instant(args) => args.iter().for_each(|args| self.args(args)),
        }
        let is_case = |clause: &Clause| matches!(clause.kind, ClauseKind::Case { .. } | ClauseKind::Cases { .. });
        self.body(&activity.clauses, if activity.clauses.iter().any(is_case) { 0 } else { 3 }, Self::clause);
    }

    fn clause(&mut self, clause: &Clause) {
        match &clause.kind {
            ClauseKind::Input(arcs) => self.arcs(arcs, Self::input_arc),
            ClauseKind::When { condition, body: None, .. } => self.expr(*condition),
            ClauseKind::When { condition, body: Some(body), .. } => self.headed(*condition, body),
            ClauseKind::Case { probability, effects } => self.case(*probability, effects),
            ClauseKind::Cases { count, probability, effects } => {
                self.expr(*count);
                self.case(Some(*probability), effects);
            }
            ClauseKind::Reactivate { activation: None, reactivation } => self.expr(*reactivation),
            ClauseKind::Reactivate { activation: Some(activation), reactivation } => {
                self.expr(*activation);
                self.hanging(|w| w.expr(*reactivation));
            }
            ClauseKind::Effect(effect) => self.effect(effect),
            ClauseKind::Error => {}
        }
    }

    fn case(&mut self, probability: Option<ExprId>, effects: &[Effect]) {
        match probability {
            Some(probability) => self.head(probability),
            None => (0..2).for_each(|_| self.token()),
        }
        if self.peek().kind == Kind::OpenBrace {
            self.body(effects, 2, Self::effect);
        }
    }

    fn effect(&mut self, effect: &Effect) {
        match &effect.kind {
            EffectKind::Output(arcs) => self.arcs(arcs, Self::output_arc),
            EffectKind::Do { body, .. } => self.stmt(body),
            EffectKind::Error => {}
        }
    }

    fn arcs<T>(&mut self, arcs: &[T], write: impl Fn(&mut Self, &T)) {
        self.token();
        match arcs {
            [only] => write(self, only),
            _ => self.indented(|w| w.separated(arcs, true, write)),
        }
    }

    fn input_arc(&mut self, arc: &InputArc) {
        self.path(&arc.place);
        match &arc.label {
            None => {}
            Some(InputLabel::Take(amount)) => self.change(Change::By(*amount)),
            Some(InputLabel::Test { selector, bound, change, .. }) => {
                if let Selector::At(index) = selector {
                    self.term(*index);
                }
                self.term(*bound);
                self.token();
                if let Some(change) = change {
                    self.spaced(true);
                    self.change(*change);
                }
            }
        }
    }

    fn output_arc(&mut self, arc: &OutputArc) {
        self.path(&arc.place);
        match &arc.label {
            None => {}
            Some(OutputLabel::All(change)) => self.change(*change),
            Some(OutputLabel::At { index, change, others }) => {
                self.term(*index);
                [change].into_iter().chain(others).for_each(|change| self.change(*change));
            }
        }
    }

    fn change(&mut self, change: Change) {
        let (Change::Set(amount) | Change::By(amount)) = change;
        self.until(self.exprs[amount].span.start);
        if let Change::By(_) = change {
            self.spaced(false);
        }
        self.term(amount);
    }

    /// A product in a label is written tight, as in `+3*index`.
    fn term(&mut self, term: ExprId) {
        let expr = &self.exprs[term];
        match &expr.kind {
            ExprKind::Chain { first, rest } if self.exprs[*first].span.start == expr.span.start => {
                self.expr(*first);
                for link in rest {
                    self.spaced(false);
                    self.token();
                    self.spaced(false);
                    self.expr(link.operand);
                }
            }
            _ => self.expr(term),
        }
    }

    pub fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Block(block) => self.block(block),
            StmtKind::Assign { target, value, .. } => {
                self.path(target);
                self.value(*value);
            }
            StmtKind::Call(call) => self.call(call),
            StmtKind::Local { value, .. } => self.value(*value),
            StmtKind::If { arms, otherwise } => {
                if arms.len() > 1 {
                    self.ops.push(Op::Force);
                }
                arms.iter().for_each(|(condition, body)| self.headed(*condition, body));
                otherwise.iter().for_each(|body| self.block(body));
            }
            StmtKind::For { binder, body } => self.headed(binder.list, body),
            StmtKind::While { condition, body } => self.headed(*condition, body),
            StmtKind::Error => {}
        }
    }

    fn block(&mut self, block: &Block) {
        self.body(&block.stmts, 2, Self::stmt);
    }

    fn headed(&mut self, head: ExprId, body: &Block) {
        self.head(head);
        self.block(body);
    }

    /// An expression that a brace may follow. If it runs over several rows, the brace has its own to set it apart.
    fn head(&mut self, head: ExprId) {
        self.until(self.exprs[head].span.start);
        self.group(|w| {
            w.expr(head);
            if w.peek().kind == Kind::OpenBrace && w.has_operators(head) {
                w.space_or_break();
            }
        });
    }
}

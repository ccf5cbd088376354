//! Types the statements of gates and functions.

use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::ast;

use super::Checker;
use super::context::{Role, Site};
use super::demand::CONSTANT;
use crate::hir::{Binder, Block, Change, ChangeKind, Expr, ExprKind, Stmt, StmtKind};
use crate::{DefinitionKind, Dependence, Ty, codes};

impl Checker<'_> {
    /// The function of a gate.
    pub(super) fn gate_function(&mut self, statements: &[ast::Stmt], span: Span) -> Block {
        self.cx.statements_read = Dependence::default();
        let function = self.scoped(span, |this| this.statements(statements));
        self.refuse_measures(self.cx.statements_read);
        function
    }

    /// Checks statements, and leaves their names bound.
    pub(super) fn statements(&mut self, statements: &[ast::Stmt]) -> Block {
        let mut block = Block::with_capacity(statements.len());
        block.extend(statements.iter().filter_map(|s| Some(Stmt { kind: self.statement(s)?, span: s.span })));
        block
    }

    fn block(&mut self, block: &ast::Block) -> Block {
        self.depth += 1;
        let block = self.scoped(block.span, |this| this.statements(&block.stmts));
        self.depth -= 1;
        block
    }

    /// Notes that a statement evaluates `expr`.
    fn evaluated(&mut self, expr: Expr) -> Expr {
        self.cx.statements_read = self.cx.statements_read.and(expr.reads);
        expr
    }

    fn condition(&mut self, id: ast::ExprId) -> Expr {
        let condition = self.typed(id, &Ty::BOOL);
        self.evaluated(condition)
    }

    fn gives_value(&self) -> bool {
        self.cx.site == Site::Function { gives_value: true }
    }

    fn statement(&mut self, statement: &ast::Stmt) -> Option<StmtKind> {
        Some(match &statement.kind {
            ast::StmtKind::Block(block) => StmtKind::Block(self.block(block)),
            ast::StmtKind::Assign { target, op, value } => self.assignment(target, *op, *value),
            ast::StmtKind::Call(call) => {
                let (checked, reads) = self.procedure_call(call)?;
                if self.gives_value() {
                    self.report(changes_marking(call.span()));
                }
                self.cx.statements_read = self.cx.statements_read.and(reads);
                self.usage.calls.extend(self.cx.definition.map(|caller| (caller, checked.function)));
                StmtKind::Call(checked)
            }
            ast::StmtKind::Local { mutable, name, value } => self.local(*mutable, name, *value),
            ast::StmtKind::If { arms, otherwise } => StmtKind::If {
                arms: arms.iter().map(|(condition, block)| (self.condition(*condition), self.block(block))).collect(),
                otherwise: otherwise.as_ref().map(|block| self.block(block)).unwrap_or_default(),
            },
            ast::StmtKind::For { binder, body } => self.scoped(statement.span, |this| this.for_loop(binder, body)),
            ast::StmtKind::While { condition, body } => {
                StmtKind::While { condition: Box::new(self.condition(*condition)), body: self.block(body) }
            }
            ast::StmtKind::Error => return None,
        })
    }

    fn local(&mut self, mutable: bool, name: &ast::Name, value: ast::ExprId) -> StmtKind {
        let mut value = self.expr(value);
        if value.ty.is_constant() && !mutable {
            self.demand_static(&mut value, CONSTANT);
        } else if value.ty.is_constant() {
            value = self.mismatch(&value, "a value that can change", Some("declare it with `let`".into()));
        } else {
            value = self.demand_value(value);
        }
        let mut value = self.evaluated(value);
        let (mut role, mut reads) = (Role::Let, value.reads);
        if mutable {
            let ty = value.ty.plain();
            (role, value) = (Role::Var, value.converted(&ty));
            if ty.depth() > 0 && *ty.innermost() == Ty::Unknown {
                let fault = Diagnostic::new(codes::TYPE, format!("the type of `{}` is not known", name.text));
                self.report(
                    fault.label(value.span, "no element shows it").help("write `1..0` for an empty list of ints"),
                );
            }
            // A function of constants is run at concretization, so its variables are as static as its arguments.
            reads = if self.gives_value() {
                Dependence { parameters: u64::MAX, ..reads }
            } else {
                Dependence::marking(name.span)
            };
        }
        self.bind(&name.text, name.span, value.ty.clone(), reads, role);
        StmtKind::Local { name: name.text.clone(), mutable, value: Box::new(value) }
    }

    fn for_loop(&mut self, ast::Binder { name, list }: &ast::Binder, body: &ast::Block) -> StmtKind {
        let (list, element) = match self.cx.exprs[*list] {
            ast::Expr { kind: ast::ExprKind::Range { first, last }, span } => {
                (self.range([first, last], false, span), Ty::INT)
            }
            _ => self.list(*list),
        };
        let list = self.evaluated(list);
        self.bind(&name.text, name.span, element, list.reads, Role::Binder);
        StmtKind::For {
            binder: Box::new(Binder { name: name.text.clone(), span: name.span, list }),
            body: self.block(body),
        }
    }

    fn assignment(&mut self, target: &ast::Path, op: ast::AssignOp, value: ast::ExprId) -> StmtKind {
        let kind = match op {
            ast::AssignOp::Set => ChangeKind::Set,
            ast::AssignOp::Add => ChangeKind::Add,
            ast::AssignOp::Subtract => ChangeKind::Subtract,
        };
        let (target, operand) = (self.path(target), self.expr(value));
        let target = self.assignable(target);
        if kind != ChangeKind::Set && *target.ty.innermost() == Ty::BOOL {
            let fault = Diagnostic::new(codes::TYPE, "a `bool` cannot be added to or taken from");
            self.report(fault.label(target.span, "this holds `true` or `false`").help("set it with `=`"));
        } else if kind != ChangeKind::Set && target.is_uncountable() {
            let fault = Diagnostic::new(codes::TYPE, "the value of an enum cannot be added to or taken from");
            self.report(fault.label(target.span, "this holds no number").help("set it with `=`"));
        }
        let wanted = if operand.ty.depth() == 0 { target.ty.innermost().clone() } else { target.ty.plain() };
        let operand = match (&target.kind, &operand.ty, &wanted) {
            (ExprKind::Local(_), &Ty::REAL, &Ty::INT) => {
                let help = "a `var` has the type of its first value: write `0.0` for a real one";
                self.mismatch(&operand, "an `int`", Some(help.into()))
            }
            _ => self.coerce(operand, &wanted),
        };
        let change = Change { kind, operand: self.evaluated(operand) };
        self.note_change(&target, &change);
        StmtKind::Assign { target: Box::new(self.evaluated(target)), change: Box::new(change) }
    }

    fn assignable(&mut self, target: Expr) -> Expr {
        let span = target.span;
        match target.subject().kind {
            ExprKind::Local(slot) => {
                let local = self.cx.local(slot);
                let help = match local.role {
                    Role::Var => return target,
                    Role::Let => "declare it with `var`",
                    Role::Parameter => "an argument is a copy; assign to the place itself, or to a `var`",
                    Role::Binder => "it is a copy; loop over the indices and assign to `P[i]`",
                };
                let fault = Diagnostic::new(codes::NOT_A_PLACE, "only a place or a `var` can be assigned to");
                self.fail(span, fault.label(span, "this cannot change").label(local.span, "declared here").help(help))
            }
            _ if self.gives_value() && self.place_of(&target).is_some() => self.fail(span, changes_marking(span)),
            _ => self.changeable_places(target, "only a place or a `var` can be assigned to"),
        }
    }

    /// Demands places that the template at hand may change; `message` says so.
    pub(super) fn changeable_places(&mut self, target: Expr, message: &str) -> Expr {
        let span = target.span;
        let fault = match (self.place_of(&target), &target.subject().kind) {
            (Some((id, true)), _) if self.program[id].kind == DefinitionKind::Place { is_public: false } => {
                self.private(id, span)
            }
            (Some(_), _) | (_, ExprKind::Error) => return target,
            (_, ExprKind::Member(_, id)) => Diagnostic::new(codes::NOT_A_PLACE, message)
                .label(span, format!("this is {}", self.program[*id].kind.described()))
                .label(self.program[*id].span, "declared here"),
            _ => Diagnostic::new(codes::NOT_A_PLACE, message).label(span, "this is not a place"),
        };
        self.fail(span, fault)
    }

    /// Notes for the lints that `change` may put tokens into `target`.
    pub(super) fn note_change(&mut self, target: &Expr, change: &Change) {
        let constant = if let ExprKind::Constant(value) = change.operand.kind { Some(value.to_real()) } else { None };
        let only_takes = constant.is_some_and(|amount| change.kind == ChangeKind::Subtract || amount == 0.0);
        if let (Some((place, _)), Some(writer), false) = (self.place_of(target), self.cx.definition, only_takes) {
            self.usage.fills.push((writer, place));
        }
    }
}

fn changes_marking(span: Span) -> Diagnostic {
    Diagnostic::new(codes::NOT_A_PLACE, "a function that gives a value cannot change the marking")
        .label(span, "this may change it")
        .help("declare the function without `-> type`, and call it as a statement")
}

//! What the grammar's actions call: it reads literals, stores expressions and bounds their depth.

use std::collections::HashMap;

use sant_diagnostics::{Diagnostic, FileId, Limit, Limits, Span};

use crate::ast::*;
use crate::token::Kind;
use crate::{codes, lex, spelling};

/// What one run of the parser reads.
pub enum Root {
    File(Vec<Item>),
    Expr(ExprId),
}

pub struct Builder<'t> {
    file: FileId,
    text: &'t str,
    docs: &'t HashMap<u32, String>,
    limits: &'t Limits,
    /// The height of each expression.
    heights: Vec<u32>,
    too_deep: bool,
    pub exprs: Exprs,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'t> Builder<'t> {
    pub fn new(file: FileId, text: &'t str, docs: &'t HashMap<u32, String>, limits: &'t Limits) -> Self {
        let exprs = Exprs::default();
        Builder { file, text, docs, limits, heights: vec![], too_deep: false, exprs, diagnostics: vec![] }
    }

    pub fn span(&self, start: u32, end: u32) -> Span {
        Span { file: self.file, start, end }
    }

    pub fn doc(&self, start: u32) -> Doc {
        self.docs.get(&start).cloned()
    }

    pub fn name(&self, span: Span) -> Name {
        Name { text: spelling::read_name(&self.text[span.range()]).into_owned(), span }
    }

    pub fn string(&self, span: Span) -> String {
        spelling::read_string(&self.text[span.range()])
    }

    /// The name that a broken line seems to declare: the first outside parentheses after its opening word.
    pub fn declared(&self, line: Span) -> Option<Name> {
        let mut tokens = lex(&self.text[line.range()]).filter(|t| !t.kind.is_comment() && t.kind != Kind::Pub);
        let name = match tokens.next()?.kind {
            Kind::Rep => tokens.take_while(|token| token.kind != Kind::Assign).last(),
            kind if kind.declares() || kind == Kind::Name => tokens.next(),
            _ => None,
        };
        let name = name.filter(|name| name.kind == Kind::Name)?;
        Some(self.name(self.span(line.start + name.start, line.start + name.end)))
    }

    pub fn int(&mut self, span: Span) -> ExprKind {
        self.text[span.range()].parse().map(ExprKind::Int).unwrap_or_else(|_| {
            let error = Diagnostic::new(codes::NUMBER, "this number overflows an `int`")
                .label(span, format!("the largest `int` is {}", i64::MAX));
            self.refuse(error.help("end it with `.0` to make it a `real`"))
        })
    }

    pub fn real(&mut self, span: Span) -> ExprKind {
        let text = self.text[span.range()].replace(|c: char| !c.is_ascii(), "-");
        let is_zero = text.chars().take_while(|c| !c.is_alphabetic()).all(|c| matches!(c, '0' | '.'));
        let (size, bound) = match text.parse::<f64>() {
            Ok(value) if value == 0.0 && !is_zero => ("small", "the smallest `real` above 0 is about 5e-324"),
            Ok(value) if value.is_finite() => return ExprKind::Real(value),
            _ => ("large", "the largest `real` is about 1.8e308"),
        };
        self.refuse(
            Diagnostic::new(codes::NUMBER, format!("this number is too {size} for a `real`")).label(span, bound),
        )
    }

    fn refuse(&mut self, error: Diagnostic) -> ExprKind {
        self.diagnostics.push(error);
        ExprKind::Error
    }

    pub fn expr(&mut self, start: u32, end: u32, mut kind: ExprKind) -> ExprId {
        let span = self.span(start, end);
        let mut height = 0;
        kind.for_each_operand(|operand| height = height.max(self.heights[operand.index()] + 1));
        if let Err(error) = self.limits.check(Limit::Nesting, height.into()) {
            if !std::mem::replace(&mut self.too_deep, true) {
                let first = self.text[span.range()].chars().next().map_or(0, char::len_utf8);
                self.diagnostics.push(error.label(self.span(start, start + first as u32), "nested too deeply here"));
            }
            (kind, height) = (ExprKind::Error, 0);
        }
        self.heights.push(height);
        self.exprs.0.push(Expr { kind, span });
        ExprId::new(self.heights.len() - 1)
    }

    pub fn parenthesized(&mut self, start: u32, end: u32, inner: ExprId) -> ExprId {
        self.exprs.0[inner.index()].span = self.span(start, end);
        inner
    }

    /// Warns of `[0,7, 0,3]` and `[0,05]`, which are valid and hardly ever meant.
    pub fn list(&mut self, elements: Vec<ExprId>) -> ExprKind {
        let pairs = || elements.windows(2).map(|pair| (self.exprs[pair[0]].span, self.exprs[pair[1]].span));
        let is_tight = |(a, b): &(Span, Span)| a.end + 1 == b.start;
        let has_spaces = !pairs().all(|pair| is_tight(&pair));
        let is_decimal = |(a, b): &(Span, Span)| {
            let (whole, fraction) = (&self.text[a.range()], &self.text[b.range()]);
            let are_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
            are_digits && if fraction.starts_with('0') { fraction.len() > 1 } else { whole == "0" && has_spaces }
        };
        if let Some((whole, fraction)) = pairs().filter(is_tight).find(is_decimal) {
            let number = self.text[whole.to(fraction).range()].replace(',', ".");
            let warning = Diagnostic::new(codes::DECIMAL_COMMA, "this looks like a decimal comma")
                .label(whole.to(fraction), "read as two elements");
            self.diagnostics.push(warning.help(format!("write `{number}`, or put a space after the comma")));
        }
        ExprKind::List(elements)
    }

    pub fn args(&mut self, start: u32, end: u32, list: Vec<Arg>) -> Args {
        let misplaced = list.windows(2).find_map(|pair| match (&pair[0].name, &pair[1].name) {
            (Some(named), None) => Some((named.span, self.exprs[pair[1].value].span)),
            _ => None,
        });
        if let Some((named, positional)) = misplaced {
            let is_digit = |at: u32| self.text.as_bytes()[at as usize].is_ascii_digit();
            let help = match is_digit(positional.start) && is_digit(positional.start - 2) {
                true => "if this is a decimal comma, write a point: `0.5`",
                false => "name it, or move it before the named arguments",
            };
            let error = Diagnostic::new(codes::ARGUMENT_ORDER, "a positional argument follows a named one");
            self.diagnostics.push(error.label(positional, "this has no name").label(named, "this has one").help(help));
        }
        Args { list, span: self.span(start, end) }
    }

    pub fn interface(&self, name: Name, lines: Vec<Option<Listed>>) -> Interface {
        let is_incomplete = lines.iter().any(Option::is_none);
        Interface { name, members: lines.into_iter().flatten().collect(), is_incomplete }
    }

    pub fn value_body(&mut self, ty: Type, statements: Block, result: Option<ExprId>) -> FunctionBody {
        let end = statements.span.end;
        let result = result.unwrap_or_else(|| {
            if !matches!(statements.stmts.last(), Some(Stmt { kind: StmtKind::Error, .. })) {
                let error = Diagnostic::new(codes::SYNTAX, "this function does not end in its result")
                    .label(self.span(end - 1, end), "expected an expression before this")
                    .label(ty.span, "the type of the result");
                self.diagnostics.push(error.help("write the result last, with no `return` and no `;`"));
            }
            self.expr(end, end, ExprKind::Error)
        });
        FunctionBody::Value { ty, statements: Some(statements), result }
    }
}

//! Reads `table("parts.csv")` into a list of records: one call of the record's function for each row.

use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_sheet::{Cell, Convention, Headings, Reading, Row, Sheet, is_total};
use sant_syntax::ast;

use super::Checker;
use super::context::{Context, Site};
use super::expr::list_of;
use crate::hir::{Body, Call, Expr, ExprKind, FunctionParameter};
use crate::program::choices;
use crate::{DefinitionId, Dependence, Ty, TypeKind, codes};

impl Checker<'_> {
    /// The table in `file`, as the list of records that is `wanted`.
    pub(super) fn table(&mut self, file: ast::ExprId, wanted: &Ty, span: Span) -> Expr {
        self.rows(file, wanted, span).unwrap_or_else(|fault| self.fail(span, fault))
    }

    fn rows(&mut self, file: ast::ExprId, wanted: &Ty, span: Span) -> Result<Expr, Diagnostic> {
        let refusal = |message: &str| Diagnostic::new(codes::TABLE, message);
        let ast::Expr { kind: ast::ExprKind::Text(name), span: named } = &self.cx.exprs[file] else {
            return Err(refusal("the file of a table is named by a string that is written out")
                .label(self.cx.exprs[file].span, "not a string in quotes")
                .help("to choose the file later, make the list a parameter, and give it `-p 'parts=table(\"other.csv\")'`"));
        };
        let (ty, constructor) = match wanted.element() {
            Some(ty @ Ty::Record(record)) if let TypeKind::Record(constructor) = self.program[record.id].kind => {
                (ty, constructor)
            }
            _ => {
                return Err(refusal("a table stands only where a list of records is wanted")
                    .label(span, "nothing says what its rows are")
                    .help("give the list a type: `let parts: [Part] = table(...);`"));
            }
        };
        let read_here = |fault: Diagnostic| fault.label(span, "read here");
        let (file, source) = match self.tables.get(&(span.file, name.clone())) {
            Some(found) => found.as_ref().map_err(|fault| read_here(fault.clone()))?,
            None => {
                return Err(refusal(&format!("cannot find the table `{name}`")).label(*named, "not beside this file"));
            }
        };
        self.signature(constructor, span);
        let Body::Function(function) = self.program[constructor].body() else { return Ok(Expr::error(span)) };
        let names: Vec<&str> = function.parameters.iter().map(|field| field.name.as_str()).collect();
        let headings = Headings { names: &names, noun: "field", error: codes::TABLE, warning: codes::DOUBTFUL_TABLE };
        let most = self.limits.get(Limit::ListLength) as usize + 1;
        let sheet = Sheet::read(&source.name, &source.text, *file, &headings, most).map_err(read_here)?;
        self.limits.check(Limit::ListLength, sheet.rows.len() as u64).map_err(read_here)?;
        let mut records = Vec::new();
        for row in &sheet.rows {
            let call = self.row(row, constructor, &function.parameters, sheet.convention).map_err(read_here)?;
            records.push(Expr {
                kind: ExprKind::Call(call),
                ty: ty.clone(),
                span: row.span,
                reads: Dependence::default(),
            });
        }
        self.doubt(sheet, span);
        Ok(list_of(records, ty.clone(), span))
    }

    /// A value from an option has no way to carry a warning, so there what changes the list is an error.
    fn doubt(&mut self, sheet: Sheet, span: Span) {
        let is_given = self.cx.site == Site::Given;
        if let Some(last) = sheet.rows.last()
            && let Some(total) =
                last.name.iter().chain(last.cells.first().map(|(_, cell)| &cell.text)).find(|it| is_total(it))
        {
            let code = if is_given { codes::TABLE } else { codes::DOUBTFUL_TABLE };
            let fault = Diagnostic::new(code, format!("the last row of a table, `{total}`, is read as a record"))
                .label(last.span, "this seems to hold totals")
                .label(span, "read here");
            self.report(fault.help("a row that begins with `#` is left out"));
        }
        if !is_given {
            self.diagnostics.extend(sheet.warnings.into_iter().map(|warning| warning.label(span, "read here")));
        }
    }

    fn row(
        &mut self,
        row: &Row,
        function: DefinitionId,
        fields: &[FunctionParameter],
        convention: Convention,
    ) -> Result<Call, Diagnostic> {
        let mut arguments = Vec::new();
        for field in fields {
            arguments.push(match row.cells.iter().find(|(name, _)| *name == field.name) {
                Some((_, cell)) => Some(self.cell(cell, field, convention)?),
                None if field.default.is_some() => None,
                None => {
                    return Err(Diagnostic::new(codes::TABLE, format!("a row has no value for `{}`", field.name))
                        .label(row.span, "this row")
                        .label(field.span, "the field has no default"));
                }
            });
        }
        Ok(Call { part: None, function, arguments })
    }

    fn cell(&mut self, cell: &Cell, field: &FunctionParameter, convention: Convention) -> Result<Expr, Diagnostic> {
        match &field.ty {
            Ty::Text => Ok(Expr::text(&cell.text, cell.span)),
            Ty::Enum(named) => {
                let declared = &self.program[named.id];
                let name = cell.text.strip_prefix(&format!("{}.", declared.name)).unwrap_or(&cell.text);
                let alike = || declared.names().position(|other| other.to_lowercase() == name.to_lowercase());
                let position = declared.positions.get(name).copied().or_else(alike).ok_or_else(|| {
                    let why = format!("not a value of `{}`", declared.name);
                    cell.refusal(&field.name, &why, codes::TABLE).maybe_help(choices("it has", declared.names()))
                })?;
                Ok(self.variant(named.id, position, cell.span))
            }
            ty => match cell.read(&field.name, ty.scalar(), convention, codes::TABLE)? {
                Reading::Value(value) => Ok(Expr::literal(value, cell.span)),
                Reading::Expression(text) => match self.cell_expression(&text, ty) {
                    Ok(value) => Ok(Expr { span: cell.span, ..value }),
                    Err(fault) => {
                        Err(cell.refusal(&field.name, &fault.message, codes::TABLE).maybe_help(fault.help.clone()))
                    }
                },
            },
        }
    }

    /// A string. From outside the source, one that stands for an enum, a delay or a template is read as an expression,
    /// as results and programs in other languages hold those as strings.
    pub(super) fn string(&mut self, text: &str, wanted: &Ty, span: Span) -> Expr {
        if self.cx.site != Site::Given || !matches!(wanted, Ty::Enum(_) | Ty::Delay | Ty::Template(_)) {
            return Expr::text(text, span);
        }
        match self.cell_expression(text, wanted) {
            Ok(value) => Expr { span, ..value },
            Err(fault) => self.fail(span, Diagnostic::new(fault.code, &fault.message).label(span, "in this string")),
        }
    }

    /// An expression in a cell, such as `weibull(2, 100)` or `3 * day`. It sees the names of the file at hand.
    fn cell_expression(&mut self, text: &str, ty: &Ty) -> Result<Expr, Diagnostic> {
        let (exprs, root) = sant_syntax::parse_expr(Span::NONE.file, text, self.limits).map_err(|faults| {
            faults.into_iter().next().unwrap_or_else(|| Diagnostic::new(codes::TABLE, "this is not an expression"))
        })?;
        let mut inner = Checker::new(self.program, self.syntax, self.tables, &exprs, self.limits);
        inner.cx = Context::new(self.cx.module, &exprs, None, Site::Given);
        inner.cx.definition = self.cx.definition;
        inner.exchange_progress(self);
        let first = inner.diagnostics.len();
        let value = inner.constant(root, ty, "a cell");
        inner.exchange_progress(self);
        // The other faults are those of definitions that the cell was the first to need.
        let own = self.diagnostics.extract_if(first.., |fault| fault.span().is_none()).collect::<Vec<_>>();
        own.into_iter().next().map_or(Ok(value), Err)
    }

    /// Exchanges all that a checker has found so far, but not where it stands.
    fn exchange_progress(&mut self, other: &mut Checker) {
        std::mem::swap(&mut self.pending, &mut other.pending);
        std::mem::swap(&mut self.is_pending, &mut other.is_pending);
        std::mem::swap(&mut self.depth, &mut other.depth);
        std::mem::swap(&mut self.passed, &mut other.passed);
        std::mem::swap(&mut self.usage, &mut other.usage);
        std::mem::swap(&mut self.uses, &mut other.uses);
        std::mem::swap(&mut self.diagnostics, &mut other.diagnostics);
    }
}

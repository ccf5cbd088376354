//! Drives the checker over a program, and over the expressions that a command line adds to one.

mod activity;
mod arc;
mod builtin;
mod call;
mod constants;
mod context;
mod definition;
mod demand;
mod expr;
mod family;
mod interface;
mod name;
mod part;
mod path;
mod query;
mod stmt;
mod study;
mod table;

use std::sync::OnceLock;

use context::{Context, Site};
use sant_diagnostics::{Diagnostic, FileId, Limits, Sources, Span};
use sant_syntax::ast;

use crate::declare::{Syntax, declare};
use crate::hir::{Body, Condition, Expr};
use crate::lint::{Usage, lint};
use crate::load::{Loader, load};
use crate::program::{Entry, Meaning, Namespace};
use crate::symbols::Uses;
use crate::tables::{self, Tables};
use crate::{Definition, DefinitionId, DefinitionKind, Program, TemplateId, Ty, Units, codes};

/// Parses and checks `root` and all that it imports, which is added to `sources`. The diagnostics are in source order.
pub fn check(
    sources: &mut Sources,
    root: FileId,
    loader: &mut dyn Loader,
    limits: &Limits,
) -> (Program, Vec<Diagnostic>) {
    let (modules, tables, mut diagnostics) = load(sources, root, loader, limits);
    let (mut program, syntax) = declare(&modules, &mut diagnostics);
    let (uses, no_exprs) = (std::mem::take(&mut program.uses), ast::Exprs::default());
    let mut checker = Checker { uses, ..Checker::new(&program, &syntax, &tables, &no_exprs, limits) };
    (0..program.definitions.len()).for_each(|id| checker.definition(DefinitionId::new(id)));
    let conditions: Vec<_> = (0..program.templates.len()).map(|id| checker.conditions(TemplateId::new(id))).collect();
    let tests = checker.tests();
    checker.check_fits();
    let Checker { diagnostics: faults, usage, uses, .. } = checker;
    diagnostics.extend(faults);
    for (template, conditions) in program.templates.iter_mut().zip(conditions) {
        (template.requirements, template.invariants) = conditions;
    }
    (program.tests, program.uses) = (tests, uses);
    program.uses.keep_only(root);
    program.has_errors = diagnostics.iter().any(Diagnostic::is_error);
    if !program.has_errors {
        program.units = Units::of(&program, &usage.needs);
        diagnostics.extend(lint(&program, &usage));
        let never_enabled = diagnostics.iter().filter(|warning| warning.code == codes::NEVER_ENABLED);
        program.never_enabled = never_enabled.map(Diagnostic::span).collect();
    }
    diagnostics.sort_by_key(|diagnostic| (diagnostic.span().file, diagnostic.span().start));
    diagnostics.dedup();
    (program, diagnostics)
}

struct Checker<'p> {
    program: &'p Program,
    syntax: &'p Syntax<'p>,
    tables: &'p Tables,
    limits: &'p Limits,
    cx: Context<'p>,
    /// The definitions whose signatures are being worked out, each needed by the one before.
    pending: Vec<DefinitionId>,
    is_pending: rustc_hash::FxHashSet<DefinitionId>,
    depth: u64,
    was_too_deep: bool,
    /// The templates that were passed where an interface is wanted.
    passed: Vec<interface::Passed>,
    usage: Usage,
    uses: Uses,
    diagnostics: Vec<Diagnostic>,
}

impl<'p> Checker<'p> {
    /// A checker that stands in the root file, and reads `exprs`.
    fn new(
        program: &'p Program,
        syntax: &'p Syntax<'p>,
        tables: &'p Tables,
        exprs: &'p ast::Exprs,
        limits: &'p Limits,
    ) -> Self {
        let (pending, is_pending, usage, uses, diagnostics) = Default::default();
        let cx = Context::new(program.root(), exprs, None, Site::Net);
        Checker {
            program,
            syntax,
            tables,
            passed: Vec::new(),
            limits,
            cx,
            pending,
            is_pending,
            depth: 0,
            was_too_deep: false,
            usage,
            uses,
            diagnostics,
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Reports a fault, and gives the expression that stands for it.
    fn fail(&mut self, span: Span, diagnostic: Diagnostic) -> Expr {
        self.report(diagnostic);
        Expr::error(span)
    }

    /// The type that `written` names.
    fn written_type(&mut self, written: &ast::Type) -> Ty {
        let scope = &self.program.module(self.cx.module).scope;
        let (ty, meaning) = self.program.written_type(written, scope, &mut self.diagnostics);
        if let Some(meaning) = meaning {
            self.uses.record(written.element.span, meaning);
        }
        ty
    }

    /// The requirements and the invariants of a template.
    fn conditions(&mut self, id: TemplateId) -> (Vec<Condition>, Vec<Condition>) {
        let module = self.program[id].module;
        self.cx = Context::new(module, &self.syntax.modules[module.index()].tree.exprs, Some(id), Site::Net);
        let (mut requirements, mut invariants) = (Vec::new(), Vec::new());
        for member in self.syntax.templates[id.index()].iter().flat_map(|template| &template.members) {
            self.cx.extent = member.span;
            match &member.kind {
                ast::MemberKind::Require(ast::Condition { condition, message }) => {
                    let condition = self.constant(*condition, &Ty::BOOL, demand::REQUIREMENT);
                    requirements.push(Condition { condition, message: message.clone() });
                }
                ast::MemberKind::Invariant(ast::Condition { condition, message }) => {
                    let condition = self.of_marking(*condition, &Ty::BOOL);
                    invariants.push(Condition { condition, message: message.clone() });
                }
                _ => {}
            }
        }
        (requirements, invariants)
    }
}

impl Program {
    /// Checks the whole of `file` as a constant of type `wanted`. It sees the names of the root file. A string needs no
    /// quotes, which a shell takes off, and the value of an enum needs not the enum's name.
    pub fn constant(
        &self,
        wanted: &Ty,
        sources: &Sources,
        file: FileId,
        limits: &Limits,
    ) -> Result<Expr, Vec<Diagnostic>> {
        let text = sources.get(file).map_or("", |source| &source.text);
        if *wanted == Ty::Text && !text.starts_with('"') {
            return Ok(Expr::text(text, Span::new(file, 0..text.len())));
        }
        self.check_text(sources, file, limits, |checker, root| {
            checker.cx.site = Site::Given;
            checker.constant(root, wanted, "an argument")
        })
    }

    /// Adds a measure to `template`. The whole of `file` is its expression.
    pub fn add_measure(
        &mut self,
        template: TemplateId,
        name: &str,
        sources: &Sources,
        file: FileId,
        limits: &Limits,
    ) -> Result<(), Vec<Diagnostic>> {
        let module = self[template].module;
        let (signature, value) = self.check_text(sources, file, limits, |checker, root| {
            checker.cx = Context::new(module, checker.cx.exprs, Some(template), Site::Measure);
            let value = checker.measure(root);
            (definition::signature_of(value.ty.clone(), Vec::new(), value.reads), value)
        })?;
        let (id, span) = (DefinitionId::new(self.definitions.len()), value.span);
        // A measure from the command line may take the name of a place or a `let`, which keeps it in expressions.
        match self[template].scope.get(Namespace::Values, name).copied() {
            Some(Entry { meaning: Meaning::Definition(old), span, .. })
                if self[old].kind == DefinitionKind::Measure =>
            {
                let message = format!("`{}` already has a measure `{name}`", self[template].name);
                let fault = Diagnostic::new(codes::DUPLICATE, message).label(span, "declared here");
                return Err(vec![fault.help("give the new measure another name")]);
            }
            Some(_) => {}
            None => {
                let entry = Entry { meaning: Meaning::Definition(id), span, is_imported: false };
                self.templates[template.index()].scope.insert(Namespace::Values, name, entry);
            }
        }
        self.definitions.push(Definition {
            name: name.to_owned(),
            span,
            doc: None,
            kind: DefinitionKind::Measure,
            owner: Some((template, self[template].definitions.len())),
            module,
            signature: OnceLock::from(signature),
            body: OnceLock::from(Body::Formula(value)),
        });
        self.templates[template.index()].definitions.push(id);
        Ok(())
    }

    fn check_text<T>(
        &self,
        sources: &Sources,
        file: FileId,
        limits: &Limits,
        check: impl FnOnce(&mut Checker, ast::ExprId) -> T,
    ) -> Result<T, Vec<Diagnostic>> {
        let text = sources.get(file).map_or("", |source| &source.text);
        let (exprs, root) = sant_syntax::parse_expr(file, text, limits)?;
        // Every definition has been checked, so none of their syntax is needed.
        let syntax = Syntax::default();
        let tables = tables::among(sources, file, &exprs);
        let mut checker = Checker::new(self, &syntax, &tables, &exprs, limits);
        let checked = check(&mut checker, root);
        checker.check_fits();
        if checker.diagnostics.is_empty() { Ok(checked) } else { Err(checker.diagnostics) }
    }
}

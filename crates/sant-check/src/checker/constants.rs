//! Types what makes or reads a constant that is no number: the values of enums, strings, records, delays and templates.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Argument, Distribution, ParameterType};
use sant_syntax::ast;

use super::Checker;
use super::call::Callee;
use super::context::{Role, Site};
use crate::hir::{Body, Expr, ExprKind, Function, FunctionParameter, Signature};
use crate::program::{Meaning, Namespace, choices};
use crate::{DefinitionId, Dependence, Ty, TypeId, TypeKind, codes};

impl Expr {
    /// A constant that needs no evaluation.
    pub fn known(argument: Argument, ty: Ty, span: Span) -> Expr {
        Expr { kind: ExprKind::Argument(argument), ty, span, reads: Dependence::default() }
    }

    pub(super) fn text(text: &str, span: Span) -> Expr {
        Expr::known(Argument::Text(text.into()), Ty::Text, span)
    }
}

impl Checker<'_> {
    /// The enum that is called `name` here.
    fn enum_named(&self, name: &ast::Name) -> Option<TypeId> {
        match self.peek(Namespace::Templates, &name.text)? {
            Meaning::Type(id) if matches!(self.program[id].kind, TypeKind::Enum(_)) => Some(id),
            _ => None,
        }
    }

    pub(super) fn variant(&self, id: TypeId, position: usize, span: Span) -> Expr {
        Expr::known(self.program[id].variant(position), self.program.declared_type(id), span)
    }

    /// What a path begins with if that is an enum, `Health.Sound` or all of `Health`, and how many steps it takes.
    /// A place may have the name of its enum, so any other value of that name yields only to a value of the enum.
    pub(super) fn enum_path(&mut self, path: &ast::Path) -> Option<(Expr, usize)> {
        let id = self.enum_named(&path.head)?;
        let declared = &self.program[id];
        let field = if let Some(ast::Step::Field(name)) = path.steps.first() { Some(name) } else { None };
        if self.has_value(&path.head.text) && field.is_none_or(|name| !declared.positions.contains_key(&name.text)) {
            return None;
        }
        self.uses.record(path.head.span, Meaning::Type(id));
        let Some(name) = field else {
            let all = Argument::List((0..declared.entries.len()).map(|at| declared.variant(at)).collect());
            return Some((Expr::known(all, self.program.declared_type(id).list(), path.head.span), 0));
        };
        let span = path.head.span.to(name.span);
        Some((self.entry_named(id, name).map_or(Expr::error(span), |at| self.variant(id, at, span)), 1))
    }

    /// A lone name from outside the source, as the string or the value of an enum that is `wanted`.
    pub(super) fn bare_value(&mut self, path: &ast::Path, wanted: &Ty) -> Option<Expr> {
        if self.cx.site != Site::Given || !path.steps.is_empty() {
            return None;
        }
        match wanted {
            Ty::Enum(declared) if self.program[declared.id].positions.contains_key(&path.head.text) => {
                self.entry_named(declared.id, &path.head).map(|at| self.variant(declared.id, at, path.span))
            }
            _ if self.has_value(&path.head.text) => None,
            Ty::Enum(declared) => self.entry_named(declared.id, &path.head).is_none().then(|| Expr::error(path.span)),
            Ty::Text => Some(Expr::text(&path.head.text, path.span)),
            _ => None,
        }
    }

    /// The position of a value of an enum, or of a field of a record.
    fn entry_named(&mut self, id: TypeId, name: &ast::Name) -> Option<usize> {
        let declared = &self.program[id];
        if let Some(&position) = declared.positions.get(&name.text) {
            self.uses.record_entry(name.span, id, position);
            return Some(position);
        }
        let noun = if let TypeKind::Enum(_) = declared.kind { "value" } else { "field" };
        let help = self.suggest(&name.text, declared.names()).or_else(|| choices("it has", declared.names()));
        let fault = Diagnostic::new(codes::UNKNOWN_NAME, format!("`{}` has no {noun} `{}`", declared.name, name.text));
        self.report(fault.label(name.span, "unknown").maybe_help(help));
        None
    }

    pub(super) fn record_field(&mut self, record: Expr, id: TypeId, name: &ast::Name) -> Expr {
        let span = record.span.to(name.span);
        let Some(position) = self.entry_named(id, name) else { return Expr::error(span) };
        let ty = self.program[id].entries[position].ty.clone();
        Expr { span, ..record.wrap(ty, |record| ExprKind::Field(record, position)) }
    }

    /// The function that makes a record. The default of a field sees the fields before it.
    pub(super) fn constructor(&mut self, id: DefinitionId, record: TypeId, source: &ast::Record) -> Signature {
        let (mut parameters, mut fields) = (Vec::new(), Vec::new());
        for (field, source) in self.program[record].entries.iter().zip(&source.fields) {
            let default = source.default.map(|default| self.constant(default, &field.ty, "a default"));
            let slot = self.bind(&field.name, field.span, field.ty.clone(), Dependence::default(), Role::Parameter);
            fields.push(self.cx.read(slot, field.span));
            parameters.push(FunctionParameter {
                name: field.name.clone(),
                span: field.span,
                ty: field.ty.clone(),
                default,
            });
        }
        let (ty, reads) = (self.program.declared_type(record), Dependence::default());
        let result = Expr { kind: ExprKind::Record(record, fields), ty: ty.clone(), span: source.name.span, reads };
        let function = Function { parameters, statements: Vec::new(), result: Some(result), needs_static: u64::MAX };
        self.program[id].body.get_or_init(|| Body::Function(Box::new(function)));
        Signature { ty, reads, family: None }
    }

    /// A call of what the file declares as a template or a type.
    pub(super) fn constructed(&mut self, meaning: Meaning, call: &ast::Call) -> Expr {
        let span = call.span();
        match meaning {
            Meaning::Type(id) if let TypeKind::Record(constructor) = self.program[id].kind => {
                for name in call.args.list.iter().filter_map(|arg| arg.name.as_ref()) {
                    if let Some(&position) = self.program[id].positions.get(&name.text) {
                        self.uses.record_entry(name.span, id, position);
                    }
                }
                self.value_call(None, constructor, call)
            }
            _ => match self.demand_template(meaning, &call.name) {
                Some(template) => {
                    let kind = ExprKind::Template(Box::new(self.application(template, call)));
                    Expr { kind, ty: self.program.template_type(template), span, reads: Dependence::default() }
                }
                None => Expr::error(span),
            },
        }
    }

    /// A distribution with its parameters, which only right after a `~` `may_read_marking`.
    pub(super) fn delay(&mut self, distribution: Distribution, call: &ast::Call, may_read_marking: bool) -> Expr {
        self.uses.record_distribution(call.name.span, distribution);
        let is_periodic = distribution == Distribution::Periodic;
        let parameters = distribution.parameters().iter().map(|(name, _)| (*name, is_periodic && *name == "first"));
        let callee = Callee { name: distribution.name(), span: Span::NONE, parameters: parameters.collect() };
        let Some(args) = self.arguments(&callee, &call.args) else { return Expr::error(call.span()) };
        let mut parameters = Vec::new();
        for (arg, (_, ty)) in args.into_iter().flatten().zip(distribution.parameters()) {
            let ty = match ty {
                ParameterType::Int => Ty::INT,
                ParameterType::Real => Ty::REAL,
                ParameterType::Reals => Ty::REAL.list(),
            };
            parameters.push(match (is_periodic, may_read_marking) {
                (true, _) => self.constant(arg, &ty, "the times of `periodic`"),
                (false, true) => self.of_marking(arg, &ty),
                (false, false) => self.constant(arg, &ty, "a delay that is a value"),
            });
        }
        let reads = super::demand::reads(&parameters);
        Expr { kind: ExprKind::Delay(distribution, parameters), ty: Ty::Delay, span: call.span(), reads }
    }
}

pub(super) fn distribution_named(name: &str) -> Option<Distribution> {
    Distribution::ALL.iter().copied().find(|distribution| distribution.name() == name)
}

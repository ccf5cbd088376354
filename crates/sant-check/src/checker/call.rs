//! Matches arguments to parameters, and types calls of the user's functions.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::ast;

use super::Checker;
use super::constants::distribution_named;
use crate::hir::{Body, Call, Expr, ExprKind, Function};
use crate::program::{Meaning, Namespace, choices};
use crate::{DefinitionId, Dependence, Ty, builtins, codes};

/// What takes the arguments.
pub(super) struct Callee<'a> {
    pub name: &'a str,
    /// Its declaration, if it is not built in.
    pub span: Span,
    /// The name of each parameter, and whether it may be left out.
    pub parameters: Vec<(&'a str, bool)>,
}

impl<'a> Callee<'a> {
    pub fn built_in(name: &'a str, parameters: impl IntoIterator<Item = &'a str>) -> Self {
        Callee { name, span: Span::NONE, parameters: parameters.into_iter().map(|name| (name, false)).collect() }
    }

    fn names(&self) -> impl Iterator<Item = &'a str> + '_ {
        self.parameters.iter().map(|(name, _)| *name)
    }

    fn fault(&self, message: String, span: Span, label: &str) -> Diagnostic {
        Diagnostic::new(codes::ARGUMENTS, message).label(span, label).label(self.span, "declared here")
    }

    fn listing(&self) -> Option<String> {
        choices(&format!("`{}` takes", self.name), self.names())
    }
}

impl<'p> Checker<'p> {
    /// The argument for each parameter; `None` if they do not match.
    pub(super) fn arguments(&mut self, callee: &Callee, args: &ast::Args) -> Option<Vec<Option<ast::ExprId>>> {
        let (name, count, faults) = (callee.name, callee.parameters.len(), self.diagnostics.len());
        let mut matched: Vec<Option<ast::ExprId>> = vec![None; count];
        let is_named = args.list.iter().any(|arg| arg.name.is_some());
        let positions: FxHashMap<&str, usize> = callee.names().zip(0..).filter(|_| is_named).collect();
        for (position, arg) in args.list.iter().enumerate() {
            let span = arg.name.as_ref().map_or(self.cx.exprs[arg.value].span, |name| name.span);
            let position = match &arg.name {
                Some(given) => positions.get(given.text.as_str()).copied(),
                None => (position < count).then_some(position),
            };
            match (position, &arg.name) {
                (Some(position), _) => {
                    if let Some(first) = matched[position].replace(arg.value) {
                        let message = format!("`{}` is given twice", callee.parameters[position].0);
                        let fault = Diagnostic::new(codes::ARGUMENTS, message).label(span, "given again");
                        self.report(fault.label(self.cx.exprs[first].span, "first given here"));
                    }
                }
                (None, Some(given)) => {
                    let help = self.suggest(&given.text, callee.names()).or_else(|| callee.listing());
                    let message = format!("`{name}` has no parameter `{}`", given.text);
                    self.report(callee.fault(message, span, "unknown parameter").maybe_help(help));
                }
                (None, None) => {
                    let plural = if count == 1 { "" } else { "s" };
                    let message = format!("`{name}` takes {count} argument{plural}, and gets {}", args.list.len());
                    self.report(callee.fault(message, span, "one too many").maybe_help(callee.listing()));
                    break;
                }
            }
        }
        if self.diagnostics.len() > faults {
            return None;
        }
        let missing = callee.parameters.iter().zip(&matched).filter(|((_, optional), arg)| !optional && arg.is_none());
        match choices(&format!("`{name}` needs a value for"), missing.map(|((name, _), _)| *name)) {
            Some(message) => self.report(callee.fault(message, args.span, "missing here").maybe_help(callee.listing())),
            None => return Some(matched),
        }
        None
    }

    /// The argument for each parameter of what is built in, all of which are needed.
    pub(super) fn all_arguments(&mut self, callee: &Callee, args: &ast::Args) -> Option<Vec<ast::ExprId>> {
        self.arguments(callee, args)?.into_iter().collect()
    }

    /// A call that gives a value, where one of type `wanted` is.
    pub(super) fn call(&mut self, call: &ast::Call, wanted: &Ty) -> Expr {
        let span = call.span();
        if !call.steps.is_empty() {
            let found = self.function_of_part(call);
            return found.map_or(Expr::error(span), |(part, id)| self.value_call(Some(part), id, call));
        }
        match self.look_up(Namespace::Functions, &call.name) {
            Some(Meaning::Definition(id)) => return self.value_call(None, id, call),
            Some(_) => return Expr::error(span),
            None => {}
        }
        let function = builtins::find(&call.name.text);
        // What is not the user's function takes as much of the stack as a further level.
        self.depth += 1;
        let value = if function.is_none_or(builtins::Function::yields_to_templates)
            && let Some(meaning) = self.look_up(Namespace::Templates, &call.name)
        {
            self.constructed(meaning, call)
        } else if let Some(function) = function {
            self.uses.record_builtin(call.name.span, function);
            self.builtin(function, call, wanted).unwrap_or_else(|| Expr::error(span))
        } else if let Some(distribution) = distribution_named(&call.name.text) {
            self.delay(distribution, call, false)
        } else {
            self.unknown(Namespace::Functions, &call.name);
            Expr::error(span)
        };
        self.depth -= 1;
        value
    }

    pub(super) fn value_call(&mut self, part: Option<Expr>, id: DefinitionId, call: &ast::Call) -> Expr {
        match self.user_call(part, id, call, true) {
            Some((checked, ty, reads)) => Expr { kind: ExprKind::Call(checked), ty, span: call.span(), reads },
            None => Expr::error(call.span()),
        }
    }

    /// The part and its function that a call such as `voter.at_least(2)` names.
    fn function_of_part(&mut self, call: &ast::Call) -> Option<(Expr, DefinitionId)> {
        let Some(ast::Step::Field(name)) = call.steps.last() else {
            let value = self.path(&call.path(call.steps.len()));
            self.mismatch(&value, "a function", None);
            return None;
        };
        let part = self.path(&call.path(call.steps.len() - 1));
        let part = self.only_member(part);
        match part.ty {
            Ty::Part(template) => Some((part, self.look_up_in(template, Namespace::Functions, name)?)),
            _ => {
                self.refuse_dot(&part, name);
                None
            }
        }
    }

    /// A call that is a statement, with what it depends on.
    pub(super) fn procedure_call(&mut self, call: &ast::Call) -> Option<(Call, Dependence)> {
        if !call.steps.is_empty() {
            let (part, id) = self.function_of_part(call)?;
            return self.user_call(Some(part), id, call, false).map(|(call, _, reads)| (call, reads));
        }
        match self.look_up(Namespace::Functions, &call.name) {
            Some(Meaning::Definition(id)) => {
                return self.user_call(None, id, call, false).map(|(call, _, reads)| (call, reads));
            }
            Some(_) => {}
            None if builtins::find(&call.name.text).is_some() => self.report(unused_value(call)),
            None => self.unknown(Namespace::Functions, &call.name),
        }
        None
    }

    fn user_call(
        &mut self,
        part: Option<Expr>,
        id: DefinitionId,
        call: &ast::Call,
        for_value: bool,
    ) -> Option<(Call, Ty, Dependence)> {
        self.usage.needs.extend(self.cx.definition.map(|user| (user, id)));
        let signature = self.signature(id, call.name.span)?;
        let definition = &self.program[id];
        let Body::Function(function) = definition.body() else { return None };
        if function.result.is_some() != for_value {
            let fault = if for_value { no_value(call) } else { unused_value(call) };
            self.report(fault.label(definition.span, "declared here"));
            return None;
        }
        let parameters = function.parameters.iter().map(|p| (p.name.as_str(), p.default.is_some())).collect();
        let matched =
            self.arguments(&Callee { name: &definition.name, span: definition.span, parameters }, &call.args)?;
        let mut arguments: Vec<Option<Expr>> = (matched.into_iter().zip(&function.parameters))
            .map(|(arg, p)| arg.map(|arg| self.typed(arg, &p.ty)))
            .collect();
        let reads = self.pass_dependence(function, signature.reads, &mut arguments, call);
        let reads = part.as_ref().map_or(reads, |part| reads.and(part.reads));
        Some((Call { part: part.map(Box::new), function: id, arguments }, signature.ty.clone(), reads))
    }

    /// What a call depends on, given what the function's `result` does. Checks the arguments that must be static.
    fn pass_dependence(
        &mut self,
        function: &Function,
        result: Dependence,
        arguments: &mut [Option<Expr>],
        call: &ast::Call,
    ) -> Dependence {
        let (mut used, mut needs_static) = (result.parameters, function.needs_static);
        let mut reads = Dependence { parameters: 0, ..result.at(call.span()) };
        // A default reads only the parameters before it.
        for (position, (parameter, argument)) in function.parameters.iter().zip(arguments).enumerate().rev() {
            let bit = Dependence::bit(position);
            let is_used = bit == 0 || used & bit != 0;
            match (argument, &parameter.default) {
                (Some(argument), _) => {
                    if needs_static & bit != 0 {
                        self.demand_static(
                            argument,
                            &format!("the argument `{}` of `{}`", parameter.name, called(call)),
                        );
                    }
                    if is_used {
                        reads = argument.reads.and(reads);
                    }
                }
                (None, Some(default)) => {
                    needs_static |= if needs_static & bit != 0 { default.reads.parameters } else { 0 };
                    if is_used {
                        used |= default.reads.parameters;
                        reads = reads.and(Dependence { parameters: 0, ..default.reads.at(call.span()) });
                    }
                }
                (None, None) => {}
            }
        }
        reads
    }
}

/// The name of the function.
fn called(call: &ast::Call) -> &str {
    if let Some(ast::Step::Field(name)) = call.steps.last() { &name.text } else { &call.name.text }
}

fn no_value(call: &ast::Call) -> Diagnostic {
    Diagnostic::new(codes::TYPE, format!("`{}` gives no value", called(call)))
        .label(call.span(), "a value is needed here")
        .help("call it as a statement, or declare it as `fn f(...) -> int = ...;`")
}

fn unused_value(call: &ast::Call) -> Diagnostic {
    Diagnostic::new(codes::TYPE, format!("`{}` only gives a value, so it is not a statement", called(call)))
        .label(call.span(), "this changes nothing")
        .help("assign the value: `P = ...;`")
}

//! Looks names up, and says what was probably meant when one is unknown.

use sant_diagnostics::{Diagnostic, Span, did_you_mean};
use sant_net::{Distribution, Value};
use sant_syntax::ast;

use super::Checker;
use super::constants::distribution_named;
use super::context::Site;
use crate::declare::imported_twice;
use crate::hir::{Expr, ExprKind};
use crate::load::std_help;
use crate::program::{Meaning, Namespace, Scope};
use crate::{DefinitionId, DefinitionKind, Dependence, TemplateId, Ty, builtins, codes};

/// Each suggestion reads all the names in scope, so a file with more errors than this gets no more of them.
const SUGGESTIONS: usize = 100;

impl<'p> Checker<'p> {
    /// The scopes that a name is looked for in, the innermost first.
    fn scopes(&self) -> impl Iterator<Item = &'p Scope> + use<'p> {
        let program = self.program;
        let template = self.cx.template.map(|template| &program[template].scope);
        template.into_iter().chain([&program.module(self.cx.module).scope])
    }

    /// What `name` stands for outside the locals, without noting a use.
    pub(super) fn peek(&self, namespace: Namespace, name: &str) -> Option<Meaning> {
        let mut meanings = self.scopes().filter_map(|scope| scope.get(namespace, name)).map(|entry| entry.meaning);
        meanings.find(|meaning| self.is_visible(*meaning))
    }

    /// Whether a local or any other value is called `name`.
    pub(super) fn has_value(&self, name: &str) -> bool {
        self.cx.find(name).is_some() || self.peek(Namespace::Values, name).is_some()
    }

    /// What `name` stands for outside the locals. A fault has been reported if it is [`Meaning::Faulty`].
    pub(super) fn look_up(&mut self, namespace: Namespace, name: &ast::Name) -> Option<Meaning> {
        let meaning = self.peek(namespace, &name.text)?;
        if let Meaning::Ambiguous(first, second) = meaning {
            self.report(imported_twice(name, first, second));
            return Some(Meaning::Faulty);
        }
        self.uses.record(name.span, meaning);
        Some(meaning)
    }

    /// A default sees only the parameters before it, and the file.
    fn is_visible(&self, meaning: Meaning) -> bool {
        match (self.cx.site, meaning) {
            (Site::Default(position), Meaning::Definition(id)) => {
                self.program[id].owner.is_none_or(|(_, at)| at < position)
            }
            _ => true,
        }
    }

    /// The value that a path starts with.
    pub(super) fn named_value(&mut self, name: &ast::Name) -> Expr {
        if let Some(slot) = self.cx.find(&name.text) {
            self.uses.record_target(name.span, self.cx.local(slot).target);
            return self.cx.read(slot, name.span);
        }
        let is_states = self.cx.site == Site::Expect && name.text == "states";
        match self.look_up(Namespace::Values, name) {
            Some(Meaning::Definition(id)) if !is_states || self.program[id].kind == DefinitionKind::Measure => {
                self.member(None, id, name.span)
            }
            _ if is_states => {
                Expr { kind: ExprKind::States, ty: Ty::INT, span: name.span, reads: Dependence::measure(name.span) }
            }
            Some(_) => Expr::error(name.span),
            None if let Some(Meaning::Ambiguous(first, second)) = self.peek(Namespace::Templates, &name.text) => {
                self.fail(name.span, imported_twice(name, first, second))
            }
            None if name.text == "inf" => Expr::literal(Value::Real(f64::INFINITY), name.span),
            None => {
                self.unknown(Namespace::Values, name);
                Expr::error(name.span)
            }
        }
    }

    /// A use at `span` of a definition of `part`, or of the template or file at hand.
    pub(super) fn member(&mut self, part: Option<Expr>, id: DefinitionId, span: Span) -> Expr {
        let definition = &self.program[id];
        self.usage.named.insert(id);
        self.usage.needs.extend(self.cx.definition.map(|user| (user, id)));
        if let Some(ExprKind::Member(_, part)) = part.as_ref().map(|part| &part.subject().kind)
            && definition.kind.is_place()
        {
            self.usage.entered.insert(*part);
        }
        if let Some(fault) = self.misuse(id, part.is_some(), span) {
            return self.fail(span, fault);
        }
        let Some(signature) = self.signature(id, span) else { return Expr::error(span) };
        let mut reads = signature.reads.at(span);
        if definition.kind == DefinitionKind::Measure {
            reads = Dependence::measure(span);
        }
        // A part's constants do not depend on the marking, unless the marking chooses the part.
        let reads = part.as_ref().map_or(reads, |part| reads.and(part.reads));
        Expr { kind: ExprKind::Member(part.map(Box::new), id), ty: signature.ty.clone(), span, reads }
    }

    fn misuse(&self, id: DefinitionId, in_part: bool, span: Span) -> Option<Diagnostic> {
        let definition = &self.program[id];
        let name = &definition.name;
        let is_later = |user: DefinitionId| self.cx.site == Site::Measure && user < id;
        Some(match definition.kind {
            DefinitionKind::Study => Diagnostic::new(codes::TYPE, format!("the study `{name}` has no value"))
                .label(span, "a study")
                .help(format!("`--study {name}` runs it")),
            DefinitionKind::Measure if in_part => {
                Diagnostic::new(codes::MEASURE, format!("the measure `{name}` belongs to a part"))
                    .label(span, "only the outermost model's measures are solved")
                    .help("declare a `reward` or a `let` in the part, and measure that")
            }
            DefinitionKind::Measure if self.cx.definition.is_some_and(is_later) => {
                Diagnostic::new(codes::MEASURE, format!("the measure `{name}` is used before it is declared"))
                    .label(span, "a measure may use only earlier measures")
                    .label(definition.span, "declared here")
            }
            _ => return None,
        })
    }

    /// The member `name` of a part of `template`.
    pub(super) fn look_up_in(
        &mut self,
        template: TemplateId,
        namespace: Namespace,
        name: &ast::Name,
    ) -> Option<DefinitionId> {
        let template = &self.program[template];
        match template.scope.get(namespace, &name.text).map(|entry| entry.meaning) {
            Some(meaning @ Meaning::Definition(id)) => {
                self.uses.record(name.span, meaning);
                return Some(id);
            }
            None if !template.scope.is_incomplete => {
                let has = |namespace| template.scope.get(namespace, &name.text).is_some();
                let help = if has(Namespace::Functions) {
                    Some(format!("`{0}` is a function: call it as `{0}(...)`", name.text))
                } else if has(Namespace::Values) {
                    Some(format!("`{}` is a value: leave out the parentheses", name.text))
                } else {
                    let only_listed =
                        || template.is_interface.then(|| "only what the interface lists can be used".into());
                    self.suggest(&name.text, template.scope.names(namespace)).or_else(only_listed)
                };
                let noun = if namespace == Namespace::Functions { "function" } else { "member" };
                let message = format!("`{}` has no {noun} `{}`", template.name, name.text);
                self.report(Diagnostic::new(codes::UNKNOWN_NAME, message).label(name.span, "unknown").maybe_help(help));
            }
            _ => {}
        }
        None
    }

    pub(super) fn suggest<'a>(&self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
        (self.diagnostics.len() < SUGGESTIONS).then(|| did_you_mean(name, candidates)).flatten()
    }

    /// Reports that nothing in `namespace` is called `name`, unless an earlier fault may be the reason.
    pub(super) fn unknown(&mut self, namespace: Namespace, name: &ast::Name) {
        if self.scopes().any(|scope| scope.is_incomplete) {
            return;
        }
        let noun = match namespace {
            Namespace::Values => "name",
            Namespace::Functions => "function",
            Namespace::Templates => "template",
        };
        let help = (self.diagnostics.len() < SUGGESTIONS).then(|| self.help_for(namespace, &name.text)).flatten();
        let fault = Diagnostic::new(codes::UNKNOWN_NAME, format!("unknown {noun} `{}`", name.text));
        self.report(fault.label(name.span, "not declared or imported").maybe_help(help));
    }

    fn help_for(&self, namespace: Namespace, name: &str) -> Option<String> {
        let has = |namespace| self.scopes().any(|scope| scope.get(namespace, name).is_some());
        let mut candidates: Vec<&str> = self.scopes().flat_map(|scope| scope.names(namespace)).collect();
        let habit = match namespace {
            Namespace::Values => {
                candidates.extend(self.cx.names().chain(["inf", "true", "false"]));
                value_habit(name).or(distribution_named(name).map(|_| "a distribution is followed by its parameters"))
            }
            Namespace::Functions => {
                candidates.extend(builtins::FUNCTIONS.iter().map(|function| function.name));
                candidates.extend(Distribution::ALL.iter().map(|distribution| distribution.name()));
                candidates.extend(self.scopes().flat_map(|scope| scope.names(Namespace::Templates)));
                builtins::habit(name)
            }
            Namespace::Templates => None,
        };
        let other_use = if has(namespace) {
            Some("a parameter's default may use only the parameters before it, and what the file declares".into())
        } else if has(Namespace::Values) || self.cx.find(name).is_some() {
            Some(format!("`{name}` is a value; an index goes in square brackets: `{name}[...]`"))
        } else if has(Namespace::Functions) {
            Some(format!("`{name}` is a function: call it as `{name}(...)`"))
        } else {
            self.peek(Namespace::Templates, name).map(|meaning| match meaning {
                Meaning::Type(_) => format!("`{name}` is a record: make one with `{name}(...)`"),
                Meaning::Template(id) if self.program[id].is_interface => {
                    format!("`{name}` is an interface, and so a type")
                }
                _ => format!(
                    "`{name}` is a template: pass it as `{name}(...)`, or make a part with `join part = {name}(...);`"
                ),
            })
        };
        other_use
            .or(habit.map(String::from))
            .or_else(|| self.part_with(name).filter(|_| namespace == Namespace::Values))
            .or_else(|| self.enum_with(name).filter(|_| namespace == Namespace::Values))
            .or_else(|| did_you_mean(name, candidates))
            .or_else(|| std_help(name))
    }

    /// Help for the name of a value of an enum.
    fn enum_with(&self, name: &str) -> Option<String> {
        let is_enum = |declared: &&crate::TypeDeclaration| matches!(declared.kind, crate::TypeKind::Enum(_));
        let declared = self.program.types.iter().filter(is_enum).rfind(|it| it.positions.contains_key(name))?;
        Some(format!("write `{}.{name}`", declared.name))
    }

    /// Help for a name that a part of the template at hand declares.
    fn part_with(&self, name: &str) -> Option<String> {
        let members = self.program[self.cx.template?].definitions.iter().map(|id| &self.program[*id]);
        members.filter(|member| member.kind == DefinitionKind::Part).find_map(|part| {
            let (Ty::Part(template) | Ty::Replicas(template)) = part.ty().innermost() else { return None };
            self.program[*template].scope.get(Namespace::Values, name)?;
            let part_name = &part.name;
            Some(match part.ty() {
                Ty::Part(_) => format!("the part `{part_name}` has one: write `{part_name}.{name}`"),
                _ => format!("each part of `{part_name}` has one, as in `sum(x.{name} for x in {part_name})`"),
            })
        })
    }
}

fn value_habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "infinity" | "Infinity" | "INFINITY" => "write `inf`",
        "pi" | "M_PI" | "π" => "declare it: `let pi = acos(-1);`",
        "states" => "`states` is known only in the `expect` of a test",
        "LastActionTime" | "now" => "`now()` is the time of the latest completion",
        "clock" => "`clock()` is the time",
        _ => return None,
    })
}

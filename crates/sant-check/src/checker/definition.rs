//! Checks each definition once: its signature when it is first needed, and then its body.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::PlaceKind;
use sant_syntax::ast;

use super::Checker;
use super::context::{Context, Role, Site};
use super::demand::CONSTANT;
use crate::declare::{Declaration, declared_twice};
use crate::hir::{Body, Expr, Family, Function, FunctionParameter, Place, Signature};
use crate::{DefinitionId, DefinitionKind, Dependence, Ty, codes};

/// The signature of what has the type `entry`, once or under indices of the given types.
pub(super) fn signature_of(entry: Ty, indices: Vec<Ty>, reads: Dependence) -> Signature {
    let ty = if indices.is_empty() { entry } else { Ty::Family { indices: indices.into(), entry: entry.into() } };
    Signature { ty, reads, family: None }
}

impl<'p> Checker<'p> {
    pub(super) fn definition(&mut self, id: DefinitionId) {
        let definition = &self.program[id];
        let Some(signature) = self.signature(id, definition.span) else { return };
        if definition.body.get().is_none() {
            let body = self.inside(id, |this, declaration| this.body(declaration, signature));
            definition.body.get_or_init(|| body);
        }
    }

    /// The signature of a definition that is used at `span`; `None` if it needs itself.
    pub(super) fn signature(&mut self, id: DefinitionId, span: Span) -> Option<&'p Signature> {
        let definition = &self.program[id];
        if let Some(signature) = definition.signature.get() {
            return Some(signature);
        }
        if self.is_too_deep(span) {
            return None;
        }
        if !self.is_pending.insert(id) {
            self.report(self.recursion(id, span));
            return None;
        }
        self.pending.push(id);
        // A plain formula is no more than its expression, which counts for itself.
        let levels =
            u64::from(!matches!(self.syntax.definitions[id.index()], Declaration::Formula(f) if f.family.is_none()));
        self.depth += levels;
        let signature = self.inside(id, |this, declaration| this.head(id, declaration));
        self.depth -= levels;
        self.pending.pop();
        self.is_pending.remove(&id);
        Some(definition.signature.get_or_init(|| signature))
    }

    fn recursion(&self, id: DefinitionId, span: Span) -> Diagnostic {
        let definition = &self.program[id];
        let mut fault =
            Diagnostic::new(codes::RECURSION, format!("`{}` is defined in terms of itself", definition.name))
                .label(span, "used here")
                .label(definition.span, "while it is being defined here");
        for step in self.pending.iter().rev().take_while(|step| **step != id).take(6) {
            fault = fault.label(self.program[*step].span, "by way of this");
        }
        fault.help(match definition.kind {
            DefinitionKind::Measure => "a measure's name hides all else of that name: give it another",
            _ => "nothing is recursive; use a comprehension or a loop",
        })
    }

    /// Runs `check` where the definition stands, whatever was being checked.
    fn inside<T>(&mut self, id: DefinitionId, check: impl FnOnce(&mut Self, Declaration<'p>) -> T) -> T {
        let (definition, declaration) = (&self.program[id], self.syntax.definitions[id.index()]);
        let site = match (definition.kind, declaration) {
            (DefinitionKind::Parameter, _) => Site::Default(definition.owner.map_or(0, |(_, position)| position)),
            (DefinitionKind::Let, _) => Site::Let,
            (DefinitionKind::Measure, _) => Site::Measure,
            (_, Declaration::Function(f)) => {
                Site::Function { gives_value: matches!(f.body, ast::FunctionBody::Value { .. }) }
            }
            _ => Site::Net,
        };
        let exprs = &self.syntax.modules[definition.module.index()].tree.exprs;
        let mut context =
            Box::new(Context::new(definition.module, exprs, definition.owner.map(|(template, _)| template), site));
        (context.definition, context.extent) = (Some(id), self.syntax.extents[id.index()]);
        std::mem::swap(&mut self.cx, &mut context);
        let checked = check(self, declaration);
        std::mem::swap(&mut self.cx, &mut context);
        checked
    }

    /// Works out a signature. That of a formula or a function needs its body, which is kept.
    fn head(&mut self, id: DefinitionId, declaration: Declaration) -> Signature {
        let definition = &self.program[id];
        let (entry, family) = match declaration {
            Declaration::Formula(formula) => return self.formula(id, formula),
            Declaration::Function(function) => return self.function(id, function),
            Declaration::Place(place) => return self.place_signature(place),
            Declaration::Parameter(_) => {
                let parameter =
                    definition.owner.map(|(template, position)| &self.program[template].parameters[position]);
                (parameter.map_or(Ty::Unknown, |parameter| parameter.ty.clone()), None)
            }
            Declaration::Activity(activity) => (Ty::Activity, activity.family.as_ref()),
            Declaration::Part(part) => return self.part_signature(part),
            Declaration::Reward(reward) => (
                Ty::Reward { impulses: reward.lines.iter().any(|line| matches!(line.trigger, ast::Trigger::On(_))) },
                reward.family.as_ref(),
            ),
            Declaration::Study(_) => (Ty::Unknown, None),
            Declaration::Record(record, source) => return self.constructor(id, record, source),
            Declaration::Listed(listed) => return self.listed(id, listed),
        };
        let family = family.map(|family| self.family(family));
        self.family_signature(entry, Dependence::default(), family)
    }

    /// The signature of what has the type `entry`, once or for each index of `family`.
    pub(super) fn family_signature(&self, entry: Ty, reads: Dependence, family: Option<Family>) -> Signature {
        let indices = family.as_ref().map(|family| self.index_types(family)).unwrap_or_default();
        Signature { family: family.map(Box::new), ..signature_of(entry, indices, reads) }
    }

    fn body(&mut self, declaration: Declaration, signature: &Signature) -> Body {
        for binder in signature.family.iter().flat_map(|family| &family.binders) {
            match binder.name.as_str() {
                "" => self.cx.bind_unnamed(binder.ty()),
                name => self.bind(name, binder.span, binder.ty(), Dependence::default(), Role::Binder),
            };
        }
        match declaration {
            Declaration::Parameter(parameter) => {
                Body::Parameter(parameter.default.map(|default| self.constant(default, &signature.ty, "a default")))
            }
            Declaration::Place(place) => Body::Place(Box::new(self.place(place, signature.ty.innermost()))),
            Declaration::Activity(activity) => {
                self.activity(activity).map(Box::new).map_or(Body::Error, Body::Activity)
            }
            Declaration::Part(part) => {
                self.part(part, signature.ty.innermost()).map(Box::new).map_or(Body::Error, Body::Part)
            }
            Declaration::Reward(reward) => {
                Body::Reward(reward.lines.iter().map(|line| self.reward_line(line)).collect())
            }
            Declaration::Study(study) => Body::Study(self.study(study)),
            Declaration::Formula(_) | Declaration::Function(_) | Declaration::Record(..) | Declaration::Listed(_) => {
                Body::Error
            }
        }
    }

    fn formula(&mut self, id: DefinitionId, formula: &ast::Let) -> Signature {
        let family = formula.family.as_ref().map(|family| self.family(family));
        let mut value = match formula.ty.as_ref().map(|ty| self.written_type(ty)) {
            Some(ty) => Expr { ty: ty.clone(), ..self.typed(formula.value, &ty) },
            None if self.cx.site == Site::Measure => self.measure(formula.value),
            None => self.expr(formula.value),
        };
        if matches!(value.ty, Ty::Replicas(_)) {
            value = self.mismatch(&value, "a value", None);
        }
        let value = self.shallow(value);
        let signature = self.family_signature(value.ty.clone(), value.reads, family);
        self.program[id].body.get_or_init(|| Body::Formula(value));
        signature
    }

    /// Checks the parameters of a function, and leaves their names bound.
    pub(super) fn function_parameters(&mut self, sources: &[ast::Param]) -> Vec<FunctionParameter> {
        let mut parameters = Vec::new();
        for ast::Param { name, ty, default, .. } in sources {
            let ty = self.written_type(ty);
            let mut default = default.map(|default| self.typed(default, &ty));
            if ty.is_constant() {
                self.cx.needs_static |= Dependence::bit(parameters.len());
                default.iter_mut().for_each(|default| _ = self.demand_static(default, CONSTANT));
            }
            if let Some(first) = self.cx.find(&name.text) {
                self.report(declared_twice(name, self.cx.local(first).span));
            }
            self.bind(&name.text, name.span, ty.clone(), Dependence::parameter(parameters.len()), Role::Parameter);
            parameters.push(FunctionParameter { name: name.text.clone(), span: name.span, ty, default });
        }
        parameters
    }

    fn function(&mut self, id: DefinitionId, function: &ast::Function) -> Signature {
        let parameters = self.function_parameters(&function.params);
        let (block, result) = match &function.body {
            ast::FunctionBody::Value { ty, statements, result } => (statements.as_ref(), Some((ty, *result))),
            ast::FunctionBody::Procedure(block) => (Some(block), None),
        };
        let statements = block.map(|block| self.statements(&block.stmts)).unwrap_or_default();
        let ty = result.map_or(Ty::Unknown, |(ty, _)| self.written_type(ty));
        let result = result.map(|(_, result)| match ty.is_constant() {
            true => self.constant(result, &ty, CONSTANT),
            false => self.typed(result, &ty),
        });
        let mut reads = self.cx.statements_read.and(result.as_ref().map(|result| result.reads).unwrap_or_default());
        if !statements.is_empty() {
            reads.parameters = u64::MAX;
        }
        let function = Function { parameters, statements, result, needs_static: self.cx.needs_static };
        self.program[id].body.get_or_init(|| Body::Function(Box::new(function)));
        Signature { ty, reads, family: None }
    }

    /// What a place holds that is declared with the type `written`.
    pub(super) fn place_type(&mut self, name: &ast::Name, written: Option<&ast::Type>) -> Ty {
        let Some(written) = written else { return Ty::INT };
        let ty = self.written_type(written);
        let (label, help) = match &ty {
            Ty::Unknown | Ty::Scalar(_) | Ty::Enum(_) => return ty,
            Ty::List(_) => {
                let example = format!("place {}[1..n]: {};", name.text, ty.innermost());
                ("a list", format!("a place template has one for each index: `{example}`"))
            }
            _ => ("this is a constant", "an `enum` names the values that a place can hold".into()),
        };
        let fault = Diagnostic::new(codes::TYPE, "a place holds one `int`, `real`, `bool` or value of an enum");
        self.report(fault.label(written.span, label).help(help));
        Ty::Unknown
    }

    fn place_signature(&mut self, place: &ast::Place) -> Signature {
        let entry = self.place_type(&place.name, place.ty.as_ref());
        let indices = place.indices.as_ref().map(|indices| self.place_index_types(indices)).unwrap_or_default();
        signature_of(entry, indices, Dependence::marking(place.name.span))
    }

    fn place(&mut self, place: &ast::Place, ty: &Ty) -> Place {
        let indices = place.indices.as_ref().map(|indices| self.place_indices(indices));
        let initial = place.initial.map(|initial| {
            let mut initial = self.expr(initial);
            self.demand_static(&mut initial, "an initial marking");
            let name = &place.name.text;
            let help = match (&initial.ty, &place.ty) {
                (Ty::List(_), _) => format!("give each place its own: `place {name}[i in 1..len(l)] = l[i];`"),
                (&Ty::BOOL, None) => format!("write `int(...)` for 0 or 1 token, or declare `place {name}: bool`"),
                _ => return self.coerce(initial, ty),
            };
            if *ty == Ty::Unknown { initial } else { self.mismatch(&initial, &ty.described(), Some(help)) }
        });
        Place { kind: place_kind(place.ty.as_ref()), indices: indices.map(Box::new), initial }
    }
}

pub(super) fn place_kind(written: Option<&ast::Type>) -> PlaceKind {
    match written.map(|ty| ty.element.text.as_str()) {
        None => PlaceKind::Tokens,
        Some("real") => PlaceKind::Real,
        Some("bool") => PlaceKind::Bool,
        Some(_) => PlaceKind::Int,
    }
}

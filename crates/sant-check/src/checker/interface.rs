//! Types the members that an interface lists, and checks that each template that is passed for one fits it.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::PlaceKind;
use sant_syntax::ast::{self, ListedKind};

use super::Checker;
use super::definition::{place_kind, signature_of};
use crate::hir::{Body, Expr, Function, Place, Signature};
use crate::{Definition, DefinitionId, DefinitionKind, Dependence, TemplateId, Ty, codes};

/// A template that stands at `span`, where one is wanted that fits `interface`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Passed {
    span: Span,
    template: TemplateId,
    interface: TemplateId,
}

impl Checker<'_> {
    /// Nothing is known of a listed member but its type, so it counts as reading the marking wherever it could.
    pub(super) fn listed(&mut self, id: DefinitionId, source: &ast::Listed) -> Signature {
        let indices = source.indices.iter().map(|index| self.written_type(index)).collect();
        let (ty, body) = match &source.kind {
            ListedKind::Place(ty) => {
                let place = Place { kind: place_kind(ty.as_ref()), indices: None, initial: None };
                (self.place_type(&source.name, ty.as_ref()), Body::Place(Box::new(place)))
            }
            ListedKind::Let(ty) => (self.written_type(ty), Body::Listed),
            // Whether it has impulses shows at concretization.
            ListedKind::Reward => (Ty::Reward { impulses: false }, Body::Listed),
            ListedKind::Fn { params, result } => {
                if let Some(default) = params.iter().find_map(|parameter| parameter.default) {
                    let fault = Diagnostic::new(codes::MISPLACED, "a function of an interface has no defaults");
                    self.report(fault.label(self.cx.exprs[default].span, "each call gives all the listed arguments"));
                }
                let parameters = self.function_parameters(params);
                let ty = result.as_ref().map_or(Ty::Unknown, |result| self.written_type(result));
                let result = result.as_ref().map(|result| Expr::error(result.span));
                let needs_static = self.cx.needs_static;
                (ty, Body::Function(Box::new(Function { parameters, statements: Vec::new(), result, needs_static })))
            }
        };
        let mut reads = Dependence::default();
        if ty.is_value() {
            reads = Dependence::marking(source.name.span);
        }
        if let Body::Function(_) = body {
            reads.parameters = u64::MAX;
        }
        self.program[id].body.get_or_init(|| body);
        signature_of(ty, indices, reads)
    }

    /// Notes the templates that `expr` may be, if an interface is `wanted`. They are checked last, when every member
    /// has its type.
    pub(super) fn note_passed(&mut self, expr: &Expr, wanted: &Ty) {
        let (Ty::Template(given), Ty::Template(wanted)) = (expr.ty.innermost(), wanted.innermost()) else { return };
        for interface in wanted.iter().map(|interface| interface.id) {
            let others = given.iter().filter(|template| template.id != interface);
            self.passed.extend(others.map(|template| Passed { span: expr.span, template: template.id, interface }));
        }
    }

    pub(super) fn check_fits(&mut self) {
        let mut passed = std::mem::take(&mut self.passed);
        passed.sort_unstable();
        passed.dedup();
        for Passed { span, template, interface } in passed {
            for &listed in &self.program[interface].definitions {
                let found = self.program.counterpart(template, listed);
                self.usage.named.extend(found);
                if let Some(fault) = self.misfit(template, &self.program[listed], found, span) {
                    self.report(fault);
                }
            }
        }
    }

    /// The error if `found`, the namesake that `template` has of `listed`, cannot stand for it.
    fn misfit(
        &self,
        template: TemplateId,
        listed: &Definition,
        found: Option<DefinitionId>,
        span: Span,
    ) -> Option<Diagnostic> {
        let (template, interface) = (&self.program[template], &self.program[listed.owner?.0]);
        let (problem, span_within, label) = match found.map(|found| &self.program[found]) {
            None if template.scope.is_incomplete => return None,
            None => (format!("it has no `{}`", listed.name), template.span, "declared here".into()),
            Some(found) => {
                let difference = difference(listed, found)?;
                (format!("its `{}` {difference}", listed.name), found.span, format!("`{}`", self.program.detail(found)))
            }
        };
        let message = format!("`{}` does not fit `{}`: {problem}", template.name, interface.name);
        Some(
            Diagnostic::new(codes::MISFIT, message)
                .label(span, format!("passed as `{}`", interface.name))
                .label(listed.span, format!("the interface lists `{}`", self.program.detail(listed)))
                .label(span_within, label),
        )
    }
}

/// How `found` falls short of `listed`, as the end of a sentence.
fn difference(listed: &Definition, found: &Definition) -> Option<String> {
    let (wanted, ty) = (listed.ty(), found.ty());
    let is_alike = match (listed.kind, found.kind) {
        (DefinitionKind::Place { .. }, DefinitionKind::Place { is_public: false }) => {
            return Some("is not `pub`".into());
        }
        (DefinitionKind::Let, DefinitionKind::Parameter) => true,
        (wanted, kind) => wanted == kind,
    };
    if !is_alike {
        return Some(format!("is {}, and not {}", found.kind.described(), listed.kind.described()));
    }
    if found.signature.get().is_some_and(|signature| signature.reads.measure.is_some()) {
        return Some("depends on a measure".into());
    }
    let indices = |ty: &Ty| if let Ty::Family { indices, .. } = ty { indices.to_vec() } else { Vec::new() };
    let are_same = |a: &Ty, b: &Ty| a == b || *a.innermost() == Ty::Unknown || *b.innermost() == Ty::Unknown;
    let has_indices = || {
        let (wanted, own) = (indices(wanted), indices(ty));
        wanted.len() == own.len() && wanted.iter().zip(&own).all(|(a, b)| are_same(a, b))
    };
    // Templates within would need a check of their own, so their types must be the very same.
    let converts = || if wanted.is_constant() { are_same(&ty.plain(), wanted) } else { ty.converts_to(wanted) };
    let problem = match (listed.body(), found.body()) {
        (Body::Function(listed), Body::Function(found)) => {
            let (shared, further) = found.parameters.split_at(listed.parameters.len().min(found.parameters.len()));
            let takes = shared.len() == listed.parameters.len()
                && shared.iter().zip(&listed.parameters).all(|(a, b)| are_same(&a.ty, &b.ty))
                && further.iter().all(|parameter| parameter.default.is_some());
            match (listed.result.is_some(), found.result.is_some()) {
                _ if !takes => "takes other arguments",
                (true, false) => "gives no value",
                (false, true) => "gives a value, and so cannot change the marking",
                _ if !converts() => "gives another type",
                _ => return None,
            }
        }
        (Body::Listed, _) if listed.kind == DefinitionKind::Let && indices(wanted).is_empty() => {
            Some("has another type").filter(|_| !converts())?
        }
        _ if !has_indices() => "has other indices",
        (Body::Place(listed), Body::Place(found)) if listed.kind != found.kind && listed.kind == PlaceKind::Tokens => {
            "does not hold tokens"
        }
        (Body::Place(listed), Body::Place(found)) if listed.kind != found.kind => "holds another type",
        _ if listed.kind != DefinitionKind::Reward && !are_same(&ty.plain(), &wanted.plain()) => "has another type",
        _ => return None,
    };
    Some(problem.into())
}

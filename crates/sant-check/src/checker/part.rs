//! Checks `join` and `rep`: the arguments of the template, and what the part shares.

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::ast;

use super::Checker;
use super::call::Callee;
use crate::declare::Declaration;
use crate::hir::{Application, Expr, ExprKind, Part, Selection, Share, Signature};
use crate::program::{Meaning, Namespace};
use crate::{DefinitionId, DefinitionKind, Dependence, TemplateId, Ty, TypeKind, codes};

const SHARED: &str = "the places that are shared";
const PUBLIC: DefinitionKind = DefinitionKind::Place { is_public: true };

impl Checker<'_> {
    pub(super) fn template_named(&mut self, name: &ast::Name) -> Option<TemplateId> {
        let Some(meaning) = self.look_up(Namespace::Templates, name) else {
            self.unknown(Namespace::Templates, name);
            return None;
        };
        self.demand_template(meaning, name)
    }

    pub(super) fn demand_template(&mut self, meaning: Meaning, name: &ast::Name) -> Option<TemplateId> {
        let (what, help) = match meaning {
            Meaning::Template(id) if !self.program[id].is_interface => return Some(id),
            Meaning::Template(_) => {
                ("an interface", format!("take a parameter `unit: {}`, and join `unit()`", name.text))
            }
            Meaning::Type(id) if let TypeKind::Enum(_) = self.program[id].kind => {
                ("an enum", format!("write a value of it as `{}.{}`", name.text, self.program[id].entries[0].name))
            }
            Meaning::Type(_) => ("a record", "a record holds constants; give it to a template as an argument".into()),
            _ => return None,
        };
        let fault = Diagnostic::new(codes::TYPE, format!("`{}` is {what}, and not a template", name.text));
        self.report(fault.label(name.span, "this takes no arguments here").help(help));
        None
    }

    /// Whether `call` makes a part of a template that is a value, such as a parameter.
    fn joins_value(&self, call: &ast::Call) -> bool {
        let is_template = match self.peek(Namespace::Templates, &call.name.text) {
            Some(Meaning::Template(id)) => !self.program[id].is_interface,
            Some(Meaning::Type(_)) | None => false,
            Some(_) => true,
        };
        // In `join Disk = Disk();` the value of that name is the part itself.
        let is_itself = self.cx.definition.map(Meaning::Definition) == self.peek(Namespace::Values, &call.name.text);
        !call.steps.is_empty() || (!is_template && !is_itself && self.has_value(&call.name.text))
    }

    /// The value before the parentheses of `call`, and the template or the interface that it is known by.
    fn template_value(&mut self, call: &ast::Call) -> Option<(Expr, TemplateId)> {
        let mut value = self.path(&call.path(call.steps.len()));
        self.demand_static(&mut value, "the choice of a template");
        let fault = match &value.ty {
            Ty::Unknown => return None,
            Ty::Template(_) if !call.args.list.is_empty() => {
                Diagnostic::new(codes::ARGUMENTS, "a template that is a value has its arguments already")
                    .label(call.args.span, "leave these parentheses empty")
            }
            Ty::Template(choices) if choices.len() == 1 => return Some((value.clone(), choices[0].id)),
            Ty::Template(_) => Diagnostic::new(codes::TYPE, "the members of this part are not known")
                .label(value.span, format!("this is {}", value.ty.described()))
                .help("give it an interface as its type: `let unit: Unit = ...;`"),
            _ => {
                self.mismatch(&value, "a template", None);
                return None;
            }
        };
        self.report(fault);
        None
    }

    pub(super) fn part_signature(&mut self, part: &ast::Part) -> Signature {
        let family = match &part.kind {
            ast::PartKind::Join(family) => family.as_ref().map(|family| self.family(family)),
            ast::PartKind::Rep(_) => None,
        };
        let template = match self.joins_value(&part.template) {
            true => self.template_value(&part.template).map(|(_, template)| template),
            false => self.template_named(&part.template.name),
        };
        let ty =
            template.map_or(Ty::Unknown, if let ast::PartKind::Rep(_) = part.kind { Ty::Replicas } else { Ty::Part });
        self.family_signature(ty, Dependence::default(), family)
    }

    /// The template as what takes arguments. With `all_optional`, any may be left out.
    pub(super) fn template_arguments(
        &mut self,
        template: TemplateId,
        args: &ast::Args,
        all_optional: bool,
    ) -> Option<Vec<Option<Expr>>> {
        let template = &self.program[template];
        let parameters = template.parameters.iter().map(|p| (p.name.as_str(), p.has_default || all_optional)).collect();
        let matched = self.arguments(&Callee { name: &template.name, span: template.span, parameters }, args)?;
        for name in args.list.iter().filter_map(|arg| arg.name.as_ref()) {
            template
                .scope
                .get(Namespace::Values, &name.text)
                .inspect(|entry| self.uses.record(name.span, entry.meaning));
        }
        let pairs = matched.into_iter().zip(&template.parameters);
        Some(pairs.map(|(arg, p)| arg.map(|arg| self.constant(arg, &p.ty, "the argument of a template"))).collect())
    }

    pub(super) fn application(&mut self, template: TemplateId, call: &ast::Call) -> Application {
        let arguments = self.template_arguments(template, &call.args, false).unwrap_or_default();
        Application { template, arguments, span: call.span() }
    }

    /// `ty` is that of one instance, or of the replicas.
    pub(super) fn part(&mut self, part: &ast::Part, ty: &Ty) -> Option<Part> {
        let replicas = match part.kind {
            ast::PartKind::Rep(count) => Some(self.constant(count, &Ty::INT, "the number of replicas")),
            ast::PartKind::Join(_) => None,
        };
        let (Ty::Part(template) | Ty::Replicas(template)) = *ty else { return None };
        let value = match self.joins_value(&part.template) {
            true => Expr { span: part.template.span(), ..self.template_value(&part.template)?.0 },
            false => self.constructed(Meaning::Template(template), &part.template),
        };
        let mut sharing = Vec::new();
        for share in &part.sharing {
            sharing.extend(self.scoped(share.span, |this| this.named_share(template, share)));
        }
        if let Some(all) = part.sharing.iter().find(|share| matches!(share.kind, ast::ShareKind::All)) {
            self.share_all(template, all.span, &mut sharing);
        }
        sharing.shrink_to_fit();
        sharing.sort_by_key(|share| share.inner);
        self.refuse_sharing_twice(&sharing);
        Some(Part { template: value, replicas, sharing })
    }

    fn named_share(&mut self, template: TemplateId, share: &ast::Share) -> Option<Share> {
        let (name, indices, outer) = match &share.kind {
            ast::ShareKind::All => return None,
            ast::ShareKind::Same(name) => (name, None, None),
            ast::ShareKind::Bind { inner, indices, outer } => (inner, indices.as_ref(), Some(outer)),
        };
        let inner = self.look_up_in(template, Namespace::Values, name)?;
        if self.program[inner].kind != PUBLIC {
            self.report(self.private(inner, name.span));
            return None;
        }
        let places = self.member(None, inner, name.span);
        let types = places.index_types();
        let (selection, is_several) = match indices {
            None => (None, places.ty.depth() > 0),
            Some(ast::ShareIndices::At(indices)) => {
                let indices = indices.iter().map(|index| self.expr(*index)).collect();
                let (mut indices, listed) = self.fitting_indices(&types, indices, name.span)?;
                indices.iter_mut().for_each(|index| _ = self.demand_static(index, SHARED));
                (Some(Selection::At(indices)), !listed.is_empty())
            }
            Some(ast::ShareIndices::Family(source)) => {
                let family = self.place_family(source);
                let sample = |ty| Expr { ty, ..Expr::literal(sant_net::Value::Int(1), source.span) };
                self.fitting_indices(&types, self.index_types(&family).into_iter().map(sample).collect(), source.span)?;
                (Some(Selection::Family(Box::new(family))), false)
            }
        };
        let outer = match outer {
            Some(path) => self.path(path),
            None if self.is_declared(name) => self.named_value(name),
            None => {
                let fault =
                    Diagnostic::new(codes::UNKNOWN_NAME, format!("there is no place `{}` to share with", name.text));
                let help = format!(
                    "declare `place {0};` in this template, or name a join's: `sharing {0} = other.{0}`",
                    name.text
                );
                self.fail(name.span, fault.label(name.span, "only the part declares it").help(help))
            }
        };
        let outer = self.outer_places(outer);
        self.refuse_unlike(inner, (is_several || outer.ty.depth() > 0).then_some(&types), &outer, share.span);
        Some(Share { inner, selection, outer, implied: false, span: share.span })
    }

    fn is_declared(&self, name: &ast::Name) -> bool {
        let scope = self.cx.template.map(|template| &self.program[template].scope);
        scope.is_some_and(|scope| scope.is_incomplete || scope.get(Namespace::Values, &name.text).is_some())
    }

    /// Adds what `sharing *` stands for. What is shared whole by name stays as it is.
    fn share_all(&mut self, template: TemplateId, span: Span, sharing: &mut Vec<Share>) {
        let Some(scope) = self.cx.template.map(|outer| &self.program[outer].scope) else { return };
        let whole: FxHashSet<DefinitionId> =
            sharing.iter().filter(|s| s.selection.is_none()).map(|s| s.inner).collect();
        let mut found = false;
        for &inner in self.program[template].definitions.iter().filter(|id| self.program[**id].kind == PUBLIC) {
            let entry = scope.get(Namespace::Values, &self.program[inner].name);
            let Some(Meaning::Definition(outer)) = entry.map(|entry| entry.meaning) else { continue };
            if !self.program[outer].kind.is_place() {
                continue;
            }
            found = true;
            if !whole.contains(&inner) {
                let (types, outer) = (self.member(None, inner, span).index_types(), self.member(None, outer, span));
                let outer = self.outer_places(outer);
                self.refuse_unlike(inner, Some(&types), &outer, span);
                sharing.push(Share { inner, selection: None, outer, implied: true, span });
            }
        }
        if !found {
            self.usage.empty_stars.push(span);
            self.usage.starred.extend(self.cx.definition);
        }
    }

    /// Demands places of the enclosing template, or `pub` places of an earlier join.
    fn outer_places(&mut self, outer: Expr) -> Expr {
        let mut outer = self.changeable_places(outer, "only a place can be shared");
        self.demand_static_choice(&mut outer, SHARED);
        self.usage.shared.extend(self.place_of(&outer).map(|(place, _)| place));
        let mut head = outer.subject();
        while let ExprKind::Member(Some(part), _) = &head.kind {
            head = part.subject();
        }
        if let (&ExprKind::Member(None, id), Some(this)) = (&head.kind, self.cx.definition) {
            // The parts of one family may share with each other.
            let is_later = id > this || (id == this && self.program[id].family().is_none());
            if is_later && self.program[id].kind == DefinitionKind::Part {
                self.report(
                    Diagnostic::new(codes::SHARING, format!("`{}` is not an earlier join", self.program[id].name))
                        .label(head.span, "a part shares only with the joins before it")
                        .label(self.program[id].span, "declared here")
                        .help("swap the two, or declare the place in this template and let both share it"),
                );
            }
        }
        outer
    }

    /// `indices` are the types of those by which the inner places are matched; `None` for one place that takes any.
    fn refuse_unlike(&mut self, inner: DefinitionId, indices: Option<&[Ty]>, outer: &Expr, span: Span) {
        let Some((outer_place, _)) = self.place_of(outer) else { return };
        let is_plain = |id: DefinitionId| match self.syntax.definitions[id.index()] {
            Declaration::Place(place) => place.ty.is_none(),
            Declaration::Listed(listed) => matches!(listed.kind, ast::ListedKind::Place(None)),
            _ => false,
        };
        let content = |id: DefinitionId| self.program[id].ty().innermost();
        let holds =
            |id| if is_plain(id) { "holds tokens".into() } else { format!("holds {}", content(id).described()) };
        let outer_indices = if outer.ty.depth() == 0 { vec![Ty::Unknown] } else { outer.index_types() };
        let indices = indices.unwrap_or(&[Ty::Unknown]);
        let counted = |count| if count == 1 { "has one index".into() } else { format!("has {count} indices") };
        let differ = |a: &Ty, b: &Ty| a != b && *a != Ty::Unknown && *b != Ty::Unknown;
        let (what, inside, outside): (_, String, String) =
            if is_plain(inner) != is_plain(outer_place) || differ(content(inner), content(outer_place)) {
                ("hold different types", holds(inner), holds(outer_place))
            } else if indices.len() != outer_indices.len() {
                ("have different numbers of indices", counted(indices.len()), counted(outer_indices.len()))
            } else if let Some((a, b)) = indices.iter().zip(&outer_indices).find(|(a, b)| differ(a, b)) {
                ("have indices of different types", format!("is indexed by `{a}`"), format!("is indexed by `{b}`"))
            } else {
                return;
            };
        let (inner, outer_place) = (&self.program[inner], &self.program[outer_place]);
        self.report(
            Diagnostic::new(codes::SHARING, format!("cannot share `{}`: the places {what}", inner.name))
                .label(span, "shared here")
                .label(inner.span, format!("in the part it {inside}"))
                .label(outer_place.span, format!("here it {outside}")),
        );
    }

    fn refuse_sharing_twice(&mut self, sharing: &[Share]) {
        for pair in sharing.windows(2) {
            if pair[0].inner == pair[1].inner && pair.iter().all(|share| share.selection.is_none()) {
                self.report(
                    Diagnostic::new(codes::SHARING, format!("`{}` is shared twice", self.program[pair[0].inner].name))
                        .label(pair[1].span, "shared again here")
                        .label(pair[0].span, "first shared here"),
                );
            }
        }
    }

    /// The error for changing or sharing, at `span`, what is not a `pub` place.
    pub(super) fn private(&self, id: DefinitionId, span: Span) -> Diagnostic {
        let definition = &self.program[id];
        let fault = Diagnostic::new(codes::PRIVATE, format!("`{}` is not a `pub` place", definition.name))
            .label(span, "only a `pub` place can be shared or changed from outside");
        match definition.kind {
            DefinitionKind::Place { .. } => fault
                .label(definition.span, "declared without `pub`")
                .help(format!("declare it as `pub place {}`", definition.name)),
            kind => fault.label(definition.span, format!("it is {}", kind.described())),
        }
    }
}

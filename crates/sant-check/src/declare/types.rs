//! Declares enums, records and interfaces, and gives parameters and fields their types once a file's names are known.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_net::Enumeration;
use sant_syntax::ast::{self, ListedKind};

use super::{Declaration, Declaring, declared_twice};
use crate::program::{Meaning, Namespace, Scope};
use crate::{DefinitionKind, Template, TemplateId, Ty, TypeDeclaration, TypeEntry, TypeId, TypeKind, codes};

impl<'a> Declaring<'a, '_> {
    pub(super) fn enumeration(&mut self, scope: &mut Scope, source: &ast::Enum, item: &ast::Item) {
        let variants = source.variants.iter().map(|variant| variant.name.text.clone()).collect();
        let kind = TypeKind::Enum(Arc::new(Enumeration { name: source.name.text.clone(), variants }));
        let entries = source.variants.iter().map(|variant| (&variant.name, &variant.doc));
        let id = self.add_type(scope, &source.name, item, kind, entries);
        let ty = self.program.declared_type(id);
        self.program.types[id.index()].entries.iter_mut().for_each(|entry| entry.ty = ty.clone());
    }

    pub(super) fn record(&mut self, scope: &mut Scope, source: &'a ast::Record, item: &ast::Item) {
        let declaration = Declaration::Record(TypeId::new(self.program.types.len()), source);
        // Its name stands for the type, through which the function is found.
        let (name, text) = (&source.name, (&item.doc, item.span));
        let constructor = self.add_definition(None, name, text, DefinitionKind::Function, declaration);
        let entries = source.fields.iter().map(|field| (&field.name, &field.doc));
        self.add_type(scope, name, item, TypeKind::Record(constructor), entries);
    }

    fn add_type<'e>(
        &mut self,
        scope: &mut Scope,
        name: &ast::Name,
        item: &ast::Item,
        kind: TypeKind,
        sources: impl Iterator<Item = (&'e ast::Name, &'e ast::Doc)>,
    ) -> TypeId {
        let id = TypeId::new(self.program.types.len());
        let (mut entries, mut positions) = (Vec::<TypeEntry>::new(), FxHashMap::default());
        for (name, doc) in sources {
            let first = *positions.entry(name.text.clone()).or_insert(entries.len());
            if let Some(first) = entries.get(first) {
                self.diagnostics.push(declared_twice(name, first.span));
            }
            self.program.uses.record_entry(name.span, id, entries.len());
            entries.push(TypeEntry { name: name.text.clone(), span: name.span, doc: doc.clone(), ty: Ty::Unknown });
        }
        let (span, doc) = (name.span, item.doc.clone());
        self.program.types.push(TypeDeclaration { name: name.text.clone(), span, doc, kind, entries, positions });
        self.enter_type(scope, name, Meaning::Type(id));
        id
    }

    fn enter_type(&mut self, scope: &mut Scope, name: &ast::Name, meaning: Meaning) {
        if matches!(name.text.as_str(), "int" | "real" | "bool") {
            let fault = Diagnostic::new(codes::DUPLICATE, format!("`{}` is a type already", name.text));
            self.diagnostics.push(fault.label(name.span, "choose another name"));
        }
        self.enter(scope, Namespace::Templates, name, meaning, false);
    }

    pub(super) fn interface(&mut self, outer: &mut Scope, source: &'a ast::Interface, item: &ast::Item) {
        let id = TemplateId::new(self.program.templates.len());
        let (mut scope, mut definitions) = (Scope::default(), Vec::new());
        scope.is_incomplete = source.is_incomplete;
        for member in &source.members {
            let kind = match member.kind {
                ListedKind::Place(_) => DefinitionKind::Place { is_public: true },
                ListedKind::Let(_) => DefinitionKind::Let,
                ListedKind::Fn { .. } => DefinitionKind::Function,
                ListedKind::Reward => DefinitionKind::Reward,
            };
            let (owner, text) = (Some((id, definitions.len())), (&member.doc, member.span));
            definitions.push(self.define(&mut scope, owner, &member.name, text, kind, Declaration::Listed(member)));
        }
        self.syntax.templates.push(None);
        self.program.templates.push(Template {
            name: source.name.text.clone(),
            span: source.name.span,
            doc: item.doc.clone(),
            is_model: false,
            is_interface: true,
            parameters: Vec::new(),
            studies: Vec::new(),
            definitions,
            requirements: Vec::new(),
            invariants: Vec::new(),
            module: self.current_module(),
            scope,
            extent: item.span,
        });
        self.enter_type(outer, &source.name, Meaning::Template(id));
    }

    /// Types the parameters and the fields of the file whose names are `scope`, and whose declarations begin as given.
    pub(super) fn resolve_types(&mut self, scope: &Scope, first_template: usize, first_definition: usize) {
        for template in first_template..self.program.templates.len() {
            let Some(source) = self.syntax.templates[template] else { continue };
            for (position, parameter) in source.params.iter().enumerate() {
                self.program.templates[template].parameters[position].ty = self.written_type(&parameter.ty, scope);
            }
        }
        for definition in first_definition..self.program.definitions.len() {
            let Declaration::Record(id, source) = self.syntax.definitions[definition] else { continue };
            for (position, field) in source.fields.iter().enumerate() {
                self.program.types[id.index()].entries[position].ty = self.written_type(&field.ty, scope);
            }
        }
    }

    fn written_type(&mut self, written: &ast::Type, scope: &Scope) -> Ty {
        let (ty, meaning) = self.program.written_type(written, scope, self.diagnostics);
        if let Some(meaning) = meaning {
            self.program.uses.record(written.element.span, meaning);
        }
        ty
    }
}

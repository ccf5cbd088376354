//! The enums and records that a program declares, and the type that a written name stands for.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Span, did_you_mean, id_type};
use sant_net::{Argument, Enumeration, Variant};
use sant_syntax::ast;

use crate::program::{Meaning, Namespace, Scope};
use crate::{DefinitionId, Named, Program, TemplateId, Ty, codes};

id_type!(
    /// An enum or a record of a [`Program`].
    pub TypeId
);

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: String,
    /// The name.
    pub span: Span,
    pub doc: Option<String>,
    pub kind: TypeKind,
    /// The values of an enum, or the fields of a record, in source order.
    pub entries: Vec<TypeEntry>,
    pub(crate) positions: FxHashMap<String, usize>,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Enum(Arc<Enumeration>),
    /// With the function that makes one from its fields.
    Record(DefinitionId),
}

#[derive(Clone, Debug)]
pub struct TypeEntry {
    pub name: String,
    pub span: Span,
    pub doc: Option<String>,
    pub ty: Ty,
}

impl TypeDeclaration {
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// The value at `position` of an enum.
    pub fn variant(&self, position: usize) -> Argument {
        let (enumeration, name) = (self.name.clone(), self.entries[position].name.clone());
        Argument::Variant(Arc::new(Variant { enumeration, name, number: position as i64 }))
    }
}

impl Index<TypeId> for Program {
    type Output = TypeDeclaration;

    fn index(&self, id: TypeId) -> &TypeDeclaration {
        &self.types[id.index()]
    }
}

impl Program {
    pub(crate) fn declared_type(&self, id: TypeId) -> Ty {
        let named = Named { id, name: self[id].name.as_str().into() };
        if let TypeKind::Enum(_) = self[id].kind { Ty::Enum(named) } else { Ty::Record(named) }
    }

    /// The type of `template` with its arguments.
    pub(crate) fn template_type(&self, template: TemplateId) -> Ty {
        Ty::Template([Named { id: template, name: self[template].name.as_str().into() }].into())
    }

    /// The type that `ty` names in the file whose names are `scope`, with the declaration that it refers to.
    pub(crate) fn written_type(
        &self,
        ty: &ast::Type,
        scope: &Scope,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (Ty, Option<Meaning>) {
        let meaning = scope.get(Namespace::Templates, &ty.element.text).map(|entry| entry.meaning);
        let (element, meaning) = match (ty.element.text.as_str(), meaning) {
            ("int", _) => (Ty::INT, None),
            ("real", _) => (Ty::REAL, None),
            ("bool", _) => (Ty::BOOL, None),
            (_, Some(Meaning::Type(id))) => (self.declared_type(id), meaning),
            (_, Some(Meaning::Template(id))) if self[id].is_interface => (self.template_type(id), meaning),
            ("string", _) => (Ty::Text, None),
            ("delay", _) => (Ty::Delay, None),
            (_, Some(Meaning::Faulty)) => (Ty::Unknown, None),
            _ => {
                diagnostics.push(self.no_type(&ty.element, scope, meaning));
                (Ty::Unknown, None)
            }
        };
        ((0..ty.lists).fold(element, |ty, _| ty.list()), meaning)
    }

    fn no_type(&self, name: &ast::Name, scope: &Scope, meaning: Option<Meaning>) -> Diagnostic {
        if let Some(Meaning::Ambiguous(first, second)) = meaning {
            return crate::declare::imported_twice(name, first, second);
        }
        let is_type = |meaning| match meaning {
            Meaning::Template(id) => self[id].is_interface,
            _ => matches!(meaning, Meaning::Type(_)),
        };
        let declared = scope.entries(Namespace::Templates).filter(|(_, entry)| is_type(entry.meaning));
        let help = match name.text.to_lowercase().as_str() {
            _ if meaning.is_some() => "this is a template; an `interface` is the type of the templates that fit it".into(),
            "double" | "float" | "f64" | "number" => "write `real`".into(),
            "short" | "long" | "integer" | "i64" | "i32" | "nat" | "unsigned" => "write `int`".into(),
            "boolean" => "write `bool`".into(),
            "str" | "text" | "string" => "write `string`".into(),
            "distribution" | "dist" => "write `delay`".into(),
            _ => did_you_mean(&name.text, declared.map(|(name, _)| name))
                .or_else(|| crate::load::std_help(&name.text))
                .unwrap_or_else(|| {
                    "the types are `int`, `real`, `bool`, `string`, `delay`, enums, records, interfaces, and lists such \
                     as `[int]`"
                        .into()
                }),
        };
        Diagnostic::new(codes::UNKNOWN_NAME, format!("there is no type `{}`", name.text))
            .label(name.span, "not a type")
            .help(help)
    }
}

//! A checked program: its modules, templates, definitions and tests.

use std::ops::Index;
use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, FileId, Span, did_you_mean, id_type};

use crate::hir::{Application, Body, Condition, Expect, Family, Signature};
use crate::symbols::Uses;
use crate::{Ty, TypeDeclaration, TypeId, Units, codes};

id_type!(
    /// A template, a model or an interface of a [`Program`].
    pub TemplateId
);
id_type!(
    /// A parameter or a member of a template, or a `let` or a `fn` of a file.
    pub DefinitionId
);
id_type!(pub(crate) ModuleId);

/// A file with all that it imports. It can be expanded only if [`crate::check`] found no error.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// A module comes after those that it imports, so the root is the last.
    pub(crate) modules: Vec<Module>,
    pub(crate) templates: Vec<Template>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) types: Vec<TypeDeclaration>,
    pub(crate) tests: Vec<Test>,
    pub(crate) uses: Uses,
    pub(crate) has_errors: bool,
    pub units: Units,
    /// The names of the activities that the checker has warned of.
    pub(crate) never_enabled: FxHashSet<Span>,
}

/// The kinds of name that do not clash with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Values,
    Functions,
    /// Also enums, records and interfaces.
    Templates,
}

impl Namespace {
    pub const ALL: [Namespace; 3] = [Namespace::Values, Namespace::Functions, Namespace::Templates];
}

/// What a name of a file or a template stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Definition(DefinitionId),
    Template(TemplateId),
    Type(TypeId),
    /// Two `use ...::*` bring different things of this name.
    Ambiguous(Span, Span),
    /// Its declaration has a fault that was reported.
    Faulty,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub meaning: Meaning,
    /// Where the name enters the scope.
    pub span: Span,
    pub is_imported: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    names: [FxHashMap<String, Entry>; 3],
    /// Whether a fault that was reported may have hidden some of its names.
    pub is_incomplete: bool,
}

impl Scope {
    pub fn get(&self, namespace: Namespace, name: &str) -> Option<&Entry> {
        self.names[namespace as usize].get(name)
    }

    pub fn insert(&mut self, namespace: Namespace, name: &str, entry: Entry) {
        self.names[namespace as usize].insert(name.to_owned(), entry);
    }

    pub fn entries(&self, namespace: Namespace) -> impl Iterator<Item = (&str, &Entry)> {
        self.names[namespace as usize].iter().map(|(name, entry)| (name.as_str(), entry))
    }

    pub fn names(&self, namespace: Namespace) -> impl Iterator<Item = &str> {
        self.entries(namespace).map(|(name, _)| name)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Module {
    pub file: FileId,
    pub scope: Scope,
    /// As [`crate::std_files`] has it, if the module is built in.
    pub std_name: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub name: String,
    /// The name.
    pub span: Span,
    pub doc: Option<String>,
    pub is_model: bool,
    /// An interface is a template whose members have types and no definitions.
    pub is_interface: bool,
    pub parameters: Vec<Parameter>,
    /// The names of its studies.
    pub studies: Vec<String>,
    /// The parameters and then the members, in source order.
    pub definitions: Vec<DefinitionId>,
    pub requirements: Vec<Condition>,
    pub invariants: Vec<Condition>,
    pub(crate) module: ModuleId,
    pub(crate) scope: Scope,
    /// The whole item.
    pub(crate) extent: Span,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub span: Span,
    pub ty: Ty,
    pub has_default: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefinitionKind {
    Parameter,
    Let,
    Function,
    Place { is_public: bool },
    Activity,
    Part,
    Reward,
    Measure,
    Study,
}

impl DefinitionKind {
    /// As a message names it: "a place".
    pub fn described(self) -> &'static str {
        match self {
            DefinitionKind::Parameter => "a parameter",
            DefinitionKind::Let => "a `let`",
            DefinitionKind::Function => "a function",
            DefinitionKind::Place { .. } => "a place",
            DefinitionKind::Activity => "an activity",
            DefinitionKind::Part => "a part",
            DefinitionKind::Reward => "a reward",
            DefinitionKind::Measure => "a measure",
            DefinitionKind::Study => "a study",
        }
    }

    pub fn is_place(self) -> bool {
        matches!(self, DefinitionKind::Place { .. })
    }
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    /// The name.
    pub span: Span,
    pub doc: Option<String>,
    pub kind: DefinitionKind,
    /// The template that declares it, and its position in [`Template::definitions`].
    pub owner: Option<(TemplateId, usize)>,
    pub(crate) module: ModuleId,
    /// Both are set when the checker first needs them, in whatever order the source uses its names.
    pub(crate) signature: OnceLock<Signature>,
    pub(crate) body: OnceLock<Body>,
}

impl Definition {
    pub fn ty(&self) -> &Ty {
        self.signature.get().map_or(&Ty::Unknown, |signature| &signature.ty)
    }

    /// Whether its value depends on nothing but parameters.
    pub fn is_static(&self) -> bool {
        self.signature.get().is_some_and(|signature| signature.reads.marking.or(signature.reads.measure).is_none())
    }

    /// The family of a `let`, a measure, a reward, an activity or a `join`.
    pub fn family(&self) -> Option<&Family> {
        self.signature.get()?.family.as_deref()
    }

    pub fn body(&self) -> &Body {
        self.body.get().unwrap_or(&Body::Error)
    }
}

/// A `test` item.
#[derive(Clone, Debug)]
pub struct Test {
    pub name: String,
    /// The name.
    pub span: Span,
    pub doc: Option<String>,
    pub application: Application,
    pub expects: Vec<Expect>,
    /// The `expect require` of a test that has one, with the words that the message must hold.
    pub refusal: Option<(Span, Option<String>)>,
    pub snapshot: Snapshot,
}

/// How much of its net a test keeps as its snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snapshot {
    Whole,
    /// Of the templates of other files, only what their users see.
    Interface,
    None,
}

impl Index<TemplateId> for Program {
    type Output = Template;

    fn index(&self, id: TemplateId) -> &Template {
        &self.templates[id.index()]
    }
}

impl Index<DefinitionId> for Program {
    type Output = Definition;

    fn index(&self, id: DefinitionId) -> &Definition {
        &self.definitions[id.index()]
    }
}

impl Program {
    /// The templates and models that the root file declares, in source order.
    pub fn templates(&self) -> impl Iterator<Item = TemplateId> + '_ {
        (0..self.templates.len())
            .map(TemplateId::new)
            .filter(|id| self[*id].module == self.root() && !self[*id].is_interface)
    }

    /// The template or model that the root file declares or imports as `name`.
    pub fn find_template(&self, name: &str) -> Result<TemplateId, Diagnostic> {
        let scope = &self.module(self.root()).scope;
        if let Some(Entry { meaning: Meaning::Template(id), .. }) = scope.get(Namespace::Templates, name)
            && !self[*id].is_interface
        {
            return Ok(*id);
        }
        let help = did_you_mean(name, scope.names(Namespace::Templates))
            .or_else(|| choices("the file has", self.templates().map(|id| self[id].name.as_str())));
        Err(Diagnostic::new(codes::UNKNOWN_NAME, format!("there is no model or template `{name}`")).maybe_help(help))
    }

    /// The position of a parameter of `template`.
    pub fn find_parameter(&self, template: TemplateId, name: &str) -> Result<usize, Diagnostic> {
        self.find(template, name, DefinitionKind::Parameter).map(|id| self[id].owner.map_or(0, |(_, at)| at))
    }

    /// The member of `template` that has this name and kind.
    pub fn find(&self, template: TemplateId, name: &str, kind: DefinitionKind) -> Result<DefinitionId, Diagnostic> {
        let template = &self[template];
        let noun = kind.described().rsplit(' ').next().unwrap_or_default();
        let mut error = Diagnostic::new(codes::UNKNOWN_NAME, format!("`{}` has no {noun} `{name}`", template.name));
        if let Some(Entry { meaning: Meaning::Definition(id), .. }) = template.scope.get(Namespace::Values, name) {
            if self[*id].kind == kind {
                return Ok(*id);
            }
            error = error.label(self[*id].span, format!("this is {}", self[*id].kind.described()));
        }
        let names =
            template.definitions.iter().map(|id| &self[*id]).filter(|d| d.kind == kind).map(|d| d.name.as_str());
        let help = did_you_mean(name, names.clone()).or_else(|| choices("it has", names));
        Err(error.help(help.unwrap_or_else(|| format!("it has no {noun} at all"))))
    }

    /// What stands for `member` in `template`: itself, or its namesake if one of the two belongs to an interface.
    pub fn counterpart(&self, template: TemplateId, member: DefinitionId) -> Option<DefinitionId> {
        let definition = &self[member];
        if definition.owner.is_none_or(|(owner, _)| owner == template) {
            return Some(member);
        }
        let is_function = definition.kind == DefinitionKind::Function;
        let namespace = if is_function { Namespace::Functions } else { Namespace::Values };
        match self[template].scope.get(namespace, &definition.name)?.meaning {
            Meaning::Definition(id) => Some(id),
            _ => None,
        }
    }

    /// The `test` items of the root file, in source order.
    pub fn tests(&self) -> &[Test] {
        &self.tests
    }

    pub fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// Whether the checker has warned that the activity whose name is at `span` can never be enabled.
    pub fn is_never_enabled(&self, span: Span) -> bool {
        self.never_enabled.contains(&span)
    }

    /// The names of the `pub` places of all modules.
    pub fn public_places(&self) -> impl Iterator<Item = Span> + '_ {
        let public = DefinitionKind::Place { is_public: true };
        self.definitions.iter().filter(move |definition| definition.kind == public).map(|definition| definition.span)
    }

    /// Whether `span` lies in the standard library.
    pub fn is_std(&self, span: Span) -> bool {
        self.modules.iter().any(|module| module.std_name.is_some() && module.file == span.file)
    }

    pub(crate) fn root(&self) -> ModuleId {
        ModuleId::new(self.modules.len().saturating_sub(1))
    }

    pub(crate) fn module(&self, id: ModuleId) -> &Module {
        &self.modules[id.index()]
    }
}

/// A line of help that lists the first few of `names`, if there are any.
pub(crate) fn choices<'a>(opening: &str, names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const SHOWN: usize = 12;
    let mut shown: Vec<String> = names.into_iter().take(SHOWN + 1).map(|name| format!("`{name}`")).collect();
    if let Some(beyond) = shown.get_mut(SHOWN) {
        *beyond = "…".into();
    }
    (!shown.is_empty()).then(|| format!("{opening} {}", shown.join(", ")))
}

//! Enters every declaration and import in its scope, so that the checker can meet names in any order.

mod types;

use std::sync::OnceLock;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Span, did_you_mean};
use sant_syntax::ast::{self, ItemKind, MemberKind};

use crate::load::Parsed;
use crate::program::{Entry, Meaning, Module, ModuleId, Namespace, Scope, choices};
use crate::{Definition, DefinitionId, DefinitionKind, Parameter, Program, Template, TemplateId, Ty, TypeId, codes};

/// The source of a definition.
#[derive(Clone, Copy)]
pub(crate) enum Declaration<'a> {
    Parameter(&'a ast::Param),
    /// A `let` or a `measure`.
    Formula(&'a ast::Let),
    Function(&'a ast::Function),
    Place(&'a ast::Place),
    Activity(&'a ast::Activity),
    Part(&'a ast::Part),
    Reward(&'a ast::Reward),
    Study(&'a ast::Study),
    /// The function that makes a record from its fields.
    Record(TypeId, &'a ast::Record),
    Listed(&'a ast::Listed),
}

/// The source of each definition and template of a program, by id.
#[derive(Default)]
pub(crate) struct Syntax<'a> {
    pub modules: &'a [Parsed],
    pub definitions: Vec<Declaration<'a>>,
    /// The whole text of each definition.
    pub extents: Vec<Span>,
    /// `None` for an interface.
    pub templates: Vec<Option<&'a ast::Template>>,
}

pub(crate) fn declare<'a>(modules: &'a [Parsed], diagnostics: &mut Vec<Diagnostic>) -> (Program, Syntax<'a>) {
    let syntax = Syntax { modules, ..Syntax::default() };
    let mut declaring = Declaring { program: Program::default(), syntax, diagnostics };
    modules.iter().for_each(|module| declaring.module(module));
    declaring.refuse_recursive_templates();
    (declaring.program, declaring.syntax)
}

pub(crate) fn imported_twice(name: &ast::Name, first: Span, second: Span) -> Diagnostic {
    Diagnostic::new(codes::IMPORT, format!("`{}` is imported from two modules", name.text))
        .label(name.span, "which one is meant?")
        .label(first, "this brings one")
        .label(second, "and this another")
        .help("import the one that you mean by name")
}

pub(crate) fn declared_twice(name: &ast::Name, first: Span) -> Diagnostic {
    Diagnostic::new(codes::DUPLICATE, format!("`{}` is declared twice", name.text))
        .label(name.span, "declared again here")
        .label(first, "first declared here")
}

struct Declaring<'a, 'd> {
    program: Program,
    syntax: Syntax<'a>,
    diagnostics: &'d mut Vec<Diagnostic>,
}

impl<'a> Declaring<'a, '_> {
    fn current_module(&self) -> ModuleId {
        ModuleId::new(self.program.modules.len())
    }

    fn module(&mut self, parsed: &'a Parsed) {
        let mut scope = Scope::default();
        let (first_template, first_definition) = (self.program.templates.len(), self.program.definitions.len());
        let (mut imports, mut globs) = (parsed.imports.iter(), Vec::new());
        for item in &parsed.tree.items {
            let mut define = |name, kind, declaration| {
                self.define(&mut scope, None, name, (&item.doc, item.span), kind, declaration)
            };
            match &item.kind {
                ItemKind::Let(formula) => _ = define(&formula.name, DefinitionKind::Let, Declaration::Formula(formula)),
                ItemKind::Fn(f) => _ = define(&f.name, DefinitionKind::Function, Declaration::Function(f)),
                ItemKind::Template(template) => {
                    let id = self.template(template, item);
                    self.enter(&mut scope, Namespace::Templates, &template.name, Meaning::Template(id), false);
                }
                ItemKind::Enum(declared) => self.enumeration(&mut scope, declared, item),
                ItemKind::Record(record) => self.record(&mut scope, record, item),
                ItemKind::Interface(interface) => self.interface(&mut scope, interface, item),
                ItemKind::Use(import) => match (&import.imports, imports.next().copied().flatten()) {
                    (ast::Imports::All(span), Some(module)) => globs.push((module, *span)),
                    (ast::Imports::All(_), None) => scope.is_incomplete = true,
                    (ast::Imports::Named(names), module) => {
                        names.iter().for_each(|name| self.import(&mut scope, module, name));
                    }
                },
                ItemKind::Test(_) => {}
                ItemKind::Error(name) => declare_faulty(&mut scope, name.as_ref()),
            }
        }
        self.import_all(&mut scope, &globs);
        self.resolve_types(&scope, first_template, first_definition);
        self.program.modules.push(Module { file: parsed.file, scope, std_name: parsed.std_name.clone() });
    }

    fn import(&mut self, scope: &mut Scope, module: Option<ModuleId>, import: &ast::Import) {
        let (name, alias) = (&import.name, import.alias.as_ref().unwrap_or(&import.name));
        let Some(module) = module else { return declare_faulty(scope, Some(alias)) };
        let own = |namespace| self.program.module(module).scope.get(namespace, &name.text).filter(|e| !e.is_imported);
        let found: Vec<_> = Namespace::ALL.into_iter().filter_map(|space| Some((space, own(space)?.meaning))).collect();
        if found.is_empty() {
            declare_faulty(scope, Some(alias));
            self.diagnostics.extend(not_exported(&self.program.module(module).scope, name));
        }
        for (namespace, meaning) in found {
            self.program.uses.record(name.span, meaning);
            self.enter(scope, namespace, alias, meaning, true);
        }
    }

    /// What a file declares or imports by name hides what `*` brings.
    fn import_all(&self, scope: &mut Scope, globs: &[(ModuleId, Span)]) {
        let mut brought = FxHashSet::default();
        for &(module, span) in globs {
            let exported = &self.program.module(module).scope;
            scope.is_incomplete |= exported.is_incomplete;
            for namespace in Namespace::ALL {
                for (name, entry) in exported.entries(namespace).filter(|(_, entry)| !entry.is_imported) {
                    let meaning = match scope.get(namespace, name) {
                        None => entry.meaning,
                        Some(old) if old.meaning == entry.meaning || !brought.contains(&(namespace, name)) => continue,
                        Some(old) => Meaning::Ambiguous(old.span, span),
                    };
                    brought.insert((namespace, name));
                    scope.insert(namespace, name, Entry { meaning, span, is_imported: true });
                }
            }
        }
    }

    fn template(&mut self, template: &'a ast::Template, item: &ast::Item) -> TemplateId {
        let id = TemplateId::new(self.program.templates.len());
        let (mut scope, mut definitions) = (Scope::default(), Vec::new());
        let (mut parameters, mut studies) = (Vec::new(), Vec::new());
        for parameter in &template.params {
            let ast::Param { name, doc, default, .. } = parameter;
            let (owner, declaration) = (Some((id, definitions.len())), Declaration::Parameter(parameter));
            definitions.push(self.define(
                &mut scope,
                owner,
                name,
                (doc, parameter.span),
                DefinitionKind::Parameter,
                declaration,
            ));
            // Its type may be declared further down.
            let ty = Ty::Unknown;
            parameters.push(Parameter { name: name.text.clone(), span: name.span, ty, has_default: default.is_some() });
        }
        for member in &template.members {
            if let MemberKind::Error(name) = &member.kind {
                declare_faulty(&mut scope, name.as_ref());
            }
            let Some((name, kind, declaration)) = declaration_of(member) else { continue };
            if matches!(kind, DefinitionKind::Measure | DefinitionKind::Study) && !template.is_model {
                self.diagnostics.push(
                    Diagnostic::new(codes::MISPLACED, format!("{} belongs in a model", kind.described()))
                        .label(name.span, "declared in a template")
                        .label(template.name.span, "write `model` for `template` here")
                        .note("a template may declare a `reward` or a `let`, for a model to measure"),
                );
            }
            studies.extend((kind == DefinitionKind::Study).then(|| name.text.clone()));
            let owner = Some((id, definitions.len()));
            definitions.push(self.define(&mut scope, owner, name, (&member.doc, member.span), kind, declaration));
        }
        self.syntax.templates.push(Some(template));
        self.program.templates.push(Template {
            name: template.name.text.clone(),
            span: template.name.span,
            doc: item.doc.clone(),
            is_model: template.is_model,
            is_interface: false,
            parameters,
            studies,
            definitions,
            requirements: Vec::new(),
            invariants: Vec::new(),
            module: self.current_module(),
            scope,
            extent: item.span,
        });
        id
    }

    fn define(
        &mut self,
        scope: &mut Scope,
        owner: Option<(TemplateId, usize)>,
        name: &ast::Name,
        text: (&ast::Doc, Span),
        kind: DefinitionKind,
        declaration: Declaration<'a>,
    ) -> DefinitionId {
        let id = self.add_definition(owner, name, text, kind, declaration);
        let namespace = if kind == DefinitionKind::Function { Namespace::Functions } else { Namespace::Values };
        self.enter(scope, namespace, name, Meaning::Definition(id), false);
        id
    }

    fn add_definition(
        &mut self,
        owner: Option<(TemplateId, usize)>,
        name: &ast::Name,
        (doc, extent): (&ast::Doc, Span),
        kind: DefinitionKind,
        declaration: Declaration<'a>,
    ) -> DefinitionId {
        let id = DefinitionId::new(self.program.definitions.len());
        self.syntax.definitions.push(declaration);
        self.syntax.extents.push(extent);
        self.program.definitions.push(Definition {
            name: name.text.clone(),
            span: name.span,
            doc: doc.clone(),
            kind,
            owner,
            module: self.current_module(),
            signature: OnceLock::new(),
            body: OnceLock::new(),
        });
        id
    }

    fn enter(&mut self, scope: &mut Scope, space: Namespace, name: &ast::Name, meaning: Meaning, is_imported: bool) {
        self.program.uses.record(name.span, meaning);
        match scope.get(space, &name.text) {
            Some(first) if first.meaning != meaning && first.meaning != Meaning::Faulty => {
                let help = (is_imported || first.is_imported).then(|| "`use m::X as Y;` renames an import".into());
                self.diagnostics.push(declared_twice(name, first.span).maybe_help(help));
            }
            _ => scope.insert(space, &name.text, Entry { meaning, span: name.span, is_imported }),
        }
    }

    /// Reports one error for each group of templates that contain each other.
    fn refuse_recursive_templates(&mut self) {
        let program = &self.program;
        let mut graph = DiGraph::<(), Span>::new();
        program.templates.iter().for_each(|_| _ = graph.add_node(()));
        for (definition, declaration) in program.definitions.iter().zip(&self.syntax.definitions) {
            let (Declaration::Part(part), Some((owner, _))) = (declaration, definition.owner) else { continue };
            let name = &part.template.name;
            let entry = program.module(definition.module).scope.get(Namespace::Templates, &name.text);
            if let (Some(Entry { meaning: Meaning::Template(inner), .. }), []) = (entry, &part.template.steps[..]) {
                graph.add_edge(NodeIndex::new(owner.index()), NodeIndex::new(inner.index()), name.span);
            }
        }
        let groups = petgraph::algo::kosaraju_scc(&graph);
        let mut group_of = vec![0; graph.node_count()];
        for (number, group) in groups.iter().enumerate() {
            group.iter().for_each(|node| group_of[node.index()] = number);
        }
        let mut faults: Vec<Option<Diagnostic>> = vec![None; groups.len()];
        for edge in graph.raw_edges() {
            let (outer, inner) = (edge.source().index(), edge.target().index());
            if group_of[outer] == group_of[inner] {
                let (fault, name) = (&mut faults[group_of[outer]], |at: usize| &program.templates[at].name);
                let so_far = fault.take().unwrap_or_else(|| {
                    Diagnostic::new(codes::RECURSION, format!("the template `{}` contains itself", name(outer)))
                        .help("templates are not recursive; a family makes many parts: `join part[i in 1..n] = ...`")
                });
                let span = if so_far.labels.len() < 8 { edge.weight } else { Span::NONE };
                *fault = Some(so_far.label(span, format!("`{}` contains `{}` here", name(outer), name(inner))));
            }
        }
        self.diagnostics.extend(faults.into_iter().flatten());
    }
}

fn declaration_of(member: &ast::Member) -> Option<(&ast::Name, DefinitionKind, Declaration<'_>)> {
    use DefinitionKind as Kind;
    Some(match &member.kind {
        MemberKind::Let(formula) => (&formula.name, Kind::Let, Declaration::Formula(formula)),
        MemberKind::Measure(formula) => (&formula.name, Kind::Measure, Declaration::Formula(formula)),
        MemberKind::Fn(function) => (&function.name, Kind::Function, Declaration::Function(function)),
        MemberKind::Place(place) => (&place.name, Kind::Place { is_public: place.public }, Declaration::Place(place)),
        MemberKind::Activity(activity) => (&activity.name, Kind::Activity, Declaration::Activity(activity)),
        MemberKind::Part(part) => (&part.name, Kind::Part, Declaration::Part(part)),
        MemberKind::Reward(reward) => (&reward.name, Kind::Reward, Declaration::Reward(reward)),
        MemberKind::Study(study) => (&study.name, Kind::Study, Declaration::Study(study)),
        MemberKind::Require(_) | MemberKind::Invariant(_) | MemberKind::Error(_) => return None,
    })
}

/// Keeps the uses of a name quiet whose declaration has a fault.
fn declare_faulty(scope: &mut Scope, name: Option<&ast::Name>) {
    let Some(name) = name else { return scope.is_incomplete = true };
    for namespace in Namespace::ALL {
        if scope.get(namespace, &name.text).is_none() {
            scope.insert(
                namespace,
                &name.text,
                Entry { meaning: Meaning::Faulty, span: name.span, is_imported: false },
            );
        }
    }
}

fn not_exported(module: &Scope, name: &ast::Name) -> Option<Diagnostic> {
    let entries = || Namespace::ALL.into_iter().flat_map(|namespace| module.entries(namespace));
    let mut own: Vec<&str> = entries().filter(|(_, entry)| !entry.is_imported).map(|(name, _)| name).collect();
    own.sort_unstable();
    let help = if entries().any(|(other, _)| other == name.text) {
        Some("the module only imports it; import it from the module that declares it".into())
    } else {
        did_you_mean(&name.text, own.iter().copied()).or_else(|| choices("it declares", own))
    };
    let fault = Diagnostic::new(codes::IMPORT, format!("the module declares no `{}`", name.text));
    (!module.is_incomplete).then(|| fault.label(name.span, "not in that module").maybe_help(help))
}

//! What each name of the root file refers to, for editors.

use sant_diagnostics::{FileId, Span};
use sant_net::Distribution;

use crate::hir::Body;
use crate::program::{Meaning, Namespace, Scope};
use crate::{Definition, DefinitionId, DefinitionKind, Program, TemplateId, Ty, TypeId, TypeKind, builtins};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Template,
    /// An enum, a record or an interface.
    Type,
    /// A value of an enum, or a field of a record.
    Entry,
    Definition(DefinitionKind),
    /// A binder, a function's parameter, or a `let` or `var` of a block.
    Local,
    Builtin,
}

/// Something that has a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// The name in its declaration; [`Span::NONE`] for what is built in.
    pub definition: Span,
    /// One line in the style of a declaration: `place Working: [int]`.
    pub detail: String,
    pub doc: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Definition(DefinitionId),
    Template(TemplateId),
    Type(TypeId),
    /// The value or the field of a type at this position.
    Entry(TypeId, usize),
    /// The local that is declared at this span.
    Local(Span),
    Builtin(&'static builtins::Function),
    Distribution(Distribution),
}

#[derive(Clone, Debug)]
struct Local {
    name: String,
    span: Span,
    ty: Ty,
    /// The text in which it can be seen.
    extent: Span,
}

/// The names that the checker resolved.
#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    names: Vec<(Span, Target)>,
    locals: Vec<Local>,
    /// The text of each test, whose expectations see the members of its template.
    tests: Vec<(Span, TemplateId)>,
}

fn target(meaning: Meaning) -> Option<Target> {
    match meaning {
        Meaning::Definition(id) => Some(Target::Definition(id)),
        Meaning::Template(id) => Some(Target::Template(id)),
        Meaning::Type(id) => Some(Target::Type(id)),
        Meaning::Ambiguous(..) | Meaning::Faulty => None,
    }
}

fn holds(span: Span, offset: u32) -> bool {
    (span.start..=span.end).contains(&offset)
}

impl Uses {
    pub fn record(&mut self, span: Span, meaning: Meaning) {
        self.record_target(span, target(meaning));
    }

    pub fn record_target(&mut self, span: Span, target: Option<Target>) {
        self.names.extend(target.map(|target| (span, target)));
    }

    pub fn record_entry(&mut self, span: Span, declaration: TypeId, position: usize) {
        self.names.push((span, Target::Entry(declaration, position)));
    }

    pub fn record_builtin(&mut self, span: Span, function: &'static builtins::Function) {
        self.names.push((span, Target::Builtin(function)));
    }

    pub fn record_distribution(&mut self, span: Span, distribution: Distribution) {
        self.names.push((span, Target::Distribution(distribution)));
    }

    pub fn record_test(&mut self, extent: Span, template: TemplateId) {
        self.tests.push((extent, template));
    }

    pub fn declare_local(&mut self, name: &str, span: Span, ty: &Ty, extent: Span) -> Target {
        self.locals.push(Local { name: name.to_owned(), span, ty: ty.clone(), extent });
        self.names.push((span, Target::Local(span)));
        Target::Local(span)
    }

    pub fn keep_only(&mut self, file: FileId) {
        self.names.retain(|(span, _)| span.file == file);
        self.locals.retain(|local| local.span.file == file);
        self.tests.retain(|(span, _)| span.file == file);
    }

    fn at(&self, offset: u32) -> Option<(Span, Target)> {
        self.names.iter().copied().find(|(span, _)| holds(*span, offset))
    }

    /// The locals that can be seen at `offset`, the innermost first.
    fn locals_at(&self, offset: u32) -> impl Iterator<Item = &Local> {
        self.locals.iter().rev().filter(move |local| holds(local.extent, offset))
    }
}

impl Program {
    /// The name at a byte offset of the root file, in a use or a declaration, and what it stands for.
    pub fn symbol_at(&self, offset: u32) -> Option<(Span, Symbol)> {
        let (span, target) = self.uses.at(offset)?;
        Some((span, self.symbol(target)?))
    }

    /// Every name in the root file that stands for the same as the one at `offset`, in source order.
    pub fn references_at(&self, offset: u32) -> Vec<Span> {
        let wanted = self.uses.at(offset).map(|(_, target)| target);
        let mut spans: Vec<Span> =
            self.uses.names.iter().filter(|(_, t)| Some(*t) == wanted).map(|(span, _)| *span).collect();
        spans.sort_unstable();
        spans.dedup();
        spans
    }

    /// All that can be named at `offset`, sorted by name.
    pub fn names_at(&self, offset: u32) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> = self.uses.locals_at(offset).map(local_symbol).collect();
        symbols.extend(self.scopes_at(offset).flat_map(|scope| self.symbols_in(scope, &Namespace::ALL)));
        let built_in = builtins::FUNCTIONS.iter().map(Target::Builtin);
        let distributions = Distribution::ALL.iter().copied().map(Target::Distribution);
        symbols.extend(built_in.chain(distributions).filter_map(|target| self.symbol(target)));
        // The sort is stable, so of two with one name the inner one stays.
        let key = |symbol: &Symbol| {
            (
                symbol.name.clone(),
                symbol.detail.starts_with("fn "),
                matches!(symbol.kind, SymbolKind::Template | SymbolKind::Type),
            )
        };
        symbols.sort_by_cached_key(key);
        symbols.dedup_by_key(|symbol| key(symbol));
        symbols
    }

    /// What may follow the dot after `path`, written at `offset`: the name of an enum, or those of parts and records
    /// within each other.
    pub fn members_at(&self, offset: u32, path: &[&str]) -> Vec<Symbol> {
        let type_in = |scope: &Scope, name: &str| match scope.get(Namespace::Values, name)?.meaning {
            Meaning::Definition(id) => Some(self[id].ty()),
            _ => None,
        };
        let step = |ty: &Ty, name: &&str| match ty.innermost() {
            Ty::Part(template) | Ty::Replicas(template) => type_in(&self[*template].scope, name),
            Ty::Record(record) => Some(&self[record.id].entries[*self[record.id].positions.get(*name)?].ty),
            _ => None,
        };
        let entries = |id: TypeId| (0..self[id].entries.len()).filter_map(move |at| self.symbol(Target::Entry(id, at)));
        let Some((head, rest)) = path.split_first() else { return Vec::new() };
        let local = self.uses.locals_at(offset).find(|local| local.name == *head).map(|local| &local.ty);
        let first = local.or_else(|| self.scopes_at(offset).find_map(|scope| type_in(scope, head)));
        let declared = self.scopes_at(offset).find_map(|scope| scope.get(Namespace::Templates, head));
        let mut symbols = match first.and_then(|first| rest.iter().try_fold(first, step)).map(Ty::innermost) {
            Some(Ty::Part(template) | Ty::Replicas(template)) => {
                self.symbols_in(&self[*template].scope, &[Namespace::Values, Namespace::Functions])
            }
            Some(Ty::Record(record)) => entries(record.id).collect(),
            _ => match declared.map(|entry| entry.meaning) {
                Some(Meaning::Type(id)) if rest.is_empty() && matches!(self[id].kind, TypeKind::Enum(_)) => {
                    entries(id).collect()
                }
                _ => Vec::new(),
            },
        };
        symbols.retain(|s| !matches!(s.kind, SymbolKind::Definition(DefinitionKind::Measure | DefinitionKind::Study)));
        symbols.sort_by(|a, b| a.name.cmp(&b.name));
        symbols
    }

    fn scopes_at(&self, offset: u32) -> impl Iterator<Item = &Scope> {
        let extents = self.templates().map(|id| (self[id].extent, id)).chain(self.uses.tests.iter().copied());
        let templates = extents.filter(move |(extent, _)| holds(*extent, offset)).map(|(_, id)| &self[id].scope);
        templates.chain(self.modules.last().map(|root| &root.scope))
    }

    fn symbols_in(&self, scope: &Scope, namespaces: &[Namespace]) -> Vec<Symbol> {
        let entries = namespaces.iter().flat_map(|namespace| scope.entries(*namespace));
        entries
            .filter_map(|(name, entry)| Some(Symbol { name: name.into(), ..self.symbol(target(entry.meaning)?)? }))
            .collect()
    }

    fn symbol(&self, target: Target) -> Option<Symbol> {
        let built_in = |name: &str, detail, doc: Option<&str>| Symbol {
            name: name.into(),
            kind: SymbolKind::Builtin,
            definition: Span::NONE,
            detail,
            doc: doc.map(String::from),
        };
        Some(match target {
            Target::Local(span) => local_symbol(self.uses.locals.iter().find(|local| local.span == span)?),
            Target::Builtin(f) => built_in(f.name, format!("fn {}({})", f.name, f.parameters.join(", ")), Some(f.doc)),
            Target::Distribution(distribution) => {
                let names: Vec<&str> = distribution.parameters().iter().map(|(name, _)| *name).collect();
                built_in(distribution.name(), format!("~ {}({})", distribution.name(), names.join(", ")), None)
            }
            Target::Definition(id) => {
                let Definition { name, span, doc, kind, .. } = &self[id];
                let (kind, detail) = (SymbolKind::Definition(*kind), self.detail(&self[id]));
                Symbol { name: name.clone(), kind, definition: *span, detail, doc: doc.clone() }
            }
            Target::Type(id) => {
                let declared = &self[id];
                let (keyword, entries) = match declared.kind {
                    TypeKind::Enum(_) => ("enum", declared.names().collect::<Vec<_>>().join(", ")),
                    TypeKind::Record(_) => {
                        ("record", parameter_list(declared.entries.iter().map(|it| (&it.name, &it.ty))))
                    }
                };
                let (name, detail) = (declared.name.clone(), format!("{keyword} {} {{ {entries} }}", declared.name));
                Symbol { name, kind: SymbolKind::Type, definition: declared.span, detail, doc: declared.doc.clone() }
            }
            Target::Entry(id, position) => {
                let entry = &self[id].entries[position];
                let (name, detail) = (entry.name.clone(), format!("{}: {}", entry.name, entry.ty));
                Symbol { name, kind: SymbolKind::Entry, definition: entry.span, detail, doc: entry.doc.clone() }
            }
            Target::Template(id) if self[id].is_interface => {
                let interface = &self[id];
                let members: String = interface.definitions.iter().map(|it| self.detail(&self[*it]) + "; ").collect();
                let (name, detail) = (interface.name.clone(), format!("interface {} {{ {members}}}", interface.name));
                Symbol { name, kind: SymbolKind::Type, definition: interface.span, detail, doc: interface.doc.clone() }
            }
            Target::Template(id) => {
                let template = &self[id];
                let keyword = if template.is_model { "model" } else { "template" };
                let parameters = parameter_list(template.parameters.iter().map(|p| (&p.name, &p.ty)));
                let (name, detail) = (template.name.clone(), format!("{keyword} {}({parameters})", template.name));
                Symbol {
                    name,
                    kind: SymbolKind::Template,
                    definition: template.span,
                    detail,
                    doc: template.doc.clone(),
                }
            }
        })
    }

    pub(crate) fn detail(&self, definition: &Definition) -> String {
        let (name, ty) = (&definition.name, definition.ty());
        match (definition.kind, definition.body(), ty.innermost()) {
            (_, Body::Function(function), _) => {
                let parameters = parameter_list(function.parameters.iter().map(|p| (&p.name, &p.ty)));
                format!(
                    "fn {name}({parameters}){}",
                    function.result.as_ref().map_or(String::new(), |_| format!(" -> {ty}"))
                )
            }
            (DefinitionKind::Part, _, Ty::Part(template)) => format!("join {name}: {}", self[*template].name),
            (DefinitionKind::Part, _, Ty::Replicas(template)) => format!("rep {name}: {}", self[*template].name),
            (DefinitionKind::Place { is_public: true }, ..) => format!("pub place {name}: {ty}"),
            (DefinitionKind::Place { .. }, ..) => format!("place {name}: {ty}"),
            (DefinitionKind::Let, ..) => format!("let {name}: {ty}"),
            (DefinitionKind::Measure, ..) => format!("measure {name}: {ty}"),
            (DefinitionKind::Activity, ..) => format!("activity {name}"),
            (DefinitionKind::Reward, ..) => format!("reward {name}"),
            (DefinitionKind::Study, ..) => format!("study {name}"),
            _ => format!("{name}: {ty}"),
        }
    }
}

fn local_symbol(Local { name, span, ty, .. }: &Local) -> Symbol {
    Symbol {
        name: name.clone(),
        kind: SymbolKind::Local,
        definition: *span,
        detail: format!("{name}: {ty}"),
        doc: None,
    }
}

fn parameter_list<'a>(parameters: impl Iterator<Item = (&'a String, &'a Ty)>) -> String {
    parameters.map(|(name, ty)| format!("{name}: {ty}")).collect::<Vec<_>>().join(", ")
}

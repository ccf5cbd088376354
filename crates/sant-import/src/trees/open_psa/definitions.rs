//! The named things of an Open-PSA model, and how a reference finds one.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;

use crate::codes;
use crate::write::Names;
use crate::xml::Element;

sant_diagnostics::id_type!(pub DefinitionId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Gate,
    BasicEvent,
    HouseEvent,
    Parameter,
    /// A common-cause group.
    Group,
    /// A basic event that such a group defines.
    Member(DefinitionId),
}

pub struct Definition<'d> {
    pub kind: Kind,
    pub element: &'d Element,
    pub title: &'d str,
    /// As it is written.
    pub name: String,
    /// The fault tree and the components that hold it, each followed by a dot.
    scope: String,
}

#[derive(Default)]
pub struct Definitions<'d> {
    pub all: Vec<Definition<'d>>,
    /// By its namespace and its full path.
    by_path: FxHashMap<(Namespace, String), DefinitionId>,
    public: FxHashMap<(Namespace, &'d str), DefinitionId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Events,
    Parameters,
    Groups,
}

impl Kind {
    fn namespace(self) -> Namespace {
        match self {
            Kind::Parameter => Namespace::Parameters,
            Kind::Group => Namespace::Groups,
            _ => Namespace::Events,
        }
    }
}

pub fn unsupported(element: &Element) -> Diagnostic {
    let what = match element.name.as_str() {
        "define-event-tree" | "define-initiating-event" | "define-rule" => "event trees are",
        "define-substitution" => "substitutions are",
        "define-alignment" => "alignments are",
        "define-extern-library" | "define-extern-function" | "extern-function" => "external functions are",
        "include" => "included files are",
        other => return element.error(codes::UNSUPPORTED, format!("Open-PSA's `{other}` is not imported")),
    };
    element.error(codes::UNSUPPORTED, format!("{what} not imported, and this is a `{}`", element.name))
}

/// What an element holds beside its label and its attributes, which only describe it.
pub fn content(element: &Element) -> impl Iterator<Item = &Element> {
    element.children.iter().filter(|child| !matches!(child.name.as_str(), "label" | "attributes"))
}

impl<'d> Definitions<'d> {
    /// Adds what `container` defines. Each gets a name among `names`.
    pub fn collect(
        &mut self,
        container: &'d Element,
        scope: &str,
        is_private: bool,
        names: &mut Names,
    ) -> Result<(), Diagnostic> {
        for element in content(container) {
            let is_private = element.given("role").map_or(is_private, |role| role == "private");
            let kind = match element.name.as_str() {
                "model-data" => {
                    self.collect(element, scope, is_private, names)?;
                    continue;
                }
                "define-fault-tree" | "define-component" => {
                    self.collect(element, &format!("{scope}{}.", element.required("name")?), is_private, names)?;
                    continue;
                }
                "define-gate" => Kind::Gate,
                "define-basic-event" => Kind::BasicEvent,
                "define-house-event" => Kind::HouseEvent,
                "define-parameter" => Kind::Parameter,
                "define-CCF-group" => Kind::Group,
                _ => return Err(unsupported(element)),
            };
            let id = self.add(kind, element, scope, is_private, names)?;
            for member in element.all("members").flat_map(|members| &members.children).filter(|_| kind == Kind::Group) {
                self.add(Kind::Member(id), member, scope, is_private, names)?;
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        kind: Kind,
        element: &'d Element,
        scope: &str,
        is_private: bool,
        names: &mut Names,
    ) -> Result<DefinitionId, Diagnostic> {
        let (id, title) = (DefinitionId::new(self.all.len()), element.required("name")?);
        let is_taken = self.by_path.insert((kind.namespace(), format!("{scope}{title}")), id).is_some()
            || !is_private && self.public.insert((kind.namespace(), title), id).is_some();
        if is_taken {
            return Err(element.error(codes::MALFORMED, format!("`{title}` is defined twice")));
        }
        self.all.push(Definition { kind, element, title, name: names.fresh(title), scope: scope.into() });
        Ok(id)
    }

    pub fn get(&self, id: DefinitionId) -> &Definition<'d> {
        &self.all[id.index()]
    }

    /// What `reference`, which stands in the definition `user`, names: first in its own container, then anywhere.
    pub fn find(&self, reference: &Element, user: DefinitionId) -> Result<DefinitionId, Diagnostic> {
        let name = reference.required("name")?;
        let wanted = reference.given("type").unwrap_or(&reference.name);
        let namespace = if wanted == "parameter" { Namespace::Parameters } else { Namespace::Events };
        let fits = |id: &&DefinitionId| match self.get(**id).kind {
            Kind::Gate => matches!(wanted, "gate" | "event"),
            Kind::BasicEvent | Kind::Member(_) => matches!(wanted, "basic-event" | "event"),
            Kind::HouseEvent => matches!(wanted, "house-event" | "event"),
            Kind::Parameter | Kind::Group => true,
        };
        let paths = [format!("{}{name}", self.get(user).scope), name.into()].map(|path| (namespace, path));
        let found = [self.by_path.get(&paths[0]), self.public.get(&(namespace, name)), self.by_path.get(&paths[1])];
        found.into_iter().flatten().find(fits).copied().ok_or_else(|| {
            reference
                .error(codes::MALFORMED, format!("the {} `{name}` is not defined", wanted.replace('-', " ")))
                .help("if the model is spread over several files, put their definitions into one")
        })
    }
}

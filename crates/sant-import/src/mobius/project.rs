//! A project on its way to becoming text: its global variables, and a node for each template or model.

use std::ops::{Index, IndexMut};

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_syntax::quote_name;

use super::atomic::San;
use super::files::{Component, Kind};
use super::place::Places;
use crate::codes;
use crate::cpp;
use crate::report::Report;
use crate::write::{Expr, Names};

sant_diagnostics::id_type!(pub NodeId);

#[derive(Default)]
pub struct Project {
    pub globals: Globals,
    /// A node comes after its parts.
    pub nodes: Vec<Node>,
    /// The top node of each atomic and composed model, by its name in Möbius.
    pub models: FxHashMap<String, NodeId>,
    pub template_names: Names,
    /// Which places are shared with each other.
    pub classes: UnionFind<usize>,
}

#[derive(Default)]
pub struct Node {
    /// As it is written; so are the names in the types below.
    pub name: String,
    /// What it was in Möbius, as a sentence.
    pub origin: String,
    pub file: String,
    pub members: Names,
    pub functions: Names,
    pub places: Places,
    /// The paths of the shared places whose parts disagree on the initial marking, so that this node gives it.
    pub marked: FxHashSet<String>,
    pub parts: Vec<Part>,
    pub san: Option<San>,
    /// The place that is marked until the first stable marking, if a reward needs it.
    pub starting: Option<String>,
    /// Rewards, measures and studies, as text.
    pub questions: String,
    /// For a model: the variables that its studies set.
    pub studied: Option<Vec<usize>>,
    /// For a model: the value of each variable in its first experiment.
    pub defaults: FxHashMap<usize, String>,
}

pub struct Part {
    pub name: String,
    pub node: NodeId,
    /// The number of replicas of a `rep`.
    pub count: Option<Expr>,
    pub sharing: Vec<String>,
}

impl Node {
    pub fn new(name: String, origin: String, file: &str) -> Node {
        Node { name, origin, file: file.into(), functions: Names::of_functions(), ..Node::default() }
    }
}

impl Project {
    pub fn new(components: &[Component], report: &mut Report) -> Result<Project, Diagnostic> {
        let mut project = Project::default();
        let mut seen = FxHashSet::default();
        let (studies, others): (Vec<_>, Vec<_>) = components.iter().partition(|one| one.kind == Kind::Study);
        for component in others.into_iter().chain(studies) {
            if !seen.insert((component.kind.namespace(), &component.name)) {
                return Err(component.root.error(codes::MALFORMED, format!("`{}` is defined twice", component.name)));
            }
            let declared = project.globals.declare(component);
            report.keep(declared);
        }
        project.globals.sort();
        Ok(project)
    }

    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    /// A name for a new member of `node` that hides no global variable.
    pub fn fresh_member(&mut self, node: NodeId, name: &str) -> String {
        self.nodes[node.index()].members.fresh_beside(name, &|written| self.globals.has(written))
    }

    /// Places that are shared need one type: they hold tokens only if each of them does.
    pub fn settle_types(&mut self) {
        let places = self.nodes.iter().flat_map(|node| node.places.iter());
        let signed: FxHashSet<_> =
            places.filter(|place| !place.holds_tokens).map(|place| self.classes.find_mut(place.class)).collect();
        for place in self.nodes.iter_mut().flat_map(|node| node.places.iter_mut()) {
            place.holds_tokens = !signed.contains(&self.classes.find_mut(place.class));
        }
    }
}

impl Index<NodeId> for Project {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Project {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}

/// The global variables of the whole project, which become parameters.
#[derive(Default)]
pub struct Globals {
    /// Each one's written name, with its type.
    pub list: Vec<Expr>,
    by_written_name: FxHashMap<String, usize>,
}

impl Globals {
    fn declare(&mut self, component: &Component) -> Result<(), Diagnostic> {
        let root = component.root;
        for (names, types) in [("GVNameVector", "GVTypeStringVector"), ("LocalGlobalNamesList", "LocalGlobalTypesList")]
        {
            let types = root.words(types);
            for (position, name) in root.words(names).iter().enumerate() {
                let word = types.get(position).map_or("", String::as_str);
                let Some(ty) = word.rsplit(' ').next().and_then(cpp::scalar_type) else {
                    let message =
                        format!("the global variable `{name}` has the type `{word}`, which has no equivalent");
                    return Err(root.field(names)?.error(codes::UNSUPPORTED, message));
                };
                let written = quote_name(name).into_owned();
                let next = self.list.len();
                match *self.by_written_name.entry(written.clone()).or_insert(next) {
                    known if known == next => self.list.push(Expr::atom(written, ty)),
                    // A study keeps the type that a variable had when the study was last saved.
                    known if self.list[known].ty == ty || component.kind == Kind::Study => {}
                    _ => {
                        let message =
                            format!("the global variable `{name}` is a `{word}` here, and of another type elsewhere");
                        return Err(root.field(names)?.error(codes::MALFORMED, message));
                    }
                }
            }
        }
        Ok(())
    }

    /// Orders them by name, as a study does.
    fn sort(&mut self) {
        self.list.sort_by_cached_key(Expr::to_string);
        self.by_written_name = self.list.iter().map(Expr::to_string).zip(0..).collect();
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_written_name.get(quote_name(name).as_ref()).copied()
    }

    pub fn has(&self, written: &str) -> bool {
        self.by_written_name.contains_key(written)
    }
}

//! Reads Rep/Join models. Each join and rep of the tree becomes a node, whose places are those that it shares.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit};
use sant_syntax::quote_name;

use super::files::{Component, Kind};
use super::project::{Node, NodeId, Part, Project};
use super::sharing;
use crate::codes;
use crate::report::{Report, some_of};
use crate::write::Type;
use crate::xml::Element;

struct Builder<'a, 'd, 'r> {
    project: &'a mut Project,
    report: &'a mut Report<'r>,
    unbuilt: FxHashMap<&'a str, &'a Component<'d>>,
    depth: u64,
}

/// The vertices of one composed model, by name.
struct Tree<'a, 'd> {
    component: &'a Component<'d>,
    vertices: FxHashMap<String, &'d Element>,
    children: FxHashMap<String, Vec<String>>,
    root: String,
    built: FxHashMap<String, NodeId>,
}

pub fn add_all(project: &mut Project, components: &[Component], report: &mut Report) -> Result<(), Diagnostic> {
    let composed = || components.iter().filter(|component| component.kind == Kind::Composed);
    // The models keep their names, whatever the vertices are called.
    composed().for_each(|component| project.template_names.reserve(&quote_name(&component.name)));
    let unbuilt = composed().map(|component| (component.name.as_str(), component)).collect();
    let mut builder = Builder { project, report, unbuilt, depth: 0 };
    composed().try_for_each(|component| builder.model(&component.name, component.root).map(drop))
}

fn is_leaf(vertex: &Element) -> bool {
    vertex.optional("Model Name").is_some()
}

impl<'a, 'd> Tree<'a, 'd> {
    fn read(component: &'a Component<'d>) -> Result<Self, Diagnostic> {
        // Such a rep names a file that says which replicas are neighbours, and shares its places as `Place::n`.
        let is_of_topology = |field: &&Element| match field.id() {
            "TopologyFileName" => !matches!(field.text.trim(), "" | "null"),
            "RepSharingInfoElement" => field.text.contains("::"),
            _ => false,
        };
        if let Some(field) = component.root.descendants().find(is_of_topology) {
            return Err(topology_refusal(field, &component.name));
        }
        let (edges, objects): (Vec<_>, Vec<_>) =
            component.root.panel()?.partition(|one| one.class() == "BaseEdgeClass");
        let vertices: FxHashMap<_, _> =
            objects.into_iter().map(|object| Ok((object.word("Name")?, object))).collect::<Result<_, Diagnostic>>()?;
        let mut children = FxHashMap::<_, Vec<_>>::default();
        let mut seen = FxHashSet::default();
        for edge in edges {
            let (mut parent, mut child) = (edge.word("StartVertex")?, edge.word("FinishVertex")?);
            let (Some(start), true) = (vertices.get(&parent), vertices.contains_key(&child)) else {
                return Err(edge.error(
                    codes::MALFORMED,
                    format!("the line from `{parent}` to `{child}` has an end that does not exist"),
                ));
            };
            if is_leaf(start) {
                std::mem::swap(&mut parent, &mut child);
            }
            if seen.insert((parent.clone(), child.clone())) {
                children.entry(parent).or_default().push(child);
            }
        }
        let below: FxHashSet<_> = children.values().flatten().collect();
        let mut roots: Vec<_> = vertices.keys().filter(|name| !below.contains(name)).cloned().collect();
        roots.sort();
        match roots.len() {
            1 => Ok(Tree { component, vertices, children, root: roots.remove(0), built: FxHashMap::default() }),
            count => {
                let message = format!("`{}` is not one tree: it has {count} roots {}", component.name, some_of(&roots));
                Err(component.root.error(codes::MALFORMED, message.trim_end()))
            }
        }
    }
}

impl<'a, 'd> Builder<'a, 'd, '_> {
    /// The top node of the model called `name`, which `user` asks for.
    fn model(&mut self, name: &str, user: &Element) -> Result<NodeId, Diagnostic> {
        if let Some(id) = self.project.models.get(name) {
            return Ok(*id);
        }
        let Some(component) = self.unbuilt.remove(name) else {
            return Err(missing(name, user).note("or it contains itself"));
        };
        let mut tree = Tree::read(component)?;
        let id = self.vertex(&tree.root.clone(), &mut tree)?;
        self.project.models.insert(name.into(), id);
        Ok(id)
    }

    fn vertex(&mut self, name: &str, tree: &mut Tree<'a, 'd>) -> Result<NodeId, Diagnostic> {
        let vertex = tree.vertices[name];
        if let Some(id) = tree.built.get(name) {
            return Ok(*id);
        }
        self.depth += 1;
        self.report
            .limits
            .check(Limit::Nesting, self.depth)
            .map_err(|error| error.label(vertex.span, "in this node"))?;
        let id =
            if is_leaf(vertex) { self.model(&vertex.word("Model Name")?, vertex)? } else { self.inner(name, tree)? };
        self.depth -= 1;
        tree.built.insert(name.into(), id);
        Ok(id)
    }

    fn inner(&mut self, name: &str, tree: &mut Tree<'a, 'd>) -> Result<NodeId, Diagnostic> {
        let (vertex, component) = (tree.vertices[name], tree.component);
        let Some(children) = tree.children.remove(name) else {
            return Err(vertex.error(codes::MALFORMED, format!("`{name}` has no submodel, or contains itself")));
        };
        let ids = children.iter().map(|child| self.vertex(child, tree)).collect::<Result<Vec<_>, _>>()?;
        let is_rep = match vertex.class() {
            "RepPanelObject" if ids.len() == 1 => true,
            "RepPanelObject" => {
                return Err(vertex.error(codes::MALFORMED, format!("the rep `{name}` has several submodels")));
            }
            "JoinPanelObject" => false,
            class => {
                return Err(
                    vertex.error(codes::UNSUPPORTED, format!("`{name}` is a `{class}`, which has no equivalent"))
                );
            }
        };
        let origin =
            format!("The {} `{name}` of the composed model `{}`.", if is_rep { "rep" } else { "join" }, component.name);
        let mut node = Node::new(self.template_name(name, tree), origin, component.file);
        let shared = if is_rep { sharing::of_rep(vertex, &children[0]) } else { sharing::of_join(vertex)? };
        let globals = &self.project.globals;
        let count = is_rep.then(|| vertex.word("RepCount")).transpose()?;
        let count = count.map(|code| {
            globals.constant(&code, Type::Int, component.file, &format!("the count of `{name}`"), self.report)
        });
        let own: FxHashSet<_> = shared.iter().map(|one| quote_name(&one.name).into_owned()).collect();
        for (child, id) in children.iter().zip(ids) {
            let name = node.members.fresh_beside(child, &|written| globals.has(written) || own.contains(written));
            node.parts.push(Part { name, node: id, count: count.clone(), sharing: vec![] });
        }
        sharing::apply(self.project, &mut node, &children, &shared, self.report)?;
        Ok(self.project.add(node))
    }

    fn template_name(&mut self, vertex: &str, tree: &Tree) -> String {
        let (names, model) = (&mut self.project.template_names, &tree.component.name);
        if vertex == tree.root {
            return quote_name(model).into_owned();
        }
        if names.has(&quote_name(vertex)) { names.fresh(&format!("{model}_{vertex}")) } else { names.fresh(vertex) }
    }
}

pub fn topology_refusal(element: &Element, model: &str) -> Diagnostic {
    let message = format!("`{model}` uses replicas with a topology (DARep), which are not imported");
    element
        .error(codes::UNSUPPORTED, message)
        .help("in `.sant`, the parts of a `join` family can share with each other")
}

pub fn missing(name: &str, user: &Element) -> Diagnostic {
    user.error(codes::MALFORMED, format!("the model `{name}` is not among the project's files"))
        .help("give the whole project: its folder, its `.prj` or its archive")
}

//! What a picture shows, apart from where each thing goes.

use sant_diagnostics::id_type;

use crate::text;

id_type!(pub(crate) NodeId);

const NAME_LENGTH: usize = 48;
const NOTE_LENGTH: usize = 34;
const NOTE_LINES: usize = 6;

/// One panel of a picture.
#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub(crate) title: String,
    /// A line under the title.
    pub(crate) remark: String,
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Place {
        /// The initial marking.
        content: String,
        is_extended: bool,
    },
    Activity {
        is_timed: bool,
        /// The number of dots.
        cases: usize,
    },
    InputGate,
    OutputGate,
    /// The gates of a fault tree, whose output is on their left.
    AndGate,
    OrGate,
    /// A box with its text inside: a part, or a state.
    Block {
        is_round: bool,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub shape: Shape,
    pub name: String,
    /// The lines under it.
    pub notes: Vec<String>,
    /// What a pointer that rests on it shows: all that was cut short.
    pub detail: String,
    /// Whether it varies with the parameters of a template, which a dashed outline shows.
    pub is_variable: bool,
    /// A place that is shared with other parts, a `rep`, or an initial state.
    pub is_shaded: bool,
    /// Whether the flow of the picture begins here.
    pub is_start: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stroke {
    Arrow,
    /// Joins a gate to what it belongs to or reads, or a part to its whole.
    Line,
    /// Joins a place to a part that shares it.
    Dotted,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub from: NodeId,
    /// The dot of the activity `from` at which it begins.
    pub case: Option<usize>,
    pub to: NodeId,
    pub stroke: Stroke,
    pub label: Vec<String>,
}

impl Node {
    pub fn new(shape: Shape, name: &str, note: &str) -> Self {
        let detail = [name, note].into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n");
        let (name, notes) = (text::clipped(name, NAME_LENGTH), text::lines(note, NOTE_LENGTH, NOTE_LINES));
        Node { shape, name, notes, detail, is_variable: false, is_shaded: false, is_start: false }
    }

    pub fn cases(&self) -> usize {
        if let Shape::Activity { cases, .. } = self.shape { cases } else { 0 }
    }

    /// Whether edges must come from its left and leave to its right.
    pub fn is_directed(&self) -> bool {
        matches!(self.shape, Shape::Activity { .. } | Shape::InputGate | Shape::OutputGate)
    }
}

impl Diagram {
    pub(crate) fn new(title: String) -> Self {
        Diagram { title, ..Diagram::default() }
    }

    pub(crate) fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }

    /// Adds a sentence to the remark.
    pub(crate) fn say(&mut self, sentence: &str) {
        self.remark = format!("{} {sentence}", self.remark).trim().into();
    }

    /// Leaves out the edges between gates and places if they are so many that they would hide the rest, as the papers
    /// do. The code under each gate names its places.
    pub(crate) fn thin_out(&mut self) {
        const MOST_CHANGED: usize = 10;
        const MOST_READ: usize = 20;
        let nodes = self.nodes.iter().map(|node| node.shape.clone()).collect::<Vec<_>>();
        let changes = |edge: &Edge| nodes[edge.from.index()] == Shape::OutputGate;
        let reads = |edge: &Edge| nodes[edge.to.index()] == Shape::InputGate;
        for (is_link, most, kind) in
            [(&reads as &dyn Fn(&Edge) -> bool, MOST_READ, "Input"), (&changes, MOST_CHANGED, "Output")]
        {
            if self.edges.iter().filter(|edge| is_link(edge)).count() > most {
                self.edges.retain(|edge| !is_link(edge));
                self.say(&format!("{kind} gates are not joined to their places."));
            }
        }
    }

    pub(crate) fn join(&mut self, (from, case): (NodeId, Option<usize>), to: NodeId, stroke: Stroke, label: &str) {
        self.edges.push(Edge { from, case, to, stroke, label: text::lines(label, NOTE_LENGTH, 2) });
    }
}

impl std::ops::Index<NodeId> for Diagram {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

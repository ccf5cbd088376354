//! Reads an atomic SAN: its places, and which gates and arcs belong to each activity and case.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::quote_name;

use super::composed::topology_refusal;
use super::files::{Component, Kind};
use super::place::{Reader, name_of};
use super::project::{Node, Project};
use super::sign::signed_places;
use crate::codes;
use crate::cpp::token::Cursor;
use crate::report::Report;
use crate::write::Type;
use crate::xml::Element;

/// The distance in pixels between the circles of an activity's cases.
const CASE_SPACING: f64 = 12.0;

sant_diagnostics::id_type!(pub GateId);

#[derive(Default)]
pub struct San {
    pub activities: Vec<Activity>,
    /// The position of each activity, by its name in Möbius.
    pub by_name: FxHashMap<String, usize>,
    pub gates: Vec<Gate>,
    pub initialization: String,
    /// What an activity runs before all else, by its written name.
    pub first_clauses: FxHashMap<String, String>,
}

#[derive(Default)]
pub struct Activity {
    /// In Möbius, for messages.
    pub title: String,
    pub name: String,
    pub span: Span,
    /// `None` if it is instantaneous.
    pub delay: Option<Delay>,
    pub input: Side,
    pub cases: Vec<Case>,
    /// The y of its centre.
    height: f64,
}

pub struct Delay {
    pub distribution: String,
    pub parameters: Vec<String>,
    pub activation: String,
    pub reactivation: String,
}

/// The arcs, by the written names of their places, and the gates on one side of an activity.
#[derive(Default)]
pub struct Side {
    pub places: Vec<String>,
    pub gates: Vec<GateId>,
}

#[derive(Default)]
pub struct Case {
    pub weight: String,
    pub output: Side,
    /// A place and an instantaneous activity that complete just after this case, so that a reward can name it.
    pub marker: Option<(String, String)>,
}

pub struct Gate {
    pub title: String,
    pub span: Span,
    /// `None` for an output gate.
    pub predicate: Option<String>,
    pub function: String,
    pub uses: usize,
}

#[derive(Clone, Copy)]
enum Vertex {
    Place,
    Activity(usize),
    InputGate(GateId),
    OutputGate(GateId),
}

pub fn add_all(project: &mut Project, components: &[Component], report: &mut Report) {
    for component in components.iter().filter(|component| component.kind == Kind::Atomic) {
        let node = read(project, component, report);
        if let Some(node) = report.keep(node) {
            let id = project.add(node);
            project.models.insert(component.name.clone(), id);
        }
    }
}

fn read(project: &mut Project, component: &Component, report: &mut Report) -> Result<Node, Diagnostic> {
    let Component { root, file, name, .. } = component;
    if let Some(code) = root.descendants().find(|field| field.name == "string" && reads_topology(&field.string())) {
        return Err(topology_refusal(code, name));
    }
    let mut node = Node::new(project.template_names.fresh(name), format!("The SAN `{name}`."), file);
    let mut san = San { initialization: root.code("CustomInitialization"), ..San::default() };
    let (mut vertices, mut edges, mut places) = (FxHashMap::default(), vec![], vec![]);
    let mut reader = Reader::new(root, &project.globals, file, report);
    for object in root.panel()? {
        if object.class() == "BaseEdgeClass" {
            edges.push(object);
            continue;
        }
        let title = object.word("Name")?;
        let vertex = match object.class() {
            "PlacePanelObject" | "ExtendedPlacePanelObject" => {
                places.extend(reader.read(object, &title)?);
                Vertex::Place
            }
            _ => san.add(object, &title)?,
        };
        if vertices.insert(title.clone(), vertex).is_some() {
            return Err(object.error(codes::MALFORMED, format!("`{name}` has two elements called `{title}`")));
        }
    }
    let declared: FxHashSet<_> =
        root.words("LocalGlobalNamesList").iter().map(|one| quote_name(one).into_owned()).collect();
    let own: FxHashSet<_> = vertices.keys().map(|one| quote_name(one).into_owned()).collect();
    for mut place in places {
        // The name of a field is made up, and gives way to those that the modeller chose.
        let is_made_up = place.path.contains("->");
        let is_taken = |written: &str| {
            declared.contains(written) || is_made_up && (own.contains(written) || project.globals.has(written))
        };
        place.name = node.members.fresh_beside(&name_of(&place.path), &is_taken);
        place.class = project.classes.new_set();
        node.places.push(place);
    }
    for activity in &mut san.activities {
        activity.name = node.members.fresh_beside(&activity.title, &|written| project.globals.has(written));
    }
    for edge in edges {
        san.connect(edge, &vertices, &node, report)?;
    }
    let signed = signed_places(&san, &node.places);
    node.places.iter_mut().for_each(|place| place.holds_tokens &= !signed.contains(place.path.as_str()));
    node.san = Some(san);
    Ok(node)
}

/// Whether `code` asks a replica for its neighbours or its number, as that of a DARep template does.
fn reads_topology(code: &str) -> bool {
    if !code.contains("Deps") && !code.contains("DAREP") {
        return false;
    }
    let cursor = Cursor::new(code);
    let mut pairs = cursor.tokens().windows(2);
    pairs.any(|pair| matches!((pair[0].text, pair[1].text), ("Deps", "(") | ("SANDAREP", "::")))
}

impl San {
    fn add(&mut self, object: &Element, title: &str) -> Result<Vertex, Diagnostic> {
        let next = GateId::new(self.gates.len());
        let (predicate, vertex) = match object.class() {
            "InputGatePanelObject" => (Some(object.code("Predicate")), Vertex::InputGate(next)),
            "OutputGatePanelObject" => (None, Vertex::OutputGate(next)),
            "TimedActivityPanelObject" | "InstantaneousActivityPanelObject" => {
                self.by_name.insert(title.into(), self.activities.len());
                self.activities.push(activity(object, title)?);
                return Ok(Vertex::Activity(self.activities.len() - 1));
            }
            class => {
                return Err(
                    object.error(codes::UNSUPPORTED, format!("`{title}` is a `{class}`, which has no equivalent"))
                );
            }
        };
        self.gates.push(Gate {
            title: title.into(),
            span: object.span,
            predicate,
            function: object.code("Function"),
            uses: 0,
        });
        Ok(vertex)
    }

    fn connect(
        &mut self,
        edge: &Element,
        vertices: &FxHashMap<String, Vertex>,
        node: &Node,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let (from, to) = (edge.word("StartVertex")?, edge.word("FinishVertex")?);
        let refuse = |why: &str| edge.error(codes::MALFORMED, format!("the arc from `{from}` to `{to}` {why}"));
        let vertex = |name| vertices.get(name).copied().ok_or_else(|| refuse("has an end that does not exist"));
        let (side, other, name) = match (vertex(&from)?, vertex(&to)?) {
            (other @ (Vertex::Place | Vertex::InputGate(_)), Vertex::Activity(at)) => {
                (&mut self.activities[at].input, other, &from)
            }
            (Vertex::Activity(at), other @ (Vertex::Place | Vertex::OutputGate(_))) => {
                let activity = &mut self.activities[at];
                let case = case_of(edge, activity, &to, report)?;
                (&mut activity.cases[case].output, other, &to)
            }
            // These only show which places a gate is meant to touch.
            (Vertex::Place, Vertex::InputGate(_) | Vertex::OutputGate(_))
            | (Vertex::InputGate(_) | Vertex::OutputGate(_), Vertex::Place) => return Ok(()),
            _ => return Err(refuse("joins two things that cannot be joined")),
        };
        if let Vertex::InputGate(gate) | Vertex::OutputGate(gate) = other {
            side.gates.push(gate);
            self.gates[gate.index()].uses += 1;
            return Ok(());
        }
        let place = node.places.get(name).filter(|place| place.ty == Type::Int);
        side.places.push(place.ok_or_else(|| refuse("needs a place that holds one int; use a gate"))?.name.clone());
        Ok(())
    }
}

fn activity(object: &Element, title: &str) -> Result<Activity, Diagnostic> {
    let mut weights = object.strings("CaseDistributions");
    let count: usize = object.number("NumberOfCases")?;
    if count == 0 || count > weights.len().max(1) {
        return Err(
            object.error(codes::MALFORMED, format!("`{title}` has {count} cases and {} probabilities", weights.len()))
        );
    }
    weights.resize(count, String::new());
    let delay = match object.objects("DistributionFunction").next() {
        _ if object.class() != "TimedActivityPanelObject" => None,
        None => return Err(object.error(codes::MALFORMED, format!("`{title}` has no distribution"))),
        Some(function) => Some(Delay {
            distribution: function.word("Name")?,
            parameters: function.strings("Parameters"),
            activation: object.code("Activation"),
            reactivation: object.code("Reactivation"),
        }),
    };
    let height = if count > 1 { object.field("CenterPoint")?.number("y")? } else { 0.0 };
    let cases = weights.into_iter().map(|weight| Case { weight, ..Case::default() }).collect();
    Ok(Activity { title: title.into(), span: object.span, delay, cases, height, ..Activity::default() })
}

/// The case that an arc leaves from, which is stored only as the height of its first point.
fn case_of(edge: &Element, activity: &Activity, to: &str, report: &mut Report) -> Result<usize, Diagnostic> {
    if activity.cases.len() == 1 {
        return Ok(0);
    }
    let last = (activity.cases.len() - 1) as f64;
    let y: f64 = edge.field("PointList")?.number("y")?;
    let position = (y - activity.height) / CASE_SPACING + last / 2.0;
    let case = position.round().clamp(0.0, last);
    let is_between = (0.0..last).contains(&position) && (position - case).abs() > 0.45;
    if is_between || (position - case).abs() > 1.5 {
        let message = format!(
            "the arc from `{}` to `{to}` starts at no case clearly: case {} was taken",
            activity.title,
            case + 1.0
        );
        report.add(edge.error(codes::READING, message));
    }
    Ok(case as usize)
}

//! The condition of each measure as a fault tree, with its top event on the left.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limits};
use sant_net::{Captions, ExprId, Measure, Net, Type};

use super::Extent;
use super::logic::{Event, Logic};
use crate::codes;
use crate::diagram::{Diagram, Node, NodeId, Shape, Stroke};

/// A tree is cut off, level by level, at about this many gates and events.
const MOST_SHAPES: usize = 400;
/// With `--whole` it is refused beyond this many, as laying it out would take too long.
const MOST_SHAPES_OF_WHOLE: usize = 3_000;
const MOST_TREES: usize = 30;

/// A panel for each condition that a measure of `net` asks about.
pub fn fault_trees(net: &Net, extent: Extent, limits: &Limits) -> Result<Vec<Diagram>, Diagnostic> {
    let mut seen = FxHashSet::default();
    let tops = net.measures.iter().filter_map(|measure| Some((measure, condition(net, measure)?)));
    let tops: Vec<_> = tops.filter(|(_, condition)| seen.insert(*condition)).collect();
    if tops.is_empty() {
        return Err(Diagnostic::new(
            codes::NO_CONDITION,
            format!("no measure of `{}` asks about a condition", net.name()),
        )
        .help("give one with `--measure 'top=steady(a.down && b.down)'`"));
    }
    let logic = Logic { net, writes_replicas_out: matches!(extent, Extent::Whole) };
    let draw = |captions: &mut Captions| -> Result<Vec<Diagram>, Diagnostic> {
        tops.iter().take(MOST_TREES).map(|(measure, top)| tree(&logic, captions, measure, *top)).collect()
    };
    let mut trees = net.with_captions(limits, draw)??;
    if let Some(last) = trees.last_mut().filter(|_| tops.len() > MOST_TREES) {
        last.say("There are more conditions; --measure chooses one.");
    }
    Ok(trees)
}

/// The one condition behind the queries of `measure`, if there is just one.
fn condition(net: &Net, measure: &Measure) -> Option<ExprId> {
    let mut conditions = net.queries_in([measure.value]).into_iter().map(|query| {
        let variable = net[query].variable;
        variable.condition().or_else(|| net[variable.reward()?].rate.filter(|rate| net[*rate].ty == Type::Bool))
    });
    let first = conditions.next()??;
    conditions.all(|other| other == Some(first)).then_some(first)
}

fn tree(logic: &Logic, captions: &mut Captions, measure: &Measure, top: ExprId) -> Result<Diagram, Diagnostic> {
    let index: Vec<String> = measure.index.iter().map(|(_, value)| value.as_index()).collect();
    let name = if index.is_empty() { measure.name.clone() } else { format!("{}[{}]", measure.name, index.join(", ")) };
    let mut diagram = Diagram::new(format!("The condition of {name} in {}", logic.net.name()));
    let root = diagram.add(Node { is_start: true, ..Node::new(Shape::Block { is_round: false }, &name, "") });
    let mut pending = VecDeque::from([(root, Event { condition: top, holds: true }, 1)]);
    let (mut gates, mut events) = (FxHashMap::<Event, String>::default(), FxHashMap::<String, NodeId>::default());
    while let Some((parent, event, copies)) = pending.pop_front() {
        if diagram.nodes.len() + pending.len() > MOST_SHAPES_OF_WHOLE && logic.writes_replicas_out {
            let message = format!("the fault tree of `{name}` has more than {MOST_SHAPES_OF_WHOLE} gates and events");
            return Err(Diagnostic::new(codes::TOO_LARGE, message).help("without `--whole` its upper levels are drawn"));
        }
        let event = logic.plain(event);
        let node = match (logic.gate(event), gates.get(&event)) {
            (Some(_), Some(label)) => diagram.add(Node::new(Shape::InputGate, label, "as drawn elsewhere")),
            (Some(gate), None) => {
                let (size, label) = (gate.size(), format!("G{}", gates.len() + 1));
                let (shape, kind) = match gate.least {
                    1 => (Shape::OrGate, "or".into()),
                    least if least == size => (Shape::AndGate, "and".into()),
                    least => (Shape::OrGate, format!("{least} of {size}")),
                };
                let is_cut =
                    !logic.writes_replicas_out && diagram.nodes.len() + pending.len() + gate.inputs.len() > MOST_SHAPES;
                let note = if is_cut { format!("{kind}; {size} inputs left out") } else { kind };
                let node = diagram.add(Node::new(shape, &label, &note));
                if !is_cut {
                    pending.extend(gate.inputs.iter().map(|input| (node, input.event, input.copies)));
                }
                gates.insert(event, label);
                node
            }
            (None, _) => {
                let text = captions.event(event.condition, event.holds);
                let shape = Shape::Place { content: String::new(), is_extended: false };
                let node = diagram.add(Node::new(shape, &text, ""));
                // A long formula has no text of its own.
                if let Some(earlier) = events.insert(text.clone(), node).filter(|_| text != "…") {
                    [earlier, node].iter().for_each(|it| diagram.nodes[it.index()].is_shaded = true);
                }
                node
            }
        };
        let label = if copies > 1 { format!("each of {copies}") } else { String::new() };
        diagram.join((parent, None), node, Stroke::Line, &label);
    }
    if diagram.nodes.iter().any(|node| node.is_shaded) {
        diagram.say("A shaded event is an input of several gates.");
    }
    Ok(diagram)
}

//! The tree of `rep`s and `join`s, with the places that each part shares on the line to it.

use sant_net::{InstanceId, Net};

use super::parts::{Group, Parts};
use crate::diagram::{Diagram, Node, NodeId, Shape, Stroke};

/// The tree is cut off, level by level, at about this many boxes.
const MOST_BOXES: usize = 300;

/// The composition of `top`.
pub fn tree(net: &Net, top: InstanceId) -> Diagram {
    of_parts(&Parts::new(net), top)
}

pub(super) fn of_parts(parts: &Parts, top: InstanceId) -> Diagram {
    let mut diagram = Diagram::new(format!("The parts of {}", parts.path(top)));
    let root = diagram.add(Node { is_start: true, ..block(&parts.path(top), &parts.call(top)) });
    let mut pending = std::collections::VecDeque::from([(top, root)]);
    while let Some((parent, node)) = pending.pop_front() {
        for group in parts.groups(parent) {
            if diagram.nodes.len() > MOST_BOXES {
                diagram.remark = "There are more; --part shows those of one part.".into();
                return diagram;
            }
            let child = add(parts, &group, node, &mut diagram);
            pending.extend(group.first().map(|first| (first, child)));
        }
    }
    diagram
}

fn block(name: &str, note: &str) -> Node {
    Node::new(Shape::Block { is_round: false }, name, if note == name { "" } else { note })
}

fn add(parts: &Parts, group: &Group, parent: NodeId, diagram: &mut Diagram) -> NodeId {
    let net = parts.net;
    let span = |members: &[InstanceId]| match members {
        [first, .., last] => format!("{} … {}", net[*first].name, net[*last].name),
        _ => net[members[0]].name.clone(),
    };
    let (operator, node) = match group {
        Group::Replicas(set) => {
            (Some(format!("Rep {}", set.replicas.len())), block(&set.name, &parts.call(set.replicas[0])))
        }
        Group::Joins(members) => (
            (members.len() > 1).then(|| format!("Join {}", members.len())),
            block(&span(members), &parts.call(members[0])),
        ),
        Group::Others(members) => (
            Some(format!("Join {}", members.len())),
            block(&span(members), &format!("{}(…)", net[members[0]].template)),
        ),
    };
    let mut shared: Vec<String> = Vec::new();
    if let Some(first) = group.first() {
        let places = parts.shared(first);
        // The places of one place template go by its name if there are several.
        let members =
            places.chunk_by(|a, b| net[*a].instance == net[*b].instance && net[*a].family() == net[*b].family());
        shared.extend(members.map(|places| match places {
            [only] if !matches!(group, Group::Joins(members) if members.len() > 1) => net.place_name_from(first, *only),
            _ if net[places[0]].index().is_some() => {
                net.name_from(first, net[places[0]].instance, &format!("{}[…]", net[places[0]].family()))
            }
            _ => net.place_name_from(first, places[0]),
        }));
    }
    let mut from = parent;
    if let Some(operator) = operator {
        let is_shaded = matches!(group, Group::Replicas(_));
        from = diagram.add(Node { is_shaded, ..Node::new(Shape::Block { is_round: true }, &operator, "") });
        diagram.join((parent, None), from, Stroke::Line, "");
    }
    let child = diagram.add(node);
    diagram.join((from, None), child, Stroke::Line, &shared.join(", "));
    child
}

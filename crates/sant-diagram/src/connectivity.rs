//! The decision diagram of `connected`, by the frontier method (Sekine and Imai 1995; Hardy, Lucet and Limnios 2007).
//!
//! The nodes and links are decided one by one. All that the rest needs to know of those decided is how the nodes that
//! still have undecided links are joined, so equal partitions of that frontier share one diagram.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::FormulaId;
use crate::diagram::{Diagram, Exhausted, NodeId};

/// True if all the terminals are up and reach each other over nodes and links that are up.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Network {
    /// In an order that keeps the frontier narrow.
    decisions: Vec<Decision>,
    terminals: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Decision {
    is_up: FormulaId,
    element: Element,
    /// The positions in the frontier, from the last, of the nodes that have no links left after this decision.
    leaving: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Element {
    /// It joins the end of the frontier.
    Node { is_terminal: bool },
    /// Between two positions of the frontier.
    Link(usize, usize),
}

impl Network {
    /// `links` and `terminals` name nodes by their positions in `nodes`.
    pub fn new(nodes: &[FormulaId], links: &[([usize; 2], FormulaId)], terminals: &[usize]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes.len()];
        for ([a, b], is_up) in links.iter().filter(|([a, b], _)| a != b) {
            neighbours[*a].push((*b, *is_up));
            neighbours[*b].push((*a, *is_up));
        }
        let mut is_terminal = vec![false; nodes.len()];
        terminals.iter().for_each(|terminal| is_terminal[*terminal] = true);
        let mut undecided: Vec<usize> = neighbours.iter().map(Vec::len).collect();
        let mut frontier: Vec<usize> = Vec::new();
        let mut decisions = Vec::new();
        for node in narrow_order(&neighbours) {
            frontier.push(node);
            let mut elements = vec![(nodes[node], None)];
            let to_frontier = neighbours[node].iter().filter(|(other, _)| frontier.contains(other));
            elements.extend(to_frontier.map(|(other, is_up)| (*is_up, Some(*other))));
            for (is_up, other) in elements {
                let position = other.and_then(|other| frontier.iter().position(|it| *it == other));
                let element = match position {
                    Some(position) => {
                        undecided[node] -= 1;
                        undecided[frontier[position]] -= 1;
                        Element::Link(position, frontier.len() - 1)
                    }
                    None => Element::Node { is_terminal: is_terminal[node] },
                };
                let leaving =
                    (0..frontier.len()).rev().filter(|position| undecided[frontier[*position]] == 0).collect();
                frontier.retain(|node| undecided[*node] > 0);
                decisions.push(Decision { is_up, element, leaving });
            }
        }
        Network { decisions, terminals: is_terminal.iter().filter(|is| **is).count() }
    }

    /// Whether each node and link is up, in the order in which they are decided.
    pub(crate) fn elements(&self) -> Vec<FormulaId> {
        self.decisions.iter().map(|decision| decision.is_up).collect()
    }

    pub(crate) fn with_elements(&self, replacement: impl Fn(&FormulaId) -> FormulaId) -> Network {
        let mut network = self.clone();
        network.decisions.iter_mut().for_each(|decision| decision.is_up = replacement(&decision.is_up));
        network
    }

    /// `are_up` has the diagram of each of [`Network::elements`].
    pub(crate) fn build(&self, diagram: &mut Diagram, are_up: &[NodeId]) -> Result<NodeId, Exhausted> {
        let start = Frontier { parts: Vec::new(), terminals_to_come: self.terminals };
        let mut search = Search { network: self, diagram, are_up, known: FxHashMap::default() };
        if self.terminals == 0 { Ok(NodeId::TRUE) } else { search.from(0, start) }
    }
}

/// Breadth first from a node on the rim of each connected part (Cuthill and McKee). It does not depend on the
/// terminals, so that several questions about one network agree on the order of its variables.
fn narrow_order(neighbours: &[Vec<(usize, FormulaId)>]) -> Vec<usize> {
    let search = |start: usize| {
        let mut found = vec![start];
        let mut is_found: rustc_hash::FxHashSet<usize> = [start].into_iter().collect();
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            let mut next: Vec<usize> = neighbours[node].iter().map(|(other, _)| *other).collect();
            next.retain(|other| is_found.insert(*other));
            next.sort_by_key(|other| neighbours[*other].len());
            queue.extend(&next);
            found.extend(next);
        }
        found
    };
    let mut order = Vec::new();
    let mut is_placed = vec![false; neighbours.len()];
    for node in 0..neighbours.len() {
        if !is_placed[node] {
            let part = search(search(node).pop().unwrap_or(node));
            part.iter().for_each(|node| is_placed[*node] = true);
            order.extend(part);
        }
    }
    order
}

/// The connected part that a node of the frontier lies in. Parts are numbered as they appear.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Part {
    number: u16,
    has_terminal: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Frontier {
    /// `None` for a node that is down.
    parts: Vec<Option<Part>>,
    terminals_to_come: usize,
}

impl Frontier {
    /// Makes one decision, and gives the answer if that settles it.
    fn decide(&mut self, decision: &Decision, is_up: bool) -> Option<bool> {
        match decision.element {
            Element::Node { is_terminal: true } if !is_up => return Some(false),
            Element::Node { is_terminal } => {
                self.terminals_to_come -= usize::from(is_terminal);
                self.parts.push(is_up.then_some(Part { number: u16::MAX, has_terminal: is_terminal }));
            }
            Element::Link(a, b) => {
                if let (true, Some(a), Some(b)) = (is_up, self.parts[a], self.parts[b]) {
                    let joined = Part { number: a.number, has_terminal: a.has_terminal || b.has_terminal };
                    self.parts
                        .iter_mut()
                        .flatten()
                        .filter(|part| **part == a || **part == b)
                        .for_each(|part| *part = joined);
                }
            }
        }
        let mut with_terminals = self.parts.iter().flatten().filter(|part| part.has_terminal);
        let first = with_terminals.next();
        if self.terminals_to_come == 0 && with_terminals.all(|part| Some(part) == first) {
            return Some(true);
        }
        for position in &decision.leaving {
            let part = self.parts.remove(*position);
            if part.is_some_and(|part| part.has_terminal) && !self.parts.contains(&part) {
                return Some(false);
            }
        }
        let mut numbers = Vec::new();
        for part in self.parts.iter_mut().flatten() {
            if !numbers.contains(&part.number) {
                numbers.push(part.number);
            }
            part.number = numbers.iter().take_while(|number| **number != part.number).count() as u16;
        }
        None
    }
}

struct Search<'a, 'b> {
    network: &'a Network,
    diagram: &'a mut Diagram<'b>,
    are_up: &'a [NodeId],
    known: FxHashMap<(usize, Frontier), NodeId>,
}

/// A partition of the frontier takes as much memory as so many steps of `apply` may.
const STEPS_FOR_EACH_PARTITION: usize = 128;

impl Search<'_, '_> {
    /// Every node leaves the frontier in the end, so an answer comes before the decisions run out.
    fn from(&mut self, position: usize, frontier: Frontier) -> Result<NodeId, Exhausted> {
        let key = (position, frontier);
        if let Some(node) = self.known.get(&key) {
            return Ok(*node);
        }
        (0..STEPS_FOR_EACH_PARTITION).try_for_each(|_| self.diagram.step())?;
        let is_up = self.are_up[position];
        let then = if is_up == NodeId::FALSE { NodeId::FALSE } else { self.after(position, &key.1, true)? };
        let otherwise = if is_up == NodeId::TRUE { NodeId::FALSE } else { self.after(position, &key.1, false)? };
        let node = self.diagram.choose(is_up, then, otherwise)?;
        self.known.insert(key, node);
        Ok(node)
    }

    fn after(&mut self, position: usize, frontier: &Frontier, is_up: bool) -> Result<NodeId, Exhausted> {
        let mut frontier = frontier.clone();
        match frontier.decide(&self.network.decisions[position], is_up) {
            Some(true) => Ok(NodeId::TRUE),
            Some(false) => Ok(NodeId::FALSE),
            None => self.from(position + 1, frontier),
        }
    }
}

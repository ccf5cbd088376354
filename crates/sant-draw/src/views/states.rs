//! The graph of a small state space. Each state shows its marked places, and each arrow its activities and rates.

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::{Cell, Engine, from_cell};
use sant_explore::{Drive, Lumping, explore_moves};
use sant_net::{Net, PlaceId, Value};

use super::parts::Parts;
use crate::codes;
use crate::diagram::{Diagram, Edge, Node, NodeId, Shape, Stroke};
use crate::text::{clipped, rounded};

const MOST_STATES: u64 = 150;
const MOST_ARROWS: usize = 1_000;
const LINES: usize = 6;

pub fn states(net: &Net, lumping: Lumping, limits: &Limits, monitor: &Monitor) -> Result<Diagram, Diagnostic> {
    let too_large = |what: String| {
        Diagnostic::new(codes::TOO_LARGE, format!("the state graph has more than {what}, too many to draw"))
            .help("choose smaller parameters with `-p`; `santc export --format drn` lists a chain of any size")
    };
    let mut small = *limits;
    small.set(Limit::States, MOST_STATES);
    let engine = Engine::new(net, &small);
    let (space, moves) = explore_moves(&engine, lumping, monitor).map_err(|fault| {
        if fault.is_limit(Limit::States) { too_large(format!("{MOST_STATES} states")) } else { fault }
    })?;
    let mut diagram = Diagram::new(format!("The states of {}", Parts::new(net).call(Default::default())));
    diagram.remark = "A state lists its marked places. The net starts in a shaded one.".into();
    let (mut marking, initial) = (Vec::new(), space.initial());
    for state in (0..space.states()).map(sant_numeric::StateId::new) {
        space.marking(state, &mut marking);
        let chance = initial.iter().find(|(other, _)| *other == state).map(|(_, chance)| *chance);
        let name = chance
            .filter(|_| initial.len() > 1)
            .map_or(state.0.to_string(), |p| format!("{} (p = {})", state.0, rounded(p, 4)));
        let node = Node::new(Shape::Block { is_round: true }, &name, "");
        let (lines, is_start) = (marked(net, &marking), chance.is_some());
        diagram.add(Node { detail: lines.join("\n"), notes: abridged(lines), is_start, is_shaded: is_start, ..node });
    }
    let mut rates = BTreeMap::<_, BTreeMap<_, f64>>::new();
    moves.visit(&space, &engine, |next| {
        *rates
            .entry((next.source.0, next.target.0))
            .or_default()
            .entry((next.activity, next.drive == Drive::Clock))
            .or_default() += next.rate;
    });
    for ((from, to), rates) in rates.into_iter().filter(|((from, to), _)| from != to) {
        let label = rates.into_iter().map(|((activity, is_clock), rate)| {
            match (net.activity_name(activity), rounded(rate, 4)) {
                (name, chance) if is_clock => format!("{name}, p = {chance}"),
                (name, rate) => format!("{name}, {rate}"),
            }
        });
        diagram.edges.push(Edge {
            from: NodeId(from),
            case: None,
            to: NodeId(to),
            stroke: Stroke::Arrow,
            label: abridged(label.collect()),
        });
    }
    if diagram.edges.len() > MOST_ARROWS { Err(too_large(format!("{MOST_ARROWS} transitions"))) } else { Ok(diagram) }
}

fn marked(net: &Net, marking: &[Cell]) -> Vec<String> {
    let is_marked = |(place, cell): &(PlaceId, &Cell)| **cell != 0 || net[*place].enumeration.is_some();
    let lines = net.place_ids().zip(marking).filter(is_marked).map(|(place, cell)| {
        match from_cell(*cell, net[place].kind.ty()) {
            value if let Some(name) = net[place].variant(value) => format!("{} = {name}", net.place_name(place)),
            Value::Int(1) | Value::Bool(true) => net.place_name(place),
            value => format!("{} = {value}", net.place_name(place)),
        }
    });
    lines.collect()
}

fn abridged(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > LINES {
        let more = lines.split_off(LINES - 1).len();
        lines.push(format!("and {more} more"));
    }
    lines.iter().map(|line| clipped(line, 48)).collect()
}

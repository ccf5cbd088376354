//! A set that holds every marking that a net can reach, stable or not, and that no completion leaves.
//!
//! It is the set of a simpler net, in which all activities are timed and those conditions are left out that read much
//! of the net. Such conditions mostly say who is served first, and they are what makes a diagram dear.

use std::ops::Range as Span;

use sant_diagnostics::{Monitor, decision, id_type};
use sant_engine::{Cell, Engine};
use sant_net::{Delay, Distribution, ExprId, Fold, Input, Net, Node, Part, PlaceId, PlaceKind, Timing, Type, Value};
use sant_structure::formulas::Range;

use super::region::{Edge, Region};

/// A condition or a rate that reads more places than this is left out.
const MOST_READ: usize = 12;
/// With more contents of places than this the linear program takes too long, and with more edges the check.
const MOST_CONTENTS: usize = 3_000;
const MOST_EDGES: usize = 100_000;

id_type!(
    /// A place together with one of the values that it can hold.
    pub(super) ContentId
);

/// All that each place can hold, in order.
pub(super) struct Contents {
    all: Vec<(PlaceId, Cell)>,
    of_place: Vec<Span<u32>>,
}

impl Contents {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = ContentId> + use<> {
        (0..self.len()).map(ContentId::new)
    }

    pub fn of(&self, place: PlaceId) -> impl DoubleEndedIterator<Item = ContentId> + use<> {
        self.of_place[place.index()].clone().map(ContentId)
    }

    pub fn place(&self, content: ContentId) -> PlaceId {
        self.all[content.index()].0
    }

    pub fn cell(&self, content: ContentId) -> Cell {
        self.all[content.index()].1
    }

    pub fn find(&self, place: PlaceId, cell: Cell) -> Option<ContentId> {
        self.of(place).find(|content| self.cell(*content) == cell)
    }

    pub fn marking(&self, contents: &[ContentId]) -> Vec<Cell> {
        contents.iter().map(|content| self.cell(*content)).collect()
    }

    /// The range of `place` among the contents that are `possible`.
    pub fn range(&self, place: PlaceId, possible: impl Fn(ContentId) -> bool) -> Range {
        let mut cells = self.of(place).filter(|content| possible(*content)).map(|content| self.cell(content) as f64);
        let Some(low) = cells.next() else { return Range::ALL };
        Range { low, high: cells.next_back().unwrap_or(low) }
    }
}

/// `None` if the set is infinite or has no small diagram.
pub(super) fn reachable(engine: &Engine, monitor: &Monitor) -> Option<(Contents, Region)> {
    let net = engine.net();
    let is_exponential = |delay: &Delay| delay.distribution == Distribution::Exponential;
    let is_suited = net.places.len() <= MOST_CONTENTS / 2
        && net.places.iter().all(|place| place.kind != PlaceKind::Real)
        && net.activities.iter().all(|activity| activity.delay().is_none_or(is_exponential));
    if !is_suited {
        return None;
    }
    let mut edges = sant_symbolic::markings(&Engine::new(&simplified(net), engine.limits()), monitor)?;
    let mut changes = vec![false; net.places.len()];
    edges.iter().for_each(|edge| changes[edge.place.index()] = true);
    for (place, content) in net.place_ids().zip(engine.initial_marking()).filter(|(place, _)| !changes[place.index()]) {
        let from = edges.last()?.to;
        edges.push(sant_symbolic::MarkingEdge { from, to: from + 1, place, content });
    }
    let mut all: Vec<(PlaceId, Cell)> = edges.iter().map(|edge| (edge.place, edge.content)).collect();
    all.sort_unstable();
    all.dedup();
    if all.len() > MOST_CONTENTS || edges.len() > MOST_EDGES || all.iter().any(|it| i32::try_from(it.1).is_err()) {
        decision!("The diagram of the markings, of {} edges, is too large to seek a level on.", edges.len());
        return None;
    }
    let before = |place: usize| all.partition_point(|(own, _)| own.index() < place) as u32;
    let contents = Contents { of_place: (0..net.places.len()).map(|it| before(it)..before(it + 1)).collect(), all };
    let edge = |it: &sant_symbolic::MarkingEdge| {
        Some(Edge { from: it.from, to: it.to, content: contents.find(it.place, it.content)? })
    };
    let region = Region::new(edges.iter().map(edge).collect::<Option<_>>()?)?;
    Some((contents, region))
}

fn simplified(net: &Net) -> Net {
    let mut simple = net.clone();
    simple.invariants.clear();
    simple.rewards.iter_mut().for_each(|reward| reward.impulses.clear());
    let is_narrow = |expr: &ExprId| net.places_in([Part::Expr(*expr)]).len() <= MOST_READ;
    let mut activities = std::mem::take(&mut simple.activities);
    for activity in &mut activities {
        let span = activity.span;
        let rate = activity.delay().and_then(|delay| delay.parameters.first().copied()).filter(is_narrow);
        let rate = rate.unwrap_or_else(|| simple.push_expr(Node::Constant(Value::Real(1.0)), Type::Real, span));
        let delay = Delay { distribution: Distribution::Exponential, parameters: vec![rate], span };
        activity.timing = Timing::Timed { delay, reactivations: Vec::new() };
        for input in &mut activity.inputs {
            if let Input::Gate { condition, .. } = input
                && !is_narrow(condition)
            {
                let mut kept = match &net[*condition].node {
                    Node::Fold(Fold::All, conjuncts) => conjuncts.clone(),
                    _ => Vec::new(),
                };
                kept.retain(is_narrow);
                let is_kept = !kept.is_empty() && kept.len() < MOST_READ;
                let node = if is_kept { Node::Fold(Fold::All, kept) } else { Node::Constant(Value::Bool(true)) };
                *condition = simple.push_expr(node, Type::Bool, span);
            }
        }
    }
    Net { activities, ..simple }
}

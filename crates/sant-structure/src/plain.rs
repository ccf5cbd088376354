//! The plain parts of an activity: tests and changes by constants, which need no code and which callers may exploit.

use std::collections::BTreeMap;

use sant_net::{
    Action, Activity, Binary, BlockId, Case, Change, Comparison, ExprId, Fold, Input, Net, Node, PlaceId, PlaceKind,
    Quantifier, Type, Unary, Value,
};

use crate::cell::{Cell, to_cell};

/// The test `low <= place <= high`, on a place that is not real.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guard {
    pub place: PlaceId,
    pub low: Cell,
    pub high: Cell,
}

impl Guard {
    #[inline]
    pub fn holds(&self, marking: &[Cell]) -> bool {
        let cell = marking[self.place.index()];
        (self.low <= cell) & (cell <= self.high)
    }

    /// The guard for `place comparison bound`, if the values that pass are one range.
    pub fn new(net: &Net, place: PlaceId, comparison: Comparison, bound: Value) -> Option<Guard> {
        let bound = whole(bound)?;
        let (low, high) = match comparison {
            Comparison::Equal => (bound, bound),
            Comparison::Less => (Cell::MIN, bound.checked_sub(1)?),
            Comparison::LessOrEqual => (Cell::MIN, bound),
            Comparison::Greater => (bound.checked_add(1)?, Cell::MAX),
            Comparison::GreaterOrEqual => (bound, Cell::MAX),
            Comparison::NotEqual if bound == 0 && net[place].kind != PlaceKind::Int => (1, Cell::MAX),
            Comparison::NotEqual => return None,
        };
        Some(Guard { place, low, high })
    }

    /// The guard that `condition` amounts to, if any.
    pub fn of(net: &Net, condition: ExprId) -> Option<Guard> {
        let place = |expr: ExprId| if let Node::Place(place) = net[expr].node { Some(place) } else { None };
        match net[condition].node {
            Node::Place(place) => Guard::new(net, place, Comparison::Equal, Value::Bool(true)),
            Node::Unary(Unary::Not, inner) => Guard::new(net, place(inner)?, Comparison::Equal, Value::Bool(false)),
            Node::Compare(comparison, a, b) => match place(a) {
                Some(place) => Guard::new(net, place, comparison, net.constant(b)?),
                None => Guard::new(net, place(b)?, comparison.mirrored(), net.constant(a)?),
            },
            _ => None,
        }
    }
}

/// The whole effect of a case on one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Set(PlaceId, Cell),
    Add(PlaceId, Cell),
}

impl Update {
    #[inline]
    pub fn place(self) -> PlaceId {
        let (Update::Set(place, _) | Update::Add(place, _)) = self;
        place
    }
}

fn whole(value: Value) -> Option<Cell> {
    (value.ty() != Type::Real).then(|| to_cell(value))
}

/// The effect of `case` as one update for each place, if it is constant and `guards` prove that no place goes below
/// zero on the way.
pub fn updates(net: &Net, activity: &Activity, case: &Case, guards: &[Guard]) -> Option<Vec<Update>> {
    let mut effect = Effect { net, least: BTreeMap::new(), updates: BTreeMap::new() };
    for guard in guards {
        let least = effect.least.entry(guard.place).or_insert(0);
        *least = guard.low.max(*least);
    }
    for input in &activity.inputs {
        if let Input::Gate { function: Some(function), .. } = input {
            effect.block(*function)?;
        }
    }
    for input in &activity.inputs {
        match input {
            Input::Take(arc) => effect.arc(arc.place, arc.change)?,
            Input::Test { quantifier: Quantifier::Exists, places, .. } if places.iter().any(|p| p.change.is_some()) => {
                return None;
            }
            Input::Test { places, .. } => {
                places.iter().filter_map(|p| Some((p.place, p.change?))).try_for_each(|(p, c)| effect.arc(p, c))?;
            }
            Input::Gate { .. } => {}
        }
    }
    case.gates.iter().try_for_each(|gate| effect.block(gate.function))?;
    case.arcs.iter().try_for_each(|arc| effect.arc(arc.place, arc.change))?;
    Some(effect.updates.into_values().filter(|update| !matches!(update, Update::Add(_, 0))).collect())
}

struct Effect<'a> {
    net: &'a Net,
    least: BTreeMap<PlaceId, Cell>,
    updates: BTreeMap<PlaceId, Update>,
}

impl Effect<'_> {
    fn block(&mut self, block: BlockId) -> Option<()> {
        self.net[block].iter().try_for_each(|statement| {
            let Action::Assign { target, change } = statement.action else { return None };
            let Node::Place(place) = self.net[target].node else { return None };
            self.change(place, change)
        })
    }

    fn arc(&mut self, place: PlaceId, change: Change) -> Option<()> {
        let amount = whole(self.net.constant(change.operand())?)?;
        if amount < 0 && !matches!(change, Change::Set(_)) { None } else { self.change(place, change) }
    }

    fn change(&mut self, place: PlaceId, change: Change) -> Option<()> {
        let operand = whole(self.net.constant(change.operand())?)?;
        let step = if let Change::Subtract(_) = change { operand.checked_neg()? } else { operand };
        let update = match (change, self.updates.get(&place).copied().unwrap_or(Update::Add(place, 0))) {
            (Change::Set(_), _) => Update::Set(place, operand),
            (_, Update::Set(_, value)) => Update::Set(place, value.checked_add(step)?),
            (_, Update::Add(_, sum)) => Update::Add(place, sum.checked_add(step)?),
        };
        let least_after = match update {
            Update::Set(_, value) => value,
            Update::Add(_, sum) => sum.checked_add(self.least.get(&place).copied().unwrap_or(0))?,
        };
        self.updates.insert(place, update);
        (least_after >= 0 || self.net[place].kind == PlaceKind::Int).then_some(())
    }
}

/// A rate that is a constant times the tokens of some places.
#[derive(Clone, Debug, PartialEq)]
pub struct MassAction {
    /// Finite and not negative.
    pub constant: f64,
    pub places: Vec<PlaceId>,
}

/// `rate` as a product, which is equal to it up to rounding, if it is one of at most four places.
pub fn mass_action(net: &Net, rate: ExprId) -> Option<MassAction> {
    let mut product = MassAction { constant: 1.0, places: Vec::new() };
    let mut factors = vec![rate];
    while let Some(factor) = factors.pop() {
        match &net[factor].node {
            Node::Constant(value) => product.constant *= value.to_real(),
            Node::Place(place) if net[*place].kind == PlaceKind::Tokens && product.places.len() < 4 => {
                product.places.push(*place);
            }
            Node::Unary(Unary::ToReal, inner) => factors.push(*inner),
            Node::Binary(Binary::Multiply, a, b) => factors.extend([*b, *a]),
            Node::Fold(Fold::Product, terms) => factors.extend(terms.iter().rev()),
            Node::Binary(Binary::Divide, a, b) if net[factor].ty == Type::Real => {
                product.constant /= net.constant(*b)?.to_real();
                factors.push(*a);
            }
            _ => return None,
        }
    }
    (product.constant >= 0.0 && product.constant.is_finite()).then_some(product)
}

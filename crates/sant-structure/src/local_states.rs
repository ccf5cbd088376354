//! The markings that one replica's own places can take, where its activities change them by constants.

use std::ops::Range;

use indexmap::IndexSet;
use sant_net::{
    Action, Activity, BlockId, Case, Change, ExprId, Fold, Input, Net, Node, Part, PlaceId, PlaceKind, ReplicaSet, Type,
};

use crate::cell::{Cell, stored, to_cell};
use crate::plain::Guard;

/// A replica with more local states takes about as much room counted as written out.
const MOST_LOCAL_STATES: usize = 64;

/// One activity of the first replica in one local state, with the local state that each of its cases leads to.
pub(crate) struct LocalMove {
    pub activity: usize,
    pub source: usize,
    pub targets: Vec<usize>,
}

/// All local states that can be reached, and perhaps some more, as only the plain tests of own places are heeded.
pub(crate) struct LocalStates {
    /// The own places of the first replica.
    pub places: Range<usize>,
    /// The initial one comes first.
    pub states: IndexSet<Vec<Cell>>,
    pub moves: Vec<LocalMove>,
}

impl LocalStates {
    /// There are none if they are too many, or if the change of an own place depends on the marking.
    pub fn of(net: &Net, set: &ReplicaSet) -> Option<LocalStates> {
        let own = Own { net, places: set.places(0) };
        let places = &net.places[set.places(0)];
        if places.iter().any(|place| place.kind == PlaceKind::Real) {
            return None;
        }
        let mut states = IndexSet::from([places.iter().map(|place| stored(place.initial)).collect::<Vec<Cell>>()]);
        let mut moves = Vec::new();
        let mut source = 0;
        while let Some(state) = states.get_index(source).cloned() {
            for activity in set.activities(0) {
                if !own.may_enable(&net.activities[activity], &state)? {
                    continue;
                }
                let mut targets = Vec::new();
                for case in &net.activities[activity].cases {
                    targets.push(states.insert_full(own.after(&net.activities[activity], case, &state)?).0);
                }
                moves.push(LocalMove { activity, source, targets });
            }
            if states.len() > MOST_LOCAL_STATES {
                return None;
            }
            source += 1;
        }
        Some(LocalStates { places: own.places, states, moves })
    }
}

/// Each method gives `None` for what it cannot follow.
struct Own<'a> {
    net: &'a Net,
    places: Range<usize>,
}

impl Own<'_> {
    fn offset(&self, place: PlaceId) -> Option<usize> {
        self.places.contains(&place.index()).then(|| place.index() - self.places.start)
    }

    fn constant(&self, expr: ExprId) -> Option<Cell> {
        self.net.constant(expr).filter(|value| value.ty() != Type::Real).map(to_cell)
    }

    fn may_enable(&self, activity: &Activity, state: &[Cell]) -> Option<bool> {
        let mut left = state.to_vec();
        let mut may_enable = true;
        for input in &activity.inputs {
            match input {
                Input::Take(arc) => {
                    if let Some(offset) = self.offset(arc.place) {
                        let amount = self.constant(arc.change.operand()).filter(|amount| *amount >= 0)?;
                        left[offset] = left[offset].checked_sub(amount)?;
                        may_enable &= left[offset] >= 0;
                    }
                }
                Input::Test { places, .. } if places.iter().any(|it| self.offset(it.place).is_some()) => return None,
                Input::Test { .. } => {}
                Input::Gate { condition, .. } => may_enable &= self.may_hold(*condition, state),
            }
        }
        Some(may_enable)
    }

    fn may_hold(&self, condition: ExprId, state: &[Cell]) -> bool {
        if let Node::Fold(Fold::All, terms) = &self.net[condition].node {
            return terms.iter().all(|term| self.may_hold(*term, state));
        }
        let holds = |guard: Guard| Some((guard.low..=guard.high).contains(&state[self.offset(guard.place)?]));
        Guard::of(self.net, condition).and_then(holds).unwrap_or(true)
    }

    /// The local state after a completion, whose parts come in the engine's order.
    fn after(&self, activity: &Activity, case: &Case, state: &[Cell]) -> Option<Vec<Cell>> {
        let mut state = state.to_vec();
        for input in &activity.inputs {
            if let Input::Gate { function: Some(function), .. } = input {
                self.run(*function, &mut state)?;
            }
        }
        for input in &activity.inputs {
            if let Input::Take(arc) = input {
                self.change(arc.place, arc.change, &mut state)?;
            }
        }
        for gate in &case.gates {
            self.run(gate.function, &mut state)?;
        }
        for arc in &case.arcs {
            let is_amount = !matches!(arc.change, Change::Set(_));
            if is_amount && self.constant(arc.change.operand()).is_some_and(|amount| amount < 0) {
                return None;
            }
            self.change(arc.place, arc.change, &mut state)?;
        }
        Some(state)
    }

    /// A statement either assigns a constant to an own place, or has nothing to do with any.
    fn run(&self, block: BlockId, state: &mut [Cell]) -> Option<()> {
        for statement in &self.net[block] {
            let parts = match statement.action {
                Action::Assign { target, change } => match self.net[target].node {
                    Node::Place(place) if self.offset(place).is_some() => {
                        self.change(place, change, state)?;
                        continue;
                    }
                    _ => vec![Part::Expr(target), Part::Expr(change.operand())],
                },
                Action::If { condition, then, otherwise } => {
                    [Part::Expr(condition), Part::Block(then)].into_iter().chain(otherwise.map(Part::Block)).collect()
                }
                Action::For { first, last, body, .. } => vec![Part::Expr(first), Part::Expr(last), Part::Block(body)],
                Action::While { condition, body } => vec![Part::Expr(condition), Part::Block(body)],
            };
            if self.net.places_in(parts).into_iter().any(|place| self.offset(place).is_some()) {
                return None;
            }
        }
        Some(())
    }

    fn change(&self, place: PlaceId, change: Change, state: &mut [Cell]) -> Option<()> {
        let Some(offset) = self.offset(place) else { return Some(()) };
        let operand = self.constant(change.operand())?;
        state[offset] = match change {
            Change::Set(_) => operand,
            Change::Add(_) => state[offset].checked_add(operand)?,
            Change::Subtract(_) => state[offset].checked_sub(operand)?,
        };
        (state[offset] >= 0 || self.net[place].kind == PlaceKind::Int).then_some(())
    }
}

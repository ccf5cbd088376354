//! Which activities can never get the tokens that they need.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Span;
use sant_net::{
    Action, Activity, ActivityId, BlockId, Change, Comparison, ExprId, Fold, Input, Net, Node, PlaceId, PlaceKind,
    Quantifier, TableId, Value,
};

/// A conjunction of more terms is probably shared by many activities, and is not looked into.
const LONGEST_CONJUNCTION: usize = 16;

/// Whether a gate of `activity` is the constant `false`.
pub fn is_switched_off(net: &Net, activity: &Activity) -> bool {
    let is_false = |condition: &ExprId| net.constant(*condition) == Some(Value::Bool(false));
    activity.inputs.iter().any(|input| matches!(input, Input::Gate { condition, .. } if is_false(condition)))
}

/// The places that start with too few tokens for `activity`, each with the text that needs more.
pub fn shortages(net: &Net, activity: &Activity) -> Vec<(PlaceId, Span)> {
    let mut short = Vec::new();
    let mut test = |place: PlaceId, comparison: Comparison, bound: ExprId, span: Span| {
        let (PlaceKind::Tokens, Value::Int(initial), Some(Value::Int(bound))) =
            (net[place].kind, net[place].initial, net.constant(bound))
        else {
            return;
        };
        let needs_more = match comparison {
            Comparison::GreaterOrEqual | Comparison::Equal => initial < bound,
            Comparison::Greater => initial <= bound,
            _ => false,
        };
        short.extend(needs_more.then_some((place, span)));
    };
    for input in &activity.inputs {
        match input {
            Input::Take(arc) => test(arc.place, Comparison::GreaterOrEqual, arc.change.operand(), arc.span),
            Input::Test { quantifier: Quantifier::Forall, comparison, places } => {
                places.iter().for_each(|tested| test(tested.place, *comparison, tested.bound, tested.span));
            }
            Input::Test { .. } => {}
            Input::Gate { condition, .. } => {
                let terms = match &net[*condition].node {
                    Node::Fold(Fold::All, terms) if terms.len() <= LONGEST_CONJUNCTION => terms,
                    _ => std::slice::from_ref(condition),
                };
                for term in terms {
                    if let Node::Compare(comparison, left, bound) = net[*term].node
                        && let Node::Place(place) = net[left].node
                    {
                        test(place, comparison, bound, net[*term].span);
                    }
                }
            }
        }
    }
    short
}

/// Which places may ever hold more than at the start. It errs on the side of yes.
pub struct Liveness<'a> {
    net: &'a Net,
    rises: Vec<bool>,
    /// For each activity, how many of its shortages may last for ever.
    unmet: Vec<usize>,
    waiting: FxHashMap<PlaceId, Vec<ActivityId>>,
    enabled: Vec<ActivityId>,
    seen_tables: FxHashSet<TableId>,
}

impl<'a> Liveness<'a> {
    pub fn of(net: &'a Net) -> Self {
        let (unmet, waiting, enabled, seen_tables) = Default::default();
        let mut liveness = Liveness { net, rises: vec![false; net.places.len()], unmet, waiting, enabled, seen_tables };
        for id in net.activity_ids() {
            let short = shortages(net, &net[id]);
            short.iter().for_each(|(place, _)| liveness.waiting.entry(*place).or_default().push(id));
            liveness.unmet.push(short.len());
            liveness.enabled.extend(short.is_empty().then_some(id));
        }
        liveness.spread();
        liveness
    }

    pub fn net(&self) -> &'a Net {
        self.net
    }

    pub fn may_rise(&self, place: PlaceId) -> bool {
        self.rises[place.index()]
    }

    pub fn may_enable(&self, activity: ActivityId) -> bool {
        self.unmet[activity.index()] == 0
    }

    fn spread(&mut self) {
        while let Some(activity) = self.enabled.pop().map(|id| &self.net[id]) {
            let tested = activity.inputs.iter().flat_map(|input| match input {
                Input::Test { places, .. } => &places[..],
                _ => &[],
            });
            let outputs = activity.cases.iter().flat_map(|case| &case.arcs).map(|arc| (arc.place, arc.change));
            for (place, change) in tested.filter_map(|tested| Some((tested.place, tested.change?))).chain(outputs) {
                if self.may_add(change) {
                    self.raise(place);
                }
            }
            self.run(activity.functions().collect());
        }
    }

    fn may_add(&self, change: Change) -> bool {
        let amount = self.net.constant(change.operand()).map(Value::to_real);
        !amount.is_some_and(|amount| amount == 0.0 || (amount > 0.0 && matches!(change, Change::Subtract(_))))
    }

    fn run(&mut self, mut blocks: Vec<BlockId>) {
        while let Some(block) = blocks.pop() {
            for statement in &self.net[block] {
                match statement.action {
                    Action::Assign { target, change } if self.may_add(change) => self.raise_targets(target),
                    Action::Assign { .. } => {}
                    Action::If { then, otherwise, .. } => blocks.extend(otherwise.into_iter().chain([then])),
                    Action::For { body, .. } | Action::While { body, .. } => blocks.push(body),
                }
            }
        }
    }

    fn raise_targets(&mut self, target: ExprId) {
        match self.net[target].node {
            Node::Place(place) => self.raise(place),
            Node::Lookup(table, _) if self.seen_tables.insert(table) => {
                self.net[table].entries.iter().for_each(|(_, entry)| self.raise_targets(*entry));
            }
            _ => {}
        }
    }

    fn raise(&mut self, place: PlaceId) {
        if std::mem::replace(&mut self.rises[place.index()], true) {
            return;
        }
        for activity in self.waiting.remove(&place).unwrap_or_default() {
            self.unmet[activity.index()] -= 1;
            self.enabled.extend((self.unmet[activity.index()] == 0).then_some(activity));
        }
    }
}

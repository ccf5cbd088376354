//! Phase expansion: an Erlang delay written as a row of exponential stages. A net whose other delays are exponential
//! then is a Markov chain, to which the state graph and importance sampling apply exactly.

use rustc_hash::FxHashMap;
use sant_net::{
    Activity, ActivityId, Arc, Binary, Case, Change, Comparison, Delay, Distribution, ExprId, Fold, Input, Net, Node,
    Place, PlaceId, PlaceKind, Quantifier, Timing, Type, Unary, Value,
};

/// More stages multiply the states beyond what a state graph holds.
const MOST_STAGES: i64 = 8;

/// A net with one more place and two more activities for each of its `expanded` activities, in that order.
pub(crate) struct WithPhases {
    pub net: Net,
    pub expanded: Vec<ActivityId>,
}

/// `net` with its Erlang delays expanded, if it has some and that makes all its delays exponential.
pub(crate) fn with_phases(net: &Net) -> Option<WithPhases> {
    let mut erlangs = Vec::new();
    for activity in net.activity_ids() {
        let Timing::Timed { delay, reactivations } = &net[activity].timing else { continue };
        match (delay.distribution, delay.parameters.as_slice()) {
            (Distribution::Exponential, _) => {}
            (Distribution::Erlang, &[stages, rate]) if reactivations.is_empty() && net.constant(rate).is_some() => {
                let Value::Int(stages @ 1..=MOST_STAGES) = net.constant(stages)? else { return None };
                erlangs.push((activity, stages, rate));
            }
            _ => return None,
        }
    }
    if erlangs.is_empty() {
        return None;
    }
    let mut phased = WithPhases { net: net.clone(), expanded: Vec::new() };
    for (activity, stages, rate) in erlangs {
        expand(&mut phased.net, activity, stages, rate);
        phased.expanded.push(activity);
    }
    Some(phased)
}

/// The activity becomes its last stage. One new activity makes the earlier stages, and another forgets them in a
/// stable marking in which the activity is not enabled.
fn expand(net: &mut Net, id: ActivityId, stages: i64, rate: ExprId) {
    let original = net[id].clone();
    let span = original.span;
    let phase = PlaceId::new(net.places.len());
    let name = format!("{}.stage", original.name);
    net.places.push(Place {
        name,
        instance: original.instance,
        kind: PlaceKind::Tokens,
        initial: Value::Int(0),
        enumeration: None,
        span,
    });

    let [zero, one, last] = [0, 1, stages - 1].map(|n| net.push_expr(Node::Constant(Value::Int(n)), Type::Int, span));
    let weight = net.push_expr(Node::Constant(Value::Real(1.0)), Type::Real, span);
    let content = net.push_expr(Node::Place(phase), Type::Int, span);
    let is_early = net.push_expr(Node::Compare(Comparison::Less, content, last), Type::Bool, span);
    let has_begun = net.push_expr(Node::Compare(Comparison::Greater, content, zero), Type::Bool, span);
    let is_enabled = enabling_condition(net, &original);
    let is_disabled = net.push_expr(Node::Unary(Unary::Not, is_enabled), Type::Bool, span);

    let delay = Delay { distribution: Distribution::Exponential, parameters: vec![rate], span };
    let stage_timing = Timing::Timed { delay, reactivations: Vec::new() };
    let auxiliary = |timing: Timing, conditions: [ExprId; 2], change: Change| Activity {
        timing,
        inputs: conditions.map(|condition| Input::Gate { name: None, condition, function: None }).into(),
        cases: vec![Case {
            probability: None,
            gates: Vec::new(),
            arcs: vec![Arc { place: phase, change, span }],
            span,
        }],
        ..original.clone()
    };
    net.activities.push(auxiliary(stage_timing.clone(), [is_early, is_enabled], Change::Add(one)));
    let last_of_all = Timing::Instantaneous { priority: i64::MIN + 1, weight: Some(weight) };
    net.activities.push(auxiliary(last_of_all, [has_begun, is_disabled], Change::Set(zero)));
    let activity = &mut net.activities[id.index()];
    activity.timing = stage_timing;
    activity.inputs.push(Input::Take(Arc { place: phase, change: Change::Subtract(last), span }));
}

/// The tests of the arcs and gates of `activity`, as one expression.
fn enabling_condition(net: &mut Net, activity: &Activity) -> ExprId {
    let span = activity.span;
    let compare = |net: &mut Net, comparison: Comparison, place: PlaceId, bound: ExprId| {
        let content = net.push_expr(Node::Place(place), net[place].kind.ty(), span);
        net.push_expr(Node::Compare(comparison, content, bound), Type::Bool, span)
    };
    let mut taken = FxHashMap::default();
    let mut tests = Vec::new();
    for input in &activity.inputs {
        tests.push(match input {
            Input::Gate { condition, .. } => *condition,
            Input::Take(arc) => {
                let mut amount = arc.change.operand();
                if let Some(earlier) = taken.get(&arc.place) {
                    amount = net.push_expr(Node::Binary(Binary::Add, *earlier, amount), net[amount].ty, span);
                }
                taken.insert(arc.place, amount);
                compare(net, Comparison::GreaterOrEqual, arc.place, amount)
            }
            Input::Test { quantifier, comparison, places } => {
                let terms = places.iter().map(|tested| compare(net, *comparison, tested.place, tested.bound)).collect();
                let fold = if *quantifier == Quantifier::Exists { Fold::Any } else { Fold::All };
                net.push_expr(Node::Fold(fold, terms), Type::Bool, span)
            }
        });
    }
    let node = if tests.is_empty() { Node::Constant(Value::Bool(true)) } else { Node::Fold(Fold::All, tests) };
    net.push_expr(node, Type::Bool, span)
}

//! Writes the measures of many equal and independent replicas as formulas of the measures of one.
//!
//! A sum over them has `n` times the mean of one. That any of them is down has the probability `1 - (1 - p)^n`.

use rustc_hash::FxHashMap;
use sant_diagnostics::decision;
use sant_net::{
    Binary, Distribution, ExprId, Fold, Net, Node, Query, QueryId, ReplicaSet, ReplicaSetId, Reward, RewardId,
    Statistic, Type, Unary, Value, Variable,
};
use sant_structure::{Element, Influence, Slicer};

/// With fewer replicas the whole net is as cheap, and its probabilities are less rare.
const LEAST_REPLICAS: usize = 8;

/// How a query of all the replicas follows from that of one.
#[derive(Clone, Copy)]
struct Combination {
    fold: Fold,
    is_negated: bool,
}

/// The net of the first replica of a set, with the measures of `net`, if all of those can be written so.
pub(super) fn one_of_many(net: &Net) -> Option<Net> {
    let outermost_first = (0..net.replica_sets.len()).rev().map(ReplicaSetId::new);
    let mut candidates = outermost_first.filter(|set| net[*set].replicas.len() >= LEAST_REPLICAS);
    let id = candidates.next()?;
    let set = &net[id];
    let mut queries = Vec::new();
    for query in net.queries_in(net.measures.iter().map(|measure| measure.value)) {
        queries.push((query, query_of_one(net, id, net[query])?));
    }

    let mut rewritten = net.clone();
    let mut combinations = FxHashMap::default();
    for (id, (mut query, reward, combination)) in queries {
        if let Some(mut reward) = reward {
            if let (Fold::All, Some(rate)) = (combination.fold, &mut reward.rate) {
                *rate = rewritten.push_expr(Node::Unary(Unary::Not, *rate), Type::Bool, net[*rate].span);
            }
            set_reward(&mut query.variable, RewardId::new(rewritten.rewards.len()));
            rewritten.rewards.push(reward);
        }
        rewritten.queries[id.index()] = query;
        combinations.insert(id, combination);
    }
    for index in 0..net.exprs.len() {
        if let Node::Query(query) = net.exprs[index].node
            && let Some(combination) = combinations.get(&query)
        {
            rewritten.exprs[index].node = combined(&mut rewritten, query, *combination, set.replicas.len() as f64);
        }
    }
    // The invariants of the first replica stand for those of the others.
    let slicer = Slicer::new(&Influence::new(net));
    let is_of_later_replica =
        |instance| slicer.replicas_around(instance).any(|(set, position)| set == id && position > 0);
    rewritten.invariants.retain(|invariant| !is_of_later_replica(invariant.instance));

    // What can affect the first replica lies within it, and so it is with each of the others.
    let mut influence = Influence::new(&rewritten);
    let slice = super::cone(&mut influence);
    let mut changing = slice.places.iter().filter(|place| influence.varies(Element::Place(**place)));
    let is_independent = slice.activities.iter().all(|activity| set.activities(0).contains(&activity.index()))
        && changing.all(|place| set.places(0).contains(&place.index()));
    if !is_independent {
        return None;
    }
    decision!("The {} replicas of `{}` are independent, so one of them is simulated.", set.replicas.len(), set.name);
    Some(super::subnet(&influence, &slice))
}

/// `query` of the first replica alone, the reward that it then needs, and how to combine it.
fn query_of_one(net: &Net, id: ReplicaSetId, query: Query) -> Option<(Query, Option<Reward>, Combination)> {
    let query = crate::transient::simplified(query);
    if query.statistic != Statistic::Mean {
        return None;
    }
    if let Variable::Reached { condition, time } = query.variable {
        let (condition, combination) = first_term(net, id, condition)?;
        let is_any = combination.fold == Fold::Any && !combination.is_negated;
        return is_any.then_some((
            Query { variable: Variable::Reached { condition, time }, ..query },
            None,
            combination,
        ));
    }
    let reward = &net[query.variable.reward().filter(|_| query.variable.condition().is_none())?];
    let set = &net[id];
    let sum = Combination { fold: Fold::Sum, is_negated: false };
    let (rate, combination) = match reward.rate {
        Some(rate) => first_term(net, id, rate).map(|(term, combination)| (Some(term), combination))?,
        None => (None, sum),
    };
    let all_activities = set.activities(0).start..set.activities(set.replicas.len() - 1).end;
    let is_valid = match (combination.fold, query.variable) {
        (Fold::Sum, _) => reward.impulses.iter().all(|impulse| all_activities.contains(&impulse.activity.index())),
        (_, Variable::At { .. }) => true,
        (_, Variable::Steady { .. }) => reward.impulses.is_empty() && !may_keep_in_step(net, set),
        _ => false,
    };
    let impulses = reward.impulses.iter().filter(|impulse| set.activities(0).contains(&impulse.activity.index()));
    is_valid.then(|| (query, Some(Reward { name: None, rate, impulses: impulses.cloned().collect() }), combination))
}

/// The term of the first replica, if `expr` is a fold over the set.
fn first_term(net: &Net, id: ReplicaSetId, expr: ExprId) -> Option<(ExprId, Combination)> {
    match &net[expr].node {
        Node::Unary(Unary::ToInt | Unary::ToReal, inner) => first_term(net, id, *inner),
        Node::Unary(Unary::Not, inner) => {
            let (term, combination) = first_term(net, id, *inner)?;
            Some((term, Combination { is_negated: !combination.is_negated, ..combination }))
        }
        Node::OverReplicas(fold @ (Fold::Sum | Fold::Any | Fold::All), set, terms) if *set == id => {
            Some((terms[0], Combination { fold: *fold, is_negated: false }))
        }
        _ => None,
    }
}

/// Whether replicas may stay in phase for ever, so that their long-run shares of the time do not multiply.
fn may_keep_in_step(net: &Net, set: &ReplicaSet) -> bool {
    use Distribution::{Erlang, Exponential, Gamma, Hyperexponential, Pareto, Weibull};
    let is_spread = |delay: &sant_net::Delay| match delay.distribution {
        Exponential | Erlang | Gamma | Hyperexponential | Pareto | Weibull => true,
        Distribution::Lognormal => net.constant(delay.parameters[1]).is_some_and(|sigma| sigma.to_real() > 0.0),
        _ => false,
    };
    net.exprs.iter().any(|expr| expr.node == Node::Time)
        || !net.activities[set.activities(0)].iter().filter_map(|activity| activity.delay()).all(is_spread)
}

fn set_reward(variable: &mut Variable, new: RewardId) {
    if let Variable::At { reward, .. }
    | Variable::Steady { reward }
    | Variable::Total { reward, .. }
    | Variable::Average { reward, .. } = variable
    {
        *reward = new;
    }
}

/// The value for `count` replicas, where `query` is the mean of one, or the probability that it decides the fold:
/// that its term holds in `any`, and fails in `all`. No form of it subtracts from 1.
fn combined(net: &mut Net, query: QueryId, combination: Combination, count: f64) -> Node {
    let span = net[query].span;
    let mut push = |node: Node| net.push_expr(node, Type::Real, span);
    let one = push(Node::Query(query));
    let count = push(Node::Constant(Value::Real(count)));
    if combination.fold == Fold::Sum {
        return Node::Binary(Binary::Multiply, count, one);
    }
    let negated = push(Node::Unary(Unary::Negate, one));
    let log_undecided = push(Node::Unary(Unary::Log1p, negated));
    let log_none_decides = push(Node::Binary(Binary::Multiply, count, log_undecided));
    if (combination.fold == Fold::All) != combination.is_negated {
        Node::Unary(Unary::Exp, log_none_decides)
    } else {
        Node::Unary(Unary::Negate, push(Node::Unary(Unary::Expm1, log_none_decides)))
    }
}

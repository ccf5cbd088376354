//! Every id names an entry, and the instances form a tree.

use sant_diagnostics::{Diagnostic, Limit, Limits};

use super::{Check, each, invalid, require};
use crate::signature::Token;
use crate::{ExprId, InstanceId, Net, Part};

pub(super) fn check(net: &Net, limits: &Limits) -> Result<(), Diagnostic> {
    tree(net, limits)?;
    for part in net.all_parts() {
        tokens(net, net.signature(part)).map_err(|fault| invalid(part.entry(), fault))?;
    }
    let instance = |id: InstanceId| require(id.index() < net.instances.len(), "names an instance that is not there");
    let exprs = |id: Option<ExprId>| tokens(net, id.map(|id| Token::Part(Part::Expr(id))));
    each("replica_sets", &net.replica_sets, |_, set| {
        set.replicas.iter().chain([&set.parent]).copied().try_for_each(instance)
    })?;
    each("places", &net.places, |_, place| instance(place.instance))?;
    each("activities", &net.activities, |_, activity| {
        instance(activity.instance).and(tokens(net, activity.signature()))
    })?;
    each("invariants", &net.invariants, |_, it| instance(it.instance).and(exprs(Some(it.condition))))?;
    each("rewards", &net.rewards, |_, reward| {
        exprs(reward.rate)?;
        reward.impulses.iter().try_for_each(|impulse| {
            require(impulse.activity.index() < net.activities.len(), "names an activity that is not there")?;
            exprs(Some(impulse.amount))
        })
    })?;
    each("queries", &net.queries, |_, query| {
        let is_there = query.variable.reward().is_none_or(|reward| reward.index() < net.rewards.len());
        require(is_there, "names a reward that is not there")?;
        query.variable.conditions().try_for_each(|condition| exprs(Some(condition)))
    })?;
    each("measures", &net.measures, |_, measure| exprs(Some(measure.value)))
}

fn tree(net: &Net, limits: &Limits) -> Result<(), Diagnostic> {
    let mut depths = Vec::<u64>::new();
    each("instances", &net.instances, |at, instance| {
        require(instance.parent.map_or(at == 0, |parent| parent.index() < at), "does not come after its parent")?;
        depths.push(instance.parent.map_or(0, |parent| depths[parent.index()] + 1));
        Ok(())
    })?;
    limits.check(Limit::Nesting, depths.into_iter().max().ok_or_else(|| invalid("instances", "is empty"))?)
}

fn tokens(net: &Net, tokens: impl IntoIterator<Item = Token>) -> Check {
    tokens.into_iter().try_for_each(|token| match token {
        Token::Tag(_) | Token::Word(_) => Ok(()),
        Token::Place(id) => require(id.index() < net.places.len(), "names a place that is not there"),
        Token::Local(id) => require(id.index() < net.locals.len(), "names a local that is not there"),
        Token::Query(id) => require(id.index() < net.queries.len(), "names a query that is not there"),
        Token::Set(id) => require(id.index() < net.replica_sets.len(), "names a replica set that is not there"),
        Token::Part(Part::Expr(id)) => require(id.index() < net.exprs.len(), "names an expression that is not there"),
        Token::Part(Part::Table(id)) => require(id.index() < net.tables.len(), "names a table that is not there"),
        Token::Part(Part::Block(id)) => require(id.index() < net.blocks.len(), "names a block that is not there"),
    })
}

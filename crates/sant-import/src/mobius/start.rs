//! The impulses of instantaneous activities at time 0. Möbius's simulator counts them in an interval that begins at 0,
//! and `total` does not; so a place adds them up until the first stable marking, and the measure adds its mean.

use rustc_hash::FxHashSet;

use super::project::{NodeId, Project};
use super::reward::{Bindings, Route, Writer};
use super::stages::LAST_PRIORITY;
use crate::write::{Expr, Type, put};

impl Project {
    /// Whether an instantaneous activity may be enabled at the start. Only its input arcs are looked at.
    pub fn may_start_unstable(&self) -> bool {
        let places = || self.nodes.iter().flat_map(|node| node.places.iter());
        let marked: FxHashSet<_> =
            places().filter(|place| !place.initial.is_empty()).map(|place| self.classes.find(place.class)).collect();
        self.nodes.iter().any(|node| {
            let Some(san) = &node.san else { return false };
            let empty: FxHashSet<_> = (node.places.iter())
                .filter(|place| !marked.contains(&self.classes.find(place.class)))
                .map(|place| &place.name)
                .collect();
            let mut instantaneous = san.activities.iter().filter(|activity| activity.delay.is_none());
            !san.initialization.trim().is_empty()
                || instantaneous.any(|activity| !activity.input.places.iter().any(|place| empty.contains(place)))
        })
    }

    /// The place of `node` that holds a token until the first stable marking.
    fn starting(&mut self, node: NodeId) -> String {
        if let Some(place) = &self[node].starting {
            return place.clone();
        }
        let (place, activity) = (self.fresh_member(node, "Starting"), self.fresh_member(node, "start"));
        let out = &mut self[node].questions;
        put!(out, "\n/// Marked until the first stable marking: Möbius counts the impulses before that too.");
        put!(out, "place {place} = 1;\ninstant {activity}(priority: {LAST_PRIORITY}) {{ input {place}; }}");
        self[node].starting.insert(place).clone()
    }
}

impl<'a> Writer<'a, '_> {
    /// Has the `activity` of the submodel `owner` add up its impulse `code` at time 0, in all of its instances.
    pub fn count_at_start(&mut self, owner: &'a str, node: NodeId, routes: &[Route], activity: &str, code: &str) {
        let bindings: Bindings = [(owner, (node, String::new()))].into_iter().collect();
        let Some(formula) = self.bound(node, code, None, &bindings) else { return };
        let value = self.define(node, formula, "impulse");
        if value.is(0.0) {
            return;
        }
        let whole = value.literal.filter(|value| value.fract() == 0.0 && value.abs() < 1e9);
        let value = whole.map_or(value, |whole| Expr::int(whole as i64));
        let (starting, sum) = (self.project.starting(node), self.fresh(node, "at_start"));
        put!(self.project[node].questions, "place {sum}: {};", value.ty.max(Type::Int));
        let clause = format!("when true {{ if {starting} > 0 {{ {sum} += {value}; }} }}\n");
        if let Some(san) = &mut self.project[node].san {
            *san.first_clauses.entry(activity.into()).or_default() += &clause;
        }
        for route in routes {
            let (bindings, binders) = self.bind(&[(owner, node, route.clone())]);
            let term = Expr::marking(format!("{}{sum}", bindings[owner].1), Type::Real, false);
            let term = self.over_replicas(term, &binders);
            self.at_start.push(term);
        }
    }
}

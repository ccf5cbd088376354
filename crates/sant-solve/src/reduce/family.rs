//! Finds the terms that are probabilities of one condition together with various events, as those of importance
//! measures are. `joint` solves them together.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use sant_net::{ExprId, Fold, Node, Part, Type};
use sant_structure::{Fingerprint, Fingerprints, Slice};

use super::planner::Planner;
use crate::recipe::Recipe;
use crate::terms::{Kind, Question, Terms, When};

/// By a condition, and by whether it is asked about in the long run.
type ByCondition<T> = IndexMap<(Fingerprint, bool), T, FxBuildHasher>;

/// What a term is the probability of. Events are given by their positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Condition,
    Both(usize),
    Event(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub role: Role,
    pub when: When,
    pub factor: f64,
}

/// The terms about `condition`, about `condition && event` for several events, and about those events.
pub(super) struct Family {
    pub condition: ExprId,
    pub events: Vec<ExprId>,
    /// Those of the events.
    pub fingerprints: Vec<Fingerprint>,
    pub is_long_run: bool,
    pub slice: Slice,
    /// By the positions of their terms.
    pub members: BTreeMap<usize, Member>,
}

impl Family {
    /// Those whose conditions read several modules. No term is in two.
    pub fn all(planner: &mut Planner, terms: &Terms) -> Vec<Family> {
        let (net, mut fingerprints) = (planner.net, Fingerprints::new(planner.net));
        let is_pair = |rate: ExprId| matches!(&net[rate].node, Node::Fold(Fold::All, terms) if terms.len() == 2);
        if net.rewards.iter().filter(|reward| reward.rate.is_some_and(is_pair)).count() < 2 {
            return Vec::new();
        }
        let mut asked: ByCondition<Vec<(usize, When, f64)>> = IndexMap::default();
        let mut events_of: ByCondition<(ExprId, Vec<(ExprId, ExprId)>)> = IndexMap::default();
        for (position, term) in terms.terms.iter().enumerate() {
            let Kind::Mean(
                Question { when: when @ (When::Steady | When::At(_)), recipe: Recipe::Earned(reward) },
                factor,
            ) = term.kind
            else {
                continue;
            };
            let rate = net[reward].rate.filter(|rate| net[*rate].ty == Type::Bool && net[reward].impulses.is_empty());
            let Some(rate) = rate else { continue };
            let alike = asked.entry((fingerprints.expr(rate), when == When::Steady)).or_default();
            alike.push((position, when, factor));
            if let Node::Fold(Fold::All, operands) = &net[rate].node
                && let [condition, event] = operands[..]
                && alike.len() == 1
                && !net.may_fail(event)
            {
                let entry = events_of.entry((fingerprints.expr(condition), when == When::Steady));
                entry.or_insert((condition, Vec::new())).1.push((rate, event));
            }
        }
        let mut families = Vec::new();
        for ((_, is_long_run), (condition, pairs)) in events_of {
            let events: Vec<ExprId> = pairs.iter().map(|(_, event)| *event).collect();
            let observed = || events.iter().copied().chain([condition]);
            if events.len() < 2 || net.time_in(observed().map(Part::Expr)).is_some() {
                continue;
            }
            let own = planner.cone(condition);
            if planner.modules(&own).activities.len() < 2 {
                continue;
            }
            let slice = planner.influence.cone(observed().map(Into::into));
            let of_events = pairs
                .iter()
                .enumerate()
                .flat_map(|(position, (both, event))| [(*both, Role::Both(position)), (*event, Role::Event(position))]);
            let mut members = BTreeMap::new();
            for (expr, role) in of_events.chain([(condition, Role::Condition)]) {
                let alike = asked.swap_remove(&(fingerprints.expr(expr), is_long_run)).unwrap_or_default();
                members.extend(alike.into_iter().map(|(term, when, factor)| (term, Member { role, when, factor })));
            }
            let fingerprints = events.iter().map(|event| fingerprints.expr(*event)).collect();
            families.push(Family { condition, events, fingerprints, is_long_run, slice, members });
        }
        families
    }

    pub fn terms(&self) -> impl Iterator<Item = usize> {
        self.members.keys().copied()
    }
}

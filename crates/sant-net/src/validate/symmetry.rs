//! Each replica set is a symmetry of the net, so that lumping it is exact.
//!
//! An exchange of two replicas and a rotation of all generate every permutation, so those two are checked. A set
//! within a later replica needs no check: the outer permutations carry it onto its twin in the first.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;

use crate::facts::{Fact, Facts, Work};
use crate::scopes::{ScopeId, Scopes};
use crate::signature::Token;
use crate::{ActivityId, ExprId, LocalId, Net, Part, PlaceId, ReplicaSetId, Reward, codes};

pub(super) fn check(net: &Net, facts: &Facts, scopes: &Scopes, work: &mut Work) -> Result<(), Diagnostic> {
    let subject = Subject::new(net, facts, scopes);
    for (set, id) in net.replica_sets.iter().zip((0..).map(ReplicaSetId)) {
        let count = set.replicas.len();
        if count < 2 || !scopes.is_first(scopes.of_set(id)) {
            continue;
        }
        for cycle in [2, count] {
            let (sets, locals, taken, known) = Default::default();
            let mut permutation =
                Permutation { subject: &subject, set: id, cycle, sets, locals, taken, known, steps: 0 };
            permutation.check().map_err(|difference| {
                let message =
                    format!("the replicas of `{}` differ in {difference}", net.qualified(set.parent, &set.name));
                Diagnostic::new(codes::NOT_SYMMETRIC, message).note("lumping them would give wrong numbers")
            })?;
            work.charge(permutation.steps + subject.breadth / 64)?;
        }
    }
    Ok(())
}

/// What the checks of all sets share.
struct Subject<'a> {
    net: &'a Net,
    facts: &'a Facts,
    scopes: &'a Scopes<'a>,
    activities: Vec<Fact>,
    invariants: FxHashMap<ScopeId, Vec<ExprId>>,
    /// For each reward, what each activity earns.
    impulses: Vec<FxHashMap<ActivityId, Vec<ExprId>>>,
    /// The number of entries that each check has to glance at.
    breadth: usize,
}

impl<'a> Subject<'a> {
    fn new(net: &'a Net, facts: &'a Facts, scopes: &'a Scopes<'a>) -> Self {
        let activities = net.activities.iter().map(|activity| {
            let mut fact = Fact::default();
            for token in activity.signature() {
                match token {
                    Token::Place(place) => fact.touch(place),
                    Token::Part(part) => fact.absorb(&facts.of[part]),
                    _ => {}
                }
            }
            fact
        });
        let invariants = grouped(net.invariants.iter().map(|it| (scopes.of_instance(it.instance), it.condition)));
        let earned = |reward: &Reward| grouped(reward.impulses.iter().map(|it| (it.activity, it.amount)));
        let impulses = net.rewards.iter().map(earned).collect();
        let breadth = net.activities.len() + net.queries.len() + net.rewards.len();
        Subject { net, facts, scopes, activities: activities.collect(), invariants, impulses, breadth }
    }
}

fn grouped<K: Eq + std::hash::Hash>(pairs: impl Iterator<Item = (K, ExprId)>) -> FxHashMap<K, Vec<ExprId>> {
    let mut groups = FxHashMap::<K, Vec<ExprId>>::default();
    pairs.for_each(|(key, expr)| groups.entry(key).or_default().push(expr));
    groups
}

/// Moves each of the first `cycle` replicas of `set` to the next, and the last of them to the first.
struct Permutation<'a> {
    subject: &'a Subject<'a>,
    set: ReplicaSetId,
    cycle: usize,
    /// Where the sets within those replicas go.
    sets: FxHashMap<ReplicaSetId, ReplicaSetId>,
    /// Where locals go, as far as the comparison has shown; no two go to the same.
    locals: FxHashMap<LocalId, LocalId>,
    taken: FxHashSet<LocalId>,
    /// Parts with their images.
    known: FxHashSet<(Part, Part)>,
    steps: usize,
}

impl Permutation<'_> {
    /// Names something that the permutation changes.
    fn check(&mut self) -> Result<(), String> {
        let Subject { net, activities, invariants, impulses, .. } = self.subject;
        let same = |holds: bool, what: &dyn Fn() -> String| if holds { Ok(()) } else { Err(what()) };
        let images = self.pair_scopes().ok_or("the replicas that they hold")?;
        for place in self.moved(net[self.set].places(0)).map(PlaceId::new) {
            let (a, b) = (&net[place], &net[self.place(place)]);
            let holds = a.kind == b.kind && a.initial.bits() == b.initial.bits();
            same(holds, &|| format!("the place `{}`", net.place_name(self.place(place))))?;
        }
        for activity in net.activity_ids() {
            let image = self.activity(activity);
            let holds = (image == activity && self.misses(&activities[activity.index()]))
                || self.maps_tokens(&net[activity].signature(), &net[image].signature());
            same(holds, &|| format!("the activity `{}`", net.activity_name(image)))?;
        }
        for (scope, conditions) in invariants {
            let holds = self.maps_all(conditions, invariants.get(images.get(scope).unwrap_or(scope)));
            same(holds, &|| "an invariant".into())?;
        }
        for (at, (reward, earned)) in net.rewards.iter().zip(impulses).enumerate() {
            let holds = reward.rate.is_none_or(|rate| self.keeps(rate))
                && earned
                    .iter()
                    .all(|(activity, amounts)| self.maps_all(amounts, earned.get(&self.activity(*activity))));
            same(holds, &|| format!("what they earn for `rewards[{at}]`"))?;
        }
        let mut conditions = net.queries.iter().flat_map(|query| query.variable.conditions());
        same(conditions.all(|condition| self.keeps(condition)), &|| "the condition of a measure".into())
    }

    /// Where the scopes go, if the replicas hold like sets. Their ranges are then alike too, if they begin alike.
    fn pair_scopes(&mut self) -> Option<FxHashMap<ScopeId, ScopeId>> {
        let Subject { net, scopes, .. } = self.subject;
        let pair = |a, from, b, to| (scopes.replica(a, from), scopes.replica(b, to));
        let mut pending: Vec<_> = (0..self.cycle).map(|k| pair(self.set, k, self.set, self.replica(k))).collect();
        let mut images = FxHashMap::default();
        while let Some((from, to)) = pending.pop() {
            images.insert(from, to);
            (scopes[from].sets.len() == scopes[to].sets.len()).then_some(())?;
            for (&a, &b) in scopes[from].sets.iter().zip(&scopes[to].sets) {
                let count = net[a].replicas.len();
                let goes = |first: Range<usize>, from: Range<usize>, to: Range<usize>| {
                    count == 0
                        || from.len() == to.len() && (from.is_empty() || self.shift(first, from.start) == to.start)
                };
                let is_alike = count == net[b].replicas.len()
                    && goes(net[self.set].places(0), net[a].places(0), net[b].places(0))
                    && goes(net[self.set].activities(0), net[a].activities(0), net[b].activities(0));
                is_alike.then_some(())?;
                self.sets.insert(a, b);
                pending.extend((0..count).map(|k| pair(a, k, b, k)));
            }
        }
        Some(images)
    }

    fn replica(&self, replica: usize) -> usize {
        if replica < self.cycle { (replica + 1) % self.cycle } else { replica }
    }

    /// The offsets that move, given those of the first replica.
    fn moved(&self, first: Range<usize>) -> Range<usize> {
        first.start..first.start + first.len() * self.cycle
    }

    fn shift(&self, first: Range<usize>, offset: usize) -> usize {
        let moved = self.moved(first.clone());
        if moved.contains(&offset) { moved.start + (offset - moved.start + first.len()) % moved.len() } else { offset }
    }

    fn place(&self, place: PlaceId) -> PlaceId {
        PlaceId::new(self.shift(self.subject.net[self.set].places(0), place.index()))
    }

    fn activity(&self, activity: ActivityId) -> ActivityId {
        ActivityId::new(self.shift(self.subject.net[self.set].activities(0), activity.index()))
    }

    /// Whether something with this `fact` is plainly its own image.
    fn misses(&self, fact: &Fact) -> bool {
        let moved = self.moved(self.subject.net[self.set].places(0));
        let is_apart = fact.places.is_none_or(|(first, last)| last.index() < moved.start || first.index() >= moved.end);
        // The terms of a fold over the set must be alike even if they read none of its places.
        is_apart && fact.needs.is_empty() && fact.sets.is_empty() && !fact.has_replicas
    }

    fn keeps(&mut self, expr: ExprId) -> bool {
        self.maps(Part::Expr(expr), Part::Expr(expr))
    }

    fn maps_all(&mut self, exprs: &[ExprId], images: Option<&Vec<ExprId>>) -> bool {
        self.steps += 1;
        images.is_some_and(|images| {
            exprs.len() == images.len()
                && exprs.iter().zip(images).all(|(a, b)| self.maps(Part::Expr(*a), Part::Expr(*b)))
        })
    }

    fn maps(&mut self, part: Part, image: Part) -> bool {
        let Subject { net, facts, .. } = self.subject;
        if (part == image && self.misses(&facts.of[part])) || !self.known.insert((part, image)) {
            return true;
        }
        let mut tokens = net.signature(part);
        if let Some(at) = tokens.iter().position(|token| *token == Token::Set(self.set)) {
            tokens[at + 1..][..self.cycle].rotate_right(1);
        }
        self.maps_tokens(&tokens, &net.signature(image))
    }

    fn maps_tokens(&mut self, tokens: &[Token], images: &[Token]) -> bool {
        self.steps += tokens.len();
        tokens.len() == images.len()
            && tokens.iter().zip(images).all(|pair| match pair {
                (Token::Part(part), Token::Part(image)) => self.maps(*part, *image),
                (Token::Place(place), Token::Place(image)) => self.place(*place) == *image,
                (Token::Set(set), Token::Set(image)) => self.sets.get(set).unwrap_or(set) == image,
                (Token::Local(local), Token::Local(image)) => match self.locals.insert(*local, *image) {
                    Some(earlier) => earlier == *image,
                    None => self.taken.insert(*image),
                },
                (token, image) => token == image,
            })
    }
}

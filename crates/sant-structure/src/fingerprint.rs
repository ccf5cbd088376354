//! When two nets, or two parts of nets, are alike: a 128-bit hash of what they mean, without names or spans.
//!
//! It is taken over [`Net::signature`], so a new kind of node or input is covered as soon as it has a signature.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use sant_net::{Activity, Binary, ExprId, Fold, LocalId, Net, Node, Part, PlaceId, RewardId, Token, Value};
use xxhash_rust::xxh3::xxh3_128;

use crate::cell::to_cell;

pub type Fingerprint = u128;

/// A longer sum is written as a fold. Sums of shared sums could otherwise unfold to any size.
const MOST_FLATTENED_TERMS: usize = 64;

/// Takes a sequence of values into one fingerprint.
#[derive(Default)]
pub struct Fingerprinter(Bytes);

#[derive(Default)]
struct Bytes(Vec<u8>);

impl std::hash::Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        xxh3_128(&self.0) as u64
    }
}

impl Fingerprinter {
    pub fn add(&mut self, value: impl Hash) {
        value.hash(&mut self.0);
    }

    pub fn add_value(&mut self, value: Value) {
        self.add((value.ty(), to_cell(value)));
    }

    pub fn finish(&self) -> Fingerprint {
        xxh3_128(&self.0.0)
    }
}

/// How the places and the terms of folds are told apart.
#[derive(Clone, Copy)]
pub struct Naming<'a> {
    /// The number by which a place is known.
    pub place: &'a dyn Fn(PlaceId) -> u32,
    /// Whether two folds with the same terms in another order are alike.
    pub is_commutative: bool,
}

#[derive(Clone, Copy)]
struct Known {
    fingerprint: Fingerprint,
    has_locals: bool,
}

/// The fingerprints of the parts of one net under one naming.
pub struct Fingerprints<'a> {
    net: &'a Net,
    naming: Naming<'a>,
    without_locals: FxHashMap<Part, Known>,
    /// Locals are numbered as they are met under one root, so these last only as long as the root.
    with_locals: FxHashMap<Part, Known>,
    locals: FxHashMap<LocalId, usize>,
}

impl<'a> Fingerprints<'a> {
    /// Places are known by their ids, and the order of terms counts.
    pub fn new(net: &'a Net) -> Self {
        Fingerprints::named(net, Naming { place: &|place| place.0, is_commutative: false })
    }

    pub fn named(net: &'a Net, naming: Naming<'a>) -> Self {
        let (without_locals, with_locals, locals) = Default::default();
        Fingerprints { net, naming, without_locals, with_locals, locals }
    }

    pub fn expr(&mut self, expr: ExprId) -> Fingerprint {
        self.of(Part::Expr(expr))
    }

    pub fn reward(&mut self, reward: RewardId) -> Fingerprint {
        let reward = &self.net[reward];
        let mut whole = Fingerprinter::default();
        whole.add(reward.rate.map(|rate| self.expr(rate)));
        for impulse in &reward.impulses {
            whole.add((impulse.activity, self.expr(impulse.amount)));
        }
        whole.finish()
    }

    /// Of all that decides how the net behaves: its places, activities, replicas and invariants.
    pub fn behaviour(&mut self) -> Fingerprint {
        let net = self.net;
        let mut whole = Fingerprinter::default();
        whole.add((net.places.len(), net.activities.len(), net.replica_sets.len()));
        for place in &net.places {
            whole.add(place.kind);
            whole.add_value(place.initial);
        }
        net.activities.iter().for_each(|activity| whole.add(self.activity(activity)));
        for set in &net.replica_sets {
            whole.add((set.replicas.len(), &set.first_places, &set.first_activities));
        }
        net.invariants.iter().for_each(|invariant| whole.add(self.expr(invariant.condition)));
        whole.finish()
    }

    /// Of all that is observed of the net: its rewards, queries and measures.
    pub fn observations(&mut self) -> Fingerprint {
        let net = self.net;
        let mut whole = Fingerprinter::default();
        whole.add((net.rewards.len(), net.queries.len()));
        (0..net.rewards.len()).for_each(|reward| whole.add(self.reward(RewardId::new(reward))));
        for query in &net.queries {
            // The text of a real reads back to the same bits, so it stands for the times and the statistic.
            whole.add(format!("{:?} {:?}", query.variable, query.statistic));
            for condition in query.variable.conditions() {
                whole.add(self.expr(condition));
            }
        }
        net.measures.iter().for_each(|measure| whole.add(self.expr(measure.value)));
        whole.finish()
    }

    /// How many parts have been worked out, as a measure of the work done.
    pub(crate) fn parts_seen(&self) -> usize {
        self.without_locals.len() + self.with_locals.len()
    }

    pub fn activity(&mut self, activity: &Activity) -> Fingerprint {
        self.of_root(&activity.signature())
    }

    pub fn of(&mut self, part: Part) -> Fingerprint {
        self.of_root(&[Token::Part(part)])
    }

    fn of_root(&mut self, tokens: &[Token]) -> Fingerprint {
        if !self.locals.is_empty() {
            self.with_locals = FxHashMap::default();
            self.locals = FxHashMap::default();
        }
        for token in tokens {
            if let Token::Part(part) = token {
                self.visit(*part);
            }
        }
        self.combine(tokens, false).fingerprint
    }

    fn known(&self, part: &Part) -> Option<Known> {
        self.without_locals.get(part).or_else(|| self.with_locals.get(part)).copied()
    }

    /// Works out `root` after all that it refers to. It keeps its own stack, as formulas may be very deep.
    fn visit(&mut self, root: Part) {
        let mut pending = vec![root];
        let mut parts = Vec::new();
        while let Some(&part) = pending.last() {
            if self.known(&part).is_some() {
                pending.pop();
                continue;
            }
            parts.clear();
            let tokens = self.tokens(part);
            parts.extend(
                tokens.iter().filter_map(|token| if let Token::Part(part) = token { Some(*part) } else { None }),
            );
            let waiting = pending.len();
            pending.extend(parts.iter().filter(|part| self.known(part).is_none()));
            if pending.len() == waiting {
                let known = self.combine(&tokens, self.is_unordered(part));
                let table = if known.has_locals { &mut self.with_locals } else { &mut self.without_locals };
                table.insert(part, known);
            }
        }
    }

    /// Where order does not count, `a + b + c` is one sum of three terms, however it is bracketed.
    fn tokens(&self, part: Part) -> Vec<Token> {
        let net = self.net;
        let (Part::Expr(expr), true) = (part, self.naming.is_commutative) else { return net.signature(part) };
        let Node::Binary(op @ (Binary::Add | Binary::Multiply), a, b) = net[expr].node else {
            return net.signature(part);
        };
        let mut terms = vec![a, b];
        let mut position = 0;
        while position < terms.len() && terms.len() < MOST_FLATTENED_TERMS {
            match net[terms[position]].node {
                Node::Binary(inner, a, b) if inner == op => {
                    terms[position] = a;
                    terms.push(b);
                }
                _ => position += 1,
            }
        }
        let head = [Token::Tag("chain"), Token::Word(op as u64)];
        head.into_iter().chain(terms.into_iter().map(|term| Token::Part(Part::Expr(term)))).collect()
    }

    fn is_unordered(&self, part: Part) -> bool {
        let Part::Expr(expr) = part else { return false };
        match &self.net[expr].node {
            Node::OverReplicas(..) => self.naming.is_commutative,
            // `All` and `Any` stop early, so that a term may protect a later one from an error.
            Node::Fold(Fold::All | Fold::Any, _) => self.naming.is_commutative && !self.net.may_fail(expr),
            Node::Fold(..) | Node::Binary(Binary::Add | Binary::Multiply, ..) => self.naming.is_commutative,
            _ => false,
        }
    }

    /// The fingerprint of `tokens`, whose parts are all known.
    fn combine(&mut self, tokens: &[Token], is_unordered: bool) -> Known {
        let mut whole = Fingerprinter::default();
        let mut has_locals = false;
        let mut terms = Vec::new();
        for token in tokens {
            match token {
                Token::Place(place) => whole.add(("place", (self.naming.place)(*place))),
                Token::Local(local) => {
                    let next = self.locals.len();
                    whole.add(("local", *self.locals.entry(*local).or_insert(next), self.net[*local].ty));
                    has_locals = true;
                }
                Token::Part(part) => {
                    let known = self.known(part);
                    debug_assert!(known.is_some(), "a part is visited before those that refer to it");
                    has_locals |= known.is_some_and(|known| known.has_locals);
                    let fingerprint = known.map(|known| known.fingerprint);
                    if is_unordered {
                        terms.push(fingerprint);
                    } else {
                        whole.add(fingerprint);
                    }
                }
                Token::Set(_) => whole.add("replicas"),
                other => whole.add(other),
            }
        }
        terms.sort_unstable();
        whole.add(terms);
        Known { fingerprint: whole.finish(), has_locals }
    }
}

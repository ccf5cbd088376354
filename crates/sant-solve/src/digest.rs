//! A 128-bit digest of each expression, which is equal for equal expressions, in one net or in two.

use std::hash::Hash;
use std::mem::discriminant;

use rustc_hash::FxHashMap;
use sant_net::{Action, ExprId, Net, Node, Part, RewardId, Value};
use xxhash_rust::xxh3::Xxh3Default;

pub(crate) type Digest = u128;

/// Takes what is hashed into a digest.
#[derive(Default)]
pub(crate) struct Funnel(Xxh3Default);

impl Funnel {
    pub fn add(&mut self, value: impl Hash) {
        value.hash(&mut self.0);
    }

    pub fn add_value(&mut self, value: Value) {
        self.add((value.ty(), sant_engine::to_cell(value)));
    }

    pub fn finish(&self) -> Digest {
        self.0.digest128()
    }
}

pub(crate) struct Digests<'a> {
    net: &'a Net,
    known: FxHashMap<Part, Digest>,
}

impl<'a> Digests<'a> {
    pub fn new(net: &'a Net) -> Self {
        Digests { net, known: FxHashMap::default() }
    }

    pub fn expr(&mut self, expr: ExprId) -> Digest {
        self.of(Part::Expr(expr))
    }

    pub fn reward(&mut self, reward: RewardId) -> Digest {
        let (mut funnel, reward) = (Funnel::default(), &self.net[reward]);
        funnel.add(reward.rate.map(|rate| self.expr(rate)));
        reward.impulses.iter().for_each(|impulse| funnel.add((impulse.activity, self.expr(impulse.amount))));
        funnel.finish()
    }

    pub fn of(&mut self, root: Part) -> Digest {
        let (mut pending, mut parts) = (vec![root], Vec::new());
        while let Some(&part) = pending.last() {
            if self.known.contains_key(&part) {
                pending.pop();
                continue;
            }
            parts.clear();
            self.net.parts_of(part, &mut parts);
            let waiting = pending.len();
            pending.extend(parts.iter().filter(|part| !self.known.contains_key(part)));
            if pending.len() == waiting {
                let mut funnel = Funnel::default();
                self.add_own(part, &mut funnel);
                parts.iter().for_each(|part| funnel.add(self.known[part]));
                self.known.insert(part, funnel.finish());
            }
        }
        self.known[&root]
    }

    /// Adds all of `part` but the parts that it refers to.
    fn add_own(&self, part: Part, funnel: &mut Funnel) {
        funnel.add(discriminant(&part));
        match part {
            Part::Expr(expr) => {
                let expr = &self.net[expr];
                funnel.add((expr.ty, discriminant(&expr.node)));
                match &expr.node {
                    Node::Constant(value) => funnel.add_value(*value),
                    Node::Place(place) => funnel.add(place),
                    Node::Local(local) => funnel.add(local),
                    Node::Query(query) => funnel.add(query),
                    Node::Unary(op, _) => funnel.add(op),
                    Node::Binary(op, ..) => funnel.add(op),
                    Node::Compare(comparison, ..) => funnel.add(comparison),
                    Node::Fold(fold, _) | Node::OverReplicas(fold, ..) => funnel.add(fold),
                    Node::Connected(graph) => {
                        funnel.add((graph.nodes.len(), &graph.terminals));
                        graph.links.iter().for_each(|link| funnel.add(link.ends));
                    }
                    Node::Clock | Node::Time | Node::States | Node::If(..) | Node::Lookup(..) | Node::Compute(..) => {}
                }
            }
            Part::Table(table) => self.net[table].entries.iter().for_each(|(index, _)| funnel.add(index)),
            Part::Block(block) => {
                for statement in &self.net[block] {
                    funnel.add(discriminant(&statement.action));
                    match &statement.action {
                        Action::Assign { change, .. } => funnel.add(discriminant(change)),
                        Action::If { otherwise, .. } => funnel.add(otherwise.is_some()),
                        Action::For { counter, .. } => funnel.add(counter),
                        Action::While { .. } => {}
                    }
                }
            }
        }
    }
}

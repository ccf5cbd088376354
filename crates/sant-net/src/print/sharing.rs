//! Finds the parts that are written alike, how often each is used, and which replicas each one reads.

use super::LongMap;
use crate::facts::{Facts, PartMap};
use crate::scopes::{ScopeId, Scopes};
use crate::signature::Token;
use crate::{Action, ExprId, LocalId, Net, Node, Part, Unary};

/// The scopes that a part refers to, apart from those that its own aggregates range over.
#[derive(Clone, Default)]
pub(super) struct Free {
    /// Those whose places it reads. The model is left out, as its places can be reached from anywhere.
    pub reads: Vec<ScopeId>,
    /// Those whose replicas it aggregates over.
    pub folds: Vec<ScopeId>,
}

pub(super) struct Sharing {
    /// The first part that is written as this one is.
    twins: PartMap<Option<Part>>,
    /// By twin.
    uses: PartMap<u32>,
    pub free: PartMap<Free>,
    /// How many statements assign to each local.
    assignments: Vec<u32>,
}

impl Sharing {
    pub fn new(net: &Net, facts: &Facts, scopes: &Scopes) -> Self {
        let (twins, uses, free) = (PartMap::new(net), PartMap::new(net), PartMap::new(net));
        let mut sharing = Sharing { twins, uses, free, assignments: vec![0; net.locals.len()] };
        let mut known = LongMap::default();
        for &part in &facts.order {
            let mut signature = net.signature(part);
            for token in &mut signature {
                if let Token::Part(inner) = token {
                    *inner = sharing.twin(*inner);
                }
            }
            sharing.twins[part] = Some(*known.entry(signature).or_insert(part));
            sharing.free[part] = sharing.free_in(net, scopes, part);
        }
        sharing.count_uses(net, scopes);
        for statement in net.blocks.iter().flatten() {
            if let Action::Assign { target, .. } = statement.action {
                sharing.count_assignment(net, target);
            }
        }
        sharing
    }

    pub fn twin(&self, part: Part) -> Part {
        self.twins[part].unwrap_or(part)
    }

    pub fn is_shared(&self, part: Part) -> bool {
        self.uses[self.twin(part)] > 1
    }

    pub fn is_set_once(&self, local: LocalId) -> bool {
        self.assignments[local.index()] == 1
    }

    fn free_in(&self, net: &Net, scopes: &Scopes, part: Part) -> Free {
        let (mut free, mut inner, mut set) = (Free::default(), Vec::new(), None);
        net.parts_of(part, &mut inner);
        if let Part::Expr(expr) = part {
            match net[expr].node {
                Node::Place(place) => free.reads.extend(Some(scopes.of_place(place)).filter(|it| *it != Scopes::MODEL)),
                Node::OverReplicas(_, over, _) if scopes.has_set(over) => set = Some(over),
                _ => {}
            }
        }
        free.folds.extend(set.map(|set| scopes.of_set(set)));
        for (position, inner) in inner.into_iter().enumerate() {
            let bound = set.map(|set| scopes.replica(set, position));
            free.reads.extend(self.free[inner].reads.iter().filter(|scope| Some(**scope) != bound));
            free.folds.extend(self.free[inner].folds.iter().filter(|scope| Some(**scope) != bound));
        }
        for scopes in [&mut free.reads, &mut free.folds] {
            scopes.sort_unstable();
            scopes.dedup();
        }
        free
    }

    fn count_uses(&mut self, net: &Net, scopes: &Scopes) {
        let is_written = |instance| scopes.is_first(scopes.of_instance(instance));
        let mut exprs: Vec<ExprId> = net.measures.iter().map(|measure| measure.value).collect();
        let variables = net.queries_in(exprs.clone()).into_iter().map(|query| net[query].variable);
        for variable in variables {
            exprs.extend(variable.conditions());
            exprs.extend(variable.reward().and_then(|reward| net[reward].rate));
        }
        let impulses = net.rewards.iter().flat_map(|reward| &reward.impulses);
        exprs.extend(impulses.filter(|it| is_written(net[it.activity].instance)).map(|impulse| impulse.amount));
        exprs.extend(net.invariants.iter().filter(|it| is_written(it.instance)).map(|invariant| invariant.condition));
        let activities = net.activities.iter().filter(|activity| is_written(activity.instance));
        let mut pending: Vec<Part> =
            exprs.into_iter().map(Part::Expr).chain(activities.flat_map(|it| it.parts())).collect();
        while let Some(part) = pending.pop() {
            let twin = self.twin(part);
            self.uses[twin] = self.uses[twin].saturating_add(1);
            // A conversion is mostly left unwritten, so each use of it is one of its operand.
            let is_conversion = matches!(twin, Part::Expr(it) if matches!(net[it].node, Node::Unary(Unary::ToReal, _)));
            if self.uses[twin] == 1 || is_conversion {
                net.parts_of(twin, &mut pending);
            }
        }
    }

    fn count_assignment(&mut self, net: &Net, target: ExprId) {
        match net[target].node {
            Node::Local(local) => self.assignments[local.index()] += 1,
            Node::Lookup(table, _) => net.walk([Part::Table(table)], |part| {
                if let Part::Expr(entry) = part
                    && let Node::Local(local) = net[entry].node
                {
                    self.assignments[local.index()] = 2;
                }
            }),
            _ => {}
        }
    }
}

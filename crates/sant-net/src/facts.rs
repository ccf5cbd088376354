//! What each expression, table and block depends on, worked out once from the leaves up and without recursion.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Limits};

use crate::validate::invalid;
use crate::{Action, Block, BlockId, Change, ExprId, LocalId, Net, Node, Part, PlaceId, TableId};

/// A value for each part of a net.
pub(crate) struct PartMap<T>([Vec<T>; 3]);

impl<T: Clone + Default> PartMap<T> {
    pub fn new(net: &Net) -> Self {
        PartMap([net.exprs.len(), net.tables.len(), net.blocks.len()].map(|length| vec![T::default(); length]))
    }
}

impl Part {
    /// Its arena, as an offset into [`Part::ARENAS`], and its position there.
    pub(crate) fn slot(self) -> (usize, usize) {
        match self {
            Part::Expr(expr) => (0, expr.index()),
            Part::Table(table) => (1, table.index()),
            Part::Block(block) => (2, block.index()),
        }
    }

    const ARENAS: [&str; 3] = ["exprs", "tables", "blocks"];

    /// What a stored net calls it: `exprs[7]`.
    pub(crate) fn entry(self) -> String {
        format!("{}[{}]", Part::ARENAS[self.slot().0], self.slot().1)
    }
}

impl<T> Index<Part> for PartMap<T> {
    type Output = T;

    fn index(&self, part: Part) -> &T {
        &self.0[part.slot().0][part.slot().1]
    }
}

impl<T> IndexMut<Part> for PartMap<T> {
    fn index_mut(&mut self, part: Part) -> &mut T {
        &mut self.0[part.slot().0][part.slot().1]
    }
}

/// Counts steps against the limit on work.
pub(crate) struct Work<'a> {
    pub limits: &'a Limits,
    pub done: u64,
}

impl Work<'_> {
    pub fn charge(&mut self, steps: usize) -> Result<(), Diagnostic> {
        self.done += steps as u64;
        self.limits.check(Limit::Work, self.done)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Fact {
    pub depth: u32,
    /// The number of nodes if nothing were shared.
    pub size: u32,
    /// The last expression that it refers to, or is.
    pub latest: Option<ExprId>,
    /// The first and the last place that it reads or assigns to.
    pub places: Option<(PlaceId, PlaceId)>,
    /// Whether it has a value only while the net runs.
    pub is_dynamic: bool,
    /// Whether it has a value only once the net is solved.
    pub has_query: bool,
    pub has_locals: bool,
    pub has_replicas: bool,
    /// Whether it holds an operation on constants, which was left unfolded as it fails if it is reached.
    pub has_fault: bool,
    /// The locals that it may read before it has set them, in order.
    pub needs: Vec<LocalId>,
    /// The locals that a block is sure to set, in order.
    pub sets: Vec<LocalId>,
}

impl Fact {
    /// Takes in all but the locals of something that it refers to.
    pub fn absorb(&mut self, other: &Fact) {
        self.depth = self.depth.max(other.depth + 1);
        self.size = self.size.saturating_add(other.size);
        self.latest = self.latest.max(other.latest);
        other.places.into_iter().flat_map(|(first, last)| [first, last]).for_each(|place| self.touch(place));
        self.is_dynamic |= other.is_dynamic;
        self.has_query |= other.has_query;
        self.has_fault |= other.has_fault;
        self.has_locals |= other.has_locals;
        self.has_replicas |= other.has_replicas;
    }

    pub fn touch(&mut self, place: PlaceId) {
        self.places = Some(self.places.map_or((place, place), |(first, last)| (first.min(place), last.max(place))));
    }
}

pub(crate) struct Facts {
    /// Every part, after all that it refers to.
    pub order: Vec<Part>,
    pub of: PartMap<Fact>,
}

impl Net {
    pub(crate) fn all_parts(&self) -> impl Iterator<Item = Part> + use<> {
        let exprs = (0..self.exprs.len()).map(|index| Part::Expr(ExprId::new(index)));
        let tables = (0..self.tables.len()).map(|index| Part::Table(TableId::new(index)));
        exprs.chain(tables).chain((0..self.blocks.len()).map(|index| Part::Block(BlockId::new(index))))
    }
}

impl Facts {
    /// The net's ids are in range. A cycle among them is an error.
    pub fn new(net: &Net, work: &mut Work) -> Result<Self, Diagnostic> {
        let mut facts = Facts { order: leaves_first(net)?, of: PartMap::new(net) };
        let mut inner = Vec::new();
        for &part in &facts.order {
            inner.clear();
            net.parts_of(part, &mut inner);
            let mut fact = Fact { size: 1, ..Fact::default() };
            for other in inner.iter().map(|other| &facts.of[*other]) {
                work.charge(other.needs.len() + other.sets.len())?;
                fact.absorb(other);
                fact.needs.extend(&other.needs);
            }
            match part {
                Part::Expr(expr) => facts.add_node(&net[expr].node, &mut fact),
                Part::Block(block) => facts.add_block(net, &net[block], &mut fact),
                Part::Table(_) => {}
            }
            fact.latest = if let Part::Expr(expr) = part { fact.latest.max(Some(expr)) } else { fact.latest };
            fact.needs.sort_unstable();
            fact.needs.dedup();
            facts.of[part] = fact;
        }
        Ok(facts)
    }

    pub fn expr(&self, expr: ExprId) -> &Fact {
        &self.of[Part::Expr(expr)]
    }

    pub fn block(&self, block: BlockId) -> &Fact {
        &self.of[Part::Block(block)]
    }

    /// The locals that both branches of an `if` set.
    pub fn set_by_both(&self, then: BlockId, otherwise: Option<BlockId>) -> impl Iterator<Item = LocalId> {
        let others = otherwise.map_or([].as_slice(), |otherwise| &self.block(otherwise).sets);
        self.block(then).sets.iter().copied().filter(|local| others.binary_search(local).is_ok())
    }

    fn add_node(&self, node: &Node, fact: &mut Fact) {
        match *node {
            Node::Place(place) => fact.touch(place),
            Node::Local(local) => (fact.needs, fact.has_locals) = (vec![local], true),
            Node::Query(_) | Node::States => fact.has_query = true,
            Node::OverReplicas(..) => fact.has_replicas = true,
            Node::Compute(block, result) => {
                let block = self.block(block);
                let unset = self.expr(result).needs.iter().filter(|local| block.sets.binary_search(local).is_err());
                fact.needs = unset.chain(&block.needs).copied().collect();
            }
            _ => {}
        }
        fact.is_dynamic |= matches!(node, Node::Place(_) | Node::Local(_) | Node::Clock | Node::Time);
        fact.is_dynamic |= matches!(node, Node::Compute(..) | Node::Connected(_));
        let can_fail = matches!(node, Node::Unary(..) | Node::Binary(..) | Node::Lookup(..));
        fact.has_fault |= can_fail && !fact.is_dynamic && !fact.has_query;
    }

    fn add_block(&self, net: &Net, block: &Block, fact: &mut Fact) {
        let mut set = FxHashSet::default();
        fact.needs.clear();
        for statement in block {
            let mut read = |inner: &Fact, but: Option<LocalId>| {
                fact.needs.extend(inner.needs.iter().filter(|local| !set.contains(*local) && Some(**local) != but));
            };
            match statement.action {
                Action::Assign { target, change } => {
                    read(self.expr(change.operand()), None);
                    match (&net[target].node, change) {
                        (Node::Local(local), Change::Set(_)) => _ = set.insert(*local),
                        _ => read(self.expr(target), None),
                    }
                }
                Action::If { condition, then, otherwise } => {
                    read(self.expr(condition), None);
                    otherwise.into_iter().chain([then]).for_each(|branch| read(self.block(branch), None));
                    set.extend(self.set_by_both(then, otherwise));
                }
                Action::For { counter, first, last, body } => {
                    [first, last].into_iter().for_each(|end| read(self.expr(end), None));
                    read(self.block(body), Some(counter));
                    fact.has_locals = true;
                }
                Action::While { condition, body } => {
                    read(self.expr(condition), None);
                    read(self.block(body), None);
                }
            }
        }
        fact.sets = set.into_iter().collect();
        fact.sets.sort_unstable();
    }
}

fn leaves_first(net: &Net) -> Result<Vec<Part>, Diagnostic> {
    #[derive(Clone, Copy, Default, PartialEq)]
    enum Visit {
        #[default]
        New,
        Open,
        Done,
    }
    let (mut visits, mut order, mut pending) = (PartMap::<Visit>::new(net), Vec::new(), Vec::new());
    for root in net.all_parts() {
        pending.push(root);
        while let Some(&part) = pending.last() {
            if visits[part] == Visit::New {
                visits[part] = Visit::Open;
                let start = pending.len();
                net.parts_of(part, &mut pending);
                if pending[start..].iter().any(|inner| visits[*inner] == Visit::Open) {
                    return Err(invalid(part.entry(), "refers to itself"));
                }
            } else {
                pending.pop();
                if std::mem::replace(&mut visits[part], Visit::Done) == Visit::Open {
                    order.push(part);
                }
            }
        }
    }
    Ok(order)
}

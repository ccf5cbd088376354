//! The parts of expressions, statements and activities, for analyses that do not care what each one does.

use rustc_hash::FxHashSet;

use crate::{
    Action, Activity, Binary, BlockId, Distribution, ExprId, Input, Net, Node, PlaceId, QueryId, TableId, Timing, Type,
    Unary,
};

/// Something in a net's arenas that can refer to others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Expr(ExprId),
    Table(TableId),
    Block(BlockId),
}

impl Net {
    /// Appends all that `part` refers to directly.
    pub fn parts_of(&self, part: Part, out: &mut Vec<Part>) {
        use Part::{Block, Expr, Table};
        match part {
            Expr(expr) => match &self[expr].node {
                Node::Constant(_) | Node::Place(_) | Node::Local(_) | Node::Query(_) | Node::States => {}
                Node::Clock | Node::Time => {}
                Node::Unary(_, a) => out.push(Expr(*a)),
                Node::Binary(_, a, b) | Node::Compare(_, a, b) => out.extend([*a, *b].map(Expr)),
                Node::If(a, b, c) => out.extend([*a, *b, *c].map(Expr)),
                Node::Fold(_, terms) | Node::OverReplicas(_, _, terms) => out.extend(terms.iter().copied().map(Expr)),
                Node::Lookup(table, index) => out.extend([Table(*table), Expr(*index)]),
                Node::Compute(block, result) => out.extend([Block(*block), Expr(*result)]),
                Node::Connected(graph) => {
                    out.extend(graph.nodes.iter().copied().chain(graph.links.iter().map(|link| link.up)).map(Expr));
                }
            },
            Table(table) => out.extend(self[table].entries.iter().map(|(_, entry)| Expr(*entry))),
            Block(block) => {
                for statement in &self[block] {
                    match statement.action {
                        Action::Assign { target, change } => out.extend([target, change.operand()].map(Expr)),
                        Action::If { condition, then, otherwise } => {
                            out.extend([Expr(condition), Block(then)]);
                            out.extend(otherwise.map(Block));
                        }
                        Action::For { first, last, body, .. } => out.extend([Expr(first), Expr(last), Block(body)]),
                        Action::While { condition, body } => out.extend([Expr(condition), Block(body)]),
                    }
                }
            }
        }
    }

    /// Visits all that `roots` refer to, directly or not, once each.
    pub fn walk(&self, roots: impl IntoIterator<Item = Part>, mut visit: impl FnMut(Part)) {
        let mut pending: Vec<Part> = roots.into_iter().collect();
        let mut seen = FxHashSet::default();
        while let Some(part) = pending.pop() {
            if seen.insert(part) {
                visit(part);
                self.parts_of(part, &mut pending);
            }
        }
    }

    /// What `pick` finds in the nodes under `roots`, sorted and without repeats.
    fn gather<T: Ord>(&self, roots: impl IntoIterator<Item = Part>, pick: impl Fn(&Node) -> Option<T>) -> Vec<T> {
        let mut found = Vec::new();
        self.walk(roots, |part| {
            if let Part::Expr(expr) = part {
                found.extend(pick(&self[expr].node));
            }
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The places that `roots` may read or assign to, in order.
    pub fn places_in(&self, roots: impl IntoIterator<Item = Part>) -> Vec<PlaceId> {
        self.gather(roots, |node| if let Node::Place(place) = node { Some(*place) } else { None })
    }

    /// The queries that `exprs` need, in order.
    pub fn queries_in(&self, exprs: impl IntoIterator<Item = ExprId>) -> Vec<QueryId> {
        let pick = |node: &Node| if let Node::Query(query) = node { Some(*query) } else { None };
        self.gather(exprs.into_iter().map(Part::Expr), pick)
    }

    /// An expression under `roots` that is `now()` or `clock()`, if there is one.
    pub fn clock_in(&self, roots: impl IntoIterator<Item = Part>) -> Option<ExprId> {
        self.find(roots, |node| matches!(node, Node::Clock | Node::Time)).pop()
    }

    /// An expression under `roots` that is `clock()`, if there is one.
    pub fn time_in(&self, roots: impl IntoIterator<Item = Part>) -> Option<ExprId> {
        self.find(roots, |node| *node == Node::Time).pop()
    }

    /// The expressions under `roots` whose nodes are `wanted`.
    pub fn find(&self, roots: impl IntoIterator<Item = Part>, wanted: impl Fn(&Node) -> bool) -> Vec<ExprId> {
        let mut found = Vec::new();
        self.walk(roots, |part| match part {
            Part::Expr(expr) if wanted(&self[expr].node) => found.push(expr),
            _ => {}
        });
        found
    }

    /// What applies between completions: the rates of exponential activities and of rewards.
    pub fn rates(&self) -> impl Iterator<Item = ExprId> {
        let delays = self.activities.iter().filter_map(Activity::delay);
        let exponentials = delays.filter(|delay| delay.distribution == Distribution::Exponential);
        let rates = exponentials.flat_map(|delay| delay.parameters.iter().copied());
        rates.chain(self.rewards.iter().filter_map(|reward| reward.rate))
    }

    /// A `clock()` in a condition that enables or reactivates, in an invariant or in the condition of a query. A net
    /// has none, as such a condition would change at a moment when nothing completes.
    pub fn misplaced_time(&self) -> Option<ExprId> {
        if self.exprs.iter().all(|expr| expr.node != Node::Time) {
            return None;
        }
        let mut conditions: Vec<ExprId> = self.invariants.iter().map(|invariant| invariant.condition).collect();
        conditions.extend(self.queries.iter().flat_map(|query| query.variable.conditions()));
        for activity in &self.activities {
            conditions.extend(activity.enabling_exprs());
            if let Timing::Timed { reactivations, .. } = &activity.timing {
                conditions.extend(reactivations.iter().flat_map(|it| it.at_activation.into_iter().chain([it.now])));
            }
        }
        self.time_in(conditions.into_iter().map(Part::Expr))
    }

    /// Whether the evaluation of `expr` may end in an error other than the overflow of a sum or a product.
    pub fn may_fail(&self, expr: ExprId) -> bool {
        let mut may_fail = false;
        self.walk([Part::Expr(expr)], |part| {
            let Part::Expr(expr) = part else { return };
            may_fail |= match self[expr].node {
                Node::Lookup(..) | Node::Compute(..) => true,
                Node::Unary(op, _) => matches!(op, Unary::Floor | Unary::Ceil | Unary::Round),
                Node::Binary(Binary::Divide | Binary::Remainder | Binary::Power, ..) => self[expr].ty == Type::Int,
                _ => false,
            };
        });
        may_fail
    }

    /// The places that the statements under `blocks` may assign to, in order.
    pub fn places_assigned(&self, blocks: impl IntoIterator<Item = BlockId>) -> Vec<PlaceId> {
        let mut targets = Vec::new();
        self.walk(blocks.into_iter().map(Part::Block), |part| {
            let Part::Block(block) = part else { return };
            targets.extend(self[block].iter().filter_map(|statement| match statement.action {
                Action::Assign { target, .. } => Some(target),
                _ => None,
            }));
        });
        let (mut places, mut tables) = (Vec::new(), FxHashSet::default());
        while let Some(target) = targets.pop() {
            match self[target].node {
                Node::Place(place) => places.push(place),
                Node::Lookup(table, _) if tables.insert(table) => {
                    targets.extend(self[table].entries.iter().map(|(_, entry)| *entry));
                }
                _ => {}
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}

impl Activity {
    /// The expressions that decide whether it is enabled. See also [`Activity::input_places`].
    pub fn enabling_exprs(&self) -> Vec<ExprId> {
        let mut exprs = Vec::new();
        for input in &self.inputs {
            match input {
                Input::Take(arc) => exprs.push(arc.change.operand()),
                Input::Test { places, .. } => exprs.extend(places.iter().map(|tested| tested.bound)),
                Input::Gate { condition, .. } => exprs.push(*condition),
            }
        }
        exprs
    }

    /// The places that its input arcs test.
    pub fn input_places(&self) -> Vec<PlaceId> {
        let mut tested_places = Vec::new();
        for input in &self.inputs {
            match input {
                Input::Take(arc) => tested_places.push(arc.place),
                Input::Test { places, .. } => tested_places.extend(places.iter().map(|tested| tested.place)),
                Input::Gate { .. } => {}
            }
        }
        tested_places
    }

    /// The parameters of its delay and the conditions of its reactivations, or its weight.
    pub fn timing_exprs(&self) -> Vec<ExprId> {
        match &self.timing {
            Timing::Instantaneous { weight, .. } => weight.iter().copied().collect(),
            Timing::Timed { delay, reactivations } => {
                let conditions = reactivations.iter().flat_map(|r| r.at_activation.into_iter().chain([r.now]));
                delay.parameters.iter().copied().chain(conditions).collect()
            }
        }
    }

    /// The functions of its input and output gates.
    pub fn functions(&self) -> impl Iterator<Item = BlockId> {
        let inputs = self.inputs.iter().filter_map(|input| match input {
            Input::Gate { function, .. } => *function,
            _ => None,
        });
        inputs.chain(self.cases.iter().flat_map(|case| case.gates.iter().map(|gate| gate.function)))
    }

    /// Every expression and block that it refers to directly.
    pub fn parts(&self) -> Vec<Part> {
        let mut exprs = self.enabling_exprs();
        exprs.extend(self.timing_exprs());
        for input in &self.inputs {
            if let Input::Test { places, .. } = input {
                exprs.extend(places.iter().filter_map(|tested| tested.change).map(|change| change.operand()));
            }
        }
        for case in &self.cases {
            exprs.extend(case.probability);
            exprs.extend(case.arcs.iter().map(|arc| arc.change.operand()));
        }
        exprs.into_iter().map(Part::Expr).chain(self.functions().map(Part::Block)).collect()
    }
}

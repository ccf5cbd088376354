//! Copies expressions, tables and blocks into a subnet, each once.

use sant_net::{Action, BlockId, Change, ExprId, LocalId, Node, Part, Statement, Table, TableId};

use crate::Subnet;

impl Subnet<'_> {
    /// The copy of `expr`, which reads only the slice and places that never change.
    pub fn expr(&mut self, expr: ExprId) -> ExprId {
        if let Some(copy) = self.parts.get(&Part::Expr(expr)) {
            return ExprId::new(*copy);
        }
        let original = &self.source[expr];
        let node = self.node(original.node.clone());
        let copy = self.net.push_expr(node, original.ty, original.span);
        self.parts.insert(Part::Expr(expr), copy.index());
        copy
    }

    pub(crate) fn replace_all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut ExprId>) {
        for expr in exprs {
            *expr = self.expr(*expr);
        }
    }

    fn node(&mut self, mut node: Node) -> Node {
        match &mut node {
            Node::Constant(_) | Node::Clock | Node::Time | Node::States => {}
            Node::Place(place) => match self.places.get(place) {
                Some(copy) => *place = *copy,
                None => return Node::Constant(self.counting.value_of(*place).unwrap_or(self.source[*place].initial)),
            },
            Node::Local(local) => *local = self.local(*local),
            Node::Query(query) => *query = self.query(*query),
            Node::Unary(_, a) => self.replace_all([a]),
            Node::Binary(_, a, b) | Node::Compare(_, a, b) => self.replace_all([a, b]),
            Node::If(a, b, c) => self.replace_all([a, b, c]),
            Node::Fold(_, terms) => self.replace_all(terms),
            Node::OverReplicas(fold, set, terms) if self.counting.counts(*set) => {
                return self.over_population(*fold, *set, terms[0]);
            }
            Node::OverReplicas(fold, set, terms) => {
                self.replace_all(&mut *terms);
                match self.sets.get(set) {
                    Some(copy) => *set = *copy,
                    None => return Node::Fold(*fold, std::mem::take(terms)),
                }
            }
            Node::Lookup(table, index) => (*table, *index) = (self.table(*table), self.expr(*index)),
            Node::Compute(block, result) => (*block, *result) = (self.block(*block), self.expr(*result)),
            Node::Connected(graph) => {
                self.replace_all(graph.nodes.iter_mut().chain(graph.links.iter_mut().map(|link| &mut link.up)));
            }
        }
        node
    }

    fn local(&mut self, local: LocalId) -> LocalId {
        *self.locals.entry(local).or_insert_with(|| {
            self.net.locals.push(self.source[local].clone());
            LocalId::new(self.net.locals.len() - 1)
        })
    }

    fn table(&mut self, table: TableId) -> TableId {
        if let Some(copy) = self.parts.get(&Part::Table(table)) {
            return TableId::new(*copy);
        }
        let mut copy: Table = self.source[table].clone();
        self.replace_all(copy.entries.iter_mut().map(|(_, entry)| entry));
        self.parts.insert(Part::Table(table), self.net.tables.len());
        self.net.tables.push(copy);
        TableId::new(self.net.tables.len() - 1)
    }

    pub(crate) fn block(&mut self, block: BlockId) -> BlockId {
        if let Some(copy) = self.parts.get(&Part::Block(block)) {
            return BlockId::new(*copy);
        }
        let source = self.source;
        let mut statements = Vec::new();
        for statement in &source[block] {
            if let Some(action) = self.action(&statement.action) {
                statements.push(Statement { action, span: statement.span });
            }
        }
        self.parts.insert(Part::Block(block), self.net.blocks.len());
        self.net.blocks.push(statements);
        BlockId::new(self.net.blocks.len() - 1)
    }

    /// `None` for an assignment to a place outside the slice, which nothing within it reads.
    fn action(&mut self, action: &Action) -> Option<Action> {
        Some(match *action {
            Action::Assign { target, change } => {
                if matches!(self.source[target].node, Node::Place(place) if !self.places.contains_key(&place)) {
                    return None;
                }
                Action::Assign { target: self.expr(target), change: self.change(change) }
            }
            Action::If { condition, then, otherwise } => Action::If {
                condition: self.expr(condition),
                then: self.block(then),
                otherwise: otherwise.map(|otherwise| self.block(otherwise)),
            },
            Action::For { counter, first, last, body } => Action::For {
                counter: self.local(counter),
                first: self.expr(first),
                last: self.expr(last),
                body: self.block(body),
            },
            Action::While { condition, body } => {
                Action::While { condition: self.expr(condition), body: self.block(body) }
            }
        })
    }

    pub(crate) fn change(&mut self, change: Change) -> Change {
        match change {
            Change::Set(operand) => Change::Set(self.expr(operand)),
            Change::Add(operand) => Change::Add(self.expr(operand)),
            Change::Subtract(operand) => Change::Subtract(self.expr(operand)),
        }
    }
}

//! From a net's expressions and statements to flat code.

use rustc_hash::FxHashMap;
use sant_diagnostics::Span;
use sant_net::{Action, Binary, BlockId, Change, Comparison, ExprId, Fold, Net, Node, Part, TableId, Type, Unary};

use crate::Cell;
use crate::cell::to_cell;
use crate::code::{
    Address, Assignment, Code, Index, IndexId, ListId, Op, Operand, Outcomes, Program, Register, TopologyId,
};
use crate::connectivity::Topology;

/// A part that compiles to more ops than this becomes a subroutine at its second use, which keeps the code linear in
/// the size of the net however often a formula is shared.
const INLINED_OPS: usize = 24;

#[derive(Clone, Copy, Debug)]
enum Large {
    Inlined,
    Subroutine(Address),
}

/// Jumps whose target is not yet known.
pub(crate) type Jumps = Vec<Address>;

#[derive(Clone, Debug)]
pub(crate) struct Compiler<'net> {
    pub net: &'net Net,
    pub code: Code,
    constants: FxHashMap<Cell, Register>,
    large: FxHashMap<Part, Large>,
    programs: FxHashMap<ExprId, Address>,
    /// The list is there if every entry is a constant or a place.
    tables: FxHashMap<TableId, (IndexId, Option<ListId>)>,
}

impl<'net> Compiler<'net> {
    pub fn new(net: &'net Net) -> Self {
        // The locals take the first registers, in order.
        let code = Code { registers: vec![0; net.locals.len()], ..Code::default() };
        let (constants, large, programs, tables) = Default::default();
        Compiler { net, code, constants, large, programs, tables }
    }

    /// The program that returns `expr`.
    pub fn program(&mut self, expr: ExprId) -> Program {
        if let Some(operand) = self.leaf(expr) {
            return Program::Ready(operand);
        }
        if let Some(entry) = self.programs.get(&expr) {
            return Program::Run(*entry);
        }
        let entry = self.here();
        let value = self.value(expr);
        self.emit(Op::Return(value), Span::NONE);
        self.programs.insert(expr, entry);
        Program::Run(entry)
    }

    pub fn here(&self) -> Address {
        Address::new(self.code.ops.len())
    }

    pub fn emit(&mut self, op: Op, span: Span) -> Address {
        self.code.ops.push(op);
        self.code.spans.push(span);
        Address::new(self.code.ops.len() - 1)
    }

    fn register(&mut self) -> Register {
        self.code.registers.push(0);
        Register::new(self.code.registers.len() - 1)
    }

    /// Emits an op whose result goes to a new register.
    pub fn compute(&mut self, span: Span, op: impl FnOnce(Register) -> Op) -> Register {
        let to = self.register();
        self.emit(op(to), span);
        to
    }

    pub fn constant(&mut self, cell: Cell) -> Operand {
        let registers = &mut self.code.registers;
        let register = self.constants.entry(cell).or_insert_with(|| {
            registers.push(cell);
            Register::new(registers.len() - 1)
        });
        (*register).into()
    }

    fn list(&mut self, operands: Vec<Operand>) -> ListId {
        self.code.lists.push(operands);
        ListId::new(self.code.lists.len() - 1)
    }

    fn jump(&mut self) -> Address {
        self.emit(Op::Jump(Address::default()), Span::NONE)
    }

    /// A jump that is taken if the bool `value` is `wanted`.
    pub fn jump_if(&mut self, value: Operand, wanted: bool) -> Address {
        let outcomes = Outcomes::of(if wanted { Comparison::NotEqual } else { Comparison::Equal });
        let zero = self.constant(0);
        self.emit(Op::JumpIf(Address::default(), outcomes, value, zero), Span::NONE)
    }

    /// Makes `jumps` lead to the next op.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Address>) {
        let here = self.here();
        for jump in jumps {
            if let Op::Jump(target) | Op::JumpIf(target, ..) = &mut self.code.ops[jump.index()] {
                *target = here;
            }
        }
    }

    fn leaf(&mut self, expr: ExprId) -> Option<Operand> {
        match self.net[expr].node {
            Node::Constant(value) => Some(self.constant(to_cell(value))),
            Node::Place(place) => Some(Operand::place(place)),
            _ => None,
        }
    }

    /// Compiles `part` in line, or calls it if it is large and was compiled before.
    fn shared(&mut self, part: Part, compile: impl FnOnce(&mut Self) -> Operand) -> Operand {
        let entry = match self.large.get(&part) {
            None => {
                let start = self.code.ops.len();
                let value = compile(self);
                if self.code.ops.len() - start > INLINED_OPS {
                    self.large.insert(part, Large::Inlined);
                }
                return value;
            }
            Some(Large::Subroutine(entry)) => *entry,
            Some(Large::Inlined) => {
                let (over, entry) = (self.jump(), self.here());
                let value = compile(self);
                self.emit(Op::Return(value), Span::NONE);
                self.land([over]);
                self.large.insert(part, Large::Subroutine(entry));
                entry
            }
        };
        self.compute(Span::NONE, |to| Op::Call(to, entry)).into()
    }

    /// Code for `expr`. The operand may be a place or a local, and so is good only until the next statement.
    pub fn value(&mut self, expr: ExprId) -> Operand {
        match self.leaf(expr) {
            Some(operand) => operand,
            None => self.shared(Part::Expr(expr), |this| this.node(expr)),
        }
    }

    /// Code for `expr`, whose operand keeps its value whatever is stored later.
    pub fn kept(&mut self, expr: ExprId) -> Operand {
        let value = self.value(expr);
        if value.is_place() || value.offset() < self.net.locals.len() {
            return self.compute(Span::NONE, |to| Op::Copy(to, value)).into();
        }
        value
    }

    fn node(&mut self, expr: ExprId) -> Operand {
        let net = self.net;
        let (ty, span) = (net[expr].ty, net[expr].span);
        let register = match &net[expr].node {
            Node::Constant(_) | Node::Place(_) => return self.value(expr),
            // Only measures hold these, and the engine is never asked for a measure.
            Node::Query(_) | Node::States => return self.constant(0),
            Node::Local(local) => Register(local.0),
            Node::Clock => self.compute(span, Op::Clock),
            Node::Time => self.compute(span, Op::Time),
            Node::Unary(Unary::ToInt, a) => return self.value(*a),
            Node::Unary(op, a) => {
                let (operand, ty) = (self.value(*a), net[*a].ty);
                self.compute(span, |to| match op {
                    Unary::ToReal => Op::ToReal(to, operand),
                    _ => Op::Unary(to, *op, ty, operand),
                })
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.value(*a), self.value(*b));
                self.compute(span, |to| binary(to, *op, ty, a, b))
            }
            Node::Compare(comparison, a, b) => {
                let (ty, a, b) = (net[*a].ty, self.value(*a), self.value(*b));
                self.compare(*comparison, ty, a, b)
            }
            Node::If(condition, then, otherwise) => {
                let skips = self.branch(*condition, false);
                let (then, otherwise) = (*then, *otherwise);
                self.either(skips, |this| this.value(then), |this| this.value(otherwise))
            }
            Node::Fold(fold @ (Fold::All | Fold::Any), terms)
            | Node::OverReplicas(fold @ (Fold::All | Fold::Any), _, terms) => {
                let skips = self.branch_on_terms(*fold, terms, false);
                self.either(skips, |this| this.constant(1), |this| this.constant(0))
            }
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => {
                let sorted = ty == Type::Real && matches!(net[expr].node, Node::OverReplicas(..));
                let list = self.values(expr, terms.iter().copied());
                self.compute(span, |to| match fold {
                    Fold::Sum if ty == Type::Int => Op::SumInts(to, list),
                    _ if sorted => Op::SortedFold(to, *fold, list),
                    _ => Op::Fold(to, *fold, ty, list),
                })
            }
            Node::Lookup(table, index) => self.lookup(*table, *index, span),
            Node::Compute(block, result) => {
                self.block(*block);
                return self.kept(*result);
            }
            Node::Connected(graph) => {
                let list = self.values(expr, graph.nodes.iter().copied().chain(graph.links.iter().map(|link| link.up)));
                self.code.topologies.push(Topology::new(graph));
                let topology = TopologyId::new(self.code.topologies.len() - 1);
                self.compute(span, |to| Op::Connected(to, topology, list))
            }
        };
        register.into()
    }

    /// The operands of `terms`, as a list. A long list makes its `owner` large, even though it takes no ops.
    fn values(&mut self, owner: ExprId, terms: impl Iterator<Item = ExprId>) -> ListId {
        let operands: Vec<Operand> = terms.map(|term| self.value(term)).collect();
        if operands.len() > INLINED_OPS {
            self.large.entry(Part::Expr(owner)).or_insert(Large::Inlined);
        }
        self.list(operands)
    }

    pub fn compare(&mut self, comparison: Comparison, ty: Type, a: Operand, b: Operand) -> Register {
        self.compute(Span::NONE, |to| match ty {
            Type::Real => Op::CompareReals(to, comparison, a, b),
            Type::Int | Type::Bool => Op::CompareInts(to, Outcomes::of(comparison), a, b),
        })
    }

    /// The value of `first`, or of `second` where one of `skips` was taken.
    fn either(
        &mut self,
        skips: Jumps,
        first: impl FnOnce(&mut Self) -> Operand,
        second: impl FnOnce(&mut Self) -> Operand,
    ) -> Register {
        let value = first(self);
        let to = self.compute(Span::NONE, |to| Op::Copy(to, value));
        let done = self.jump();
        self.land(skips);
        let value = second(self);
        self.emit(Op::Copy(to, value), Span::NONE);
        self.land([done]);
        to
    }

    /// Code that jumps if `condition` is `wanted`, and else runs on.
    pub fn branch(&mut self, condition: ExprId, wanted: bool) -> Jumps {
        let (net, part, start) = (self.net, Part::Expr(condition), self.code.ops.len());
        let is_large = self.large.contains_key(&part);
        let jumps = match &net[condition].node {
            Node::Unary(Unary::Not, inner) => self.branch(*inner, !wanted),
            Node::Compare(comparison, a, b) if net[*a].ty != Type::Real => {
                let (outcomes, a, b) = (Outcomes::of(*comparison), self.value(*a), self.value(*b));
                let outcomes = if wanted { outcomes } else { outcomes.negated() };
                vec![self.emit(Op::JumpIf(Address::default(), outcomes, a, b), Span::NONE)]
            }
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) if !is_large => {
                self.branch_on_terms(*fold, terms, wanted)
            }
            _ => {
                let value = self.value(condition);
                vec![self.jump_if(value, wanted)]
            }
        };
        if self.code.ops.len() - start > INLINED_OPS {
            self.large.entry(part).or_insert(Large::Inlined);
        }
        jumps
    }

    fn branch_on_terms(&mut self, fold: Fold, terms: &[ExprId], wanted: bool) -> Jumps {
        let decisive = fold == Fold::Any;
        let decided: Jumps = terms.iter().flat_map(|term| self.branch(*term, decisive)).collect();
        if wanted == decisive {
            return decided;
        }
        let undecided = self.jump();
        self.land(decided);
        vec![undecided]
    }

    /// The register that holds the position of `index` in `table`, and the table as a list if it can be one.
    fn find(&mut self, table: TableId, index: ExprId, span: Span) -> (Register, Option<ListId>) {
        let (keys, list) = match self.tables.get(&table) {
            Some(known) => *known,
            None => {
                let entries = &self.net[table].entries;
                self.code.indices.push(Index { table, keys: entries.iter().map(|(key, _)| *key).collect() });
                let leaves: Option<Vec<Operand>> = entries.iter().map(|(_, entry)| self.leaf(*entry)).collect();
                let compiled = (IndexId::new(self.code.indices.len() - 1), leaves.map(|leaves| self.list(leaves)));
                *self.tables.entry(table).or_insert(compiled)
            }
        };
        let key = self.value(index);
        (self.compute(span, |to| Op::Find(to, keys, key)), list)
    }

    /// Runs the code that `arm` makes for the entry of `table` at `position`.
    fn switch(&mut self, table: TableId, position: Register, mut arm: impl FnMut(&mut Self, ExprId)) {
        let entries = &self.net[table].entries;
        self.emit(Op::Switch(position), Span::NONE);
        let starts: Jumps = entries.iter().map(|_| self.jump()).collect();
        let mut ends = Jumps::new();
        for (start, (_, entry)) in starts.into_iter().zip(entries) {
            self.land([start]);
            arm(self, *entry);
            ends.push(self.jump());
        }
        self.land(ends);
    }

    fn lookup(&mut self, table: TableId, index: ExprId, span: Span) -> Register {
        let (position, list) = self.find(table, index, span);
        if let Some(list) = list {
            return self.compute(span, |to| Op::Fetch(to, list, position));
        }
        let to = self.register();
        self.switch(table, position, |this, entry| {
            let value = this.value(entry);
            this.emit(Op::Copy(to, value), span);
        });
        to
    }

    pub fn block(&mut self, block: BlockId) {
        self.shared(Part::Block(block), |this| {
            for statement in &this.net[block] {
                this.statement(&statement.action, statement.span);
            }
            this.constant(0)
        });
    }

    fn statement(&mut self, action: &Action, span: Span) {
        match *action {
            Action::Assign { target, change } => {
                let value = self.value(change.operand());
                self.assign(target, assignment(change), value, span);
            }
            Action::If { condition, then, otherwise } => {
                let mut skips = self.branch(condition, false);
                self.block(then);
                if let Some(otherwise) = otherwise {
                    let done = self.jump();
                    self.land(std::mem::replace(&mut skips, vec![done]));
                    self.block(otherwise);
                }
                self.land(skips);
            }
            Action::For { counter, first, last, body } => {
                let (counter, first, last, one) =
                    (Register(counter.0), self.kept(first), self.kept(last), self.constant(1));
                let exit_if =
                    |comparison| Op::JumpIf(Address::default(), Outcomes::of(comparison), counter.into(), last);
                self.emit(Op::Copy(counter, first), span);
                let empty = self.emit(exit_if(Comparison::Greater), span);
                let top = self.emit(Op::Step, span);
                self.block(body);
                let finished = self.emit(exit_if(Comparison::GreaterOrEqual), span);
                self.emit(Op::AddInts(counter, counter.into(), one), span);
                self.emit(Op::Jump(top), span);
                self.land([empty, finished]);
            }
            Action::While { condition, body } => {
                let top = self.here();
                let exits = self.branch(condition, false);
                self.emit(Op::Step, span);
                self.block(body);
                self.emit(Op::Jump(top), span);
                self.land(exits);
            }
        }
    }

    fn assign(&mut self, target: ExprId, assignment: Assignment, value: Operand, span: Span) {
        let net = self.net;
        let op = match net[target].node {
            Node::Place(place) => Op::Store(place, net[place].kind, assignment, value),
            Node::Local(local) => {
                let to = Register(local.0);
                match assignment {
                    Assignment::Set => Op::Copy(to, value),
                    Assignment::Add => binary(to, Binary::Add, net[local].ty, to.into(), value),
                    Assignment::Subtract => binary(to, Binary::Subtract, net[local].ty, to.into(), value),
                }
            }
            Node::Lookup(table, index) => match self.find(table, index, net[target].span) {
                (position, Some(list)) => Op::StoreAt(list, position, assignment, value),
                (position, None) => {
                    return self.switch(table, position, |this, entry| this.assign(entry, assignment, value, span));
                }
            },
            // A valid net has no other target.
            _ => return,
        };
        self.emit(op, span);
    }
}

pub(crate) fn assignment(change: Change) -> Assignment {
    match change {
        Change::Set(_) => Assignment::Set,
        Change::Add(_) => Assignment::Add,
        Change::Subtract(_) => Assignment::Subtract,
    }
}

pub(crate) fn binary(to: Register, op: Binary, ty: Type, a: Operand, b: Operand) -> Op {
    match (op, ty) {
        (Binary::Multiply, Type::Real) => Op::MultiplyReals(to, a, b),
        (_, Type::Real) => Op::Reals(to, op, a, b),
        (Binary::Add, _) => Op::AddInts(to, a, b),
        _ => Op::Ints(to, op, a, b),
    }
}

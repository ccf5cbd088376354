//! Runs a net's expressions and statements on terms. Both branches of an `if` run, and their results are merged.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Span};
use sant_net::{Action, Binary, BlockId, Change, Comparison, ExprId, LocalId, Net, Node, PlaceId, TableId, Type};

use super::{Range, Term, TermId, Terms};

/// A loop is unrolled to this many passes at most.
const MOST_PASSES: usize = 1_000;
/// The writers recurse, and so do the tools that read what they write.
const DEEPEST: u32 = 5_000;
/// A step makes a term, which takes far more memory than a step of expansion.
const WORK_PER_STEP: u64 = 10;

/// A marking, as terms over the marking from which it was reached.
#[derive(Debug, Default)]
pub struct State {
    /// The places that may have changed.
    pub places: BTreeMap<PlaceId, TermId>,
    locals: BTreeMap<LocalId, TermId>,
    /// The values of expressions since the last change.
    known: FxHashMap<ExprId, TermId>,
}

impl State {
    pub fn fork(&self) -> State {
        State { places: self.places.clone(), locals: self.locals.clone(), known: FxHashMap::default() }
    }

    pub(super) fn set(&mut self, place: PlaceId, value: TermId) {
        self.places.insert(place, value);
        self.known = FxHashMap::default();
    }

    fn set_local(&mut self, local: LocalId, value: TermId) {
        self.locals.insert(local, value);
        self.known = FxHashMap::default();
    }
}

/// Makes the error for something that has no formula, from the name of the target, what it is, and where.
pub type Refusal = fn(&str, &str, Span) -> Diagnostic;

pub struct Executor<'a> {
    pub net: &'a Net,
    pub terms: Terms,
    /// What messages call the target.
    pub format: &'static str,
    refusal: Refusal,
    ranges: &'a dyn Fn(PlaceId) -> Range,
    limits: &'a Limits,
    steps: u64,
}

impl<'a> Executor<'a> {
    /// Terms are right for every marking whose places lie within `ranges`.
    pub fn new(
        net: &'a Net,
        format: &'static str,
        refusal: Refusal,
        ranges: &'a dyn Fn(PlaceId) -> Range,
        limits: &'a Limits,
    ) -> Self {
        Executor { net, terms: Terms::default(), format, refusal, ranges, limits, steps: 0 }
    }

    pub fn refuse(&self, what: &str, span: Span) -> Diagnostic {
        (self.refusal)(self.format, what, span)
    }

    fn charge(&mut self, steps: usize) -> Result<(), Diagnostic> {
        self.steps += steps as u64 * WORK_PER_STEP;
        self.limits.check(Limit::Work, self.steps)
    }

    pub fn read(&mut self, place: PlaceId, state: &State) -> TermId {
        let (ty, range) = (self.net[place].kind.ty(), (self.ranges)(place));
        match (state.places.get(&place), ty) {
            (Some(term), _) => *term,
            (None, Type::Real) if range.low == range.high => self.terms.real(range.low),
            (None, _) => self.terms.intern(Term::Place(place), ty, range),
        }
    }

    pub fn values(
        &mut self,
        exprs: impl IntoIterator<Item = ExprId>,
        state: &mut State,
    ) -> Result<Vec<TermId>, Diagnostic> {
        exprs.into_iter().map(|expr| self.value(expr, state)).collect()
    }

    pub fn value(&mut self, expr: ExprId, state: &mut State) -> Result<TermId, Diagnostic> {
        if let Some(known) = state.known.get(&expr) {
            return Ok(*known);
        }
        self.charge(1)?;
        let term = self.node(expr, state)?;
        if self.terms.depth > DEEPEST {
            return Err(self.refuse(&format!("a formula more than {DEEPEST} levels deep"), self.net[expr].span));
        }
        state.known.insert(expr, term);
        Ok(term)
    }

    fn node(&mut self, expr: ExprId, state: &mut State) -> Result<TermId, Diagnostic> {
        let (net, ty, span) = (self.net, self.net[expr].ty, self.net[expr].span);
        Ok(match net[expr].node {
            Node::Constant(value) => self.terms.constant(value),
            Node::Place(place) => self.read(place, state),
            Node::Local(local) => state.locals.get(&local).copied().unwrap_or_else(|| self.terms.constant(ty.zero())),
            Node::Query(query) => self.terms.intern(Term::Query(query), ty, Range::ALL),
            Node::Clock | Node::Time | Node::States => return Err(self.refuse("a formula that reads the clock", span)),
            Node::Unary(op, a) => {
                let a = self.value(a, state)?;
                self.terms.unary(op, a)
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.value(a, state)?, self.value(b, state)?);
                self.terms.binary(op, a, b)
            }
            Node::Compare(comparison, a, b) => {
                let (a, b) = (self.value(a, state)?, self.value(b, state)?);
                self.terms.compare(comparison, a, b)
            }
            Node::If(condition, then, otherwise) => {
                let condition = self.value(condition, state)?;
                let then = if self.terms.is(condition, 0.0) { otherwise } else { then };
                let otherwise = if self.terms.is(condition, 1.0) { then } else { otherwise };
                let (then, otherwise) = (self.value(then, state)?, self.value(otherwise, state)?);
                self.terms.choose(condition, then, otherwise)
            }
            Node::Fold(fold, ref terms) | Node::OverReplicas(fold, _, ref terms) => {
                let terms = self.values(terms.iter().copied(), state)?;
                self.terms.fold(fold, ty, terms)
            }
            Node::Lookup(table, index) => self.lookup(table, index, ty, state)?,
            Node::Compute(block, result) => {
                let mut inner = state.fork();
                self.run(block, &mut inner)?;
                self.value(result, &mut inner)?
            }
            Node::Connected(ref graph) => {
                let nodes = self.values(graph.nodes.iter().copied(), state)?;
                let links = self.values(graph.links.iter().map(|link| link.up), state)?;
                let formula = self.terms.connected(graph, &nodes, &links, 1 << 20);
                formula.ok_or_else(|| self.refuse("`connected` on so large a graph", span))?
            }
        })
    }

    /// The entries of `table` that `index` may name, each with the condition that it does.
    fn candidates(
        &mut self,
        table: TableId,
        index: ExprId,
        state: &mut State,
    ) -> Result<Vec<(TermId, ExprId)>, Diagnostic> {
        let (index, entries) = (self.value(index, state)?, &self.net[table].entries);
        let range = self.terms[index].range;
        let possible = entries[entries.partition_point(|(key, _)| (*key as f64) < range.low)..].iter();
        let candidates = possible.take_while(|(key, _)| range.contains(*key as f64)).map(|(key, entry)| {
            let key = self.terms.int(*key);
            (self.terms.compare(Comparison::Equal, index, key), *entry)
        });
        let candidates: Vec<_> = candidates.collect();
        self.charge(candidates.len()).map(|()| candidates)
    }

    /// A missing index is an error of the net, so the last entry needs no test.
    fn lookup(&mut self, table: TableId, index: ExprId, ty: Type, state: &mut State) -> Result<TermId, Diagnostic> {
        let mut chosen = None;
        for (is_named, entry) in self.candidates(table, index, state)?.into_iter().rev() {
            let entry = self.value(entry, state)?;
            chosen = Some(chosen.map_or(entry, |rest| self.terms.choose(is_named, entry, rest)));
        }
        Ok(chosen.unwrap_or_else(|| self.terms.constant(ty.zero())))
    }

    pub(super) fn run(&mut self, block: BlockId, state: &mut State) -> Result<(), Diagnostic> {
        let net = self.net;
        for statement in &net[block] {
            self.charge(1)?;
            match statement.action {
                Action::Assign { target, change } => {
                    let (operand, always) = (self.value(change.operand(), state)?, self.terms.bool(true));
                    let mut targets = Vec::new();
                    self.targets(target, always, state, &mut targets)?;
                    for (is_named, target) in targets {
                        let before = self.value(target, state)?;
                        let after = self.changed(before, change, operand);
                        match (&net[target].node, self.terms.choose(is_named, after, before)) {
                            (Node::Place(place), value) => state.set(*place, value),
                            (Node::Local(local), value) => state.set_local(*local, value),
                            _ => {}
                        }
                    }
                }
                Action::If { condition, then, otherwise } => self.branch(condition, then, otherwise, state)?,
                Action::For { counter, first, last, body } => {
                    let (first, last) = (self.value(first, state)?, self.value(last, state)?);
                    self.unroll(body, statement.span, state, |this, pass, state| {
                        let pass = this.terms.int(pass as i64);
                        let count = this.terms.binary(Binary::Add, first, pass);
                        state.set_local(counter, count);
                        Ok(this.terms.compare(Comparison::LessOrEqual, count, last))
                    })?;
                }
                Action::While { condition, body } => {
                    self.unroll(body, statement.span, state, |this, _, state| this.value(condition, state))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn changed(&mut self, before: TermId, change: Change, operand: TermId) -> TermId {
        match change {
            Change::Set(_) => operand,
            Change::Add(_) => self.terms.binary(Binary::Add, before, operand),
            Change::Subtract(_) => self.terms.binary(Binary::Subtract, before, operand),
        }
    }

    /// Adds the places and locals that `target` may name to `out`, each with the condition that it does.
    fn targets(
        &mut self,
        target: ExprId,
        when: TermId,
        state: &mut State,
        out: &mut Vec<(TermId, ExprId)>,
    ) -> Result<(), Diagnostic> {
        let Node::Lookup(table, index) = self.net[target].node else {
            out.push((when, target));
            return Ok(());
        };
        self.candidates(table, index, state)?.into_iter().try_for_each(|(is_named, entry)| {
            let when = self.terms.all([when, is_named]);
            self.targets(entry, when, state, out)
        })
    }

    fn branch(
        &mut self,
        condition: ExprId,
        then: BlockId,
        otherwise: Option<BlockId>,
        state: &mut State,
    ) -> Result<(), Diagnostic> {
        let (condition, mut taken) = (self.value(condition, state)?, state.fork());
        if !self.terms.is(condition, 0.0) {
            self.run(then, &mut taken)?;
        }
        if let Some(otherwise) = otherwise.filter(|_| !self.terms.is(condition, 1.0)) {
            self.run(otherwise, state)?;
        }
        self.merge(condition, taken, state)
    }

    /// Makes `state` be `taken` where `condition` holds.
    fn merge(&mut self, condition: TermId, taken: State, state: &mut State) -> Result<(), Diagnostic> {
        self.charge((taken.places.len() + taken.locals.len()) / 8)?;
        let places: Vec<PlaceId> = taken
            .places
            .keys()
            .chain(state.places.keys().filter(|it| !taken.places.contains_key(it)))
            .copied()
            .collect();
        for place in places {
            let (then, otherwise) = (self.read(place, &taken), self.read(place, state));
            state.set(place, self.terms.choose(condition, then, otherwise));
        }
        for (local, then) in taken.locals {
            let otherwise = state.locals.get(&local).copied().unwrap_or(then);
            state.set_local(local, self.terms.choose(condition, then, otherwise));
        }
        Ok(())
    }

    /// Runs `body` until the ranges show that `goes_on` cannot hold.
    fn unroll(
        &mut self,
        body: BlockId,
        span: Span,
        state: &mut State,
        mut goes_on: impl FnMut(&mut Self, usize, &mut State) -> Result<TermId, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut passes = Vec::new();
        loop {
            let condition = goes_on(self, passes.len(), state)?;
            if self.terms.is(condition, 0.0) {
                break;
            }
            if passes.len() == MOST_PASSES {
                let what = format!("a loop that the bounds of the places do not end within {MOST_PASSES} passes");
                return Err(self.refuse(&what, span));
            }
            passes.push((condition, state.fork()));
            self.run(body, state)?;
        }
        passes.into_iter().rev().try_for_each(|(condition, before)| {
            let after = std::mem::replace(state, before);
            self.merge(condition, after, state)
        })
    }
}

//! Rewrites an expression of a net as a formula over modules. Each largest part of it that reads one module alone
//! becomes an output of that module.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sant_diagram::{Formula, FormulaId, Formulas, Network, Outcome, VariableId};
use sant_net::{
    Action, Binary, BlockId, Change, Comparison, ExprId, Fold, LocalId, Net, Node, Part, ReplicaSetId, Type, Value,
};
use sant_structure::{ModuleId, Modules};

use super::output::Output;

/// The modules that an expression reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    Nothing,
    One(ModuleId),
    Several,
}

#[derive(Clone, Copy)]
struct Reads {
    reach: Reach,
    has_locals: bool,
}

/// An expression that cannot be taken apart, so that the modules that it reads must be solved as one.
pub(crate) struct Inseparable(pub ExprId);

type Translated = Result<FormulaId, Inseparable>;

/// The locals of a function that is being run on formulas, and what has been worked out since they last changed.
#[derive(Clone, Default)]
struct Frame {
    locals: BTreeMap<LocalId, FormulaId>,
    known: FxHashMap<ExprId, FormulaId>,
}

#[derive(Clone)]
pub(crate) struct Translator<'a> {
    net: &'a Net,
    modules: &'a Modules,
    reads: FxHashMap<Part, Reads>,
    known: FxHashMap<ExprId, FormulaId>,
    frame: Option<Frame>,
    /// Expressions that are variables of their own whatever they read, each with the one that stands for it.
    pub atoms: FxHashMap<ExprId, (ModuleId, ExprId)>,
    pub formulas: Formulas,
    /// The module behind each variable, with its outputs.
    pub variables: IndexMap<ModuleId, IndexSet<Output, FxBuildHasher>, FxBuildHasher>,
}

impl<'a> Translator<'a> {
    pub fn new(net: &'a Net, modules: &'a Modules) -> Self {
        let (reads, known, atoms, formulas, variables) = Default::default();
        Translator { net, modules, reads, known, frame: None, atoms, formulas, variables }
    }

    pub fn reach(&mut self, expr: ExprId) -> Reach {
        self.reads(Part::Expr(expr)).reach
    }

    fn reads(&mut self, part: Part) -> Reads {
        let mut reads = Reads { reach: Reach::Nothing, has_locals: false };
        if let Part::Expr(expr) = part {
            match self.net[expr].node {
                Node::Constant(_) => return reads,
                _ if self.atoms.contains_key(&expr) => return Reads { reach: Reach::Several, ..reads },
                Node::Local(_) => return Reads { has_locals: true, ..reads },
                Node::Place(place) => {
                    return Reads {
                        reach: self.modules.of_place.get(&place).map_or(Reach::Nothing, |it| Reach::One(*it)),
                        ..reads
                    };
                }
                _ => {}
            }
        }
        if let Some(known) = self.reads.get(&part) {
            return *known;
        }
        let mut parts = Vec::new();
        self.net.parts_of(part, &mut parts);
        for part in parts {
            let more = self.reads(part);
            reads.has_locals |= more.has_locals;
            reads.reach = match (reads.reach, more.reach) {
                (reach, Reach::Nothing) | (Reach::Nothing, reach) => reach,
                (reach, other) if reach == other => reach,
                _ => Reach::Several,
            };
        }
        self.reads.insert(part, reads);
        reads
    }

    /// The modules that `expr` reads, in order.
    pub fn modules_of(&self, expr: ExprId) -> Vec<ModuleId> {
        let places = self.net.places_in([Part::Expr(expr)]);
        let mut modules: Vec<ModuleId> =
            places.iter().filter_map(|place| self.modules.of_place.get(place)).copied().collect();
        modules.sort_unstable();
        modules.dedup();
        modules
    }

    /// Whether the terms of a fold over `set` may be read one by one. They may not if they read a module that holds
    /// several of the replicas, which its chain does not tell apart.
    pub fn can_split_replicas(&self, set: ReplicaSetId, terms: &[ExprId]) -> bool {
        let set = &self.net[set];
        let modules = |replica| {
            let activities = set.activities(replica).map(sant_net::ActivityId::new);
            activities.filter_map(|activity| self.modules.of_activity.get(&activity)).collect::<FxHashSet<_>>()
        };
        let [first, _, ..] = *terms else { return true };
        let (of_first, of_second) = (modules(0), modules(1));
        !self.modules_of(first).iter().any(|module| of_first.contains(module) && of_second.contains(module))
    }

    pub fn output(&mut self, module: ModuleId, output: Output) -> FormulaId {
        let entry = self.variables.entry(module);
        let variable = VariableId::new(entry.index());
        let (position, _) = entry.or_default().insert_full(output);
        self.formulas.add(Formula::Output(variable, position))
    }

    pub fn constant(&mut self, value: Value) -> FormulaId {
        self.formulas.add(Formula::Constant(value.into()))
    }

    /// The module of `expr`, if it can be an output. Within a function, it might read a local from outside itself.
    fn home(&mut self, expr: ExprId) -> Option<ModuleId> {
        match self.reads(Part::Expr(expr)) {
            Reads { has_locals: true, .. } if self.frame.is_some() => None,
            Reads { reach: Reach::One(module), .. } => Some(module),
            _ => None,
        }
    }

    pub fn expr(&mut self, expr: ExprId) -> Translated {
        if let Some((module, atom)) = self.atoms.get(&expr).copied() {
            return Ok(self.output(module, Output::Expr(atom)));
        }
        if let Some(module) = self.home(expr) {
            return Ok(self.output(module, Output::Expr(expr)));
        }
        let has_locals = self.reads(Part::Expr(expr)).has_locals;
        if let Some(known) = self.known_for(has_locals).get(&expr) {
            return Ok(*known);
        }
        let formula = self.take_apart(expr)?;
        self.known_for(has_locals).insert(expr, formula);
        Ok(formula)
    }

    fn known_for(&mut self, has_locals: bool) -> &mut FxHashMap<ExprId, FormulaId> {
        match &mut self.frame {
            Some(frame) if has_locals => &mut frame.known,
            _ => &mut self.known,
        }
    }

    fn take_apart(&mut self, expr: ExprId) -> Translated {
        let net = self.net;
        let formula = match &net[expr].node {
            Node::Constant(value) => Formula::Constant((*value).into()),
            Node::Place(place) => Formula::Constant(net[*place].initial.into()),
            Node::Local(local) => {
                return self.frame.as_ref().and_then(|frame| frame.locals.get(local).copied()).ok_or(Inseparable(expr));
            }
            Node::Clock | Node::Time | Node::Query(_) | Node::States => return Err(Inseparable(expr)),
            Node::Unary(op, a) => Formula::Unary(*op, self.expr(*a)?),
            Node::Binary(op, a, b) => Formula::Binary(*op, self.expr(*a)?, self.expr(*b)?),
            Node::Compare(op, a, b) => Formula::Compare(*op, self.expr(*a)?, self.expr(*b)?),
            Node::If(a, b, c) => Formula::If(self.expr(*a)?, self.expr(*b)?, self.expr(*c)?),
            Node::OverReplicas(_, set, terms) if !self.can_split_replicas(*set, terms) => {
                return Err(Inseparable(expr));
            }
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => return self.fold(expr, *fold, terms),
            Node::Lookup(table, index) => {
                let index = self.expr(*index)?;
                let mut chosen = self.formulas.add(Formula::Constant(Outcome::Undefined));
                for (key, entry) in net[*table].entries.iter().rev() {
                    let (key, entry) = (self.constant(Value::Int(*key)), self.expr(*entry)?);
                    let is_named = self.formulas.add(Formula::Compare(Comparison::Equal, index, key));
                    chosen = self.formulas.add(Formula::If(is_named, entry, chosen));
                }
                return Ok(chosen);
            }
            Node::Compute(block, result) => {
                let outer = self.frame.clone();
                self.frame.get_or_insert_default();
                let value = self.run(*block, expr).and_then(|()| self.expr(*result));
                self.frame = outer;
                return value.map_err(|_| Inseparable(expr));
            }
            Node::Connected(graph) => {
                let nodes: Vec<FormulaId> =
                    graph.nodes.iter().map(|node| self.expr(*node)).collect::<Result<_, _>>()?;
                let mut links = Vec::new();
                for link in &graph.links {
                    links.push(([link.ends.0 as usize, link.ends.1 as usize], self.expr(link.up)?));
                }
                let terminals: Vec<usize> = graph.terminals.iter().map(|terminal| *terminal as usize).collect();
                Formula::Connected(Box::new(Network::new(&nodes, &links, &terminals)))
            }
        };
        Ok(self.formulas.add(formula))
    }

    /// The terms that read one module are folded within it, where their order cannot matter.
    fn fold(&mut self, expr: ExprId, fold: Fold, terms: &[ExprId]) -> Translated {
        let ty = self.net[expr].ty;
        let is_order_free = match fold {
            Fold::Sum | Fold::Product => ty == Type::Int,
            Fold::Min | Fold::Max | Fold::All | Fold::Any => true,
        };
        let mut by_module: FxHashMap<ModuleId, Vec<ExprId>> = FxHashMap::default();
        let homes: Vec<Option<ModuleId>> =
            terms.iter().map(|term| self.home(*term).filter(|_| is_order_free)).collect();
        for (term, module) in terms.iter().zip(&homes) {
            if let Some(module) = module {
                by_module.entry(*module).or_default().push(*term);
            }
        }
        // A term that can fail may be protected by an earlier one of another module, so it stays where it is.
        by_module.retain(|_, terms| {
            terms.len() > 1 && (ty != Type::Bool || terms.iter().all(|term| !self.net.may_fail(*term)))
        });
        let mut operands = Vec::new();
        for (term, module) in terms.iter().zip(homes) {
            match module.and_then(|module| Some((module, by_module.get_mut(&module)?))) {
                Some((_, together)) if together.is_empty() => {}
                Some((module, together)) => {
                    let together = together.drain(..).map(Output::Expr).collect();
                    operands.push(self.output(module, Output::Fold(fold, together)));
                }
                None => operands.push(self.expr(*term)?),
            }
        }
        match fold.identity(ty) {
            Some(identity) if operands.is_empty() => Ok(self.constant(identity)),
            _ => Ok(self.formulas.add(Formula::Fold(fold, operands))),
        }
    }

    /// Runs both branches of each `if` of `block`, a part of `function`. A loop is not followed.
    fn run(&mut self, block: BlockId, function: ExprId) -> Result<(), Inseparable> {
        let net = self.net;
        for statement in &net[block] {
            match statement.action {
                Action::Assign { target, change } => {
                    let Node::Local(local) = net[target].node else { return Err(Inseparable(function)) };
                    let operand = self.expr(change.operand())?;
                    let value = match change {
                        Change::Set(_) => operand,
                        Change::Add(_) | Change::Subtract(_) => {
                            let op = if matches!(change, Change::Add(_)) { Binary::Add } else { Binary::Subtract };
                            let before = self.expr(target)?;
                            self.formulas.add(Formula::Binary(op, before, operand))
                        }
                    };
                    self.assign(local, value);
                }
                Action::If { condition, then, otherwise } => {
                    let (condition, before) = (self.expr(condition)?, self.frame.clone());
                    self.run(then, function)?;
                    let taken = std::mem::replace(&mut self.frame, before);
                    otherwise.into_iter().try_for_each(|otherwise| self.run(otherwise, function))?;
                    for (local, then) in taken.into_iter().flat_map(|frame| frame.locals) {
                        let otherwise = self.frame.as_ref().and_then(|frame| frame.locals.get(&local).copied());
                        let value = match otherwise {
                            Some(otherwise) if otherwise != then => {
                                self.formulas.add(Formula::If(condition, then, otherwise))
                            }
                            _ => then,
                        };
                        self.assign(local, value);
                    }
                }
                Action::For { .. } | Action::While { .. } => return Err(Inseparable(function)),
            }
        }
        Ok(())
    }

    fn assign(&mut self, local: LocalId, value: FormulaId) {
        let frame = self.frame.get_or_insert_default();
        frame.locals.insert(local, value);
        frame.known.clear();
    }
}

//! Plans the time at which a condition over several modules first holds.
//!
//! The condition is split into alternatives, and those that share a module form a group. The groups are independent,
//! so the condition has not held as long as none of theirs has. A group whose condition stays true once it holds needs
//! only the distributions of its modules; any other group is one chain.

use std::collections::BTreeMap;
use std::sync::Arc;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, decision};
use sant_diagram::{Formula, Formulas, Outcome, StageId, Variable, VariableId, trend};
use sant_net::{ExprId, Fold, Measure, Node, Query, QueryId, Statistic, Type, Unary};
use sant_structure::{ModuleId, Modules, Slice};

use super::leaves::{LeafId, Observed};
use super::output::Output;
use super::planner::{Combination, Planner, Setback, tie_for};
use super::translate::{Reach, Translator};

/// A stage that is true at a time exactly if the condition has held by then.
#[derive(Debug)]
pub(crate) struct Passage {
    pub stage: StageId,
    /// The leaves that it rests on, each with the number of modules or groups that are like it.
    pub leaves: BTreeMap<LeafId, usize>,
}

/// A part of the condition that makes it hold if it has this value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Alternative {
    expr: ExprId,
    holds_if: bool,
}

impl Planner<'_> {
    /// `None` if the slice of `condition` takes one chain.
    pub fn plan_passage(&mut self, condition: ExprId, slice: &Slice) -> Result<Option<Passage>, Diagnostic> {
        self.with_modules(slice, |planner, modules| {
            let groups = groups(planner, modules, condition);
            let is_lone = groups.len() == 1;
            let (mut stages, mut leaves) = (Vec::new(), BTreeMap::new());
            for (alternatives, has_several_modules) in groups {
                let lasting =
                    if has_several_modules { planner.lasting(&alternatives, modules, &mut leaves)? } else { None };
                stages.push(match lasting {
                    Some(stage) => Group::Stage(stage),
                    None if is_lone => return Err(Setback::OneChain),
                    None => {
                        let leaf = planner.passage_leaf(&alternatives)?;
                        *leaves.entry(leaf).or_default() += 1;
                        Group::Leaf(leaf)
                    }
                });
            }
            decision!(
                "The condition holds in any of {} independent ways, which rest on {} different chains.",
                stages.len(),
                leaves.len()
            );
            Ok(Passage { stage: planner.any_of(&stages)?, leaves })
        })
    }

    /// The stage of a group, if its condition can never become false again.
    fn lasting(
        &mut self,
        alternatives: &[Alternative],
        modules: &Modules,
        leaves: &mut BTreeMap<LeafId, usize>,
    ) -> Result<Option<StageId>, Setback> {
        let mut translator = Translator::new(self.net, modules);
        let mut terms = Vec::new();
        for alternative in alternatives {
            let term =
                translator.expr(alternative.expr).map_err(|inseparable| tie_for(&translator, modules, inseparable))?;
            terms.push(if alternative.holds_if {
                term
            } else {
                translator.formulas.add(Formula::Unary(Unary::Not, term))
            });
        }
        let root = translator.formulas.add(Formula::Fold(Fold::Any, terms));
        let combination = self.combination(translator, modules, false)?;
        let classes: Vec<_> =
            combination.variables.iter().map(|it| self.leaves.classes(it.input)).collect::<Result<_, _>>()?;
        let of_output = |variable: VariableId, output: usize| classes[variable.index()].trends[output];
        if trend(&combination.formulas, root, &combination.variables, &of_output).may_fall {
            decision!("A condition over {} modules can become false again, so they are one chain.", classes.len());
            return Ok(None);
        }
        let stage = self.compile(&combination, root, u64::MAX)?;
        self.require_finite(stage, self.net[alternatives[0].expr].span)?;
        combination.variables.iter().for_each(|variable| *leaves.entry(variable.input).or_default() += 1);
        Ok(Some(stage))
    }

    fn passage_leaf(&mut self, alternatives: &[Alternative]) -> Result<LeafId, Diagnostic> {
        let output = |it: &Alternative| if it.holds_if { Output::Expr(it.expr) } else { Output::Not(it.expr) };
        let (any, span) =
            (Output::Fold(Fold::Any, alternatives.iter().map(output).collect()), self.net[alternatives[0].expr].span);
        self.leaf(&[&any], Observed::Passage, |mut subnet| {
            let condition = any.write(&mut subnet);
            let mut net = subnet.net;
            net.queries.push(Query {
                variable: sant_net::Variable::TimeTo { condition },
                statistic: Statistic::Mean,
                span,
            });
            let value = net.push_expr(Node::Query(QueryId(0)), Type::Real, span);
            net.measures.push(Measure { name: String::new(), index: Vec::new(), value, span });
            net
        })
    }

    fn any_of(&mut self, groups: &[Group]) -> Result<StageId, Diagnostic> {
        let has_held: Arc<[Vec<Outcome>]> = Arc::new([vec![Outcome::Bool(false), Outcome::Bool(true)]]);
        let mut of_leaf = BTreeMap::new();
        let mut stages = Vec::new();
        for group in groups {
            stages.push(match *group {
                Group::Stage(stage) => stage,
                Group::Leaf(leaf) if of_leaf.contains_key(&leaf) => of_leaf[&leaf],
                Group::Leaf(input) => {
                    let mut formulas = Formulas::default();
                    let root = formulas.add(Formula::Output(VariableId(0), 0));
                    let variables = vec![Variable { input, outputs: Arc::clone(&has_held) }];
                    *of_leaf.entry(input).or_insert(self.compile(
                        &Combination { formulas, variables },
                        root,
                        u64::MAX,
                    )?)
                }
            });
        }
        let monitor = self.leaves.chains.monitor;
        let budget = sant_diagram::Budget { edges: u64::MAX, monitor };
        self.circuit.fold(Fold::Any, &stages, budget).map_err(|_| monitor.stopped())
    }
}

enum Group {
    Stage(StageId),
    Leaf(LeafId),
}

/// The alternatives of `condition` in groups, each with whether it reads more than one module.
fn groups(planner: &Planner, modules: &Modules, condition: ExprId) -> Vec<(Vec<Alternative>, bool)> {
    let mut translator = Translator::new(planner.net, modules);
    let alternatives = alternatives(planner, &mut translator, condition);
    // One more element holds the alternatives that read nothing.
    let constants = ModuleId::new(modules.activities.len());
    let mut together = UnionFind::<usize>::new(constants.index() + 1);
    let mut homes = Vec::new();
    for alternative in &alternatives {
        let read = match translator.reach(alternative.expr) {
            Reach::Nothing => vec![constants],
            Reach::One(module) => vec![module],
            Reach::Several => translator.modules_of(alternative.expr),
        };
        read.iter().for_each(|module| _ = together.union(read[0].index(), module.index()));
        homes.push((read[0], read.len() > 1));
    }
    let mut groups: BTreeMap<usize, (Vec<Alternative>, bool)> = BTreeMap::new();
    for (alternative, (home, reads_several)) in alternatives.into_iter().zip(homes) {
        let group = groups.entry(together.find_mut(home.index())).or_default();
        group.0.push(alternative);
        group.1 |= reads_several;
    }
    groups.into_values().collect()
}

fn alternatives(planner: &Planner, translator: &mut Translator, condition: ExprId) -> Vec<Alternative> {
    let net = planner.net;
    // A term that can fail may be protected by an earlier one, so such a condition is not split.
    let is_total = !net.may_fail(condition);
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending = vec![Alternative { expr: condition, holds_if: true }];
    while let Some(alternative @ Alternative { expr, holds_if }) = pending.pop() {
        if !seen.insert(alternative) {
            continue;
        }
        let either = if holds_if { Fold::Any } else { Fold::All };
        let each =
            |terms: &[ExprId]| terms.iter().rev().map(|expr| Alternative { expr: *expr, holds_if }).collect::<Vec<_>>();
        match &net[expr].node {
            _ if translator.reach(expr) != Reach::Several => found.push(alternative),
            Node::Unary(Unary::Not, inner) => pending.push(Alternative { expr: *inner, holds_if: !holds_if }),
            Node::Fold(fold, terms) if *fold == either && (is_total || are_apart(translator, terms)) => {
                pending.extend(each(terms))
            }
            Node::OverReplicas(fold, set, terms) if *fold == either && translator.can_split_replicas(*set, terms) => {
                pending.extend(each(terms));
            }
            _ => found.push(alternative),
        }
    }
    found
}

/// Whether no two of `terms` read one module, so that none can protect another from an error in every marking.
fn are_apart(translator: &Translator, terms: &[ExprId]) -> bool {
    let mut read = FxHashSet::default();
    terms.iter().flat_map(|term| translator.modules_of(*term)).all(|module| read.insert(module))
}

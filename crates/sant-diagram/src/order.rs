//! Orders of the variables of a diagram. The size of a diagram can differ by many powers of ten between two orders,
//! and no one rule is best, so the compiler tries each of these within a budget that grows.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::decision;

use crate::{Exhausted, Formula, FormulaId, Formulas, VariableId};

/// Every order is first tried within this many edges, which takes a millisecond or two.
const FIRST_BUDGET: u64 = 1 << 15;
/// Those that do not lead are next tried within this many.
const SECOND_BUDGET: u64 = 1 << 20;
/// Budgets then grow by this factor, so that the failed attempts cost about as much as the last.
const BUDGET_GROWTH: u64 = 4;
/// The order that got furthest is given so many times the budget of the others.
const LEADER_SHARE: u64 = 16;
/// A short attempt tells little, and on the Aralia fault trees [`Order::SharedTermsFirst`] is nearly always the best in
/// the end. So it leads unless another order has got so many times as far.
const HEAD_START: usize = 2;

/// What one level of a diagram decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Variable(VariableId),
    /// An independent subformula, which has a stage of its own.
    Subformula(FormulaId),
}

/// Each takes the variables as a depth-first search meets them, which keeps those of one subformula together. They
/// differ in the order of the terms of a fold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    AsWritten,
    /// The terms with the fewest leaves first (Minato, Ishiura and Yajima).
    SmallTermsFirst,
    LargeTermsFirst,
    /// The terms that most other formulas use first (Fujita, Fujisawa and Kawato), and of those the largest.
    SharedTermsFirst,
}

impl Order {
    pub const ALL: [Order; 4] =
        [Order::AsWritten, Order::SharedTermsFirst, Order::LargeTermsFirst, Order::SmallTermsFirst];

    /// The atoms of `root` from the top level down. `is_atom` tells the subformulas that are not looked into.
    pub fn atoms(self, formulas: &Formulas, root: FormulaId, is_atom: &dyn Fn(FormulaId) -> bool) -> Vec<Atom> {
        let mut sizes = Sizes { formulas, is_atom, leaves: FxHashMap::default(), users: FxHashMap::default() };
        if self != Order::AsWritten {
            sizes.count(root);
        }
        let mut atoms = Vec::new();
        let (mut seen, mut seen_variables) = (FxHashSet::default(), FxHashSet::default());
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            match &formulas[id] {
                _ if is_atom(id) => atoms.push(Atom::Subformula(id)),
                Formula::Output(variable, _) if seen_variables.insert(*variable) => {
                    atoms.push(Atom::Variable(*variable))
                }
                formula => {
                    let mut operands = formula.operands();
                    if matches!(formula, Formula::Fold(..)) {
                        self.sort(&mut operands, &sizes);
                    }
                    pending.extend(operands.into_iter().rev());
                }
            }
        }
        atoms
    }

    fn sort(self, terms: &mut [FormulaId], sizes: &Sizes) {
        match self {
            Order::AsWritten => {}
            Order::SmallTermsFirst => terms.sort_by(|a, b| sizes.leaves[a].total_cmp(&sizes.leaves[b])),
            Order::LargeTermsFirst => terms.sort_by(|a, b| sizes.leaves[b].total_cmp(&sizes.leaves[a])),
            Order::SharedTermsFirst => {
                Order::LargeTermsFirst.sort(terms, sizes);
                terms.sort_by_key(|term| std::cmp::Reverse(sizes.users[term]));
            }
        }
    }
}

/// An attempt that was given up, with how many of the formula's operations it had done.
pub(crate) struct Abandoned {
    pub why: Exhausted,
    pub progress: usize,
}

/// The first `attempt` that succeeds, with the `atoms` of some order and within a number of edges of up to `most_edges`.
/// The order that does best in a short trial gets most of the work, and the others enough to overtake a wrong choice.
pub(crate) fn within_growing_budget<T>(
    atoms: impl Fn(Order) -> Vec<Atom>,
    most_edges: u64,
    mut attempt: impl FnMut(&[Atom], u64) -> Result<T, Abandoned>,
) -> Result<T, Exhausted> {
    let mut ranked: Vec<(usize, Vec<Atom>)> = Vec::new();
    for order in Order::ALL {
        let atoms = atoms(order);
        let position = ranked.iter().position(|(_, tried)| *tried == atoms).unwrap_or(ranked.len());
        if position == ranked.len() {
            match attempt(&atoms, FIRST_BUDGET.min(most_edges)) {
                Err(Abandoned { why: Exhausted::Edges, progress }) => ranked.push((progress, atoms)),
                done => return done.map_err(|abandoned| abandoned.why),
            }
        }
        if order == Order::SharedTermsFirst {
            ranked[position].0 *= HEAD_START;
        }
    }
    let mut edges = SECOND_BUDGET;
    while !ranked.is_empty() && most_edges > FIRST_BUDGET {
        ranked.sort_by_key(|(progress, _)| std::cmp::Reverse(*progress));
        let of_leader = if ranked.len() == 1 { most_edges } else { edges.saturating_mul(LEADER_SHARE) };
        for (rank, (progress, atoms)) in ranked.iter_mut().enumerate() {
            let budget = if rank == 0 { of_leader } else { edges }.min(most_edges);
            decision!(
                "A diagram of {} variables is tried in its order of rank {}, within {budget} edges.",
                atoms.len(),
                rank + 1
            );
            match attempt(atoms, budget) {
                // An order that has had the whole limit makes way for the next.
                Err(Abandoned { why: Exhausted::Edges, .. }) if budget == most_edges => *progress = 0,
                Err(Abandoned { why: Exhausted::Edges, progress: further }) => *progress = further,
                done => return done.map_err(|abandoned| abandoned.why),
            }
        }
        ranked.retain(|(progress, _)| *progress > 0);
        edges = edges.saturating_mul(BUDGET_GROWTH);
    }
    Err(Exhausted::Edges)
}

struct Sizes<'a> {
    formulas: &'a Formulas,
    is_atom: &'a dyn Fn(FormulaId) -> bool,
    /// The leaves that each formula would have if nothing were shared.
    leaves: FxHashMap<FormulaId, f64>,
    users: FxHashMap<FormulaId, u32>,
}

impl Sizes<'_> {
    fn count(&mut self, id: FormulaId) -> f64 {
        *self.users.entry(id).or_default() += 1;
        if let Some(leaves) = self.leaves.get(&id) {
            return *leaves;
        }
        let operands = if (self.is_atom)(id) { Vec::new() } else { self.formulas[id].operands() };
        let leaves = operands.into_iter().map(|operand| self.count(operand)).sum::<f64>().max(1.0);
        self.leaves.insert(id, leaves);
        leaves
    }
}

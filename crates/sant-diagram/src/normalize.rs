//! Rewrites the `&&` and `||` of a formula so that more of it is independent.
//!
//! A fold that only one fold of its kind uses is merged into that one. Then the terms that stand in just the same
//! folds, all of one kind, become one term (the reductions of FAUNET; Platz and Olsen 1976). If they are variables of
//! their own, that term is independent, and takes one level of the diagram in place of many.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_net::Fold;

use crate::{Formula, FormulaId, Formulas};

/// Each round can make more folds mergeable, but later ones find little.
const ROUNDS: usize = 4;

/// A formula equal to `root`. It changes the order of terms, so none of them may be able to fail.
pub(crate) fn normalize(formulas: &Formulas, root: FormulaId) -> (Formulas, FormulaId) {
    let mut rewritten = rewrite(formulas, root, false);
    for _ in 0..ROUNDS {
        let grouped = rewrite(&rewritten.0, rewritten.1, true);
        rewritten = rewrite(&grouped.0, grouped.1, false);
    }
    rewritten
}

fn logical(formula: &Formula) -> Option<Fold> {
    if let Formula::Fold(fold @ (Fold::All | Fold::Any), _) = formula { Some(*fold) } else { None }
}

/// The formulas that use each one within `root`, and all of those in order.
fn users(formulas: &Formulas, root: FormulaId) -> (FxHashMap<FormulaId, Vec<FormulaId>>, Vec<FormulaId>) {
    let mut users: FxHashMap<FormulaId, Vec<FormulaId>> = FxHashMap::from_iter([(root, Vec::new())]);
    let mut within = vec![root];
    let mut next = 0;
    while let Some(id) = within.get(next).copied() {
        for operand in formulas[id].operands() {
            let own = users.entry(operand).or_default();
            if own.is_empty() {
                within.push(operand);
            }
            own.push(id);
        }
        next += 1;
    }
    within.sort_unstable();
    (users, within)
}

/// One pass, which either groups terms or merges folds.
fn rewrite(source: &Formulas, root: FormulaId, groups_terms: bool) -> (Formulas, FormulaId) {
    let (users, within) = users(source, root);
    let (mut target, mut copies) = (Formulas::default(), FxHashMap::<FormulaId, FormulaId>::default());
    for id in within {
        let Some(fold) = logical(&source[id]) else {
            copies.insert(id, target.add(source[id].with_operands(|operand| copies[operand])));
            continue;
        };
        let is_only_in_such_folds =
            |term: &FormulaId| users[term].iter().all(|user| logical(&source[*user]) == Some(fold));
        let mut groups: Vec<Vec<FormulaId>> = Vec::new();
        let mut by_users: FxHashMap<&[FormulaId], usize> = FxHashMap::default();
        for term in source[id].operands() {
            match &target[copies[&term]] {
                _ if groups_terms && users[&term].len() > 1 && is_only_in_such_folds(&term) => {
                    let group = *by_users.entry(&users[&term]).or_insert(groups.len());
                    groups.resize(groups.len().max(group + 1), Vec::new());
                    groups[group].push(copies[&term]);
                }
                Formula::Fold(inner, terms) if !groups_terms && *inner == fold && users[&term].len() == 1 => {
                    groups.extend(terms.iter().map(|term| vec![*term]));
                }
                _ => groups.push(vec![copies[&term]]),
            }
        }
        let mut seen = FxHashSet::default();
        let mut terms = Vec::new();
        for mut group in groups {
            group.sort_unstable();
            terms.push(target.add(Formula::Fold(fold, group)));
        }
        terms.retain(|term| seen.insert(*term));
        copies.insert(id, target.add(Formula::Fold(fold, terms)));
    }
    (target, copies[&root])
}

/// Gathers, in each `&&` and `||` that is not independent as a whole, the terms that are, so that they take one level.
pub(crate) fn gather(
    source: &Formulas,
    root: FormulaId,
    is_private: &dyn Fn(FormulaId) -> bool,
) -> (Formulas, FormulaId) {
    let (mut target, mut copies) = (Formulas::default(), FxHashMap::<FormulaId, FormulaId>::default());
    for id in users(source, root).1 {
        let mut copy = source[id].with_operands(|operand| copies[operand]);
        if let Some(fold) = logical(&source[id]) {
            let operands = source[id].operands();
            let private: Vec<FormulaId> =
                operands.iter().filter(|term| is_private(**term)).map(|term| copies[term]).collect();
            if private.len() > 1 {
                let mut together = Some(target.add(Formula::Fold(fold, private)));
                let term = |term: &FormulaId| if is_private(*term) { together.take() } else { Some(copies[term]) };
                copy = Formula::Fold(fold, operands.iter().filter_map(term).collect());
            }
        }
        copies.insert(id, target.add(copy));
    }
    (target, copies[&root])
}

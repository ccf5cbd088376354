//! Compiles a formula into stages: one diagram for each independent subformula, and for a fold over independent
//! terms, a product of their distributions in which equal terms are combined by repeated squaring.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sant_net::Fold;

use crate::build::{Builder, is_associative};
use crate::circuit::Kind;
use crate::diagram::Diagram;
use crate::independence::{Standing, standings};
use crate::normalize::{gather, normalize};
use crate::order::{Abandoned, Atom, Order, within_growing_budget};
use crate::outcome::Operator;
use crate::{Budget, Circuit, Exhausted, Formula, FormulaId, Formulas, Outcome, StageId, Variable};

/// A smaller formula is quick in any form, and a larger one is a fold over replicas, which has nothing to gain.
const NORMALIZED_SIZES: std::ops::Range<usize> = 12..50_000;

impl Circuit {
    /// The stage that has the distribution of `root`.
    pub fn compile(
        &mut self,
        formulas: &Formulas,
        root: FormulaId,
        variables: &[Variable],
        budget: Budget,
    ) -> Result<StageId, Exhausted> {
        let normal = (NORMALIZED_SIZES.contains(&formulas.len()) && !formulas.may_fail(variables)).then(|| {
            let (merged, root) = normalize(formulas, root);
            let standings = standings(&merged, root);
            gather(&merged, root, &|term| standings[&term] == Standing::Independent { users: 1 })
        });
        let (formulas, root) = normal.as_ref().map_or((formulas, root), |(formulas, root)| (formulas, *root));
        let standings = &standings(formulas, root);
        Compiler { circuit: self, formulas, variables, standings, budget, stages: FxHashMap::default() }.stage(root)
    }

    /// The fold of independent variables that have the distributions of `terms`, of which there is at least one. The
    /// fold must be associative on their values.
    pub fn fold(&mut self, fold: Fold, terms: &[StageId], budget: Budget) -> Result<StageId, Exhausted> {
        let mut copies: BTreeMap<StageId, usize> = BTreeMap::new();
        terms.iter().for_each(|term| *copies.entry(*term).or_default() += 1);
        let mut stages: Vec<StageId> = copies
            .into_iter()
            .map(|(stage, copies)| self.power(fold, stage, copies, budget))
            .collect::<Result<_, _>>()?;
        while stages.len() > 1 {
            let combine =
                |pair: &[StageId]| if let [a, b] = *pair { self.pair(fold, a, b, budget) } else { Ok(pair[0]) };
            stages = stages.chunks(2).map(combine).collect::<Result<_, _>>()?;
        }
        Ok(stages[0])
    }

    /// The fold of so many independent copies of `stage`.
    fn power(&mut self, fold: Fold, stage: StageId, copies: usize, budget: Budget) -> Result<StageId, Exhausted> {
        if copies == 1 {
            return Ok(stage);
        }
        let half = self.power(fold, stage, copies / 2, budget)?;
        let even = self.pair(fold, half, half, budget)?;
        if copies.is_multiple_of(2) { Ok(even) } else { self.pair(fold, even, stage, budget) }
    }

    fn pair(&mut self, fold: Fold, a: StageId, b: StageId, budget: Budget) -> Result<StageId, Exhausted> {
        let (left, right) = (self.outcomes(a), self.outcomes(b));
        if fold == Fold::Sum
            && let Some(sums) = evenly_spaced_sums(left, right)
        {
            return Ok(self.add(Kind::Convolution(a, b), sums));
        }
        let mut diagram = Diagram::new(vec![left.len(), right.len()], budget);
        let (left, right) = (diagram.variable(0, left)?, diagram.variable(1, right)?);
        let root = diagram.apply(Operator::Fold(fold), left, right)?;
        Ok(self.add_diagram(&diagram, root, vec![a, b]))
    }
}

struct Compiler<'a> {
    circuit: &'a mut Circuit,
    formulas: &'a Formulas,
    variables: &'a [Variable],
    standings: &'a FxHashMap<FormulaId, Standing>,
    budget: Budget<'a>,
    stages: FxHashMap<FormulaId, StageId>,
}

impl Compiler<'_> {
    fn stage(&mut self, id: FormulaId) -> Result<StageId, Exhausted> {
        if let Some(stage) = self.stages.get(&id) {
            return Ok(*stage);
        }
        let stage = match self.fold_of_independent_terms(id)? {
            Some(stage) => stage,
            None => self.diagram_in_any_order(id)?,
        };
        self.stages.insert(id, stage);
        Ok(stage)
    }

    fn fold_of_independent_terms(&mut self, id: FormulaId) -> Result<Option<StageId>, Exhausted> {
        let Formula::Fold(fold, terms) = &self.formulas[id] else { return Ok(None) };
        let is_private = |term| matches!(self.standings[term], Standing::Constant | Standing::Independent { users: 1 });
        if !terms.iter().all(is_private) {
            return Ok(None);
        }
        let stages: Vec<StageId> = terms.iter().map(|term| self.stage(*term)).collect::<Result<_, _>>()?;
        let mut outcomes = stages.iter().flat_map(|stage| self.circuit.outcomes(*stage));
        if !outcomes.all(|outcome| is_associative(*fold, *outcome)) {
            return Ok(None);
        }
        self.circuit.fold(*fold, &stages, self.budget).map(Some)
    }

    fn diagram_in_any_order(&mut self, id: FormulaId) -> Result<StageId, Exhausted> {
        let (formulas, standings) = (self.formulas, self.standings);
        let has_own_stage = |part: FormulaId| {
            part != id
                && matches!(standings[&part], Standing::Independent { .. })
                && !matches!(formulas[part], Formula::Output(..))
        };
        let as_written = Order::AsWritten.atoms(formulas, id, &has_own_stage);
        for atom in &as_written {
            if let Atom::Subformula(part) = atom {
                self.stage(*part)?;
            }
        }
        let atoms = |order: Order| match order {
            Order::AsWritten => as_written.clone(),
            _ => order.atoms(formulas, id, &has_own_stage),
        };
        within_growing_budget(atoms, self.budget.edges, |atoms, edges| self.diagram(id, atoms, edges))
    }

    fn diagram(&mut self, id: FormulaId, atoms: &[Atom], edges: u64) -> Result<StageId, Abandoned> {
        let (mut stages, mut arities) = (Vec::new(), Vec::new());
        for atom in atoms {
            let (stage, arity) = match atom {
                Atom::Variable(variable) => {
                    let variable = &self.variables[variable.index()];
                    (self.circuit.add(Kind::Input(variable.input), Vec::new()), variable.classes())
                }
                Atom::Subformula(part) => (self.stages[part], self.circuit.outcomes(self.stages[part]).len()),
            };
            stages.push(stage);
            arities.push(arity);
        }
        let mut builder = Builder {
            formulas: self.formulas,
            variables: self.variables,
            levels: FxHashMap::default(),
            built: FxHashMap::default(),
            diagram: Diagram::new(arities, Budget { edges, ..self.budget }),
        };
        for (level, atom) in (0..).zip(atoms) {
            match atom {
                Atom::Variable(variable) => _ = builder.levels.insert(*variable, level),
                Atom::Subformula(part) => {
                    let node = builder.diagram.variable(level, self.circuit.outcomes(self.stages[part]));
                    let node = node.map_err(|why| builder.diagram.abandoned(why))?;
                    builder.built.insert(*part, node);
                }
            }
        }
        let root = builder.build(id).map_err(|why| builder.diagram.abandoned(why))?;
        Ok(self.circuit.add_diagram(&builder.diagram, root, stages))
    }
}

/// The sums of one of `left` and one of `right`, if both are ints that rise in the same steps.
fn evenly_spaced_sums(left: &[Outcome], right: &[Outcome]) -> Option<Vec<Outcome>> {
    let ((first, step), (other_first, other_step)) = (progression(left)?, progression(right)?);
    if step != other_step {
        return None;
    }
    let least = first.checked_add(other_first)?;
    let count = (left.len() + right.len() - 1) as i64;
    (0..count).map(|steps| least.checked_add(step.checked_mul(steps)?).map(Outcome::Int)).collect()
}

/// The first value and the step, if `outcomes` are at least two ints that rise evenly.
fn progression(outcomes: &[Outcome]) -> Option<(i64, i64)> {
    let [Outcome::Int(first), Outcome::Int(second), ..] = *outcomes else { return None };
    let step = second.checked_sub(first)?;
    let is_even =
        |pair: &[Outcome]| matches!(*pair, [Outcome::Int(a), Outcome::Int(b)] if b.checked_sub(a) == Some(step));
    outcomes.windows(2).all(is_even).then_some((first, step))
}

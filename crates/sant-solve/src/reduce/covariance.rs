//! Gives an importance measure its own relative precision, however little its event matters. That is mostly done for a
//! whole family, by `joint`; an event that is left out of its family has a diagram of its own.
//!
//! Such a measure is built on `P(a) P(n) - P(b) P(e)`, where `e` is the event, `n` its absence, and `a` and `b` the
//! condition together with each. With two independent copies `X` and `Y` of the event's modules, and one of the others,
//! that is the mean of `a(X) n(Y) - b(Y) e(X)`. All that the event has no part in then cancels in the diagram, exactly.

use rustc_hash::FxHashSet;
use sant_diagnostics::Diagnostic;
use sant_diagram::{Formula, FormulaId, Formulas, VariableId};
use sant_net::{Binary, ExprId, Fold, Interval, Net, Node, Statistic, Type, Unary, Variable};
use sant_structure::Fingerprints;

use super::Reduced;
use super::combine::mean_of_stages;
use super::planner::{Combination, Planner, tie_for};
use super::summands::Sum;
use super::translate::Translator;
use crate::measures::FINEST_PRECISION;
use crate::process::Effort;
use crate::recipe::Real;
use crate::terms::{Terms, When};

/// A difference in a measure that is a covariance, divided by some of its probabilities.
pub(crate) struct Covariance {
    /// The conditions `a`, `b`, `e` and `n`.
    conditions: [ExprId; 4],
    /// The queries for `a` and `b`.
    joint: [ExprId; 2],
    when: When,
    /// The queries that it is divided by.
    pub divisors: Vec<ExprId>,
}

impl Covariance {
    /// For `a / e - b / n`, which is Birnbaum's measure, and for `a - e * (b / n)`.
    pub fn of(net: &Net, expr: ExprId) -> Option<Covariance> {
        let operands = |expr: ExprId, wanted: Binary| match net[expr].node {
            Node::Binary(op, a, b) if op == wanted => Some((a, b)),
            _ => None,
        };
        let (left, right) = operands(expr, Binary::Subtract)?;
        let (queries, divisors) = match (operands(left, Binary::Divide), operands(right, Binary::Multiply)) {
            (Some((a, e)), _) => operands(right, Binary::Divide).map(|(b, n)| ([a, b, e, n], vec![e, n]))?,
            (None, Some((e, given))) => operands(given, Binary::Divide).map(|(b, n)| ([left, b, e, n], vec![n]))?,
            (None, None) => return None,
        };
        let [a, b, e, n] = queries.map(|query| probability(net, query));
        let found = [a?, b?, e?, n?];
        let when = found[0].1;
        found.iter().all(|(_, own)| *own == when).then(|| Covariance {
            conditions: found.map(|(condition, _)| condition),
            joint: [queries[0], queries[1]],
            when,
            divisors,
        })
    }

    /// Its value, if that has come with the answers to its terms.
    pub fn in_family(&self, terms: &Terms, reduced: &Reduced, fingerprints: &mut Fingerprints) -> Option<Interval> {
        let joint = [*terms.of_expr.get(&self.joint[0])?, *terms.of_expr.get(&self.joint[1])?];
        let events = [self.conditions[2], self.conditions[3]].map(|event| fingerprints.expr(event));
        let found = reduced.routes.joint_of(joint[0])?.contrast(joint, events)?;
        Some(Interval::around(found.value, found.error))
    }
}

/// The condition of `expr` and its time, if it is the probability of one.
fn probability(net: &Net, expr: ExprId) -> Option<(ExprId, When)> {
    let Node::Query(query) = net[expr].node else { return None };
    let (reward, when) = match net[query].variable {
        Variable::Steady { reward } => (reward, When::Steady),
        Variable::At { reward, time } => (reward, When::At(Real::new(time))),
        _ => return None,
    };
    let is_probability = net[query].statistic == Statistic::Mean && net[reward].impulses.is_empty();
    net[reward].rate.filter(|rate| is_probability && net[*rate].ty == Type::Bool).map(|rate| (rate, when))
}

/// Modules are solved so many times more precisely than an importance measure. The errors of many of them add up, and
/// true dependence may still cancel some digits.
const MARGIN: f64 = 1e4;

pub(super) fn leaf_effort(effort: Effort) -> Effort {
    Effort { precision: (effort.precision / MARGIN).max(FINEST_PRECISION), ..effort }
}

impl Planner<'_> {
    /// `None` if the conditions read one module, in which nothing would cancel, or a partial one.
    pub fn covariance(&mut self, covariance: &Covariance, effort: Effort) -> Result<Option<Interval>, Diagnostic> {
        let (conditions, when) = (covariance.conditions, covariance.when);
        let slice = self.influence.cone(conditions.map(Into::into));
        let stage = self.with_modules(&slice, |planner, modules| {
            let mut translator = Translator::new(planner.net, modules);
            let mut roots = Vec::new();
            for condition in conditions {
                roots.push(
                    translator.expr(condition).map_err(|inseparable| tie_for(&translator, modules, inseparable))?,
                );
            }
            let of_event = conditions[2..].iter().flat_map(|condition| translator.modules_of(*condition));
            let copied: FxHashSet<usize> =
                of_event.filter_map(|module| translator.variables.get_index_of(&module)).collect();
            let (doubled, root) =
                with_two_copies(planner.combination(translator, modules, when == When::Steady)?, &roots, &copied);
            Ok(planner.compile(&doubled, root, u64::MAX)?)
        })?;
        let Some(stage) = stage.filter(|_| !self.leaves.has_partial_modules()) else { return Ok(None) };
        let asked = self.circuit.inputs(&[stage]).into_iter().map(|leaf| (leaf, when)).collect();
        let answers = self.leaves.ask(asked, leaf_effort(effort))?;
        Ok(Some(mean_of_stages(
            &self.circuit,
            &Sum { stages: [(stage, 1.0)].into(), ..Sum::default() },
            &answers,
            when,
        )))
    }
}

/// `a(X) n(Y) - b(Y) e(X)` for `roots` in the order `a`, `b`, `e`, `n`. `Y` has its own copies of the `copied` variables.
fn with_two_copies(single: Combination, roots: &[FormulaId], copied: &FxHashSet<usize>) -> (Combination, FormulaId) {
    let (mut formulas, mut variables) = (Formulas::default(), single.variables.clone());
    let (mut of_x, mut of_y) = (Vec::new(), Vec::new());
    for (position, variable) in single.variables.iter().enumerate() {
        let mut in_y = position;
        if copied.contains(&position) {
            in_y = variables.len();
            variables.push(variable.clone());
        }
        let mut outputs = |id: usize| -> Vec<FormulaId> {
            (0..variable.outputs.len())
                .map(|output| formulas.add(Formula::Output(VariableId::new(id), output)))
                .collect()
        };
        of_x.push(outputs(position));
        of_y.push(outputs(in_y));
    }
    let mut product = |factors: [(FormulaId, &Vec<Vec<FormulaId>>); 2]| {
        let copy = |(root, outputs): (FormulaId, &Vec<Vec<FormulaId>>)| {
            formulas.substitute(&single.formulas, root, &|variable, output| outputs[variable.index()][output])
        };
        let both = Formula::Fold(Fold::All, factors.map(copy).into());
        let both = formulas.add(both);
        formulas.add(Formula::Unary(Unary::ToInt, both))
    };
    // The event's copies come first, so that they lie at the top of the diagram.
    let (gain, loss) =
        (product([(roots[3], &of_y), (roots[0], &of_x)]), product([(roots[2], &of_x), (roots[1], &of_y)]));
    let root = formulas.add(Formula::Binary(Binary::Subtract, gain, loss));
    (Combination { formulas, variables }, root)
}

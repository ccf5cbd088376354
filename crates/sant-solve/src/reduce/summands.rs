//! Plans the mean, the variance or the distribution of a reward that reads several modules.
//!
//! The mean of a sum is the sum of the means whether or not its parts are independent, so each part is solved on its
//! own slice. Only a part that itself reads several modules needs a decision diagram.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit, decision};
use sant_diagram::{Formula, FormulaId, StageId};
use sant_net::{ActivityId, Binary, Distribution, ExprId, Fold, Impulse, Net, Node, RewardId, Type, Unary, Value};
use sant_structure::formulas::Range;
use sant_structure::{Element, Slice};

use super::leaves::{LeafId, Observed};
use super::output::{Output, scaled};
use super::planner::{Planner, tie_for};
use super::translate::{Inseparable, Translator};
use crate::clocks::has_fixed_clock;

/// Finding the slices of the summands may visit so many activities in all, which takes about a second.
const MOST_SLICING_WORK: usize = 20_000_000;
/// A difference is first tried as one diagram, which keeps its digits, within so many edges.
const EDGES_FOR_A_DIFFERENCE: u64 = 1 << 20;

/// A multiple of a rate reward, or of what one activity earns when it completes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summand {
    factor: f64,
    amount: ExprId,
    activity: Option<ActivityId>,
}

impl Summand {
    fn observed(&self) -> impl Iterator<Item = Element> + use<> {
        [self.amount.into()].into_iter().chain(self.activity.map(Element::Activity))
    }
}

/// A constant, and multiples of the values of stages and of the rewards of leaves.
#[derive(Debug, Default)]
pub(crate) struct Sum {
    pub constant: f64,
    pub stages: BTreeMap<StageId, f64>,
    pub leaves: BTreeMap<LeafId, f64>,
    /// What the stages stand for, each as a constant and summands.
    pub parts: Vec<(f64, Vec<Summand>)>,
}

impl Sum {
    /// For each part, the width of a range that holds 0 and all its values, in any marking.
    pub fn widths(&self, net: &Net) -> Vec<f64> {
        let (ranges, zero) = (crate::partial::ranges_of_exprs(net), Range::point(0.0));
        let times = |a: Range, b: Range| a.binary(Binary::Multiply, Type::Real, b);
        let of_summand = |summand: &Summand| {
            let rate = summand.activity.and_then(|activity| net[activity].delay()?.parameters.first());
            let rate = rate.map_or(Range::point(1.0), |rate| ranges[rate.index()].hull(zero));
            times(times(ranges[summand.amount.index()], rate), Range::point(summand.factor))
        };
        let width = |(constant, summands): &(f64, Vec<Summand>)| {
            let add = |sum: Range, next: Range| sum.binary(Binary::Add, Type::Real, next);
            let Range { low, high } = summands.iter().map(of_summand).fold(Range::point(*constant), add).hull(zero);
            high - low
        };
        self.parts.iter().map(width).collect()
    }
}

impl Planner<'_> {
    /// The parts of the multiples of `rewards`. With `is_split`, sums within their rates are taken apart.
    pub fn summands(&mut self, rewards: &[(RewardId, f64)], is_split: bool) -> Vec<Summand> {
        let net = self.net;
        let mut summands = Vec::new();
        for (reward, factor) in rewards {
            match net[*reward].rate {
                Some(rate) if is_split => self.split(rate, *factor, &mut summands),
                Some(rate) => summands.push(Summand { factor: *factor, amount: rate, activity: None }),
                None => {}
            }
            for impulse in net[*reward].impulses.iter().filter(|impulse| self.influence.is_live(impulse.activity)) {
                summands.push(Summand { factor: *factor, amount: impulse.amount, activity: Some(impulse.activity) });
            }
        }
        summands
    }

    fn split(&mut self, rate: ExprId, factor: f64, summands: &mut Vec<Summand>) {
        let net = self.net;
        let constant = |expr: &ExprId| net.constant(*expr).map(Value::to_real).filter(|value| value.is_normal());
        let mut pending = vec![(rate, factor)];
        // A sum that is met again stays whole, as sums of shared sums could unfold to any size.
        let mut seen = FxHashSet::default();
        while let Some((amount, factor)) = pending.pop() {
            match &net[amount].node {
                _ if !seen.insert(amount) => summands.push(Summand { factor, amount, activity: None }),
                Node::Unary(Unary::ToReal | Unary::ToInt, a) => pending.push((*a, factor)),
                Node::Unary(Unary::Negate, a) => pending.push((*a, -factor)),
                Node::Binary(Binary::Add, a, b) => pending.extend([(*b, factor), (*a, factor)]),
                Node::Binary(Binary::Subtract, a, b) => pending.extend([(*b, -factor), (*a, factor)]),
                Node::Binary(Binary::Multiply, a, b) if let Some(scale) = constant(a) => {
                    pending.push((*b, factor * scale))
                }
                Node::Binary(Binary::Multiply, a, b) if let Some(scale) = constant(b) => {
                    pending.push((*a, factor * scale))
                }
                Node::Binary(Binary::Divide, a, b)
                    if let (Type::Real, Some(divisor)) = (net[amount].ty, constant(b)) =>
                {
                    pending.push((*a, factor / divisor));
                }
                Node::Fold(Fold::Sum, terms) => pending.extend(terms.iter().rev().map(|term| (*term, factor))),
                Node::OverReplicas(Fold::Sum, set, terms) if !terms.is_empty() => {
                    let of_first = self.cone(terms[0]);
                    if self.spans_replicas(&of_first, *set) {
                        summands.push(Summand { factor, amount, activity: None });
                    } else {
                        pending.extend(terms.iter().rev().map(|term| (*term, factor)));
                    }
                }
                _ => summands.push(Summand { factor, amount, activity: None }),
            }
        }
    }

    /// Whether `rewards` is a sum whose first part that varies depends on at most half of `slice`.
    pub fn has_narrow_summands(&mut self, rewards: &[(RewardId, f64)], slice: &Slice) -> bool {
        let summands = self.summands(rewards, true);
        let mut varying = summands.iter().filter(|it| it.observed().any(|element| self.influence.varies(element)));
        let Some((first, last)) = varying.next().copied().zip(varying.next_back().copied()) else { return false };
        [first, last].iter().all(|it| 2 * self.influence.cone(it.observed()).activities.len() <= slice.activities.len())
    }

    /// The mean of `constant` plus the multiples of `rewards`, or `None` if it takes one chain.
    pub fn plan_mean(
        &mut self,
        constant: f64,
        rewards: &[(RewardId, f64)],
        is_long_run: bool,
    ) -> Result<Option<Sum>, Diagnostic> {
        let summands = self.summands(rewards, true);
        let signs = || summands.iter().map(|summand| summand.factor).chain([constant]);
        let subtracts = signs().any(|factor| factor < 0.0) && signs().any(|factor| factor > 0.0);
        if subtracts && summands.iter().all(|summand| summand.activity.is_none()) {
            let whole = self.summands(rewards, false);
            match self.stage_of(constant, &whole, is_long_run, EDGES_FOR_A_DIFFERENCE) {
                Ok(Some(stage)) => {
                    let parts = vec![(constant, whole)];
                    return Ok(Some(Sum { stages: [(stage, 1.0)].into(), parts, ..Sum::default() }));
                }
                Err(fault) if !fault.is_limit(Limit::Diagram) && !fault.is_limit(Limit::States) => return Err(fault),
                _ => decision!("A difference is too large as one diagram, so its parts are subtracted."),
            }
        }
        let Some(by_slice) = self.by_slice(summands) else { return Ok(None) };
        let mut sum = Sum { constant, ..Sum::default() };
        for (slice, summands) in by_slice {
            let mut on_one_chain = Vec::new();
            let is_one_module = self.modules(&slice).activities.len() <= 1;
            for summand in summands {
                let lone = Summand { factor: 1.0, ..summand };
                let is_combined = !is_one_module && self.has_rate_form(&summand, &slice);
                match if is_combined { self.stage_of(0.0, &[lone], is_long_run, u64::MAX)? } else { None } {
                    Some(stage) => {
                        *sum.stages.entry(stage).or_default() += summand.factor;
                        sum.parts.push((0.0, vec![summand]));
                    }
                    None => on_one_chain.push(summand),
                }
            }
            if !on_one_chain.is_empty() {
                *sum.leaves.entry(self.leaf_that_earns(&slice, &on_one_chain)?).or_default() += 1.0;
            }
        }
        Ok(Some(sum))
    }

    /// Stages whose variances, times the factors in the sum, add up to that of `reward`.
    pub fn plan_variance(&mut self, reward: RewardId, is_long_run: bool) -> Result<Option<Sum>, Diagnostic> {
        let summands = self.summands(&[(reward, 1.0)], true);
        let mut is_taken = FxHashSet::default();
        let by_slice = self.by_slice(summands).filter(|by_slice| {
            let is_apart =
                by_slice.keys().flat_map(|slice| &slice.activities).all(|activity| is_taken.insert(*activity));
            let may_keep_in_step = is_long_run && is_taken.iter().any(|activity| has_fixed_clock(&self.net[*activity]));
            is_apart && by_slice.len() > 1 && !may_keep_in_step
        });
        let Some(by_slice) = by_slice else { return self.plan_distribution(reward, is_long_run) };
        let mut sum = Sum::default();
        for summands in by_slice.into_values() {
            let stage = match self.stage_of(0.0, &summands, is_long_run, u64::MAX)? {
                Some(stage) => stage,
                None => self.stage_on_one_chain(&summands)?,
            };
            *sum.stages.entry(stage).or_default() += 1.0;
            sum.parts.push((0.0, summands));
        }
        Ok(Some(sum))
    }

    /// One stage that has the distribution of the rate of `reward`.
    pub fn plan_distribution(&mut self, reward: RewardId, is_long_run: bool) -> Result<Option<Sum>, Diagnostic> {
        let whole = self.summands(&[(reward, 1.0)], false);
        let stage = self.stage_of(0.0, &whole, is_long_run, u64::MAX)?;
        Ok(stage.map(|stage| Sum { stages: [(stage, 1.0)].into(), parts: vec![(0.0, whole)], ..Sum::default() }))
    }

    fn by_slice(&mut self, summands: Vec<Summand>) -> Option<IndexMap<Slice, Vec<Summand>, FxBuildHasher>> {
        let mut by_slice: IndexMap<Slice, Vec<Summand>, FxBuildHasher> = IndexMap::default();
        let mut work = 0;
        for summand in summands {
            let slice = self.influence.cone(summand.observed());
            work += slice.activities.len();
            if work > MOST_SLICING_WORK {
                return None;
            }
            by_slice.entry(slice).or_default().push(summand);
        }
        Some(by_slice)
    }

    /// Whether `summand` is a function of the marking that tells no lumped replicas apart. An impulse is, on average,
    /// if its activity has a rate.
    fn has_rate_form(&self, summand: &Summand, slice: &Slice) -> bool {
        let Some(activity) = summand.activity.map(|activity| &self.net[activity]) else { return true };
        activity.delay().is_some_and(|delay| delay.distribution == Distribution::Exponential)
            && self.net.time_in(activity.parts()).is_none()
            && self.slicer.replicas_around(activity.instance).all(|(set, _)| !self.spans_replicas(slice, set))
    }

    /// The stage of `constant` plus `summands`, or `None` if they read one module.
    fn stage_of(
        &mut self,
        constant: f64,
        summands: &[Summand],
        is_long_run: bool,
        most_edges: u64,
    ) -> Result<Option<StageId>, Diagnostic> {
        let slice = self.influence.cone(summands.iter().flat_map(Summand::observed));
        self.with_modules(&slice, |planner, modules| {
            let mut translator = Translator::new(planner.net, modules);
            let mut terms = Vec::new();
            if constant != 0.0 {
                terms.push(translator.constant(Value::Real(constant)));
            }
            for summand in summands {
                let term = match summands {
                    [Summand { factor: 1.0, activity: None, amount }] if constant == 0.0 => translator.expr(*amount),
                    _ => real_term(planner, &mut translator, summand, modules),
                };
                terms.push(term.map_err(|inseparable| tie_for(&translator, modules, inseparable))?);
            }
            let root = translator.formulas.add(Formula::Fold(Fold::Sum, terms));
            let combination = planner.combination(translator, modules, is_long_run)?;
            let stage = planner.compile(&combination, root, most_edges)?;
            planner.require_finite(stage, planner.net[summands[0].amount].span)?;
            Ok(stage)
        })
    }

    fn stage_on_one_chain(&mut self, summands: &[Summand]) -> Result<StageId, Diagnostic> {
        let (variable, _) = self.variable([as_output(summands)].iter())?;
        let mut formulas = sant_diagram::Formulas::default();
        let root = formulas.add(Formula::Output(sant_diagram::VariableId(0), 0));
        let stage =
            self.compile(&super::planner::Combination { formulas, variables: vec![variable] }, root, u64::MAX)?;
        self.require_finite(stage, self.net[summands[0].amount].span)?;
        Ok(stage)
    }

    fn leaf_that_earns(&mut self, slice: &Slice, summands: &[Summand]) -> Result<LeafId, Diagnostic> {
        if summands.iter().all(|summand| summand.activity.is_none()) {
            let rate = as_output(summands);
            return self.leaf(&[&rate], Observed::Earned, |mut subnet| {
                let rate = rate.write(&mut subnet);
                subnet.add_reward(Some(rate), Vec::new());
                subnet.net
            });
        }
        let mut subnet = self.subnet(slice);
        let (mut rates, mut impulses) = (Vec::new(), Vec::new());
        for summand in summands {
            match summand.activity.and_then(|activity| subnet.activity(activity)) {
                Some(activity) => {
                    let amount = subnet.expr(summand.amount);
                    impulses.push(Impulse { activity, amount: scaled(&mut subnet.net, amount, summand.factor) });
                }
                None => rates.push(Output::Scaled(summand.amount, summand.factor.to_bits())),
            }
        }
        let rate = (!rates.is_empty()).then(|| Output::Fold(Fold::Sum, rates).write(&mut subnet));
        subnet.add_reward(rate, impulses);
        self.leaves.add(subnet.net, Observed::Earned)
    }
}

/// The sum of summands that are all rates.
fn as_output(summands: &[Summand]) -> Output {
    Output::Fold(
        Fold::Sum,
        summands.iter().map(|summand| Output::Scaled(summand.amount, summand.factor.to_bits())).collect(),
    )
}

/// What `summand` earns per unit time, as a real.
fn real_term(
    planner: &Planner,
    translator: &mut Translator,
    summand: &Summand,
    modules: &sant_structure::Modules,
) -> Result<FormulaId, Inseparable> {
    let mut amount = translator.expr(summand.amount)?;
    let (factor, nothing) = (translator.constant(Value::Real(summand.factor)), translator.constant(Value::Real(0.0)));
    let rate = summand
        .activity
        .map(|activity| translator.output(modules.of_activity[&activity], Output::Throughput(activity)));
    let formulas = &mut translator.formulas;
    let ty = planner.net[summand.amount].ty;
    if ty == Type::Bool {
        amount = formulas.add(Formula::Unary(Unary::ToInt, amount));
    }
    if ty != Type::Real {
        amount = formulas.add(Formula::Unary(Unary::ToReal, amount));
    }
    amount = formulas.add(Formula::Binary(Binary::Multiply, factor, amount));
    let Some(rate) = rate else { return Ok(amount) };
    // The amount need have no value where its activity is not enabled.
    let completes = formulas.add(Formula::Compare(sant_net::Comparison::Greater, rate, nothing));
    let earned = formulas.add(Formula::Binary(Binary::Multiply, rate, amount));
    Ok(formulas.add(Formula::If(completes, earned, nothing)))
}

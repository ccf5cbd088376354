//! Gives each term its way to an answer: the chain of a slice, which terms share, or a combination of modules.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit, decision};
use sant_net::{ActivityId, ExprId, Measure, Part, RewardId};
use sant_structure::{Element, Fingerprints, Slice, observed_by};

use super::chains::Piece;
use super::combine::Combined;
use super::family::Family;
use super::joint::Joint;
use super::planner::Planner;
use super::policy::{Asked, Shape, Strategy, choose};
use crate::answers::Known;
use crate::process::Effort;
use crate::recipe::{Real, Recipe};
use crate::terms::{Kind, Question, Terms, When};

/// Terms that differ in their times alone have one subject, and so one plan.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Rewards {
        constant: Real,
        rewards: Vec<(RewardId, Real)>,
        is_long_run: bool,
    },
    Condition {
        condition: ExprId,
        is_mean_time: bool,
    },
    /// Any other term, by its expression.
    Term(ExprId),
}

impl Subject {
    fn of(kind: &Kind, expr: ExprId) -> Subject {
        let lone = |reward: RewardId, when: When| Subject::Rewards {
            constant: Real::new(0.0),
            rewards: vec![(reward, Real::new(1.0))],
            is_long_run: when == When::Steady,
        };
        match kind {
            _ if Asked::by(kind) == Asked::Path => Subject::Term(expr),
            Kind::Mean(Question { when: When::Reached(condition, _) | When::Missed(condition, _), .. }, _)
            | Kind::Bernoulli(condition, _) => Subject::Condition { condition: *condition, is_mean_time: false },
            Kind::Mean(Question { when: When::Until(condition), .. }, _) => {
                Subject::Condition { condition: *condition, is_mean_time: true }
            }
            Kind::Mean(Question { when, recipe: Recipe::Earned(reward) | Recipe::AtMost(reward, ..) }, _)
            | Kind::Spread(when, reward) => lone(*reward, *when),
            Kind::Mean(Question { when, recipe: Recipe::Sum(constant, rewards) }, _) => {
                Subject::Rewards { constant: *constant, rewards: rewards.clone(), is_long_run: *when == When::Steady }
            }
            _ => Subject::Term(expr),
        }
    }

    fn rewards(&self) -> Vec<(RewardId, f64)> {
        let Subject::Rewards { rewards, .. } = self else { return Vec::new() };
        rewards.iter().map(|(reward, factor)| (*reward, factor.get())).collect()
    }
}

/// The strategy for the terms of one subject, chosen before any chain is built.
pub(crate) struct Intention {
    asked: Asked,
    subject: Subject,
    slice: Slice,
    modules: usize,
    strategy: Strategy,
    /// The position of each term, with its expression.
    terms: Vec<(usize, ExprId)>,
}

impl Intention {
    /// For the terms that are in no family.
    pub fn of_terms(planner: &mut Planner, terms: &Terms) -> Vec<Intention> {
        let in_families: FxHashSet<usize> = Family::all(planner, terms).iter().flat_map(Family::terms).collect();
        Intention::of_some(planner, terms, |term| !in_families.contains(&term))
    }

    fn of_some(planner: &mut Planner, terms: &Terms, is_meant: impl Fn(usize) -> bool) -> Vec<Intention> {
        let mut exprs: Vec<(usize, ExprId)> = terms.of_expr.iter().map(|(expr, term)| (*term, *expr)).collect();
        exprs.retain(|(term, _)| is_meant(*term));
        exprs.sort_unstable();
        let mut by_subject: BTreeMap<(Asked, Subject), Vec<(usize, ExprId)>> = BTreeMap::new();
        for (term, expr) in exprs {
            let kind = &terms.terms[term].kind;
            by_subject.entry((Asked::by(kind), Subject::of(kind, expr))).or_default().push((term, expr));
        }
        let mut modules_of: FxHashMap<Slice, usize> = FxHashMap::default();
        let mut intentions = Vec::new();
        for ((asked, subject), terms) in by_subject {
            let observed = observed_by(planner.net, terms[0].1);
            let parts = observed
                .iter()
                .filter_map(|element| if let Element::Part(part) = element { Some(*part) } else { None });
            let reads_time = planner.net.time_in(parts.collect::<Vec<Part>>()).is_some();
            let slice = planner.influence.cone(observed);
            let modules = *modules_of.entry(slice.clone()).or_insert_with(|| planner.modules(&slice).activities.len());
            let has_narrow_summands =
                asked == Asked::Mean && modules == 1 && planner.has_narrow_summands(&subject.rewards(), &slice);
            let strategy = choose(asked, Shape { modules, has_narrow_summands, reads_time });
            intentions.push(Intention { asked, subject, slice, modules, strategy, terms });
        }
        intentions
    }

    pub fn needs_all_of(&self, whole: &Slice) -> bool {
        self.strategy == Strategy::OneChain && self.slice == *whole
    }

    /// `None` if the slice must be one chain after all.
    fn combine(&self, planner: &mut Planner) -> Result<Option<Combined>, Diagnostic> {
        let rewards = self.subject.rewards();
        let sum = match (self.strategy, &self.subject) {
            (Strategy::BySummands, Subject::Rewards { constant, is_long_run, .. }) => {
                planner.plan_mean(constant.get(), &rewards, *is_long_run)?
            }
            (Strategy::ByDistribution, Subject::Rewards { is_long_run, .. }) if self.asked == Asked::Variance => {
                planner.plan_variance(rewards[0].0, *is_long_run)?
            }
            (Strategy::ByDistribution, Subject::Rewards { is_long_run, .. }) => {
                planner.plan_distribution(rewards[0].0, *is_long_run)?
            }
            (Strategy::ByAlternatives, Subject::Condition { condition, is_mean_time }) => {
                let passage = planner.plan_passage(*condition, &self.slice)?;
                let passage = passage.filter(|passage| !is_mean_time || planner.has_mean_time(passage));
                return Ok(passage.map(|passage| Combined::Passage(Rc::new(passage))));
            }
            _ => None,
        };
        Ok(sum.map(|sum| Combined::Sum(Rc::new(sum))))
    }

    fn explain(&self, planner: &Planner, terms: &Terms) {
        decision!(
            "`{}` depends on {} of {} activities, in {} independent modules. It {}.",
            (terms.of_measure.iter().position(|own| own.contains(&self.terms[0].0))).map_or("", |measure| planner
                .net
                .measures[measure]
                .name
                .as_str()),
            self.slice.activities.len(),
            planner.net.activities.len(),
            self.modules,
            self.strategy.describe()
        );
    }
}

#[derive(Clone)]
enum Route {
    /// A chain, and a measure of its net, each by its position.
    Chain(usize, usize),
    Combined(Combined),
    /// The plan of a family, by its position.
    Joint(usize),
}

pub(crate) struct Routes<'a> {
    of_term: BTreeMap<usize, Route>,
    chains: Vec<Piece<'a>>,
    joints: Vec<Joint>,
}

impl<'a> Routes<'a> {
    pub fn plan(planner: &mut Planner<'a>, terms: &Terms, intentions: &[Intention]) -> Result<Self, Diagnostic> {
        let mut routes = Routes { of_term: BTreeMap::new(), chains: Vec::new(), joints: Vec::new() };
        let left_out = routes.plan_families(planner, terms)?;
        let mut on_chains = Vec::new();
        for intention in intentions.iter().chain(&left_out) {
            intention.explain(planner, terms);
            match intention.combine(planner) {
                Ok(Some(combined)) => {
                    routes
                        .of_term
                        .extend(intention.terms.iter().map(|(term, _)| (*term, Route::Combined(combined.clone()))));
                }
                Ok(None) => on_chains.push(intention),
                Err(fault) if fault.is_limit(Limit::Diagram) => {
                    return Err(fault.label(terms.terms[intention.terms[0].0].span, "in the diagram of this"));
                }
                Err(fault) => return Err(fault),
            }
        }
        decision!(
            "{} different questions go to modules, and their diagrams have {} nodes.",
            planner.leaves.count(),
            planner.circuit.nodes()
        );
        // A slice that lies within another is read off that one's chain, which has to be built anyway.
        on_chains.sort_by_key(|intention| {
            std::cmp::Reverse((intention.slice.activities.len(), intention.slice.places.len()))
        });
        let mut slices: Vec<(Slice, Vec<(usize, ExprId)>)> = Vec::new();
        let mut holding: FxHashMap<ActivityId, Vec<usize>> = FxHashMap::default();
        for Intention { slice, terms, .. } in on_chains {
            let candidates = match slice.activities.first() {
                Some(activity) => holding.get(activity).cloned().unwrap_or_default(),
                None => (0..slices.len()).collect(),
            };
            match candidates.into_iter().find(|larger| lies_within(slice, &slices[*larger].0)) {
                Some(larger) => slices[larger].1.extend(terms),
                None => {
                    slice
                        .activities
                        .iter()
                        .for_each(|activity| holding.entry(*activity).or_default().push(slices.len()));
                    slices.push((slice.clone(), terms.clone()));
                }
            }
        }
        for (slice, sharing) in slices {
            let mut subnet = planner.subnet(&slice);
            for (measure, (term, value)) in sharing.into_iter().enumerate() {
                subnet.add_measure(&Measure {
                    name: String::new(),
                    index: Vec::new(),
                    value,
                    span: terms.terms[term].span,
                });
                routes.of_term.insert(term, Route::Chain(routes.chains.len(), measure));
            }
            let behaviour = Fingerprints::new(&subnet.net).behaviour();
            routes.chains.push(planner.leaves.chains.piece(subnet.net, behaviour));
        }
        Ok(routes)
    }

    /// Gives the intentions for the terms that the plans of their families leave out.
    fn plan_families(&mut self, planner: &mut Planner, terms: &Terms) -> Result<Vec<Intention>, Diagnostic> {
        let mut left_out = FxHashSet::default();
        for family in Family::all(planner, terms) {
            let joint = planner.plan_joint(&family).map_err(|fault| match fault.is_limit(Limit::Diagram) {
                true => fault.label(planner.net[family.condition].span, "in the diagram of this"),
                false => fault,
            })?;
            if let Some(joint) = joint {
                self.of_term.extend(joint.terms().map(|term| (term, Route::Joint(self.joints.len()))));
                self.joints.push(joint);
            }
            left_out.extend(family.terms().filter(|term| !self.of_term.contains_key(term)));
        }
        Ok(Intention::of_some(planner, terms, |term| left_out.contains(&term)))
    }

    pub fn is_combined(&self, position: usize) -> bool {
        !matches!(self.of_term[&position], Route::Chain(..))
    }

    pub(super) fn joint_of(&self, position: usize) -> Option<&Joint> {
        if let Route::Joint(joint) = self.of_term[&position] { Some(&self.joints[joint]) } else { None }
    }

    pub fn answer(
        &mut self,
        planner: &mut Planner<'a>,
        terms: &Terms,
        positions: &[usize],
        effort: Effort,
    ) -> Result<Vec<Known>, Diagnostic> {
        let mut of_chains: BTreeMap<usize, Vec<Known>> = BTreeMap::new();
        let (mut combined, mut of_joints) = (Vec::new(), FxHashMap::default());
        for position in positions {
            match &self.of_term[position] {
                Route::Chain(chain, _) if of_chains.contains_key(chain) => {}
                Route::Chain(chain, _) => {
                    _ = of_chains.insert(*chain, planner.leaves.chains.measures(&self.chains[*chain], effort)?)
                }
                Route::Combined(plan) => combined.push((&terms.terms[*position].kind, plan)),
                Route::Joint(joint) => {
                    _ = of_joints.insert(*position, self.joints[*joint].answer(*position, planner, effort)?)
                }
            }
        }
        let mut combined = planner.combine(&combined, effort)?.into_iter();
        let known = |position: &usize| match &self.of_term[position] {
            Route::Chain(chain, measure) => Some(of_chains[chain][*measure]),
            Route::Combined(_) => combined.next(),
            Route::Joint(_) => of_joints.get(position).copied(),
        };
        positions.iter().map(known).collect::<Option<_>>().ok_or_else(|| Diagnostic::internal("a term has no answer"))
    }
}

fn lies_within(slice: &Slice, larger: &Slice) -> bool {
    slice.activities.iter().all(|activity| larger.has_activity(*activity))
        && slice.places.iter().all(|place| larger.has_place(*place))
}

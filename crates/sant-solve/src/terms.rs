//! Splits the measures of a net into terms that a numerical method can answer, and the arithmetic on those.
//!
//! A term is mostly one query. But a difference such as `1 - steady(up)` becomes the one term `steady(1 - up)`, which
//! keeps its digits however small it is.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Span};
use sant_explore::{Passage, Stops};
use sant_net::{Binary, ExprId, Fold, Net, Node, Part, Query, RewardId, Statistic, Variable};
use sant_structure::{Fingerprint, Fingerprints};

use crate::codes;
use crate::linear::{Forms, Linear};
use crate::recipe::{Real, Recipe};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum When {
    Steady,
    At(Real),
    Total(Real, Real),
    Average(Real, Real),
    Until(ExprId),
    /// The probability that a condition has held by a time, whatever the reward.
    Reached(ExprId, Real),
    /// The probability that it has not.
    Missed(ExprId, Real),
    /// The probability that the second condition has held by a time, and the first in every marking before.
    ReachedWhile(ExprId, ExprId, Real),
    MissedWhile(ExprId, ExprId, Real),
}

impl When {
    /// The latest time that it is about.
    pub fn horizon(self) -> f64 {
        match self {
            When::Steady | When::Until(_) => f64::INFINITY,
            When::At(time) | When::Total(_, time) | When::Average(_, time) => time.get(),
            When::Reached(_, time) | When::Missed(_, time) => time.get(),
            When::ReachedWhile(.., time) | When::MissedWhile(.., time) => time.get(),
        }
    }

    pub fn is_missed(self) -> bool {
        matches!(self, When::Missed(..) | When::MissedWhile(..))
    }

    /// For a question about reaching a condition, that about missing it.
    pub fn complement(self) -> When {
        match self {
            When::Reached(condition, time) => When::Missed(condition, time),
            When::ReachedWhile(holding, condition, time) => When::MissedWhile(holding, condition, time),
            other => other,
        }
    }
}

/// The mean of a reward.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Question {
    pub when: When,
    pub recipe: Recipe,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// The answer to a question, times a factor.
    Mean(Question, f64),
    /// Of a rate reward, `At` a time or in the `Steady` state.
    Spread(When, RewardId),
    /// The variance of what is earned between two times, times a factor.
    Accumulated {
        reward: RewardId,
        from: f64,
        to: f64,
        factor: f64,
    },
    /// The variance of whether a condition has held by a time.
    Bernoulli(ExprId, Real),
    /// The same for [`When::ReachedWhile`].
    BernoulliWhile(ExprId, ExprId, Real),
    /// Of a rate reward, of whether a condition is reached, or of the time `Until` it is.
    Quantile(When, Option<RewardId>, f64),
    Certain(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub kind: Kind,
    pub span: Span,
}

impl Term {
    /// The time that it is about, unless it is certain.
    pub fn when(&self) -> Option<When> {
        Some(match self.kind {
            Kind::Mean(Question { when, .. }, _) | Kind::Spread(when, _) | Kind::Quantile(when, ..) => when,
            Kind::Accumulated { from, to, .. } => When::Total(Real::new(from), Real::new(to)),
            Kind::Bernoulli(condition, time) => When::Reached(condition, time),
            Kind::BernoulliWhile(holding, condition, time) => When::ReachedWhile(holding, condition, time),
            Kind::Certain(_) => return None,
        })
    }

    /// Whether it is solved at finite times alone, as the quantile of a time is.
    pub fn is_about_finite_times(&self) -> bool {
        matches!(self.kind, Kind::Quantile(When::Until(_), ..))
            || self.when().is_some_and(|when| when.horizon().is_finite())
    }

    pub fn rewards(&self) -> Vec<RewardId> {
        match self.kind {
            Kind::Mean(ref question, _) => question.recipe.rewards(),
            Kind::Spread(_, reward) | Kind::Accumulated { reward, .. } | Kind::Quantile(_, Some(reward), _) => {
                vec![reward]
            }
            _ => Vec::new(),
        }
    }
}

pub(crate) struct Terms {
    pub terms: Vec<Term>,
    /// The position of the term that gives the value of an expression.
    pub of_expr: FxHashMap<ExprId, usize>,
    /// The terms of each measure.
    pub of_measure: Vec<Vec<usize>>,
}

impl Terms {
    /// The markings beyond which no term looks. There are none unless each waits for a target.
    pub fn stops(&self) -> Stops {
        let passage = |when: When| match when {
            When::Until(target) | When::Reached(target, _) | When::Missed(target, _) => {
                Some(Passage { holding: None, target })
            }
            When::ReachedWhile(holding, target, _) | When::MissedWhile(holding, target, _) => {
                Some(Passage { holding: Some(holding), target })
            }
            When::Steady | When::At(_) | When::Total(..) | When::Average(..) => None,
        };
        Stops::new(self.terms.iter().filter_map(Term::when).map(passage).collect::<Option<_>>().unwrap_or_default())
    }

    pub fn new(net: &Net) -> Result<Self, Diagnostic> {
        let mut splitter = Splitter {
            net,
            fingerprints: Fingerprints::new(net),
            forms: Forms::default(),
            rewards: FxHashMap::default(),
            conditions: FxHashMap::default(),
        };
        let mut all = Terms { terms: Vec::new(), of_expr: FxHashMap::default(), of_measure: Vec::new() };
        for measure in &net.measures {
            let (mut pending, mut seen, mut own) = (vec![Part::Expr(measure.value)], FxHashSet::default(), Vec::new());
            while let Some(part) = pending.pop() {
                if !seen.insert(part) {
                    continue;
                }
                if let Part::Expr(expr) = part
                    && !all.of_expr.contains_key(&expr)
                    && let Some(term) = splitter.term(expr)?
                {
                    all.of_expr.insert(expr, all.terms.len());
                    all.terms.push(term);
                }
                match part {
                    Part::Expr(expr) if all.of_expr.contains_key(&expr) => own.push(all.of_expr[&expr]),
                    _ => net.parts_of(part, &mut pending),
                }
            }
            all.of_measure.push(own);
        }
        Ok(all)
    }

    /// Whether a term needs each move of the chain with its impulses.
    pub fn need_moves(&self, net: &Net) -> bool {
        self.terms
            .iter()
            .any(|term| matches!(term.kind, Kind::Accumulated { reward, .. } if !net[reward].impulses.is_empty()))
    }
}

struct Splitter<'a> {
    net: &'a Net,
    fingerprints: Fingerprints<'a>,
    forms: Forms,
    /// The first of the rewards and conditions that are equal, which then share their vectors and passes.
    rewards: FxHashMap<Fingerprint, RewardId>,
    conditions: FxHashMap<Fingerprint, ExprId>,
}

impl Splitter<'_> {
    fn term(&mut self, expr: ExprId) -> Result<Option<Term>, Diagnostic> {
        let net = self.net;
        match net[expr].node {
            Node::Query(query) => Ok(Some(Term { kind: self.kind(&net[query])?, span: net[query].span })),
            Node::Binary(Binary::Add | Binary::Subtract, ..) | Node::Fold(Fold::Sum, _) => {
                // Two complements leave a lone query, whose digits the inner one would round away.
                let is_lone = |form: &Linear| form.constant == 0.0 && form.parts.len() == 1;
                let form = self.forms.of(net, expr).filter(|form| form.subtracts() || is_lone(form));
                Ok(form.and_then(|form| self.merged(&form)).map(|kind| Term { kind, span: net[expr].span }))
            }
            _ => Ok(None),
        }
    }

    fn reward(&mut self, reward: RewardId) -> RewardId {
        *self.rewards.entry(self.fingerprints.reward(reward)).or_insert(reward)
    }

    fn condition(&mut self, condition: ExprId) -> ExprId {
        *self.conditions.entry(self.fingerprints.expr(condition)).or_insert(condition)
    }

    fn when(&mut self, variable: Variable) -> When {
        match variable {
            Variable::Steady { .. } => When::Steady,
            Variable::At { time, .. } => When::At(Real::new(time)),
            Variable::Total { from, to, .. } => When::Total(Real::new(from), Real::new(to)),
            Variable::Average { from, to, .. } => When::Average(Real::new(from), Real::new(to)),
            Variable::Reached { condition, time } => When::Reached(self.condition(condition), Real::new(time)),
            Variable::TimeTo { condition } | Variable::TotalUntil { condition, .. } => {
                When::Until(self.condition(condition))
            }
            Variable::Until { holding, condition, time } => {
                When::ReachedWhile(self.condition(holding), self.condition(condition), Real::new(time))
            }
        }
    }

    fn kind(&mut self, query: &Query) -> Result<Kind, Diagnostic> {
        let when = self.when(query.variable);
        let reward = query.variable.reward().map(|reward| self.reward(reward));
        let mean = |when, recipe| Kind::Mean(Question { when, recipe }, 1.0);
        let is_of_a_marking = matches!(
            (when, query.statistic),
            (When::At(_), _) | (When::Steady, Statistic::Variance | Statistic::Cdf(_) | Statistic::Quantile(_))
        );
        if is_of_a_marking && reward.is_some_and(|reward| !self.net[reward].impulses.is_empty()) {
            let fault = Diagnostic::new(codes::IMPULSE_AT_AN_INSTANT, "an impulse reward has no value in a marking");
            return Err(fault.label(query.span, "this needs a rate reward"));
        }
        Ok(match (query.statistic, when, reward) {
            (Statistic::Mean, ..) => mean(when, reward.map_or(Recipe::One, Recipe::Earned)),
            (Statistic::Variance, When::Steady | When::At(_), Some(reward)) => Kind::Spread(when, reward),
            (Statistic::Variance, When::Total(from, to), Some(reward)) => {
                Kind::Accumulated { reward, from: from.get(), to: to.get(), factor: 1.0 }
            }
            (Statistic::Variance, When::Average(from, to), Some(reward)) => {
                Kind::Accumulated { reward, from: from.get(), to: to.get(), factor: (to.get() - from.get()).powi(-2) }
            }
            (Statistic::Variance, When::Reached(condition, time), _) => Kind::Bernoulli(condition, time),
            (Statistic::Variance, When::ReachedWhile(holding, condition, time), _) => {
                Kind::BernoulliWhile(holding, condition, time)
            }
            (Statistic::Cdf(x), When::Steady | When::At(_), Some(reward)) => {
                mean(when, Recipe::AtMost(reward, Real::new(x)))
            }
            (Statistic::Cdf(f64::INFINITY), ..)
            | (Statistic::Cdf(1.0..), When::Reached(..) | When::ReachedWhile(..), _) => Kind::Certain(1.0),
            (Statistic::Cdf(..0.0), _, None) => Kind::Certain(0.0),
            (Statistic::Cdf(_), When::Reached(..) | When::ReachedWhile(..), _) => mean(when.complement(), Recipe::One),
            (Statistic::Cdf(x), When::Until(condition), None) => {
                mean(When::Reached(condition, Real::new(x)), Recipe::One)
            }
            (Statistic::Quantile(p), When::Steady | When::At(_), _) | (Statistic::Quantile(p), _, None) => {
                Kind::Quantile(when, reward, p)
            }
            (statistic, ..) => return Err(unsupported(query, statistic)),
        })
    }

    /// The one term that `form` amounts to, if all its queries are means at the same times.
    fn merged(&mut self, form: &Linear) -> Option<Kind> {
        let (mut parts, mut common) = (Vec::new(), None);
        for (query, factor) in &form.parts {
            let Kind::Mean(Question { when, recipe }, _) = self.kind(&self.net[*query]).ok()? else { return None };
            match (when, recipe) {
                (When::Reached(..) | When::ReachedWhile(..), _)
                    if form.parts.len() == 1 && form.constant == -factor =>
                {
                    return Some(Kind::Mean(Question { when: when.complement(), recipe: Recipe::One }, form.constant));
                }
                (when, recipe) if form.parts.len() == 1 && form.constant == 0.0 && factor.is_normal() => {
                    return Some(Kind::Mean(Question { when, recipe }, *factor));
                }
                (_, Recipe::Earned(reward)) if *common.get_or_insert(when) == when => {
                    parts.push((reward, Real::new(*factor)))
                }
                _ => return None,
            }
        }
        let constant = match common? {
            When::Steady | When::At(_) | When::Average(..) => form.constant,
            When::Total(from, to) if from != to => form.constant / (to.get() - from.get()),
            _ => return None,
        };
        Some(Kind::Mean(Question { when: common?, recipe: Recipe::Sum(Real::new(constant), parts) }, 1.0))
    }
}

fn unsupported(query: &Query, statistic: Statistic) -> Diagnostic {
    let of = match query.variable {
        Variable::Total { .. } => "total",
        Variable::Average { .. } => "average",
        Variable::TimeTo { .. } => "mean_time_to",
        _ => "total_until",
    };
    let statistic = match statistic {
        Statistic::Variance => "variance",
        Statistic::Quantile(_) => "quantile",
        _ => "cdf",
    };
    no_method(query, &format!("the `{statistic}` of `{of}`"))
}

fn no_method(query: &Query, what: &str) -> Diagnostic {
    Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, format!("`solve` has no method for {what}"))
        .label(query.span, "asked for here")
        .help("use `santc simulate`, or leave this measure out with `--measure`")
}

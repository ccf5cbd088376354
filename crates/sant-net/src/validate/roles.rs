//! Places, activities, rewards and measures are complete, and each expression suits the role that they give it.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;

use super::types::{fits, has_type};
use super::{Check, each, invalid, require};
use crate::facts::Facts;
use crate::{
    Activity, Change, Delay, Distribution, ExprId, Input, Measure, Net, ParameterType, Part, PlaceKind, Query,
    Statistic, Tested, Timing, Type, Variable,
};

struct Roles<'a> {
    net: &'a Net,
    facts: &'a Facts,
}

pub(super) fn check(net: &Net, facts: &Facts) -> Result<(), Diagnostic> {
    let roles = Roles { net, facts };
    each("places", &net.places, |_, place| {
        require(place.initial.ty() == place.kind.ty(), "has an initial marking of the wrong type")?;
        let is_named = place.enumeration.is_none() || place.variant(place.initial).is_some();
        require(is_named, "has an initial marking that is no value of its enum")?;
        require(place.kind != PlaceKind::Tokens || place.initial.to_real() >= 0.0, "has a negative initial marking")
    })?;
    each("activities", &net.activities, |_, activity| roles.activity(activity))?;
    each("invariants", &net.invariants, |_, invariant| roles.formula(invariant.condition, Type::Bool))?;
    each("rewards", &net.rewards, |_, reward| {
        reward.rate.iter().try_for_each(|rate| roles.runs(Part::Expr(*rate)))?;
        reward.impulses.iter().try_for_each(|impulse| roles.formula(impulse.amount, Type::Real))
    })?;
    each("queries", &net.queries, |_, query| roles.query(query))?;
    if let Some(time) = net.misplaced_time() {
        return Err(invalid(Part::Expr(time).entry(), "reads the time in a condition"));
    }
    let mut last = FxHashMap::default();
    each("measures", &net.measures, |at, measure| {
        let namesake = last.insert(net.measures[at].name.as_str(), at);
        let follows = |before: usize| before + 1 == at && is_same_family(&net.measures[before], measure);
        require(namesake.is_none_or(follows), "has the name of another measure")?;
        require(!facts.expr(measure.value).is_dynamic, "reads the marking")?;
        has_type(net, measure.value, Type::Real)
    })
}

fn is_same_family(a: &Measure, b: &Measure) -> bool {
    !a.index.is_empty() && a.index.iter().map(|(name, _)| name).eq(b.index.iter().map(|(name, _)| name))
}

impl Roles<'_> {
    /// Whether the engine can run `part` by itself.
    fn runs(&self, part: Part) -> Check {
        let fact = &self.facts.of[part];
        require(!fact.has_query, "needs a result, which only a measure may")?;
        require(fact.needs.is_empty(), "reads a local that may not have been set")
    }

    fn formula(&self, expr: ExprId, ty: Type) -> Check {
        self.runs(Part::Expr(expr)).and(has_type(self.net, expr, ty))
    }

    fn activity(&self, activity: &Activity) -> Check {
        let net = self.net;
        activity.parts().into_iter().try_for_each(|part| self.runs(part))?;
        match &activity.timing {
            Timing::Instantaneous { weight, .. } => weight.iter().try_for_each(|it| has_type(net, *it, Type::Real))?,
            Timing::Timed { delay, reactivations } => {
                self.delay(delay)?;
                if delay.distribution == Distribution::Periodic {
                    let is_constant = delay.parameters.iter().all(|parameter| net.constant(*parameter).is_some());
                    require(is_constant, "is periodic, with times that are not constants")?;
                    require(reactivations.is_empty(), "is periodic, and is reactivated")?;
                }
                let mut conditions = reactivations.iter().flat_map(|it| it.at_activation.into_iter().chain([it.now]));
                conditions.try_for_each(|condition| has_type(net, condition, Type::Bool))?;
            }
        }
        activity.inputs.iter().try_for_each(|input| self.input(input))?;
        require(!activity.cases.is_empty(), "has no case")?;
        let remainders = activity.cases.iter().filter(|case| case.probability.is_none()).count();
        require(remainders <= 1, "has two cases without a probability")?;
        activity.cases.iter().try_for_each(|case| {
            case.probability.iter().try_for_each(|probability| has_type(net, *probability, Type::Real))?;
            case.arcs.iter().try_for_each(|arc| {
                require(!matches!(arc.change, Change::Subtract(_)), "has an output arc that takes")?;
                fits(net, arc.change, net[arc.place].kind.ty())
            })
        })
    }

    fn delay(&self, delay: &Delay) -> Check {
        let (declared, given) = (delay.distribution.parameters(), delay.parameters.len());
        let has_lists = declared.iter().any(|(_, ty)| *ty == ParameterType::Reals);
        let is_complete = if has_lists { given % declared.len() == 0 } else { given == declared.len() };
        require(is_complete, "has the wrong number of parameters for its distribution")?;
        delay.parameters.iter().zip(declared.iter().cycle()).try_for_each(|(parameter, (_, ty))| {
            has_type(self.net, *parameter, if *ty == ParameterType::Int { Type::Int } else { Type::Real })
        })
    }

    fn input(&self, input: &Input) -> Check {
        let net = self.net;
        match input {
            Input::Take(arc) => {
                require(matches!(arc.change, Change::Subtract(_)), "has a plain input arc that does not take")?;
                fits(net, arc.change, net[arc.place].kind.ty())
            }
            Input::Test { places, .. } => places.iter().try_for_each(|tested| {
                let ty = net[tested.place].kind.ty();
                require(!matches!(tested.change, Some(Change::Add(_))), "has an input arc that adds")?;
                let way = |tested: &Tested| tested.change.as_ref().map(std::mem::discriminant);
                require(way(tested) == way(&places[0]), "has a label that changes its places in different ways")?;
                has_type(net, tested.bound, ty).and(tested.change.map_or(Ok(()), |change| fits(net, change, ty)))
            }),
            Input::Gate { condition, .. } => has_type(net, *condition, Type::Bool),
        }
    }

    fn query(&self, query: &Query) -> Check {
        query.variable.conditions().try_for_each(|condition| self.formula(condition, Type::Bool))?;
        let is_time = |time: f64| (0.0..f64::INFINITY).contains(&time);
        let in_range = match query.variable {
            Variable::At { time, .. } => is_time(time),
            Variable::Reached { time, .. } | Variable::Until { time, .. } => time >= 0.0,
            Variable::Total { from, to, .. } => is_time(from) && is_time(to) && from <= to,
            Variable::Average { from, to, .. } => is_time(from) && is_time(to) && from < to,
            Variable::Steady { .. } | Variable::TimeTo { .. } | Variable::TotalUntil { .. } => true,
        };
        require(in_range, "has a time that is negative, not finite or out of order")?;
        require(!matches!(query.statistic, Statistic::Cdf(x) if x.is_nan()), "asks for the cdf at no number")?;
        if let Statistic::Quantile(p) = query.statistic {
            require(0.0 < p && p < 1.0, "asks for a quantile whose probability is not between 0 and 1")?;
        }
        let is_instant = match query.variable {
            Variable::At { .. } => true,
            Variable::Steady { .. } => query.statistic != Statistic::Mean,
            _ => false,
        };
        let has_impulses = query.variable.reward().is_some_and(|reward| !self.net[reward].impulses.is_empty());
        require(!(is_instant && has_impulses), "asks for an impulse reward at an instant")
    }
}

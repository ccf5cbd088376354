//! Bounds a reward in the states that have not been explored, by a polynomial in the size of the marking: the sum of
//! the magnitudes of its ints. How fast that size can grow then bounds the reward's mean at a finite time.

use rustc_hash::FxHashMap;
use sant_diagnostics::Limits;
use sant_engine::Cell;
use sant_net::{ActivityId, Binary, Distribution, ExprId, Fold, Net, PlaceId, PlaceKind, RewardId, Type, Unary};
use sant_structure::formulas::{Range, Term, TermId, Terms};

use super::boxes::{any_content, change, executor};

/// No reward of a higher degree is bounded.
const MOST_DEGREE: usize = 8;

/// The coefficients, none negative, from the constant one up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Polynomial(pub Vec<f64>);

impl Polynomial {
    pub fn constant(value: f64) -> Self {
        Polynomial(vec![value.abs()])
    }

    pub fn degree(&self) -> usize {
        self.0.iter().rposition(|coefficient| *coefficient != 0.0).unwrap_or(0)
    }

    fn coefficient(&self, power: usize) -> f64 {
        self.0.get(power).copied().unwrap_or(0.0)
    }

    pub fn plus(&self, other: &Polynomial) -> Polynomial {
        Polynomial(
            (0..self.0.len().max(other.0.len()))
                .map(|power| self.coefficient(power) + other.coefficient(power))
                .collect(),
        )
    }

    pub fn times(&self, other: &Polynomial) -> Option<Polynomial> {
        let degree = self.degree() + other.degree();
        let coefficient =
            |power: usize| (0..=power).map(|own| self.coefficient(own) * other.coefficient(power - own)).sum();
        (degree <= MOST_DEGREE).then(|| Polynomial((0..=degree).map(coefficient).collect()))
    }

    fn at(&self, size: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |value, coefficient| value * size + coefficient)
    }
}

pub(crate) fn size_of(net: &Net, marking: &[Cell]) -> f64 {
    let is_counted = |kind: PlaceKind| kind.ty() == Type::Int;
    net.places
        .iter()
        .zip(marking)
        .filter(|(place, _)| is_counted(place.kind))
        .map(|(_, cell)| cell.unsigned_abs() as f64)
        .sum()
}

/// The range of each place.
pub(crate) type Ranges<'r> = &'r dyn Fn(PlaceId) -> Range;

/// A bound on the magnitude of `expr` in every marking within `ranges`.
fn bound_of(net: &Net, expr: ExprId, ranges: Ranges, limits: &Limits) -> Option<Polynomial> {
    if net[expr].ty == Type::Bool {
        return Some(Polynomial::constant(1.0));
    }
    let mut executor = executor(net, ranges, limits);
    let term = executor.value(expr, &mut Default::default()).ok()?;
    let mut known = FxHashMap::default();
    for part in executor.terms.within([term]) {
        let bound = bound_of_term(&executor.terms, part, &known);
        known.insert(part, bound);
    }
    known.remove(&term)?
}

fn bound_of_term(terms: &Terms, term: TermId, known: &FxHashMap<TermId, Option<Polynomial>>) -> Option<Polynomial> {
    let magnitude = terms[term].range.low.abs().max(terms[term].range.high.abs());
    if magnitude.is_finite() {
        return Some(Polynomial::constant(magnitude));
    }
    let of = |operand: &TermId| known[operand].as_ref();
    let one = Polynomial::constant(1.0);
    match &terms[term].term {
        Term::Place(_) if terms[term].ty == Type::Int => Some(Polynomial(vec![0.0, 1.0])),
        Term::Unary(Unary::Negate | Unary::Abs | Unary::ToReal, a) => of(a).cloned(),
        Term::Unary(Unary::Floor | Unary::Ceil | Unary::Round | Unary::Sqrt, a) => Some(of(a)?.plus(&one)),
        Term::Binary(Binary::Add | Binary::Subtract, a, b) | Term::If(_, a, b) => Some(of(a)?.plus(of(b)?)),
        Term::Binary(Binary::Multiply, a, b) => of(a)?.times(of(b)?),
        Term::Binary(Binary::Divide, a, b) if terms[*b].range.low > 0.0 => {
            Some(of(a)?.times(&Polynomial::constant(1.0 / terms[*b].range.low))?.plus(&one))
        }
        Term::Binary(Binary::Power, a, b) => {
            let exponent = terms.value(*b)?.to_real();
            let base = of(a)?.plus(&one);
            (0.0..=MOST_DEGREE as f64)
                .contains(&exponent)
                .then(|| (0..exponent.ceil() as usize).try_fold(one, |power, _| power.times(&base)))?
        }
        Term::Fold(Fold::Product, factors) => {
            factors.iter().try_fold(one, |product, factor| product.times(of(factor)?))
        }
        Term::Fold(_, operands) => {
            operands.iter().try_fold(Polynomial::constant(0.0), |sum, operand| Some(sum.plus(of(operand)?)))
        }
        _ => None,
    }
}

/// A bound on the rate at which a timed activity completes.
fn bound_of_rate(net: &Net, activity: ActivityId, ranges: Ranges, limits: &Limits) -> Option<Polynomial> {
    let delay = net[activity].delay()?;
    let mut bound = Polynomial::constant(0.0);
    for parameter in &delay.parameters {
        bound = bound.plus(&bound_of(net, *parameter, ranges, limits)?);
    }
    // Phases keep the rates of the marking in which they began, which may have been larger.
    (delay.distribution == Distribution::Exponential || bound.degree() == 0).then_some(bound)
}

/// A bound on what `reward` earns per unit time, with its impulses.
pub(crate) fn bound_of_reward(net: &Net, reward: RewardId, ranges: Ranges, limits: &Limits) -> Option<Polynomial> {
    let mut bound =
        net[reward].rate.map_or(Some(Polynomial::constant(0.0)), |rate| bound_of(net, rate, ranges, limits))?;
    for impulse in &net[reward].impulses {
        bound = bound.plus(&bound_of(net, impulse.amount, ranges, limits)?.times(&bound_of_rate(
            net,
            impulse.activity,
            ranges,
            limits,
        )?)?);
    }
    Some(bound)
}

/// The size of the marking rises by at most `step` at a time, at a rate of at most `constant + linear × size`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    step: f64,
    constant: f64,
    linear: f64,
}

impl Growth {
    pub fn of(net: &Net, limits: &Limits) -> Option<Growth> {
        let ranges = |place| any_content(net, place);
        let mut executor = executor(net, &ranges, limits);
        let (mut step, mut rate) = (0.0_f64, Polynomial::constant(0.0));
        for activity in net.activity_ids() {
            let mut own_step = 0.0_f64;
            for case in 0..net[activity].cases.len() {
                let after = executor.fire(activity, case, &mut Default::default()).ok()?;
                let mut rise = 0.0;
                for (place, new) in &after.places {
                    let moved = change(&executor.terms, *new, *place, ranges(*place));
                    rise += match net[*place].kind {
                        PlaceKind::Tokens => moved.high,
                        PlaceKind::Int => {
                            let held = executor.terms[*new].range;
                            moved.high.max(-moved.low).min(held.high.max(-held.low))
                        }
                        PlaceKind::Real | PlaceKind::Bool => 0.0,
                    };
                }
                own_step = own_step.max(rise);
            }
            if own_step > 0.0 {
                step = step.max(own_step);
                rate = rate.plus(&bound_of_rate(net, activity, &ranges, limits)?);
            }
        }
        (step.is_finite() && rate.degree() <= 1).then(|| Growth {
            step,
            constant: rate.coefficient(0),
            linear: rate.coefficient(1),
        })
    }

    /// A bound on the mean of `reward` at any moment within `time` of a jump from a marking of at most `size`. With
    /// `c` as below, `(size + c)^d` grows on average by no more than the factor `exp(exponent)` (Gronwall).
    pub fn mean_within(self, reward: &Polynomial, size: f64, time: f64) -> f64 {
        let reach = reward.degree() as f64 * self.step;
        let shift = reach.max(2.0 * reach * self.constant * time);
        let exponent = 1.0 + 2.0 * reach * self.linear * time;
        reward.at(size + self.step + shift) * (1.0 + exponent.exp())
    }
}

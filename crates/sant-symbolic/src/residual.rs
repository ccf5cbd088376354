//! What is left of an activity's formulas once some places are known.
//!
//! Two partial markings that leave the same residuals cannot be told apart by the activity, whatever the other places
//! hold. So a gate such as `count(..) >= k` needs one case for each count so far, and not one for each marking. Nothing
//! here gives a result: the engine is asked for that, on one marking of each class.

use rustc_hash::FxHashMap;
use sant_engine::{Cell, from_cell, to_cell};
use sant_net::{
    Activity, Binary, Comparison, Distribution, ExprId, Fold, Input, Net, Node, Part, PlaceId, PlaceKind, Quantifier,
    Tested, Type, Unary, Value,
};

use crate::interner::Interner;

/// A product whose factors need fewer bits of exponent than this in all can neither overflow nor underflow.
const SAFE_EXPONENT: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Residual {
    Known(Value),
    /// Equal numbers stand for equal functions of the places that are not known.
    Open(u32),
}

const FALSE: Residual = Residual::Known(Value::Bool(false));
const TRUE: Residual = Residual::Known(Value::Bool(true));

impl Residual {
    fn words(self) -> [i64; 2] {
        match self {
            Residual::Known(value) => [0, to_cell(value)],
            Residual::Open(number) => [1, number.into()],
        }
    }
}

/// What is asked of a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Aspect {
    Value,
    /// Of a sum or a product of tokens and positive constants: whether it is not 0.
    IsPositive,
}

/// What does not depend on the marking.
#[derive(Debug, Default)]
pub(crate) struct Residuals {
    /// Whether the value of a rate matters, and not only whether it is 0.
    pub keeps_rates: bool,
    open: Interner<i64>,
    may_fail: FxHashMap<ExprId, bool>,
    exponents: FxHashMap<ExprId, Option<f64>>,
}

impl Residuals {
    pub fn bytes(&self) -> usize {
        self.open.bytes()
    }
}

/// The residuals for one partial marking.
pub(crate) struct Partial<'a, F> {
    net: &'a Net,
    shared: &'a mut Residuals,
    content: F,
    done: FxHashMap<(ExprId, Aspect), Residual>,
    /// The number of formulas and tests looked at.
    pub steps: u64,
}

impl<'a, F: Fn(PlaceId) -> Option<Cell>> Partial<'a, F> {
    /// `content` gives what each known place holds.
    pub fn new(net: &'a Net, shared: &'a mut Residuals, content: F) -> Self {
        Partial { net, shared, content, done: FxHashMap::default(), steps: 0 }
    }

    /// Appends to `key` all that `activity` can tell of the known places, its effects apart, and says whether it may be
    /// enabled or have an error.
    pub fn activity(&mut self, activity: &Activity, impulses: &[ExprId], key: &mut Vec<i64>) -> bool {
        let enabled = self.enabling(activity);
        key.extend(enabled.words());
        if enabled == FALSE {
            return false;
        }
        match activity.delay() {
            Some(delay) if delay.distribution == Distribution::Exponential => {
                let rate = delay.parameters[0];
                let is_tame = !self.shared.keeps_rates && self.exponent(rate).is_some_and(|bits| bits < SAFE_EXPONENT);
                key.extend(self.of(rate, if is_tame { Aspect::IsPositive } else { Aspect::Value }).words());
            }
            _ => activity.timing_exprs().into_iter().for_each(|expr| key.extend(self.value(expr).words())),
        }
        for expr in activity.cases.iter().filter_map(|case| case.probability).chain(impulses.iter().copied()) {
            key.extend(self.value(expr).words());
        }
        true
    }

    /// The same for an invariant: it says whether `condition` may be broken.
    pub fn invariant(&mut self, condition: ExprId, key: &mut Vec<i64>) -> bool {
        let holds = self.value(condition);
        key.extend(holds.words());
        holds != TRUE
    }

    fn enabling(&mut self, activity: &Activity) -> Residual {
        let (mut tests, mut taken) = (Vec::new(), FxHashMap::<PlaceId, i64>::default());
        for input in &activity.inputs {
            match input {
                Input::Gate { condition, .. } => tests.push((self.value(*condition), self.may_fail(*condition))),
                Input::Test { quantifier, comparison, places } => {
                    let each: Vec<_> = places.iter().map(|tested| self.passes(*comparison, tested)).collect();
                    let fold = if *quantifier == Quantifier::Forall { Fold::All } else { Fold::Any };
                    tests.push((self.junction(fold, &each), each.iter().any(|(_, may_fail)| *may_fail)));
                }
                Input::Take(arc) => {
                    let Some(Value::Int(amount @ 0..)) = self.net.constant(arc.change.operand()) else {
                        // The places of such an arc are among those whose exact content is kept.
                        tests.push((self.open(-1, &[]), true));
                        continue;
                    };
                    let needed = taken.entry(arc.place).or_insert(0);
                    *needed = needed.saturating_add(amount);
                    let needed = Residual::Known(Value::Int(*needed));
                    tests.push((self.compare(Comparison::GreaterOrEqual, arc.place, needed), false));
                }
            }
        }
        self.junction(Fold::All, &tests)
    }

    fn passes(&mut self, comparison: Comparison, tested: &Tested) -> (Residual, bool) {
        let bound = self.value(tested.bound);
        (self.compare(comparison, tested.place, bound), self.may_fail(tested.bound))
    }

    fn compare(&mut self, comparison: Comparison, place: PlaceId, bound: Residual) -> Residual {
        let content = self.place(place);
        if let (Residual::Known(content), Residual::Known(bound)) = (content, bound)
            && let Ok(holds) = comparison.apply(content, bound)
        {
            return Residual::Known(Value::Bool(holds));
        }
        self.open(-2, &[Residual::Known(Value::Int(comparison as i64)), content, bound])
    }

    /// `All` or `Any` of `terms`, each with whether it may fail. A term that decides hides no failure before it.
    fn junction(&mut self, fold: Fold, terms: &[(Residual, bool)]) -> Residual {
        let (deciding, neutral, tag) = if fold == Fold::All { (FALSE, TRUE, -3) } else { (TRUE, FALSE, -4) };
        let (mut left, mut may_fail) = (Vec::new(), false);
        self.steps += terms.len() as u64;
        for &(term, term_may_fail) in terms.iter().filter(|(term, _)| *term != neutral) {
            if term == deciding && !may_fail {
                return deciding;
            }
            left.push(term);
            may_fail |= term_may_fail;
            if term == deciding {
                break;
            }
        }
        if left.is_empty() { neutral } else { self.open(tag, &left) }
    }

    fn open(&mut self, tag: i64, operands: &[Residual]) -> Residual {
        let words: Vec<i64> = std::iter::once(tag).chain(operands.iter().flat_map(|it| it.words())).collect();
        Residual::Open(self.shared.open.insert(&words).0)
    }

    fn may_fail(&mut self, expr: ExprId) -> bool {
        *self.shared.may_fail.entry(expr).or_insert_with(|| self.net.may_fail(expr))
    }

    fn place(&mut self, place: PlaceId) -> Residual {
        match (self.content)(place) {
            Some(cell) => Residual::Known(from_cell(cell, self.net[place].kind.ty())),
            None => self.open(-5, &[Residual::Known(Value::Int(place.0.into()))]),
        }
    }

    fn value(&mut self, expr: ExprId) -> Residual {
        self.of(expr, Aspect::Value)
    }

    fn of(&mut self, expr: ExprId, aspect: Aspect) -> Residual {
        self.steps += 1;
        if let Some(residual) = self.done.get(&(expr, aspect)) {
            return *residual;
        }
        let residual = if aspect == Aspect::Value { self.evaluate(expr) } else { self.is_positive(expr) };
        self.done.insert((expr, aspect), residual);
        residual
    }

    fn evaluate(&mut self, expr: ExprId) -> Residual {
        let net = self.net;
        let operands: Vec<Residual> = match &net[expr].node {
            Node::Constant(value) => return Residual::Known(*value),
            Node::Place(place) => return self.place(*place),
            Node::If(condition, then, otherwise) => match self.value(*condition) {
                TRUE => return self.value(*then),
                FALSE => return self.value(*otherwise),
                condition => vec![condition, self.value(*then), self.value(*otherwise)],
            },
            Node::Fold(fold @ (Fold::All | Fold::Any), terms)
            | Node::OverReplicas(fold @ (Fold::All | Fold::Any), _, terms) => {
                let terms: Vec<_> = terms.iter().map(|term| (self.value(*term), self.may_fail(*term))).collect();
                return self.junction(*fold, &terms);
            }
            Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) if net[expr].ty == Type::Int => {
                let operands = self.gather(*fold, terms);
                if let [known @ Residual::Known(_)] = operands[..] {
                    return known;
                }
                operands
            }
            Node::Fold(_, terms) | Node::OverReplicas(_, _, terms) => terms.iter().map(|it| self.value(*it)).collect(),
            Node::Unary(_, a) => vec![self.value(*a)],
            Node::Binary(_, a, b) | Node::Compare(_, a, b) => vec![self.value(*a), self.value(*b)],
            _ => net.places_in([Part::Expr(expr)]).into_iter().map(|place| self.place(place)).collect(),
        };
        self.steps += operands.len() as u64;
        let value = match (&net[expr].node, &operands[..]) {
            (Node::Unary(op, _), [Residual::Known(a)]) => op.apply(*a).ok(),
            (Node::Binary(op, ..), [Residual::Known(a), Residual::Known(b)]) => op.apply(*a, *b).ok(),
            (Node::Compare(op, ..), [Residual::Known(a), Residual::Known(b)]) => op.apply(*a, *b).ok().map(Value::Bool),
            _ => None,
        };
        value.map_or_else(|| self.open(expr.0.into(), &operands), Residual::Known)
    }

    /// The terms of a fold over ints, with those that are known combined into one.
    fn gather(&mut self, fold: Fold, terms: &[ExprId]) -> Vec<Residual> {
        let (mut operands, mut known) = (Vec::new(), None);
        for term in terms {
            match self.value(*term) {
                Residual::Known(value) => match known.map_or(Ok(value), |known| fold.combine(known, value)) {
                    Ok(combined) => known = Some(combined),
                    Err(_) => operands.push(Residual::Known(value)),
                },
                open => operands.push(open),
            }
        }
        operands.extend(known.map(Residual::Known));
        operands
    }

    /// If `expr` is made of tokens and constants that are not negative, in a way that is 0 only if they are: a bound on
    /// the size of its binary exponent otherwise.
    fn exponent(&mut self, expr: ExprId) -> Option<f64> {
        if let Some(bits) = self.shared.exponents.get(&expr) {
            return *bits;
        }
        let net = self.net;
        let bits = match &net[expr].node {
            Node::Constant(value) if value.to_real() == 0.0 => Some(0.0),
            Node::Constant(value) => (value.to_real() > 0.0).then(|| value.to_real().log2().abs()),
            Node::Place(place) => (net[*place].kind == PlaceKind::Tokens).then_some(64.0),
            Node::Unary(Unary::ToInt, a) => (!self.may_fail(*a)).then_some(0.0),
            _ => monotone_operands(net, expr).and_then(|(fold, operands)| {
                let each: Vec<f64> = operands.iter().map(|operand| self.exponent(*operand)).collect::<Option<_>>()?;
                let greatest = each.iter().copied().fold(0.0, f64::max) + (each.len() as f64 + 1.0).log2();
                Some(if fold == Fold::All { each.iter().sum() } else { greatest })
            }),
        };
        self.shared.exponents.insert(expr, bits);
        bits
    }

    fn is_positive(&mut self, expr: ExprId) -> Residual {
        let Some((fold, operands)) = monotone_operands(self.net, expr) else {
            return match self.value(expr) {
                Residual::Known(value) => Residual::Known(Value::Bool(value.to_real() > 0.0)),
                open => open,
            };
        };
        let terms: Vec<_> = operands.iter().map(|operand| (self.of(*operand, Aspect::IsPositive), false)).collect();
        self.junction(fold, &terms)
    }
}

/// The operands of `expr`, if it is positive just when `All` or `Any` of them are, given that none is negative.
fn monotone_operands(net: &Net, expr: ExprId) -> Option<(Fold, Vec<ExprId>)> {
    let is_positive_real = |divisor: ExprId| matches!(net.constant(divisor), Some(Value::Real(x)) if x > 0.0);
    match &net[expr].node {
        Node::Unary(Unary::ToReal, a) => Some((Fold::All, vec![*a])),
        Node::Binary(Binary::Multiply, a, b) => Some((Fold::All, vec![*a, *b])),
        Node::Binary(Binary::Divide, a, b) if is_positive_real(*b) => Some((Fold::All, vec![*a, *b])),
        Node::Binary(Binary::Add, a, b) => Some((Fold::Any, vec![*a, *b])),
        Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => match fold {
            Fold::Product | Fold::Min => Some((Fold::All, terms.clone())),
            Fold::Sum | Fold::Max => Some((Fold::Any, terms.clone())),
            Fold::All | Fold::Any => None,
        },
        _ => None,
    }
}

//! A rate or a reward that follows `clock()`, as a function of time in a marking that stands still.
//!
//! Interval arithmetic bounds it over a span of time. That bound makes thinning exact, and shows the quadrature the
//! jumps and narrow peaks that its nodes could step over.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Engine, Formula, Scratch};
use sant_net::{ExprId, Interval, Net, Node, Part, Unary};

use crate::codes;
use crate::graph::Symmetry;
use crate::integral::{Integrand, Transform};

/// The nodes of Gauss-Legendre quadrature of order 8 on the positive half of [-1, 1], with their weights.
const GAUSS_LEGENDRE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_26),
];
const TOLERANCE: f64 = 1e-13;
/// A bound that is this many times all the values at the nodes may be that of a peak between them.
const HIDDEN_PEAK: f64 = 4.0;
/// The most pieces of one integral, and the most that are spent on looking for peaks.
const MOST_PIECES: usize = 1 << 22;
const MOST_PIECES_FOR_PEAKS: usize = 1 << 10;

pub(crate) struct TimeFunction {
    expr: ExprId,
    /// Whether it also reads `now()` or a stored time, so that a state of the graph does not tell its course.
    pub reads_history: bool,
    /// The greatest parts of it that do not read `clock()`.
    constant_parts: FxHashMap<ExprId, Formula>,
}

impl TimeFunction {
    /// There is none if `expr` does not read `clock()`.
    pub fn new(engine: &mut Engine, expr: ExprId, symmetry: &Symmetry) -> Result<Option<Self>, Diagnostic> {
        let net = engine.net();
        let follows_time = |part: Part| net.time_in([part]).is_some();
        if !follows_time(Part::Expr(expr)) {
            return Ok(None);
        }
        let mut constant_parts = FxHashMap::default();
        let mut pending = vec![Part::Expr(expr)];
        let mut seen = FxHashSet::default();
        while let Some(part) = pending.pop() {
            if !seen.insert(part) {
                continue;
            }
            match part {
                Part::Expr(inner) if !follows_time(part) => _ = constant_parts.insert(inner, engine.compile(inner)),
                Part::Expr(inner) if matches!(net[inner].node, Node::Compute(..) | Node::Connected(_)) => {
                    let message = "a rate that follows `clock()` must be a formula of it, without statements";
                    let help =
                        "work out in the function what does not depend on the time, and use `clock()` outside it";
                    let refusal = Diagnostic::new(codes::UNSUPPORTED, message).help(help);
                    return Err(refusal.label(net[inner].span, "reads `clock()`"));
                }
                _ => net.parts_of(part, &mut pending),
            }
        }
        let is_history = |node: &Node| match node {
            Node::Place(place) => symmetry.ignores(*place),
            _ => *node == Node::Clock,
        };
        let reads_history = !net.find([Part::Expr(expr)], is_history).is_empty();
        Ok(Some(TimeFunction { expr, reads_history, constant_parts }))
    }

    /// The range of `expr` over `span`, if it is the time or does not read it.
    fn leaf(
        &self,
        expr: ExprId,
        engine: &Engine,
        marking: &[Cell],
        scratch: &mut Scratch,
        span: [f64; 2],
    ) -> Option<Interval> {
        let [low, high] = span;
        match self.constant_parts.get(&expr) {
            // A fault is left to the evaluation at a real moment, which may never need this part.
            Some(formula) => Some(match engine.evaluate(*formula, marking, scratch) {
                Ok(value) => Interval::exact(value),
                Err(_) => Interval::unbounded(f64::NAN),
            }),
            None => {
                (engine.net()[expr].node == Node::Time).then_some(Interval { value: low.midpoint(high), low, high })
            }
        }
    }

    /// Its range between the two times, with its value in the middle.
    pub fn bounds(&self, engine: &Engine, marking: &[Cell], scratch: &mut Scratch, span: [f64; 2]) -> Interval {
        let scratch = RefCell::new(scratch);
        engine.net().interval_given(
            self.expr,
            &|expr| self.leaf(expr, engine, marking, &mut scratch.borrow_mut(), span),
            None,
        )
    }

    /// Its range between the two times, and whether it may jump there.
    fn range(&self, engine: &Engine, marking: &[Cell], scratch: &mut Scratch, span: [f64; 2]) -> (Interval, bool) {
        let net = engine.net();
        let scratch = RefCell::new(scratch);
        let known = |expr: ExprId| self.leaf(expr, engine, marking, &mut scratch.borrow_mut(), span);
        let steps = RefCell::new(Vec::new());
        let known_noting_steps = |expr: ExprId| {
            let interval = known(expr);
            if interval.is_none() && is_step(net, expr) {
                steps.borrow_mut().push(expr);
            }
            interval
        };
        let range = net.interval_given(self.expr, &known_noting_steps, None);
        let may_jump = steps.into_inner().into_iter().any(|step| !net.interval_given(step, &known, None).is_exact());
        (range, may_jump)
    }

    /// The integral over `span` of `integrand`, whose reward this function is the rate of, by adaptive quadrature.
    pub fn integral(
        &self,
        engine: &Engine,
        integrand: Integrand,
        marking: &[Cell],
        scratch: &mut Scratch,
        span: [f64; 2],
    ) -> Result<f64, Diagnostic> {
        let gauss = |scratch: &mut Scratch, [from, to]: [f64; 2]| -> Result<(f64, f64), Diagnostic> {
            let (mut sum, mut greatest) = (0.0, 0.0_f64);
            for (node, weight) in GAUSS_LEGENDRE {
                for side in [-1.0, 1.0] {
                    scratch.time = from.midpoint(to) + side * node * (to - from) / 2.0;
                    let rate = engine.reward_rate(integrand.reward, marking, scratch)?;
                    sum += weight * integrand.apply(rate);
                    greatest = greatest.max(rate.abs());
                }
            }
            Ok((sum * (to - from) / 2.0, greatest))
        };
        let shortest = 4.0 * f64::EPSILON * span[1];
        let (mut total, mut magnitude) = (0.0, 0.0);
        let mut pending = vec![(span, gauss(scratch, span)?.0)];
        for piece in 0..MOST_PIECES {
            let Some(([from, to], whole)) = pending.pop() else { return Ok(total) };
            let halves = [[from, from.midpoint(to)], [from.midpoint(to), to]];
            let (first, first_greatest) = gauss(scratch, halves[0])?;
            let (second, second_greatest) = gauss(scratch, halves[1])?;
            let (range, mut may_jump) = self.range(engine, marking, scratch, [from, to]);
            if let Transform::AtMost(most) = integrand.transform {
                may_jump |= range.low <= most && most < range.high;
            }
            let allowed_error = TOLERANCE * (magnitude + first.abs() + second.abs());
            let bound = range.low.abs().max(range.high.abs());
            let may_peak = piece < MOST_PIECES_FOR_PEAKS
                && bound > HIDDEN_PEAK * first_greatest.max(second_greatest)
                && bound * (to - from) > allowed_error;
            if to - from > shortest && (may_jump || may_peak || (first + second - whole).abs() > allowed_error) {
                pending.extend([(halves[1], second), (halves[0], first)]);
            } else {
                total += first + second;
                magnitude += first.abs() + second.abs();
            }
        }
        let message =
            format!("a reward changes too often with `clock()` between the times {} and {}", span[0], span[1]);
        Err(Diagnostic::new(codes::UNSUPPORTED, message).label(engine.net()[self.expr].span, "this reward"))
    }
}

fn is_step(net: &Net, expr: ExprId) -> bool {
    matches!(net[expr].node, Node::Compare(..) | Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _))
}

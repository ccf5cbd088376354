//! The functions of time that a net's rates and rewards follow, and where each of them may jump.
//!
//! Markings in which the timeless parts of an expression have the same values share one function. Interval arithmetic
//! over a step shows whether a comparison or a rounding in it can change there, so that no jump is stepped over.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Engine, Formula, Scratch};
use sant_net::{ActivityId, ExprId, Fold, Interval, Net, Node, Part, RewardId, Unary};
use sant_numeric::{Failure, FunctionId, Smoothness, TimeFunctions};

use super::laws::GeneralLaw;
use crate::codes;

/// A smooth peak is searched for down to this part of the whole time. Interval arithmetic overestimates, so without a
/// limit it could ask for ever shorter steps.
const NARROWEST_PEAK: f64 = 1.0 / 65536.0;

/// The bounds of a function over a step may be this many times as wide as its samples, and this part of its size more.
const OVERESTIMATE: f64 = 4.0;
const FLAT: f64 = 0.05;

/// The hazard of a step is cut off here. It leaves a probability of 1e-256, and a rate that is still finite.
const CERTAIN: f64 = 590.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Rate(ActivityId),
    Reward(RewardId),
}

/// An expression that reads `clock()`.
struct Shape {
    root: ExprId,
    /// Its largest parts that do not.
    timeless: Vec<(ExprId, Formula)>,
    /// Its parts that do, and that can jump or bend.
    switches: Vec<ExprId>,
}

enum Function {
    Expression { source: Source, shape: Rc<Shape>, marking: Vec<Cell>, timeless: FxHashMap<ExprId, f64> },
    Hazard { law: GeneralLaw, breaks: Vec<f64>, bulk: [f64; 2] },
}

pub(super) struct Functions<'a> {
    engine: Engine<'a>,
    scratch: Scratch,
    horizon: f64,
    functions: Vec<Function>,
    shapes: FxHashMap<Source, Rc<Shape>>,
    expressions: FxHashMap<(Source, Vec<u64>), FunctionId>,
    hazards: FxHashMap<ActivityId, FunctionId>,
    /// Why an evaluation failed.
    pub fault: Option<Diagnostic>,
}

impl<'a> Functions<'a> {
    pub fn new(engine: &Engine<'a>, horizon: f64) -> Self {
        Functions {
            engine: engine.clone(),
            scratch: engine.scratch(),
            horizon,
            functions: Vec::new(),
            shapes: FxHashMap::default(),
            expressions: FxHashMap::default(),
            hazards: FxHashMap::default(),
            fault: None,
        }
    }

    /// The hazard rate of an activity that starts at time 0.
    pub fn hazard(&mut self, activity: ActivityId) -> Result<FunctionId, Diagnostic> {
        if let Some(known) = self.hazards.get(&activity) {
            return Ok(*known);
        }
        let law = GeneralLaw::of(&self.engine, activity)?;
        let id = self.push(Function::Hazard { law, breaks: law.breaks(), bulk: law.bulk() });
        self.hazards.insert(activity, id);
        Ok(id)
    }

    /// What the expression `root` of `source` is in `marking`.
    pub fn expression(&mut self, source: Source, root: ExprId, marking: &[Cell]) -> Result<FunctionId, Diagnostic> {
        let shape = match self.shapes.get(&source) {
            Some(shape) => Rc::clone(shape),
            None => Rc::new(self.shape(root)?),
        };
        self.shapes.insert(source, Rc::clone(&shape));
        // A part that fails may lie in a branch that is not taken. Otherwise the whole fails when it is evaluated.
        let value = |(_, formula): &(ExprId, Formula)| {
            self.engine.evaluate(*formula, marking, &mut self.scratch).unwrap_or(f64::NAN)
        };
        let values: Vec<f64> = shape.timeless.iter().map(value).collect();
        let key = (source, values.iter().map(|value| value.to_bits()).collect());
        if let Some(known) = self.expressions.get(&key) {
            return Ok(*known);
        }
        let timeless = shape.timeless.iter().map(|(expr, _)| *expr).zip(values).collect();
        let id = self.push(Function::Expression { source, shape, marking: marking.to_vec(), timeless });
        self.expressions.insert(key, id);
        Ok(id)
    }

    fn push(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId::new(self.functions.len() - 1)
    }

    fn shape(&mut self, root: ExprId) -> Result<Shape, Diagnostic> {
        let net = self.engine.net();
        let mut shape = Shape { root, timeless: Vec::new(), switches: Vec::new() };
        let (mut pending, mut seen) = (vec![Part::Expr(root)], FxHashSet::default());
        while let Some(part) = pending.pop() {
            if !seen.insert(part) {
                continue;
            }
            if let Part::Expr(expr) = part {
                match net[expr].node {
                    Node::Constant(_) => {}
                    _ if net.time_in([part]).is_none() => {
                        shape.timeless.push((expr, self.engine.compile(expr)));
                        continue;
                    }
                    Node::Compute(..) | Node::Connected(_) => {
                        let message = "`solve` cannot follow `clock()` through statements or `connected`";
                        return Err(Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, message)
                            .label(net[expr].span, "this reads the time")
                            .help("write it as an expression, or use `santc simulate`"));
                    }
                    Node::Compare(..)
                    | Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round | Unary::Abs, _)
                    | Node::Fold(Fold::Min | Fold::Max, _)
                    | Node::OverReplicas(Fold::Min | Fold::Max, ..) => shape.switches.push(expr),
                    _ => {}
                }
            }
            net.parts_of(part, &mut pending);
        }
        self.scratch = self.engine.scratch();
        Ok(shape)
    }
}

impl TimeFunctions for Functions<'_> {
    fn evaluate(&mut self, from: f64, to: f64, values: &mut Vec<f64>) -> Result<(), Failure> {
        values.clear();
        self.scratch.time = to;
        for function in &self.functions {
            let value = match function {
                Function::Expression { source: Source::Rate(activity), marking, .. } => {
                    self.engine.rate(*activity, marking, &mut self.scratch)
                }
                Function::Expression { source: Source::Reward(reward), marking, .. } => {
                    self.engine.reward_rate(*reward, marking, &mut self.scratch)
                }
                // The rate at which one implicit Euler step leaves just the right probability. Beyond the end of the
                // law the hazard is not a number, for which `min` gives the limit.
                Function::Hazard { law, .. } if to > from => {
                    let hazard = (law.cumulative_hazard(to) - law.cumulative_hazard(from)).min(CERTAIN);
                    Ok((hazard.max(0.0).exp_m1() / (to - from)).min(1e290))
                }
                Function::Hazard { .. } => Ok(0.0),
            };
            match (value, function) {
                (Ok(value), _) => values.push(value),
                (Err(mut fault), function) => {
                    if let Function::Expression { marking, .. } = function {
                        fault = fault.note(format!("in the marking: {}", self.engine.describe(marking)));
                    }
                    self.fault = Some(fault.note(format!("at time {to}")));
                    return Err(Failure::Stopped);
                }
            }
        }
        Ok(())
    }

    fn smoothness(&mut self, from: f64, to: f64) -> Smoothness {
        let net = self.engine.net();
        let mut may_hide_peak = false;
        for function in &self.functions {
            match function {
                Function::Hazard { breaks, .. } if breaks.iter().any(|time| from < *time && *time <= to) => {
                    return Smoothness::MayJump;
                }
                Function::Hazard { bulk: [median, width], .. } => {
                    let distance = (from - median).max(median - to);
                    may_hide_peak |= *width > 0.0 && to - from > width.max(distance);
                }
                Function::Expression { shape, timeless, .. } => {
                    let over = |expr: ExprId, low: f64, high: f64| bounds(net, timeless, expr, low, high);
                    if shape.switches.iter().any(|switch| may_switch(net, *switch, |expr| over(expr, from, to))) {
                        return Smoothness::MayJump;
                    }
                    if to - from > NARROWEST_PEAK * self.horizon && !may_hide_peak {
                        let samples = [1.0 / 16.0, 0.5, 1.0].map(|part| from + part * (to - from));
                        let samples = samples.map(|time| over(shape.root, time, time).value);
                        let [low, high] = [f64::min, f64::max].map(|pick| samples.into_iter().fold(samples[0], pick));
                        let whole = over(shape.root, from, to);
                        may_hide_peak =
                            whole.high - whole.low > OVERESTIMATE * (high - low) + FLAT * high.abs().max(low.abs());
                    }
                }
            }
        }
        if may_hide_peak { Smoothness::MayHidePeak } else { Smoothness::Smooth }
    }
}

/// Bounds on `expr` between two times, given its `timeless` parts.
fn bounds(net: &Net, timeless: &FxHashMap<ExprId, f64>, expr: ExprId, low: f64, high: f64) -> Interval {
    let given = |part: ExprId| match net[part].node {
        Node::Time => Some(Interval { value: low + 0.5 * (high - low), low, high }),
        _ => timeless.get(&part).map(|value| Interval::exact(*value)),
    };
    net.interval_given(expr, &given, None)
}

/// Whether `switch` can change from one smooth piece to another, given `bounds` on expressions.
fn may_switch(net: &Net, switch: ExprId, bounds: impl Fn(ExprId) -> Interval) -> bool {
    match &net[switch].node {
        Node::Unary(Unary::Abs, operand) => {
            let operand = bounds(*operand);
            operand.low < 0.0 && 0.0 < operand.high && !operand.value.is_nan()
        }
        Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) => {
            let mut terms: Vec<Interval> = terms.iter().map(|term| bounds(*term)).collect();
            terms.sort_by(|a, b| a.value.total_cmp(&b.value));
            let Some(&chosen) = (if *fold == Fold::Min { terms.first() } else { terms.last() }) else { return false };
            let overlaps = |term: &Interval| *term != chosen && term.low < chosen.high && chosen.low < term.high;
            terms.iter().any(overlaps) && terms.iter().all(|term| !term.value.is_nan())
        }
        _ => {
            let value = bounds(switch);
            value.low != value.high && !value.value.is_nan()
        }
    }
}

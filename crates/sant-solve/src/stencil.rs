//! The derivative of a value with respect to the logarithm of a parameter, from the value at two nearby points.

use sant_diagnostics::Diagnostic;
use sant_net::{Net, Node, Value};

/// A larger step, if rounding spoils the slope of a constant of `net` at `step`, as it does that of `1 - (1 - 1e-12)`.
/// `varied` gives the net with the parameter changed by a part of itself.
pub(crate) fn step_beyond_rounding(
    net: &Net,
    step: f64,
    varied: &dyn Fn(f64) -> Result<Net, Diagnostic>,
) -> Option<f64> {
    /// Two slopes that differ by more than this part would spoil an elasticity.
    const AGREEMENT: f64 = 2e-5;
    /// A step at which a constant of ten digits has a good slope, and one at which a constant of one digit has any.
    const LARGER_STEPS: [f64; 2] = [1.0 / 1024.0, 0.25];
    let constants = |net: &Net| -> Vec<f64> {
        let real = |node: &Node| if let Node::Constant(Value::Real(value)) = node { Some(*value) } else { None };
        net.exprs.iter().filter_map(|expr| real(&expr.node)).collect()
    };
    let base = constants(net);
    let slopes = |step: f64| -> Option<Vec<f64>> {
        let [below, above] = [constants(&varied(-step).ok()?), constants(&varied(step).ok()?)];
        let is_alike = below.len() == base.len() && above.len() == base.len();
        is_alike.then(|| below.iter().zip(above).map(|(below, above)| (above - below) / (2.0 * step)).collect())
    };
    // What is left when numbers near 1 cancel is a multiple of their last digit. Only such a constant is in doubt.
    let has_cancelled = |value: f64| value != 0.0 && value.abs() < 1e-5 && (value * 2f64.powi(56)).fract() == 0.0;
    if !base.iter().any(|value| has_cancelled(*value)) {
        return None;
    }
    let (fine, other, coarse) = (slopes(step)?, slopes(3.7 * step)?, slopes(LARGER_STEPS[1]));
    let mut larger = None;
    for at in (0..base.len()).filter(|at| has_cancelled(base[*at])) {
        if fine[at] == 0.0 && coarse.as_ref().is_some_and(|coarse| coarse[at] != 0.0) {
            return Some(LARGER_STEPS[1]);
        }
        if (fine[at] - other[at]).abs() > AGREEMENT * other[at].abs() {
            larger = Some(LARGER_STEPS[0]);
        }
    }
    larger
}

/// Two relative changes of a parameter, and the weights that turn the changes of a value into its derivative.
#[derive(Clone, Copy)]
pub(crate) struct Stencil {
    pub offsets: [f64; 2],
    pub weights: [f64; 2],
}

impl Stencil {
    /// The central stencil, and then the one-sided ones, for a parameter at the end of its range.
    pub fn with_step(step: f64) -> [Stencil; 3] {
        let one_sided = |step: f64| Stencil { offsets: [step, 2.0 * step], weights: [2.0 / step, -0.5 / step] };
        [Stencil { offsets: [-step, step], weights: [-0.5 / step, 0.5 / step] }, one_sided(-step), one_sided(step)]
    }

    pub fn slope(self, base: f64, near: [f64; 2]) -> f64 {
        self.weights[0] * (near[0] - base) + self.weights[1] * (near[1] - base)
    }

    /// The error of [`Stencil::slope`], relative to the value plus its slope. The slopes to the two points differ by
    /// about the step where the value is smooth, which leaves an error of its square, and by far more at a kink.
    pub fn doubt(self, base: f64, near: [f64; 2]) -> f64 {
        let difference = ((near[0] - base) / self.offsets[0] - (near[1] - base) / self.offsets[1]).abs();
        let bend = if difference == 0.0 { 0.0 } else { difference / (base.abs() + self.slope(base, near).abs()) };
        bend.min(100.0 * bend * bend)
    }

    /// What rounding leaves of a slope, relative to the value.
    pub fn noise(self) -> f64 {
        32.0 * f64::EPSILON / self.offsets[0].abs()
    }

    /// The slope of each entry, and the greatest doubt of any.
    pub fn slopes(self, base: &[f64], near: [&[f64]; 2]) -> (Vec<f64>, f64) {
        let points = || base.iter().zip(near[0].iter().zip(near[1])).map(|(base, (a, b))| (*base, [*a, *b]));
        let doubt = points().map(|(base, near)| self.doubt(base, near)).fold(0.0, f64::max);
        (points().map(|(base, near)| self.slope(base, near)).collect(), doubt)
    }
}

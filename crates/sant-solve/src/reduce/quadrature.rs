//! Integrates a function of time whose values come with errors, by adaptive Gauss-Kronrod quadrature (Piessens and
//! others, QUADPACK, 1983). The first panels grow geometrically, as a chain's fast transients die out early.

use sant_diagnostics::Diagnostic;
use sant_net::Interval;

/// The nodes of the 15-point Kronrod rule on [-1, 1] from the outside in, each with its weight in that rule and in the
/// 7-point Gauss rule that it extends.
const RULE: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_18, 0.0),
    (0.741_531_185_599_394_4, 0.140_653_259_715_525_92, 0.279_705_391_489_276_7),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_47, 0.204_432_940_075_298_9, 0.0),
    (0.0, 0.209_482_141_084_727_83, 0.417_959_183_673_469_4),
];
const NODES: usize = 15;
/// Each of the first panels is so many times as long as the one before. The rule then takes `exp(-t)` to about ten
/// digits at any scale, so that one round mostly suffices.
const GROWTH: f64 = 2.5;
/// No more panels are split beyond so many. The error that is left then marks the result.
const MOST_PANELS: usize = 20_000;

/// Gives several functions' values at each of some times. The first function's error decides where panels are split.
pub(crate) type Integrands<'a> = dyn FnMut(&[f64]) -> Result<Vec<Vec<Interval>>, Diagnostic> + 'a;

struct Panel {
    from: f64,
    to: f64,
    /// The integral of each function, with the error that its values carry.
    integrals: Vec<Interval>,
    /// How far the two rules differ on the first function. The finer is far closer than that to a smooth one.
    disagreement: f64,
}

#[derive(Default)]
pub(crate) struct Quadrature {
    panels: Vec<Panel>,
}

/// Panels from `from` to `to`, the first of which is about `first` long, each cut into so many equal `parts`.
pub(crate) fn geometric_panels(from: f64, to: f64, first: f64, parts: usize) -> Vec<(f64, f64)> {
    let mut ends = vec![to];
    let mut length = (to - from) / GROWTH;
    while length > first && from + length > from {
        ends.push(from + length);
        length /= GROWTH;
    }
    ends.push(from);
    ends.reverse();
    let mut panels = Vec::new();
    for pair in ends.windows(2) {
        let end = |part: usize| {
            if part == parts { pair[1] } else { pair[0] + (pair[1] - pair[0]) * part as f64 / parts as f64 }
        };
        panels.extend((0..parts).map(|part| (end(part), end(part + 1))));
    }
    panels
}

fn nodes() -> impl Iterator<Item = (f64, f64, f64)> {
    let left = RULE.iter().map(|(node, kronrod, gauss)| (-node, *kronrod, *gauss));
    left.chain(RULE.iter().rev().skip(1).copied())
}

impl Quadrature {
    /// Adds `panels`, and splits panels until the rule's error is within `precision` of the whole first integral.
    pub fn extend(
        &mut self,
        mut panels: Vec<(f64, f64)>,
        precision: f64,
        integrands: &mut Integrands,
    ) -> Result<(), Diagnostic> {
        while !panels.is_empty() {
            let times = |(from, to): &(f64, f64)| {
                nodes().map(|(node, ..)| from + (to - from) * (1.0 + node) / 2.0).collect::<Vec<_>>()
            };
            let values = integrands(&panels.iter().flat_map(times).collect::<Vec<f64>>())?;
            self.panels.extend(panels.iter().zip(values.chunks(NODES)).map(|(ends, values)| Panel::new(*ends, values)));
            let allowed = precision * self.integral(0).value.abs();
            let disagreement: f64 = self.panels.iter().map(|panel| panel.disagreement).sum();
            if disagreement <= allowed || self.panels.len() > MOST_PANELS {
                break;
            }
            let share = allowed / self.panels.len() as f64;
            // Splitting does not help where the rules differ by no more than the errors of the values.
            let is_rough = |panel: &mut Panel| {
                panel.disagreement > share.max(4.0 * panel.integrals[0].error())
                    && panel.to - panel.from > 1e3 * f64::EPSILON * panel.to
            };
            let halves = |Panel { from, to, .. }| [(from, f64::midpoint(from, to)), (f64::midpoint(from, to), to)];
            panels = self.panels.extract_if(.., is_rough).flat_map(halves).collect();
        }
        Ok(())
    }

    /// The integral of one of the functions. Only the first has the rule's error in its own.
    pub fn integral(&self, function: usize) -> Interval {
        let (mut value, mut error) = (0.0, 0.0);
        for panel in &self.panels {
            value += panel.integrals[function].value;
            error += panel.integrals[function].error() + if function == 0 { panel.disagreement } else { 0.0 };
        }
        Interval::around(value, error)
    }
}

impl Panel {
    fn new((from, to): (f64, f64), values: &[Vec<Interval>]) -> Self {
        let half = (to - from) / 2.0;
        let integral = |function: usize| {
            let (mut sum, mut error) = (0.0, 0.0);
            for ((_, weight, _), values) in nodes().zip(values) {
                sum += weight * values[function].value;
                error += weight * (values[function].error() + 8.0 * f64::EPSILON * values[function].value.abs());
            }
            Interval::around(half * sum, half * error)
        };
        let difference: f64 =
            nodes().zip(values).map(|((_, kronrod, gauss), values)| (kronrod - gauss) * values[0].value).sum();
        Panel {
            from,
            to,
            integrals: (0..values[0].len()).map(integral).collect(),
            disagreement: half * difference.abs(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integrate(function: fn(f64) -> f64, to: f64) -> Interval {
        let mut quadrature = Quadrature::default();
        let mut values = |times: &[f64]| Ok(times.iter().map(|time| vec![Interval::exact(function(*time))]).collect());
        quadrature.extend(geometric_panels(0.0, to, 1e-3, 1), 1e-12, &mut values).unwrap();
        quadrature.integral(0)
    }

    #[test]
    fn the_error_covers_closed_forms() {
        type Function = fn(f64) -> f64;
        let cases: [(Function, f64, f64); 3] = [
            (|t| (-t).exp() + 1e-9 * (-1e-9 * t).exp(), 1e12, 2.0),
            (|t| t.powi(13), 2.0, 16384.0 / 14.0),
            (|t| 1.0 + t.cos(), 100.0, 100.0 + 100.0_f64.sin()),
        ];
        for (function, to, expected) in cases {
            let integral = integrate(function, to);
            assert!((integral.value - expected).abs() <= integral.error(), "{integral:?} for {expected}");
            assert!(integral.error() <= 2e-12 * expected);
        }
    }
}

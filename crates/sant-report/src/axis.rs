//! A linear or logarithmic axis that ends at round numbers, with its ticks.

/// An axis has about this many steps.
const STEPS: f64 = 6.0;
/// Values that agree to this part of themselves count as one.
pub const FLAT: f64 = 1e-13;

#[derive(Debug)]
pub struct Axis {
    pub is_log: bool,
    /// The ends; their powers of ten on a logarithmic axis.
    low: f64,
    high: f64,
    /// Each value with its label.
    pub ticks: Vec<(f64, String)>,
}

fn ends(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

/// Whether the values of a parameter span decades and are spaced more by ratios than by differences.
pub fn is_geometric(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let ((low, high), median) = (ends(sorted.iter().copied()), sorted.get(sorted.len().saturating_sub(1) / 2));
    low > 0.0 && high >= 30.0 * low && median.is_some_and(|median| *median < high / 5.0)
}

/// Whether the values of a measure span decades. A few zeros, as at time 0, do not rule that out.
pub fn spans_decades(values: &[f64]) -> bool {
    let (low, high) = ends(values.iter().copied().filter(|x| *x > 0.0));
    let zeros = values.iter().filter(|x| **x == 0.0).count();
    values.iter().all(|x| *x >= 0.0) && 4 * zeros <= values.len() && high >= low * if zeros == 0 { 1e2 } else { 1e4 }
}

impl Axis {
    /// An axis for finite `values`. A logarithmic one is for those above zero, of which there is one.
    pub fn new(values: &[f64], is_log: bool) -> Self {
        let (low, high) = ends(values.iter().copied().filter(|x| !is_log || *x > 0.0));
        match (is_log, low <= high) {
            (_, false) => Axis::linear(0.0, 1.0, 0.0),
            (true, _) => Axis::logarithmic(low, high),
            (false, _) => Axis::linear(low, high, if values.iter().all(|x| x.fract() == 0.0) { 1.0 } else { 0.0 }),
        }
    }

    pub fn of_categories(labels: &[String]) -> Self {
        let ticks = (0_u32..).map(f64::from).zip(labels.iter().cloned()).collect();
        Axis { is_log: false, low: -0.5, high: labels.len() as f64 - 0.5, ticks }
    }

    fn logarithmic(low: f64, high: f64) -> Self {
        let (first, last) = ((low.log10() + 1e-9).floor() as i32, (high.log10() - 1e-9).ceil() as i32);
        let (last, step) = (last.max(first + 1), (last - first + 8) / 9);
        let powers = (first..=last).filter(|power| power % step.max(1) == 0);
        let label =
            |power: i32| if (-2..=3).contains(&power) { 10_f64.powi(power).to_string() } else { format!("1e{power}") };
        Axis {
            is_log: true,
            low: first.into(),
            high: last.into(),
            ticks: powers.map(|power| (10_f64.powf(power.into()), label(power))).collect(),
        }
    }

    fn linear(low: f64, high: f64, least_step: f64) -> Self {
        // Beyond these the arithmetic below would overflow, or lose its digits.
        let (low, high) = (low.clamp(-1e300, 1e300), high.clamp(-1e300, 1e300));
        let size = low.abs().max(high.abs());
        if size < 1e-300 {
            return Axis::linear(0.0, 1.0, 0.0);
        }
        let pad = if high - low <= FLAT * size { size / 10.0 } else { 0.0 };
        let (low, high) = (low - pad, high + pad);
        let rough = ((high - low) / STEPS).max(least_step);
        let power = rough.log10().floor() as i32;
        let steps = [(1.0, power), (2.0, power), (5.0, power)].into_iter();
        let (step, power) = steps
            .map(|(digit, power)| (digit * 10_f64.powf(power.into()), power))
            .find(|(step, _)| *step >= 0.999 * rough)
            .unwrap_or((10_f64.powf(f64::from(power + 1)), power + 1));
        let (first, last) = ((low / step + 1e-9).floor() as i64, (high / step - 1e-9).ceil() as i64);
        let label = |x: f64| match x.abs().log10().floor() as i32 {
            _ if x == 0.0 => "0".into(),
            _ if (1e-3..1e7).contains(&size) => format!("{x:.*}", (-power).max(0) as usize),
            leading => format!("{x:.*e}", (leading - power).max(0) as usize),
        };
        let ticks = (first..=last).map(|count| count as f64 * step).map(|x| (x, label(x))).collect();
        Axis { is_log: false, low: first as f64 * step, high: last as f64 * step, ticks }
    }

    /// Whether `value` has a place on the axis.
    pub fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.is_log || value > 0.0)
    }

    /// Where `value` lies, from 0 to 1. What lies beyond is put at the end.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(0.0).log10() } else { value };
        let position = (value - self.low) / (self.high - self.low);
        if position.is_nan() { 0.0 } else { position.clamp(0.0, 1.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], is_log: bool) -> String {
        Axis::new(values, is_log).ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_tell_near_values_apart() {
        assert_eq!(labels(&[0.03, 0.97], false), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(&[1.0, 2.0, 3.0], false), "1 2 3");
        assert_eq!(
            labels(&[0.999_971, 0.999_999], false),
            "0.999970 0.999975 0.999980 0.999985 0.999990 0.999995 1.000000"
        );
        assert_eq!(labels(&[2e-9, 5e-9], false), "2.0e-9 2.5e-9 3.0e-9 3.5e-9 4.0e-9 4.5e-9 5.0e-9");
        assert_eq!(labels(&[3e-5, 0.0, 0.1], true), "1e-5 1e-4 1e-3 0.01 0.1");
    }

    #[test]
    fn any_values_give_a_few_ticks() {
        let cases: [&[f64]; 6] =
            [&[], &[0.0], &[5.0, 5.0], &[f64::MIN, f64::MAX], &[5e-324, 1e-323], &[1.0, 1.0 + 2e-13]];
        for values in cases {
            for axis in [Axis::new(values, false), Axis::new(values, true)] {
                assert!((2..=12).contains(&axis.ticks.len()), "{values:?}: {axis:?}");
            }
        }
    }

    #[test]
    fn an_even_sweep_stays_linear_however_far_it_goes() {
        assert!(!is_geometric(&(1..=1000).map(f64::from).collect::<Vec<_>>()));
        assert!(is_geometric(&[1e-6, 1e-5, 1e-4]));
    }
}

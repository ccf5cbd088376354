//! Numbers for people to read, with no more digits than are known.

use super::Measure;

/// The most significant digits that a double always holds.
const MOST_DIGITS: i32 = 15;

/// A measure's value. One that comes from a simulation, or that missed `precision`, shows its uncertainty.
pub fn estimate(measure: &Measure, precision: Option<f64>) -> String {
    let (value, error) = (measure.value, measure.uncertainty());
    let wanted = precision.map_or(10, |precision| (-precision.log10() - 1e-9).ceil() as i32 + 1);
    match measure.interval {
        _ if error == 0.0 => number(value, 0.0, wanted.max(10)),
        Some([low, high]) if is_lopsided(value - low, high - value) => {
            let [value, low, high] = [value, low, high].map(|x| to_place(x, second_place(x.abs().min(error))));
            format!("{value} [{low}, {high}]")
        }
        None if measure.converged => number(value, error, wanted),
        _ => with_error(value, error),
    }
}

/// `value` to at most `wanted` significant digits, of which the last is wrong by one at most if `error` bounds its
/// error. Leading nines do not count, as it is the digits after them that an availability is read for.
pub fn number(value: f64, error: f64, wanted: i32) -> String {
    if value == 0.0 || !value.is_finite() {
        return shortest(value);
    }
    let nines = if (0.999..1.0).contains(&value) { -exponent(1.0 - value) - 1 } else { 0 };
    let last_wanted = exponent(value) + 1 - wanted.max(nines + 3).clamp(1, MOST_DIGITS);
    let last_known = if error > 0.0 { (2.0 * error).log10().ceil() as i32 } else { i32::MIN };
    if error.is_nan() || last_known > exponent(value) {
        return with_error(value, error);
    }
    let text = to_place(value, last_wanted.max(last_known));
    // Zeros at the end are dropped only from a value that is, within its error, that short.
    match text.parse::<f64>() {
        Ok(short) if last_known <= last_wanted && (short - value).abs() <= error.max(value.abs() * 1e-15) => {
            without_zeros(&text)
        }
        _ => text,
    }
}

/// `value ± error`, both to the second digit of the error, which is rounded up.
pub fn with_error(value: f64, error: f64) -> String {
    if !error.is_finite() || !value.is_finite() {
        return format!("{} ± {}", to_place(value, second_place(value)), shortest(error));
    }
    let place = second_place(error).max(exponent(value.abs().max(error)) + 1 - MOST_DIGITS);
    let unit = 10f64.powi(place).max(f64::MIN_POSITIVE);
    let (value, error) = (to_place(value, place), (error / unit - 1e-9).ceil().max(1.0) * unit);
    match value.contains('e') || !(-7..=0).contains(&place) {
        true => format!("{value} ± {}", to_place(error, place)),
        false => format!("{value} ± {error:.*}", place.unsigned_abs() as usize),
    }
}

/// The shortest text that reads back as `value`.
pub fn shortest(value: f64) -> String {
    let text = format!("{:?}", value + 0.0).to_lowercase();
    text.strip_suffix(".0").map_or_else(|| text.clone(), str::to_owned)
}

fn is_lopsided(below: f64, above: f64) -> bool {
    below.max(above) > 1.5 * below.min(above)
}

/// The power of ten of the first digit.
fn exponent(x: f64) -> i32 {
    format!("{x:e}").split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0)
}

fn second_place(x: f64) -> i32 {
    exponent(x) - 1
}

/// `x` rounded at the digit of `10^place`, with an exponent if it would need many zeros, or any that are not known.
fn to_place(x: f64, place: i32) -> String {
    let power = exponent(x);
    if x == 0.0 || !x.is_finite() {
        shortest(x)
    } else if (-4..10).contains(&power) && place <= 0 {
        format!("{x:.*}", place.unsigned_abs() as usize)
    } else {
        format!("{x:.*e}", (power - place).max(0) as usize)
    }
}

fn without_zeros(text: &str) -> String {
    let (digits, power) = text.split_at(text.find('e').unwrap_or(text.len()));
    let digits = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits };
    format!("{digits}{power}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_digits_are_shown() {
        let cases = [
            (5.0 / 9.0, 1e-16, "0.5555555556"),
            (5.0 / 9.0, 3e-6, "0.55556"),
            (0.5, 1e-16, "0.5"),
            (0.5, 3e-4, "0.500"),
            (1e-25 / 3.0, 1e-40, "3.333333333e-26"),
            (123_456.0, 40.0, "1.235e5"),
            (1e12, 0.0, "1e12"),
            (1.0 - 1.25e-11, 1e-16, "0.9999999999875"),
            (1.0 - 1.25e-11, 1e-10, "1.000000000"),
            (f64::INFINITY, 0.0, "inf"),
            (-0.0, 0.0, "0"),
            (0.3, 2.0, "0.3 ± 2.0"),
        ];
        for (value, error, text) in cases {
            assert_eq!(number(value, error, 10), text);
        }
    }

    #[test]
    fn an_estimate_is_rounded_as_its_interval_is() {
        let simulated =
            |value, interval| estimate(&Measure { value, interval: Some(interval), ..Measure::default() }, None);
        assert_eq!(simulated(0.931_234, [0.927_2, 0.935_268]), "0.9312 ± 0.0041");
        assert_eq!(simulated(0.0, [0.0, 3.02e-6]), "0 [0, 3.0e-6]");
        assert_eq!(with_error(2.345_678e-9, 2.21e-11), "2.346e-9 ± 2.3e-11");
        assert_eq!(with_error(0.001_998, 1.85e-5), "0.001998 ± 0.000019");
        assert_eq!(with_error(0.1234, f64::INFINITY), "0.12 ± inf");
    }
}

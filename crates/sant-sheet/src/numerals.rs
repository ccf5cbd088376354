//! Numbers as spreadsheets write them in their users' locales.

/// What marks the decimals in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    Point,
    Comma,
    /// The file does not tell, so that `1,000` and `1.000` can each be read in two ways.
    Unclear,
}

/// A number taken apart.
struct Numeral {
    sign: &'static str,
    /// Digits, commas and points.
    body: String,
    exponent: Option<i32>,
    is_percentage: bool,
}

impl Numeral {
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace(['−', '–'], "-").to_lowercase();
        let bare = text.trim_end_matches('%').trim_end();
        let (digits, exponent) = match bare.split_once('e') {
            Some((digits, exponent)) => (digits, Some(exponent.parse().ok()?)),
            None => (bare, None),
        };
        let unsigned = digits.strip_prefix(['+', '-']).unwrap_or(digits);
        let is_spacer = |c: char| c.is_whitespace() || c == '\'' || c == '’';
        let whole = unsigned.split(['.', ',']).next()?;
        let body = if is_grouped(whole, is_spacer) { unsigned.replace(is_spacer, "") } else { unsigned.into() };
        let is_numeral =
            body.chars().all(|c| c.is_ascii_digit() || c == '.' || c == ',') && body.contains(char::is_numeric);
        let sign = if digits.starts_with('-') { "-" } else { "" };
        is_numeral.then_some(Numeral { sign, body, exponent, is_percentage: bare.len() < text.len() })
    }

    /// Its text in the language, if `mark` is the decimal mark and the other one groups thousands.
    fn reading(&self, mark: char) -> Option<String> {
        let grouping = if mark == '.' { ',' } else { '.' };
        let (whole, fraction) = self.body.split_once(mark).unwrap_or((&self.body, ""));
        let may_group = self.exponent.is_none() && is_grouped(whole, |c| c == grouping);
        if fraction.contains([mark, grouping]) || (whole.contains(grouping) && !may_group) {
            return None;
        }
        let whole = if whole.is_empty() { "0".into() } else { whole.replace(grouping, "") };
        let fraction = if fraction.is_empty() { String::new() } else { format!(".{fraction}") };
        let exponent = self.exponent.unwrap_or(0).saturating_sub(if self.is_percentage { 2 } else { 0 });
        let exponent = if exponent == 0 { String::new() } else { format!("e{exponent}") };
        Some(format!("{}{whole}{fraction}{exponent}", self.sign))
    }
}

/// Whether `digits` are in groups of three.
fn is_grouped(digits: &str, is_mark: impl Fn(char) -> bool) -> bool {
    let mut groups = digits.split(is_mark);
    let leads = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
    groups.next().is_some_and(leads) && groups.all(|group| group.len() == 3)
}

impl Convention {
    /// The convention that the `cells` prove, by numbers that can be read in one way only; `otherwise` if none does.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, otherwise: Convention) -> Self {
        let proofs = cells.filter_map(Numeral::parse).filter_map(|n| match (n.reading('.'), n.reading(',')) {
            (Some(_), None) => Some(Convention::Point),
            (None, Some(_)) => Some(Convention::Comma),
            _ => None,
        });
        proofs.reduce(|a, b| if a == b { a } else { Convention::Unclear }).unwrap_or(otherwise)
    }

    /// The number that `text` is, in the language's spelling; `None` if it is no number; or else its two readings.
    pub fn read(self, text: &str, is_whole: bool) -> Result<Option<String>, String> {
        let Some(numeral) = Numeral::parse(text) else { return Ok(None) };
        match (numeral.reading('.'), numeral.reading(',')) {
            (Some(point), Some(comma)) if point != comma => {
                // A comma that groups may be a slip in a file of points, and the other way round; for a count it is
                // the likely meaning. Only the decimal mark that the file has proved is taken on trust.
                let has_comma = numeral.body.contains(',');
                match self {
                    Convention::Point if !has_comma => Ok(Some(point)),
                    Convention::Point if is_whole => Ok(Some(point)),
                    Convention::Comma if has_comma || is_whole => Ok(Some(comma)),
                    _ => Err(format!("it could be {point} or {comma}")),
                }
            }
            (point, comma) => Ok(point.or(comma)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Convention::{self, Comma, Point, Unclear};

    #[test]
    fn numbers_with_one_reading_need_no_convention() {
        let cases = [
            ("0,125", "0.125"),
            (".5", "0.5"),
            ("+1,5E-07", "1.5e-7"),
            ("−2", "-2"),
            ("1,234.5", "1234.5"),
            ("1.234.567", "1234567"),
            ("1\u{a0}234,5", "1234.5"),
            ("99,5 %", "99.5e-2"),
        ];
        for (text, numeral) in cases {
            assert_eq!(Unclear.read(text, false), Ok(Some(numeral.into())));
        }
        for text in ["1/2", "1 2", "1,2,3", "e5", "[1,2]", "", "."] {
            assert_eq!(Unclear.read(text, false), Ok(None), "{text}");
        }
    }

    #[test]
    fn two_readings_are_settled_only_by_the_rest_of_the_file() {
        assert_eq!(Convention::of(["1,250", "0,5", "7"].into_iter(), Point), Comma);
        assert_eq!(Convention::of(["0.5", "0,5"].into_iter(), Point), Unclear);
        assert_eq!(Comma.read("1,250", false), Ok(Some("1.250".into())));
        assert_eq!(Point.read("1,250", true), Ok(Some("1250".into())));
        for (convention, text) in [(Unclear, "1.250"), (Unclear, "1,250"), (Comma, "1.250"), (Point, "1,250")] {
            assert!(convention.read(text, false).is_err());
        }
    }
}

//! Users' text in a picture, broken into lines.

pub(crate) use sant_diagnostics::markup::{clipped, escaped, printable, width};

/// `text` as at most `count` lines of about `length` characters. It is broken at its line ends, after each statement,
/// and at spaces.
pub(crate) fn lines(text: &str, length: usize, count: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for (position, word) in text.lines().flat_map(|line| line.split_whitespace().enumerate()) {
        let fits =
            |line: &str| position > 0 && !line.ends_with(';') && line.chars().count() + word.chars().count() < length;
        match (lines.len() == count, lines.last_mut()) {
            (_, Some(line)) if word == "}" || fits(line) => *line += &format!(" {word}"),
            (true, Some(line)) => {
                *line += " …";
                break;
            }
            _ => lines.push(clipped(word, 2 * length)),
        }
    }
    lines
}

/// A number with no more than `digits` significant digits.
pub fn rounded(x: f64, digits: usize) -> String {
    let x: f64 = format!("{x:.*e}", digits - 1).parse().unwrap_or(x);
    if x == 0.0 || (1e-3..1e6).contains(&x.abs()) { format!("{}", x + 0.0) } else { format!("{x:e}") }
}

/// `code` with its long reals rounded, such as a `0.30000000000000004` that folding has left.
pub(crate) fn with_short_numbers(code: &str) -> String {
    const DIGITS: usize = 5;
    let shorten = |word: &str| {
        let number = word.trim_end_matches([' ', '(', ')', '[', ']', ',', ';', '\n']);
        let real = number.parse().ok().filter(|_| number.contains(['.', 'e']) && !number.starts_with('+'));
        real.map_or(word.into(), |x| rounded(x, DIGITS) + &word[number.len()..])
    };
    code.split_inclusive([' ', '(', ')', '[', ']', ',', ';', '\n']).map(shorten).collect()
}

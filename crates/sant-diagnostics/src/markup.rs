//! Users' text in a picture or a page: how wide it is, how it is cut short, and how it stays text.

/// `text` for the content or an attribute of an XML or HTML element.
pub fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            _ => out.push(printable(c)),
        }
    }
    out
}

/// XML cannot hold most control characters, and one that turns the direction of writing would turn its neighbours'.
pub fn printable(c: char) -> char {
    let is_barred =
        c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
    if is_barred && !matches!(c, '\n' | '\t') { char::REPLACEMENT_CHARACTER } else { c }
}

/// About how wide `text` is in a sans-serif font of `size`. It errs on the wide side, as the viewer picks the font.
pub fn width(text: &str, size: f64) -> f64 {
    let em = |c: char| match c {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | '|' | ' ' => 0.32,
        'f' | 'r' | 't' | '(' | ')' | '[' | ']' | '!' | '-' | '/' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' | '\u{1100}'.. => 1.0,
        '+' | '=' | '<' | '>' | '#' | '&' | '^' => 0.82,
        'A'..='Z' => 0.72,
        _ => 0.62,
    };
    size * text.chars().map(em).sum::<f64>()
}

/// `text` on one line of at most `length` characters.
pub fn clipped(text: &str, length: usize) -> String {
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if line.chars().nth(length).is_none() { line } else { line.chars().take(length - 1).chain(['…']).collect() }
}

//! Cuts text into tokens. Any text can be cut: what is wrong with a token is found by the parser.

use logos::Logos;
use unicode_ident::{is_xid_continue, is_xid_start};

use crate::spelling::{is_invisible, normalize_name};
use crate::token::{CONTEXTUAL_KEYWORDS, Kind, Token};

/// The tokens of `text`, with its comments. The text is shorter than 4 GiB.
pub fn lex(text: &str) -> impl Iterator<Item = Token> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = without_space(&text[end..]);
        let start = text.len() - rest.len();
        let (kind, length) = first_token(rest)?;
        end = start + length;
        Some(Token { kind, start: start as u32, end: end as u32 })
    })
}

fn first_token(rest: &str) -> Option<(Kind, usize)> {
    let first = rest.chars().next()?;
    Some(match first {
        '`' => (Kind::Name, backticked(rest).unwrap_or_else(|| line(rest))),
        '"' => (Kind::String, quoted(rest).unwrap_or_else(|| line(rest))),
        '“' | '”' | '„' | '‘' | '’' | '\'' => (Kind::Stray, misquoted(rest, first)),
        '#' if !counts_tokens(rest) => (Kind::Stray, line(rest)),
        _ if first == '_' || is_xid_start(first) => contextual(rest).unwrap_or_else(|| word(rest)),
        _ => match pattern(rest) {
            Some((Kind::Int, digits)) => number(rest, digits),
            Some((Kind::LineComment, _)) => (Kind::LineComment, line(rest)),
            Some((Kind::BlockComment, _)) => (Kind::BlockComment, rest[2..].find("*/").map_or(rest.len(), |at| at + 4)),
            other => other.unwrap_or((Kind::Stray, first.len_utf8())),
        },
    })
}

fn pattern(rest: &str) -> Option<(Kind, usize)> {
    let mut lexer = Kind::lexer(rest);
    Some((lexer.next()?.ok()?, lexer.span().end))
}

/// Whether a `#` is GreatSPN's `#P`, rather than the start of a comment.
fn counts_tokens(rest: &str) -> bool {
    rest[1..].starts_with(is_xid_start) && !["#include", "#define"].iter().any(|word| rest.starts_with(word))
}

fn line(rest: &str) -> usize {
    rest.find(['\n', '\r']).unwrap_or(rest.len())
}

fn word(rest: &str) -> (Kind, usize) {
    let length = rest.find(|c| !is_xid_continue(c) && !is_invisible(c)).unwrap_or(rest.len());
    let clean = normalize_name(&rest[..length]);
    let keyword = pattern(&clean).filter(|(kind, end)| kind.is_keyword() && *end == clean.len());
    (keyword.map_or(Kind::Name, |(kind, _)| kind), length)
}

/// A word that is a keyword because a name follows it. A name of its spelling could not stand there.
fn contextual(rest: &str) -> Option<(Kind, usize)> {
    let (keyword, kind) = CONTEXTUAL_KEYWORDS.iter().find(|(keyword, _)| rest.starts_with(keyword))?;
    if word(rest).1 != keyword.len() {
        return None;
    }
    let mut next = without_space(&rest[keyword.len()..]);
    while next.starts_with("//") || next.starts_with("/*") {
        next = without_space(&next[first_token(next)?.1..]);
    }
    let is_word = next.starts_with(|c| c == '_' || is_xid_start(c));
    (next.starts_with('`') || (is_word && word(next).0 == Kind::Name)).then_some((*kind, keyword.len()))
}

fn without_space(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

/// A point or an `e` belongs to a number only if digits follow, so that `1..n` is a range.
fn number(rest: &str, whole: usize) -> (Kind, usize) {
    let digits = |from: usize| Some(rest[from..].bytes().take_while(u8::is_ascii_digit).count()).filter(|n| *n > 0);
    let mut end = whole;
    if rest[end..].starts_with('.') {
        end += digits(end + 1).map_or(0, |count| count + 1);
    }
    if rest[end..].starts_with(['e', 'E']) {
        let sign = pattern(&rest[end + 1..]).filter(|(kind, _)| matches!(kind, Kind::Plus | Kind::Minus));
        let marks = 1 + sign.map_or(0, |(_, length)| length);
        end += digits(end + marks).map_or(0, |count| count + marks);
    }
    (if end == whole { Kind::Int } else { Kind::Real }, end)
}

/// The length of a name in backticks, if it is closed on its line. Two backticks within it stand for one.
pub(crate) fn backticked(rest: &str) -> Option<usize> {
    let mut bytes = rest.bytes().enumerate().skip(1).peekable();
    loop {
        match bytes.next()? {
            (_, b'\n' | b'\r') => return None,
            (at, b'`') if bytes.next_if(|(_, next)| *next == b'`').is_none() => return Some(at + 1),
            _ => {}
        }
    }
}

/// The length of a string, if it is closed on its line.
pub(crate) fn quoted(rest: &str) -> Option<usize> {
    let mut bytes = rest.bytes().enumerate().skip(1).peekable();
    loop {
        match bytes.next()? {
            (_, b'\n' | b'\r') => return None,
            (at, b'"') => return Some(at + 1),
            (_, b'\\') => _ = bytes.next_if(|(_, next)| matches!(next, b'"' | b'\\')),
            _ => {}
        }
    }
}

/// The length of a text in the wrong quotes, or of the quote alone.
fn misquoted(rest: &str, quote: char) -> usize {
    let open = quote.len_utf8();
    let stop = rest[open..].match_indices(['\n', ';', '“', '”', '„', '‘', '’', '\'', '"']).next();
    stop.filter(|(_, mark)| !matches!(*mark, "\n" | ";")).map_or(open, |(at, mark)| open + at + mark.len())
}

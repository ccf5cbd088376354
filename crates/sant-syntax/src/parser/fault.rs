//! The surroundings of the token at which the parser stopped.

use sant_diagnostics::{Code, Diagnostic, FileId, Span};

use crate::token::{Kind, Token};

/// The tokens before `at` are the beginning of some valid file.
pub struct Fault<'a> {
    file: FileId,
    text: &'a str,
    pub tokens: &'a [Token],
    pub at: usize,
    /// Where the item, member, clause or statement begins that holds the fault: its *line*, however it is laid out.
    pub line_start: usize,
    expected: Vec<String>,
}

impl<'a> Fault<'a> {
    pub fn new(file: FileId, text: &'a str, tokens: &'a [Token], at: usize, expected: Vec<String>) -> Self {
        let expected = expected.iter().map(|terminal| terminal.trim_matches('"').to_owned()).collect();
        Fault { file, text, tokens, at, line_start: line_start(&tokens[..at]), expected }
    }

    /// Whether `terminal`, as the grammar writes it, could stand here.
    pub fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|expected| expected == terminal)
    }

    pub fn expected(&self) -> impl Iterator<Item = &str> {
        self.expected.iter().map(String::as_str)
    }

    /// The token `offset` places after the fault.
    pub fn token(&self, offset: isize) -> Token {
        let end = self.tokens.last().map_or(0, |last| last.end);
        let token = self.at.checked_add_signed(offset).and_then(|at| self.tokens.get(at));
        token.copied().unwrap_or(Token { kind: Kind::End, start: end, end })
    }

    pub fn kind(&self, offset: isize) -> Kind {
        self.token(offset).kind
    }

    pub fn word(&self, offset: isize) -> &'a str {
        self.token(offset).text(self.text)
    }

    /// Whether nothing stands between this token and the one before it.
    pub fn touches(&self, offset: isize) -> bool {
        self.token(offset - 1).end == self.token(offset).start
    }

    pub fn span(&self, offset: isize) -> Span {
        self.span_of(self.token(offset))
    }

    pub fn span_of(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start, end: token.end }
    }

    /// An error that points at the token, or at the last one if the text has ended.
    pub fn error(&self, code: &'static Code, message: impl Into<String>, label: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).label(self.span(if self.kind(0) == Kind::End { -1 } else { 0 }), label)
    }

    /// The tokens of the line, up to the fault.
    pub fn line(&self) -> &'a [Token] {
        &self.tokens[self.line_start..self.at]
    }

    /// The word that says what the line is: its first, past `pub` and the name of a gate.
    pub fn subject(&self) -> Kind {
        match self.line() {
            [Token { kind: Kind::Pub, .. }, ..] => Kind::Place,
            [Token { kind: Kind::Gate, .. }, _, word, ..] | [word, ..] => word.kind,
            [] => Kind::End,
        }
    }

    /// The position of the innermost bracket that is open at the fault.
    pub fn open_bracket(&self) -> Option<usize> {
        let mut depth = 0;
        self.tokens[..self.at].iter().rposition(|token| {
            depth += i64::from(token.kind.closes()) - i64::from(token.kind.opens());
            depth < 0
        })
    }

    /// Whether the innermost braces around the line are those of an interface.
    pub fn is_in_interface(&self) -> bool {
        let before = &self.tokens[..self.line_start];
        let brace = before.iter().rposition(|token| matches!(token.kind, Kind::OpenBrace | Kind::CloseBrace));
        brace.is_some_and(|at| at >= 2 && before[at].kind == Kind::OpenBrace && before[at - 2].kind == Kind::Interface)
    }

    /// Whether the token at `position` is the first on its row of text.
    pub fn begins_row(&self, position: usize) -> bool {
        let (Some(before), Some(token)) = (self.tokens[..position].last(), self.tokens.get(position)) else {
            return true;
        };
        self.text[before.end as usize..token.start as usize].contains('\n')
    }

    /// The indentation of the row that holds the token at `position`.
    pub fn indentation(&self, position: usize) -> usize {
        let before = &self.text[..self.tokens[position].start as usize];
        let row = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        row.chars().take_while(|c| c.is_whitespace()).map(|c| if c == '\t' { 4 } else { 1 }).sum()
    }
}

/// Where the line begins that `tokens` end in. The braces of `use a::{b, c}`, an enum or a record do not part lines.
pub fn line_start(tokens: &[Token]) -> usize {
    let after = |ends: &[Kind]| tokens.iter().rposition(|token| ends.contains(&token.kind)).map_or(0, |at| at + 1);
    let last_type = tokens.iter().rposition(|token| matches!(token.kind, Kind::Enum | Kind::Record));
    if let Some(open) = last_type.filter(|at| *at >= after(&[Kind::CloseBrace, Kind::Broken])) {
        return open;
    }
    let last_use = tokens.iter().rposition(|token| token.kind == Kind::Use);
    let open_use = last_use.filter(|at| *at >= after(&[Kind::Semicolon, Kind::Broken]));
    open_use.unwrap_or_else(|| after(&[Kind::Semicolon, Kind::Broken, Kind::OpenBrace, Kind::CloseBrace]))
}

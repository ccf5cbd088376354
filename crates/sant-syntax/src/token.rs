//! The kinds of token, and what each looks like.

use logos::Logos;

/// The reserved words.
pub const KEYWORDS: &[&str] = &[
    "as",
    "case",
    "cases",
    "do",
    "else",
    "exists",
    "expect",
    "experiment",
    "false",
    "fn",
    "for",
    "forall",
    "gate",
    "if",
    "in",
    "index",
    "input",
    "instant",
    "invariant",
    "join",
    "let",
    "measure",
    "model",
    "on",
    "output",
    "place",
    "pub",
    "reactivate",
    "rep",
    "require",
    "reward",
    "sharing",
    "study",
    "template",
    "test",
    "then",
    "timed",
    "true",
    "use",
    "var",
    "when",
    "while",
    "within",
];

/// The words that are keywords only where a name follows them, and are names everywhere else.
pub const CONTEXTUAL_KEYWORDS: &[(&str, Kind)] =
    &[("enum", Kind::Enum), ("interface", Kind::Interface), ("record", Kind::Record), ("snapshot", Kind::Snapshot)];

/// A token, as a range of bytes. One that was added to mend a fault is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
}

impl Token {
    pub fn text(self, source: &str) -> &str {
        &source[self.start as usize..self.end as usize]
    }
}

/// The lexer finishes what these patterns only begin: numbers, comments, and names with other letters.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(subpattern minus = "-|−|‐|‑|‒|–|—|﹣|－")]
pub enum Kind {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex("[0-9]+")]
    Int,
    /// Begins as an `Int`.
    Real,
    String,
    #[token("//")]
    LineComment,
    #[token("/*")]
    BlockComment,
    /// A character that is no part of the language.
    Stray,
    /// Stands for the tokens of a line with a fault.
    Broken,
    /// Tells the parser to read an expression and not a file.
    Expression,
    /// The end of the text.
    End,

    Enum,
    Interface,
    Record,
    Snapshot,

    #[token("as")]
    As,
    #[token("case")]
    #[token("⊙")]
    Case,
    #[token("cases")]
    Cases,
    #[token("do")]
    Do,
    #[token("else")]
    Else,
    #[token("exists")]
    #[token("∃")]
    Exists,
    #[token("expect")]
    Expect,
    #[token("experiment")]
    Experiment,
    #[token("false")]
    False,
    #[token("fn")]
    Fn,
    #[token("for")]
    For,
    #[token("forall")]
    #[token("∀")]
    Forall,
    #[token("gate")]
    Gate,
    #[token("if")]
    If,
    #[token("in")]
    In,
    #[token("index")]
    #[token("⊗")]
    Index,
    #[token("input")]
    Input,
    #[token("instant")]
    Instant,
    #[token("invariant")]
    Invariant,
    #[token("join")]
    Join,
    #[token("let")]
    Let,
    #[token("measure")]
    Measure,
    #[token("model")]
    Model,
    #[token("on")]
    On,
    #[token("output")]
    Output,
    #[token("place")]
    Place,
    #[token("pub")]
    Pub,
    #[token("reactivate")]
    Reactivate,
    #[token("rep")]
    Rep,
    #[token("require")]
    Require,
    #[token("reward")]
    Reward,
    #[token("sharing")]
    Sharing,
    #[token("study")]
    Study,
    #[token("template")]
    Template,
    #[token("test")]
    Test,
    #[token("then")]
    Then,
    #[token("timed")]
    Timed,
    #[token("true")]
    True,
    #[token("use")]
    Use,
    #[token("var")]
    Var,
    #[token("when")]
    When,
    #[token("while")]
    While,
    #[token("within")]
    Within,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("::")]
    ColonColon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("~")]
    #[token("∼")]
    #[token("˜")]
    Tilde,
    #[regex("(?&minus)>|→")]
    Arrow,
    #[token("=")]
    Assign,
    #[token("+=")]
    PlusAssign,
    #[regex("(?&minus)=")]
    MinusAssign,
    #[token("||")]
    OrOr,
    #[token("&&")]
    AndAnd,
    #[token("!")]
    Not,
    #[token("==")]
    Equal,
    #[token("!=")]
    #[token("≠")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    #[token("≤")]
    #[token("⩽")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    #[token("≥")]
    #[token("⩾")]
    GreaterOrEqual,
    #[token("+")]
    Plus,
    #[regex("(?&minus)")]
    Minus,
    #[token("*")]
    #[token("∗")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("^")]
    Caret,
}

impl Kind {
    pub fn is_keyword(self) -> bool {
        (Kind::As as u8..=Kind::Within as u8).contains(&(self as u8))
    }

    pub fn is_contextual_keyword(self) -> bool {
        CONTEXTUAL_KEYWORDS.iter().any(|(_, kind)| *kind == self)
    }

    pub fn is_comment(self) -> bool {
        matches!(self, Kind::LineComment | Kind::BlockComment)
    }

    pub fn is_comparison(self) -> bool {
        (Kind::Equal as u8..=Kind::GreaterOrEqual as u8).contains(&(self as u8))
    }

    pub fn opens(self) -> bool {
        matches!(self, Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace)
    }

    pub fn closes(self) -> bool {
        matches!(self, Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace)
    }

    /// Whether a new name follows this word.
    pub(crate) fn declares(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Template
                | Model
                | Let
                | Var
                | Fn
                | Place
                | Timed
                | Instant
                | Join
                | Reward
                | Measure
                | Study
                | Test
                | Gate
                | Experiment
                | Enum
                | Record
                | Interface
        )
    }

    /// Whether this word begins an item, a member or a clause, and never stands in an expression.
    pub(crate) fn begins_line(self) -> bool {
        use Kind::*;
        self.declares()
            || matches!(
                self,
                Use | Pub
                    | Require
                    | Invariant
                    | Rep
                    | Input
                    | Output
                    | When
                    | Cases
                    | Reactivate
                    | Do
                    | While
                    | On
                    | Expect
                    | Snapshot
            )
    }
}

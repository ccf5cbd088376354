//! Semantic tokens, for editors that have no grammar of the language. They come from the lexer alone.

use lsp_types::{Position, SemanticToken, SemanticTokens};
use sant_syntax::{Kind, Token, lex};

use crate::positions::Positions;

/// The protocol's name for each [`Colour`], in order.
pub const LEGEND: [&str; 6] = ["keyword", "comment", "number", "string", "type", "function"];

#[derive(Clone, Copy)]
enum Colour {
    Keyword,
    Comment,
    Number,
    String,
    Type,
    Function,
}

pub fn of(text: &str) -> SemanticTokens {
    let positions = Positions::new(text);
    let tokens: Vec<Token> = lex(text).collect();
    let kind = |at: usize| tokens.get(at).map_or(Kind::End, |token| token.kind);
    let (mut data, mut last) = (vec![], Position::default());
    for (at, token) in tokens.iter().enumerate() {
        let Some(colour) = colour(kind(at.wrapping_sub(1)), *token, kind(at + 1), text) else { continue };
        // A token of the protocol lies on one line.
        let mut start = positions.position(token.start);
        for row in token.text(text).split('\n') {
            data.push(SemanticToken {
                delta_line: start.line - last.line,
                delta_start: start.character - if start.line == last.line { last.character } else { 0 },
                length: row.encode_utf16().count() as u32,
                token_type: colour as u32,
                token_modifiers_bitset: 0,
            });
            (last, start) = (start, Position::new(start.line + 1, 0));
        }
    }
    SemanticTokens { result_id: None, data }
}

fn colour(before: Kind, token: Token, after: Kind, text: &str) -> Option<Colour> {
    let word = token.text(text);
    Some(match (before, token.kind, after) {
        (_, kind, _) if kind.is_keyword() || kind.is_contextual_keyword() => Colour::Keyword,
        (_, kind, _) if kind.is_comment() => Colour::Comment,
        (_, Kind::Int | Kind::Real, _) => Colour::Number,
        (_, Kind::String, _) => Colour::String,
        (Kind::Template | Kind::Model | Kind::Enum | Kind::Record | Kind::Interface, Kind::Name, _) => Colour::Type,
        (Kind::Timed | Kind::Instant | Kind::Gate | Kind::Test, Kind::Name, _) => Colour::Function,
        (_, Kind::Name, Kind::OpenParen) if word.starts_with(char::is_uppercase) => Colour::Type,
        (_, Kind::Name, Kind::OpenParen) => Colour::Function,
        (_, Kind::Name, _) if matches!(word, "int" | "real" | "bool") => Colour::Type,
        (Kind::Colon | Kind::Arrow, Kind::Name, _) if matches!(word, "string" | "delay") => Colour::Type,
        _ => return None,
    })
}

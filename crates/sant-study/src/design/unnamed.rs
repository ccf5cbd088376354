//! Records as results show them, without the name of their type: `(name: "pump", mttf: 1000)`.
//!
//! The language has no such expression, but a value that was read from results must be able to set its parameter again.

use sant_check::{Program, Ty};
use sant_syntax::{Kind, Token, lex, quote_name, read_name};

/// `text`, a value of `ty` or a list of them, with the name of its type before each record that has none.
pub fn with_record_names(text: &str, ty: &Ty, program: &Program) -> String {
    let tokens: Vec<Token> = lex(text).collect();
    let kind = |at: usize| tokens.get(at).map(|token| token.kind);
    let (mut named, mut copied) = (String::new(), 0);
    // What is wanted at this point, and outside each parenthesis that is open.
    let (mut wanted, mut outer) = (Some(ty), Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::OpenParen => {
                let is_unnamed = kind(at.wrapping_sub(1)) != Some(Kind::Name) && kind(at + 2) == Some(Kind::Colon);
                if let Some(Ty::Record(record)) = wanted.map(element).filter(|_| is_unnamed) {
                    named += &text[copied..token.start as usize];
                    named += &quote_name(&record.name);
                    copied = token.start as usize;
                }
                outer.push(wanted.take());
            }
            Kind::Name if kind(at + 1) == Some(Kind::Colon) => {
                let fields = match outer.last().copied().flatten().map(element) {
                    Some(Ty::Record(record)) => &program[record.id].entries[..],
                    _ => &[],
                };
                wanted = fields.iter().find(|field| field.name == read_name(token.text(text))).map(|field| &field.ty);
            }
            Kind::CloseParen => wanted = outer.pop().flatten(),
            _ => {}
        }
    }
    named + &text[copied..]
}

fn element(ty: &Ty) -> &Ty {
    if let Ty::List(inner) = ty { element(inner) } else { ty }
}

//! Which names of a template a piece of its source reads or assigns to, through its `let`s and `fn`s.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Span;
use sant_syntax::ast::{MemberKind, Template};
use sant_syntax::{Kind, lex, read_name};

pub struct Uses<'a> {
    source: &'a str,
    /// The text of each `let` and `fn`, by its name and whether it is a `fn`.
    definitions: FxHashMap<(String, bool), Span>,
}

#[derive(Default)]
pub struct Used {
    /// In order, without repeats.
    pub names: Vec<String>,
    pub assigned: FxHashSet<String>,
}

impl<'a> Uses<'a> {
    pub fn new(source: &'a str, template: &Template) -> Self {
        let definitions = template.members.iter().filter_map(|member| match &member.kind {
            MemberKind::Let(definition) => Some(((definition.name.text.clone(), false), member.span)),
            MemberKind::Fn(function) => Some(((function.name.text.clone(), true), member.span)),
            _ => None,
        });
        Uses { source, definitions: definitions.collect() }
    }

    /// The source under `span`, without its comments.
    pub fn text(&self, span: Span) -> String {
        let (text, mut kept, mut end) = (self.source.get(span.range()).unwrap_or_default(), String::new(), 0);
        for token in lex(text).filter(|token| !token.kind.is_comment()) {
            kept.extend([if token.start > end && end > 0 { " " } else { "" }, token.text(text)]);
            end = token.end;
        }
        kept
    }

    /// The first names of the paths under `span`.
    pub fn within(&self, span: Span) -> Used {
        let (mut used, mut seen, mut pending) = (Used::default(), FxHashSet::default(), vec![span]);
        while let Some(span) = pending.pop() {
            let text = self.source.get(span.range()).unwrap_or_default();
            let tokens: Vec<_> = lex(text).filter(|token| !token.kind.is_comment()).collect();
            // The name with which the statement so far began, if it may be a target.
            let mut target = None;
            for (at, token) in tokens.iter().enumerate() {
                let before = at.checked_sub(1).map(|at| tokens[at].kind);
                match token.kind {
                    Kind::Name if before != Some(Kind::Dot) => {
                        let (name, is_call) = (
                            read_name(token.text(text)).into_owned(),
                            tokens.get(at + 1).is_some_and(|next| next.kind == Kind::OpenParen),
                        );
                        if matches!(before, None | Some(Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace)) {
                            target = Some(name.clone());
                        }
                        if seen.insert((name.clone(), is_call)) {
                            pending.extend(self.definitions.get(&(name.clone(), is_call)));
                            used.names.extend((!is_call).then_some(name));
                        }
                    }
                    // A statement such as `pump.trip();` changes the part.
                    Kind::OpenParen if at >= 2 && tokens[at - 2].kind == Kind::Dot => {
                        used.assigned.extend(target.clone());
                    }
                    Kind::Assign | Kind::PlusAssign | Kind::MinusAssign => used.assigned.extend(target.take()),
                    Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace => target = None,
                    _ => {}
                }
            }
        }
        used
    }
}

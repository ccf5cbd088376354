//! Decides what a fault is, and changes the tokens so that the next pass gets past it.

use std::ops::Range;

use sant_diagnostics::Diagnostic;

use super::fault::{Fault, line_start};
use super::{explain, habits};
use crate::token::{Kind, Token};

/// Tokens to replace with one.
pub struct Repair {
    range: Range<usize>,
    token: Token,
}

impl Repair {
    pub fn apply(self, tokens: &mut Vec<Token>) {
        tokens.splice(self.range, [self.token]);
    }

    fn insert(fault: &Fault, kind: Kind) -> Self {
        let end = fault.token(-1).end;
        Repair { range: fault.at..fault.at, token: Token { kind, start: end, end } }
    }

    fn replace(fault: &Fault, range: Range<usize>, kind: Kind) -> Self {
        let token = Token { kind, start: fault.tokens[range.start].start, end: fault.tokens[range.end - 1].end };
        Repair { range, token }
    }
}

/// Remembers earlier faults, so that one slip gives one error.
#[derive(Default)]
pub struct Mender {
    last_offset: Option<u32>,
    reserved_as_names: Vec<Kind>,
}

impl Mender {
    pub fn judge(&mut self, fault: &Fault) -> (Option<Diagnostic>, Repair) {
        let offset = fault.token(0).start;
        let is_new = self.last_offset.replace(offset).is_none_or(|last| last < offset);
        let (error, repair) = self.classify(fault);
        (error.filter(|_| is_new), repair)
    }

    fn classify(&mut self, fault: &Fault) -> (Option<Diagnostic>, Repair) {
        let kind = fault.kind(0);
        if let Some(brace) = unclosed_brace(fault) {
            return (Some(explain::unclosed(fault, brace)), Repair::insert(fault, Kind::CloseBrace));
        }
        if is_reserved_as_name(fault) {
            let error = (!self.reserved_as_names.contains(&kind)).then(|| explain::reserved(fault));
            self.reserved_as_names.push(kind);
            return (error, Repair::replace(fault, fault.at..fault.at + 1, Kind::Name));
        }
        let habit = habits::recognize(fault);
        if habit.is_none() && lacks_semicolon(fault) {
            return (Some(explain::missing_semicolon(fault)), Repair::insert(fault, Kind::Semicolon));
        }
        let error = (kind != Kind::Broken).then(|| habit.unwrap_or_else(|| explain::unexpected(fault)));
        (error, Repair::replace(fault, fault.line_start..line_end(fault), Kind::Broken))
    }
}

/// The brace that should have been closed before the fault, going by the indentation.
fn unclosed_brace(fault: &Fault) -> Option<usize> {
    let open = fault.open_bracket().filter(|_| fault.line().is_empty())?;
    let kind = fault.kind(0);
    let is_outside = || fault.indentation(fault.at) <= fault.indentation(line_start(&fault.tokens[..open]));
    let has_ended = kind == Kind::End || (kind.begins_line() && fault.begins_row(fault.at) && is_outside());
    has_ended.then(|| closed_too_far_left(fault, open).unwrap_or(open))
}

/// A brace after `from` that took the `}` meant for an outer one: that `}` is indented less than its line.
fn closed_too_far_left(fault: &Fault, from: usize) -> Option<usize> {
    let (mut open, mut row) = (vec![], fault.indentation(from));
    let mut line = row;
    for at in from + 1..fault.at {
        let begins_row = fault.begins_row(at);
        if begins_row {
            row = fault.indentation(at);
        }
        if matches!(fault.tokens[at - 1].kind, Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace) {
            line = row;
        }
        match fault.tokens[at].kind {
            Kind::OpenBrace => open.push((at, line)),
            Kind::CloseBrace => match open.pop() {
                Some((brace, indentation)) if begins_row && row < indentation => return Some(brace),
                _ => {}
            },
            _ => {}
        }
    }
    None
}

fn is_reserved_as_name(fault: &Fault) -> bool {
    use Kind::*;
    let next = fault.kind(1);
    let is_declared = fault.kind(-1).declares() && !fault.begins_row(fault.at) && next != Name;
    let is_used = next.is_comparison()
        || matches!(next, Colon | Comma | Semicolon | CloseParen | CloseBracket | Dot | Assign | In)
        || matches!(next, PlusAssign | MinusAssign | Plus | Star | Slash);
    fault.kind(0).is_keyword() && fault.expects("NAME") && (is_declared || is_used || fault.kind(-1) == Dot)
}

fn lacks_semicolon(fault: &Fault) -> bool {
    use Kind::*;
    let kind = fault.kind(0);
    let begins_statement = matches!(kind, Name | If | For | Case) && fault.begins_row(fault.at);
    fault.expects(";") && (matches!(kind, End | CloseBrace) || kind.begins_line() || begins_statement)
}

/// The position after the line that holds the fault. The line is never empty.
fn line_end(fault: &Fault) -> usize {
    use Kind::*;
    let Fault { tokens, at, .. } = *fault;
    // Members outside a template mostly follow one `}` too many: they are one fault, up to the next item.
    if fault.line().is_empty() && fault.expects("template") {
        let is_item = |next: &usize| {
            let is_first = || fault.begins_row(*next) && fault.indentation(*next) == 0;
            matches!(tokens[*next].kind, Template | Model | Test | Use | Let | Fn | Enum | Record | Interface)
                && is_first()
        };
        return (at + 1..tokens.len()).find(is_item).unwrap_or(tokens.len());
    }
    let mut depth = usize::from(matches!(fault.subject(), Use | Enum | Record) && fault.open_bracket().is_some());
    // The `;` in the head of a C loop, or in a list of parameters, does not end the line.
    let needs_block = matches!(fault.subject(), For | Template | Model | Interface | Timed | Instant)
        || (fault.subject() == Do && fault.line().iter().any(|token| token.kind == For));
    for position in at..tokens.len() {
        let next = tokens.get(position + 1).map_or(End, |token| token.kind);
        match tokens[position].kind {
            OpenBrace => depth += 1,
            CloseBrace if depth == 0 && position > fault.line_start => return position,
            CloseBrace if depth <= 1 && !matches!(next, Else | Semicolon | Comma | CloseParen) => return position + 1,
            CloseBrace => depth = depth.saturating_sub(1),
            Semicolon if depth == 0 && !needs_block && next != Else => return position + 1,
            kind if depth == 0 && position > fault.line_start && kind.begins_line() && fault.begins_row(position) => {
                return position;
            }
            _ => {}
        }
    }
    tokens.len()
}

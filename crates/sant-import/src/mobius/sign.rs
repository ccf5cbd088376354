//! Guesses which places may go below zero. Möbius lets any place do that, and `.sant` only an `int` place.
//!
//! Declaring every place `int` would be safe, but would hide which of them hold tokens. A wrong guess cannot give a
//! wrong number: a place of tokens that goes below zero is an error.

use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::{Gate, San};
use super::place::Places;
use crate::cpp::token::Cursor;

/// The end of a statement or the start of its condition is not looked for further off, so that the scan stays linear.
const REACH: usize = 64;

/// One use of `place->Mark()`, with the tokens before and after it.
struct Use<'a, 't> {
    place: &'t str,
    before: &'a [&'t str],
    after: &'a [&'t str],
}

fn words(code: &str) -> Vec<&str> {
    Cursor::new(code).tokens().iter().map(|token| token.text).filter(|word| !word.is_empty()).collect()
}

fn uses<'a, 't>(words: &'a [&'t str]) -> impl Iterator<Item = Use<'a, 't>> {
    (0..words.len()).filter_map(|start| match &words[start..] {
        [place, "->", "Mark", "(", ")", after @ ..] => Some(Use { place, before: &words[..start], after }),
        _ => None,
    })
}

impl<'a, 't> Use<'a, 't> {
    fn expects_negative(&self) -> bool {
        matches!(
            self.after,
            ["=" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "*=" | "+=", "-", ..] | ["<" | "<=", "0", ..]
        )
    }

    /// The value that it assigns or adds.
    fn assigned(&self) -> &'a [&'t str] {
        let ["=" | "+=" | "*=", value @ ..] = self.after else { return &[] };
        &value[..value.iter().take(REACH).take_while(|word| **word != ";").count()]
    }

    /// If it may lower the place: by which one token, or `None` if by a longer formula.
    fn lowering(&self) -> Option<Option<&'t str>> {
        match self.after {
            ["--", ..] => Some(Some("1")),
            ["-=", amount, ";", ..] => Some(Some(amount)),
            ["-=", ..] => Some(None),
            ["=", own, "->", "Mark", "(", ")", "-", amount, ";", ..] if *own == self.place => Some(Some(amount)),
            _ if self.assigned().contains(&"-") => Some(None),
            _ => (self.before.last() == Some(&"--")).then_some(Some("1")),
        }
    }

    /// The condition of the `if` of which it is the first statement.
    fn condition(&self) -> Option<&'a [&'t str]> {
        let before = self.before.strip_suffix(&["{"]).unwrap_or(self.before).strip_suffix(&[")"])?;
        let start = before.iter().rev().take(REACH).take_while(|word| **word != ";").position(|word| *word == "if")?;
        before.get(before.len() - start + 1..)
    }
}

/// Whether `condition` is a conjunction, one part of which says that `place` holds at least `amount`.
fn implies(condition: &[&str], place: &str, amount: &str) -> bool {
    if condition.iter().any(|word| matches!(*word, "||" | "?" | "!" | "if" | "|" | "or" | "not")) {
        return false;
    }
    let is_enough = |bound: &str, excess: u32| match (bound.parse::<u32>(), amount.parse::<u32>()) {
        (Ok(bound), Ok(amount)) => bound.saturating_add(excess) >= amount,
        _ => bound == amount,
    };
    condition.split(|word| *word == "&&").any(|part| {
        let bare: Vec<_> = part.iter().copied().filter(|word| !matches!(*word, "(" | ")" | "return" | ";")).collect();
        match bare[..] {
            [name, ..] if name != place => false,
            [_, "->", "Mark"] | [_, "->", "Mark", "!=", "0"] => amount == "1",
            [_, "->", "Mark", ">", bound] => is_enough(bound, 1),
            [_, "->", "Mark", ">=" | "==", bound] => is_enough(bound, 0),
            _ => false,
        }
    })
}

/// The places that code sets to or compares with a negative number, or lowers without a test that allows it.
pub fn signed_places(san: &San, places: &Places) -> FxHashSet<String> {
    let (mut signed, mut copies) = (FxHashSet::default(), FxHashMap::<_, Vec<_>>::default());
    // The places that each gate lowers.
    let mut lowered = vec![];
    let gates = san.gates.iter().map(|gate| [gate.predicate.as_deref().unwrap_or_default(), &gate.function]);
    for codes in gates.chain([["", &san.initialization]]) {
        let [predicate, function] = codes.map(words);
        let has_loop = function.iter().any(|word| matches!(*word, "for" | "while"));
        let mut all = FxHashSet::default();
        for one in uses(&predicate).chain(uses(&function)) {
            uses(one.assigned()).for_each(|source| copies.entry(source.place).or_default().push(one.place));
            let is_safe = match one.lowering() {
                None => true,
                Some(amount) => {
                    let is_first = all.insert(one.place);
                    let allows = |condition| amount.is_some_and(|amount| implies(condition, one.place, amount));
                    one.condition().is_some_and(allows) || is_first && !has_loop && allows(&predicate)
                }
            };
            if one.expects_negative() || !is_safe {
                signed.insert(one.place);
            }
        }
        lowered.push(all);
    }
    // A predicate speaks for one lowering only, and an arc comes after a gate without a test of its own.
    for activity in &san.activities {
        let mut counts = FxHashMap::<_, usize>::default();
        for place in activity.input.gates.iter().flat_map(|gate| &lowered[gate.index()]) {
            let has_arc = places.get(place).is_some_and(|place| activity.input.places.contains(&place.name));
            let count = counts.entry(*place).or_insert(usize::from(has_arc));
            *count += 1;
            if *count > 1 {
                signed.insert(place);
            }
        }
    }
    let mut pending: Vec<_> = signed.iter().copied().collect();
    while let Some(source) = pending.pop() {
        pending.extend(copies.remove(source).into_iter().flatten().filter(|target| signed.insert(target)));
    }
    signed.into_iter().map(String::from).collect()
}

/// Whether the order of two gates may matter: one sets a place that the other names.
pub fn interfere(one: &Gate, other: &Gate) -> bool {
    let codes = [one, other].map(|gate| words(&gate.function));
    let sets_what_is_named = |setter: &[&str], reader: &[&str]| {
        let named: FxHashSet<_> = uses(reader).map(|one| one.place).collect();
        uses(setter).any(|one| one.after.first() == Some(&"=") && named.contains(one.place))
    };
    sets_what_is_named(&codes[0], &codes[1]) || sets_what_is_named(&codes[1], &codes[0])
}

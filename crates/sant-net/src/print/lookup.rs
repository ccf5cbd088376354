//! Indices that depend on the marking, now that each place of a place template has a name of its own.

use super::expr::{Level, Text, commas, constant, list};
use super::layout::braced;
use super::{Printer, Result};
use crate::{ExprId, Node, Part, PlaceId, TableId, Type, Value};

/// A choice among more entries than this is halved, so that the `if`s do not nest deeply.
const CHAINED_ENTRIES: usize = 8;

fn int(n: i64) -> Text {
    constant(Value::Int(n))
}

/// The one of `entries` that `key` names, which is one of their keys.
fn choose(key: &str, mut entries: Vec<(i64, Text)>) -> Option<Text> {
    if entries.len() > CHAINED_ENTRIES {
        let upper = entries.split_off(entries.len() / 2);
        return Some(Text::choice(format!("{key} < {}", int(upper[0].0)), choose(key, entries)?, choose(key, upper)?));
    }
    // Even a lone entry tests the key, which fails if it is missing.
    let last = if entries.len() == 1 { entries[0].1.clone() } else { entries.pop()?.1 };
    Some(
        entries.into_iter().rfold(last, |rest, (at, entry)| Text::choice(format!("{key} == {}", int(at)), entry, rest)),
    )
}

/// Statements that run the one of `arms` that `key` names.
fn dispatch(key: &str, mut arms: Vec<(i64, Vec<String>)>) -> Vec<String> {
    if arms.len() > CHAINED_ENTRIES {
        let upper = arms.split_off(arms.len() / 2);
        let lower = braced(&format!("if {key} < {}", int(upper[0].0)), &dispatch(key, arms));
        return vec![braced(&format!("{lower} else"), &dispatch(key, upper))];
    }
    arms.iter().map(|(at, lines)| braced(&format!("if {key} == {}", int(*at)), lines)).collect()
}

impl Printer<'_> {
    pub(super) fn lookup(&mut self, table: TableId, index: ExprId, ty: Type) -> Result<Text> {
        if let Some(text) = self.library_use(table)? {
            return Ok(text);
        }
        if self.viewpoint.is_some() {
            return Ok(Text::new(Level::Factor, format!("{}[{}]", self.net[table].name, self.expr(index)?)));
        }
        let (entries, part) = (&self.net[table].entries, Part::Table(table));
        let (Some(&(first, _)), Some(&(last, _))) = (entries.first(), entries.last()) else {
            let name = self.helper(list([ty.zero()]), "missing", |name, list| format!("let {name} = {list};"));
            return Ok(Text::new(Level::Factor, format!("{name}[0]")));
        };
        let (index, values) = (self.expr(index)?, entries.iter().map(|(_, entry)| *entry).collect::<Vec<_>>());
        let is_list = last.checked_sub(first) == Some(entries.len() as i64 - 1) && i32::try_from(first).is_ok();
        let fact = &self.facts.of[part];
        let home = self.home(part).filter(|_| is_list && fact.needs.is_empty() && !fact.has_query && !fact.has_fault);
        if let Some((home, prefix)) = home {
            let write = |this: &mut Self, name: &str| Ok(format!("let {name} = {};", list(this.operands(&values)?)));
            let name = self.define(part, home, "list", write)?;
            let position = match first {
                1 => index.to_string(),
                ..1 => format!("{} + {}", index.at(Level::Sum), 1 - first),
                _ => format!("{} - {}", index.at(Level::Sum), first - 1),
            };
            return Ok(Text::new(Level::Factor, format!("{prefix}{name}[{position}]")));
        }
        let key = self.checked_key(table, index);
        self.steps_left = self.steps_left.saturating_sub((key.len() * entries.len() / 4) as u64);
        let texts = entries.iter().map(|(at, _)| *at).zip(self.operands(&values)?).collect();
        Ok(choose(&key, texts).unwrap_or_else(|| constant(ty.zero())))
    }

    /// A text whose value is that of `index`, and which fails if `table` has no such entry.
    fn checked_key(&mut self, table: TableId, index: Text) -> String {
        let (keys, binder) = (list(self.net[table].entries.iter().map(|(key, _)| int(*key))), self.inner_name("k"));
        self.frame.taken.remove(&binder);
        let name = self
            .helper(format!("in {keys}"), "indices", |name, keys| format!("let {name}[{binder} {keys}] = {binder};"));
        format!("{name}[{index}]")
    }

    /// A place template whose places are `places`, if they are of one kind: that of a part which shares them all.
    pub(super) fn group(&mut self, wanted: &str, places: &[(i64, PlaceId)]) -> Result<Option<String>> {
        let Some(kind) = places.first().map(|(_, place)| self.net[*place].kind) else { return Ok(None) };
        if places.iter().any(|(_, place)| self.net[*place].kind != kind) {
            return Ok(None);
        }
        let shares = places.iter().map(|(key, place)| Ok(format!("at[{}] = {}", int(*key), self.place(*place)?)));
        let shares = commas(shares.collect::<Result<Vec<_>>>()?);
        let part =
            format!("{}({}) sharing {shares}", self.group_template(kind), list(places.iter().map(|it| int(it.0))));
        Ok(Some(self.helper(part, wanted, |name, part| format!("join {name} = {part};")) + ".at"))
    }

    /// Statements that apply `change`, such as `+= 1`, to the entry of `table` under `index`.
    pub(super) fn assign_entry(
        &mut self,
        table: TableId,
        index: ExprId,
        ty: Type,
        change: &str,
    ) -> Result<Vec<String>> {
        let (net, entries) = (self.net, &self.net[table].entries);
        if entries.is_empty() {
            let name = self.inner_name("missing");
            return Ok(vec![format!("var {name} = {};", list([ty.zero()])), format!("{name}[0] {change};")]);
        }
        let index = self.expr(index)?;
        let place =
            |(key, entry): &(i64, ExprId)| if let Node::Place(it) = net[*entry].node { Some((*key, it)) } else { None };
        if let Some(places) = entries.iter().map(place).collect::<Option<Vec<_>>>()
            && let Some(group) = self.group(&net[table].name, &places)?
        {
            return Ok(vec![format!("{group}[{index}] {change};")]);
        }
        let (checked, key) = (self.checked_key(table, index), self.inner_name("key"));
        let arms = entries.iter().map(|(at, entry)| Ok((*at, self.assign(*entry, change)?))).collect::<Result<_>>()?;
        Ok([vec![format!("let {key} = {checked};")], dispatch(&key, arms)].concat())
    }
}

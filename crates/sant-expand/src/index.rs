//! Picks from lists and families, by indices that are constant or that the marking gives.

use std::rc::Rc;

use sant_check::DefinitionId;
use sant_check::hir::{Expr, ExprKind};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Argument, ExprId, Node, TableId, Type};

use crate::codes;
use crate::eval::varying_length;
use crate::expander::{Expander, Fault, Result, not_static};
use crate::keys::{Keys, as_int, tuple};
use crate::value::{Choice, Entries, Val};

/// An index of a family, and whether it is a list of them.
pub(crate) struct Index {
    value: Val,
    is_list: bool,
}

impl Expander<'_> {
    /// `list` as something whose elements have positions.
    pub fn sequence(&mut self, list: Val, span: Span) -> Result<Val> {
        if matches!(list, Val::Choice(_)) { self.elements(&list, span).map(Val::list) } else { Ok(list) }
    }

    pub fn length(&mut self, list: &Val, span: Span) -> Result<usize> {
        let length = shallow_length(list);
        if let Val::Choice(choice) = list {
            for (_, option) in &choice.options {
                let other = self.length(option, span)?;
                if other != length {
                    return Err(varying_length([length, other], span));
                }
            }
        }
        Ok(length)
    }

    /// The element at `position`, which counts from 0.
    pub fn nth(&mut self, list: &Val, position: usize, span: Span) -> Result<Val> {
        let element = match list {
            Val::Static(Argument::List(list)) => list.get(position).cloned().map(Val::Static),
            Val::List(list) => list.get(position).cloned(),
            Val::Family(entries) if position < entries.len() => return self.entry_at(entries, position),
            Val::Choice(choice) => {
                return self.map_options(choice, &mut |this, option| this.nth(option, position, span));
            }
            _ => None,
        };
        element.ok_or_else(|| varying_length([position + 1, shallow_length(list)], span))
    }

    pub fn elements(&mut self, list: &Val, span: Span) -> Result<Vec<Val>> {
        let length = self.length(list, span)?;
        self.spend(length, span)?;
        (0..length).map(|position| self.nth(list, position, span)).collect()
    }

    /// `value`, or each thing that the marking may choose for it, after `step`.
    pub fn map_choice(&mut self, value: &Val, step: &mut dyn FnMut(&mut Self, &Val) -> Result<Val>) -> Result<Val> {
        match value {
            Val::Choice(choice) => self.map_options(choice, &mut |this, option| this.map_choice(option, step)),
            _ => step(self, value),
        }
    }

    /// An option for which `step` fails is left out, so that it is an error only if the marking chooses it.
    fn map_options(&mut self, choice: &Choice, step: &mut dyn FnMut(&mut Self, &Val) -> Result<Val>) -> Result<Val> {
        let (mut options, mut first_fault) = (Vec::new(), None);
        for (index, option) in &choice.options {
            match self.deeper(choice.span, |this| this.scoped(|this| step(this, option))) {
                Ok(value) => options.push((*index, value)),
                Err(fault) if fault.failing.is_some() => _ = first_fault.get_or_insert(fault),
                Err(fault) => return Err(fault),
            }
        }
        match first_fault {
            Some(fault) if options.is_empty() => Err(fault),
            _ => self.choose(Choice { name: choice.name.clone(), options, ..*choice }).map(|(value, _)| value),
        }
    }

    /// A lookup, with its table, if the options are numbers or conditions.
    fn choose(&mut self, choice: Choice) -> Result<(Val, Option<TableId>)> {
        let span = choice.span;
        match choice.options.first() {
            None => {
                let message = format!("`{}` is empty, so no index exists", choice.name);
                Err(self.missing(
                    &choice.name,
                    choice.index,
                    Diagnostic::new(codes::NO_SUCH_INDEX, message).label(span, "indexed here"),
                ))
            }
            Some((_, first)) if first.is_scalar() => {
                let entries = choice.options.iter().map(|(index, option)| Ok((*index, self.emit(option, span)?)));
                let entries = entries.collect::<Result<_>>()?;
                let table = self.table(&choice.name, entries, span)?;
                Ok((self.look_up(table, choice.index, span)?, Some(table)))
            }
            Some(_) => Ok((Val::Choice(Rc::new(choice)), None)),
        }
    }

    fn look_up(&mut self, table: TableId, index: ExprId, span: Span) -> Result<Val> {
        let ty = self.net[table].entries.first().map_or(Type::Int, |(_, entry)| self.net[*entry].ty);
        self.node(Node::Lookup(table, index), ty, span).map(Val::Dynamic)
    }

    /// The fault for an index that `name` lacks. It can wait, as a lookup in a table without entries.
    fn missing(&mut self, name: &str, index: ExprId, diagnostic: Diagnostic) -> Fault {
        let span = diagnostic.span();
        match self
            .table(name, Vec::new(), span)
            .and_then(|table| self.node(Node::Lookup(table, index), Type::Int, span))
        {
            Ok(failing) => Fault { diagnostic, failing: Some(failing) },
            Err(fault) => fault,
        }
    }

    fn missing_constant(&mut self, name: &str, key: &Argument, diagnostic: Diagnostic) -> Fault {
        match self.constant(sant_net::Value::Int(as_int(key).unwrap_or(0)), Span::NONE) {
            Ok(index) => self.missing(name, index, diagnostic),
            Err(fault) => fault,
        }
    }

    /// The position of the entry under `key`.
    pub fn position(&mut self, entries: &Entries, key: &Argument, span: Span) -> Result<usize> {
        entries.keys.position(key).ok_or_else(|| {
            let definition = &self.program[entries.definition];
            let spelled = entries.keys.spell(key);
            if let Some(family) = definition.family().filter(|family| family.is_optional && entries.len() == 0) {
                let fault = Diagnostic::new(codes::NO_SUCH_INDEX, format!("there is no `{}`", definition.name))
                    .label(span, "needed here")
                    .label(family.span, "this is false")
                    .help(format!("test that condition first, or write `any(... for x in {})`", definition.name));
                return self.missing_constant(&definition.name, key, fault);
            }
            let (message, name) = match entries.keys.arity {
                1 => (format!("`{}` has no index {spelled}", definition.name), definition.name.clone()),
                _ => (
                    format!("`{}` has no index [{spelled}]", definition.name),
                    format!("{}[{spelled}]", definition.name),
                ),
            };
            let diagnostic = Diagnostic::new(codes::NO_SUCH_INDEX, message)
                .label(span, format!("this asks for {spelled}"))
                .label(definition.span, entries.keys.summary());
            self.missing_constant(&name, key, diagnostic)
        })
    }

    pub fn element(&mut self, list: &Expr, index: &Expr, span: Span) -> Result<Val> {
        let name = self.name_of(list);
        let (list, positions) = (self.eval(list)?, self.eval(index)?);
        let mut pick = |this: &mut Self, list: &Val| match positions.is_scalar() {
            true => this.element_at(name, list, &positions, span),
            false => {
                let positions = this.elements(&positions, span)?;
                let picked = positions.iter().map(|at| this.element_at(name, list, at, span)).collect::<Result<_>>()?;
                this.new_list(picked, span)
            }
        };
        self.map_choice(&list, &mut pick)
    }

    fn name_of(&self, list: &Expr) -> Option<DefinitionId> {
        if let ExprKind::Member(_, id) = list.kind { Some(id) } else { None }
    }

    fn element_at(&mut self, source: Option<DefinitionId>, list: &Val, index: &Val, span: Span) -> Result<Val> {
        let name = source.map_or("list", |id| &self.program[id].name);
        let Val::Dynamic(index) = *index else {
            let position = self.list_position(source, shallow_length(list), index, span)?;
            return self.nth(list, position, span);
        };
        if let Some(table) = self.recent.table(list) {
            return self.look_up(table, index, span);
        }
        let options = (1..).zip(self.elements(list, span)?).collect();
        let (value, table) = self.choose(Choice { name: name.into(), index, options, span })?;
        self.recent.keep_table(list, table);
        Ok(value)
    }

    /// Where a constant index, which counts from 1, lies in a list of `length`.
    pub fn list_position(
        &mut self,
        source: Option<DefinitionId>,
        length: usize,
        index: &Val,
        span: Span,
    ) -> Result<usize> {
        let key = index.as_static().ok_or_else(|| not_static(span))?;
        let number = as_int(key).and_then(|n| usize::try_from(n).ok()).filter(|n| (1..=length).contains(n));
        number.map(|number| number - 1).ok_or_else(|| {
            let name = source.map(|id| self.program[id].name.as_str());
            let subject = name.map_or("the list".into(), |name| format!("`{name}`"));
            let label = match length {
                0 => "it is empty".into(),
                _ => format!("its indices are 1..{length}"),
            };
            let help = (as_int(key) == Some(0)).then(|| "lists count from 1".into());
            let diagnostic = Diagnostic::new(codes::NO_SUCH_INDEX, format!("{subject} has no index {key}"));
            self.missing_constant(name.unwrap_or("list"), key, diagnostic.label(span, label).maybe_help(help))
        })
    }

    pub fn entry(&mut self, family: &Expr, indices: &[Expr], span: Span) -> Result<Val> {
        let entries = self.entries_of(family)?;
        let indices = self.indices(family, indices)?;
        self.map_choice(&entries, &mut |this, entries| match entries {
            Val::Family(entries) if indices.iter().any(|index| index.is_list) => this.select(entries, &indices, span),
            Val::Family(entries) => {
                this.entry_under(entries, &indices.iter().map(|index| index.value.clone()).collect::<Vec<_>>(), span)
            }
            _ => Err(not_static(span)),
        })
    }

    /// The entries of what `family` names, even if it is a plain place.
    pub fn entries_of(&mut self, family: &Expr) -> Result<Val> {
        match &family.kind {
            ExprKind::Member(part, id) => self.stored_member_of(part.as_deref(), *id, family.span),
            _ => self.eval(family),
        }
    }

    pub fn indices(&mut self, family: &Expr, indices: &[Expr]) -> Result<Vec<Index>> {
        let depth = |position: usize| match &family.ty {
            sant_check::Ty::Family { indices, .. } => indices[position].depth(),
            _ => 0,
        };
        let indices = indices.iter().enumerate();
        indices
            .map(|(at, index)| Ok(Index { value: self.eval(index)?, is_list: index.ty.depth() > depth(at) }))
            .collect()
    }

    /// The same for indices of places, none of which is a list itself.
    pub fn place_indices(&mut self, indices: &[Expr]) -> Result<Vec<Index>> {
        indices.iter().map(|index| Ok(Index { value: self.eval(index)?, is_list: index.ty.depth() > 0 })).collect()
    }

    fn entry_under(&mut self, entries: &Rc<Entries>, indices: &[Val], span: Span) -> Result<Val> {
        if let Some(key) = indices.iter().map(|index| index.as_static().cloned()).collect() {
            let position = self.position(entries, &tuple(key), span)?;
            return self.entry_at(entries, position);
        }
        if let (Some(table), [Val::Dynamic(index)]) = (entries.table.get(), indices) {
            return self.look_up(table, *index, span);
        }
        self.spend(entries.len(), span)?;
        let fits = |position: &usize| {
            let mut pairs = entries.keys.indices_at(*position).iter().zip(indices);
            pairs.all(|(own, index)| index.as_static().is_none_or(|index| index == own))
        };
        let candidates: Vec<usize> = (0..entries.len()).filter(fits).collect();
        self.choose_among(entries, candidates, indices, 0, span)
    }

    /// Chooses among `candidates`, which agree with all the constant indices, by the others from `level` on.
    fn choose_among(
        &mut self,
        entries: &Rc<Entries>,
        mut candidates: Vec<usize>,
        indices: &[Val],
        level: usize,
        span: Span,
    ) -> Result<Val> {
        let dynamic = indices.iter().enumerate().skip(level).find(|(_, index)| index.as_static().is_none());
        let Some((level, &Val::Dynamic(index))) = dynamic else {
            let position = *candidates.first().ok_or_else(|| not_static(span))?;
            let ty = self.program[entries.definition].ty().element().unwrap_or(&sant_check::Ty::Unknown);
            return self.unreachable_if(true, |this| this.guarded(ty, |this| this.entry_at(entries, position)));
        };
        let key = |position: &usize| match entries.keys.indices_at(*position)[level].value() {
            Some(sant_net::Value::Int(number)) => number,
            _ => 0,
        };
        candidates.sort_by_key(key);
        let mut options = Vec::new();
        for group in candidates.chunk_by(|a, b| key(a) == key(b)) {
            options.push((key(&group[0]), self.choose_among(entries, group.to_vec(), indices, level + 1, span)?));
        }
        let (value, table) =
            self.choose(Choice { name: self.program[entries.definition].name.clone(), index, options, span })?;
        entries.table.set(table.filter(|_| indices.len() == 1));
        Ok(value)
    }

    /// The entries under every combination of `indices`. They keep the indices that are lists, or all if none is.
    pub fn select(&mut self, entries: &Rc<Entries>, indices: &[Index], span: Span) -> Result<Val> {
        let keeps = |index: &Index| index.is_list || indices.iter().all(|index| !index.is_list);
        let (mut keys, mut values) = (Some(Vec::new()), Vec::new());
        for row in self.combinations(indices, span)? {
            let kept =
                row.iter().zip(indices).filter(|(_, index)| keeps(index)).map(|(value, _)| value.as_static().cloned());
            match (&mut keys, kept.collect::<Option<Vec<_>>>()) {
                (Some(keys), Some(key)) => keys.push(tuple(key)),
                _ => keys = None,
            }
            values.push(self.entry_under(entries, &row, span)?);
        }
        let Some(keys) = keys else { return Ok(Val::list(values)) };
        let keys = Rc::new(Keys::new(keys.into(), indices.iter().filter(|index| keeps(index)).count()));
        Ok(Val::Family(Entries::new(
            entries.instance,
            entries.definition,
            keys,
            values.into_iter().map(Some).collect(),
        )))
    }

    pub fn combinations(&mut self, indices: &[Index], span: Span) -> Result<Vec<Vec<Val>>> {
        let mut rows = vec![Vec::new()];
        for Index { value, is_list } in indices {
            let values = if *is_list { self.elements(value, span)? } else { vec![value.clone()] };
            let count = rows.len().saturating_mul(values.len());
            self.within(Limit::ListLength, count as u64, span)?;
            self.spend(count.saturating_mul(indices.len()), span)?;
            let extended = |row: Vec<Val>| values.iter().map(move |value| row.iter().chain([value]).cloned().collect());
            rows = rows.into_iter().flat_map(extended).collect();
        }
        Ok(rows)
    }
}

/// The length of a list; for a choice, that of its first option.
fn shallow_length(list: &Val) -> usize {
    match list {
        Val::Static(Argument::List(list)) => list.len(),
        Val::List(list) => list.len(),
        Val::Family(entries) => entries.len(),
        Val::Choice(choice) => choice.options.first().map_or(0, |(_, first)| shallow_length(first)),
        _ => 0,
    }
}

//! Runs through the indices of a family.

use std::rc::Rc;

use sant_check::Definition;
use sant_check::hir::{Body, Family};
use sant_diagnostics::{Diagnostic, Limit};
use sant_net::Argument;

use crate::codes;
use crate::expander::{Expander, Result, not_static};
use crate::keys::{Keys, index_of, tuple};
use crate::value::Val;

impl Expander<'_> {
    /// Calls `visit` with the binders bound to each combination that passes the filter, the last varying fastest.
    pub fn for_each_index(&mut self, family: &Family, visit: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.bind_from(family, 0, visit)
    }

    fn bind_from(
        &mut self,
        family: &Family,
        level: usize,
        visit: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(binder) = family.binders.get(level) else {
            let Some(filter) = &family.filter else { return visit(self) };
            return if self.eval(filter)?.truth().ok_or_else(|| not_static(filter.span))? {
                visit(self)
            } else {
                Ok(())
            };
        };
        let (span, list) = (binder.list.span, self.eval(&binder.list)?);
        let list = self.sequence(list, span)?;
        for position in 0..self.length(&list, span)? {
            let value = self.nth(&list, position, span)?;
            self.with(&binder.name, value, |this| this.deeper(span, |this| this.bind_from(family, level + 1, visit)))?;
        }
        Ok(())
    }

    /// The values of the binders of `family`, which are the latest on the stack.
    fn bound_values(&self, family: &Family) -> Result<Vec<Argument>> {
        let values = self.latest(family.binders.len()).iter().map(|value| value.as_static().cloned());
        values.collect::<Option<_>>().ok_or_else(|| not_static(family.span))
    }

    /// The key that those values give.
    pub fn bound_key(&self, family: &Family) -> Result<Argument> {
        Ok(tuple(self.bound_values(family)?.iter().map(index_of).collect()))
    }

    /// The indices of the family of `owner`. Only those of formulas may repeat, as these add nothing to the net; but not
    /// those of records, which may differ in their other fields.
    pub fn keys(&mut self, owner: &Definition, family: &Family) -> Result<Rc<Keys>> {
        let list = match (&family.binders[..], &family.filter) {
            ([only], None) => self.static_list(&only.list)?,
            _ => {
                let mut keys = Vec::new();
                self.for_each_index(family, &mut |this| {
                    keys.push(tuple(this.bound_values(family)?));
                    this.spend(family.binders.len(), family.span)?;
                    this.within(Limit::ListLength, keys.len() as u64, family.span)
                })?;
                keys.into()
            }
        };
        if let Some(known) = self.recent.keys(&list) {
            return Ok(known);
        }
        self.spend(list.len(), family.span)?;
        let keys = Rc::new(Keys::of_bound(list, family.binders.len()));
        if matches!(owner.body(), Body::Formula(_)) && !keys.has_records() {
            return Ok(keys);
        }
        if let Some(key) = keys.first_repeat() {
            let name = &owner.name;
            let fault =
                Diagnostic::new(codes::REPEATED_INDEX, format!("`{name}` has the index {} twice", keys.spell(key)));
            return Err(fault.label(family.span, keys.summary()).into());
        }
        self.recent.keep_keys(&keys);
        Ok(keys)
    }

    /// Runs `step` with the binders of `family`, if there is one, bound to the key at `position`.
    pub fn at_index<T>(
        &mut self,
        family: Option<&Family>,
        keys: &Keys,
        position: usize,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some(family) = family else { return step(self) };
        let values = || keys.bound_at(position).iter().cloned().map(Val::Static);
        self.scoped(|this| {
            values().for_each(|value| this.bind(value));
            let bindings = family.binders.iter().zip(values());
            step(this).map_err(|fault| {
                bindings.fold(fault, |fault, (binder, value)| fault.with_binding(&binder.name, &value))
            })
        })
    }
}

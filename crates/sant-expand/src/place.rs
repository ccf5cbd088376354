//! Makes the places of an instance, or finds those outside it that it shares.

use std::rc::Rc;
use std::sync::Arc;

use sant_check::hir::{self, Body, Expr, ExprKind, Selection, Share};
use sant_check::{DefinitionId, Ty, TypeKind};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Argument, Node, Place, PlaceId};

use crate::codes;
use crate::expander::{Expander, Fault, Result, not_static};
use crate::instance::Origin;
use crate::keys::tuple;
use crate::value::{Entries, Val};

impl Expander<'_> {
    /// The places that a declaration makes in the instance at hand.
    pub fn places(&mut self, id: DefinitionId, place: &hir::Place) -> Result<Rc<Entries>> {
        let (definition, instance) = (&self.program[id], self.frame.instance);
        let keys = place.indices.as_ref().map_or(Ok(self.only_one.clone()), |family| self.keys(definition, family))?;
        let entries = Entries::new(instance, id, keys, Vec::new());
        if let Some(origin) = self.scopes.instances[instance.index()].origin.clone()
            && let Some(whole) = self.share(&origin, &entries)?
        {
            return Ok(whole);
        }
        self.make_room(&entries)?;
        let enumeration = match definition.ty().innermost() {
            Ty::Enum(named) if let TypeKind::Enum(names) = &self.program[named.id].kind => Some(names.clone()),
            _ => None,
        };
        let own = entries.values.borrow().iter().filter(|shared| shared.is_none()).count();
        self.within(Limit::Places, (self.net.places.len() + own) as u64, definition.span)?;
        for (position, value) in entries.values.borrow_mut().iter_mut().enumerate().filter(|(_, value)| value.is_none())
        {
            let name = entries.keys.member_name(&definition.name, place.indices.as_deref(), position);
            let (id, ty, span) = (PlaceId::new(self.net.places.len()), place.kind.ty(), definition.span);
            let enumeration = enumeration.clone();
            self.net.places.push(Place { name, instance, kind: place.kind, initial: ty.zero(), enumeration, span });
            *value = Some(Val::Dynamic(self.node(Node::Place(id), ty, span)?));
        }
        Ok(entries)
    }

    fn make_room(&mut self, entries: &Entries) -> Result<()> {
        if entries.values.borrow().len() < entries.len() {
            self.spend(entries.len(), self.program[entries.definition].span)?;
            entries.values.replace(vec![None; entries.len()]);
        }
        Ok(())
    }

    /// Fills in the places of `inner` that are shared. If they are just the places of one outer declaration, gives
    /// those, which takes no time however many they are.
    fn share(&mut self, origin: &Origin, inner: &Entries) -> Result<Option<Rc<Entries>>> {
        let sharing = &origin.part.sharing;
        // If the part is known by an interface, its shares name the places of that.
        let known_as = sharing.first().and_then(|share| self.program[share.inner].owner);
        let place = known_as.and_then(|(template, _)| self.program.counterpart(template, inner.definition));
        let sharing = &sharing[sharing.partition_point(|share| Some(share.inner) < place)..];
        let sharing = &sharing[..sharing.partition_point(|share| Some(share.inner) == place)];
        if sharing.is_empty() {
            return Ok(None);
        }
        let step = |this: &mut Self| {
            for share in sharing {
                if let Some(selection) = &share.selection {
                    this.share_selection(inner, selection, share)?;
                }
            }
            let Some(share) = sharing.iter().find(|share| share.selection.is_none()) else { return Ok(None) };
            let outer = this.fixed_places(&share.outer)?;
            if sharing.len() == 1 && inner.len() > 1 && Arc::ptr_eq(&outer.keys.list, &inner.keys.list) {
                return Ok(Some(outer));
            }
            this.share_rest(inner, &outer, share).map(|()| None)
        };
        let family = self.program[origin.definition].family();
        let shared = self.in_instance(origin.parent, |this| this.at_index(family, &origin.keys, origin.position, step));
        shared.map_err(|fault| fault.diagnostic.into())
    }

    fn share_selection(&mut self, inner: &Entries, selection: &Selection, share: &Share) -> Result<()> {
        self.make_room(inner)?;
        match selection {
            Selection::Family(family) => self.for_each_index(family, &mut |this| {
                let (key, outer) = (this.bound_key(family)?, this.fixed_places(&share.outer)?);
                this.share_one(inner, &key, &outer, share.outer.ty.depth() == 0, share)
            }),
            Selection::At(indices) => {
                let is_single = share.outer.ty.depth() == 0 && indices.iter().all(|index| index.ty.depth() == 0);
                let (indices, outer) = (self.place_indices(indices)?, self.fixed_places(&share.outer)?);
                for row in self.combinations(&indices, share.span)? {
                    let key = row.iter().map(|index| index.as_static().cloned()).collect::<Option<_>>();
                    self.share_one(
                        inner,
                        &tuple(key.ok_or_else(|| not_static(share.span))?),
                        &outer,
                        is_single,
                        share,
                    )?;
                }
                Ok(())
            }
        }
    }

    /// Shares all the places of `inner` that no selection has named.
    fn share_rest(&mut self, inner: &Entries, outer: &Entries, share: &Share) -> Result<()> {
        self.make_room(inner)?;
        let definition = &self.program[inner.definition];
        let is_plain = matches!(definition.body(), Body::Place(place) if place.indices.is_none());
        for (position, key) in inner.keys.list.iter().enumerate() {
            if inner.known(position).is_none() {
                self.share_one(inner, key, outer, is_plain && share.outer.ty.depth() == 0, share)?;
            }
        }
        if is_plain && outer.len() > 1 {
            let (name, outer_name) = (&definition.name, &self.program[outer.definition].name);
            self.warn(
                Diagnostic::new(codes::SHARES_FIRST, format!("`{name}` is shared with `{outer_name}[1]` alone"))
                    .label(share.span, format!("`{name}` is one place, and `{outer_name}` has {}", outer.len()))
                    .help(format!("name the place that is meant: `sharing {name} = {outer_name}[...]`")),
            );
        }
        Ok(())
    }

    /// Makes the inner place under `key` the outer one with that index, or the only one if `is_single`.
    fn share_one(
        &mut self,
        inner: &Entries,
        key: &Argument,
        outer: &Entries,
        is_single: bool,
        share: &Share,
    ) -> Result<()> {
        let position = self.position(inner, key, share.span)?;
        let outer_position = if is_single { Some(0) } else { outer.keys.position(key) };
        let Some(place) = outer_position.and_then(|position| outer.known(position)) else {
            return Err(self.unmatched(inner, key, outer, share.span));
        };
        if inner.values.borrow_mut()[position].replace(place).is_some() {
            let name = inner.keys.name(&self.program[inner.definition].name, position);
            let fault = Diagnostic::new(codes::SHARING, format!("`{name}` is shared twice"));
            return Err(fault.label(share.span, "shared again here").into());
        }
        Ok(())
    }

    fn unmatched(&self, inner: &Entries, key: &Argument, outer: &Entries, span: Span) -> Fault {
        let (name, outer_name) = (&self.program[inner.definition].name, &self.program[outer.definition].name);
        let index = inner.keys.spell(key);
        let mut fault = Diagnostic::new(
            codes::SHARING,
            format!("cannot share `{name}[{index}]`: the outer `{outer_name}` has no index {index}"),
        )
        .label(span, "places are matched by index")
        .note(format!("inside, {}; outside, {}", inner.keys.summary(), outer.keys.summary()))
        .help(format!("pair the places one by one: `sharing {name}[i in ...] = {outer_name}[...]`"));
        fault.chain = self.net.chain(inner.instance);
        fault.into()
    }

    /// The places that a path leads to, with their indices, when the marking has no say in them.
    pub fn fixed_places(&mut self, path: &Expr) -> Result<Rc<Entries>> {
        let places = match &path.kind {
            ExprKind::Entry(family, indices) => {
                let (family, indices) = (self.fixed_places(family)?, self.place_indices(indices)?);
                self.select(&family, &indices, path.span)?
            }
            _ => self.entries_of(path)?,
        };
        if let Val::Family(places) = places { Ok(places) } else { Err(not_static(path.span)) }
    }

    /// The place at `position` of a place template.
    pub fn place_at(&self, places: &Entries, position: usize) -> Result<PlaceId> {
        match places.known(position) {
            Some(Val::Dynamic(expr)) if let Node::Place(place) = self.net[expr].node => Ok(place),
            _ => Err(not_static(self.program[places.definition].span)),
        }
    }
}

//! A net as far as its author wrote it: the parts that come from libraries appear only by what their users see.

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Limit, Limits};

use super::expr::{Level, Text, call, commas};
use super::names::{Names, on_one_line};
use super::{Printer, Result};
use crate::facts::{Facts, Work};
use crate::scopes::Scopes;
use crate::{InstanceId, Net, PlaceId, ReplicaSet, TableId};

/// Where the libraries of a net begin.
#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// The parts that come from a library, and all within them.
    pub hidden: FxHashSet<InstanceId>,
    /// The outermost of those, each with the names of its `pub` places and the places that these are.
    pub parts: Vec<(InstanceId, Vec<(String, PlaceId)>)>,
    /// The tables whose lookups stand for a use of a member of such a part. They have its name, and its arguments as
    /// their entries.
    pub uses: FxHashSet<TableId>,
}

impl Net {
    /// The text of the net up to `boundary`. It is for reading and comparing, and does not compile.
    pub fn outline(&self, boundary: &Boundary, limits: &Limits) -> Result<String, Diagnostic> {
        let facts = Facts::new(self, &mut Work { limits, done: 0 })?;
        let print = |scopes: Scopes| {
            let mut printer = Printer::new(self, &facts, &scopes, Names::default(), limits.get(Limit::FileSize) / 4);
            printer.boundary = Some(boundary);
            printer.shown_places.extend(boundary.parts.iter().flat_map(|(_, places)| places).map(|(_, place)| *place));
            let model = printer.items.claim(self.name(), |_| false);
            Ok(printer.file(&model)? + &printer.library_parts(boundary))
        };
        let is_kept = |set: &ReplicaSet| set.replicas.len() > 1 && !boundary.hidden.contains(&set.parent);
        let text: Result<String> = print(Scopes::new(self, is_kept)).or_else(|_| print(Scopes::new(self, |_| false)));
        text.map_err(|_| limits.exceeded(Limit::FileSize))
    }
}

impl Printer<'_> {
    pub(super) fn is_hidden(&self, instance: InstanceId) -> bool {
        self.boundary.is_some_and(|boundary| boundary.hidden.contains(&instance))
    }

    pub(super) fn is_shown(&self, place: PlaceId) -> bool {
        !self.is_hidden(self.net[place].instance) || self.shown_places.contains(&place)
    }

    /// The use of a library's member that `table` stands for, if it stands for one.
    pub(super) fn library_use(&mut self, table: TableId) -> Result<Option<Text>> {
        if self.boundary.is_none_or(|boundary| !boundary.uses.contains(&table)) {
            return Ok(None);
        }
        let table = &self.net[table];
        let arguments = table.entries.iter().map(|(_, argument)| self.number(*argument)).collect::<Result<Vec<_>>>()?;
        let name = on_one_line(&table.name);
        Ok(Some(if arguments.is_empty() { Text::new(Level::Factor, name) } else { call(&name, arguments) }))
    }

    fn library_parts(&self, boundary: &Boundary) -> String {
        let (net, mut text) = (self.net, String::new());
        for (id, places) in &boundary.parts {
            let (part, Some(parent)) = (&net[*id], net[*id].parent) else { continue };
            if !self.scopes.is_first(self.scopes.of_instance(*id)) {
                continue;
            }
            let arguments = commas(part.arguments.iter().map(|(name, value)| format!("{name}: {value}")));
            let shared = places.iter().filter(|(_, place)| net[*place].instance != *id);
            let shares = commas(shared.map(|(name, place)| format!("{name} = {}", net.place_name(*place))));
            let sharing = if shares.is_empty() { "" } else { " sharing " };
            let line =
                format!("{} = {}({arguments}){sharing}{shares}", net.qualified(parent, &part.name), part.template);
            text += &format!("\n// {}", on_one_line(&line));
        }
        text
    }
}

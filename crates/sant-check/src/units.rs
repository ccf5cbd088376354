//! Which side of a program is written in the seconds of `std::units`. A number has no unit, so this is the only sign that
//! the times of its measures and the rates of its activities may be in different ones.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{DefinitionId, DefinitionKind, Program};

/// The modules whose default rates are per second.
const PER_SECOND: [&str; 2] = ["std/network.sant", "std/dependence.sant"];

#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    pub are_imported: bool,
    /// Whether an activity, the arguments of a part or a study may need them, or the library's default rates.
    pub are_in_rates: bool,
    pub are_in_measures: bool,
}

impl Units {
    /// `needs` holds each definition with one that it names.
    pub(crate) fn of(program: &Program, needs: &[(DefinitionId, DefinitionId)]) -> Self {
        let has = |name: &str| program.modules.iter().any(|module| module.std_name.as_deref() == Some(name));
        let mut units = Units { are_in_rates: PER_SECOND.into_iter().any(has), ..Units::default() };
        if !has("std/units.sant") {
            return units;
        }
        let module = |id: DefinitionId| program.module(program[id].module).std_name.as_deref();
        let mut users = FxHashMap::<DefinitionId, Vec<DefinitionId>>::default();
        needs.iter().for_each(|(user, needed)| users.entry(*needed).or_default().push(*user));
        let ids = (0..program.definitions.len()).map(DefinitionId::new);
        let mut pending: Vec<DefinitionId> = ids.filter(|id| module(*id) == Some("std/units.sant")).collect();
        let mut seen = FxHashSet::default();
        while let Some(id) = pending.pop() {
            match program[id].kind {
                DefinitionKind::Activity | DefinitionKind::Part | DefinitionKind::Study => units.are_in_rates = true,
                DefinitionKind::Measure => units.are_in_measures = true,
                _ => pending.extend(users.get(&id).into_iter().flatten().filter(|user| seen.insert(**user))),
            }
        }
        Units { are_imported: true, ..units }
    }
}

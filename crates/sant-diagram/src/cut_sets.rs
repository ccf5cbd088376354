//! The minimal cut sets of a condition over events, as a zero-suppressed diagram (Minato 1993; Rauzy 1993), which
//! counts them without listing them.

use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use sant_diagnostics::{Monitor, id_type};
use sant_net::Fold;

use crate::build::Builder;
use crate::diagram::{Diagram, NodeId};
use crate::order::{Atom, Order, within_growing_budget};
use crate::outcome::Operator;
use crate::{Budget, Exhausted, FormulaId, Formulas, Variable, VariableId};

id_type!(
    /// A family of sets of events.
    FamilyId
);

const NO_SETS: FamilyId = FamilyId(0);
const THE_EMPTY_SET: FamilyId = FamilyId(1);

/// The sets without the event at `level`, and those with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Family {
    level: u32,
    without: FamilyId,
    with: FamilyId,
}

#[derive(Debug)]
pub struct CutSets {
    /// The event at each level.
    events: Vec<VariableId>,
    /// Each comes after its two parts.
    families: IndexSet<Family, FxBuildHasher>,
    root: FamilyId,
    /// Whether no event can make the condition false again. If one can, a cut set suffices only with no other event.
    pub is_monotone: bool,
}

impl CutSets {
    /// The least sets of events that make `root` true. Each variable has two classes, of which the second is its event.
    pub fn of(formulas: &Formulas, root: FormulaId, variables: &[Variable], budget: Budget) -> Result<Self, Exhausted> {
        let normal = (!formulas.may_fail(variables)).then(|| crate::normalize::normalize(formulas, root));
        let (formulas, root) = normal.as_ref().map_or((formulas, root), |(formulas, root)| (formulas, *root));
        let atoms = |order: Order| order.atoms(formulas, root, &|_| false);
        within_growing_budget(atoms, budget.edges, |atoms, edges| {
            let events: Vec<VariableId> = atoms
                .iter()
                .filter_map(|atom| if let Atom::Variable(event) = atom { Some(*event) } else { None })
                .collect();
            let diagram = Diagram::new(vec![2; events.len()], Budget { edges, ..budget });
            let levels = events.iter().copied().zip(0..).collect();
            let mut builder = Builder { formulas, variables, levels, built: FxHashMap::default(), diagram };
            let top = builder.build(root).map_err(|why| builder.diagram.abandoned(why))?;
            let terminal = |family| Family { level: u32::MAX, without: family, with: family };
            let families = [NO_SETS, THE_EMPTY_SET].map(terminal).into_iter().collect();
            let cut_sets = CutSets { events, families, root: NO_SETS, is_monotone: true };
            let (minimal, remaining) = Default::default();
            let mut search = Search { diagram: builder.diagram, cut_sets, minimal, remaining };
            search.cut_sets.root = search.minimal_solutions(top).map_err(|why| search.diagram.abandoned(why))?;
            Ok(search.cut_sets)
        })
    }

    /// A value for each family that the root needs, from those of its two parts.
    fn fold<T: Clone>(&self, no_sets: T, the_empty_set: T, combine: impl Fn(VariableId, &T, &T) -> T) -> Vec<T> {
        let mut is_needed = vec![false; self.families.len()];
        is_needed[self.root.index()] = true;
        for (position, family) in self.families.iter().enumerate().rev() {
            if is_needed[position] {
                (is_needed[family.without.index()], is_needed[family.with.index()]) = (true, true);
            }
        }
        let mut values = vec![no_sets.clone(), the_empty_set];
        for (family, is_needed) in self.families.iter().zip(is_needed).skip(2) {
            let (without, with) = (&values[family.without.index()], &values[family.with.index()]);
            values.push(if is_needed {
                combine(self.events[family.level as usize], without, with)
            } else {
                no_sets.clone()
            });
        }
        values
    }

    /// The number of cut sets of each order from 0, which is the greatest `u64` if it is at least that.
    pub fn by_order(&self) -> Vec<u64> {
        let mut counts = self.fold(Vec::new(), vec![1_u64], |_, without, with| {
            let count = |order: usize| {
                let longer = order.checked_sub(1).and_then(|order| with.get(order));
                without.get(order).unwrap_or(&0).saturating_add(*longer.unwrap_or(&0))
            };
            (0..without.len().max(with.len() + 1)).map(count).collect()
        });
        counts.swap_remove(self.root.index())
    }

    /// Up to `count` cut sets with the greatest products of the probabilities of their events, the greatest first.
    pub fn likeliest(
        &self,
        probabilities: &[f64],
        count: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<VariableId>>, Exhausted> {
        // Costs are negative logarithms in fixed point, so that sums in any order tie exactly.
        const SCALE: f64 = 1e9;
        let cost =
            |event: VariableId| (-probabilities[event.index()].clamp(f64::MIN_POSITIVE, 1.0).ln() * SCALE) as u64;
        let cheapest = self.fold(u64::MAX, 0, |event, without, with| (*without).min(with.saturating_add(cost(event))));
        // Of equal costs the latest entry goes first, so that ties are followed to their ends one by one.
        let mut queue =
            BinaryHeap::from([(std::cmp::Reverse(cheapest[self.root.index()]), 0, self.root, 0_u64, Vec::new())]);
        let (mut found, mut entries) = (Vec::new(), 0_u64);
        while let Some((_, _, id, spent, events)) = queue.pop().filter(|_| found.len() < count) {
            if id == THE_EMPTY_SET {
                if monitor.should_stop() {
                    return Err(Exhausted::Stopped);
                }
                found.push(events);
            } else if id != NO_SETS {
                let family = self.families[id.index()];
                let event = self.events[family.level as usize];
                let more = [events.as_slice(), &[event]].concat();
                for (part, spent, events) in [(family.without, spent, events), (family.with, spent + cost(event), more)]
                {
                    entries += 1;
                    queue.push((
                        std::cmp::Reverse(spent.saturating_add(cheapest[part.index()])),
                        entries,
                        part,
                        spent,
                        events,
                    ));
                }
            }
        }
        Ok(found)
    }
}

struct Search<'a> {
    diagram: Diagram<'a>,
    cut_sets: CutSets,
    minimal: FxHashMap<NodeId, FamilyId>,
    remaining: FxHashMap<(FamilyId, FamilyId), FamilyId>,
}

/// An entry of the tables here takes about as much memory as so many steps of `apply` may.
const STEPS_FOR_EACH_ENTRY: usize = 16;

impl Search<'_> {
    fn family(&mut self, level: u32, without: FamilyId, with: FamilyId) -> FamilyId {
        if with == NO_SETS {
            without
        } else {
            FamilyId::new(self.cut_sets.families.insert_full(Family { level, without, with }).0)
        }
    }

    fn minimal_solutions(&mut self, node: NodeId) -> Result<FamilyId, Exhausted> {
        if node.is_terminal() {
            return Ok(if node == NodeId::TRUE { THE_EMPTY_SET } else { NO_SETS });
        }
        if let Some(known) = self.minimal.get(&node) {
            return Ok(*known);
        }
        let (absent, present) = (self.diagram.children(node)[0], self.diagram.children(node)[1]);
        let (without, with) = (self.minimal_solutions(absent)?, self.minimal_solutions(present)?);
        if self.cut_sets.is_monotone {
            self.cut_sets.is_monotone = self.diagram.apply(Operator::Fold(Fold::Any), absent, present)? == present;
        }
        let with = self.without_supersets(with, without)?;
        let family = self.family(self.diagram.level(node), without, with);
        self.minimal.insert(node, family);
        Ok(family)
    }

    /// The sets of `sets` that hold none of `smaller`. Both are families of which no set holds another.
    fn without_supersets(&mut self, sets: FamilyId, smaller: FamilyId) -> Result<FamilyId, Exhausted> {
        if sets == NO_SETS || smaller == THE_EMPTY_SET || sets == smaller {
            return Ok(NO_SETS);
        }
        if smaller == NO_SETS || sets == THE_EMPTY_SET {
            return Ok(sets);
        }
        if let Some(known) = self.remaining.get(&(sets, smaller)) {
            return Ok(*known);
        }
        (0..STEPS_FOR_EACH_ENTRY).try_for_each(|_| self.diagram.step())?;
        let (own, other) = (self.cut_sets.families[sets.index()], self.cut_sets.families[smaller.index()]);
        let left = if own.level > other.level {
            self.without_supersets(sets, other.without)?
        } else {
            let (other_without, other_with) =
                if own.level == other.level { (other.without, other.with) } else { (smaller, NO_SETS) };
            let without = self.without_supersets(own.without, other_without)?;
            let with = self.without_supersets(own.with, other_with)?;
            let with = self.without_supersets(with, other_without)?;
            self.family(own.level, without, with)
        };
        self.remaining.insert((sets, smaller), left);
        Ok(left)
    }
}

//! What an event does to a set of states, level by level.
//!
//! A plain event needs only its automaton. What a general event writes to a level may depend on the levels below it, so
//! its relation is built from the bottom up, for just the set that it is applied to.
//!
//! The plain events that begin at one level are applied as one bundle, which splits only where they differ. Hundreds of
//! events that share a place then walk the diagram once, and their results are joined before they are saturated.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::budget::Stop;
use crate::events::Kind;
use crate::forest::{Forest, LOOKUP_STEPS, NodeId};
use crate::interner::{Interner, map_bytes};
use crate::levels::Local;
use crate::reader::{ClassId, Reader};

/// What is left of an event, for all levels from one downwards: a class of a plain event, a bundle of such
/// classes, or a table of moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Relation(u32);

impl Relation {
    pub const IDENTITY: Relation = Relation(ClassId::ENABLED.0);
    const NOTHING: Relation = Relation(ClassId::DISABLED.0);
    const BUNDLE: u32 = 1 << 30;
    const TABLE: u32 = 1 << 31;
}

/// A local state, what it becomes, and the relation for the levels below.
type Row = (Local, Local, Relation);

/// The moves from one local state. It borrows nothing, so that they can be followed while they are read.
pub(crate) struct Moves {
    only: Option<(Local, Relation)>,
    rows: Range<usize>,
}

impl Moves {
    #[inline]
    fn plain((target, next): (Local, ClassId)) -> Self {
        Moves { only: (next > ClassId::FAULTY).then_some((target, Relation(next.0))), rows: 0..0 }
    }

    #[inline]
    pub fn next(&mut self, relations: &Relations) -> Option<(Local, Relation)> {
        self.only.take().or_else(|| self.rows.next().map(|row| relations.tables.at(row)).map(|row| (row.1, row.2)))
    }
}

pub(crate) struct Relations<'a> {
    pub reader: Reader<'a>,
    /// For each level, the events whose footprints begin there.
    pub starting: Vec<Vec<usize>>,
    /// For each level, the plain events that begin there as one relation, and the general ones.
    pub bundled: Vec<(Relation, Vec<usize>)>,
    /// The relation for the classes that wait for lower levels, and then the classes that read the next level.
    bundles: Interner<Relation>,
    /// The table of the moves of a bundle from a local state.
    bundle_moves: FxHashMap<(Relation, Local), u32>,
    /// Rows in order.
    tables: Interner<Row>,
    /// For a class and a set below it: each content that the written levels above can get, with the relation for the
    /// members of the set that give them that content.
    learned: FxHashMap<(ClassId, NodeId), Range<usize>>,
    branches: Vec<(u32, Relation)>,
}

impl<'a> Relations<'a> {
    pub fn new(reader: Reader<'a>) -> Self {
        let mut starting = vec![Vec::new(); reader.levels.len()];
        reader.events.iter().enumerate().for_each(|(number, event)| starting[event.read[0]].push(number));
        let (bundled, bundles, bundle_moves, tables, learned, branches) = Default::default();
        let mut relations = Relations { reader, starting, bundled, bundles, bundle_moves, tables, learned, branches };
        for level in 0..relations.starting.len() {
            let events = &relations.reader.events;
            let (general, plain): (Vec<usize>, Vec<usize>) =
                relations.starting[level].iter().partition(|event| events[**event].event.kind == Kind::General);
            let bundle = relations.bundle(plain.iter().map(|event| events[*event].start).collect());
            relations.bundled.push((bundle, general));
        }
        relations
    }

    /// The union of `classes`, each of which has a level left to read.
    fn bundle(&mut self, mut classes: Vec<ClassId>) -> Relation {
        let level = |class: &ClassId| self.reader.classes[class.index()].level;
        classes.sort_unstable_by_key(|class| (level(class), *class));
        let mut lower = Relation::NOTHING;
        for alike in classes.chunk_by(|a, b| level(a) == level(b)).rev() {
            let parts: Vec<Relation> = std::iter::once(lower).chain(alike.iter().map(|it| Relation(it.0))).collect();
            lower = match parts[..] {
                [Relation::NOTHING, only] => only,
                _ => Relation(Relation::BUNDLE + self.bundles.insert(&parts).0),
            };
        }
        lower
    }

    fn moves_of_bundle(
        &mut self,
        forest: &mut Forest,
        bundle: Relation,
        level: usize,
        local: Local,
    ) -> Result<Moves, Stop> {
        let parts = self.bundles.get(bundle.0 - Relation::BUNDLE);
        if self.reader.classes[parts[1].0 as usize].level != Some(level) {
            return Ok(Moves { only: Some((local, bundle)), rows: 0..0 });
        }
        if let Some(table) = self.bundle_moves.get(&(bundle, local)) {
            return Ok(Moves { only: None, rows: self.tables.positions(*table) });
        }
        forest.budget.spent += LOOKUP_STEPS * parts.len() as u64;
        // Those that wait stay apart from those that have read, or there would be a bundle for each subset of events.
        let mut rows = Vec::from_iter((parts[0] != Relation::NOTHING).then_some((local, local, parts[0])));
        let steps = parts[1..].iter().map(|class| self.reader.plain_step(ClassId(class.0), local, &mut forest.budget));
        let mut steps = steps.collect::<Result<Vec<_>, Stop>>()?;
        steps.retain(|(_, next)| *next > ClassId::FAULTY);
        steps.sort_unstable();
        for alike in steps.chunk_by(|a, b| a.0 == b.0 && (a.1 == ClassId::ENABLED) == (b.1 == ClassId::ENABLED)) {
            let rest = match alike[0].1 {
                ClassId::ENABLED => Relation::IDENTITY,
                _ => self.bundle(alike.iter().map(|(_, next)| *next).collect()),
            };
            rows.push((local, alike[0].0, rest));
        }
        let table = self.table(rows.into_iter());
        self.bundle_moves.insert((bundle, local), table);
        Ok(Moves { only: None, rows: self.tables.positions(table) })
    }

    /// One relation for all those that are known to do the same as `relation`.
    pub fn representative(&self, relation: Relation) -> Relation {
        let class = (relation.0 < Relation::BUNDLE).then(|| &self.reader.classes[relation.0 as usize]);
        class.and_then(|class| class.alike).map_or(relation, |alike| Relation(alike.0))
    }

    /// Checks the budget if that is due.
    #[inline]
    pub fn check(&self, forest: &mut Forest, other_bytes: impl Fn() -> usize) -> Result<(), Stop> {
        if !forest.budget.is_due() {
            return Ok(());
        }
        let own = self.reader.bytes() + self.tables.bytes() + map_bytes(&self.learned) + 8 * self.branches.len();
        let bundles = self.bundles.bytes() + map_bytes(&self.bundle_moves);
        forest.budget.check(forest.bytes() + own + bundles + other_bytes(), forest.largest)
    }

    /// The moves of `event` at its top level from `local`, with relations that are complete for the set `below`.
    #[inline]
    pub fn start(&mut self, forest: &mut Forest, event: usize, local: Local, below: NodeId) -> Result<Moves, Stop> {
        let placed = &self.reader.events[event];
        if !matches!(placed.event.kind, Kind::General) {
            return Ok(Moves::plain(self.reader.plain_step(placed.start, local, &mut forest.budget)?));
        }
        let mut rows = Vec::new();
        self.add_rows(forest, placed.start, placed.read[0], (local, below), &mut rows)?;
        let table = self.table(rows.iter().map(|(_, row)| *row));
        Ok(Moves { only: None, rows: self.tables.positions(table) })
    }

    /// The moves of `relation` at `level` from `local`.
    #[inline]
    pub fn moves(
        &mut self,
        forest: &mut Forest,
        relation: Relation,
        level: usize,
        local: Local,
    ) -> Result<Moves, Stop> {
        if relation.0 < Relation::BUNDLE {
            let class = ClassId(relation.0);
            if self.reader.classes[class.index()].level != Some(level) {
                return Ok(Moves::plain((local, class)));
            }
            return Ok(Moves::plain(self.reader.plain_step(class, local, &mut forest.budget)?));
        }
        if relation.0 < Relation::TABLE {
            return self.moves_of_bundle(forest, relation, level, local);
        }
        let table = relation.0 - Relation::TABLE;
        let (rows, start) = (self.tables.get(table), self.tables.positions(table).start);
        let (first, end) = (rows.partition_point(|row| row.0 < local), rows.partition_point(|row| row.0 <= local));
        Ok(Moves { only: None, rows: start + first..start + end })
    }

    fn table(&mut self, rows: impl Iterator<Item = Row>) -> u32 {
        self.tables.insert(&rows.collect::<Vec<_>>()).0
    }

    /// Appends the rows for one edge at `level`, each with the content that it gives to the written levels above.
    fn add_rows(
        &mut self,
        forest: &mut Forest,
        class: ClassId,
        level: usize,
        (local, below): (Local, NodeId),
        rows: &mut Vec<(u32, Row)>,
    ) -> Result<(), Stop> {
        let (event, is_read) = {
            let class = &self.reader.classes[class.index()];
            (class.event, class.level == Some(level))
        };
        forest.budget.spent += LOOKUP_STEPS;
        let next = if is_read { self.reader.step(class, local, &mut forest.budget)? } else { class };
        if next <= ClassId::FAULTY {
            return Ok(());
        }
        let is_written = is_read && self.reader.events[event].written.binary_search(&level).is_ok();
        for branch in self.learn(forest, next, level + 1, below)? {
            let (content, relation) = self.branches[branch];
            forest.budget.spent += 2 * LOOKUP_STEPS;
            match self.reader.targets.get(content).split_last().filter(|_| is_written) {
                Some((&target, above)) => {
                    let above = above.to_vec();
                    rows.push((self.reader.targets.insert(&above).0, (local, target, relation)));
                }
                None => rows.push((content, (local, local, relation))),
            }
        }
        Ok(())
    }

    fn learn(&mut self, forest: &mut Forest, class: ClassId, level: usize, node: NodeId) -> Result<Range<usize>, Stop> {
        let is_read_to_end = self.reader.classes[class.index()].level.is_none();
        let key = (class, if is_read_to_end { NodeId::END } else { node });
        if let Some(branches) = self.learned.get(&key) {
            return Ok(branches.clone());
        }
        self.check(forest, || 0)?;
        let mut branches = Vec::new();
        if is_read_to_end {
            let outcomes = &self.reader.outcomes[self.reader.classes[class.index()].outcomes.clone()];
            branches.extend(outcomes.iter().map(|content| (*content, Relation::IDENTITY)));
            branches.sort_unstable();
            branches.dedup();
        } else {
            let mut rows = Vec::new();
            for position in forest.positions(node) {
                self.add_rows(forest, class, level, forest.edge(position), &mut rows)?;
            }
            rows.sort_unstable();
            for alike in rows.chunk_by(|a, b| a.0 == b.0) {
                branches.push((alike[0].0, Relation(Relation::TABLE + self.table(alike.iter().map(|(_, row)| *row)))));
            }
        }
        let first = self.branches.len();
        self.branches.extend(branches);
        self.learned.insert(key, first..self.branches.len());
        Ok(first..self.branches.len())
    }
}

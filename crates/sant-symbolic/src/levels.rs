//! The levels of a diagram: the cells of a state that each holds, and the local states that have been found for it.

use std::ops::Range;

use sant_diagnostics::id_type;
use sant_engine::Cell;
use sant_net::Net;

use crate::budget::Stop;
use crate::interner::Interner;

/// A place with more contents than this is a counter that a diagram only lists, or else it is unbounded.
const MOST_CONTENTS: usize = 1 << 16;

id_type!(
    /// The content of the cells of one level, numbered as found.
    pub(crate) Local
);

#[derive(Debug)]
pub(crate) struct Levels {
    /// The cells of each level, from the top.
    cells: Vec<Vec<usize>>,
    /// There is no level for a cell that nothing changes.
    level_of: Vec<Option<usize>>,
    locals: Vec<Interner<Cell>>,
    /// A state, for the cells that have no level.
    base: Vec<Cell>,
    content: Vec<Cell>,
}

impl Levels {
    pub fn new(cells: Vec<Vec<usize>>, base: Vec<Cell>) -> Self {
        let mut level_of = vec![None; base.len()];
        for (level, cells) in cells.iter().enumerate() {
            cells.iter().for_each(|cell| level_of[*cell] = Some(level));
        }
        let locals = cells.iter().map(|_| Interner::default()).collect();
        Levels { cells, level_of, locals, base, content: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn base(&self) -> &[Cell] {
        &self.base
    }

    pub fn cells(&self, level: usize) -> &[usize] {
        &self.cells[level]
    }

    #[inline]
    pub fn level_of(&self, cell: usize) -> Option<usize> {
        self.level_of[cell]
    }

    /// The levels that hold `cells`, from the top.
    pub fn holding(&self, cells: &[usize]) -> Vec<usize> {
        let mut levels: Vec<usize> = cells.iter().filter_map(|cell| self.level_of[*cell]).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    pub fn content(&self, level: usize, local: Local) -> &[Cell] {
        self.locals[level].get(local.0)
    }

    /// Sets the cells of `level` in `state`.
    pub fn write(&self, level: usize, local: Local, state: &mut [Cell]) {
        self.cells[level].iter().zip(self.content(level, local)).for_each(|(cell, content)| state[*cell] = *content);
    }

    /// The local state that `state` has at `level`.
    pub fn read(&mut self, net: &Net, level: usize, state: &[Cell]) -> Result<Local, Stop> {
        self.content.clear();
        self.content.extend(self.cells[level].iter().map(|cell| state[*cell]));
        let (number, _) = self.locals[level].insert(&self.content);
        if let [cell] = self.cells[level][..]
            && number as usize >= MOST_CONTENTS
        {
            let holder = match net.place_ids().nth(cell) {
                Some(place) => format!("`{}`", net.place_name(place)),
                None => "the phase of a delay".into(),
            };
            return Err(Stop::Unsuited(format!("{holder} takes more than {MOST_CONTENTS} values").into()));
        }
        Ok(Local(number))
    }

    pub fn path(&mut self, net: &Net, state: &[Cell]) -> Result<Vec<Local>, Stop> {
        (0..self.len()).map(|level| self.read(net, level, state)).collect()
    }

    pub fn state(&self, path: &[Local]) -> Vec<Cell> {
        let mut state = self.base.clone();
        path.iter().enumerate().for_each(|(level, local)| self.write(level, *local, &mut state));
        state
    }

    pub fn bytes(&self) -> usize {
        self.locals.iter().map(Interner::bytes).sum()
    }
}

/// All the replicas of a `rep` that lies in no other. Lumping sorts them, so their cells make one level.
#[derive(Clone, Debug)]
pub(crate) struct Lumped {
    pub places: Range<usize>,
    pub activities: Range<usize>,
}

pub(crate) fn outermost_replicas(net: &Net) -> Vec<Lumped> {
    let mut is_inside = vec![false; net.instances.len()];
    for set in net.replica_sets.iter().filter(|set| set.replicas.len() > 1) {
        set.replicas.iter().for_each(|replica| is_inside[replica.index()] = true);
    }
    for (index, instance) in net.instances.iter().enumerate() {
        is_inside[index] |= instance.parent.is_some_and(|parent| is_inside[parent.index()]);
    }
    let outermost = net.replica_sets.iter().filter(|set| set.replicas.len() > 1 && !is_inside[set.parent.index()]);
    let whole = |set: &sant_net::ReplicaSet| Lumped {
        places: set.places(0).start..set.places(set.replicas.len() - 1).end,
        activities: set.activities(0).start..set.activities(set.replicas.len() - 1).end,
    };
    outermost.map(whole).collect()
}

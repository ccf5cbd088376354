//! Shortest paths to wanted states. Saturation does not know distances, so the states are found again breadth first,
//! one set for each distance, and a path is followed back through those sets.

use rustc_hash::FxHashSet;

use crate::budget::Stop;
use crate::forest::{Forest, LOOKUP_STEPS, NodeId};
use crate::levels::Local;
use crate::relations::{Relation, Relations};
use crate::saturation::{Closure, Images};
use crate::selection::{Selection, Wanted};

/// The states from an initial one to a wanted one.
pub(crate) type Path = Vec<Vec<Local>>;

/// Adds to `paths` a shortest one to each of the nearest wanted states, until it has `most`. What it has added stands
/// even if it is stopped.
pub(crate) fn nearest(
    forest: &mut Forest,
    relations: &mut Relations,
    initial: NodeId,
    (wanted, most): (Wanted, usize),
    paths: &mut Vec<Path>,
) -> Result<(), Stop> {
    let (mut images, mut selection) = (Images::new(Closure::None, relations.starting.len()), Selection::new(wanted));
    let (mut layers, mut layer, mut seen) = (Vec::new(), initial, initial);
    while layer != NodeId::EMPTY {
        let mut found = selection.of(forest, relations, 0, layer)?;
        while found != NodeId::EMPTY {
            let state = forest.first(found);
            let only = forest.singleton(&state);
            found = forest.difference(found, only);
            paths.push(path_to(forest, relations, &layers, state)?);
            if paths.len() >= most {
                return Ok(());
            }
        }
        layers.push(layer);
        let image = images.of(forest, relations, 0, layer)?;
        layer = forest.difference(image, seen);
        seen = forest.union(seen, layer);
    }
    Ok(())
}

fn path_to(forest: &mut Forest, relations: &mut Relations, layers: &[NodeId], end: Vec<Local>) -> Result<Path, Stop> {
    let mut path = vec![end];
    for layer in layers.iter().rev() {
        let target = &path[path.len() - 1];
        let mut search = Predecessor { forest, relations, target, source: target.clone(), tried: FxHashSet::default() };
        if !search.in_set(*layer)? {
            return Err(Stop::Unsuited("a trace could not be followed back".into()));
        }
        let source = search.source;
        path.push(source);
    }
    path.reverse();
    Ok(path)
}

/// The search for a state that leads to `target`. `source` is changed only on the way back from a success.
struct Predecessor<'a, 'net> {
    forest: &'a mut Forest,
    relations: &'a mut Relations<'net>,
    target: &'a [Local],
    source: Vec<Local>,
    tried: FxHashSet<(Relation, NodeId)>,
}

impl Predecessor<'_, '_> {
    fn in_set(&mut self, mut node: NodeId) -> Result<bool, Stop> {
        for level in 0..self.target.len() {
            for event in self.relations.starting[level].clone() {
                for position in self.forest.positions(node) {
                    let (local, child) = self.forest.edge(position);
                    let mut moves = self.relations.start(self.forest, event, local, child)?;
                    while let Some((target, rest)) = moves.next(self.relations) {
                        if target == self.target[level] && self.below(rest, level + 1, child)? {
                            self.source[level] = local;
                            return Ok(true);
                        }
                    }
                }
            }
            node = self.forest.child(node, self.target[level]);
        }
        Ok(false)
    }

    fn below(&mut self, relation: Relation, level: usize, node: NodeId) -> Result<bool, Stop> {
        self.forest.budget.spent += LOOKUP_STEPS;
        if !self.tried.insert((relation, node)) {
            return Ok(false);
        }
        if relation == Relation::IDENTITY {
            return Ok(self.forest.contains(node, &self.target[level..]));
        }
        self.relations.check(self.forest, || 0)?;
        for position in self.forest.positions(node) {
            let (local, child) = self.forest.edge(position);
            let mut moves = self.relations.moves(self.forest, relation, level, local)?;
            while let Some((target, rest)) = moves.next(self.relations) {
                if target == self.target[level] && self.below(rest, level + 1, child)? {
                    self.source[level] = local;
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

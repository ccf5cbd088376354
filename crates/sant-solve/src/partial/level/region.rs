//! A set of markings as the paths of a decision diagram. The greatest value of a sum over the places is a longest path.

use rustc_hash::FxHashMap;
use sant_structure::formulas::Range;

use super::reachable::ContentId;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    pub content: ContentId,
}

/// It is never empty. Every edge lies on a path from node 0 to `end`, and comes after those that lead to it.
#[derive(Clone, Debug)]
pub(super) struct Region {
    edges: Vec<Edge>,
    end: usize,
}

impl Region {
    /// The paths to the node with the highest number, if there are any.
    pub fn new(edges: Vec<Edge>) -> Option<Self> {
        let end = edges.iter().map(|edge| edge.to as usize).max()?;
        Some(Region { edges, end })
    }

    pub fn edges(&self) -> usize {
        self.edges.len()
    }

    /// Whether each of so many contents occurs.
    pub fn possible(&self, contents: usize) -> Vec<bool> {
        let mut possible = vec![false; contents];
        self.edges.iter().for_each(|edge| possible[edge.content.index()] = true);
        possible
    }

    /// The same among the markings that have the content `given`.
    pub fn possible_with(&self, contents: usize, given: ContentId) -> Vec<bool> {
        let (mut is_below, mut is_above) = (vec![false; self.end + 1], vec![false; self.end + 1]);
        let mut possible = vec![false; contents];
        for edge in &self.edges {
            if edge.content == given || is_below[edge.from as usize] {
                is_below[edge.to as usize] = true;
                possible[edge.content.index()] = true;
            }
        }
        for edge in self.edges.iter().rev() {
            if edge.content == given || is_above[edge.to as usize] {
                is_above[edge.from as usize] = true;
                possible[edge.content.index()] = true;
            }
        }
        possible
    }

    /// For each node, the range of the sum of `addends` from there to the end.
    fn rests(&self, addends: &[f64]) -> Vec<Range> {
        let mut rests = vec![Range { low: f64::INFINITY, high: f64::NEG_INFINITY }; self.end + 1];
        rests[self.end] = Range::point(0.0);
        for edge in self.edges.iter().rev() {
            let (addend, rest) = (addends[edge.content.index()], rests[edge.to as usize]);
            let through = Range { low: rest.low + addend, high: rest.high + addend };
            rests[edge.from as usize] = rests[edge.from as usize].hull(through);
        }
        rests
    }

    /// The range of the sum of the `addends` of a marking's contents.
    pub fn range(&self, addends: &[f64]) -> Range {
        self.rests(addends)[0]
    }

    /// The greatest such sum, and the contents of a marking that has it, in the order of the places.
    pub fn greatest(&self, addends: &[f64]) -> (f64, Vec<ContentId>) {
        let mut best: Vec<(f64, Option<&Edge>)> = vec![(0.0, None); self.end + 1];
        for edge in self.edges.iter().rev() {
            let through = addends[edge.content.index()] + best[edge.to as usize].0;
            let so_far = &mut best[edge.from as usize];
            if so_far.1.is_none() || through > so_far.0 {
                *so_far = (through, Some(edge));
            }
        }
        let path = std::iter::successors(best[0].1, |edge| best[edge.to as usize].1);
        let mut contents: Vec<ContentId> = path.map(|edge| edge.content).collect();
        contents.sort_unstable();
        (best[0].0, contents)
    }

    /// The markings in which the sum of the `addends`, which are whole numbers, lies within `wanted`.
    pub fn restricted(&self, addends: &[f64], wanted: Range) -> Option<Region> {
        let rests = self.rests(addends);
        // A copy of a node for each sum so far, and one for all the sums that the rest cannot take out of the range.
        let copy_for = |node: usize, sum: f64| {
            let (low, high) = (sum + rests[node].low, sum + rests[node].high);
            let is_settled = wanted.contains(low) && wanted.contains(high);
            (low <= wanted.high && high >= wanted.low).then_some((!is_settled).then_some(sum as i64))
        };
        let mut copies: Vec<Vec<(Option<i64>, u32)>> = vec![Vec::new(); self.end + 1];
        copies[0].push((copy_for(0, 0.0)?, 0));
        let (mut numbers, mut edges) = (FxHashMap::default(), Vec::new());
        for edge in &self.edges {
            for position in 0..copies[edge.from as usize].len() {
                let (sum, from) = copies[edge.from as usize][position];
                let after = |sum: i64| copy_for(edge.to as usize, sum as f64 + addends[edge.content.index()]);
                let Some(sum) = sum.map_or(Some(None), after) else { continue };
                let next = numbers.len() as u32 + 1;
                let to = *numbers.entry((edge.to, sum)).or_insert(next);
                if to == next {
                    copies[edge.to as usize].push((sum, to));
                }
                edges.push(Edge { from, to, ..*edge });
            }
        }
        let mut leads_to_end = vec![false; numbers.len() + 1];
        leads_to_end[*numbers.get(&(self.end as u32, None))? as usize] = true;
        edges.iter().rev().for_each(|edge| leads_to_end[edge.from as usize] |= leads_to_end[edge.to as usize]);
        edges.retain(|edge| leads_to_end[edge.to as usize]);
        Region::new(edges)
    }

    /// The contents of each marking, in the order of the places, unless there are more than `most`.
    pub fn markings(&self, most: usize) -> Option<Vec<Vec<ContentId>>> {
        let mut counts = vec![0.0; self.end + 1];
        counts[self.end] = 1.0;
        let mut out_of = vec![Vec::new(); self.end + 1];
        for edge in self.edges.iter().rev() {
            counts[edge.from as usize] += counts[edge.to as usize];
            out_of[edge.from as usize].push(edge);
        }
        if counts[0] > most as f64 {
            return None;
        }
        let mut pending: Vec<(usize, &Edge)> = out_of[0].iter().map(|edge| (0, *edge)).collect();
        let (mut path, mut markings) = (Vec::new(), Vec::new());
        while let Some((depth, edge)) = pending.pop() {
            path.truncate(depth);
            path.push(edge.content);
            pending.extend(out_of[edge.to as usize].iter().map(|next| (depth + 1, *next)));
            if edge.to as usize == self.end {
                let mut marking = path.clone();
                marking.sort_unstable();
                markings.push(marking);
            }
        }
        Some(markings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four places, of which place `p` has the contents `2p` and `2p + 1`.
    fn cube() -> Region {
        Region::new((0..8).map(|it| Edge { from: it / 2, to: it / 2 + 1, content: ContentId(it) }).collect()).unwrap()
    }

    #[test]
    fn a_sum_selects_its_markings() {
        let addends = [0.0, 2.0, 0.0, 2.0, 0.0, 2.0, 0.0, -4.0];
        let count =
            |low, high| cube().restricted(&addends, Range { low, high }).map(|it| it.markings(16).unwrap().len());
        assert_eq!(
            [count(0.0, 0.0), count(1.0, 1.0), count(3.0, 9.0), count(-4.0, 6.0)],
            [Some(4), None, Some(4), Some(16)]
        );
        let balanced = cube().restricted(&addends, Range::point(0.0)).unwrap();
        let (greatest, contents) = balanced.greatest(&[0.0, 1.0, 0.0, 5.0, 0.0, 3.0, 0.0, -1.0]);
        assert_eq!((greatest, contents), (7.0, [0, 3, 5, 7].map(ContentId).to_vec()));
        assert_eq!(balanced.possible_with(8, ContentId(6)), [true, false, true, false, true, false, true, false]);
    }
}

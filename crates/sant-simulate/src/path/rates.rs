//! The rates of the exponential activities, as a tree of sums from which the next to complete is drawn.
//!
//! A sum is always taken afresh from its parts. Adding and subtracting changes would leave the rounding of a rate of
//! 1e4 behind, to swamp one of 1e-20.

use crate::model::Slot;

const WIDTH: usize = 16;

/// Rates, or the sums of the nodes below, in four rows of four. Short rows keep the chains of additions short.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Node([[f64; 4]; 4]);

impl Node {
    #[inline(always)]
    fn running(&self) -> [f64; 4] {
        running(self.0.map(|row| running(row)[3]))
    }

    #[inline(always)]
    fn set(&mut self, entry: usize, value: f64) {
        self.0[entry / 4 % 4][entry % 4] = value;
    }

    /// The entry that holds `point`, which becomes relative to it.
    #[inline(always)]
    fn find(&self, rows: [f64; 4], point: &mut f64) -> usize {
        let row = descend(rows, point);
        4 * row + descend(running(self.0[row]), point)
    }
}

#[inline(always)]
fn running([a, b, c, d]: [f64; 4]) -> [f64; 4] {
    [a, a + b, a + b + c, a + b + c + d]
}

/// The one of four parts that holds `point`. Counting takes no branch that could be mispredicted.
#[inline(always)]
fn descend([a, b, c, total]: [f64; 4], point: &mut f64) -> usize {
    if *point >= total {
        // Rounding has put the point past the end, where there may be only empty parts.
        std::hint::cold_path();
        *point = total.next_down();
    }
    let part = usize::from(a <= *point) + usize::from(b <= *point) + usize::from(c <= *point);
    *point -= [0.0, a, b, c][part];
    part
}

#[derive(Clone, Debug)]
pub(crate) struct Rates {
    root: Node,
    /// The levels under the root, from the rates themselves upward. A small net has none.
    levels: Vec<Vec<Node>>,
    /// The nodes of the first level whose sums are out of date.
    stale: Vec<u32>,
}

/// The rates at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Total([f64; 4]);

impl Total {
    #[inline]
    pub fn get(&self) -> f64 {
        self.0[3]
    }
}

impl Rates {
    pub fn new(mut count: usize) -> Self {
        let mut levels = Vec::new();
        while count > WIDTH {
            count = count.div_ceil(WIDTH);
            levels.push(vec![Node::default(); count]);
        }
        Rates { root: Node::default(), levels, stale: Vec::new() }
    }

    /// In the order of the slots, and then some zeros.
    pub fn all(&self) -> impl Iterator<Item = f64> {
        let nodes = self.levels.first().map_or(std::slice::from_ref(&self.root), Vec::as_slice);
        nodes.iter().flat_map(|node| node.0.into_iter().flatten())
    }

    #[inline(always)]
    pub fn set_all(&mut self, rates: impl Iterator<Item = (Slot, f64)>) {
        let Some(nodes) = self.levels.first_mut() else {
            for (slot, rate) in rates {
                self.root.set(slot.index(), rate);
            }
            return;
        };
        for (slot, rate) in rates {
            let node = slot.0 / WIDTH as u32;
            nodes[node as usize].set(slot.index(), rate);
            if self.stale.last() != Some(&node) {
                self.stale.push(node);
            }
        }
    }

    #[inline(always)]
    pub fn total(&mut self) -> Total {
        if !self.stale.is_empty() {
            self.add_up();
        }
        Total(self.root.running())
    }

    /// Sums the stale nodes again, level by level. Neighbours that share a parent make it stale once.
    fn add_up(&mut self) {
        for level in 0..self.levels.len() {
            let mut parents = 0;
            let mut last_parent = u32::MAX;
            for position in 0..self.stale.len() {
                let node = self.stale[position] as usize;
                let parent = node / WIDTH;
                let sum = self.levels[level][node].running()[3];
                self.levels.get_mut(level + 1).map_or(&mut self.root, |above| &mut above[parent]).set(node, sum);
                self.stale[parents] = parent as u32;
                parents += usize::from(last_parent != parent as u32);
                last_parent = parent as u32;
            }
            self.stale.truncate(parents);
        }
        self.stale.clear();
    }

    /// The activity that holds the place `fraction` of the way through `total`, which is positive.
    #[inline(always)]
    pub fn find(&self, total: &Total, fraction: f64) -> Slot {
        let mut point = fraction * total.get();
        let mut entry = self.root.find(total.0, &mut point);
        for level in self.levels.iter().rev() {
            entry = entry * WIDTH + level[entry].find(level[entry].running(), &mut point);
        }
        Slot::new(entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_rate_leaves_nothing_behind() {
        let mut rates = Rates::new(1000);
        rates.set_all([(Slot(777), 1e-20), (Slot(776), 1e4), (Slot(3), 1e4)].into_iter());
        assert_eq!(rates.total().get(), 2e4);
        rates.set_all([(Slot(776), 0.0), (Slot(3), 0.0)].into_iter());
        let total = rates.total();
        assert_eq!(total.get(), 1e-20);
        assert_eq!([0.0, 1.0].map(|fraction| rates.find(&total, fraction)), [Slot(777); 2]);
    }
}

//! Where each unstable marking ends, by eliminating the others one by one. As in the method of Grassmann, Taksar and
//! Heyman (1985), nothing is subtracted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::marking_set::MarkingId;
use crate::moments::{self, Weights};
use crate::unstable::Graph;

/// Why the elimination gave up.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stuck {
    /// No stable marking can be reached from this one.
    Endless(MarkingId),
    TooMuchWork,
}

/// For each unstable marking a row: the markings that it leads to, with the weight of the paths to each.
#[derive(Debug, Default)]
pub(crate) struct Elimination {
    rows: Vec<Range<usize>>,
    columns: Vec<MarkingId>,
    values: Weights,
    sum: RowSum,
    weight: Vec<f64>,
    certain: Vec<f64>,
    work_left: u64,
}

/// The row being worked on, held densely.
#[derive(Debug, Default)]
struct RowSum {
    values: Weights,
    held: Vec<bool>,
    /// The position of each unstable marking in the order of elimination; beyond all for a stable one.
    ranks: Vec<u32>,
    columns: BinaryHeap<Reverse<(u32, MarkingId)>>,
}

impl RowSum {
    fn add(&mut self, column: MarkingId, first: &[f64], second: &[f64]) {
        if !std::mem::replace(&mut self.held[column.index()], true) {
            self.columns.push(Reverse((self.ranks[column.index()], column)));
        }
        moments::add_sequence(self.values.get_mut(column.index()), first, second);
    }

    /// Removes the first column if it ranks below `end`, and moves its value into `weight`.
    fn pop_below(&mut self, end: u64, weight: &mut Vec<f64>) -> Option<MarkingId> {
        let Reverse((_, column)) = *self.columns.peek().filter(|first| u64::from(first.0.0) < end)?;
        self.columns.pop();
        self.held[column.index()] = false;
        self.values.take(column.index(), weight);
        Some(column)
    }
}

impl Elimination {
    /// Afterwards the root's row holds only stable markings. With `every_row` they all do.
    pub fn run(&mut self, graph: &Graph, rewards: usize, every_row: bool, work: u64) -> Result<(), Stuck> {
        self.reset(graph, rewards, work);
        for (&marking, rank) in graph.order.iter().zip(0..) {
            for edge in graph.edges_of(marking) {
                self.sum.add(graph.edges[edge].target, &self.certain, graph.weights.get(edge));
            }
            self.substitute_below(rank)?;
            let mut passes = std::mem::take(&mut self.certain);
            if self.sum.pop_below(rank + 1, &mut passes).is_some() {
                let exits = self.sum.columns.iter().map(|column| self.sum.values.get(column.0.1.index())[0]);
                moments::repeat(&mut passes, exits.sum());
            }
            if self.sum.columns.is_empty() {
                return Err(Stuck::Endless(marking));
            }
            self.store_row(marking, &passes);
            moments::set_certain(&mut passes, rewards);
            self.certain = passes;
        }
        if every_row && graph.has_loop {
            let certain = self.certain.clone();
            for &marking in graph.order.iter().rev() {
                for entry in self.rows[marking.index()].clone() {
                    self.sum.add(self.columns[entry], &certain, self.values.get(entry));
                }
                self.substitute_below(u32::MAX.into())?;
                self.store_row(marking, &certain);
            }
        }
        Ok(())
    }

    fn reset(&mut self, graph: &Graph, rewards: usize, work: u64) {
        let markings = graph.nodes.len();
        self.rows.clear();
        self.rows.resize(markings, 0..0);
        self.columns.clear();
        self.values.reset(rewards, 0);
        self.sum.values.reset(rewards, markings);
        self.sum.columns.clear();
        self.sum.held.clear();
        self.sum.held.resize(markings, false);
        self.sum.ranks.clear();
        self.sum.ranks.resize(markings, u32::MAX);
        graph.order.iter().zip(0..).for_each(|(marking, rank)| self.sum.ranks[marking.index()] = rank);
        moments::set_certain(&mut self.certain, rewards);
        self.work_left = work;
    }

    /// Replaces each column that ranks below `end` by its own row.
    fn substitute_below(&mut self, end: u64) -> Result<(), Stuck> {
        while let Some(column) = self.sum.pop_below(end, &mut self.weight) {
            let row = self.rows[column.index()].clone();
            let work = (row.len() * self.weight.len()) as u64;
            self.work_left = self.work_left.checked_sub(work).ok_or(Stuck::TooMuchWork)?;
            row.for_each(|entry| self.sum.add(self.columns[entry], &self.weight, self.values.get(entry)));
        }
        Ok(())
    }

    fn store_row(&mut self, marking: MarkingId, weight_so_far: &[f64]) {
        let start = self.columns.len();
        while let Some(column) = self.sum.pop_below(u64::MAX, &mut self.weight) {
            self.columns.push(column);
            moments::add_sequence(self.values.push(), weight_so_far, &self.weight);
        }
        self.rows[marking.index()] = start..self.columns.len();
    }

    pub fn row(&self, marking: MarkingId) -> impl Iterator<Item = (MarkingId, &[f64])> {
        self.rows[marking.index()].clone().map(|entry| (self.columns[entry], self.values.get(entry)))
    }
}
